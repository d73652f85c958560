//! Rays, by steepest descent of the time from their ends back to the origin. Each vector lane
//! walks one ray, and takes the next when it is done.

use super::field::Field;
use super::lanes::Lanes;
use super::lattice::axis;
use super::slope::Neighbourhoods;
use pulp::Simd;
use tomoflow_geo::{Point, distance, stats};

/// A step, in the lattice's smallest steps. By Fermat's principle, its error in the path is of
/// second order in the time.
const STEP: f64 = 0.9;

/// The first values round an origin can stop a ray just short of it. It has arrived all the same
/// within this many times the distance from which rays go straight.
const ARRIVED: f64 = 1.35;

/// Takes an end's index, its path, and whether that reached the origin.
type Visit<'a> = &'a mut dyn FnMut(usize, &[Point], bool);

pub struct Tracer<'a, const D: usize> {
    field: &'a Field<'a>,
    ends: &'a [Point],
    visit: Visit<'a>,
    started: usize,
    step: f64,
    /// Below 1 where the model's cells are wide, so that level steps are longer.
    level: f64,
    /// From this near, a ray goes straight to the origin, which a step could overshoot.
    near: f64,
    most_points: usize,
}

/// One ray on its way.
#[derive(Default)]
struct Walker {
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
    pub fn new(field: &'a Field, ends: &'a [Point], visit: Visit<'a>) -> Self {
        let lattice = field.lattice;
        let (shortest, longest) = stats::range((0..D).map(|at| lattice.steps[axis::<D>(at)]));
        let (step, level) =
            (STEP * shortest, (shortest / lattice.model_width).powi(2).clamp(0.25, 1.0));
        let girth: f64 = (0..3).map(|axis| lattice.counts[axis] as f64 * lattice.steps[axis]).sum();
        let near = (1.5 * longest).max(1.1 * step / level.sqrt());
        Self {
            field,
            ends,
            visit,
            started: 0,
            step,
            level,
            near,
            most_points: (8.0 * girth / step) as usize,
        }
    }

    /// Gives a walker the next ray, if there is one.
    fn begin(&mut self, walker: &mut Walker) {
        walker.ray = (self.started < self.ends.len()).then_some(self.started);
        if let Some(ray) = walker.ray {
            walker.path.clear();
            (walker.point, walker.next, walker.certain) = (self.ends[ray], self.ends[ray], true);
            self.started += 1;
        }
    }

    #[inline(never)]
    fn finish(&mut self, walker: &mut Walker, ray: usize) {
        let origin = self.field.origin;
        walker.path.extend(self.field.lattice.ground.corner_under(walker.point, origin));
        walker.path.push(origin);
        (self.visit)(ray, &walker.path, distance(walker.point, origin) <= ARRIVED * self.near);
        self.begin(walker);
    }

    /// Where a step overshoots a narrow valley of the time, or the ground blocks it, the ray goes to
    /// the node nearby towards which the time falls fastest.
    #[cold]
    fn detour(&mut self, walker: &mut Walker, ray: usize) {
        let (field, lattice, point) = (self.field, self.field.lattice, walker.point);
        let time = field.time(point);
        let earlier = [1, 3].into_iter().find_map(|reach| {
            let nodes = lattice.nodes_near(point, [reach; 3]);
            let places = nodes.map(|node| lattice.ground.confine(lattice.position(node)));
            let rates =
                places.map(|place| ((time - field.time(place)) / distance(point, place), place));
            rates.filter(|(rate, _)| *rate > 0.0).max_by(|left, right| left.0.total_cmp(&right.0))
        });
        match earlier {
            Some((_, place)) => (walker.next, walker.certain) = (place, true),
            None => self.finish(walker, ray),
        }
    }

    /// Takes or refuses the point that a walker tried, given the time there and the step onwards.
    #[inline(always)]
    fn advance(&mut self, walker: &mut Walker, ray: usize, time: f32, onwards: Point) {
        let (point, next) = (walker.point, walker.next);
        let moves = walker.clear[1] || distance(point, next) > 0.05 * self.step;
        if !(walker.certain || (time < walker.time && moves)) {
            return self.detour(walker, ray);
        }
        if walker.clear != [true; 2] {
            walker.path.extend(self.field.lattice.ground.corner_under(point, next));
        }
        walker.path.push(next);
        (walker.point, walker.time, walker.certain) = (next, time, false);
        walker.clear[0] = walker.clear[1];
        walker.next = [next[0] - onwards[0], next[1] - onwards[1], next[2] + onwards[2]];
        if distance(next, self.field.origin) <= self.near || walker.path.len() >= self.most_points {
            self.finish(walker, ray);
        }
    }
}

impl<const D: usize> pulp::WithSimd for Tracer<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (field, lattice) = (self.field, self.field.lattice);
        let mut walkers: Vec<Walker> = (0..Lanes::<S>::COUNT).map(|_| Walker::default()).collect();
        walkers.iter_mut().for_each(|walker| self.begin(walker));
        let mut neighbourhoods = Neighbourhoods::<S, D>::new(simd);
        let level = Lanes::splat(simd, self.level as f32);
        while !walkers.is_empty() {
            for (lane, walker) in walkers.iter_mut().enumerate().take(Lanes::<S>::COUNT) {
                let mut cell = lattice.cell::<D>(walker.next);
                walker.clear[1] = cell.is_clear;
                if !cell.is_clear && !walker.certain {
                    walker.next = lattice.ground.confine(walker.next);
                    cell = lattice.cell::<D>(walker.next);
                }
                neighbourhoods.load(lane, field, walker.next, &cell);
            }
            let (times, mut steps) = neighbourhoods.time_and_slope(field);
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
            for (lane, walker) in walkers.iter_mut().enumerate().take(Lanes::<S>::COUNT) {
                let mut onwards = [0.0; 3];
                for (at, step) in steps.iter().enumerate() {
                    onwards[axis::<D>(at)] = f64::from(step.values()[lane]);
                }
                if let Some(ray) = walker.ray {
                    self.advance(walker, ray, times.values()[lane], onwards);
                }
                idle |= walker.ray.is_none();
            }
            if idle {
                walkers.retain(|walker| walker.ray.is_some());
            }
        }
    }
}
