"""Measures the flows `wavelet`, `impedance` and multichannel `reflectivity` against the truth.

    python tests/peers/measure_impedance.py [made|shared|wavelets|multichannel|torosa|volume]...

It needs segyio, SciPy and lasio, and for all but `made` and `volume` the field data.
"""

import json
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import lasio
import numpy as np
import segyio
from compare_support import DATA, Array, Run, parser, run
from impedance_cases import HELD_OUT, TUNING, Case, pulse, write, write_segy
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import butter, fftconvolve, filtfilt, resample

SHARED = DATA / "impedance"
Runner = Callable[[str, list[str]], Run]


def error(found: Array, truth: Array) -> str:
    return f"{100 * np.linalg.norm(found - truth) / np.linalg.norm(truth):.2f} %"


def impedance(result: Run) -> Array:
    return np.asarray(np.load(result.out / "impedance.npy"), float)


def likeness(found: Path, truth: Path, aligned: bool = False) -> float:
    """The wavelets' correlation: as they stand, or at the best delay and sign."""
    one, other = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (found, truth))
    times = np.arange(-200, 200) * (one[1, 0] - one[0, 0])
    a, b = (resample(np.interp(times, of[:, 0], of[:, 1], 0, 0), 3200) for of in (one, other))
    shared = np.abs(fftconvolve(a, b[::-1])).max() if aligned else a @ b
    return float(shared / np.linalg.norm(a) / np.linalg.norm(b))


def made(flow: Runner, folder: Path) -> None:
    print("case | start | given wavelet and start | wells alone | wavelet | shift off, ms | blind")
    for name, case in (TUNING | HELD_OUT).items():
        truth = write(case, folder)
        given = ["section=section.sgy", "wavelet=wavelet.csv", "start=start.npy"]
        row = [name, error(np.load(folder / "start.npy"), truth)]
        row.append(error(impedance(flow("impedance", given)), truth))
        result = flow("impedance", ["section=section.sgy", "wells=wells.csv"])
        summary = result.summary
        row.append(error(impedance(result), truth))
        row.append(f"{likeness(result.out / 'wavelet.csv', folder / 'wavelet.csv'):.3f}")
        row.append(f"{1e3 * (summary['shift'] - case.shift):.1f}" if case.checkshots else "")
        row.append(" ".join(f"{100 * (of['blind_error'] or 0):.1f}" for of in summary["wells"]))
        print(" | ".join(row), *summary["warnings"], flush=True)


def write_shared_wells(folder: Path) -> None:
    wells = {f"{SHARED}/well-a": 21, f"{SHARED}/well-b": 96}
    rows = [f"{stem}.las,{stem}-td.csv,{trace}" for stem, trace in wells.items()]
    (folder / "wells.csv").write_text("\n".join(["log,time_depth,trace", *rows]))


def shared(flow: Runner, folder: Path) -> None:
    write_shared_wells(folder)
    acoustic, vp, vs = (np.load(SHARED / f"{of}-true.npy") for of in ("impedance", "vp", "vs"))
    ray = acoustic / np.sqrt(1 - (150e-6 * vp) ** 2) * (1 - (150e-6 * vs) ** 2) ** 4
    np.save(folder / "ray.npy", np.exp(gaussian_filter(np.log(ray), (8, 15), mode="nearest")))
    sine, density = np.sin(np.radians(25)) ** 2, acoustic / vp
    shear = 4 * np.mean((vs / vp) ** 2) * sine
    powers = [(vp, 1 / (1 - sine)), (vs, -2 * shear), (density, 1 - shear)]
    elastic = np.prod([(of / of[[20, 95]].mean()) ** power for of, power in powers], 0)
    elastic *= vp[[20, 95]].mean() * density[[20, 95]].mean()
    wavelet, wells = f"wavelet={SHARED}/wavelet-true.csv", "wells=wells.csv"
    as_ray = ["kind=ray", "ray_parameter=150e-6"]
    for name, truth, settings in [
        ("section", acoustic, [wavelet, f"start={SHARED}/impedance-start.npy"]),
        ("section", acoustic, [wells]),
        ("ray-p150", ray, [wavelet, "start=ray.npy", *as_ray]),
        ("ray-p150", ray, [wells, *as_ray]),
        ("angle-25", elastic, [wells, "kind=elastic", "angle=25"]),
    ]:
        result = flow("impedance", [f"section={SHARED}/{name}.sgy", *settings])
        source = "from the wells" if wells in settings else "given wavelet and start"
        print(name, source, error(impedance(result), truth), *result.summary["warnings"])


def wavelets(flow: Runner, folder: Path) -> None:
    write_shared_wells(folder)
    for name, method in [
        ("section", "well"), ("section", "kurtosis"), ("section", "cumulant"),
        ("spikes", "generalised"), ("spikes", "kurtosis"), ("spikes", "cumulant"),
        ("spikes-mixed", "kurtosis"), ("spikes-mixed", "cumulant"),
    ]:  # fmt: skip
        wells = ["wells=wells.csv"] * (method == "well")
        result = flow("wavelet", [f"section={SHARED}/{name}.sgy", f"method={method}", *wells])
        truth = SHARED / ("wavelet-mixed-true.csv" if "mixed" in name else "wavelet-true.csv")
        found = likeness(result.out / "wavelet.csv", truth, aligned=not wells)
        figures = {key: round(of, 3) for key, of in result.summary.items() if type(of) is float}
        print(name, method, f"{found:.3f}", figures, result.summary.get("phase_settled"))
    random = np.random.default_rng(5)
    for name, case in HELD_OUT.items():
        wavelet = pulse(case)[:: round(case.interval / 0.00025)]
        spikes = random.normal(size=(60, 400)) * (random.random((60, 400)) < 0.08)
        clean = fftconvolve(spikes, wavelet[None], "same")
        noise = case.noise * clean.std() * random.normal(size=clean.shape)
        write(replace(case, traces=2, wells=()), folder)
        write_segy(folder / "section.sgy", clean + noise, case.interval)
        for method in ("kurtosis", "cumulant"):
            result = flow("wavelet", ["section=section.sgy", f"method={method}"])
            found = likeness(result.out / "wavelet.csv", folder / "wavelet.csv", aligned=True)
            off = (result.summary["phase"] - case.phase + 90) % 180 - 90
            print(name, method, f"{found:.3f}, {off:.0f}° off", result.summary["phase_settled"])


def multichannel(flow: Runner, folder: Path) -> None:
    """The error of the reflectivity under three times the wavelet's peak frequency."""
    for name, case in {"shared": Case(0, peak=33.3), **TUNING, **HELD_OUT}.items():
        settings = ["section=section.sgy", "wavelet=wavelet.csv"]
        if name == "shared":
            truth = np.load(SHARED / "impedance-true.npy")
            settings = [f"section={SHARED}/section.sgy", f"wavelet={SHARED}/wavelet-true.csv"]
        else:
            truth = write(case, folder)
        low = butter(4, min(6 * case.peak * case.interval, 0.8))
        spikes = filtfilt(*low, np.gradient(np.log(truth), axis=1) / 2)[:, 10:-10]
        errors = []
        for more in ([], ["multichannel=true"]):
            found = np.load(flow("reflectivity", settings + more).out / "reflectivity.npy")
            errors.append(error(filtfilt(*low, found)[:, 10:-10], spikes))
        print(name, *errors, flush=True)


def torosa(flow: Runner, folder: Path) -> None:
    well = DATA / "poseidon/torosa1"
    logs, times = well / "Torosa1Decim.LAS", well / "Torosa1_TZV_DEPTH_CS_CALIBRATED_LOGS.LAS"
    log, table = lasio.read(logs), lasio.read(times)
    timed, values = np.isfinite(table["TIME"]), np.log(304.8e6 * log["RHOZ"] / log["BATC"])
    log_times = np.interp(log.index, table.index[timed], table["TIME"][timed] / 1e3)
    known, fine = np.isfinite(values), np.arange(6000) * 0.0005
    for time_depth in (times, ""):
        (folder / "wells.csv").write_text(f"log,time_depth,trace\n{logs},{time_depth},1\n")
        section = f"section={well}/Torosa1_seismic_alongwell_0_0.sgy"
        result = flow("impedance", [section, "wells=wells.csv", "window=2.48,2.96"])
        moved = np.interp(fine - 0.009, log_times[known], values[known])
        curves = [np.log(impedance(result)[0]), gaussian_filter1d(moved, 3)[::8]]
        band = [filtfilt(*butter(4, [8, 60], "band", fs=250), of[620:741]) for of in curves]
        figures = {key: result.summary[key] for key in ("shift", "tie", "tie_held_out", "phase")}
        print(json.dumps(figures), f"8-60 Hz: {np.corrcoef(band)[0, 1]:.3f}")


def volume(flow: Runner, folder: Path) -> None:
    """Lines that sink by a sample each four lines, with both wells on the first."""
    truth = write(Case(21, traces=60, duration=0.6, wells=(10, 50)), folder)
    with segyio.open(folder / "section.sgy", ignore_geometry=True) as file:
        line = file.trace.raw[:]
    for count in (10, 100):
        sunk = [abs((at // 4 + 20) % 40 - 20) for at in range(count)]
        cube, true = (np.vstack([of[:, up : up + 270] for up in sunk]) for of in (line, truth))
        write_segy(folder / "cube.sgy", cube, 0.002, per_line=60)
        result = flow("impedance", ["section=cube.sgy", "wells=wells.csv"])
        print(count, "lines:", error(impedance(result), true), f"{1e3 * result.gigabytes:.0f} MB")


def main() -> None:
    parts = {of.__name__: of for of in (made, shared, wavelets, multichannel, torosa, volume)}
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", default=list(parts))
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in options.parts:
            parts[part](lambda flow, settings: run(options.binary, flow, folder, settings), folder)


if __name__ == "__main__":
    main()
