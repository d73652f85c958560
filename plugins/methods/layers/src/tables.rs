//! `layers.tables`: the interfaces and the layers, for people and for other programs.

use crate::column::Column;
use crate::hidden::{self, Hidden};
use crate::trial::Trial;
use tomoflow_geo::{Knots, Survey, stats};
use tomoflow_sdk::prelude::*;

pub const NODE_COLUMNS: [&str; 5] = ["layer", "x", "top", "velocity_top", "velocity_bottom"];

pub fn node() -> Node {
    let help = "Gives tables of the interfaces and the layers, and warns of what first arrivals cannot see.";
    Node::new("layers.tables", help, run)
        .input(Input::of::<Trial>("layer_trial", "From `layers.choose`."))
        .input(Input::of::<Survey>("survey", "The picks."))
        .output(Output::of::<Table>("interfaces", "`interface, x, y, z, depth, depth_err`, and `rays`: how many touch it there."))
        .output(Output::of::<Table>("layers", "A row for each layer, with its medians where rays touch it, and what could hide at its base."))
        .output(Output::of::<Table>("layer_nodes", "`layer, x, top, velocity_top, velocity_bottom`, as `layers.start` takes them."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (trial, survey): (Trial, Survey) = (call.get("layer_trial")?, call.get("survey")?);
    let Trial { layers, errors, hits, .. } = &trial;
    let (grid, count, columns) = (&layers.grid, layers.count(), layers.grid.x.len());
    let places =
        |first, end| (first..end).flat_map(|layer| (0..columns).map(move |column| (layer, column)));
    let interface = |(interface, column): (usize, usize)| {
        let (depth, error) =
            (layers.top(interface, column), errors[layers.first_depth(interface) + column]);
        let [x, y, z] = layers.frame.to_user([grid.x[column], 0.0, grid.top[column] - depth]);
        [interface as f64, x, y, z, depth, error, hits[(interface - 1) * columns + column]]
    };
    let interfaces: Vec<_> = places(1, count).map(interface).collect();
    let node = |(layer, column): (usize, usize)| {
        let velocity = |top| {
            if layer < count {
                layers.velocity(layer, column, layers.top(top, column))
            } else {
                f64::NAN
            }
        };
        [
            (layer + 1) as f64,
            grid.x[column],
            grid.top[column] - layers.top(layer, column),
            velocity(layer),
            velocity(layer + 1),
        ]
    };
    let nodes: Vec<_> = places(0, count + 1).map(node).collect();
    Ok(outputs! {
        "interfaces" => Table::from_rows(["interface", "x", "y", "z", "depth", "depth_err", "rays"], &interfaces)?,
        "layers" => summary(call, &trial, &survey)?,
        "layer_nodes" => Table::from_rows(NODE_COLUMNS, &nodes)?,
    })
}

fn summary(call: &Call, trial: &Trial, survey: &Survey) -> Result<Table> {
    let Trial { layers, errors, hits, picks, .. } = trial;
    let (grid, count, columns) = (&layers.grid, layers.count(), layers.grid.x.len());
    let (mean, levels) = (Column::of(layers), Knots::new(&grid.depth));
    let longest = stats::range((0..survey.count()).map(|pick| survey.offset(pick))).1;
    let mut hiding = Vec::new();
    let row = |layer: usize| {
        let is_last = layer + 1 == count;
        let is_seen = |&column: &usize| {
            let is_touched =
                |top: usize| (1..count).contains(&top) && hits[(top - 1) * columns + column] > 0.0;
            let is_open = layers.top(layer + 1, column) > layers.top(layer, column);
            is_open && (count == 1 || is_touched(layer) || is_touched(layer + 1))
        };
        let median =
            |of: &dyn Fn(usize) -> f64| stats::median((0..columns).filter(is_seen).map(of));
        let thickness = |column| layers.top(layer + 1, column) - layers.top(layer, column);
        let depth = |column, share: f64| layers.top(layer, column) + share * thickness(column);
        // No ray enters a layer under the last reflector, and none the depths of the last layer.
        let known = if is_last && picks[layer] == 0.0 { f64::NAN } else { 1.0 };
        let (middle, bottom) = if is_last { (0.0, f64::NAN) } else { (0.5, 1.0) };
        let velocity =
            |share| known * median(&|column| layers.velocity(layer, column, depth(column, share)));
        let relative_error = median(&|column| {
            let (level, down) = levels.locate(depth(column, middle));
            let node =
                layer * grid.nodes() + column * grid.depth.len() + level + down.round() as usize;
            errors[node] / layers.values[node]
        });
        let mut hidden = Hidden { velocity: f64::NAN, thickness: f64::NAN, deepening: f64::NAN };
        if !is_last && !layers.has_reflections(layer + 1) {
            hidden = hidden::worst(&mean, layer + 1, longest);
            hiding.extend((hidden.deepening > 0.0).then_some((layer + 1, hidden)));
        }
        [
            (layer + 1) as f64,
            median(&|column| layers.top(layer, column)),
            bottom * median(&thickness),
            velocity(middle),
            velocity(middle) * relative_error,
            velocity(0.0),
            bottom * velocity(1.0),
            known * mean.layers[layer].gradient,
            picks[layer],
            hidden.thickness,
            hidden.velocity,
            hidden.deepening,
        ]
    };
    let rows: Vec<_> = (0..count).map(row).collect();
    if let Some((interface, Hidden { velocity, thickness, deepening })) = hiding.pop() {
        call.warn(format!(
            "first arrivals cannot see every layer, and `depth_err` leaves those out: a hidden one of {velocity:.0} m/s, \
             up to {thickness:.1} m thick, would put interface {interface} as much as {deepening:.1} m deeper, and a slow \
             layer would put it shallower; `boreholes` or reflections settle both"
        ));
    }
    let names = [
        "layer",
        "top",
        "thickness",
        "velocity",
        "velocity_err",
        "velocity_top",
        "velocity_bottom",
        "gradient",
        "picks",
        "hidden_thickness",
        "hidden_velocity",
        "hidden_deepening",
    ];
    Table::from_rows(names, &rows)
}
