"""Contracts that were written once the derivation was settled, and have never shaped it.

One that leads to a change of the derivation belongs in tuned.py from then on.
"""

from benchmarks.remembering.blocks import after, changes, subject


def _compressor(m, x):
    locked = m.hold(m.last("run") and not x.call, 6)
    return {"run": x.call and not locked}


def _crane(m, x):
    overload = m.latch(x.load >= 5, x.load <= 1)
    return {"hoist": x.up and not overload, "lamp": overload}


def _escalator(m, x):
    return {"speed": "full" if m.hold(x.beam, 7) else "crawl"}


def _gas(m, x):
    leak = m.latch(m.lasted(x.ppm > 3, 2), x.key and x.ppm <= 3)
    return {"valve": not leak, "fan": m.hold(x.ppm > 3, 4)}


def _parking(m, x):
    return {"held": m.latch(m.lasted(x.still, 5), x.throttle, clear_wins=True)}


def _takeover(m, x):
    return {"slow": m.latch(m.lasted(not x.hands, 6), x.hands), "chime": m.lasted(not x.hands, 3)}


def _sprinkler(m, x):
    smoke, heat = m.hold(x.smoke, 3), m.hold(x.heat, 3)
    return {"spray": smoke and heat}


def _tool(m, x):
    homed = m.latch(x.home, x.stall, clear_wins=True)
    return {"cut": homed and x.cycle}


def _turnstile(m, x):
    return {"free": m.latch(m.rose(x.ticket), x.passed)}


def _rover(m, x):
    lost = m.lasted(not x.link, 4)
    return {"mode": "home" if m.latch(lost, x.resume and x.link) else "drive"}


MEMORY = {
    "compressor": subject(
        "call night",
        "run",
        ["G (run & !call' -> G[1..7] !run)", "G (call & Z H[0..6] !run -> run)"],
        _compressor,
    ),
    "crane": subject(
        {"load": range(7), "up": bool},
        "hoist lamp",
        ["G (load > 1 S load >= 5 -> lamp & !hoist)", "G (up & !lamp -> hoist)"],
        _crane,
    ),
    "escalator": subject(
        "beam rain",
        {"speed": ("crawl", "full")},
        ["G (beam -> G[0..7] speed = full)", "G (H[0..7] !beam -> speed = crawl)"],
        _escalator,
    ),
    "gas leak": subject(
        {"ppm": range(6), "key": bool},
        "valve fan",
        [
            "G (ppm > 3 & ppm' > 3 -> X (!valve W (key & ppm <= 3)))",
            "G (O[0..4] ppm > 3 -> fan)",
            "G (H ppm <= 3 -> valve)",
        ],
        _gas,
    ),
    "auto hold": subject(
        "still throttle",
        "held",
        "G (held <-> !throttle & (Y held | O[4..4] true & H[0..4] still))",
        _parking,
    ),
    "hands off": subject(
        "hands radio",
        "slow chime",
        [
            "G (G[0..2] !hands -> F[2..2] chime)",
            "G (G[0..5] !hands -> F[5..5] slow)",
            "G (hands -> !slow & !chime)",
        ],
        _takeover,
    ),
    "sprinkler": subject(
        "smoke heat", "spray", "G (spray <-> O[0..3] smoke & O[0..3] heat)", _sprinkler
    ),
    "machine tool": subject(
        "home stall cycle",
        "cut",
        ["G (cut -> cycle & !stall S (home & !stall))", "G (cycle & home & !stall -> cut)"],
        _tool,
    ),
    "turnstile": subject(
        "ticket passed", "free", "G (free <-> !passed S (ticket & Z !ticket))", _turnstile
    ),
    "rover": subject(
        "link resume",
        {"mode": ("drive", "home")},
        [
            "G (G[0..3] !link -> F[3..3] mode = home)",
            "G (mode = home & !(resume' & link') -> mode' = home)",
            "G (resume & link -> mode = drive)",
        ],
        _rover,
    ),
    "airbag": subject(
        {"jolt": range(8), "seated": bool},
        "call",
        "G (jolt >= 6 & seated -> X G call)",
        lambda m, x: {"call": m.delay(m.latch(x.jolt >= 6 and x.seated, False), 1)},
    ),
    "stall warning": subject(
        {"alpha": range(8), "ground": bool},
        "shaker",
        ["G (alpha >= 6 & !ground -> G[0..3] (shaker | O[0..3] ground))", "G (ground -> !shaker)"],
        lambda m, x: {"shaker": m.hold(x.alpha >= 6 and not x.ground, 3, x.ground)},
    ),
    "acknowledge": subject(
        "frame noise",
        "ack",
        ["G (frame -> F[1..7] ack)", "G (ack -> O frame)"],
        lambda m, x: {"ack": m.answer(x.frame, 7)},
        {"one at a time": "G (frame -> G[1..7] !frame)"},
    ),
    "brake lamp": subject(
        "pedal lights",
        "lamp",
        "G (pedal -> F[0..2] lamp)",
        lambda m, x: {"lamp": m.answer(x.pedal, 2)},
    ),
    "shutdown unless cancelled": subject(
        "request cancel",
        "off",
        "G (request -> F[0..9] (off | cancel))",
        lambda m, x: {"off": m.answer(x.request, 9, x.cancel)},
    ),
    "reject gate": subject(
        {"weight": range(6), "part": bool},
        "gate",
        "G (part & weight < 2 <-> X X X gate)",
        lambda m, x: {"gate": m.delay(x.part and x.weight < 2, 3)},
    ),
    "radar track": subject(
        "hit clutter",
        "track",
        "G (track <-> O[0..2] (hit & Y hit))",
        lambda m, x: {"track": m.hold(m.lasted(x.hit, 2), 2)},
    ),
    "cooldown": subject(
        "heater open",
        "unlock",
        ["G (unlock -> H[0..9] !heater)", "G (open & H[0..9] !heater -> unlock)"],
        lambda m, x: {"unlock": (not m.hold(x.heater, 9)) and x.open},
    ),
    "permit": subject(
        "grant revoke ask",
        "enter",
        "G (enter <-> ask & (!revoke S grant))",
        lambda m, x: {"enter": m.latch(x.grant, x.revoke) and x.ask},
    ),
    "low fuel": subject(
        {"fuel": range(8), "refill": bool},
        "warn",
        ["G (fuel <= 1 -> warn)", "G (warn & !refill' -> warn')", "G (H fuel > 1 -> !warn)"],
        lambda m, x: {"warn": m.latch(x.fuel <= 1, x.refill)},
        {"full": "fuel = 7", "burn": "G (fuel' >= fuel - 2 & (fuel' <= fuel | refill'))"},
    ),
    "camera trigger": subject(
        "edge armed",
        "shutter",
        "G (shutter <-> armed & Y (edge & Z !edge))",
        lambda m, x: {"shutter": m.delay(m.rose(x.edge), 1) and x.armed},
    ),
    "FRET: in mode, upon, for": subject(
        "mode a",
        "ok",
        "G (mode S[0..4] (mode & a & Z !(mode & a)) -> ok)",
        lambda m, x: {"ok": m.hold(m.rose(x.mode and x.a), 4, not x.mode)},
    ),
    "FRET: before mode, never": subject(
        "mode want",
        "ok",
        "G (H !mode -> !ok)",
        lambda m, x: {"ok": m.latch(x.mode, False) and x.want},
    ),
    "blinker": subject(
        {"stalk": ("none", "left", "right"), "hazard": bool},
        "left_on right_on",
        [
            "G (left_on <-> hazard | stalk != right S[0..3] stalk = left)",
            "G (right_on <-> hazard | stalk != left S[0..3] stalk = right)",
        ],
        lambda m, x: {
            "left_on": m.hold(x.stalk == "left", 3, x.stalk == "right") or x.hazard,
            "right_on": m.hold(x.stalk == "right", 3, x.stalk == "left") or x.hazard,
        },
    ),
}

EDGES = {
    "bus voltage": subject(
        {"volts": range(30), "standby": bool},
        "boost",
        "G (boost <-> volts < 18 & !standby)",
        lambda m, x: {"boost": x.volts < 18 and not x.standby},
        {"supply": "G (volts > 8 & volts < 27)", "sag": "G volts - volts' <= 5"},
        lowest=lambda m, x: x.volts == 9,
        highest=lambda m, x: x.volts == 26,
        sagging=changes("volts", -5),
    ),
    "following": subject(
        {"gap": range(16), "speed": range(7)},
        "brake",
        "G (brake <-> gap <= 8)",
        lambda m, x: {"brake": x.gap <= 8},
        {"room": "G gap >= speed + 1", "closing": "G gap' >= gap - 3"},
        tightest=lambda m, x: x.gap == x.speed + 1,
        closing=changes("gap", -3),
    ),
    "bottles": subject(
        "bottle cap",
        "fill",
        "G (fill <-> bottle & !cap)",
        lambda m, x: {"fill": x.bottle and not x.cap},
        {"pitch": "G (bottle -> X !bottle & X X !bottle & X X X !bottle)"},
        closest=after(lambda x: x.bottle, 4, lambda x: x.bottle),
    ),
    "position fixes": subject(
        "fix moving",
        "update",
        "G (update <-> fix & moving)",
        lambda m, x: {"update": x.fix and x.moving},
        {"fresh": "fix & G F[0..6] fix"},
        stalest=after(lambda x: x.fix, 7, lambda x: x.fix),
    ),
    "load shedding": subject(
        {"demand": range(12), "grid": bool},
        {"stage": range(3)},
        "G stage = (if grid then 0 else if demand > 6 then 2 else 1)",
        lambda m, x: {"stage": 0 if x.grid else 2 if x.demand > 6 else 1},
        {"island": "G (!grid -> demand <= 9)", "ramp": "G demand' <= demand + 4"},
        most=lambda m, x: not x.grid and x.demand == 9,
        ramping=changes("demand", 4),
    ),
}
