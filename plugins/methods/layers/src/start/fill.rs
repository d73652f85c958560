//! The layers' grid, and its values from a column or a table.

use crate::column::Column;
use crate::layers::{Layers, MOST_LAYERS, rise};
use tomoflow_geo::{Grid, Survey, even_steps, stats};
use tomoflow_numerics::{interpolate::piecewise, sort};
use tomoflow_sdk::prelude::*;

/// Columns in the longest offset: the fewest and the most by default.
const COLUMNS_PER_OFFSET: [f64; 2] = [20.0, 100.0];
const MOST_COLUMNS: f64 = 20_000.0;
/// The grid's depth over the longest offset.
pub const DEPTH_PER_OFFSET: f64 = 0.33;
/// The top level's thickness in columns' widths, and each next level's over the one before.
const TOP_LEVEL: f64 = 0.15;
const GROWTH: f64 = 1.25;

pub fn grid(call: &Call, survey: &Survey, longest: f64, base: f64) -> Result<Grid> {
    let (stations, ground) = (survey.stations(), survey.ground.clone());
    let (first, last) = stats::range(stations.iter().map(|station| station[0]));
    let deepest = stats::range(stations.iter().map(|&[x, y, z]| ground.elevation(x, y) - z)).1;
    ensure_input!(
        last > first,
        "all stations lie at one x, so they give no section; use `downhole`"
    );
    let [widest, narrowest] = COLUMNS_PER_OFFSET.map(|columns| longest / columns);
    let suited =
        survey.station_spacing().min(widest).max(narrowest).max((last - first) / MOST_COLUMNS);
    let cell = call.get::<Option<f64>>("cell_size")?.unwrap_or(suited);
    let columns = ((last - first) / cell).round().max(1.0);
    ensure_input!(
        columns <= MOST_COLUMNS && cell >= 0.1 * narrowest,
        "cells of {cell} m are finer than the limits, of {MOST_COLUMNS} to the line and 1,000 to the \
         longest offset; set a larger `cell_size`"
    );
    let (base, mut levels) = (base.max(1.2 * deepest), vec![0.0]);
    let mut step = (TOP_LEVEL * cell).min(0.02 * base);
    while levels[levels.len() - 1] + 1.5 * step < base {
        levels.push(levels[levels.len() - 1] + step);
        step *= GROWTH;
    }
    levels.push(base);
    let x = even_steps(first, (last - first) / columns, columns as usize + 1);
    let top = x.iter().map(|&x| ground.elevation(x, 0.0)).collect();
    Ok(Grid { x: x.into(), y: vec![0.0].into(), depth: levels.into(), top, ground })
}

/// `layer(layer, column)` gives a layer's top, and its velocity there and for each metre below.
fn fill(
    grid: Grid,
    survey: &Survey,
    count: usize,
    layer: &dyn Fn(usize, usize) -> [f64; 3],
) -> Layers {
    let places =
        |first| (first..count).flat_map(|at| (0..grid.x.len()).map(move |column| (at, column)));
    let slowness = places(0).flat_map(|(at, column)| {
        let [top, velocity, gradient] = layer(at, column);
        grid.depth
            .iter()
            .map(move |depth| 1.0 / (velocity * rise(gradient * (depth - top) / velocity)))
    });
    let values = slowness.chain(places(1).map(|(at, column)| layer(at, column)[0])).collect();
    let none = || Vec::new().into();
    Layers {
        grid,
        frame: survey.frame,
        values,
        reaches: none(),
        enters: none(),
        scatter: 1.0,
        is_given: false,
        reached: None,
    }
}

pub fn from_column(grid: Grid, survey: &Survey, column: &Column) -> Layers {
    fill(grid, survey, column.layers.len(), &|at, _| {
        let layer = column.layers[at];
        [layer.top, layer.velocity, layer.gradient]
    })
}

pub fn from_table(call: &Call, survey: &Survey, longest: f64, table: &Table) -> Result<Layers> {
    let (numbers, x) = (table.numbers("layer")?, table.numbers("x")?);
    let count = (stats::range(numbers.iter().copied()).1 as usize).saturating_sub(1);
    ensure_input!(
        (1..=MOST_LAYERS).contains(&count),
        "the start has {count} layers above its base; give from 1 to {MOST_LAYERS}"
    );
    let profile = |name: &str, layer: usize| -> Result<Vec<(f64, f64)>> {
        let (values, rows) = (table.numbers(name)?, 0..table.rows());
        let rows = rows.filter(|&row| numbers[row] == (layer + 1) as f64);
        let mut points: Vec<_> = rows.map(|row| (x[row], values[row])).collect();
        let is_sound =
            |&(x, value): &(f64, f64)| (x + value).is_finite() && (name == "top" || value > 0.0);
        ensure_input!(
            !points.is_empty() && points.iter().all(is_sound),
            "layer {} of the start lacks a valid `{name}`; give one at each x",
            layer + 1
        );
        sort::by_number(&mut points, |point| point.0);
        Ok(points)
    };
    let each =
        |name, count| (0..count).map(|layer| profile(name, layer)).collect::<Result<Vec<_>>>();
    let (tops, upper, lower) =
        (each("top", count + 1)?, each("velocity_top", count)?, each("velocity_bottom", count)?);
    let (first, last) = stats::range(survey.stations().iter().map(|station| station[0]));
    let (from, to) = stats::range(x.iter().copied());
    ensure_input!(
        from == to || (from < last && to > first),
        "the start spans x = {from} to {to} m, and the stations {first:.1} to {last:.1} m; give both \
         the same distances, remembering that v.in is in km"
    );
    // Depths are taken under the start's own surface, so its datum does not matter.
    let depth =
        |layer: usize, x: f64| (piecewise(&tops[0], x) - piecewise(&tops[layer], x)).max(0.0);
    let deepest = |layer: usize| stats::range(x.iter().map(|&x| depth(layer, x))).1;
    let base = deepest(count).min(DEPTH_PER_OFFSET * longest).max(1.3 * deepest(count - 1));
    ensure_input!(base > 0.0, "the start has no thickness; its base must lie under its surface");
    let grid = grid(call, survey, longest, base)?;
    Ok(fill(grid.clone(), survey, count, &|layer, column| {
        let x = grid.x[column];
        let (top, base, velocity) =
            (depth(layer, x), depth(layer + 1, x), piecewise(&upper[layer], x));
        let gradient = (piecewise(&lower[layer], x) - velocity) / (base - top);
        [top, velocity, if base - top > grid.depth[1] { gradient } else { 0.0 }]
    }))
}
