import logging

import pytest

from napari_mtem.io.stored.log import log, log_path


def test_the_log_stays_small_and_keeps_the_latest():
    for number in range(300):
        # Straight to our handler: pytest's own cannot pass on a file name that is no Unicode.
        log.handlers[0].handle(logging.makeLogRecord({"msg": f"{number} " + "שלום\udc80" * 400}))
    files = list(log_path().parent.iterdir())
    assert len(files) == 3 and sum(file.stat().st_size for file in files) < 800_000
    assert " 299 שלום" in log_path().read_text("utf-8")


def test_a_log_that_cannot_be_written_is_no_error(monkeypatch, tmp_path, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NAPARI_MTEM_HOME", str(tmp_path / "file"))
    log.info("lost")
    assert not capsys.readouterr().err


def test_a_commands_fault_is_logged_with_the_versions(command, band_file, tmp_path, monkeypatch):
    monkeypatch.setattr("napari_mtem.annotation.dataset.export_entries", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("export", band_file, "-o", tmp_path / "out")
    assert all(word in log_path().read_text("utf-8") for word in ("numpy ", "Traceback", "ZeroDivisionError"))
