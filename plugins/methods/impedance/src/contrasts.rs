//! The penalty on the steps in ln Z down each trace. With Cauchy's norm it gives blocky beds.

use crate::scales::STANDARD_PERIOD;
use tomoflow_sdk::inverse::{Norm, Parameterisation, Regulariser};
use tomoflow_sdk::{LengthQuery, prelude::*};

pub fn node() -> Node {
    let help = "Penalises the steps in impedance down each trace, over the section's RMS \
                reflectivity. At a weight of 1 its strength suits the noise that was measured.";
    Node::new("impedance.contrasts", help, run)
        .input(Input::of::<Parameterisation>("model", "From `impedance.problem`."))
        .input(
            Input::of::<Norm>("norm", "How to measure the steps; least squares if absent.")
                .optional(),
        )
        .param(
            Param::number("strength", "Its share beside other regularisers.")
                .default(0.6)
                .positive(),
        )
        .output(Output::of::<Regulariser>("regulariser", "The penalty."))
        .repeatable()
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let model: Parameterisation = call.get("model")?;
    let (periods, count) = match &model.blocks[..] {
        [block] if block.range().len() == model.start.len() => {
            (block.axes.last(), model.start.len())
        }
        _ => (None, 0),
    };
    let periods = periods.filter(|axis| axis.len() > 1);
    let periods =
        periods.ok_or_else(|| bad_input!("the unknowns must be the samples of one section"))?;
    // The RMS of a white reflectivity falls as the root of the samples in a period.
    let factor = (STANDARD_PERIOD * (periods[1] - periods[0])).sqrt().recip();
    let plain =
        Regulariser::new(Operator::new(Steps { length: periods.len(), count, factor }), None);
    Ok(
        outputs! { "regulariser" => Regulariser { norm: call.get("norm")?, strength: call.get("strength")?, ..plain } },
    )
}

struct Steps {
    length: usize,
    count: usize,
    factor: f64,
}

impl LinearOperator for Steps {
    fn shape(&self) -> (usize, usize) {
        (self.count - self.count / self.length, self.count)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        for (trace, steps) in x.chunks(self.length).zip(y.chunks_mut(self.length - 1)) {
            for (step, (below, above)) in steps.iter_mut().zip(trace[1..].iter().zip(trace)) {
                *step += self.factor * (below - above);
            }
        }
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.spread(y, [-self.factor, self.factor], x);
        Ok(())
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "squared_lengths" {
            return Ok(None);
        }
        let LengthQuery { factors, right: None } = arguments.to()? else { return Ok(None) };
        let mut lengths = vec![0.0; self.count];
        self.spread(
            &tomoflow_sdk::vector::product(&factors, &factors),
            [self.factor.powi(2); 2],
            &mut lengths,
        );
        Ok(Some(Array::from(lengths).into()))
    }
}

impl Steps {
    /// Adds each row's value to the samples above and below it, with these factors.
    fn spread(&self, rows: &[f64], [above, below]: [f64; 2], samples: &mut [f64]) {
        for (trace, rows) in samples.chunks_mut(self.length).zip(rows.chunks(self.length - 1)) {
            tomoflow_sdk::vector::add_scaled(trace, above, rows);
            tomoflow_sdk::vector::add_scaled(&mut trace[1..], below, rows);
        }
    }
}
