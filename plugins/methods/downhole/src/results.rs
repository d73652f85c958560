//! `downhole.results`: the interval velocities and the predicted times, as tables.

use crate::layers::Intervals;
use crate::picks::{self, Pick};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Tabulates the interval velocities of a downhole test, with their errors, and the \
                times that they predict.";
    let velocities = "A row for each wave and interval: `wave, top, thickness, velocity, \
                      velocity_err, resolution`.";
    let profile = "A row an interval: `top, bottom`; `vp, vp_err, vp_resolution` and the same of \
                   `vs`, for the waves that there are; and with both, `poisson_ratio, poisson_ratio_err`.";
    let predicted = "The times' table, with `vertical_time` (by straight rays), `used`, \
                     `error_used`, `predicted` and `residual`.";
    Node::new("downhole.results", help, run)
        .input(picks::port())
        .input(Intervals::port())
        .input(Input::of::<Observations>("test_times", "From `downhole.observations`."))
        .input(Input::of::<MapHandle>("test_forward", "From `downhole.forward`."))
        .input(Input::of::<Table>("interval_unknowns", "The unknowns, from `appraise.posterior`."))
        .output(Output::of::<Table>("velocities", velocities))
        .output(Output::of::<Table>("profile", profile))
        .output(Output::of::<Table>("predicted", predicted))
        .example(Example::new())
}

/// Poisson's ratio ν = (r − 2) / (2 r − 2) with r = (vp / vs)², and its error from the relative
/// errors of the two velocities. NaN where no solid has that r.
fn poisson_ratio([vp, vs]: [f64; 2], errors: [f64; 2]) -> [f64; 2] {
    let r = Some((vp / vs).powi(2)).filter(|&r| r > 4.0 / 3.0).unwrap_or(f64::NAN);
    [(r - 2.0) / (2.0 * r - 2.0), r / (r - 1.0).powi(2) * errors[0].hypot(errors[1])]
}

/// The two waves side by side. One may end above the other.
fn profile(long: &Table, intervals: &Intervals) -> Result<Table> {
    let ([p, s], thickness) = (&intervals.of_wave, &intervals.thickness);
    let reach = |rows: &std::ops::Range<usize>| thickness[rows.clone()].iter().sum::<f64>();
    let (deeper, tops) = (if reach(p) >= reach(s) { p } else { s }, long.numbers("top")?);
    // Sums of thicknesses would show their rounding.
    let edges = |row: usize| [tops[row], (1e9 * (tops[row] + thickness[row])).round() / 1e9];
    let mut table =
        Table::from_rows(["top", "bottom"], &Vec::from_iter(deeper.clone().map(edges)))?;
    for (rows, wave) in [(p, "vp"), (s, "vs")].into_iter().filter(|(rows, _)| !rows.is_empty()) {
        for (end, name) in
            [("", "velocity"), ("_err", "velocity_err"), ("_resolution", "resolution")]
        {
            let mut values = long.numbers(name)?[rows.clone()].to_vec();
            values.resize(deeper.len(), f64::NAN);
            table = table.with(&format!("{wave}{end}"), values)?;
        }
    }
    if p.is_empty() || s.is_empty() {
        return Ok(table);
    }
    let [vp, vp_err, vs, vs_err] = ["vp", "vp_err", "vs", "vs_err"].map(|name| table.numbers(name));
    let (vp, vp_err, vs, vs_err) = (vp?, vp_err?, vs?, vs_err?);
    let ratio =
        |at: usize| poisson_ratio([vp[at], vs[at]], [vp_err[at] / vp[at], vs_err[at] / vs[at]]);
    let (ratios, errors): (Vec<_>, Vec<_>) = (0..deeper.len()).map(|at| ratio(at).into()).unzip();
    table.with("poisson_ratio", ratios)?.with("poisson_ratio_err", errors)
}

/// Warns where vp / vs is under √(4/3), the least of any solid, by over two standard deviations.
fn check_ratio(call: &Call, profile: &Table) -> Result<()> {
    let [top, vp, vp_err, vs, vs_err] =
        ["top", "vp", "vp_err", "vs", "vs_err"].map(|name| profile.numbers_or_nan(name));
    let (top, vp, vp_err, vs, vs_err) = (top?, vp?, vp_err?, vs?, vs_err?);
    let is_impossible = |&at: &usize| {
        let error = (vp_err[at] / vp[at]).hypot(vs_err[at] / vs[at]);
        (vp[at] / vs[at]).ln() + 2.0 * error < (4_f64 / 3.0).sqrt().ln()
    };
    if let rows @ [first, ..] = &Vec::from_iter((0..top.len()).filter(is_impossible))[..] {
        call.warn(format!(
            "doubtful waves: no solid has a vp under 1.15 vs, as {} of {} intervals do, the first \
             from {} m. Look at the picks there; if the two columns are swapped, set `columns`",
            rows.len(),
            top.len(),
            top[*first]
        ));
    }
    Ok(())
}

fn run(call: &Call) -> Result<Record> {
    let (picks, intervals) = (picks::read(call)?, Intervals::read(call)?);
    let (data, unknowns): (Observations, Table) =
        (call.get("test_times")?, call.get("interval_unknowns")?);
    let slowness: Vec<f64> = unknowns.numbers("value")?.iter().map(|value| value.exp()).collect();
    let errors = unknowns.numbers("err")?.iter().zip(&slowness).map(|(error, of)| error / of);
    let velocities = (call.get::<Table>("depth_intervals")?)
        .with("velocity", Array::from_iter(slowness.iter().map(|slowness| slowness.recip())))?
        .with("velocity_err", Array::from_iter(errors))?
        .with("resolution", unknowns.numbers("resolution")?.clone())?;
    let profile = profile(&velocities, &intervals)?;
    check_ratio(call, &profile)?;
    let times = call.get::<MapHandle>("test_forward")?.evaluate(&slowness)?;
    let residuals = picks.iter().zip(&times).map(|(pick, predicted)| pick.time - predicted);
    let errors = data.errors.iter().map(|&error| if error > 0.0 { error } else { f64::NAN });
    let predicted = (call.get::<Table>("downhole")?)
        .with("vertical_time", Array::from_iter(picks.iter().map(Pick::vertical_time)))?
        .with("used", Array::from_iter(data.used.iter().map(|&used| f64::from(used))))?
        .with("error_used", Array::from_iter(errors))?
        .with("predicted", times.clone())?
        .with("residual", Array::from_iter(residuals))?;
    Ok(outputs! { "velocities" => velocities, "profile" => profile, "predicted" => predicted })
}
