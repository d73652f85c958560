"""Compares the relief in sections from automatic picks with that from published picks.

    pip install numpy
    cargo build --release
    python tests/peers/measure_relief.py [LINE]...

It needs the field data. Only refrapy2 has records. For the other lines, records are made with an
onset at each published time, later waves, coloured noise, and triggers that vary.
"""

import struct
import tempfile
from pathlib import Path

import numpy as np
from compare_support import DATA, Array, parser, rms, run

# The picks, and the frequency of the records to make, in Hz.
LINES = {
    "refrapy2": ("refrapy2/field_example_02.sgt", 0),
    "koenigsee": ("koenigsee/koenigsee.sgt", 60),
    "TL2": ("drycreek/TL2.txt", 35),
    "soil-on-rock": ("ground/soil-on-rock.sgt", 30),
    "water-table": ("ground/water-table.sgt", 50),
    "fault": ("ground/fault.sgt", 25),
    "TL3": ("drycreek/TL3.txt", 45),
    "TL1": ("drycreek/TL1.txt", 30),
    "hillside": ("ground/hillside.sgt", 40),
}


def wavelet(periods: Array) -> Array:
    since = np.maximum(periods, 0)
    return np.asarray(8 * since * np.exp(-2.5 * since) * np.sin(2 * np.pi * since))


def make_records(picks: Path, frequency: float, folder: Path) -> None:
    """Writes line.su and ground.txt."""
    rows = [row for line in picks.read_text().splitlines() if (row := line.split("#")[0].split())]
    count = int(rows[0][0])
    points = np.array([row[:2] for row in rows[1 : count + 1]], float)
    table = np.array([row[:3] for row in rows[count + 2 :] if len(row) > 2], float)
    np.savetxt(folder / "ground.txt", points[np.unique(points[:, 0], return_index=True)[1]])
    random, latest = np.random.default_rng(1), table[:, 2].max()
    microseconds = round(1e6 / frequency / 64)
    times = np.arange(-0.04, 1.3 * latest + 5 / frequency, microseconds / 1e6)
    band = np.exp(-(((np.fft.rfftfreq(len(times), microseconds / 1e6) / frequency - 1) / 1.2) ** 2))
    triggers = random.normal(0, 0.008 / frequency, count + 1)
    sources, couplings = random.lognormal(0, 0.1, (2, count + 1))
    with (folder / "line.su").open("wb") as file:
        for shot, geophone, onset in sorted((int(s), int(g), t) for s, g, t in table if t > 0):
            own = frequency * sources[shot] * couplings[geophone] * (1.15 - 0.3 * onset / latest)
            since = times - triggers[shot] - onset
            waves = wavelet(own * since) + 1.5 * wavelet(0.8 * own * (since - 0.1 * onset) - 0.7)
            waves += 4 * wavelet(0.4 * own * (since - onset) - 0.2)
            noise = np.fft.irfft(band * np.fft.rfft(random.normal(size=len(times))), len(times))
            level = 0.1 * ((1 + onset * frequency) / (1 + latest * frequency)) ** 1.5
            header = bytearray(240)
            struct.pack_into("<ii", header, 8, shot, geophone)
            ends = [round(1000 * points[end - 1, 0]) for end in (shot, geophone)]
            struct.pack_into("<hi4xi", header, 70, -1000, *ends)
            struct.pack_into("<h4xHH", header, 108, -40, len(times), microseconds)
            trace = waves + level * random.lognormal(0, 0.4) * noise / noise.std()
            file.write(header + trace.astype("<f4").tobytes())


def section(out: Path) -> Array:
    """x, z, velocity and coverage, by column and then from the ground down."""
    x, _, z, velocity, coverage = np.loadtxt(out / "velocity.csv", delimiter=",", skiprows=1).T
    return np.stack([x, z, velocity, coverage]).reshape(4, len(np.unique(x)), -1)


def relief(model: Array, level: float, places: Array) -> Array:
    """The depth at which the velocity first reaches a level, less its mean."""
    x, z, velocity, _ = model
    rising = np.maximum.accumulate(velocity, axis=1)
    depths = [np.interp(level, v, down[0] - down) for v, down in zip(rising, z, strict=True)]
    found = np.interp(places, x[:, 0], depths)
    return np.asarray(found - found.mean())


def compare(ours: Array, theirs: Array) -> str:
    """On the contours over which 15, 30 and 50 % of the rays' length lies."""
    order = np.argsort(theirs[2].ravel())
    shares = np.cumsum(theirs[3].ravel()[order]) / theirs[3].sum()
    levels = theirs[2].ravel()[order][np.searchsorted(shares, [0.15, 0.3, 0.5])]
    places = np.interp(np.linspace(0.08, 0.92, 80), [0, 1], [theirs[0].min(), theirs[0].max()])
    a, b = (np.ravel([relief(one, level, places) for level in levels]) for one in (ours, theirs))
    return f"{a @ b / (b @ b):.2f}, {rms(a - b):.2f} m of {rms(b):.2f}"


def main() -> None:
    options = parser(__doc__)
    options.add_argument("lines", nargs="*", help=f"of {', '.join(LINES)}; all by default")
    arguments = options.parse_args()
    for name in arguments.lines or LINES:
        with tempfile.TemporaryDirectory() as temporary:
            folder, (picks, frequency) = Path(temporary), LINES[name]
            records, ground = "records=line.su", "topography=ground.txt"
            if frequency:
                make_records(DATA / picks, frequency, folder)
            else:
                records = f"records={DATA / name / 'raw'}"
                ground = f"topography={DATA / name / 'field_example_02_topography.txt'}"
            given = run(arguments.binary, "refraction", folder, [f"picks={DATA / picks}", ground])
            theirs, cells = section(given.out), [name]
            for calibrate in ("true", "false"):
                settings = [records, ground, f"calibrate_errors={calibrate}"]
                found = run(arguments.binary, "records-to-model", folder, settings)
                cells += [
                    compare(section(found.out), theirs),
                    f"{len(found.summary['warnings'])} warnings",
                ]
            print(*cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
