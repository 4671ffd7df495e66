"""What came of a campaign, as users read it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

from agcontracts.running.runs import Run, different_moves
from agcontracts.values.contracts import TestData
from ltl.language.traces import html_table

_NAMED = 8  # tests in one line of the summary; the JSON and the report have them all


class Played(NamedTuple):
    """A run, the tests that it covered, and those in whose situation it failed."""

    run: Run
    test: TestData  # whose verdict the run has: in a tour, the bare contract
    covered: tuple[str, ...] = ()
    failed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """One test's verdict in a campaign. `run` is the position of the run that gave it."""

    verdict: str
    reason: str = ""
    run: int | None = None


@dataclass(frozen=True)
class CampaignRun:
    """The `runs` of a campaign, and the outcome of each of its `tests`. Only a pass covers a test.

    `rounds` counts all that were played, those in vain for a shorter fail included.
    """

    runs: tuple[Run, ...] = field(repr=False)
    _tests: tuple[tuple[str, Outcome], ...] = field(repr=False)
    rounds: int
    _played: tuple[TestData, ...] = field(default=(), repr=False, compare=False)  # by each run

    @property
    def tests(self) -> dict[str, Outcome]:
        return dict(self._tests)

    @property
    def covered(self) -> tuple[str, ...]:
        return tuple(name for name, outcome in self._tests if outcome.verdict == "pass")

    @property
    def fails(self) -> dict[str, Run]:
        """Each clause that the system broke, with the shortest run in which it did."""
        failing = [run for run in self.runs if run.verdict == "fail"]
        return {
            run.clause or "": min(
                (r for r in failing if r.clause == run.clause), key=lambda r: len(r.trace)
            )
            for run in failing
        }

    @property
    def verdict(self) -> str:
        """ "fail" if any run failed, "pass" if every test is covered, and else "inconclusive"."""
        return (
            "fail"
            if self.fails
            else "pass"
            if len(self.covered) == len(self._tests)
            else "inconclusive"
        )

    def __str__(self) -> str:
        blocks = [
            f"{headline(self, clause)}; the shortest:\n"
            + "\n".join(f"    {line}" for line in str(run).split("\n"))
            for clause, run in self.fails.items()
        ]
        return "\n".join([*blocks, *remarks(self), total(self)])

    def _repr_html_(self) -> str:
        fails = "".join(
            f"<b>{escape(headline(self, c))}</b>{r._repr_html_()}" for c, r in self.fails.items()
        )
        return f"<div><b>{escape(total(self))}</b>{fails}{html_table(table(self))}</div>"

    def to_json(self) -> dict[str, Any]:
        number = {id(run): i for i, run in enumerate(self.runs)}
        return {
            "verdict": self.verdict,
            "runs": [run.to_json() for run in self.runs],
            "covered": list(self.covered),
            "tests": {name: vars(outcome) for name, outcome in self._tests},
            "fails": {
                clause: {
                    "shortest": number[id(run)],
                    "runs": [
                        i
                        for i, r in enumerate(self.runs)
                        if (r.verdict, r.clause) == ("fail", clause)
                    ],
                    "tests": failed_by(self, clause),
                }
                for clause, run in self.fails.items()
            },
            "rounds": self.rounds,
            "different_moves": different_moves(self.runs),
        }


def tests_played(played: CampaignRun) -> tuple[TestData, ...]:
    return played._played


def failed_by(played: CampaignRun, clause: str) -> list[str]:
    """The tests in whose situations a clause broke."""
    failed = (
        (n, o.run) for n, o in played.tests.items() if o.verdict == "fail" and o.run is not None
    )
    return [name for name, run in failed if played.runs[run].clause == clause]


def by_interest(played: CampaignRun) -> list[int]:
    """The positions of the runs: the shortest fails, the others that did not pass, and the rest."""
    shortest, runs = set(map(id, played.fails.values())), played.runs
    return sorted(
        range(len(runs)), key=lambda i: (id(runs[i]) not in shortest, runs[i].verdict == "pass")
    )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _is_outright(run: Run) -> bool:
    """Whether a failed run broke its clause, and not only the chance to keep it with others."""
    named = run.clauses.get(run.clause or "")
    return named is None or (named.status, named.step) == ("broken", run.step)


def ending(run: Run) -> str:
    if run.verdict != "fail":
        return f"was {run.verdict}: {run.reason}"
    return f"broke {run.clause}" if _is_outright(run) else "left no way to keep the contract"


def headline(played: CampaignRun, clause: str) -> str:
    runs = [run for run in played.runs if (run.verdict, run.clause) == ("fail", clause)]
    ways = {"broke" if _is_outright(run) else "clashed with other clauses" for run in runs}
    names = failed_by(played, clause)
    where = f", at {_some(names)}" if names else ""
    return f"{clause} {' or '.join(sorted(ways))} in {_count(len(runs), 'run')}{where}"


def remarks(played: CampaignRun) -> list[str]:
    """The tests that were neither covered nor failed, by reason."""
    by_reason: dict[str, list[str]] = {}
    for name, outcome in played.tests.items():
        if outcome.verdict not in ("pass", "fail"):
            is_declined = outcome.reason.startswith("the system declined")
            by_reason.setdefault(
                "the system declined" if is_declined else outcome.reason, []
            ).append(name)
    return [
        f"{_count(len(names), 'test')} not covered, as {reason}\n    {_some(names)}"
        for reason, names in by_reason.items()
    ]


def total(played: CampaignRun) -> str:
    verdicts = Counter(run.verdict for run in played.runs)
    kinds = f" ({', '.join(f'{n} {v}' for v, n in verdicts.items())})" if verdicts else ""
    runs = f"{_count(len(played.runs), 'run')}{kinds} and {_count(played.rounds, 'round')}"
    moves = _count(different_moves(played.runs), "different move")
    return f"covered: {len(played.covered)} of {len(played.tests)}, in {runs}, with {moves}"


def table(played: CampaignRun) -> list[list[str]]:
    rows = (
        [name, o.verdict, "" if o.run is None else str(o.run + 1), o.reason * (o.verdict != "pass")]
        for name, o in played.tests.items()
    )
    return [["test", "verdict", "run", "reason"], *rows]
