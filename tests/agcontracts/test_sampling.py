"""The parts between a sample and a letter, each against a plain way to the same answer."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import ltl
from agcontracts.judging import bounds
from agcontracts.signals import counting, store, windows
from agcontracts.signals.bitsets import Bits, Unpacked
from agcontracts.signals.clocks import Clock
from agcontracts.signals.timelines import Samples
from tests.support.formulas import atom

PERIOD = 10**8


@pytest.fixture
def spool(monkeypatch):
    monkeypatch.setattr(store, "SPAN", 64)
    yield (opened := store.Spool())
    opened.close()


def clock_of(spool, periods):
    clock = Clock(spool, float(PERIOD))
    clock.add(np.rint(np.array(periods) * PERIOD).astype(np.int64), np.arange(len(periods)))
    return clock


@pytest.mark.parametrize("rate", [0.985, 1, 1.015])
@pytest.mark.parametrize("jitter", [0, 0.05, 0.2])
def test_lost_frames_are_counted_whatever_the_jitter_and_the_drift(spool, rate, jitter):
    chance = random.Random(1)
    steps = [k for k in range(2000) if k % 97 != 50 and k % 450 not in (200, 201, 202)]
    clock = clock_of(spool, [rate * k + chance.uniform(-jitter, jitter) for k in steps])
    assert np.concatenate(list(counting.links(clock))).tolist() == np.diff(steps).tolist()


@pytest.mark.parametrize("rate", [0.1, 0.5, 0.9, 1.1, 2, 10])
def test_another_rate_is_not_taken_for_the_periods(spool, rate):
    chance = random.Random(2)
    clock = clock_of(spool, [rate * (k + chance.uniform(0, 0.1)) for k in range(1000)])
    assert counting.count_of(clock).share == 0


@pytest.mark.parametrize("seed", range(40))
def test_a_window_in_time_takes_the_samples_that_lie_in_it(spool, seed):
    chance = random.Random(seed)
    gaps = [chance.choice([0.25] if seed % 4 == 0 else [0.1, 0.3, 1]) for _ in range(300)]
    clock = clock_of(spool, list(itertools.accumulate(gaps)))
    times, marks = clock.times.read(0, 300).tolist(), [chance.random() < 0.05 for _ in gaps]
    near = chance.randint(0, 3) * PERIOD
    far = near + chance.randint(0, 6) * PERIOD
    low, high = (near, far) if seed % 3 else (-far, -near)
    column = sum(mark << k for k, mark in enumerate(marks))
    found = windows.some(Samples(clock, False), windows.Window(low, high), column)
    marked = list(itertools.compress(times, marks))
    expected = [any(low <= other - time <= high for other in marked) for time in times]
    assert Unpacked(found).read(0, 300).tolist() == expected


@pytest.mark.parametrize("longest", [40, 20_000])
def test_bits_come_back_as_they_were_written(spool, longest):
    chance, bits, expected = random.Random(3), Bits(spool), 0
    for _ in range(30):
        start = len(bits) + chance.choice([0, 0, chance.randrange(longest)])
        marks = np.array([chance.random() < 0.5 for _ in range(chance.randrange(1, longest))])
        bits.write(start, marks)
        expected |= int("".join(map(str, marks[::-1].astype(int))), 2) << start
        assert bits.value() == expected


def test_bounds_never_give_a_truth_that_some_values_between_them_deny():
    declared, settled = {"r": float, "n": int, "y": range(1, 4)}, 0
    for chance in map(random.Random, range(400)):
        letter = atom(chance, declared, primes=False)
        lows = {
            "r": chance.randint(-8, 8) / 2,
            "n": chance.randint(-4, 4),
            "y": chance.randint(1, 2),
        }
        ends = {name: (low, low + chance.randint(0, 1)) for name, low in lows.items()}

        def read(name, primed, ends=ends):
            return bounds.Bounds(*(np.array([float(end)]) for end in ends[name]))

        yes, no = map(np.any, bounds.truth(letter, read))
        reals = [Fraction(r) for r in np.linspace(*ends["r"], 5)]
        states = [{"r": r, "n": n, "y": y} for r in reals for n in ends["n"] for y in ends["y"]]
        truths = {ltl.evaluate(letter, ltl.Lasso([], [state])) for state in states}
        assert not (yes and False in truths) and not (no and True in truths), (letter, ends)
        settled += yes or no
    assert settled > 250
