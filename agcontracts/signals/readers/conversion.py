"""A column of cells as a variable's values. Plain numbers are read at once; the rest one by one."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from agcontracts.signals.columns import Array, Column
from agcontracts.signals.readers import cells as spellings
from agcontracts.signals.readers import decimals
from agcontracts.signals.readers.chunks import Cells, Marks, Texts, Typed
from ltl.errors import InputError
from ltl.language import domains
from ltl.language.domains import Domain

_INFINITE = re.compile(r"([+−-]?)(inf|infinity|∞)", re.IGNORECASE)
_NOTHING = re.compile(r"|[+-]?nan|-nan\(ind\)|na|#?n/a|null|none|<na>|nat", re.IGNORECASE)
_WHOLE = 2**53  # floats hold every integer below it


class Converted(NamedTuple):
    """`column` has a value only where `good`. A cell in `refused` is neither a value nor empty."""

    column: Column
    good: Array
    refused: dict[str, InputError]
    first_refused: tuple[int, InputError] | None


def is_nothing(text: str) -> bool:
    return bool(_NOTHING.fullmatch(spellings.tidy(text)))


def samples_of(
    cells: Cells, name: str, domain: Domain, marks: Marks, sparse: bool, keeps_nan: bool
) -> Converted:
    """As `converted`, but a whole number outside its range is refused and `good` as well."""
    found = converted(cells, name, domain, marks, sparse, keeps_nan)
    if not (found.first_refused and isinstance(domain, range)):
        return found
    column, good, *_ = converted(cells, name, int, marks, sparse, keeps_nan)
    return found._replace(column=Column(domain, column.values, column.written), good=good)


def converted(
    cells: Cells, name: str, domain: Domain, marks: Marks, sparse: bool, keeps_nan: bool = False
) -> Converted:
    """In a `sparse` column an empty cell is no sample, and no error. So is NaN, unless it is kept
    as a value of a number."""
    column, good = _plain(cells, domain, marks)
    keeps_nan &= domains.is_number(domain)
    if keeps_nan and isinstance(cells, Typed) and cells.values.dtype.kind == "f":
        good = good | (np.isnan(cells.values) & cells.present())
    # To see that the other cells are empty is far quicker than to sort them.
    if good.all() or (
        sparse and isinstance(cells, Texts) and (good | (cells.starts == cells.ends)).all()
    ):
        return Converted(column, good, {}, None)
    rest: Any = np.flatnonzero(~good) if good.any() else slice(None)
    if sparse and isinstance(cells, Typed):  # far quicker than spelling each NaN
        rest = np.flatnonzero(~good & cells.present() & (cells.values == cells.values))
    texts, codes = cells[rest].distinct()
    values, usable, refused = [], np.zeros(len(texts), bool), {}
    for i, text in enumerate(texts):
        value: Any = domains.default(domain) if isinstance(domain, tuple) else 0
        try:
            value, usable[i] = value_of(text, name, domain, marks), True
        except InputError as error:
            if keeps_nan and spellings.is_nan(text):
                value, usable[i] = math.nan, True
            elif not (sparse and is_nothing(text)):
                refused[text] = error
        values.append(value)
    others, first = Column.of(domain, values)[codes], None
    if refused:
        at = int(np.array([text in refused for text in texts])[codes].argmax())
        first = int(np.arange(len(cells))[rest][at]), refused[texts[codes[at]]]
    good[rest] = usable.all() or usable[codes]
    if isinstance(rest, slice):
        return Converted(others, good, refused, first)
    order = np.arange(len(cells))
    order[rest] = np.arange(len(others)) + len(cells)
    return Converted(Column.joined([column, others])[order], good, refused, first)


def value_of(text: str, name: str, domain: Domain, marks: Marks) -> Any:
    if domain is float and (infinite := _INFINITE.fullmatch(spellings.tidy(text))):
        return math.inf if infinite[1] in "+" else -math.inf
    return spellings.value_of(text, name, domain, *marks)


def _plain(cells: Cells, domain: Domain, marks: Marks) -> tuple[Column, Array]:
    """The values that need no closer look, and where they are."""
    is_words = isinstance(domain, tuple) or (domain is bool and isinstance(cells, Texts))
    if is_words or (isinstance(cells, Typed) and cells.values.dtype.kind not in "biuf"):
        blank = np.zeros(len(cells), Column.of(domain, []).values.dtype)
        return Column(domain, blank), np.zeros(len(cells), bool)
    if isinstance(cells, Texts):
        found = decimals.parsed(cells, marks.known or marks.usual)
        (values, written), good = found.floats(), found.plain
        if written is not None and domain is not float:
            good = good & ((written == b"") | ((found.exponent >= 0) & (domain is int)))
    else:
        values, written, good = _numbers(cells)
    if domain is bool:
        return Column(domain, values == 1), good & ((values == 0) | (values == 1))
    if domain is not float:
        good = good & (values == np.floor(values)) & np.isfinite(values)
    if isinstance(domain, range):
        low, high = (min(max(end, -_WHOLE), _WHOLE) for end in (domain.start - 1, domain.stop))
        good &= (values > low) & (values < high)
    return Column(domain, values, written), good


def _numbers(cells: Typed) -> tuple[Array, Array | None, Array]:
    raw = cells.values
    if raw.dtype.kind == "f":
        values = decimals.widened(raw)
        return values, None, cells.present() & ~np.isnan(values)
    values = raw.astype(float)
    large = np.abs(values) >= _WHOLE
    return values, np.where(large, raw.astype("S20"), b"") if large.any() else None, cells.present()
