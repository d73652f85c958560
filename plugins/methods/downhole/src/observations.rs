//! `downhole.observations`: which times to fit, and with what errors.

use crate::picks::{self, Pick, WAVES};
use tomoflow_geo::stats::{median, robust_deviation};
use tomoflow_geo::{Frame, Surface, Survey};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// With fewer times than this, their scatter tells too little.
const FEWEST: usize = 8;
/// The error is then this share of the median time.
const ASSUMED_SHARE: f64 = 0.01;
/// And it is never taken to be less than this share.
const LEAST_SHARE: f64 = 0.001;

pub fn node() -> Node {
    let help = "Chooses the times of a downhole test to fit, and gives each an error: the one set \
                here, or else the table's, or else the scatter of its wave's times.";
    let error = Param::number("error", "The part of the error that all times share.").unit("s");
    let relative =
        Param::number("relative_error", "The part that grows with the time: 0.02 is 2 %.");
    Node::new("downhole.observations", help, run)
        .input(picks::port())
        .params([error.positive().optional(), relative.positive().max(1).optional()])
        .output(Output::of::<Observations>("observations", "Times, errors, and which to fit."))
        .output(Output::of::<Survey>(
            "survey",
            "For the misfit: the receivers as seen from the source, with S as phase 1.",
        ))
        .example(Example::new())
}

/// The standard deviation of one time, from each one's distance to the line through its neighbours.
/// The straight-ray correction takes out the bend near the top, and the median those at interfaces.
fn scatter(mut picks: Vec<Pick>) -> Option<f64> {
    picks.retain(|pick| pick.depth > 0.0);
    (picks.len() >= FEWEST).then_some(())?;
    sort::by_number(&mut picks, |pick| pick.depth);
    let off_line = |three: &[Pick]| {
        let share = (three[1].depth - three[0].depth) / (three[2].depth - three[0].depth);
        let terms = three.iter().zip([share - 1.0, 1.0, -share]);
        let gain = terms.clone().map(|(pick, by)| (by * pick.depth / pick.distance()).powi(2));
        terms.map(|(pick, by)| by * pick.vertical_time()).sum::<f64>() / gain.sum::<f64>().sqrt()
    };
    // Times that are rounded to a step q often lie exactly in line, and err by q / √12.
    let is_step = |step: &f64| {
        picks.iter().all(|pick| (pick.time / step - (pick.time / step).round()).abs() < 1e-6)
    };
    let step = [1e-3, 5e-4, 2.5e-4, 2e-4, 1.25e-4, 1e-4].into_iter().find(is_step).unwrap_or(0.0);
    Some(robust_deviation(picks.windows(3).map(off_line)).max(step / 12_f64.sqrt()))
}

fn run(call: &Call) -> Result<Record> {
    let (table, picks): (Table, _) = (call.get("downhole")?, picks::read(call)?);
    let (valid, stated) = (table.numbers_or_nan("valid")?, table.numbers_or_nan("err")?);
    let is_timed = |row: usize| picks[row].time > 0.0 && picks[row].distance() > 0.0;
    let rows = || (0..picks.len()).filter(|&row| valid[row] != 0.0);
    let used: Vec<usize> = rows().filter(|&row| is_timed(row)).collect();
    // A table often starts with the time 0 at the top of the hole.
    let untimed = || rows().filter(|&row| !is_timed(row) && picks[row].depth > 0.0);
    if let Some(Pick { wave, depth, .. }) = untimed().next().map(|row| picks[row]) {
        let (count, wave) = (untimed().count(), WAVES[wave]);
        call.warn(format!(
            "times that are not above 0 are not fitted: {count}, from the {wave} wave at {depth} m"
        ));
    }
    ensure_input!(
        used.iter().any(|&row| picks[row].depth > 0.0),
        "no time can be fitted: each needs a depth and a time above 0, and `valid` not 0"
    );
    let set: [Option<f64>; 2] = [call.get("error")?, call.get("relative_error")?];
    let [absolute, relative] = set.map(|part| part.unwrap_or(0.0));
    let mut errors: Vec<f64> = picks.iter().map(|pick| absolute + relative * pick.time).collect();
    let (mut words, mut are_assumed) = (Vec::new(), false);
    for (wave, name) in WAVES.iter().enumerate() {
        let own = || used.iter().copied().filter(|&row| picks[row].wave == wave);
        let usual = |values: &[f64]| median(own().map(|row| values[row]).filter(|&one| one > 0.0));
        let (given, time) = (usual(&stated), usual(table.numbers("t")?));
        let scatter = scatter(own().map(|row| picks[row]).collect());
        let origin = match scatter {
            _ if time.is_nan() => continue,
            _ if set != [None; 2] => "as set",
            _ if given > 0.0 => {
                own().for_each(|row| {
                    errors[row] = if stated[row] > 0.0 { stated[row] } else { given }
                });
                "from the table"
            }
            Some(scatter) => {
                own().for_each(|row| errors[row] = scatter.max(LEAST_SHARE * time));
                "from the scatter of the times"
            }
            None => {
                own().for_each(|row| errors[row] = ASSUMED_SHARE * time);
                are_assumed = true;
                call.warn(format!(
                    "the {name} times state no errors, and are too few to show their scatter, so \
                     the velocities' errors are a guess: set `error`"
                ));
                "assumed"
            }
        };
        let error = 1e3 * usual(&errors);
        // There is an unknown for each time, so χ² cannot show errors that are too small.
        if let Some(scatter) = scatter.map(|by| 1e3 * by).filter(|&by| by > 2.5 * error) {
            call.warn(format!(
                "the {name} times scatter by {scatter:.3} ms about their neighbours, and their \
                 error is {error:.3} ms. Unless the ground is thinly bedded, noise is taken for \
                 layers: set a larger `error`"
            ));
        }
        words.push(format!("{name} {error:.3} ms, {origin}"));
    }
    let error_model = words.join("; ");
    call.note(format!("fitting {} of {} times; errors: {error_model}", used.len(), picks.len()));
    let observations = Observations {
        values: table.numbers("t")?.clone(),
        errors: errors.into(),
        used: (0..picks.len()).map(|row| u8::from(used.binary_search(&row).is_ok())).collect(),
        unit: "s".into(),
        error_model,
        errors_are_assumed: Some(are_assumed),
    };
    let survey = Survey {
        frame: Frame::default(),
        dimensions: 2,
        sources: vec![0.0; 3 * picks.len()].into(),
        receivers: picks.iter().flat_map(|pick| [pick.offset, 0.0, -pick.depth]).collect(),
        phases: picks.iter().map(|pick| pick.wave as u32).collect(),
        ground: Surface::flat(0.0),
        ground_is_measured: false,
        picks: table,
    };
    Ok(outputs! { "observations" => observations, "survey" => survey })
}
