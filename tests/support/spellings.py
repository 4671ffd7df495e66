"""Random guarantees over Booleans, each in several spellings that mean the same."""

INPUTS, OUTPUTS = ("a", "b"), ("c", "d")


def literal(chance, names):
    return chance.choice(["", "", "!"]) + chance.choice(names)


def predicate(chance, names):
    if chance.random() < 0.7:
        return f"({literal(chance, names)})"
    return f"({literal(chance, names[:1])} {chance.choice('&|')} {literal(chance, names[1:])})"


def primed(p):
    return "".join(f"{letter}'" if letter.isalpha() else letter for letter in p)


def _nexts(count, q):
    return f"{'X ' * count}{q}"


def spellings(chance, inputs=INPUTS, outputs=OUTPUTS):
    """Each spelling is a list of clauses."""
    p, r = predicate(chance, inputs), predicate(chance, inputs)
    q, s = predicate(chance, outputs), predicate(chance, outputs)
    low = chance.randint(0, 2)
    high = low + chance.randint(1, 2)
    steps = [_nexts(k, q) for k in range(low, high + 1)]
    families = [
        [f"G ({p} -> {q})", f"G (!{p} | {q})", f"!F ({p} & !{q})", f"G H ({p} -> {q})"],
        [
            f"G ({p} -> X {q})",
            f"G ({p} -> {primed(q)})",
            f"G (!{p} | X {q})",
            f"G (Y {p} -> {q})",
            f"G (!{q} -> Z !{p})",
            f"G (X !{q} -> !{p})",
            f"!F ({p} & X !{q})",
            f"G ({p} -> F[1..1] {q})",
            f"G (if {p} then X {q} else true)",
        ],
        [f"G ({p} -> X X {q})", f"G (Y Y {p} -> {q})", f"G (Y {p} -> X {q})"],
        [
            f"G ({p} -> F[{low}..{high}] {q})",
            f"G ({p} -> ({' | '.join(steps)}))",
            f"G (G[{low}..{high}] !{q} -> !{p})",
            f"G (O[{high}..{high}] {p} -> O[0..{high - low}] {q})",
            f"G !(O[{high}..{high}] {p} & H[0..{high - low}] !{q})",
        ],
        [
            f"G ({p} -> G[{low}..{high}] {q})",
            f"G ({p} -> ({' & '.join(steps)}))",
            [f"G ({p} -> {step})" for step in steps],
            f"G (O[{low}..{high}] {p} -> {q})",
        ],
        [
            f"G ({p} -> X ({q} & {s}))",
            [f"G ({p} -> X {q})", f"G (Y {p} -> {s})"],
            f"G ({p} -> X {q}) & G ({p} -> {primed(s)})",
        ],
        [f"G ({p} | {r} -> X {q})", [f"G ({p} -> X {q})", f"G ({r} -> X {q})"]],
        [
            f"G ({p} <-> X {q})",
            f"G ({primed(q)} = {p})",
            f"G (if {p} then X {q} else X !{q})",
            [f"G ({p} -> X {q})", f"G (Y !{p} -> !{q})"],
        ],
        [f"G ({p} & X {r} -> X {q})", f"G (Y {p} & {r} -> {q})", f"G ({p} -> X ({r} -> {q}))"],
        [f"G ({p} -> G {q})", f"G (O {p} -> {q})", f"!{p} W G {q}"],
        [f"G ({p} -> F {q})", f"G (!{p} | (true U {q}))", f"!F ({p} & G !{q})"],
        [f"G ({q} -> O {p})", f"!{q} W {p}", f"{p} R (!{q} | {p})"],
        [f"G ({p} -> ({q} W {r}))", f"G ((!{r} S ({p} & !{r})) -> {q})"],
        [f"G F[0..{high}] {q}", f"G (O[{high}..{high}] true -> O[0..{high}] {q})"],
        [f"F[0..{high}] {q}", " | ".join(_nexts(k, q) for k in range(high + 1))],
    ]
    return [[way] if isinstance(way, str) else way for way in chance.choice(families)]
