//! From the smooth model and the reflectors of a reflection inversion to layers, and back.

use crate::layers::Wave;
use crate::trial::Trial;
use tomoflow_geo::{Reflector, Survey, Velocity, stats};
use tomoflow_sdk::prelude::*;

/// Points down a layer at which its velocity is sampled.
const SAMPLES: usize = 20;

pub fn start_node() -> Node {
    let help = "Makes uniform layers of a smooth model between its reflectors, with the same vertical times.";
    Node::new("layers.between-reflectors", help, start)
        .input(Input::of::<Velocity>("velocity", "The smooth model."))
        .input(Input::of::<Table>("reflectors", "Its `phase, x, z`, along the line."))
        .output(Output::of::<Table>("layer_nodes", "For the port `given` of `layers.start`."))
        .example(Example::new())
}

fn start(call: &Call) -> Result<Record> {
    let (model, reflectors): (Velocity, _) =
        (call.get("velocity")?, Reflector::all(&call.get("reflectors")?)?);
    let (grid, velocity) = (&model.grid, model.interpolator());
    let along =
        |elevation: &dyn Fn(f64) -> f64| Vec::from_iter(grid.x.iter().map(|&x| elevation(x)));
    let mut tops = vec![along(&|x| grid.ground.elevation(x, 0.0))];
    tops.extend(
        reflectors
            .iter()
            .map(|one| along(&|x| one.elevation(x).min(grid.ground.elevation(x, 0.0)))),
    );
    tomoflow_numerics::sort::by_number(&mut tops, |top| -top.iter().sum::<f64>());
    let lowest = stats::range(tops[tops.len() - 1].iter().copied()).0;
    tops.push(along(&|_| lowest - 0.3 * (tops[0][0] - lowest)));
    let mut rows = Vec::new();
    for (layer, top) in tops.iter().enumerate() {
        let mean = |base: &Vec<f64>, column: usize| {
            let at = |sample: usize| {
                top[column] + (base[column] - top[column]) * (sample as f64 + 0.5) / SAMPLES as f64
            };
            SAMPLES as f64
                / (0..SAMPLES)
                    .map(|sample| velocity([grid.x[column], 0.0, at(sample)]).recip())
                    .sum::<f64>()
        };
        let usual = tops.get(layer + 1).map_or(f64::NAN, |base| {
            stats::median((0..top.len()).map(|column| mean(base, column)))
        });
        rows.extend(
            grid.x.iter().zip(top).map(|(&x, &z)| [(layer + 1) as f64, x, z, usual, usual]),
        );
    }
    Ok(outputs! { "layer_nodes" => Table::from_rows(crate::tables::NODE_COLUMNS, &rows)? })
}

pub fn node() -> Node {
    Node::new(
        "layers.reflectors",
        "Gives the interfaces that reflect as reflectors, numbered by their picks' phase.",
        run,
    )
    .input(Input::of::<Trial>("layer_trial", "From `layers.choose`."))
    .input(Input::of::<Survey>("survey", "The picks."))
    .output(Output::of::<Table>("reflectors", "`phase, x, z, coverage`, along the line."))
    .output(Output::of::<Table>("mapped", "`phase, x, y, z`, in the user's coordinates."))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (Trial { layers, hits, .. }, survey): (_, Survey) =
        (call.get("layer_trial")?, call.get("survey")?);
    let (grid, mut along, mut mapped) = (&layers.grid, Vec::new(), Vec::new());
    for interface in 1..layers.count() {
        let mut picks = layers.waves().zip(survey.phases.iter());
        let Some((_, &phase)) = picks.find(|(wave, _)| *wave == Wave::reflection(interface)) else {
            continue;
        };
        for (column, &x) in grid.x.iter().enumerate() {
            let z = grid.top[column] - layers.top(interface, column);
            along.push([f64::from(phase), x, z, hits[(interface - 1) * grid.x.len() + column]]);
            let [x, y, _] = layers.frame.to_user([x, 0.0, z]);
            mapped.push([f64::from(phase), x, y, z]);
        }
    }
    Ok(outputs! {
        "reflectors" => Table::from_rows(["phase", "x", "z", "coverage"], &along)?,
        "mapped" => Table::from_rows(["phase", "x", "y", "z"], &mapped)?,
    })
}
