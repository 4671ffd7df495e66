"""A requirement's duration. FRET's formulas drop its unit, so that is read from the sentence."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from agcontracts.reading.fret.names import QUOTED
from ltl.errors import InputError
from ltl.language import durations

_SECONDS = {
    r"microsec(ond)?s?": Fraction(1, 10**6),
    r"millisec(ond)?s?|ms": Fraction(1, 1000),
    r"sec(ond)?s?|s": Fraction(1),
    r"min(ute)?s?": Fraction(60),
    r"hours?": Fraction(3600),
}
UNIT = "|".join([*_SECONDS, "ticks?"])
_NUMBER = r"[0-9]{1,50}(?:\.[0-9]{1,50})?"
_TIMING = re.compile(
    rf"\b(?:within|for|after) (?P<text>(?P<amount>(?P<number>{_NUMBER})(?:e[+-]?[0-9]{{1,2}})?)"
    rf" ?(?P<unit>{UNIT}))\b",
    re.IGNORECASE | re.ASCII,
)
_OCCURRED = re.compile(rf"\boccurred ?\( ?({_NUMBER})")

Window = tuple[Fraction, Fraction]


class Duration(NamedTuple):
    """`number` stands for it in the formulas. `steps` is its length, in periods."""

    text: str
    number: Fraction
    steps: Fraction

    def is_end(self, bound: Fraction) -> bool:
        """Whether a window of the timing may end there: at its last step, or one from it."""
        return bound - self.number in (-1, 0, 1)

    def in_steps(self, window: Window) -> Window:
        """Such a window as FRET would have written it, had the duration been given in steps."""
        low, high = window
        return low and low - self.number + self.steps, high - self.number + self.steps


def _timing(sentence: str) -> re.Match[str] | None:
    return _TIMING.search(re.sub(QUOTED, "", sentence))


def stated(sentence: str) -> re.Match[str] | None:
    """Its duration, unless that is 0 or in ticks, with the groups `text` and `number`."""
    found = _timing(sentence)
    return found if found and Fraction(found["number"]) and found["unit"][0] not in "tT" else None


def duration_in(sentence: str, has_one: bool, period: Fraction | None) -> Duration | None:
    """None if its formula needs no change, or there is no period to change it by. `has_one` is
    whether FRET found a duration in it."""
    if period and has_one and not _timing(sentence):
        raise InputError("its text does not give the unit of its duration")
    if period is None or (found := stated(sentence)) is None:
        return None
    unit = next(s for word, s in _SECONDS.items() if re.fullmatch(word, found["unit"].lower()))
    steps = Fraction(found["amount"]) * unit / period
    duration = Duration(found["text"], Fraction(found["number"]), steps)
    if steps.denominator > 1:
        step = durations.text(period)
        raise InputError(f"{duration.text} is not a whole number of periods of {step}")
    # The window of `occurred(n, p)` looks the same, and counts steps.
    if any(duration.is_end(Fraction(n)) for n in _OCCURRED.findall(sentence)):
        raise InputError(f"its formula does not tell its {duration.text} from its `occurred`")
    return duration
