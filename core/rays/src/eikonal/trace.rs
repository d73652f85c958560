//! Rays, from their ends back to the origin: in isotropic rock, by steepest descent of the time.
//! Each vector lane traces one ray, and takes the next when it is done.

use super::anisotropic::{Coefficients, Rock};
use super::field::Field;
use super::gradient::Neighbourhoods;
use super::lanes::Lanes;
use super::lattice::axis;
use pulp::Simd;
use tomoflow_geo::{Point, distance, stats};

/// A step, in the lattice's smallest steps. By Fermat's principle, its error in the path is of
/// second order in the time.
const STEP: f64 = 0.9;

/// The starting values round an origin can stop a ray just short of it. A ray counts as arrived
/// within this multiple of `near`.
const ARRIVED: f64 = 1.35;

/// Takes an end's index, its path, and whether that reached the origin.
type Visit<'a> = &'a mut dyn FnMut(usize, &[Point], bool);

impl Field<'_> {
    /// Follows a ray from each end to the origin, several at a time, and calls
    /// `visit(end's index, path, arrived)` as each finishes. A lost ray ends in a straight line.
    pub fn trace(&self, ends: &[Point], mut visit: impl FnMut(usize, &[Point], bool)) {
        self.trace_each(ends, &mut visit);
    }

    /// Not generic, so that the vector kernels are compiled here and not in each caller.
    fn trace_each(&self, ends: &[Point], visit: Visit) {
        let instructions = self.instructions.narrowed(ends.len());
        if self.lattice.dimensions == 2 {
            instructions.run(Tracer::<2>::new(self, ends, visit));
        } else {
            instructions.run(Tracer::<3>::new(self, ends, visit));
        }
    }
}

struct Tracer<'a, const D: usize> {
    field: &'a Field<'a>,
    ends: &'a [Point],
    visit: Visit<'a>,
    started: usize,
    step: f64,
    /// The weight of horizontal distance in the length of a step. It is below 1 where the model's
    /// cells are wide, so that horizontal steps are longer.
    level: f64,
    /// From this near, a ray goes straight to the origin, which a step could overshoot.
    near: f64,
    most_points: usize,
}

/// The ray that a lane is tracing.
#[derive(Default)]
struct ActiveRay {
    /// `None` when no ray is left to take.
    ray: Option<usize>,
    path: Vec<Point>,
    point: Point,
    time: f32,
    /// The point to try next. One that is `certain` is taken whatever its time.
    next: Point,
    certain: bool,
    /// Whether `point`, and `next`, are well inside the ground.
    clear: [bool; 2],
}

impl<'a, const D: usize> Tracer<'a, D> {
    fn new(field: &'a Field, ends: &'a [Point], visit: Visit<'a>) -> Self {
        let lattice = field.lattice;
        let (shortest, longest) = stats::range((0..D).map(|at| lattice.steps[axis::<D>(at)]));
        let (step, level) =
            (STEP * shortest, (shortest / lattice.model_width).powi(2).clamp(0.25, 1.0));
        let extent: f64 =
            (0..3).map(|axis| lattice.counts[axis] as f64 * lattice.steps[axis]).sum();
        let near = (1.5 * longest).max(1.1 * step / level.sqrt());
        Self {
            field,
            ends,
            visit,
            started: 0,
            step,
            level,
            near,
            most_points: (8.0 * extent / step) as usize,
        }
    }

    /// Starts the next ray in a lane, if there is one.
    fn begin(&mut self, active: &mut ActiveRay) {
        active.ray = (self.started < self.ends.len()).then_some(self.started);
        if let Some(ray) = active.ray {
            active.path.clear();
            (active.point, active.next, active.certain) = (self.ends[ray], self.ends[ray], true);
            self.started += 1;
        }
    }

    #[inline(never)]
    fn finish(&mut self, active: &mut ActiveRay, ray: usize) {
        let origin = self.field.origin;
        active.path.extend(self.field.lattice.ground.corner_under(active.point, origin));
        active.path.push(origin);
        (self.visit)(ray, &active.path, distance(active.point, origin) <= ARRIVED * self.near);
        self.begin(active);
    }

    /// Where a step overshoots a narrow valley of the time, or the ground blocks it, the ray goes to
    /// the node nearby towards which the time falls fastest.
    #[cold]
    fn detour(&mut self, active: &mut ActiveRay, ray: usize) {
        let (field, lattice, point) = (self.field, self.field.lattice, active.point);
        let time = field.time(point);
        let earlier = [1, 3].into_iter().find_map(|reach| {
            let nodes = lattice.nodes_near(point, [reach; 3]);
            let places = nodes.map(|node| lattice.ground.confine(lattice.position(node)));
            let rates =
                places.map(|place| ((time - field.time(place)) / distance(point, place), place));
            rates.filter(|(rate, _)| *rate > 0.0).max_by(|left, right| left.0.total_cmp(&right.0))
        });
        match earlier {
            Some((_, place)) => (active.next, active.certain) = (place, true),
            None => self.finish(active, ray),
        }
    }

    /// Takes or refuses the point that a ray tried, given the time there and the step onwards.
    #[inline(always)]
    fn advance(&mut self, active: &mut ActiveRay, ray: usize, time: f32, onwards: Point) {
        let (point, next) = (active.point, active.next);
        let moves = active.clear[1] || distance(point, next) > 0.05 * self.step;
        if !(active.certain || (time < active.time && moves)) {
            return self.detour(active, ray);
        }
        if active.clear != [true; 2] {
            active.path.extend(self.field.lattice.ground.corner_under(point, next));
        }
        active.path.push(next);
        (active.point, active.time, active.certain) = (next, time, false);
        active.clear[0] = active.clear[1];
        active.next = [next[0] - onwards[0], next[1] - onwards[1], next[2] + onwards[2]];
        if distance(next, self.field.origin) <= self.near || active.path.len() >= self.most_points {
            self.finish(active, ray);
        }
    }
}

impl<const D: usize> pulp::WithSimd for Tracer<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (field, lattice) = (self.field, self.field.lattice);
        let mut in_lanes: Vec<ActiveRay> =
            (0..Lanes::<S>::COUNT).map(|_| ActiveRay::default()).collect();
        in_lanes.iter_mut().for_each(|active| self.begin(active));
        let mut neighbourhoods = Neighbourhoods::<S, D>::new(simd);
        let level = Lanes::splat(simd, self.level as f32);
        let mut rock = Rock::splat(simd, &Coefficients::default(), 1.0);
        let origin = Rock::splat(simd, &field.factor.unwrap_or_default(), 1.0);
        while !in_lanes.is_empty() {
            for (lane, active) in in_lanes.iter_mut().enumerate().take(Lanes::<S>::COUNT) {
                let mut cell = lattice.cell::<D>(active.next);
                active.clear[1] = cell.is_clear;
                if !cell.is_clear && !active.certain {
                    active.next = lattice.ground.confine(active.next);
                    cell = lattice.cell::<D>(active.next);
                }
                neighbourhoods.load(lane, field, active.next, &cell);
                if let Some(coefficients) = field.anisotropy.get(cell.node) {
                    rock.load(lane, coefficients);
                }
            }
            let (times, mut steps) = if field.anisotropy.is_empty() {
                neighbourhoods.time_and_gradient(field, None)
            } else {
                neighbourhoods.time_and_ray(field, [&rock, &origin])
            };
            // Never 0, so that a ray on a plateau tries its own point and takes a detour.
            let mut squared = steps[D - 1].times_plus(steps[D - 1], Lanes::splat(simd, 1e-30));
            for &slope in &steps[..D - 1] {
                squared = (level * slope).times_plus(slope, squared);
            }
            let scale = Lanes::splat(simd, self.step as f32) / squared.sqrt();
            for step in &mut steps {
                *step = *step * scale;
            }
            let mut idle = false;
            for (lane, active) in in_lanes.iter_mut().enumerate().take(Lanes::<S>::COUNT) {
                let mut onwards = [0.0; 3];
                for (at, step) in steps.iter().enumerate() {
                    onwards[axis::<D>(at)] = f64::from(step.values()[lane]);
                }
                if let Some(ray) = active.ray {
                    self.advance(active, ray, times.values()[lane], onwards);
                }
                idle |= active.ray.is_none();
            }
            if idle {
                in_lanes.retain(|active| active.ray.is_some());
            }
        }
    }
}
