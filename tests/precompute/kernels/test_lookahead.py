"""Steps that are computed ahead, on other threads, leave a search as it would be without them."""

import threading
import time

import pytest
from support import wait_until

import lookup
from precompute.kernels import lookahead
from precompute.kernels.lookahead import looking_ahead
from precompute.model.caching import cached_property
from precompute.model.progress import abandoned_flag


@pytest.fixture(autouse=True)
def every_step_is_shared(monkeypatch):
    monkeypatch.setenv("EXACTCRIT_THREADS", "3")
    monkeypatch.setattr(lookahead, "_LEAST_SECONDS", -1.0)
    monkeypatch.setattr(lookahead, "_MOST_SECONDS", 1e9)


def test_an_error_shows_only_at_its_own_step():
    with looking_ahead(lambda step: 6 // (3 - step)) as ahead:
        assert [ahead.result(step, range(step + 1, 9)) for step in range(3)] == [2, 3, 6]
        with pytest.raises(ZeroDivisionError):
            ahead.result(3, [])


def test_steps_run_together_even_inside_a_cached_property():
    meeting = threading.Barrier(3, timeout=30)

    class Design:
        @cached_property
        def place(self):
            return meeting.wait()

    with looking_ahead(lambda step: Design().place) as ahead:
        assert {ahead.result(step, range(step + 1, 3)) for step in range(3)} == {0, 1, 2}


def test_steps_under_way_are_abandoned_at_ctrl_c():
    started = threading.Event()
    ended = []

    def work(step):
        if step > 0:
            started.set()
            while not abandoned_flag()[0]:
                time.sleep(0.001)
            ended.append(step)

    with pytest.raises(KeyboardInterrupt), looking_ahead(work) as ahead:
        ahead.result(0, [1])
        assert started.wait(30)
        raise KeyboardInterrupt
    wait_until(lambda: ended == [1])
    assert not abandoned_flag()[0]


@pytest.mark.parametrize(
    "options",
    [
        {"statistic": "fisher"},
        {"method": "conditional", "procedure": "step-down"},
        {"test": "trend", "scores": [0, 0.37, 2]},
        {"statistic": "csm"},
        {"max_n": 19},
    ],
)
def test_a_sample_size_is_the_same_on_one_core(options, monkeypatch):
    shared = lookup.sample_size([0.1, 0.3, 0.65], **options)
    monkeypatch.setenv("EXACTCRIT_THREADS", "1")
    assert shared == lookup.sample_size([0.1, 0.3, 0.65], **options)
    assert len(shared.powers) == shared.searched_to
