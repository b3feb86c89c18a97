"""Work that is spread over threads keeps its order, and keeps to the cores that it was given."""

import time
from threading import Barrier, Event, Lock, get_ident

import pytest

from napari_mtem.core.values import threads
from napari_mtem.core.values.threads import in_threads

PATIENCE = 30  # seconds; reached only when a test fails


@pytest.fixture(params=[2, 3])
def cores(request, monkeypatch):
    monkeypatch.setattr(threads, "_thread_limit", request.param)
    return request.param


def test_nested_calls_keep_their_order_and_share_the_cores(cores):
    running, counts = set(), []

    def leaf(number):
        running.add(get_ident())
        counts.append(len(running))
        time.sleep(0.002)
        running.remove(get_ident())
        return number

    sizes = [1, 12, 0, 3, 20, 2]
    assert in_threads(lambda size: in_threads(leaf, range(size)), sizes) == [list(range(size)) for size in sizes]
    assert max(counts) <= cores


def test_a_lone_item_runs_on_the_calling_thread_and_leaves_it_every_core(cores):
    together = Barrier(cores, timeout=PATIENCE)
    ((caller, arrivals),) = in_threads(
        lambda _: (get_ident(), in_threads(lambda _: together.wait(), range(cores))), [0]
    )
    assert caller == get_ident() and sorted(arrivals) == list(range(cores))


def test_a_long_item_takes_over_the_cores_that_short_ones_have_left(cores):
    begun, used = Event(), set()

    def leaf(_):
        used.add(get_ident())
        begun.set()
        if len(used) == 1:
            time.sleep(PATIENCE / 1000)

    def item(is_long):
        return in_threads(leaf, range(1000)) if is_long else begun.wait(PATIENCE)

    in_threads(item, [True] + [False] * (cores - 1))
    assert len(used) > 1


def test_an_item_that_holds_a_lock_never_waits_for_a_core(cores):
    lock = Lock()

    def item(number):
        assert lock.acquire(timeout=PATIENCE)
        total = sum(in_threads(abs, range(number)))
        lock.release()
        return total

    assert in_threads(lambda _: in_threads(item, range(5)), range(4)) == [[0, 0, 1, 3, 6]] * 4


def test_a_nested_error_reaches_the_caller(cores):
    with pytest.raises(ZeroDivisionError):
        in_threads(lambda outer: in_threads(lambda inner: 1 / (outer + inner), range(4)), range(4))
