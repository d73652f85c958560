"""Random crosshole sites, with times by shortest paths through a dense graph."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from compare_support import Array, pairs, write_picks
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

# An edge reaches so many cells, which makes times at most 0.2 % late.
REACH = 8
STRUCTURES = ("beds", "dipping", "bodies", "random", "fault", "upright")
ROCKS = ("isotropic", "elliptical", "vti", "tti", "by-depth")


@dataclass
class Site:
    step: float
    velocity: Array  # along the axis, indexed [depth, x]
    share: Array  # of the rock that is anisotropic, from 0 to 1
    epsilon: float
    delta: float
    tilt: float


def ray_slowness(dip: Array, epsilon: float, delta: float, tilt: float) -> Array:
    """Over that along the axis, by the last plane wave to arrive."""
    front = np.linspace(-np.pi, np.pi, 3601)
    normal = np.cos(front - np.radians(tilt)) ** 2
    both = 1 + 2 * epsilon * normal
    squared = (both + np.sqrt(both**2 - 8 * (epsilon - delta) * normal * (1 - normal))) / 2
    return np.asarray((np.cos(front - dip[..., None]) / np.sqrt(squared)).max(axis=-1))


def times(site: Site, sources: Array, receivers: Array) -> Array:
    """Between nodes, given as rows of x and depth."""
    rows, columns = site.velocity.shape
    index = np.arange(rows * columns).reshape(rows, columns)
    starts, ends, weights = [], [], []
    for across in range(REACH + 1):
        for down in range(-REACH if across else 1, REACH + 1):
            if math.gcd(across, down) != 1:
                continue
            dip = np.arctan2([down], [across])
            factor = ray_slowness(dip, site.epsilon, site.delta, site.tilt)[0]
            slowness = (1 + site.share * (factor - 1)) / site.velocity
            z, x = np.mgrid[max(0, -down) : rows - max(0, down), : columns - across]
            count = max(across, abs(down))
            places = [
                [z + part * down, x + part * across] for part in (np.arange(count) + 0.5) / count
            ]
            mean = np.mean(
                [ndimage.map_coordinates(slowness, at, order=1) for at in places], axis=0
            )
            starts.append(index[z, x].ravel())
            ends.append(index[z + down, x + across].ravel())
            weights.append(mean.ravel() * site.step * math.hypot(across, down))
    edges = (np.concatenate(weights), (np.concatenate(starts), np.concatenate(ends)))
    graph = sparse.csr_matrix(edges, shape=(index.size, index.size))
    source, receiver = (
        index[tuple(np.rint(all / site.step).astype(int).T[::-1])] for all in (sources, receivers)
    )
    return np.asarray(dijkstra(graph, directed=False, indices=source)[:, receiver].ravel())


def structure(kind: str, x: Array, z: Array, dip: float, random: np.random.Generator) -> Array:
    """ln(velocity), less a constant, on a panel of height 1."""
    width, size = x.max(), random.uniform(0.06, 0.2)
    level = z - np.tan(np.radians(dip)) * x
    if kind == "fault":
        level += random.uniform(0.05, 0.15) * (
            x > width * random.uniform(0.3, 0.7) + 0.3 * (z - 0.5)
        )
    tops = np.cumsum(random.uniform(0.06, 0.3, 40)) - 2
    found = random.normal(0, 0.6 * size, 41)[np.searchsorted(tops, level)]
    if kind == "random":
        found = ndimage.gaussian_filter(random.normal(size=x.shape), [4, 4 * random.uniform(1, 3)])
        found *= 0.5 * size / found.std()
    if kind in ("bodies", "upright"):
        found *= 0.3
    for _ in range(3 if kind == "bodies" else 0):
        place = np.hypot(
            (x - width * random.uniform(0.2, 0.8)) / random.uniform(1, 2),
            z - random.uniform(0.2, 0.8),
        )
        found += random.choice([-1.3, 1.3]) * size * (place < random.uniform(0.04, 0.1))
    if kind == "upright":
        middle = width * random.uniform(0.3, 0.7) + random.uniform(-0.3, 0.3) * (z - 0.5)
        found -= size * (abs(x - middle) < 0.1 * width)
    return np.asarray(ndimage.gaussian_filter(found, 0.7) + random.uniform(0, 0.4) * z)


def make_site(seed: int, rock: str, path: Path) -> Site:
    """Writes the picks. The structure depends on the seed alone, except that beds follow a tilt."""
    random = np.random.default_rng(seed)
    kind, step = STRUCTURES[seed % len(STRUCTURES)], float(random.choice([0.25, 0.5, 1.0]))
    rows, columns = 109, int(random.integers(35, 80))
    epsilon, tilt = random.uniform(0.06, 0.3), random.choice([-1, 1]) * random.uniform(15, 60)
    delta = epsilon * random.uniform(-0.2, 0.8)
    epsilon, delta = {"isotropic": (0, 0), "vti": (epsilon, delta), "tti": (epsilon, delta)}.get(
        rock, (epsilon, epsilon)
    )
    dip = tilt if rock == "tti" else tilt / 2 if kind == "dipping" else 0.0
    z, x = np.mgrid[:rows, :columns] / (rows - 1)
    velocity = random.uniform(1200, 4000) * np.exp(structure(kind, x, z, dip, random))
    top = random.uniform(0.2, 0.5)
    share = 1.0 * ((z > top) & (z < top + 0.35)) if rock == "by-depth" else np.ones_like(z)
    site = Site(step, velocity, share, epsilon, delta, tilt if rock == "tti" else 0.0)
    depths = step * np.arange(6, rows - 5, random.choice([3, 4, 5]))
    holes = [
        np.column_stack([np.full_like(depths, at), depths]) for at in (0, step * (columns - 1))
    ]
    exact = times(site, *holes)
    error = random.uniform(0.001, 0.006) * np.median(exact)
    ends = pairs(*(np.column_stack([hole[:, 0], 0 * depths, -depths]) for hole in holes))
    # Crews seldom pick the steepest rays.
    kept = abs(ends[:, 2] - ends[:, 5]) < np.tan(np.radians(random.uniform(45, 75))) * ends[:, 3]
    noisy = exact + random.normal(0, error, len(exact))
    write_picks(path, ends[kept], t=noisy[kept], err=np.full(kept.sum(), error))
    return site
