"""Makes random surveys with eikonalfm, clean and faulty, and counts what `check.survey` says.

    pip install numpy eikonalfm
    cargo build --release
    python tests/peers/check_surveys.py [--surveys 20] [--seed 0] [--clean] [--keep FOLDER]

Nothing is inverted. The exit status is 1 if a clean survey draws a doubt.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import eikonalfm
import numpy as np
from compare_support import Array, parser
from numpy.random import Generator

COLUMNS = "sx,sy,sz,rx,ry,rz,t"
SX, SY, SZ, RX, RY, RZ, T = range(7)
Node = tuple[Any, ...]


def ground(rng: Generator, shape: Node, step: float, burial: Array, top: float) -> Array:
    """Two to four layers with wavy interfaces and gradients. One in six has a fast crust."""
    x = np.indices(shape)[0] / shape[0]
    velocity, base, speed = np.zeros(shape), np.full(shape, -np.inf), top
    depth = step * rng.uniform(1, 12)
    for _ in range(rng.integers(2, 5)):
        wave = 1 + rng.uniform(0, 0.6) * np.sin(rng.uniform(2, 12) * x + rng.uniform(0, 6))
        layer = speed * (1 + rng.uniform(0, 0.5) * np.clip(burial / depth, 0, 1)) * wave**0.3
        velocity = np.where(burial >= base, np.minimum(layer, 6500), velocity)
        base, depth, speed = (
            depth * wave,
            depth * rng.uniform(1.5, 3),
            speed * rng.uniform(1.3, 3.5),
        )
    if rng.random() < 1 / 6:
        velocity = np.where(
            (burial < 6 * step) & (x > 0.4) & (x < 0.8), min(5 * top, 4000), velocity
        )
    return np.where(burial < -step, top / 5, velocity)


def times(
    velocity: Array, step: float, sources: Sequence[Node], receivers: Sequence[Node]
) -> Array:
    """A row for each pair. Sensors are nodes (x, depth) or (x, y, depth)."""

    def place(node: Node) -> list[float]:
        return [node[0] * step, node[1] * step * (len(node) == 3), -node[-1] * step]

    rows, steps = [], (step,) * velocity.ndim
    for source in sources:
        field = eikonalfm.factored_fast_marching(velocity, source, steps, 2)
        field *= eikonalfm.distance(velocity.shape, steps, source, indexing="ij")
        rows += [[*place(source), *place(receiver), field[receiver]] for receiver in receivers]
    return np.array(rows)


def line(rng: Generator, cliff: bool = False) -> Array:
    """12 to 72 geophones 0.5 to 200 m apart; shots on or between them, buried or off the ends."""
    count, step = rng.choice([12, 24, 48, 72]), rng.choice([0.5, 1, 2, 5, 10, 50, 200]) / 4
    shape = (4 * count + 40, 2 * count + 20)
    hills = np.sin(np.arange(shape[0]) / shape[0] * rng.uniform(1, 8) + rng.uniform(0, 6))
    surface = np.round((hills - hills.min()) * rng.choice([0, 0.1, 0.3]) * count).astype(int)
    datum = surface
    if cliff:  # 1 to 4 spacings high. The beds follow the ground, or are cut by the cliff.
        drop = rng.integers(4, 17) * (np.arange(shape[0]) > rng.integers(28, shape[0] - 32))
        surface, datum = surface + drop, surface + drop * rng.choice([0, 0.5, 1])
    top = np.exp(rng.uniform(np.log(60 if step < 1 else 250 if step < 5 else 1200), np.log(2500)))
    velocity = ground(rng, shape, step, (np.arange(shape[1]) - datum[:, None]) * step, top)
    velocity[np.arange(shape[1]) < surface[:, None] - 1] = top / 5
    inner = (
        20
        + 4 * np.linspace(0, count - 1, rng.integers(3, 10)).round().astype(int)
        + rng.choice([0, 2])
    )
    shots, sunk = (
        [*inner, *([2, shape[0] - 2] if rng.random() < 0.5 else [])],
        rng.choice([0, 0, 0, 2]),
    )
    receivers = [(x, surface[x]) for x in 20 + 4 * np.arange(count)]
    picks = times(velocity, step, [(x, surface[x] + sunk) for x in shots], receivers)
    picks[:, [SZ, RZ]] += rng.choice([0, 850])
    return picks


def patch(rng: Generator) -> Array:
    step, shape = rng.choice([1, 5]), (37, 29, 20)
    velocity = ground(rng, shape, step, np.indices(shape)[2] * step, rng.uniform(300, 1500))
    receivers = [(x, y, 0) for x in range(2, 36, 3) for y in range(2, 28, 6)]
    picks = times(
        velocity, step, [(rng.integers(37), rng.integers(29), 0) for _ in range(8)], receivers
    )
    return np.asarray(picks + np.array([5e5, 5.4e6, 120, 5e5, 5.4e6, 120, 0]))


def holes(rng: Generator, from_surface: bool = False) -> Array:
    step, shape = rng.choice([0.25, 0.5, 2]), (int(rng.integers(16, 60)), 84)
    velocity = ground(rng, shape, 3 * step, np.indices(shape)[1] * step, rng.uniform(400, 2500))
    depths = range(4, 84, 4)
    sources = (
        [(x, 0) for x in range(0, shape[0] - 3, 8)] if from_surface else [(0, z) for z in depths]
    )
    return times(velocity, step, sources, [(shape[0] - 1, z) for z in depths])


def rescaled(picks: Array, length: float, velocity: float) -> Array:
    """The survey with this longest path and this usual velocity."""
    picks[:, :T] *= length / offsets(picks).max()
    picks[:, T] *= np.median(offsets(picks) / picks[:, T]) / velocity
    return picks


def offsets(picks: Array) -> Array:
    return np.asarray(np.linalg.norm(picks[:, :3] - picks[:, 3:6], axis=1))


KINDS: dict[str, Callable[[Generator], Array]] = {
    "line": line,
    "3-D": patch,
    "crosshole": holes,
    "surface to hole": lambda rng: holes(rng, from_surface=True),
    "radar": lambda rng: rescaled(holes(rng), 12, rng.uniform(6e7, 1.4e8)),
    "ultrasonic": lambda rng: rescaled(holes(rng), 0.4, rng.uniform(2000, 5500)),
    "cliff": lambda rng: line(rng, cliff=True),
}


def faults(kind: str, picks: Array) -> Iterator[tuple[str, Array, float | None]]:
    """Each fault's name, its picks, and the shift that mends it."""

    def changed(columns: int | slice | list[int], values: Array) -> Array:
        copy = picks.copy()
        copy[:, columns] = values
        return copy

    usual = float(np.median(picks[:, T]))
    for share in (0.3, 1, 5, -0.3):
        yield (
            f"times {share:+} of the median",
            changed(T, picks[:, T] + share * usual),
            -share * usual,
        )
    if kind in ("line", "3-D"):
        yield "lengths 100 times too large", changed(slice(T), 100 * picks[:, :T]), None
        yield (
            "one receiver far off",
            changed(RX, picks[:, RX] - 1e5 * (picks[:, RX] == picks[3, RX])),
            None,
        )
    if kind == "line":
        first, last = picks[:, RX].min(), picks[:, RX].max()
        yield "spread reversed", changed(RX, first + last - picks[:, RX]), None
        yield "shots' x never updated", changed(SX, first + 0.1 * (picks[:, SX] - first)), None
        places = np.unique(picks[:, RX])
        at, spacing = places[len(places) // 3], places[1] - places[0]
        raised = picks[:, RZ] + 5 * spacing * (picks[:, RX] == at)
        yield "one elevation 5 spacings off", changed(RZ, raised), None
        raised = picks[:, [SZ, RZ]] + 3 * spacing * (picks[:, [SX, RX]] > at)
        yield "a step of 3 spacings", changed([SZ, RZ], raised), None
    if kind in ("crosshole", "surface to hole", "radar"):
        yield "depths as z", changed([SZ, RZ], -picks[:, [SZ, RZ]]), None


def doubt(binary: Path, folder: Path, name: str, picks: Array) -> str:
    path = folder / (re.sub(r"[^\w.+-]+", "_", name) + ".csv")
    np.savetxt(path, picks, "%.12g", ",", header=COLUMNS, comments="")
    (folder / "flow.yaml").write_text(
        f"flow: 1\nnodes:\n  picks: {{use: io.picks, path: {path.name}}}\n"
        "  survey: {use: survey.geometry, picks: picks}\n"
        "  check: {use: check.survey, survey: survey}\n"
    )
    command: list[str | Path] = [
        binary,
        "run",
        folder / "flow.yaml",
        "--no-cache",
        "--out",
        folder / "out",
    ]
    said = subprocess.run(command, capture_output=True, text=True)
    found = re.search("doubtful .*", said.stderr)
    return found[0] if found else "refused" if said.returncode else ""


def main() -> bool:
    flags = parser(__doc__)
    flags.add_argument("--surveys", type=int, default=20, help="of each kind")
    flags.add_argument("--seed", type=int, default=0)
    flags.add_argument("--clean", action="store_true", help="make no faults")
    flags.add_argument("--keep", type=Path, help="a folder for the pick tables")
    options = flags.parse_args()
    said: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    misses: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        for number, (kind, make) in enumerate(KINDS.items()):
            for seed in range(options.seed, options.seed + options.surveys):
                rng = np.random.default_rng([number, seed])
                picks = make(rng)
                picks = picks[(picks[:, T] > 0) | (rng.random() < 0.5)]
                usual = float(np.median(picks[:, T]))
                picks[:, T] += rng.uniform(0, 0.02) * usual * rng.standard_normal(len(picks))
                wrong = rng.random(len(picks)) < rng.choice([0, 0.03])
                picks[wrong, T] *= rng.uniform(0.5, 2, wrong.sum())
                for fault, faulty, shift in [
                    ("clean", picks, None),
                    *([] if options.clean else faults(kind, picks)),
                ]:
                    text = doubt(options.binary, folder, f"{kind} {seed} {fault}", faulty)
                    said[kind, fault][text.split(":")[0] or "nothing"] += 1
                    if text and fault == "clean":
                        print(f"{kind} {seed}: {text}")
                    if shift and (advised := re.search("time_shift=([^`]+)", text)):
                        misses[kind, fault].append(abs(float(advised[1]) - shift) / usual)
    for case, counts in said.items():
        print(f"{case[0]}, {case[1]}: {dict(counts.most_common())}")
        if miss := misses[case]:
            usual, most = float(np.median(miss)), max(miss)
            print(f"  the advice is off by {usual:.1%} of the median time, at most {most:.1%}")
    return any(set(counts) != {"nothing"} for case, counts in said.items() if case[1] == "clean")


if __name__ == "__main__":
    sys.exit(main())
