"""A tester draws from all its fair moves, and says how many it tried."""

from collections import Counter
from fractions import Fraction

import pytest

from agcontracts import Campaign, Contract, Test
from tests.support.commands import cli, written


def inputs(assume, objective, metric=None, **owned):
    contract = Contract(assume, "G ok", tester=owned, system={"ok": bool})
    return Test(contract, objective, name="t", **(metric or {}))


def fine(state, move):
    return {"ok": True}


def played(test, runs, **options):
    tester = test.synthesize()
    found = [tester.run(fine, seed=seed, **options) for seed in range(runs)]
    assert {run.verdict for run in found} == {"pass"}
    return [state for run in found for state in run.trace]


@pytest.mark.parametrize("rollouts", [0, 100])
def test_every_value_of_a_wide_range_is_as_likely_and_the_ends_more(rollouts):
    test = inputs("G speed' = speed", "true", speed=range(131))
    seen = Counter(state["speed"] for state in played(test, 2000, rollouts=rollouts))
    rounds = seen.total()
    assert len(seen) == 131 and min(seen[0], seen[130]) > 3 * rounds / 131
    assert 0.08 < sum(seen[speed] for speed in range(58, 73)) / rounds < 0.14


def test_one_run_is_not_held_to_one_sample():
    assert len({s["x"] for s in played(inputs((), "X[200] true", x=range(9999)), 1)}) > 150


def test_what_the_metric_leaves_free_varies():
    metric = {"maximize": "level", "when": "done"}
    test = inputs((), "F done", metric, level=range(3), done=bool, noise=range(500))
    states = played(test, 40)
    assert {s["level"] for s in states if s["done"]} == {2}
    assert len({s["noise"] for s in states}) > 30


@pytest.mark.parametrize("kind", [float, int])
def test_an_interval_is_played_inside_and_at_its_ends(kind):
    winds = [s["wind"] for s in played(inputs("G 0 <= wind <= 150", "X[20] true", wind=kind), 30)]
    tenths = Counter(wind // 15 for wind in winds if 0 < wind < 150)
    assert len(tenths) == 10 and max(tenths.values()) < 3 * min(tenths.values())
    assert min(winds.count(0), winds.count(150)) > len(winds) / 6
    assert all(Fraction(float(wind)) == wind for wind in winds)


@pytest.mark.parametrize(
    ("assume", "kind"),
    [
        ("true", float),
        ("G a > 3", float),
        ("G 0 < a < 0.0001", float),
        ("G (a + b = 100 & a >= 0 & b >= 0)", float),
        ("G (a + b = 100 & a >= 0 & b >= 0)", int),
        ("G (0 <= a < b <= 9)", float),
        ("G (0 <= a <= 999 & a % 2 = 1)", int),
        ("G (0 <= a <= 50 & abs(a' - a) <= 10)", float),
    ],
)
def test_numbers_vary_under_any_linear_assumption(assume, kind):
    test = inputs(assume, "X[20] a = a", a=kind, b=kind)
    assert len({state["a"] for state in played(test, 10)}) > 12


def test_a_tour_plays_the_inside_too():
    test = inputs("G 0 <= wind <= 15", "F wind > 1", wind=float)
    runs = (Campaign([test]).run(fine, seed=seed).runs[0] for seed in range(20))
    assert any(2 < state["wind"] < 14 for run in runs for state in run.trace)


def test_runs_say_how_many_moves_they_tried(folder):
    written(inputs("G speed' = speed", "X[3] true", speed=range(131)).to_model())
    words = ["run", "model.agc", "t", "--runs", 40]
    found = cli(*words, "--json").json
    count = len({run["trace"][0]["speed"] for run in found["runs"]})
    assert found["different_moves"] == count > 25
    assert {run["different_moves"] for run in found["runs"]} == {1}
    assert f"the tester tried {count} different moves in 160 rounds" in cli(*words).out
    assert "the tester tried 1 move in 4 rounds" in cli(*words[:3]).out
