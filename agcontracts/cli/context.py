"""What every command shares: the model, the deadline, the output files and the exit code."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from agcontracts import executors, files
from agcontracts.algebra import slips
from agcontracts.api import models
from agcontracts.api.campaigns import Campaign
from agcontracts.api.front import Front, data_of
from agcontracts.api.models import value_of
from agcontracts.api.tests import Test
from agcontracts.cli import outputs
from agcontracts.cli.supervisor import UserCode
from agcontracts.reporting import junit
from agcontracts.running.runs import Run
from ltl.errors import Error
from ltl.runtime.deadline import Deadline

if TYPE_CHECKING:
    from agcontracts.reporting.pages import Pages


class Outcome(NamedTuple):
    code: int
    text: str | Callable[[], None]
    data: dict[str, Any]


def exit_code(results: Iterable[bool | None]) -> int:
    seen = set(results)
    return 1 if False in seen else 3 if None in seen else 0


def holds(verdict: str) -> bool | None:
    return {"pass": True, "fail": False}.get(verdict)


def indented(text: object) -> str:
    return "\n".join(f"    {line}" for line in str(text).split("\n"))


def about(*used: object) -> list[str]:
    """The notes on each contract, test and campaign. Anything else has none."""
    items = (x for item in used for x in (item.tests if isinstance(item, Campaign) else [item]))
    fronts = (x for x in items if isinstance(x, Front))
    return [n for x in fronts for n in (x.notes if isinstance(x, Test) else slips.of(data_of(x)))]


class Context:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self.deadline = Deadline(args.timeout)
        self._writers: list[Callable[[], None]] = []
        self._announced: set[str] = set()
        self._hosts = ExitStack()
        outputs.check(vars(args))
        file = args.file if "file" in args else models.CASE_STUDIES / "lane_change.agc"
        if args.command != "signals":  # it has no model
            period = getattr(args, "period", None)
            self.model = models.opened(file, dict(args.defines), self.deadline, period)
        self._scene = self.user_code(args.scene) if getattr(args, "scene", None) else None

    def user_code(self, spec: str) -> UserCode:
        """A Dask worker outlives the command, so a host there must end with its job."""
        code = UserCode.started(spec, self.deadline, not getattr(self.args, "scheduler", None))
        self._hosts.callback(code.close)
        return code

    def close(self) -> None:
        self._hosts.close()

    def test(self, text: str) -> Test:
        test: Test = value_of(self.model, text, self.deadline, "test")
        self.announce(test.notes)
        return test

    def announce(self, notes: Iterable[str]) -> None:
        """Each notice is given once."""
        for note in notes:
            if note not in self._announced:
                self._announced.add(note)
                print(f"notice: {note}", file=sys.stderr)

    def executor(self) -> AbstractContextManager[Executor | None]:
        return executors.chosen(self.args.jobs, self.args.scheduler, self.deadline)

    def later(self, writer: Callable[[], None]) -> None:
        """Files are written once the result is printed, so that a full disk cannot lose it."""
        self._writers.append(writer)

    def traces(self, numbered: Iterable[tuple[int, Run]]) -> None:
        """Each run after the first goes to a file with its number, unless it never began."""
        for position, (number, run) in enumerate(numbered):
            for flag, save in (("trace", run.save), ("ticks", run.save_ticks)):
                has_content = (
                    run.ticks if flag == "ticks" else run.trace or run.error or not position
                )
                if (path := getattr(self.args, flag, None)) and has_content:
                    self.later(partial(save, outputs.numbered(path, number) if position else path))

    def reports(self, page: Callable[[Pages], str], cases: Sequence[junit.Case]) -> None:
        args, name = self.args, self.model.file if "file" in self.args else "lane_change.agc"
        if args.junit:
            text = junit.document(name, cases, dict(args.defines))
            self.later(lambda: files.write_text(args.junit, text))
        if args.report:
            from agcontracts.reporting.pages import Pages  # slow to import

            def write() -> None:
                scene = self._scene.scene if self._scene else None
                pages = Pages(name, self.model.constants, scene)
                files.write_text(args.report, page(pages))
                if pages.failure:
                    raise pages.failure

            self.later(write)

    def write_files(self) -> list[Error]:
        """What went wrong. One file that cannot be written costs no other."""
        errors = []
        for writer in self._writers:
            try:
                writer()
            except Error as error:
                errors.append(error)
        return errors
