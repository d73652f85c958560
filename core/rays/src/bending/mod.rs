//! Ray bending: a polyline between fixed ends is moved, by Newton's method, until its time is least.
//! The Hessian of that time then gives the geometrical spreading, with no second ray.

mod medium;
pub mod spline;
mod system;

pub use medium::Medium;

use std::array::from_fn;
use system::{SHARES, System, across, dot, heading};
use tomoflow_geo::{Point, between, distance};
use tomoflow_numerics::interpolate::piecewise;

const MOST_STEPS: usize = 25;
/// Bending ends when a step promises less than this share of the time.
const TOLERANCE: f64 = 1e-13;
/// A leg has a segment for each cell that it crosses, within these limits. The count goes in steps,
/// so that a small change of the model seldom alters it.
const SEGMENTS: [usize; 2] = [64, 2048];
const SEGMENT_STEP: usize = 16;
/// The ground holds a ray if it turns it at a point by more than this, in radians.
const HELD: f64 = 1e-6;

/// A reflector under a line: its elevation at an x, and that curve's two derivatives.
pub type Mirror<'a> = &'a dyn Fn(f64) -> [f64; 3];

#[derive(Clone)]
pub struct Ray {
    /// From the source to the receiver.
    pub points: Vec<Point>,
    /// The index of the point at which it is reflected.
    pub turn: Option<usize>,
    pub time: f64,
    /// The distance at which a point source's wave has spread as far in uniform ground of the
    /// source's velocity. NaN past a caustic, and where the ground or the grid's floor holds the ray.
    pub spreading: f64,
}

/// Points along a path, evenly spaced in the grid's cells.
fn resampled(medium: &Medium, path: &[Point]) -> Vec<Point> {
    let (steps, mut cells) = (medium.grid().finest_steps(), 0.0);
    let mut places = vec![(0.0, 0.0)];
    for (pair, index) in path.windows(2).zip(1..) {
        cells += distance([0.0; 3], from_fn(|axis| (pair[1][axis] - pair[0][axis]) / steps[axis]));
        places.push((cells, f64::from(index)));
    }
    let count = (cells as usize + 1).next_multiple_of(SEGMENT_STEP).clamp(SEGMENTS[0], SEGMENTS[1]);
    let inner = (1..count).map(|point| {
        let place = piecewise(&places, cells * point as f64 / count as f64);
        let before = (place as usize).min(path.len() - 2);
        medium.confine(between(path[before], path[before + 1], place - before as f64))
    });
    [path[0]].into_iter().chain(inner).chain([path[path.len() - 1]]).collect()
}

impl Ray {
    /// The ray of least time near a path of at least one point.
    pub fn bent(medium: &Medium, path: &[Point]) -> Self {
        if path[0] == path[path.len() - 1] {
            return Self { points: vec![path[0]; 2], turn: None, time: 0.0, spreading: 0.0 };
        }
        Self::from_points(medium, resampled(medium, path), None)
    }

    /// The reflection near a path that touches the mirror at one of its inner points.
    pub fn reflected(medium: &Medium, path: &[Point], turn: usize, mirror: Mirror) -> Self {
        let (down, up) = (resampled(medium, &path[..=turn]), resampled(medium, &path[turn..]));
        Self::from_points(medium, [&down, &up[1..]].concat(), Some((down.len() - 1, mirror)))
    }

    /// This reflection from a mirror that has moved.
    pub fn moved(&self, medium: &Medium, mirror: Mirror) -> Self {
        Self::from_points(medium, self.points.clone(), self.turn.map(|turn| (turn, mirror)))
    }

    fn from_points(
        medium: &Medium,
        points: Vec<Point>,
        reflection: Option<(usize, Mirror)>,
    ) -> Self {
        let bending = Bending { medium, reflection };
        let mut points = bending.stepped(&points, &|_| [0.0; 3]);
        let (mut system, mut is_held) = bending.system(&points);
        for _ in 0..MOST_STEPS {
            let Some(steps) = system.step() else { break };
            let gain = |(point, step): (usize, &[f64; 2])| {
                let slopes = system.slopes(point);
                -0.5 * (slopes[0] * step[0] + slopes[1] * step[1])
            };
            if steps.iter().enumerate().map(gain).sum::<f64>() < TOLERANCE * system.time {
                break;
            }
            let lower = [1.0, 0.5, 0.2, 0.05, 0.01].into_iter().find_map(|length| {
                let shift = |point: usize| {
                    let ([one, other], step) = (system.directions[point], steps[point]);
                    from_fn(|axis| length * (step[0] * one[axis] + step[1] * other[axis]))
                };
                let tried = bending.stepped(&points, &shift);
                Some((bending.system(&tried), tried))
                    .filter(|((next, _), _)| next.time < system.time)
            });
            let Some(lower) = lower else { break };
            ((system, is_held), points) = lower;
        }
        let spreading = if is_held {
            f64::NAN
        } else {
            system.root_of_spreading() * medium.at(points[0]).value
        };
        Self { points, turn: reflection.map(|(turn, _)| turn), time: system.time, spreading }
    }

    /// Calls `visit(node, metres)` for the time's derivative with respect to each node's slowness.
    /// By Fermat's principle the ray's own change does not count.
    pub fn lengths(&self, medium: &Medium, visit: &mut dyn FnMut(usize, f64)) {
        for (pair, share) in
            self.points.windows(2).flat_map(|pair| SHARES.map(|share| (pair, share)))
        {
            let length = 0.5 * distance(pair[0], pair[1]);
            medium.sensitivities(between(pair[0], pair[1], share), &mut |node, weight| {
                visit(node, length * weight)
            });
        }
    }

    /// The point of reflection, and the angle of incidence there in radians.
    pub fn incidence(&self) -> Option<(Point, f64)> {
        let [before, point, after] = *self.points[self.turn? - 1..].first_chunk()?;
        let (one, other) = (heading(point, before), heading(point, after));
        Some((point, (0.5 * distance(one, other)).asin()))
    }
}

struct Bending<'a> {
    medium: &'a Medium,
    reflection: Option<(usize, Mirror<'a>)>,
}

impl Bending<'_> {
    fn mirror_at(&self, point: usize) -> Option<Mirror<'_>> {
        self.reflection.filter(|(turn, _)| *turn == point).map(|(_, mirror)| mirror)
    }

    /// The points with the inner ones shifted, but kept in the ground and on the mirror.
    fn stepped(&self, points: &[Point], shift: &dyn Fn(usize) -> Point) -> Vec<Point> {
        let (mut moved, last) = (points.to_vec(), points.len() - 1);
        let shifted =
            |point: usize| -> Point { from_fn(|axis| points[point][axis] + shift(point)[axis]) };
        (1..last).for_each(|point| moved[point] = shifted(point));
        if let Some((turn, mirror)) = self.reflection {
            moved[turn][2] = mirror(moved[turn][0])[0];
            // Each leg stretches evenly, or the reflection point would overtake its neighbours.
            let by: Point = from_fn(|axis| moved[turn][axis] - points[turn][axis]);
            for point in (1..last).filter(|&point| point != turn) {
                let end = if point < turn { 0 } else { last };
                let along = heading(points[point - 1], points[point + 1]);
                let slide = dot(by, along) * point.abs_diff(end) as f64 / turn.abs_diff(end) as f64;
                moved[point] = from_fn(|axis| moved[point][axis] + slide * along[axis]);
            }
        }
        for point in (1..last).filter(|&point| self.mirror_at(point).is_none()) {
            moved[point] = self.medium.confine(moved[point]);
        }
        moved
    }

    /// Also says whether the ground or the floor holds a point.
    fn system(&self, points: &[Point]) -> (System, bool) {
        let last = points.len() - 1;
        let directions = |point: usize| match self.mirror_at(point) {
            Some(mirror) => [[1.0, 0.0, mirror(points[point][0])[1]], [0.0, 1.0, 0.0]],
            None => across(heading(points[point.saturating_sub(1)], points[(point + 1).min(last)])),
        };
        let (mut system, mut is_held) =
            (System::new(self.medium, points, (0..=last).map(directions).collect()), false);
        let least = HELD * system.time
            / points.windows(2).map(|pair| distance(pair[0], pair[1])).sum::<f64>();
        for (point, &place) in points.iter().enumerate().take(last).skip(1) {
            if let Some(mirror) = self.mirror_at(point) {
                system.diagonal[point][0][0] += system.gradients[point][2] * mirror(place[0])[2];
                continue;
            }
            let ([floor, ceiling], upward) =
                (self.medium.limits(place), system.directions[point][0]);
            let (slope, touch) = (dot(upward, system.gradients[point]), 1e-9 * (ceiling - floor));
            if place[2] >= ceiling - touch && slope < -least
                || place[2] <= floor + touch && slope > least
            {
                system.diagonal[point][0][0] = 1e15 * system.diagonal[point][0][0].abs();
                is_held = true;
            }
        }
        (system, is_held)
    }
}
