"""Components as a model: loaded, or as a file to edit with each sentence as a comment."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from agcontracts.algebra import slips
from agcontracts.algebra.writing import declarations
from agcontracts.reading.expressions import QueryData
from agcontracts.reading.fret.components import Component
from agcontracts.reading.fret.formulas import FIRST
from agcontracts.reading.modelfile import ModelFile
from agcontracts.values.clauses import Variable
from ltl.language import words
from ltl.language.formula import Formula, rewrite, variable, walk
from ltl.language.printer import value_text
from ltl.language.words import spelled
from ltl.monitoring.conjuncts import LAST

_ENDS = {FIRST: ("FTP", "the first step"), LAST: ("LAST", "the last step of a log or a run")}


def _check_text(name: str) -> str:
    """Where names are declared, `FSM` cannot be `F SM`, and needs no quotes."""
    is_bare = words.RUN_THEN_NAME.fullmatch(name) and not words.RUN.fullmatch(name)
    return f"implementable({name if is_bare and name not in words.CONSTANTS else spelled(name)})"


def fill(model: ModelFile, components: Sequence[Component]) -> ModelFile:
    """An empty model with a contract and a check for each component. Each contract has its own
    variables; in a user's formula, a name means what it does where it first occurs."""
    names, declared = model.scope.names, dict[str, Variable]()
    for component in components:
        contract = model.named[component.contract.name] = component.contract
        query = _check_text(contract.name), "implementable", (contract,)
        model.checks.append(QueryData(*query, slips=slips.of(contract)))
        for v in contract.variables.each:
            if v.name not in names:
                declared[v.name] = v
                model.scope.declare(v.name, v.domain)
        names.update({name: f for name, f in component.lets.items() if name not in names})
    period = model.scope.period = components[0].contract.variables.period
    model.variables = replace(model.variables, each=tuple(declared.values()), period=period)
    return model


def model_text(component: Component) -> str:
    contract, lets = component.contract, dict(component.written_lets)
    taken = {*contract.variables.domains, *lets}
    title = contract.name
    while title in taken:
        title += "_"
    ends = {f: variable(name) for f, (name, _) in _ENDS.items() if name not in (*taken, title)}

    def text(f: Formula) -> str:
        return str(rewrite(f, ends.get))

    body, omitted = [], {omission.name: omission for omission in contract.omitted}
    for label, requirement, written in component.entries:
        lines = [f"# {requirement.sentence}"] if requirement.sentence else []
        if written is None:
            lines.append(omitted[f"{contract.name}.{label}"].written(contract.name))
        else:
            lines.append(f"{requirement.kind} {spelled(label)}: {text(written)}")
        body.append(textwrap.indent("\n".join(lines), "  "))
    every = [*lets.values(), *(e.written for e in component.entries if e.written is not None)]
    used = ends.keys() & walk(every)
    defined = [f"let {spelled(n)} = {f}  # {what}" for f, (n, what) in _ENDS.items() if f in used]
    defined += [f"let {spelled(name)} = {text(f)}" for name, f in lets.items()]
    period = contract.variables.period
    blocks = [
        "\n".join(f"# {notice}" for notice in contract.notices),
        f"period {value_text(period)} s" if period else "",
        declarations(sorted(contract.variables.each, key=lambda v: v.owner != "tester")),
        "\n".join(defined),
        f"contract {spelled(title)} {{\n" + "\n\n".join(body) + "\n}",
        f"check {_check_text(title)}",
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"
