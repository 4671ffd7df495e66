"""The commands that face a system or its logs: synth, run and monitor."""

from __future__ import annotations

import contextlib
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from agcontracts import executors
from agcontracts.algebra.roles import roles_of
from agcontracts.api.front import data_of
from agcontracts.api.tests import Test, Tester
from agcontracts.cli import campaigns
from agcontracts.cli.context import Context, Outcome, about, exit_code, holds, indented
from agcontracts.cli.logs import log_format
from agcontracts.cli.supervisor import UserCode
from agcontracts.judging.coverage import BadLogs
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.judgements import clause_rows, clauses_of, with_detail
from agcontracts.judging.monitor import detail_of
from agcontracts.reporting.junit import Case
from agcontracts.reporting.pages import DETAILED
from agcontracts.running.runs import Run, different_moves, summary, unplayed_of, variety
from agcontracts.running.systems import Process
from agcontracts.synthesis import testers
from agcontracts.values.settings import Settings
from ltl.deciding.answers import Answer
from ltl.errors import InputError, UnknownError
from ltl.language.printer import value_text
from ltl.language.traces import text_table, value_json
from ltl.runtime import progress
from ltl.runtime.deadline import Deadline

_BATCHES = 4  # for each job: few enough that caches warm up, and enough to balance the load


def _attempt(context: Context, test: Test) -> tuple[Tester | Answer, int | None]:
    args = context.args
    count = getattr(args, "count", False)
    found, starts = testers.attempt(
        data_of(test),
        args.hardest,
        args.method,
        args.horizon,
        context.deadline,
        count,
        args.best_effort,
    )
    if not isinstance(found, Answer) and (words := found.filter.origin.restriction):
        context.announce([f"the game is large, so this tester has {words}"])
    return found if isinstance(found, Answer) else Tester(found), starts


def _no_tester(test: Test, answer: Answer, data: dict[str, Any], more: str = "") -> Outcome:
    evidence = {key: value for key, value in answer.to_json().items() if key != "holds"}
    head = (
        f"{data_of(test).title} is not realizable"
        if answer.holds is False
        else f"{data_of(test).title}: unknown"
    )
    text = f"{head}:{str(answer).partition(':')[2]}{more}"
    return Outcome(
        exit_code([answer.holds]), text, {"realizable": answer.holds, **data, **evidence}
    )


def synth(context: Context) -> Outcome:
    args, test = context.args, context.test(context.args.test)
    found, starts = _attempt(context, test)
    data: dict[str, Any] = {"winning_starts": starts, "guaranteed_robustness": None}
    count = f"\nwinning starts: {starts}" if args.count and starts is not None else ""
    if isinstance(found, Answer):
        return _no_tester(test, found, data, count)
    text, best = (
        f"{data_of(test).title} is realizable: a fair tester exists{count}",
        found.guaranteed_robustness,
    )
    if not found.forces:
        text = (
            f"{data_of(test).title} needs the system's help: a best-effort tester offers it{count}"
        )
    if args.hardest:
        none = "none, as no tester can make sure that the metric gets a value"
        text += f"\nguaranteed robustness: {none if best is None else value_text(best)}"
    data |= {"guaranteed_robustness": value_json(best)}
    data |= {"best_effort": not found.forces} if args.best_effort else {}
    code = 0
    if args.verify:
        answer = found.verify(timeout=context.deadline)
        text, code = f"{text}\nverified: {answer}", exit_code([answer.holds])
        data["verified"] = answer.holds
    if args.save:
        context.later(partial(found.save, args.save))
    return Outcome(code, text, {"realizable": found.forces, **data})


def _play(
    tester: Tester,
    system: UserCode | Process | None,
    seeds: Sequence[int],
    options: dict[str, Any],
    deadline: Deadline,
) -> list[Run]:
    runs = []
    with contextlib.ExitStack() as stack:
        player: Any = system
        if isinstance(system, UserCode):
            try:
                deadline.check()
                player = stack.enter_context(system.system())
            except UnknownError:  # time is up, so no round is played
                player = None
        for seed in seeds:
            progress.report(f"playing seed {seed}")
            playing = player if deadline.left else None  # which makes an empty run at less cost
            runs.append(tester.run(playing, seed=seed, timeout=deadline, **options))
    return runs


def run(context: Context) -> Outcome:
    args = context.args
    if sum(flag is not None for flag in (args.system, args.system_cmd, args.replay)) > 1:
        raise InputError("give only one of --system, --system-cmd and --replay")
    if args.tester and (args.hardest or args.method != "exact" or args.horizon):
        raise InputError("--hardest, --method and --horizon were fixed when the tester was saved")
    system: UserCode | Process | None = (
        None if args.system_cmd is None else Process(args.system_cmd)
    )
    if args.system is not None:
        system = context.user_code(args.system)  # a typo should not wait for the synthesis
    if args.ticks and not (isinstance(system, UserCode) and system.is_simulator):
        raise InputError("--ticks needs a --system that is a Simulator")
    if args.test in context.model.campaigns:
        # These flags are about one tester, and the campaign then stands for its tests in one run.
        flags = args.tester, args.replay, args.hardest, args.go_on, args.method != "exact"
        if not any(flags):
            return campaigns.run(context, system)
        context.announce([f"with these flags, `{args.test}` is played as one test"])
    test = context.test(args.test)
    tester = Tester.load(args.tester, test) if args.tester else _attempt(context, test)[0]
    if isinstance(tester, Answer):
        case = Case(data_of(test).title, tester.holds, str(tester))
        context.reports(lambda pages: pages.checks([(f"realizable({case.name})", tester)]), [case])
        return _no_tester(test, tester, {"runs": []})
    options = {name: getattr(args, name) for name in ("rollouts", "patience", "steps", "go_on")}
    options |= {"steps": Settings.steps} if args.steps is None else {}
    if args.replay:
        return played(context, test, [tester.replay(args.replay, seed=args.seed, **options)])
    options |= {"step_timeout": args.step_timeout or None}
    seeds = range(args.seed, args.seed + args.runs)
    with context.executor() as executor:
        batches = 1 if executor is None else _BATCHES * (8 if args.scheduler else args.jobs)
        size = -(-len(seeds) // batches)
        jobs = [
            (tester, system, seeds[i : i + size], options, context.deadline)
            for i in range(0, len(seeds), size)
        ]
        runs = [run for batch in executors.each(executor, _play, jobs, "playing") for run in batch]
    return played(context, test, runs)


def played(context: Context, test: Test, runs: Sequence[Run]) -> Outcome:
    for each in runs:
        if each.error:
            print(f"seed {each.seed}: {each.error}", file=sys.stderr)
    context.traces((each.seed, each) for each in runs)
    cases = [
        Case(f"{data_of(test).title}, seed {r.seed}", holds(r.verdict), str(r), clauses_of(r))
        for r in runs
    ]
    context.reports(lambda pages: pages.runs(data_of(test).title, _detailed(test, runs)), cases)
    data = {"runs": [r.to_json() for r in runs], "different_moves": different_moves(runs)}
    return Outcome(exit_code(case.holds for case in cases), _text(runs), data)


def _text(runs: Sequence[Run]) -> str:
    if len(runs) == 1:
        clauses = clauses_of(runs[0])
        table = ["", text_table(clause_rows(clauses))] if clauses else []
        return "\n".join([str(runs[0]), *table, "", variety(runs)])
    lines = []
    # Seeds that a timeout left unplayed all say the same.
    for _, group in groupby(runs, lambda r: r.seed if r.trace else r.reason):
        first, *rest = group
        seeds = f"seeds {first.seed} to {rest[-1].seed}" if rest else f"seed {first.seed}"
        lines.append(f"{seeds}: " + summary(first).replace("\n", "; "))
    lines += [indented(r) for r in runs if r.verdict == "fail"][:1]
    counts = Counter(r.verdict for r in runs)
    total = ", ".join(f"{n} {verdict}" for verdict, n in counts.items())
    return "\n".join([*lines, variety(runs), total])


def _detailed(test: Test, runs: Sequence[Run]) -> list[Run]:
    """The runs, with a timeline on those that a report has room for."""
    data, deadline = data_of(test), Deadline()
    judging = Criteria(data, roles_of(data, deadline), deadline)
    chosen = set(sorted(range(len(runs)), key=lambda i: runs[i].verdict == "pass")[:DETAILED])
    return [
        with_detail(run, *detail_of(judging, run, run.trace, unplayed_of(run)))
        if i in chosen and run.trace
        else run
        for i, run in enumerate(runs)
    ]


def monitor(context: Context) -> Outcome:
    from agcontracts.judging.logs import LogJudge  # NumPy

    args, model = context.args, context.model
    if args.test in model.campaigns:
        tests = model.campaigns[args.test].tests
    elif args.test in model.contracts:
        tests = (Test(model.contracts[args.test], name=args.test),)
    else:
        tests = (context.test(args.test),)
    context.announce(about(*tests))
    known = model.variables
    # Only one side can name a variable, so VARIABLE=HEADER is understood as well.
    columns = dict((b, a) if a in known and b not in known else (a, b) for a, b in args.column)
    form = log_format(args, columns)
    data, detail = list(map(data_of, tests)), bool(args.report)
    judge = LogJudge(data, form, context.deadline, args.open_ended, detail)
    try:
        found, code = judge.coverage(args.logs), 0
    except BadLogs as bad:
        for error in bad.errors[: None if bad.coverage else -1]:
            print(f"error: {error}", file=sys.stderr)
        if bad.coverage is None:
            raise bad.errors[-1] from None
        found, code = bad.coverage, 2
    cases = [
        Case(
            f"{name} on {log.file}",
            holds(j.verdict),
            str(replace(j, notes=(*j.notes, *log.notes))),
            clauses_of(j),
        )
        for log in found.logs
        for name, j in log.tests.items()
    ]
    context.reports(lambda pages: pages.coverage(args.test, found), cases)
    return Outcome(code or exit_code(case.holds for case in cases), str(found), found.to_json())
