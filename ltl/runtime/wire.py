"""Values as JSON, between this process and those that it starts.

Plain data goes as it is, with tuples as lists. So do formulas, rationals, any class with
`to_json()` and `from_json(data, deadline)`, and dataclasses, whose fields keep their types.
No file is ever read this way.
"""

import json
from dataclasses import fields
from fractions import Fraction
from importlib import import_module
from typing import Any

from ltl.language import domains
from ltl.language.formula import Formula, from_table, table
from ltl.runtime.deadline import Deadline

_KIND = "\0"  # no variable has this name, so no state has this key


def _tagged(kind: type, data: Any) -> dict[str, Any]:
    return {_KIND: [kind.__module__, kind.__name__, data]}


def _field(value: Any) -> Any:
    return _tagged(type(value), list(map(_field, value))) if isinstance(value, tuple) else value


def _packed(item: Any) -> dict[str, Any]:
    if isinstance(item, Formula):
        return _tagged(Formula, table([item])[0])
    if isinstance(item, Fraction):
        return _tagged(Fraction, [item.numerator, item.denominator])
    if isinstance(item, range | type):
        return _tagged(type, domains.to_json(item))
    if hasattr(item, "from_json"):
        return _tagged(type(item), item.to_json())
    return _tagged(type(item), [_field(getattr(item, f.name)) for f in fields(item) if f.init])


def dumps(value: Any) -> str:
    return json.dumps(value, default=_packed)


def loads(text: str, deadline: Deadline) -> Any:
    def unpacked(item: dict[str, Any]) -> Any:
        if _KIND not in item:
            return item
        module, name, data = item[_KIND]
        kind = getattr(import_module(module), name)
        if kind is Formula:
            return from_table(data)[-1]
        if kind is type:
            return domains.from_json(data)
        if kind is tuple:
            return tuple(data)
        return kind.from_json(data, deadline) if hasattr(kind, "from_json") else kind(*data)

    return json.loads(text, object_hook=unpacked)
