"""The contracts on which the derivation of tests of memory was developed."""

from benchmarks.remembering.blocks import after, changes, subject


def _latch(m, x):
    return {"halted": m.latch(x.estop, x.reset)}


def _run_on(m, x):
    return {"pump": m.hold(m.rose(x.fire), 2)}


def _trip(m, x):
    return {"trip": m.latch(m.lasted(x.amps >= 7, 3), x.reset)}


def _counted(m, x):
    lit = m.hold(x.motion, 3)
    age = m.since(x.motion)
    return {"left": 0 if not lit else 4 if x.motion else max(4 - age, 1), "lamp": lit}


def _modes(m, x):
    faulted = m.latch(x.fault, x.ack)
    running = m.latch(x.start, x.stop | faulted | m.before(faulted, False), clear_wins=True)
    return {"mode": "failed" if faulted else "running" if running else "idle"}


def _scoped(m, x):
    return {"ok": m.latch(m.rose(x.mode and x.a), x.stop or not x.mode, clear_wins=True)}


def _furnace(m, x):
    lockout = m.latch(m.lasted(x.call and not x.flame, 5), x.reset)
    valve = x.call and not lockout
    return {"lockout": lockout, "valve": valve, "fan": m.hold(valve, 4)}


def _toggle(m, x):
    pressed, was = m.rose(x.button), m.last("on")
    return {"on": m.latch(pressed and not was, pressed and was)}


def _compressor(m, x):
    was = m.last("on")
    resting = m.hold(was, 3)
    return {"on": x.demand and (was or not resting)}


def _crossing(m, x):
    occupied = m.latch(x.approach, x.exit)
    lights = m.hold(occupied, 2)
    return {"lights": lights, "gate": m.lasted(occupied, 4)}


def _burglar(m, x):
    armed = m.latch(x.arm, x.code, clear_wins=True)
    entered = m.latch(armed and x.door, x.code, clear_wins=True)
    return {"armed": armed, "siren": m.lasted(entered, 6)}


def _dead_man(m, x):
    idle = not x.pedal and x.speed > 0
    warned = m.lasted(idle, 4)
    return {"buzzer": warned, "brake": m.latch(m.lasted(idle, 8), x.speed == 0)}


def _annunciator(m, x):
    unseen = m.latch(m.rose(x.fault), x.ack)
    return {"horn": unseen, "lamp": x.fault or unseen}


def _lift(m, x):
    return {"door": "open" if m.hold((x.call or x.beam) and x.level, 5, not x.level) else "shut"}


def _gear(m, x):
    down = m.latch(x.lever == "down", x.lever == "up" and not x.on_ground)
    return {"gear": down}


def _failsafe(m, x):
    lost, flat = m.lasted(not x.link, 6), m.latch(x.battery <= 1, False)
    home = m.latch(lost, x.resume and x.link)
    return {"mode": "land" if flat else "home" if home else "mission"}


def _two_hands(m, x):
    left, right = m.rose(x.left), m.rose(x.right)
    in_time = (left & m.hold(right, 2)) | (right & m.hold(left, 2))
    return {"press": m.latch(in_time, not (x.left and x.right), clear_wins=True)}


def _sequence(m, x):
    purged = m.latch(x.purge, x.stop, clear_wins=True)
    lit = m.latch(x.spark & m.before(purged, False), x.stop, clear_wins=True)
    return {"gas": lit}


def _star_delta(m, x):
    running = m.latch(x.start, x.stop, clear_wins=True)
    delta = m.lasted(running, 5)
    return {"winding": "delta" if delta else "star" if running else "off"}


def _wiper(m, x):
    return {"wipe": m.hold(m.lasted(x.wash, 2), 7) or x.rain == "heavy"}


def _two_channels(m, x):
    return {"ack1": m.answer(x.req1, 3), "ack2": m.answer(x.req2, 7)}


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
    "latch, with S": subject("estop reset door", "halted", "G (!reset S estop -> halted)", _latch),
    "latch, with W": subject(
        "estop reset door", "halted", "G (estop -> halted & X (halted W reset))", _latch
    ),
    "latch, through its output": subject(
        "estop reset door",
        "halted",
        [
            "halted <-> estop",
            "G (estop -> halted)",
            "G (halted & !reset' -> halted')",
            "G (reset & !estop -> !halted)",
            "G (!halted & !estop' -> !halted')",
        ],
        _latch,
    ),
    "once and for all": subject(
        "crash key", "cut", "G (cut <-> O crash)", lambda m, x: {"cut": m.latch(x.crash, False)}
    ),
    "armed": subject(
        "arm safe fire",
        "shot",
        "G (shot <-> fire & Z !fire & (!safe S arm))",
        lambda m, x: {"shot": m.latch(x.arm, x.safe) & m.rose(x.fire)},
    ),
    "run-on, with G": subject("fire door", "pump", "G (fire & Z !fire -> G[0..2] pump)", _run_on),
    "run-on, with X": subject(
        "fire door", "pump", "G (fire & Z !fire -> pump & X pump & X X pump)", _run_on
    ),
    "off-delay": subject(
        {"motion": bool, "lux": range(9)},
        "lamp",
        "G (lamp <-> O[0..6] motion)",
        lambda m, x: {"lamp": m.hold(x.motion, 6)},
    ),
    "off-delay, with a counter": subject(
        "motion door",
        {"left": range(5), "lamp": bool},
        [
            "left = (if motion then 4 else 0)",
            "G left' = (if motion' then 4 else max(left - 1, 0))",
            "G (lamp <-> left > 0)",
        ],
        _counted,
    ),
    "deadline": subject(
        "obstacle rain",
        "brake",
        "G (obstacle -> F[0..5] brake)",
        lambda m, x: {"brake": m.answer(x.obstacle, 5)},
    ),
    "deadline, looking back": subject(
        "call cancel",
        "ack",
        "G !((!ack & !cancel) S[4..4] (call & !ack & !cancel))",
        lambda m, x: {"ack": m.answer(x.call, 4, x.cancel)},
    ),
    "debounce": subject(
        "low door",
        "warn",
        "G (warn <-> O[3..3] true & H[0..3] low)",
        lambda m, x: {"warn": m.lasted(x.low, 4)},
    ),
    "trip": subject(
        {"amps": range(10), "reset": bool},
        "trip",
        "G (trip <-> !reset S (O[2..2] true & H[0..2] amps >= 7))",
        _trip,
    ),
    "delay": subject(
        "seen jam",
        "eject",
        "G (seen -> X[4] eject)",
        lambda m, x: {"eject": m.delay(x.seen, 4)},
    ),
    "modes": subject(
        "start stop fault ack",
        {"mode": ("idle", "running", "failed")},
        [
            "mode = (if fault then failed else if start & !stop then running else idle)",
            "G (fault -> mode = failed)",
            "G (mode = failed & !fault' -> mode' = (if ack' then idle else failed))",
            "G (mode = idle & !fault' -> mode' = (if start' & !stop' then running else idle))",
            "G (mode = running & !fault' -> mode' = (if stop' then idle else running))",
        ],
        _modes,
    ),
    "FRET: in mode, upon, until": subject(
        "mode a stop",
        "ok",
        "G (mode -> (((!stop & mode) S (!stop & mode & a & (Y !a | Z !mode))) -> ok)"
        " S (mode & Z !mode))",
        _scoped,
    ),
    "furnace": subject(
        "call flame reset",
        "lockout valve fan",
        [
            "G (lockout <-> !reset S (O[4..4] true & H[0..4] (call & !flame)))",
            "G (valve <-> call & !lockout)",
            "G (valve -> G[0..4] fan)",
        ],
        _furnace,
    ),
    "toggle": subject(
        "button door",
        "on",
        ["on <-> button", "G (on' <-> on xor (button' & !button))"],
        _toggle,
    ),
    "rest between runs": subject(
        "demand door",
        "on",
        [
            "G (on -> demand)",
            "G (on & !on' -> G[1..4] !on)",
            "G (demand & (Y on | H[1..4] !on) -> on)",
        ],
        _compressor,
    ),
    "hysteresis": subject(
        {"level": range(12), "door": bool},
        "fill",
        ["G (level <= 2 -> fill U (level >= 9) | G fill)", "G (level >= 9 -> !fill W level <= 2)"],
        lambda m, x: {"fill": m.latch(x.level <= 2, x.level >= 9)},
    ),
    "window that opens late": subject(
        "start abort",
        "spray",
        "G (start -> abort R[2..5] (spray | abort))",
        lambda m, x: {"spray": m.hold(m.delay(x.start, 2), 3) and not x.abort},
    ),
    "double click": subject(
        "click door",
        "open",
        "G (open <-> click & Z !click & Y O[0..4] (click & Z !click))",
        lambda m, x: {"open": (up := m.rose(x.click)) & m.before(m.hold(up, 4), False)},
    ),
    "watchdog": subject(
        "kick enable clear",
        "bite",
        "G (bite <-> !clear S (enable & O[6..6] true & H[0..6] !kick))",
        lambda m, x: {"bite": m.latch(m.lasted(not x.kick, 7) and x.enable, x.clear)},
    ),
    "two timers, one output": subject(
        "knock ring mute",
        "light",
        "G (light <-> O[0..3] knock | !mute S[0..8] ring)",
        lambda m, x: {"light": m.hold(x.knock, 3) | m.hold(x.ring, 8, x.mute)},
    ),
    "nested windows": subject(
        "alarm door",
        "siren",
        "G (alarm & Z !alarm -> F[0..3] G[0..4] siren)",
        lambda m, x: {"siren": m.hold(m.delay(m.rose(x.alarm), 3), 4)},
    ),
    "sample and hold": subject(
        {"take": bool, "value": range(2), "door": bool},
        {"held": range(2)},
        ["held = (if take then value else 0)", "G held' = (if take' then value' else held)"],
        lambda m, x: {"held": int(m.latch(x.take and x.value == 1, x.take))},
    ),
    "many conditions": subject(
        "a b c d e f reset",
        "trip",
        "G (!reset S (a & !b & c & !d & e & f) -> trip)",
        lambda m, x: {"trip": m.latch(x.a & x.c & x.e & x.f & (not x.b) & (not x.d), x.reset)},
    ),
    "many causes": subject(
        "a b c d e f reset",
        "trip",
        "G (a | b | c | d | e | f -> trip W reset)",
        lambda m, x: {
            "trip": m.latch(x.a | x.b | x.c, x.reset) | m.latch(x.d | x.e | x.f, x.reset)
        },
    ),
    "level crossing": subject(
        "approach exit test",
        "lights gate",
        [
            "G (!exit S approach -> G[0..2] lights)",
            "G (gate <-> O[3..3] true & H[0..3] (!exit S approach))",
        ],
        _crossing,
    ),
    "burglar alarm": subject(
        "arm code door",
        "armed siren",
        [
            "G (armed <-> !code S (arm & !code))",
            "G (siren <-> O[5..5] true & H[0..5] (!code S (armed & door)))",
        ],
        _burglar,
    ),
    "dead man's pedal": subject(
        {"pedal": bool, "speed": range(4)},
        "buzzer brake",
        [
            "G (G[0..3] (!pedal & speed > 0) -> X[3] buzzer)",
            "G (G[0..7] (!pedal & speed > 0) -> X[7] (brake W speed = 0))",
            "G (speed = 0 -> !brake & !buzzer)",
        ],
        _dead_man,
    ),
    "annunciator": subject(
        "fault ack dim",
        "horn lamp",
        [
            "horn <-> fault",
            "G (horn' <-> fault' & !fault | horn & !ack')",
            "G (lamp <-> fault | horn)",
        ],
        _annunciator,
    ),
    "lift door": subject(
        "call beam level",
        {"door": ("shut", "open")},
        [
            "G ((call | beam) & level -> !level R[0..5] (door = open | !level))",
            "G (!level -> door = shut)",
        ],
        _lift,
    ),
    "landing gear": subject(
        {"lever": ("off", "up", "down"), "on_ground": bool},
        "gear",
        [
            "G (lever = down -> (lever = up & !on_ground) R (gear | lever = up & !on_ground))",
            "G (gear -> O lever = down)",
            "G (lever = up & !on_ground -> !gear W lever = down)",
        ],
        _gear,
    ),
    "drone failsafe": subject(
        {"link": bool, "resume": bool, "battery": range(6)},
        {"mode": ("mission", "home", "land")},
        [
            "G (battery <= 1 -> G mode = land)",
            "G (H battery > 1 & (!(resume & link) S (O[5..5] true & H[0..5] !link))"
            " -> mode = home)",
            "G (mode = home -> O !link)",
        ],
        _failsafe,
    ),
    "two-hand press": subject(
        "left right",
        "press",
        "G (press <-> (left & right) S (left & right & (Z !left & O[0..2] (right & Z !right)"
        " | Z !right & O[0..2] (left & Z !left))))",
        _two_hands,
    ),
    "start sequence": subject(
        "purge spark stop",
        "gas",
        "G (gas <-> !stop S (spark & !stop & Y (!stop S (purge & !stop))))",
        _sequence,
    ),
    "star and delta": subject(
        "start stop",
        {"winding": ("off", "star", "delta")},
        [
            "G (winding = off <-> stop T (!start | stop))",
            "G (winding = delta <-> O[4..4] true & H[0..4] winding != off)",
        ],
        _star_delta,
    ),
    "wipe after washing": subject(
        {"wash": bool, "rain": ("none", "light", "heavy")},
        "wipe",
        "G (wipe <-> rain = heavy | O[0..7] (wash & Y wash))",
        _wiper,
    ),
    "two channels": subject(
        "req1 req2",
        "ack1 ack2",
        ["G (req1 -> ack1 | X (ack1 | X (ack1 | X ack1)))", "G (req2 -> F[0..7] ack2)"],
        _two_channels,
    ),
    "deadline unless withdrawn": subject(
        "order withdraw busy",
        "served",
        "G (order -> F[0..9] (served | withdraw))",
        lambda m, x: {"served": m.answer(x.order, 9, x.withdraw)},
    ),
    "quiet until due": subject(
        "ping noise",
        "pong",
        "G (pong <-> Y Y Y ping)",
        lambda m, x: {"pong": m.delay(x.ping, 3)},
    ),
    "long hold": subject(
        {"hot": bool, "key": bool, "load": range(5)},
        "fan",
        "G (hot & !hot' -> G[1..15] fan)",
        lambda m, x: {"fan": m.hold(x.hot, 15)},
    ),
    "inhibit, active low": subject(
        "guard_ok run_ok jog",
        "enable",
        "G (enable -> run_ok T guard_ok | H guard_ok)",
        lambda m, x: {"enable": not m.latch(not x.guard_ok, x.run_ok)},
    ),
    "seat belt": subject(
        {"belted": bool, "speed": range(8), "radio": bool},
        "chime",
        "G (chime <-> !belted & O[4..4] true & H[0..4] speed >= 3)",
        lambda m, x: {"chime": m.lasted(x.speed >= 3, 5) and not x.belted},
    ),
    "FRET: upon, for": subject(
        "mode a other",
        "ok",
        "G (mode & O[0..4] (mode & a & (Y !a | Z !mode))"
        " & (mode S (mode & a & (Y !a | Z !mode))) -> ok)",
        lambda m, x: {"ok": m.hold(m.rose(x.mode and x.a), 4, not x.mode)},
    ),
    "FRET: upon, within": subject(
        "a other",
        "ok",
        "G H (O[3..3] (a & Z !a & !ok) -> O[0..2] (Z false | ok))",
        lambda m, x: {"ok": m.answer(m.rose(x.a), 3)},
    ),
    "FRET: after mode, always": subject(
        "mode other",
        "ok",
        "G (O (!mode & Y mode) -> ok S (ok & !mode & Y mode & Y H !(!mode & Y mode)))",
        lambda m, x: {"ok": m.latch(m.before(x.mode, False) and not x.mode, False)},
    ),
    "pulses only": subject(
        "coin push",
        "unlocked",
        "G (unlocked <-> !push S coin)",
        lambda m, x: {"unlocked": m.latch(x.coin, x.push)},
        {"pulse": "G (coin -> X !coin)", "apart": "G !(coin & push)"},
    ),
    "slow temperature": subject(
        {"heat": range(10), "reset": bool},
        "cutout",
        ["G (heat >= 8 -> cutout)", "G (Y cutout & !(reset & heat <= 4) -> cutout)"],
        lambda m, x: {"cutout": m.latch(x.heat >= 8, x.reset and x.heat <= 4)},
        {"cold": "heat = 0", "slow": "G abs(heat' - heat) <= 1"},
    ),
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
    "edges of numbers": subject(
        {"gap": range(16), "order": bool},
        "brake",
        "G (brake <-> gap <= 5 | order)",
        lambda m, x: {"brake": x.gap <= 5 or x.order},
        {"sensor": "G 1 <= gap <= 13", "smooth": "G abs(gap' - gap) <= 3"},
        least=lambda m, x: x.gap == 1,
        most=lambda m, x: x.gap == 13,
        up=changes("gap", 3),
        down=changes("gap", -3),
    ),
    "edges of time": subject(
        "job done",
        "busy",
        "G (busy <-> !done S job)",
        lambda m, x: {"busy": m.latch(x.job, x.done)},
        {"spaced": "G (job -> G[1..7] !job)", "ends": "G (job -> F[1..5] done)"},
        soonest=lambda m, x: (m.since(x.job) == 8) & x.job,
        latest=lambda m, x: (m.since(x.job) == 5) & (m.since(x.done) >= 5),
    ),
    "cruise": subject(
        {"speed": range(31), "wet": bool},
        {"gear": range(1, 4)},
        "G gear = (if speed < 10 then 1 else if speed < 20 | wet then 2 else 3)",
        lambda m, x: {"gear": 1 if x.speed < 10 else 2 if x.speed < 20 or x.wet else 3},
        {
            "legal": "G speed <= 27",
            "engine": "G speed' <= speed + 2",
            "brakes": "G speed - speed' <= 5",
        },
        top=lambda m, x: x.speed == 27,
        flat_out=changes("speed", 2),
        full_stop=changes("speed", -5),
    ),
    "crosswind": subject(
        {"wind": range(-12, 13), "approach": bool},
        "go_around",
        "G (go_around <-> approach & abs(wind) > 6)",
        lambda m, x: {"go_around": x.approach and abs(x.wind) > 6},
        {"envelope": "G abs(wind) < 11"},
        left=lambda m, x: x.wind == -10,
        right=lambda m, x: x.wind == 10,
    ),
    "two sensors": subject(
        {"a": range(12), "b": range(12)},
        "high",
        "G (high <-> a + b >= 12)",
        lambda m, x: {"high": x.a + x.b >= 12},
        {"agree": "G abs(a - b) <= 3"},
        a_ahead=lambda m, x: x.a - x.b == 3,
        b_ahead=lambda m, x: x.b - x.a == 3,
    ),
    "late answer": subject(
        {"load": range(20), "on": bool},
        "shed",
        ["G (on & load > 12 -> X shed)", "G (!on | load <= 12 -> X !shed)"],
        lambda m, x: {"shed": m.before(x.on and x.load > 12, False)},
        {"rated": "G (on -> load <= 17)", "ramp": "G load' - load <= 4"},
        rated=lambda m, x: m.before(x.on and x.load == 17, False),
        ramp=lambda m, x: m.before(changes("load", 4)(m, x), False),
    ),
    "heartbeat": subject(
        "beat ask",
        "alive",
        "G (alive <-> ask)",
        lambda m, x: {"alive": x.ask},
        {"regular": "G F[0..6] beat", "spaced": "G (beat -> X (!beat & X !beat))"},
        slowest=after(lambda x: x.beat, 7, lambda x: x.beat),
        fastest=after(lambda x: x.beat, 3, lambda x: x.beat),
    ),
    "shortest press": subject(
        "button shift",
        "key",
        "G (key <-> button & shift)",
        lambda m, x: {"key": x.button and x.shift},
        {
            "clean": "G (!button & button' -> G[1..4] button)",
            "let_go": "G (button -> O[0..9] !button | H[0..9] button & !O[9..9] true)",
        },
        shortest=lambda m, x: (m.since(not x.button) == 5) & (not x.button),
        longest=lambda m, x: (m.since(not x.button) == 10) & (not x.button),
    ),
    "handshake": subject(
        "want ack",
        "req",
        "G (req <-> !ack S want)",
        lambda m, x: {"req": m.latch(x.want, x.ack)},
        {"timely": "G (req & Z !req -> F[1..6] ack)"},
        latest=lambda m, x: (m.since(not m.last("req")) == 6) & (m.since(x.ack) >= 6) & x.ack,
    ),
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
