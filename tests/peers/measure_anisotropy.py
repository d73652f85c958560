"""Measures anisotropic times against closed forms, and inversions on made sites and field data.

    pip install numpy scipy
    python tests/peers/measure_anisotropy.py [times] [shale] [sites] [radar] [--seeds FIRST LAST]

Seeds under 48 served to set the thresholds and the error bars.
"""

import tempfile
from pathlib import Path

import numpy as np
from anisotropic_sites import ROCKS, make_site, ray_slowness
from compare_support import DATA, Array, Run, gradient_times, pairs, parser, rms, run, write_picks
from scipy import ndimage

RADAR = {"AM13": "sx,sdepth,rx,rdepth,t,err", "AM1234": "sx,sy,sdepth,rx,ry,rdepth,t,err"}


def write_model(folder: Path, velocity: Array) -> None:
    """On cells of 1 m, indexed [(y,) x, depth]."""
    velocity.astype("f4").tofile(folder / "model.bin")
    axes = " ".join(
        f"n{at + 1}={n} d{at + 1}=1 o{at + 1}=0" for at, n in enumerate(velocity.shape[::-1])
    )
    (folder / "model.rsf").write_text(f'{axes} data_format="native_float" in="model.bin"\n')


def measure_times(binary: Path, folder: Path) -> None:
    """Random pairs, off the nodes and at least five cells apart; some lie on the edges."""
    random = np.random.default_rng(1)
    rocks = [
        ("elliptical", 0.3, 0.3, 0),
        ("vti", 0.3, -0.1, 0),
        ("tti", 0.25, 0.05, 35),
        ("tti", 0.4, 0.4, -60),
    ]
    for shape in [(101, 101), (41, 41, 41)]:
        size = np.array([shape[0] - 1, (len(shape) - 2) * (shape[0] - 1), 1 - shape[0]])
        ends = pairs(
            *(size * random.uniform(-0.1, 1.1, (count, 3)).clip(0, 1) for count in (16, 200))
        )
        ends = ends[np.linalg.norm(ends[:, :3] - ends[:, 3:], axis=1) > 5]
        x, y, z = (ends[:, 3:] - ends[:, :3]).T
        level = np.hypot(x, y) if len(shape) == 3 else x
        write_picks(folder / "pairs.csv", ends)
        for symmetry, epsilon, delta, tilt in rocks[: 4 if len(shape) == 2 else 2]:
            given = [f"epsilon={epsilon}", f"delta={delta}", f"tilt={tilt}"][
                : ROCKS.index(symmetry)
            ]
            cases = {
                0: np.hypot(level, z)
                * ray_slowness(np.arctan2(-z, level), epsilon, delta, tilt)
                / 2000
            }
            if symmetry == "elliptical":
                shrunk = ends / np.tile([np.sqrt(1 + 2 * epsilon)] * 2 + [1], 2)
                cases[10] = gradient_times(shrunk, 2000, np.array([0, 0, -10.0]))
            for gradient, exact in cases.items():
                write_model(folder, np.zeros(shape) + 2000 + gradient * np.arange(shape[-1]))
                settings = ["model=model.rsf", "picks=pairs.csv", f"symmetry={symmetry}", *given]
                errors = 100 * abs(
                    run(binary, "traveltimes", folder, settings).predicted() / exact - 1
                )
                # A ray that would dive under the model cannot take the closed form's path.
                errors = errors[(ends[:, [2, 5]].min(axis=1) > 0.8 * size[2]) | (gradient == 0)]
                case = f"{len(shape)}-D {symmetry} {given}, gradient {gradient}"
                print(f"{case}: {rms(errors):.3f} % RMS, {errors.max():.3f} % worst")


def model_error(result: Run, truth: Array, step: float) -> float:
    """The RMS in per cent where rays pass, but for the top and bottom tenths of `truth`."""
    found = np.genfromtxt(result.out / "velocity.csv", delimiter=",", names=True)
    at = np.array([-found["z"], found["x"]]) / step
    inside = (abs(at[0] / len(truth) - 0.5) < 0.4) & (found["coverage"] > 0)
    true = ndimage.map_coordinates(truth, at, order=1, mode="nearest")
    return 100 * rms((found["velocity"] / true - 1)[inside])


def parameters(result: Run) -> str:
    summary = result.summary
    names = [name for name in ("epsilon", "delta", "tilt") if name in summary]
    return ", ".join(f"{name} {summary[name]:.3f} ± {summary[name + '_err']:.3f}" for name in names)


def is_warned(result: Run) -> bool:
    return any(
        "explains the picks more simply" in warning for warning in result.summary["warnings"]
    )


def measure_shale(binary: Path, folder: Path) -> None:
    truth = np.fromfile(DATA / "wells/shale-true.bin", "f4").reshape(61, 121).T.astype(float)
    for symmetry in ROCKS[:4]:
        result = run(
            binary, "crosshole", folder, [f"picks={DATA}/wells/shale.csv", f"symmetry={symmetry}"]
        )
        print(
            f"shale, {symmetry}: {model_error(result, truth, 0.5):.1f} %, "
            f"{parameters(result)}, warned: {is_warned(result)}"
        )


def measure_sites(binary: Path, folder: Path, seeds: range) -> None:
    for rock in ROCKS:
        rows = []
        for seed in seeds:
            site = make_site(seed, rock, folder / "picks.csv")
            row = []
            chosen = {
                "isotropic": ["symmetry=elliptical"],
                "by-depth": ["symmetry=elliptical", "thomsen=depth"],
            }
            for settings in ([], chosen.get(rock, [f"symmetry={rock}"])):
                result = run(binary, "crosshole", folder, ["picks=picks.csv", *settings])
                row += [model_error(result, site.velocity, site.step), is_warned(result)]
            found = np.genfromtxt(result.out / "velocity.csv", delimiter=",", names=True)
            at = np.array([-found["z"], found["x"]]) / site.step
            share = ndimage.map_coordinates(site.share, at, order=1, mode="nearest")
            true = [
                site.epsilon * np.average(share, weights=found["coverage"]),
                site.delta,
                site.tilt,
            ]
            for name, value in zip(("epsilon", "delta", "tilt"), true, strict=True):
                row += [
                    abs(result.summary.get(name, np.nan) - value),
                    result.summary.get(f"{name}_err", np.nan),
                ]
            rows.append(row)
        table = np.array(rows, dtype=float).T
        print(f"{rock}, {len(seeds)} sites")
        for name, (errors, warned) in {
            "isotropic run": table[:2],
            "with symmetry": table[2:4],
        }.items():
            print(
                f"  {name}: {np.median(errors):.1f} % median, "
                f"{errors.max():.1f} % worst, {warned.sum():.0f} warned"
            )
        for name, (misses, bars) in zip(
            ("epsilon", "delta", "tilt"), table[4:].reshape(3, 2, -1), strict=True
        ):
            if np.isfinite(misses).all():
                print(
                    f"  {name}: {rms(misses):.3f} RMS, {misses.max():.3f} worst, "
                    f"{(misses < 2 * bars).sum()} within two deviations"
                )


def measure_radar(binary: Path, folder: Path) -> None:
    for name, columns in RADAR.items():
        for symmetry in ROCKS[: 4 if name == "AM13" else 3]:
            settings = [
                f"picks={DATA}/arrenaes/{name}_data.eas",
                f"column_names={columns}",
                "time_unit=ns",
            ]
            result = run(
                binary,
                "crosshole",
                folder,
                [*settings, f"symmetry={symmetry}", "weight_rule=cross-validation"],
            )
            print(
                f"{name}, {symmetry}: {1e9 * result.summary['rms']:.2f} ns, "
                f"{parameters(result)}, warned: {is_warned(result)}"
            )


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", default=["times", "shale", "sites", "radar"])
    arguments.add_argument("--seeds", nargs=2, type=int, default=[200, 223])
    given = arguments.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for part in given.parts:
            if part == "sites":
                measure_sites(
                    given.binary, Path(scratch), range(given.seeds[0], given.seeds[1] + 1)
                )
            else:
                measures = {"times": measure_times, "shale": measure_shale, "radar": measure_radar}
                measures[part](given.binary, Path(scratch))


if __name__ == "__main__":
    main()
