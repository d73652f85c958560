"""Inverts made lines over rough ground with tomoflow and with pyGIMLi, and compares them.

    pip install numpy scipy eikonalfm pygimli
    python tests/peers/compare_rough.py

Each line has 24 to 60 geophones on a slope, and contrasts of up to ten to one that are a few
geophones wide. eikonalfm gives the times, on cells an eighth of the geophones' spacing. Noise is
0.2 ms + 1 %, each shot has a trigger error of 0.2 ms, and one fitted pick in a hundred is 5 ms
late. Picks are held out, and both programs are run, as in compare_pygimli.py. The model's error is
the RMS of ln(velocity / true), down to a tenth of the line's length and away from its ends.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import eikonalfm
import numpy as np
from compare_pygimli import Line, Pick, run_pygimli, run_tomoflow
from compare_support import Array, parser, rms
from scipy.interpolate import griddata
from scipy.ndimage import gaussian_filter

CELLS_PER_SPACING = 8
AIR = 50.0


@dataclass
class Site:
    """Nodes on a square grid. Lengths are in geophone spacings."""

    x: Array
    depth: Array
    random: np.random.Generator

    def field(self, width: float, height: float) -> Array:
        """A Gaussian random field of variance 1, with these correlation lengths."""
        sizes = [size * CELLS_PER_SPACING / 2 for size in (width, height)]
        smooth = gaussian_filter(self.random.standard_normal(self.x.shape), sizes)
        return np.asarray((smooth - smooth.mean()) / smooth.std())

    def along(self, width: float) -> Array:
        return self.field(width, 0)[:, :1]


def ice_lenses(site: Site) -> Array:
    debris = (500 + 250 * site.depth) * np.exp(0.15 * site.field(2, 1))
    is_ice = (site.field(5, 2.5) > 0) & (site.depth > 1 + 0.3 * site.along(3))
    return np.where(is_ice, 3600, np.minimum(debris, 3000))


def thaw_pockets(site: Site) -> Array:
    thaw = 0.8 * np.exp(0.7 * site.along(2.5))
    rock = (3200 + 80 * site.depth) * np.exp(0.12 * site.field(4, 3))
    return np.where(site.depth < thaw, 450 + 200 * site.depth, rock)


def boulders(site: Site) -> Array:
    trend = np.minimum(600 + 500 * site.depth, 3800)
    return np.asarray(np.minimum(trend * np.exp(0.5 * site.field(2, 1.5)), 5500))


def steep_bands(site: Site) -> Array:
    rock = np.where(site.field(3, 20) > -0.3, 4200, 1400)
    return np.where(site.depth < 0.5 + 0.15 * site.along(4), 600, rock)


def outcrops(site: Site) -> Array:
    cover = 1.2 + 1.5 * site.along(6)
    return np.where(site.depth < cover, 500 + 150 * site.depth, 3500 + 60 * site.depth)


def scree(site: Site) -> Array:
    """Blocks and voids one geophone wide, over ice."""
    loose = 550 * np.exp(0.7 * site.field(0.8, 0.8))
    return np.where(site.depth < 1.5 + 0.6 * site.along(3), np.clip(loose, 200, 4000), 3600)


def loose_blocks(site: Site) -> Array:
    """The same, and each sensor has a delay of its own, as on a block that is too small to grid."""
    return scree(site)


def frozen_crust(site: Site) -> Array:
    """Fast patches at the surface, over slower ground."""
    is_frozen = (site.along(4) > -0.3) & (site.depth < 2)
    return np.where(is_frozen, 3200, np.minimum(400 + 350 * site.depth, 4000))


def fractures(site: Site) -> Array:
    """Bare rock, cut by open gullies."""
    is_open = (site.field(1.5, 12) > 0.9) & (site.depth < 4)
    return np.where(is_open, 400, np.minimum(2000 + 900 * site.depth, 4800))


def level_beds(site: Site) -> Array:
    """Not rough: what suits rough ground must do no harm here."""
    depth = site.depth + 0.25 * site.along(25)
    return np.select([depth < 1, depth < 3], [450, 1500], 3000).astype(float)


KINDS: list[Callable[[Site], Array]] = [
    ice_lenses,
    thaw_pockets,
    boulders,
    steep_bands,
    outcrops,
    level_beds,
    scree,
    frozen_crust,
    fractures,
    loose_blocks,
]


def make_line(kind: Callable[[Site], Array], seed: int) -> tuple[Line, Array]:
    """The picks, and rows of x, z and the true velocity."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    geophones, every = [(24, 1), (48, 3), (36, 2), (60, 6)][seed % 4]
    spacing = random.choice([2.0, 3.0, 5.0])
    x = np.arange((geophones - 1) * CELLS_PER_SPACING + 1) / CELLS_PER_SPACING
    bumps = gaussian_filter(random.standard_normal(len(x)), 3 * CELLS_PER_SPACING)
    ground = random.uniform(0, 0.4) * x + 0.4 * bumps / bumps.std()
    top = np.round((ground - ground.min() + 0.35 * geophones) * CELLS_PER_SPACING).astype(int)
    levels = np.arange(top.max() + 2)
    depth = (top[:, None] - levels) / CELLS_PER_SPACING
    site = Site(x[:, None] + 0 * depth, np.maximum(depth, 0), random)
    # One more level of ground keeps the air from slowing waves along the steps of the surface.
    velocity = np.where(depth < -1 / CELLS_PER_SPACING, AIR, kind(site))
    cell = spacing / CELLS_PER_SPACING
    columns = np.arange(geophones) * CELLS_PER_SPACING
    shots = sorted({*range(0, geophones, every), geophones - 1})
    if seed % 8 >= 4:
        between = columns[shots[:-1]] + CELLS_PER_SPACING // 2
        columns, shots = np.append(columns, between), [geophones + at for at in range(len(between))]
    delays = np.abs(random.standard_t(3, len(columns))) * (0.0015 if kind is loose_blocks else 0)
    picks: list[Pick] = []
    for shot in shots:
        source = (columns[shot], top[columns[shot]])
        times = eikonalfm.factored_fast_marching(velocity, source, (cell, cell), 1)
        times *= eikonalfm.distance(times.shape, (cell, cell), source, indexing="ij")
        trigger = 2e-4 * random.standard_normal()
        for receiver, time in enumerate(times[columns, top[columns]][:geophones]):
            held = len(picks) % 10 == 7
            noise = (2e-4 + 0.01 * time) * random.standard_normal() + trigger
            noise += delays[shot] + delays[receiver]
            noise += 0.005 * (random.random() < 0.01 and not held)
            if receiver != shot and time + noise > 0:
                picks.append(Pick(shot, receiver, time + noise, held))
    sensors = [(column * cell, top[column] * cell) for column in columns]
    judged = (depth >= 0) & (depth < 0.1 * geophones) & (abs(site.x / x[-1] - 0.5) < 0.4)
    truth = [site.x * spacing, levels * cell + 0 * depth, velocity]
    return Line(sensors, picks), np.column_stack([values[judged][::7] for values in truth])


def model_error(model: Array, truth: Array) -> float:
    found = griddata(model[:, :2], model[:, 2], truth[:, :2], "nearest")
    return rms(np.log(found / truth[:, 2]))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, nargs="+", default=[100, 105, 110])
    arguments = options.parse_args()
    print("| Ground | Held out | Plain | Model error | Plain | pyGIMLi |")
    print("| --- " * 6 + "|")
    everything = []
    for kind in KINDS:
        rows = []
        for seed in arguments.seeds:
            line, truth = make_line(kind, seed)
            try:
                peer = run_pygimli(line)
            except RuntimeError:
                print(f"pyGIMLi fails on {kind.__name__} with the seed {seed}", file=sys.stderr)
                continue
            with tempfile.TemporaryDirectory() as folder:
                ours = [
                    run_tomoflow(line, arguments.binary, Path(folder), [f"follow_roughness={one}"])
                    for one in ("true", "false")
                ]
            errors = [model_error(np.array(one.model), truth) for one in (*ours, peer)]
            rows.append([one.held_out / peer.held_out for one in ours] + errors)
        print_row(kind.__name__.replace("_", " ").capitalize(), rows)
        everything += rows
    print_row("All", everything)
    print(f"\nHeld out, at worst: {np.max(everything, axis=0)[:2].round(2)} of {len(everything)}")


def print_row(name: str, rows: list[list[float]]) -> None:
    means = np.exp(np.mean(np.log(rows), axis=0))
    print(f"| {name} | " + " | ".join(f"{mean:.2f}" for mean in means) + " |", flush=True)


if __name__ == "__main__":
    main()
