"""The Tune tab."""

from qtpy.QtWidgets import QPushButton

from napari_mtem.core.methods.registry import BY_NAME, OFFERED
from napari_mtem.plugin.features.review import correcting
from napari_mtem.plugin.features.tuning import tuning
from napari_mtem.plugin.features.tuning.limits import DirectLimits
from napari_mtem.plugin.features.tuning.scale_field import ScaleField
from napari_mtem.plugin.features.tuning.sliders import Percentiles, Sensitivities
from napari_mtem.plugin.session.section import Choice, Section, row, show_items, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace


class Tuning(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        tooltip = (
            "Adaptive is a neural network, for any picture, and learns from your corrections.\n"
            "Paper is MTEM as published: it needs two raw bands."
        )
        self.method = self.combo(
            tooltip,
            lambda index: tuning.use_method(workspace.session, OFFERED[index]),
            [BY_NAME[name].title for name in OFFERED],
        )
        self.first = self.combo(
            "The first band (I1): one in which parchment is dark.\nChoose the last band here too, to use that alone.",
            self._choose_bands,
        )
        self.last = self.combo("The last band: one in which parchment is bright.", self._choose_bands)
        self.spectra = self.button(
            "Spectra…",
            "How each material looks across the bands.",
            lambda: self.app.canvas.show_dock("Spectra"),
        )
        self.add(text("Method", wrap=False), self.method)
        self._bands_row = row(text("Bands", wrap=False), self.first, self.last)
        self.add(self._bands_row)

        tooltip = "The reference measurements that turn a percentile into limits."
        self.profile = self.combo(
            tooltip, lambda index: tuning.use_profile(workspace.session, self.app.profiles[index])
        )
        self._profile_row = row(text("Profile", wrap=False), self.profile, self._profile_menu())
        self._mode = "percentiles"
        self.modes = Choice(
            {
                "percentiles": ("Percentiles", "Set the limits with sliders."),
                "limits": ("Limits on plots", "Set the limits directly."),
            },
            self.action(lambda mode: setattr(self, "_mode", mode)),
        )
        self.percentiles, self.limits = Percentiles(workspace), DirectLimits(workspace)
        self.sensitivities = Sensitivities(workspace)
        self.scale = ScaleField(workspace)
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
        self.live = self.tick(
            "Live update", "Segment again whenever something changes.", self.on_session(tuning.set_live)
        )
        self.fit = self.button(
            "Fit",
            "Find the best slider positions for the masks being compared.",
            self.on_session(tuning.fit),
        )
        self.reset = self.button(
            "Reset", "Back to the method's own settings. Corrections stay.", self.on_session(tuning.reset)
        )
        self.add(self.live, self.spectra, self.fit, self.reset)

    def _profile_menu(self) -> QPushButton:
        return self.menu_button(
            "Calibrate, load…",
            {"Load a profile…": tuning.choose_profile, "Save this profile…": tuning.store_profile},
            {
                "Calibrate from mask files…": tuning.calibrate_from_files,
                "Calibrate from the current masks": tuning.calibrate_from_result,
            },
            {
                "1. Draw strokes inside a few letters": lambda session: correcting.mark_material(session, "ink"),
                "2. Draw strokes on bare parchment": lambda session: correcting.mark_material(session, "parchment"),
                "3. Calibrate from the strokes": tuning.calibrate_from_strokes,
            },
        )

    def _choose_bands(self, _index: int) -> None:
        tuning.use_pair(self.workspace.session, self.first.currentIndex(), self.last.currentIndex())

    def show_workspace(self) -> None:
        session = self.workspace.current
        method = (session.work.method.shown_as or session.work.settings.method) if session else OFFERED[0]
        self.method.setCurrentIndex(OFFERED.index(method))
        self.live.value = self.app.live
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
            if name == shown:
                section.refresh()

    def show_session(self, session: Session) -> None:
        profiles, fragment = self.app.profiles, session.work.fragment
        if session.work.profile not in profiles:  # the list holds all that this window has used
            profiles.append(session.work.profile)
        show_items(self.profile, [profile.name for profile in profiles], profiles.index(session.work.profile))
        if not session.is_running("bands"):
            for combo, index in zip((self.first, self.last), fragment.pair if fragment else (-1, -1), strict=True):
                show_items(combo, [band.label for band in fragment.bands] if fragment else [], index)
        takes_pair = session.work.state.recipe.source.is_network
        self._bands_row.setVisible(fragment is not None and len(fragment.bands) > 1 and takes_pair)
        self.fit.enabled = session.comparison is not None
