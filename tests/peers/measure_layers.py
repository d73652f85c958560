"""Measures the depth of rock that `layers` finds, and whether its errors hold.

    pip install numpy eikonalfm
    python tests/peers/measure_layers.py [--seeds FIRST LAST] [--sites FOLDER] [SETTING]...

With no seeds it takes the four sites in the field data's ground/. The error is the RMS miss of the
deepest interface over its mean depth, in the middle 80 % of the geophones. The cover is the share
of all the geophones' line along which the truth lies within two `depth_err`.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from compare_support import DATA, parser, rms, run
from layered_sites import make_site

# First arrivals cannot see what these hold, so they are listed but not counted.
UNSEEN = ("hidden", "slow")


def measure(
    binary: Path, picks: Path, settings: list[str], folder: Path
) -> tuple[str, float, float]:
    """Prints a site's row, and gives its kind, error and cover."""
    described = picks.with_suffix(".json")
    site = json.loads(described.read_text()) if described.exists() else {"kind": picks.stem}
    result = run(binary, "layers", folder, [f"picks={picks.resolve()}", *settings])
    is_smooth, ratio = result.summary["smooth_ground_fits"], ""
    if not described.exists():
        with tempfile.TemporaryDirectory() as scratch:
            smooth = run(binary, "refraction", Path(scratch), [f"picks={picks.resolve()}"])
        ratio = f", {result.seconds / smooth.seconds:.1f} times refraction's"
    found, truth = (
        np.genfromtxt(path, delimiter=",", names=True, ndmin=1)
        for path in (result.out / "interfaces.csv", picks.with_name(f"{picks.stem}-interfaces.csv"))
    )
    counts = [int(table["interface"].max(initial=0)) + 1 for table in (found, truth)]
    error = cover = bias = spread = np.nan
    if min(counts) > 1:
        found, truth = (
            table[table["interface"] == table["interface"].max()] for table in (found, truth)
        )
        first, last = site.get("spread", (found["x"][0], found["x"][-1]))
        found = found[(found["x"] >= first) & (found["x"] <= last)]
        miss = np.interp(found["x"], truth["x"], truth["z"]) - found["z"]
        middle = np.abs(found["x"] - (first + last) / 2) <= 0.4 * (last - first)
        depth = np.mean((found["depth"] - miss)[middle])
        error, bias = rms(miss[middle]) / depth, np.mean(miss[middle]) / depth
        cover, spread = (
            np.mean(np.abs(miss) <= 2 * found["depth_err"]),
            rms(found["depth_err"][middle]) / depth,
        )
    print(
        f"{picks.stem:13} {site['kind']:13} layers {counts[0]} of {counts[1]}  "
        f"error {error:6.1%}  bias {bias:6.1%}  "
        f"depth_err {spread:6.1%}  cover {cover:4.0%}  "
        f"chi2 {result.summary['chi2']:.2f}  {result.seconds:4.1f} s{ratio}"
        + ("  says smooth" if is_smooth else ""),
        flush=True,
    )
    return site["kind"], error, cover


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seeds", type=int, nargs=2)
    arguments.add_argument(
        "--sites", type=Path, help="keeps the sites, and the results beside them"
    )
    arguments.add_argument("settings", nargs="*")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.sites or Path(scratch)
        sites = sorted((DATA / "ground").glob("*.sgt"))
        if options.seeds:
            paths = {
                seed: folder / f"site-{seed:02}.sgt"
                for seed in range(options.seeds[0], options.seeds[1] + 1)
            }
            sites = [
                path if path.exists() else make_site(seed, folder) for seed, path in paths.items()
            ]
        rows = []
        for picks in sites:
            (folder / picks.stem).mkdir(exist_ok=True)
            rows.append(measure(options.binary, picks, options.settings, folder / picks.stem))
    errors, covers = np.array(
        [row[1:] for row in rows if row[0] not in UNSEEN and np.isfinite(row[1])]
    ).T
    print(
        f"{len(errors)} sites: error {np.exp(np.mean(np.log(errors))):.1%} in the geometric mean, "
        f"{errors.max():.1%} at worst; cover {covers.mean():.0%}"
    )


if __name__ == "__main__":
    main()
