//! `anomaly.ensemble`: the tables and sections of independent runs.

use crate::canonical::separation;
use crate::count::fitting_misfit;
use crate::map::cell_size;
use crate::parameters::{BodyModel, CENTRE, Layout};
use crate::profile::Profile;
use crate::runs::{Run, Runs, mean_and_deviation};
use tomoflow_geo::{Frame, Grid, Point, Survey, Velocity};
use tomoflow_sdk::inverse::{Norm, Observations, Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

/// The parameters that get a warning if they end on a bound.
const WARNED_AT_BOUNDS: [&str; 4] = ["background", "x", "y", "z"];

pub fn node() -> Node {
    let help = "Gathers independent inversions for bodies: puts them in one form, and gives the \
                means and standard deviations of their parameters and of their velocities.";
    let keep = "The runs to average: those that fit about as well as the best, or all.";
    let runs = "A row a run: `run`, `rms`, `chi2`, `misfit`, `evaluations`, `kept`, `bodies`, `unknowns` and the parameters.";
    let means = "A row a parameter: `body`, `parameter`, `unit`, `mean`, `spread`, `best`, `lower`, `upper` and perhaps `true`.";
    Node::new("anomaly.ensemble", help, run)
        .input(Input::of::<Solution>("solutions", "One for each run.").list())
        .input(Input::of::<Parameterisation>("bodies", "The unknowns, from `model.bodies`."))
        .input(Input::of::<MapHandle>("forward", "From slowness to times."))
        .input(Input::of::<Observations>("observations", "What was fitted."))
        .input(Input::of::<Survey>("survey", "The survey, for its place on the map."))
        .input(Input::of::<Grid>("grid", "The model's grid."))
        .input(
            Input::of::<Norm>("misfit", "How runs are ranked; least squares if absent.").optional(),
        )
        .input(
            Input::of::<Table>("parameters", "The true ones, from `anomaly.synthetic`.").optional(),
        )
        .param(Param::choice("keep", &["fitting", "all"], keep).default("fitting"))
        .param(
            Param::boolean("warn", "Warn of a poor fit, and of runs that disagree.").default(true),
        )
        .output(Output::of::<Velocity>("velocity", "The mean of the kept runs' velocities."))
        .output(Output::of::<Table>(
            "spread",
            "A row a node: `x`, `y`, `z`, `velocity` and its standard deviation, `spread`.",
        ))
        .output(Output::of::<Table>("runs", runs))
        .output(Output::of::<Table>("means", means))
        .output(Output::of::<Table>(
            "outlines",
            "Where each body's amplitude halves: `run`, `body`, and local `x`, `y`, `z`.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid): (Survey, Grid) = (call.get("survey")?, call.get("grid")?);
    let model: Parameterisation = call.get("bodies")?;
    let layout = Layout::of(&model, &grid)?;
    let runs = Runs::read(call, &model, &layout)?;
    if call.get("warn")? {
        warn(call, &runs, &model, &layout)?;
    }
    let slownesses = runs.kept().map(|run| model.map.evaluate(&run.solution.parameters));
    let slownesses: Vec<Vec<f64>> = slownesses.collect::<Result<_>>()?;
    let at_node = |node: usize| mean_and_deviation(slownesses.iter().map(|all| all[node].recip()));
    let (velocities, spreads): (Vec<f64>, Vec<f64>) = (0..grid.nodes()).map(at_node).unzip();
    let places: Vec<Point> =
        (0..grid.nodes()).map(|node| survey.frame.to_user(grid.position(node))).collect();
    let spread = with_points(Table::new(), &places)?
        .with("velocity", velocities.clone())?
        .with("spread", spreads)?;
    let mut means = means(&runs, &model, &layout)?;
    if let Some(truth) = call.get::<Option<Table>>("parameters")? {
        means = means.with("true", layout.pack(&matched(&truth, &runs, &layout)?))?;
    }
    Ok(outputs! {
        "runs" => table_of_runs(&runs, &layout, &grid, survey.frame)?,
        "means" => means,
        "outlines" => outlines(&runs, &grid)?,
        "spread" => spread,
        "velocity" => Velocity::new(grid, survey.frame, velocities),
    })
}

fn with_points(table: Table, points: &[Point]) -> Result<Table> {
    ["x", "y", "z"].iter().enumerate().try_fold(table, |table, (axis, name)| {
        table.with(name, points.iter().map(|point| point[axis]).collect::<Array>())
    })
}

fn table_of_runs(runs: &Runs, layout: &Layout, grid: &Grid, frame: Frame) -> Result<Table> {
    let column = |value: &dyn Fn(&Run) -> f64| runs.all.iter().map(value).collect::<Array>();
    let evaluations = |run: &Run| {
        let counts = run.solution.history.as_ref().and_then(|all| all.numbers("evaluations").ok());
        counts.and_then(|counts| counts.last().copied()).unwrap_or(f64::NAN)
    };
    let mut table = Table::new()
        .with("run", (1..=runs.all.len()).map(|run| run as f64).collect::<Array>())?
        .with("rms", column(&|run| run.rms))?
        .with("chi2", column(&|run| run.chi2))?
        .with("misfit", column(&|run| run.misfit))?
        .with("evaluations", column(&evaluations))?
        .with("kept", column(&|run| f64::from(run.kept)))?
        .with("bodies", column(&|_| layout.bodies as f64))?
        .with("unknowns", column(&|_| runs.free as f64))?;
    for (at, name) in layout.names().enumerate() {
        table = table.with(&name, column(&|run| layout.pack(&run.body_model)[at]))?;
    }
    for body in 0..layout.bodies {
        let centre =
            |run: &Run| std::array::from_fn(|axis| run.body_model.bodies[body][CENTRE + axis]);
        let depth = |[x, y, z]: Point| grid.ground.elevation(x, y) - z;
        table = table.with(&format!("depth_{}", body + 1), column(&|run| depth(centre(run))))?;
        for (axis, name) in
            ["map_x", "map_y"].iter().enumerate().filter(|_| frame != Frame::default())
        {
            let on_map = column(&|run| frame.to_user(centre(run))[axis]);
            table = table.with(&format!("{name}_{}", body + 1), on_map)?;
        }
    }
    Ok(table)
}

fn means(runs: &Runs, model: &Parameterisation, layout: &Layout) -> Result<Table> {
    let kept: Vec<Vec<f64>> = runs.kept().map(|run| layout.pack(&run.body_model)).collect();
    let (means, spreads): (Vec<f64>, Vec<f64>) =
        (0..layout.len()).map(|at| mean_and_deviation(kept.iter().map(|run| run[at]))).unzip();
    Table::new()
        .with("body", layout.unknowns().map(|(body, _)| body as f64).collect::<Array>())?
        .with(
            "parameter",
            layout.unknowns().map(|(_, field)| field.name.into()).collect::<Vec<String>>(),
        )?
        .with(
            "unit",
            layout.unknowns().map(|(_, field)| field.unit.into()).collect::<Vec<String>>(),
        )?
        .with("mean", means)?
        .with("spread", spreads)?
        .with("best", layout.pack(&runs.all[runs.best].body_model))?
        .with("lower", model.lower.clone())?
        .with("upper", model.upper.clone())
}

/// The truth, with its bodies in the order and form of the best run's; NaN for one that it lacks.
fn matched(truth: &Table, runs: &Runs, layout: &Layout) -> Result<BodyModel> {
    let count = truth.columns().filter(|(name, _)| name.starts_with("amplitude_")).count();
    let own = Layout { bodies: count, ..layout.clone() };
    ensure_input!(truth.rows() == 1, "the true `parameters` must be one row");
    let values =
        own.names().map(|name| Ok(truth.numbers(&name)?[0])).collect::<Result<Vec<_>>>()?;
    let (mut truth, found) = (own.unpack(&values), &runs.all[runs.best].body_model.bodies);
    let mut bodies = vec![[f64::NAN; 11]; found.len()];
    let mut slots: Vec<usize> = (0..found.len()).collect();
    while !slots.is_empty() && !truth.bodies.is_empty() {
        let gap = |&(body, at): &(usize, usize)| separation(&truth.bodies[body], &found[slots[at]]);
        let pairs =
            (0..truth.bodies.len()).flat_map(|body| (0..slots.len()).map(move |at| (body, at)));
        let (body, at) =
            pairs.min_by(|one, other| gap(one).total_cmp(&gap(other))).unwrap_or_default();
        let slot = slots.remove(at);
        bodies[slot] = runs.symmetry.form_like(&truth.bodies.remove(body), slot, &found[slot]);
    }
    Ok(BodyModel { bodies, ..truth })
}

fn outlines(runs: &Runs, grid: &Grid) -> Result<Table> {
    let (mut of_run, mut of_body, mut points) = (Vec::new(), Vec::new(), Vec::new());
    for (index, run) in runs.all.iter().enumerate() {
        for (number, body) in run.body_model.bodies.iter().enumerate() {
            points.extend(Profile::new(body, cell_size(grid)).outline());
            of_run.resize(points.len(), (index + 1) as f64);
            of_body.resize(points.len(), (number + 1) as f64);
        }
    }
    with_points(Table::new().with("run", of_run)?.with("body", of_body)?, &points)
}

fn warn(call: &Call, runs: &Runs, model: &Parameterisation, layout: &Layout) -> Result<()> {
    let (data, best): (Observations, _) = (call.get("observations")?, &runs.all[runs.best]);
    let (picks, kept) = (data.used_rows().count(), runs.kept().count());
    call.note(format!(
        "{kept} of {} runs are averaged; the best has chi² {:.3}",
        runs.all.len(),
        best.chi2
    ));
    if picks < 2 * runs.free {
        call.warn(format!(
            "{picks} picks are too few for {} unknowns; freeze some, or use fewer `bodies`",
            runs.free
        ));
    } else if best.misfit > fitting_misfit(picks as f64, runs.free as f64) {
        call.warn(format!(
            "under-fitting: no run fits the picks to their errors: the best has chi² {:.2}. The errors are too small, \
             some picks are wrong, the ground needs more `bodies` or wider `bounds`, or it is not made of bodies",
            best.chi2
        ));
    }
    if 2 * kept < runs.all.len() {
        call.warn(format!(
            "only {kept} of {} runs fit as well as the best, so a better model may have been missed; raise `evaluations` or `runs`",
            runs.all.len()
        ));
    }
    let values = layout.pack(&best.body_model);
    for (at, ((_, field), name)) in layout.unknowns().zip(layout.names()).enumerate() {
        let (low, high) = (model.lower[at], model.upper[at]);
        if WARNED_AT_BOUNDS.contains(&field.name)
            && (values[at] - low).min(high - values[at]) < 1e-3 * (high - low)
        {
            call.warn(format!("`{name}` ends on a bound, at {:.1} {}; if that is no limit of the ground, widen it", values[at], field.unit));
        }
    }
    Ok(())
}
