"""The commands that need no system: check, lint, plan, order, split and export."""

from __future__ import annotations

from dataclasses import replace

import ltl
from agcontracts import executors, files
from agcontracts.algebra import slips
from agcontracts.algebra.roles import roles_of
from agcontracts.api.campaigns import refinement_order
from agcontracts.api.contracts import Contract
from agcontracts.api.front import data_of
from agcontracts.api.models import model_text, value_of
from agcontracts.api.queries import Query
from agcontracts.api.tests import Test
from agcontracts.cli.context import Context, Outcome, about, exit_code, indented
from agcontracts.reading.expressions import SIGNATURES
from agcontracts.reporting import pictures
from agcontracts.reporting.junit import Case
from agcontracts.values.contracts import TestData
from ltl.deciding.answers import Answer, details
from ltl.errors import InputError
from ltl.runtime.deadline import is_interrupted

_WORDS = {True: "ok", False: "FAILED", None: "unknown"}


def _ask(query: Query, timeout: float | None, engine: str) -> Answer:
    return query.ask(timeout=timeout, engine=engine)


def _no_answer(query: Query, timeout: float, engine: str) -> Answer:
    cause = "interrupted" if is_interrupted() else f"timed out after {timeout:g} s"
    return Answer(None, f"{cause}, with no answer from the workers")


def _explained(text: str, answer: Answer, always: bool = False) -> str:
    """What holds is shown briefly, unless it was asked for by name or rests on a core."""
    lines = [answer.reason] if answer.reason and (always or answer.core or not answer.holds) else []
    lines += details(answer)
    if answer.trace is not None and (not answer.holds or always):
        lines.append(str(answer.trace))
    return "\n".join([f"{_WORDS[answer.holds]:8}{text}", *map(indented, lines)])


def _without(told: list[str], answer: Answer) -> Answer:
    """A notice is given once, and not again under each answer."""
    return replace(answer, notes=tuple(note for note in answer.notes if note not in told))


def check(context: Context) -> Outcome:
    args, model = context.args, context.model
    queries = [model.query(text, timeout=args.timeout) for text in args.queries or ()]
    queries = queries or list(model.checks)
    told = [slip for query in queries for slip in data_of(query).slips]
    asked = (x for query in queries for x in data_of(query).operands if isinstance(x, TestData))
    tests = map(Test, asked) if args.queries else model.tests.values()
    made = [n for test in tests for n in test.notes if n not in slips.of(data_of(test))]
    context.announce([*made, *told])
    with context.executor() as executor:
        jobs = [(query, args.timeout, args.engine) for query in queries]
        limit = args.timeout if args.scheduler else None  # only a cluster loses workers unnoticed
        answers = executors.each(executor, _ask, jobs, "checking", limit, _no_answer)
    results = [(query.text, answer) for query, answer in zip(queries, answers, strict=True)]
    context.reports(
        lambda pages: pages.checks(results), [Case(t, a.holds, str(a)) for t, a in results]
    )
    lines = [_explained(t, _without(told, a), always=bool(args.queries)) for t, a in results]
    held = sum(answer.holds is True for answer in answers)
    lines.append(f"{held} of {len(answers)} checks hold" if answers else "the file has no checks")
    data = {"checks": [{"query": text, **answer.to_json()} for text, answer in results]}
    return Outcome(exit_code(answer.holds for answer in answers), "\n".join(lines), data)


def lint(context: Context) -> Outcome:
    contracts = map(data_of, context.model.contracts.values())
    context.announce(notice for c in contracts for notice in slips.on_reading(c))
    found = context.model.lint(timeout=context.args.timeout)
    code = exit_code(None if finding.kind == "unknown" else False for finding in found)
    text = "\n".join(map(str, found)) or "no findings"
    return Outcome(code, text, {"findings": [finding.to_json() for finding in found]})


def plan(context: Context) -> Outcome:
    args = context.args
    if args.campaign in context.model.tests:
        raise InputError(f"`{args.campaign}` is a test, and `plan` needs a campaign")
    campaign = context.model.campaigns[args.campaign]
    context.announce(about(campaign))
    with context.executor() as executor:
        found = campaign.plan(
            realizable=args.realizable, executor=executor, timeout=context.deadline
        )
    cases = [
        Case(
            t.name,
            None if t.name in found.undecided else t.name not in found.infeasible,
            str(found),
        )
        for t in campaign.tests
    ]
    context.reports(lambda pages: pages.plan(campaign.name, found), cases)
    lines = [str(found)]
    for number, trace in enumerate(found.witnesses if args.witnesses else (), 1):
        lines += [f"a trace for run {number}:", indented(trace)] if trace else []
    code = exit_code([not found.infeasible, found.optimal or None])
    return Outcome(code, "\n".join(lines), found.to_json())


def order(context: Context) -> Outcome:
    args, model = context.args, context.model
    items = [
        model.campaigns[name] if name in model.campaigns else context.test(name)
        for name in args.names or [*model.tests, *model.campaigns]
    ]
    context.announce(about(*items))
    with context.executor() as executor:
        graph = refinement_order(items, executor=executor, timeout=context.deadline)
    if args.picture:
        context.later(lambda: pictures.save(graph, args.picture))
    diagram, unknown = pictures.diagram(graph), graph.graph["unknown"]
    empty = [name for name, is_empty in graph.nodes(data="empty") if is_empty]
    labels = dict(diagram.nodes(data="label"))
    lines = sorted(
        label
        + (
            " refines " + ", ".join(sorted(labels[n] for n in diagram[node]))
            if diagram[node]
            else ""
        )
        for node, label in labels.items()
    )
    lines += [
        f"warning: {name} is empty: no run can meet it, so what it refines says nothing"
        for name in empty
    ]
    lines += [f"unknown: whether {a} refines {b}" for a, b in unknown]
    data = {"names": list(graph), "refines": list(graph.edges), "empty": empty, "unknown": unknown}
    return Outcome(3 if unknown else 0, "\n".join(lines), data)


def split(context: Context) -> Outcome:
    args, deadline = context.args, context.deadline
    part = value_of(context.model, args.part, deadline)
    whole = context.test(args.test)
    candidate = context.test(args.candidate) if args.candidate else None
    rest = whole.quotient(part)
    told = about(whole, part, candidate)
    context.announce(told)
    rest = rest.named(args.name)
    answer = None if candidate is None else candidate.refines(rest, timeout=deadline)
    text = rest.simplify(timeout=deadline).to_model()
    try:
        roles_of(data_of(rest), deadline)
    except InputError as error:
        context.announce([f"this split cannot be played yet: {error.message}"])
    lines = [] if args.output else [text.rstrip()]
    if args.output:
        context.later(lambda: files.write_text(args.output, text))
    if answer is None:
        return Outcome(0, "\n".join(lines), {"model": text, "candidate": None})
    verdict = _explained(f"{args.candidate} completes the split", _without(told, answer))
    # As comments, so that what is printed still loads.
    lines += [f"# {line}" if lines else line for line in verdict.split("\n")]
    data = {"model": text, "candidate": answer.to_json()}
    return Outcome(exit_code([answer.holds]), "\n".join(lines), data)


def export(context: Context) -> Outcome:
    args = context.args
    text = _as_model(context) if args.to == "agc" else _for_a_tool(context)
    if args.output:
        context.later(lambda: files.write_text(args.output, text))
    return Outcome(0, "" if args.output else text.rstrip(), {"text": text})


def _as_model(context: Context) -> str:
    item = value_of(context.model, context.args.text, context.deadline)
    if not isinstance(item, Contract | Test):
        raise InputError(
            f"`{context.args.text}` is a formula, and a model needs a contract or a test"
        )
    context.announce(about(item))
    return model_text(context.model, item)


def _for_a_tool(context: Context) -> str:
    args, model = context.args, context.model
    is_query = args.text.strip().removeprefix("not ").split("(")[0].strip() in SIGNATURES
    if is_query:
        query = model.query(args.text, timeout=context.deadline)
        context.announce(data_of(query).slips)
        f = query.formula
    else:
        f = value_of(model, args.text, context.deadline)
        if not isinstance(f, ltl.Formula):
            raise InputError(
                f"`{args.text}` is no formula; export a question about it, such as refines(…)"
            )
    if args.to == "hoa":
        return ltl.to_hoa(f, timeout=context.deadline)
    return ltl.to_smv(f) if args.to == "smv" else ltl.to_spot(f)
