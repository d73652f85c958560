"""Measures `waveform` on records that Devito models, on a grid finer than the inversion's.

    pip install numpy scipy segyio eikonalfm devito
    cargo build --release
    python tests/peers/measure_waveform.py [--keep FOLDER] [--set SETTING]... [CASE]...

The error is |result - truth| / |truth| in a box. Records that are in FOLDER already are used again.
"""

import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import devito
import eikonalfm
import numpy as np
import segyio
from compare_support import Array, parser, run
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import gaussian_filter

Field = Callable[[Array, Array], Array]
SPONGE = 70


@dataclass
class Case:
    """Positions are x and depth, on nodes. With `smoothing` 0 the start comes from picks."""

    size: tuple[float, float]
    step: float
    velocity: Field
    sources: list[tuple[float, float]]
    receivers: list[tuple[float, float]]
    wavelet: Callable[[Array], Array]
    interval: float
    samples: int
    box: tuple[float, float, float, float]
    smoothing: float = 0
    free: bool = False
    damping: Field = lambda x, z: 0 * x
    density: Field = lambda x, z: 2000 + 0 * x
    solve_for: str = "velocity"
    noise: float = 0.03
    # Whether some receivers and traces are dead or reversed.
    faulty: bool = False

    def nodes(self) -> list[Array]:
        axes = (np.arange(0, side + self.step / 2, self.step) for side in self.size)
        return list(np.meshgrid(*axes, indexing="ij"))


def ricker(peak: float, delay: float) -> Callable[[Array], Array]:
    return lambda t: (1 - 2 * (a := (np.pi * peak * (t - delay)) ** 2)) * np.exp(-a)


def berlage(frequency: float) -> Callable[[Array], Array]:
    return lambda t: (a := frequency * t) ** 3 * np.exp(-3.2 * a) * np.cos(2 * np.pi * a)


def beds(depth: Array, bases: Sequence[float], values: Sequence[float]) -> Array:
    return np.array(values, float)[np.searchsorted(bases, depth)]


def blob(x: Array, z: Array, centre: tuple[float, float], radii: tuple[float, float]) -> Array:
    return np.exp(-((((x - centre[0]) / radii[0]) ** 2 + ((z - centre[1]) / radii[1]) ** 2) ** 2))


def folded(x: Array, z: Array) -> Array:
    depth = z + 2.5 * np.sin(x / 9)
    layered = beds(depth, [9, 15, 24, 28, 37, 45], [1750, 2050, 1850, 2300, 2000, 2450, 2200])
    return layered * (1 - 0.12 * blob(x, z, (24, 32), (6, 2.5)))


def faulted(x: Array, z: Array) -> Array:
    depth = z - 0.04 * (x - 1500) - 70 * (x > 1300 + 0.5 * z)
    rock = beds(depth, [280, 430, 560, 720, 860], [1750, 2050, 1900, 2450, 2750, 3200]) + 0.2 * z
    return np.where(z < 120, 1500, rock * (1 - 0.15 * blob(x, z, (2050, 400), (220, 50))))


def channel(x: Array, z: Array) -> Array:
    depth = z - 0.15 * x + 3 * (x > 14 + 0.1 * z)
    layered = beds(depth, [6, 13, 17, 26, 31, 40], [2900, 3300, 2750, 3150, 3550, 3050, 3400])
    return layered * (1 - 0.14 * blob(x, z, (22, 25), (5, 3)))


def sediments(x: Array, z: Array) -> Array:
    return 1900 + 0.9 * z + 150 * blob(x, z, (700, 170), (250, 70))


def dense_beds(x: Array, z: Array) -> Array:
    depth = z + 15 * np.sin(x / 160) - 30 * (x > 800)
    return beds(depth, [110, 150, 250, 290, 380, 420], [2000, 2400, 2050, 1750, 2100, 2500, 2200])


def uneven(count: int, span: tuple[float, float], step: float) -> list[float]:
    """Places on nodes, each up to 0.4 of their spacing from an even line."""
    shifts = np.random.default_rng(count).uniform(-0.4, 0.4, count) * (span[1] - span[0]) / count
    return [float(at) for at in step * np.round((np.linspace(*span, count) + shifts) / step)]


WELLS = [(5.0, 2.0 + 3 * k) for k in range(17)], [(41.0, 1.5 + k) for k in range(50)]
CASES = {
    "wells": Case(
        (46, 54), 0.25, folded, *WELLS, berlage(450), 1e-4, 500, (5, 41, 3, 50),
        damping=lambda x, z: 0.01 + 0 * x,
    ),
    "marine": Case(
        (3000, 1100), 10, faulted, [(100.0 + 200 * k, 20.0) for k in range(15)],
        [(20.0 + 40 * k, 30.0) for k in range(75)], berlage(9), 0.004, 600, (400, 2600, 0, 900),
        smoothing=100, free=True,
    ),
    "rough": Case(
        (36, 48), 0.25, channel, [(3.0, z) for z in uneven(14, (3, 45), 0.25)],
        [(33.0, z) for z in uneven(44, (2, 46), 0.25)], ricker(600, 0.005), 1e-4, 320,
        (3, 33, 3, 45), noise=0.3, faulty=True,
    ),
    "damping": Case(
        (46, 54), 0.25, folded, *WELLS, ricker(400, 0.003), 1e-4, 500, (5, 41, 3, 50),
        damping=lambda x, z: 0.008 + 0.03 * blob(x, z, (22, 20), (9, 7)),
        solve_for="velocity,damping",
    ),
    "density": Case(
        (1400, 520), 5, sediments, [(50.0 + 100 * k, 10.0) for k in range(14)],
        [(10.0 + 20 * k, 15.0) for k in range(70)], berlage(18), 0.002, 480, (250, 1150, 0, 450),
        smoothing=120, free=True, density=dense_beds, solve_for="velocity,impedance",
    ),
}  # fmt: skip


def model(case: Case) -> Array:
    """Shot by receiver by sample. A free surface is a mirrored model with an opposite source."""
    x, z = case.nodes()
    top = (x.shape[1] - 1 if case.free else 0) + SPONGE

    def padded(values: Array) -> Array:
        whole = np.hstack([values[:, :0:-1], values]) if case.free else values
        return np.pad(whole, SPONGE, "edge")

    v, rho = padded(case.velocity(x, z)), padded(case.density(x, z))
    grid = devito.Grid(
        v.shape,
        tuple((count - 1) * case.step for count in v.shape),
        (-SPONGE * case.step, -top * case.step),
    )
    inside = np.pad(np.zeros(np.array(v.shape) - 2 * SPONGE), SPONGE, "linear_ramp", end_values=1)
    alpha = padded(case.damping(x, z)) + 12 * inside**2 / (SPONGE * case.step)
    stiffness, buoyancy, decay = (devito.Function(name=n, grid=grid, space_order=8) for n in "kbg")
    per_sample = int(np.ceil(case.interval * v.max() / (0.3 * case.step)))
    dt, steps = case.interval / per_sample, case.samples * per_sample
    for function, values in (stiffness, rho * v * v), (buoyancy, 1 / rho), (decay, alpha * v * dt):
        function.data_with_halo[:] = np.pad(values, 8, "edge")
    u = devito.TimeFunction(name="u", grid=grid, time_order=2, space_order=8)
    source = devito.SparseTimeFunction(name="s", grid=grid, npoint=2, nt=steps)
    phones = devito.SparseTimeFunction(name="r", grid=grid, npoint=len(case.receivers), nt=steps)
    phones.coordinates.data[:] = case.receivers
    source.data[:] = np.outer(
        case.wavelet(np.asarray(np.arange(steps) * dt, np.float64)), [1, -case.free]
    )
    force = stiffness * devito.div(buoyancy * devito.grad(u, shift=0.5), shift=-0.5)
    step = devito.Eq(u.forward, (2 * u - (1 - decay) * u.backward + dt**2 * force) / (1 + decay))
    emit = source.inject(u.forward, source * stiffness * buoyancy * (dt / case.step) ** 2)
    operator, shots = devito.Operator([step, emit, phones.interpolate(u)]), []
    for sx, sz in case.sources:
        source.coordinates.data[:] = [(sx, sz), (sx, -sz * case.free)]
        u.data[:] = 0
        operator.apply(time_M=steps - 1)
        shots.append(np.array(phones.data[::per_sample].T))
    return np.array(shots)


def write_rsf(path: Path, values: Array, step: float) -> None:
    values.astype("<f4").tofile(path.with_suffix(".bin"))
    axes = f"n1={values.shape[1]} d1={step} o1=0 n2={values.shape[0]} d2={step} o2=0"
    path.write_text(f'{axes} data_format="native_float" esize=4 in="{path.stem}.bin"\n')


def write(case: Case, folder: Path) -> None:
    """Records with unequal sources and receivers and noise, and picks or a start."""
    random, shots = np.random.default_rng(1), model(case)
    shots *= random.lognormal(0, 0.2, (len(shots), 1, 1))
    shots *= random.lognormal(0, 0.1, (1, shots.shape[1], 1))
    shots += case.noise * np.median(shots.std(axis=2)) * random.standard_normal(shots.shape)
    if case.faulty:
        shots[:, 5::17] *= -1
        shots[:, 9::23] = 0
        shots *= random.choice([1, 0, -1], (*shots.shape[:2], 1), p=[0.96, 0.03, 0.01])
    ends = [(*source, *receiver) for source in case.sources for receiver in case.receivers]
    layout = segyio.spec()
    layout.format, layout.tracecount = 5, len(ends)
    layout.samples = np.arange(case.samples) * case.interval * 1e3
    with segyio.create(folder / "records.sgy", layout) as file:
        file.bin.update(hdt=round(case.interval * 1e6))
        for at, (sx, sz, rx, rz) in enumerate(np.round(np.array(ends) * 100).astype(int).tolist()):
            shot, channel = divmod(at, len(case.receivers))
            positions = {41: -rz, 49: sz, 69: -100, 71: -100, 73: sx, 81: rx}
            file.header[at] = {9: shot + 1, 13: channel + 1, 115: case.samples, **positions}
            file.trace[at] = shots[shot, channel].astype("f4")
    v, times = case.velocity(*case.nodes()), []
    if case.smoothing:
        start = 1 / gaussian_filter(1 / v, case.smoothing / case.step, mode="nearest")
        return write_rsf(folder / "start.rsf", start, case.step)
    for source in case.sources:
        node, steps = tuple(round(along / case.step) for along in source), (case.step, case.step)
        field = eikonalfm.factored_fast_marching(v, node, steps, 2)
        field *= eikonalfm.distance(v.shape, steps, node, indexing="ij")
        times += [field[round(x / case.step), round(z / case.step)] for x, z in case.receivers]
    picked = times + case.interval * random.standard_normal(len(times))
    rows = np.column_stack([np.array(ends) * [1, -1, 1, -1], picked, 0 * picked + case.interval])
    np.savetxt(folder / "picks.csv", rows, "%.8g", ",", header="sx,sz,rx,rz,t,err", comments="")


def start_at(path: Path, x: Array, z: Array) -> Array:
    keys = dict(re.findall(r"(\w+)=(\S+)", path.read_text()))
    values = np.fromfile(path.with_suffix(".bin"), "<f4").reshape(int(keys["n2"]), -1)
    column, level = (
        np.round((along - float(keys[f"o{axis}"])) / float(keys[f"d{axis}"])).astype(int)
        for along, axis in ((x, 2), (z, 1))
    )
    return np.array(values[column, level], float)


def judge(case: Case, folder: Path) -> str:
    table = np.genfromtxt(folder / "out/velocity.csv", delimiter=",", names=True)
    (x, z), (left, right, top, bottom) = case.nodes(), case.box
    inside = (left <= x) & (x <= right) & (top <= z) & (z <= bottom)
    x, z = x[inside], z[inside]

    found = LinearNDInterpolator(np.c_[table["x"], -table["z"]], table["velocity"])(x, z)
    start = start_at(folder / ("start.rsf" if case.smoothing else "out/start.rsf"), x, z)
    truth = case.velocity(x, z)
    before, after = (np.linalg.norm(one - truth) / np.linalg.norm(truth) for one in (start, found))
    verdict = f"velocity {before:.2%} to {after:.2%}"
    name = case.solve_for.split(",")[-1]
    if name == "velocity":
        return verdict
    table = np.genfromtxt(folder / "out/medium.csv", delimiter=",", names=True)
    found = LinearNDInterpolator(np.c_[table["x"], -table["z"]], table[name])(x, z)
    if name == "damping":
        truth = case.damping(x, z)
        before, after = (
            np.linalg.norm(a - truth) / np.linalg.norm(truth) for a in (truth.mean(), found)
        )
        return f"{verdict}, damping {after:.0%} where the best uniform one has {before:.0%}"
    # Records hold no trend of impedance, so contrasts are compared.
    logarithms = (
        np.log(one).reshape(len(set(x)), -1) for one in (found, truth * case.density(x, z))
    )
    reach = 0.2 * case.box[3] / case.step
    sharp, true = (one - gaussian_filter(one, (0, reach / 3)) for one in logarithms)
    size, likeness = sharp.std() / true.std(), np.corrcoef(sharp.ravel(), true.ravel())[0, 1]
    return (
        f"{verdict}, contrasts of impedance correlate by {likeness:.2f} at {size:.2f} of their size"
    )


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--keep", type=Path)
    options.add_argument("--set", action="append", default=[])
    options.add_argument("--threads", type=int, default=2)
    options.add_argument("cases", nargs="*", default=list(CASES))
    chosen = options.parse_args()
    devito.configuration["log-level"] = "WARNING"
    with tempfile.TemporaryDirectory() as scratch:
        for name in chosen.cases:
            case, folder = CASES[name], (chosen.keep or Path(scratch)) / name
            folder.mkdir(parents=True, exist_ok=True)
            if not (folder / "records.sgy").exists():
                write(case, folder)
            settings = ["records=records.sgy", "sources=line", f"solve_for={case.solve_for}"]
            settings += ["start=start.rsf" if case.smoothing else "picks=picks.csv"]
            settings += [f"surface={'free' if case.free else 'absorbing'}", *chosen.set]
            done = run(chosen.binary, "waveform", folder, settings, chosen.threads)
            fit = f"{done.summary['residual']:.1%} unexplained, verdict {done.summary['verdict']}"
            print(f"{name}: {judge(case, folder)}; {fit}; {done.cpu_seconds:.0f} CPU s", flush=True)


if __name__ == "__main__":
    main()
