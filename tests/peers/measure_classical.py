"""Measures intercept times, plus-minus and time-terms on random layered sites.

    pip install numpy eikonalfm
    cargo build --release
    python tests/peers/measure_classical.py [--sites FOLDER] [--seeds 30 59] [NAME=VALUE]...

The error is the RMS error of the deepest interface over its mean depth, at the method's own
places in the middle 80 % of the spread. Sites that are missing from the folder are made.
"""

import csv
import json
import tempfile
from pathlib import Path

import numpy as np
from compare_support import parser, rms, run
from layered_sites import make_site

METHODS = ["intercept-times", "plus-minus", "time-terms"]
# No reading of first arrivals can find the layers of these.
UNSEEN = ["smooth", "hidden", "slow"]


def score(out: Path, picks: Path, length: float, method: str) -> tuple[float, float]:
    """The error, and the share of places with the truth within two `depth_err`."""
    with (out / "classical.csv").open() as file:
        rows = list(csv.DictReader(file))
    deepest = rows[-1]["interface"]
    own = [row for row in rows if (row["method"], row["interface"]) == (method, deepest)]
    table = [
        [float(row[name] or "nan") for name in ("x", "z", "depth", "depth_err")] for row in own
    ]
    inside = [row for row in table if abs(row[0] / length - 0.5) <= 0.4]
    if not inside:
        return np.nan, np.nan
    x, z, depth, error = np.transpose(inside)
    true = np.loadtxt(picks.with_name(f"{picks.stem}-interfaces.csv"), delimiter=",", skiprows=1)
    true = true[true[:, 0] == true[-1, 0]]
    miss = z - np.interp(x, true[:, 1], true[:, 2])
    return rms(miss) / float(np.mean(depth + miss)), float(np.mean(np.abs(miss) < 2 * error))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--sites", type=Path, default=Path("target/sites"))
    options.add_argument("--seeds", type=int, nargs=2, default=[30, 59])
    options.add_argument("settings", nargs="*")
    arguments = options.parse_args()
    arguments.sites.mkdir(parents=True, exist_ok=True)
    scores, counted = [], []
    print("seed | kind | layers | found | doubts |", " | ".join(METHODS))
    for seed in range(arguments.seeds[0], arguments.seeds[1] + 1):
        picks = arguments.sites.resolve() / f"site-{seed:02}.sgt"
        site = json.loads(
            (picks if picks.exists() else make_site(seed, picks.parent))
            .with_suffix(".json")
            .read_text()
        )
        with tempfile.TemporaryDirectory() as folder:
            settings = [f"picks={picks}", *arguments.settings]
            try:
                found = run(arguments.binary, "time-terms", Path(folder), settings, threads=1)
            except SystemExit as refusal:
                print(seed, site["kind"], str(refusal).strip(), sep=" | ")
                counted += [False] * (site["kind"] not in UNSEEN)
                continue
            methods = METHODS if site["layers"] > 1 else []
            own = [score(found.out, picks, site["spread"][1], method) for method in methods]
        doubts = [text.split(":")[0] for text in found.summary["warnings"]]
        cells = [f"{100 * error:.1f} %, {100 * within:.0f} % within" for error, within in own]
        print(
            seed,
            site["kind"],
            site["layers"],
            found.summary["layers"],
            doubts,
            *cells,
            sep=" | ",
            flush=True,
        )
        if site["kind"] not in UNSEEN:
            scores.append(own)
            counted.append(site["layers"] == found.summary["layers"])
    print(f"The count of layers is right at {sum(counted)} of {len(counted)} sites that show them.")
    for method, (errors, within) in zip(METHODS, np.transpose(scores, (1, 2, 0)), strict=True):
        print(
            f"{method}: {np.isfinite(errors).sum()} sites; geometric mean "
            f"{100 * np.exp(np.nanmean(np.log(errors))):.1f} %, "
            f"worst {100 * np.nanmax(errors):.1f} %, "
            f"{100 * np.nanmean(within):.0f} % within two errors"
        )


if __name__ == "__main__":
    main()
