"""A game over `real` and `int` as a finite one, and the way between their moves.

Each player gets one finite variable in place of its share of each group of unbounded ones. It picks
an option by its number, and any number is a legal pick. Each comparison is a function of the picks.
So the finite game needs no rule to keep it honest, and any solver can take it as it is.

Only where two states are compared is there such a rule: the tester's options depend on the kind of
the last state. That kind is *hidden* behind the cell, and counts as the system's to pick.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from games.numbers.drawing import Draw
from games.numbers.options import Option, Options, Values, is_step, looking_back
from games.spec import FIELDS, PICK, Condition
from ltl.arithmetic.atoms import comparisons, cuts_in, over_cuts
from ltl.arithmetic.cells import Cell, TooManyCells
from ltl.arithmetic.linear import Cut, Key, keys_of
from ltl.language import domains
from ltl.language.domains import Domain
from ltl.language.formula import (
    FALSE,
    TRUE,
    UNBOUNDED,
    Formula,
    all_of,
    any_of,
    prime,
    rewrite,
    variable,
    variables,
)
from ltl.language.operators import COMPARISONS
from ltl.language.traces import State
from ltl.runtime.deadline import Deadline

# The points that may be tried for one group: some seconds' work, or a fraction of one where the
# fixpoint on regions can take over.
_FAIR_POINTS, _STRICT_POINTS = 150_000, 20_000
_REMEMBERED = 50_000  # states, which keeps a long run to some tens of megabytes


class Unlisted(KeyError):
    """A comparison that the abstraction was not made for."""


def _among(pick: Formula, numbers: Iterable[int], count: int) -> Formula:
    """A pick past the last of `count` options is the last."""
    runs: list[list[int]] = []
    for n in sorted(numbers):
        if runs and runs[-1][1] == n - 1:
            runs[-1][1] = n
        else:
            runs.append([n, n])
    return any_of(
        pick.eq(low)
        if low == high < count - 1
        else all_of([pick >= low if low else TRUE, pick <= high if high < count - 1 else TRUE])
        for low, high in runs
    )


class _Group:
    def __init__(self, options: Options) -> None:
        self.options = options
        level: Sequence[Option] = [tuple(options.moves)]
        widths = []
        for _ in options.players:
            widths.append(max(map(len, level)))
            level = list({each for option in level for each in option})
        if options.primed:
            widths.append(max(map(len, options.kinds.values()), default=1))
        name = options.keys[0].name
        self.picks = [variable(f"{PICK}{name} {i}", range(n)) for i, n in enumerate(widths)]
        self._meanings: dict[Cut, Formula] = {}

    def meaning(self, cut: Cut) -> Formula:
        if cut not in self._meanings:
            options, step = self.options, is_step(cut)
            grid = options.steps if step else options.states
            place = grid.places.get(looking_back(cut) if step else cut.shifted(False))
            if place is None:
                raise Unlisted(cut)
            f = self._where(options.moves, 0, int(step), *place)
            self._meanings[cut] = prime(f) if any(k.later for k in keys_of(cut.form)) else f
        return self._meanings[cut]

    def _where(self, option: Sequence[Any], turn: int, part: int, row: int, most: int) -> Formula:
        if turn == len(self.options.players):
            return TRUE if option[part] and option[part][row] <= most else FALSE
        found: dict[Formula, list[int]] = {}
        for i, each in enumerate(option):
            found.setdefault(self._where(each, turn + 1, part, row, most), []).append(i)
        found.pop(FALSE, None)
        return any_of(
            all_of([_among(self.picks[turn], n, len(option)), f]) for f, n in found.items()
        )

    def _paths(self, option: Sequence[Any], turn: int) -> Iterator[tuple[Cell, list[Formula]]]:
        if turn == len(self.options.players):
            yield option[0], []
            return
        for i, each in enumerate(option):
            pick = _among(self.picks[turn], [i], len(option))
            yield from ((cell, [pick, *rest]) for cell, rest in self._paths(each, turn + 1))

    @cached_property
    def _cells(self) -> dict[Cell, Formula]:
        found: dict[Cell, list[Formula]] = {}
        for cell, picks in self._paths(self.options.moves, 0):
            found.setdefault(cell, []).append(all_of(picks))
        return {cell: any_of(ways) for cell, ways in found.items()}

    def _kinds(self) -> list[tuple[Formula, list[tuple[int, ...]]]]:
        return [
            (f, self.options.kinds[c]) for c, f in self._cells.items() if c in self.options.kinds
        ]

    def rule(self) -> Condition:
        """Which options the tester has, at first and after each kind of state."""
        move, count = self.picks[0], len(self.options.moves)
        steps = (
            (cell & _among(self.picks[-1], [i], len(kinds))) >> prime(_among(move, kind, count))
            for cell, kinds in self._kinds()
            for i, kind in enumerate(kinds)
        )
        return Condition(start=(_among(move, self.options.first, count),), steps=(all_of(steps),))

    def blurred(self) -> Formula:
        return any_of(cell for cell, kinds in self._kinds() if len(kinds) > 1)


def _grouped(
    names: Iterable[str], atoms: Sequence[Formula]
) -> list[tuple[set[str], list[Formula]]]:
    groups = {name: ({name}, list[Formula]()) for name in names}
    for atom in atoms:
        first, *others = (groups[name] for name in atom.variables if name in groups)
        for other in others:
            if not other[0] <= first[0]:
                first[0].update(other[0])
                first[1].extend(other[1])
                groups.update(dict.fromkeys(other[0], first))
        first[1].append(atom)
    return list({id(group): group for group in groups.values()}.values())


class Abstraction:
    """`players` maps each player, in the order of play, to its variables. `sides` are the
    clauses that each must keep, `aims` the tester's, and `observed` all else that is told apart.

    With no `depth`, a group stays unbounded if it compares two states or has too many cases.
    Of a finite game, this changes nothing.
    """

    def __init__(
        self,
        players: Mapping[str, Mapping[str, Domain]],
        sides: Sequence[Condition],
        aims: Iterable[Formula],
        observed: Iterable[Formula],
        depth: int | None,
        deadline: Deadline,
    ) -> None:
        self.depth, self._turns = depth, list(players)
        self._concrete = [list(owned) for owned in players.values()]
        keys = [
            [Key(n, False, d is int) for n, d in owned.items() if not domains.is_finite(d)]
            for owned in players.values()
        ]
        needed = dict.fromkeys(
            comparisons([*(f for side in sides for f in side.formulas()), *aims])
        )
        atoms = list(needed | dict.fromkeys(comparisons(observed)))
        most = _STRICT_POINTS if depth is None else _FAIR_POINTS
        self._groups: list[_Group] = []
        self._of: dict[str, _Group] = {}
        for names, own in _grouped((key.name for each in keys for key in each), atoms):
            cuts, seen = (cuts_in(f for f in own if (f in needed) == x) for x in (True, False))
            if depth is None and any(map(is_step, cuts)):
                continue
            shares = [[key for key in each if key.name in names] for each in keys]
            try:
                self._groups.append(
                    _Group(Options(shares, cuts, seen, sides, depth or 0, most, deadline))
                )
            except TooManyCells:
                if depth is not None:
                    raise
            else:
                self._of |= dict.fromkeys(names, self._groups[-1])
        primed = [group for group in self._groups if group.options.primed]
        self.hidden = variables(group.picks[-1] for group in primed)
        self.rule = sum((group.rule() for group in primed), Condition())
        self.blurred = any_of(group.blurred() for group in primed)  # where the kind matters
        self.players = {
            player: {name: d for name, d in owned.items() if name not in self._of}
            | variables(group.picks[turn] for group in self._groups)
            | (self.hidden if turn == len(players) - 1 else {})
            for turn, (player, owned) in enumerate(players.items())
        }
        self._samples: dict[State, State] = {}

    @property
    def is_trivial(self) -> bool:
        return not self._groups

    def fingerprint(self) -> list[Any]:
        """All that gives the picks their meaning, as plain data."""
        each = (group.options for group in self._groups)
        return [
            [
                [str(c.formula) for c in x.states.cuts + x.steps.cuts],
                x.moves,
                sorted(x.kinds.items()),
            ]
            for x in each
        ]

    def finite(self, f: Formula) -> Formula:
        """A formula over the picks. It raises Unlisted if it has a threshold of its own."""

        def meaning(cut: Cut) -> Formula:
            return self._of[min(keys_of(cut.form)).name].meaning(cut)

        def replaced(node: Formula) -> Formula | None:
            if not node.traits & UNBOUNDED:
                return node
            if node.op not in COMPARISONS:
                return None
            return node if self._of.keys().isdisjoint(node.variables) else over_cuts(node, meaning)

        return rewrite(f, replaced) if self._groups else f

    def condition(self, concrete: Condition) -> Condition:
        return Condition(*(tuple(map(self.finite, getattr(concrete, name))) for name in FIELDS))

    def read(self, last: Values | None, values: Values, upto: str = "system") -> State | None:
        """The values of the players `upto` one as the finite game has them. None for a round that
        it leaves out, since the round breaks a clause."""
        turns = self._turns.index(upto) + 1
        names = (name for each in self._concrete[:turns] for name in each)
        found = {name: values[name] for name in names if name in values and name not in self._of}
        for group in self._groups:
            if (path := group.options.read(last, values, turns)) is None:
                return None
            found.update(zip((pick.value[0] for pick in group.picks), path, strict=False))
        return State(found)

    def played(
        self,
        last: Values | None,
        picks: State,
        given: Values | None = None,
        draw: Draw | None = None,
    ) -> State:
        """Concrete values for a move or a state of the finite game, after the state `last`. Those
        that are `given` stay. The others are plain, or else those of a `draw`."""
        if not self._groups:
            return picks
        found = dict(picks)
        for group in self._groups:
            path = [found.pop(pick.value[0]) for pick in group.picks if pick.value[0] in picks]
            found |= group.options.played(last, path, given or {}, draw)
        names = (name for each in self._concrete[::-1] for name in each)
        return State({name: found[name] for name in names if name in found})

    def sample(self, state: State) -> State:
        """Some concrete state that a state of the finite game stands for."""
        if not self._groups:
            return state
        if state not in self._samples:
            if len(self._samples) > _REMEMBERED:
                self._samples.clear()
            self._samples[state] = self.played(None, state)
        return self._samples[state]

    def trace(self, states: Iterable[State]) -> list[State]:
        found: list[State] = []
        for state in states:
            found.append(self.played(found[-1] if found else None, state))
        return found
