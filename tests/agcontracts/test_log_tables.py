"""Tables and JSON as R, NumPy, pandas and loggers save them."""

import io
import json
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import ltl
from agcontracts import Contract
from agcontracts.signals.readers import delimited
from tests.support.commands import cli, written
from tests.support.recordings import opened, values

pytestmark = pytest.mark.usefixtures("folder")

DECLARED = {"speed": float, "gear": ("park", "low drive")}
FRAME = pd.DataFrame(
    {"time": [0, 0.1, 0.2], "speed": [0.5, 12, 3], "gear": ["park", "low_drive", "park"]}
)
EXPECTED = {"speed": [Fraction(1, 2), 12, 3], "gear": ["park", "low drive", "park"]}
CLEAN = FRAME.to_csv(index=False)
HEADER, ROWS = CLEAN.split("\n", 1)
R = '"time","speed","gear"\n"1",0,0.5,"park"\n"2",0.1,12,"low drive"\n"5",0.2,3,"park"\n'
LINES = FRAME.to_json(orient="records", lines=True)


def read(text, declared=DECLARED, **options):
    return values(opened(written(text, "log.txt"), declared, **options))


def refusal(*args, **options):
    with pytest.raises(ltl.InputError) as caught:
        read(*args, **options)
    return str(caught.value)


SAVED = {
    "spaces": CLEAN.replace(",", " "),
    "aligned": FRAME.to_string(index=False),
    "aligned with an index": FRAME.to_string(),
    "spaces and tabs": "time speed gear\r\n" + ROWS.replace(",", "\t ").replace("\n", " \r\n"),
    "NumPy": "# a drive\n# " + CLEAN.replace(",", " "),
    "spaces under a title": "The time and speed in each gear\n" + CLEAN.replace(",", " "),
    "commas under a title": "time speed gear\n" + CLEAN,
    "R": R,
    "R with spaces": R.replace(",", " "),
    "R with semicolons": R.replace(",", ";").replace(".", ","),
    "R without quotes": FRAME.set_axis([1, 2, 3]).to_csv(sep="\t", index_label=False),
    "units and types": f"{HEADER}\ns,m/s,-\nfloat64,float32,string\n{ROWS}",
    "types and units": f"{HEADER}\ndouble,double,bool\n[s],[m/s],\n{ROWS}",
    "descriptions and units": f"{HEADER}\nSince start,Of the car,Lever\ns,m/s,\n{ROWS}",
    "units and descriptions": f"{HEADER}\ns,m/s,\n,Avg,Smp\n{ROWS}",
    "a repeated header": CLEAN.replace("\n0.1", f"\n{HEADER}\n0.1") + HEADER,
    "joined files": "".join(f"\ufeff{HEADER}\ns,m/s,\n{row}\n" for row in ROWS.split()),
    "zeros": CLEAN + "\0" * 4000,
    "many zeros": CLEAN + "\0" * 3_000_000 + "\n",
    "zeros after JSON Lines": LINES + "\0" * 4000,
    "the end of a DOS file": CLEAN + "\x1a",
    "bytes": FRAME.assign(gear=FRAME.gear.map(str.encode)).to_csv(index=False),
    "NumPy's values": CLEAN.replace("0.5", "np.float32(0.5)").replace("park", "np.str_('park')"),
    **{
        f"JSON by {orient}{' indented' * indent}": FRAME.to_json(orient=orient, indent=indent)
        for orient in ("records", "columns", "index", "split", "table")
        for indent in (0, 1)
    },
    "JSON columns in two orders": FRAME.to_json().replace('"0":0.5,"1":12.0', '"1":12.0,"0":0.5'),
    "JSON lists": json.dumps(FRAME.to_dict("list")),
    "a long line": FRAME.assign(note="x" * 700_000).to_json(orient="records"),
    "long lines": FRAME.assign(note="x" * 1_100_000).to_json(orient="records", lines=True),
}


@pytest.mark.parametrize("kind", SAVED)
def test_tables_as_programs_save_them(kind):
    assert read(SAVED[kind]) == read(SAVED[kind], time="time") == EXPECTED
    if "title" not in kind:
        found = {s["name"]: s for s in cli("signals", "log.txt", "--json").json["signals"]}
        assert [found["speed"][key] for key in ("samples", "min", "max")] == [3, 0.5, 12]


def test_a_json_list_of_two_megabytes_on_one_line():
    frame = pd.DataFrame({"t": np.arange(90_000) / 10, "speed": np.arange(90_000) % 50})
    path = written(text := frame.to_json(orient="records"), "log.json")
    found = Contract((), "G speed < 49", system={"speed": int}).judge(path, time="t", period=0.1)
    assert len(text) > 2_000_000 and (found.verdict, found.step) == ("fail", 49)


def test_one_line_of_json_lines_is_no_table():
    assert read('{"q": [1, 2], "r": [3, 4]}', {"v": int}, columns={"q[1]": "v"}) == {"v": [2]}
    assert read('{"a": {"x": 1}, "b": {"x": 2}}', {"v": int}, columns={"b.x": "v"}) == {"v": [2]}


@pytest.mark.parametrize("row", ["since start in ms,of the car,lever", "s,m/s,\nms,,"])
def test_a_unit_in_any_row_under_the_header_counts(row):
    text = f"{HEADER}\n{row}\n0,0.5,park\n100,12,low drive\n200,3,park\n"
    if "\n" in row:
        assert "as `s` and as `ms`" in refusal(text, time="time")
    else:
        assert read(text, time="time") == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time speed gear\n0 1 park\n0.1   park\n0.2 1 park\n", "3:3: row 3 has 2 cells"),
        ("time speed gear\n2026-03-04 10:00:00 1 park\n", "quote a cell that has spaces"),
        ("step,speed,gear\n1,99,park,x\n2,99,park,x\n3,99,park,x\n", "give it a header"),
        ("time,speed,gear\n1,0.5,park,x\n2,0.7,park,x\n3,9.5,park,x\n", "give it a header"),
        ("gear,speed\n1,2,5\n2,3,5\n3,1,0\n", "row 2 has 3 cells"),
        ('"a","speed","gear"\n"1","2","3","park"\n', "row 2 has 4 cells"),
        (f"{HEADER}\nlost,timeout,error\n{ROWS}", "2:2: row 2, column 2: `timeout` is outside"),
        (f"{HEADER}\ns,m/s,\n{ROWS}{HEADER}\ns,km/h,\n", "row 7, column 2: `km/h` is outside"),
        (f"{HEADER}\n-,-,\n{ROWS}-,-,\n", "row 6, column 2"),
        (CLEAN + "0.3,1" + "\0" * 2_000_000, "zero bytes cut off row 5"),
        (CLEAN + "\0" * 2_000_000 + ROWS, "zero bytes stand before row 5"),
        (CLEAN + "\0\0\n0.3,1,park\n", "zero bytes stand before row 5"),
        (LINES + "\0\0" + LINES, "zero bytes stand before row 4"),
        ('{"speed": [1, 2], "gear": ["park"]}', "`speed` has 2, `gear` has 1"),
        ("speed (m/s) gear\n1 park\n2 park\n", "row 2 has 2 cells, and the header has 3"),
        ('{"speed": {"0": 1, "10": 1, "2": 1}, "gear": {}}', "keys of its rows are out of order"),
        ('{\n"speed": 1\n}', "no list of states"),
    ],
    ids=lambda text: ascii(text[:40]),
)
def test_no_cell_is_guessed_or_lost(text, cause):
    assert cause in refusal(text)


def test_a_fault_before_zero_bytes_stands():
    path = written("v\n1\n99\n1\0\0\0", "log.csv")
    assert Contract((), "G v < 9", system={"v": int}).judge(path).verdict == "fail"


def test_a_word_that_is_its_own_header_is_a_value():
    assert read("stop\ngo\nstop\n", {"stop": ("go", "stop")}) == {"stop": ["go", "stop"]}


@pytest.mark.parametrize("mark", [",", " ", "  \t"])
@pytest.mark.parametrize(
    "blemish", ["", " ", "a|v\nm|m", "\ufeffa|v", " 1|2 ", "1", '"1  2"|3', "1|2|3", "\0|2", "\x1a"]
)
def test_far_into_a_file_all_rows_read_as_near_its_start(monkeypatch, mark, blemish):
    rng = random.Random(blemish)
    monkeypatch.setattr(delimited, "_SAMPLE", 0)
    monkeypatch.setattr(delimited, "_STRETCH", rng.randint(5, 60))
    rows = [f"{i}|{i % 7}" for i in range(200)]
    rows.insert(rng.randint(120, 200), blemish)
    text = "\n".join(["a|v", "m|m", *rows, "\0" * 99])
    text = text.replace("a|v", f"a{mark[0]}v").replace("|", mark)

    def outcome():
        try:
            return read(text, {"v": int})
        except ltl.InputError as error:
            return str(error)

    quick = outcome()
    monkeypatch.setattr(delimited.Table, "_at_once", lambda *_: None)
    assert quick == outcome() and (isinstance(quick, str) or len(quick["v"]) >= 200)


TRAFFIC = "t;id;speed\n0;;\n0.1;ego;1\n0.2;ego;2\n0.3;;\n"


@pytest.mark.parametrize("kind", ["csv", "jsonl", "frame", "parquet"])
def test_a_time_with_no_vehicle(kind):
    def source(text):
        frame = pd.read_csv(io.StringIO(text), sep=";")
        frame.to_parquet("log.parquet")
        rows = "".join(row.dropna().to_json() + "\n" for _, row in frame.iterrows())
        path = written(text if kind == "csv" else rows, "log.txt")
        return {"frame": frame, "parquet": "log.parquet"}.get(kind, path)

    contract = Contract((), "G ego_speed < 9", system={"ego_speed": float})
    options = {"time": "t", "by": "id", "period": 0.1}
    assert contract.judge(source(TRAFFIC), **options).verdict == "pass"
    assert (
        "silent"
        in contract.judge(
            source(TRAFFIC + "".join(f"{t};;\n" for t in range(1, 9))), **options
        ).reason
    )
    with pytest.raises(ltl.InputError, match=r"row \d.*whose row this is"):
        contract.judge(source(TRAFFIC + "0.4;;99\n"), **options)
    with pytest.raises(ltl.InputError, match="did you mean `id`"):
        contract.judge(source(TRAFFIC), **options | {"by": "ids"})
    if kind != "frame":
        listed = cli("signals", source(TRAFFIC), "--time", "t", "--by", "id", "--json").json
        assert [signal["name"] for signal in listed["signals"]] == ["ego.speed"]
