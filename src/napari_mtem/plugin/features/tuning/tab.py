"""The Tune tab."""

from magicgui.widgets import Container
from qtpy.QtWidgets import QSizePolicy

from napari_mtem.core.methods.registry import BY_NAME
from napari_mtem.core.values.settings import DEFAULT_METHOD
from napari_mtem.plugin.features.tuning import tuning
from napari_mtem.plugin.features.tuning.limits import DirectLimits
from napari_mtem.plugin.features.tuning.scale import ScaleField
from napari_mtem.plugin.features.tuning.sliders import Percentiles, Sensitivities
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.setting_controls import SettingsSection
from napari_mtem.plugin.session.widgets import Choice, row, show_items, text
from napari_mtem.plugin.session.workspace import Workspace


class Tuning(SettingsSection):
    def __init__(self, workspace: Workspace, form: Container) -> None:
        super().__init__(workspace, form)
        self.method = self.control("method", self.on_session(tuning.use_method))
        self.first = self.combo(
            "The first band (I1): one in which parchment is dark.\nChoose the last band here too, to use that alone.",
            self._choose_bands,
        )
        self.last = self.combo("The last band: one in which parchment is bright.", self._choose_bands)
        self.method.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        method_row = row(text(self.method.label, wrap=False), self.method, self.menu("Options"))
        method_row.layout().setStretch(1, 3)
        self.add(method_row)
        self._bands_row = row(text("Bands", wrap=False), self.first, self.last)
        self.add(self._bands_row)

        tooltip = "The reference measurements that turn a percentile into limits."
        self.profile = self.combo(
            tooltip, lambda index: tuning.use_profile(workspace.session, self.app.profiles[index])
        )
        self._profile_row = row(text("Profile", wrap=False), self.profile, self.menu("Calibrate, load…"))
        self._mode = "percentiles"
        self.modes = Choice(
            {
                "percentiles": ("Percentiles", "Set the limits with sliders."),
                "limits": ("Limits on plots", "Set the limits directly."),
            },
            self.action(lambda mode: setattr(self, "_mode", mode)),
        )
        self.percentiles = Percentiles(workspace, form)
        self.limits = DirectLimits(workspace)
        self.sensitivities = Sensitivities(workspace, form)
        self.scale = ScaleField(workspace, form)
        self._no_settings = text("A baseline finds parchment alone, and has nothing to tune.")
        for widget in (
            self._profile_row,
            self.modes,
            self.percentiles,
            self.limits,
            self.sensitivities,
            self._no_settings,
            self.scale,
        ):
            self.add(widget)

    def _choose_bands(self, _index: int) -> None:
        tuning.use_pair(self.workspace.session, self.first.currentIndex(), self.last.currentIndex())

    def show_workspace(self) -> None:
        """Show the controls that the method has."""
        session = self.workspace.current
        method = session.work.settings.method if session else DEFAULT_METHOD
        self.method.value = method
        self.scale.refresh()
        self.modes.show_value(self._mode)
        sliders = BY_NAME[method].sliders
        self._profile_row.setVisible(sliders == "percentiles")
        self.modes.setVisible(sliders == "percentiles")
        self._no_settings.setVisible(sliders is None)
        shown = self._mode if sliders == "percentiles" else sliders
        for name, section in (
            ("percentiles", self.percentiles),
            ("limits", self.limits),
            ("sensitivities", self.sensitivities),
        ):
            section.native.setVisible(name == shown)
            if name == shown or name != "limits":  # a script may read a hidden slider; the plots cost time
                section.refresh()

    def show_session(self, session: Session) -> None:
        profiles = self.app.profiles
        fragment = session.work.fragment
        if session.work.profile not in profiles:  # the list holds all that this window has used
            profiles.append(session.work.profile)
        show_items(self.profile, [profile.name for profile in profiles], profiles.index(session.work.profile))
        if not session.is_running("bands"):
            for combo, index in zip((self.first, self.last), fragment.pair if fragment else (-1, -1), strict=True):
                show_items(combo, [band.label for band in fragment.bands] if fragment else [], index)
        takes_pair = session.work.state.recipe.source.takes_chosen_bands
        self._bands_row.setVisible(fragment is not None and len(fragment.bands) > 1 and takes_pair)
