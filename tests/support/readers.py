"""Each reader of users' files as a function of bytes, which may raise only our own errors."""

import contextlib
import gzip
import json
import tempfile
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import ltl
from agcontracts import Tester, load
from agcontracts.api import models
from agcontracts.reading import documents
from agcontracts.signals import LogFormat, read_log, sources
from agcontracts.signals.survey import survey
from ltl.runtime.deadline import Deadline
from tests.support.commands import ROOT
from tests.support.exports import PUMP, sentence
from tests.support.recordings import bag, ulog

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


def _read_whole(path, declared, **options):
    """As `monitor` reads a log, and as `signals` lists it."""
    form = LogFormat(**options)
    with contextlib.suppress(ltl.Error):
        sources.read(path, declared, form, Fraction(1, 10)).close()
    with contextlib.suppress(ltl.Error):
        assert str(survey(path, replace(form, columns={}), Deadline(None)))


def timed_log(data, folder):
    (path := folder / "input.txt").write_bytes(data)
    _read_whole(
        path, {"a": bool, "v": float}, time="t", columns={"q[1]": "v"} if b"[" in data else {}
    )
    if b"id" in data:
        _read_whole(path, {"ego_v": float}, time="t", by="id")


def recording(data, folder):
    (path := folder / "input.data").write_bytes(data)
    for time in (None, "stamp"):
        _read_whole(path, {"v": float}, time=time, columns={"js.position[0]": "v"})


def _joints(types):
    for i, names in enumerate(["ab", "ab", "a"]):
        header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](i, 0), "base")
        state = types["sensor_msgs/msg/JointState"](header, list(names), *[np.ones(2 - i)] * 3)
        yield "/js", i * 10**8, state


@cache
def _recordings():
    formats = ["js:uint64_t timestamp;float[2] position;", "other:uint64_t timestamp;"]
    topics = {("js", 0): ("2f", [(1, 0, 0), (100_000, 1, 1)]), ("other", 0): ("", [(5,)])}
    table = pd.DataFrame({"stamp": [0, 0.1], "js": [{"position": [1]}, {"position": []}]})
    found = [flight := ulog(formats, topics), gzip.compress(flight, mtime=0), table.to_parquet()]
    with tempfile.TemporaryDirectory() as scratch:
        for storage, name in (("MCAP", "a"), ("SQLITE3", "b"), ("ros1", "c.bag")):
            path = bag(Path(scratch, name), storage, _joints)
            found.append((next(path.glob(f"{name}.*")) if path.is_dir() else path).read_bytes())
    return found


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
    "timed_log": timed_log,
    "recording": recording,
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
    if name == "recording":
        return _recordings()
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
        "timed_log": [
            "t,a,v\ns,-,m/s\nfloat,bool,float\n05:12.0,b'yes',1\nt,a,v\n0 days 00:06:00.1,0,\n\0\0",
            '"t" "a" "v"\n"1" "3/4/26 11:59:59 PM" TRUE 1\n"2" "Thu, 5 Mar 2026 0:00 +0100" F NA\n',
            "t;id;v\n0.1 sec;;\nPT1S;ego;1,5\n04.03.2026 10:00:00,5 CET;ego;2\n",
            "t\ta\tv\n1\t0.1\t1\t2\n2\t0.2\t1\t2\n3\t0.3\t1\t2\n",
            '{"t": 0, "a": true, "q": [1, 2]}\n{"t": "2026-03-04T10:00:00Z", "q": []}\n',
            '{"t":{"0":0,"1":0.1},"a":{"0":true,"1":null},"v":{"0":1,"1":2}}',
            '{"columns":["t","a","q"],"data":[[0,true,[1,2]],[1,false,[]]]}',
        ],
        "log": [
            'Title\na;x;r;n;w\nyes;3,0;"1.234,5";1e3;Low\n;;;;\n',
            '{"a": true, "x": 1, "r": 0.5, "n": "7", "w": "high"}\n',
            '{\n"format": "agcontracts-run", "version": 1, '
            '"trace": [{"a": 1, "x": 1, "r": "1/3", "n": 1, "w": "low"}]}',
        ],
    }
    return [text.encode() for text in texts[name]]
