"""Contracts that were written once the derivation was settled, and have never shaped it.

One that leads to a change of the derivation belongs in tuned.py from then on.
"""

from benchmarks.remembering.blocks import after, changes, subject


def _airlock(m, x):
    pumped = m.lasted(x.sealed and x.pump, 4)
    ready = m.latch(pumped, not x.sealed, clear_wins=True)
    return {"ready": ready, "bolt": m.hold(not x.sealed, 2)}


def _infusion(m, x):
    blocked = m.latch(m.lasted(x.pressure >= 4, 3), x.nurse and x.pressure < 4)
    return {"motor": x.run and not blocked, "alarm": blocked}


def _pedestrian(m, x):
    walk = m.answer(x.button, 6)
    return {"walk": walk, "wait": m.latch(x.button, walk, clear_wins=True)}


def _charger(m, x):
    full = m.latch(x.volts >= 6, x.volts <= 2 or not x.plug, clear_wins=True)
    return {"state": "off" if not x.plug else "float" if full else "bulk"}


def _autopilot(m, x):
    engaged = m.latch(m.rose(x.push), x.stick or x.invalid, clear_wins=True)
    return {"engaged": engaged, "tone": m.hold(m.last("engaged") and not engaged, 3)}


def _conveyor(m, x):
    return {"kick": m.delay(x.metal and x.belt, 5), "count": m.rose(x.metal)}


def _vigilance(m, x):
    return {"stop": m.latch(m.lasted(not x.alive, 10), x.key)}


def _first_out(m, x):
    was_a, was_b = m.last("first_a"), m.last("first_b")
    first_a = m.latch(x.a and not was_b, x.reset, clear_wins=True)
    first_b = m.latch(x.b and not x.a and not was_a, x.reset, clear_wins=True)
    return {"first_a": first_a, "first_b": first_b}


def _window(m, x):
    reversing = m.hold(x.pinch and m.last("up"), 4)
    return {"up": x.switch == "pull" and not reversing, "down": reversing or x.switch == "push"}


def _keyless(m, x):
    return {"start": x.brake & m.rose(x.button) & m.hold(x.fob, 6)}


def _lane(m, x):
    return {"warn": (x.offset >= 4) & (not m.hold(x.indicator, 5))}


def _boiler(m, x):
    warm = m.lasted(x.demand, 3)
    return {"burner": warm and x.water, "pump": m.hold(x.demand, 8)}


MEMORY = {
    "airlock": subject(
        "sealed pump",
        "ready bolt",
        [
            "G (ready <-> sealed S (O[3..3] true & H[0..3] (sealed & pump)))",
            "G (!sealed -> bolt & X bolt & X X bolt)",
        ],
        _airlock,
    ),
    "infusion pump": subject(
        {"pressure": range(6), "nurse": bool, "run": bool},
        "motor alarm",
        [
            "G (G[0..2] pressure >= 4 -> X X (alarm W (nurse & pressure < 4)))",
            "G (alarm & Z !alarm -> pressure >= 4 & Y (pressure >= 4 & Y pressure >= 4))",
            "G (motor <-> run & !alarm)",
        ],
        _infusion,
    ),
    "pedestrian light": subject(
        "button night",
        "walk wait",
        ["G (button -> (wait U[0..6] walk))", "G (wait -> O button)"],
        _pedestrian,
    ),
    "charger": subject(
        {"plug": bool, "volts": range(8)},
        {"state": ("off", "bulk", "float")},
        [
            "G (state = off <-> !plug)",
            "G (plug & volts >= 6 -> state = float)",
            "G (plug & volts <= 2 -> state = bulk)",
            "G (plug' & 2 < volts' < 6 -> state' = (if state = float then float else bulk))",
        ],
        _charger,
    ),
    "autopilot": subject(
        "push stick invalid",
        "engaged tone",
        [
            "G (engaged <-> !(stick | invalid) & (push & Z !push | Y engaged))",
            "G (engaged & X !engaged -> X G[0..3] tone)",
        ],
        _autopilot,
    ),
    "conveyor": subject(
        "metal belt",
        "kick count",
        ["G (kick <-> O[5..5] (metal & belt))", "G (count <-> metal & Z !metal)"],
        _conveyor,
    ),
    "vigilance": subject(
        "alive key cab",
        "stop",
        "G (G[0..9] !alive -> F[9..9] (stop & X (key R (stop | key))))",
        _vigilance,
    ),
    "first out": subject(
        "a b reset",
        "first_a first_b",
        [
            "G (first_a <-> !reset & (Y first_a | a & Z !first_b))",
            "G (first_b <-> !reset & (Y first_b | b & !a & Z !first_a))",
        ],
        _first_out,
    ),
    "power window": subject(
        {"switch": ("rest", "pull", "push"), "pinch": bool},
        "up down",
        [
            "G (up & pinch' -> G[1..5] (down & !up))",
            "G (switch = pull & H[0..4] !pinch -> up)",
            "G (up -> switch = pull)",
        ],
        _window,
    ),
    "keyless start": subject(
        "fob brake button",
        "start",
        "G (start <-> brake & button & !Y button & O[0..6] fob)",
        _keyless,
    ),
    "lane warning": subject(
        {"offset": range(6), "indicator": bool},
        "warn",
        ["G (indicator -> G[0..5] !warn)", "G (offset >= 4 & H[0..5] !indicator -> warn)"],
        _lane,
    ),
    "boiler": subject(
        "demand water",
        "burner pump",
        ["G (burner <-> water & demand & Y demand & Y Y demand)", "G (!pump -> H[0..8] !demand)"],
        _boiler,
    ),
    "never again": subject(
        {"tilt": range(7), "drive": bool},
        "move",
        ["G (tilt > 4 -> G !move)", "G (drive & H tilt <= 4 -> move)"],
        lambda m, x: {"move": (not m.latch(x.tilt > 4, False)) and x.drive},
    ),
    "not before": subject(
        "clearance go",
        "roll",
        ["!roll W clearance", "G (clearance -> G (go -> roll))"],
        lambda m, x: {"roll": m.latch(x.clearance, False) and x.go},
    ),
    "long deadline": subject(
        "leak horn",
        "shut",
        "G (leak -> F[0..12] shut)",
        lambda m, x: {"shut": m.answer(x.leak, 12)},
    ),
    "deadline with a floor": subject(
        "poll other",
        "reply",
        ["G (poll -> G[0..1] !reply & F[2..4] reply)"],
        lambda m, x: {"reply": m.answer(x.poll, 4)},
        {"patient": "G (poll -> G[1..4] !poll)"},
    ),
    "stretch": subject(
        "glitch other",
        "flag",
        "G (flag <-> glitch | Y glitch)",
        lambda m, x: {"flag": m.hold(x.glitch, 1)},
    ),
    "since, bounded": subject(
        "tap busy dark",
        "screen",
        "G (screen <-> !dark S[0..7] tap)",
        lambda m, x: {"screen": m.hold(x.tap, 7, x.dark)},
    ),
    "one-shot": subject(
        "load other",
        "busy",
        "G (busy <-> O[0..4] (load & Z !load))",
        lambda m, x: {"busy": m.hold(m.rose(x.load), 4)},
    ),
    "either of two faults": subject(
        "over_volts over_heat service test",
        "derate",
        "G (!derate -> service T !over_heat & H !over_volts)",
        lambda m, x: {"derate": m.latch(x.over_heat, x.service) | m.latch(x.over_volts, False)},
    ),
    "FRET: whenever, until": subject(
        "a stop other",
        "ok",
        "G H (H !a | ((!stop S (!stop & a)) -> ok))",
        lambda m, x: {"ok": m.latch(x.a, x.stop, clear_wins=True)},
    ),
    "FRET: in mode, after": subject(
        "mode other",
        "ok",
        "G (mode -> (O[0..2] (mode & Z !mode) -> !ok) & (H[0..3] mode & O[3..3] (mode & Z !mode)"
        " -> ok))",
        lambda m, x: {"ok": m.lasted(x.mode, 4)},
    ),
    "FRET: only in mode, upon, never": subject(
        "mode a",
        "ok",
        "G (mode -> ((!a S (!a & mode & Z !mode)) | !ok) S (mode & Z !mode))",
        lambda m, x: {"ok": not m.latch(x.mode and x.a, not x.mode)},
    ),
    "tank that fills slowly": subject(
        {"level": range(9), "manual": bool},
        "drain",
        "G (drain <-> manual | level > 1 S level >= 7)",
        lambda m, x: {"drain": m.latch(x.level >= 7, x.level <= 1) or x.manual},
        {"empty": "level = 0", "flow": "G (level - 2 <= level' <= level + 1)"},
    ),
}

EDGES = {
    "altitude": subject(
        {"height": range(25), "gear": bool},
        "pull_up",
        "G (pull_up <-> height < 8 & !gear)",
        lambda m, x: {"pull_up": x.height < 8 and not x.gear},
        {"corridor": "G height in 2..21", "sink": "G height' >= height - 4"},
        floor=lambda m, x: x.height == 2,
        ceiling=lambda m, x: x.height == 21,
        diving=changes("height", -4),
    ),
    "power budget": subject(
        {"left": range(10), "right": range(10)},
        {"side": ("port", "even", "starboard")},
        "G side = (if left > right then port else if left < right then starboard else even)",
        lambda m, x: {
            "side": "port" if x.left > x.right else "starboard" if x.left < x.right else "even"
        },
        {"budget": "G left + right <= 12", "idle": "G left + right >= 2"},
        full=lambda m, x: x.left + x.right == 12,
        least=lambda m, x: x.left + x.right == 2,
    ),
    "steering": subject(
        {"angle": range(-8, 9), "fast": bool},
        "assist",
        "G (assist' <-> !fast & abs(angle) >= 2)",
        lambda m, x: {"assist": m.before(not x.fast and abs(x.angle) >= 2, False)},
        {"stops": "G (fast -> abs(angle) <= 3)", "rate": "G abs(angle - angle') < 3"},
        at_speed=lambda m, x: m.before(x.fast and abs(x.angle) == 3, False),
        turning=lambda m, x: m.before(changes("angle", 2)(m, x), False),
        returning=lambda m, x: m.before(changes("angle", -2)(m, x), False),
    ),
    "trains": subject(
        "train stop",
        "green",
        "G (green <-> train & !stop)",
        lambda m, x: {"green": x.train and not x.stop},
        {"headway": "G (train -> H[1..5] !train)"},
        closest=after(lambda x: x.train, 6, lambda x: x.train),
    ),
    "dropouts": subject(
        {"valid": bool, "reading": range(6)},
        "hot",
        "G (valid -> (hot <-> reading >= 3))",
        lambda m, x: {"hot": x.reading >= 3},
        {"short": "valid & G (valid | X valid | X X valid | X X X valid)"},
        longest=after(lambda x: x.valid, 4, lambda x: x.valid),
    ),
    "door and bell": subject(
        "open closed",
        "bell",
        "G (bell <-> open | closed)",
        lambda m, x: {"bell": x.open or x.closed},
        {"travel": "G (open -> G[0..2] !closed & F[3..8] closed)"},
        soonest=after(lambda x: x.open, 3, lambda x: x.closed),
        latest=lambda m, x: (m.since(x.open) == 8) & (m.since(x.closed) >= 8) & x.closed,
    ),
    "duty cycle": subject(
        "weld cool",
        "fan",
        "G (fan <-> weld | cool)",
        lambda m, x: {"fan": x.weld or x.cool},
        {"burst": "G !G[0..6] weld", "pause": "G (weld & !weld' -> G[1..3] !weld)"},
        longest=after(lambda x: not x.weld, 7, lambda x: not x.weld),
        soonest=after(lambda x: x.weld, 4, lambda x: x.weld),
    ),
}
