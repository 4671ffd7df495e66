"""The variables of a FRET export: their names, the guess where it has none, and corrections."""

import json
import pickle

import pytest

from agcontracts import load
from agcontracts.api.front import data_of
from tests.support.commands import cli, written
from tests.support.exports import export, requirement, signal

TANK = [
    requirement(
        "A", "(H ((level < low) -> on))", sentence="whenever level < low c shall satisfy on."
    ),
    requirement("B", "(H (stop -> (! on)))", sentence="whenever stop c shall SATISFY !on"),
    requirement("assumption", "(H (level >= 0))", sentence="c shall always satisfy level >= 0"),
]


def declared(model):
    return {v.name: (v.owner, v.domain) for v in data_of(model.contracts["c"]).variables.each}


def bare(records, **options):
    return load(written(json.dumps(records), "export.json"), **options)


@pytest.mark.parametrize(
    "document",
    [
        TANK,
        {"requirements": TANK},
        {"requirements": TANK, "variables": [signal(n, "", "") for n in ("on", "level", "gone")]},
    ],
)
def test_with_no_variables_the_responses_are_outputs(folder, document):
    model = bare(document)
    assert declared(model) == {
        "level": ("tester", float), "low": ("tester", float),
        "on": ("system", bool), "stop": ("tester", bool),
    }  # fmt: skip
    assert model.checks[0].ask().core == ("c.A", "c.B")
    log = written("level,low,stop,on\n1,2,0,0\n", "log.csv")
    for words in (["check"], ["lint"], ["monitor", "c", log]):
        found = cli(words[0], "export.json", *words[1:])
        assert "guess: inputs level, low : real and stop : bool; outputs on : bool." in found.err
    assert found.code == 1
    text = cli("export", "export.json", "c", "--to", "agc").out
    assert text.startswith("# the variables of c are a guess")
    assert declared(load(written(text))) == declared(model)


@pytest.mark.parametrize(
    ("formula", "types"),
    [
        ("(p = q) & (q | r)", {"p": bool, "q": bool, "r": bool}),
        ("(Y p) -> (O[0,3] q)", {"p": bool, "q": bool}),
        ("x = y", {"x": float, "y": float}),
        ("(- x) + 1 > absReal(y)", {"x": float, "y": float}),
        ("(n mod 2) = 0 & x > preInt(0, k)", {"n": int, "x": float, "k": int}),
        ("p = preBool(FALSE, q)", {"p": bool, "q": bool}),
        ("(if p then x else 1) > 0", {"p": bool, "x": float}),
    ],
)
def test_types_follow_from_use(folder, formula, types):
    contract = bare([requirement("R", f"(H ({formula}))")]).contracts["c"]
    assert contract.variables == types and not data_of(contract).omitted


@pytest.mark.parametrize(
    ("formula", "why"),
    [("(H (x & (x > 1)))", "do not settle"), ("(H (Fin_m -> ok))", "no variable `Fin_m`")],
)
def test_what_no_guess_fits_is_left_out(folder, formula, why):
    answer = bare([requirement("R", formula)]).checks[0].ask()
    assert answer.holds is None and any(why in note for note in answer.notes)


def test_the_response_field_outranks_the_sentence(folder):
    record = requirement("R", "(H (a -> b))", post_condition="(<b><i>b</i></b>)")
    assert declared(bare([record])) == {"a": ("tester", bool), "b": ("system", bool)}


@pytest.mark.parametrize("wrap", [list, lambda listed: {"variables": listed}])
def test_a_second_export_corrects_the_guess(folder, wrap):
    listed = [
        signal("stop", "", "Output", project="another"),
        signal("level", "integer", ""),
        signal("low", "integer", "Internal", assignment="3"),
    ]
    model = bare(TANK, variables=written(json.dumps(wrap(listed)), "second.json"))
    assert declared(model) == {
        "level": ("tester", int), "on": ("system", bool), "stop": ("system", bool),
    }  # fmt: skip
    assert pickle.loads(pickle.dumps(model)).contracts["c"] == model.contracts["c"]
    found = cli("check", "export.json", "-D", "variables=second.json")
    assert found.code == 0 and "guess: inputs level : int; outputs on : bool." in found.err


def test_a_model_corrects_the_guess_and_gives_words_lets_and_a_period(folder):
    text = "upon gear = park c shall for 1 second satisfy hot => fan > least"
    formula = "(H ((O[0,1] (gear = park)) -> (hot -> (fan > least))))"
    written(
        """period 0.5 s  const least = 1  let hot = heat > 90
        tester gear : {park, drive}  tester heat : real  var fan : 0..3  system idle : bool"""
    )
    model = bare([requirement("R", formula, sentence=text)], variables="model.agc")
    assert declared(model) == {
        "gear": ("tester", ("park", "drive")), "heat": ("tester", float),
        "fan": ("system", range(4)),
    }  # fmt: skip
    assert model.contracts["c"].guarantee == model.formula(
        "G (O[0..1 s] gear = park -> heat > 90 -> fan > 1)"
    )
    again = cli("export", "export.json", "c", "--to", "agc", "-D", "variables=model.agc").out
    assert load(written(again, "again.agc")).contracts["c"].implementable()


def test_a_word_brings_its_variable_and_a_record_with_no_name_is_passed_over(folder):
    signals = [signal(name, "", "Internal", assignment="park") for name in ("rest", "")]
    bare(json.loads(export([requirement("R", "(H on)")], signals)))
    written("tester gear : {park, drive}")
    text = cli("export", "export.json", "c", "--to", "agc", "-D", "variables=model.agc").out
    assert load(written(text)).variables == {"gear": ("park", "drive"), "on": bool}


def test_a_correction_also_mends_an_export_that_has_variables(folder):
    document = json.loads(export(TANK[1:2], [signal("stop"), signal("on")]))
    assert bare(document).checks[0].ask().holds is False
    answer = bare(document, variables=written("system on : bool")).checks[0].ask()
    assert answer.holds and not answer.notes


@pytest.mark.parametrize(
    ("name", "text", "error"),
    [
        ("second.json", "{", "second.json:1:2: this is not valid JSON"),
        ("second.json", "3", "second.json: this is not a FRET export"),
        ("second.json", json.dumps(TANK), "second.json: this file has no variables of c"),
        ("second.agc", "system on : bol", "second.agc:1:13: unknown type `bol`"),
        ("absent.agc", None, "absent.agc: cannot read the file"),
    ],
)
def test_a_bad_correction_is_refused_with_its_place(folder, name, text, error):
    bare(TANK)
    if text is not None:
        written(text, name)
    found = cli("check", "export.json", "-D", f"variables={name}")
    assert found.code == 2 and found.err.startswith(f"error: {error}")


@pytest.mark.parametrize(
    ("typed", "spelt", "name"),
    [
        ("gps.fix", "gps_DOT_fix", "gps.fix"),
        ("pre.a.b", "pre.a.b", "pre.a.b"),
        ("load%", "load_PRC_", "load%"),
        ('"door (left)"', "_DQT_door_SPC__LPR_left_RPR__DQT_", "door (left)"),
        ('"a-b/c.d"', '"a-b/c.d"', "a-b/c.d"),
        ('"6\\" gap"', "_DQT_6_DQT__SPC_gap_DQT_", '6" gap'),
        ("op_AMP_on", "op_AMP_on", "op_AMP_on"),
    ],
)
@pytest.mark.parametrize("is_declared", [True, False])
def test_a_name_is_read_as_its_author_typed_it(folder, typed, spelt, name, is_declared):
    records = [requirement("R", f"(H (a -> (Y {spelt})))", sentence=f"c shall satisfy {typed}")]
    signals = [signal("a"), signal(typed, role="Output")] * is_declared
    model = bare(json.loads(export(records, signals)))
    assert declared(model) == {"a": ("tester", bool), name: ("system", bool)}
    header = name.replace('"', '""')
    log = written(f'a,"{header}"\n0,0\n1,0\n', "log.csv")
    assert cli("monitor", "export.json", "c", log).code in (1, 3)
    assert model.contracts["c"].judge({"a": [False, True], name: [True, False]}).verdict == "pass"
    exported = load(written(cli("export", "export.json", "c", "--to", "agc").out))
    assert exported.contracts["c"].guarantee == model.contracts["c"].guarantee


def test_a_name_in_quotes_is_not_the_same_name_without(folder):
    records = [requirement("R", "(H (on -> (! _DQT_on_DQT_)))")]
    model = bare(json.loads(export(records, [signal("on"), signal('"on"', role="Output")])))
    assert declared(model) == {"on": ("tester", bool), '"on"': ("system", bool)}


@pytest.mark.parametrize("study", ["fsm", "LM", "LPC_mini"])
def test_a_published_study_is_read_whole_without_its_variables(corpora, folder, study):
    path = corpora / "fret" / f"{study}_reqts_and_vars.json"
    records = json.loads(path.read_text())["requirements"]
    (full,), (guessed,) = (m.contracts.values() for m in (load(path), bare(records)))
    assert not data_of(guessed).omitted
    for name in full.variables.keys() & guessed.variables.keys():
        assert (full.variables[name] is bool) == (guessed.variables[name] is bool)
    (corrected,) = bare(records, variables=path).contracts.values()
    assert corrected == full
