"""Numbers are typed with real key presses, on an English and a German system."""

import pytest
from qtpy.QtCore import QLocale, Qt, QTimer
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QLineEdit

from driver import type_into
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.number_box import NumberBox


@pytest.fixture(params=["en_US", "de_DE"])
def language(request, qapp):
    before = QLocale()
    QLocale.setDefault(QLocale(request.param))
    yield
    QLocale.setDefault(before)


@pytest.mark.parametrize(
    ("typed", "value"),
    [("12,5", 12.5), ("12.5", 12.5), (",125", 0.125), ("3.1415926", 3.1415926), ("364", 7), ("1,2.5", 7), ("1x2", 7)],
)
def test_a_field_takes_a_number_as_it_is_or_refuses_it(language, qtbot, typed, value):
    refusals = []
    qtbot.addWidget(box := NumberBox(0, 100, refusals.append))
    box.setValue(7)
    type_into(box, typed)
    QTest.keyClick(box, Qt.Key.Key_Return)
    assert box.value() == value and box.text().replace(",", ".") == f"{round(value, 4):g}"
    assert set(refusals) == (
        {f"'{typed}' is not a number from 0 to 100. Nothing was changed."} if value == 7 else set()
    )


@pytest.mark.parametrize("typed", [["12,5"], ["12.5"], ["", "1,2,5", "-3", "12,5"]])
def test_a_question_takes_both_signs_and_asks_again_for_nonsense(language, typed):
    left = list(typed)

    def answer():
        if dialog := QApplication.activeModalWidget():
            type_into(dialog.findChild(QLineEdit), left.pop(0))

    timer = QTimer()
    timer.timeout.connect(answer)
    timer.start(20)
    assert (dialogs.number(None, "How long?"), left) == (12.5, [])
    timer.stop()


@pytest.mark.slow
def test_the_panels_fields_take_both_signs(opened):
    type_into(opened.panel.stages.smoothness, "1,5")
    type_into(opened.panel.tuning.limits.boxes["parchment_difference", None], "312,5")
    opened.settle()
    assert (opened.work.settings.smoothness, opened.work.settings.limits.parchment_difference) == (1.5, 312.5)


@pytest.mark.slow
@pytest.mark.parametrize(("typed", "stays"), [("1000", True), ("2", False)])
def test_the_keyboard_stays_in_a_field_that_refused_a_number(opened, typed, stays):
    opened.panel.tabs.setCurrentIndex(2)
    (field := opened.panel.stages.smoothness).setFocus()
    type_into(field, typed)
    assert (opened.window.focusWidget() is field) == stays
