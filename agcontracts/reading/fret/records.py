"""The records of an export, sorted by component, whatever else its JSON holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from agcontracts.reading import documents
from agcontracts.reading.fret.names import Names, words
from ltl.errors import InputError, Place
from ltl.language.domains import Domain
from ltl.language.formula import Formula

ROLES = {"input": "tester", "output": "system"}
# The past-time formula, in the order of trust. Only the last is Lustre.
_FORMULAS = ("ptExpanded", "pt", "CoCoSpecCode")
_INTEGER = re.compile(r"(unsigned )?integer|u?int(8|16|32|64)?")
_DOMAINS: dict[str, Domain] = {"boolean": bool, "bool": bool}
_DOMAINS |= dict.fromkeys(("double", "single", "real", "float"), float)


class Requirement(NamedTuple):
    """With no `formula`, `flaw` says why; with neither, it is only a heading."""

    id: str
    sentence: str
    formula: str = ""
    is_lustre: bool = False
    flaw: str = ""
    response: str = ""
    has_duration: bool = False

    @property
    def kind(self) -> str:
        return "assume" if "assumption" in self.id.lower() else "guarantee"


class VariableRecord(NamedTuple):
    project: str
    component: str
    name: str
    fields: Mapping[str, Any]

    def is_of(self, project: str, component: str) -> bool:
        """A component or a project that is not named stands for any."""
        return self.component in ("", component) and (self.project in ("", project) or not project)


@dataclass
class Signal:
    """All that the records of one variable say. More than one of anything is a contradiction."""

    roles: set[str] = field(default_factory=set)
    domains: list[Domain] = field(default_factory=list)
    signed: set[bool] = field(default_factory=set)
    assignments: set[str] = field(default_factory=set)
    strange: set[str] = field(default_factory=set)  # types that we do not have
    meaning: Formula | None = None  # of a const, a let or a word in a model
    is_optional: bool = False  # whether only the components that use it have it


@dataclass
class Records:
    """`is_unmapped` says that the export itself marks no variable as an input or an output."""

    project: str
    component: str
    requirements: list[Requirement]
    names: Names
    signals: dict[str, Signal]
    is_unmapped: bool


def _text(record: Mapping[str, Any], key: str) -> str:
    """A field as printable text on one line. Older exports mark parts in bold and italics."""
    value = record.get(key)
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, bool):
        return str(value).lower()
    text = re.sub(r"</?[bi]>", "", str(value)) if isinstance(value, str | int | float) else ""
    return "".join(c if c.isprintable() else "\ufffd" for c in " ".join(text.split()))


def _listed(document: Any, key: str, place: Place) -> list[Mapping[str, Any]]:
    records = document.get(key) or []
    if not isinstance(records, list):
        raise InputError(f"this is not a FRET export: `{key}` is not a list", place)
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(
                f"this is not a FRET export: entry {number} of `{key}` is no record", place
            )
    return records


def _requirement(
    record: Mapping[str, Any], semantics: Mapping[str, Any], number: int
) -> Requirement:
    sentence = _text(record, "fulltext")
    after_satisfy = "".join(re.split(r"(?i)\bsatisfy\b", sentence, maxsplit=1)[1:])
    found = Requirement(
        _text(record, "reqid") or f"requirement_{number}",
        sentence,
        response=_text(semantics, "post_condition") or after_satisfy,
        has_duration=bool(_text(semantics, "duration")),
    )
    if _text(semantics, "probability") not in ("", "null"):
        return found._replace(flaw="it is about a probability")
    for key in _FORMULAS:
        if formula := _text(semantics, key):
            return found._replace(formula=formula, is_lustre=key == _FORMULAS[-1])
    says = found.sentence.strip('" ') or semantics
    return found._replace(flaw="FRET made no past-time formula of it" if says else "")


def _note(signal: Signal, record: Mapping[str, Any]) -> None:
    role, kind = _text(record, "idType").lower(), _text(record, "dataType").lower()
    signal.roles |= {role} - {""}
    domain = int if _INTEGER.fullmatch(kind) else _DOMAINS.get(kind)
    if domain is int:
        signal.signed.add(not kind.startswith("u"))
    if domain is None:
        signal.strange |= {kind} - {""}
    elif domain not in signal.domains:
        signal.domains.append(domain)
    if role in ("internal", "mode"):
        keys = ("modeRequirement", "assignment") if role == "mode" else ("assignment",)
        signal.assignments.update([*filter(None, (_text(record, key) for key in keys))][:1])


def components(text: str, file: str) -> dict[str, Records]:
    """By name. A name that two projects use begins with the project's."""
    document, place = documents.parsed(text, file), Place(file)
    document = {"requirements": document} if isinstance(document, list) else document
    listed = _listed(document, "requirements", place) if isinstance(document, dict) else []
    if not any("reqid" in record or "fulltext" in record for record in listed):
        raise InputError("this is not a FRET export: it has no requirements", place)
    found: dict[tuple[str, str], list[Requirement]] = {}
    strays: list[tuple[str, Requirement]] = []
    for number, record in enumerate(listed, 1):
        semantics = record["semantics"] if isinstance(record.get("semantics"), dict) else {}
        project, requirement = _text(record, "project"), _requirement(record, semantics, number)
        if name := _text(semantics, "component_name") or _text(semantics, "component"):
            found.setdefault((project, name), []).append(requirement)
        else:
            strays.append((project, requirement))
    if not found:
        raise InputError("FRET has made no formula of any requirement in this export", place)
    for project, requirement in strays:
        if requirement.formula:
            requirement = requirement._replace(formula="", flaw="it names no component")
        for key in _concerned(list(found), project, requirement.sentence):
            found[key].append(requirement)
    variables, counts = variable_records(document, place), Counter(name for _, name in found)
    return {
        name if counts[name] == 1 else f"{project}.{name}": _records(project, name, own, variables)
        for (project, name), own in found.items()
    }


def variable_records(document: Mapping[str, Any], place: Place) -> list[VariableRecord]:
    return [
        VariableRecord(
            _text(v, "project"), _text(v, "component_name"), _text(v, "variable_name"), v
        )
        for v in _listed(document, "variables", place)
        if _text(v, "variable_name") and v.get("modeldoc") is not True  # not a Simulink port
    ]


def _records(
    project: str, component: str, requirements: list[Requirement], every: Sequence[VariableRecord]
) -> Records:
    own = [v for v in every if v.is_of(project, component)]
    typed = (word for requirement in requirements for word in words(requirement.sentence))
    names = Names([*typed, *(v.name for v in own)])
    signals = signals_of(own, names)
    is_unmapped = not any(signal.roles & ROLES.keys() for signal in signals.values())
    return Records(project, component, requirements, names, signals, is_unmapped)


def signals_of(records: Iterable[VariableRecord], names: Names) -> dict[str, Signal]:
    found: dict[str, Signal] = {}
    for record in records:
        _note(found.setdefault(names(record.name), Signal()), record.fields)
    return found


def _concerned(
    keys: Sequence[tuple[str, str]], project: str, sentence: str
) -> list[tuple[str, str]]:
    """The components that a requirement without one may be about."""
    near = [key for key in keys if key[0] == project] or list(keys)
    subjects = re.findall(r"(\w+) shall\b", sentence, re.IGNORECASE)
    return [key for key in near if key[1] in subjects] or near
