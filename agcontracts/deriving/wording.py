"""Derived tests as a person would name and write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import chain, count

from agcontracts.deriving.breaches import applied, conjuncts, opposite, shifted
from ltl.language.formula import FALSE, FUTURE, PRIMED, TRUE, Formula, leaves, make
from ltl.language.operators import COMPARISONS, WINDOWS

FIRST = ~make("Y", TRUE)

_LONGEST_NAME = 48  # characters of a name's condition, so that a table of tests fits a terminal
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}
_WORDS = {
    r"!Y true": "at first",
    r"Y true": "later",
    r"\bX\b|'": "",
    r"\b[YZ]\b": "was",
    r"\b[GH]\[(\d+)\.\.(\d+)\]": r"throughout \1 to \2",
    r"\b[FO]\[(\d+)\.\.(\d+)\]": r"within \1 to \2",
    r"\bO\b": "once",
    r"\bH\b": "always",
    r"\bF\b": "reaches",
    r"\bS\b": "since",
    r"<=": "at most",
    r">=": "at least",
    r"!=": "not",
    r"=": "is",
    r"<": "below",
    r">": "above",
    r"!": "no ",
    r"\+": "plus",
    r"-": "minus ",
    r"\*": "times",
    r"%": "mod",
    r"\|": "or",
    r"(?<=\d)\.(?=\d)": "p",
}


def in_order(parts: Iterable[Formula], guarantee: Formula) -> list[Formula]:
    """Step by step, and within a step as the guarantee has its variables."""
    place = {v: i for i, v in enumerate(leaves(guarantee))}

    def key(part: Formula) -> tuple[bool, int]:
        first = min((place.get(v, len(place)) for v in leaves(part)), default=-1)
        return bool(part.traits & (FUTURE | PRIMED)), first

    return sorted(parts, key=key)


def written(parts: Sequence[Formula]) -> Formula:
    """A conjunction with the past first, and each variable to the left of its comparison."""
    tidy = [_turned(part) for part in parts]
    past = [part.args[0] for part in tidy if part.op == "Y"]
    rest = [part for part in tidy if part.op != "Y"]
    if past:
        rest = [part for part in rest if part is not make("Y", TRUE)]
        return applied("&", [make("Y", written(conjuncts(applied("&", past)))), *rest])
    return applied("&", rest)


def _turned(f: Formula) -> Formula:
    if f is make("Z", FALSE):
        return FIRST
    if f.op not in COMPARISONS:
        if f.op in ("var", "'", "!", "const"):
            return f
        return make(f.op, *map(_turned, f.args), value=f.value)
    (a, b), op = f.args, f.op
    if a.op == "const" or (b.op == "'" and a.op != "'"):
        a, b, op = b, a, _MIRRORED.get(op, op)
    if a.op == "neg" and b.op == "const":
        a, b, op = a.args[0], -b, _MIRRORED.get(op, op)
    if a.op in ("+", "-") and a.args[1].op == "const" and b.op in ("const", "+", "-"):
        a, b = a.args[0], shifted(b, a.args[1].value * (-1 if a.op == "+" else 1))
    return make(op, a, b)


def words(f: Formula) -> str:
    """A condition as part of a name: `door' = shut` is door_is_shut."""
    if f in (TRUE, FALSE):
        return ""
    names = {v.value[0] for v in leaves(f)}
    text = str(written(conjuncts(f)))
    for pattern, word in _WORDS.items():
        if not (pattern.startswith(r"\b") and any(re.fullmatch(pattern, n) for n in names)):
            text = re.sub(pattern, f" {word} " if word != "p" else word, text)
    name = ""
    for word in re.findall(r"\w+", text):
        if name and len(name) + len(word) >= _LONGEST_NAME:
            break
        name += f"_{word}" if name else word
    return name


def boundary(edge: Formula) -> str:
    """Short words for a band beside a real threshold, or for one step of a window."""
    if edge.op != "&" or len(edge.args) != 2:
        return ""
    held, other = edge.args
    if held.op in ("<", ">"):
        return words(held).replace("_above_", "_just_above_").replace("_below_", "_just_below_")
    if held.op not in WINDOWS or other.op not in WINDOWS:
        return ""
    ends = held.value[0] == other.value[0]
    step = max(held.value[1], other.value[1]) if ends else min(held.value[0], other.value[0])
    event = held.args[-1] if held.op[0] in "FOUS" else opposite(held.args[-1])
    return f"{words(event)}_only_{f'{step}_ago' if held.op[0] in 'OHS' else f'at_{step}'}"


class Names:
    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)

    def fresh(self, *wishes: str) -> str:
        """The first wish that is free, or else the last with a number."""
        numbered = (f"{wishes[-1]}_{number}" for number in count(2))
        self._taken.add(name := next(n for n in chain(wishes, numbered) if n not in self._taken))
        return name


def label(clause: str, contract: str, stem: str) -> str:
    """A test's name: that of its clause, and then its own words."""
    own = "_".join(re.findall(r"\w+", clause.removeprefix(f"{contract}.")))[:_LONGEST_NAME]
    start = f"line_{own}" if own[:1].isdigit() else own or "guarantee"
    return f"{start}_{stem}" if stem else start
