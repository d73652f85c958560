"""Prints the accuracy of the shipped flows on their examples and on the test data.

    pip install numpy
    cargo build --release
    python tests/peers/measure_flows.py [PART]...

No figure here is a time, so none depends on the machine's speed. It fails only if a run does.
"""

import itertools
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from compare_pygimli import LINES, read_line, run_tomoflow
from compare_support import DATA, Array, Run, parser, rms, run
from numpy.typing import NDArray

# Each flow, and the key of summary.json that compares its example with the truth.
EXAMPLES = {
    "refraction": "model_error",
    "crosshole": "model_error",
    "traveltimes": "rms",
    "first-breaks": "pick_truth_median",
    "records-to-model": "model_error",
    "anomaly": "model_error",
    "reflection": "model_error",
    "tau-steering": "model_error",
    "migration-velocity": "model_error",
    "rms-velocity": "rms_velocity_error",
    "downhole": "model_error",
    "waveform": "model_error",
    "shot-records": "difference",
    "wave-migration": "truth_correlation",
    "layers": "depth_error",
    "time-terms": "depth_error",
    "single-reflector": "resolved_layer_error",
    "reflectivity": "truth_error",
}
CHOICES = [
    "regulariser=tikhonov",
    "regulariser=steering",
    "regulariser=inverse-laplacian",
    "parameterisation=squares",
    "parameterisation=triangles",
    "parameterisation=splines",
]

# Picks between two holes in the model true.npy, with 0.05 ms of noise.
PANEL = """flow: 1
nodes:
  layout: {use: survey.boreholes, holes: [0, 30], top: 2, spacing: 2, sensors: 24}
  survey: {use: survey.geometry, picks: layout}
  array: {use: io.grid, path: true.npy, spacing: [0.25, 0.25], origin: [-1, 0]}
  truth: {use: model.supplied, array: array, survey: survey}
  forward: {use: forward.eikonal, survey: survey, grid: truth.grid}
  times: {use: forward.predict, survey: survey, forward: forward, velocity: truth}
  noisy: {use: survey.noise, predicted: times, error: 0.00005}
  write: {use: io.write-table, table: noisy, name: picks}
"""


def table(path: Path) -> NDArray[np.void]:
    return np.asarray(np.genfromtxt(path, delimiter=",", names=True))


def show(label: str, done: Run, *keys: str) -> None:
    print(f"{label}:", ", ".join(f"{key} {done.summary[key]}" for key in keys), flush=True)


def examples(binary: Path, folder: Path) -> None:
    for flow, key in EXAMPLES.items():
        more = ["start_error", "residual_moveout"] if flow == "migration-velocity" else []
        show(flow, run(binary, flow, folder, []), key, *more)


def choices(binary: Path, folder: Path) -> None:
    print("The RMS of the held-out picks, in ms, on", ", ".join(LINES))
    lines = [read_line(DATA / path) for path in LINES.values()]
    for choice in CHOICES:
        results = [run_tomoflow(line, binary, folder, [choice]) for line in lines]
        print(f"{choice}:", *(f"{result.held_out:.2f}" for result in results), flush=True)


def step(x: Array, depth: Array) -> Array:
    return np.where(depth + 0 * x < 25, 1500.0, 2500.0)


def beds(x: Array, depth: Array) -> Array:
    return np.asarray(2000 + 200 * np.tanh(2 * np.sin((depth - 0.5 * x) / 2.8)))


def boreholes(binary: Path, folder: Path) -> None:
    (folder / "panel.yaml").write_text(PANEL)
    (folder / "bed.csv").write_text("phase,x,z\n1,0,-20\n1,30,-35\n")
    for velocity, cases in (
        (step, ["tikhonov", "gaussian", "lp", "total-variation", "cauchy"]),
        (beds, ["tikhonov", "steering", "steering dip_reflectors=bed.csv"]),
    ):
        x, depth = np.meshgrid(np.arange(129) / 4 - 1, np.arange(225) / 4, indexing="ij")
        np.save(folder / "true.npy", velocity(x, depth))
        command = [str(binary), "run", "panel.yaml", "--quiet", "--no-cache", "--out", "made"]
        subprocess.run(command, cwd=folder, check=True)
        for case in cases:
            settings = f"picks=made/picks.csv regulariser={case}".split()
            cells = table(run(binary, "crosshole", folder, settings).out / "velocity.csv")
            cells = cells[(abs(cells["x"] - 15) <= 15) & (abs(cells["z"] + 25) <= 23)]
            errors = 100 * (cells["velocity"] / velocity(cells["x"], -cells["z"]) - 1)
            mean = np.mean(abs(errors))
            print(f"{velocity.__name__}, {case}: mean {mean:.1f} %, RMS {rms(errors):.1f} %")


def volumes(binary: Path, folder: Path) -> None:
    marker = "# s g t valid\n"
    stations, picks = (DATA / "sodalake/picks_20220714T104939.pck").read_text().split(marker)
    rows = [row.split() for row in picks.strip().splitlines()]
    for row in rows[7::10]:
        row[3:] = ["0"]
    (folder / "soda.sgt").write_text(stations + marker + "\n".join(map(" ".join, rows)))
    for settings in ([], ["delays=both"]):
        done = run(binary, "refraction", folder, ["picks=soda.sgt", *settings])
        show(f"Soda Lake {settings}", done, "held_out_rms")
    settings = [f"picks={DATA}/arrenaes/AM1234_data.eas", "time_unit=ns"]
    settings.append("column_names=sx,sy,sdepth,rx,ry,rdepth,t,err")
    show("Arrenaes", run(binary, "crosshole", folder, settings), "chi2")


def bodies(binary: Path, folder: Path) -> None:
    for model, count in ((1, 1), (2, 1), (3, 2)):
        stem = DATA / f"synthetic/anomaly-{model}"
        settings = [f"picks={stem}.csv", f"truth={stem}-true.rsf", f"bodies={count}"]
        done = run(binary, "anomaly", folder, settings)
        show(f"Model {model}", done, "runs_fitting", "iterations", "model_error")
        show("  Cells", done, "cells_model_error")
        for name, value in done.summary["parameters"].items():
            print(f"  {name} {value['mean']:.2f} ± {value['spread']:.2f}")


def moveout(binary: Path, folder: Path) -> None:
    for method in ("linear", "semblance"):
        settings = [f"gather={DATA}/cdp700/cdp700.su", f"method={method}"]
        print(f"cdp700, {method}")
        for row in table(run(binary, "rms-velocity", folder, settings).out / "velocities.csv"):
            print(f"  {row['t0']:.2f} s: {row['velocity']:.0f} ± {row['velocity_err']:.0f}")
    settings = [f"tops={DATA}/synthetic/permafrost-tops.csv", "depth=210"]
    print("Permafrost: each layer's velocity and resolution")
    for row in table(run(binary, "single-reflector", folder, settings).out / "layers.csv"):
        print(f"  {row['velocity']:.0f} ± {row['velocity_err']:.0f}, {row['resolution']:.2f}")


def tops(binary: Path, folder: Path) -> None:
    """Gray's test: each top slides along the event by a quarter of its offset, and keeps its p."""
    exact = table(DATA / "synthetic/permafrost-tops.csv")
    layers = np.array([3650, 3650, 2400, 2200, 2000, 1900, 1800])
    sines = np.outer(np.linspace(0, 0.99999, 100_000), layers / layers[0])
    cosines = np.sqrt(1 - sines**2)
    offsets, times = 60 * np.sum(sines / cosines, 1), 60 * np.sum(1 / (layers * cosines), 1)
    for settings in (["fit=tops"], ["fit=times", "time_error=0.00001"]):
        errors = []
        for factors in itertools.product((0.75, 1.25), repeat=len(exact)):
            x = exact["x"] * factors
            rows = np.column_stack([exact["p"], x, np.interp(x, offsets, times), exact["x"] / 4])
            np.savetxt(folder / "tops.csv", rows, delimiter=",", header="p,x,t,x_err", comments="")
            done = run(
                binary, "single-reflector", folder, ["tops=tops.csv", "depth=210", *settings]
            )
            errors.append(100 * abs(table(done.out / "layers.csv")["velocity"][:2] / layers[0] - 1))
        middle, worst = np.median(errors, 0).round(1), np.max(errors, 0).round(1)
        print(f"{settings[0]}: errors of layers 1 and 2 in %: median {middle}, worst {worst}")


def reflectivity(binary: Path, folder: Path) -> None:
    invert = partial(run, binary, "reflectivity", folder)
    for norm in ("cauchy", "l1", "lp"):
        done = invert(["frequency=30", f"norm={norm}"])
        show(norm, done, "chi2", "truth_error")
        equal = invert(["frequency=30", "norm=gaussian", f"rule.chi2={done.summary['chi2']}"])
        show("  gaussian at that fit", equal, "truth_error")
    done = invert([f"section={DATA}/f3/export_inline362.ascii"])
    show("F3", done, "relative_residual", "spike_share")


def main() -> None:
    every = examples, choices, boreholes, volumes, bodies, moveout, tops, reflectivity
    parts = {part.__name__: part for part in every}
    options = parser(__doc__)
    options.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; all by default")
    arguments = options.parse_args()
    for name in arguments.parts or parts:
        if name not in parts:
            options.error(f"no part is called {name}")
        print(f"\n{name}")
        with tempfile.TemporaryDirectory() as folder:
            parts[name](arguments.binary.resolve(), Path(folder))


if __name__ == "__main__":
    main()
