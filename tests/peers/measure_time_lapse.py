"""Measures `time-lapse` on times from eikonalfm, beside the difference of two inversions.

    pip install numpy eikonalfm
    cargo build --release
    python tests/peers/measure_time_lapse.py [CASE]... [--set NAME=VALUE]... [--subtract]

An error is the RMS of found less true change over the RMS of the true one, where rays pass. Every
survey has errors at its stations that repeat, and loses some of its picks. Cases that start with
`none` have no change, and count the false alarms.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from compare_support import DATA, Array, parser, rms, run, write_picks
from eikonal_sites import Field, Layout, Table, blob, box, hole, read, spread


@dataclass
class Site:
    layout: Layout
    velocity: Field
    noise: float
    flow: str = "crosshole"


@dataclass
class Case:
    site: Site
    changes: list[Field]
    # In multiples of the noise: of each repeat as a whole, and the scatter of each survey's shots.
    delay: float = 0
    triggers: float = 0
    outliers: float = 0
    lost_in_base: float = 0.05


def beds(x: Array, _: Array, d: Array) -> Array:
    return np.asarray(
        2200 + 8 * d + 250 * np.tanh((d - 17 - 0.1 * x) / 2) - 200 * np.tanh((d - 33) / 2)
    )


def clay(x: Array, _: Array, d: Array) -> Array:
    return np.asarray(1700 + 90 * np.sin(d / 2.5 + x / 12) + 5 * d)


def soil(x: Array, _: Array, d: Array) -> Array:
    return np.asarray(450 + 60 * d + 500 * (1 + np.tanh((d - 8 - 2 * np.sin(x / 14)) / 3)))


def slope(x: Array, _: Array, d: Array) -> Array:
    return np.asarray(600 + 2200 * (1 - np.exp(-d / (16 + 4 * np.cos(x / 17)))))


def hill(x: Array) -> Array:
    return np.asarray(-5 - 4 * np.cos(x / 16))


def both(one: Field, other: Field) -> Field:
    return lambda x, y, d: one(x, y, d) + other(x, y, d)


def uniform(size: float) -> Field:
    return lambda x, y, d: size + 0 * x


def ball(x: Array, y: Array, d: Array) -> Array:
    return np.asarray(-0.08 * np.exp(-((x - 9) ** 2 + (y - 11) ** 2 + (d - 13) ** 2) / 2 / 3.5**2))


CORNERS = [
    np.vstack([hole(x, 2, 24, 2, y) for x, y in of])
    for of in ([(0, 0), (20, 20), (10, 0)], [(20, 0), (0, 20), (10, 20)])
]
WIDE = Site(Layout(hole(0, 2, 46, 2), hole(28, 2, 46, 2), (28, 0, 50), 0.25), beds, 2e-5)
NARROW = Site(Layout(hole(0, 3, 33, 1.5), hole(15, 3, 33, 1), (15, 0, 36), 0.25), clay, 1.5e-5)
FLAT = Site(
    Layout(spread(0, 96, 6), spread(1, 95, 2), (96, 0, 40), 0.25), soil, 1.5e-4, "refraction"
)
HILL = Site(
    Layout(spread(0, 120, 7.5), spread(1.25, 119, 2.5), (120, 0, 55), 0.25, hill),
    slope,
    1e-4,
    "refraction",
)
CUBE = Site(
    Layout(CORNERS[0], CORNERS[1], (20, 20, 27), 0.5), lambda x, y, d: 2000 + 15 * d + 3 * y, 1.5e-5
)
PLUME, NONE = blob(-0.05, (12, 24), (4, 3)), uniform(0)

# The defaults were chosen on these, and on the plume of the test data.
TUNED = {
    "smooth": Case(WIDE, [PLUME]),
    "block": Case(WIDE, [box(0.05, (16, 14), (5, 4))]),
    "two": Case(WIDE, [both(blob(0.05, (9, 13), (4, 3)), blob(-0.04, (19, 34), (4, 4)))]),
    "thaw": Case(WIDE, [lambda x, y, d: -0.04 * np.exp(-d / 12)]),
    "broad": Case(WIDE, [lambda x, y, d: 0.03 * np.sin(x / 9) * np.cos(d / 8)]),
    "season": Case(WIDE, [uniform(0.015)], delay=10),
    "mild": Case(WIDE, [both(uniform(-0.01), PLUME)]),
    "triggers": Case(WIDE, [PLUME], delay=10, triggers=3, outliers=0.03),
    "growing": Case(WIDE, [NONE, blob(-0.03, (12, 24), (3, 2.5)), PLUME, PLUME]),
    "wetting": Case(FLAT, [lambda x, y, d: -0.08 * np.exp(-d / 4)], triggers=1),
    "lens": Case(FLAT, [blob(-0.12, (44, 5), (7, 2.5))]),
    "none": Case(WIDE, [NONE]),
}
UNSEEN = {
    "faster": Case(NARROW, [blob(0.04, (9, 20), (2.5, 2))]),
    "bed": Case(NARROW, [box(-0.04, (7, 15), (9, 2))], delay=-20),
    "large": Case(NARROW, [blob(-0.3, (6, 17), (3, 3))]),
    "frozen": Case(NARROW, [box(0.25, (8, 18), (3, 4))]),
    "at-well": Case(NARROW, [blob(-0.07, (0, 22), (5, 1.8))], triggers=2),
    "season-plume": Case(
        NARROW, [both(uniform(-0.02), blob(-0.05, (7, 13), (3, 2)))], outliers=0.05
    ),
    "sparse-base": Case(NARROW, [blob(0.04, (9, 20), (2.5, 2))], lost_in_base=0.5),
    "moving": Case(NARROW, [blob(-0.05, (7, depth), (3, 2)) for depth in (24, 20, 16)]),
    "hill-lens": Case(HILL, [blob(0.1, (70, 6), (9, 3))], delay=10, triggers=3),
    "hill-block": Case(HILL, [box(-0.1, (45, 4), (10, 4))], outliers=0.03),
    "hill-season": Case(HILL, [uniform(-0.03)], delay=5),
    "volume": Case(CUBE, [ball]),
    "none-holes": Case(NARROW, [NONE] * 4, delay=10, triggers=2, outliers=0.03, lost_in_base=0.2),
    "none-hill": Case(HILL, [NONE] * 4, delay=10, triggers=2, outliers=0.03, lost_in_base=0.2),
}


def exact_times(case: Case) -> list[Array]:
    site = case.site
    base = site.layout.times(site.velocity)

    def changed(change: Field) -> Array:
        return site.layout.times(lambda x, y, d: site.velocity(x, y, d) * (1 + change(x, y, d)))

    return [base] + [base if change is NONE else changed(change) for change in case.changes]


def write_surveys(case: Case, exact: list[Array], seed: int, folder: Path) -> list[str]:
    """The stated error is the whole one, which is mostly that of the stations."""
    layout, noise, random = case.site.layout, case.site.noise, np.random.default_rng(seed)
    ends, shape = layout.ends(), (len(layout.sources), len(layout.receivers))
    stations = (random.normal(size=(shape[0], 1)) + random.normal(size=shape[1])).ravel()
    repeating = noise * (3 * stations + random.normal(size=len(ends)))
    for number, times in enumerate(exact):
        errors = random.normal(size=shape) + case.triggers * random.normal(size=(shape[0], 1))
        wild = (random.random(len(ends)) < case.outliers) * random.normal(0, 30, len(ends))
        times = times + repeating + noise * (errors.ravel() + wild + case.delay * (number > 0))
        kept = (random.random(len(ends)) > (0.15 if number else case.lost_in_base)) & (times > 0)
        rows = random.permutation(np.flatnonzero(kept))
        write_picks(
            folder / f"survey{number}.csv",
            ends[rows],
            t=times[rows],
            err=np.full(len(rows), 4 * noise),
        )
    return ["picks=survey0.csv", "repeats=survey[1-9].csv"]


def errors(case: Case, table: Table) -> str:
    cells = []
    for number, change in enumerate(case.changes, 1):
        own = table[(table["survey"] == number) & (table["coverage"] > 0)]
        true = change(*case.site.layout.places(own))
        if change is NONE:
            cells.append("zero" if not own["change"].any() else "FALSE ALARM")
            continue
        marked = own["significant"] > 0
        right = (
            np.mean((own["change"] * true)[marked] > 0.1 * own["change"][marked] ** 2)
            if marked.any()
            else 0
        )
        marks = f"marks {100 * marked.mean():.0f} %, {100 * right:.0f} % rightly"
        cells.append(f"{100 * rms(own['change'] - true) / rms(true):.0f} % ({marks})")
    return ", ".join(cells)


def subtracted(binary: Path, case: Case, folder: Path) -> str:
    """The last repeat's error if it and the base are inverted apart, from one start."""
    run(binary, case.site.flow, folder, ["picks=survey0.csv", "iterations=0"], 1)
    for name in ("velocity.rsf", "velocity.bin"):
        (folder / "out" / name).rename(folder / name)
    models = []
    for number in (0, len(case.changes)):
        done = run(
            binary, case.site.flow, folder, [f"picks=survey{number}.csv", "start=velocity.rsf"], 1
        )
        models.append(read(done.out / "velocity.csv"))
    base, last = (model[models[0]["coverage"] > 0] for model in models)
    true = case.changes[-1](*case.site.layout.places(base))
    return f"{100 * rms(last['velocity'] / base['velocity'] - 1 - true) / rms(true):.0f} %"


def plume(binary: Path, settings: list[str], folder: Path) -> str:
    files = [f"picks={DATA}/wells/before.csv", f"repeats={DATA}/wells/after.csv"]
    done = run(binary, "time-lapse", folder, files + settings, 1)
    table, grid = read(done.out / "change.csv"), np.fromfile(DATA / "wells/change-true.bin", "f4")
    table = table[table["coverage"] > 0]
    columns = [
        np.interp(-2 * table["z"], np.arange(121), column) for column in grid.reshape(61, 121)
    ]
    true = np.array(
        [
            np.interp(2 * x, np.arange(61), row)
            for x, row in zip(table["x"], np.transpose(columns), strict=True)
        ]
    )
    return f"{100 * rms(table['change'] - true) / rms(true):.0f} % | {done.cpu_seconds:.1f} s"


def main() -> None:
    options, cases = parser(__doc__), TUNED | UNSEEN
    options.add_argument("cases", nargs="*", help=f"of plume, {', '.join(cases)}; all by default")
    options.add_argument("--set", action="append", default=[], help="a setting of the flow")
    options.add_argument("--seeds", type=int, default=10, help="for each case with no change")
    options.add_argument("--subtract", action="store_true", help="also invert the surveys apart")
    arguments = options.parse_args()
    for name in arguments.cases or ["plume", *cases]:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            if name == "plume":
                print(name, plume(arguments.binary, arguments.set, folder), sep=" | ", flush=True)
                continue
            case, is_null = cases[name], name.startswith("none")
            exact, repeats = exact_times(case), []
            for seed in range(1, 1 + (arguments.seeds if is_null else 1)):
                settings = write_surveys(case, exact, seed, folder) + arguments.set
                done = run(arguments.binary, "time-lapse", folder, settings, 1)
                repeats += done.summary["repeats"]
            scores = [repeat["score"] for repeat in repeats]
            noise = np.median([repeat["noise"] for repeat in repeats]) / case.site.noise / 2**0.5
            alarms = (
                f"{sum(repeat['change_found'] for repeat in repeats)} of {len(repeats)} changed"
            )
            cells = [name, alarms if is_null else errors(case, read(done.out / "change.csv"))]
            cells += [
                f"scores {min(scores):.1f} to {max(scores):.1f}",
                f"noise {noise:.2f} of the true",
            ]
            cells += [f"{done.cpu_seconds:.1f} s"]
            if arguments.subtract and not is_null:
                cells.append(f"apart {subtracted(arguments.binary, case, folder)}")
            print(*cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
