"""Times LSQR on one eikonal Jacobian: ours on two threads, beside SciPy's.

    pip install scipy
    python tests/peers/compare_lsqr.py

Both make the same iterations, and the best of several rounds counts. The exit status is 1 if we
lead by less than 3 times, or if the answers differ.
"""

import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import lsqr

LEAST_RATIO = 3.0


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        command = ["cargo", "bench", "--quiet", "--bench", "lsqr", "--", folder]
        words = subprocess.check_output(command, cwd=Path(__file__).parents[2]).split()
        entries, target, ours = (
            np.fromfile(Path(folder, name), "<f8") for name in ("entries", "target", "x")
        )
    seconds, iterations = float(words[0]), int(words[3])
    rows, columns, values = entries.reshape(-1, 3).T
    places = (rows.astype(np.int32), columns.astype(np.int32))
    matrix = csr_array((values, places), shape=(len(target), len(ours)))
    limits = {"atol": 0, "btol": 0, "conlim": 0, "iter_lim": iterations}
    peer = min(timeit.repeat(lambda: lsqr(matrix, target, **limits), number=1, repeat=7))
    residuals = [
        np.linalg.norm(matrix @ x - target) for x in (ours, lsqr(matrix, target, **limits)[0])
    ]
    print(f"{matrix.shape[0]} by {matrix.shape[1]}, {matrix.nnz} entries, {iterations} iterations:")
    print(f"{seconds:.3f} s against SciPy's {peer:.3f} s, {peer / seconds:.1f} times faster.")
    return int(peer / seconds < LEAST_RATIO or abs(residuals[0] / residuals[1] - 1) > 1e-4)


if __name__ == "__main__":
    sys.exit(main())
