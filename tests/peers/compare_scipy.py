"""Solves seeded least-squares problems with tomoflow's LSQR and with SciPy's, and compares.

    pip install scipy
    cargo build --release
    python tests/peers/compare_scipy.py

Both are stopped after the same few iterations, and then both run to the end. The exit status is 1
if they differ by more than 1e-8 of the solution's largest entry. With --iterates, it prints the
numbers that tests/toolbox/solvers.rs holds.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import lsqr

Array = NDArray[np.float64]

TOLERANCE = 1e-8
TO_THE_END = 5000
FLOW = """flow: 1
nodes:
  read: {use: io.table, path: equations.csv}
  linear: {use: solve.lsqr, tolerance: 1e-14}
  solve: {use: solve.equations, equations: read, solver: linear}
  write: {use: io.write-table, table: solve, name: x}
"""


def seeded(rows: int, columns: int) -> Array:
    """Numbers in [-0.5, 0.5) from the Lehmer generator, as the Rust test draws them."""
    state, values = 1, []
    for _ in range(rows * columns):
        state = state * 48271 % 2147483647
        values.append(state / 2147483647 - 0.5)
    return np.reshape(values, (rows, columns))


def problems() -> dict[str, Array]:
    """Each has its right-hand side in the last column."""
    sparse = seeded(2000, 301)
    sparse[:, :-1] *= np.abs(sparse[:, :-1]) > 0.475
    graded = seeded(300, 61) * np.append(np.logspace(0, -3, 60), 1)
    return {
        "overdetermined": seeded(300, 101),
        "underdetermined": seeded(100, 301),
        "sparse": sparse,
        "ill-conditioned": graded,
    }


def peer(equations: Array, iterations: int) -> Array:
    matrix, target = equations[:, :-1], equations[:, -1]
    return np.asarray(lsqr(matrix, target, atol=0, btol=0, conlim=0, iter_lim=iterations)[0])


def ours(binary: Path, equations: Array, iterations: int) -> Array:
    header = ",".join([f"a{column}" for column in range(equations.shape[1] - 1)] + ["b"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "equations.csv", equations, "%.17g", ",", header=header, comments="")
        (folder / "flow.yaml").write_text(FLOW)
        command = [str(binary), "run", "flow.yaml", "--no-cache", "--out", "out"]
        command += ["--set", f"linear.iterations={iterations}"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        return np.loadtxt(folder / "out/x.csv", delimiter=",", skiprows=1, usecols=1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/tomoflow"))
    parser.add_argument("--iterates", action="store_true")
    arguments = parser.parse_args()
    if arguments.iterates:
        for iterations in (1, 2, 3):
            print(peer(seeded(12, 6), iterations).tolist())
        return 0
    worst = 0.0
    for name, equations in problems().items():
        for iterations in (1, 3, 10, TO_THE_END):
            expected = peer(equations, iterations)
            found = ours(arguments.binary.resolve(), equations, iterations)
            difference = float(np.abs(found - expected).max() / np.abs(expected).max())
            worst = max(worst, difference)
            print(f"{name:16} at most {iterations:4} iterations: {difference:.1e}")
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
