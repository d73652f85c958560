"""Times the flow `impedance` beside PyLops's blocky inversion, given the wavelet and the start.

    pip install pylops segyio
    python tests/peers/compare_pylops.py

tomoflow's time is that of the whole command, which reads the files, measures dips and noise, and
writes the report. PyLops's is that of one call on arrays in memory, with weights that were tuned
against the truth. Each is the least of five runs.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import segyio
from compare_support import DATA, Array, parser, run
from pylops.avo.poststack import PoststackInversion

FOLDER = DATA / "impedance"
RUNS = 5


def blocky(section: Array, wavelet: Array, start: Array) -> Array:
    peak = np.abs(wavelet).max()
    found, _ = PoststackInversion(
        section.T / peak, wavelet / peak / 2, m0=np.log(start.T), explicit=True, epsR=0.67,
        epsRL1=0.05, mu=5.0, niter_outer=20, niter_inner=1, iter_lim=10, damp=1e-4,
    )  # fmt: skip
    return np.asarray(np.exp(found.T))


def main() -> None:
    binary = parser(__doc__).parse_args().binary
    with segyio.open(FOLDER / "section.sgy", ignore_geometry=True) as file:
        section = file.trace.raw[:].astype(float)
    wavelet = np.loadtxt(FOLDER / "wavelet-true.csv", delimiter=",", skiprows=1)[:, 1]
    start, truth = (
        np.load(FOLDER / f"impedance-{of}.npy").astype(float) for of in ("start", "true")
    )
    files = {
        "section": "section.sgy",
        "wavelet": "wavelet-true.csv",
        "start": "impedance-start.npy",
    }
    settings = [f"{name}={FOLDER / file}" for name, file in files.items()]
    seconds: dict[str, list[float]] = {"tomoflow": [], "PyLops": []}
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(RUNS):
            result = run(binary, "impedance", Path(folder), settings)
            seconds["tomoflow"].append(result.seconds)
            found["tomoflow"] = np.load(result.out / "impedance.npy")
            began = time.perf_counter()
            found["PyLops"] = blocky(section, wavelet, start)
            seconds["PyLops"].append(time.perf_counter() - began)
    for name, impedance in found.items():
        error = np.linalg.norm(impedance - truth) / np.linalg.norm(truth)
        print(f"{name}: {min(seconds[name]):.3f} s, error {100 * error:.2f} %")
    ratio = min(seconds["PyLops"]) / min(seconds["tomoflow"])
    print(f"tomoflow is {ratio:.1f} times as fast")
    sys.exit(int(ratio < 3))


if __name__ == "__main__":
    main()
