"""The seven laws of a verdict, on seeded cases. `LAW_CASES=3000` puts each to that many."""

import itertools
import os
import random
import time
from collections import Counter
from types import SimpleNamespace

import ltl
from agcontracts import Contract, Test
from ltl.deciding import portfolio
from ltl.runtime import deadline
from tests.support.commands import written
from tests.support.drives import SYSTEMS
from tests.support.recorder import FLAWS, HARMLESS, as_csv, hidden, record
from tests.support.spellings import INPUTS, OUTPUTS, predicate, spellings

FLAGS = dict.fromkeys((*INPUTS, *OUTPUTS), bool)


def cases(count):
    return ((seed, random.Random(seed)) for seed in range(int(os.getenv("LAW_CASES", count))))


def judged(system, rows):
    return system.contract.judge(written(as_csv(rows), "drive.csv"), time="time")


def contract(guarantee, assume=(), outputs=OUTPUTS, **options):
    sides = {"tester": dict.fromkeys(INPUTS, bool), "system": dict.fromkeys(outputs, bool)}
    return Contract(assume, guarantee, **sides, **options)


def states(chance, count, names=FLAGS):
    """Each flag has a bias of its own, so that some rules are kept for a while."""
    biases = {name: chance.choice([0.1, 0.5, 0.9]) for name in names}
    return [{name: chance.random() < biases[name] for name in names} for _ in range(count)]


def some_test(chance, guarantee, **options):
    """The same seed gives the same assumptions and objective, whatever the guarantees."""
    assume = chance.choice([(), (), ["G (a -> X !a)"], ["!b"], ["G !(a & b)"]])
    system = contract(guarantee, assume, **options)
    return Test(system, [f"F {predicate(chance, INPUTS)}"] * (chance.random() < 0.6))


def test_truth_no_flaw_of_the_recorder_fails_a_healthy_drive_or_passes_a_faulty_one(folder):
    for seed, chance in cases(45):
        system, flaws = chance.choice(SYSTEMS), chance.sample(FLAWS, chance.randint(1, 5))
        fault = chance.choice(system.faults) if seed % 2 else None
        found = judged(system, record(system, system.drive(fault, chance), flaws, chance))
        assert found.verdict in (("fail" if fault else "pass"), "inconclusive"), (seed, found)
        broken = [clause.name for clause in found.clauses.values() if clause.status == "broken"]
        assert broken in ([], [f"{system.name}.{fault}"]), (seed, flaws, found)


def test_decisive_healthy_drives_pass_and_recorded_faults_are_caught(folder):
    verdicts = Counter()
    for seed, chance in cases(90):
        system, fault = chance.choice(SYSTEMS), None
        flaws = chance.sample(FLAWS if seed % 2 else HARMLESS, chance.randint(1, 4))
        if seed % 2:
            shown = [f for f in system.faults if hidden(system, flaws).isdisjoint(system.reads(f))]
            fault = chance.choice(shown)
        found = judged(system, record(system, system.drive(fault, chance), flaws, chance))
        caught = (found.verdict, found.clause) == ("fail", f"{system.name}.{fault}")
        verdicts[bool(fault), caught if fault else found.verdict == "pass"] += 1
    print(verdicts)
    assert verdicts[True, True] >= 0.97 * (verdicts[True, True] + verdicts[True, False])
    assert verdicts[False, True] >= 0.95 * (verdicts[False, True] + verdicts[False, False])


LIMITS = ["G v <= 30", "G abs(v' - v) <= 5", "G[0..100 s] v <= 30", "G (on -> v <= 30)"]


def scattered(chance):
    """Three signals that never break a limit, each with its own rate, start and jitter."""
    rows = []
    for name, value in {"v": 20.0, "on": True, "w": 1.0}.items():
        rate = chance.choice([1, 1, 3, 10] if name == "v" else [1, 1, 3, 0.25])
        first = chance.choice([0, 0, chance.randrange(40)]) if name == "w" else 0
        jitter = chance.choice([0, 0.1])
        for k in range(int(first * rate), int(60 * rate) + 1):
            rows.append(
                {"time": round((k + chance.uniform(0, jitter)) / rate / 10, 6), name: value}
            )
    return sorted(rows, key=lambda row: row["time"])


def limited(limit):
    system = {"v": float, "w": float}
    rules = {"limit": limit, "other": "G w <= 5"}
    return Contract((), rules, tester={"on": bool}, system=system, period=0.1)


def test_nothing_is_thrown_away_any_sample_can_fail_a_limit():
    for seed, chance in cases(60):
        rows, limit = scattered(chance), chance.choice(LIMITS[:3])
        if chance.random() < 0.5:  # another signal has a gap
            rows = [row for row in rows if not ("w" in row and 0.5 < row["time"] < 5.5)]
        spike = chance.choice([row for row in rows if "v" in row])
        spike["v"] = 99.0
        found = limited(limit).judge(rows, time="time")
        if "'" in limit and found.verdict != "fail":  # the spike falls between two steps
            assert sum("v" in row for row in rows) > 100, (seed, spike, found)
            assert found.clauses["limit"].status == "undecided", (seed, spike, found)
            continue
        assert (found.verdict, found.clause) == ("fail", "limit"), (seed, limit, spike, found)
        assert abs(found.stamp - spike["time"]) < 0.12, (seed, spike, found)


def test_nothing_is_thrown_away_what_could_hide_a_breach_holds_back_the_pass():
    for seed, chance in cases(60):
        rows, limit, at = scattered(chance), chance.choice(LIMITS), chance.uniform(-1, 5.5)
        if chance.random() < 0.5:
            chance.choice([row for row in rows if "v" in row])["v"] = float("nan")
        else:
            at = min(max(at, -0.01), 4.5)
            rows = [row for row in rows if not ("v" in row and at < row["time"] < at + 1.6)]
        found = limited(limit).judge(rows, time="time")
        assert found.verdict == "inconclusive", (seed, limit, found)
        assert found.clauses["limit"].status == "undecided", (seed, limit, found)


def test_meaning_not_spelling_equivalent_clauses_get_the_same_verdict():
    seen = Counter()
    for seed, chance in cases(150):
        ways = chance.sample(spellings(chance), 2)
        first, second = (ltl.parse(" & ".join(f"({f})" for f in way), FLAGS) for way in ways)
        assert ltl.equivalent(first, second).holds, ways
        tests = [some_test(random.Random(seed), way) for way in ways]
        for _ in range(4):
            trace = states(chance, chance.randint(1, 8))
            one, other = (test.judge(trace) for test in tests)
            assert one.verdict == other.verdict, (seed, ways, trace, one, other)
            assert one.verdict != "fail" or one.step == other.step, (seed, ways, trace)
            seen[one.verdict] += 1
    assert min(seen[verdict] for verdict in ("pass", "fail", "invalid", "inconclusive")) > 20


def failures(count):
    """Guarantees, a seed for the rest of their test, and a trace that fails it."""
    for seed, chance in cases(count):
        for attempt in itertools.count(seed << 10):
            rules, trace = chance.choice(spellings(chance)), states(chance, chance.randint(1, 8))
            if some_test(random.Random(attempt), rules).judge(trace).verdict == "fail":
                yield chance, attempt, rules, trace
                break


def test_a_failure_stays_after_later_rows_and_beside_other_guarantees():
    for chance, seed, rules, trace in failures(80):
        longer = trace + states(chance, chance.randint(1, 20))
        assert some_test(random.Random(seed), rules).judge(longer).verdict == "fail", (seed, longer)
        others = chance.choice(spellings(chance, outputs=("e", "f")))
        others += chance.choice([[], ["G (a -> e)", "G (b -> !e)"], ["G (X a -> e)", "G !e"]])
        wider = [{**a, **b} for a, b in zip(longer, states(chance, 30, "ef"), strict=False)]
        test = some_test(random.Random(seed), others + rules, outputs="cdef")
        assert test.judge(wider).verdict == "fail", (seed, others, rules, wider)


def test_a_failure_stays_beside_another_signal_and_in_any_order_of_a_stamps_rows():
    for chance, seed, rules, trace in failures(60):
        rows = [
            {"time": k / 10, name: state[name]} for k, state in enumerate(trace) for name in state
        ]
        # Had it begun over ten periods earlier, the other signals would begin with a silence.
        rows += [{"time": round(chance.uniform(-1, 5), 3), "e": True} for _ in range(5)]
        rows += chance.sample(rows, chance.randint(0, 2))
        chance.shuffle(rows)
        rows.sort(key=lambda row: row["time"])
        rules = [*rules, *["G e"] * (chance.random() < 0.5)]
        test = some_test(random.Random(seed), rules, outputs="cde", period=0.1)
        assert test.judge(rows, time="time").verdict == "fail", (seed, rules, rows)


def test_time_is_no_evidence_wherever_it_runs_out(monkeypatch):
    """The clock gains a second each time that it is read, so no case depends on the machine."""
    ticks, seen = itertools.count(), Counter()
    clock = SimpleNamespace(**{**vars(time), "monotonic": lambda: 1000 * next(ticks)})
    monkeypatch.setattr(deadline, "time", clock)
    for seed, chance in cases(80):
        test = some_test(chance, [f for _ in "12" for f in chance.choice(spellings(chance))])
        trace, began = states(chance, chance.randint(1, 8)), next(ticks)
        portfolio.forget()
        whole = test.judge(trace)
        reads = next(ticks) - began
        for _ in range(3):
            portfolio.forget()
            cut = test.judge(trace, timeout=1000 * chance.uniform(0.5, reads))
            assert cut.verdict in (whole.verdict, "inconclusive"), (seed, whole, cut)
            seen[cut.verdict == whole.verdict] += 1
    assert min(seen[True], seen[False]) > 10


def whimsical(chance):
    answers = iter(states(chance, 40, OUTPUTS))
    return lambda state, move: next(answers)


def test_one_judge_a_live_run_its_log_and_its_replay_agree(folder):
    seen = Counter()
    for seed, chance in cases(60):
        test = some_test(chance, chance.choice(spellings(chance)))
        if not test.realizable().holds:
            continue
        tester, options = test.synthesize(), {"rollouts": 0, "steps": chance.randint(1, 12)}
        options["go_on"] = chance.random() < 0.5
        run = tester.run(whimsical(chance), seed=seed, **options)
        run.save("run.json")
        timed = [{"time": k / 10, **state} for k, state in enumerate(run.trace)]
        others = [
            test.judge("run.json"),
            test.judge(list(run.trace)),
            test.judge(timed, time="time", period=0.1),
            tester.replay("run.json"),
        ]
        for found in others:
            assert found.verdict == run.verdict, (seed, run, found)
            assert found.step == run.step or run.verdict != "fail", (seed, run, found)
        seen[run.verdict] += 1
    assert min(seen[verdict] for verdict in ("pass", "fail", "inconclusive")) > 2
