"""The commands on whole campaigns: derive one, and run one."""

from __future__ import annotations

import sys
from collections import Counter
from dataclasses import replace
from functools import partial

from agcontracts import files
from agcontracts.algebra.roles import roles_of
from agcontracts.api.contracts import Contract
from agcontracts.api.front import data_of
from agcontracts.api.models import value_of
from agcontracts.cli.context import Context, Outcome, about, exit_code, holds
from agcontracts.cli.supervisor import UserCode
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.judgements import with_detail
from agcontracts.judging.monitor import detail_of
from agcontracts.reporting.junit import Case
from agcontracts.reporting.pages import DETAILED
from agcontracts.running.runs import unplayed_of
from agcontracts.running.systems import Process
from agcontracts.touring import outcomes
from agcontracts.touring.campaigns import Options, play_campaign
from agcontracts.touring.outcomes import CampaignRun
from ltl.errors import InputError
from ltl.language.traces import text_table
from ltl.runtime.deadline import Deadline


def derive(context: Context) -> Outcome:
    args = context.args
    contract = value_of(context.model, args.contract, context.deadline, "contract")
    if not isinstance(contract, Contract):
        raise InputError(f"`{args.contract}` is a test, and tests are derived from a contract")
    context.announce(about(contract))
    found = contract.derive(timeout=context.deadline)
    context.announce(found.notes)
    text, guarantees = found.to_model(), found.guarantees
    tests = [
        {
            "name": test.name,
            "guarantee": guarantees[test.name],
            "objective": " & ".join(str(clause.formula) for clause in test.objective) or "true",
        }
        for test in found.tests
    ]
    unreachable = [each.to_json() for each in found.unreachable]
    data = {"model": text, "tests": tests, "unreachable": unreachable, "notes": list(found.notes)}
    if not args.output:
        return Outcome(0, text.rstrip(), data)
    context.later(partial(files.write_text, args.output, text))
    rows = [[name, str(count)] for name, count in Counter(guarantees.values()).items()]
    lines = [
        f"{len(tests)} test{'s' * (len(tests) != 1)} in the campaign `derived` of {args.output}",
        text_table([["guarantee", "tests"], *rows]),
        *(f"unreachable: {each}" for each in found.unreachable),
    ]
    return Outcome(0, "\n".join(lines), data)


def run(context: Context, system: UserCode | Process | None) -> Outcome:
    args = context.args
    campaign = context.model.campaigns[args.test]
    context.announce(about(campaign))
    timeout = args.step_timeout or None
    options = Options(args.seed, args.rollouts, args.patience, args.steps, timeout, args.runs)
    with context.executor() as executor:
        player = system.system if isinstance(system, UserCode) else system
        played = play_campaign(
            data_of(campaign), player, options, executor, context.deadline, player is not system
        )
    for error in dict.fromkeys(each.error for each in played.runs if each.error):
        print(error, file=sys.stderr)
    context.traces(enumerate(played.runs, 1))
    cases = [
        Case(name, holds(o.verdict), f"{o.verdict}: {o.reason}") for name, o in played.tests.items()
    ]
    cases += [
        Case(f"shortest fail of {clause}", False, str(r)) for clause, r in played.fails.items()
    ]
    context.reports(lambda pages: pages.campaign(args.test, _detailed(played)), cases)
    return Outcome(exit_code(case.holds for case in cases), str(played), played.to_json())


def _detailed(played: CampaignRun) -> CampaignRun:
    """With a timeline on each run that a report has room for."""
    runs, tests, deadline = list(played.runs), outcomes.tests_played(played), Deadline()
    for i in outcomes.by_interest(played)[: max(DETAILED, len(played.fails))]:
        if runs[i].trace:
            criteria = Criteria(tests[i], roles_of(tests[i], deadline), deadline)
            runs[i] = with_detail(
                runs[i], *detail_of(criteria, runs[i], runs[i].trace, unplayed_of(runs[i]))
            )
    return replace(played, runs=tuple(runs))
