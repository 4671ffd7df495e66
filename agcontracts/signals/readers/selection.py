"""Which columns of a log are wanted, and how their names are matched."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from agcontracts.signals.extent import Extent
from agcontracts.signals.options import LogFormat
from agcontracts.signals.readers import cells, timeunits
from ltl.errors import InputError, Place, brief, suggest
from ltl.language.domains import Domain

# The keys of the two columns that belong to no variable.
TIME, BY = "\0time", "\0by"
_UNIT = r"(?:_?[\[(]?(s|secs?|seconds|ms|millis|us|μs|micros|ns|nanos|min|minutes|hours)[\])]?)?"
_CLOCKS = "sim|simulation|elapsed|unix|epoch|utc|gps|log|wall|ros|game|rel|abs|date|sample|frame"
_LIKE_TIME = (  # the likeliest first
    re.compile(rf"%?(?:(?:{_CLOCKS})_?)?(?:time_?stamp|time|stamp){_UNIT}"),
    re.compile(rf"(?:t|ts|elapsed|clock|date|sec|secs|seconds){_UNIT}"),
    re.compile(r"frame(?:_?(?:id|no|number))?"),
)
_LISTED = 12  # signals named in a message


@lru_cache(maxsize=1 << 14)  # the signals of a large flight log
def _spellings(name: str) -> tuple[str, str, str]:
    folded = cells.folded(name)
    return cells.tidy(name), folded, re.sub(r"[./\[\]_]+", "_", folded.lstrip("/").rstrip("]"))


def loose(name: str) -> str:
    """`/imu.q[0]`, `imu.q.0` and `imu_q_0` are one name."""
    return _spellings(name)[2]


def time_like(headers: Sequence[str]) -> int | None:
    names = [_spellings(header)[1] for header in headers]
    return next((i for kind in _LIKE_TIME for i, n in enumerate(names) if kind.fullmatch(n)), None)


def hint(wanted: str, signals: Collection[str]) -> str:
    """A "did you mean" that knows fields: `z` suggests `position.z`."""
    ending = "_" + loose(wanted)
    fields = [s for s in signals if s.endswith("." + wanted)]
    fields = fields or [s for s in signals if "." in s and loose(s).endswith(ending)]
    if not fields:
        topic = [s for s in signals if "." in wanted and s.startswith(wanted.split(".")[0] + ".")]
        return suggest(wanted, topic or signals) or "."
    fields = [s for s in fields if "]." not in s] or fields  # without a topic's further instances
    names = [f"`{brief(s, 99)}`" for s in fields[:_LISTED]]
    names += [f"one of {len(fields) - _LISTED} more"] * (len(fields) > _LISTED)
    return f"; did you mean {' or '.join(filter(None, [', '.join(names[:-1]), names[-1]]))}?"


class Selection:
    """The wanted columns, each under a key: a variable, `TIME` or `BY`.

    A reader shows it the headers, and tells it what else it learns on the way.
    """

    def __init__(
        self,
        file: str,
        declared: Mapping[str, Domain],
        form: LogFormat,
        needed: Collection[str] | None = None,
    ) -> None:
        self.file, self.declared, self.form = file, declared, form
        self.path = file  # what to open, which for a compressed file is its unpacked copy
        self.needed = declared if needed is None else needed
        self.timed = form.time is not None
        self.own_columns = {k: n for k, n in ((TIME, form.time), (BY, form.by)) if n is not None}
        self.signals = {name: name for name in declared} | {n: s for s, n in form.columns.items()}
        self.seen: dict[str, None] = {}  # every header so far
        self.headers: dict[str, str] = {}  # by key
        self.units: list[str | None] = []  # of time, as the rows under the header give them
        self.members: dict[str, str] = {}  # with `by`, whose rows each variable reads
        self.mixed: set[str] = set()  # keys that held the values of different things
        self.notices: list[str] = []
        self.extent = Extent()  # of the whole log, whether or not the wanted signals get so far

    def indices(self, first: int) -> list[int]:
        """The elements of an array to offer: its first few, and any that a wanted name may mean."""
        numbers = (int(n) for s in self.signals.values() for n in re.findall(r"[0-9]{1,9}", s))
        return sorted({*range(first), *numbers})

    def stated_units(self) -> list[str]:
        """What the log gives as its unit of time, unless the user has named one."""
        in_header = timeunits.in_header(self.headers.get(TIME, ""))
        stated = () if self.form.time_unit else (*self.units, in_header)
        return list(dict.fromkeys(filter(None, stated)))

    def time_unit(self) -> str:
        """The unit that was given, else one that the log states, else seconds."""
        return next(filter(timeunits.known, self.stated_units()), self.form.time_unit or "s")

    def named(self, headers: Sequence[str]) -> int:
        """How many of the wanted columns a row would name, if it were the header."""
        return sum(map(bool, self._candidates(headers).values()))

    def _called(self, name: str, headers: Sequence[str]) -> tuple[list[int], list[int]]:
        tidy, folded, _ = _spellings(name)
        alike = [i for i, header in enumerate(headers) if _spellings(header)[1] == folded]
        return [i for i in alike if _spellings(headers[i])[0] == tidy], alike

    def _loosely(self, name: str, headers: Sequence[str]) -> list[int]:
        return [i for i, header in enumerate(headers) if loose(header) == loose(name)]

    def _candidates(self, headers: Sequence[str]) -> dict[str, list[int]]:
        """The columns that could be each key's: those mapped to it, else those named so."""
        found: dict[str, list[int]] = {}
        for key, header in self.own_columns.items():
            exact, alike = self._called(header, headers)
            found[key] = exact or alike
        if self.form.by is not None:
            return found | {n: self._field(self.signals[n], headers) for n in self.declared}
        for header, name in self.form.columns.items():
            exact, alike = self._called(header, headers)
            found.setdefault(name, []).extend(exact or alike or self._loosely(header, headers))
        taken = {i for key in found.keys() - self.own_columns.keys() for i in found[key]}
        for name in self.declared.keys() - found.keys():
            exact, alike = self._called(name, headers)
            alike = alike or (self._loosely(name, headers) if self.timed else [])
            own = [i for i in alike if i in exact or cells.tidy(headers[i]) not in self.declared]
            found[name] = [i for i in own if i not in taken]
        return {key: found[key] for key in (*self.own_columns, *self.declared)}

    def _field(self, signal: str, headers: Sequence[str]) -> list[int]:
        """The column that `ego.speed` ends in: spelt just so, or else the longest."""
        ends = [i for i, h in enumerate(headers) if loose(signal).endswith("_" + loose(h))]
        ends = [i for i in ends if signal.endswith("." + cells.tidy(headers[i]))] or ends
        longest = max((len(loose(headers[i])) for i in ends), default=0)
        return [i for i in ends if len(loose(headers[i])) == longest]

    def pick(self, headers: Sequence[str], line: int = 0, whole: bool = True) -> dict[str, int]:
        """Each key's column. Headers that are not the `whole` log's may lack all but the time."""
        found = self._candidates(headers)
        self.seen |= dict.fromkeys(map(cells.tidy, headers))
        for key, columns in found.items():
            if len(columns) > 1:
                raise self._ambiguous(key, headers, columns, line)
            is_due = key in self.own_columns or (key in self.needed and not self.form.by)
            if is_due and (whole or key == TIME) and not columns:
                spare = [cells.tidy(h) for i, h in enumerate(headers) if [i] not in found.values()]
                raise self.missing(key, spare, line)
        chosen = {key: columns[0] for key, columns in found.items() if columns}
        own = [i for key, i in chosen.items() if key in self.declared]
        if self.form.by is None and len(set(own)) < len(own):
            raise InputError("one column could be either of two variables", Place(self.file, line))
        like = None if self.timed else time_like(headers)
        # A variable that is called `t` or `clock` is more often a counter of the model's.
        if like is not None and (like not in own or "time" in loose(headers[like])):
            chosen[TIME] = like
        for key, i in chosen.items():
            self.headers[key] = cells.tidy(headers[i])
            if self.form.by is not None and key in self.declared:
                self.members[key] = loose(self.signals[key]).removesuffix("_" + loose(headers[i]))
        return chosen

    def _ambiguous(
        self, key: str, headers: Sequence[str], columns: list[int], line: int
    ) -> InputError:
        if not line:
            which = " and ".join(f"`{brief(headers[i], 99)}`" for i in columns)
        else:
            which = "columns " + " and ".join(str(i + 1) for i in columns)
        message = f"`{self.own_columns.get(key, key)}` is ambiguous: {which} have its name"
        message += f"; pick one with --column HEADER={key}" * (key in self.declared)
        return InputError(message, Place(self.file, line, line and columns[1] + 1))

    def missing(self, key: str, spare: Iterable[str], line: int = 0) -> InputError:
        wanted = self.own_columns[key] if key in self.own_columns else self.signals[key]
        is_signal = self.timed and key in self.declared
        message = f"no {'signal' if is_signal else 'column'} is called `{wanted}`"
        message += hint(wanted, list(spare))
        if wanted == key:
            message += f" Map one with --column {'SIGNAL' if is_signal else 'HEADER'}={key}"
        if is_signal:
            message += "." * (wanted == key) + " `agcontracts signals` lists them."
        return InputError(message, Place(self.file, line))
