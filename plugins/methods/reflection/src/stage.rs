//! The nodes that open and close one coarse-to-fine stage. The optimiser runs between them.
//! The stages end when the misfit no longer falls.
//!
//! What a coarse stage cannot fit acts as noise. If the residuals at its start are s times the errors,
//! its weight rule gives s². For least squares, that is the same as errors s times as large.

use tomoflow_geo::{Grid, Surface, Velocity};
use tomoflow_numerics::robust;
use tomoflow_sdk::inverse::{Observations, Parameterisation, Solution, WeightRule};
use tomoflow_sdk::prelude::*;

/// With a misfit under this, stated errors are met, and one stage that does not help is the last.
const MET: f64 = 1.2;
/// Stages end at a length of this many of the grid's columns.
const FINEST_COLUMNS: f64 = 2.0;

record! {
    /// What one stage reached.
    pub struct Stage {
        pub number: usize,
        pub length: f64,
        pub unknowns: usize,
        pub rms: f64,
        pub chi2: f64,
        /// The RMS of residual over error, with outliers clipped.
        pub misfit: f64,
        pub lost: usize,
        pub helped: bool,
        pub solution: Solution,
    }
}

record! {
    /// The stages that have run.
    #[derive(Default)]
    pub struct Stages as "stages" {
        pub run: Vec<Stage>,
        /// The times in the last stage that helped.
        pub predicted: Option<Array>,
        /// Why no more stages are to run.
        pub ending: Option<String>,
    }
}

impl Stages {
    /// The last stage that helped.
    pub fn kept(&self) -> Option<&Stage> {
        self.run.iter().rfind(|stage| stage.helped)
    }
}

pub fn number_param() -> Param {
    Param::integer(
        "stage",
        "The stage's number. The first is as long as the model, and each halves the length.",
    )
    .min(1)
    .max(64)
}

/// A stage's cell size, or its smoothing length.
pub fn length(grid: &Grid, number: usize) -> f64 {
    let span = (grid.x[grid.x.len() - 1] - grid.x[0]).max(grid.thickness());
    (span * 0.5_f64.powi(number as i32 - 1)).max(FINEST_COLUMNS * grid.finest_steps()[0])
}

fn with_ports(node: Node) -> Node {
    node.input(Input::of::<Stages>("stages", "The stages so far."))
        .input(Input::of::<Observations>("data", "What to fit."))
        .input(Input::of::<Parameterisation>(
            "joined",
            "This stage's unknowns, from `reflection.model`.",
        ))
        .input(Input::of::<MapHandle>("reflections", "The forward operator."))
}

pub fn open_node() -> Node {
    let help = "Opens a stage, and leaves out the picks that have no reflection. Once the stages have \
                ended it fixes every unknown, so that the optimiser has nothing to do.";
    with_ports(Node::new("reflection.open-stage", help, open))
        .param(Param::boolean("resume", "Start from the unknowns that the stages have reached. They must be the same in each.").default(false))
        .param(Param::boolean("scale_errors", "Scale the errors up to the misfit so far. Turn it off if the optimiser takes `rule`, or any other weight rule.").default(true))
        .output(Output::of::<Observations>("data", "For the optimiser."))
        .output(Output::of::<Parameterisation>("model", "For the optimiser."))
        .output(Output::of::<MapHandle>("forward", "For the optimiser."))
        .output(Output::of::<WeightRule>("rule", "Gives the weight s², where the residuals so far are s times the errors of `data`."))
        .example(Example::new())
}

fn open(call: &Call) -> Result<Record> {
    let (stages, data): (Stages, Observations) = (call.get("stages")?, call.get("data")?);
    let (mut model, forward): (Parameterisation, MapHandle) =
        (call.get("joined")?, call.get("reflections")?);
    if let (Some(kept), true) = (stages.kept(), call.get("resume")?) {
        let fits = kept.solution.parameters.len() == model.start.len();
        ensure_input!(fits, "`resume` needs the same unknowns in each stage");
        model.start = kept.solution.parameters.clone();
    }
    let predicted = match stages.predicted {
        Some(predicted) => predicted,
        None => forward.after(&model.map)?.evaluate(&model.start)?.into(),
    };
    ensure_input!(
        predicted.len() == data.values.len(),
        "the forward operator and the data must come from one survey"
    );
    // Picks with no reflection are left out: one that gained a time would raise the objective.
    let used = data
        .used
        .iter()
        .zip(predicted.iter())
        .map(|(used, time)| used * u8::from(time.is_finite()));
    let used = used.collect();
    let scale = robust::error_scale(&data, &predicted);
    let (data, weight) =
        if call.get("scale_errors")? { (scaled(data, scale), 1.0) } else { (data, scale * scale) };
    let data = Observations { used, ..data };
    ensure_input!(
        data.used.contains(&1),
        "no pick has a valid reflection in the start model; check its velocities, and that the reflectors lie under the sensors"
    );
    if stages.ending.is_some() {
        (model.lower, model.upper) = (model.start.clone(), model.start.clone());
    }
    let rule = WeightRule::fixed(weight);
    Ok(outputs! { "data" => data, "model" => model, "forward" => forward, "rule" => rule })
}

fn scaled(data: Observations, scale: f64) -> Observations {
    Observations {
        errors: data.errors.iter().map(|error| scale * error).collect(),
        error_model: "scaled to the misfit at the start of the stage".into(),
        errors_are_assumed: Some(true),
        ..data
    }
}

pub fn close_node() -> Node {
    let help = "Closes a stage, and keeps its model if that fits better. The stages end at one that does \
                not help, once the errors are met or the grid's own detail is reached. With assumed \
                errors, two in a row that do not help end them.";
    with_ports(Node::new("reflection.close-stage", help, close))
        .input(Input::of::<Solution>("answer", "The optimiser's answer."))
        .input(Input::of::<Velocity>("velocity", "The model before this stage."))
        .input(Input::of::<Table>("reflectors", "The reflectors before this stage."))
        .param(number_param())
        .param(
            Param::number("gain", "The share by which a stage must lower the misfit to help.")
                .default(0.02)
                .min(0)
                .max(1),
        )
        .output(Output::of::<Stages>("stages", "With this stage added, if it ran."))
        .output(Output::of::<Velocity>("velocity", "The model to go on from."))
        .output(Output::of::<Table>("reflectors", "The reflectors to go on from."))
        .output(Output::of::<Velocity>("tried_velocity", "This stage's model, kept or not."))
        .output(Output::of::<Table>("tried_reflectors", "This stage's reflectors, kept or not."))
        .output(Output::of::<bool>("ended", "Whether the stages end here, for `until`."))
        .example(Example::new().set("stage", 1))
}

fn close(call: &Call) -> Result<Record> {
    let mut stages: Stages = call.get("stages")?;
    let mut kept: (Velocity, Table) = (call.get("velocity")?, call.get("reflectors")?);
    let mut tried = kept.clone();
    if stages.ending.is_none() {
        let (data, solution): (Observations, Solution) = (call.get("data")?, call.get("answer")?);
        let (model, forward): (Parameterisation, MapHandle) =
            (call.get("joined")?, call.get("reflections")?);
        let (grid, number) = (&kept.0.grid, call.get("stage")?);
        ensure_input!(
            (model.map.inputs(), model.map.outputs(), forward.inputs(), forward.outputs())
                == (
                    solution.parameters.len(),
                    grid.nodes() + kept.1.rows(),
                    model.map.outputs(),
                    data.values.len()
                ),
            "the inputs must be those of one inversion for velocity and reflectors"
        );
        let values = model.map.evaluate(&solution.parameters)?;
        let (predicted, (slowness, elevations)) =
            (forward.evaluate(&values)?, values.split_at(grid.nodes()));
        tried.0.values = slowness.iter().map(|slowness| slowness.recip()).collect();
        tried.1 = tried.1.with("z", elevations.to_vec())?;
        let ((rms, chi2), misfit) =
            (data.rms_and_chi2(&predicted), robust::clipped_misfit(&data, &predicted));
        let before = stages.kept().map_or(f64::INFINITY, |stage| stage.misfit);
        let helped = stages.run.is_empty() || misfit < (1.0 - call.get::<f64>("gain")?) * before;
        let is_stated = data.errors_are_assumed != Some(true);
        let length = length(grid, number);
        let is_finest = length <= self::length(grid, number + 1);
        let has_stalled = stages.run.last().is_some_and(|last| !last.helped);
        if !helped && (is_finest || if is_stated { before <= MET } else { has_stalled }) {
            stages.ending = Some("a finer stage no longer helps".into());
        } else if is_finest && is_stated && misfit <= 1.0 {
            stages.ending = Some("the errors are met at the finest stage".into());
        }
        call.note(format!(
            "stage {number}, at {length:.1} m, fits to {rms:.3e} s RMS, chi² {chi2:.3}{}{}",
            if helped { "" } else { "; it does not help" },
            if stages.ending.is_some() { "; the stages end here" } else { "" }
        ));
        let lost = data.used_rows().filter(|&row| !predicted[row].is_finite()).count();
        let unknowns = model.start.len();
        stages.run.push(Stage {
            number,
            length,
            unknowns,
            rms,
            chi2,
            misfit,
            lost,
            helped,
            solution,
        });
        if helped {
            (kept, stages.predicted) = (tried.clone(), Some(predicted.into()));
        }
    }
    Ok(outputs! {
        "ended" => stages.ending.is_some(),
        "stages" => stages,
        "velocity" => kept.0,
        "reflectors" => kept.1,
        "tried_velocity" => tried.0,
        "tried_reflectors" => tried.1,
    })
}

pub fn in_cells_node() -> Node {
    let help = "Measures a model's lengths in the cells of a stage. A parameterisation of `size` 1 \
                built on it has that stage's cells, whatever the size of the survey.";
    Node::new("reflection.in-cells", help, in_cells)
        .input(Input::of::<Velocity>("velocity", "The model."))
        .param(number_param())
        .output(Output::of::<Velocity>("velocity", "The same values on a scaled grid."))
        .example(Example::new().set("stage", 2))
}

fn in_cells(call: &Call) -> Result<Record> {
    let model: Velocity = call.get("velocity")?;
    let (grid, size) = (&model.grid, length(&model.grid, call.get("stage")?));
    let scaled = |lengths: &Array| lengths.iter().map(|length| length / size).collect();
    let grid = Grid {
        x: scaled(&grid.x),
        y: scaled(&grid.y),
        depth: scaled(&grid.depth),
        top: scaled(&grid.top),
        ground: Surface {
            x: scaled(&grid.ground.x),
            y: scaled(&grid.ground.y),
            z: scaled(&grid.ground.z),
        },
    };
    Ok(outputs! { "velocity" => Velocity { grid, ..model } })
}
