"""What some logs cover between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from agcontracts.judging.judgements import PLAIN_PASS, Judgement, clause_rows, clauses_of
from ltl.errors import Error, InputError
from ltl.language.traces import html_table, text_table

_TABLED = 24  # tests, which is a screenful


@dataclass(frozen=True)
class JudgedLog:
    """`events` has, for each pair of tests whose events both happened, "apart" if each happened
    without the other at least once, and else "together"."""

    file: str
    _tests: tuple[tuple[str, Judgement], ...]
    events: tuple[tuple[str, str, str], ...]
    notes: tuple[str, ...] = ()

    @property
    def tests(self) -> dict[str, Judgement]:
        return dict(self._tests)


@dataclass(frozen=True)
class Coverage:
    """Tests by logs. Only a pass covers a test."""

    tests: tuple[str, ...]
    logs: tuple[JudgedLog, ...]

    @property
    def covered(self) -> tuple[str, ...]:
        passed = {n for log in self.logs for n, found in log._tests if found.verdict == "pass"}
        return tuple(name for name in self.tests if name in passed)

    def __str__(self) -> str:
        if len(self.tests) > _TABLED:
            return _in_brief(self)
        lines = [text_table(table(self)), f"covered: {len(self.covered)} of {len(self.tests)}"]
        for log in self.logs:
            for name, found in log._tests:
                if str(found) != f"pass: {PLAIN_PASS}":
                    lines.append(f"{log.file}, {name}: " + str(found).replace("\n", "\n  "))
            lines += [
                f"{log.file}: the events of {a} and {b} came {how}" for a, b, how in log.events
            ]
            lines += [f"note: {log.file}: {note}" for note in log.notes]
        for log in self.logs:
            # The tests of a campaign share their contract's clauses, which are listed once.
            if clauses := dict.fromkeys(c for _, found in log._tests for c in clauses_of(found)):
                lines += [
                    "",
                    *[f"{log.file}:"] * (len(self.logs) > 1),
                    text_table(clause_rows(clauses)),
                ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_table(table(self))

    def to_json(self) -> dict[str, Any]:
        logs = [
            {
                "file": log.file,
                "tests": {name: found.to_json() for name, found in log._tests},
                "events": [{"tests": [a, b], "came": how} for a, b, how in log.events],
                "notes": list(log.notes),
            }
            for log in self.logs
        ]
        return {"logs": logs, "covered": list(self.covered)}


class BadLogs(InputError):
    """Some logs cannot be judged. It reads as the first of the `errors`. `coverage` has the
    verdicts that they left, if any, with `inconclusive` in place of the others."""

    def __init__(self, errors: Sequence[Error], coverage: Coverage | None) -> None:
        super().__init__(errors[0].message, errors[0].place)
        self.errors, self.coverage = tuple(errors), coverage

    def __reduce__(self) -> tuple[Any, ...]:
        return BadLogs, (self.errors, self.coverage)


def _in_brief(coverage: Coverage) -> str:
    """Of many tests, what each log covers, each fault once, and the tests that no log covers."""
    lines, covered = [], set(coverage.covered)
    for log in coverage.logs:
        verdicts = Counter(sorted((found.verdict for found in log.tests.values()), reverse=True))
        lines.append(f"{log.file}: " + ", ".join(f"{n} {word}" for word, n in verdicts.items()))
        # The lists below tell of the tests that only wait for something, or missed it.
        telling = (j for j in log.tests.values() if j.verdict != "inconclusive" or j.clause is None)
        said = dict.fromkeys(str(j) for j in telling if j.verdict != "pass")
        lines += ["  " + text.replace("\n", "\n  ") for text in said]
        lines += [f"note: {log.file}: {note}" for note in log.notes]
    lines.append(f"covered: {len(covered)} of {len(coverage.tests)}")
    by_log = [log.tests for log in coverage.logs]
    unseen = {name for name in coverage.tests if all(_is_unseen(found[name]) for found in by_log)}
    others = set(coverage.tests) - covered - unseen
    for title, names in (("never exercised", unseen), ("exercised, but with no pass", others)):
        lines += [f"{title}:", *(f"  {n}" for n in coverage.tests if n in names)] * bool(names)
    return "\n".join(lines)


def _is_unseen(found: Judgement) -> bool:
    objective = [c for c in clauses_of(found) if c.kind == "objective"]
    return found.verdict != "pass" and (
        not clauses_of(found) or any(c.status != "kept" for c in objective)
    )


def table(coverage: Coverage) -> list[list[str]]:
    covered, verdicts = coverage.covered, [log.tests for log in coverage.logs]
    return [["test", *(log.file for log in coverage.logs), "covered"]] + [
        [name, *(found[name].verdict for found in verdicts), "yes" if name in covered else "no"]
        for name in coverage.tests
    ]
