"""Whole columns must read just as their cells do one by one."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

import ltl
from agcontracts.signals.readers import cells, decimals, delimited, records
from agcontracts.signals.readers.chunks import Marks, Texts
from agcontracts.signals.readers.conversion import converted
from tests.support.commands import written
from tests.support.recordings import comparable, opened, values

ODD = ["", " ", "-", ".", "e5", "1e", "1e+", "1.2.3", "1e5.0", "1e1234", "1e-0400", "--1", "1 2"]
ODD += ["1/3", "1_0", "0x1", "٣", "1\0", "1.234", "1,234", "12,345.5", "1e999", "-1e-999", "nan"]
ODD += ["TRUE", "no", "on ", "low", "Low", "9007199254740993", "18446744073709551616", "-0", "5."]
# Halfway between two floats once rounded to 64 bits, so that rounding again goes wrong.
ODD += ["9007199254740993.001", "1.000000000000000111", "9007199254740992.999", "1" + "0" * 70]


def spelling(rng):
    number = rng.uniform(-1, 1) * 10 ** rng.randint(-30, 30)
    digits = "".join(rng.choices("0123456789", k=rng.randint(1, 27)))
    point = rng.randint(0, len(digits))
    return rng.choice(
        [
            repr(number),
            f"{number:.18e}",
            f"{number:.3E}",
            f" {rng.uniform(-9, 9):.{rng.randint(0, 20)}f}",
            rng.choice(["", "+", "-"]) + digits[:point] + rng.choice([*".,", ""]) + digits[point:],
            str(rng.randint(-4, 12)),
            f"{rng.randint(0, 2)}.{'0' * rng.randint(0, 22)}{rng.randint(0, 1)}",
            rng.choice(ODD),
        ]
    )


@pytest.mark.parametrize("domain", [float, int, range(-2, 10), bool, ("low", "1")], ids=str)
@pytest.mark.parametrize("marks", [Marks(".", None), Marks(",", None), Marks(",", ".")], ids=str)
def test_a_column_reads_as_its_cells(domain, marks):
    rng = random.Random(1)
    texts = [*ODD, *(spelling(rng) for _ in range(1500))]
    column, good, refused, _ = converted(Texts.of(texts), "v", domain, marks, sparse=False)
    for row, text in enumerate(texts):
        try:
            value = cells.value_of(text, "v", domain, *marks)
        except ltl.InputError as error:
            assert not good[row] and refused[text].message == error.message
        else:
            assert good[row] and column.exact(row) == value, text
            if domain is float and abs(value) < 1e300:
                assert column.values[row] == float(value), text


@pytest.mark.parametrize("extended", {False, decimals._EXTENDED})
def test_each_float_is_the_nearest(monkeypatch, extended):
    monkeypatch.setattr(decimals, "_EXTENDED", extended)
    rng = random.Random(2)
    texts = [f"{rng.randrange(10**19)}e{rng.randint(-30, 9)}" for _ in range(30_000)]
    found = decimals.parsed(Texts.of(texts), ".")
    assert found.plain.all() and found.floats()[0].tolist() == list(map(float, texts))


def test_a_narrow_float_is_the_decimal_that_it_prints_as():
    rng = np.random.default_rng(3)
    bits = rng.integers(0, 2**32, 20_000, dtype=np.uint32).view(np.float32)
    usual = rng.normal(size=30_000) * 10.0 ** rng.integers(-5, 7, 30_000)
    edges = [*2.0 ** np.arange(-20, 25), *10.0 ** np.arange(-6, 9)]
    narrow = np.concatenate([bits, np.float32([*usual, *usual.round(2), *edges, 0, np.inf])])
    assert np.array_equal(decimals.widened(narrow), narrow.astype(str).astype(float), True)


def test_values_stay_exact(folder):
    long = "0.1000000000000000000000001"
    log = opened(written(f"v\n0.1\n{long}\n0.10000000000000001\n-inf\n", "log.csv"), {"v": float})
    exact = [Fraction(1, 10), Fraction(long), Fraction(10**16 + 1, 10**17), -math.inf]
    assert values(log) == {"v": exact}


DECLARED = {"x": range(100), "speed": float, "brake": bool, "sky": ("clear", "light rain")}
BLEMISHES = [
    *["", "  ", ",,,,", '"","",,,', "\u00a0,,,,", "# a,b,c,d,e", '"# a",,,,', "#1,1,1,1,clear"],
    *['"a\nb",1,1,1,clear', '"a,b",1,1,1,clear', '"a""b",1,"1",1,"clear"', 'a"b,1,1,1,clear'],
    *[',1, "2",1, clear', "é,1,1,1,clear,,", ",1,1,1,clear,9", ",1,1,1", '",1,1,1,clear'],
    *[",100,x,1,clear", ",1,,1,clear", ",1,1,1,claer", ',1,"1,5",1,clear', '"a,1",1,1,clear'],
]


def outcome(path):
    try:
        return comparable(values(opened(path, DECLARED)))
    except ltl.InputError as error:
        return str(error)


@pytest.mark.parametrize("blemish", BLEMISHES)
def test_splitting_at_once_is_splitting_row_by_row(folder, monkeypatch, blemish):
    rng = random.Random(blemish)
    monkeypatch.setattr(delimited, "_SAMPLE", 0)
    monkeypatch.setattr(delimited, "_STRETCH", rng.randint(200, 900))
    skies = ["clear", "light rain", '"clear"']
    rows = [f"n,{i % 100},{rng.random():.4},{i % 2},{rng.choice(skies)}" for i in range(200)]
    rows.insert(rng.randint(120, 200), blemish)
    end = rng.choice(["\n", "\r\n", "\r"])
    text = end.join(["note,x,speed,brake,sky", *rows]) + rng.choice(["", end])
    path = written(text.encode(), "log.csv")
    quick = outcome(path)
    monkeypatch.setattr(delimited.Table, "_at_once", lambda *_: None)
    assert quick == outcome(path)
    assert isinstance(quick, str) or len(quick["x"]) >= 200


def test_the_first_error_of_a_long_file_is_named(folder):
    rows = ["1,0.5,0,clear"] * 3000
    rows[2500], rows[2400], rows[2600] = "100,1,0,clear", "1,1,0,fog", "1,1,0,clear,7"
    path = written("\n".join(["x,speed,brake,sky", *rows]), "log.csv")
    assert outcome(path).startswith("log.csv:2402:4: row 2402, column 4: `fog` is outside")


@pytest.mark.parametrize(
    "units", ["m,m/s,,", "-,-,,", "[-],[km/h],[bool],[-]", "-,(m/s²),-,-", "%,kph,-,"]
)
def test_a_row_of_units_is_skipped_with_a_notice(folder, units):
    log = opened(written(f"x,speed,brake,sky\n{units}\n1,2,0,clear\n", "log.csv"), DECLARED)
    assert values(log)["speed"] == [2] and "row 2 holds units" in log.notices[0]


@pytest.mark.parametrize(
    "rows", ["N/A,N/A,N/A,N/A", "error,error,,", "1,m/s,,", "m,m/s,,clear", "1,2,0,clear\nm,m/s,,"]
)
def test_a_bad_row_is_not_taken_for_units(folder, rows):
    assert "outside the domain" in outcome(written(f"x,speed,brake,sky\n{rows}\n", "log.csv"))


@pytest.mark.parametrize(
    "value",
    ["1", "01", "1.", "-0.5e+2", '"2"', '"\\u0032"', "true", "null", "NaN", "[1]", '1,"a":2'],
)
def test_json_lines_at_once_are_json_lines_one_by_one(folder, monkeypatch, value):
    line = '{"note": "a: 1, }", "x": 1, "speed": %s, "brake": false, "sky": "light rain"}\r\n'
    path = written((line % 3 + line % value + line % 4).encode(), "log.jsonl")
    quick = outcome(path)
    monkeypatch.setattr(records, "_at_once", lambda *_: None)
    assert quick == outcome(path) and (isinstance(quick, str) or len(quick["x"]) == 3)


@pytest.mark.parametrize("comment", ["# q,p", "# Q, P", '"# q,p",', "# t,p,q", "# q p"])
@pytest.mark.parametrize("rows", [1, 3000])
def test_a_second_header_may_not_move_columns(folder, comment, rows):
    text, declared = "p,q\n" + "1,1\n" * rows + "%s\n0,1\n", {"p": bool, "q": bool}
    with pytest.raises(ltl.InputError, match=f"row {rows + 2} looks like a new header"):
        opened(written(text % comment, "log.csv"), declared)
    for harmless in ("# p,q", "# now q follows p"):
        assert len(values(opened(written(text % harmless, "log.csv"), declared))["p"]) == rows + 1
