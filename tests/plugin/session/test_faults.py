import pytest
from napari.utils.notifications import notification_manager
from qtpy.QtWidgets import QApplication

import napari_mtem as mtem
from napari_mtem.io.stored.log import log_path
from napari_mtem.plugin.features.review import correcting


@pytest.mark.slow
def test_a_fault_offers_a_report_with_the_versions_and_the_traceback(window, monkeypatch):
    monkeypatch.setattr(notification_manager, "records", [])  # they would keep this window alive
    with pytest.raises(ZeroDivisionError) as foreign:
        _ = 1 / 0
    notification_manager.receive_error(foreign.type, foreign.value, foreign.tb)
    assert window.workspace.app.notice is None
    with pytest.raises(AttributeError) as ours:
        correcting.undo(None)
    notification_manager.receive_error(ours.type, ours.value, ours.tb)
    window.settle()
    window.press("Copy a bug report")
    report = QApplication.clipboard().text()
    assert f"napari-mtem {mtem.__version__}" in report and "correcting.py" in report and "napari 0." in report
    assert report in log_path().read_text("utf-8")
