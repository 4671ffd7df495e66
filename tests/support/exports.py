"""Small exports in FRET's format, with only the fields that are read."""

import json


def requirement(name, formula, component="c", sentence="c shall do so", **more):
    semantics = {"component_name": component, "ptExpanded": formula, **more}
    return {"reqid": name, "fulltext": sentence, "semantics": semantics}


def signal(name, kind="boolean", role="Input", **more):
    return {"variable_name": name, "component_name": "c", "dataType": kind, "idType": role, **more}


def export(requirements, signals):
    return json.dumps({"requirements": requirements, "variables": signals}, indent=1)


PUMP = export(
    [
        requirement("P-assumption-1", "(H (level >= 0.0))", "pump"),
        requirement(
            "P-1", "(H (low -> on))", "pump", "whenever low the pump shall immediately satisfy on"
        ),
        requirement("P-2", "(H ((stop & (Z (! stop))) -> (! on)))", "pump"),
        requirement("P-3", "(H ((H[0,2] low) -> (alarm | (O[0,1] (! (Y TRUE))))))", "pump"),
        requirement("H-1", "(H ((Y alarm) -> loud))", "horn"),
    ],
    [
        signal("level", "double", component_name="pump"),
        signal("stop", component_name="pump"),
        signal("on", role="Output", component_name="pump"),
        signal("alarm", role="Output", component_name="pump"),
        signal("low", role="Internal", assignment="level < mark", component_name="pump"),
        signal("mark", "double", "Internal", assignment="2.5", component_name="pump"),
        signal("alarm", component_name="horn"),
        signal("loud", role="Output", component_name="horn"),
    ],
)


def _run(held, start):
    return f"({held} S ({held} & {start}))"


_FIRST, _ON, _OFF = "(Z FALSE)", "(m & (Z (! m)))", "((! m) & (Y m))"
_FIRST_ON, _FIRST_OFF = f"({_ON} & (Z (H (! m))))", f"({_OFF} & (Y (H (! {_OFF}))))"
# What holds at the first step of an interval, and at the step after its last.
SCOPES = {
    "": (_FIRST, None),
    "in m": (_ON, _OFF),
    "when not in m": ("((! m) & (Z m))", "(m & (Y (! m)))"),
    "after m": (_FIRST_OFF, None),
    "before m": (_FIRST, _FIRST_ON),
}
CONDITIONS = ("", "upon a", "whenever a")
TIMINGS = ("always", "eventually", "finally", "immediately", "at the next timepoint", "until s")
TIMINGS += ("within 2 ticks", "for 2 ticks")


def sentence(scope, condition, timing):
    """A requirement on `ok`, whose formula is put together in the way that FRET does it."""
    start, end = SCOPES[scope]
    edge = f"(a & ((Y (! a)) | {start}))"
    trigger = {"": start, "upon a": edge, "whenever a": "a"}[condition]
    idle = _run("(! a)", start) if condition else "FALSE"
    each = {
        "always": f"({idle} | ok)",
        "immediately": f"({trigger} -> ok)",
        "at the next timepoint": f"((Y {trigger}) -> (ok | {start}))",
        "until s": f"({idle} | ({_run('(! s)', trigger)} -> ok))",
        "within 2 ticks": f"((O[2,2] ({trigger} & (! ok))) -> (O[0,1] ({start} | ok)))",
        "for 2 ticks": f"((O[0,2] {trigger}) -> ({idle} | ok))",
    }
    once = {"eventually": f"({idle} | (! {_run('(! ok)', trigger)}))", "finally": f"({idle} | ok)"}
    formula = body = once.get(timing) or _run(each[timing], start)
    if end:
        inside = f"(H (! {end}))" if start == _FIRST else _run(f"(! {end})", start)
        formula = f"((H (({end} & (Y TRUE)) -> (Y {body}))) & ({inside} -> {body}))"
    elif scope:
        formula = f"((O {start}) -> {body})"
    text = f"{scope} {condition} c shall {timing} satisfy ok".strip()
    return requirement("R", formula, sentence=text, variables=["m", "a", "s", "ok"])
