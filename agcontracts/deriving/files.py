"""A derivation as a model file."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from itertools import groupby

from agcontracts.algebra import writing
from agcontracts.deriving.cases import ACROSS, AT, DECIDES, INSIDE
from agcontracts.deriving.derivation import APART, CAMPAIGN, Derivation
from agcontracts.deriving.limits import LIMIT
from agcontracts.deriving.memories import REMEMBERS
from agcontracts.deriving.situations import TEMPTS, WAITS
from agcontracts.deriving.variations import CORNER, DESPITE, END
from agcontracts.deriving.wording import Names
from ltl.errors import InputError
from ltl.language.words import spelled

_WIDTH = 100
_HEADINGS = {
    DECIDES: "where a condition decides",
    AT: "at a boundary",
    ACROSS: "just across a boundary",
    INSIDE: "away from a boundary",
    TEMPTS: "where going on as before is wrong, or is right",
    WAITS: "while the answer is awaited",
    CORNER: "at two boundaries at once, or at one where the answer must change",
    END: "at the ends of a range",
    APART: "with two promises kept, but never at once",
    DESPITE: "under conditions that should not matter",
    LIMIT: "at a limit of the assumptions",
    REMEMBERS: "where a cause has to be remembered",
}


def _comment(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def model_text(derivation: Derivation) -> str:
    """The contract, its tests by guarantee, and the campaign of them all."""
    contract, names = derivation.contract, [each.test.name for each in derivation.tests]
    scope = contract.variables.domains
    values = [word for domain in scope.values() if isinstance(domain, tuple) for word in domain]
    if CAMPAIGN in (*scope, *values, *(c.name for c in (contract, *contract.below))):
        raise InputError(f"duplicate name: the campaign is called `{CAMPAIGN}`; rename the other")
    title = Names([*scope, *values, *names]).fresh(contract.name or "unnamed")
    blocks = [writing.contract_file(replace(contract, name=title)).rstrip()]
    for (guarantee, kind), tests in groupby(derivation.tests, lambda t: (t.guarantee, t.kind)):
        lines = [_comment(f"{guarantee}: {_HEADINGS[kind]}")]
        for test, *_ in tests:
            head = f"test {spelled(test.name)} on {spelled(title)}"
            wanted = [f"  objective reached: {clause.formula}" for clause in test.objective]
            lines += [f"{head} {{", *wanted, "}"] if wanted else [f"{head} {{}}"]
        blocks.append("\n".join(lines))
    if derivation.unreachable:
        listed = map(_comment, map(str, derivation.unreachable))
        blocks.append("\n".join(["# No lawful trace reaches these.", *listed]))
    blocks += [_comment(f"note: {note}") for note in derivation.notes]
    members = ",\n".join(f"  {spelled(name)}" for name in names)
    blocks.append(f"campaign {CAMPAIGN} {{\n{members}\n}}")
    return "\n\n".join(blocks) + "\n"
