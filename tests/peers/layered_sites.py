"""Makes random refraction sites with sharp layers, with times from eikonalfm.

    pip install numpy eikonalfm
    python tests/peers/layered_sites.py FOLDER [FIRST_SEED] [LAST_SEED]

A site is site-NN.sgt, site-NN-interfaces.csv (interface, x, z) and site-NN.json. Its kind goes
round with the seed. Seeds 0 to 29 are for tuning, and 30 to 59 for reporting.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

import eikonalfm
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Each kind, with the counts of layers that it can have.
KINDS = [
    ("soil-on-rock", [2]),
    ("water-table", [3]),
    ("fault", [2, 3]),
    ("channel", [2, 3]),
    ("pinch-out", [3]),
    ("dipping", [2, 3]),
    ("hillside", [2, 3]),
    ("rough", [2, 3]),
    ("smooth", [1]),
    ("hidden", [3]),
    ("slow", [3]),
    ("soil-on-rock", [2, 3]),
    ("water-table", [2, 3]),
    ("stack", [4]),
    ("lateral", [2, 3]),
]
# Nodes times shots: about two seconds of fast marching.
WORK = 4e6


@dataclass
class Site:
    """Layer k has velocity (velocities[k] + gradients[k] * depth under its top) * lateral[k]."""

    kind: str
    x: Array
    tops: Array  # Elevations, layer by x. The first is the ground.
    velocities: Array
    gradients: Array
    lateral: Array

    def slowness(self, z: Array) -> Array:
        """At each x and z. The top layer goes on above the ground."""
        velocity = np.zeros((len(self.x), len(z)))
        for k, top in enumerate(self.tops):
            under = top[:, None] - z
            own = self.velocities[k] + self.gradients[k] * np.maximum(under, 0)
            velocity = np.where((under >= 0) | (k == 0), own * self.lateral[k][:, None], velocity)
        return 1 / velocity


def undulation(random: Generator, u: Array, cycles: float) -> Array:
    """A random curve between -1 and 1 over u from 0 to 1, of up to so many cycles."""
    waves = random.uniform(0.4, cycles, 5)
    curve = sum(np.sin(2 * np.pi * (k * u + random.random())) / k**0.5 for k in waves)
    curve = curve - np.mean(curve)
    return np.asarray(curve / np.abs(curve).max())


def choose_velocities(random: Generator, kind: str, count: int) -> Array:
    top = random.uniform(300, 800)
    if kind == "water-table":
        return np.array([top, random.uniform(1450, 1900), random.uniform(3000, 5000)][:count])
    if kind == "slow":
        return np.array([1.6 * top, random.uniform(0.85, 1.2) * top, random.uniform(2500, 4500)])
    if count == 2:
        return np.array([top, random.uniform(max(1600, 2.5 * top), 5000)])
    top, rock = (0.6 * top + 100 if count == 4 else top), random.uniform(3200, 5500)
    shares = np.linspace(0, 1, count) + np.r_[0, random.uniform(-0.08, 0.12, count)[2:], 0][:count]
    return np.asarray(top * (rock / top) ** shares)


def choose_thicknesses(random: Generator, kind: str, v: Array, length: float, step: float) -> Array:
    """From crossover distances, so that each layer has its branch, unless it is meant not to."""
    if kind in ("hidden", "slow"):
        total = random.uniform(0.04, 0.08) * length
        share = random.uniform(0.2, 0.3) if kind == "hidden" else random.uniform(0.35, 0.6)
        return np.asarray(total * np.array([1 - share, share]))
    last = (
        random.uniform(0.1, 0.25) * length if len(v) == 2 else random.uniform(0.22, 0.36) * length
    )
    crossovers = last / random.uniform(2.2, 3.5) ** np.arange(len(v) - 2, -1, -1)
    crossovers = np.maximum(crossovers, 2.5 * step * 2.0 ** np.arange(len(v) - 1))
    intercepts = np.cumsum(crossovers * -np.diff(1 / v))
    thicknesses = np.zeros(len(v) - 1)
    for k, intercept in enumerate(intercepts):
        vertical = 2 * np.sqrt(v[: k + 1] ** -2 - v[k + 1] ** -2)
        left = intercept - vertical[:k] @ thicknesses[:k]
        thicknesses[k] = max(left / vertical[k], 0.5 * step)
    return thicknesses


def choose_ground(random: Generator, kind: str, u: Array, length: float, first: float) -> Array:
    """`first` is the thickness of the top layer, out of which a water table must not rise."""
    if kind == "hillside":
        slope = random.choice([-1, 1]) * random.uniform(0.1, 0.3)
        return np.asarray(length * (slope * u + 0.025 * undulation(random, u, 1.5)))
    if kind == "rough":
        return length * (0.03 * undulation(random, u, 3) + 0.006 * undulation(random, u, 9))
    relief = 0.4 * first if kind == "water-table" else 0.02 * length
    return np.asarray(random.choice([0, 0.5, 1]) * relief * undulation(random, u, 2))


def choose_tops(random: Generator, kind: str, u: Array, ground: Array, mean: Array) -> Array:
    """`mean` is the thickness of each layer over the last."""
    if kind == "smooth":
        return ground[None]
    thick = np.array([h * (1 + random.uniform(0.1, 0.4) * undulation(random, u, 3)) for h in mean])
    centre, total, side = random.uniform(0.35, 0.65), mean.sum(), random.choice([-1, 1])
    if kind == "fault":
        step = np.clip(side * (u - centre) / random.uniform(0.004, 0.03), -1, 1)
        thick[-1] += random.uniform(0.2, 0.35) * min(total, 1.6 * mean[-1]) * step
    elif kind == "channel":
        shape = np.exp(
            -(np.abs((u - centre) / random.uniform(0.06, 0.14)) ** random.choice([2, 4]))
        )
        thick[-1] += total * (random.uniform(0.5, 0.9) * shape - 0.1)
    elif kind == "pinch-out":
        thick[-1] *= 1.3 * np.clip(side * (u - centre) / 0.4 + 0.4, 0, 1)
    elif kind == "dipping":
        thick[-1] = mean[-1] * (1 + side * random.uniform(0.8, 1.5) * (u - 0.5))
    # Interfaces follow only the broad shape of the ground.
    broad = np.polyval(np.polyfit(u, ground, 3), u)
    follows = random.uniform(0.5, 1)
    tops = np.vstack([ground, follows * ground + (1 - follows) * broad - np.cumsum(thick, axis=0)])
    if kind == "water-table":
        tops[1] = ground.mean() - mean[0]
    tops[1] = np.minimum(tops[1], ground - 0.2 * mean[0])
    return np.minimum.accumulate(tops)


def first_arrivals(site: Site, z: Array, shots: list[int], geophones: list[int]) -> Array:
    """Shot by geophone, each given as a column of the grid. The ground is on a node at each."""
    steps = (site.x[1] - site.x[0], z[1] - z[0])
    within = (np.arange(4) - 1.5) / 4 * steps[1]
    slowness = np.mean([site.slowness(z + shift) for shift in within], axis=0)
    air = z > site.tops[0][:, None] + 1.5 * steps[1]
    velocity = 1 / np.where(air, 3 * slowness, slowness)
    rows = np.rint((site.tops[0] - z[0]) / steps[1]).astype(int)
    times = []
    for shot in shots:
        source = (shot, int(rows[shot]))
        field = eikonalfm.factored_fast_marching(velocity, source, steps, 2)
        field *= eikonalfm.distance(velocity.shape, steps, source, indexing="ij")
        times.append(field[geophones, rows[geophones]])
    return np.array(times)


def make_site(seed: int, folder: Path) -> Path:
    """Writes the three files of a site, and returns the path of its picks."""
    random = np.random.default_rng(seed)
    kind, counts = KINDS[seed % len(KINDS)]
    count = int(random.choice(counts))
    channels = int(
        random.choice([[24, 24, 48, 72, 96], [24, 48, 48, 72, 96], [72, 96]][max(count - 2, 0)])
    )
    spacing = float(random.choice([1, 2, 2, 3, 4, 5]))
    length = spacing * (channels - 1)

    # Places are counted in half spacings: shots stand at geophones, or between them.
    inside = np.rint(np.linspace(0, channels - 1, random.integers(5, min(24, channels // 2))))
    shots = 2 * inside.astype(int)
    if random.random() < 0.5:
        shots[:-1] += 1
        shots[[0, -1]] += [-2, 1]
    if random.random() < 0.6:
        beyond = 2 * round(random.uniform(0.1, 0.3) * channels)
        shots = np.r_[-beyond, shots, 2 * (channels - 1) + beyond]
    places = np.union1d(shots, 2 * np.arange(channels))

    velocities = choose_velocities(random, kind, count)
    mean = (
        choose_thicknesses(random, kind, velocities, length, spacing) if count > 1 else np.ones(1)
    )
    gradients = velocities / length * random.uniform(0, 1, count) * random.integers(0, 2, count)
    # The top layer gains up to 80 % from top to bottom, but stays well under the next.
    gain = random.choice([0, 0, 0.15, 0.4, 0.8]) * (kind != "slow")
    if count == 1:
        gradients[0] = random.uniform(2000, 4000) / (0.25 * length)
    else:
        gradients[0] = (
            min(gain * velocities[0], abs(0.65 * velocities[1] - velocities[0])) / mean[0]
        )

    fine = np.linspace(places[0] - 2, places[-1] + 2, 4 * (places[-1] - places[0] + 4) + 1)
    u = fine * spacing / 2 / length
    ground = choose_ground(random, kind, u, length, mean[0]) + random.choice([0, 35, 420])
    tops = choose_tops(random, kind, u, ground, mean)
    changes = random.choice([0, 0.04, 0.1], count) + 0.12 * (kind in ("lateral", "smooth"))
    lateral = np.array([1 + change * undulation(random, u, 2) for change in changes])

    # Cells are about half as high as wide, and as small as the work allows.
    bottom = tops.min() - (0.5 if count == 1 else 0.08) * length
    area = (fine[-1] - fine[0]) * spacing / 2 * (ground.max() - bottom)
    split = max(2, round(spacing / 2 / np.sqrt(2 * area * len(shots) / WORK)))
    dx = spacing / 2 / split
    x = np.arange(split * (places[0] - 2), split * (places[-1] + 2) + 1) * dx
    columns = {int(place): int(split * (place - places[0] + 2)) for place in places}
    z = np.arange(np.floor(2 * bottom / dx), np.ceil(2 * ground.max() / dx) + 3) * dx / 2
    tops, lateral = (np.array([np.interp(x, u * length, r) for r in a]) for a in (tops, lateral))
    stations = list(columns.values())
    tops[0] = np.interp(x, x[stations], np.rint(2 * tops[0, stations] / dx) * dx / 2)
    site = Site(kind, x, np.minimum.accumulate(tops), velocities, gradients, lateral)

    geophones = list(range(0, 2 * channels, 2))
    exact = first_arrivals(site, z, [columns[s] for s in shots], [columns[g] for g in geophones])
    floor, share = random.uniform(3e-4, 1e-3), random.choice([0, 0.005, 0.01, 0.02])
    errors = floor + share * exact
    times = exact + errors * random.normal(size=exact.shape)

    number = {place: n + 1 for n, place in enumerate(columns)}
    picks = [
        f"{number[s]} {number[g]} {times[i, j]:.7f} {errors[i, j]:.7f}"
        for i, s in enumerate(shots)
        for j, g in enumerate(geophones)
        if s != g and times[i, j] > 0
    ]
    points = [f"{x[column]:.4f} {site.tops[0, column]:.4f}" for column in stations]
    path = folder / f"site-{seed:02}.sgt"
    lines = [str(len(points)), "# x y", *points, str(len(picks)), "# s g t err", *picks]
    path.write_text("\n".join(lines) + "\n")
    along = range(stations[0], stations[-1] + 1, split)
    rows = [f"{k},{x[i]:.4f},{site.tops[k, i]:.4f}" for k in range(1, count) for i in along]
    path.with_name(f"{path.stem}-interfaces.csv").write_text(
        "\n".join(["interface,x,z", *rows, ""])
    )
    description = {
        "kind": kind,
        "layers": count,
        "velocities": velocities.round(1).tolist(),
        "gradients": gradients.round(2).tolist(),
        "top_gain": round(float(gradients[0] * mean[0] / velocities[0]), 2) if count > 1 else None,
        "lateral_change": changes.round(2).tolist(),
        "geophones": channels,
        "spacing": spacing,
        "spread": [0, length],
        "shots": len(shots),
        "error": round(floor, 6),
        "relative_error": float(share),
        "cell": [round(dx, 4), round(dx / 2, 4)],
    }
    path.with_suffix(".json").write_text(json.dumps(description) + "\n")
    return path


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("folder", type=Path)
    options.add_argument("first", type=int, nargs="?", default=0)
    options.add_argument("last", type=int, nargs="?", default=59)
    arguments = options.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(arguments.first, arguments.last + 1):
        print(make_site(seed, arguments.folder), flush=True)


if __name__ == "__main__":
    main()
