"""Sites whose first arrivals come from eikonalfm, for the measures of `time-lapse` and `joint`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import eikonalfm
import numpy as np
from compare_support import Array, pairs
from numpy.typing import NDArray

# Rows with named columns.
Table = NDArray[Any]
# Of x, y and the depth under the ground.
Field = Callable[[Array, Array, Array], Array]


def level(x: Array) -> Array:
    return 0 * x


@dataclass
class Layout:
    """Stations as x, y and depth, which are moved to the nearest node of the solver's grid."""

    sources: Array
    receivers: Array
    size: tuple[float, float, float]
    step: float
    # The ground's elevation by x; at most 0.
    ground: Callable[[Array], Array] = level

    def nodes(self, stations: Array) -> Array:
        lowered = stations - np.outer(self.ground(stations[:, 0]), [0, 0, 1])
        return np.asarray(np.ceil(lowered / self.step - 1e-6))

    def ends(self) -> Array:
        return pairs(
            *(self.nodes(of) * self.step * [1, 1, -1] for of in (self.sources, self.receivers))
        )

    def times(self, velocity: Field) -> Array:
        axes = [np.arange(0, side + self.step / 2, self.step) for side in self.size]
        x, y, down = np.meshgrid(*axes, indexing="ij")
        depth = down + self.ground(x)
        grid = velocity(x, y, np.maximum(depth, 0)) * np.where(depth < -1e-6, 0.5, 1)
        kept = [0, 1, 2] if self.size[1] else [0, 2]
        grid, steps, times = grid.squeeze(), (self.step,) * len(kept), []
        receivers = tuple(self.nodes(self.receivers)[:, kept].astype(int).T)
        for node in self.nodes(self.sources)[:, kept].astype(int):
            factor = eikonalfm.factored_fast_marching(grid, tuple(node), steps, 2)
            lengths = eikonalfm.distance(grid.shape, steps, tuple(node), indexing="ij")
            times.append((factor * lengths)[receivers])
        return np.concatenate(times)

    def places(self, table: Table) -> tuple[Array, Array, Array]:
        """The x, y and depth of a result's rows."""
        return table["x"], table["y"], np.maximum(self.ground(table["x"]) - table["z"], 0)


def hole(x: float, top: float, base: float, spacing: float, y: float = 0) -> Array:
    return np.array([[x, y, depth] for depth in np.arange(top, base + 1e-6, spacing)])


def spread(first: float, last: float, spacing: float) -> Array:
    return np.array([[x, 0, 0] for x in np.arange(first, last + 1e-6, spacing)])


def blob(size: float, at: tuple[float, float], radii: tuple[float, float]) -> Field:
    """A Gaussian in x and depth, with these standard deviations."""
    return lambda x, _, d: (
        size * np.exp(-(((x - at[0]) / radii[0]) ** 2 + ((d - at[1]) / radii[1]) ** 2) / 2)
    )


def box(size: float, at: tuple[float, float], halves: tuple[float, float]) -> Field:
    return lambda x, _, d: np.asarray(
        size * ((abs(x - at[0]) < halves[0]) & (abs(d - at[1]) < halves[1]))
    )


def read(path: Path) -> Table:
    return np.genfromtxt(path, delimiter=",", names=True)
