"""The solutions of diagrams: counted exactly, listed or drawn."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from ltl.diagrams.bdd import Manager, Node

_FEW = 9  # the moves of two agents with three choices each
_REMEMBERED = 200_000  # nodes, which is some 50 MB


class Tally:
    """Counts solutions over some bits. The sets of moves at nearby positions share most of their
    nodes, so it remembers each node's count.

    `bits` gives each bit a mask, in the manager's order. A solution is the sum of the masks
    of its true bits.
    """

    def __init__(self, manager: Manager, bits: Mapping[str, int]) -> None:
        self._manager, self._masks = manager, list(bits.values())
        self._level = {bit: i for i, bit in enumerate(bits)}
        # Each entry: level, solutions from that level down, low entry, high entry.
        self._entries: dict[Node, Any] = {}

    def solutions(self, node: Node) -> Solutions:
        manager, entries, width = self._manager, self._entries, len(self._masks)
        if not 0 < len(entries) < _REMEMBERED:
            entries = self._entries = {manager.true: (width, 1), manager.false: (width, 0)}
        stack = [] if node in entries else [(node, *manager.branches(node))]
        while stack:
            inner, bit, low_node, high_node = stack[-1]
            if (low := entries.get(low_node)) is None:
                stack.append((low_node, *manager.branches(low_node)))
            elif (high := entries.get(high_node)) is None:
                stack.append((high_node, *manager.branches(high_node)))
            else:
                here = self._level[bit]
                count = (low[1] << low[0] - here - 1) + (high[1] << high[0] - here - 1)
                entries[inner] = (here, count, low, high)
                stack.pop()
        return Solutions(entries[node], self._masks)


class Solutions:
    """The solutions of one diagram, in rising order of their bits."""

    def __init__(self, root: Any, masks: Sequence[int]) -> None:
        self._root, self._masks = root, masks
        self.count: int = root[1] << root[0]

    def nth(self, rank: int) -> int:
        entry, solution = self._root, 0
        for level, mask in enumerate(self._masks):
            low, high = entry[2:] if entry[0] == level else (entry, entry)
            below = low[1] << low[0] - level - 1
            if rank < below:
                entry = low
            else:
                entry, rank, solution = high, rank - below, solution | mask
        return solution

    def rank(self, solution: int) -> int | None:
        """The inverse of `nth`. None for what is no solution."""
        entry, rank = self._root, 0
        for level, mask in enumerate(self._masks):
            low, high = entry[2:] if entry[0] == level else (entry, entry)
            if solution & mask:
                entry, rank = high, rank + (low[1] << low[0] - level - 1)
            else:
                entry = low
        return rank if entry[1] else None

    def ranks(self, most: int | None, seed: int | None = None) -> Sequence[int]:
        """All of them, or a sample of `most`, the first and the last among them. Without a `seed`
        it is always the same."""
        if most is None or self.count <= most:
            return range(self.count)
        return _sample(self.count, most, seed)

    def some(self, most: int | None) -> list[int]:
        return [self.nth(rank) for rank in self.ranks(most)]


@lru_cache(maxsize=4096)
def _sample(count: int, most: int, seed: int | None) -> tuple[int, ...]:
    ranks, chance = {0, count - 1}, random.Random(count if seed is None else seed)
    ranks.update(chance.randrange(count) for _ in range(most - 2))
    while seed is not None and len(ranks) < most:
        ranks.add(chance.randrange(count))
    return tuple(sorted(ranks))


class _Sample(Sequence[int]):
    """`some` solutions of each of several diagrams in turn, worked out only as they are read."""

    def __init__(self, parts: Sequence[Solutions], most: int | None, seed: int | None) -> None:
        self._parts = [(part, part.ranks(most, seed)) for part in parts]
        self._length = sum(len(ranks) for _, ranks in self._parts)
        self._listed: list[int] | None = None

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        if self._listed is None and isinstance(index, int) and 0 <= index < self._length:
            for part, ranks in self._parts:
                if index < len(ranks):
                    return part.nth(ranks[index])
                index -= len(ranks)
        return list(self)[index] if self._listed is None else self._listed[index]

    def __contains__(self, solution: Any) -> bool:
        if self._listed is not None:
            return solution in self._listed
        found = ((part.rank(solution), ranks) for part, ranks in self._parts)
        return any(rank is not None and rank in ranks for rank, ranks in found)

    def __iter__(self) -> Iterator[int]:
        if self._listed is None:
            self._listed = [part.nth(rank) for part, ranks in self._parts for rank in ranks]
        return iter(self._listed)


def sampled(parts: Sequence[Solutions], most: int | None, seed: int | None = None) -> Sequence[int]:
    """A few solutions are listed at once, which makes each later look at them cheaper."""
    sample = _Sample(parts, most, seed)
    return tuple(sample) if len(sample) <= _FEW else sample
