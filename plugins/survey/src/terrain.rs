//! The ground under an areal survey: a lattice of elevations through scattered points.

use tomoflow_geo::{Knots, Point, Surface, Survey, even_steps, stats};
use tomoflow_sdk::host;

const MOST_KNOTS_A_SIDE: f64 = 256.0;
/// Each knot is fitted to the points in the buckets round it, and to this many from all over.
const FAR_POINTS: usize = 200;
const POINTS_PER_BUCKET: usize = 6;

/// A smooth surface through the points, over the survey's area. It gives a plane back exactly.
pub fn through(points: &[Point], survey: &Survey) -> Surface {
    let (lowest, highest) = stats::range(points.iter().map(|point| point[2]));
    if lowest == highest {
        return Surface::flat(lowest);
    }
    let (stations, step) = (survey.stations(), survey.station_spacing() / 2.0);
    let [x, y] = [0, 1].map(|axis| {
        let (first, last) = stats::range(stations.iter().map(|station| station[axis]));
        let cells = ((last - first) / step).round().clamp(1.0, MOST_KNOTS_A_SIDE);
        even_steps(first, (last - first).max(step) / cells, cells as usize + 1)
    });
    let buckets = Buckets::new(points);
    let far: Vec<Point> =
        points.iter().step_by(points.len().div_ceil(FAR_POINTS)).copied().collect();
    let rows = host::parallel_map(y.len(), |row| {
        let elevation = |&x: &f64| {
            let near = buckets.near([x, y[row]]).chain(&far);
            local_plane(near, [x, y[row]], 1e-3 * step).clamp(lowest, highest)
        };
        x.iter().map(elevation).collect::<Vec<_>>()
    });
    Surface { x: x.into(), y: y.into(), z: rows.concat().into() }
}

/// The height, at a place, of the plane that best fits the points, each weighted by 1 / distance⁴.
fn local_plane<'a>(
    points: impl Iterator<Item = &'a Point> + Clone,
    place: [f64; 2],
    blur: f64,
) -> f64 {
    let weighted = points.map(|&[x, y, z]| {
        let (x, y) = (x - place[0], y - place[1]);
        ((x * x + y * y + blur * blur).powi(-2), [x, y, z])
    });
    let (mut total, mut mean, mut moments) = (0.0, [0.0; 3], [[0.0; 3]; 2]);
    for (weight, point) in weighted.clone() {
        total += weight;
        mean = std::array::from_fn(|axis| mean[axis] + weight / total * (point[axis] - mean[axis]));
    }
    for (weight, point) in weighted {
        for (axis, row) in moments.iter_mut().enumerate() {
            let lever = weight * (point[axis] - mean[axis]);
            *row = std::array::from_fn(|other| row[other] + lever * (point[other] - mean[other]));
        }
    }
    // Points on one line say nothing of the slope across it, which then comes out level.
    let [[xx, xy, xz], [_, yy, yz]] = moments;
    let ridge = 1e-6 * (xx + yy);
    let (xx, yy) = (xx + ridge, yy + ridge);
    let slopes = [xz * yy - yz * xy, yz * xx - xz * xy].map(|slope| slope / (xx * yy - xy * xy));
    let rise = slopes[0] * mean[0] + slopes[1] * mean[1];
    if rise.is_finite() { mean[2] - rise } else { mean[2] }
}

/// Points sorted into squares, to find those near a place.
struct Buckets {
    corner: [f64; 2],
    side: f64,
    counts: [usize; 2],
    points: Vec<Vec<Point>>,
}

impl Buckets {
    fn new(points: &[Point]) -> Self {
        let ranges = [0, 1].map(|axis| stats::range(points.iter().map(|point| point[axis])));
        let [width, breadth] = ranges.map(|(low, high)| high - low);
        let wanted = points.len().div_ceil(POINTS_PER_BUCKET) as f64;
        let side = (width * breadth / wanted).sqrt().max(width.max(breadth) / wanted).max(1e-9);
        let counts = [width, breadth].map(|extent| (extent / side) as usize + 1);
        let empty = vec![Vec::new(); counts[0] * counts[1]];
        let mut buckets = Self { corner: ranges.map(|(low, _)| low), side, counts, points: empty };
        for &point in points {
            let [column, row] = buckets.locate([point[0], point[1]]);
            buckets.points[row * counts[0] + column].push(point);
        }
        buckets
    }

    fn locate(&self, place: [f64; 2]) -> [usize; 2] {
        [0, 1].map(|axis| {
            (((place[axis] - self.corner[axis]) / self.side) as usize).min(self.counts[axis] - 1)
        })
    }

    fn near(&self, place: [f64; 2]) -> impl Iterator<Item = &Point> + Clone {
        let [columns, rows] = [0, 1].map(|axis| {
            let middle = self.locate(place)[axis];
            middle.saturating_sub(2)..(middle + 3).min(self.counts[axis])
        });
        rows.flat_map(move |row| &self.points[row * self.counts[0]..][columns.clone()]).flatten()
    }
}

/// The surface, with the knots round each station that stands above it lifted to meet it.
pub fn raised(ground: &Surface, stations: &[Point], survey: &Survey) -> Surface {
    let excess = |&[x, y, z]: &Point| z - ground.elevation(x, y);
    let above: Vec<&Point> = stations.iter().filter(|station| excess(station) > 0.0).collect();
    if above.is_empty() {
        return ground.clone();
    }
    if ground.z.len() == 1 {
        let on_ground = stations.iter().map(|&[x, y, z]| [x, y, z.max(ground.z[0])]);
        return raised(&through(&on_ground.collect::<Vec<_>>(), survey), stations, survey);
    }
    let (knots, mut lifts) =
        ([Knots::new(&ground.x), Knots::new(&ground.y)], vec![0.0; ground.z.len()]);
    for station in above {
        let first = knots[1].locate(station[1]).0 * ground.x.len() + knots[0].locate(station[0]).0;
        for knot in [first, first + 1, first + ground.x.len(), first + ground.x.len() + 1] {
            lifts[knot] = excess(station).max(lifts[knot]);
        }
    }
    Surface { z: ground.z.iter().zip(lifts).map(|(z, lift)| z + lift).collect(), ..ground.clone() }
}
