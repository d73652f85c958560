//! The inversion for the changes. The unknowns are each repeat's change, and then each one's delays.

use crate::delays::Delays;
use crate::monitoring::{Monitoring, Repeat};
use crate::{contrasts, focus};
use tomoflow_geo::Survey;
use tomoflow_numerics::vector::{add_scaled, difference, product};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "States the inversion of the differences for each repeat's change and delays. The \
                unknowns start at 0, so every regulariser acts on the change.";
    let focus = "Smooth less where the last answer has a change, and more elsewhere.";
    Node::new("lapse.problem", help, run)
        .input(Monitoring::port())
        .param(Param::boolean("focus", focus).default(true))
        .output(Output::of::<Parameterisation>("model", "The changes and the delays."))
        .output(Output::of::<Observations>("data", "The differences, with their measured errors."))
        .output(Output::of::<MapHandle>(
            "forward",
            "From the slownesses and the delays to the differences.",
        ))
        .output(Output::of::<Regulariser>(
            "prior",
            "The pull of the delays and of a doubtful background towards 0, for `priors`.",
        ))
        .output(Output::of::<Survey>(
            "survey",
            "The picks of all repeats, each repeat as a phase, for a robust misfit.",
        ))
        .output(Output::of::<Parameterisation>(
            "steps",
            "The same unknowns, for the regulariser of `lapse.across`.",
        ))
        .output(Output::of::<bool>("is_single", "True if there is only one repeat."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let monitoring: Monitoring = call.get("monitoring")?;
    let Monitoring { base, repeats, .. } = &monitoring;
    let changes: Vec<Vec<f64>> = repeats.iter().map(|one| one.change.to_vec()).collect();
    let steps: Vec<Vec<f64>> = (0..changes.len())
        .map(|at| difference(&changes[at], &changes[at.saturating_sub(1)]))
        .collect();
    let is_focused = call.get::<bool>("focus")? && monitoring.solution.is_some();
    let peaks: Vec<_> = base.blocks.iter().map(|block| focus::peaks(block, &changes)).collect();
    let unknowns = |found: &[Vec<f64>]| -> Result<Parameterisation> {
        let mut parts = Vec::new();
        for (number, (repeat, found)) in (1..).zip(repeats.iter().zip(found)) {
            let mut blocks = base.blocks.clone();
            for (block, &peaks) in blocks.iter_mut().zip(&peaks).filter(|_| is_focused) {
                let factors = focus::factors(block, found, peaks);
                block.stiffness = Some(
                    block
                        .stiffness
                        .as_ref()
                        .map_or(factors.clone(), |own| product(own, &factors))
                        .into(),
                );
            }
            parts.push(change(base, repeat, number, blocks)?);
        }
        parts.push(delays(repeats)?);
        Parameterisation::join(&parts)
    };
    let model = unknowns(&changes)?;
    let (first, mut prior) = (repeats.len() * base.start.len(), SparseRows::new(model.start.len()));
    let variances = repeats.iter().flat_map(|one| one.delay_variances.iter());
    for (at, variance) in variances.enumerate().filter(|(_, variance)| **variance > 0.0) {
        prior.push([(first + at, variance.powf(-0.5))]);
    }
    for (number, repeat) in
        repeats.iter().enumerate().filter(|(_, one)| one.score.is_some() && one.has_changed)
    {
        for (block, &peaks) in base.blocks.iter().zip(&peaks) {
            for (at, factor) in focus::doubtful_background(block, repeat, peaks) {
                prior.push([(number * base.start.len() + at, factor)]);
            }
        }
    }
    let (matrix, data) = contrasts::build(&monitoring);
    let forward = MapHandle::linear(matrix).after(&times(&monitoring, &model)?)?;
    let values = model.map.evaluate(&model.start)?;
    let (mut fields, mut rest) = (model.fields()?, &values[..]);
    for field in &mut fields {
        let own = rest.split_off(..field.len).unwrap_or_default();
        field.typical =
            Some(if field.name == "delays" { vec![repeats[0].noise] } else { own.to_vec() }.into());
    }
    Ok(outputs! {
        "model" => model,
        "data" => data,
        "forward" => forward.taking(fields)?,
        "prior" => Regulariser::new(prior.finish(), None),
        "survey" => all_picks(repeats)?,
        "steps" => unknowns(&steps)?,
        "is_single" => repeats.len() == 1,
    })
}

/// One repeat's unknowns less the base's. They are held at 0 if it has not changed.
fn change(
    base: &Parameterisation,
    repeat: &Repeat,
    number: usize,
    mut blocks: Vec<Block>,
) -> Result<Parameterisation> {
    let zeros = || Array::from(vec![0.0; base.start.len()]);
    let room = |bound: &Array| {
        if repeat.has_changed { difference(bound, &base.start).into() } else { zeros() }
    };
    let mut fields = base.fields()?;
    fields.iter_mut().for_each(|field| field.name = format!("{}-{number}", field.name));
    blocks.iter_mut().for_each(|block| block.name = format!("{}-{number}", block.name));
    Ok(Parameterisation {
        map: MapHandle::new(FromBase(base.clone())).giving(fields)?,
        start: zeros(),
        lower: room(&base.lower),
        upper: room(&base.upper),
        blocks,
    })
}

/// The model's map, of a change from its start.
struct FromBase(Parameterisation);

impl FromBase {
    fn unknowns(&self, change: &[f64]) -> Vec<f64> {
        let mut sum = self.0.start.to_vec();
        add_scaled(&mut sum, 1.0, change);
        sum
    }
}

impl Map for FromBase {
    fn shape(&self) -> (usize, usize) {
        (self.0.map.outputs(), self.0.map.inputs())
    }

    fn evaluate(&self, change: &[f64], values: &mut [f64]) -> Result<()> {
        self.0.map.evaluate(&self.unknowns(change)).map(|found| values.copy_from_slice(&found))
    }

    fn linearise(&self, change: &[f64], values: &mut [f64]) -> Result<Operator> {
        let (found, derivative) = self.0.map.linearise(&self.unknowns(change))?;
        values.copy_from_slice(&found);
        Ok(derivative)
    }
}

/// The slowness of a repeat.
pub fn slowness(base: &Parameterisation, repeat: &Repeat) -> Result<Vec<f64>> {
    MapHandle::new(FromBase(base.clone())).evaluate(&repeat.change)
}

fn delays(repeats: &[Repeat]) -> Result<Parameterisation> {
    let reach = |repeat: &Repeat| -> Vec<f64> {
        let longest = 3.0 * repeat.usual_time();
        repeat
            .delay_variances
            .iter()
            .map(|variance| (100.0 * variance.sqrt()).min(longest))
            .collect()
    };
    let upper: Array = repeats.iter().flat_map(reach).collect();
    let free = Parameterisation::unbounded(
        Field::new("delays", "s", upper.len()),
        vec![0.0; upper.len()],
    )?;
    Ok(Parameterisation { lower: upper.iter().map(|reach| 0.0 - reach).collect(), upper, ..free })
}

/// From the model's values to the delayed times of all repeats.
fn times(monitoring: &Monitoring, model: &Parameterisation) -> Result<MapHandle> {
    let (nodes, repeats) = (monitoring.base.map.outputs(), &monitoring.repeats);
    let (mut blocks, mut row, mut column) = (Vec::new(), 0, nodes * repeats.len());
    for (at, Repeat { vintage, delays, .. }) in repeats.iter().enumerate() {
        let (picks, mut incidence) = (vintage.survey.count(), SparseRows::new(delays.len()));
        for own in Delays::new(&vintage.survey, &Vec::from_iter(0..picks)).of_picks {
            incidence.push([0, own[0], own[1]].map(|delay| (delay, 1.0)));
        }
        blocks.push((row, at * nodes, vintage.forward.clone()));
        blocks.push((row, column, MapHandle::linear(incidence.finish())));
        (row, column) = (row + picks, column + delays.len());
    }
    MapHandle::from_blocks((row, model.map.outputs()), blocks)
}

fn all_picks(repeats: &[Repeat]) -> Result<Survey> {
    let surveys = || repeats.iter().map(|one| &one.vintage.survey);
    let phases: Array<u32> =
        surveys().zip(0..).flat_map(|(one, number)| vec![number; one.count()]).collect();
    Ok(Survey {
        picks: Table::new()
            .with("phase", phases.iter().map(|&phase| f64::from(phase)).collect::<Array>())?,
        sources: surveys().flat_map(|one| one.sources.to_vec()).collect(),
        receivers: surveys().flat_map(|one| one.receivers.to_vec()).collect(),
        phases,
        ..repeats[0].vintage.survey.clone()
    })
}
