"""Reads our Surfer grid, DXF drawings and .sgt file with GDAL, ezdxf and pyGIMLi.

    pip install ezdxf matplotlib pygimli rasterio
    cargo build --release
    python tests/peers/compare_drawings.py [--picture docs/images/drawings.png]

The survey is a hillside line in feet that runs obliquely over the map. The exit status is 1 if a
file lies in the wrong place or holds the wrong velocities.
"""

import sys
import tempfile
from pathlib import Path

import ezdxf
import numpy as np
import rasterio
from compare_support import Array, gradient_times, pairs, parser, run, write_picks
from ezdxf.addons.drawing import matplotlib as drawing
from pygimli.physics import traveltime

FOOT = 0.3048
ORIGIN = np.array([1_640_000.0, 750_000.0, 900.0])
# Per foot on the map, and the slope's downward normal.
ALONG = np.array([0.6, -0.8, 0.2])
DOWN = np.array([0.12, -0.16, -1.0]) / np.hypot(1.0, 0.2)
# In ft/s: at the ground, per foot under it, and on the contour.
VELOCITY, GRADIENT, LEVEL = 1500.0, 60.0, 3000.0


def contour(path: Path) -> Array:
    document = ezdxf.readfile(path)
    if document.audit().has_errors or document.units != ezdxf.units.FT:
        sys.exit(f"{path.name} is faulty, or not in feet")
    lines = document.modelspace().query(f'POLYLINE[layer=="V_{LEVEL:.0f}"]')
    return np.array([point for line in lines for point in line.points()])


def main() -> int:
    options = parser(__doc__)
    options.add_argument("--picture", type=Path, help="draws the example's contours.dxf here")
    arguments = options.parse_args()
    stations = np.arange(0.0, 301.0, 10.0)[:, None] * ALONG
    ends = pairs(stations[::3], stations)
    times = gradient_times(ends, VELOCITY, GRADIENT * DOWN)
    ends, times = ends[times > 0] + np.tile(ORIGIN, 2), times[times > 0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_picks(folder / "line.csv", ends, t=times)
        settings = ["picks=line.csv", "length_unit=ft", "drawing_unit=ft", f"contours={LEVEL}"]
        out = run(arguments.binary, "refraction", folder, [*settings, "grd=true", "sgt=true"]).out
        section, on_map = contour(out / "contours.dxf"), contour(out / "contours-3d.dxf") - ORIGIN
        with rasterio.open(out / "velocity.grd") as grid:
            gridded = np.array(list(grid.sample(section[:, :2])))
        picks = traveltime.load(str(out / "picks.sgt"))
        receivers = np.array(picks.sensors())[np.array(picks["g"], int)] / FOOT
        if arguments.picture:
            out = run(arguments.binary, "refraction", folder, ["contours=auto"]).out
            layout = ezdxf.readfile(out / "contours.dxf").modelspace()
            drawing.qsave(layout, arguments.picture, bg="#FFFFFF", dpi=100, size_inches=(9, 0))
    checks = {
        "contour off the line, ft": (on_map[:, :2] @ [0.8, 0.6], 0.001),
        "section against map, ft": (section[:, 0] - on_map[:, :2] @ ALONG[:2], 0.001),
        "contour against its true depth, ft": (on_map @ DOWN - (LEVEL - VELOCITY) / GRADIENT, 2.5),
        "grid's nearest node against contour, %": (100 * (gridded / LEVEL - 1), 3.0),
        "pyGIMLi's receivers, ft": (receivers - ends[:, 3:], 0.001),
    }
    for label, (errors, limit) in checks.items():
        print(f"{label}: at most {np.abs(errors).max():.4f} (limit {limit})")
    return int(any(np.abs(errors).max() > limit for errors, limit in checks.values()))


if __name__ == "__main__":
    sys.exit(main())
