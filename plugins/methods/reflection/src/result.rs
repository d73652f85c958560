//! `reflection.result`: what the stages found, for the writers and the report.

use crate::stage::{Stage, Stages};
use tomoflow_geo::{Frame, Velocity};
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

/// Past this χ², the errors or the model deserve a second look.
const POOR_CHI2: f64 = 4.0;

pub fn node() -> Node {
    let help = "Gathers the stages into one answer, and reports the picks that have no valid reflection in it.";
    Node::new("reflection.result", help, run)
        .input(Input::of::<Stages>("stages", "All the stages."))
        .input(Input::of::<Observations>("data", "What was fitted."))
        .input(Input::of::<MapHandle>("reflections", "The reflection operator."))
        .input(Input::of::<Velocity>("velocity", "The final model."))
        .input(Input::of::<Table>("reflectors", "The final reflectors."))
        .output(Output::of::<Table>(
            "reflectors",
            "With `coverage`: the sum of the picks' derivatives for each depth point, in s/m.",
        ))
        .output(Output::of::<Table>(
            "mapped",
            "`phase, x, z` in your coordinates, and `y` if the line has one.",
        ))
        .output(Output::of::<Table>("stages", "A row for each stage that ran."))
        .output(Output::of::<Solution>(
            "solution",
            "The iterations of the stages that were kept, one after another.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (stages, data): (Stages, Observations) = (call.get("stages")?, call.get("data")?);
    let (velocity, reflectors): (Velocity, Table) =
        (call.get("velocity")?, call.get("reflectors")?);
    let kept =
        stages.kept().ok_or_else(|| bad_input!("no stage has run; set `stages` to 1 or more"))?;
    let (forward, nodes): (MapHandle, _) = (call.get("reflections")?, velocity.grid.nodes());
    ensure_input!(
        (forward.outputs(), forward.inputs()) == (data.values.len(), nodes + reflectors.rows()),
        "the inputs must be those of one inversion for velocity and reflectors"
    );
    let (x, z) = (reflectors.numbers("x")?, reflectors.numbers("z")?);
    let (predicted, jacobian) = forward.linearise(&[&velocity.slowness(), &z[..]].concat())?;
    let sensitivity =
        jacobian.adjoint(&data.used.iter().map(|&used| -f64::from(used)).collect::<Vec<_>>())?;
    let coverage: Array = sensitivity[nodes..].iter().map(|sum| sum.max(0.0)).collect();

    let lost: Vec<usize> = data.used_rows().filter(|&row| !predicted[row].is_finite()).collect();
    if !lost.is_empty() {
        let listed: Vec<String> = lost.iter().take(5).map(|row| (row + 1).to_string()).collect();
        call.warn(format!(
            "{} of {} picks have no valid reflection in the final model, and are not fitted (number {}{}). Their rays \
             would turn above the reflector, lie in a shadow, or reflect outside the grid",
            lost.len(),
            data.used_rows().count(),
            listed.join(", "),
            if lost.len() > listed.len() { ", ..." } else { "" }
        ));
    }
    if kept.chi2 >= POOR_CHI2 {
        call.warn(format!(
            "under-fitting: chi² is {:.1} ({}). The errors are too small, some picks are wrong, or the model needs {}",
            kept.chi2,
            data.error_model,
            if stages.ending.is_none() { "more `stages`" } else { "a smaller `cell_size` or `weight`" }
        ));
    }
    let (grid, sampler) = (&velocity.grid, velocity.grid.sampler());
    let is_low = |row: usize| sampler.top(x[row], 0.0) - z[row] > grid.thickness() - grid.depth[1];
    if (0..z.len()).any(|row| coverage[row] > 0.0 && is_low(row)) {
        call.warn(
            "a reflector touches the bottom of the grid, which may hold it up or lose its picks; raise `depth`",
        );
    }
    let buried = x.iter().zip(z.iter()).map(|(&x, z)| z.min(grid.ground.elevation(x, 0.0)));
    let reflectors = reflectors.clone().with("z", buried.collect::<Array>())?;
    Ok(outputs! {
        "reflectors" => reflectors.clone().with("coverage", coverage)?,
        "mapped" => mapped(&reflectors, velocity.frame)?,
        "stages" => table(&stages.run)?,
        "solution" => solution(&stages, kept)?,
    })
}

pub fn mapped(reflectors: &Table, frame: Frame) -> Result<Table> {
    let along = reflectors.numbers("x")?;
    let axis =
        |axis: usize| along.iter().map(|&x| frame.to_user([x, 0.0, 0.0])[axis]).collect::<Array>();
    let mut table =
        Table::new().with("phase", reflectors.numbers("phase")?.clone())?.with("x", axis(0))?;
    if frame != Frame::default() {
        table = table.with("y", axis(1))?;
    }
    table.with("z", reflectors.numbers("z")?.clone())
}

fn table(stages: &[Stage]) -> Result<Table> {
    let column = |value: fn(&Stage) -> f64| stages.iter().map(value).collect::<Array>();
    Table::new()
        .with("stage", column(|stage| stage.number as f64))?
        .with("length", column(|stage| stage.length))?
        .with("unknowns", column(|stage| stage.unknowns as f64))?
        .with("iterations", column(|stage| stage.solution.iterations as f64))?
        .with("rms", column(|stage| stage.rms))?
        .with("chi2", column(|stage| stage.chi2))?
        .with("lost", column(|stage| stage.lost as f64))?
        .with("kept", column(|stage| f64::from(stage.helped)))
}

/// Joins the histories of the kept stages. Only the RMS compares from one stage to the next.
fn solution(stages: &Stages, kept: &Stage) -> Result<Solution> {
    let (mut iterations, mut counts, mut fits) = (0, Vec::new(), Vec::<f64>::new());
    for Stage { solution, .. } in stages.run.iter().filter(|stage| stage.helped) {
        if let Some(history) = &solution.history
            && let Some(rms) = history.optional_numbers("rms")?
        {
            let first = usize::from(!fits.is_empty());
            counts.extend(
                history.numbers("iteration")?.iter().skip(first).map(|at| at + iterations as f64),
            );
            fits.extend(rms.iter().skip(first));
        }
        iterations += solution.iterations;
    }
    let reason = stages.ending.as_deref().unwrap_or("stage limit");
    Ok(Solution {
        history: Some(Table::new().with("iteration", counts)?.with("rms", fits)?),
        ..Solution::new(kept.solution.parameters.to_vec(), iterations, reason)
    })
}
