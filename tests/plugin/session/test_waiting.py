import time

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QProgressDialog


def test_a_long_wait_shows_its_stage_and_can_be_given_up(window):
    app = window.workspace.app
    shown = []

    def endless(job):
        while True:
            job.report("<b>Working", 0.5)
            time.sleep(0.01)

    def give_up():
        dialog = window.window.findChild(QProgressDialog)
        shown.append((dialog.labelText(), dialog.value()))
        dialog.cancel()

    app.runner.submit("long", "Long", endless, shown.append)
    QTimer.singleShot(0, give_up)  # which fires only once the wait lets events through
    assert not app.wait_for("long")
    window.settle()
    assert shown == [("<b>Working", 50)]
    app.runner.submit("short", "Short", lambda _: "done", shown.append)
    assert app.wait_for("short") and shown[-1] == "done"
