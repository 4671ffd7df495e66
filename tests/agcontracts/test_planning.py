import random
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import combinations, count
from types import SimpleNamespace

import pytest

import ltl
from agcontracts import Campaign, Contract, Test, load
from benchmarks import driving
from tests.support.commands import cli, model, written
from tests.support.formulas import formula


def fewest_runs(tests, fits):
    """By trying every partition."""

    @cache
    def best(rest):
        if not rest:
            return 0
        groups = ((rest[0], *c) for k in range(len(rest)) for c in combinations(rest[1:], k))
        return 1 + min(best(tuple(t for t in rest if t not in g)) for g in groups if fits(g))

    return best(tuple(test for test in tests if fits((test,))))


def check_plan(campaign, fits, **options):
    plan, by_name = campaign.plan(**options), {test.name: test for test in campaign.tests}
    assert plan.optimal and plan.lower_bound == len(plan.runs) == fewest_runs(campaign.tests, fits)
    assert all(fits(tuple(map(by_name.get, run))) for run in plan.runs)
    assert sorted([*sum(plan.runs, ()), *plan.infeasible]) == sorted(by_name)
    assert len(plan.conflicts) == len(plan.runs) * (len(plan.runs) - 1) // 2
    for test, trace in zip(plan.tests, plan.witnesses, strict=True):
        assert all(ltl.evaluate(clause.formula, trace) for clause in test.objective)
    return plan


@pytest.mark.parametrize("seed", range(20))
def test_plans_equal_brute_force(seed):
    chance = random.Random(seed)
    systems = [Contract((), formula(chance, depth=1).always() | ltl.parse("G c")) for _ in range(2)]
    shapes = ["G {}", "G ({} | {})", "F ({} & {})", "FG {}", "{} U {}", "GF {}"]
    literals = ["a", "b", "c", "!a", "!b", "!c"]
    campaign = Campaign(
        Test(chance.choice(systems), chance.choice(shapes).format(*chance.sample(literals, 2)))
        for _ in range(chance.randint(5, 8))
    )
    plan = check_plan(campaign, cache(lambda group: bool(group[0].merge(*group[1:]).combinable())))
    by_name = {test.name: test for test in campaign.tests}
    assert all(by_name[strong].refines(by_name[weak]) for weak, strong in plan.subsumed)


@pytest.mark.parametrize("seed", range(10))
def test_realizable_plans_equal_brute_force(seed):
    chance = random.Random(seed)
    owners = {"system": {"s": range(3)}, "tester": {"t": range(2)}}
    promises = ["true", "G s != 0", "G (t' = 1 -> s' = 2)", "GF s = 1", "G (s' = s | t' = 0)"]
    systems = [Contract((), text, **owners) for text in chance.sample(promises, 3)]
    wishes = [
        "G t = 0",
        "GF t = 1",
        "F s = 2",
        "F s != 0",
        "G t' != t",
        "t = 1",
        "GF s = 1",
        "F t = 0",
    ]
    campaign = Campaign(Test(chance.choice(systems), wish) for wish in chance.sample(wishes, 6))
    alone = cache(lambda test: bool(test.realizable()))
    fits = cache(lambda g: all(map(alone, g)) and bool(g[0].merge(*g[1:]).realizable()))
    check_plan(campaign, fits, realizable=True)


def test_a_third_test_can_make_a_pair_realizable():
    owners = {"system": {"s": range(3)}, "tester": {"t": range(3)}}
    loose = Contract((), "G (t = 0 -> s = 1) & G (t = 1 -> s = 1)", **owners)
    helpful = Contract((), "G (t = 2 -> s = 1)", **owners)
    pair = [Test(loose, ["G t != 0", "F s = 1"]), Test(loose, "G t != 1")]
    assert len(Campaign(pair).plan(realizable=True).runs) == 2
    plan = Campaign([*pair, Test(helpful, "GF t = 2")]).plan(realizable=True)
    assert plan.optimal and len(plan.runs) == 1


def test_the_plan_of_the_crosswalk():
    result = cli("plan", "crosswalk.agc", "everything", "--json")
    assert result.code == 0
    assert [result.json[key] for key in ("runs", "optimal", "infeasible")] == [
        [["fog"], ["clear", "braking"]],
        True,
        [],
    ]
    assert set(result.json["conflicts"][0]["core"]) == {"fog.weather", "clear.weather"}


def test_a_conflict_among_three():
    tests = [Test(Contract(variables={"w": range(3)}), f"G w != {k}") for k in range(3)]
    plan = Campaign(tests).plan()
    assert len(plan.runs) == 2 and plan.optimal and len(plan.conflicts[0].tests) == 3


def test_infeasible_subsumed_undecided_and_isolated_tests_are_reported():
    system = Contract("F a <-> F b", variables={"a": bool, "b": bool, "r": float})
    objectives = {
        "first": "F a",
        "second": "F b",
        "strong": "GF a",
        "never": "F a & G !b",
        "curved": "r * r = 2",
    }
    plan = Campaign(Test(system, text, name=name) for name, text in objectives.items()).plan()
    assert (plan.infeasible, plan.undecided) == (("never",), ("curved",))
    assert plan.subsumed == (("first", "strong"),) and not plan.optimal
    assert any("first and second are not distinguishable" in note for note in plan.notes)
    assert "never is infeasible alone" in str(plan) and "<table>" in plan._repr_html_()


def test_a_planted_optimum_is_found_and_proved(folder):
    plan = model(driving.planted(30, 4, 1)).campaigns["all"].plan()
    assert (len(plan.runs), plan.optimal) == (4, True)


@pytest.mark.parametrize("timeout", [0, 1.5])
def test_a_deadline_gives_the_best_plan_so_far(folder, monkeypatch, timeout):
    campaign = model(driving.planted(200, 8, 1)).campaigns["all"]
    # A clock that moves only when it is read stops the search alike on any machine.
    clock = SimpleNamespace(monotonic=count(0, 1e-4).__next__, process_time=lambda: 0.0)
    monkeypatch.setattr("ltl.runtime.deadline.time", clock)
    plan = campaign.plan(timeout=timeout)
    assert not plan.optimal and plan.lower_bound <= 8 <= len(plan.runs)
    assert sorted(sum(plan.runs, ())) == sorted(test.name for test in campaign.tests)


def test_conflicts_that_lie_in_a_large_system_contract_are_named_exactly():
    pairs = [(i, j) for i in range(12) for j in range(i) if (i + j) % 2]
    system = Contract((), {f"not_{i}_{j}": f"!(F p{i} & F p{j})" for i, j in pairs})
    plan = Campaign(Test(system, f"F p{i}") for i in range(12)).plan()
    assert (len(plan.runs), plan.optimal, len(plan.conflicts[0].clauses)) == (2, True, 3)


def test_any_executor_will_do():
    campaign = load("crosswalk.agc").campaigns["everything"]
    with ThreadPoolExecutor(2) as pool:
        assert campaign.plan(executor=pool) == campaign.plan()


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with LocalCluster(host="127.0.0.1", **options) as found:
        yield found


def test_the_results_are_the_same_here_in_processes_and_on_dask(folder, cluster):
    written(driving.planted(12, 3, 2))
    for words in [
        ["plan", "model.agc", "all"],
        ["check", "crosswalk.agc"],
        ["run", "lane_change.agc", "between", "-D", "L=6", "--runs", 5],
    ]:
        ways = [[], ["--jobs", 2], ["--scheduler", cluster.scheduler_address]]
        here, *elsewhere = (cli(*words, *way, "--json") for way in ways)
        assert here.code == 0 and [result.json for result in elsewhere] == [here.json] * 2


def test_no_result_is_lost_when_a_dask_worker_is_killed(folder, cluster):
    written(
        f"""
import psutil
from examples.lane_change import Car
def dies_once(state, move):
    if state and state["x"] == 3:
        try:
            open({str(folder / "killed")!r}, "x")
            psutil.Process().parent().parent().kill()  # the worker, above the system's own process
        except FileExistsError:
            pass
    return Car()(state, move)
""",
        "fragile.py",
    )
    words = [
        "run",
        "lane_change.agc",
        "between",
        "--runs",
        8,
        "--json",
        "--system",
        f"{folder / 'fragile.py'}:dies_once",
    ]
    survived = cli(*words, "--scheduler", cluster.scheduler_address)
    assert (folder / "killed").exists()
    assert survived.code == 0 and survived.json == cli(*words).json
