"""Times wave modelling and a gradient beside Devito's, on one core, in 2-D and 3-D.

    pip install devito segyio
    cargo build --release
    python tests/peers/compare_devito.py [--dimensions 2] [--instructions avx2]

Both step the damped equation in single precision, with nine points on each axis, on the same cells,
time step and stations, and a gradient correlates the same snapshots. Our times are those of the
whole nodes, with their set-up, absorbing layers and resampling. Devito's are of its compiled
operators alone, with the better of two block sizes; its border is a plain sponge, and its stations
lie on nodes. It steps every cell, and we skip those that no wave has reached. Memory is the peak of
each process. Times are CPU seconds, the least of the repeats, but the gain from a second thread is
by the clock and needs an idle machine. Its ceiling is the gain from two separate runs at once.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from compare_support import Array, Run, pairs, parser, run, write_picks

CELL = 10.0
BORDER = 12
FREQUENCY = 12.0
DAMPING = 1e-4
# Steps between the samples of a trace.
SAMPLING = 4


@dataclass
class Problem:
    shape: tuple[int, ...]
    step: float
    steps: int
    # Steps between snapshots: what tomoflow takes for this band and step.
    stride: int
    shots: int

    def velocity(self) -> Array:
        depth = np.linspace(0, 1, self.shape[-1])
        along = np.linspace(0, 1, self.shape[-2])[:, None]
        section = 1500 + 3000 * depth * (1 - 0.1 * np.sin(3 * along) ** 2)
        return np.broadcast_to(section, self.shape)

    def stations(self) -> tuple[Array, Array]:
        """The sources and the receivers, as x, y, z."""
        width, solid = CELL * self.shape[-2], len(self.shape) == 3
        middle = width / 2 if solid else 0.0
        sources = [[width / 2 + 100 * shot, middle, -600] for shot in range(self.shots)]
        lines = middle + np.arange(-400, 401, 200) if solid else [0.0]
        receivers = [[x, y, -500] for y in lines for x in np.arange(0, width, 50)]
        return np.array(sources), np.array(receivers)


PROBLEMS = {
    2: Problem((1000, 500), 0.0011, 3000, 8, 4),
    3: Problem((160, 160, 160), 0.0009, 400, 10, 1),
}


def devito(problem: Problem, gradient: bool, repeats: int, instructions: str) -> dict[str, Any]:
    import devito as dv

    dv.configuration["log-level"] = "ERROR"
    if instructions == "avx2":
        dv.configuration["platform"] = "bdw"
        dv.configuration["compiler"].cflags.append("-mno-avx512f")
    shape, count = tuple(n + 2 * BORDER for n in problem.shape), problem.steps
    origin, extent = [-BORDER * CELL] * len(shape), [CELL * (n - 1) for n in shape]
    grid = dv.Grid(shape=shape, origin=tuple(origin), extent=tuple(extent))
    # Both coefficients are worked out beforehand, as ours are, so that no step divides.
    gain, momentum = (dv.Function(name=name, grid=grid, space_order=1) for name in "gm")
    inertia = np.pad((problem.step * problem.velocity().astype("f4")) ** -2, BORDER, "edge")
    damping = np.full(shape, DAMPING, "f4")
    for axis, n in enumerate(shape):
        depth = np.maximum(abs(np.arange(n) - (n - 1) / 2) - (n - 1) / 2 + BORDER, 0) / BORDER
        damping += 0.03 * depth.reshape([-1] + [1] * (len(shape) - axis - 1)) ** 2
    gain.data[:] = 1 / (inertia + damping * np.sqrt(inertia))
    momentum.data[:] = 2 * inertia * gain.data
    del inertia, damping

    def points(name: str, where: Array) -> Any:
        made = dv.SparseTimeFunction(name=name, grid=grid, npoint=len(where), nt=count + 1)
        made.coordinates.data[:] = (where[:, [1, 0, 2]] * [1, 1, -1])[:, 3 - len(shape) :]
        return made

    sources, receivers = problem.stations()
    source, traces = points("source", sources[:1]), points("traces", receivers)
    square = (np.pi * (FREQUENCY * problem.step * np.arange(count + 1) - 1.2)) ** 2
    source.data[:, 0] = (1 - 2 * square) * np.exp(-square) / CELL ** len(shape)
    u = dv.TimeFunction(name="u", grid=grid, time_order=2, space_order=8)

    def stepping(new: Any, old: Any, feed: Any) -> list[Any]:
        value = old + momentum * (u - old) + gain * u.laplace
        return [dv.Eq(new, value), feed.inject(field=new, expr=feed * gain)]

    passes = [[*stepping(u.forward, u.backward, source), traces.interpolate(expr=u)]]
    if gradient:
        every = dv.ConditionalDimension("every", parent=grid.time_dim, factor=problem.stride)
        saved = count // problem.stride + 1
        kept = dv.TimeFunction(name="kept", grid=grid, time_dim=every, save=saved, space_order=0)
        image = dv.Function(name="image", grid=grid, space_order=0)
        passes[0].append(dv.Eq(kept, u))
        correlation = dv.Eq(image, image - kept * (u.forward - 2 * u + u.backward))
        passes.append([*stepping(u.backward, u.forward, traces), correlation])
    operators = [dv.Operator(equations, subs=grid.spacing_map) for equations in passes]

    def apply(operator: Any, block: int, steps: int) -> float:
        names = [one.name for one in operator.parameters if one.name.endswith("_size")]
        blocks = {name: block for name in names if "_blk" in name}
        u.data[:] = 0
        start = time.process_time()
        operator.apply(time_m=0, time_M=steps, **blocks)
        return time.process_time() - start

    for operator in operators:
        apply(operator, 8, 1)
    block = min((8, 24), key=lambda size: apply(operators[0], size, 30))
    seconds = min(sum(apply(one, block, count) for one in operators) for _ in range(repeats))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return {"seconds": seconds, "gigabytes": peak, "traces": traces.data[::SAMPLING].T.tolist()}


def write_inputs(problem: Problem, folder: Path) -> None:
    problem.velocity().astype("f4").tofile(folder / "model.bin")
    axes = [
        f"n{at + 1}={n} d{at + 1}={CELL} o{at + 1}=0" for at, n in enumerate(problem.shape[::-1])
    ]
    (folder / "model.rsf").write_text(
        " ".join([*axes, 'data_format="native_float" in="model.bin"'])
    )
    sources, receivers = problem.stations()
    write_picks(folder / "pairs.csv", pairs(sources, receivers))
    write_picks(folder / "one.csv", pairs(sources[:1], receivers))
    write_picks(folder / "many.csv", pairs(np.linspace(sources[0], sources[-1], 16), receivers))


def side_by_side(binary: Path, folder: Path, settings: list[str]) -> list[Run]:
    """Two runs of `shot-records` at once, each on one thread."""
    other = folder / "other"
    other.mkdir()
    for name in "model.rsf", "model.bin", "pairs.csv":
        (other / name).symlink_to(folder / name)
    with ThreadPoolExecutor() as pool:
        return list(
            pool.map(lambda at: run(binary, "shot-records", at, settings, 1), [folder, other])
        )


def compare(binary: Path, dimensions: int, repeats: int, instructions: str, folder: Path) -> None:
    problem = PROBLEMS[dimensions]
    write_inputs(problem, folder)
    shared = ["model=model.rsf", f"frequency={FREQUENCY}", f"damping={DAMPING}", "sources=line"]
    shared += [f"cell={CELL}", f"step={problem.step}", f"border={BORDER}"]
    shared += [f"instructions={instructions}"]
    times = [f"duration={problem.steps * problem.step}", f"interval={SAMPLING * problem.step:.4f}"]
    imaging = ["records=records.sgy", "balance=false", "mute=false", "wavefield_memory=4"]
    jobs = {
        "forward": ("shot-records", ["survey=pairs.csv", *times], ["model"]),
        "gradient": ("wave-migration", imaging, ["operator", "image"]),
    }
    if problem.shots > 1:
        jobs["one shot"] = ("shot-records", ["survey=one.csv", *times], ["model"])
    for job, (flow, settings, nodes) in jobs.items():
        alone, paired = (
            [run(binary, flow, folder, shared + settings, threads) for _ in range(repeats)]
            for threads in (1, 2)
        )
        clock = [
            [sum(one.node_seconds[id] for id in nodes) for one in runs] for runs in (alone, paired)
        ]
        gain = f"two threads {min(clock[0]) / min(clock[1]):.2f} times one"
        if job == "one shot":
            print(f"{dimensions}-D, {job}: {gain}")
            continue
        # The nodes' share of the run's CPU time.
        ours = min(
            t * one.cpu_seconds / one.seconds for t, one in zip(clock[0], alone, strict=True)
        )
        ours /= problem.shots
        command = [sys.executable, __file__, f"--peer={job}", f"--repeats={repeats}"]
        command += [f"--dimensions={dimensions}", f"--instructions={instructions}"]
        peer = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        print(
            f"{dimensions}-D, {job}: {ours:.3f} s a shot and {alone[0].gigabytes:.3f} GB; Devito "
            f"{peer['seconds']:.3f} s and {peer['gigabytes']:.3f} GB; "
            f"{peer['seconds'] / ours:.2f} times its speed; {gain}",
            flush=True,
        )
        if job == "forward":
            (folder / "out/records.sgy").rename(folder / "records.sgy")
            # Before the sponge's echo.
            theirs = np.array(peer["traces"])[:, : round(0.45 / (SAMPLING * problem.step))]
            with segyio.open(folder / "records.sgy", ignore_geometry=True) as file:
                found = file.trace.raw[: len(theirs)][:, : theirs.shape[1]]
            difference = np.linalg.norm(found - theirs) / np.linalg.norm(theirs)
            print(f"{dimensions}-D, the direct waves differ by {difference:.2%}")
            both = side_by_side(binary, folder, shared + settings)
            ceiling = sum(min(clock[0]) / one.node_seconds["model"] for one in both)
            print(f"{dimensions}-D, two runs at once: {ceiling:.2f} times one")
    if problem.shots > 1:
        many = run(binary, "shot-records", folder, [*shared, "survey=many.csv", *times], 1)
        print(f"{dimensions}-D, 16 shots: {many.gigabytes:.3f} GB")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--dimensions", type=int, nargs="+", choices=PROBLEMS, default=[2, 3])
    options.add_argument("--repeats", type=int, help="2 in 2-D and 1 in 3-D if unset")
    options.add_argument("--instructions", choices=["auto", "avx2"], default="auto")
    options.add_argument("--peer", choices=["forward", "gradient"], help="run only Devito")
    given = options.parse_args()
    os.environ.update(DEVITO_LANGUAGE="C", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    for dimensions in given.dimensions:
        repeats = given.repeats or (2 if dimensions == 2 else 1)
        if given.peer:
            gradient = given.peer == "gradient"
            print(json.dumps(devito(PROBLEMS[dimensions], gradient, repeats, given.instructions)))
            continue
        with tempfile.TemporaryDirectory() as folder:
            compare(given.binary, dimensions, repeats, given.instructions, Path(folder))


if __name__ == "__main__":
    main()
