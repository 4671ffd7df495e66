"""A requirement from FRET means what FRET's own formulas say, on logs and on endless traces."""

import json
import random
from collections import Counter
from itertools import product

import pytest

import ltl
from agcontracts import Contract, Test, load
from benchmarks.fret_semantics import accepts, compounded, holds, lasting, random_states, trials
from tests.support.commands import cli, written
from tests.support.exports import (
    CONDITIONS,
    SCOPES,
    TIMINGS,
    export,
    requirement,
    sentence,
    signal,
)

SIGNALS = [signal("m"), signal("a"), signal("s"), signal("ok", role="Output")]


def contract_of(*records, signals=SIGNALS, **options):
    return load(written(export(records, signals), "export.json"), **options).contracts["c"]


def trace(text):
    """Each word is a step, with the first letters of the variables that are true in it."""
    return [{name: name[0] in word for name in ("m", "a", "s", "ok")} for word in text.split()]


def assert_agrees(record, contract, count, tally):
    """A breach that nothing could mend is never left open, and a trace that could rest passes."""
    semantics = record["semantics"]
    for states, is_accepted, verdict in trials(record, contract, count):
        assert verdict != ("fail" if is_accepted else "pass"), (record["fulltext"], states)
        tally[is_accepted, verdict] += 1
        if verdict == "inconclusive" and not is_accepted:
            answers = ({**states[-1], "ok": value} for value in (True, False))
            assert any(accepts(semantics, [*states, state]) for state in answers), states


@pytest.mark.parametrize("scope", SCOPES)
def test_each_scope_condition_and_timing_is_judged_as_fret_would(folder, scope):
    tally = Counter()
    for condition, timing in product(CONDITIONS, TIMINGS):
        record = sentence(scope, condition, timing)
        assert_agrees(record, contract_of(record), 8, tally)
    assert tally[True, "pass"] > 4 * tally[True, "inconclusive"]
    assert tally[False, "fail"] > 10 and not tally[False, "invalid"]


@pytest.mark.parametrize("scope", SCOPES)
def test_modes_conditions_and_responses_may_be_any_formulas(folder, scope):
    chance, outputs = random.Random(scope), [{**s, "idType": "Output"} for s in SIGNALS]
    for condition, timing in product(CONDITIONS, TIMINGS):
        record = compounded(sentence(scope, condition, timing), chance)
        contract = contract_of(record, signals=outputs)
        for states, is_accepted, verdict in trials(record, contract, 4):
            assert is_accepted or verdict != "pass"
            # Such a response can be beyond reach, and then a trace fails before its deadline.
            for _ in range(20 * (verdict == "fail")):
                longer = states + random_states(chance, states[0], 3)
                assert not accepts(record["semantics"], longer)


@pytest.fixture
def templates(corpora):
    return json.loads((corpora / "fret" / "templates.json").read_text())


@pytest.mark.parametrize("ticks", [1, 2, 5])
def test_frets_own_templates_agree_on_logs_and_on_endless_traces(templates, folder, ticks):
    every = templates["requirements"]
    records = [lasting(r, 2, ticks) for r in every if ticks == 2 or "duration" in r["semantics"]]
    model = load(written(export(records, templates["variables"]), "export.json"))
    tally, chance = Counter(), random.Random(ticks)
    for record in records:
        semantics = record["semantics"]
        contract = model.contracts[semantics["component_name"]]
        assert_agrees(record, contract, 3, tally)
        for _ in range(10):
            states = random_states(chance, semantics["variables"], chance.randint(1, 9))
            loop = chance.randrange(len(states))
            ours = ltl.evaluate(contract.guarantee, ltl.Lasso(states[:loop], states[loop:]))
            assert ours == holds(semantics["ftInfAUExpanded"], states, 0, loop), record["reqid"]
    assert tally[True, "pass"] > 3 * tally[True, "inconclusive"]


@pytest.mark.parametrize(
    ("words", "steps", "verdict"),
    [
        (("", "upon a", "eventually"), "- a - o -", "pass"),
        (("", "upon a", "eventually"), "- a o - a -", "inconclusive"),
        (("in m", "", "eventually"), "- m m", "inconclusive"),
        (("in m", "", "eventually"), "- m m o", "fail"),
        (("", "", "finally"), "- o", "pass"),
        (("", "", "finally"), "o o -", "inconclusive"),
        (("in m", "", "finally"), "mo m o", "fail"),
        (("after m", "", "always"), "m o -", "fail"),
    ],
)
def test_only_what_cannot_be_mended_fails(folder, words, steps, verdict):
    contract = contract_of(sentence(*words))
    assert contract.judge(trace(steps)).verdict == verdict
    exported = load(written(cli("export", "export.json", "c", "--to", "agc").out)).contracts["c"]
    assert exported.judge(trace(steps)).verdict == verdict


@pytest.mark.parametrize(("last", "code"), [(1, 0), (0, 3)])
def test_finally_reads_the_last_sample_of_a_timed_log(folder, last, code):
    contract_of(sentence("", "upon a", "finally"))
    rows = [f"{i / 10 + i % 3 / 500},{int(i == 2)},{int(i < 5 or last)}" for i in range(30)]
    log = written("\n".join(["time,a,ok", *rows]), "log.csv")
    assert cli("monitor", "export.json", "c", log, "--time", "time", "--period", 0.1).code == code


def test_eventually_and_finally_ask_nothing_of_the_first_step(folder):
    off = requirement("off", "(H ((Z FALSE) -> (! ok)))")
    for formula in ("(O ok)", "(! (H (! ok)))", "ok"):
        assert contract_of(off, requirement("R", formula)).implementable()
        assert cli("lint", "export.json").out.count("c.R") == 0
    never = requirement("never", "(H (! ok))")
    assert contract_of(never, requirement("R", "(O ok)")).implementable().holds is False


def test_a_stop_that_comes_before_the_response_is_the_systems_fault(folder):
    edge = "(a & (Z (! a)))"
    late = f"(Y (! ((! ok) S ((! ok) & {edge}))))"
    record = requirement("R", f"(H (s -> ((H (! a)) | (((Y TRUE) & (! {edge})) & {late}))))")
    assert contract_of(record).judge(trace("- a - - s")).verdict == "fail"


@pytest.mark.parametrize(
    ("formula", "rejected", "accepted"),
    [
        ("(! ((! ok) S ((! ok) & TRUE)))", "o o -", "o - o"),  # whenever true
        ("((H (! a)) | (! ((! (H[0,2] ok)) S ((! (H[0,2] ok)) & a))))", "- - a o", "- - a o o o"),
        ("((O ok) <-> a)", "- o -", "- o a"),  # of no known kind
    ],
)
def test_a_response_must_be_in_the_log(folder, formula, rejected, accepted):
    contract = contract_of(requirement("R", formula))
    assert contract.judge(trace(rejected)).verdict == "inconclusive"
    assert contract.judge(trace(accepted)).verdict == "pass"


ENTRIES = {"": "- -", "in m": "- m", "when not in m": "m -", "after m": "m - -", "before m": "- -"}


@pytest.mark.parametrize("scope", SCOPES)
@pytest.mark.parametrize("timing", ["within 2 ticks", "at the next timepoint", "eventually"])
def test_a_log_that_ends_on_its_only_request_is_no_pass(folder, scope, timing):
    states = trace(ENTRIES[scope])
    states.append({**states[-1], "a": True})
    for condition in CONDITIONS[1:]:
        contract = contract_of(sentence(scope, condition, timing))
        assert contract.judge(states).verdict == "inconclusive"
        answered = {**states[-1], "a": False, "ok": True}
        assert contract.judge([*states, answered]).verdict == "pass"


@pytest.mark.parametrize("scope", ["", "in m", "after m"])
def test_a_dead_system_fails_its_derived_tests(folder, scope):
    contract = contract_of(sentence(scope, "upon a", "within 2 ticks"))
    campaign = contract.derive()
    assert campaign.run(lambda state, move: {"ok": False}).verdict == "fail"
    assert campaign.run(lambda state, move: {"ok": True}).verdict != "fail"


def test_the_last_step_can_be_asked_for_in_any_model():
    contract = Contract((), "G (X false -> parked)", system={"parked": bool})
    assert contract.judge({"parked": [False, True]}).verdict == "pass"
    assert str(contract.judge({"parked": [True, False]})).startswith("inconclusive: still pending")
    replies = iter([False, False, True])
    run = Test(contract).synthesize().run(lambda state, move: {"parked": next(replies)})
    assert (run.verdict, len(run.trace)) == ("pass", 3)


@pytest.mark.parametrize(
    ("number", "unit", "period", "steps"),
    [
        (200, "milliseconds", 0.1, 2),
        (30000, "MILLISEC", 10, 3),
        (500, "microsecs", 0.0001, 5),
        (1, "second", 0.25, 4),
        (2, "secs", 2, 1),
        (1, "minute", 20, 3),
        (2, "hours", 1800, 4),
        (3, "ticks", 0.1, 3),
    ],
)
def test_with_a_period_a_duration_has_its_unit(folder, number, unit, period, steps):
    for scope, timing in product(SCOPES, TIMINGS[-2:]):
        record = sentence(scope, "upon a", timing)
        timed = contract_of(lasting(record, 2, number, unit), period=period)
        assert timed.guarantee == contract_of(lasting(record, 2, steps)).guarantee


@pytest.mark.parametrize(("number", "period", "steps"), [(1, 0.25, 4), (2, 2, 1), (3, 0.5, 6)])
def test_each_of_frets_durations_has_its_unit(templates, folder, number, period, steps):
    def guarantees(*duration, **options):
        every = (r for r in templates["requirements"] if "duration" in r["semantics"])
        text = export([lasting(r, 2, *duration) for r in every], templates["variables"])
        contracts = load(written(text, "export.json"), **options).contracts
        return [contract.guarantee for contract in contracts.values()]

    timed = guarantees(number, "seconds", period=period)
    assert len(timed) == 72 and timed == guarantees(steps)


@pytest.mark.parametrize(
    ("key", "formula"),
    [
        ("ptExpanded", "(H ((O[=0.5] (a & (! ok))) -> (O[<0.5] ((Z FALSE) | ok))))"),
        ("pt", "(H ((O[=<b><i>0.5 sec</i></b>] (a & ! ok)) -> (O[<=0.5 sec-1] (FTP | ok))))"),
        ("CoCoSpecCode", "H(OT(0.5, 0.5, a and not ok) => OT(0.5-1, 0, FTP or ok))"),
    ],
)
def test_a_duration_may_be_a_decimal_in_any_notation(folder, key, formula):
    record = requirement("R", None, sentence="whenever a c shall within 0.5 sec satisfy ok")
    record["semantics"][key] = formula
    assert str(contract_of(record, period=0.1).guarantee) == "G (a -> F[0..5] ok)"
    assert "c.R was left out" in contract_of(record).implementable().reason


def test_a_late_answer_fails_with_a_period_and_gets_a_notice_without(folder):
    contract_of(lasting(sentence("", "upon a", "within 2 ticks"), 2, 200, "milliseconds"))
    log = "time,a,ok\n" + "".join(f"{i / 10},{int(i == 1)},{int(i == 51)}\n" for i in range(60))
    words = "monitor", "export.json", "c", written(log, "log.csv")
    for period in (["--period", "0.1"], ["-D", "period=1/10"]):
        found = cli(*words, "--time", "time", *period)
        assert (found.code, found.err) == (1, "") and "step 3 (0.3 s)" in found.out
    for found in (cli(*words), cli("check", "export.json"), cli("lint", "export.json")):
        assert "in c.R, 200 milliseconds is read as 200 steps" in found.err
    assert "read as 200 steps" in cli("export", "export.json", "c", "--to", "agc").out


@pytest.mark.parametrize(
    ("text", "formula", "why"),
    [
        ("for 250 millisec satisfy ok", "O[0,250] FTP -> ok", "not a whole number of periods"),
        ("for 2 sec satisfy occurred(2, ok)", "O[0,2] FTP -> O[0,2] ok", "from its `occurred`"),
        ("for 9 sec satisfy ok", "O[0,2] FTP -> ok", "no window for the 9 sec"),
        ("for 1 hour satisfy ok", "O[0,1] FTP -> ok", "past the limit"),
        ("hold on", "O[0,2] FTP -> ok", "does not give the unit"),
    ],
)
def test_a_duration_that_cannot_be_put_in_steps_is_left_out(folder, text, formula, why):
    record = requirement("R", f"(H ({formula}))", sentence=f"c shall {text}", duration="2")
    answer = contract_of(record, period=0.1).implementable()
    assert answer.holds is None and why in answer.notes[0]


def test_the_windows_of_a_condition_count_steps(folder):
    text = 'c shall for 2 sec satisfy persisted(2, ok) | occurred(7, "after 1 hour")'
    record = requirement("R", "(H (O[0,2] FTP -> H[0,2] ok | O[0,7] a))", sentence=text)
    found = contract_of(record, period=0.5).guarantee
    assert str(found) == "G (O[0..4] !Y true -> H[0..2] ok | O[0..7] a)"
