"""Fits one reflector and the velocity above it with each optimiser, and compares at equal work.

    cargo build --release
    python tests/peers/compare_optimisers.py one-reflector.csv

All start from the same model, in one stage, with squares and depth points 25 m apart. Work is the
processor time on one thread, less that of a run with no steps. Its unit is a step of steepest
descent. Each optimiser runs for more and more steps, and its fit is interpolated at equal work.
"""

import argparse
import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np

BUDGETS = [10, 30, 100, 300]
UNIT_STEPS = 100
PENALTIES = {
    "Light damping, plain vectors": ("regularise.damping, strength: 1", ", length: 0"),
    "The flow's prior, which smooths the vectors": ("regularise.scales, strength: 30", ""),
}
OPTIMISERS = {
    "steepest descent": "solve.subspace-search, vectors: 1{plain}",
    "Landweber": "solve.landweber{plain}",
    "two-vector": "solve.subspace-search, search: two-vector{plain}",
    "six-vector": "solve.subspace-search, search: six-vector{plain}",
    "n-vector, n = 6": "solve.subspace-search, vectors: 6{plain}",
    "n-vector, n = 20": "solve.subspace-search, vectors: 20{plain}",
    "Gauss-Newton": "solve.gauss-newton, linear_tolerance: 1e-4",
    "covariance": "solve.covariance, linear_tolerance: 1e-4, step_damping: 10",
}
FLOW = """flow: 1
nodes:
  picks: {use: io.picks, path: picks.csv}
  survey: {use: survey.geometry, picks: picks}
  data: {use: survey.observations, survey: survey, phases: [1]}
  start: {use: reflection.start, line: survey, times: data}
  times: {use: forward.reflection-eikonal, survey: survey, grid: start.grid,
          reflectors: start.reflectors}
  cells: {use: model.squares, start: start.velocity, size: 25}
  model: {use: reflection.model, cells: cells, start: start.velocity,
          reflectors: start.reflectors, spacing: 25}
  penalty: {use: PENALTY, model: model}
  linear: {use: solve.lsqr}
  invert: {use: OPTIMISER, data: data, model: model, forward: times, regularisers: [penalty],
           solver: linear, tolerance: 0}
"""


def run(binary: Path, folder: Path, steps: int) -> tuple[float, float, bool]:
    """The processor time, the RMS residual in ms, and whether the steps ran out."""
    command = [str(binary), "run", "flow.yaml", "--no-cache", "--threads", "1"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    log = subprocess.run(
        [*command, "--set", f"invert.iterations={steps}"],
        cwd=folder,
        check=True,
        capture_output=True,
        text=True,
    ).stderr
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    outcome = next(line for line in log.splitlines() if " iterations: RMS " in line)
    return seconds, float(outcome.split("RMS ")[1].split()[0]), "iteration limit" in outcome


def fits(binary: Path, folder: Path, idle: float, budgets: list[float]) -> list[float]:
    """The RMS residual after each of these times."""
    times, residuals, steps, unfinished = [1e-6], [run(binary, folder, 0)[1]], 1, True
    while unfinished and times[-1] < budgets[-1]:
        runs = [run(binary, folder, steps) for _ in range(3)]
        seconds, residual, unfinished = min(runs)
        times.append(max(seconds - idle, times[-1]))
        residuals.append(residual)
        steps *= 2
    return [float(fit) for fit in np.exp(np.interp(budgets, times, np.log(residuals)))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picks", type=Path, help="picks of one reflector, under a line of 500 m")
    parser.add_argument("--binary", type=Path, default=Path("target/release/tomoflow"))
    arguments = parser.parse_args()
    binary = arguments.binary.resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "picks.csv").write_bytes(arguments.picks.read_bytes())
        for title, (penalty, plain) in PENALTIES.items():
            print(f"\n{title}: RMS in ms after the work of {BUDGETS} steps of descent")
            idle, unit = 0.0, 0.0
            for label, optimiser in OPTIMISERS.items():
                flow = FLOW.replace("OPTIMISER", optimiser.format(plain=plain))
                (folder / "flow.yaml").write_text(flow.replace("PENALTY", penalty))
                if not unit:
                    idle = min(run(binary, folder, 0) for _ in range(3))[0]
                    busy = min(run(binary, folder, UNIT_STEPS) for _ in range(3))[0]
                    unit = (busy - idle) / UNIT_STEPS
                found = fits(binary, folder, idle, [unit * budget for budget in BUDGETS])
                print(f"{label:18}", *(f"{fit:7.3f}" for fit in found), flush=True)


if __name__ == "__main__":
    main()
