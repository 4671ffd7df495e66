"""A second file that says what an export's variables are: another export, or a model."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from agcontracts.reading import documents
from agcontracts.reading.fret import records
from agcontracts.reading.fret.records import Records, Signal
from agcontracts.reading.modelfile import ModelFile
from ltl.errors import InputError, Place


def by_export(components: Collection[Records], text: str, file: str) -> None:
    """It may hold variables alone, and come from a project of another name."""
    document, place = documents.parsed(text, file), Place(file)
    listed = document if isinstance(document, dict) else {"variables": document}
    every = records.variable_records(listed, place)
    projects = {v.project for v in every}
    is_used = False
    for given in components:
        project = given.project if given.project in projects else ""
        own = [v for v in every if v.is_of(project, given.component)]
        given.names.written.update(v.name for v in own)
        _overlay(given, records.signals_of(own, given.names).items())
        is_used |= bool(own)
    if not is_used:
        names = ", ".join(dict.fromkeys(given.component for given in components))
        raise InputError(f"this file has no variables of {names}", place)


def by_model(components: Collection[Records], model: ModelFile) -> None:
    """Its variables, words, consts and lets serve every component."""
    signals = {name: Signal(meaning=f, is_optional=True) for name, f in model.meanings().items()}
    for v in model.variables.each:
        roles = {"output"} if v.owner == "system" else {"input"} if v.owner else set()
        signals[v.name] = Signal(roles, [v.domain], is_optional=True)
    for given in components:
        _overlay(given, signals.items())


def _overlay(given: Records, signals: Iterable[tuple[str, Signal]]) -> None:
    """What the second file says of a role or a type wins. Where it is silent, the first stands."""
    for name, new in signals:
        old = given.signals.get(name, Signal())
        if not (new.roles or new.meaning is not None):
            new = replace(new, roles=old.roles, assignments=old.assignments)
        if not (new.domains or new.strange):
            new = replace(new, domains=old.domains, signed=old.signed, strange=old.strange)
        given.signals[name] = new
