"""The API and the command export alike, say what they could not write, and destroy nothing."""

import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from generated_letters import unseen_page, write_page
from napari_mtem.annotation.matching import unmatched
from support import infrared_picture, patch, write_fragment

KNOWN = unseen_page(1, most_lines=3)


def visible(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*") if path.is_file()}


def retouch(path):
    if path.suffix == ".png" and path.parent.name != "pieces":
        with Image.open(path) as image:
            image.rotate(180).save(path)
    else:
        path.write_bytes(path.read_bytes() + b"\n")


@pytest.mark.parametrize("format_", ["masks", "cutout", "pieces", "layers", "facsimile", "alto", "wkt", "measurements"])
def test_a_changed_export_is_set_aside_and_an_untouched_one_replaced(work, tmp_path, command, format_):
    out = tmp_path / "out"
    work.tune(ppi=1215)
    for row in (100, 140):
        work.paint("S_P", patch((400, 460), np.s_[row : row + 30]), on=False)
        path = work.export(out, [format_], overwrite=True)[0]
    assert not list(out.rglob("*set aside*"))
    retouch(path)
    theirs, before = path.read_bytes(), visible(out)
    with pytest.raises(mtem.MtemError, match="has been changed since it was exported"):
        work.export(out, [format_])
    assert visible(out) == before
    with pytest.warns(mtem.MtemWarning, match=f"{path.name} was changed .* kept as {path.stem} .set aside"):
        work.export(out, [format_], overwrite=True)
    (aside,) = out.rglob("*set aside*")
    assert aside.read_bytes() == theirs != path.read_bytes()
    assert command("segment", tmp_path, "-o", tmp_path / ".batch", "--method", "otsu")[1].startswith("1 segmented")


def test_a_batchs_masks_count_as_ours_and_its_annotated_table_is_kept(work, band_file, tmp_path, command):
    out = tmp_path / "out"
    arguments = "segment", band_file, "-o", out, "--method", "otsu"
    command(*arguments)
    work.export(out, overwrite=True)
    command(*arguments)
    assert not list(out.rglob("*set aside*"))
    retouch(out / "summary.csv")
    assert "summary (set aside" in command(*arguments)[2]


@pytest.mark.slow
def test_find_replaces_its_own_table_and_asks_about_an_annotated_one(band_file, tmp_path, command):
    write_fragment(tmp_path / "plates", "plate", shift=5)
    table = tmp_path / "out" / "matches.csv"
    arguments = "find", band_file, "--among", tmp_path / "plates", "-o", table.parent
    assert command(*arguments)[0] == 0
    write_fragment(tmp_path / "plates", "second", shift=9)
    assert command(*arguments)[0] == 0 and b"second" in table.read_bytes()
    retouch(table)
    theirs = table.read_bytes()
    status, _, message = command(*arguments)
    assert status == 1 and "--overwrite" in message and table.read_bytes() == theirs
    assert "is kept as" in command(*arguments, "--overwrite")[2]
    assert [path.read_bytes() for path in table.parent.glob("*set aside*")] == [theirs]


def test_the_api_and_the_command_both_take_the_text_beside_the_picture(tmp_path, command):
    work = write_page(tmp_path / "leaf.png", KNOWN)
    work.save(tmp_path / "leaf.mtem")
    (tmp_path / "leaf.txt").write_text(KNOWN.text, encoding="utf-8")
    (path,) = work.export(tmp_path / "api", ["alto"])
    assert command("export", tmp_path / "leaf.mtem", "-o", tmp_path / "cli", "-f", "alto")[0] == 0
    assert path.read_bytes() == (tmp_path / "cli" / "alto" / "leaf.xml").read_bytes()
    assert f'CONTENT="{KNOWN.text.splitlines()[0]}"' in path.read_text("utf-8") and not work._work.decisions.letters


def test_a_folder_is_exported_whole_and_a_data_set_names_what_it_leaves_out(work, band_file, tmp_path, command):
    write_fragment(band_file.parent, "unsaved", shift=9)
    work.save(band_file.with_name("frag.mtem"))
    assert command("export", band_file.parent, "-o", tmp_path / "all")[0] == 0
    assert sorted(path.stem for path in (tmp_path / "all" / "ink_masks").iterdir()) == ["frag", "unsaved"]
    assert "left out: unsaved" in command("export", band_file.parent, "-o", tmp_path / "set", "-f", "dataset")[2]


@pytest.mark.parametrize("is_matched", [True, False])
def test_an_aligned_picture_that_cannot_be_written_fails_the_command(work, tmp_path, command, is_matched):
    Image.fromarray(infrared_picture()).save(tmp_path / "old.png")
    if is_matched:
        inner, theirs = work._work, mtem.Annotation(mtem.read_fragment(tmp_path / "old.png"), "otsu")._work
        inner.change(others=inner.decisions.others.holding(unmatched(inner.up_to_date(), theirs.up_to_date())))
    work.save(tmp_path / "frag.mtem")
    (tmp_path / "old.png").rename(tmp_path / "moved.png")
    cause = "exported without old" if is_matched else "aligned could not be written"
    status, written, message = command("export", tmp_path / "frag.mtem", "-o", tmp_path, "-f", "aligned", "-f", "ink")
    assert status == 1 and cause in message and "frag_ink.png" in written
    with pytest.raises(mtem.MtemError, match=cause):
        work.export(tmp_path, ["aligned"])


def test_a_figure_has_the_caption_of_its_work_unless_another_is_given(work, tmp_path):
    work.tune(ppi=1215)

    def figure(name, **options):
        return work.export(tmp_path / name, ["figure"], figure=options)[0].read_bytes()

    plain, captioned = figure("a"), figure("b", caption="4Q1")
    work._work.change(caption="4Q1")
    assert (figure("c"), figure("d", caption="")) == (captioned, plain) and plain != captioned
