"""FRET exports: what they mean, what is left out, and the published case studies."""

import json
import pickle
import random
import re
from fractions import Fraction

import pytest

import ltl
from agcontracts import Contract, Test, load
from agcontracts.api.front import data_of
from tests.support.commands import cli, written
from tests.support.exports import PUMP, export, requirement, signal


def loaded(requirements, signals):
    return load(written(export(requirements, signals), "export.json"))


def test_an_export_is_a_contract_for_each_component(folder):
    model = load(written(PUMP, "pump.json"))
    assert list(model.contracts) == ["pump", "horn"]
    assert [check.text for check in model.checks] == ["implementable(pump)", "implementable(horn)"]
    pump = data_of(model.contracts["pump"])
    assert [c.name for c in pump.assume] == ["pump.P-assumption-1"]
    assert {v.name: v.owner for v in pump.variables.each} == {
        "level": "tester", "stop": "tester", "on": "system", "alarm": "system",
    }  # fmt: skip
    assert model.formula("low") == model.formula("level < 2.5")
    answer = model.checks[0].ask()
    assert answer.holds is False and answer.core == ("pump.P-1", "pump.P-2")
    assert answer.trace.states[-1]["stop"] and answer.trace.states[-1]["level"] < 2.5
    assert model.query("implementable(horn)").ask()
    assert pickle.loads(pickle.dumps(model)).contracts["pump"] == model.contracts["pump"]


def test_the_exported_model_is_the_same_contract_and_can_be_mended(folder):
    path = written(PUMP, "pump.json")
    text = cli("export", path, "pump", "--to", "agc").out
    assert '  # whenever low the pump shall immediately satisfy on\n  guarantee "P-1": ' in text
    assert "let low = level < mark" in text and "G (low -> " in text
    again, first = (data_of(load(p).contracts["pump"]) for p in (written(text), path))
    assert again.clauses == first.clauses
    mended = written(text.replace("G (low ->", "G (low & !stop ->"))
    assert cli("check", mended).code == 0
    assert cli("export", mended, "pump", "--to", "agc", "--output", "again.agc").code == 0
    assert load("again.agc").contracts["pump"].implementable()
    assert "needs a contract" in cli("export", path, "low", "--to", "agc").err


def test_other_commands_take_an_export(folder):
    path = written(PUMP, "pump.json")
    assert cli("check", path).code == 1
    assert cli("lint", path).code in (0, 1)
    assert cli("check", path, "-e", "compatible(compose(pump, horn))").code == 0
    log = written("level,stop,on,alarm\n3,0,0,0\n2,0,1,0\n2,0,0,0\n", "log.csv")
    found = cli("monitor", path, "pump", log)
    assert found.code == 1 and "broke pump.P-1" in found.out


def before(states, i, first, read):
    return read(states[i - 1]) if i else first


def window(states, i, low, high):
    return states[max(0, i - high) : max(0, i - low + 1)]


MEANINGS = {
    "(O[1,2] a)": lambda s, i: any(t["a"] for t in window(s, i, 1, 2)),
    "(O[<3] a)": lambda s, i: any(t["a"] for t in window(s, i, 0, 2)),
    "(O[<0] a)": lambda s, i: False,
    "(H[<=1+1] a)": lambda s, i: all(t["a"] for t in window(s, i, 0, 2)),
    "(O[=2] <b><i>a</i></b>)": lambda s, i: i > 1 and s[i - 2]["a"],
    "(FTP | (Z (! a)))": lambda s, i: not before(s, i, False, lambda t: t["a"]),
    "(a SI[0,1] T)": lambda s, i: (
        s[i]["a"] and (s[i]["T"] or (i and s[i - 1]["a"] and s[i - 1]["T"]))
    ),
    "(T S[0,1] (Y T))": lambda s, i: (
        (i and s[i - 1]["T"]) or (i > 1 and s[i]["T"] and s[i - 2]["T"])
    ),
    "preBool(TRUE, a) xor T": lambda s, i: before(s, i, True, lambda t: t["a"]) != s[i]["T"],
    "(absReal((preReal(1.5,x) - x)) <= 1.0)": lambda s, i: (
        abs(before(s, i, 1.5, lambda t: t["x"]) - s[i]["x"]) <= 1
    ),
    "(O[0,1] (n > preInt(n, n)))": lambda s, i: any(
        j > 0 and s[j]["n"] > s[j - 1]["n"] for j in (i - 1, i)
    ),
    "(maxReal(x, minInt(n, 1)) = x ^ 2)": lambda s, i: (
        max(s[i]["x"], min(s[i]["n"], 1)) == s[i]["x"] ** 2
    ),
    "((n mod 2) = 1 => x >= -0.5e0)": lambda s, i: s[i]["n"] % 2 == 0 or s[i]["x"] >= -0.5,
    "(x > last)": lambda s, i: s[i]["x"] > before(s, i, 0, lambda t: t["x"]),
    "rose": lambda s, i: s[i]["a"] and not before(s, i, True, lambda t: t["a"]),
    "(picked > 0)": lambda s, i: (
        (s[i]["x"] if before(s, i, False, lambda t: t["a"]) else s[i]["n"] // 2) > 0
    ),
    "idle": lambda s, i: not s[i]["a"] and s[i]["n"] != 0,
}
SIGNALS = [signal("a"), signal("T"), signal("x", "double"), signal("n", "integer")]
SIGNALS += [
    signal("y", role="Output"),
    signal("last", "double", "Internal", assignment="0.0 -> pre x;"),
    signal("rose", role="Internal", assignment="false -> a and not pre a"),
    signal("picked", "double", "Internal", assignment="if YtoPre(a) then x else n div 2"),
    signal("idle", role="Mode", modeRequirement="not a and n <> 0"),
]


@pytest.mark.parametrize("text", MEANINGS)
def test_a_formula_means_what_fret_says_at_every_step(folder, text):
    model = loaded([requirement("R", f"(H (y <-> ({text})))")], SIGNALS)
    exported = load(written(cli("export", "export.json", "c", "--to", "agc").out))
    f, chance = model.contracts["c"].guarantee, random.Random(text)
    assert exported.contracts["c"].guarantee == f
    for _ in range(8):
        states = [
            {"a": chance.random() < 0.6, "T": chance.random() < 0.5, "n": chance.randint(-2, 3)}
            | {"x": Fraction(chance.randint(-3, 3), 2)}
            for _ in range(5)
        ]
        states += states[-1:] * 4
        right = [{**s, "y": bool(MEANINGS[text](states, i))} for i, s in enumerate(states)]
        assert ltl.evaluate(f, ltl.Lasso(right[:-1], right[-1:]))
        i = chance.randrange(5)
        right[i]["y"] ^= True
        assert not ltl.evaluate(f, ltl.Lasso(right[:-1], right[-1:]))


@pytest.mark.parametrize(
    ("assignment", "meaning"),
    [
        ("O(a) = T", '(O a) <-> "T"'),
        ("H (a) <> T", '(H a) xor "T"'),
        ("T = O(a) and a", '("T" <-> O a) & a'),
        ("YtoPre(a) = T", '(Y a) <-> "T"'),
        ("Z(a) = H(T)", '(Z a) <-> H "T"'),
        ("OT(2, 1, a) = T", '(O[1..2] a) <-> "T"'),
        ("O(a = T)", 'O (a <-> "T")'),
        ("not O(a) or T", '!(O a) | "T"'),
    ],
)
def test_a_call_in_lustre_binds_more_tightly_than_any_operator(folder, assignment, meaning):
    signals = [*SIGNALS, signal("v", role="Internal", assignment=assignment)]
    model = loaded([requirement("R", "(H (y = v))")], signals)
    assert model.formula("v") == model.formula(meaning)


@pytest.mark.parametrize(
    ("formula", "more", "why"),
    [
        ("(H (sin(x) > 0.0))", [], "`sin`, a function"),
        ("(H (1.0 / x > 0.0))", [], "constant divisor"),
        ("(H (n / 2 > 0))", [], "divides integers"),
        ("(H ghost)", [], "no variable `ghost`"),
        ("(H (a &", [], "ends too soon"),
        ("(H (a ? y))", [], "from `? y))` on"),
        ("(H (x + a))", [], "type error"),
        ("(H (x > preReal(0.0, last)))", [], "two steps ago"),
        ("(H (x > v))", [signal("v", "double", "Internal", assignment="pre x")], "first step"),
        ("(H (a | v))", [signal("v", role="Internal", assignment="pre a")], "first step"),
        ("(H (FTP | Y v))", [signal("v", role="Internal", assignment="pre a")], "first step"),
        ("(H v)", [signal("v", role="Internal", assignment="true -> pre pre a")], "first step"),
        ("(O[0,99999] a)", [], "past the limit"),
        ("", [], "no past-time formula"),
        ("(H v)", [signal("v", role="")], "not marked"),
        ("(H v)", [signal("v"), signal("v", role="Output")], "both input and output"),
        ("(H v)", [signal("v"), signal("v", "double")], "two types"),
        ("(H v > 1)", [signal("v", "")], "no type"),
        ("(H v)", [signal("v", "Bus: pose")], "the type `bus: pose`"),
        ("(H v)", [signal("v", role="Internal")], "no assignment"),
        ("(H v > 0)", [signal("v", "integer", "Internal", assignment="0 -> pre v + 1")], "itself"),
        ("(H v)", [signal("v", role="Internal", assignment="a[1]")], "assignment of `v`"),
    ],
)
def test_what_cannot_be_read_is_named_and_makes_a_yes_unknown(folder, formula, more, why):
    model = loaded(
        [requirement("good", "(H (a -> y))"), requirement("odd", formula)], SIGNALS + more
    )
    answer = model.checks[0].ask()
    assert answer.holds is None and "c.odd was left out" in answer.reason
    assert any(note.startswith("c.odd is left out") and why in note for note in answer.notes)
    text = cli("export", "export.json", "c", "--to", "agc").out
    assert load(written(text)).checks[0].ask().reason == answer.reason
    assert load(written(re.sub("missing guarantee odd: .*", "", text))).checks[0].ask()


def test_a_derived_file_remembers_what_was_left_out(folder):
    loaded([requirement("good", "(H (a -> y))"), requirement("odd", "(H f(x))")], SIGNALS)
    assert cli("derive", "export.json", "c", "--output", "derived.agc").code == 0
    result = cli("run", "derived.agc", "derived", "--json")
    assert (result.code, result.json["covered"]) == (3, []) and "c.odd is left out" in result.err


@pytest.mark.parametrize("word", ["missing", "stepwise"])
def test_the_words_for_written_contracts_are_still_names(folder, word):
    text = f"system {word} : bool contract c {{ guarantee G O {word} guarantee {word} }}"
    assert load(written(text)).contracts["c"].implementable()


def test_only_the_answers_that_could_change_are_unknown(folder):
    clash = [requirement("up", "(H (a -> y))"), requirement("down", "(H (T -> (! y)))")]
    good, bad = [{"a": True, "T": False, "y": y} for y in (True, False)]
    contract = loaded([*clash, requirement("odd", "f(a)")], SIGNALS).contracts["c"]
    assert contract.implementable().holds is False and contract.compatible()
    assert contract.refines(Contract(guarantee="G a")).holds is None
    assert [Test(contract).judge([s]).verdict for s in (good, bad)] == ["inconclusive", "fail"]
    assert "missing guarantee odd:" in contract.to_model()
    assert contract.simplify().consistent().holds is None
    odd = requirement("Assumption7", "f(a)")
    assert loaded([*clash, odd], SIGNALS).contracts["c"].implementable().holds is None
    contract = loaded([clash[0], odd], SIGNALS).contracts["c"]
    assert contract.implementable() and contract.compatible().holds is None
    assert Test(contract).judge([bad]).verdict == "inconclusive"


def test_untidy_records(folder):
    requirements = [
        requirement("R", "(H (a -> y))"),
        requirement("R", "(H (a -> y))"),
        requirement("R", "(H (x > 0.5 -> y))", sentence="two\nlines \x00 }"),
        {"reqid": "heading", "fulltext": "", "semantics": {}},
        requirement("S", "(H (y > 2))", component="y"),
        {"reqid": "prose", "fulltext": '"y shall be nice"'},
        requirement("old", None, CoCoSpecCode="H(SI(a, y) => OT(2, 0, FTP))"),
    ]
    signals = [signal("a", ""), signal("a", "", ""), signal("x", ""), signal("y", role="Output")]
    signals += [signal("y", role="Output"), signal("y", "int32", "Output", component_name="y")]
    signals += [
        {"variable_name": "a", "component_name": "c", "dataType": ["double"], "modeldoc": True}
    ]
    model = loaded(requirements, signals)
    first, second = model.contracts.values()
    assert [c.name for c in data_of(first).guarantee] == ["c.R", "c.R_2", "c.old"]
    assert first.variables == {"a": bool, "x": float, "y": bool} and second.variables == {"y": int}
    assert first.implementable().holds is False
    assert "y.prose was left out" in second.implementable().reason
    for name in model.contracts:
        assert load(written(cli("export", "export.json", name, "--to", "agc").out)).checks


@pytest.mark.parametrize(
    "content", [{}, [], 3, {"requirements": 1}, [1], {"trace": []}, [{"reqid": "R"}], "{"]
)
def test_other_json_is_refused_by_name(folder, content):
    found = cli("check", written(content if content == "{" else json.dumps(content), "x.json"))
    assert found.code == 2 and found.err.startswith("error: x.json")


@pytest.mark.parametrize(
    ("file", "core"),
    [
        ("fsm", ("FSM.FSM-002", "FSM.FSM-003")),
        ("LM", ("liquid_mixer.LM-001", "liquid_mixer.LM-009")),
    ],
)
def test_published_conflicts(corpora, file, core):
    (check,) = (model := load(corpora / "fret" / f"{file}_reqts_and_vars.json")).checks
    answer, (contract,) = check.ask(), model.contracts.values()
    assert answer.holds is False and answer.core == core
    assert not ltl.evaluate(contract.guarantee, answer.trace)


def test_the_published_vehicle_cannot_hover_in_six_steps(corpora, folder):
    path = corpora / "fret" / "LPC_mini_reqts_and_vars.json"
    answer = load(path).checks[0].ask()
    assert answer.holds is False and "vehicle.LPC_REACH_HOVER_06" in answer.core
    lines = cli("export", path, "vehicle", "--to", "agc").out.splitlines()
    rest = load(written("\n".join(x for x in lines if "HOVER_06" not in x))).contracts["vehicle"]
    run = Test(rest).synthesize().run(rest.controller(), steps=15, go_on=True)
    assert run.verdict == "pass" and any(state["lift_mode"] == 0 for state in run.trace[:13])


@pytest.mark.parametrize(
    "formula",
    ["FTP | x > v", "(Y TRUE) -> x > v", "!(!FTP & x <= v)", "if Z FALSE then TRUE else x > v"],
)
def test_a_bare_pre_is_read_where_the_first_step_does_not_need_it(folder, formula):
    signals = [
        signal("x", "double", "Output"),
        signal("v", "double", "Internal", assignment="pre x"),
    ]
    rising = loaded([requirement("R", f"(H ({formula}))")], signals).contracts["c"]
    assert rising.judge({"x": [1, 2, 3]}).verdict == "pass"
    assert rising.judge({"x": [1, 2, 2]}).step == 2


@pytest.mark.parametrize("kind", ["unsigned integer", "uint8"])
def test_an_unsigned_number_is_never_negative(folder, kind):
    signals = [signal("n", kind), signal("u", kind, "Output"), signal("idle", kind, "Output")]
    model = loaded([requirement("R", "(H (u <= n))")], signals)
    assert model.checks[0].ask()
    assert model.contracts["c"].judge({"n": [-1], "u": [0]}).clause == "c.n_unsigned_assumption"
    text = cli("export", "export.json", "c", "--to", "agc").out
    assert load(written(text)).contracts["c"].guarantee == model.contracts["c"].guarantee
    below = loaded([requirement("R", "(H (u < n))")], signals).checks[0].ask()
    assert (below.holds, below.core) == (False, ("c.R", "c.u_unsigned"))


def test_a_component_may_share_its_name_with_a_variable(folder):
    loaded([requirement("R", "(H (a -> c))")], [signal("a"), signal("c", role="Output")])
    assert cli("derive", "export.json", "c", "--output", "derived.agc").code == 0
    assert cli("run", "derived.agc", "derived").code == 0


def test_lint_tells_what_was_left_out(folder):
    loaded([requirement("good", "(H (a -> y))"), requirement("odd", "(H ghost)")], SIGNALS)
    assert "c.odd is left out" in cli("lint", "export.json").err
