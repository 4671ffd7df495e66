"""Mutants caught against rounds played, by derived, hand-written and random tests."""

import math
import random
import statistics
from functools import cache, partial
from itertools import count
from pathlib import Path

from agcontracts import Test, load
from agcontracts.api.front import data_of
from agcontracts.touring.campaigns import PATIENCE
from agcontracts.touring.tours import Ground, Rig, Tour
from agcontracts.values.settings import Settings
from benchmarks.measuring import plot, table, timed
from benchmarks.mutants import Explorer, mutants
from examples import lane_change, left_turn, shuttle, warehouse
from games.filter import Situation
from games.game import START
from ltl.runtime.deadline import Deadline

SEEDS = range(3)
RANDOM_ROUNDS, WRITTEN_ROUNDS = 10_000, 300
LENGTHS = (10, 30, 100)  # of a random run; each contract is judged by the best of them
STUDIES = {
    "lane change": ("lane_change.agc", lane_change.Car, ["between"], lane_change.FAULTS),
    "left turn": ("left_turn.agc", left_turn.Car, ["waits_for_each"], left_turn.FAULTS),
    "robot": (
        Path(warehouse.__file__).with_suffix(".agc"),
        warehouse.Robot,
        ["at_door", "at_aisle"],
        {},
    ),
    "shuttle": ("shuttle.agc", shuttle.Shuttle, ["a_hard_day"], {}),
}


class Study:
    """Each kind of tester gives, for a seed and a system, its runs: (trace, whether it failed)."""

    def __init__(self, contract, correct):
        self.correct = correct
        self.campaign, self.deriving = timed(contract.derive)
        self.ground, self.planning = timed(self._planned)
        self.rules = data_of(Test(contract).synthesize()).filter
        self.moves, self._after = cache(self._moves), {}

    def _planned(self):
        ground = Ground("derived", data_of(self.campaign).tests, Deadline())
        for chart in ground.charts():
            chart()
        return ground

    def derived(self, seed, system):
        rig = Rig(system, Settings(), PATIENCE, None, Deadline())
        for played in Tour(self.ground, list(self.ground.situations), rig).runs(1000 * seed):
            yield _told(played.run)

    def written(self, tester, seed, system):
        rounds = 0
        for number in count(1000 * seed):
            run = tester.run(system, seed=number, rollouts=20, steps=WRITTEN_ROUNDS - rounds)
            yield _told(run)
            if (rounds := rounds + len(run.trace)) >= WRITTEN_ROUNDS:
                return

    def random(self, length, seed, system, rounds=RANDOM_ROUNDS):
        """Every fair move is as likely as any other."""
        chance = random.Random(seed)
        for left in range(rounds, 0, -length):
            position, trace, player = START, [], system()
            while len(trace) < min(length, left) and position is not None:
                move, values = chance.choice(self.moves(position))
                reply = player(trace[-1] if trace else None, values)
                position = self.after(position, move, reply)
                trace.append({**values, **reply})
            yield trace, position is None

    def _moves(self, position):
        """The fair moves, each with its values."""
        game, fair = self.rules.game, self.rules.options(Situation(position, 0, 0, 1), None).winning
        return [(move, game.values(move, game.tester)) for move in fair]

    def after(self, position, move, reply):
        if (key := (position, move, *reply.items())) not in self._after:
            try:
                self._after[key] = self.rules.after(position, move, reply)
            except ValueError:  # outside its domain
                self._after[key] = None
        return self._after[key]

    def catches(self, tester, systems):
        """The round in which each system is first caught. A tester plays the same against all of
        them until a reply differs, so only one that differs lawfully needs runs of its own."""
        game, rounds = self.rules.game, []
        for trace, failed in tester(self.correct):
            if failed:
                raise SystemExit("a correct controller failed")
            position = START
            for state, last in zip(trace, [None, *trace], strict=False):
                move, reply = ({n: state[n] for n in side} for side in (game.tester, game.system))
                rounds.append((position, last, move, reply))
                position = self.after(position, game.code(move), reply)
        return [self._caught(tester, system, rounds) for system in systems], len(rounds)

    def _caught(self, tester, system, rounds):
        player = system()
        for number, (position, last, move, reply) in enumerate(rounds, 1):
            if (own := player(last, move)) != reply:
                if self.after(position, self.rules.game.code(move), own) is None:
                    return number
                break
        else:
            return math.inf
        played = 0
        for trace, failed in tester(system):
            played += len(trace)
            if failed:
                return played
        return math.inf

    def stalls(self, system):
        """Whether the campaign leaves a run with a guarantee pending, and does not pass."""
        runs = self.campaign.run(system, steps=100).runs
        return any(r.verdict == "inconclusive" and "pending" in r.reason for r in runs)


def _told(run):
    return run.trace, run.verdict == "fail" or run.error is not None


def needed(catches, number):
    """The rounds after which so many are caught: the median over the seeds."""
    return statistics.median(sorted(each)[number - 1] for each in catches)


def measure(study, written):
    """The rounds to each catch, by tester and seed, for the mutants that can fail; and those that
    can only stall, and the harmless ones."""
    every = mutants(study.correct)
    systems = [mutant.system for mutant in every]
    first = [study.catches(partial(study.derived, seed), systems) for seed in SEEDS]
    explorer = Explorer(study.rules.game.spec, study.correct)
    kinds = [
        "fails" if min(found[i] for found, _ in first) < math.inf else explorer.worst(system)
        for i, system in enumerate(systems)
    ]
    failing = [i for i, kind in enumerate(kinds) if kind == "fails"]
    systems = [systems[i] for i in failing]
    caught = {"derived": [[found[i] for i in failing] for found, _ in first]}
    testers = (partial(study.written, written, seed) for seed in SEEDS)
    caught["hand-written"] = [study.catches(tester, systems)[0] for tester in testers]
    number = min(sum(r < math.inf for r in each) for each in caught["derived"])
    tries = [
        [study.catches(partial(study.random, n, s), systems)[0] for s in SEEDS] for n in LENGTHS
    ]
    caught["random"] = min(tries, key=lambda t: (needed(t, number), -_found(t)))
    missed = {every[i].change for found, _ in first for i in failing if found[i] == math.inf}
    stalling = [m.system for m, kind in zip(every, kinds, strict=True) if kind == "stalls"]
    return caught, stalling, kinds.count("harmless"), sorted(missed)


def _found(catches):
    return statistics.median(sum(r < math.inf for r in each) for each in catches)


def _rounds(catches, number):
    found = needed(catches, number)
    return f"over {RANDOM_ROUNDS}" if found == math.inf else int(found)


def _row(name, caught, stalling, stalled, harmless):
    number, failing = int(_found(caught["derived"])), len(caught["derived"][0])
    ours, theirs = (needed(caught[tester], number) for tester in ("derived", "random"))
    ratio = f"{'under ' * (theirs == math.inf)}{ours / min(theirs, RANDOM_ROUNDS):.2g}"
    share = f"{(number + stalled) / (failing + stalling):.1%}"
    found = [int(_found(each)) for each in caught.values()]
    rounds = [_rounds(caught[tester], number) for tester in ("derived", "random")]
    return [name, harmless, failing, *found, f"{stalled} of {stalling}", share, *rounds, ratio]


def main(options, names=tuple(STUDIES)):
    rows, costs, totals = [], [], [0, 0, 0]
    pooled = {tester: [[] for _ in SEEDS] for tester in ("derived", "hand-written", "random")}
    for name in names:
        file, correct, written, faults = STUDIES[name]
        model = load(file)
        study = Study(next(iter(model.contracts.values())), correct)
        first, *others = (model.tests[test] for test in written)
        tester = (first.merge(*others) if others else first).synthesize()
        caught, stalling, harmless, missed = measure(study, tester)
        counts = [len(stalling), sum(map(study.stalls, stalling)), harmless]
        rows.append(_row(name, caught, *counts))
        totals = [a + b for a, b in zip(totals, counts, strict=True)]
        for tester, catches in caught.items():
            for pool, each in zip(pooled[tester], catches, strict=True):
                pool += each
        for change in missed:
            print(f"{name}: missed on some seed: {change}")
        played, seconds = timed(study.campaign.run, study.correct)
        found = sum(faults[f] in study.campaign.run(f).fails for f in faults)
        tests = [len(study.campaign.tests), len(played.covered), len(played.runs), played.rounds]
        times = [study.deriving, study.planning, seconds]
        costs.append([name, *tests, len(played.fails), f"{found} of {len(faults)}", *times])
    head = ["contract", "harmless", "can fail", *(f"caught: {tester}" for tester in pooled)]
    head += ["can only stall, and shown to", "derived in all", "rounds: derived", "random", "ratio"]
    table(
        f"Mutants, the median of {len(SEEDS)} seeds",
        head,
        [*rows, _row("**all**", pooled, *totals)],
    )
    head = ["contract", "tests", "covered", "runs", "rounds", "fails", "faults of examples/ found"]
    table(
        "The derived campaign on the correct controller",
        [*head, "derive, s", "plan, s", "run, s"],
        costs,
    )
    marks = sorted({round(10 ** (k / 10)) for k in range(41)})
    lines = {}
    for tester, catches in pooled.items():
        xs = [x for x in marks if tester != "hand-written" or x <= WRITTEN_ROUNDS]
        lines[tester] = xs, [statistics.mean(sum(r <= x for r in c) for c in catches) for x in xs]
    ylabel = f"mutants caught, of {len(pooled['derived'][0])}"
    plot(
        options.plots / "mutants.png",
        lines,
        xscale="log",
        xlabel="rounds for each mutant",
        ylabel=ylabel,
    )
