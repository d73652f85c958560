//! A delay at each shot and each receiver as further unknowns: t = f(s) + shot's + receiver's.

use tomoflow_geo::{Point, Survey, stats};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser, Solution};
use tomoflow_sdk::{Handle, fields::Field, prelude::*};

/// The default standard deviation of a delay, in median errors of a pick.
const DEVIATION_PER_ERROR: f64 = 2.0;
/// For tests of the map, in seconds.
const TYPICAL_DELAY: f64 = 0.001;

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
    let usual = DEVIATION_PER_ERROR * stats::median(data.used_rows().map(|row| data.errors[row]));
    let deviation = call.get::<Option<f64>>("spread")?.unwrap_or(usual);
    let mut prior = SparseRows::new(first + count);
    (0..count).for_each(|delay| prior.push([(first + delay, deviation.recip())]));
    let (mut fields, delays) = (model.fields()?, Field::new("delays", "s", count));
    // Refuses a forward operator that does not take this model.
    forward.after(&model.map)?;
    let typical = forward.fields()?.inputs.into_iter().map(|field| field.typical);
    fields.iter_mut().zip(typical).for_each(|(field, typical)| field.typical = typical);
    fields.push(delays.clone().typical(vec![TYPICAL_DELAY]));
    let model =
        Parameterisation::join(&[model, Parameterisation::unbounded(delays, vec![0.0; count])?])?;
    let (shape, values) = ((forward.outputs(), model.map.outputs()), forward.inputs());
    let sum = vec![(0, 0, forward), (0, values, MapHandle::linear(incidence))];
    let forward: Handle = Value::from(MapHandle::from_blocks(shape, sum)?.taking(fields)?).to()?;
    let extra = move |_: &Value| Ok(Array::from(vec![TYPICAL_DELAY; count]).into());
    Ok(outputs! {
        "model" => model,
        "forward" => forward.and_method("extra-inputs", extra),
        "prior" => Regulariser::new(prior.finish(), None),
    })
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
        if matches!(method, "rays" | "fields") {
            self.forward.call(method, arguments)
        } else {
            Ok(None)
        }
    }
}
