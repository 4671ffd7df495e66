"""The verdict on a finite trace, by the quantifiers of the manual. It shares no code with the
monitor. What a trace shows is evaluated on nested tuples over Boolean names; blame and debts are
questions to the solver about the whole trace."""

import re
from functools import cache
from itertools import combinations

import ltl
from agcontracts import Contract, Test
from agcontracts.algebra.roles import roles_of
from agcontracts.api.front import data_of
from agcontracts.synthesis.semantics import can_be_kept
from ltl.language.formula import all_of, assignment, make
from ltl.monitoring.conjuncts import split
from ltl.runtime.deadline import Deadline

OWNERS = {"tester": {"a": bool}, "system": {"b": bool, "c": bool}}
DECLARED = dict.fromkeys("abc", bool)
DUALS = {"&": "|", "F": "G", "U": "R", "F[]": "G[]", "Y": "Z", "O": "H", "X": "X"}
DUALS |= {b: a for a, b in DUALS.items()}


def text(f):
    if isinstance(f, str):
        return f
    op, *args = f
    if op.endswith("[]"):
        return f"({op[0]}[{args[0]}..{args[1]}] {text(args[2])})"
    return f"({op} {text(args[0])})" if len(args) == 1 else f"({f' {op} '.join(map(text, args))})"


def negated(f):
    if isinstance(f, str):
        return f[1:] if f[0] == "!" else f"!{f}"
    return (DUALS[f[0]], *(a if isinstance(a, int) else negated(a) for a in f[1:]))


def shown(f, trace, step=0):
    end = len(trace)

    @cache
    def at(f, i, sure):
        """With `sure`, the recorded states show it; without, they do not refute it."""
        if isinstance(f, str):
            i += f.endswith("'")
            return trace[i][f.strip("!'")] != (f[0] == "!") if i < end else not sure
        if i >= end:
            return not sure
        op, a, b, later = f[0], f[1], f[-1], range(i, end + 1)
        if op in ("G", "R"):
            holds = all(
                at(b, j, False) or (op == "R" and any(at(a, k, False) for k in range(i, j)))
                for j in later
            )
            return holds and (not sure or any(at(b, j, True) for j in later))
        return {
            "&": lambda: at(a, i, sure) and at(b, i, sure),
            "|": lambda: at(a, i, sure) or at(b, i, sure),
            "X": lambda: at(a, i + 1, sure),
            "F": lambda: any(at(a, j, sure) for j in later),
            "U": lambda: any(
                at(b, j, sure) and all(at(a, k, sure) for k in range(i, j)) for j in later
            ),
            "F[]": lambda: any(at(b, i + j, sure) for j in range(a, f[2] + 1)),
            "G[]": lambda: all(at(b, i + j, sure) for j in range(a, f[2] + 1)),
            "Y": lambda: i > 0 and at(a, i - 1, sure),
            "Z": lambda: i == 0 or at(a, i - 1, sure),
            "O": lambda: any(at(a, j, sure) for j in range(i + 1)),
            "H": lambda: all(at(a, j, sure) for j in range(i + 1)),
        }[op]()

    return at(f, step, True)


def first_shown(objectives, trace):
    """The step that first shows the objectives, if the whole trace shows them too."""
    steps = [t for t in range(len(trace)) if all(shown(f, trace[: t + 1]) for f in objectives)]
    return steps[0] if len(trace) - 1 in steps else None


def can(formulas, prefix):
    """Whether some trace that begins with these states, or parts of states, keeps the formulas."""
    rest = ltl.TRUE
    for state in reversed(prefix):
        rest = assignment(state, DECLARED) & make("X", rest)
    return bool(ltl.satisfiable(all_of([*formulas, rest])))


def owes(guarantee, trace, step, longer=True):
    """Whether the states up to a step forbid a continuation that another beginning allows. That
    one is as long, or `longer`, and runs on copies of the variables."""
    twin = ltl.parse(re.sub(r"\b[abc]\b", r"\g<0>2", str(guarantee)))
    looks_back = longer and re.search("[YZOH] ", str(guarantee))
    for delay in ("", "X X ", "X X X ") if looks_back else ("",):
        same = " & ".join(f"({name} <-> {delay}{name}2)" for name in DECLARED)
        if can([~guarantee, twin, ltl.parse("X " * (step + 1) + f"G ({same})")], trace):
            return True
    return False


def cores(assume, owed, prefix):
    found = []
    for size in range(1, len(owed) + 1):
        for some in map(set, combinations(owed, size)):
            if not any(core <= some for core in found) and not can([assume, *some], prefix):
                found.append(some)
    return found


def could_guard(assume, owed, stake, states):
    if len(stake) == 1 and can([assume, *stake], [{"a": state["a"]} for state in states]):
        return True
    names = set()
    for _ in range(3):
        sharing = [f for f in owed if f in stake or names & f.variables.keys()]
        names = {name for f in sharing for name in f.variables} - {"a"}
    test = data_of(Test(Contract(assume, sharing, **OWNERS)))
    return can_be_kept(roles_of(test, Deadline()), Deadline())


def faults(assume, guarantee, states):
    """The verdict and step of the deciding fault, or None, by asking about every half round. It is
    a set, since a move may put several minimal sets of guarantees at stake."""
    conjuncts = list(dict.fromkeys(part for f in guarantee for part in split(f)))
    is_closed = not any("a" in f.variables for f in (assume, *guarantee))

    def search(owed, start, conflict):
        for step in range(start, len(states)):
            so_far, moved = states[: step + 1], [*states[:step], {"a": states[step]["a"]}]
            if can([assume, *owed], so_far):
                continue
            if not can([assume], moved):
                return {conflict or ("invalid", step)}
            if is_closed or can([assume, *owed], moved):
                is_spoiled = can(owed, so_far) and not can([assume], so_far)
                return {conflict or ("invalid", step) if is_spoiled else ("fail", step)}
            found = set()
            for stake in cores(assume, owed, moved):
                if could_guard(assume, owed, stake, so_far):
                    found.add(("fail", step))
                else:
                    rest = [f for f in owed if f not in stake]
                    found |= search(rest, step, conflict or ("invalid", step))
            return found
        return {conflict}

    return {None} if can([assume, *conjuncts], states) else search(conjuncts, 0, None)


def random_formula(chance, depth, operators):
    if depth == 0 or chance.random() < 0.15:
        return chance.choice(["", "", "!"]) + chance.choice("abc") + "'" * (chance.random() < 0.15)
    op = chance.choice(operators)
    args = [random_formula(chance, depth - 1, operators) for _ in range(1 + (op in "&|UR"))]
    if op.endswith("[]"):
        return (op, low := chance.randint(0, 1), low + chance.randint(0, 2), *args)
    return (op, *args)
