//! `refractor.statics`: the time shifts that take each station to a level datum.

use super::TimeTerms;
use super::results::Solved;
use tomoflow_geo::{Point, stats};
use tomoflow_sdk::prelude::*;

/// The rounds in which the residuals are shared out between sources and receivers.
const ROUNDS: usize = 4;
/// A station with fewer head waves has no residual static.
const LEAST_PICKS: usize = 3;

pub fn node() -> Node {
    let help = "Refraction statics from time-terms. The layers over the deepest refractor are \
                stripped, and the ground from there to a level datum is given one velocity.";
    let statics = "A row for each source and receiver: `kind, x, y, z`; the deepest refractor's \
                   `depth` and `delay`; `model_static`, `residual_static`, and their sum `static`, \
                   which is added to a trace's times; `datum` and `replacement_velocity`.";
    let datum = "The elevation that statics refer to. If unset, the highest station's, rounded up.";
    let replacement =
        "The velocity between the refractor and the datum. If unset, the refractor's.";
    Solved::ports(Node::new("refractor.statics", help, run))
        .param(Param::number("datum", datum).unit("m").optional())
        .param(Param::number("replacement_velocity", replacement).unit("m/s").positive().optional())
        .output(Output::of::<Table>("statics", statics))
        .example(Example::new())
}

/// The time at each source, and at each receiver, that the layers leave unexplained.
fn station_residuals(solved: &Solved, stations: &[Vec<(Point, Vec<usize>)>; 2]) -> [Vec<f64>; 2] {
    let data = &solved.branches.data;
    let residual = |row: usize| match data.used[row] != 0 && solved.layers[row] > 1.0 {
        true => data.values[row] - solved.times[row],
        false => f64::NAN,
    };
    let mut left = Vec::from_iter((0..solved.times.len()).map(residual));
    let mut shared =
        [solved.fields[solved.layout.shot_delays()].to_vec(), vec![0.0; stations[1].len()]];
    for kind in (0..ROUNDS).flat_map(|_| 0..2) {
        for ((_, rows), total) in stations[kind].iter().zip(&mut shared[kind]) {
            if rows.iter().filter(|&&row| left[row].is_finite()).count() >= LEAST_PICKS {
                let middle = stats::median(rows.iter().map(|&row| left[row]));
                rows.iter().for_each(|&row| left[row] -= middle);
                *total += middle;
            }
        }
    }
    shared
}

fn run(call: &Call) -> Result<Record> {
    let solved = Solved::read(call)?;
    let Solved { branches, layout, fields, arrivals, .. } = &solved;
    let (survey, deepest) = (&branches.survey, layout.layers - 1);
    ensure_input!(deepest > 0, "there are no statics: {}", branches.remarks.join("; "));
    let highest = stats::range(survey.stations().iter().map(|station| station[2])).1;
    let datum = call.get::<Option<f64>>("datum")?.unwrap_or(highest.ceil() + 0.0);
    let own = solved.slowness(deepest, fields).0.recip().round();
    let replacement = call.get::<Option<f64>>("replacement_velocity")?.unwrap_or(own);
    let stations = [survey.by_source(), survey.by_receiver()];
    let (residuals, mut kinds, mut rows) = (station_residuals(&solved, &stations), vec![], vec![]);
    for (kind, name) in ["source", "receiver"].into_iter().enumerate() {
        for (&(point @ [x, y, z], _), residual) in stations[kind].iter().zip(&residuals[kind]) {
            let burial = survey.ground.elevation(x, y) - z;
            let top = |layer: usize| layout.depth(fields, layer, point).max(burial);
            let down_to = |layer: usize, depth: f64| {
                depth * if layer == 0 { layout.gradient.mean(depth).0 } else { 1.0 }
            };
            let through = |layer: usize| {
                (down_to(layer, top(layer + 1)) - down_to(layer, top(layer)))
                    * layout.slowness(fields, layer, point)
            };
            let to_datum = (z + burial - top(deepest) - datum) / replacement;
            let model = -((0..deepest).map(through).sum::<f64>() + to_datum);
            let delay = TimeTerms::delay(
                layout,
                fields,
                point,
                arrivals.cosine(point),
                deepest,
                &mut |_, _| {},
            );
            let ([x, y, z], depth) =
                (survey.frame.to_user(point), layout.depth(fields, deepest, point));
            rows.push([
                x,
                y,
                z,
                depth,
                delay,
                model,
                0.0 - residual,
                model - residual,
                datum,
                replacement,
            ]);
            kinds.push(name.to_owned());
        }
    }
    let names = [
        "x",
        "y",
        "z",
        "depth",
        "delay",
        "model_static",
        "residual_static",
        "static",
        "datum",
        "replacement_velocity",
    ];
    let numbers = Table::from_rows(names, &rows)?;
    let table =
        numbers.columns().try_fold(Table::new().with("kind", kinds)?, |all, (name, column)| {
            all.with(name, column.clone())
        });
    Ok(outputs! { "statics" => table? })
}
