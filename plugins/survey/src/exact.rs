//! Exact times in a constant gradient, against which to test a forward operator.

use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new(
        "survey.gradient-times",
        "Gives a layout its exact times in a medium whose velocity is linear in depth.",
        run,
    )
    .input(Input::of::<Table>("picks", "A pick table of a line along x."))
    .param(Param::number("velocity", "At elevation 0.").unit("m/s").positive())
    .param(Param::number("gradient", "The rise with depth.").unit("1/s").default(0.0))
    .output(Output::of::<Table>("picks", "The pick table with `t`."))
    .example(Example::new().set("velocity", 500.0).set("gradient", 50.0))
}

/// t = (2 / g) asinh(g r / (2 √(v₁ v₂))), along an arc of a circle.
fn run(call: &Call) -> Result<Record> {
    let (picks, velocity, gradient): (Table, f64, f64) =
        (call.get("picks")?, call.get("velocity")?, call.get("gradient")?);
    let (sx, sz, rx, rz) =
        (picks.numbers("sx")?, picks.numbers("sz")?, picks.numbers("rx")?, picks.numbers("rz")?);
    let time = |row: usize| {
        let ends = [sz[row], rz[row]].map(|z| velocity - gradient * z);
        ensure_input!(
            ends[0].min(ends[1]) > 0.0,
            "the velocity is not positive at pick {}; lower `gradient`",
            row + 1
        );
        let straight = (sx[row] - rx[row]).hypot(sz[row] - rz[row]) / (ends[0] * ends[1]).sqrt();
        Ok(if gradient == 0.0 {
            straight
        } else {
            2.0 / gradient * (0.5 * gradient * straight).asinh()
        })
    };
    let times = (0..picks.rows()).map(time).collect::<Result<Array>>()?;
    Ok(outputs! { "picks" => picks.with("t", times)? })
}
