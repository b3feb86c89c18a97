"""A real scheduler and real workers, all on loopback."""

import json
import os
import subprocess
import sys
import time

import pytest
from distributed import Client

import napari_mtem as mtem
from generated_books import PAGE, write_book
from generated_letters import write_masks_as_picture, write_page
from generated_matches import PPI, elsewhere, torn
from napari_mtem.batch.run import Batch
from napari_mtem.io.stored.records import Options
from support import write_fragment

OPTIONS = Options(settings=mtem.Settings(), profile=mtem.load_profile("paper"))
NOT_INSTALLED, OLDER = "raise ModuleNotFoundError('napari_mtem')", "__version__ = '0.3.0'"


class Cluster:
    """Its scheduler has no napari-mtem."""

    def __init__(self, folder):
        self.folder, self.processes, self.file = folder, [], folder / "scheduler.json"
        self.start("scheduler", "--port", "0", package=NOT_INSTALLED)

    def start(self, *arguments, package=None):
        """`package` is the source of what the process finds in napari-mtem's place."""
        (home := self.folder / f"process {len(self.processes)}").mkdir()
        if package:
            (home / "napari_mtem.py").write_text(package)
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(self.file)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, cwd=home, env=os.environ | {"PYTHONPATH": str(home)}, **quiet))
        return self.processes[-1]

    def add_worker(self, package=None):
        return self.start("worker", "--nthreads", "1", "--no-nanny", package=package)

    def address(self, workers):
        deadline = time.monotonic() + 90
        while not self.file.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        with Client(scheduler_file=self.file, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=90)
        return json.loads(self.file.read_text())["address"]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def masks(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*_masks/*.png")}


def segment(source, out, address, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "napari_mtem", "segment", source, "-o", out, "--scheduler", address], **options
    )


@pytest.mark.slow
def test_a_cluster_equals_a_serial_run_though_a_worker_is_killed(cluster, tmp_path):
    workers, source, out = [cluster.add_worker() for _ in "ab"], tmp_path / "in", tmp_path / "out"
    for number in range(24):
        write_fragment(source, f"f{number}", shift=number)
    with segment(source, out, cluster.address(2)) as run:
        while len(masks(out)) < 6 and run.poll() is None:
            time.sleep(0.01)
        workers[0].kill()
        assert len(masks(out)) < 48
        assert run.wait(timeout=180) == 0
    Batch([source], tmp_path / "serial", OPTIONS).run(lambda _: None, workers=1)
    assert masks(out) == masks(tmp_path / "serial")


@pytest.mark.slow
def test_no_workers_and_workers_of_another_release_are_named(cluster, band_file, tmp_path, command):
    address, out = cluster.address(0), tmp_path / "out"
    with segment(band_file, out, address, stderr=subprocess.PIPE, text=True) as run:
        assert "has no workers" in run.stderr.readline()
        cluster.add_worker(OLDER)
        assert "a worker that has napari-mtem 0.3.0" in " ".join(run.stderr.read().split())
    status, _, messages = command("segment", band_file, "-o", out, "--scheduler", address)
    assert (run.returncode, status, masks(out)) == (1, 1, {})
    assert f"has napari-mtem 0.3.0. Install napari-mtem {mtem.__version__}" in messages


@pytest.mark.slow
def test_plates_are_indexed_on_a_cluster(cluster, tmp_path, command):
    cluster.add_worker()
    for path, masks in ((tmp_path / "a.png", torn(1)), (tmp_path / "plates" / "b.png", elsewhere(torn(1), 40)[0])):
        write_masks_as_picture(path, *masks, PPI).save(path.with_suffix(".mtem"))
    arguments = "find", tmp_path / "a.png", "--among", tmp_path / "plates", "-o", tmp_path / "out"
    arguments += "--scheduler", cluster.address(1)
    assert "needs --index" in command(*arguments)[2]
    status, printed, _ = command(*arguments, "--index", tmp_path / "index")
    assert status == 0 and "1 sure" in printed and len(list((tmp_path / "index").iterdir())) == 1


@pytest.mark.slow
def test_texts_are_identified_on_a_cluster(cluster, tmp_path, command):
    cluster.add_worker()
    write_page(tmp_path / "a.png", PAGE).save(tmp_path / "a.mtem")
    arguments = "identify", tmp_path / "a.png", "-o", tmp_path / "out", "--texts", write_book(tmp_path / "tales.txt")
    status, printed, _ = command(*arguments, "--scheduler", cluster.address(1))
    assert status == 0 and "1 sure" in printed
