//! `downhole.forward`: from the slowness of level layers to the times in a hole.

use crate::layers::Intervals;
use crate::picks::{self, Pick};
use crate::ray::Ground;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "The forward operator of a downhole test: first arrivals through level layers, along \
                rays that bend by Snell's law, or as head waves from under the receiver.";
    Node::new("downhole.forward", help, run)
        .input(picks::port())
        .input(Intervals::port())
        .output(Output::of::<MapHandle>("forward", "From slowness to times."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let times = Times { picks: picks::read(call)?, intervals: Intervals::read(call)? };
    let fields = vec![Field::slowness(times.shape().1)];
    Ok(outputs! { "forward" => MapHandle::new(times).taking(fields)? })
}

struct Times {
    picks: Vec<Pick>,
    intervals: Intervals,
}

impl Times {
    /// The time, and the ray's length in each interval. NaN under the last interval.
    fn ray(&self, pick: &Pick, slowness: &[f64]) -> (f64, impl Iterator<Item = (usize, f64)>) {
        let rows = self.intervals.of_wave[pick.wave].clone();
        let thickness = &self.intervals.thickness[rows.clone()];
        let ground = Ground { thickness, slowness: &slowness[rows.clone()] };
        let (time, lengths) = match pick.depth <= (1.0 + 1e-9) * thickness.iter().sum::<f64>() {
            true => ground.first_arrival(pick.offset, pick.depth),
            false => (f64::NAN, Vec::new()),
        };
        (time, rows.zip(lengths))
    }
}

impl Map for Times {
    fn shape(&self) -> (usize, usize) {
        (self.picks.len(), self.intervals.thickness.len())
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        times
            .iter_mut()
            .zip(&self.picks)
            .for_each(|(time, pick)| *time = self.ray(pick, slowness).0);
        Ok(())
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        let mut rows = SparseRows::new(slowness.len());
        for (time, pick) in times.iter_mut().zip(&self.picks) {
            let lengths;
            (*time, lengths) = self.ray(pick, slowness);
            rows.push(lengths);
        }
        Ok(rows.finish().into())
    }
}
