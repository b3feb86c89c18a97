"""The Manuscript widget: the table, and the controls around it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QMenu, QPushButton

from napari_mtem.annotation.manuscript.table_work import as_name
from napari_mtem.core.manuscript.checking import Remark
from napari_mtem.core.manuscript.gap import LONGEST_RESTORATION, Gap
from napari_mtem.core.manuscript.layout import LONGEST_NAME
from napari_mtem.core.rendering.colours import ORANGE, VERMILION
from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.features.manuscript import adding
from napari_mtem.plugin.features.manuscript.desk import Desk
from napari_mtem.plugin.features.manuscript.export_dialog import ExportDialog
from napari_mtem.plugin.features.manuscript.table_view import HINT, TableView
from napari_mtem.plugin.session.number_box import NumberBox
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.widgets import BLUE_WHEN_DOWN, row, text
from napari_mtem.plugin.session.workspace import Workspace

_EMPTY = "Choose some fragments in the list, and add them. Each needs a known scale."
_REMARKS_HEIGHT = 66
_ROW_HEIGHT = 34


class _Field(QLineEdit):
    """Its Enter and its other keys go no further, or napari would take them for commands."""

    def __init__(self, placeholder: str, most: int, on_typed: Callable[[str], None]) -> None:
        super().__init__()
        self.setPlaceholderText(placeholder)
        self.setMaxLength(most)
        self._on_typed = on_typed
        self.editingFinished.connect(self.finish)

    def finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self._on_typed(self.text())

    def show_text(self, words: str) -> None:
        """Show some words, unless the user is typing others."""
        if not self.isModified() and self.text() != words:
            self.setText(words)

    def keyPressEvent(self, event: Any) -> None:
        super().keyPressEvent(event)
        event.accept()


class ManuscriptTable(Section):
    needs_fragment = False

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.desk = Desk.of(workspace)
        self.view = TableView(self.desk, self.action)
        self.view.chose.connect(self._on_chosen)
        self.view.opened.connect(self.action(partial(adding.open_fragment, self.desk)))
        self.folder = adding.FolderChoice(self.desk)
        self.exporting: ExportDialog | None = None
        self._remarks: list[Remark] = []
        self._add_commands()
        middle = row(self.folder, self.view)
        middle.layout().setStretch(0, 0)
        self.native.layout().addWidget(middle, 1)
        self._add_details()
        self.desk.changed.connect(self._on_changed)
        self.desk.wants_all_in_view.connect(self.view.show_all)
        self.desk.about_to_leave.connect(self.finish_typing)
        self.listing.setChecked(not self.desk.table.placements)
        self.view.show_table()

    def _menu(self, title: str, entries: dict[str, Callable[[], object]]) -> QPushButton:
        button = QPushButton(title)
        button.setMenu(QMenu(button))
        for name, function in entries.items():
            act = self.action(self._after_typing(function))
            button.menu().addAction(name).triggered.connect(lambda _=False, act=act: act())
        return button

    def _after_typing(self, function: Callable[[], object]) -> Callable[[], None]:
        """Return a function that first takes what is being typed. A button does not take the keyboard from a field."""

        def act() -> None:
            self.finish_typing()
            function()

        return act

    def finish_typing(self) -> None:
        for field in (self.siglum, self.label, self.words):
            field.finish()

    def _add_commands(self) -> None:
        """Add the row of buttons above the table, and the offer of an autosaved layout."""
        desk = self.desk
        keeper = desk.keeper
        self.siglum = _Field("Siglum, such as 4Q54", LONGEST_NAME, self.action(self._name_it))
        files: dict[str, Callable[[], object]] = {
            "New manuscript": keeper.begin_anew,
            "Open a manuscript…": keeper.open,
            "Save it as…": partial(keeper.save, choose=True),
            "Arrange even those that I have placed": partial(desk.arrange, moves_all=True),
        }
        self.listing = QPushButton("Add…")
        self.listing.setToolTip("Show the folder's list.")
        self.listing.setCheckable(True)
        self.listing.setStyleSheet(BLUE_WHEN_DOWN)
        self.listing.toggled.connect(lambda _: self.app.announce())
        tooltip = "Lay them out by their text. Those that you have placed stay."
        arrange = self.button("Arrange", tooltip, self._after_typing(partial(desk.arrange, moves_all=False)))
        self.save = self.button("Save", "Save the layout (Ctrl+S).", self._after_typing(keeper.save))
        self.undo = self.button("Undo", "Ctrl+Z", self._after_typing(lambda: desk.work.undo()))
        self.redo = self.button("Redo", "Ctrl+Shift+Z", self._after_typing(lambda: desk.work.redo()))
        export = self.button("Export…", "The plate, the text, a chart and a table.", self._after_typing(self._export))
        self.restorations = self.tick("Restorations", "Draw the bracketed text in hollow letters.", self._show_layers)
        self.rulings = self.tick("Lines and margins", "Show the ruled lines and the margins.", self._show_layers)
        commands = row(
            self.siglum, self._menu("More", files), self.save, self.undo, self.redo, self.listing, arrange, export
        )
        commands.layout().setStretch(0, 2)
        self.add(commands)
        self._recovery = text()
        recover = self.button("Recover it", "", lambda: keeper.recover(keeper.recoveries[0]))
        self._recovering = row(self._recovery, recover, self.button("Delete it", "", keeper.delete_recovery))
        self._recovering.layout().setStretch(0, 4)
        self.add(self._recovering)

    def _add_details(self) -> None:
        """Add the rows of which one shows at a time, and the remarks."""
        self.hint = text()
        self.label = _Field("Label", LONGEST_NAME, self.action(self._label_it))
        self.turn = NumberBox(-360, 360, self.refuse)
        self.turn.shown_decimals = 2
        self.turn.setToolTip("Degrees clockwise from upright.")
        self.turn.valueChanged.connect(self.action(self._turn_it))
        self.work_name = text()
        free = self.button("Let it be arranged", "You have placed it, so Arrange leaves it alone.", self._free_it)
        self.free = free.native
        remove = self.button("Remove", "Take it off the table (Delete).", self._remove)
        self._of_fragment = row(self.label, self.work_name, text("Turn", wrap=False), self.turn, free, remove)
        self.words = _Field("Type what is lost here", LONGEST_RESTORATION, self.action(self._restore))
        self.words.setStyleSheet("font-size: 13pt")
        self.words.setToolTip("Spaces count. Enter keeps the words, in this manuscript only.")
        self.words.textEdited.connect(lambda words: self._try(words))
        self.verdict = text()
        self._of_gap = row(self.words, self.verdict)
        details = row(self.hint, self._of_fragment, self._of_gap, self.restorations, self.rulings)
        details.setFixedHeight(_ROW_HEIGHT)  # or the table would jump under the mouse
        for place in (3, 4):
            details.layout().setStretch(place, 0)
        self.add(details)
        self.remarks = QListWidget()
        self.remarks.setWordWrap(True)
        self.remarks.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.remarks.setFixedHeight(_REMARKS_HEIGHT)
        self.remarks.itemClicked.connect(self.action(self._go_to_remark))
        self.add(self.remarks)

    def stop(self) -> None:
        self.finish_typing()
        self.desk.is_on_show = False
        self.desk.changed.disconnect(self._on_changed)
        self.desk.wants_all_in_view.disconnect(self.view.show_all)
        self.desk.about_to_leave.disconnect(self.finish_typing)
        if self.exporting:
            self.exporting.stop()

    # What the user does

    def _export(self) -> None:
        self.exporting = self.exporting or ExportDialog(self.desk)
        self.exporting.open(self.view.shows_restorations)

    def _name_it(self, typed: str) -> None:
        work = self.desk.work
        work.decide(work.layout.replace(siglum=as_name(typed, "siglum") if typed.strip() else ""))

    def _show_layers(self, _: bool) -> None:
        self.view.shows_restorations = self.restorations.value
        self.view.shows_rulings = self.rulings.value
        self.view.show_in_gap(None)
        self.view.show_table()

    def _label_it(self, typed: str) -> None:
        work = self.desk.work
        label = as_name(typed, "label")
        for placement in (work.table.placements[number] for number in self.view.chosen):
            if label != placement.label:
                work.check_label(label)
                work.decide(work.layout.with_changed(placement.replace(label=label)))

    def _turn_it(self, degrees: float) -> None:
        table = self.desk.table
        for number in self.view.chosen:
            self.desk.work.decide(table.moved([number], np.zeros(2), degrees - table.pose_of(number).turn))

    def _free_it(self) -> None:
        work = self.desk.work
        freed = (work.table.placements[number].replace(is_placed_by_user=False) for number in self.view.chosen)
        work.decide(work.layout.with_changed(*freed))

    def _remove(self) -> None:
        self.desk.work.decide(self.desk.work.layout.without(*self.view.chosen))

    def _try(self, words: str) -> None:
        if gap := self.view.gap:
            try:
                tried = gap.trying(words)
            except MtemError as error:
                self._say(str(error), is_wrong=True)
                return
            self.view.show_in_gap(gap, tried)
            self._say_of(tried)

    def _restore(self, words: str) -> None:
        gap = self.view.gap
        if gap and gap.fragments <= self.desk.table.placements.keys():
            self.view.show_in_gap(gap)
            self.desk.work.decide(gap.restored_as(self.desk.table, words))

    def _go_to_remark(self, item: QListWidgetItem) -> None:
        self.finish_typing()
        self.view.chosen = set(self._remarks[self.remarks.row(item)].numbers)
        self.view.show_in_gap(None)
        self.view.show_table()

    def _on_chosen(self) -> None:
        self.refresh()
        if self.view.gap:
            self.words.setFocus()

    # What is shown

    def _on_changed(self) -> None:
        self.view.show_table()
        if self.words.isModified():
            self._try(self.words.text())
        self.app.announce()

    def _say(self, words: str, is_wrong: bool) -> None:
        self.verdict.setText(words)
        self.verdict.setStyleSheet(f"border-left: 3px solid {VERMILION}; padding-left: 4px" if is_wrong else "")

    def _say_of(self, gap: Gap) -> None:
        self._say(gap.verdict, gap.misfits)

    def _show_details(self) -> None:
        """Show the chosen gap, or the chosen fragment, or else a hint."""
        table = self.desk.table
        gap = self.view.gap
        is_one = len(self.view.chosen) == 1 and gap is None
        self._of_gap.setVisible(gap is not None)
        self._of_fragment.setVisible(is_one)
        self.hint.setVisible(gap is None and not is_one)
        self.hint.setText(HINT if table.placements else _EMPTY)
        if gap and not self.words.isModified():
            self.words.show_text(gap.words)
            self._say_of(gap)
        if is_one:
            (number,) = self.view.chosen
            placement = table.placements[number]
            self.label.show_text(placement.label)
            self.work_name.setText(Path(placement.work).stem)
            self.turn.show_value((table.pose_of(number).turn + 180) % 360 - 180)
            self.free.setVisible(placement.is_placed_by_user)

    def _show_remarks(self) -> None:
        table = self.desk.table
        remarks = [Remark((number,), why, True) for number, why in table.missing.items() if number in table.placements]
        remarks += self.desk.findings.remarks if self.desk.findings else []
        if remarks == self._remarks:
            return
        self._remarks = remarks
        self.remarks.clear()
        for remark in remarks:
            item = QListWidgetItem(remark.words, self.remarks)
            if remark.is_contradiction:
                item.setForeground(QColor(ORANGE))

    def show_workspace(self) -> None:
        """Show all but the table itself, which follows the desk."""
        work = self.desk.work
        keeper = self.desk.keeper
        self.siglum.show_text(work.layout.siglum)
        self.save.text = "Save *" if keeper.is_unsaved else "Save"
        self.undo.enabled = bool(work.history.past)
        self.redo.enabled = bool(work.history.future)
        self.restorations.value = self.view.shows_restorations
        self.folder.native.setVisible(self.listing.isChecked())
        self.folder.refresh()
        self._recovering.setVisible(bool(keeper.recoveries))
        if keeper.recoveries:
            self._recovery.setText(f"An unsaved layout of {keeper.recoveries[0].title} was autosaved.")
        self._show_details()
        self._show_remarks()
