"""From the text of an export, and of a file that corrects its variables, to its components."""

from __future__ import annotations

from fractions import Fraction

from agcontracts.reading.fret import corrections, records
from agcontracts.reading.fret.components import Component, component
from agcontracts.reading.modelfile import ModelFile
from ltl.errors import Place
from ltl.runtime.deadline import Deadline


def is_export(file: str) -> bool:
    return file.lower().endswith(".json")


def read(
    text: str, file: str, period: Fraction | None, second: tuple[str, str] | None
) -> list[Component]:
    """`second` is the text and the name of the file with the variables. If that is a model, its
    period serves too."""
    found = records.components(text, file)
    if second and is_export(second[1]):
        corrections.by_export(found.values(), *second)
    elif second:
        model = ModelFile(*second, {}, Deadline(), period)
        corrections.by_model(found.values(), model)
        period = model.variables.period
    return [component(name, given, Place(file), period) for name, given in found.items()]
