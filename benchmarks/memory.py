"""Faults of memory, and faults at the edges of the assumptions, caught by derived tests."""

import math
from collections import Counter
from functools import partial
from itertools import chain
from typing import NamedTuple

from benchmarks.deriving import LENGTHS, Study
from benchmarks.measuring import table
from benchmarks.remembering import held_out, tuned
from benchmarks.remembering.blocks import controller, faults
from games.game import START

SEEDS = range(5)
SETS = {
    "tuned on: memory": tuned.MEMORY,
    "tuned on: edges": tuned.EDGES,
    "held out: memory": held_out.MEMORY,
    "held out: edges": held_out.EDGES,
}


def can_fail(study, system):
    """Whether any lawful inputs make a controller break its contract. It walks every state of
    the two together, and uses nothing of the derivation."""
    queue = [(START, None)]
    seen = set(queue)
    for position, memory in queue:
        for move, values in study.moves(position):
            reply, kept = system.step(memory, values)
            if (after := study.after(position, move, reply)) is None:
                return True
            if (after, kept) not in seen:
                seen.add((after, kept))
                queue.append((after, kept))
    return False


class Measured(NamedTuple):
    """`missed` and `by_chance` have the faults that derived and random tests miss, by seed."""

    harmless: int
    harmful: int
    missed: list
    by_chance: list


def measure(study, subject, seeds=SEEDS):
    """The random tester gets as many rounds as the derived campaign takes, and the best of its
    lengths of run."""
    if can_fail(study, study.correct):
        raise SystemExit("a correct controller can fail")
    spec = study.rules.game.spec
    every = [controller(subject, f) for f in faults(subject, dict(spec.tester), dict(spec.system))]
    harmful = [system for system in every if can_fail(study, system)]

    def missed(tester):
        rounds, played = study.catches(tester, harmful)
        return [s.fault for s, r in zip(harmful, rounds, strict=True) if r == math.inf], played

    found = Measured(len(every) - len(harmful), len(harmful), [], [])
    for seed in seeds:
        ours, rounds = missed(partial(study.derived, seed))
        tries = (partial(study.random, length, seed, rounds=rounds) for length in LENGTHS)
        found.missed.append(ours)
        found.by_chance.append(min((missed(tester)[0] for tester in tries), key=len))
    return found


def _shares(every, harmful):
    """The share that is caught on each seed."""
    return ", ".join(
        f"{1 - sum(map(len, seed)) / harmful:.1%}" for seed in zip(*every, strict=True)
    )


def main(options):
    rows, costs = [], []
    for title, subjects in SETS.items():
        found, sizes = [], []
        for name, subject in subjects.items():
            study = Study(subject.contract, controller(subject))
            found.append(measure(study, subject))
            for fault, seeds in Counter(chain(*found[-1].missed)).items():
                print(f"{name}: missed on {seeds} of {len(SEEDS)} seeds: {tuple(fault)}")
            played = study.campaign.run(study.correct)
            counts = [len(played.tests), len(played.covered), len(played.runs), played.rounds]
            sizes.append([*counts, len(played.fails), study.deriving])
        harmless, harmful, missed, by_chance = zip(*found, strict=True)
        shares = (_shares(each, sum(harmful)) for each in (missed, by_chance))
        rows.append([title, len(subjects), sum(harmless), sum(harmful), *shares])
        costs.append([title, *map(sum, zip(*sizes, strict=True))])
    head = ["set", "contracts", "harmless", "can fail", "caught: derived", "caught: random"]
    table(f"Mutants, on each of {len(SEEDS)} seeds", head, rows)
    head = ["set", "tests", "covered", "runs", "rounds", "fails", "derive, s"]
    table("The derived campaigns on the correct controllers, added up", head, costs)
