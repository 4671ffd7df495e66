"""Parquet, ULog, bags and tables in Python, and what `signals` finds in them."""

import math
import random
import sqlite3
import sys
from contextlib import closing
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ltl
from agcontracts.signals.options import LogFormat
from agcontracts.signals.survey import survey
from ltl.runtime.deadline import Deadline
from tests.support import recordings
from tests.support.commands import cli, written
from tests.support.recordings import TENTH, comparable, opened, values

DECLARED = {"speed": float, "braking": bool, "gear": ("park", "drive")}
TABLE = {
    "speed": [0.1, 2.5, 3.0],
    "braking": [True, False, False],
    "gear": ["park", "drive", "drive"],
}
EXACT = TABLE | {"speed": [TENTH, Fraction(5, 2), 3]}
STAMPS = pd.date_range("2024-03-01", periods=3, freq="100ms", tz="Europe/Oslo")


def error_of(source, declared=DECLARED, **options):
    with pytest.raises(ltl.InputError) as caught:
        opened(source, declared, **options)
    return str(caught.value)


def signals(source, **options):
    return {s["name"]: s for s in survey(source, LogFormat(**options), Deadline(None)).signals}


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        {name: np.array(column) for name, column in TABLE.items()},
        TABLE | {"speed": [Decimal("0.1"), Fraction(5, 2), 3], "braking": np.array([1, 0, 0])},
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE).astype({"speed": "float32", "gear": "category", "braking": "boolean"}),
        pd.DataFrame(TABLE).to_records(),
        pa.table(TABLE),
    ],
)
def test_tables_in_python(table):
    assert values(opened(table, DECLARED)) == EXACT


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(TABLE, STAMPS),
        pd.DataFrame(TABLE | {"time": STAMPS - STAMPS[0]}),
        TABLE | {"time": list(STAMPS.to_pydatetime())},
        TABLE | {"time": list((STAMPS - STAMPS[0]).to_pytimedelta())},
        TABLE | {"time": 1.7e9 + np.array([0.1, 0.15, 0.25])},
        pd.DataFrame(TABLE | {"time": [0, 0.1, 0.2]}).to_dict("records"),
    ],
)
def test_times_in_python(table):
    assert values(opened(table, DECLARED, time="time")) == EXACT


@pytest.mark.parametrize(
    "column",
    [
        [2**60 + 1, None, 3],
        pd.Series([2**60 + 1, None, 3], dtype="Int64"),
        pd.Series([2**60 + 1, None, 3], dtype="int64[pyarrow]"),
        pa.chunked_array([[2**60 + 1], [None, 3]]),
        np.ma.array([2**60 + 1, 7, 3], mask=[0, 1, 0]),
    ],
)
def test_a_missing_value_is_no_sample_only_with_times(column):
    table = {"t": [0, 0.1, 0.2], "n": column}
    assert values(opened(table, {"n": int}, time="t")) == {"n": [2**60 + 1, 2**60 + 1, 3]}
    assert "row 1, column `n`" in error_of(table, {"n": int})


NARROW = pa.array([-1.2, None, 0.1], pa.float32())


@pytest.mark.parametrize(
    "column",
    [
        *(
            NARROW.to_pandas().astype(kind)
            for kind in ("float32", "Float32", "float[pyarrow]", "category", "Sparse[float32]")
        ),
        pd.array([-1.2, None, 0.1], "Float32"),
        NARROW,
        NARROW.dictionary_encode(),
        pa.table({"v": NARROW})["v"],
        [np.float32(-1.2), None, np.float32(0.1)],
    ],
)
def test_a_narrow_float_beside_a_null_keeps_its_decimal(column):
    log = opened({"t": [0, 0.1, 0.2], "v": column}, {"v": float}, time="t")
    assert values(log) == {"v": [-12 * TENTH, -12 * TENTH, TENTH]}


def in_parquet(table):
    pq.write_table(pa.table(table), "log.parquet")
    return "log.parquet"


@pytest.mark.parametrize(
    ("source", "is_recorded"),
    [
        (dict, True),
        (lambda table: {name: np.array(column) for name, column in table.items()}, True),
        (lambda table: pd.DataFrame(table).to_dict("records"), True),
        (in_parquet, True),
        (pd.DataFrame, False),
    ],
)
@pytest.mark.parametrize("domain", [int, float])
def test_nan_is_a_value_except_in_a_data_frame(folder, source, is_recorded, domain):
    table, declared = source({"t": [0, 0.1, 0.2], "n": [1.0, math.nan, 3.0]}), {"n": domain}
    found = comparable(values(opened(table, declared, time="t")))
    assert found == {"n": [1, "NaN" if is_recorded else 1, 3]}
    assert values(opened(table, declared, time="t", nan="missing")) == {"n": [1, 1, 3]}
    assert "`n`" in error_of(table, declared, nan="missing")
    if is_recorded:
        assert comparable(values(opened(table, declared))) == found
    else:
        assert "row 1, column `n`" in error_of(table, declared)


@pytest.mark.parametrize(("nan", "middle"), [("value", "NaN"), ("missing", 2**60 + 1)])
def test_nan_does_not_round_the_integers_beside_it(nan, middle):
    log = opened(
        {"t": [0, 0.1, 0.2], "n": [2**60 + 1, math.nan, 3.0]}, {"n": int}, time="t", nan=nan
    )
    assert comparable(values(log)) == {"n": [2**60 + 1, middle, 3]}


def test_tables_that_are_none():
    assert "`gear` has 1" in error_of(TABLE | {"gear": ["park"]})
    assert "not a value for each row" in error_of(TABLE | {"gear": "park"})
    assert "did you mean `sped`" in error_of({"sped": [1]}, {"speed": float})
    assert "`2.5` is outside the domain int" in error_of({"n": np.array([1, 2.5])}, {"n": int})


def test_parquet(folder):
    more = {
        "at": pa.array(STAMPS),
        "speed": pa.array(TABLE["speed"], pa.float32()),
        "gear": pa.array(["park", "drive", None]).dictionary_encode(),
        "braking": [True, False, None],
        "fine": [Decimal("0.1000000000000000000000001"), None, Decimal(2)],
        "pose": [{"q": [1, 2]}, None, {"q": [3, 4, 5]}],
    }
    pq.write_table(pa.table(TABLE), "plain.parquet")
    pq.write_table(pa.table(more), "log.data", row_group_size=2)
    assert values(opened("plain.parquet", DECLARED)) == EXACT
    log = opened("log.data", DECLARED | {"fine": float, "pose_q_1": int}, time="at")
    fine = TENTH + Fraction(1, 10**25)
    assert values(log) == EXACT | {"fine": [fine, fine, 2], "pose_q_1": [2, 2, 4]}
    assert "row 3, column `braking`: the value of `braking` is missing" in error_of("log.data")
    found = signals("log.data", time="at")
    assert [found[f"pose.q[{i}]"]["samples"] for i in range(3)] == [2, 2, 1] and len(found) == 7


FORMATS = [
    "point:float x;uint8_t[4] _padding0;",
    "imu:uint64_t timestamp;float[2] q;point at;",
    "land:uint64_t timestamp;bool landed;",
]
TOPICS = {
    ("imu", 0): ("3f4x", [(1_000_000 + 100_000 * i, 0, i / 10, 7) for i in range(4)]),
    ("imu", 1): (
        "3f4x",
        [(1_000_000 + 100_000 * i, 0, math.nan if i % 3 else 5, 8) for i in range(4)],
    ),
    ("land", 0): ("?", [(900_000, True), (1_190_000, False)]),
}
FLIGHT = recordings.ulog(FORMATS, TOPICS)


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        *(
            (name, [0, TENTH, 2 * TENTH, 3 * TENTH])
            for name in ("imu.q[1]", "imu[0].q[1]", "imu.q.1")
        ),
        *((name, [8] * 4) for name in ("imu[1].at.x", "imu_1.at.x", "imu.1.at.x")),
        ("imu[1].q[1]", [5, "NaN", "NaN", 5]),
    ],
)
def test_ulog(folder, signal, expected):
    columns = {signal: "v", "land.landed": "down"}
    log = opened(written(FLIGHT, "f.ulg"), {"v": float, "down": bool}, columns=columns, max_gap=1)
    assert comparable(values(log)) == {"v": expected, "down": [True, True, False, False]}


def test_nan_in_a_ulog_may_be_read_as_no_sample(folder):
    options = {"columns": {"imu[1].q[1]": "v"}, "nan": "missing"}
    assert values(opened(written(FLIGHT, "f.ulg"), {"v": float}, **options)) == {"v": [5] * 4}


def test_what_a_ulog_holds(folder):
    path = written(FLIGHT + recordings.dropout(30), "f.ulg")
    found = signals(path)
    assert not any("padding" in name for name in found) and found["land.landed"]["kind"] == "bool"
    assert [found["imu.q[1]"][key] for key in ("rate", "min", "max")] == [10, 0, 0.3]
    assert "did you mean `land.landed`?" in error_of(path, {"landed": bool})
    assert "did you mean `imu.q[0]`?" in error_of(path, {"v": int}, columns={"imu.qq[0]": "v"})
    assert "row 2 of `imu.q[1]`: `0.1` is outside" in error_of(path, {"imu_q_1": int})
    assert opened(path, {"imu_q_1": float}).notices == [
        "the logger reports that it lost 30 ms of data"
    ]


def test_a_ulog_that_is_cut_says_how_much_is_whole(folder):
    whole = len(FLIGHT) - 14
    assert f"head -c {whole}" in error_of(written(FLIGHT[:-3], "f.ulg"), {"land_landed": bool})
    assert values(opened(written(FLIGHT[:whole], "f.ulg"), {"land_landed": bool}))


def test_the_recorded_flight(corpora):
    columns = {
        "vehicle_local_position.z": "z",
        "vehicle_land_detected.landed": "landed",
        "vehicle_status.arming_state": "arming",
    }
    declared = {"z": float, "landed": bool, "arming": range(6)}
    log = opened(corpora / "flight" / "mission1.ulg", declared, columns=columns)
    z, landed, arming = values(log).values()
    assert len(z) == 431 and not any(log.signal(name).gap() for name in declared)
    assert [step for step, down in enumerate(landed) if not down] == list(range(16, 416))
    assert [state == 2 for state in arming].index(False) == 421
    assert [-height <= 2.5 for height in z].index(False) == 147
    assert round(2.5 + min(z), 3) == -0.553


def drive(types):
    for i, row in enumerate(zip(*TABLE.values(), strict=True)):
        time, at = 17 * 10**17 + i * 10**8, types["geometry_msgs/msg/Point"](i, 0, 0)
        yield "/car/status", time, types["car/msg/Status"](*row, np.arange(50.0 * (i > 0)), at)
        yield "/gap", time + 10**6, types["std_msgs/msg/Float64"](9 - i)


def recorded(storage):
    return recordings.bag(Path("drive.bag" if storage == "ros1" else "drive"), storage, drive)


@pytest.mark.parametrize(
    ("storage", "path"),
    [
        ("MCAP", "drive"),
        ("MCAP", "drive/drive.mcap"),
        ("SQLITE3", "drive/metadata.yaml"),
        ("SQLITE3", "drive/drive.db3"),
        ("ros1", "drive.bag"),
    ],
)
def test_bags(folder, storage, path):
    recorded(storage)
    columns = {f"/car/status.{name}": name for name in DECLARED} | {"gap.data": "gap"}
    log = opened(path, DECLARED | {"gap": int, "car_status_at_x": int}, columns=columns)
    assert values(log) == EXACT | {"gap": [9, 8, 7], "car_status_at_x": [0, 1, 2]}
    far = opened(path, {"v": int}, columns={"car/status.ranges[45]": "v"})
    assert values(far) == {"v": [45, 45]}
    assert "did you mean `car/status.speed`?" in error_of(path, {"speed": float})
    found = signals(path)
    assert (
        found["car/status.gear"]["words"] == ["drive", "park"] and found["gap.data"]["rate"] == 10
    )


def test_an_old_bag_has_only_the_standard_messages(folder):
    with closing(sqlite3.connect(recorded("SQLITE3") / "drive.db3")) as base, base:
        base.execute("update schema set schema_version = 3")
    assert values(opened("drive", {"gap_data": int})) == {"gap_data": [9, 8, 7]}
    assert "does not define `car/msg/Status`" in error_of("drive", {"car_status_speed": float})


def sample(kind):
    """A file of the kind, its name, and how to read a signal from it."""
    if kind == "ulog":
        return FLIGHT, "log.ulg", {"land_landed": bool}
    if kind == "parquet":
        pq.write_table(pa.table(TABLE), "whole.parquet")
        return Path("whole.parquet").read_bytes(), "log.parquet", DECLARED
    path = recorded(kind)
    path = next(path.glob("drive.*")) if path.is_dir() else path
    return path.read_bytes(), f"log{path.suffix}", {"gap_data": float}


@pytest.mark.parametrize("kind", ["ulog", "parquet", "MCAP", "SQLITE3", "ros1"])
def test_broken_files_get_their_cause(folder, capsys, kind):
    data, name, declared = sample(kind)
    for size in (0, 3, 20, len(data) // 2, len(data) - 5):
        assert "cut short" in error_of(written(data[:size], name), declared), size
    assert "does not start like one" in error_of(written("a,b\n1,2\n", name), declared)
    rng = random.Random(0)
    for _ in range(25):
        damaged = bytearray(data)
        damaged[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        try:
            opened(written(bytes(damaged), name), declared)
        except ltl.InputError as error:
            assert name in str(error)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [
        ("ulog", "pyulog", "ulog"),
        ("parquet", "pyarrow.parquet", "parquet"),
        ("MCAP", "rosbags.typesys", "ros"),
        ("MCAP", "mcap.reader", "ros"),
    ],
)
def test_a_missing_extra_says_how_to_get_it(folder, monkeypatch, kind, module, extra):
    data, name, declared = sample(kind)
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install 'agcontracts[{extra}]'" in error_of(written(data, name), declared)


def test_foreign_files(folder):
    assert "this is an HDF5 file" in error_of(written(b"\x89HDF\r\n\x1a\n", "log.h5"))
    assert "binary file" in error_of(written(random.Random(0).randbytes(5000), "log.bin"))


@pytest.mark.parametrize("title", ["", "Track day\n\n", "# logger 2\n"])
def test_signals_of_a_table(folder, title):
    rows = "t;id;v;ok\n0;ego;1,5;yes\n0;lead;7;no\n0,5;ego;inf;no\n0,5;lead;;no\n"
    path = written(title + rows, "log.csv")
    found = signals(path, time="t", by="id")
    summary = {
        n: [s[k] for k in ("kind", "samples", "rate", "min", "max")] for n, s in found.items()
    }
    assert summary == {
        "ego.v": ["real", 2, 2, 1.5, "inf"],
        "ego.ok": ["bool", 2, 2, False, True],
        "lead.v": ["int", 1, None, 7, 7],
        "lead.ok": ["bool", 2, 2, False, False],
    }
    assert signals(path)["id"]["words"] == ["ego", "lead"]
    assert "--by" in survey(path, LogFormat(), Deadline(None)).notices[-1]


def test_the_signals_command(folder):
    result = cli("signals", written(FLIGHT, "f.ulg"))
    assert result.code == 0 and "imu.q[1] real 4 10 Hz 0.1 s 0 .. 0.3" in " ".join(
        result.out.split()
    )
    assert cli("signals", "f.ulg", "--json").json["duration"] == 0.3
    assert cli("signals", written(FLIGHT[:-3], "f.ulg")).code == 2
