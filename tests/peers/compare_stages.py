"""Measures the flow `reflection`: its accuracy, stages against one fine grid, and shifted cells.

    cargo build --release
    python tests/peers/compare_stages.py

The models are one-reflector.csv of the test data and random ones like it: 21 stations over 500 m,
a gradient, a lens, a curved reflector, and times from eikonalfm with 0.1 ms of noise. Errors are
RMS values between x = 50 and 450 m, those of velocity above the reflector.
"""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import eikonalfm
import numpy as np
from compare_support import DATA, Array, parser, rms, run
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import map_coordinates

STEP, NOISE, LINE = 1.25, 1e-4, np.linspace(50, 450, 81)
SHIFTS = ["0,0", "0.25,0.5", "0.5,0.25", "0.75,0.75"]
CELLS, FINE = "coarse_cells=true", "first_stage=7"
SQUARES, TRIANGLES = "parameterisation=squares", "parameterisation=triangles"
DAMPING = "stage.damp.use=regularise.damping"
WAYS = {
    "smoothing, splines (default)": [],
    "one fine grid, splines": [FINE],
    "cells, squares, damping only": [CELLS, SQUARES, DAMPING],
    "one fine grid, squares, damping only": [CELLS, SQUARES, DAMPING, FINE],
}
SHIFTED = {
    "cells, squares": [CELLS, SQUARES],
    "cells, triangles": [CELLS, TRIANGLES],
    "cells, splines": [CELLS],
    "smoothing, squares": [SQUARES],
    "smoothing, splines": [],
}


@dataclass
class Model:
    picks: Path
    velocity: Callable[[Array, Array], Array]
    depth: Callable[[Array], Array]


@dataclass
class Errors:
    milliseconds: float
    iterations: int
    metres: Array
    percent: Array

    def figures(self) -> list[float]:
        return [self.milliseconds, rms(self.metres), rms(self.percent), self.iterations]


def published() -> Model:
    stem = DATA.resolve() / "synthetic/one-reflector"
    values = np.fromfile(f"{stem}-true.bin", "<f4").reshape(101, 65)
    grid = RegularGridInterpolator((5.0 * np.arange(101), 5.0 * np.arange(65)), values)
    _, along, z = np.loadtxt(f"{stem}-true-reflectors.csv", delimiter=",", skiprows=1).T
    return Model(
        stem.with_suffix(".csv"),
        lambda x, depth: np.asarray(grid((x, depth))),
        lambda x: np.asarray(-np.interp(x, along, z)),
    )


def random_model(seed: int, folder: Path) -> Model:
    random = np.random.default_rng(seed)
    top, rise, lens = random.uniform([1600, 0.05, 0.05], [2600, 0.3, 0.12])
    lens *= random.choice([-1, 1])
    centre, buried, width, shape = random.uniform([130, 60, 40, 0.6], [370, 150, 75, 1])
    mean, relief, length, dip = random.uniform([200, 6, 80, -0.06], [270, 20, 150, 0.06])
    angle = random.uniform(0, 2 * np.pi)

    def velocity(x: Array, z: Array) -> Array:
        radius = np.hypot(x - centre, (z - buried) / shape) / width
        return np.asarray(top * (1 + rise * z / 250 + lens * np.exp(-0.5 * radius**2)))

    def depth(x: Array) -> Array:
        return np.asarray(mean + relief * np.sin(x / length + angle) + dip * (x - 250))

    x, z, stations = np.arange(-120, 620, STEP), np.arange(0, 340, STEP), np.arange(0, 501, 25)
    values, steps, down = velocity(x[:, None], z[None, :]), (STEP, STEP), []
    for station in stations:
        node = (round((station - x[0]) / STEP), 0)
        field = eikonalfm.factored_fast_marching(values, node, steps, 2)
        field *= eikonalfm.distance(values.shape, steps, node, indexing="ij")
        down.append(map_coordinates(field, [np.arange(len(x)), depth(x) / STEP], mode="nearest"))
    rows = [
        [stations[one], 0, stations[other], 0, (down[one] + down[other]).min(), 1, NOISE]
        for one, other in zip(*np.triu_indices(len(stations)), strict=True)
    ]
    table, path = np.array(rows), folder / f"picks-{seed}.csv"
    table[:, 4] += random.normal(0, NOISE, len(table))
    np.savetxt(path, table, "%.8g", ",", header="sx,sz,rx,rz,t,phase,err", comments="")
    return Model(path, velocity, depth)


def invert(binary: Path, folder: Path, model: Model, settings: list[str]) -> Errors:
    done = run(binary, "reflection", folder, [f"picks={model.picks}", *settings])
    curve, section = (
        np.genfromtxt(done.out / f"{name}.csv", delimiter=",", names=True)
        for name in ("reflectors", "velocity")
    )
    x, depth = np.tile(LINE, 25), np.outer(np.linspace(0.02, 0.98, 25), model.depth(LINE)).ravel()
    section = section[np.lexsort((-section["z"], section["x"]))]
    axes = np.unique(section["x"]), np.unique(-section["z"])
    found = RegularGridInterpolator(axes, section["velocity"].reshape(len(axes[0]), -1))((x, depth))
    return Errors(
        1e3 * done.summary["rms"],
        done.summary["iterations"],
        -np.interp(LINE, curve["x"], curve["z"]) - model.depth(LINE),
        100 * (found / model.velocity(x, depth) - 1),
    )


def show(label: str, figures: Array) -> None:
    print(f"  {label:38}", *(f"{figure:8.3f}" for figure in figures), flush=True)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--models", type=int, default=20, help="how many random models")
    options.add_argument("--shifted", type=int, default=4, help="how many of them are shifted")
    arguments = options.parse_args()
    with tempfile.TemporaryDirectory() as name:
        binary, folder = arguments.binary, Path(name)
        models = [published()]
        models += [random_model(1000 + seed, folder) for seed in range(arguments.models)]
        print("Fit in ms, depth error in m, velocity error in %, iterations")
        for label, settings in WAYS.items():
            table = np.array([invert(binary, folder, one, settings).figures() for one in models])
            met = np.sum(table[1:, :3] <= [0.15, 4, 3], axis=0)
            print(f"{label}; random models within 0.15 ms, 4 m and 3 %: {met}")
            show("one-reflector.csv", table[0])
            show("random models, median", np.median(table[1:], axis=0))
            show("random models, worst", table[1:].max(axis=0))
        print("Under shifts: the same means, then the scatter of depth in m and of velocity in %")
        for label, settings in SHIFTED.items():
            rows = []
            for model in models[: 1 + arguments.shifted]:
                runs = [invert(binary, folder, model, [*settings, f"shift={by}"]) for by in SHIFTS]
                spreads = [
                    rms(np.std([one.metres for one in runs], axis=0, ddof=1)),
                    rms(np.std([one.percent for one in runs], axis=0, ddof=1)),
                ]
                rows.append([*np.mean([one.figures() for one in runs], axis=0), *spreads])
            show(label, np.mean(rows, axis=0))


if __name__ == "__main__":
    main()
