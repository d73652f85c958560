//! Map migration: a ray leaves the surface at the angle that the slope of the zero-offset times
//! gives, and ends on the reflector, at right angles, after half the time.

use super::domain::Domain;
use super::zero_offset::Event;
use std::ops::ControlFlow;
use tomoflow_geo::{
    Grid, Point, Reflector, Surface, Velocity, between, distance, even_steps, stats,
};
use tomoflow_rays::reflection::shooting::Shooter;
use tomoflow_sdk::prelude::*;

/// The sine of the widest angle at which a ray may leave the surface.
const WIDEST_SINE: f64 = 0.97;
/// The least distance between two depth points, over that between the starts of their rays.
const LEAST_GAP: f64 = 0.2;
/// How far a reflector runs straight on past its last ray, over that ray's length.
const OVERHANG: f64 = 0.3;

pub fn node() -> Node {
    let help = "Places reflectors in a model by map migration of their zero-offset times.";
    Node::new("reflectors.migrate", help, run)
        .input(Event::port())
        .input(Input::of::<Velocity>("velocity", "The model, in depth."))
        .input(Domain::port().optional())
        .output(Output::of::<Table>(
            "reflectors",
            "`phase, x, z` of each depth point, with x along the line.",
        ))
        .output(Output::of::<Table>(
            "in_domain",
            "The same, with z where a model in `domain` has them.",
        ))
        .output(Output::of::<Table>(
            "mapped",
            "`phase, x, z` in the user's coordinates, and `y` if the line has one.",
        ))
        .output(Output::of::<Table>(
            "extended",
            "`reflectors`, run on past their ends as `forward.migrated` has them.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (events, model): (_, Velocity) = (Event::read(call)?, call.get("velocity")?);
    let (grid, slowness) = (&model.grid, model.slowness());
    let migrated = Migrated::all(&events, grid, &slowness);
    for event in events.iter().filter(|event| migrated.iter().all(|one| one.phase != event.phase()))
    {
        call.warn(format!(
            "reflector {} cannot be placed: it lies outside the model, or its times are too steep \
             for the velocity at the surface",
            event.phase()
        ));
    }
    ensure_input!(
        !migrated.is_empty(),
        "no reflector lies in the model; check its extent and the picks' units"
    );
    let table = Reflector::table(&migrated.iter().map(Migrated::reflector).collect::<Vec<_>>())?;
    let (x, z) = (table.numbers("x")?, table.numbers("z")?);
    let points = || x.iter().zip(z.iter()).map(|(&x, &z)| [x, 0.0, z]);

    let (mut in_domain, domain) = (table.clone(), call.get::<Option<Domain>>("domain")?);
    domain.iter().try_for_each(|domain| domain.check(grid))?;
    if let Some(stretch) = domain.and_then(|domain| domain.stretch(false)) {
        let (places, sampler) = (stretch.places(&slowness), grid.sampler());
        let elevation = |point: Point| sampler.top(point[0], 0.0) - sampler.sample(&places, point);
        in_domain = in_domain.with("z", points().map(elevation).collect::<Array>())?;
    }
    let user =
        |axis: usize| points().map(|point| model.frame.to_user(point)[axis]).collect::<Array>();
    let mut mapped = table.clone().with("x", user(0))?;
    if user(1).iter().any(|&y| y != 0.0) {
        mapped = mapped.with("y", user(1))?;
    }
    let extended = Reflector::table(&migrated.iter().map(Migrated::extended).collect::<Vec<_>>())?;
    Ok(
        outputs! { "reflectors" => table, "extended" => extended, "in_domain" => in_domain, "mapped" => mapped },
    )
}

/// A ray from the surface to a reflector, at right angles to it.
pub struct NormalRay {
    pub path: Vec<Point>,
    /// The reflector's dip at the ray's end, in radians: positive where it rises towards +x.
    pub dip: f64,
}

impl NormalRay {
    fn end(&self) -> Point {
        self.path[self.path.len() - 1]
    }
}

/// A reflector as the ends of at least two rays, by increasing x.
pub struct Migrated {
    pub phase: u32,
    pub rays: Vec<NormalRay>,
}

impl Migrated {
    /// The reflectors that lie in a model.
    pub fn all(events: &[Event], grid: &Grid, slowness: &[f64]) -> Vec<Self> {
        // The smooth datum lies above the ground in hollows, so rays must be able to start in the air.
        let highest = stats::range(events.iter().flat_map(|event| event.datum.z.iter().copied())).1;
        let open = Grid { ground: Surface::flat(highest), ..grid.clone() };
        let shooter = Shooter::new(&open, slowness);
        let each = events.iter().map(|event| Self::new(event, &shooter));
        each.filter(|one| one.rays.len() > 1).collect()
    }

    fn new(event: &Event, shooter: &Shooter) -> Self {
        let ((from, to), intervals) = (event.times.span(), 2 * (event.times.x.len() - 1));
        let step = (to - from) / intervals as f64;
        let starts = even_steps(from, step, intervals + 1).into_iter();
        let all: Vec<NormalRay> = starts.filter_map(|x| normal_ray(event, shooter, x)).collect();
        // Where rays cross, the reflector would fold over itself; the whole fold is left out.
        let ends: Vec<f64> = all.iter().map(|ray| ray.end()[0]).collect();
        let (mut rays, mut last) = (Vec::new(), f64::NEG_INFINITY);
        for (index, ray) in all.into_iter().enumerate() {
            let x = ends[index];
            let is_in_order = ends[..index].iter().all(|&before| before < x)
                && ends[index + 1..].iter().all(|&after| after > x);
            if is_in_order && x > last + LEAST_GAP * step {
                rays.push(ray);
                last = x;
            }
        }
        Self { phase: event.phase(), rays }
    }

    fn reflector(&self) -> Reflector {
        let axis = |axis: usize| self.rays.iter().map(|ray| ray.end()[axis]).collect();
        Reflector {
            phase: self.phase,
            x: axis(0),
            z: axis(2),
            rows: (0..self.rays.len()).collect(),
        }
    }

    /// The reflector, run on past its ends so that the outermost picks find it. Its `rows` name the
    /// ray that moves each depth point.
    pub fn extended(&self) -> Reflector {
        let mut reflector = self.reflector();
        for (index, sign) in [(self.rays.len() - 1, 1.0), (0, -1.0)] {
            let (ray, place) = (&self.rays[index], if sign > 0.0 { index + 1 } else { 0 });
            let ([x, _, z], reach) =
                (ray.end(), sign * OVERHANG * distance(ray.path[0], ray.end()));
            reflector.x.insert(place, x + reach * ray.dip.cos());
            reflector.z.insert(place, z + reach * ray.dip.sin());
            reflector.rows.insert(place, index);
        }
        reflector
    }
}

fn normal_ray(event: &Event, shooter: &Shooter, x: f64) -> Option<NormalRay> {
    let (origin, tilt) = ([x, 0.0, event.datum.elevation(x)], event.datum.slope(x).atan());
    let time = 0.5 * event.times.elevation(x);
    let sine = -0.5 * event.times.slope(x) * tilt.cos() / shooter.medium(origin, (0.0, 1.0)).0;
    if sine.abs() > WIDEST_SINE || time <= 0.0 {
        return None;
    }
    let (mut path, mut dip) = (Vec::new(), None);
    shooter.shoot(origin, tilt + sine.asin(), |from, to| {
        path.push(from.point);
        if to.time < time {
            return ControlFlow::Continue(());
        }
        let share = (time - from.time) / (to.time - from.time);
        path.push(between(from.point, to.point, share));
        dip = Some(from.angle + share * (to.angle - from.angle));
        ControlFlow::Break(())
    });
    dip.filter(|dip| dip.cos() > 0.1).map(|dip| NormalRay { path, dip })
}
