"""Any decisions survive undo and redo, saving and loading, and a batch. A new field fails here until it is listed."""

import dataclasses
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pydantic import BaseModel

import napari_mtem as mtem
from napari_mtem.annotation.matching import unmatched
from napari_mtem.annotation.transcribing import set_text
from napari_mtem.batch.run import Batch
from napari_mtem.core.editing.corrections import HIGHEST_VALUES, Corrections
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.decisions import LetterDecisions, LineEdit, Tie
from napari_mtem.core.matching.other_picture import PatchVerdict
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.scale import Scale
from napari_mtem.io.stored.records import Options
from support import patch, read_pair, stack

SHAPE = 96, 128
BOX = whole(SHAPE)


def spot(n):
    return patch(SHAPE, np.s_[8 * n : 8 * n + 5, 30:50])


def correct(work, n):
    with work.one_step():
        work.verifier = f"Reader {n}"
        work.start_from(spot(n + 1), ~spot(n + 2))
        for layer in sorted(set(HIGHEST_VALUES) - {"verified", "verifiers"}):
            work.correct(work.corrections.written(layer, BOX, spot(n), 1))
        work.correct(work.corrections.as_taught())
        work.verify(BOX, spot(n + 3))


def decide_letters(work, n):
    with work.one_step():
        set_text(work, "אבגדה\nשלום עליכם")
        work.decide(work.decisions.with_letters(ties=(Tie(1, 1, (n, 5), kind="hint"), Tie(2, 0, (n, 9)))))
        set_text(work, "אבגדה")
        pixels = ((n, 1), (n + 9, 1))
        changes = {"partings": (pixels,), "receivers": pixels, "dropped": pixels, "fresh_starts": n}
        changes |= {"starred": pixels, "line_edits": (LineEdit("draw", pixels),)}
        work.decide(work.decisions.with_letters(**changes))


def match(work, n):
    theirs = mtem.Annotation(mtem.Fragment.from_arrays(f"other {n}", [stack()[-1, n:90, :90]]), "otsu")._work
    other = unmatched(work.up_to_date(), theirs.up_to_date())._replace(verdicts=(PatchVerdict(-n, n, False),))
    work.change(others=work.decisions.others.holding(other))


def number_pieces(work, n):
    work.up_to_date()
    numbering = work.pieces().numbering
    numbers = (0, *(number + n for number in numbering.numbers[1:]))
    work.change(numbering=dataclasses.replace(numbering, numbers=numbers))


WAYS_TO_DECIDE = {
    "settings": lambda work, n: work.tune(ink_sensitivity=60 + n),
    "profile": lambda work, n: work.tune(profile=mtem.load_profile("qsd").replace(name=f"mine {n}")),
    "region": lambda work, n: work.tune(region=[[(n, 0), (n, 99), (90, 99), (90, 0)]]),
    "bands": lambda work, n: work.use_bands(work.fragment.with_pair(n % 2, 1 + n % 2)),
    "measured": lambda work, n: work.change(measured=Scale(400 + n, "match")),
    "model": lambda work, n: work.change(model=Model(is_afresh=True)),
    "is_model_chosen": lambda work, n: work.change(is_model_chosen=not work.decisions.is_model_chosen),
    "is_learning": lambda work, n: work.change(is_learning=not work.decisions.is_learning),
    "corrections": correct,
    "numbering": number_pieces,
    "letters": decide_letters,
    "draft": lambda work, n: work.change(draft="[not yet\n" * (n - 1)),
    "others": match,
    "caption": lambda work, n: work.change(caption=f"<4Q{n}> א"),
    "credit": lambda work, n: work.change(credit=f"© {n}"),
    "turn": lambda work, n: work.change(turn=88.5 + n),
    "done": lambda work, n: work.change(done=not work.decisions.done),
}


def contents(value):
    """Return a value as plain data that is equal for equal contents, whichever fields it has."""
    if dataclasses.is_dataclass(value):
        return {field.name: contents(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, BaseModel | Mapping):
        return {key: contents(each) for key, each in dict(value).items() if contents(each) != {"tiles": {}}}
    if isinstance(value, np.ndarray):
        return value.shape, value.astype(np.float32).tobytes()
    if isinstance(value, tuple | list):
        return [contents(each) for each in value]
    return value


def new_work(folder):
    for number, band in zip(("001", "006", "012"), stack()[[0, 5, 11], 100:196, 100:228], strict=True):
        tifffile.imwrite(folder / f"a_{number}.tif", band)
    return mtem.Annotation(mtem.read_fragment(folder))


def check_survival(steps, folder):
    public = new_work(folder)
    work = public._work
    states = [work.decisions]
    for name, n in steps:
        WAYS_TO_DECIDE[name](work, n)
        if work.decisions != states[-1]:
            states.append(work.decisions)
    for earlier in states[-2::-1]:
        work.undo()
        assert contents(work.decisions) == contents(earlier) and work.fragment.pair_numbers == earlier.bands
    for later in states[1:]:
        work.redo()
        assert contents(work.decisions) == contents(later) and work.fragment.pair_numbers == later.bands

    public.save(folder / "a.mtem")
    options = Options(settings=mtem.Settings(method="otsu"), profile=mtem.load_profile("paper"))
    (row,) = Batch([folder], folder / "out", options).run(lambda _: None, workers=1)
    for path in (folder / "a.mtem", folder / "out" / "a.mtem"):
        assert contents(mtem.Annotation.load(path)._work.decisions) == contents(states[-1])
    is_untouched = contents(states[-1]) == contents(states[0])
    assert row.status == ("segmented" if is_untouched else "carried over")
    assert is_untouched or np.array_equal(read_pair(folder / "out", "a"), (public.result.ink, public.result.parchment))
    return states


@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(Decisions)])
def test_each_kind_of_decision_survives_by_itself(name, tmp_path):
    before, after = (getattr(each, name) for each in check_survival([(name, 1)], tmp_path))
    assert contents(before) != contents(after)
    if isinstance(after, Corrections | LetterDecisions):
        assert [part for part in contents(after) if contents(after)[part] == contents(before)[part]] == []


@pytest.mark.slow
@settings(max_examples=20)
@example([])
@given(st.lists(st.tuples(st.sampled_from(sorted(WAYS_TO_DECIDE)), st.integers(1, 6)), min_size=3, max_size=10))
def test_any_sequence_of_decisions_survives(steps):
    with tempfile.TemporaryDirectory() as folder:
        check_survival(steps, Path(folder))


@pytest.mark.parametrize("is_painted", [True, False])
def test_undo_takes_back_learning_and_another_method_refuses_it(work, is_painted):
    with pytest.raises(mtem.MtemError, match=r'only the adaptive method learns.*method="adaptive"'):
        work.learn()
    work.tune(method="adaptive")
    work._work.change(is_learning=False)
    before, decisions = work.result, work._work.decisions
    if is_painted:
        work.paint("S_I", patch((400, 460), np.s_[20:30, 40:50]))
    work.learn()
    assert work._work.decisions.is_learning
    work.undo()
    assert work._work.decisions == decisions
    assert np.array_equal((work.result.ink, work.result.parchment), (before.ink, before.parchment))


@pytest.mark.parametrize("ppi", [1.215, 1_215_000])
def test_a_mistyped_scale_is_refused_everywhere(work, band_file, command, tmp_path, ppi):
    with pytest.raises(mtem.MtemError, match="is no scale from 10"):
        work.tune(ppi=ppi)
    for arguments in (("segment", "--ppi", ppi), ("segment", "--set", f"ppi={ppi}"), ("export", "--ppi", ppi)):
        status, _, message = command(*arguments, band_file, "-o", tmp_path / "out")
        assert status == 1 and "is no scale from 10" in message
    assert not (tmp_path / "out").exists()
