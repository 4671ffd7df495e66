import random
from itertools import product

import pytest

import ltl
from agcontracts import Contract, Test
from games.conditions import condition_of
from games.memory import Memory
from ltl.language import domains
from ltl.language.formula import bounded, variables
from ltl.language.steps import Steps
from ltl.runtime.deadline import Deadline
from tests.support import explicit, formulas

A, B, C = map(ltl.variable, "abc")
BOTH = (False, True)


def followed(memory, states):
    """The states, each with the values of the memory's cells."""
    cells = variables(memory.resets)
    now = {reset.args[0].value[0]: reset.args[1].value for reset in memory.resets}
    values = Steps([update.args[1] for update in memory.updates])
    names = [update.args[0].args[0].value[0] for update in memory.updates]
    for state in states:
        yield (whole := state | now)
        now = dict(zip(names, values.at(whole, whole), strict=True))
        assert all(now[name] in domains.members(d) for name, d in cells.items())


def bursts(chance, count):
    rates = {name: chance.choice([0.02, 0.1, 0.5, 0.9, 0.98]) for name in "abc"}
    return [{n: chance.random() < rate for n, rate in rates.items()} for _ in range(count)]


def window(chance):
    low = chance.choice([0, 1, 2, 13, 14, 30, 45])
    return low, low + chance.choice([0, 1, 3, 12, 13, 14, 40])


def test_one_counter_follows_a_since_whose_sides_exclude_each_other():
    for seed in range(60):
        chance, memory = random.Random(seed), Memory("m")
        low, high = window(chance)
        present = Steps([memory.present(bounded("S", (low + 1, high + 1), A & ~B, B))])
        states = bursts(chance, 200)
        for i, state in enumerate(followed(memory, states)):
            expected = any(
                states[j]["b"] and all(s["a"] and not s["b"] for s in states[j + 1 : i + 1])
                for j in range(max(0, i - high - 1), i - low)
            )
            assert present.at(state, state)[0] == expected, (seed, i)
        assert len(memory.resets) <= 1 or high < 13


def test_counters_follow_past_windows():
    for seed in range(150):
        chance, memory = random.Random(seed), Memory("m")
        op, (low, high) = chance.choice("OHS"), window(chance)
        present = Steps([memory.present(bounded(op, (low, high), *[A, B][op != "S" :]))])
        states = bursts(chance, 200)
        for i, state in enumerate(followed(memory, states)):
            back = range(max(0, i - high), i - low + 1)
            expected = (all if op == "H" else any)(
                states[j]["b"] and (op != "S" or all(s["a"] for s in states[j + 1 : i + 1]))
                for j in back
            )
            assert present.at(state, state)[0] == expected, (seed, i)


def test_counters_break_where_future_windows_do():
    kept = set()
    for seed in range(400):
        chance = random.Random(seed)
        op = chance.choice("FGUR")
        answer = bounded(op, window(chance), *[A, B][op in "FG" :])
        answer = chance.choice([answer, answer.next(steps=20), answer.always((13, 15))])
        clause = chance.choice([answer, (C >> answer).always(), answer.always(), C >> answer])
        clause = chance.choice([clause, clause, ltl.parse("X X (c | X F[3..5] b)") & clause])
        states, rest = bursts(chance, 40), bursts(chance, 1)
        condition = condition_of(clause, "m", Deadline())
        rules = Steps([*condition.invariants])
        assert not condition.steps and not condition.goals and not condition.start
        holds = all(all(rules.at(s, s)) for s in followed(condition, states + rest * 120))
        assert holds == ltl.evaluate(clause, ltl.Lasso(states, rest)), seed
        kept.add((op, holds))
    assert len(kept) == 8


def explicitly_implementable(rule, ahead):
    """A node holds the last three states, which is all that the rule reads."""

    def is_kept(run):
        rows = [{"a": a, "b": b} for a, b in run]
        step = len(run) - 1 - ahead
        return step < 0 or formulas.textbook(rule.eventually((step, step)), ltl.Lasso([], rows))

    edges = {"lost": ["lost"]}
    for run in (run for n in range(3) for run in product(product(BOTH, BOTH), repeat=n)):
        edges[run] = [("reply", run, a) for a in BOTH]
        for a in BOTH:
            longer = [(*run, (a, b)) for b in BOTH]
            edges["reply", run, a] = [new[-2:] if is_kept(new) else "lost" for new in longer]
    won = explicit.muller(edges, {"lost": {"lost"}}, lambda n: "reply" in n, lambda seen: not seen)
    return () in won


@pytest.mark.parametrize("op", "OHSUR")
def test_agrees_with_a_state_by_state_solver(op):
    found = set()
    for seed in range(30):
        chance = random.Random(seed)
        when, *sides = (chance.choice([A, ~A, B, ~B, A ^ B, A | B, A & B]) for _ in range(3))
        low = chance.randint(0, 2)
        high = chance.randint(low, 2)
        rule = when >> bounded(op, (low, high), *sides[op in "OH" :])
        expected = explicitly_implementable(rule, high if op in "UR" else 0)
        contract = Contract(guarantee=rule.always(), tester={"a": bool}, system={"b": bool})
        assert contract.implementable().holds is expected, seed
        found.add(expected)
    assert found == {True, False}


@pytest.mark.parametrize(
    "text",
    [
        "G (b -> O[0..9000] a)",
        "G (b -> H[3000..9000] a)",
        "G (b -> c S[3000..9000] a)",
        "G (a -> c U[0..9000] b)",
        "G (a -> c R[3000..9000] b)",
        "G (a -> G[3000..9000] b)",
        "X[5000] (c U[3000..9000] b)",
        "a -> F[3000..9000] b",
        "F H[0..9000] a",
    ],
)
def test_a_long_window_takes_few_bits(text):
    cells = variables(condition_of(ltl.parse(text), "m", Deadline()).resets)
    assert sum((len(domains.members(d)) - 1).bit_length() for d in cells.values()) <= 75


def test_a_tester_waits_out_a_window():
    owners = {"tester": {"req": bool}, "system": {"ack": bool}}
    contract = Contract(guarantee="G (ack <-> H[0..30] req) & G (ack -> O[20..300] req)", **owners)
    tester = Test(contract, "F (!ack & Y ack) & !req").synthesize()
    assert tester.verify().holds is True
    run = tester.run(seed=1, rollouts=0, patience=1, steps=400)
    assert run.verdict == "pass", run.reason
    assert sum(state["req"] for state in run.trace) > 30
