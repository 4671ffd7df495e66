"""Typed formulas and terms: immutable, interned, and built without recursion."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from importlib import import_module
from typing import Any, NoReturn, TypeAlias, TypeVar

from ltl import limits
from ltl.errors import InputError, brief
from ltl.language import domains, operators, printer
from ltl.language.domains import Domain, Sort, Value

# What occurs anywhere inside a formula, as bits of `Formula.traits`.
FUTURE, PAST, PRIMED, UNBOUNDED, NONLINEAR, NAMED = 1, 2, 4, 8, 16, 32
TEMPORAL = FUTURE | PAST

Operand: TypeAlias = "Formula | Value | float"
T = TypeVar("T")


def _binary(op: str, reflected: bool = False) -> Callable[[Formula, Operand], Formula]:
    def method(self: Formula, other: Operand) -> Formula:
        if isinstance(other, bool) and op in operators.CONNECTIVES:
            not_a_slip(other)
        return make(op, other, self) if reflected else make(op, self, other)

    return method


class Formula:
    """A formula or a term. Make one with `parse`, or with `variable` and the operators.

    `==` is structural. `&`, `|`, `~`, `^` and `>>` are and, or, not, xor and implies; `<` and
    `+` and their kin build comparisons and sums; `eq` and `ne` build equations.
    """

    # Equal formulas are one object, so the inherited `==` and hash are structural and O(1).
    __slots__ = ("__weakref__", "args", "depth", "memo", "op", "size", "sort", "traits", "value")
    op: str
    args: tuple[Formula, ...]
    value: Any
    sort: Sort
    traits: int
    depth: int
    size: int
    memo: dict[str, Any]  # what has been derived from it, kept for just as long as it lives

    def __init__(self, *_: object) -> None:
        raise InputError("make a formula with ltl.parse or ltl.variable")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a formula is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_table, (table([self])[0],)

    def __bool__(self) -> NoReturn:
        raise InputError("a formula has no truth value: use & | ~ for `and`, `or` and `not`")

    def __str__(self) -> str:
        return printer.text(self)

    def __repr__(self) -> str:
        return f"<Formula {shown(self, 200)}>"

    def _repr_html_(self) -> str:
        return printer.html(self)

    @property
    def variables(self) -> dict[str, Domain]:
        """Each variable with its domain, in the form that `parse` takes."""
        return variables([self])

    def simplify(
        self, context: Formula | str | None = None, *, timeout: float | None = None
    ) -> Formula:
        """A shorter formula that agrees with this one on every trace that keeps `context`."""
        # Looked up by name: the solver is built on this module.
        simpler: Formula = import_module("ltl.deciding.simplify").simplify(self, context, timeout)
        return simpler

    def next(self, *, steps: int = 1) -> Formula:
        """`x'` of a term or a variable, and `X f` of any other formula; or `X[steps] f`."""
        if type(steps) is not int or steps < 0:
            raise InputError(f"`steps` is a whole number from 0 up, not {brief(repr(steps))}")
        if steps != 1:
            return bounded("X", (steps, steps), self)
        return prime(self) if self.sort != "bool" or self.op == "var" else make("X", self)

    def always(self, within: tuple[int, int] | None = None) -> Formula:
        return bounded("G", within, self)

    def eventually(self, within: tuple[int, int] | None = None) -> Formula:
        return bounded("F", within, self)

    def until(
        self, other: Operand, *, weak: bool = False, within: tuple[int, int] | None = None
    ) -> Formula:
        return bounded("W" if weak else "U", within, self, not_a_slip(other))

    def release(self, other: Operand, *, within: tuple[int, int] | None = None) -> Formula:
        return bounded("R", within, self, not_a_slip(other))

    def previous(self, *, weak: bool = False) -> Formula:
        return make("Z" if weak else "Y", self)

    def once(self, *, within: tuple[int, int] | None = None) -> Formula:
        return bounded("O", within, self)

    def historically(self, *, within: tuple[int, int] | None = None) -> Formula:
        return bounded("H", within, self)

    def since(self, other: Operand, *, within: tuple[int, int] | None = None) -> Formula:
        return bounded("S", within, self, not_a_slip(other))

    def trigger(self, other: Operand) -> Formula:
        return make("T", self, not_a_slip(other))

    def eq(self, other: Operand) -> Formula:
        return make("=", self, other)

    def ne(self, other: Operand) -> Formula:
        return make("!=", self, other)

    def __invert__(self) -> Formula:
        return make("!", self)

    __and__, __or__ = _binary("&"), _binary("|")
    __xor__, __rshift__ = _binary("xor"), _binary("->")
    __lt__, __le__ = _binary("<"), _binary("<=")
    __gt__, __ge__ = _binary(">"), _binary(">=")
    __add__, __radd__ = _binary("+"), _binary("+", reflected=True)
    __sub__, __rsub__ = _binary("-"), _binary("-", reflected=True)
    __mul__, __rmul__ = _binary("*"), _binary("*", reflected=True)
    __truediv__, __mod__ = _binary("/"), _binary("%")

    def __neg__(self) -> Formula:
        return make("neg", self)

    def __abs__(self) -> Formula:
        return make("abs", self)


def not_a_slip(operand: Operand) -> Operand:
    """`x == 3` is a Python bool, which would pass silently for a constant formula."""
    if isinstance(operand, bool):
        raise InputError(
            "a Python bool is not a formula: `==` and `!=` compare structure, so write "
            "x.eq(3) or x.ne(3); the constants are ltl.TRUE and ltl.FALSE"
        )
    return operand


_interned: weakref.WeakValueDictionary[Any, Formula] = weakref.WeakValueDictionary()
_interning = threading.RLock()


def _node(op: str, args: tuple[Formula, ...], value: Any, sort: Sort, traits: int = 0) -> Formula:
    # Ids, not children, make the key: the table must keep nothing alive.
    key = (op, value, sort, *map(id, args))
    with _interning:
        node = _interned.get(key)
        if node is None:
            depth, size = 0, 1
            for arg in args:
                traits |= arg.traits
                size += arg.size
                depth = max(depth, arg.depth)
            node = object.__new__(Formula)
            put = object.__setattr__
            put(node, "op", op)
            put(node, "args", args)
            put(node, "value", value)
            put(node, "sort", sort)
            put(node, "traits", traits)
            put(node, "depth", depth + 1)
            put(node, "size", min(size, 1 << 62))
            put(node, "memo", {})
            _interned[key] = node
        return node


def constant(value: Operand) -> Formula:
    if isinstance(value, Formula):
        return value
    if isinstance(value, bool):
        return _node("const", (), value, "bool")
    if isinstance(value, str):
        return _node("const", (), value, frozenset({value}))
    number = domains.coerced(float, value)
    if number is None:
        raise InputError(f"{brief(repr(value))} cannot be part of a formula")
    return _node("const", (), number, "int" if isinstance(number, int) else "real")


TRUE, FALSE = constant(True), constant(False)


def variable(name: str, domain: object = bool) -> Formula:
    """A variable over `bool`, a `range`, a tuple of words, `int`, or `float` (exact reals)."""
    if not isinstance(name, str) or not name or not name.isprintable():
        raise InputError(f"{brief(repr(name))} cannot name a variable")
    known = domains.checked(name, domain)
    traits = 0 if domains.is_finite(known) else UNBOUNDED
    return _node("var", (), (name, known), domains.sort_of(known), traits)


def make(op: str, *operands: Operand, value: Any = None) -> Formula:
    """Apply an operator, with its type check. Constant terms and comparisons are computed."""
    args = tuple([a if type(a) is Formula else constant(a) for a in operands])
    if op in ("=", "!=") and args[0].sort == args[1].sort == "bool":
        op = "<->" if op == "=" else "xor"
    elif op == "if" and args[1].sort == args[2].sort == "bool":
        return (args[0] & args[1]) | (~args[0] & args[2])
    sort = operators.result_sort(op, [a.sort for a in args], lambda i: shown(args[i]))
    if op in ("&", "|"):
        flat = tuple([b for a in args for b in (a.args if a.op == op else (a,))])
        return _node(op, flat, None, sort)
    if op in operators.CONNECTIVES:
        return _node(op, args, value, sort, NAMED if op == "named" else 0)
    if op in operators.FUTURE or op in operators.PAST:
        return _node(op, args, value, sort, FUTURE if op in operators.FUTURE else PAST)
    if op == "'":
        return _node(op, args, None, sort, PRIMED)
    return _arithmetic(op, args, sort)


def _arithmetic(op: str, args: tuple[Formula, ...], sort: Sort) -> Formula:
    last = args[-1]
    if op == "/":
        if last.op != "const" or last.value == 0:
            raise InputError("`/` needs a constant divisor other than 0")
        return make("*", args[0], 1 / Fraction(last.value))
    if op == "%":
        low, high = bounds(last)
        if low <= 0 <= high:
            raise InputError(f"the divisor `{shown(last)}` of `%` could be 0")
    if op == "if":
        if args[0].traits & TEMPORAL:
            raise InputError("type error: the condition of `if` in a term cannot be temporal")
        if args[0].op == "const":
            return args[1] if args[0].value else args[2]
    if all(a.op == "const" for a in args):
        return constant(operators.APPLY[op](*(a.value for a in args)))
    product = op in ("*", "%") and last.op != "const" and (op == "%" or args[0].op != "const")
    nonlinear = product and any(a.traits & UNBOUNDED for a in args)
    return _node(op, args, None, sort, NONLINEAR if nonlinear else 0)


def bounds(term: Formula) -> tuple[Any, Any]:
    """An interval that holds every value of a numeric term; infinite if a variable is."""
    if term.traits & UNBOUNDED:
        return float("-inf"), float("inf")
    found: dict[Formula, tuple[Any, Any]] = {}
    for node in walk([term], lambda n: n.args[1:] if n.op == "if" else n.args):
        parts = [found[a] for a in node.args if a.sort != "bool"]
        if node.op == "const":
            ends = [node.value]
        elif node.op == "var":
            ends = [node.value[1][0], node.value[1][-1]]
        elif node.op in ("'", "if", "min", "max"):
            ends = [end for part in parts for end in part]
        elif node.op == "%":
            ends = [0, parts[1][1] - 1 if parts[1][0] > 0 else parts[1][0] + 1]
        elif node.op in ("neg", "abs"):
            ends = [operators.APPLY[node.op](end) for end in parts[0]]
            ends += [0] if parts[0][0] < 0 < parts[0][1] else []
        else:
            ends = [operators.APPLY[node.op](a, b) for a in parts[0] for b in parts[1]]
        found[node] = min(ends), max(ends)
    return found[term]


def bounded(op: str, within: tuple[int, int] | None, *operands: Operand) -> Formula:
    """A temporal operator, over a window of steps if one is given. `X[n]` is `F[n..n]`."""
    if within is None:
        return make(op, *operands)
    if op != "X" and op + "[]" not in operators.WINDOWS:
        raise InputError(f"`{op}` takes no bounds; only F, G, U, R, O, H, S and X do")
    if not isinstance(within, tuple) or len(within) != 2:
        raise InputError("`within` is a pair of steps, such as (1, 3)")
    low, high = within
    if not (isinstance(low, int) and isinstance(high, int) and 0 <= low <= high):
        raise InputError(f"the range {low}..{high} of `{op}` is empty or starts below 0")
    limits.enforce(high, limits.BOUND, "the bound of a window, in steps")
    if op == "X":  # for the type error
        make(op, *operands)
    return make("F[]" if op == "X" else op + "[]", *operands, value=(int(low), int(high)))


def named(name: str, body: Formula) -> Formula:
    """The same formula, under the name by which cores report it."""
    return make("named", body, value=name)


def all_of(parts: Iterable[Formula]) -> Formula:
    kept = [p for p in parts if p is not TRUE]
    return make("&", *kept) if len(kept) > 1 else kept[0] if kept else TRUE


def any_of(parts: Iterable[Formula]) -> Formula:
    kept = [p for p in parts if p is not FALSE]
    return make("|", *kept) if len(kept) > 1 else kept[0] if kept else FALSE


def assignment(values: Mapping[str, Value], declared: Mapping[str, Domain]) -> Formula:
    """The predicate that gives each declared variable its value."""
    pairs = [(variable(n, declared[n]), v) for n, v in values.items() if n in declared]
    return all_of(x if v is True else ~x if v is False else x.eq(v) for x, v in pairs)


def prime(f: Formula) -> Formula:
    """The value one step later."""
    if f.traits & (TEMPORAL | PRIMED):
        if f.sort != "bool":
            raise InputError(f"`{shown(f)}` is primed already; write X before the comparison")
        return make("X", f)
    return rewrite(f, lambda node: make("'", node) if node.op == "var" else None)


def unprimed(f: Formula) -> Formula | None:
    """The same predicate one step earlier, if it reads the next state and nothing else."""
    if f.traits & (TEMPORAL | PRIMED) != PRIMED:
        return None
    if "unprimed" not in f.memo:
        is_mixed = any(n.op == "var" for n in walk([f], lambda n: () if n.op == "'" else n.args))
        f.memo["unprimed"] = (
            None if is_mixed else rewrite(f, lambda n: n.args[0] if n.op == "'" else None)
        )
    found: Formula | None = f.memo["unprimed"]
    return found


def unnamed(f: Formula) -> Formula:
    def bare(node: Formula, args: list[Formula]) -> Formula:
        return args[0] if node.op == "named" else rebuilt(node, args or node.args)

    return fold(f, bare, lambda n: n.args if n.traits & NAMED else ())


def rewrite(f: Formula, replace: Callable[[Formula], Formula | None]) -> Formula:
    """Replace each outermost subformula for which `replace` gives something."""
    done: dict[Formula, Formula] = {}

    def below(node: Formula) -> Sequence[Formula]:
        new = replace(node)
        if new is None:
            return node.args
        done[node] = new
        return ()

    for node in walk([f], below):
        if node not in done:
            done[node] = rebuilt(node, [done[a] for a in node.args])
    return done[f]


def rebuilt(node: Formula, args: Sequence[Formula]) -> Formula:
    if tuple(args) == node.args:
        return node
    return prime(args[0]) if node.op == "'" else make(node.op, *args, value=node.value)


def walk(
    roots: Iterable[Formula], below: Callable[[Formula], Sequence[Formula]] | None = None
) -> Iterator[Formula]:
    """Each distinct subformula once, operands first and left to right."""
    seen: set[Formula] = set()
    stack: list[tuple[Any, Iterator[Formula]]] = [(None, iter(roots))]
    while stack:
        for child in stack[-1][1]:
            if child not in seen:
                seen.add(child)
                children = child.args if below is None else below(child)
                if children:
                    stack.append((child, iter(children)))
                    break
                yield child
        else:
            node = stack.pop()[0]
            if node is not None:
                yield node


def fold(
    f: Formula,
    combine: Callable[[Formula, list[T]], T],
    below: Callable[[Formula], Sequence[Formula]] | None = None,
) -> T:
    """A value for the formula, from one for each subformula and those of its operands."""
    done: dict[Formula, T] = {}
    for node in walk([f], below):
        done[node] = combine(node, [done[a] for a in (below(node) if below else node.args)])
    return done[f]


def leaves(f: Formula) -> tuple[Formula, ...]:
    """The variable nodes of a formula, in order of appearance."""
    if "leaves" not in f.memo:
        f.memo["leaves"] = tuple(n for n in walk([f]) if n.op == "var")
    found: tuple[Formula, ...] = f.memo["leaves"]
    return found


def variables(formulas: Iterable[Formula]) -> dict[str, Domain]:
    found: dict[str, Domain] = {}
    for f in formulas:
        for leaf in leaves(f):
            name, domain = leaf.value
            if found.setdefault(name, domain) != domain:
                both = " and ".join(domains.describe(d) for d in (found[name], domain))
                raise InputError(f"`{name}` has two domains: {both}")
    return found


def shown(f: Formula, width: int = 60, period: Fraction | None = None) -> str:
    """The start of a formula's text, for a message."""
    return brief(printer.text(f, width + 1, period), width)


def table(roots: Sequence[Formula]) -> tuple[list[Any], list[int]]:
    """Formulas as flat rows that JSON can hold, and the row of each root."""
    index: dict[Formula, int] = {}
    rows: list[Any] = []
    for node in walk(roots):
        value = node.value
        if node.op == "var":
            value = [value[0], domains.to_json(value[1])]
        elif isinstance(value, Fraction):
            value = [value.numerator, value.denominator]
        index[node] = len(rows)
        rows.append([node.op, value, *(index[a] for a in node.args)])
    return rows, [index[root] for root in roots]


def from_table(rows: Sequence[Any]) -> list[Formula]:
    nodes: list[Formula] = []
    for op, value, *args in rows:
        if op == "var":
            nodes.append(variable(value[0], domains.from_json(value[1])))
        elif op == "const":
            nodes.append(constant(Fraction(*value) if isinstance(value, list) else value))
        else:
            value = tuple(value) if isinstance(value, list) else value
            nodes.append(make(op, *(nodes[i] for i in args), value=value))
    return nodes


def _from_table(rows: Sequence[Any]) -> Formula:
    return from_table(rows)[-1]
