//! The map from slowness and depth points to the time of each pick, and its derivative.

use tomoflow_geo::{Grid, Point, Rays, Reflector, Survey};
use tomoflow_numerics::sort;
use tomoflow_rays::eikonal::{Purpose, Solver};
use tomoflow_rays::geometry;
use tomoflow_rays::integral::PathIntegral;
use tomoflow_rays::jacobian::{Form, RowBuilder};
use tomoflow_rays::reflection::fans::Fans;
use tomoflow_rays::reflection::fermat::{self, Mirror, Pair, Reflection};
use tomoflow_rays::reflection::fields::Fields;
use tomoflow_rays::reflection::shooting::Shooter;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::{anyhow::ensure, prelude::*};

/// The most nodes, over all the stations' fields, that are held at once; each takes 4 bytes.
const MOST_FIELD_NODES: f64 = 1e9;

pub fn eikonal_node() -> Node {
    let help = "Reflection times from eikonal fields, by Fermat's principle, and first arrivals. A \
                pair with no valid reflection gets no time.";
    with_ports(Node::new("forward.reflection-eikonal", help, |call| run(call, Method::Fields)))
}

pub fn fans_node() -> Node {
    let help = "Reflection times from fans of one-way rays joined by cubic splines, by Fermat's \
                principle. It suits smooth models. First arrivals come from the eikonal solver.";
    with_ports(Node::new("forward.reflection-fans", help, |call| run(call, Method::Fans)))
}

fn with_ports(node: Node) -> Node {
    node.input(Input::of::<Survey>("survey", "The sources, receivers and phases."))
        .input(Input::of::<Grid>("grid", "The grid on which slowness is given."))
        .input(Input::of::<Table>("reflectors", "`phase, x, z` of each depth point, with x along the line."))
        .params(Solver::params(1))
        .param(Form::param())
        .output(Output::of::<MapHandle>("forward", "From the slowness at the nodes, followed by the elevation of each depth point, to times."))
        .example(Example::new())
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Fields,
    Fans,
}

fn run(call: &Call, method: Method) -> Result<Record> {
    let ((survey, grid), table) = (geometry::read_ports(call)?, call.get::<Table>("reflectors")?);
    ensure_input!(
        grid.dimensions() == 2,
        "reflections are modelled under a line, but the survey is 3-D"
    );
    let (reflectors, stations) = (Reflector::all(&table)?, survey.stations());
    let held = (stations.len() * grid.nodes()) as f64 * call.get::<f64>("refinement")?.powi(2);
    ensure_input!(
        method == Method::Fans || held <= MOST_FIELD_NODES,
        "the fields of {} stations would take {:.0} GB; use larger cells, or forward.reflection-fans",
        stations.len(),
        held * 4e-9
    );
    let mut first_arrivals = survey.by_source();
    first_arrivals.retain_mut(|(_, picks)| {
        picks.retain(|&pick| survey.phases[pick] == 0);
        !picks.is_empty()
    });
    let mut fields = vec![Field::slowness(grid.nodes())];
    fields.extend((table.rows() > 0).then(|| Field::new("reflectors", "m", table.rows())));
    let map = Reflections {
        method,
        solver: Solver::read(call, &grid, Purpose::Rays)?,
        integral: PathIntegral::new(&grid, 1.0),
        form: Form::read(call, &unfolded(&survey, &reflectors), &grid)?,
        pairs: Pair::all(&survey, &stations, &reflectors),
        shape: (survey.count(), grid.nodes() + table.rows()),
        elevations: table.numbers("z")?.clone(),
        first_arrivals,
        stations,
        reflectors,
        survey,
        grid,
    };
    Ok(outputs! { "forward" => MapHandle::new(map).taking(fields)? })
}

/// The survey with each receiver at its image in its reflector, so that offsets are as long as rays.
fn unfolded(survey: &Survey, reflectors: &[Reflector]) -> Survey {
    let image = |pick: usize| {
        let ([x, y, z], phase) = (survey.receiver(pick), survey.phases[pick]);
        let reflector = reflectors.iter().find(|one| one.phase == phase);
        [x, y, reflector.map_or(z, |one| 2.0 * one.z[one.z.len() / 2] - z)]
    };
    Survey { receivers: (0..survey.count()).flat_map(image).collect(), ..survey.clone() }
}

struct Reflections {
    method: Method,
    solver: Solver,
    integral: PathIntegral,
    form: Form,
    survey: Survey,
    grid: Grid,
    reflectors: Vec<Reflector>,
    /// As the table gave them.
    elevations: Array,
    stations: Vec<Point>,
    pairs: Vec<Pair>,
    /// Each source, with its picks of phase 0.
    first_arrivals: Vec<(Point, Vec<usize>)>,
    shape: (usize, usize),
}

/// A pick's path from its source to its receiver.
type Path = (usize, Vec<Point>);

impl Reflections {
    /// Hands every ray to `read`, some at a time, with the reflections among them described.
    fn each_ray<T: Send>(
        &self,
        model: &[f64],
        read: impl Fn(Vec<Path>, Vec<ReflectionPoint>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (slowness, elevations) = model.split_at(self.grid.nodes());
        geometry::check_slowness(slowness)?;
        ensure!(
            elevations.iter().all(|z| z.is_finite()),
            "a depth point's elevation is not a number"
        );
        let mirror = |one: &Reflector| Mirror::new(one.moved(elevations), &self.grid);
        let mirrors: &[Mirror] = &self.reflectors.iter().map(mirror).collect::<Vec<_>>();
        let part = |Reflection { pick, mirror, path, turn, shortening }| {
            let point = path[turn];
            ((pick, path), ReflectionPoint { pick, mirror, point, shortening })
        };
        let reflected = |found: Vec<Reflection>| {
            let (paths, reflections) = found.into_iter().map(part).unzip();
            read(paths, reflections)
        };
        let Self { solver, grid, stations, pairs, .. } = self;
        let mut results = if self.method == Method::Fields {
            Fields { solver, grid, stations, mirrors }.reflect(slowness, pairs, reflected)?
        } else {
            let fans = Fans::new(Shooter::new(grid, slowness), stations, mirrors);
            fermat::join(&fans, mirrors, pairs, &reflected)?.0
        };
        let sources: Vec<Point> = self.first_arrivals.iter().map(|gather| gather.0).collect();
        results.extend(solver.each_field(slowness, &sources, |gather, field| {
            let (picks, mut paths) = (&self.first_arrivals[gather].1, Vec::new());
            let ends: Vec<Point> = picks.iter().map(|&pick| self.survey.receiver(pick)).collect();
            field.trace(&ends, |end, path, _| {
                paths.push((picks[end], path.iter().rev().copied().collect()))
            });
            read(paths, Vec::new())
        })?);
        Ok(results)
    }

    /// ∂t/∂z = −2 s cos(incidence) cos(dip), shared among the depth points round the reflection.
    fn depth_derivative(
        &self,
        model: &[f64],
        mut reflections: Vec<ReflectionPoint>,
    ) -> SparseMatrix {
        let (sampler, nodes) = (self.grid.sampler(), self.grid.nodes());
        sort::by_key(&mut reflections, |reflection| reflection.pick);
        let (mut rows, mut reflections) =
            (SparseRows::new(self.shape.1), reflections.iter().peekable());
        for pick in 0..self.shape.0 {
            if let Some(reflection) = reflections.next_if(|reflection| reflection.pick == pick) {
                let reflector = &self.reflectors[reflection.mirror];
                let rate = -reflection.shortening * sampler.sample(model, reflection.point);
                for (point, weight) in reflector.weights(reflection.point[0]) {
                    rows.add(nodes + reflector.rows[point], rate * weight);
                }
            }
            rows.end_row();
        }
        rows.finish()
    }
}

/// A [`Reflection`] without its path.
struct ReflectionPoint {
    pick: usize,
    mirror: usize,
    point: Point,
    shortening: f64,
}

impl Map for Reflections {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn evaluate(&self, model: &[f64], times: &mut [f64]) -> Result<()> {
        let timed = self.each_ray(model, |paths, _| -> Vec<_> {
            paths.iter().map(|(pick, path)| (*pick, self.integral.time(path, model))).collect()
        })?;
        times.fill(f64::NAN);
        timed.into_iter().flatten().for_each(|(pick, time)| times[pick] = time);
        Ok(())
    }

    fn linearise(&self, model: &[f64], times: &mut [f64]) -> Result<Operator> {
        // The rows span the whole model, and are empty where it holds elevations.
        let builder = RowBuilder::new(&self.integral, self.form, model);
        let traced = self.each_ray(model, |paths, reflections| {
            let mut rows = builder.rows();
            paths.iter().for_each(|(pick, path)| rows.add(*pick, path, None));
            (rows.finish(), reflections)
        })?;
        let (blocks, reflections): (Vec<_>, Vec<_>) = traced.into_iter().unzip();
        let by_depth = self.depth_derivative(model, reflections.into_iter().flatten().collect());
        sum(builder.assemble(blocks, times)?, by_depth)
    }

    fn call(&self, method: &str, model: &Value) -> Result<Option<Value>> {
        if method == "extra-inputs" {
            return Ok(Some(self.elevations.clone().into()));
        }
        if method != "rays" {
            return Ok(None);
        }
        let model: Array = model.to()?;
        ensure!(model.len() == self.shape.1, "rays need the slownesses, then the elevations");
        let mut paths = vec![Vec::new(); self.shape.0];
        for (pick, path) in self.each_ray(&model, |paths, _| paths)?.into_iter().flatten() {
            paths[pick] = path;
        }
        Ok(Some(Rays::new(&paths, 0).into()))
    }
}

/// The sum of two operators that share no column: one matrix, if the first has its own.
fn sum(first: Operator, second: SparseMatrix) -> Result<Operator> {
    let Some(matrix) = first.matrix()? else { return Ok(Operator::new(Sum(first, second))) };
    let entries = matrix.entries() + second.entries();
    let (mut indices, mut values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
    let mut starts = vec![0];
    for row in 0..matrix.rows() {
        for (columns, entries) in [matrix.row(row), second.row(row)] {
            indices.extend_from_slice(columns);
            values.extend_from_slice(entries);
        }
        starts.push(values.len() as i64);
    }
    Ok(SparseMatrix::from_rows(matrix.columns(), starts, indices, values)?.into())
}

struct Sum(Operator, SparseMatrix);

impl LinearOperator for Sum {
    fn shape(&self) -> (usize, usize) {
        self.1.shape()
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.add_forward(x, y).and_then(|()| self.1.add_forward(x, y))
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.0.add_adjoint(y, x).and_then(|()| self.1.add_adjoint(y, x))
    }
}
