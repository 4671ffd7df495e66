"""Each reader of users' files as a function of bytes, which may raise only our own errors."""

import contextlib
import json
from functools import cache

import ltl
from agcontracts import Tester, load
from agcontracts.api import models
from agcontracts.reading import documents
from agcontracts.signals import LogFormat, read_log
from ltl.runtime.deadline import Deadline
from tests.support.commands import ROOT
from tests.support.exports import PUMP, sentence

FIXTURES = ROOT / "tests" / "fixtures"
DECLARED = {"a": bool, "x": range(-3, 2000), "r": float, "n": int, "w": ("low", "high")}


def formula(data, _):
    for declared in (None, DECLARED):
        try:
            f = ltl.parse(data.decode(errors="replace"), declared)
        except ltl.Error as error:
            assert str(error)
        else:
            assert f.size > 10_000 or ltl.parse(str(f), declared) == f


def _model(suffix):
    def read(data, folder):
        (path := folder / f"input{suffix}").write_bytes(data)
        with contextlib.suppress(ltl.Error):
            models.opened(path, {}, Deadline(0))

    return read


def log(data, folder):
    (path := folder / "input.csv").write_bytes(data)
    with contextlib.suppress(ltl.Error):
        assert all(
            state.keys() == DECLARED.keys() for state in read_log(path, DECLARED, LogFormat())
        )


@cache
def _test():
    return load(FIXTURES / "version1.agc").tests["both"]


def tester(data, folder):
    """The checksum is made right, or nothing behind it would ever be reached."""
    (path := folder / "input.json").write_bytes(data)
    with contextlib.suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
        content = json.loads(data)
        content.pop("checksum")
        path.write_text(json.dumps({**content, "checksum": documents.digest(content)}))
    with contextlib.suppress(ltl.Error):
        Tester.load(path, _test()).run(rollouts=0, steps=8)


READERS = {
    "formula": formula,
    "model": _model(".agc"),
    "slugs": _model(".structuredslugs"),
    "fret": _model(".json"),
    "log": log,
    "tester": tester,
}


def seeds(name):
    if name == "model":
        return [
            path.read_bytes()
            for path in [*models.CASE_STUDIES.iterdir(), FIXTURES / "version1.agc"]
        ]
    if name == "tester":
        return [(FIXTURES / "version1.tester.json").read_bytes()]
    texts = {
        "formula": [
            "G (x' = x % 3 + 1 | a) U F[1..2] w in {low} -> Y a S !(0.5 < r / 3 <= n)",
            'forall k in 1..3: exists j in {a, "b"}: □◇ j xor x = if a then min(k, 2) else -abs(n)',
        ],
        "slugs": [
            "[INPUT]\na\nn:0...3\n[OUTPUT]\nx\n[ENV_INIT]\n! a\n"
            "[SYS_TRANS]\n$ 2 a' ^ ? 0 x\nn' + 1 <= 2 * n -> X (x | TRUE)\n"
            "[SYS_LIVENESS]\n[x' <-> a]\n"
        ],
        "fret": [PUMP, json.dumps([sentence("in m", "upon a", "within 2 ticks")])],
        "log": [
            'Title\na;x;r;n;w\nyes;3,0;"1.234,5";1e3;Low\n;;;;\n',
            '{"a": true, "x": 1, "r": 0.5, "n": "7", "w": "high"}\n',
            '{\n"format": "agcontracts-run", "version": 1, '
            '"trace": [{"a": 1, "x": 1, "r": "1/3", "n": 1, "w": "low"}]}',
        ],
    }
    return [text.encode() for text in texts[name]]
