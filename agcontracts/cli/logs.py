"""How to read a log, from the command line, and the command that lists its signals."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import fields

from agcontracts.cli.context import Context, Outcome
from agcontracts.signals import LogFormat


def log_format(args: Namespace, columns: Mapping[str, str]) -> LogFormat:
    given = {f.name: getattr(args, f.name) for f in fields(LogFormat) if f.name in args}
    return LogFormat(columns, **given)


def signals(context: Context) -> Outcome:
    from agcontracts.signals.survey import survey  # NumPy

    found = survey(context.args.log, log_format(context.args, {}), context.deadline)
    context.announce(found.notices)
    return Outcome(0, str(found), found.to_json())
