"""What each player can bring about, for unbounded variables that are compared with one another.

An *outcome* is a cell of the comparisons. A player's *option* is the set of options that it leaves
the next player, and the last player's options are outcomes. Values with the same option are the
same move, so choosing among options is the same game (Rodríguez and Sánchez, "Boolean abstractions
for realizability modulo theories", 2023).

A comparison of two states makes the options depend on the last state. Its cell may not settle them:
then the cell has several *kinds*, and cuts from one more step back split it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from games.numbers.drawing import Draw, redrawn
from games.spec import Condition
from ltl.arithmetic.atoms import comparisons, cuts_in
from ltl.arithmetic.cells import Cell, Cylinder, Grid, TooManyCells, awkwardness
from ltl.arithmetic.linear import Cut, Key, Linear, Number, Point, definitions, keys_of
from ltl.deciding.smt import Solver
from ltl.language.formula import TRUE, Formula, all_of, prime, variables
from ltl.runtime.deadline import Deadline

Option: TypeAlias = tuple[Any, ...]
Values: TypeAlias = Mapping[str, Any]

_RULED_OUT = 0.5  # of the cost of a point, for one that is dropped on the way
_SOLVED = 100  # a point that the solver finds costs as much as so many others
_REMEMBERED = 20_000  # options of points that were played, which is a few megabytes


class Outcome(NamedTuple):
    state: Cell
    step: Cell  # empty in the first round
    breaks: tuple[bool, ...]  # each side, whatever other variables do


def is_step(cut: Cut) -> bool:
    return len({key.later for key in keys_of(cut.form)}) > 1


def looking_back(cut: Cut) -> Cut:
    """Here plain keys are the state that is being set, and marked ones the state before it."""
    turned = cut.excess.replaced(lambda key: Linear.of(key._replace(later=not key.later)))
    return Cut(turned.form, -turned.offset, cut.closed)


class _Rules:
    """Tells the rounds that break some one-step rules, whatever else happens in them."""

    def __init__(self, rules: Sequence[Formula], own: set[str], deadline: Deadline) -> None:
        rules = [f for f in rules if not own.isdisjoint(f.variables)]
        cuts = cuts_in(f for f in comparisons(rules) if not own.isdisjoint(f.variables))
        self._written = {looking_back(cut): cut for cut in cuts}
        self._grid, self._known = Grid(self._written), dict[Cell, bool]()
        given = [*rules, *definitions(cut.form for cut in cuts)]
        self._solver = Solver(variables(given), deadline)
        self._solver.require(self._solver.at(all_of(given), 0))
        self._is_open, self.is_idle = True, not rules
        self._flags: dict[tuple[Cut, bool], str] = {}
        for back, cut in self._written.items():
            for holds, f in ((True, cut.formula), (False, ~cut.formula)):
                self._flags[back, holds] = self._solver.flag(self._solver.at(f, 0))

    def broken(self, point: Point) -> bool:
        cell = self._grid.partial_cell(point)
        if cell not in self._known and self._is_open:
            flags = [self._flags[wall] for wall in self._grid.walls(cell)]
            self._known[cell] = not self._solver.solve(flags)
        return self._known.get(cell, False)

    def settle(self) -> None:
        """Ask no more: a cell that is new now follows a state that broke a clause already."""
        self._is_open = False


class Options:
    """`players` lists each player's variables, in the order of play.

    `sides` are their clauses. Where two states are compared, the rounds that
    those rule out are left out, and the `cuts` go back `depth` steps. The `observed` do not.
    """

    def __init__(
        self,
        players: Sequence[Sequence[Key]],
        cuts: Sequence[Cut],
        observed: Sequence[Cut],
        sides: Sequence[Condition],
        depth: int,
        most_points: int,
        deadline: Deadline,
    ) -> None:
        # Integers go first: a real is easy to project away, and its floor is not. Then come those
        # with a step, which rules out most of their values.
        stepping = {key for cut in cuts if is_step(cut) for key in keys_of(cut.form)}
        self.players = [sorted(x, key=lambda k: (not k.whole, k not in stepping)) for x in players]
        self.keys = keys = [key for player in self.players for key in player]
        self._deadline, self._left = deadline, float(most_points)
        self.steps = Grid(looking_back(cut) for cut in (*cuts, *observed) if is_step(cut))
        steps = [looking_back(cut) for cut in cuts if is_step(cut)]
        state = {cut.shifted(False) for cut in cuts if not is_step(cut)}
        self.primed = bool(self.steps.cuts)
        self._rules: list[list[_Rules]] = []
        for _ in range(depth if steps else 0):
            deadline.check()
            state |= _as_state(Cylinder([*state, *steps], keys).base)
            if len(state) * _SOLVED > most_points:
                raise self._too_many()
        state |= {cut.shifted(False) for cut in observed if not is_step(cut)}
        self.states = Grid(state)
        self._first = Cylinder(state, keys[len(self.players[0]) :])
        self._later = Cylinder([*state, *self.steps.cuts], keys) if self.primed else self._first
        if self.primed:
            own = {key.name for key in keys}
            parts = [(list(map(prime, side.invariants)), side.steps) for side in sides]
            self._rules = [[_Rules(part, own, deadline) for part in side] for side in parts]
        self._openings: dict[Option, list[Point]] = {}
        for point in self._listed(self._first.base, self.players[0], TRUE):
            if not self._is_futile(option := self._option(point, 1), 1, 0):
                self._openings.setdefault(option, []).append(point)
        self._origins: dict[Option, Point] = {}
        kinds = self._kinds(all_of(f for side in sides for f in side.invariants))
        self.moves = sorted({*self._openings, *self._origins}) or [self._option(point, 1)]
        self._numbers = numbers = {option: i for i, option in enumerate(self.moves)}
        self.first = sorted(numbers[option] for option in self._openings)
        self.kinds = {
            cell: sorted(tuple(numbers[option] for option in kind) for kind in found)
            for cell, found in kinds.items()
        }
        self._deadline, self._left = Deadline(), float("inf")
        self._played: dict[tuple[int, frozenset[Any]], Option] = {}
        for rules in (rules for side in self._rules for rules in side):
            rules.settle()

    def _too_many(self) -> TooManyCells:
        names = ", ".join(f"`{key.name}`" for key in self.keys)
        return TooManyCells(f"the comparisons of {names} have too many cases to list")

    def _listed(self, grid: Grid, keys: Sequence[Key], within: Formula) -> Iterator[Point]:
        for point in grid.points(keys, within, self._deadline) if keys else [{}]:
            self._deadline.check()
            self._left -= _SOLVED * (len(keys) > 1)
            if self._left < 0:
                raise self._too_many()
            yield point

    def _kinds(self, invariant: Formula) -> dict[Cell, set[Option]]:
        kinds: dict[Cell, set[Option]] = {}
        if self.primed:
            grid = Grid([*self.states.cuts, *_as_state(self._later.base)])
            if len(grid.cuts) * len(self.states.cuts) > self._left:
                raise self._too_many()
            for point in self._listed(grid, self.keys, invariant):
                if not any(rules[0].broken(point) for rules in self._rules):
                    kind = self._option(past := _as_past(point), 0)
                    kinds.setdefault(self.states.cell(point), set()).add(kind)
                    self._origins |= {move: past for move in kind if move not in self._origins}
        return kinds

    def _has_past(self, point: Point) -> bool:
        return self.primed and self.keys[0]._replace(later=True) in point

    def _ways(self, point: Point, turn: int) -> Iterable[Point]:
        """A point in each cell that a player can reach."""
        later = self._has_past(point)
        if turn == 0 and not later:
            return [each for points in self._openings.values() for each in points]
        cylinder, keys = self._later if later else self._first, self.players[turn]
        if not self.primed:
            return cylinder.extended(point, keys)
        own = [rules for rules in self._rules[turn][later::-1] if not rules.is_idle]

        def is_out(part: Point) -> bool:
            self._left -= _RULED_OUT
            return any(rules.broken(part) for rules in own)

        ways = list(cylinder.extended(point, keys, is_out))
        return ways or islice(cylinder.extended(point, keys), int(turn > 0))

    def _option(self, point: Point, turn: int) -> Option:
        """What is left once the players before `turn` have set their values."""
        if turn == len(self.players):
            self._left -= 1
            if self._left < 0:
                raise self._too_many()
            later = self._has_past(point)
            breaks = [any(r.broken(point) for r in side[: 1 + later]) for side in self._rules]
            step = self.steps.cell(point) if later else ()
            return Outcome(self.states.cell(point), step, tuple(breaks))
        found = sorted({self._option(each, turn + 1) for each in self._ways(point, turn)})
        if turn == 0:
            return tuple(option for option in found if not self._is_futile(option, 1, 0))
        # Where a player can only break its clauses, one way to do so stands for all.
        return tuple([x for x in found if not self._is_futile(x, turn + 1, turn)] or found[:1])

    def _is_futile(self, option: Option, turn: int, side: int) -> bool:
        """Whether all its outcomes break one player's clauses."""
        if turn < len(self.players):
            return self.primed and all(self._is_futile(x, turn + 1, side) for x in option)
        return self.primed and option[2][side]

    def _remembered(self, point: Point, turn: int) -> Option:
        key = turn, frozenset(point.items())
        if key not in self._played:
            if len(self._played) > _REMEMBERED:
                self._played.clear()
            self._played[key] = self._option(point, turn)
        return self._played[key]

    def _point(self, last: Values | None) -> dict[Key, Number]:
        return _as_past({key: last[key.name] for key in self.keys}) if last and self.primed else {}

    def read(self, last: Values | None, values: Values, turns: int) -> list[int] | None:
        """The choices that the first players have made, and after the last one the state's kind.
        None where the round was left out."""
        point, path = self._point(last), list[int]()
        among: Sequence[Option] = self.moves
        for turn, keys in enumerate(self.players[:turns], 1):
            point |= {key: values.get(key.name, 0) for key in keys}
            if (option := self._remembered(point, turn)) not in among:
                return None
            path.append(among.index(option))
            among = option
        if self.primed and turns == len(self.players):
            kinds = self.kinds.get(self.states.cell(point), [])
            if len(kinds) < 2:
                return [*path, 0]
            kind = tuple(map(self._numbers.get, self._remembered(self._point(values), 0)))
            return [*path, kinds.index(kind)]  # type: ignore[arg-type]
        return path

    def played(
        self, last: Values | None, path: Sequence[int], given: Values, draw: Draw | None
    ) -> dict[str, Number]:
        """Values that make these choices, for the players whose values are not `given`. They are
        plain ones, or else those of a `draw`. A move that cannot follow `last` is taken
        from a state that it can follow."""
        point: Point = self._point(last)
        among: Sequence[Option] = self.moves
        for turn, (keys, choice) in enumerate(zip(self.players, path, strict=False)):
            option = among = among[min(choice, len(among) - 1)]
            if all(key.name in given for key in keys):
                point = {**point, **{key: given[key.name] for key in keys}}
                continue
            if turn == 0 and not point and option in self._openings:
                ways = self._openings[option]
            else:
                ways = self._leading(point, turn, option) if point or turn else []
                ways = ways or self._leading(self._origins[option], turn, option)
            ways = sorted(ways, key=lambda way: sorted(map(awkwardness, way.values()))[::-1])
            point = ways[0]
            if draw is not None:
                point = self._drawn(draw.chance.choice(ways), turn, option, draw)
        return {key.name: point[key] for key in self.keys if key in point}

    def _leading(self, point: Point, turn: int, option: Option) -> list[Point]:
        return [w for w in self._ways(point, turn) if self._remembered(w, turn + 1) == option]

    def _drawn(self, point: Point, turn: int, option: Option, draw: Draw) -> Point:
        """The same move, with other values."""
        keys, cylinder = self.players[turn], self._later if self._has_past(point) else self._first
        cuts = cylinder.cuts_up_to(keys[-1])
        return redrawn(point, keys, cuts, lambda p: self._remembered(p, turn + 1) == option, draw)


def _as_past(point: Point) -> dict[Key, Number]:
    return {key._replace(later=True): value for key, value in point.items()}


def _as_state(grid: Grid) -> set[Cut]:
    return {cut.shifted(False) for cut in grid.cuts}
