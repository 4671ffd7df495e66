"""The two notations in an export: NuSMV's for requirements, and Lustre's for assignments."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from agcontracts.reading.fret.names import NAME
from agcontracts.reading.fret.units import UNIT
from ltl.errors import InputError, brief

_END = r"(?![\w.%])"  # of a word
_INFIX = rf"(and|or|xor|XOR|mod|MOD|div|then|else){_END}|(SI|UI|S|T|U|V)\b\s*[\w(\[!]"
_GRAMMAR = rf"""
?start: iff | iff ARROW start -> binary
?iff: implies | iff IFF implies -> binary
?implies: or_ | or_ IMPLIES implies -> binary
?or_: and_ | or_ OR and_ -> binary
?and_: since | and_ AND since -> binary
?since: unary | since INFIX window? unary -> temporal
?unary: compare | NOT unary -> prefix | PREFIX window? unary -> temporal
?compare: sum | sum COMPARE sum -> binary | sum COMPARE denied -> binary
denied: NOT unary -> prefix
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | (MINUS | PRE) signed -> prefix
?power: atom | atom POWER signed -> binary
?atom: NAME -> name | NUMBER -> number | TRUTH -> truth | "(" start ")"
    | NAME "(" (start ("," start)*)? ")" -> call
    | _IF start _THEN start (_ELSE start)? -> choice
window: "[" sum "," bound "]" | "[" COMPARE bound "]"
?bound: sum | sum _UNIT | sum _UNIT (PLUS | MINUS) product -> binary
IFF.3: "<->" | "<=>"
OR.2: /\||(or|xor|XOR|Xor|xOR){_END}/
AND.2: /&|and{_END}/
NOT.2: /!(?!=)|~|not{_END}/
PRE.2: /pre{_END}/
INFIX.2: /(SI|UI|S|T|U|V){_END}/
TRUTH.2: /(true|false){_END}/i
_IF.2: /if{_END}/
_THEN.2: /then{_END}/
_ELSE.2: /else{_END}/
TIMES.2: /[*\/]|(mod|MOD|div){_END}/
_UNIT: /({UNIT}){_END}/i
COMPARE: /<>|!=|<=|>=|==?|<|>/
PLUS: "+"
MINUS: "-"
POWER: "^"
NAME: /{NAME}/
NUMBER: /[0-9]{{1,50}}(\.[0-9]{{0,50}})?([eE][+-]?[0-9]{{1,2}})?/
%ignore /\s+/
"""
# A letter is an operator only before an operand, since exports have variables called `T` or `Y`.
# In Lustre `O(a)` is a call, and so binds more tightly than the `=` of `O(a) = b`.
_OPERAND = rf"\s*(\[|!(?!=))|\s+(?!{_INFIX})\w"
_LUSTRE = rf"""
PREFIX.2: /[YZHOXFG](?={_OPERAND})/
ARROW.3: "->"
IMPLIES.3: "=>"
"""
_NUSMV = rf"""
PREFIX.2: /[YZHOXFG](?=\s*[("]|{_OPERAND})/
IMPLIES.3: "->" | "=>"
%declare ARROW
"""


@cache
def _parser(lustre: bool) -> Any:
    import lark

    return lark.Lark(_GRAMMAR + (_LUSTRE if lustre else _NUSMV), parser="lalr")


def parsed(text: str, lustre: bool, names: Callable[[str], str]) -> Any:
    """A lark tree. `names` gives the name of a variable from its spelling."""
    import lark

    text = text.removesuffix(";")
    try:
        tree = _parser(lustre).parse(text)
    except lark.UnexpectedInput as error:
        if getattr(getattr(error, "token", None), "type", "") == "$END":
            raise InputError("its formula ends too soon") from None
        rest = brief(text[error.pos_in_stream or 0 :], 30)
        raise InputError(f"its formula cannot be read from `{rest}` on") from None
    for node in tree.find_data("name"):
        node.children[0] = names(str(node.children[0]))
    return tree


def parts(node: Any) -> tuple[Any, list[Any]]:
    """The token of a node, if it has one, and its subtrees."""
    token = next((child for child in node.children if isinstance(child, str)), None)
    return token, [child for child in node.children if not isinstance(child, str)]


def names_in(tree: Any) -> list[str]:
    return list(dict.fromkeys(str(n.children[0]) for n in tree.iter_subtrees() if n.data == "name"))
