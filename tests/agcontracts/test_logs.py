import csv
import json
import math
from fractions import Fraction

import pytest

import ltl
from agcontracts.signals import LogFormat, read_log
from tests.support.commands import cli, written

DECLARED = {"x": range(2000), "speed": float, "brake": bool, "météo": ("clear", "light rain")}
CLEAN = "x,speed,brake,météo\n1,0.5,false,clear\n3,12.25,true,light rain\n"
STATES = [
    {"x": 1, "speed": Fraction(1, 2), "brake": False, "météo": "clear"},
    {"x": 3, "speed": Fraction(49, 4), "brake": True, "météo": "light rain"},
]
LINES = "".join(json.dumps({**s, "speed": float(s["speed"])}) + "\n" for s in STATES)


def read(text, declared=DECLARED, **options):
    return list(read_log(written(text, "log.csv"), declared, LogFormat(**options)))


@pytest.mark.parametrize(
    "text",
    [
        *(
            CLEAN.encode(code)
            for code in (
                "utf-8",
                "utf-8-sig",
                "utf-16",
                "utf-16-le",
                "utf-16-be",
                "utf-32",
                "cp1252",
            )
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("0.5", '"0,5"').replace("12.25", '"12,25"'),
        'Track day, "x" run\n\n' + CLEAN,
        CLEAN.replace("\n1,", "\n\n,,,\n  \n1,") + ",,,\n\n",
        'time,x,speed,brake,météo,note\n0,1,0.5,false,clear,"two\nlines"\n'
        "1,3,12.25,true,light rain\n",
        " X , Speed ,BRAKE, MÉTÉO\n 1 ,0.5 , FALSE, Clear \n3.0,1.225E1,Yes,LIGHT_RAIN\n",
        CLEAN.replace("false", "0").replace("true", "1.0").replace("é", "e\u0301"),
        LINES,
        (
            "\n" + LINES.replace('"x"', '"X"').replace("true", '"yes"').replace(": 3,", ": 3.0,")
        ).encode("utf-16"),
        "[\n" + LINES.replace("\n", ",\n", 1) + "]",
    ],
)
def test_logs_as_people_save_them(folder, text):
    assert read(text) == STATES


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        (CLEAN.replace("3,", "3.5,"), (3, 1), "outside the domain 0..1999 of `x`"),
        (CLEAN.replace("clear", "claer"), (2, 4), "did you mean `clear`"),
        (CLEAN.replace("0.5", ""), (2, 2), "`speed` is missing"),
        (CLEAN.replace("0.5", "fast"), (2, 2), "outside the domain real"),
        (CLEAN.replace("true", "2"), (3, 3), "outside the domain bool"),
        (CLEAN.replace("12.25", "12,25"), (3, 5), "has 5 cells"),
        (CLEAN + "4,1\n", (4, 3), "`brake` is missing"),
        (CLEAN.replace("speed", "sped"), (1, 0), "did you mean `sped`"),
        (CLEAN.replace("météo", "météo,Speed ,speed"), (1, 5), "ambiguous"),
        ("x;speed;brake;météo\n1;1.234;0;clear\n", (2, 2), "--decimal"),
        ('x,speed,brake,météo\n"1,000",1,0,clear\n', (2, 1), "--decimal"),
        (LINES + '{"x": 1', (3, 8), "not valid JSON"),
        (LINES.replace("0.5", "null"), (1, 2), "`speed` is missing"),
        ("// exported\n" + LINES, (1, 1), "not valid JSON"),
        (LINES.replace("0.5", "[0.5]"), (1, 2), "outside the domain"),
        ("x,speed,brake,météo,Speed\n1,1,0,clear,2\n", (1, 5), "ambiguous"),
        ('x,speed,brake,météo,note\n1,1,0,clear,"big\n2,1,0,clear,\n', (2, 5), "a quote opens"),
        ('x,note,speed,brake,météo\n1,",1,0,clear\n2,",1,0,clear\n', (2, 2), "a quote opens"),
        (LINES + "[1]\n", (3, 0), "not a JSON object"),
        (CLEAN + "9" * 2_000_000, (4, 0), "limit on the length of a line"),
    ],
)
def test_what_is_unclear_gets_its_row_and_column(folder, text, place, cause):
    with pytest.raises(ltl.InputError) as caught:
        read(text)
    assert cause in caught.value.message
    assert (caught.value.place.line, caught.value.place.column) == place


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("v;w\n1.234;0\n", {"decimal": "."}, Fraction(1234, 1000)),
        ("v;w\n1.234;0\n", {"decimal": ","}, 1234),
        ("v;w\n1.234;0,5\n", {}, 1234),
        ("v;w\n1,234;0\n", {}, Fraction(1234, 1000)),
        ("v;w\n1.234,5;0\n", {}, Fraction(2469, 2)),
        ("v\n−1/3\n", {}, Fraction(-1, 3)),
        ("V,v\n4,5\n", {"columns": {"v": "v"}}, 5),
        ("v\n2,5\n", {}, Fraction(5, 2)),
        ("Tempo,v\n4,5\n", {"columns": {"tempo": "v"}}, 4),
        ("скорость\n4\n".encode("cp1251"), {"columns": {"скорость": "v"}, "encoding": "cp1251"}, 4),
    ],
)
def test_numbers_and_columns(folder, text, options, value):
    assert read(text, {"v": float}, **options) == [{"v": value}]


def test_a_nan_is_a_value_unless_it_stands_for_no_sample(folder):
    text = CLEAN.replace("0.5", "NaN")
    first, second = read(text)
    assert math.isnan(first["speed"]) and second == STATES[1]
    with pytest.raises(ltl.InputError, match="`speed` is missing") as caught:
        read(text, nan="missing")
    assert (caught.value.place.line, caught.value.place.column) == (2, 2)


@pytest.mark.parametrize("text", ["", "\n\n", ",,,\n", CLEAN.splitlines()[0]])
def test_an_empty_log_has_no_states(folder, text):
    assert read(text) == []


CAMPAIGN = """
tester a, b : bool
system ok : bool
contract c { guarantee safe: G ok }
test first on c { objective sees: F a }
test second on c { objective sees: F b }
test third on c { objective sees: F (a & b & X (a & !b)) }
campaign all { first, second, third }
"""


def test_an_invalid_log_says_nothing_of_events(folder):
    written(CAMPAIGN.replace("guarantee safe", "assume !a guarantee safe"))
    result = cli("monitor", "model.agc", "all", written("a,b,ok\n1,1,1\n", "log.csv"), "--json")
    assert (result.code, result.json["logs"][0]["events"]) == (3, [])


def test_coverage_counts_only_passes_and_says_how_events_came(folder):
    written(CAMPAIGN)
    logs = {"together.csv": "1,1,1", "apart.csv": "1,0,1\n0,1,1", "broken.csv": "1,1,1\n1,0,0"}
    for name, rows in logs.items():
        written(f"A,b,fine\n{rows}\n", name)
    result = cli("monitor", "model.agc", "all", *logs, "--column", "fine=ok", "--json")
    together, apart, broken = result.json["logs"]
    assert result.code == 1 and result.json["covered"] == ["first", "second"]
    assert [log["events"][0]["came"] for log in (together, apart)] == ["together", "apart"]
    assert [broken["tests"]["third"][key] for key in ("verdict", "clause", "step")] == [
        "fail",
        "c.safe",
        1,
    ]
    assert cli("monitor", "model.agc", "all", "apart.csv", "--column", "fine=ok").code == 3
    assert cli("monitor", "model.agc", "c", "broken.csv", "--column", "fine=ok").code == 1
    assert (
        "covered: 1 of 1"
        in cli("monitor", "model.agc", "first", "apart.csv", "--column", "fine=ok").out
    )
    assert (
        "did you mean `ok`"
        in cli("monitor", "model.agc", "all", "apart.csv", "--column", "fine=okk").err
    )


PQ = {"p": bool, "q": bool}
LONG = "x" * 140_000


@pytest.mark.parametrize(
    "text",
    [
        "note,p,q,r\n,1,0,0\n# was,1,1,0\nok,0,1,0\n",
        "p,q\n1,0\n# paused, then resumed\n#\n  # again\n0,1\n",
        'p,q\n1,0\n# he said,"stop\n0,1\n',
        'p,q\n1,0\n"# paused, then resumed",\n0,1\n',
        'note,p,q\n"# quoted",1,0\n#2,0,1\n',
        'p,q,note\n1,0,"first\n# second"\n0,1,\n',
        "id\tnote\tp\tq\n\t# one\t1\t0\n#\t\t0\t1\n",
        "# p,q\n1,0\n0,1\n",
        "# p,q\n1,0\np,q\n0,1\n",
        "#p;q\n1;0\n0;1\n",
        '# "p","q"\n1,0\n0,1\n',
        "# q,p\n# p,q\n1,0\n# p,q\n0,1\n",
        "# was,q,p\nnote,p,q\n,1,0\n,0,1\n",
        "#,p,q\n1,1,0\n2,0,1\n",
        "# gain = 3\n" * 300 + "p,q\n1,0\n0,1\n",
        '# a drive\n{"p": 1, "q": 0}\n# paused\n{"p": 0, "q": 1}\n',
        '# a drive\n[{"p": 1, "q": 0},\n# paused\n{"p": 0, "q": 1}]\n',
        'p,"time\n(s)",q\n1,7,0\n0,8,1\n',
        'A drive\r\n"a, b, c\r\nand d","p\r\n",q\r\n7,1,0\r\n8,0,1\r\n',
        'a,"title\n"t",p,q,r\n7,1,0,0\n8,0,1,0\n',
        pytest.param(f"p,note,q\n1,{LONG},0\n0,,1\n", id="long cell"),
        pytest.param(f'p,"{LONG}",q\n1,"{LONG}\n{LONG}",0\n0,,1\n', id="long quoted cells"),
    ],
    ids=lambda text: text[:40],
)
def test_comments_headers_and_long_cells(folder, text):
    limit = csv.field_size_limit()
    assert read(text, PQ) == [{"p": True, "q": False}, {"p": False, "q": True}]
    assert csv.field_size_limit() == limit


def test_a_comment_does_not_show_the_decimal_mark(folder):
    assert read("v;w\n# gain;0.5\n1,234;0\n", {"v": float}) == [{"v": Fraction(1234, 1000)}]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('p,"a\nb",q\n# one\n1,,0\n1,,2\n', 5, "outside the domain"),
        ('p,q,"note\n1,1,\n1,0,end"\n0,0,\n', 1, "a quote opens"),
        ("# p,q\n1,0\nq,p\n0,1\n", 3, "outside the domain"),
    ],
)
def test_no_row_is_lost_to_a_header(folder, text, line, cause):
    with pytest.raises(ltl.InputError, match=cause) as caught:
        read(text, PQ)
    assert caught.value.place.line == line
