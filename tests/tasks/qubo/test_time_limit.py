"""The time limit, on a clock that advances each time that it is read."""

import itertools
import time

import pytest
from bigm.tasks import clock, convert, verify
from bigm.tasks.errors import OutOfTimeError
from small_qubo import knapsack, model_file
from targets import choose_model

TICK = 0.02


@pytest.fixture
def ticking(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: TICK * next(ticks))
    monkeypatch.setattr(clock, "_excused", 0.0)


@pytest.mark.parametrize(
    ("recipe", "bits"),
    [("auto", 60), ("sdp", 60), ("shaped", 40), ("dual", 60), ("search", 60), ("optimal", 32)],
)
def test_running_out_costs_tightness_alone(ticking, recipe, bits):
    started = clock.now()
    qubo = convert(choose_model(bits, bits // 2), recipe=recipe, time_limit=1)
    assert clock.now() - started < 2
    assert any("time limit" in note for note in qubo.notes)
    assert recipe == "search" or (qubo.penalty.guaranteed and verify(qubo))


def test_running_out_before_there_is_a_qubo_is_reported_as_that(ticking, tmp_path):
    rows = "".join(f" x{k} + x{k + 1} <= 1\n" for k in range(399))
    model = model_file(tmp_path, knapsack(400).replace("Binary", f"{rows}Binary"))
    with pytest.raises(OutOfTimeError, match="raise the time limit"):
        convert(model, time_limit=0.1)


def test_compiling_is_not_counted(ticking):
    with clock.within(1):
        moment = clock.now()
        for _ in range(100):
            time.monotonic()
        clock.excuse_since(moment)
        assert clock.left() > 0.8
