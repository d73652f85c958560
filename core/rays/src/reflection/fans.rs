//! One-way waves as fans of rays (Williamson). A fan is filled in until its rays land close together
//! on each reflector, and cubic splines in x then give the time and the take-off angle between them.

use super::fermat::{Mirror, OneWay};
use super::shooting::{Front, Shooter};
use std::f64::consts::PI;
use std::ops::ControlFlow;
use tomoflow_geo::{Point, between, stats};
use tomoflow_sdk::host;

/// The rays of a fan before it is filled in. They go all round, as a ray may start upwards.
const FIRST_RAYS: usize = 96;
/// How often the angle between two rays may be halved. A gap that is left is a shadow.
const MOST_HALVINGS: u32 = 9;
/// The widest gap that a spline bridges, in a ray's steps.
const WIDEST_GAP: f64 = 3.0;

/// Where a ray first meets a reflector from above.
#[derive(Clone, Copy)]
struct Landing {
    x: f64,
    time: f64,
    /// dt/dx along the reflector.
    slope: f64,
}

/// A ray's take-off angle, and its landing on each reflector.
struct Ray {
    angle: f64,
    landings: Vec<Option<Landing>>,
}

/// The piece of the splines between two neighbouring rays.
struct Span {
    angles: [f64; 2],
    ends: [Landing; 2],
}

impl Span {
    /// The time and the take-off angle at x. The time is Hermite's cubic, as its slopes are known.
    fn at(&self, x: f64) -> Option<(f64, f64)> {
        let ([from, to], [first, second]) = (self.ends, self.angles);
        let (width, t) = (to.x - from.x, (x - from.x) / (to.x - from.x));
        let bow = width * t * (1.0 - t) * ((1.0 - t) * from.slope - t * to.slope);
        let time = from.time + t * t * (3.0 - 2.0 * t) * (to.time - from.time) + bow;
        (0.0..=1.0).contains(&t).then_some((time, first + t * (second - first)))
    }
}

pub struct Fans<'a> {
    shooter: Shooter<'a>,
    stations: &'a [Point],
    mirrors: &'a [Mirror],
    /// The highest sample of each mirror; no ray above it needs a closer look.
    ceilings: Vec<f64>,
    /// By station, then by mirror.
    spans: Vec<Vec<Vec<Span>>>,
}

impl<'a> Fans<'a> {
    pub fn new(shooter: Shooter<'a>, stations: &'a [Point], mirrors: &'a [Mirror]) -> Self {
        let ceiling = |mirror: &Mirror| {
            stats::range(mirror.samples.iter().map(|point| point[2])).1 + 4.0 * shooter.step
        };
        let ceilings = mirrors.iter().map(ceiling).collect();
        let mut fans = Self { shooter, stations, mirrors, ceilings, spans: Vec::new() };
        fans.spans = host::parallel_map(stations.len(), |station| fans.fan(stations[station]));
        fans
    }

    fn fan(&self, origin: Point) -> Vec<Vec<Span>> {
        let angle = |ray: usize| PI * (2.0 * ray as f64 / FIRST_RAYS as f64 - 1.0);
        let rays: Vec<Ray> = (0..=FIRST_RAYS).map(|ray| self.ray(origin, angle(ray))).collect();
        let mut spans: Vec<Vec<Span>> = self.mirrors.iter().map(|_| Vec::new()).collect();
        for pair in rays.windows(2) {
            self.fill(origin, [&pair[0], &pair[1]], MOST_HALVINGS, &mut spans);
        }
        spans
    }

    fn fill(
        &self,
        origin: Point,
        [left, right]: [&Ray; 2],
        halvings: u32,
        spans: &mut [Vec<Span>],
    ) {
        let both = || left.landings.iter().zip(&right.landings);
        let is_near =
            |from: &Landing, to: &Landing| (from.x - to.x).abs() <= WIDEST_GAP * self.shooter.step;
        let has_gap = both().any(|ends| match ends {
            (Some(from), Some(to)) => !is_near(from, to),
            (from, to) => from.is_some() || to.is_some(),
        });
        if has_gap && halvings > 0 {
            let middle = self.ray(origin, 0.5 * (left.angle + right.angle));
            self.fill(origin, [left, &middle], halvings - 1, spans);
            return self.fill(origin, [&middle, right], halvings - 1, spans);
        }
        for (ends, spans) in both().zip(spans) {
            if let (&Some(from), &Some(to)) = ends
                && is_near(&from, &to)
            {
                spans.push(Span { angles: [left.angle, right.angle], ends: [from, to] });
            }
        }
    }

    fn ray(&self, origin: Point, angle: f64) -> Ray {
        let mut landings = vec![None; self.mirrors.len()];
        self.shooter.shoot(origin, angle, |from, to| {
            for (mirror, landing) in landings.iter_mut().enumerate().filter(|one| one.1.is_none()) {
                *landing = self.crossing(mirror, from, to).map(|Front { point, angle, time }| {
                    let (dip, (sin, cos)) =
                        (self.mirrors[mirror].reflector.slope(point[0]), angle.sin_cos());
                    let slowness = self.shooter.medium(point, (sin, cos)).0;
                    Landing { x: point[0], time, slope: slowness * (sin - dip * cos) }
                });
            }
            if landings.iter().all(Option::is_some) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        Ray { angle, landings }
    }

    /// Where a step passes down through a reflector.
    fn crossing(&self, mirror: usize, from: Front, to: Front) -> Option<Front> {
        let height = |[x, _, z]: Point| z - self.mirrors[mirror].reflector.elevation(x);
        let after = Some(to.point).filter(|point| point[2] <= self.ceilings[mirror]).map(height)?;
        let before = (after <= 0.0).then(|| height(from.point)).filter(|&before| before > 0.0)?;
        let share = before / (before - after);
        Some(Front {
            point: between(from.point, to.point, share),
            angle: from.angle + share * (to.angle - from.angle),
            time: from.time + share * (to.time - from.time),
        })
    }

    /// The earliest branch's ray to a point, from the point back. What the ray misses it by is
    /// spread along the path, which changes the time only at second order.
    fn leg(&self, station: usize, mirror: usize, end: Point) -> Option<Vec<Point>> {
        let branches = self.spans[station][mirror].iter().filter_map(|span| span.at(end[0]));
        let (_, angle) = branches.min_by(|left, right| left.0.total_cmp(&right.0))?;
        let (mut path, mut landed) = (Vec::new(), None);
        self.shooter.shoot(self.stations[station], angle, |from, to| {
            path.push(from.point);
            landed = self.crossing(mirror, from, to);
            if landed.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let landed = landed?.point;
        let (miss, steps) = ([end[0] - landed[0], end[2] - landed[2]], path.len() as f64);
        let moved = path.into_iter().enumerate().map(|(step, [x, y, z])| {
            [x + miss[0] * step as f64 / steps, y, z + miss[1] * step as f64 / steps]
        });
        (miss[0].abs() <= 2.0 * WIDEST_GAP * self.shooter.step)
            .then(|| std::iter::once(end).chain(moved.rev()).collect())
    }
}

impl OneWay for Fans<'_> {
    fn times(&self, station: usize, mirror: usize) -> Vec<f64> {
        let samples = &self.mirrors[mirror].samples;
        let mut times = vec![f64::INFINITY; samples.len()];
        for span in &self.spans[station][mirror] {
            let first =
                samples.partition_point(|point| point[0] < span.ends[0].x.min(span.ends[1].x));
            let covered = samples[first..].iter().map_while(|point| span.at(point[0]));
            times[first..]
                .iter_mut()
                .zip(covered)
                .for_each(|(least, (time, _))| *least = least.min(time));
        }
        times
    }

    fn legs(
        &self,
        station: usize,
        ends: &[(usize, Point)],
        visit: &mut dyn FnMut(usize, &[Point]),
    ) {
        for (index, &(mirror, end)) in ends.iter().enumerate() {
            if let Some(path) = self.leg(station, mirror, end) {
                visit(index, &path);
            }
        }
    }
}
