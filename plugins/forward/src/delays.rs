//! A delay at each shot and each receiver as further unknowns: t = f(s) + shot's + receiver's.

use tomoflow_geo::{Point, Survey, stats};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser, Solution};
use tomoflow_sdk::{LengthQuery, prelude::*};

/// The default standard deviation of a delay, in median errors of a pick.
const SPREAD_PER_ERROR: f64 = 2.0;

fn with_ports(node: Node) -> Node {
    let help = "Which stations have a delay: a shot's late trigger, or slow soil under a receiver.";
    node.input(Input::of::<Survey>("survey", "The picks."))
        .input(Input::of::<MapHandle>("forward", "The forward operator, with no delays."))
        .param(Param::choice("at", &["both", "shots", "receivers"], help).default("both"))
}

pub fn node() -> Node {
    let help = "Adds a delay at each station to the unknowns. Give the optimiser all three outputs, \
                and build its regularisers on this `model`.";
    with_ports(Node::new("forward.delays", help, run))
        .input(Input::of::<Parameterisation>("model", "The unknowns, with no delays."))
        .input(Input::of::<Observations>("data", "What is fitted, for the size of its errors."))
        .param(
            Param::number(
                "spread",
                "The delays' expected standard deviation. By default, twice the median error.",
            )
            .unit("s")
            .positive()
            .optional(),
        )
        .output(Output::of::<Parameterisation>("model", "The unknowns, and then the delays."))
        .output(Output::of::<MapHandle>(
            "forward",
            "From the slowness and the delays to the times.",
        ))
        .output(Output::of::<Regulariser>(
            "prior",
            "The pull of the delays towards 0, for `priors`.",
        ))
        .example(Example::new())
}

pub fn found_node() -> Node {
    with_ports(Node::new(
        "forward.found-delays",
        "Takes the delays out of an optimiser's answer.",
        found,
    ))
    .input(Input::of::<Solution>("solution", "The answer, for the unknowns of `forward.delays`."))
    .output(Output::of::<Solution>("solution", "The answer without the delays."))
    .output(Output::of::<MapHandle>("forward", "The forward operator, with these delays fixed."))
    .output(Output::of::<Table>(
        "delays",
        "`kind` (shot or receiver), `x`, `y`, `z`, `picks` and `delay`.",
    ))
    .example(Example::new())
}

/// Each delay's kind, place and picks.
fn stations(call: &Call, survey: &Survey) -> Result<Vec<(&'static str, Point, Vec<usize>)>> {
    let at: String = call.get("at")?;
    let kinds = [("shot", survey.by_source()), ("receiver", survey.by_receiver())];
    let wanted = kinds.into_iter().filter(|(kind, _)| at == "both" || at.starts_with(kind));
    Ok(wanted
        .flat_map(|(kind, all)| all.into_iter().map(move |(place, picks)| (kind, place, picks)))
        .collect())
}

/// The matrix from the delays to the times.
fn incidence(call: &Call, survey: &Survey, forward: &MapHandle) -> Result<SparseMatrix> {
    ensure_input!(
        forward.outputs() == survey.count(),
        "the forward operator must be built on this survey"
    );
    let (stations, mut delays_of) = (stations(call, survey)?, vec![Vec::new(); survey.count()]);
    for (delay, (_, _, picks)) in stations.iter().enumerate() {
        picks.iter().for_each(|&pick| delays_of[pick].push((delay, 1.0)));
    }
    let mut rows = SparseRows::new(stations.len());
    delays_of.into_iter().for_each(|entries| rows.push(entries));
    Ok(rows.finish())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, forward): (Survey, MapHandle) = (call.get("survey")?, call.get("forward")?);
    let (model, data): (Parameterisation, Observations) = (call.get("model")?, call.get("data")?);
    let incidence = incidence(call, &survey, &forward)?;
    let (count, first) = (incidence.columns(), model.start.len());
    let usual = SPREAD_PER_ERROR * stats::median(data.used_rows().map(|row| data.errors[row]));
    let spread = call.get::<Option<f64>>("spread")?.unwrap_or(usual);
    let (mut prior, mut passed) = (SparseRows::new(first + count), SparseRows::new(count));
    (0..count).for_each(|delay| prior.push([(first + delay, spread.recip())]));
    (0..model.map.outputs()).for_each(|_| passed.end_row());
    (0..count).for_each(|delay| passed.push([(delay, 1.0)]));
    let longer =
        |array: &Array, value: f64| array.iter().copied().chain(vec![value; count]).collect();
    let model = Parameterisation {
        map: MapHandle::new(Extended { map: model.map.clone(), extra: passed.finish() }),
        start: longer(&model.start, 0.0),
        lower: longer(&model.lower, f64::NEG_INFINITY),
        upper: longer(&model.upper, f64::INFINITY),
        blocks: model.blocks,
    };
    let forward = MapHandle::new(Extended { map: forward, extra: incidence });
    Ok(
        outputs! { "model" => model, "forward" => forward, "prior" => Regulariser::new(prior.finish(), None) },
    )
}

fn found(call: &Call) -> Result<Record> {
    let (survey, forward): (Survey, MapHandle) = (call.get("survey")?, call.get("forward")?);
    let (mut solution, stations): (Solution, _) = (call.get("solution")?, stations(call, &survey)?);
    let first = solution.parameters.len().checked_sub(stations.len());
    let first = first.ok_or_else(|| bad_input!("the solution holds no delays for this survey"))?;
    let delays = solution.parameters[first..].to_vec();
    solution.parameters = solution.parameters[..first].to_vec().into();
    let shifts = Operator::from(incidence(call, &survey, &forward)?).forward(&delays)?;
    let kinds: Vec<String> = stations.iter().map(|station| station.0.into()).collect();
    let mut table = Table::new().with("kind", kinds)?;
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let places = stations.iter().map(|station| survey.frame.to_user(station.1)[axis]);
        table = table.with(name, places.collect::<Array>())?;
    }
    let picks: Array = stations.iter().map(|station| station.2.len() as f64).collect();
    let table = table.with("picks", picks)?.with("delay", delays)?;
    let forward = MapHandle::new(Shifted { forward, shifts });
    Ok(outputs! { "solution" => solution, "forward" => forward, "delays" => table })
}

/// (x, d) ↦ map(x) + extra d, where `extra` may have more rows than the map.
struct Extended {
    map: MapHandle,
    extra: SparseMatrix,
}

impl Extended {
    fn write(&self, x: &[f64], mapped: &[f64], y: &mut [f64]) -> Result<()> {
        y.fill(0.0);
        y[..mapped.len()].copy_from_slice(mapped);
        self.extra.add_forward(&x[self.map.inputs()..], y)
    }
}

impl Map for Extended {
    fn shape(&self) -> (usize, usize) {
        (self.extra.rows(), self.map.inputs() + self.extra.columns())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.write(x, &self.map.evaluate(&x[..self.map.inputs()])?, y)
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        let (first, extra) = (self.map.inputs(), self.extra.clone());
        let (mapped, derivative) = self.map.linearise(&x[..first])?;
        self.write(x, &mapped, y)?;
        let Some(matrix) = derivative.matrix()? else {
            return Ok(Operator::new(SideBySide { derivative, extra }));
        };
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in 0..extra.rows() {
            let own = if row < matrix.rows() { matrix.row(row) } else { (&[][..], &[][..]) };
            for ((columns, entries), offset) in [(own, 0), (extra.row(row), first as u32)] {
                indices.extend(columns.iter().map(|column| column + offset));
                values.extend_from_slice(entries);
            }
            starts.push(values.len() as i64);
        }
        Ok(SparseMatrix::from_rows(x.len(), starts, indices, values)?.into())
    }

    fn call(&self, method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok((method == "extra-inputs")
            .then(|| Array::from(vec![0.001; self.extra.columns()]).into()))
    }
}

struct SideBySide {
    derivative: Operator,
    extra: SparseMatrix,
}

impl LinearOperator for SideBySide {
    fn shape(&self) -> (usize, usize) {
        (self.extra.rows(), self.derivative.columns() + self.extra.columns())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let (own, delays) = x.split_at(self.derivative.columns());
        self.derivative.add_forward(own, &mut y[..self.derivative.rows()])?;
        self.extra.add_forward(delays, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let (own, delays) = x.split_at_mut(self.derivative.columns());
        self.derivative.add_adjoint(&y[..self.derivative.rows()], own)?;
        self.extra.add_adjoint(y, delays)
    }

    /// The two sides' squared lengths add up, unless a column of `right` reaches into both.
    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "squared_lengths" {
            return Ok(None);
        }
        let (LengthQuery { factors, right }, columns) = (arguments.to()?, self.shape().1);
        let right = right.unwrap_or_else(|| SparseMatrix::diagonal(vec![1.0; columns]));
        let first = self.derivative.columns();
        let side = |operator: &Operator, rows: std::ops::Range<usize>| {
            let mut part = SparseRows::new(right.columns());
            rows.for_each(|row| part.copy(&right, row, 1.0));
            let factors = factors[..operator.rows()].to_vec().into();
            operator.squared_lengths(LengthQuery { factors, right: Some(part.finish()) })
        };
        let Some(own) = side(&self.derivative, 0..first)? else { return Ok(None) };
        let delays = side(&self.extra.clone().into(), first..columns)?.unwrap_or_default();
        let sum = |(own, delay): (f64, f64)| (own == 0.0 || delay == 0.0).then_some(own + delay);
        Ok(own.into_iter().zip(delays).map(sum).collect::<Option<Array>>().map(Value::from))
    }
}

/// A forward operator with a fixed time added to each pick.
struct Shifted {
    forward: MapHandle,
    shifts: Vec<f64>,
}

impl Shifted {
    fn write(&self, times: &[f64], y: &mut [f64]) {
        y.iter_mut()
            .zip(times.iter().zip(&self.shifts))
            .for_each(|(y, (time, shift))| *y = time + shift);
    }
}

impl Map for Shifted {
    fn shape(&self) -> (usize, usize) {
        (self.forward.outputs(), self.forward.inputs())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.forward.evaluate(x).map(|times| self.write(&times, y))
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        let (times, derivative) = self.forward.linearise(x)?;
        self.write(&times, y);
        Ok(derivative)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method == "rays" { self.forward.call(method, arguments) } else { Ok(None) }
    }
}
