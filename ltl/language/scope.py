"""Syntax trees to typed formulas: names, macros and binders."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from ltl import limits
from ltl.errors import Error, InputError, brief, suggest
from ltl.language import durations, words
from ltl.language.domains import Domain
from ltl.language.formula import (
    Formula,
    all_of,
    any_of,
    bounded,
    constant,
    make,
    prime,
    shown,
    variable,
)
from ltl.language.syntax import Grammar, Node, Source, too_deep

_Bound: TypeAlias = Mapping[str, Formula]
# A step asks for a subtree's formula by yielding it, so depth costs no Python stack.
_Step: TypeAlias = Generator[tuple[Node, _Bound], Formula, Formula]

_FORMULAS = Grammar()
BUILT_IN = ("min", "max", "abs", "isnan")
_LARGEST = 10**limits.DIGITS


@dataclass(frozen=True)
class Macro:
    parameters: tuple[str, ...]
    body: Node
    source: Source


class Scope:
    """The names that formulas in one source may use. With `implicit`, any other is Boolean."""

    def __init__(
        self, source: Source, implicit: bool = False, period: Fraction | None = None
    ) -> None:
        self.source = source
        self.period = period  # the seconds that one step takes
        self.names: dict[str, Formula | Macro] = {}
        self._implicit = implicit
        self._expanded: dict[tuple[str, tuple[Formula, ...]], Formula] = {}
        self._spent = 0

    def declare(self, name: str, domain: object) -> Formula:
        """Add a variable, and the values of its enumeration."""
        node = variable(name, domain)
        values = node.value[1] if isinstance(node.value[1], tuple) else ()
        for word, meaning in [(name, node), *((v, constant(v)) for v in values)]:
            if self.names.setdefault(word, meaning) is not meaning:
                raise InputError(f"duplicate name: `{word}` is a value and something else too")
        return node

    def formula(self, node: Node) -> Formula:
        result = self.term(node)
        if result.sort != "bool":
            message = f"type error: `{shown(result)}` is a value, where a formula is needed"
            raise InputError(message, self.source.place(node.start))
        return result

    def term(self, root: Node) -> Formula:
        stack: list[tuple[Node, _Step]] = [(root, self._step(root, {}))]
        own = self.source
        try:
            return self._run(stack)
        finally:
            self.source = own

    def _run(self, stack: list[tuple[Node, _Step]]) -> Formula:
        result: Formula | None = None
        while True:
            node, step = stack[-1]
            try:
                try:
                    child, bound = next(step) if result is None else step.send(result)
                except StopIteration as done:
                    result = self._checked(done.value, node)
                    stack.pop()
                    if not stack:
                        return result
                    continue
                if bound:
                    self._spend(1)
            except Error as error:
                error.place = error.place or self.source.place(node.at)
                raise
            if len(stack) > 2 * limits.NESTING:
                raise too_deep(self.source.place(node.at))
            stack.append((child, self._step(child, bound)))
            result = None

    def interval(self, node: Node) -> range:
        try:
            return self._range([self.term(end) for end in node.children])
        except Error as error:
            error.place = error.place or self.source.place(node.start)
            raise

    def seconds(self, amount: Node) -> Fraction:
        if not amount.tokens:
            raise InputError("this needs a unit: ms, s or min", self.source.place(amount.start))
        return _number(self.term(amount.children[0])) * durations.UNITS[amount.text]

    def _checked(self, f: Formula, node: Node) -> Formula:
        if f.depth > limits.NESTING:
            raise too_deep(self.source.place(node.at))
        limits.enforce(f.size, limits.FORMULA_SIZE, "the size of a formula after expansion")
        if f.op == "const" and f.sort in ("int", "real"):
            large = max(abs(f.value.numerator), f.value.denominator) >= _LARGEST
            limits.enforce(limits.DIGITS + large, limits.DIGITS, "the digits of a number")
        return f

    def _spend(self, steps: int) -> None:
        self._spent += steps
        limits.enforce(self._spent, limits.EXPANSION, "binder and macro expansion steps")

    def _step(self, node: Node, bound: _Bound) -> _Step:
        kind = node.kind
        if kind == "name" and node.text in bound:
            return bound[node.text]
        if kind == "number":
            limits.enforce(len(node.text), limits.DIGITS, "the digits of a number")
            return constant(Fraction(node.text))
        if kind == "truth":
            return constant(words.CONSTANTS[node.text])
        if kind == "binder":
            return (yield from self._binder(node, bound))
        if self._may_differ(node, bound):
            other = yield node.children[0].children[0], bound
            if other.sort != "bool":
                return make("!=", (yield Node("name", [node.tokens[0]]), bound), other)
            return make(node.text, other.eventually())
        args = []
        for child in _operands(node):
            args.append((yield child, bound))
        if kind in ("name", "call"):
            return (yield from self._call(node, tuple(args)))
        if kind == "chain":
            pairs = zip(node.tokens, args, args[1:], strict=False)
            return all_of([self._compare(token.text, a, b) for token, a, b in pairs])
        if kind == "member":
            if node.children[1].kind == "listed":
                return any_of([self._compare("=", args[0], value) for value in args[1:]])
            if args[1].op == args[2].op == "const" and make(">", *args[1:]).value:
                raise InputError(f"the range {args[1]}..{args[2]} is empty")
            return (args[1] <= args[0]) & (args[0] <= args[2])
        if kind == "bounded":
            amounts = node.children[-2].children
            within = self._window(node.text, amounts, args[: len(amounts)])
            return bounded(node.text, within, *args[len(amounts) :])
        if kind == "prime":
            self._spend(args[0].size - 1)
            return prime(args[0])
        return make("neg" if kind == "negative" else node.text, *args)

    def _window(self, op: str, amounts: Sequence[Node], ends: Sequence[Formula]) -> tuple[int, int]:
        """In steps. A unit after the second end serves both, as in `F[1..3 s]`."""
        if op == "X" and len(ends) == 2:
            raise InputError("`X` takes one number, as in X[3]; for a range write F[1..3]")
        if op in "FGUROHS" and len(ends) == 1:
            raise InputError(f"`{op}` takes a range, as in {op}[0..3]; X[3] is just 3 steps on")
        if not amounts[-1].tokens:
            if amounts[0].tokens:
                raise InputError("the first bound has a unit, so the second needs one too")
            span = self._range([ends[0], ends[-1]])
            return span.start, span.stop - 1
        units = [(amount if amount.tokens else amounts[-1]).text for amount in amounts]
        pairs = zip(ends, units, strict=True)
        steps = [durations.steps(_number(end), unit, self.period) for end, unit in pairs]
        return steps[0], steps[-1]

    def _may_differ(self, node: Node, bound: _Bound) -> bool:
        """`Y <> 3` parses as two operators, and only its types show that `Y` is a name."""
        return (
            node.kind == "apply"
            and node.text in words.PAST_PREFIXES
            and (node.text in self.names or node.text in bound)
            and node.children[0].kind == "apply"
            and self.source.text.startswith("<>", node.children[0].at)
        )

    @staticmethod
    def _compare(op: str, a: Formula, b: Formula) -> Formula:
        try:
            return make(op, a, b)
        except InputError as error:
            if a.op == "if" or b.op == "if":
                error.message += "; a branch of `if` that is a formula needs parentheses"
            raise

    @staticmethod
    def _range(ends: Sequence[Formula]) -> range:
        for end in ends:
            if end.op != "const" or end.sort != "int":
                raise InputError(f"type error: `{shown(end)}` must be a constant integer here")
        return range(ends[0].value, ends[1].value + 1)

    def _binder(self, node: Node, bound: _Bound) -> _Step:
        values, body = node.children
        listed = []
        for child in values.children:
            listed.append((yield child, bound))
        if values.kind == "interval":
            span = self._range(listed)
            if not span and not bound:  # `forall j in i + 1..N` rightly ends empty
                raise InputError(f"the range {span.start}..{span.stop - 1} is empty")
            self._spend(max(0, span.stop - span.start))
            listed = [constant(k) for k in span]
        parts, size = [], 0
        for value in listed:
            self._spend(len(bound) // 20)
            parts.append((yield body, {**bound, node.tokens[1].text: value}))
            size += parts[-1].size
            limits.enforce(size, limits.FORMULA_SIZE, "the size of a formula after expansion")
        return all_of(parts) if node.text == "forall" else any_of(parts)

    def _call(self, node: Node, args: tuple[Formula, ...]) -> _Step:
        name = node.text
        meaning = self.names.get(name)
        if isinstance(meaning, Macro):
            if len(args) != len(meaning.parameters):
                wanted = len(meaning.parameters)
                raise InputError(f"`{name}` takes {wanted} argument(s), not {len(args)}")
            if (name, args) not in self._expanded:
                bound = dict(zip(meaning.parameters, args, strict=True))
                caller, self.source = self.source, meaning.source  # where errors now point
                self._expanded[name, args] = yield meaning.body, bound
                self.source = caller
            return self._expanded[name, args]
        if args and name in BUILT_IN:
            if (len(args) == 1) != (is_unary := name in ("abs", "isnan")):
                wanted_text = "one argument" if is_unary else "two or more arguments"
                raise InputError(f"`{name}` takes {wanted_text}")
            if name == "isnan":
                if args[0].sort not in ("int", "real"):
                    raise InputError(f"type error: `isnan` needs a number, not `{shown(args[0])}`")
                return make("!=", args[0], args[0])
            return make(name, *args)
        if meaning is not None:
            if args:
                raise InputError(f"`{name}` takes no arguments")
            return meaning
        both = None if node.tokens[0].quoted else words.RUN_THEN_NAME.fullmatch(name)
        if self._implicit and both:
            raise InputError(
                f"`{name}` reads two ways: write `{both[1]} {both[2]}` for the operator, "
                f'or "{name}" in quotes for a name'
            )
        if self._implicit and not args:
            return variable(name)
        hint = suggest(name, [*self.names, *(BUILT_IN if args else ())])
        if both and both[2] in self.names:
            hint = f"; did you mean `{both[1]} {both[2]}`?"
        raise InputError(f"unknown name `{brief(name)}`{hint}")


def _number(term: Formula) -> Fraction:
    if term.op != "const" or term.sort not in ("int", "real"):
        raise InputError(f"type error: `{shown(term)}` must be a constant number here")
    return Fraction(term.value)


def _operands(node: Node) -> list[Node]:
    if node.kind == "member":
        return [node.children[0], *node.children[1].children]
    if node.kind == "bounded":
        *left, window, right = node.children
        return [*(amount.children[0] for amount in window.children), *left, right]
    if node.kind != "apply" or node.text not in ("&", "|"):
        return node.children
    # A long run of one connective is gathered at once, which keeps it linear.
    found, stack = [], [node]
    while stack:
        top = stack.pop()
        if top.kind == "apply" and top.text == node.text:
            stack.extend(reversed(top.children))
        else:
            found.append(top)
    return found


def read(
    text: str,
    variables: Mapping[str, object] | None,
    *,
    term: bool = False,
    period: Fraction | None = None,
) -> Formula:
    if not isinstance(text, str):
        raise InputError(f"a formula must be text, not {brief(repr(text))}")
    limits.enforce(len(text), limits.FILE_BYTES, "the length of a text")
    scope = Scope(Source(text), implicit=variables is None, period=period)
    for name, domain in (variables or {}).items():
        scope.declare(name, domain)
    tree = _FORMULAS.parse(scope.source, declared=variables is not None)
    return scope.term(tree) if term else scope.formula(tree)


def parse(
    text: str,
    variables: Mapping[str, Domain] | None = None,
    *,
    period: float | Fraction | None = None,
) -> Formula:
    """Read a formula. With no `variables`, every name is Boolean. With a `period`, the seconds
    that one step takes, a bound may have a unit."""
    return read(text, variables, period=durations.period(period))
