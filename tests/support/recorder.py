"""A recorder with the usual flaws, in any combination."""

from tests.support.drives import STEPS

# With these a healthy drive must still pass, unless a lost frame hides an answer.
HARMLESS = (
    "jitter",
    "drift",
    "late loop",
    "lost frames",
    "slow signal",
    "fast signal",
    "late start",
    "a row a signal",
    "topics",
    "repeated rows",
    "stray signal",
)
# These hide what some clause needs, so they rule out a pass or may.
BLINDING = ("slow flag", "late witness", "dropout", "lost cells")
FLAWS = HARMLESS + BLINDING


def hidden(system, flaws):
    """The signals whose breaches the flaws can keep off the record."""
    signals = {"slow flag": system.flag, "late witness": system.witness}
    return {signals[flaw] for flaw in flaws if flaw in signals}


def record(system, drive, flaws, chance):
    """The drive as rows, each a mapping with its `time`."""
    period, rows, lag = float(system.contract.period), [], 0.0
    # Topics are stamped as they arrive, a little after their step.
    delays = {name: chance.uniform(0, 0.15) * ("topics" in flaws) for name in drive}
    for k in range(STEPS + 1):
        lag += chance.uniform(0, 0.01) * ("late loop" in flaws)
        clock = k + lag - 0.002 * k * ("drift" in flaws)
        jitter = max(-0.4, min(0.4, chance.gauss(0, 0.15))) * ("jitter" in flaws)
        cells = {name: signal(k) for name, signal in drive.items()}
        absent = {
            system.smooth: "slow signal" in flaws and k % 10,
            system.flag: "slow flag" in flaws and k % 10,
            system.witness: "late witness" in flaws and k < 550,
            system.assumed: ("late start" in flaws and k < 550)
            or ("dropout" in flaws and 50 < k < 80),
        }
        lost = 0.01 * (0 < k < STEPS)
        cells = {
            name: value
            for name, value in cells.items()
            if not (absent.get(name) or chance.random() < lost * ("lost cells" in flaws))
        }
        if chance.random() < lost * ("lost frames" in flaws):
            continue
        if "fast signal" in flaws and system.witness in cells:  # by a clock of its own
            steps = [j / 10 for j in range(10 if k < STEPS else 1)]
            rows += [(clock + j, {system.witness: drive[system.witness](k + j)}) for j in steps]
            del cells[system.witness]
        parts = [cells]
        if "a row a signal" in flaws or "topics" in flaws:
            parts = [{name: cells[name]} for name in chance.sample(list(cells), len(cells))]
        for part in parts * (1 + (chance.random() < 0.02 * ("repeated rows" in flaws))):
            rows.append((clock + jitter + max(map(delays.get, part), default=0), part))
    rows.sort(key=lambda row: row[0])
    found = [{"time": round(1000 + period * step, 5), **cells} for step, cells in rows]
    return found + [{"time": 9000, "mission": 1}] * ("stray signal" in flaws)


def as_csv(rows):
    names = list(dict.fromkeys(name for row in rows for name in row))

    def cell(name, value):
        return f"{value:.6g}" if isinstance(value, float) and name != "time" else str(value)

    lines = [[cell(name, row[name]) if name in row else "" for name in names] for row in rows]
    return "".join(",".join(line) + "\n" for line in [names, *lines])
