"""Reports: one HTML file each, which asks for nothing from outside."""

from __future__ import annotations

import base64
import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from agcontracts.judging.coverage import Coverage, table
from agcontracts.judging.judgements import (
    Excerpt,
    Judgement,
    clause_rows,
    clauses_of,
    excerpt_of,
    overview_of,
    with_clauses,
)
from agcontracts.planning.plans import Plan, headline, remarks
from agcontracts.reporting import scenes, studies
from agcontracts.reporting.films import Film, film_of
from agcontracts.reporting.plots import Plotter
from agcontracts.running.runs import Run, Ticking, ticking_of, variety
from agcontracts.touring import outcomes
from agcontracts.touring.outcomes import CampaignRun
from ltl.deciding.answers import Answer, details
from ltl.errors import InputError
from ltl.language.formula import shown
from ltl.language.printer import value_text
from ltl.language.traces import Lasso, State

DETAILED = 20  # runs or logs that get a timeline; those that did not pass come first
_STATUS = {".": ("kept", ""), "?": ("pending", "·"), "x": ("broken", "✕")}
_COLORS = ("#2563eb", "#dc2626", "#16a34a", "#7c3aed", "#b45309", "#0891b2", "#db2777", "#4b5563")
_PLOTTED = 30  # steps: a timeline with fewer fits the page, and says more than a plot
_IDLE = ' class="idle"'  # on a clause that was never triggered
_FORMULA = 300  # characters of a clause in its table
_GRAPH_TESTS = 40  # more names than this overlap on the circle


class Pages:
    """A page is made without a scene that fails. If that is the user's, `failure` says why."""

    def __init__(self, file: str, constants: Mapping[str, Any], scene: scenes.Scene | None) -> None:
        self._file, self._constants, self._scene = file, constants, scene
        self.failure: InputError | None = None

    def _drawn(self, states: Sequence[State]) -> tuple[str, list[str]] | None:
        if self.failure or not (scene := self._scene or studies.scene_for(self._file)):
            return None
        try:
            return scenes.drawn(scene, states, self._constants)
        except InputError as error:
            self.failure = error if self._scene else None
            return None

    def _page(self, title: str, sections: Iterable[str]) -> str:
        style, script = (
            (Path(__file__).parent / f"page.{x}").read_text("utf-8") for x in ("css", "js")
        )
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        policy += f"script-src 'sha256-{digest}'"
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{style}</style>'
            f"</head><body><header><h1>{escape(title)}</h1>"
            f'<p class="quiet">{escape(self._file)}</p>'
            f"</header>{''.join(sections)}<script>{script}</script></body></html>\n"
        )

    def _player(
        self,
        excerpt: Excerpt,
        mark: int | None = None,
        loop: int | None = None,
        film: Film | None = None,
    ) -> str:
        """A scene over a timeline, both driven by one slider. With a `film`, the scene is drawn
        from a simulator's ticks."""
        start, states, clauses = excerpt
        if not states:
            return ""
        picture, drawn = "", self._drawn(film.ticks if film and self._scene else states)
        film = film if drawn and self._scene else None
        if drawn:
            box, frames = drawn
            tags = film.tags if film else [""] * len(frames)
            groups = "".join(
                f'<g class="frame"{tag}>{frame}</g>'
                for tag, frame in zip(tags, frames, strict=True)
            )
            picture = (
                f'<svg class="scene" role="img" aria-label="scene" viewBox="{box}">{groups}</svg>'
            )
        steps = range(start, start + len(states))
        at = (
            mark - start
            if mark in steps and mark is not None
            else 0
            if loop is not None
            else len(states) - 1
        )
        last, at = (len(film.ticks) - 1, film.at) if film else (len(states) - 1, at)

        def row(head: str, cells: Iterable[tuple[str, str]], tag: str = "td") -> str:
            body = "".join(
                f'<{tag} class="{kind}{" fault" * (step == mark)}">{escape(text)}</{tag}>'
                for step, (kind, text) in zip(steps, cells, strict=True)
            )
            return f'<tr><th scope="row">{head}</th>{body}</tr>'

        looping = [loop is not None and step >= loop for step in steps]
        rows = [
            row(
                "step",
                (("loop" * on, f"{s}{' ↻' * on}") for s, on in zip(steps, looping, strict=True)),
                "th",
            )
        ]
        for name in dict.fromkeys(name for state in states for name in state):
            texts = [value_text(state[name]) if name in state else "" for state in states]
            changed = [
                "changed" * (new != old) for old, new in zip(["", *texts], texts, strict=False)
            ]
            rows.append(row(escape(name), zip(changed, texts, strict=True)))
        for kind, name, letters in clauses:
            rows.append(
                row(
                    f'<span class="quiet">{kind}</span> {escape(name)}',
                    map(_STATUS.__getitem__, letters),
                )
            )
        legend = " ".join(f'<span class="key {kind}">{kind}</span>' for kind, _ in _STATUS.values())
        cut = f'<span class="quiet">steps before {start} are not shown</span>' if start > 0 else ""
        return (
            f'<div class="player" data-start="{start}">{picture}<div class="controls">'
            f'<button type="button">Play</button><input type="range" aria-label="step" min="0" '
            f'max="{last}" value="{at}"><output></output>'
            f"{legend * bool(clauses)}{cut}</div>"
            f'<div class="scroll"><table class="timeline">{"".join(rows)}</table></div></div>'
        )

    def _lasso(self, trace: Lasso | None) -> str:
        if trace is None:
            return ""
        return self._player(Excerpt(0, trace.states[:300]), loop=len(trace.prefix))

    def _judged(self, items: Sequence[tuple[str, Judgement]]) -> list[str]:
        sections, plotter = [], Plotter()
        for title, found in sorted(items, key=lambda item: item[1].verdict == "pass")[:DETAILED]:
            lines = Judgement.__str__(found).removeprefix(f"{found.verdict}: ").split("\n")
            if isinstance(found, Run) and found.robustness is not None:
                lines.append(f"robustness: {value_text(found.robustness)}")  # type: ignore[arg-type]
            body = _lines(lines) + self._evidence(found, plotter)
            sections.append(_section(f"{_badge(found.verdict)} {escape(title)}", body))
        if len(items) > DETAILED:
            sections.append(_lines([f"{len(items) - DETAILED} more are in the table only."]))
        return sections

    def _evidence(self, found: Judgement, plotter: Plotter) -> str:
        """A long trace is plotted, and a log's timeline is then folded away but for a fault."""
        overview, excerpt = overview_of(found), excerpt_of(found)
        if isinstance(found, Run) and found.ticks and (ticking := ticking_of(found)):
            return self._simulated(found, ticking, plotter)
        player = self._player(excerpt, found.step)
        if overview is None or overview.length < _PLOTTED:
            return player + _clause_table(found)
        plotted = _clause_table(found) + plotter.plots(found, overview)
        if isinstance(found, Run):  # its scene says most
            return player + plotted
        opened = " open" * (found.verdict in ("fail", "invalid"))
        steps = f"steps {excerpt.start:,} to {excerpt.start + len(excerpt.states) - 1:,}"
        return f"{plotted}<details{opened}><summary>{steps}, one by one</summary>{player}</details>"

    def _simulated(self, run: Run, ticking: Ticking, plotter: Plotter) -> str:
        """The rounds, and then the ticks as the requirements saw them."""
        film = film_of(run, excerpt_of(run), ticking.period)
        player, ticks = self._player(excerpt_of(run), run.step, film=film), ticking.judgement
        if ticks is None or (overview := overview_of(ticks)) is None:
            return player + _clause_table(run)
        rounds = with_clauses(run, clauses_of(run)[: -len(clauses_of(ticks)) or None])
        required = _clause_table(ticks) + plotter.plots(ticks, overview)
        return f"{player}{_clause_table(rounds)}<h3>The ticks, in real units</h3>{required}"

    def runs(self, test: str, runs: Sequence[Run]) -> str:
        rows = [
            [
                str(r.seed),
                _badge(r.verdict),
                *(escape("" if v is None else str(v)) for v in (r.clause, r.step, r.robustness)),
            ]
            for r in runs
        ]
        listed = _table(["seed", "verdict", "clause", "step", "robustness"], rows)
        summary = [_section("All runs", _lines([variety(runs)]) + listed)] if len(runs) > 1 else []
        timelines = self._judged([(f"seed {run.seed}", run) for run in runs])
        return self._page(f"Run of {test}", [*summary, *timelines])

    def campaign(self, name: str, played: CampaignRun) -> str:
        """The shortest fail of each clause comes first, and the tests that were covered last."""
        head, *body = outcomes.table(played)
        body.sort(key=lambda row: (row[1] != "fail", row[1] == "pass"))
        rows = [[escape(row[0]), _badge(row[1]), *map(escape, row[2:])] for row in body]
        shown = [(f"run {i + 1}", played.runs[i]) for i in outcomes.by_interest(played)]
        fails = len(played.fails)
        summary = _lines(outcomes.headline(played, clause) for clause in played.fails)
        sections = [
            _section(escape(outcomes.total(played)), summary),
            *self._judged(shown[:fails]),
            _section("All tests", _table(head, rows)),
            *self._judged(shown[fails : max(fails, DETAILED)]),
        ]
        return self._page(f"Run of {name}", sections)

    def checks(self, results: Sequence[tuple[str, Answer]]) -> str:
        sections = []
        for text, answer in results:
            word = {True: "holds", False: "fails", None: "unknown"}[answer.holds]
            body = _lines([answer.reason, *details(answer)])
            if answer.trace is not None:
                opened = " open" * (answer.holds is False)
                trace = self._lasso(answer.trace)
                body += f"<details{opened}><summary>trace</summary>{trace}</details>"
            sections.append(_section(f"{_badge(word)} <code>{escape(text)}</code>", body))
        held = sum(answer.holds is True for _, answer in results)
        return self._page(f"{held} of {len(results)} checks hold", sections)

    def plan(self, campaign: str, plan: Plan[Any]) -> str:
        sections = [_section(escape(headline(plan)), _conflict_graph(plan) + _lines(remarks(plan)))]
        for number, (run, trace) in enumerate(zip(plan.runs, plan.witnesses, strict=True), 1):
            sections.append(_section(f"Run {number}: {escape(', '.join(run))}", self._lasso(trace)))
        return self._page(f"Plan for {campaign}", sections)

    def coverage(self, name: str, coverage: Coverage) -> str:
        head, *body = table(coverage)
        rows = [[escape(row[0]), *map(_badge, row[1:-1]), row[-1]] for row in body]
        events = [
            f"{g.file}: the events of {a} and {b} came {how}"
            for g in coverage.logs
            for a, b, how in g.events
        ]
        notes = [f"note: {log.file}: {note}" for log in coverage.logs for note in log.notes]
        title = f"{len(coverage.covered)} of {len(coverage.tests)} tests covered"
        items = [
            (f"{test} on {log.file}", found)
            for log in coverage.logs
            for test, found in log.tests.items()
        ]
        summary = _section(title, _table(head, rows) + _lines([*notes, *events[:200]]))
        heading = "Coverage of" if len(coverage.tests) > 1 else "Verdicts on"
        return self._page(f"{heading} {name}", [summary, *self._judged(items)])


def _badge(word: str) -> str:
    return f'<span class="badge {word}">{word}</span>'


def _section(heading: str, body: str) -> str:
    return f"<section><h2>{heading}</h2>{body}</section>"


def _lines(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines if line)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The header is text, and the cells are HTML."""
    header = "".join(f"<th>{escape(cell)}</th>" for cell in head)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="scroll"><table class="list"><tr>{header}</tr>{body}</table></div>'


def _clause_table(found: Judgement) -> str:
    verdicts, overview = clauses_of(found), overview_of(found)
    if not verdicts or overview is None:
        return ""
    head, *rows = clause_rows(verdicts)
    lines = ["".join(f"<th>{word}</th>" for word in head)]
    for marks, (name, status, *rest) in zip(overview.clauses, rows, strict=True):
        text = shown(marks.clause.formula, _FORMULA, overview.period)
        lines.append(
            f'<td><span class="quiet">{marks.kind}</span> {escape(name)}<code>{escape(text)}</code>'
            f'</td><td><span class="key {status}">{status}</span></td>'
            + "".join(
                f'<td data-head="{word}"{_IDLE * (cell == "never")}>{cell}</td>'
                for word, cell in zip(head[2:], rest, strict=True)
            )
        )
    return f'<table class="list clauses"><tr>{"</tr><tr>".join(lines)}</tr></table>'


def _conflict_graph(plan: Plan[Any]) -> str:
    """Tests on a circle, coloured by run, with a line for each conflict that parts two runs."""
    run_of = {name: i for i, run in enumerate(plan.runs) for name in run}
    involved = {name for conflict in plan.conflicts for name in conflict.tests}
    names = [name for name in run_of if len(run_of) <= _GRAPH_TESTS or name in involved]
    if not names:
        return ""
    radius = max(90, 9 * len(names))
    spots = {
        name: (radius * math.cos(a), radius * math.sin(a))
        for name, a in ((n, math.pi + 2 * math.pi * k / len(names)) for k, n in enumerate(names))
    }
    parts = []
    for conflict in plan.conflicts:
        ends = [spots[name] for name in conflict.tests]
        x, y = (sum(end[i] for end in ends) / len(ends) for i in (0, 1))
        path = "".join(f"M{x:.0f} {y:.0f}L{a:.0f} {b:.0f}" for a, b in ends)
        parts.append(
            f'<path class="conflict" d="{path}"><title>{escape(str(conflict))}</title></path>'
        )
    for name, (x, y) in spots.items():
        side, color = "start" if x >= 0 else "end", _COLORS[run_of[name] % len(_COLORS)]
        parts.append(
            f'<circle cx="{x:.0f}" cy="{y:.0f}" r="11" fill="{color}"/>'
            f'<text class="number" x="{x:.0f}" y="{y:.0f}">{run_of[name] + 1}</text>'
            f'<text text-anchor="{side}" x="{x + math.copysign(16, x):.0f}" '
            f'y="{y * 1.06:.0f}">{escape(name)}</text>'
        )
    wide, high = radius + 30 + 8 * max(map(len, names)), radius * 1.06 + 20
    return (
        f'<svg class="graph" role="img" aria-label="conflict graph" width="{2 * wide}" '
        f'viewBox="{-wide} {-high:.0f} {2 * wide} {2 * high:.0f}">{"".join(parts)}</svg>'
        '<p class="quiet">Tests are numbered by their run. One conflict is drawn for each pair of '
        "runs; there may be more.</p>"
    )
