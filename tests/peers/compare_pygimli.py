"""Inverts the five field lines with tomoflow and with pyGIMLi, and compares them.

    pip install pygimli
    cargo build --release
    python tests/peers/compare_pygimli.py

Both get errors of 0.5 ms + 2 %, and neither sees picks 7, 17, 27, ... of those with a time and an
offset. tomoflow is timed as a whole uncached process, report included; pyGIMLi only from meshing to
the end of its inversion. The exit status is 1 if a target is missed.
"""

import argparse
import csv
import logging
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LINES = {
    "TL1": "drycreek/TL1.txt",
    "TL2": "drycreek/TL2.txt",
    "TL3": "drycreek/TL3.txt",
    "koenigsee": "koenigsee/koenigsee.sgt",
    "refrapy2": "refrapy2/field_example_02.sgt",
}
ERROR, RELATIVE_ERROR = 0.0005, 0.02


@dataclass
class Pick:
    source: int
    receiver: int
    time: float
    held_out: bool


@dataclass
class Line:
    sensors: list[tuple[float, float]]
    picks: list[Pick]


@dataclass
class Result:
    seconds: float
    fit: float
    held_out: float
    # Rows of x, z and velocity.
    model: list[list[float]]


def read_line(path: Path) -> Line:
    rows = [row for text in path.read_text().splitlines() if (row := text.split("#")[0].split())]
    count = int(rows[0][0])
    sensors = [(float(row[0]), float(row[1])) for row in rows[1 : count + 1]]
    picks: list[Pick] = []
    for row in rows[count + 2 : count + 2 + int(rows[count + 1][0])]:
        source, receiver, seconds = int(row[0]) - 1, int(row[1]) - 1, float(row[2])
        if seconds > 0 and sensors[source] != sensors[receiver]:
            picks.append(Pick(source, receiver, seconds, len(picks) % 10 == 7))
    return Line(sensors, picks)


def score(line: Line, seconds: float, predicted: list[float], model: list[list[float]]) -> Result:
    def rms(held_out: bool) -> float:
        pairs = zip(line.picks, predicted, strict=True)
        squares = [(pick.time - t) ** 2 for pick, t in pairs if pick.held_out == held_out]
        return 1e3 * math.sqrt(statistics.fmean(squares))

    return Result(seconds, rms(False), rms(True), model)


def run_tomoflow(line: Line, binary: Path, folder: Path, settings: list[str]) -> Result:
    picks = folder / "picks.csv"
    with picks.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["sx", "sz", "rx", "rz", "t", "valid"])
        for pick in line.picks:
            ends = [*line.sensors[pick.source], *line.sensors[pick.receiver]]
            writer.writerow([*ends, pick.time, int(not pick.held_out)])
    command = [str(binary), "run", "refraction", "--no-cache", "--out", str(folder / "out")]
    for setting in [f"picks={picks}", f"error={ERROR}", f"relative_error={RELATIVE_ERROR}"]:
        command += ["--set", setting]
    for setting in settings:
        command += ["--set", setting]
    start = time.perf_counter()
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if finished.returncode != 0:
        sys.exit(finished.stderr)

    def read(name: str, columns: list[str]) -> list[list[float]]:
        with (folder / "out" / name).open(newline="") as file:
            return [[float(row[key] or "nan") for key in columns] for row in csv.DictReader(file)]

    predicted = [row[0] for row in read("predicted.csv", ["predicted"])]
    return score(line, seconds, predicted, read("velocity.csv", ["x", "z", "velocity"]))


def run_pygimli(line: Line) -> Result:
    import pygimli
    from pygimli.physics import traveltime

    logging.getLogger("pyGIMLi").setLevel(logging.ERROR)

    def container(picks: list[Pick]) -> object:
        data = traveltime.DataContainerTT()
        index = [data.createSensor(list(sensor)) for sensor in line.sensors]
        data.resize(len(picks))
        data["s"] = [index[pick.source] for pick in picks]
        data["g"] = [index[pick.receiver] for pick in picks]
        data["t"] = [pick.time for pick in picks]
        data["err"] = [ERROR + RELATIVE_ERROR * pick.time for pick in picks]
        data["valid"] = pygimli.Vector(len(picks), 1.0)
        return data

    manager = traveltime.TravelTimeManager(container([p for p in line.picks if not p.held_out]))
    start = time.perf_counter()
    manager.invert(secNodes=2, zWeight=0.2, vTop=500, vBottom=5000, lam=20, verbose=False)
    seconds = time.perf_counter() - start
    predicted = traveltime.TravelTimeManager().simulate(
        mesh=manager.paraDomain, scheme=container(line.picks), vel=manager.model, secNodes=2
    )
    cells = zip(manager.paraDomain.cellCenters(), manager.model, strict=True)
    model = [[centre[0], centre[1], velocity] for centre, velocity in cells]
    return score(line, seconds, list(predicted["t"]), model)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/tomoflow")
    parser.add_argument("--set", action="append", default=[], help="passed on to tomoflow")
    arguments = parser.parse_args()
    data = Path(os.environ.get("TOMOFLOW_TEST_DATA", ROOT.parent / "shared/data"))
    print("| Line | Seconds | pyGIMLi | Fit, ms | pyGIMLi | Held out, ms | pyGIMLi |")
    print("| --- " * 7 + "|")
    results = []
    for name, path in LINES.items():
        line = read_line(data / path)
        with tempfile.TemporaryDirectory() as folder:
            ours = run_tomoflow(line, arguments.binary, Path(folder), arguments.set)
        peer = run_pygimli(line)
        results.append((ours, peer))
        cells = [ours.seconds, peer.seconds, ours.fit, peer.fit, ours.held_out, peer.held_out]
        print(f"| {name} | " + " | ".join(f"{cell:.2f}" for cell in cells) + " |", flush=True)
    ratios = [ours.held_out / peer.held_out for ours, peer in results]
    mean = statistics.geometric_mean(ratios)
    speed = sum(peer.seconds for _, peer in results) / sum(ours.seconds for ours, _ in results)
    print(f"\nHeld-out RMS over pyGIMLi's: {mean:.3f} in the geometric mean (target 1),")
    print(f"{max(ratios):.3f} at worst (target 1.15). {speed:.1f} times faster (target 30).")
    return 0 if mean <= 1 and max(ratios) <= 1.15 and speed >= 30 else 1


if __name__ == "__main__":
    sys.exit(main())
