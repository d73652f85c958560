//! `layers.start`: level layers from the picks, or the layers of a table, on a grid of their own.

mod fill;

use crate::attempts::{self, Attempt, Counts};
use crate::boreholes::{self, Tie};
use crate::column::Column;
use crate::layers::{Layers, MOST_LAYERS, Reached};
use crate::trial::{Trial, Trials};
use crate::{branches, phases};
use fill::{DEPTH_PER_OFFSET, from_column, from_table, grid};
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// The fewest fitted picks that can show two layers.
const FEWEST_PICKS: usize = 8;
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
        Some(table) => Layers { is_given: true, ..from_table(call, &survey, longest, &table)? },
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
