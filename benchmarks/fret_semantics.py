"""What FRET's own formulas say of a trace, from the definitions. It shares no code with the reader.

It reads Boolean formulas in which each operator has its own parentheses, as FRET writes them.
"""

import random
import re
from functools import cache

_TOKEN = re.compile(r"[()!&|]|->|\w+(?:\[\d+,\d+\])?")


def tree(text):
    stack = [[]]
    for token in _TOKEN.findall(text):
        if token == "(":
            stack.append([])
        elif token == ")":
            *left, op, right = stack.pop()
            stack[-1].append((op, *left, right))
        else:
            stack[-1].append(token)
    return stack[0][0]


def holds(text, states, step, loop=None):
    """At a step of a finite trace; or, of a future formula, on a lasso that returns to `loop`."""
    last = len(states) - 1

    def onward(i, count):
        """The steps from i on, as far as there are any."""
        for _ in range(count):
            yield i
            if i == last and loop is None:
                return
            i = loop if i == last else i + 1

    @cache
    def at(f, i):
        if isinstance(f, str):
            words = {"TRUE": True, "FALSE": False, "LAST": i == last and loop is None}
            return words[f] if f in words else states[i][f]
        (op, *window), a, b = re.findall(r"^\D[>]?|\d+", f[0]), f[1], f[-1]
        low, high = map(int, window or (0, len(states)))
        steps = list(range(i, -1, -1) if op in "YZOHS" else onward(i, high + 1))[low : high + 1]
        match op:
            case "!":
                return not at(a, i)
            case "&":
                return at(a, i) and at(b, i)
            case "|":
                return at(a, i) or at(b, i)
            case "->":
                return not at(a, i) or at(b, i)
            case "X" | "Y" | "Z":
                return at(a, steps[1]) if steps[1:] else op == "Z"
            case "F" | "O":
                return any(at(a, j) for j in steps)
            case "G" | "H":
                return all(at(a, j) for j in steps)
            case "U" | "S":
                return next((at(b, j) for j in steps if at(b, j) or not at(a, j)), False)
            case "V":
                return next((at(b, j) for j in steps if at(a, j) or not at(b, j)), True)
        raise ValueError(f[0])

    return at(tree(text), step)


def accepts(semantics, states):
    """Whether a finite trace keeps a requirement."""
    return holds(semantics["ptExpanded"], states, len(states) - 1)


def random_states(chance, names, length):
    """Each variable has its own odds, and may be slow to change, so that windows are kept too."""
    columns = {}
    for name in names:
        odds, stays = chance.choice([0.15, 0.5, 0.85]), chance.choice([0, 0.6])
        column = columns[name] = []
        for _ in range(length):
            is_held = column and chance.random() < stays
            column.append(column[-1] if is_held else chance.random() < odds)
    return [{name: columns[name][i] for name in names} for i in range(length)]


def lasting(record, old, new, unit="ticks"):
    """A requirement of `old` ticks, as FRET would have compiled it for `new`."""

    def bound(match):
        low, high = map(int, match.groups())
        return f"[{low and low - old + new},{high - old + new}]"

    sentence = record["fulltext"].replace(f"{old} ticks", f"{new} {unit}")
    return {**_edited(record, r"\[(\d+),(\d+)\]", bound), "fulltext": sentence}


def compounded(record, chance):
    """The same requirement on random formulas of its variables, which may now overlap."""
    names = record["semantics"]["variables"]

    def formula(depth):
        op = chance.choice(["", "", "!", "&", "|", "->"]) if depth else ""
        if op == "!":
            return f"(! {formula(depth - 1)})"
        return f"({formula(depth - 1)} {op} {formula(depth - 1)})" if op else chance.choice(names)

    meanings = {name: formula(2) for name in names}
    return _edited(record, r"\b[a-z]+\b", lambda match: meanings[match[0]])


def _edited(record, pattern, replacement):
    semantics = {
        key: re.sub(pattern, replacement, text) if key[:2] in ("pt", "ft") else text
        for key, text in record["semantics"].items()
    }
    return {**record, "semantics": semantics}


def trials(record, contract, count, longest=10):
    """Random traces, each with FRET's answer and our verdict."""
    semantics, chance = record["semantics"], random.Random(record["fulltext"])
    for _ in range(count):
        states = random_states(chance, semantics["variables"], chance.randint(1, longest))
        yield states, accepts(semantics, states), contract.judge(states).verdict
