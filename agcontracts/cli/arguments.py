"""The commands and their flags."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from agcontracts.values.settings import HORIZON, Settings
from ltl.deciding import ENGINES

_EXIT_CODES = """exit codes: 0 all is well; 1 a check or test fails, or no test exists; 2 bad input;
3 unknown, inconclusive or invalid. 1 outranks 3."""
_FORMATS = "CSV, TSV, JSON Lines, Parquet, PX4 ULog, a ROS bag or MCAP"


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"`{text}` is not a whole number from {least}")
        return int(text)

    return whole_number


def _seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value >= 0:
        raise argparse.ArgumentTypeError(f"`{text}` is not a number of seconds")
    return value


def _stamp(text: str) -> Fraction:
    """Exact, as a time since 1970 has more digits than a float."""
    _seconds(text.removeprefix("-"))
    try:
        return Fraction(Decimal(text).quantize(Decimal("1e-9")))
    except (ArithmeticError, ValueError):
        raise argparse.ArgumentTypeError(f"`{text}` is not a number of seconds") from None


def _period(text: str) -> Fraction:
    """Exact, so that 1/30 is a thirtieth."""
    top, _, bottom = text.partition("/")
    parts = _seconds(top), _seconds(bottom or "1")
    if not all(0 < part < math.inf for part in parts):
        raise argparse.ArgumentTypeError(f"`{text}` is not a number of seconds over 0")
    return Fraction(repr(parts[0])) / Fraction(repr(parts[1]))


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not (equals and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"`{text}` needs a name, `=` and a value")
    return name.strip(), value.strip()


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"agcontracts {version('agcontracts')}")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="agcontracts",
        description="Merge, compare, split and run tests of autonomous systems.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    top.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, text: str, *groups: Callable[..., None], file: bool = True
    ) -> Callable[..., Any]:
        # An abbreviation that works today would break when a later release adds a flag.
        sub = commands.add_parser(
            name, help=text, description=text, epilog=_EXIT_CODES, allow_abbrev=False
        )
        add = sub.add_argument
        if file:
            add("file", metavar="FILE", help="a model file, or the name of a bundled case study")
        add(
            "-D",
            dest="defines",
            action="append",
            default=[],
            type=_pair,
            metavar="NAME=VALUE",
            help="override a const; or give period=SECONDS, or variables=FILE for a FRET export",
        )
        add(
            "--timeout",
            type=_seconds,
            default=math.inf,
            metavar="SECONDS",
            help="answer unknown after this long",
        )
        add("--json", action="store_true", help="print JSON")
        for group in groups:
            group(add)
        return add

    add = command(
        "demo", "merge the lane change's tests, and play the merged test", _reports, file=False
    )
    add("--seed", type=int, default=Settings.seed, help="the run's seed")

    add = command("check", "answer the file's checks", _reports, _workers)
    add(
        "-e",
        dest="queries",
        action="append",
        metavar="QUERY",
        help="ask this, not the file's checks",
    )
    add("--engine", choices=ENGINES, default="auto", help="force one decision engine")

    command("lint", "find clauses that cannot be doing what was meant")

    add = command("derive", "derive tests from a contract's guarantees, as a model file")
    add("contract", metavar="CONTRACT")
    add("--output", metavar="F", help="write the model file here")

    add = command("synth", "synthesize a fair tester", _synthesis)
    add("--count", action="store_true", help="show the number of winning starts")
    add("--verify", action="store_true", help="also check every play, state by state")
    add("--save", metavar="F", help="write the tester as JSON")

    _playing(
        command("run", "play a test or a campaign against a system", _synthesis, _reports, _workers)
    )

    add = command("plan", "find the fewest runs that cover a campaign", _reports, _workers)
    add("campaign", metavar="CAMPAIGN")
    add("--realizable", action="store_true", help="a fair tester must be able to force each run")
    add("--witnesses", action="store_true", help="show a trace for each run")

    add = command("order", "order tests or campaigns by refinement", _workers)
    add("names", nargs="*", metavar="NAME", help="tests or campaigns (default: all)")
    add("--picture", metavar="F", help="draw the order as .png, .svg, .pdf or .dot")

    add = command("split", "print what is left of a test once a part is tested, as a model file")
    add("test", metavar="TEST")
    add(
        "part",
        metavar="PART",
        help="a test, a contract (subsystem only) or a formula (objective only)",
    )
    add("--candidate", metavar="TEST", help="check that this test completes the split")
    add("--name", default="rest", help="the name of the printed test (default: rest)")
    add("--output", metavar="F", help="write the model file here")

    add = command("monitor", "judge recorded logs", _reports)
    add("test", metavar="TEST_OR_CAMPAIGN")
    add("logs", nargs="+", metavar="LOG", help=_FORMATS)
    add(
        "--column",
        action="append",
        default=[],
        type=_pair,
        metavar="SIGNAL=VARIABLE",
        help="read a variable from this column, or from a signal such as ego.speed or topic.field",
    )
    _times(add)
    add(
        "--period", type=_period, metavar="SECONDS", help="one step's length, if the model has none"
    )
    add(
        "--max-gap",
        type=_seconds,
        metavar="SECONDS",
        help="a signal's longest silence (default: 10 of its median intervals, or 2 periods)",
    )
    add(
        "--hold",
        action="append",
        default=[],
        metavar="SIGNAL",
        help="this signal is sent when it changes, so it keeps its value and has no gaps",
    )
    add(
        "--nan",
        choices=("value", "missing"),
        default="value",
        help="read NaN as a value that is no number (the default), or as no sample",
    )
    for flag, which in (("--start", "from"), ("--end", "up to")):
        add(flag, type=_stamp, metavar="SECONDS", help=f"judge the log {which} this time")
    _spelling(add)
    add(
        "--open-ended",
        action="store_true",
        help="list the debts that the log's end cuts short, and let them hold back no pass",
    )

    add = command(
        "signals", "list a log's signals, with rates and ranges", _times, _spelling, file=False
    )
    add("log", metavar="LOG", help=_FORMATS)

    add = command("export", "write a formula or a query for another tool, or a contract as a model")
    add(
        "text",
        metavar="FORMULA_OR_QUERY",
        help="a formula or a query; for agc, a contract or a test",
    )
    add("--to", choices=("spot", "hoa", "smv", "agc"), required=True, help="the format")
    add("--output", metavar="FILE", help="write it here instead of printing it")
    return top


def _spelling(add: Callable[..., Any]) -> None:
    add(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark, where it is ambiguous",
    )
    add("--encoding", help="the logs' encoding, if not Unicode or Windows-1252")


def _times(add: Callable[..., Any]) -> None:
    add("--time", metavar="COLUMN", help="the column of times, as numbers or dates")
    add("--time-unit", metavar="UNIT", help="ns, us, ms, s, min, h, d, mm:ss, hh:mm or as 0.04s")
    add("--date-order", metavar="ORDER", help="dmy, mdy or ymd, where the dates do not show it")
    add("--by", metavar="COLUMN", help="the column that says whose each row is, as in ego.speed")


def _reports(add: Callable[..., Any]) -> None:
    add("--report", metavar="F", help="write a self-contained HTML report")
    add("--scene", metavar="MODULE:NAME", help="draw the report's scene with this function")
    add("--junit", metavar="F", help="write JUnit XML")


def _workers(add: Callable[..., Any]) -> None:
    add("--jobs", type=_at_least(1), default=1, metavar="N", help="use N local processes")
    add("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def _synthesis(add: Callable[..., Any]) -> None:
    add("test", metavar="TEST", help="a test's name, or an expression such as 'merge(a, b)'")
    add("--hardest", action="store_true", help="guarantee the best robustness that any tester can")
    add(
        "--best-effort",
        action="store_true",
        help="where the objective cannot be forced, keep offering the system a way to it",
    )
    add("--method", choices=("exact", "receding"), default="exact", help="how the filter is found")
    add(
        "--horizon",
        type=_at_least(1),
        metavar="N",
        help=f"for --method receding (default: {HORIZON})",
    )


def _playing(add: Callable[..., Any]) -> None:
    def setting(name: str, text: str) -> None:
        default = getattr(Settings, name)
        add(
            f"--{name}",
            type=_at_least(0),
            default=default,
            metavar="N",
            help=f"{text} (default: {default})",
        )

    add("--runs", type=_at_least(1), default=1, metavar="N", help="play N runs, on seeds S, S+1, …")
    add("--seed", type=int, default=Settings.seed, metavar="S", help="the first run's seed")
    setting("rollouts", "rollouts of search for each move; 0 plays any fair move at random")
    setting("patience", "moves that may delay the test")
    add(
        "--steps",
        type=_at_least(0),
        metavar="N",
        help=f"the most rounds in a run, or for a campaign's test (default: {Settings.steps})",
    )
    add("--go-on", action="store_true", help="do not stop at the first pass")
    add(
        "--system",
        metavar="MODULE:NAME",
        help="a Python callable or class (default: a random correct system)",
    )
    add("--system-cmd", metavar="CMD", help="a process that speaks JSON lines")
    add(
        "--step-timeout",
        type=_seconds,
        default=10.0,
        metavar="SECONDS",
        help="the longest wait for one reply (default: 10; 0: no limit)",
    )
    add("--tester", metavar="F", help="play this saved tester")
    add("--replay", metavar="F", help="play a saved trace again")
    add("--trace", metavar="F", help="save the trace as .json, .jsonl, .csv or .tsv")
    add("--ticks", metavar="F", help="save a simulator's ticks as a timed log")
