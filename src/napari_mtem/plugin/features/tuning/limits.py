"""The paper method's limits, set directly: on the plots or as numbers."""

from qtpy.QtWidgets import QAbstractSpinBox, QGridLayout, QSizePolicy, QWidget

from napari_mtem.core.values.profile import REGIONS
from napari_mtem.plugin.features.tuning.limits_plot import LimitsPlot
from napari_mtem.plugin.features.tuning.sliders import COLOURS
from napari_mtem.plugin.session.number_box import NumberBox
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace

_Key = tuple[str, int | None]


class DirectLimits(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.plot = LimitsPlot(self.action(lambda limits: self.tune(limits=limits)))
        self.plot.pressed.connect(self.action(lambda: workspace.session.begin_drag()))
        self.plot.released.connect(workspace.end_drag)
        self.add(self.plot)
        table = QWidget()
        grid = QGridLayout(table)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for column, title in enumerate(("D >", "D ≤", "I1 >", "I1 ≤"), 1):
            grid.addWidget(text(title), 0, column)
            grid.setColumnStretch(column, 1)
        self.boxes: dict[_Key, NumberBox] = {}
        for line, region in enumerate(REGIONS, 1):
            name = text(region, wrap=False)
            name.setStyleSheet(f"border-left: 8px solid {COLOURS[region]}")
            grid.addWidget(name, line, 0)
            keys: list[_Key] = [(f"{region}_{value}", end) for value in ("difference", "first") for end in (0, 1)]
            for column, key in enumerate([("parchment_difference", None)] if region == "parchment" else keys, 1):
                grid.addWidget(self._box(key), line, column)
        self.add(table)

    def _box(self, key: _Key) -> NumberBox:
        box = self.boxes[key] = NumberBox(-1e7, 1e7, self.refuse)
        box.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        box.setStyleSheet("min-width: 30px; padding: 1px 2px")
        box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

        def move(value: float) -> None:
            work = self.workspace.session.work
            self.tune(limits=work.profile.limits(work.settings).moved(*key, value))

        box.valueChanged.connect(self.action(move))
        return box

    def show_session(self, session: Session) -> None:
        work = session.work
        limits = work.profile.limits(work.settings)
        for (field, end), box in self.boxes.items():
            value = getattr(limits, field) if end is None else getattr(limits, field)[end]
            box.shown_decimals = 1 if limits.contour_first[1] >= 50 else 4
            box.show_value(value)
        if work.can_compute and work.fragment is not None:
            self.plot.show_limits(work.fragment.picture, limits)
