"""Measures the interval velocities of `downhole`, and their errors, in random ground.

    pip install numpy scipy
    cargo build --release
    python tests/peers/measure_downhole.py [--first SEED] [SETTING]...

Each hole has a gradient, up to four steps at any depths, or both. Rays are shot through 400 layers.
"""

import tempfile
from pathlib import Path

import numpy as np
from compare_support import Array, parser, run
from scipy.optimize import brentq

HOLES = 60


def ray_time(offset: float, depth: float, edges: Array, velocities: Array) -> float:
    heights = np.diff(np.minimum(edges, depth))
    h, v = heights[heights > 1e-9], velocities[heights > 1e-9]
    p = brentq(lambda p: h @ np.tan(np.arcsin(p * v)) - offset, 0, (1 - 1e-14) / v.max())
    return float(h @ (1 / (v * np.cos(np.arcsin(p * v)))))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--first", type=int, default=100, help="the seed of the first hole")
    options.add_argument("settings", nargs="*")
    arguments, rows, warned = options.parse_args(), [], 0
    for seed in range(arguments.first, arguments.first + HOLES):
        random = np.random.default_rng(seed)
        step, offset = random.choice([0.5, 1, 1.5]), random.uniform(1, 3)
        depths = step * np.arange(1, random.integers(15, 36))
        edges, steps = np.linspace(0, depths[-1], 401), random.integers(0, 5)
        share = edges[1:] / edges[-1]
        logarithm = random.uniform(0, 0.8) * np.sqrt(share) * (steps < 2 or random.random() < 0.5)
        for at in random.uniform(0.1, 0.9, steps):
            logarithm += (share > at) * random.normal(0.3, 0.3)
        velocities = 180 * np.exp(logarithm)
        times = np.array([ray_time(offset, depth, edges, velocities) for depth in depths])
        times += random.normal(0, random.choice([1e-4, 2e-4, 5e-4]), len(times))
        vertical = np.cumsum(np.r_[0, np.diff(edges) / velocities])
        truth = step / np.diff(np.interp(np.r_[0, depths], edges, vertical))
        straight = step / np.diff(np.r_[0, times * depths / np.hypot(offset, depths)])
        with tempfile.TemporaryDirectory() as temporary:
            path = Path(temporary) / "hole.csv"
            np.savetxt(path, np.c_[depths, times], delimiter=",", header="depth,ts", comments="")
            settings = ["picks=hole.csv", f"offset={offset}", *arguments.settings]
            result = run(arguments.binary, "downhole", path.parent, settings)
            found = np.genfromtxt(result.out / "intervals.csv", delimiter=",", names=True)
        warned += bool(result.summary["warnings"])
        miss = found["vs"] - truth
        rows.append(np.abs([miss / truth, straight / truth - 1, miss / found["vs_err"]]))
    ours, by_differences, deviations = np.hstack(rows)
    for name, misses in (("downhole", ours), ("straight-ray differences", by_differences)):
        print(f"{name}: median, 90th, 99th percentile", np.percentile(100 * misses, [50, 90, 99]))
    print("within 1, 2 and 3 errors:", [f"{np.mean(deviations < k):.1%}" for k in (1, 2, 3)])
    print(f"{len(ours)} intervals; {warned} of {HOLES} runs warned")


if __name__ == "__main__":
    main()
