"""What a recorder's flaws cost, against release 1.1.0: whole processes on the same CSV file."""

import math
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import fastest, table
from benchmarks.monitoring import judgement
from benchmarks.release import TODAY, command_of, fetch_release

ROWS = 1_000_000
REPEATS = 11  # the fastest counts
PERIOD = 0.02
_PIECE = 100_000  # steps that are written at a time

MODEL = f"""
period {PERIOD} s
world wind : real
tester request : bool
system speed, gap : real
system braking : bool
contract c {{
  assume calm: G wind <= 12
  guarantee limit: G speed <= 36
  guarantee headway: G gap - 0.5 * speed >= 2
  guarantee smooth: G abs(speed' - speed) <= 2
  guarantee brakes: G (request -> F[0..1 s] braking)
  guarantee holds: G (request & braking -> X braking)
}}
"""
# Without flaws, "untimed" has no column of times, and in "clean" each row is one period on.
LOGS = {
    "untimed": (),
    "clean": (),
    "jitter": ("jitter",),
    "lost frames": ("lost frames",),
    "slow signal": ("slow signal",),
    "a row a topic": ("topics",),
    "all four flaws": ("jitter", "lost frames", "slow signal", "topics"),
}


def _cells(values, digits):
    return np.char.mod(f"%.{digits}f", values).astype(object)


def record(path, rows, flaws, is_timed=True):
    """A healthy drive. One frame in a hundred is lost, and the slow signal comes every tenth."""
    chance, steps = np.random.default_rng(0), rows // (1 + ("topics" in flaws))
    with path.open("w") as file:
        file.write("time," * is_timed + "wind,request,speed,gap,braking\n")
        for start in range(0, steps, _PIECE):
            k = np.arange(start, min(steps, start + _PIECE))
            noise = chance.uniform(-0.3, 0.3, (4, len(k)))
            times = 1000 + PERIOD * (k + noise[3] * ("jitter" in flaws))
            cells = np.column_stack(
                [
                    _cells(times, 5),
                    _cells(5 + noise[0], 4),
                    _cells((k % 500 >= 100) & (k % 500 < 150), 0),
                    _cells(25 + 9 * np.sin(k / 700) + noise[1], 4),
                    _cells(40 + 18 * np.cos(k / 450) + noise[2], 4),
                    _cells((k % 500 >= 120) & (k % 500 < 200), 0),
                ]
            )
            cells[(k % 10 > 0) & ("slow signal" in flaws), 4] = ""
            kept = (chance.random(len(k)) >= 0.01 * ("lost frames" in flaws)) | (k == 0)
            cells, times = cells[kept], times[kept]
            if "topics" in flaws:  # the system's signals arrive a little after the others
                cells = cells.repeat(2, axis=0)
                cells[::2, 3:], cells[1::2, 1:3] = "", ""
                cells[1::2, 0] = _cells(times + PERIOD / 10, 5)
            file.writelines(",".join(row) + "\n" for row in cells[:, (not is_timed) :])


def monitor(code, folder, is_timed):
    words = ["monitor", folder / "drive.agc", "c", folder / "drive.csv", "--json"]
    return partial(command_of, code, *words, *["--time", "time"] * is_timed)


def costs(folder, release, rows):
    for name, flaws in LOGS.items():
        record(folder / "drive.csv", rows, flaws, is_timed := name != "untimed")
        runs = [monitor(code, folder, is_timed) for code in (TODAY, release) if code]
        (output, seconds, _), *others = fastest(runs, REPEATS)
        theirs, other = "not run", math.nan
        if others:
            theirs, other = judgement(others[0][0])["verdict"], others[0][1]
        yield name, judgement(output)["verdict"], seconds, theirs, other, seconds / other


def memory(folder, lengths):
    for name in ("clean", "all four flaws"):
        for rows in lengths:
            record(folder / "drive.csv", rows, LOGS[name])
            output, seconds, megabytes = monitor(TODAY, folder, True)()
            yield name, f"{rows:,}", judgement(output)["verdict"], seconds, megabytes


def main(options):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "drive.agc").write_text(MODEL)
        release = fetch_release(folder / "release", "1.1.0")
        head = ["log", "verdict", "seconds", "verdict of 1.1.0", "its seconds", "ratio"]
        table(f"A healthy drive of {ROWS:,} rows", head, costs(folder, release, ROWS))
        rows = memory(folder, (ROWS, 10 * ROWS))
        table("Ten times the rows", ["log", "rows", "verdict", "seconds", "MB"], rows)
