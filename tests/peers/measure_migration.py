"""Measures `migration-velocity` on records that Devito models, and on those of Marmousi.

    pip install numpy scipy segyio eikonalfm devito
    cargo build --release
    python tests/peers/measure_migration.py [--keep FOLDER] [--set SETTING]... [CASE]...

The starts are the smoothed truth: 6 % slow, right, 5 % fast, and wrong by a sine of 6 % along the
line. Errors are |model - reference| / |reference| in a box, against the truth and against the
smoothed truth. Records that are in FOLDER already are used again.
"""

import tempfile
from pathlib import Path

import devito
import numpy as np
from compare_support import DATA, Array, parser, run
from measure_waveform import Case, beds, berlage, blob, faulted, ricker, start_at, write, write_rsf
from scipy.interpolate import LinearNDInterpolator


def graben(x: Array, z: Array) -> Array:
    sunk = (x > 2200 + 0.45 * z) & (x < 5200 - 0.6 * z)
    depth = z + 0.03 * x - 190 * sunk
    bases, speeds = [480, 800, 1250, 1560, 2050], [1900, 2250, 2100, 2700, 3150, 2900]
    return beds(depth, bases, speeds) + 0.3 * z


def anticline(x: Array, z: Array) -> Array:
    depth = z + 0.25 * z * np.exp(-(((x - 1300) / 600) ** 2))
    bases, speeds = [170, 330, 470, 640, 830], [1600, 1850, 2250, 2050, 2600, 3000]
    return (beds(depth, bases, speeds) + 0.25 * z) * (1 - 0.1 * blob(x, z, (2100, 380), (250, 70)))


def blocks(x: Array, z: Array) -> Array:
    throw = 110 * (x > 1900 - 0.4 * z) + 130 * (x > 4100 - 0.4 * z)
    bases, speeds = [520, 900, 1280, 1700, 2100], [1800, 2150, 2500, 2300, 2900, 3300]
    return beds(z + throw - 0.05 * x, bases, speeds) + 0.15 * z


def basin(x: Array, z: Array) -> Array:
    depth = z * (1 - 0.22 * np.exp(-(((x - 2300) / 1100) ** 2))) - 60 * (x > 3100 + 0.3 * z)
    bases, speeds = [300, 520, 780, 1000, 1230], [2100, 2400, 2850, 2600, 3200, 3600]
    return beds(depth, bases, speeds) + 0.4 * z


def line(first: float, step: float, count: int, depth: float) -> list[tuple[float, float]]:
    return [(first + step * at, depth) for at in range(count)]


CASES = {
    "fault": Case(
        (6000, 2400), 20, lambda x, z: faulted(x / 2, z / 2.4 + 120), line(140, 300, 20, 20),
        line(40, 40, 149, 20), ricker(6, 0.2), 0.008, 340, (1000, 5000, 0, 1700), smoothing=200,
    ),
    "graben": Case(
        (7000, 2600), 20, graben, line(260, 340, 20, 20), line(20, 60, 117, 20),
        ricker(6, 0.25), 0.008, 380, (1200, 5800, 0, 1900), smoothing=160,
    ),
    "anticline": Case(
        (3000, 1100), 5, anticline, line(60, 120, 25, 10), line(10, 20, 150, 10),
        berlage(16), 0.004, 350, (500, 2500, 0, 750), smoothing=80,
    ),
    "blocks": Case(
        (6400, 2500), 20, blocks, line(160, 320, 20, 20), line(20, 40, 160, 20),
        ricker(6, 0.22), 0.008, 350, (1000, 5400, 0, 1900), smoothing=180,
    ),
    "basin": Case(
        (4400, 1700), 10, basin, line(100, 140, 31, 10), line(10, 30, 147, 10),
        ricker(14, 0.1), 0.004, 380, (700, 3700, 0, 1250), smoothing=110,
    ),
}  # fmt: skip
# Only its lattice and its box are used.
MARMOUSI = Case((9192, 2904), 24, faulted, [], [], ricker(6, 0), 0, 0, (1000, 8200, 0, 2000))


def measure(name: str, folder: Path, binary: Path, settings: list[str], threads: int) -> None:
    case = CASES.get(name, MARMOUSI)
    (x, z), (left, right, top, bottom) = case.nodes(), case.box
    if name == "marmousi":
        records = DATA / "waveforms/marmousi.sgy"
        truth, smooth = (
            start_at(DATA / f"waveforms/marmousi-{kind}.rsf", x, z) for kind in ("true", "start")
        )
    else:
        records = folder / "records.sgy"
        if not records.exists():
            write(case, folder)
        truth, smooth = case.velocity(x, z), start_at(folder / "start.rsf", x, z)
    inside = (left <= x) & (x <= right) & (top <= z) & (z <= bottom)
    sideways = 1 + 0.06 * np.sin(2 * np.pi * x / case.size[0])
    for label, factor in ("slow", 0.94), ("right", 1), ("fast", 1.05), ("sideways", sideways):
        write_rsf(folder / "scaled.rsf", factor * smooth, case.step)
        given = [f"records={records.resolve()}", "start=scaled.rsf", *settings]
        done = run(binary, "migration-velocity", folder, given, threads)
        table = np.genfromtxt(done.out / "velocity.csv", delimiter=",", names=True)
        result = LinearNDInterpolator(np.c_[table["x"], -table["z"]], table["velocity"])(x, z)
        errors = [
            np.linalg.norm((model - reference)[inside]) / np.linalg.norm(reference[inside])
            for reference in (truth, smooth)
            for model in (factor * smooth, result)
        ]
        moveout = 1e3 * np.array(done.summary["residual_moveout"])
        print(
            f"{name}, {label}: {errors[0]:.2%} to {errors[1]:.2%}, smoothed {errors[2]:.2%} "
            f"to {errors[3]:.2%}; moveout {moveout[0]:.1f} to {moveout[-1]:.1f} ms on "
            f"{done.summary['reflectors']} reflectors, round {done.summary['iterations']}",
            flush=True,
        )


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--keep", type=Path)
    options.add_argument("--set", action="append", default=[])
    options.add_argument("--threads", type=int, default=2)
    options.add_argument("cases", nargs="*", default=[*CASES, "marmousi"])
    chosen = options.parse_args()
    devito.configuration["log-level"] = "WARNING"
    with tempfile.TemporaryDirectory() as scratch:
        for name in chosen.cases:
            folder = (chosen.keep or Path(scratch)) / name
            folder.mkdir(parents=True, exist_ok=True)
            measure(name, folder, chosen.binary, chosen.set, chosen.threads)


if __name__ == "__main__":
    main()
