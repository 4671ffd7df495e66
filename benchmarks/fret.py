"""FRET's templates against its own formulas, and NASA's three case studies."""

import json
import re
import tempfile
from collections import Counter
from pathlib import Path

from agcontracts import load
from benchmarks.fret_semantics import lasting, trials
from benchmarks.measuring import command, table, timed

# The file, the requirements in the known conflict, and those to drop for an implementable set.
STUDIES = [
    ("fsm", ["FSM-002", "FSM-003"], None),
    ("LM", ["LM-001", "LM-009"], None),
    ("LPC_mini", ["LPC_REACH_HOVER_06"], ["LPC_REACH_HOVER_06"]),
]


def without(export, dropped, folder):
    kept = [r for r in export["requirements"] if r["reqid"] not in dropped]
    (path := folder / "subset.json").write_text(json.dumps({**export, "requirements": kept}))
    return path


def checked(path):
    """The ids in the conflict, the steps of its play, and the seconds of the whole process."""
    output, seconds, _ = command("check", path, "--json")
    (answer,) = json.loads(output[output.index("{") :])["checks"]
    steps = sum(map(len, (answer["trace"] or {}).values()))
    return answer["holds"], [re.sub(r"^\w+\.", "", name) for name in answer["core"]], steps, seconds


def agreement(export, folder):
    """Verdicts on random traces, by what FRET says of them. A duration is 1, 2, 3 or 6 ticks."""
    tally = Counter()
    for ticks in (1, 2, 3, 6):
        every = export["requirements"]
        records = [
            lasting(r, 2, ticks) for r in every if ticks == 2 or "duration" in r["semantics"]
        ]
        (path := folder / "templates.json").write_text(
            json.dumps({**export, "requirements": records})
        )
        contracts = load(path).contracts
        for record in records:
            contract = contracts[record["semantics"]["component_name"]]
            tally.update(found[1:] for found in trials(record, contract, 40, 16))
    verdicts = ["pass", "fail", "invalid", "inconclusive"]
    answers = {"accepts": True, "rejects": False}
    rows = [[word, *(tally[answer, v] for v in verdicts)] for word, answer in answers.items()]
    table("FRET's templates on random traces", ["FRET", *verdicts], rows)


def main(options):
    if not (studies := options.corpora / "fret").exists():
        print(f"\n{studies} is absent, so it is skipped")
        return
    answers, tours = [], []
    with tempfile.TemporaryDirectory() as folder:
        agreement(json.loads((studies / "templates.json").read_text()), Path(folder))
        for name, known, dropped in STUDIES:
            export = json.loads((path := studies / f"{name}_reqts_and_vars.json").read_text())
            holds, core, steps, seconds = checked(path)
            is_known = holds is False and set(known) <= set(core)
            answers.append([name, len(export["requirements"]), len(core), is_known, steps, seconds])
            dropped = list(dropped or ())
            while (found := checked(subset := without(export, dropped, Path(folder))))[0] is False:
                dropped.append(found[1][-1])
            (contract,) = load(subset).contracts.values()
            campaign, deriving = timed(contract.derive)
            result, running = timed(campaign.run, contract.controller())
            fails = sum(run.verdict == "fail" for run in result.runs)
            tests = len(campaign.tests), len(result.covered), fails
            tours.append([name, ", ".join(dropped), found[3], *tests, deriving, running])
    head = ["study", "requirements", "in the conflict", "as known", "steps of its play"]
    table("FRET studies", [*head, "whole process, s"], answers)
    head = ["study", "without", "implementable, s", "derived tests", "covered", "fails"]
    table("What is left, against its own controller", [*head, "derive, s", "run, s"], tours)
