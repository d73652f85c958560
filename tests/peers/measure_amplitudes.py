"""Measures what amplitudes add to `reflection`, on random reflectors under uniform ground.

    pip install numpy
    cargo build --release
    python tests/peers/measure_amplitudes.py [--seeds 10 15] [NAME=VALUE]...

Times are by Fermat's principle on the exact curve, and amplitudes by the closed form for a curved
mirror, with noise of 4 ms and 3 %. The velocity under the reflector changes along the line.
"""

import tempfile
from pathlib import Path

import numpy as np
from compare_support import Array, parser, rms, run

DEPTH, LENGTH, VELOCITY = 1000.0, 4000.0, 2000.0


class Scene:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.waves = np.pi * np.arange(1, 13) / LENGTH
        self.heights = self.random.normal(size=12) * 40 / np.arange(1, 13) ** 1.5
        self.contrast, self.phase = self.random.choice([-300, 300, 600]), self.random.uniform(0, 6)

    def reflector(self, x: Array, order: int = 0) -> Array:
        """The elevation, or a derivative of it."""
        waves = np.cos(np.outer(x, self.waves) + order * np.pi / 2) * self.waves**order
        return np.asarray(waves @ self.heights - DEPTH * (order == 0))

    def below(self, x: Array) -> Array:
        return np.asarray(VELOCITY + self.contrast * (1 + 0.2 * np.sin(x / 700 + self.phase)))

    def write_picks(self, path: Path) -> None:
        stations = np.linspace(0, LENGTH, 41)
        source, receiver = np.array(
            [(s, r) for s in stations[::2] for r in stations if 0 < abs(s - r) <= DEPTH]
        ).T
        places = np.arange(-500, LENGTH + 500, 0.25)
        curve = self.reflector(places)
        x = np.array(
            [
                places[np.argmin(np.hypot(places - s, curve) + np.hypot(places - r, curve))]
                for s, r in zip(source, receiver, strict=True)
            ]
        )
        z, slope = self.reflector(x), self.reflector(x, 1)
        down, up = np.hypot(x - source, z), np.hypot(x - receiver, z)
        cosine = np.cos(0.5 * (np.arctan2(source - x, -z) - np.arctan2(receiver - x, -z)))
        crest = -self.reflector(x, 2) / (1 + slope**2) ** 1.5
        spreading = np.sqrt((down + up) * (down + up + 2 * crest * down * up / cosine))
        ratio = self.below(x) / VELOCITY
        onward = np.sqrt(1 - ratio**2 * (1 - cosine**2))
        amplitude = (ratio * cosine - onward) / (ratio * cosine + onward) / spreading
        amplitude *= np.exp(self.random.normal(0, 0.03, len(x)))
        times = (down + up) / VELOCITY + self.random.normal(0, 0.004, len(x))
        table = np.column_stack(
            [source, 0 * x, receiver, 0 * x, 0 * x + 1, times, 0 * x + 0.004, amplitude]
        )
        np.savetxt(
            path, table, "%.8g", ",", header="sx,sz,rx,rz,phase,t,err,amplitude", comments=""
        )


def inner(path: Path, name: str) -> tuple[Array, Array]:
    table = np.genfromtxt(path, delimiter=",", names=True)
    table = table[np.abs(table["x"] / LENGTH - 0.5) < 0.4]
    return table["x"], table[name]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, nargs=2, default=[10, 15])
    options.add_argument("settings", nargs="*")
    arguments = options.parse_args()
    joint = ["amplitudes=true", "amplitude_error=0.03"]
    runs = {"times": [], "amplitudes": [*joint, "source_strength=1"], "source unknown": joint}
    errors: dict[str, list[list[float]]] = {name: [] for name in runs}
    print(
        "Each run: the RMS error of the relief about its mean (m), and of the velocity below (m/s)"
    )
    for seed in range(arguments.seeds[0], arguments.seeds[1] + 1):
        with tempfile.TemporaryDirectory() as temporary:
            folder, scene = Path(temporary), Scene(seed)
            scene.write_picks(folder / "picks.csv")
            for name, settings in runs.items():
                out = run(
                    arguments.binary,
                    "reflection",
                    folder,
                    ["picks=picks.csv", *settings, *arguments.settings],
                    threads=1,
                ).out
                x, z = inner(out / "reflectors.csv", "z")
                relief, below = float(np.std(z - scene.reflector(x))), np.nan
                if settings:
                    x, velocity = inner(out / "contrasts.csv", "velocity_below")
                    below = rms(velocity - scene.below(x))
                errors[name].append([relief, below])
            print(
                seed,
                *(f"{name}: {np.round(own[-1], 2)}" for name, own in errors.items()),
                sep=" | ",
                flush=True,
            )
    print(
        "mean", *(f"{name}: {np.mean(own, 0).round(2)}" for name, own in errors.items()), sep=" | "
    )


if __name__ == "__main__":
    main()
