//! `layers.start`: level layers from the picks, or the layers of a table, on a grid of their own.

use crate::attempts::{self, Attempt, Counts};
use crate::boreholes::{self, Tie};
use crate::column::Column;
use crate::layers::{Layers, MOST_LAYERS, Reached};
use crate::trial::{Trial, Trials};
use crate::{branches, phases};
use tomoflow_geo::{Grid, Survey, Velocity, even_steps, stats};
use tomoflow_numerics::{interpolate::piecewise, sort};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// The fewest fitted picks that can show two layers.
const FEWEST_PICKS: usize = 8;
/// Columns in the longest offset: the fewest and the most by default.
const COLUMNS_PER_OFFSET: [f64; 2] = [20.0, 100.0];
const MOST_COLUMNS: f64 = 20_000.0;
/// The grid's depth over the longest offset.
const DEPTH_PER_OFFSET: f64 = 0.33;
/// The top level's thickness in columns' widths, and each next level's over the one before.
const TOP_LEVEL: f64 = 0.15;
const GROWTH: f64 = 1.25;
/// No pick is modelled more exactly than this share of its time.
const PRECISION: f64 = 5e-4;

pub fn node() -> Node {
    let help = "Finds layers to start from, in the branches of the first arrivals and the moveout of \
                the reflections, and decides which wave each phase is.";
    let given = "Layers to take instead: `layer, x, top, velocity_top, velocity_bottom`.";
    let width = "The width of a cell, and so of the finest detail of an interface. By default the \
                 stations' spacing, from a hundredth to a twentieth of the longest offset.";
    Node::new("layers.start", help, run)
        .input(Input::of::<Survey>("survey", "A line."))
        .input(Input::of::<Observations>("observations", "The times."))
        .input(Input::of::<Table>("given", given).optional())
        .input(boreholes::port().optional())
        .input(Input::of::<Trials>("earlier_trials", "With these, the start is the next that is worth trying.").optional())
        .param(Counts::param())
        .param(Param::boolean("resume", "Go on with the best earlier trial, with the smoothing that it found for each block.").default(false))
        .param(Param::integer("head_waves", "The phases that are head waves, and not reflections.").list().min(1).optional())
        .param(Param::number("cell_size", width).unit("m").positive().optional())
        .output(Output::of::<Layers>("layered", "The start."))
        .output(Output::of::<Velocity>("uniform", "One velocity on the layers' grid, on which to build another parameterisation for use inside each layer."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("survey")?, call.get("observations")?);
    ensure_input!(
        survey.dimensions == 2,
        "these stations cover an area, and layers are inverted under a line; the flow `time-terms` \
         maps the depth of rock under an area, and `project=true` puts a crooked line on a straight one"
    );
    let used = data.used_rows().count();
    ensure_input!(
        used >= FEWEST_PICKS,
        "{used} picks cannot show layers; at least {FEWEST_PICKS} are needed, at several offsets"
    );
    let tried = call.get::<Option<Trials>>("earlier_trials")?.map_or(Vec::new(), |all| all.tried);
    let counts = Counts::read(
        call,
        &tried.first().map_or(Ok(Vec::new()), |first| Tie::read(call, &first.layers))?,
    )?;
    if call.get("resume")? {
        let Trial { start, weights, solution, .. } = tried[attempts::kept(&tried, counts)?].clone();
        return Ok(with_uniform(Layers {
            reached: Some(Reached { parameters: solution.parameters, weights }),
            ..start
        }));
    }
    let phases = phases::group(&survey, &data, &call.get::<Vec<usize>>("head_waves")?)?;
    let longest = stats::range(data.used_rows().map(|pick| survey.offset(pick))).1;
    let mut layers = match call.get::<Option<Table>>("given")? {
        Some(table) => from_table(call, &survey, longest, &table)?,
        None => {
            let column = match attempts::replay(&tried, counts) {
                Some(Attempt::Branches(count)) => {
                    let leader = attempts::leader(&tried).map(|at| &tried[at]);
                    phases::add_reflectors(refracted(&survey, &data, count, leader)?, &phases)?
                }
                Some(Attempt::Split(trial)) => attempts::split(&tried[trial]),
                Some(Attempt::Merge(trial)) => attempts::merge(&tried[trial]),
                None => {
                    return Err(bad_input!(
                        "no start is left to try; end the rounds by `until: ended`"
                    ));
                }
            };
            from_column(grid(call, &survey, longest, column.base)?, &survey, &column)
        }
    };
    ensure_input!(
        layers.count() <= MOST_LAYERS,
        "the model would have {} layers, past the limit of {MOST_LAYERS}; fit fewer `phases`",
        layers.count()
    );
    let column = Column::of(&layers);
    let (mut reaches, mut enters) = (vec![0; survey.count()], vec![0; survey.count()]);
    for (phase, wave) in phases.iter().zip(phases::waves(&column, &phases)?) {
        for &pick in phase.picks.iter().filter(|&&pick| !survey.is_outside(pick)) {
            (reaches[pick], enters[pick]) = (wave.reaches as u32, wave.enters as u32);
        }
    }
    (layers.reaches, layers.enters) = (reaches.into(), enters.into());
    layers.scatter = scatter(&survey, &data, &layers);
    Ok(with_uniform(layers))
}

fn with_uniform(layers: Layers) -> Record {
    let velocities = vec![layers.usual_velocity(0, 0.0); layers.grid.nodes()];
    outputs! { "uniform" => Velocity::new(layers.grid.clone(), layers.frame, velocities), "layered" => layers }
}

/// So many layers from the first arrivals, if there are any. An earlier model with an interface
/// takes the lateral changes out of their times.
fn refracted(
    survey: &Survey,
    data: &Observations,
    count: usize,
    earlier: Option<&Trial>,
) -> Result<Option<Column>> {
    let earlier = earlier.filter(|trial| trial.layers.count() > 1).map(|trial| {
        let column = Column::in_parts(&trial.layers, 4);
        (column.times(column.layers.len()), &trial.predicted)
    });
    let time = |pick: usize| {
        let factor =
            earlier.as_ref().map_or(1.0, |(level, own)| level(survey.offset(pick)) / own[pick]);
        data.values[pick] * factor
    };
    let is_shallow = |pick: usize| {
        let burial = |[x, y, z]: [f64; 3]| survey.ground.elevation(x, y) - z;
        burial(survey.source(pick)) + burial(survey.receiver(pick)) <= 0.25 * survey.offset(pick)
    };
    let firsts: Vec<usize> = data.used_rows().filter(|&pick| survey.phases[pick] == 0).collect();
    let shallow = firsts.iter().filter(|&&pick| is_shallow(pick));
    let mut picks: Vec<_> = shallow.map(|&pick| (survey.offset(pick), time(pick))).collect();
    ensure_input!(
        2 * picks.len() >= firsts.len(),
        "most first arrivals run between buried stations, so they give no layers to start from; \
         give a `start`, or use the flow `crosshole`"
    );
    let base = DEPTH_PER_OFFSET * stats::range(data.used_rows().map(|pick| survey.offset(pick))).1;
    Ok((!picks.is_empty()).then(|| branches::column(&mut picks, count, base)))
}

fn grid(call: &Call, survey: &Survey, longest: f64, base: f64) -> Result<Grid> {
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

/// `layers[layer](column)` gives the layer's top, and its velocity there and for each metre below.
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
        reached: None,
    }
}

/// 1 + `change`, but always positive: a layer's velocity must hold wherever the layer may move.
pub fn rise(change: f64) -> f64 {
    if change >= -0.5 { 1.0 + change } else { -0.25 / change }
}

fn from_column(grid: Grid, survey: &Survey, column: &Column) -> Layers {
    fill(grid, survey, column.layers.len(), &|at, _| {
        let layer = column.layers[at];
        [layer.top, layer.velocity, layer.gradient]
    })
}

fn from_table(call: &Call, survey: &Survey, longest: f64, table: &Table) -> Result<Layers> {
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

/// The RMS of each pick's time, less the line through its two neighbours', over its error.
fn scatter(survey: &Survey, data: &Observations, layers: &Layers) -> f64 {
    let mut bumps = Vec::new();
    for (_, mut picks) in survey.by_source() {
        picks.retain(|&pick| data.used[pick] != 0);
        sort::by_number(&mut picks, |&pick| survey.receiver(pick)[0]);
        sort::by_key(&mut picks, |&pick| layers.wave(pick));
        for three in picks.windows(3).filter(|three| layers.wave(three[0]) == layers.wave(three[2]))
        {
            let x = [0, 1, 2].map(|at| survey.receiver(three[at])[0]);
            let t = [0, 1, 2].map(|at| data.values[three[at]]);
            let share = (x[1] - x[0]) / (x[2] - x[0]);
            let gain = (1.0 + share * share + (1.0 - share).powi(2)).sqrt();
            bumps.push((t[1] - t[0] - share * (t[2] - t[0])) / (gain * data.errors[three[1]]));
        }
    }
    let least = stats::median(
        data.used_rows().map(|pick| PRECISION * data.values[pick] / data.errors[pick]),
    );
    if bumps.len() < FEWEST_PICKS { 1.0 } else { stats::robust_deviation(bumps).max(least) }
}
