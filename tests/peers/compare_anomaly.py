"""Times one evaluation of the flow `anomaly` beside ten eikonalfm solves, each on one core.

    pip install eikonalfm
    cargo build --release
    python tests/peers/compare_anomaly.py

The grid is the paper's: 100 by 100 cells of 1 m, with ten sources. Times are processor time. Ours
is the annealing nodes' share of a whole run, over their evaluations, so it holds the bodies, the
solver, the misfit and the search. The peer solves to first order, as we do, both plain and
factored. The exit status is 1 if we lead the quicker of those by less than 8 times.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import eikonalfm
import numpy as np

LEAST_RATIO = 8.0
ROUNDS = 5
SOURCES = [(x, depth) for x in (0, 100) for depth in range(10, 100, 20)]
# With no target to reach, each annealing spends all that it may.
SETTINGS = ["coarse_cell_size=1", "depth=100", "runs=1", "target=0", "cells=false"]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def ours(binary: Path) -> float:
    """Seconds for an evaluation."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(binary), "run", "anomaly", "--no-cache", "--threads", "1", "--out", folder]
        command += [word for setting in SETTINGS for word in ("--set", setting)]
        before = children_seconds()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = children_seconds() - before
        if done.returncode or "coarse-grid: 101 by 101 nodes" not in done.stderr:
            sys.exit(done.stderr)
        nodes = json.loads((Path(folder) / "run.json").read_text())["nodes"]
    annealings = [node for node in nodes if node["type"] == "solve.vfsa"]
    shares = [node["params"] for node in annealings]
    evaluations = sum(one["evaluations"] // one["attempts"] - one["reserve"] for one in shares)
    share = sum(node["seconds"] for node in annealings) / sum(node["seconds"] for node in nodes)
    return float(seconds * share / evaluations)


def peer(solve: Callable[..., object]) -> float:
    """Seconds for ten solves in the example's model."""
    x, depth = np.meshgrid(np.arange(101.0) - 40, np.arange(101.0) - 40, indexing="ij")
    sin, cos = np.sin(np.pi / 3), np.cos(np.pi / 3)
    inside = ((x * cos - depth * sin) / 15) ** 4 + ((x * sin + depth * cos) / 25) ** 4 <= 1
    velocity = 2000.0 + 500.0 * inside
    repeats, start = 50, time.process_time()
    for source in SOURCES * repeats:
        solve(velocity, source, (1.0, 1.0), 1)
    return (time.process_time() - start) / repeats


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/tomoflow"))
    binary = parser.parse_args().binary.resolve()
    rounds = [
        (ours(binary), peer(eikonalfm.fast_marching), peer(eikonalfm.factored_fast_marching))
        for _ in range(ROUNDS)
    ]
    own, plain, factored = np.min(rounds, axis=0)
    print(f"The least of {ROUNDS} rounds:")
    print(f"tomoflow, one evaluation         {own * 1e3:6.2f} ms")
    print(f"eikonalfm, ten plain solves      {plain * 1e3:6.2f} ms   {plain / own:5.1f} times")
    print(
        f"eikonalfm, ten factored solves   {factored * 1e3:6.2f} ms   {factored / own:5.1f} times"
    )
    return int(min(plain, factored) / own < LEAST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
