"""One signal must not hold the values of different things, as where publishers share a topic."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from agcontracts.signals.errors import MisreadError
from agcontracts.signals.readers.messages import Field, MessageType, short
from agcontracts.signals.readers.selection import Selection
from ltl.errors import Place, brief

_FRAMES = 1000  # remembered for one topic; some publishers count their messages there


class Mixing:
    """Refuses a signal that is mixed. Where a log is only listed, it writes a notice instead."""

    def __init__(self, wanted: Selection) -> None:
        self._wanted = wanted
        self._signals: dict[str, str] = {}  # by key; names are matched loosely
        self._holders: dict[tuple[str, str], str] = {}  # the element under each label of an array
        # A topic's frames, the latest last, and whether a wanted signal names each.
        self._frames: dict[str, dict[str, bool]] = defaultdict(dict)
        self._unframed: dict[str, dict[str, Field]] = defaultdict(dict)  # by topic and key
        self._told: set[str] = set()

    def check(self, topic: str, key: str, field: Field) -> None:
        """A position, or a name, must mean the same element in every message."""
        other = self._signals.setdefault(key, field.name)
        if other != field.name and self._wanted.declared:
            message = f"`{self._wanted.signals.get(key, key)}` is ambiguous: it could be "
            raise MisreadError(message + f"`{other}` or `{field.name}`", Place(self._wanted.file))
        if not field.name.startswith(topic.lstrip("/") + "["):
            self._unframed[topic][key] = field
        for array, label, name in field.owners:
            if (first := self._holders.setdefault((array, label), name)) != name:
                self._wanted.mixed.add(key)
                better = first if short(first) == short(name) else short(first)
                example = field.name.replace(f"{array}[{label}]", f"{array}[{better}]", 1)
                what = f"`{array}[{label}]` is `{brief(first)}` in one message and `{brief(name)}`"
                self._refuse(array, f"{what} in another", example)

    def frame(self, topic: str, kind: MessageType, message: Any) -> str:
        """A message's frame, if a wanted signal names it. Frames that take turns are those of
        different publishers; one that only changes may be the same thing under a new name."""
        if kind.frame_of is None:
            return ""
        frame, seen = kind.frame_of(message), self._frames[topic]
        if not frame.strip(">"):
            return ""
        if frame != (latest := next(reversed(seen), "")):
            if frame in seen:
                self._check_turns(topic, frame, latest)
            elif len(seen) > _FRAMES:
                seen.clear()
            seen[frame] = (
                seen.pop(frame) if frame in seen else bool(kind.labels(topic, frame, True))
            )
        return frame if seen[frame] else ""

    def _check_turns(self, topic: str, frame: str, other: str) -> None:
        fields, bare = list(self._unframed[topic].values()), topic.lstrip("/")
        # A model that reads the frame tells the messages apart by itself.
        is_read = self._wanted.declared and any(f.name.endswith("frame_id") for f in fields)
        if fields and not is_read:
            label = frame if short(frame) == short(other) else short(frame)
            what = f"the frames `{brief(frame)}` and `{brief(other)}` take turns on `{topic}`"
            self._refuse(topic, what, fields[-1].name.replace(bare, f"{bare}[{label}]", 1))

    def _refuse(self, where: str, what: str, example: str) -> None:
        message = f"{what}; name the one that you mean, as in `{brief(example, 200)}`"
        if self._wanted.declared:
            raise MisreadError(message, Place(self._wanted.file))
        if where not in self._told:
            self._told.add(where)
            self._wanted.notices.append(message)
