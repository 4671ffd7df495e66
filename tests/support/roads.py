"""A toy simulator in which a lead car closes in, with its bridge and its test."""

import numpy as np

from agcontracts import Contract, Simulator, Test

OWNERS = {"tester": {"wanted": range(1, 9)}, "world": {"gap": range(10)}, "system": {"brake": bool}}
CELLS = {"wanted": 2, "gap": 2}


class Road:
    """The gap follows its command. `faults` gives other readings at some ticks."""

    def __init__(self, faults=None, ends=None, how=2, pull=0.5):
        self.faults, self.ends, self.how, self.pull = faults or {}, ends, how, pull
        self.closed = False

    def reset(self, seed=None, options=None):
        self.gap, self.count, self.seed, self.options = np.float64(15), 0, seed, options
        return self.signals(), {}

    def signals(self):
        own = {"gap": self.gap, "brake": self.gap < 8, "jolt": 0.0}
        return own | self.faults.get(self.count, {})

    def step(self, target):
        self.gap, self.count = self.gap + self.pull * (target - self.gap), self.count + 1
        found = [self.signals(), 0.0, False, False, {}]
        found[self.how] = self.count == self.ends
        return tuple(found)

    def close(self):
        self.closed = True


def read(now):
    return now.observation


def act(now, move):
    return move["wanted"]


def rig(env=Road, guarantee=None, expect=(), **options):
    if guarantee is not None:
        signals = {"world": {"gap": float}, "system": {"jolt": float, "brake": bool}}
        options["requirements"] = Contract(
            (), {"rule": guarantee}, expect=expect, name="fine", period=0.1, **signals
        )
    return Simulator(env, read, act, **{"tick": 0.1, "cells": CELLS, **options})


def closing(period=1):
    contract = Contract(
        ["wanted = 7", "G abs(wanted' - wanted) <= 1"],
        {"brakes": "G (gap <= 3 -> brake)"},
        expect={"tracks": "G abs(gap - wanted) <= 1"},
        name="car",
        period=period,
        **OWNERS,
    )
    return Test(contract, "F gap <= 3")
