"""Runs and testers that the releases saved. The files are never regenerated."""

import json
from functools import cache

import pytest

from agcontracts import Test, Tester, load
from ltl import InputError
from tests.support.commands import ROOT

FILES = sorted((ROOT / "tests" / "fixtures" / "released").glob("*/*.json"))
TESTERS = [path for path in FILES if path.name.endswith(".tester.json")]


def label(path):
    return f"{path.parent.name}/{path.stem}"


def case_study(path):
    model, name, *_ = path.name.split(".")
    return load(f"{model}.agc").tests[name]


@cache
def synthesized(model, name):
    return load(f"{model}.agc").tests[name].synthesize()


@pytest.mark.parametrize("path", [path for path in FILES if path not in TESTERS], ids=label)
def test_a_saved_run_keeps_its_verdict_as_a_log_and_in_a_replay(folder, path):
    saved = json.loads(path.read_text())
    for found in case_study(path).judge(path), synthesized(*path.name.split(".")[:2]).replay(path):
        assert found.verdict == saved["verdict"]
        assert found.verdict != "fail" or (found.clause, found.step) == (
            saved["clause"],
            saved["step"],
        )


@pytest.mark.parametrize("path", TESTERS, ids=label)
def test_a_saved_tester_still_earns_a_pass(folder, path):
    assert Tester.load(path, case_study(path)).run(rollouts=0).verdict == "pass"


DRAWS = ROOT / "tests" / "fixtures" / "released" / "1.1.0" / "draws"


@pytest.mark.parametrize("name", ["plain", "scored", "windy"])
def test_a_run_that_was_drawn_from_a_fixed_sample_still_replays(name):
    tester = load(DRAWS / "model.agc").tests[name].synthesize()
    for file, options in ((".json", {}), (".csv", {"rollouts": 0, "patience": 4})):
        again = tester.replay(DRAWS / f"{name}{file}", seed=3, **options)
        assert again.verdict == "pass" and again.trace != tester.run(seed=3, **options).trace


def test_a_tester_of_a_fret_export_opens_unless_its_requirement_was_misread():
    folder = DRAWS.with_name("fret")
    horn, lamp = load(folder / "horn.json").contracts.values()
    tester = Tester.load(folder / "horn.tester.json", Test(horn, "F gap < 2"))
    assert tester.run(lambda state, move: {"loud": True}).verdict == "pass"
    assert tester.run(lambda state, move: {"loud": False}).clause == "horn.H-1"
    with pytest.raises(InputError, match=r"they differ in lamp\.L-1"):
        Tester.load(folder / "lamp.tester.json", Test(lamp, "F lit"))
