"""Measures 3-D inversions: beside pyGIMLi, on one and two threads, and as they grow.

    pip install eikonalfm pygimli
    cargo build --release
    python tests/peers/compare_volume.py [pygimli] [job] [growth] [million]

Our times are those of whole uncached processes, but for the iterations of `growth`. The exit status
is 1 if a target is missed.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import eikonalfm
import numpy as np
from compare_support import Array, Run, gradient_times, pairs, parser, rms, run, write_picks
from scipy.ndimage import map_coordinates

SIDE, DEPTH, NOISE = 200.0, 80.0, 0.0005


def scattered(count: int, seed: int) -> Array:
    """Points on the ground, at even metres."""
    places = np.random.default_rng(seed).choice(101 * 101, count, replace=False)
    return np.column_stack([2.0 * (places % 101), 2.0 * (places // 101), np.zeros(count)])


def patch(across: int) -> Array:
    x, y = np.meshgrid(*[np.linspace(0, SIDE, across)] * 2)
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])


def noisy_picks(folder: Path, sources: Array, receivers: Array) -> tuple[Array, Array]:
    """Saves eikonalfm's times, with noise, through a gradient with a fast and a slow body."""
    x, y, depth = np.meshgrid(
        *[np.arange(0, end + 1, 2) for end in (SIDE, SIDE, DEPTH)], indexing="ij"
    )
    bodies = [(0.3, 70, 80, 15), (-0.25, 135, 120, 20)]
    change = sum(
        size * np.exp(-((x - east) ** 2 + (y - north) ** 2 + 4 * (depth - down) ** 2) / 30**2)
        for size, east, north, down in bodies
    )
    velocity, fields = (800 + 25 * depth) * (1 + change), []
    for source in sources:
        tau = eikonalfm.factored_fast_marching(
            velocity, tuple((source / 2).astype(int)), (2,) * 3, 2
        )
        offsets = np.linalg.norm(receivers - source, axis=1)
        fields.append(offsets * map_coordinates(tau, receivers.T / 2, order=1, mode="nearest"))
    ends, times = pairs(sources, receivers), np.concatenate(fields)
    ends, times = ends[times > 0.004], times[times > 0.004]
    times += np.random.default_rng(1).normal(0, NOISE, len(times))
    write_picks(folder / "picks.csv", ends, t=times, err=np.full(len(times), NOISE))
    return ends, times


def by_pygimli(ends: Array, times: Array) -> tuple[float, float, int]:
    """The seconds, the RMS residual and the number of cells."""
    import pygimli
    from pygimli.physics import traveltime

    logging.getLogger("pyGIMLi").setLevel(logging.ERROR)
    data = traveltime.DataContainerTT()
    sensors = [[data.createSensor(list(end)) for end in row.reshape(2, 3)] for row in ends]
    data.resize(len(times))
    data["s"], data["g"] = np.transpose(sensors)
    data["t"], data["err"], data["valid"] = times, np.full(len(times), NOISE), np.ones(len(times))
    start = time.perf_counter()
    across = np.linspace(0, SIDE, 17)
    mesh = pygimli.createGrid(across, across, -np.array([80, 60, 45, 33, 23, 15, 9, 4, 0.0]))
    manager = traveltime.TravelTimeManager(data)
    slowness = [1 / (800 - 25 * cell.center().z()) for cell in mesh.cells()]
    manager.invert(
        mesh=mesh, secNodes=2, useGradient=False, startModel=slowness, lam=20, verbose=False
    )
    return (
        time.perf_counter() - start,
        rms(np.array(manager.inv.response) - times),
        mesh.cellCount(),
    )


def beside_pygimli(binary: Path, folder: Path) -> bool:
    receivers = patch(9)
    ends, times = noisy_picks(folder, receivers[::5] // 2 * 2, receivers)
    runs = [
        run(binary, "refraction", folder, ["picks=picks.csv", "cell_size=12.5"]) for _ in range(3)
    ]
    ours = min(runs, key=lambda one: one.seconds)
    seconds, fit, cells = by_pygimli(ends, times)
    print(
        f"{len(times)} picks: {ours.seconds:.2f} s and {1e3 * ours.summary['rms']:.2f} ms RMS;",
        end=" ",
    )
    print(f"pyGIMLi on {cells} cells, {seconds:.0f} s and {1e3 * fit:.2f} ms.", end=" ")
    print(f"{seconds / ours.seconds:.0f} times faster (target 100).")
    return seconds >= 100 * ours.seconds and ours.summary["rms"] <= 1.05 * max(fit, NOISE)


def nodes(done: Run) -> int:
    with (done.out / "velocity.csv").open() as file:
        return sum(1 for _ in file) - 1


def job(binary: Path, folder: Path) -> bool:
    _, times = noisy_picks(folder, scattered(34, 2), scattered(590, 3))
    settings = ["picks=picks.csv", "cell_size=3.3", "iterations=8", "invert.tolerance=0"]
    one, two = (run(binary, "refraction", folder, settings, threads) for threads in (1, 2))
    print(
        f"34 shots, {len(times)} picks, {nodes(two)} cells,",
        f"{two.summary['iterations']} iterations:",
        end=" ",
    )
    print(f"{two.seconds:.1f} s, {two.gigabytes:.2f} GB, chi² {two.summary['chi2']:.2f}.", end=" ")
    print(f"Two threads are {one.seconds / two.seconds:.2f} times faster than one (target 1.8).")
    return two.gigabytes < 1 and one.seconds >= 1.8 * two.seconds


def iterate(binary: Path, folder: Path, shots: int, receivers: int, cell: float, count: int) -> Run:
    """Iterations of 20 LSQR steps each, on the times through a tilted gradient."""
    ends = pairs(scattered(shots, 4) + np.array([0.5, 0.5, 0]), scattered(receivers, 5))
    write_picks(folder / "picks.csv", ends, t=gradient_times(ends, 800, np.array([1, 0.5, -25])))
    settings = ["picks=picks.csv", f"error={NOISE}", f"cell_size={cell}", "depth=80", "weight=100"]
    settings += [
        f"iterations={count}",
        "invert.tolerance=0",
        "linear.iterations=20",
        "linear.tolerance=0",
    ]
    return run(binary, "refraction", folder, settings)


def growth(binary: Path, folder: Path) -> bool:
    print("| Picks | Cells | Seconds an iteration | Ratio | GB | Ratio |\n" + "| --- " * 6 + "|")
    rows: list[tuple[float, float]] = []
    for shots, receivers, cell in [(32, 320, 5.5), (100, 1024, 5.5), (32, 320, 2.15)]:
        done = iterate(binary, folder, shots, receivers, cell, 3)
        rows.append((done.node_seconds["invert"] / done.summary["iterations"], done.gigabytes))
        cells = [
            f"{value:.2f} | {value / first:.1f}"
            for value, first in zip(rows[-1], rows[0], strict=True)
        ]
        print(f"| {shots * receivers} | {nodes(done)} | {' | '.join(cells)} |", flush=True)
    return all(seconds <= 15 * rows[0][0] and memory <= 12 * rows[0][1] for seconds, memory in rows)


def million(binary: Path, folder: Path) -> bool:
    done = iterate(binary, folder, 125, 8000, 1.3, 1)
    print(f"A million picks on {nodes(done)} cells, one iteration:", end=" ")
    print(f"{done.seconds:.0f} s in all, {done.gigabytes:.1f} GB (target 8).")
    return done.gigabytes <= 8


def main() -> int:
    parts = {"pygimli": beside_pygimli, "job": job, "growth": growth, "million": million}
    options = parser(__doc__)
    options.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; all by default")
    arguments, met = options.parse_args(), True
    for name in arguments.parts or parts:
        if name not in parts:
            options.error(f"no part is called {name}")
        with tempfile.TemporaryDirectory() as folder:
            met &= parts[name](arguments.binary, Path(folder))
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
