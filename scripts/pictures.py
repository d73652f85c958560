"""Redraws docs/images: a figure of each shipped flow's example, and those of the tutorial.

    pip install pillow resvg-py
    cargo build --release
    python scripts/pictures.py [NAME]...

It needs the font Arial or Liberation Sans, and for `field-line` (the tutorial) the field data.
Each figure is stored as a PNG of 256 colours, which is a fraction of the size of its SVG.
"""

import argparse
import csv
import io
import itertools
import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

import resvg_py
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("TOMOFLOW_TEST_DATA", ROOT.parent / "shared/data"))

# Each flow, and the figure that shows it best.
FLOWS = {
    "anomaly": "velocity",
    "crosshole": "velocity",
    "downhole": "velocity",
    "first-breaks": "gather-5",
    "impedance": "impedance",
    "migration-velocity": "gathers-after",
    "papers/clapp-1": "velocity",
    "papers/clapp-2": "velocity",
    "papers/gray": "layers",
    "papers/velis-1": "velocity",
    "papers/velis-2": "velocity",
    "papers/velis-3": "velocity",
    "papers/williamson": "velocity",
    "records-to-model": "velocity",
    "reflection": "velocity",
    "reflectivity": "reflectivity",
    "refraction": "velocity",
    "rms-velocity": "semblance",
    "shot-records": "gather-1",
    "single-reflector": "layers",
    "tau-steering": "velocity",
    "layers": "section",
    "joint": "second-joint",
    "time-lapse": "change-2",
    "time-terms": "section",
    "traces": "gather-7",
    "traveltimes": "rays",
    "tutorial": "velocity",
    "wave-migration": "image",
    "waveform": "velocity",
    "wavelet": "tie",
}
# Each picture of the tutorial: the folder that one of its commands writes, and a figure in it.
TUTORIAL = {
    "tutorial-first": "first/figures/velocity",
    "tutorial-residuals": "first/figures/residuals-map",
    "tutorial-section": "section/figures/velocity",
    "tutorial-checkerboard": "appraised/figures/checkerboard-recovered",
    "tutorial-uncertainty": "appraised/figures/uncertainty-percent",
    "tutorial-blocky": "blocky/figures/velocity",
}


def save(figure: Path, name: str) -> None:
    drawn = Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_path=f"{figure}.svg"))))
    path = ROOT / f"docs/images/{name}.png"
    path.parent.mkdir(exist_ok=True)
    drawn.convert("RGB").quantize(256).save(path, optimize=True)


def follow_tutorial(binary: Path, folder: Path) -> None:
    """Saves the tutorial's flow and runs its commands, as they are printed there."""
    page = (ROOT / "docs/tutorial.md").read_text()
    (folder / "TL3.txt").symlink_to(DATA.resolve() / "drycreek/TL3.txt")
    (folder / "check.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0])
    for block in re.findall(r"```sh\n(tomoflow .*?)```", page, re.DOTALL):
        script = f'tomoflow() {{ "$0" "$@"; }}\n{block}'
        subprocess.run(["sh", "-ec", script, binary], cwd=folder, check=True)


def table_row(out: Path) -> str:
    """The tutorial's row for a run: its fit, its depths to 2,000 m/s, and its fast patch."""
    with (out / "velocity.csv").open() as file:
        nodes = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    cells = [out.name, f"{1e3 * json.loads((out / 'summary.json').read_text())['rms']:.2f}"]
    for x in (30, 100, 162, 215):
        nearest = min((abs(node["x"] - x), node["x"]) for node in nodes)[1]
        column = sorted((-node["z"], node["velocity"]) for node in nodes if node["x"] == nearest)
        (top, slow), (base, fast) = next(p for p in itertools.pairwise(column) if p[1][1] > 2000)
        cells.append(f"{top + (base - top) * (2000 - slow) / (fast - slow) - column[0][0]:.1f} m")
    patch = (node["velocity"] for node in nodes if 10 < node["x"] < 35 and node["coverage"] > 0)
    return "| " + " | ".join([*cells, f"{round(max(patch), -2):,.0f} m/s"]) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/tomoflow")
    parser.add_argument("names", nargs="*", help="flows, or `field-line`; all by default")
    arguments = parser.parse_args()
    binary, known = arguments.binary.resolve(), [*FLOWS, "field-line"]
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no picture is called {min(unknown)}; choose from {', '.join(known)}")
    for name in arguments.names or known:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            if name == "field-line":
                follow_tutorial(binary, folder)
                for picture, figure in TUTORIAL.items():
                    save(folder / figure, picture)
                for run in ("section", "blocky", "smooth"):
                    print(table_row(folder / run))
            else:
                subprocess.run([binary, "run", name, "--quiet", "--out", folder], check=True)
                save(folder / "figures" / FLOWS[name], name)


if __name__ == "__main__":
    main()
