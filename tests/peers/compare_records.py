"""Checks that segyio and ObsPy read what tomoflow writes, and that tomoflow reads as ObsPy does.

    pip install segyio obspy
    cargo build --release
    python tests/peers/compare_records.py

A line of nodes in map coordinates is written by ObsPy, cut into shots, and written as SEG-Y and SU.
Its model, and one a hundred times as large, are written as SEG-Y. The sample files in ObsPy's
package are then read by both. The exit status is 1 if anything differs.
"""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import segyio

START, RATE, ORIGIN, ALONG = obspy.UTCDateTime(2024, 5, 1), 2000, (5e5, 5.4e6), (0.8, 0.6)
RECEIVERS, SHOTS = np.arange(12) * 4.25, {1.0005: -2.0, 2.25: 50.0}
SAMPLES = ("mseed/tests/data/**/*", "rg16/tests/data/*.fcnt", "seg[2y]/tests/data/*")


def attempt(flow: str, **settings: object) -> Path | None:
    """The folder of results, unless the input is refused."""
    out = Path(tempfile.mkdtemp(dir=FOLDER))
    words = [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]
    command = [str(BINARY), "run", flow, "--out", str(out), "--no-cache", *words]
    status = subprocess.run(command, cwd=FOLDER, capture_output=True).returncode
    assert status in (0, 2), command
    return None if status else out


def run(flow: str, **settings: object) -> Path:
    out = attempt(flow, **settings)
    assert out, settings
    return out


def table(path: Path) -> Any:
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)


def on_map(distance: float) -> str:
    return ",".join(
        str(start + share * distance) for start, share in zip(ORIGIN, ALONG, strict=True)
    )


def scaled(file: Any, field: int, scalar: int = segyio.su.scalco) -> Any:
    factor = file.header[0][scalar]
    return file.attributes(field)[:] * (factor if factor > 0 else -1 / factor)


def check_records() -> None:
    noise = np.random.default_rng(1).integers(-9999, 9999, (len(RECEIVERS), 4 * RATE), "i4")
    stats = {"channel": "GPZ", "sampling_rate": RATE, "starttime": START}
    nodes = [obspy.Trace(data, stats | {"station": str(n)}) for n, data in enumerate(noise, 1)]
    obspy.Stream(nodes).write(FOLDER / "nodes.mseed", "MSEED", encoding="STEIM2")
    stations = (f"{n},{on_map(x)},99.5\n" for n, x in enumerate(RECEIVERS, 1))
    (FOLDER / "stations.csv").write_text("station,x,y,z\n" + "".join(stations))
    shots = (f"{START + time},{on_map(x)},99.5\n" for time, x in SHOTS.items())
    (FOLDER / "shots.csv").write_text("time,x,y,z\n" + "".join(shots))
    cut = {"shot_times": "shots.csv", "stations": "stations.csv", "record_length": 0.5}
    out = run("traces", records="nodes.mseed", segy="true", su="true", **cut)
    firsts = [round((time - 0.05) * RATE) for time in SHOTS]
    expected = np.vstack([noise[:, first : first + 1100] for first in firsts])
    headers = table(out / "headers.csv")
    for name, file in (
        ("traces.sgy", segyio.open(out / "traces.sgy", ignore_geometry=True)),
        ("traces.su", segyio.su.open(out / "traces.su", ignore_geometry=True, endian="little")),
    ):
        assert np.array_equal(file.trace.raw[:], expected), name
        assert np.allclose(file.samples[:2], [-50, -49.5]), file.samples[:2]
        for column, field in (("sx", 73), ("sy", 77), ("rx", 81), ("ry", 85)):
            assert np.allclose(scaled(file, field), headers[column], rtol=0, atol=0.006), column
        assert np.allclose(scaled(file, segyio.su.gelev, segyio.su.scalel), 99.5)
        stream = obspy.read(out / name)
        assert np.array_equal([trace.data for trace in stream], expected), name
        assert stream[0].stats.sampling_rate == RATE
        print(f"{name}: segyio and ObsPy agree on {len(stream)} traces")


def check_model(size: float) -> None:
    pairs = [(size * s, size * r) for s in SHOTS.values() for r in RECEIVERS]
    times = (min(abs(r - s) / 600, size * 0.012 + abs(r - s) / 2000) for s, r in pairs)
    rows = (
        f"{on_map(s)},99.5,{on_map(r)},99.5,{t}\n" for (s, r), t in zip(pairs, times, strict=True)
    )
    (FOLDER / "picks.csv").write_text("sx,sy,sz,rx,ry,rz,t\n" + "".join(rows))
    out = run("refraction", picks="picks.csv", segy="true", iterations=2)
    nodes, file = table(out / "velocity.csv"), segyio.open(out / "velocity.sgy")
    x, y, values = scaled(file, 181), scaled(file, 185), file.trace.raw[:]
    columns = np.hypot(nodes["x"][:, None] - x, nodes["y"][:, None] - y)
    found = [
        np.interp(-z, file.samples, values[column])
        for z, column in zip(nodes["z"], columns.argmin(axis=1), strict=True)
    ]
    apart, error = columns.min(axis=1).max(), np.abs(found / nodes["velocity"] - 1).max()
    assert apart < 0.01 and error < 0.02, (apart, error)
    step = file.samples[1] - file.samples[0]
    assert np.isclose(obspy.read(out / "velocity.sgy")[0].stats.delta * 1e3, step)
    print(f"velocity.sgy, steps of {step:g} m: {apart:.3f} m and {error:.1%} from velocity.csv")


def check_samples() -> None:
    package, alike, refused = Path(obspy.__file__).parent / "io", 0, []
    for path in sorted(path for pattern in SAMPLES for path in package.glob(pattern)):
        try:
            stream = [t for t in obspy.read(path) if t.data.dtype.kind in "if" and len(t.data)]
        except Exception:
            continue
        if not stream:
            continue
        out = attempt("traces", records=path)
        if not out:
            refused.append(path.name)
            continue
        ours, headers = np.load(out / "traces.npy"), table(out / "headers.csv")
        ours = np.concatenate([row[:n] for row, n in zip(ours, headers["samples"], strict=True)])
        theirs = np.concatenate([trace.data for trace in stream])
        assert np.array_equal(np.sort(ours), np.sort(theirs), equal_nan=True), path
        assert np.isclose(headers["interval"][0], stream[0].stats.delta), path
        alike += 1
    print(f"ObsPy's samples: {alike} read alike; refused: {', '.join(refused)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/tomoflow"))
    BINARY: Path = parser.parse_args().binary.resolve()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        FOLDER: Path = Path(folder)
        check_records()
        check_model(1)
        check_model(100)
        check_samples()
