"""The names of variables, which FRET's formulas spell without their special characters."""

from __future__ import annotations

import re
from collections.abc import Iterable

QUOTED = r'"(?:[^"\\]|\\.)+"'
NAME = rf"[^\W\d][\w.%]*|{QUOTED}"

_CODES = """
. DOT  % PRC  # HSH  $ DOL  & AMP  @ ATS  ! BNG  ? QUS  - HYP  * AST  = EQU  ^ CRT  + PLS
; SEM  : CLN  , CMA  / FSL  \\ BSL  | VBR  ~ TLD  < LAN  > RAN  ( LPR  ) RPR  { LCB  } RCB  [ LSQ
] RSQ  ' SQT  " DQT  ` BQT
"""
_CHARACTERS = {f"_{code}_": c for c, code in re.findall(r"(\S) (\w+)", _CODES)} | {"_SPC_": " "}
_CODE = re.compile("|".join(_CHARACTERS))


def words(text: str) -> list[str]:
    """All that could be a name in a sentence, but for a full stop after it."""
    return [word.rstrip(".") for word in re.findall(NAME, text)]


class Names:
    """Gives each spelling of a variable one name: `gps.fix` for `gps_DOT_fix`, and `fuel level`
    for `"fuel level"`. `written` are the names that the export's author typed."""

    def __init__(self, written: Iterable[str]) -> None:
        self.written = set(written)

    def __call__(self, spelling: str) -> str:
        name = spelling.replace('\\"', '"')
        if spelling not in self.written:
            name = _CODE.sub(lambda match: _CHARACTERS[match[0]], name)
        is_quoted = len(name) > 2 and name[0] == name[-1] == '"'
        # To FRET, `"on"` and `on` are two variables.
        return name[1:-1] if is_quoted and name[1:-1] not in self.written else name
