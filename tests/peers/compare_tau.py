"""Compares Clapp and Biondi's three methods on the two synthetic anticlines.

    pip install scipy
    cargo build --release
    python tests/peers/compare_tau.py DATA/synthetic

Each method runs with several fixed weights, and is judged by the one that ends nearest the truth.
Errors are RMS values for x = 2 to 8 km, and velocity errors are above 3 km. The exit status is 1 if
a target is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator

Array = NDArray[np.float64]

ITERATIONS = 4
BASEMENT = 6
# A method's settings, and the weights to try.
METHODS = {
    "Tau-Steering": (["domain=tau"], [3e4, 1e5, 3e5]),
    "Depth-Steering": (["domain=depth"], [3e4, 1e5, 3e5]),
    "Depth-Standard": (["domain=depth", "regulariser=laplacian"], [3e3, 1e4, 3e4, 1e5]),
}
# The picks are fitted once chi² is under this.
FITTED = 1.1
# An objective within this factor of the lowest has been reached.
REACHED = 1.01


@dataclass
class Score:
    velocity: float
    basement: float
    chi2: float

    def __str__(self) -> str:
        return f"{self.velocity:5.2f} % {self.basement:5.1f} m, chi² {self.chi2:5.2f}"


def table(path: Path) -> NDArray[np.void]:
    return np.asarray(np.genfromtxt(path, delimiter=",", names=True))


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def true_velocity(path: Path, x: Array, depth: Array) -> Array:
    header = dict(word.split("=", 1) for word in path.read_text().split() if "=" in word)
    axes = [
        float(header[f"o{axis}"]) + float(header[f"d{axis}"]) * np.arange(int(header[f"n{axis}"]))
        for axis in (2, 1)
    ]
    values = np.fromfile(path.with_suffix(".bin"), np.float32).reshape(len(axes[0]), -1)
    return np.asarray(RegularGridInterpolator(axes, values.astype(float))((x, depth)))


@dataclass
class Bench:
    binary: Path
    data: Path
    folder: Path
    cache: Path

    def run(self, model: str, settings: list[str]) -> Path:
        """The cache makes each further iteration cost only itself."""
        out, stem = self.folder / "out", self.data / model
        command = [str(self.binary), "run", "tau-steering", "--out", str(out)]
        command += ["--cache-dir", str(self.cache)]
        for setting in [f"picks={stem}.csv", f"start={stem}-start.rsf", *settings]:
            command += ["--set", setting]
        finished = subprocess.run(command, capture_output=True, text=True, check=False)
        if finished.returncode != 0:
            sys.exit(finished.stderr)
        return out

    def score(self, model: str, settings: list[str], iterations: int = ITERATIONS) -> Score:
        out = self.run(model, [*settings, f"iterations={iterations}"])
        cells = table(out / "velocity.csv")
        cells = cells[(abs(cells["x"] - 5000) <= 3000) & (cells["z"] >= -3000)]
        truth = true_velocity(self.data / f"{model}-true.rsf", cells["x"], -cells["z"])
        found, true = (
            points[points["phase"] == BASEMENT]
            for points in map(
                table, (out / "reflectors.csv", self.data / "anticline-true-reflectors.csv")
            )
        )
        true = true[abs(true["x"] - 5000) <= 3000]
        return Score(
            100 * rms(cells["velocity"] / truth - 1),
            rms(np.interp(true["x"], found["x"], found["z"]) - true["z"]),
            json.loads((out / "summary.json").read_text())["chi2"],
        )

    def best(self, model: str, method: str) -> list[Score]:
        """The scores after each iteration, with the method's best weight."""
        settings, weights = METHODS[method]
        errors = {w: self.score(model, [*settings, f"weight={w}"]).velocity for w in weights}
        weight = min(errors, key=lambda weight: errors[weight])
        chosen = [*settings, f"weight={weight}"]
        scores = [self.score(model, chosen, count + 1) for count in range(ITERATIONS)]
        fitted = next((at + 1 for at, score in enumerate(scores) if score.chi2 < FITTED), None)
        tried = ", ".join(f"{weight:g}: {error:.2f} %" for weight, error in errors.items())
        print(f"  {method}, weight {weight:g} ({tried}); fitted at iteration {fitted}")
        print("    " + " | ".join(map(str, scores)), flush=True)
        return scores

    def objective(self, form: str, limit: int) -> float:
        """After one step of so many linear iterations."""
        solver = [f"rounds.linear.iterations={limit}", "rounds.linear.tolerance=0"]
        out = self.run("anticline", ["iterations=1", f"form={form}", *solver])
        return float(table(out / "iterations.csv")["objective"][-1])

    def linear_iterations(self) -> list[int]:
        """For each form, a count that reaches the objective, where √2 times fewer do not."""
        goal, counts = REACHED * self.objective("preconditioner", 200), []
        for form in ("preconditioner", "penalty"):
            limits = (round(2 ** (power / 2)) for power in range(4, 27))
            counts.append(next(n for n in limits if self.objective(form, n) <= goal))
        return counts


def compare(bench: Bench) -> dict[str, bool]:
    found = {}
    for model in ("anticline", "anticline-slow"):
        print(f"{model}: velocity error, basement error and fit after each iteration")
        print(f"  The start: {bench.score(model, [], 0)}")
        found[model] = {method: bench.best(model, method) for method in METHODS}
        print(f"  Tau-Steering with no weight set: {bench.score(model, [])}")
    divided, applied = bench.linear_iterations()
    print(f"Linear iterations: {divided} with the preconditioner, {applied} with the penalty")
    tau, standard = (
        [scores[method] for scores in found.values()]
        for method in ("Tau-Steering", "Depth-Standard")
    )
    return {
        "a better basement than Depth-Standard's after one iteration": all(
            ours[0].basement < theirs[0].basement
            for ours, theirs in zip(tau, standard, strict=True)
        ),
        "the basement within 10 m after four": all(ours[-1].basement <= 10 for ours in tau),
        "the slow model within 1.5 %": tau[1][-1].velocity <= 1.5,
        "at most 0.7 of the Laplacian's error": tau[1][-1].velocity
        <= 0.7 * standard[1][-1].velocity,
        "a third of the linear iterations": 3 * divided <= applied,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder that holds anticline.csv")
    parser.add_argument("--binary", type=Path, default=Path("target/release/tomoflow"))
    parser.add_argument("--cache-dir", type=Path, help="Keeps the runs, for a later call")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cache = arguments.cache_dir or Path(folder, "cache")
        targets = compare(Bench(arguments.binary.resolve(), arguments.data, Path(folder), cache))
    for target, is_met in targets.items():
        print(f"{'Met' if is_met else 'Missed'}: {target}")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
