"""Signals against time, with thresholds, triggers and violations.

The drawings stretch to any width, so their words are HTML beside them. They need no script,
which only adds the values under the pointer.
"""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from html import escape
from itertools import groupby, pairwise

from agcontracts.judging.judgements import Judgement, Marks, Overview, Signal
from agcontracts.judging.thresholds import thresholds
from agcontracts.reporting.scales import HEIGHT, Scale, ticks
from ltl.errors import brief
from ltl.language.formula import Formula, leaves, shown

# A plot takes up to 60 kB, so these keep a page to a few megabytes.
_FOR_ONE, _FOR_PAGE = 24, 100
_LANES = 30  # clauses above the signals, which must stay within reach of the eye
_LINES = 8  # thresholds on one plot; a binder can make hundreds
_NAME = 120  # characters of a term that names a plot
_LABEL_GAP = 150  # of HEIGHT: what one label on the vertical axis takes of a tall plot


@dataclass
class _Uses:
    """What the clauses have to do with one signal."""

    thresholds: dict[float, list[Formula]] = field(default_factory=dict)
    violations: set[int] = field(default_factory=set)


class Plotter:
    """Draws the judgements of one page, until the page is full."""

    def __init__(self) -> None:
        self._left = _FOR_PAGE

    def plots(self, found: Judgement, overview: Overview) -> str:
        chart, uses = _Chart(found, overview), _uses(overview.clauses)
        lanes = [marks for marks in overview.clauses if marks.triggers or marks.violations]
        lanes.sort(key=lambda marks: (marks.clause.name != found.clause, not marks.violations))
        signals = [signal for signal in overview.signals if signal.name in uses]
        blamed = _uses(marks for marks in overview.clauses if marks.clause.name == found.clause)
        signals.sort(key=lambda s: (s.name not in blamed, not uses[s.name].violations))
        drawn = signals[: min(_FOR_ONE, self._left)]
        self._left -= len(drawn)
        rows = [*map(chart.lane, lanes[:_LANES]), *(chart.plot(s, uses[s.name]) for s in drawn)]
        left_out = [s.name for s in signals[len(drawn) :]] + [m.clause.name for m in lanes[_LANES:]]
        if not left_out:
            return chart.around(rows)
        return (
            chart.around(rows) + f'<p class="quiet">No room for {escape(", ".join(left_out))}.</p>'
        )


def _uses(clauses: Iterable[Marks]) -> dict[str, _Uses]:
    found: dict[str, _Uses] = defaultdict(_Uses)
    for marks in clauses:
        for leaf in leaves(marks.clause.formula):
            found[leaf.value[0]].violations.update(marks.violations)
        for term, value, comparison in thresholds(marks.clause.formula):
            uses = found[term.value[0] if term.op == "var" else str(term)]
            uses.violations.update(marks.violations)
            uses.thresholds.setdefault(_near(value), []).append(comparison)
    return dict(found)


def _near(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


class _Chart:
    """Rows over one time axis. Across, a unit is a bucket."""

    def __init__(self, found: Judgement, overview: Overview) -> None:
        self._overview, self._span = overview, overview.length / overview.width
        self._ticks = ticks(overview.length, overview.period, overview.first)
        grid = "".join(f"M{step / overview.width:.6g} 0V{HEIGHT}" for step, _ in self._ticks)
        self._followed = max((marks.followed for marks in overview.clauses), default=0)
        self._ground = _path("grid", grid)  # below the signal, whose spike may be at the verdict
        if found.step is not None and found.verdict != "pass":
            self._ground += _path(
                "verdict", f"M{(found.step - overview.first) / overview.width:.6g} 0V{HEIGHT}"
            )

    def around(self, rows: Sequence[str]) -> str:
        if not rows:
            return ""
        length, width, period = self._overview[:3]
        body = "".join(rows)
        keys = {"trigger": "triggered", "violation": "violated", "threshold": "threshold"}
        keys |= {"verdict": "the verdict's step", "unjudged": "not judged: an assumption broke"}
        legend = "".join(
            f'<span class="sign {kind}">{words}</span>'
            for kind, words in keys.items()
            if f'<path class="{kind}"' in body
        )
        extent = f"{length:,} steps" + (f" of {float(period):.6g} s" if period else "")
        extent += f", drawn as the least and greatest of each {width:,}" * (width > 1)
        axis = "".join(
            f'<span style="left:{step / length:.2%}">{text}</span>' for step, text in self._ticks
        )
        return (
            f'<div class="legend">{legend}<span class="quiet">{extent}</span></div>'
            f'<div class="chart" tabindex="0" data-length="{length}" data-width="{width}" '
            f'data-period="{float(period or 0)}" data-first="{self._overview.first}">'
            f'{body}<div class="cursor"></div><div class="axis">'
            f'<div class="ticks">{axis}</div><span class="moment"></span></div></div>'
        )

    def _drawing(self, name: str, paths: str, followed: int) -> str:
        if followed < self._overview.length:
            start = f"{followed / self._overview.width:.6g}"
            paths = _path("unjudged", f"M{start} 0H{self._span:.6g}V{HEIGHT}H{start}z") + paths
        return (
            f'<svg role="img" aria-label="{escape(brief(name, _NAME))}" preserveAspectRatio="none" '
            f'viewBox="0 0 {self._span:.6g} {HEIGHT}">{self._ground}{paths}</svg>'
        )

    def lane(self, marks: Marks) -> str:
        middle = HEIGHT // 2 if marks.triggers else 0
        paths = _path("trigger", _bars(marks.triggers, 0, middle))
        paths += _path("violation", _bars(marks.violations, middle, HEIGHT))
        name = marks.clause.name
        return (
            f'<div class="lane"><div class="title"><span><span class="quiet">{marks.kind}</span> '
            f"{escape(name)}</span></div>{self._drawing(name, paths, marks.followed)}</div>"
        )

    def plot(self, signal: Signal, uses: _Uses) -> str:
        # A bucket has no value in a gap, at a NaN, or at the last step of a term with a prime.
        ranges = [(a, b) if a <= b else () for a, b in zip(signal.lows, signal.highs, strict=True)]
        values = [v for pair in ranges for v in pair]
        words = ("false", "true") if signal.domain is bool else signal.domain
        if isinstance(words, tuple):
            marked = [0.0, 1.0] if signal.domain is bool else sorted(set(values))
            scale, texts = Scale(marked), {v: words[int(v)] for v in marked}
        else:
            scale = Scale(values, [*uses.thresholds][:_LINES])
            marked = [*scale.thresholds, *([scale.most, scale.least] if scale.has_values else [])]
            texts = {v: scale.text(v) for v in {*marked, *values}}
        lines = "".join(f"M0 {scale.y(v)}H{self._span:.6g}" for v in scale.thresholds)
        paths = _path("shade", _bars(sorted(uses.violations), 0, HEIGHT)) + _path(
            "threshold", lines
        )
        paths += _path("signal", _outlines([tuple(map(scale.y, pair)) for pair in ranges]))
        read = [" … ".join(dict.fromkeys(texts[v] for v in pair)) or "no value" for pair in ranges]
        beyond = " and ".join(texts[v] for v in (-math.inf, math.inf) if v in texts)
        caption = _caption(uses, scale) + f'<span class="quiet">reaches {beyond}</span>' * bool(
            beyond
        )
        is_short = isinstance(words, tuple) and len(marked) <= 2
        return (
            f'<div class="plot{" short" * is_short}"><div class="title">'
            f'<span class="name">{escape(brief(signal.name, _NAME))}</span>{caption}'
            f'<span class="value"></span></div>{_labels(marked, texts, scale)}'
            f"{self._drawing(signal.name, paths, self._followed)}"
            f"<template>{escape(_packed(read), quote=False)}</template></div>"
        )


def _caption(uses: _Uses, scale: Scale) -> str:
    """The comparisons that a plot's thresholds come from."""
    drawn = {f for value in scale.thresholds for f in uses.thresholds[value]}
    every = list(dict.fromkeys(f for some in uses.thresholds.values() for f in some))
    texts = [shown(f) + " (off the plot)" * (f not in drawn) for f in every[:_LINES]]
    texts += [f"and {len(every) - _LINES} more"] * (len(every) > _LINES)
    return "".join(f"<code>{escape(text)}</code>" for text in texts)


def _path(kind: str, commands: str) -> str:
    return f'<path class="{kind}" d="{commands}"/>' if commands else ""


def _bars(buckets: Sequence[int], top: int, bottom: int) -> str:
    """A rectangle for each run of neighbours."""
    runs = (list(run) for _, run in groupby(enumerate(buckets), lambda at: at[1] - at[0]))
    return "".join(f"M{run[0][1]} {top}h{len(run)}V{bottom}h-{len(run)}z" for run in runs)


def _outlines(ranges: Sequence[tuple[int, ...]]) -> str:
    """One outline for each stretch of buckets that have values."""
    runs = (list(run) for full, run in groupby(enumerate(ranges), lambda at: bool(at[1])) if full)
    return "".join(_outline(run[0][0], [pair for _, pair in run]) for run in runs)


def _outline(start: int, ranges: Sequence[tuple[int, ...]]) -> str:
    """Along the least values and back along the greatest. Each holds for its whole bucket."""

    def stairs(heights: Sequence[int], sign: str) -> str:
        runs = [(y, len(list(run))) for y, run in groupby(heights)]
        rest = (f"v{y - old}h{sign}{n}" for (old, _), (y, n) in pairwise(runs))
        return f"{runs[0][0]}h{sign}{runs[0][1]}" + "".join(rest)

    lows, highs = zip(*ranges, strict=True)
    return f"M{start} {stairs(lows, '')}V{stairs(highs[::-1], '-')}z"


def _labels(values: Iterable[float], texts: dict[float, str], scale: Scale) -> str:
    """Of labels that would overlap, the first is kept."""
    kept: dict[int, float] = {}
    for value in values:
        if all(abs(scale.y(value) - y) >= _LABEL_GAP for y in kept):
            kept[scale.y(value)] = value
    spans = "".join(
        f'<span class="{"limit" * (v in scale.thresholds)}" style="top:{y / HEIGHT:.1%}" '
        f'title="{escape(texts[v])}">{escape(texts[v])}</span>'
        for y, v in kept.items()
    )
    return f'<div class="labels">{spans}</div>'


def _packed(texts: Sequence[str]) -> str:
    """A JSON list, with 0 for a text that repeats the one before."""
    changes = [0 if new == old else new for old, new in pairwise([None, *texts])]
    return json.dumps(changes, ensure_ascii=False, separators=(",", ":"))
