"""Readings of finite traces, against the definitions."""

import random
from collections import Counter

import ltl
from ltl.deciding.portfolio import refutes
from ltl.language.formula import all_of, assignment, make
from ltl.language.traces import State
from ltl.monitoring import conjuncts, residuals
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.programs import reach
from ltl.monitoring.residuals import ClauseMonitors, Residuals
from ltl.monitoring.traces import Played
from ltl.runtime.deadline import Deadline
from tests.support import finite, signals
from tests.support.formulas import BOOLS, atom


def states(chance, most):
    bias = chance.choice([0.1, 0.5, 0.9])
    count = chance.randint(1, most)
    return [State({n: chance.random() < bias for n in "abc"}) for _ in range(count)]


def random_formula(chance, depth, **options):
    return signals.formula(chance, lambda: atom(chance, BOOLS), depth, **options)


def holds_at_rest(f, trace):
    def value(g, i):
        name = (g.args or [g])[0].value[0]
        return 1 if trace[min(i + (g.op == "'"), len(trace) - 1)][name] else -1

    settled = len(trace) + 2 * f.depth + sum(w.value[1] for w in conjuncts.windows(f))
    return signals.robustness(f, value, settled) > 0


def test_every_operator_means_what_its_quantifiers_say():
    chance, seen = random.Random(1), Counter()
    for _ in range(1000):
        f, trace = random_formula(chance, chance.randint(1, 3)), states(chance, 12)
        prefix, expected = Prefix(Played(trace)), holds_at_rest(f, trace)
        assert prefix.rests(f) == expected, (str(f), trace)
        assert all(map(prefix.rests, conjuncts.split(f))) == expected, (str(f), trace)
        # What a prefix decides holds on the whole trace too, and within reach it decides all.
        early = prefix.cut(chance.randint(1, len(trace)))
        verdicts = (early.certain(f) & 1, early.possible(f) & 1)
        assert verdicts[0] <= expected <= verdicts[1], (str(f), trace)
        assert reach(f)[1] >= early.length or verdicts[0] == verdicts[1]
        seen[verdicts] += 1
    assert min(seen.values()) > 100 and len(seen) == 3


def test_what_is_shown_and_when():
    chance, seen = random.Random(2), Counter()
    operators = [*"&|XFGURYZOH", "F[]", "G[]"]
    for _ in range(400):
        plain, trace = finite.random_formula(chance, 3, operators), states(chance, 10)
        f, prefix = ltl.parse(finite.text(plain), BOOLS), Prefix(Played(trace))
        shown = [finite.shown(plain, trace[: n + 1]) for n in range(len(trace))]
        assert [bool(prefix.cut(n + 1).shown(f) & 1) for n in range(len(trace))] == shown
        assert prefix.first_shown([f], Deadline()) == (shown.index(True) if any(shown) else None)
        seen[any(shown), shown[-1]] += 1
    assert len(seen) == 3


def test_a_window_costs_nothing_to_look_through():
    a, b = (ltl.variable(name) for name in "ab")
    trace = [State(a=step == 5, b=step == 10_005) for step in range(20_000)]
    prefix = Prefix(Played(trace))
    assert prefix.first_break((a >> b.eventually((0, 10_000))).always()) is None
    assert prefix.first_break((a >> b.eventually((0, 9_999))).always()) == 10_004
    assert prefix.first_break((b >> make("O[]", a, value=(0, 9_999))).always()) == 10_005


def test_residuals_say_what_is_left_to_do(monkeypatch):
    monkeypatch.setattr(residuals, "_MILESTONE", 8)
    chance, seen = random.Random(3), Counter()
    operators = [*"!&|XYFOU", "F[]", "G[]"]
    for _ in range(60):
        f = random_formula(chance, 2, operators=operators, widest=1)
        f = chance.choice([f, f.always(), (ltl.variable("a") >> f).always()])
        trace, more = states(chance, 20), states(chance, 3)
        prefix, left = (
            Prefix(Played(trace)),
            Residuals(ClauseMonitors(), Deadline()),
        )
        future = assignment(more[-1], BOOLS).always()
        for state in reversed([trace[-1], *more[:-1]]):
            future = assignment(state, BOOLS) & make("X", future)
        rest = all_of(left.exact(part, prefix) for part in conjuncts.split(f))
        expected = holds_at_rest(f, trace + more)
        assert refutes(rest & future, Deadline()) != expected, (str(f), trace, more)
        seen[expected] += 1
    assert min(seen[True], seen[False]) > 10
