"""The games in which the tests of one contract are sought."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from agcontracts.algebra.roles import Roles
from agcontracts.synthesis.specs import detailed
from agcontracts.values.contracts import TestData
from games.charts import Chart
from games.memory import Memory
from games.sights import Sight, inherited_order, lookahead, sight, watching
from games.synthesis import synthesize
from ltl.diagrams import guarded
from ltl.language import domains
from ltl.language.formula import TRUE, Formula, unnamed, variables
from ltl.runtime.deadline import Deadline

_MOST_BITS = 10  # of memory in one game: they may multiply its diagrams by 2 to that power


def situation_of(test: TestData) -> Formula | None:
    """The p of a test that asks only `F p`, where a bounded stretch of a run shows p."""
    wanted = unnamed(test.wanted)
    if test.metric is not None or not (wanted is TRUE or wanted.op == "F"):
        return None
    situation = wanted if wanted is TRUE else wanted.args[0]
    return None if lookahead(situation) is None else situation


def _bits(memory: Memory) -> int:
    cells = variables(memory.resets).values()
    return sum((len(domains.members(domain)) - 1).bit_length() for domain in cells)


class Atlas:
    """A situation of one step needs nothing of a game, so each chart holds them all. The others
    need memory, and are dealt over as many charts as keeps each small."""

    def __init__(self, roles: Roles, situations: Sequence[Formula], deadline: Deadline) -> None:
        specs = detailed(roles, situations, deadline)
        self._spec, self.abstraction, self._deadline = specs.whole, specs.abstraction, deadline
        self._tester = list(self.abstraction.players["tester"])
        # None if no tester can keep the contract fair, whatever the objective.
        self.base = synthesize(self._spec, deadline, whole=True).filter
        self._plain: dict[Formula, Sight] = {}  # those that need no memory, and so fit any chart
        self._ordered = None if self.base is None else self.base.game

    def _sight(self, situation: Formula, memory: Memory) -> Sight:
        if situation in self._plain:
            return self._plain[situation]
        found = sight(self.abstraction.finite(situation), memory, self._tester)
        if not memory.resets:
            self._plain[situation] = found
        return found

    def pages(self, situations: Mapping[str, Formula]) -> list[list[str]]:
        """The situations that each chart holds."""
        plain, pages, memory = list[str](), list[list[str]](), Memory("seen")
        for name, written in situations.items():
            self._sight(written, alone := Memory("seen"))
            if not alone.resets:
                plain.append(name)
                continue
            before = _bits(memory)
            self._sight(written, memory)
            if not pages or _bits(memory) > max(before, _MOST_BITS):
                pages.append([])
                memory = alone
            pages[-1].append(name)
        return [[*plain, *page] for page in pages] or [plain]

    def chart(
        self, situations: Mapping[str, Formula], names: Iterable[str], avoided: Sequence[Formula]
    ) -> Chart:
        memory, finite = Memory("seen"), self.abstraction.finite
        sights = {name: self._sight(situations[name], memory) for name in names}
        spec = watching(self._spec, memory, list(map(finite, avoided)))
        if self._ordered is None:
            raise ValueError("a contract without a fair tester has no chart")
        with guarded(self._deadline):
            chart = Chart(spec, sights, inherited_order(self._ordered, spec), self._deadline)
        self._ordered = chart.game
        return chart
