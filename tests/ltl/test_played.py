"""Traces that share their columns, against each letter evaluated afresh."""

import random

import pytest

import ltl
from ltl.language.normal import is_state
from ltl.language.steps import Steps
from ltl.language.traces import State
from ltl.monitoring.traces import Played

DECLARED = {"x": range(3), "p": bool}
STATES = [State(x=x, p=p) for x in range(3) for p in (False, True)]


@pytest.mark.parametrize("seed", range(10))
def test_branches_of_a_search_keep_their_own_columns(seed):
    rng = random.Random(seed)
    letters = [ltl.parse(text, DECLARED) for text in ("p", "x > 0 & !p", "x' = x", "x' > 1")]
    states = [STATES[0]]
    path = [Played(states)]
    for _ in range(600):
        if rng.random() < 0.05:
            keep = rng.randint(1, len(states))
            del states[keep:], path[keep:]
        states.append(rng.choice(STATES))
        path.append(Played(states, path[-1]))
        for letter in letters if rng.random() < 0.1 else letters[:1]:
            ahead = states if is_state(letter) else states[1:]
            truths = (Steps([letter]).at(*pair)[0] for pair in zip(states, ahead, strict=False))
            assert path[-1].column(letter) == sum(bit << i for i, bit in enumerate(truths))
