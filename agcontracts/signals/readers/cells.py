"""One cell of a log as a value of its variable, however people or spreadsheets spell it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from ltl import limits
from ltl.errors import InputError, brief, suggest
from ltl.language import domains
from ltl.language.domains import Domain, Value

_TRUTHS = {
    **dict.fromkeys(["true", "yes", "t", "y", "on"], True),
    **dict.fromkeys(["false", "no", "f", "n", "off"], False),
}
_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
_NAN = re.compile(r"[+-]?nan|-nan\(ind\)", re.IGNORECASE)
_RATIO = re.compile(r"[+-]?[0-9]+/0*[1-9][0-9]*")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_PRINTED = re.compile(
    r"""b'([^'\\]*)'|b"([^"\\]*)"|np\.(True|False)_|np\.(?:float|u?int)\d+\(([^()]*)\)"""
    r"""|np\.(?:str|bytes)_\(b?'([^'\\]*)'\)"""
)
_TWO_WAYS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def tidy(text: str) -> str:
    """Without spaces around it, the apostrophe that marks text in a spreadsheet, or what Python
    prints around bytes and NumPy's values."""
    text = unicodedata.normalize("NFKC", text).strip("\ufeff\u200b \t\r\n").strip()
    if text.startswith(("b'", 'b"', "np.")) and (found := _PRINTED.fullmatch(text)):
        return found[found.lastindex or 0]
    return text.removeprefix("'")


def is_nan(text: str) -> bool:
    return bool(_NAN.fullmatch(tidy(text)))


def folded(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", tidy(text).casefold())


def truth(text: str) -> bool | None:
    return _TRUTHS.get(text.casefold())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if the cells that can be read only one way agree on one."""
    marks = set()
    for text in map(tidy, cells):
        if _PLAIN.fullmatch(text) and not _TWO_WAYS.fullmatch(text):
            marks |= {mark for mark in ".," if mark in text}
    return marks.pop() if len(marks) == 1 else None


def _numbers(text: str, usual: str, known: str | None) -> list[Fraction]:
    """Every number that the text can mean."""
    text = text.replace("−", "-")
    limits.enforce(len(text), 4 * limits.DIGITS, "the length of a number")
    if two_ways := _TWO_WAYS.fullmatch(text):
        decimal, grouped = Fraction(text.replace(",", ".")), Fraction(text.replace(two_ways[1], ""))
        if two_ways[1] == (known or usual):
            return [decimal]
        return [grouped] if known else [decimal, grouped]
    if _PLAIN.fullmatch(text) or _RATIO.fullmatch(text):
        return [Fraction(text.replace(",", "."))]
    if groups := _GROUPED.fullmatch(text):
        return [Fraction(text.replace(groups[1], "").replace(",", "."))]
    return []


def value_of(raw: str, name: str, domain: Domain, usual: str, known: str | None) -> Value:
    """`known` is the file's decimal mark, if it shows one; `usual` is that of its kind of file."""
    if isinstance(domain, tuple) and raw in domain:
        return raw
    text = tidy(raw)
    if not text:
        raise InputError(f"the value of `{name}` is missing")
    readings: list[Value | None]
    if isinstance(domain, tuple):
        same = [word for word in domain if tidy(word) == text]
        readings = [*(same or (word for word in domain if folded(word) == folded(text)))]
    elif domain is bool and text.casefold() in _TRUTHS:
        return _TRUTHS[text.casefold()]
    else:
        numbers = _numbers(text, usual, known)
        readings = [bool(n) for n in numbers if n in (0, 1)]
        if domain is not bool:
            readings = [domains.coerced(domain, number) for number in numbers]
    found = [value for value in readings if value is not None]
    if len(found) == 1:
        return found[0]
    if found:
        fix = "" if isinstance(domain, tuple) else "; give the decimal mark with --decimal"
        raise InputError(f"`{brief(text)}` is ambiguous for `{name}`: it reads two ways{fix}")
    if domains.is_number(domain) and is_nan(text):
        raise InputError(f"`{name}` is missing, as the cell says `{text}`")
    hint = suggest(text, domain) if isinstance(domain, tuple) else ""
    hint += "; write true or false, yes or no, on or off, or 1 or 0" * (domain is bool)
    described = brief(domains.describe(domain))
    raise InputError(f"`{brief(text)}` is outside the domain {described} of `{name}`{hint}")
