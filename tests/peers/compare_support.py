"""What the comparisons share: running a flow with its time and memory, and writing its inputs."""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("TOMOFLOW_TEST_DATA", ROOT.parent / "shared/data")).resolve()


@dataclass
class Run:
    seconds: float
    gigabytes: float
    node_seconds: dict[str, float]
    summary: dict[str, Any]
    out: Path
    cpu_seconds: float

    def predicted(self) -> Array:
        with (self.out / "predicted.csv").open() as file:
            column = file.readline().strip().split(",").index("predicted")
            return np.loadtxt(file, delimiter=",", usecols=column, ndmin=1)


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--binary", type=Path, default=ROOT / "target/release/tomoflow")
    return made


def run(binary: Path, flow: str, folder: Path, settings: list[str], threads: int = 2) -> Run:
    """Runs a flow, uncached, on the files in a folder."""
    command = [str(binary.resolve()), "run", flow, "--no-cache", "--quiet", "--out", "out"]
    command += ["--threads", str(threads), *(f"--set={setting}" for setting in settings)]
    with (folder / "log").open("w") as log:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit((folder / "log").read_text())
    record, summary = (
        json.loads((folder / "out" / name).read_text()) for name in ("run.json", "summary.json")
    )
    times = {node["id"]: node.get("seconds") or 0.0 for node in record["nodes"]}
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Run(seconds, usage.ru_maxrss * 1024 / 1e9, times, summary, folder / "out", cpu_seconds)


def pairs(sources: Array, receivers: Array) -> Array:
    """A row sx, sy, sz, rx, ry, rz for every source with every receiver."""
    return np.hstack([np.repeat(sources, len(receivers), 0), np.tile(receivers, (len(sources), 1))])


def write_picks(path: Path, ends: Array, **columns: Array) -> None:
    header = ",".join(["sx", "sy", "sz", "rx", "ry", "rz", *columns])
    table = np.column_stack([ends, *columns.values()])
    np.savetxt(path, table, "%.8g", ",", header=header, comments="")


def gradient_times(ends: Array, velocity: float, gradient: Array) -> Array:
    """The closed form for v = velocity + gradient · (x, y, z)."""
    speeds = [velocity + end @ gradient for end in (ends[:, :3], ends[:, 3:])]
    size, span = np.linalg.norm(gradient), np.linalg.norm(ends[:, :3] - ends[:, 3:], axis=1)
    return np.asarray(np.arccosh(1 + (size * span) ** 2 / (2 * speeds[0] * speeds[1])) / size)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
