"""Times the eikonal solver beside eikonalfm, fteikpy and ttcrpy, each on one core.

    pip install eikonalfm fteikpy ttcrpy
    cargo build --release
    python tests/peers/compare_eikonal.py

Ours is the time of the nodes that build the solver and predict the picks in `traveltimes`, over the
number of sources. Each peer solves a few of the same sources. Errors are RMS over those sources, at
receivers all through the model. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import eikonalfm
import fteikpy
import numpy as np
from compare_support import DATA, Array, gradient_times, pairs, parser, rms, run, write_picks
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates
from ttcrpy import rgrid

Nodes = NDArray[np.int64]
ROUNDS = 3
PEERS_SOURCES = 3


@dataclass
class Case:
    name: str
    velocity: Array  # by x, (y,) depth
    step: float
    sources: Nodes
    order: int
    target: float
    is_gradient: bool = True

    def receivers(self) -> Nodes:
        """No ray to them would leave the model through its base."""
        shape = self.velocity.shape
        lasts = [*(count - 1 for count in shape[:-1]), 0.8 * shape[-1]]
        lines = [np.linspace(0, last, 20 if len(shape) == 2 else 8).astype(int) for last in lasts]
        return np.stack(np.meshgrid(*lines), -1).reshape(-1, len(shape))

    def places(self, nodes: Nodes) -> Array:
        across = nodes[:, 1] if nodes.shape[1] == 3 else 0 * nodes[:, 0]
        return np.asarray(self.step * np.column_stack([nodes[:, 0], across, -nodes[:, -1]]))


def cases() -> list[Case]:
    plane = np.tile(1000 + 4.0 * np.arange(501), (501, 1))
    cube = np.tile(1000 + 20.0 * np.arange(101), (101, 101, 1))
    largest = max((DATA / "marmousi").iterdir(), key=lambda path: path.stat().st_size)
    marmousi = np.loadtxt(largest).reshape(384, 122)
    row = np.array([(29 + 7 * count, 125) for count in range(64)])
    shots = np.array([(3 + 6 * count, 0) for count in range(64)])
    patch = np.array([(15 + 10 * (count % 8), 20 + 20 * (count // 8), 25) for count in range(32)])
    return [
        Case("501², smooth", plane, 4, row, 1, 15),
        Case("501², smooth, second order", plane, 4, row, 2, 5),
        Case("Marmousi", marmousi, 24, shots, 1, 8, is_gradient=False),
        Case("101³, smooth", cube, 20, patch, 1, 15),
        Case("501², one source", plane, 4, row[31:32], 1, 1),
        Case("101³, one source", cube, 20, patch[11:12], 1, 1),
    ]


def marching(case: Case, source: Nodes, finer: int = 1) -> Array:
    """eikonalfm's factored solver; on a finer grid, linear in slowness, it is of second order."""
    velocity, steps = case.velocity, (case.step / finer,) * len(source)
    if finer > 1:
        lines = [np.arange((count - 1) * finer + 1) / finer for count in velocity.shape]
        velocity = 1 / map_coordinates(1 / velocity, np.meshgrid(*lines, indexing="ij"), order=1)
    order = 2 if finer > 1 else case.order
    tau = eikonalfm.factored_fast_marching(velocity, tuple(source * finer), steps, order)
    ends = case.receivers()
    return np.asarray(
        tau[tuple(finer * ends.T)] * case.step * np.linalg.norm(ends - source, axis=1)
    )


def by_fteikpy(case: Case, source: Nodes) -> Array:
    """It takes cells, with depth as the first axis."""
    cells = case.velocity
    for axis in range(cells.ndim):
        cells = (np.delete(cells, 0, axis) + np.delete(cells, -1, axis)) / 2
    solver = fteikpy.Eikonal2D if cells.ndim == 2 else fteikpy.Eikonal3D
    model = solver(np.ascontiguousarray(np.moveaxis(cells, -1, 0)), (case.step,) * cells.ndim)
    times = np.moveaxis(model.solve(case.step * np.roll(source, 1).astype(float)).grid, 0, -1)
    return np.asarray(times[tuple(case.receivers().T)])


def by_ttcrpy(case: Case, source: Nodes) -> Array:
    lines = [case.step * np.arange(count, dtype=float) for count in case.velocity.shape]
    solver = rgrid.Grid2d if len(lines) == 2 else rgrid.Grid3d
    grid = solver(*lines, cell_slowness=False, method="FSM", weno=False, tt_from_rp=False)
    ends = case.step * case.receivers().astype(float)
    return np.asarray(
        grid.raytrace(case.step * source[None].astype(float), ends, 1 / case.velocity)
    )


def timed(solve: Callable[[Nodes], Array], sources: Nodes) -> tuple[float, Array]:
    """The least seconds of a source, which leaves out any compilation, and all the times."""
    least, times = np.inf, []
    for source in sources if len(sources) > 1 else np.repeat(sources, 2, 0):
        start = time.perf_counter()
        times.append(solve(source))
        least = min(least, time.perf_counter() - start)
    return least, np.array(times[: len(sources)])


def ours(binary: Path, case: Case, instructions: str) -> tuple[float, Array]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stored = case.velocity.swapaxes(0, 1) if case.velocity.ndim == 3 else case.velocity
        stored.astype("<f4").tofile(folder / "model.bin")
        axes = enumerate(reversed(stored.shape), 1)
        header = " ".join(f"n{axis}={count} d{axis}={case.step} o{axis}=0" for axis, count in axes)
        (folder / "model.rsf").write_text(f"{header} data_format=native_float in=model.bin\n")
        ends = pairs(case.places(case.sources), case.places(case.receivers()))
        write_picks(folder / "picks.csv", ends)
        settings = ["model=model.rsf", "picks=picks.csv", "rays=false", f"order={case.order}"]
        settings.append(f"eikonal.instructions={instructions}")
        runs = [run(binary, "traveltimes", folder, settings, threads=1) for _ in range(ROUNDS)]
        seconds = min(one.node_seconds["eikonal"] + one.node_seconds["fit"] for one in runs)
        return seconds / len(case.sources), runs[-1].predicted().reshape(len(case.sources), -1)


def main() -> int:
    options = parser(__doc__)
    options.add_argument("--instructions", default="auto")
    arguments, missed = options.parse_args(), False
    print("| Work | ns a node | Error, ms | eikonalfm | Target | fteikpy | ttcrpy |")
    print("| --- " * 7 + "|")
    for case in cases():
        chosen = np.unique(np.linspace(0, len(case.sources) - 1, PEERS_SOURCES).astype(int))
        sources = case.sources[chosen]
        if case.is_gradient:
            ends = pairs(case.places(sources), case.places(case.receivers()))
            exact = gradient_times(ends, 1000, np.array([0, 0, -1.0])).reshape(len(sources), -1)
        else:
            exact = np.array([marching(case, source, finer=6) for source in sources])
        seconds, times = ours(arguments.binary, case, arguments.instructions)
        error, cells = 1e3 * rms(times[chosen] - exact), []
        for peer in (marching, by_fteikpy, by_ttcrpy):
            peers_seconds, times = timed(partial(peer, case), sources)
            ratio, peers_error = peers_seconds / seconds, 1e3 * rms(times - exact)
            cells.append(f"{ratio:.0f} times, {peers_error:.2g} ms")
            missed |= peer is marching and (ratio < case.target or error > 2 * peers_error)
        speed = 1e9 * seconds / case.velocity.size
        cells = [f"{speed:.1f}", f"{error:.2g}", cells[0], f"{case.target:g}", *cells[1:]]
        print(f"| {case.name} | {' | '.join(cells)} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
