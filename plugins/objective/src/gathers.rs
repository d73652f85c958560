//! A misfit on gathers, added up over the records that a map predicts.

use tomoflow_geo::Records;
use tomoflow_sdk::fields::Fields;
use tomoflow_sdk::misfit::{Gather, Misfit};
use tomoflow_sdk::objective::{Evaluation, Objective, ObjectiveHandle};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Compares records with the traces that a forward operator predicts, gather by \
                gather, by any misfit. It holds all the predicted samples at once.";
    let forward = "From the model to every sample: gather by gather, and trace by trace.";
    let noise = "The standard deviation of a sample, as a share of the records' RMS amplitude.";
    Node::new("objective.gathers", help, run)
        .input(Input::of::<Records>("records", "The observed gathers."))
        .input(Input::of::<MapHandle>("forward", forward))
        .input(Input::of::<Misfit>("misfit", "How to compare a gather's traces."))
        .param(Param::number("noise", noise).default(0.1).positive().max(1000))
        .output(ObjectiveHandle::output("The objective.").lacks_as("forward"))
}

fn run(call: &Call) -> Result<Record> {
    let (records, forward): (Records, MapHandle) = (call.get("records")?, call.get("forward")?);
    let (mut count, mut squares) = (0, 0.0);
    for index in 0..records.count()? {
        let samples = records.gather(index)?.samples;
        count += samples.len();
        squares += samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>();
    }
    ensure_input!(
        forward.outputs() == count,
        "the forward operator predicts {} samples, but the records have {count}; build it on these records",
        forward.outputs()
    );
    let error = call.get::<f64>("noise")? * (squares / count as f64).sqrt();
    ensure_input!(error.is_normal(), "the records hold only zeros, or a sample that is no number");
    let objective = Gathers { records, forward, misfit: call.get("misfit")?, error };
    Ok(outputs! { "objective" => ObjectiveHandle::new(objective) })
}

struct Gathers {
    records: Records,
    forward: MapHandle,
    misfit: Misfit,
    error: f64,
}

impl Gathers {
    /// Replaces each predicted sample by the adjoint source.
    fn compare(&self, samples: &mut [f64]) -> Result<Evaluation> {
        let (mut sum, mut rest) = (Evaluation::new(0.0), samples);
        for index in 0..self.records.count()? {
            let gather = self.records.gather(index)?;
            let (count, shape) = (gather.samples.len(), gather.samples.shape());
            let predicted = rest.split_off_mut(..count).context("the records have changed")?;
            let observed: Vec<f64> = gather.samples.iter().map(|&sample| sample.into()).collect();
            let squares = observed.iter().zip(&*predicted).map(|(o, p)| (o - p).powi(2)).sum();
            let shaped = |values: Vec<f64>| Array::from(values).reshaped(shape);
            let found = self.misfit.compare(Gather {
                observed: shaped(observed)?,
                predicted: shaped(predicted.to_vec())?,
                interval: gather.interval,
                weights: Some(shaped(vec![self.error.recip(); count])?),
            })?;
            predicted.copy_from_slice(&found.adjoint_source);
            let (count, squares) = (Some(count), Some(squares));
            sum.add(1.0, &Evaluation { count, squares, ..Evaluation::new(found.value) });
        }
        Ok(sum)
    }
}

impl Objective for Gathers {
    fn inputs(&self) -> usize {
        self.forward.inputs()
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        self.compare(&mut self.forward.evaluate(x)?)
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        let (mut samples, jacobian) = self.forward.linearise(x)?;
        let found = self.compare(&mut samples)?;
        Ok(Evaluation { gradient: Some(jacobian.adjoint(&samples)?.into()), ..found })
    }

    fn call(&self, method: &str, _arguments: &Value) -> Result<Option<Value>> {
        let fields = || Ok(Fields { outputs: Vec::new(), ..self.forward.fields()? }.into());
        (method == "fields").then(fields).transpose()
    }
}
