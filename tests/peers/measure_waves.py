"""Measures the accuracy of `shot-records`, against Green's functions and other solvers' records.

    pip install scipy segyio
    cargo build --release
    python tests/peers/measure_waves.py [green] [shared] [--domains time]

Each error is the RMS difference over the reference's RMS, with no scale factor.
"""

import tempfile
from pathlib import Path

import numpy as np
import segyio
from compare_support import DATA, Array, pairs, parser, run, write_picks
from scipy.special import hankel2

SAMPLES = 4096


def exact(ends: Array, velocity: float, damping: float, wavelet: Array, interval: float) -> Array:
    """For each pair; in 3-D if any has a y."""
    decay = 8 / (SAMPLES * interval)
    times = interval * np.arange(SAMPLES)
    omega = 2 * np.pi * np.fft.rfftfreq(SAMPLES, interval) - 1j * decay
    k = np.sqrt((omega / velocity) ** 2 - 2j * omega * damping / velocity)
    k = np.where(k.imag > 0, -k, k)
    r = np.linalg.norm(ends[:, :3] - ends[:, 3:], axis=1)[:, None]
    solid = ends[:, 1].any()
    green = np.exp(-1j * k * r) / (4 * np.pi * r) if solid else -0.25j * hankel2(0, k * r)
    source = np.fft.rfft(wavelet * np.exp(-decay * times[: len(wavelet)]), SAMPLES)
    return np.asarray(np.fft.irfft(green * source) * np.exp(decay * times))


def green(binary: Path, folder: Path, domain: str, solid: bool, seed: int) -> tuple[float, float]:
    """The median and worst trace of a random medium, wavelet and layout."""
    random = np.random.default_rng(seed)
    velocity, peak = 10 ** random.uniform(2.5, 3.7), 10 ** random.uniform(0.7, 2.7)
    side = velocity / peak * (4 if solid else 10)
    damping, interval = random.uniform(0, 1.5) / side, round(0.05 / peak, 6)
    phase = peak * interval * np.arange(120) - 2
    wavelet = np.exp(-((phase / random.uniform(0.45, 0.7)) ** 2)) * np.sin(2 * np.pi * phase)
    table = np.column_stack([interval * np.arange(120), wavelet])
    np.savetxt(folder / "wavelet.csv", table, "%.9g", ",", header="t,amplitude", comments="")
    np.save(folder / "model.npy", np.full([11] * (2 + solid), velocity))
    stations = random.uniform(0, side, (31, 3)) * [1, solid, -1]
    far = np.linalg.norm(stations - stations[0], axis=1) > 0.5 * velocity / peak
    ends = pairs(stations[:1], stations[far])
    write_picks(folder / "pairs.csv", ends)
    settings = ["model=model.npy", f"spacing={side / 10}", "ground=model", "survey=pairs.csv"]
    settings += ["wavelet=wavelet.csv", f"damping={damping}", f"domain={domain}"]
    settings += [f"interval={interval}", f"duration={1.8 * side / velocity + 4 / peak}"]
    out = run(binary, "shot-records", folder, settings, 1).out
    with segyio.open(out / "records.sgy", ignore_geometry=True) as file:
        found = file.trace.raw[:]
    wanted = exact(ends, velocity, damping, wavelet, interval)[:, : found.shape[1]]
    errors = np.linalg.norm(found - wanted, axis=1) / np.linalg.norm(wanted, axis=1)
    return float(np.median(errors)), float(errors.max())


def main() -> None:
    options = parser(__doc__)
    options.add_argument("parts", nargs="*", default=["green", "shared"])
    options.add_argument("--domains", nargs="+", default=["time", "frequency"])
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for domain in given.domains if "green" in given.parts else []:
            for solid in (False, True) if domain == "time" else (False,):
                cases = 10 if domain == "time" else 2
                errors = np.array(
                    [green(given.binary, folder, domain, solid, n) for n in range(cases)]
                )
                middle, worst = np.median(errors[:, 0]), errors[:, 1].max()
                print(
                    f"{2 + solid}-D, {domain}: median {middle:.2%}, worst {worst:.2%}", flush=True
                )
        shared = [("hill", domain) for domain in given.domains] + [("marmousi", "time")]
        for site, domain in shared if "shared" in given.parts else []:
            stem = DATA / "waveforms" / site
            settings = [f"model={stem}-true.rsf", f"survey={stem}.sgy", f"domain={domain}"]
            settings += [f"wavelet={stem}-wavelet.csv"]
            settings += [f"topography={stem}-topography.csv"] if site == "hill" else []
            result = run(given.binary, "shot-records", folder, settings, 1)
            whole, middle = (result.summary[key] for key in ("difference", "difference_median"))
            print(f"{site}, {domain}: {whole:.2%}, median {middle:.2%}; {result.cpu_seconds:.1f} s")


if __name__ == "__main__":
    main()
