import contextlib
import errno
import os
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_mtem as mtem
from napari_mtem.annotation.work import Work
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.segmentation import LAYERS
from support import VERSION_1, innermost, patch, read_png, rewrite_annotation, write_fragment

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX resource limits")


@pytest.fixture
def saved(work, band_file):
    work.tune(ink_percentile=8, profile=mtem.load_profile("qsd"), region=[[(0, 0), (0, 459), (399, 459), (390, 9)]])
    work.paint("S_I", patch((400, 460), np.s_[10:30, 10:30]))
    work.paint("M_C", patch((400, 460), np.s_[200:300, 200:300]), on=False)
    work.done = True
    work.save(band_file.with_name("frag.mtem"))
    return band_file.with_name("frag.mtem")


def assert_same(one, other):
    assert all(np.array_equal(getattr(one.result, name), getattr(other.result, name)) for name in LAYERS)
    assert (one.settings, one.profile, one.region, one.done) == (
        other.settings,
        other.profile,
        other.region,
        other.done,
    )


def test_it_reopens_after_the_folder_moves_without_computing(work, saved, tmp_path, monkeypatch):
    moved = saved.parent.rename(tmp_path / "קומראן 4")
    monkeypatch.delattr(Pipeline, "boxed")
    again = mtem.Annotation.load(moved / saved.name)
    assert_same(again, work)
    assert np.array_equal(again.fragment.last, work.fragment.last)
    again.paint("S_I", patch((400, 460), (0, 0)))
    assert np.count_nonzero(again.result.ink != work.result.ink) == 1


def test_without_bands_it_gives_its_masks_and_takes_only_the_right_bands(work, saved, tmp_path):
    alone = Path(shutil.copy(saved, tmp_path))
    again = mtem.Annotation.load(alone)
    assert again.fragment is None
    assert "frag_001.tif" in again.missing_bands
    assert_same(again, work)
    again.save(alone)
    with pytest.raises(mtem.MtemError, match="say where they are"):
        again.click(5, 5, "ink")
    with pytest.raises(mtem.MtemError, match="checksum"):
        again.find_bands(write_fragment(tmp_path / "other", shift=3))
    again = mtem.Annotation.load(alone)
    again.find_bands(write_fragment(tmp_path / "renamed", "new name"))
    assert again.missing_bands is None
    assert_same(again, work)


def test_an_erasure_stays_erased(work, saved):
    place = innermost(work.result.ink)
    work.paint("S_I", patch((400, 460), place), on=False)
    work.save(saved)
    again = mtem.Annotation.load(saved)
    again.tune(method="adaptive")
    assert not again.result.ink[place]


def test_imported_masks_are_stored(work, saved):
    work.start_from(np.ones((400, 460)), np.zeros((400, 460)))
    work.save(saved)
    assert mtem.Annotation.load(saved).result.parchment.all()


def test_version_1_opens_whole(tmp_path):
    work = mtem.Annotation.load(VERSION_1)
    with zipfile.ZipFile(VERSION_1) as archive:
        assert np.array_equal(work.result.ink, read_png(archive.extract("final/S_I.png", tmp_path)))
        assert np.array_equal(work.result.parchment, read_png(archive.extract("final/S_P.png", tmp_path)))
    assert (work.name, work.done, work.fragment.bands[1].label) == ("synthetic piece", True, "924 nm")
    assert (work.settings.method, work.settings.ink_percentile, len(work.region[0])) == ("paper", 8, 4)
    assert Work.load(VERSION_1).corrections["samples"].read(np.s_[0:2, 0:2]).tolist() == [[3, 0], [0, 0]]
    work.tune(method="adaptive")
    assert work.result.ink[10:20, 10:20].all()
    assert work.result.M_P[30:40, 10:20].all()
    assert not work.result.parchment[50:60, 10:20].any()


def test_other_work_is_not_replaced_unasked(saved, band_file, tmp_path):
    other = mtem.Annotation(mtem.read_fragment(write_fragment(tmp_path / "other", shift=3)))
    for path in (saved, band_file):
        before = path.read_bytes()
        with pytest.raises(mtem.MtemError, match="under another name"):
            other.save(path)
        assert path.read_bytes() == before
    other.save(saved, overwrite=True)
    assert not mtem.Annotation.load(saved).done


def test_a_newer_version_is_neither_read_nor_replaced(work, saved):
    rewrite_annotation(saved, saved, lambda document, _: document.update(version=99))
    for action in (mtem.Annotation.load, work.save):
        with pytest.raises(mtem.MtemError, match=r"frag\.mtem.*version 99.*Upgrade"):
            action(saved)


def child(saved, prelude):
    opening = "import os, sys, napari_mtem as m; w = m.Annotation.load(sys.argv[1]); w.clear(); w.result"
    script = f"{opening}\n{prelude}\nw.save(sys.argv[1])"
    return [sys.executable, "-c", script, str(saved)]


@pytest.mark.slow
@pytest.mark.parametrize("function", ["zipfile.ZipFile.close", "os.fsync", "os.replace"])
def test_the_last_save_survives_a_kill_during_the_next(work, saved, function):
    prelude = (
        f"import zipfile, time; real = {function}\n"
        "def pause(*a):\n"
        "    if getattr(a[0], 'mode', 'w') == 'w': print('saving', flush=True); time.sleep(60)\n"
        "    real(*a)\n"
        f"{function} = pause"
    )
    with subprocess.Popen(child(saved, prelude), stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"saving"
        process.kill()
    assert_same(mtem.Annotation.load(saved), work)


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(
    "prelude",
    [
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))",
        # Root may write anywhere, so it gives that up first.
        "os.chmod(os.path.dirname(sys.argv[1]), 0o555); os.getuid() or os.setuid(65534)\n"
        "import functools; w.save = functools.partial(w.save, overwrite=True)",
    ],
    ids=["no room", "read-only"],
)
def test_the_last_save_survives_a_disk_that_refuses(work, saved, prelude):
    failed = subprocess.run(child(saved, prelude), capture_output=True, text=True, check=False)
    saved.parent.chmod(0o755)
    assert "MtemError" in failed.stderr
    assert "could not be written" in failed.stderr
    assert_same(mtem.Annotation.load(saved), work)
    assert not list(saved.parent.glob(".*"))


def test_a_disk_that_fills_only_at_the_flush(work, saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(mtem.MtemError, match="No space left"):
        work.save(saved)
    assert saved.read_bytes() == before


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.999])
def test_a_truncated_file_is_refused(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(mtem.MtemError, match=r"frag\.mtem.*(truncated|empty).*backup"):
        mtem.Annotation.load(saved)


def test_oversized_contents_are_refused_from_their_headers(saved):
    def huge_picture(_, members):
        png = members["final/S_P.png"]
        members["final/S_P.png"] = png[:16] + struct.pack(">II", 90_000, 90_000) + png[24:]

    for change, words in (
        (lambda document, _: document.update(shape=[90_000, 90_000]), "over the limit"),
        (huge_picture, "fragment's size"),
        (
            lambda _, members: members.update({"computed/M_P.bits": struct.pack("<5I", 1, 0, 0, 9**6, 9**6)}),
            "fragment's size",
        ),
        (lambda _, members: members.update({"computed/M_P.bits": bytes(20_000_000)}), "size limit"),
    ):
        rewrite_annotation(saved, saved.with_name("huge.mtem"), change)
        with pytest.raises(mtem.MtemError, match=words):
            mtem.Annotation.load(saved.with_name("huge.mtem"))


@given(st.data())
def test_a_flipped_byte_is_refused_or_harmless(tmp_path, data):
    content = bytearray(VERSION_1.read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    (tmp_path / "flipped.mtem").write_bytes(content)
    with contextlib.suppress(mtem.MtemError):
        assert_same(mtem.Annotation.load(tmp_path / "flipped.mtem"), mtem.Annotation.load(VERSION_1))


json_values = st.recursive(
    st.none() | st.booleans() | st.integers(-5, 10**12) | st.floats() | st.text(max_size=5),
    st.lists,
    max_leaves=4,
)


@given(st.data(), json_values)
def test_a_wrong_entry_is_refused_or_usable(tmp_path, data, value):
    def spoil(document, _):
        holder, key = document, data.draw(st.sampled_from(sorted(document)))
        while holder[key] and isinstance(holder[key], dict | list) and data.draw(st.booleans()):
            holder = holder[key]
            key = data.draw(st.sampled_from(sorted(holder) if isinstance(holder, dict) else range(len(holder))))
        holder[key] = value

    rewrite_annotation(VERSION_1, tmp_path / "spoilt.mtem", spoil)
    try:
        ink = mtem.Annotation.load(tmp_path / "spoilt.mtem").result.ink
    except mtem.MtemError as error:
        assert "spoilt.mtem" in str(error)
    else:
        assert ink[10:20, 10:20].all()


@pytest.mark.parametrize(("count", "shape", "words"), [(300, (8, 8), "over 256 bands"), (40, (9000, 9000), "GiB")])
def test_embedded_bands_are_held_to_the_limits(tmp_path, count, shape, words):
    def inflate(document, _members):
        document["shape"] = shape
        document["sources"]["bands"] = document["sources"]["bands"][:1] * count

    mtem.Annotation(mtem.Fragment.from_arrays("a", np.ones((2, 8, 8), np.uint16)), "otsu").save(tmp_path / "a.mtem")
    rewrite_annotation(tmp_path / "a.mtem", tmp_path / "b.mtem", inflate)
    with pytest.raises(mtem.MtemError, match=rf"b\.mtem.*{words}"):
        mtem.Annotation.load(tmp_path / "b.mtem")


def test_work_on_more_bands_than_can_be_embedded_still_opens(tmp_path):
    work = mtem.Annotation(mtem.Fragment.from_arrays("a", np.ones((300, 8, 8), np.uint16)))
    work.paint("S_I", np.eye(8))
    work.learn()
    work.save(tmp_path / "a.mtem")
    assert np.array_equal(mtem.Annotation.load(tmp_path / "a.mtem").result.ink, np.eye(8))
