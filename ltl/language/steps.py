"""One-step predicates and terms on concrete states."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from ltl.language.formula import Formula, walk
from ltl.language.operators import APPLY
from ltl.language.printer import is_nan_test

Values: TypeAlias = Mapping[str, Any]


class Steps:
    """Evaluates some formulas on pairs of a state and its successor."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        self._nodes = list(walk(formulas, lambda node: () if node.op == "'" else node.args))
        index = {node: i for i, node in enumerate(self._nodes)}
        self._operands = [[index[a] for a in n.args] if n.op != "'" else [] for n in self._nodes]
        self._results = [index[f] for f in formulas]

    def at(self, now: Values, then: Values) -> tuple[Any, ...]:
        values: list[Any] = []
        for node, operands in zip(self._nodes, self._operands, strict=True):
            if operands:
                values.append(APPLY[node.op](*[values[i] for i in operands]))
            elif node.op == "const":
                values.append(node.value)
            else:
                values.append(then[node.args[0].value[0]] if node.args else now[node.value[0]])
        return tuple([values[i] for i in self._results])


def partial_truth(f: Formula, now: Values, then: Values) -> bool | None:
    """The truth of a one-step predicate, or None if a missing value or a NaN decides it."""
    found: dict[Formula, Any] = {}
    for node in walk([f], lambda n: () if n.op == "'" else n.args):
        if node.op in ("var", "'"):
            name = (node.args or [node])[0].value[0]
            found[node] = (then if node.args else now).get(name)
        else:
            found[node] = _partial(node, [found[a] for a in node.args])
    truth: bool | None = found[f]
    return truth


def _partial(node: Formula, args: list[Any]) -> Any:
    if node.op == "const":
        return node.value
    if node.op == "if" and args[0] is not None:
        return args[1] if args[0] else args[2]
    if node.op in ("&", "|", "->"):
        args = [not args[0], args[1]] if node.op == "->" and args[0] is not None else args
        deciding = node.op != "&"
        return deciding if deciding in args else None if None in args else not deciding
    if any(arg != arg for arg in args):
        return is_nan_test(node) or None if node.sort == "bool" else math.nan
    return None if None in args else APPLY[node.op](*args)
