//! The map from slowness, in depth or in vertical time, to the times of map-migrated reflectors.

use super::domain::Domain;
use super::migrate::Migrated;
use super::rows::{Jacobian, Kernel, PickRows, Ray};
use super::sigma::{self, TauRays};
use super::zero_offset::Event;
use tomoflow_geo::{Grid, Point, Survey};
use tomoflow_rays::eikonal::{Purpose, Solver};
use tomoflow_rays::geometry;
use tomoflow_rays::integral::PathIntegral;
use tomoflow_rays::reflection::fermat::{Mirror, Pair, Reflection};
use tomoflow_rays::reflection::fields::Fields;
use tomoflow_sdk::{fields::Field, prelude::*};

/// The most bytes that the stations' fields and the Jacobian may take.
const MOST_BYTES: f64 = 4e9;
/// About as much as a pick's row takes for each level of the grid.
const ROW_BYTES_PER_LEVEL: f64 = 60.0;

pub fn node() -> Node {
    let help = "Reflection times and first arrivals in a model whose reflectors follow it by map \
                migration. The derivative has a term for the rays and one for the reflectors' movement.";
    Node::new("forward.migrated", help, run)
        .input(Input::of::<Survey>("survey", "The sources, receivers and phases."))
        .input(Input::of::<Grid>("grid", "The grid on which slowness is given."))
        .input(Event::port())
        .input(
            Input::of::<Domain>("domain", "The slowness's vertical axis; depth if absent.")
                .optional(),
        )
        .params(Solver::params(1))
        .output(Output::of::<MapHandle>("forward", "From the slowness at the nodes to times."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid) = geometry::read_ports(call)?;
    ensure_input!(
        grid.dimensions() == 2,
        "reflections are modelled under a line, but the survey is 3-D"
    );
    let domain = call.get::<Option<Domain>>("domain")?;
    let domain = domain.unwrap_or_else(|| Domain { grid: grid.clone(), velocity: None });
    domain.check(&grid)?;
    let stations = survey.stations();
    let fields =
        4.0 * (stations.len() * grid.nodes()) as f64 * call.get::<f64>("refinement")?.powi(2);
    let bytes = fields + ROW_BYTES_PER_LEVEL * (survey.count() * grid.depth.len()) as f64;
    ensure_input!(
        bytes <= MOST_BYTES,
        "{} picks at {} stations would take some {:.0} GB; use larger cells, or fewer picks",
        survey.count(),
        stations.len(),
        bytes * 1e-9
    );
    let mut first_arrivals = survey.by_source();
    first_arrivals.iter_mut().for_each(|(_, picks)| picks.retain(|&pick| survey.phases[pick] == 0));
    first_arrivals.retain(|(_, picks)| !picks.is_empty());
    let map = Times {
        solver: Solver::read(call, &grid, Purpose::Rays)?,
        integral: PathIntegral::new(&grid, 1.0),
        events: Event::read(call)?,
        first_arrivals,
        stations,
        survey,
        domain,
    };
    Ok(outputs! { "forward" => MapHandle::new(map).taking(vec![Field::slowness(grid.nodes())])? })
}

struct Times {
    solver: Solver,
    integral: PathIntegral,
    events: Vec<Event>,
    /// Each source, with its picks of phase 0.
    first_arrivals: Vec<(Point, Vec<usize>)>,
    stations: Vec<Point>,
    survey: Survey,
    domain: Domain,
}

impl Times {
    /// The slowness in depth, where rays are traced, and the reflectors in it.
    fn in_depth(&self, model: &[f64]) -> Result<(Vec<f64>, Vec<Migrated>)> {
        geometry::check_slowness(model)?;
        let mut slowness = model.to_vec();
        if let Some(stretch) = self.domain.stretch(true) {
            stretch.evaluate(model, &mut slowness)?;
        }
        let migrated = Migrated::all(&self.events, &self.domain.grid, &slowness);
        Ok((slowness, migrated))
    }

    /// Writes each pick's time, and hands the rays to `read`, some at a time.
    fn trace<T: Send>(
        &self,
        slowness: &[f64],
        migrated: &[Migrated],
        times: &mut [f64],
        read: impl Fn(&[Ray]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (Self { solver, stations, survey, .. }, grid) = (self, &self.domain.grid);
        let reflectors: Vec<_> = migrated.iter().map(Migrated::extended).collect();
        let pairs = Pair::all(survey, stations, &reflectors);
        let mirrors: &[Mirror] =
            &reflectors.into_iter().map(|one| Mirror::new(one, grid)).collect::<Vec<_>>();
        let timed = |rays: Vec<Ray>| {
            let time = |ray: &Ray| (ray.pick, self.integral.time(&ray.path, slowness));
            (rays.iter().map(time).collect::<Vec<_>>(), read(&rays))
        };
        let reflected = |found: Vec<Reflection>| {
            timed(found.into_iter().map(|one| Ray::reflected(one, migrated, mirrors)).collect())
        };
        let mut results =
            Fields { solver, grid, stations, mirrors }.reflect(slowness, &pairs, reflected)?;
        let sources: Vec<Point> = self.first_arrivals.iter().map(|gather| gather.0).collect();
        results.extend(solver.each_field(slowness, &sources, |gather, field| {
            let (picks, mut rays) = (&self.first_arrivals[gather].1, Vec::new());
            let ends: Vec<Point> = picks.iter().map(|&pick| survey.receiver(pick)).collect();
            field.trace(&ends, |end, path, _| {
                rays.push(Ray { pick: picks[end], path: path.to_vec(), movement: Vec::new() });
            });
            timed(rays)
        })?);
        let (found, results): (Vec<_>, _) = results.into_iter().unzip();
        times.fill(f64::NAN);
        found.into_iter().flatten().for_each(|(pick, time)| times[pick] = time);
        Ok(results)
    }
}

impl Map for Times {
    fn shape(&self) -> (usize, usize) {
        (self.survey.count(), self.domain.grid.nodes())
    }

    fn evaluate(&self, model: &[f64], times: &mut [f64]) -> Result<()> {
        let (slowness, migrated) = self.in_depth(model)?;
        self.trace(&slowness, &migrated, times, |_| ()).map(drop)
    }

    fn linearise(&self, model: &[f64], times: &mut [f64]) -> Result<Operator> {
        let (slowness, migrated) = self.in_depth(model)?;
        let tau = self.domain.stretch(false).map(|stretch| TauRays::new(&stretch, &slowness));
        let kernel = Kernel { integral: &self.integral, tau, nodes: model.len() };
        let along_normals =
            kernel.rows(migrated.iter().flat_map(|one| &one.rays).map(|ray| &ray.path[..]));
        let block = |rays: &[Ray]| PickRows::new(&kernel, rays, along_normals.rows());
        let blocks = self.trace(&slowness, &migrated, times, block)?;
        let jacobian = Operator::new(Jacobian { picks: times.len(), blocks, along_normals });
        match self.domain.stretch(true) {
            Some(stretch) => jacobian.after(&sigma::with_sigma(&self.domain.grid, &stretch, model)),
            None => Ok(jacobian),
        }
    }
}
