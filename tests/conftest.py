import sys

import pytest
from hypothesis import HealthCheck, settings

import napari_mtem as mtem
from napari_mtem.cli import main
from support import missing, write_fragment

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _private_home(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("NAPARI_MTEM_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def band_file(tmp_path):
    return write_fragment(tmp_path / "bands")


@pytest.fixture
def work(band_file):
    return mtem.Annotation(mtem.read_fragment(band_file), method="paper")


@pytest.fixture
def command(capsys):
    """Runs `mtem`, and returns its exit status, output and messages."""

    def run(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return exit_.value.code or 0, *capsys.readouterr()

    return run


def pytest_collection_modifyitems(items):
    for item in items:
        if absent := [path for mark in item.iter_markers("data") for path in mark.kwargs["missing"]]:
            item.add_marker(pytest.mark.skip(f"{absent[0]} is not in the data folder; see docs/data.md"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With all the data there, a test that skips has a fault that nobody would notice."""
    report = yield
    if report.skipped and sys.platform == "linux" and not missing("*"):
        report.outcome, report.longrepr = "failed", f"It skipped, though all the data is there: {report.longrepr}"
    return report
