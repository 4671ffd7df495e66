"""What a round costs with the user's system in a process of its own, against release 1.1.0."""

import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import fastest, table
from benchmarks.release import TODAY, command_of, fetch_release

MODEL = """
period 1 s
tester go : bool
system n : 0..3
contract c { guarantee G n <= 2 }
test t on c { objective F go }
"""
SYSTEMS = """
def function(state, move):
    return {"n": 1 + move["go"]}
"""
SIMULATOR = """
from agcontracts import Simulator
class Env:
    def reset(self, seed=None): return 1, {}
    def step(self, action): return 1 + action, 0.0, False, False, {}
def rig(tick):
    return Simulator(Env, lambda now: {"n": now.observation}, lambda now, m: m["go"], tick=tick)
one, ten = rig(1), rig(0.1)
"""
ROUNDS = 10_000


def main(options):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in (("m.agc", MODEL), ("plain.py", SYSTEMS), ("rigs.py", SIMULATOR)):
            (folder / file).write_text(text)
        if not (release := fetch_release(folder / "release", "1.1.0")):
            return
        rows = []
        for title, system in (
            ("a function", "plain.py:function"),
            ("a simulator, 1 tick a round", "rigs.py:one"),
            ("a simulator, 10 ticks a round", "rigs.py:ten"),
        ):
            words = ["run", folder / "m.agc", "t", "--go-on", "--system", folder / system]
            runs = [
                partial(command_of, code, *words, "--steps", steps)
                for code in (release, TODAY)
                for steps in (2, 2 + ROUNDS)
            ]
            outputs, seconds, _ = zip(*fastest(runs, 5), strict=True)
            assert all(output.startswith("pass") for output in outputs[1::2]), outputs
            then, now = (1000 * (seconds[i + 1] - seconds[i]) / ROUNDS for i in (0, 2))
            costs = f"{then:.2f}", f"{now:.2f}", f"{now - then:+.2f}", f"{now / then:.1f}"
            rows.append([title, *costs, f"{seconds[2] - seconds[0]:+.2f}"])
    head = ["system", "1.1.0 (ms)", "now (ms)", "more (ms)", "ratio", "start-up (s)"]
    table("rounds", head, rows)
