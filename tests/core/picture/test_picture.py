import copy
import pickle

import numpy as np

import napari_mtem as mtem
from napari_mtem.core.picture import picture as module
from support import stack, write_fragment


def test_each_fact_is_worked_out_once(monkeypatch):
    asked = []
    for name in ("overview_of", "plan_reading", "ruler_ppi"):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, name=name, real=real, **k: (asked.append(name), real(*a, **k))[1])
    fragment = mtem.Fragment.from_arrays("piece", stack())
    for sensitivity in (40, 60):
        assert mtem.Annotation(fragment, settings=mtem.Settings(ink_sensitivity=sensitivity)).result.ink.any()
        assert fragment.picture.scale is None
    assert sorted(asked) == ["overview_of", "plan_reading", "ruler_ppi"]


def test_a_fragment_that_has_been_segmented_can_be_copied_or_sent_to_another_process(tmp_path):
    fragment = mtem.read_fragment(write_fragment(tmp_path))
    ink = mtem.Annotation(fragment).result.ink
    for twin in (copy.deepcopy(fragment), pickle.loads(pickle.dumps(fragment))):
        assert np.array_equal(mtem.Annotation(twin).result.ink, ink)
