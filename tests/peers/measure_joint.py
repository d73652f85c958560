"""Measures `joint` on times from eikonalfm, beside each survey's inversion alone.

    pip install numpy eikonalfm
    cargo build --release
    python tests/peers/measure_joint.py [CASE]... [--set NAME=VALUE]...

An error is the RMS relative error of a velocity, inside the ground that the sparser survey spans.
"Printed" is what a body that only one model has adds to the other model at its place, over the
body's own contrast: the difference between runs with and without the body.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from compare_support import Array, parser, rms, run, write_picks
from eikonal_sites import Field, Layout, blob, box, hole, read, spread


@dataclass
class Survey:
    layout: Layout
    # The velocity is `background` times the exponential of `contrast` times the site's structure.
    background: Field
    contrast: float
    noise: float


@dataclass
class Case:
    structure: Field
    # The sparser comes second. Without a denser one, it is coupled to an image of the structure.
    dense: Survey | None
    sparse: Survey
    depths: tuple[float, float]
    body: Field


def beds(x: Array, y: Array, d: Array) -> Array:
    bed = np.tanh(2 * (d - 10 - 0.2 * x)) - np.tanh(2 * (d - 16 - 0.2 * x))
    return np.asarray(-0.05 * bed + box(0.12, (14, 33), (6, 3.5))(x, y, d))


def lenses(x: Array, y: Array, d: Array) -> Array:
    return blob(0.15, (9, 13), (4, 2.5))(x, y, d) + blob(-0.12, (19, 33), (4, 3))(x, y, d)


def fault(x: Array, _: Array, d: Array) -> Array:
    moved = d - 2.5 * np.tanh(2 * (x - 4 - 0.3 * d))
    return np.asarray(0.06 * np.tanh(2 * (moved - 9)) - 0.05 * np.tanh(2 * (moved - 17)))


def channel(x: Array, y: Array, d: Array) -> Array:
    return np.asarray(
        -0.12 * (np.hypot((x - 8) / 5, (d - 12) / 3) < 1) + 0.04 * np.tanh(d - 19 + 0.3 * x)
    )


def valley(x: Array, _: Array, d: Array) -> Array:
    return np.asarray(0.4 * np.tanh((d - 6 - 5 * np.exp(-(((x - 42) / 10) ** 2))) / 2))


def step(x: Array, _: Array, d: Array) -> Array:
    return np.asarray(0.35 * np.tanh((d - 8 - 2.5 * np.tanh((x - 65) / 4) - np.sin(x / 6)) / 2.5))


def ball(x: Array, y: Array, d: Array) -> Array:
    return np.asarray(
        0.15 * (np.sqrt((x - 9) ** 2 + (y - 9) ** 2 + (d - 8) ** 2) < 4.5)
        + 0.04 * np.tanh(d - 17 + 0.2 * y)
    )


def rising(velocity: float, gradient: float = 0) -> Field:
    return lambda x, y, d: velocity + gradient * d


def holes(width: float, base: float, spacings: tuple[float, float]) -> Layout:
    return Layout(
        hole(0, 2, base, spacings[0]), hole(width, 2, base, spacings[1]), (width, 0, base + 4), 0.25
    )


def line(length: float, spacings: tuple[float, float], relief: float = 0) -> Layout:
    sources, receivers = spread(0, length, spacings[0]), spread(1, length, spacings[1])
    return Layout(
        sources, receivers, (length, 0, 45), 0.25, lambda x: -relief * (1 + np.cos(x / 16))
    )


def corners(spacing: float) -> Layout:
    places = [(0, 0), (18, 18), (9, 0)], [(18, 0), (0, 18), (9, 18)]
    sources, receivers = (np.vstack([hole(x, 2, 22, spacing, y) for x, y in of]) for of in places)
    return Layout(sources, receivers, (18, 18, 25), 0.5)


P = Survey(holes(28, 44, (2, 2)), rising(2200, 4), 1, 3e-5)
S = Survey(holes(28, 44, (7, 6)), rising(1100, 3), 1.4, 1.5e-4)
RADAR = Survey(holes(16, 26, (1, 1)), rising(1e8), -1, 4e-10)
FEW = Survey(holes(16, 26, (4, 3)), rising(1800), 1.2, 5e-5)
LINE = [
    Survey(line(96, (6, 2)), rising(900, 25), 1, 2e-4),
    Survey(line(96, (24, 5)), rising(400, 12), 1.2, 1.2e-3),
]
HILL = [
    Survey(line(120, (7.5, 2.5), 3), rising(1200, 30), 1, 2e-4),
    Survey(line(120, (30, 7), 3), rising(550, 16), 0.9, 1e-3),
]
CUBE = [Survey(corners(2), rising(2500), 1, 2e-5), Survey(corners(6.5), rising(1400), 1.3, 8e-5)]

# The defaults were chosen on these.
TUNED = {
    "beds": Case(beds, P, S, (2, 44), box(-0.08, (12, 24), (5, 2.5))),
    "lenses": Case(lenses, P, S, (2, 44), blob(0.1, (10, 24), (4, 2.5))),
    "valley": Case(valley, LINE[0], LINE[1], (0, 14), blob(0.2, (72, 4), (6, 2))),
    "image": Case(beds, None, S, (2, 44), box(-0.08, (12, 24), (5, 2.5))),
}
UNSEEN = {
    "radar-fault": Case(fault, RADAR, FEW, (2, 26), box(0.08, (7, 23), (3, 2))),
    "radar-channel": Case(channel, RADAR, FEW, (2, 26), blob(-0.1, (8, 5), (3, 1.5))),
    "hill": Case(step, HILL[0], HILL[1], (0, 16), blob(-0.2, (30, 4), (7, 2))),
    "volume": Case(ball, CUBE[0], CUBE[1], (2, 22), box(-0.08, (9, 20), (4, 2))),
    "image-fault": Case(fault, None, FEW, (2, 26), box(0.08, (7, 23), (3, 2))),
    "image-hill": Case(step, None, HILL[1], (0, 16), blob(-0.2, (30, 4), (7, 2))),
}


def velocity(case: Case, survey: Survey, has_body: bool) -> Field:
    return lambda x, y, d: (
        survey.background(x, y, d)
        * np.exp(survey.contrast * case.structure(x, y, d) + has_body * case.body(x, y, d))
    )


def write_inputs(case: Case, owner: str, folder: Path) -> list[str]:
    """`owner` is the model that has the body: dense, sparse or neither."""
    for seed, (name, survey) in enumerate([("dense", case.dense), ("sparse", case.sparse)]):
        if survey:
            times = survey.layout.times(velocity(case, survey, name == owner))
            times += survey.noise * np.random.default_rng(seed).normal(size=len(times))
            ends, kept = survey.layout.ends(), times > 3 * survey.noise
            write_picks(
                folder / f"{name}.csv",
                ends[kept],
                t=times[kept],
                err=np.full(kept.sum(), survey.noise),
            )
    if case.dense:
        return ["picks=dense.csv", "second_picks=sparse.csv"]
    # Scattered points that reach a little beyond the survey, as the cells of a resistivity mesh do.
    layout, random = case.sparse.layout, np.random.default_rng(2)
    x, d = random.uniform(-2, layout.size[0] + 2, 6000), random.uniform(0, case.depths[1] + 6, 6000)
    values = 100 * np.exp(8 * (case.structure(x, x, d) + (owner == "dense") * case.body(x, x, d)))
    np.savetxt(
        folder / "image.csv",
        np.c_[x, layout.ground(x) - d, values],
        "%.6g",
        ",",
        header="x,z,rho",
        comments="",
    )
    return ["picks=sparse.csv", "image=image.csv"]


def misses(
    binary: Path, case: Case, owner: str, settings: list[str], folder: Path
) -> dict[str, Array]:
    """The relative error of each model at each node that is judged, and the body there."""
    table = read(
        run(binary, "joint", folder, write_inputs(case, owner, folder) + settings, 1).out
        / "velocity.csv"
    )
    depth = case.sparse.layout.places(table)[2]
    table = table[(depth >= case.depths[0]) & (depth <= case.depths[1])]
    places = case.sparse.layout.places(table)
    found = {"body": case.body(*places)}
    models = [("dense", case.dense)] if case.dense else []
    for column, (name, survey) in zip(
        ["velocity", "second_velocity"], [*models, ("sparse", case.sparse)], strict=False
    ):
        found[name] = table[column] / velocity(case, survey, name == owner)(*places) - 1
    return found


def measure(binary: Path, case: Case, settings: list[str], folder: Path) -> list[str]:
    alone = misses(binary, case, "", ["follow_edges=false", "invert.iterations=0"], folder)
    joint, cells = misses(binary, case, "", settings, folder), []
    for name in ["sparse", "dense"][: len(joint) - 1]:
        cells.append(f"{name} {100 * rms(alone[name]):.2f} to {100 * rms(joint[name]):.2f} %")
    for owner, other in [("dense", "sparse"), ("sparse", "dense")][: len(joint) - 1]:
        added = misses(binary, case, owner, settings, folder)[other] - joint[other]
        share = added @ joint["body"] / (joint["body"] @ joint["body"])
        cells.append(f"printed into {other} {100 * share:.0f} %")
    return cells


def main() -> None:
    options, cases = parser(__doc__), TUNED | UNSEEN
    options.add_argument("cases", nargs="*", help=f"of {', '.join(cases)}; all by default")
    options.add_argument("--set", action="append", default=[], help="a setting of the flow")
    arguments = options.parse_args()
    for name in arguments.cases or cases:
        with tempfile.TemporaryDirectory() as temporary:
            print(
                name,
                *measure(arguments.binary, cases[name], arguments.set, Path(temporary)),
                sep=" | ",
                flush=True,
            )


if __name__ == "__main__":
    main()
