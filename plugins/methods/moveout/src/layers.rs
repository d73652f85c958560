//! `moveout.layers`, the unknowns above one reflector, and `moveout.layer-table`, the answer.

use crate::hyperbola::Hyperbola;
use crate::observations;
use tomoflow_geo::stats::{median, range};
use tomoflow_numerics::sort;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

/// The upper bound stays this near to 1 / pmax, at which the last ray would never return.
const SHORT_OF_CRITICAL: f64 = 0.9999;
/// The default bounds lie within this factor of the average velocity.
const BOUND_FACTOR: f64 = 3.0;
/// A layer is resolved if its diagonal element of the resolution matrix reaches this.
const RESOLVED: f64 = 0.8;

pub fn node() -> Node {
    let help = "The velocities of equally thick layers above a reflector of known depth, as \
                unknowns. The start is a ramp with the reflection's vertical time and RMS velocity.";
    let velocity = |name, help| Param::number(name, help).unit("m/s").positive().optional();
    let trend = "How the start's velocity changes with depth; decreasing if unset. The times do \
                 not depend on the order of the layers, so they cannot tell.";
    Node::new("moveout.layers", help, run)
        .input(observations::port())
        .param(Param::number("depth", "The reflector's depth.").unit("m").positive())
        .param(Param::integer("layers", "How many layers.").default(7).min(1).max(200))
        .param(Param::choice("trend", &["decreasing", "increasing"], trend).optional())
        .param(velocity("start", "A velocity for each layer, in place of the ramp.").list())
        .param(velocity("min_velocity", "If unset, a third of the average velocity."))
        .param(velocity("max_velocity", "If unset, 3 times the average. Never above 1 / pmax."))
        .output(Output::of::<Parameterisation>("model", "From velocity to slowness."))
        .output(Output::of::<Table>("layering", "A row a layer: `top`, `thickness`, `start`."))
        .example(Example::new().set("depth", 500).set("layers", 3))
}

/// The port by which nodes take the layers.
pub fn port() -> Input {
    Input::of::<Table>("layering", "The layers' `top` and `thickness`, from `moveout.layers`.")
}

struct Reciprocal(usize);

impl Map for Reciprocal {
    fn shape(&self) -> (usize, usize) {
        (self.0, self.0)
    }

    fn evaluate(&self, velocity: &[f64], slowness: &mut [f64]) -> Result<()> {
        slowness.iter_mut().zip(velocity).for_each(|(slowness, at)| *slowness = at.recip());
        Ok(())
    }

    fn linearise(&self, velocity: &[f64], slowness: &mut [f64]) -> Result<Operator> {
        self.evaluate(velocity, slowness)?;
        Ok(SparseMatrix::diagonal(slowness.iter().map(|at| -at * at).collect()).into())
    }
}

/// The hyperbola of the nearer half of the reflection: the median of its tangents or chords.
fn near_hyperbola(reflection: &Table) -> Result<Hyperbola> {
    let (x, t) = (reflection.numbers("x")?, reflection.numbers("t")?);
    let rows = sort::indices(x);
    let (half, slopes) = (rows.len().div_ceil(2), reflection.optional_numbers("p")?);
    let curve = |at: usize| {
        let (row, other) = (rows[at], rows[(at + half).min(rows.len() - 1)]);
        let chord = (x[other].powi(2) - x[row].powi(2)) / (t[other].powi(2) - t[row].powi(2));
        let by_chord = Hyperbola {
            t0: (t[row].powi(2) - x[row].powi(2) / chord).sqrt(),
            velocity: chord.sqrt(),
        };
        slopes.map_or(by_chord, |p| Hyperbola::tangent(p[row], x[row], t[row]))
    };
    let t0 = median((0..half).map(|at| curve(at).t0));
    let velocity = median((0..half).map(|at| curve(at).velocity));
    ensure_input!(
        t0 > 0.0 && velocity > 0.0,
        "the times do not grow with offset as a reflection's do; give two offsets or more"
    );
    Ok(Hyperbola { t0, velocity })
}

fn run(call: &Call) -> Result<Record> {
    let (reflection, depth, count): (Table, f64, usize) =
        (call.get("reflection")?, call.get("depth")?, call.get("layers")?);
    let near = near_hyperbola(&reflection)?;
    let average = 2.0 * depth / near.t0;
    let slopes = reflection.optional_numbers("p")?;
    let critical = slopes.map_or(f64::INFINITY, |p| SHORT_OF_CRITICAL / range(p.iter().copied()).1);
    let deepest = near.velocity * near.t0 / 2.0;
    ensure_input!(
        average < critical && (0.25..1.5).contains(&(depth / deepest)),
        "a `depth` of {depth} m does not suit this reflection, which comes from about \
         {deepest:.0} m or somewhat less; check the depth, and that the units are m, s and s/m"
    );
    let given_upper: Option<f64> = call.get("max_velocity")?;
    if given_upper.is_some_and(|upper| upper > critical) {
        call.warn(format!("`max_velocity` is lowered to 1 / pmax, {critical:.0} m/s"));
    }
    let upper = given_upper.unwrap_or(BOUND_FACTOR * average).min(critical);
    let lower = call.get::<Option<f64>>("min_velocity")?.unwrap_or(average / BOUND_FACTOR);
    ensure_input!(
        lower < average && average < upper,
        "the average velocity, {average:.0} m/s, must lie between `min_velocity` ({lower:.0}) and \
         `max_velocity` ({upper:.0})"
    );
    let (mut start, trend): (Vec<f64>, Option<String>) = (call.get("start")?, call.get("trend")?);
    ensure_input!(start.is_empty() || trend.is_none(), "set `start` or `trend`, not both");
    if start.is_empty() {
        start = ramp(count, average, near.velocity, (lower, upper));
        if trend.as_deref() == Some("increasing") {
            start.reverse();
        } else if trend.is_none() && count > 1 {
            call.warn(
                "the times do not depend on the order of the layers. The fastest are put on top, \
                 as under permafrost; if velocity grows with depth, set `trend` to increasing",
            );
        }
    }
    ensure_input!(
        start.len() == count && start.iter().all(|at| (lower..=upper).contains(at)),
        "`start` needs {count} velocities from {lower:.0} to {upper:.0} m/s"
    );
    if count > 1 && start.iter().all(|&at| at == start[0]) {
        call.warn(
            "a uniform `start` stays uniform, as the times do not depend on the layers' order",
        );
    }
    let thickness = depth / count as f64;
    let rows: Vec<_> = (0..count).map(|at| [at as f64 * thickness, thickness, start[at]]).collect();
    let block = Block {
        name: "velocity".into(),
        unit: "m/s".into(),
        offset: 0,
        axes: vec![rows.iter().map(|row| row[0] + thickness / 2.0).collect()],
        zones: None,
        anisotropy: None,
        stiffness: None,
    };
    let model = Parameterisation {
        map: MapHandle::new(Reciprocal(count)).giving(vec![Field::slowness(count)])?,
        start: start.into(),
        lower: vec![lower; count].into(),
        upper: vec![upper; count].into(),
        blocks: vec![block],
    };
    Ok(
        outputs! { "model" => model, "layering" => Table::from_rows(["top", "thickness", "start"], &rows)? },
    )
}

/// Falling velocities, evenly spaced in their logarithm and clear of the bounds.
fn ramp(count: usize, average: f64, rms: f64, (lower, upper): (f64, f64)) -> Vec<f64> {
    // For ln v spread evenly over ± b, ln(rms / average) ≈ b² / 6.
    let room = 0.8 * (upper / average).min(average / lower).ln();
    let reach = (6.0 * (rms / average).ln()).max(0.01).sqrt().min(room);
    let shape = |at: usize| (reach * (1.0 - (2 * at + 1) as f64 / count as f64)).exp();
    let mean_slowness = (0..count).map(|at| shape(at).recip()).sum::<f64>() / count as f64;
    (0..count).map(|at| (average * mean_slowness * shape(at)).clamp(lower, upper)).collect()
}

pub fn table_node() -> Node {
    let help =
        "Tabulates the layers above one reflector with their velocities, errors and resolution.";
    let layers = "`top`, `thickness`, `velocity`, `velocity_err`, `resolution`, `resolved` (1 if the \
                  resolution is 0.8 or more) and `data_err`, the part of the error that is due to the data.";
    Node::new("moveout.layer-table", help, tabulate)
        .input(port())
        .input(Input::of::<Table>("estimates", "The velocities, from `solve.truncated-errors`."))
        .output(Output::of::<Table>("layers", layers))
        .example(Example::new())
}

fn tabulate(call: &Call) -> Result<Record> {
    let (layering, estimates): (Table, Table) = (call.get("layering")?, call.get("estimates")?);
    ensure_input!(layering.rows() == estimates.rows(), "the estimates are not of these layers");
    let resolution = estimates.numbers("resolution")?;
    let resolved: Array = resolution.iter().map(|&at| f64::from(at >= RESOLVED)).collect();
    let layers = Table::new()
        .with("top", layering.numbers("top")?.clone())?
        .with("thickness", layering.numbers("thickness")?.clone())?
        .with("velocity", estimates.numbers("value")?.clone())?
        .with("velocity_err", estimates.numbers("total_error")?.clone())?
        .with("resolution", resolution.clone())?
        .with("resolved", resolved)?
        .with("data_err", estimates.numbers("error")?.clone())?;
    Ok(outputs! { "layers" => layers })
}
