//! `moveout.dix`: interval velocities from RMS velocities.

use crate::positive;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Turns RMS velocities into interval velocities by Dix's formula, \
                v² = Δ(V² t0) / Δt0. An interval whose v² is not positive is left empty.";
    let intervals =
        "A row an interval: `t_top`, `t_base`, `velocity`, `velocity_err`, `thickness`.";
    Node::new("moveout.dix", help, run)
        .input(Input::of::<Table>("velocities", "`t0`, `velocity` and perhaps `velocity_err`."))
        .output(Output::of::<Table>("intervals", intervals))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let table: Table = call.get("velocities")?;
    let (times, velocities) = (positive(&table, "t0")?, positive(&table, "velocity")?);
    let errors = table.optional_numbers("velocity_err")?;
    let order = sort::indices(&times);
    let (mut rows, mut impossible) = (Vec::new(), Vec::new());
    let (mut top, mut sum_above, mut error_above) = (0.0, 0.0, 0.0);
    for row in order {
        let (base, rms) = (times[row], velocities[row]);
        ensure_input!(base > top, "two velocities have t0 = {base} s; keep one");
        let (sum, span) = (rms * rms * base, base - top);
        let error = 2.0 * rms * base * errors.map_or(f64::NAN, |errors| errors[row]);
        let velocity = if sum > sum_above { ((sum - sum_above) / span).sqrt() } else { f64::NAN };
        if velocity.is_nan() {
            impossible.push(format!("{top:.3} to {base:.3} s"));
        }
        let velocity_err = error.hypot(error_above) / (2.0 * velocity * span);
        rows.push([top, base, velocity, velocity_err, velocity * span / 2.0]);
        (top, sum_above, error_above) = (base, sum, error);
    }
    if !impossible.is_empty() {
        call.warn(format!(
            "no interval velocity is possible from {}: the RMS velocity falls too fast. One of \
             the events may be a multiple, dipping or mispicked",
            impossible.join(", ")
        ));
    }
    let names = ["t_top", "t_base", "velocity", "velocity_err", "thickness"];
    Ok(outputs! { "intervals" => Table::from_rows(names, &rows)? })
}
