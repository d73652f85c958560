"""Sections and wells with a known impedance, modelled on a fine grid from exact coefficients."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import segyio
from compare_support import Array
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve

FINE = 0.00025
MARGIN = 0.2
FIRST_TIME = 0.8


@dataclass
class Case:
    seed: int
    interval: float = 0.002
    traces: int = 100
    duration: float = 0.7
    wavelet: str = "ricker"  # Or "ormsby", or "minimum".
    peak: float = 30
    phase: float = 0
    noise: float = 0.1
    coloured: bool = False  # The noise has the wavelet's band.
    bed: float = 0.016  # The mean thickness, in seconds.
    texture: float = 0.0  # The deviation of ln Z within beds.
    relief: float = 0.03
    throws: tuple[float, ...] = (0.012,)
    wells: tuple[int, ...] = (15, 80)
    shift: float = 0  # How much too early the time-depth tables are.
    checkshots: bool = True
    field_units: bool = False
    gaps: bool = False


TUNING = {
    "blocky": Case(1),
    "noisy": Case(2, noise=0.4, phase=-60, peak=25, shift=0.008),
    "textured": Case(3, 0.004, wavelet="ormsby", texture=0.05, noise=0.25, coloured=True, bed=0.03),
    "clean": Case(4, noise=0.02, phase=180, throws=(), peak=40, field_units=True),
    "minimum": Case(15, wavelet="minimum", peak=35, bed=0.025, throws=(-0.025,), wells=(50,)),
}
HELD_OUT = {
    "steep": Case(11, 0.004, peak=22, phase=75, relief=0.07, throws=(0.02, -0.015), noise=0.15),
    "thin": Case(12, 0.001, 80, 0.5, peak=55, phase=-150, bed=0.007, wells=(10, 40, 70), gaps=True),
    "field": Case(13, 0.004, wavelet="ormsby", phase=25, texture=0.04, noise=0.3, coloured=True,
                  shift=-0.013, field_units=True, gaps=True),
    "sonic": Case(14, phase=-30, noise=0.2, checkshots=False, wells=(30, 70), texture=0.02),
    "causal": Case(16, 0.004, wavelet="minimum", peak=26, noise=0.2, texture=0.02, wells=(40,)),
}  # fmt: skip


def pulse(case: Case) -> Array:
    """On the fine grid, with time 0 in the middle."""
    count = 4096
    ratio = np.fft.rfftfreq(count, FINE) / case.peak
    size = ratio**2 * np.exp(-(ratio**2))
    if case.wavelet == "ormsby":
        size = np.interp(ratio, [0.15, 0.4, 1.5, 2.2], [0, 1, 1, 0])
    spectrum = size * np.exp(1j * np.radians(case.phase))
    if case.wavelet == "minimum":
        size = ratio**2 / (1 + ratio**2) / np.sqrt(1 + (ratio / 1.3) ** 12)
        cepstrum = np.fft.irfft(np.log(size + 1e-7))[: count // 2]
        spectrum = np.exp(2 * np.fft.rfft(cepstrum, count) - cepstrum[0])
    samples = np.roll(np.fft.irfft(spectrum), 640)[:1281]
    return np.asarray(3000 * samples / np.abs(samples).max())


def earth(case: Case) -> tuple[Array, Array, Array]:
    """The fine times, and P velocity and density by trace and time."""
    random = np.random.default_rng(case.seed)
    times = FIRST_TIME + np.arange(-MARGIN, case.duration + MARGIN, FINE)
    x, down = np.linspace(0, 1, case.traces)[:, None], (times - FIRST_TIME) / case.duration
    folds = sum(np.sin(k * x + random.uniform(0, 7)) * 4 / k for k in (4.0, 9.0))
    age = times - case.relief * folds * (0.6 + 0.6 * down)
    for throw in case.throws:
        age = age - throw * (x > random.uniform(0.3, 0.6) + 0.1 * down)
    tops = np.cumsum(0.002 + random.exponential(case.bed - 0.002, 2000))
    bed = np.searchsorted(tops, age)
    sizes = random.laplace(0, 0.05, len(tops)).clip(-0.25, 0.25)
    sway = 0.025 * np.sin(random.uniform(1, 6, len(tops))[bed] * x + bed)
    walk = gaussian_filter1d(random.normal(size=12000), 4)
    walk = walk + 3 * gaussian_filter1d(random.normal(size=12000), 30)
    fine = case.texture * np.interp(age, np.arange(12000) * FINE, walk / walk.std())
    lens = np.abs(age - FIRST_TIME - 0.45 * case.duration) < 0.008 * (1 - ((x - 0.4) / 0.13) ** 2)
    velocity = 2600 * np.exp(
        0.35 * (age - FIRST_TIME) + sizes[bed] + sway + 0.8 * fine - 0.2 * lens
    )
    density = 310 * velocity**0.25 * np.exp(random.normal(0, 0.015, len(tops))[bed])
    return times, velocity, density


def write_segy(path: Path, samples: Array, interval: float, per_line: int | None = None) -> None:
    spec = segyio.spec()
    spec.format, spec.tracecount = 5, len(samples)
    spec.samples = 1e3 * (FIRST_TIME + interval * np.arange(samples.shape[1]))
    with segyio.create(path, spec) as file:
        file.bin[segyio.BinField.Interval] = round(1e6 * interval)
        for at, trace in enumerate(samples):
            line, place = divmod(at, per_line or len(samples))
            file.header[at] = {21: at + 1, 109: round(1e3 * FIRST_TIME), 115: len(trace),
                               117: round(1e6 * interval), 181: 25 * place, 185: 25 * line,
                               189: line + 1, 193: place + 1}  # fmt: skip
            file.trace[at] = trace.astype(np.float32)


def write_well(case: Case, stem: Path, times: Array, velocity: Array, density: Array) -> None:
    random = np.random.default_rng(case.seed)
    depths = 1000 * times[0] + np.cumsum(velocity) * FINE / 2 - velocity * FINE / 4
    top, base = np.interp(FIRST_TIME + np.array([-0.03, case.duration + 0.02]), times, depths)
    depth = np.arange(top, base, 0.3048)
    slowness, rho = (
        np.interp(depth, depths, curve) * random.normal(1, 0.01, len(depth))
        for curve in (1e6 / velocity, density)
    )
    names, scales = ("DEPT.M", "DT.US/M", "RHOB.K/M3"), [1, 1, 1.0]
    if case.field_units:
        names, scales = ("MD.F", "DTCO.US/F", "ZDEN.G/CC"), [1 / 0.3048, 0.3048, 1e-3]
    rows = np.column_stack([depth, slowness, rho]) * scales
    if case.gaps:
        rows[:300, 2] = rows[900:1000, 1] = rows[1500:1510, 1:] = -999.25
    curves = "".join(f"{name} :\n" for name in names)
    header = f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\n{curves}~A"
    np.savetxt(f"{stem}.las", rows, "%.4f", header=header, comments="")
    shots = np.arange(top - 20, base + 60, 60)
    table = np.column_stack([shots, 1e3 * (np.interp(shots, depths, times) - case.shift)])
    np.savetxt(f"{stem}.csv", table, "%.2f", ",", header="MD (m),TWT (ms)", comments="")


def write(case: Case, folder: Path) -> Array:
    """Writes section.sgy, wavelet.csv, start.npy and wells.csv, and gives the true impedance."""
    folder.mkdir(parents=True, exist_ok=True)
    (times, velocity, density), wavelet = earth(case), pulse(case)
    impedance, step = velocity * density, round(case.interval / FINE)
    first = round(MARGIN / FINE)
    kept = slice(first, first + round(case.duration / FINE), step)
    jumps = np.diff(impedance) / (impedance[:, 1:] + impedance[:, :-1])
    jumps = np.pad(jumps, ((0, 0), (1, 0))) / 2 + np.pad(jumps, ((0, 0), (0, 1))) / 2
    clean = fftconvolve(jumps, wavelet[None], "same")[:, kept]
    noise = np.random.default_rng(case.seed).normal(size=impedance.shape)
    noise = (fftconvolve(noise, wavelet[None], "same") if case.coloured else noise)[:, kept]
    noisy = clean + case.noise * clean.std() * noise / noise.std()
    write_segy(folder / "section.sgy", noisy, case.interval)
    table = np.column_stack([FINE * np.arange(-640, 641), wavelet])[::step]
    np.savetxt(folder / "wavelet.csv", table, "%.6g", ",", header="t,amplitude", comments="")
    logs = fftconvolve(np.log(impedance), np.ones((1, step + 1)) / (step + 1), "same")[:, kept]
    smooth = gaussian_filter1d(logs, 0.8 / case.peak / case.interval, axis=1, mode="nearest")
    np.save(folder / "start.npy", np.exp(gaussian_filter1d(smooth, 4, axis=0, mode="nearest")))
    rows = ["log,time_depth,trace"]
    for trace in case.wells:
        write_well(case, folder / f"w{trace}", times, velocity[trace], density[trace])
        rows.append(f"w{trace}.las,{f'w{trace}.csv' if case.checkshots else ''},{trace + 1}")
    (folder / "wells.csv").write_text("\n".join(rows) + "\n")
    return np.asarray(np.exp(logs))
