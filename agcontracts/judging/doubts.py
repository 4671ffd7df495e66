"""Why a timed log cannot decide a clause: the signal, the time and a remedy."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Collection, Sequence

from agcontracts.judging.evidence import NAN_ADVICE
from agcontracts.judging.letters import leaves_of
from agcontracts.judging.readings import Reading, Signals
from agcontracts.signals.clocks import STOPPED
from agcontracts.signals.options import SECOND
from agcontracts.signals.sampling import Signal
from agcontracts.signals.timed import TimedLog
from ltl.language.formula import Formula
from ltl.monitoring import bits

Seconds = Callable[[int], str]  # a time, as messages give it

_PERIODIC = 10  # even intervals, after which a signal is not one that is sent when it changes
_FINER = "record finer stamps, or leave out --time if each row is a step"


def silence(
    log: TimedLog,
    names: Collection[str],
    awaited: Collection[str],
    until: int | None,
    seconds: Seconds,
) -> tuple[str, str] | None:
    """The first silence that is too long and begins before a time, and what to do about it."""
    found = []
    for name in sorted(names):
        if (signal := log.signal(name)) is None:
            return f"`{log.signal_name(name)}` has no samples", "so the whole log is a gap"
        if name in awaited and signal.is_late:
            wait = f"{(signal.clock.first - signal.begin) / SECOND:.10g} s"
            what = f"`{signal.name}` has no value in the log's first {wait}"
            remedy = f"so judge from its first sample on, with {_start(signal)}"
            found.append((signal.begin, what, remedy))
        if (void := signal.first_void()) is not None:
            what = f"`{signal.name}` has no value at {seconds(void)}"
            found.append(
                (
                    void,
                    what,
                    "as its array is too short; choose other seconds with --start and --end",
                )
            )
        if gap := signal.gap():
            allowed = f"{signal.allowed / SECOND:.6g} s"
            remedy = f"a gap of more than the {allowed} that --max-gap allows; {_hold(signal)}"
            if (tick := signal.clock.resolution) >= gap[1] - gap[0]:
                remedy = f"as {_ticking(tick)}; {_FINER}"
            what = f"`{signal.name}` is silent from {seconds(gap[0])} to {seconds(gap[1])}"
            found.append((gap[0], what, remedy))
    first = min(found, default=None, key=lambda each: each[0])
    return first[1:] if first and (until is None or first[0] < until) else None


def cause(
    reading: Reading, letters: Sequence[Formula], step: int, signals: Signals, seconds: Seconds
) -> str:
    """What the plain reading lacked when it broke at a step: the last doubt up to there."""
    if signals.tick:
        when = seconds(reading.time(step))
        return f"{_ticking(signals.tick)}, which cannot resolve it at {when}; {_FINER}"
    found = []
    for letter in letters:
        pulses = reading.hidden(letter) if reading.hidden else 0
        for kind, column in (("void", reading.marks(letter, "void")), ("pulse", pulses)):
            found.append((True, (column & bits.first(step + 1)).bit_length() - 1, kind, letter))
        for kind in ("loose", "unsure"):
            last = (reading.marks(letter, kind) & bits.first(step + 1)).bit_length() - 1
            found.append((False, last, kind, letter))
    found = sorted((each for each in found if each[1] >= 0), key=lambda each: (each[1], each[0]))
    for _, at, kind, letter in reversed(found):
        if kind == "pulse":
            for signal in filter(None, map(reading.view.log.signal, letter.variables)):
                if (time := signal.nan_near(reading.time(at))) is not None:
                    return _is_nan(signal, seconds(time))
            names = " or ".join(f"`{reading.view.log.signal_name(n)}`" for n in letter.variables)
            near = seconds(reading.time(at))
            return f"a pulse of {names} falls between the steps near {near}; shorten the period"
        if text := _of_a_letter(reading, letter, at, seconds):
            return text
    names = ", ".join(
        dict.fromkeys(f"`{reading.view.log.signal_name(n)}`" for f in letters for n in f.variables)
    )
    return (
        f"at {seconds(reading.time(step))} it turns on what {names} did between two samples; "
        "record them more often, or shorten the period"
    )


def _ticking(tick: int) -> str:
    if tick == STOPPED:
        return "all samples have the same time"
    return f"the log's clock ticks only every {tick / SECOND:.6g} s"


def _hold(signal: Signal) -> str:
    return f"if it is sent only when it changes, give --hold {shlex.quote(signal.name)}"


def _start(signal: Signal) -> str:
    return f"--start {signal.clock.first / SECOND:.15g}"


def _is_nan(signal: Signal, when: str) -> str:
    remedy = f"{NAN_ADVICE}, or, if it stands for no sample, give --nan missing"
    return f"`{signal.name}` is NaN at {when}; {remedy}"


def _of_a_letter(reading: Reading, letter: Formula, step: int, seconds: Seconds) -> str | None:
    view = reading.view
    for name, primed in leaves_of(letter):
        at = min(step + (primed and reading.is_steps), len(view) - 1)
        (plain, doubts), signal = (
            view.known((name, False), at, at + 1, False, False),
            view.log.signal(name),
        )
        if signal is None:
            return f"`{view.log.signal_name(name)}` has no samples"
        if plain.values[0] != plain.values[0]:
            return _is_nan(signal, seconds(reading.time(at)))
        if doubts and doubts.inferred[0]:
            return _between(signal, reading.time(at), bool(doubts.overdue[0]), seconds)
    return None


def _between(signal: Signal, time: int, is_overdue: bool, seconds: Seconds) -> str:
    stamps, name = signal.clock.times, f"`{signal.name}`"
    count = stamps.position(time, "right")
    seen = signal.clock.intervals
    is_periodic = seen.links >= _PERIODIC and seen.longest < 1.5 * seen.shortest
    hold = "" if is_periodic else f", or, {_hold(signal)}"
    if not count:
        remedy = f"start its recording earlier, or give {_start(signal)}"
        return f"{name} has no sample before {seconds(stamps.at(0))}; {remedy}"
    if count == len(stamps):
        last = seconds(stamps.at(count - 1))
        return f"{name} has no sample after {last}; record it for longer{hold}"
    before, after = stamps.at(count - 1), stamps.at(count)
    if before == time:
        return f"{name} has several values at {seconds(time)}; record finer stamps"
    remedy = "record again" if is_overdue else "record it more often"
    what = "misses a sample" if is_overdue else "has no sample"
    return f"{name} {what} between {seconds(before)} and {seconds(after)}; {remedy}{hold}"
