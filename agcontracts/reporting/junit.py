"""JUnit XML for CI servers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple
from xml.etree import ElementTree

from agcontracts.judging.judgements import ClauseVerdict, clause_rows
from ltl.language.traces import text_table

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Case(NamedTuple):
    """`holds` is None for what is unknown, inconclusive or invalid, which JUnit calls an error."""

    name: str
    holds: bool | None
    text: str
    clauses: Sequence[ClauseVerdict] = ()


def _properties(clauses: Sequence[ClauseVerdict]) -> ElementTree.Element:
    element = ElementTree.Element("properties")
    for clause in clauses:
        for key, value in clause.to_json().items():
            if value is not None:
                ElementTree.SubElement(
                    element, "property", name=f"{clause.name}.{key}", value=str(value)
                )
    return element


def document(suite: str, cases: Sequence[Case], defines: Mapping[str, object] | None = None) -> str:
    """CI servers take cases of one name for one test, so names tell overridden constants apart.
    Jenkins reads the dots in a class name as packages, so the class is the model's bare name."""
    model = PurePath(suite).stem.replace(".", "_")
    settings = ", ".join(f"{name}={value}" for name, value in sorted((defines or {}).items()))
    variant = f" [{settings}]" if settings else ""
    seen: Counter[str] = Counter()
    counts = {
        "tests": str(len(cases)),
        "failures": str(sum(case.holds is False for case in cases)),
        "errors": str(sum(case.holds is None for case in cases)),
    }
    root = ElementTree.Element("testsuites", counts)
    parent = ElementTree.SubElement(root, "testsuite", counts, name=suite + variant)
    for case in cases:
        seen[case.name] += 1
        name = case.name + variant + (f" ({seen[case.name]})" if seen[case.name] > 1 else "")
        element = ElementTree.SubElement(parent, "testcase", classname=model, name=name)
        if case.clauses:
            element.append(_properties(case.clauses))
        if not case.holds:
            tag = "error" if case.holds is None else "failure"
            ElementTree.SubElement(element, tag, message=case.text.split("\n")[0]).text = case.text
        if case.clauses:
            table = text_table(clause_rows(case.clauses))
            said = f"{case.text}\n\n{table}" if case.holds else table
            ElementTree.SubElement(element, "system-out").text = said
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'
