"""The type of a ROS message: how to decode it, and the signals within it.

Some arrays name their elements: a transform by its frames, a joint by the list of names beside it.
Such an element is a signal under its name, as `tf.transforms[base].transform.translation.x`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from operator import attrgetter
from typing import Any, NamedTuple

from agcontracts.signals.readers import bagfiles, compression
from agcontracts.signals.readers.bagfiles import Link
from agcontracts.signals.readers.selection import Selection, loose
from ltl.errors import InputError, brief

TIME = "builtin_interfaces/msg/Time"
ANY = "\0"  # stands for any element's name
# The elements that are signals without being asked for, by how many arrays lie around them.
# 36 is a covariance.
_ELEMENTS = (36, 4, 1)
_IDL_PARTS = re.compile(r"^={80}\nIDL: .*\n", re.MULTILINE)

Path = tuple[str | int, ...]
# The names in one message. For each field that has some: those of its elements, if it is an array,
# and the names within each element, or within the field itself.
Names = tuple[tuple[str, tuple[str, ...], tuple["Names", ...]], ...]


class Owner(NamedTuple):
    """`array[label]` holds the element that has this `name` in the message at hand."""

    array: str
    label: str
    name: str


class Field(NamedTuple):
    """A plain value in a message. `element` is the way to the named element that it is read from,
    and `clock` the way to the field with its time, with that field's type."""

    name: str
    path: Path = ()
    kind: str = ""
    owners: tuple[Owner, ...] = ()
    element: tuple[str, Path] = ("", ())
    clock: tuple[Path, str] | None = None


class _Member(NamedTuple):
    """Of a type. `size` is None unless it is an array, and 0 if that may have any length."""

    kind: str
    size: int | None


def value_at(value: Any, path: Path) -> Any:
    """None, where an array is too short."""
    for part in path:
        if isinstance(part, str):
            value = getattr(value, part)
        elif part < len(value):
            value = value[part]
        else:
            return None
    return value


def short(name: str) -> str:
    """A transform's name is `parent>child`, and its child alone mostly tells it from the others."""
    return name.rpartition(">")[2] or name


@cache
def _standard(typesys: Any) -> Any:
    return typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)


@lru_cache(maxsize=256)  # many topics have one type
def _store(link: Link, kind: str, typesys: Any) -> Any:
    if link.encoding not in ("cdr", "ros1"):
        raise InputError(f"only ROS messages are read, and it is in `{brief(link.encoding)}`")
    if not link.definition.strip():
        if link.encoding != "cdr" or kind not in _standard(typesys).fielddefs:
            raise InputError(f"the bag does not define `{link.kind}`, which is no standard message")
        return _standard(typesys)
    try:
        if link.language.endswith("idl"):
            texts = filter(str.strip, _IDL_PARTS.split(link.definition))
            types = {k: v for text in texts for k, v in typesys.get_types_from_idl(text).items()}
        else:
            types = typesys.get_types_from_msg(link.definition, kind)
        (store := typesys.get_typestore(typesys.Stores.EMPTY)).register(types)
        store.get_msgdef(kind)
    except Exception as error:  # rosbags has no one type for a definition that it cannot take
        cause = brief(error, 80)
        raise InputError(f"the definition of `{link.kind}` is not understood: {cause}") from None
    return store


class MessageType:
    """Raises `InputError`, with the reason, if messages of the link cannot be decoded.

    `clock` is the loosely spelt field that has a message's time.
    """

    def __init__(self, link: Link, wanted: Selection, clock: str) -> None:
        typesys = bagfiles.needed("rosbags.typesys", wanted.file)
        self.kind = link.kind if link.kind.count("/") != 1 else link.kind.replace("/", "/msg/")
        store = _store(link._replace(topic=""), self.kind, typesys)
        self._is_ros1, self._wanted, self._clock = link.encoding == "ros1", wanted, clock
        self._decode = store.deserialize_ros1 if self._is_ros1 else store.deserialize_cdr
        self._members = cache(partial(_members, store.fielddefs))
        self._namer, self._naming = cache(self._find_namer), cache(self._find_naming)
        self._asked = list(map(loose, wanted.signals.values()))
        self.frame_of = self._frames(self.kind)

    def decoded(self, raw: bytes) -> Any:
        # Only a bag's metadata says that messages are compressed, but no CDR starts like this.
        if raw[:4] == compression.ZSTD and not self._is_ros1:
            raw = compression.zstd(self._wanted.file).decompress(raw)
        return self._decode(raw, self.kind)

    def _frames(self, kind: str) -> Callable[[Any], str] | None:
        members = self._members(kind)
        header = self._members(members["header"].kind) if "header" in members else {}
        if header.get("frame_id") != ("string", None) or members["header"].size is not None:
            return None
        if members.get("child_frame_id") == ("string", None):
            return lambda m: f"{m.header.frame_id.lstrip('/')}>{m.child_frame_id.lstrip('/')}"
        return lambda m: str(m.header.frame_id.lstrip("/"))

    def _find_namer(self, kind: str, field: str) -> Callable[[Any], tuple[str, ...]] | None:
        """How to get the names of an array's elements from the message that holds it."""
        members = self._members(kind)
        if members[field].size is None:
            return None
        for beside in ("name", "names"):
            if field != beside and members.get(beside) == ("string", 0) and not members[field].size:
                return lambda m: tuple(getattr(m, beside))
        inner = self._members(members[field].kind)
        name_of = self._frames(members[field].kind) if "child_frame_id" in inner else None
        for own in ("name", "key"):
            if name_of is None and inner.get(own) == ("string", None):
                name_of = attrgetter(own)
        return None if name_of is None else lambda m: tuple(map(name_of, getattr(m, field)))

    def _find_naming(self, kind: str) -> list[tuple[str, str | None]]:
        """The fields that have names, each with its type if there are more names within."""
        found = []
        for field, (inner, size) in self._members(kind).items():
            has_more = bool(self._naming(inner))
            if self._namer(kind, field) or (has_more and size is None):
                found.append((field, inner if has_more else None))
        return found

    def names(self, message: Any, kind: str = "") -> Names:
        """The names of the elements in a message. Without a message, each is `ANY`."""
        found, kind = [], kind or self.kind
        for field, inner in self._naming(kind):
            namer, within = self._namer(kind, field), tuple[Names, ...]()
            own = () if namer is None else (ANY,) if message is None else namer(message)
            if inner:
                value = message and getattr(message, field)
                within = tuple(
                    self.names(m, inner) for m in (value if namer and message else [value])
                )
            found.append((field, own, within))
        return tuple(found)

    def fields(self, topic: str, names: Names, frame: str = "") -> Iterator[Field]:
        """The signals in a message that has these names; also under its `frame`, if given."""
        top = Field(topic.lstrip("/"), kind=self.kind)
        yield from self._fields(top, names)
        for label in self.labels(top.name, frame, True):
            name = f"{top.name}[{label}]"
            owners = (Owner(top.name, label, frame),)
            yield from self._fields(
                top._replace(name=name, owners=owners, element=(name, ())), names
            )

    def labels(self, array: str, name: str, must_be_asked: bool = False) -> list[str]:
        """What may stand in the brackets for an element. A number would be taken for a position."""
        unasked = ANY if must_be_asked else short(name)
        usable = (x for x in dict.fromkeys((short(name), name)) if x and not x.isdecimal())
        return [label for label in usable if label == unasked or self._is_asked(array, label)]

    def _is_asked(self, array: str, label: str) -> bool:
        start = loose(f"{array}[{label}]") + "_"
        return any((name + "_").startswith(start) for name in self._asked)

    def _fields(self, at: Field, names: Names) -> Iterator[Field]:
        if not (members := self._members(at.kind)):
            yield at._replace(kind="int8") if at.kind == "byte" and self._is_ros1 else at
            return
        clock = at.clock or self._clock_in(at.kind, at.path)
        known = {field: (own, within) for field, own, within in names}
        depth = min(sum(isinstance(part, int) for part in at.path), len(_ELEMENTS) - 1)
        for field, (kind, size) in members.items():
            own, within = known.get(field, ((), ()))
            here = at._replace(
                name=f"{at.name}.{field}", path=(*at.path, field), kind=kind, clock=clock
            )
            if size is None:
                yield from self._fields(here, within[0] if within else ())
                continue
            positions = [i for i in self._wanted.indices(_ELEMENTS[depth]) if i < size or not size]
            ways = [(i, str(i)) for i in positions]
            ways += [(i, x) for i, name in enumerate(own) for x in self.labels(here.name, name)]
            for i, label in ways:
                name, path = f"{here.name}[{label}]", (*here.path, i)
                j = 0 if own == (ANY,) else i
                owner = [Owner(here.name, label, each) for each in own[j : j + 1] if each]
                element = here.element if label.isdecimal() else (name, path)
                found = Field(name, path, kind, (*here.owners, *owner), element, clock)
                yield from self._fields(found, within[j] if j < len(within) else ())

    def _clock_in(self, kind: str, path: Path) -> tuple[Path, str] | None:
        """The outermost field outside any array whose name ends in the clock's."""
        ways: list[tuple[Path, str]] = [((), kind)]
        for way, each in ways:
            is_time = each == TIME or not (self._members(each) or each in ("string", "bool"))
            if is_time and f"_{loose('.'.join(map(str, way)))}".endswith(f"_{self._clock}"):
                return (*path, *way), each
            members = self._members(each).items()
            ways += [((*way, field), inner) for field, (inner, size) in members if size is None]
        return None


def _members(definitions: Any, kind: str) -> dict[str, _Member]:
    """A plain type has none."""
    found = {}
    for name, (node, detail) in definitions[kind][1] if kind in definitions else ():
        size = None
        if node.name in ("ARRAY", "SEQUENCE"):
            (_, detail), bound = detail
            size = bound if node.name == "ARRAY" else 0
        found[name] = _Member(detail if isinstance(detail, str) else detail[0], size)
    return found
