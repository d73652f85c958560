//! `moveout.forward`: from the slowness of level layers to one reflection.

use crate::ray::LayerStack;
use crate::{layers, observations, positive};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "The forward operator of a reflection from the base of level layers: from their \
                slowness to the RMS velocity at each ray parameter, or the time at each offset.";
    Node::new("moveout.forward", help, run)
        .input(observations::port())
        .input(layers::port())
        .output(Output::of::<MapHandle>("forward", "From slowness to the data."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let reflection: Table = call.get("reflection")?;
    let data = match reflection.optional_numbers("p")? {
        Some(slopes) => Data::Tops(slopes.clone()),
        None => Data::Times(reflection.numbers("x")?.clone()),
    };
    let thickness = positive(&call.get("layering")?, "thickness")?;
    let fields = vec![Field::slowness(thickness.len())];
    Ok(outputs! { "forward" => MapHandle::new(Reflection { thickness, data }).taking(fields)? })
}

enum Data {
    /// At these ray parameters.
    Tops(Array),
    /// At these offsets.
    Times(Array),
}

struct Reflection {
    thickness: Array,
    data: Data,
}

impl Reflection {
    /// One datum, and its derivative with respect to each slowness.
    fn datum(&self, row: usize, slowness: &[f64]) -> (f64, Vec<f64>) {
        let stack = LayerStack { thickness: &self.thickness, slowness };
        match &self.data {
            Data::Tops(slopes) => {
                let p = slopes[row];
                let (x, t) = stack.offset_and_time(p);
                let velocity = (x / (p * t)).sqrt();
                // ∂v/∂s = (v / 2) (∂X/∂s / X − ∂T/∂s / T)
                let slope = |(z, s, q): (f64, f64, f64)| {
                    -velocity * z * s / q.powi(3) * (p / x + (s * s - 2.0 * p * p) / t)
                };
                (velocity, stack.layers(p).map(slope).collect())
            }
            Data::Times(offsets) => {
                let (p, time) = stack.ray_to(offsets[row]);
                (time, stack.layers(p).map(|(z, s, q)| 2.0 * z * s / q).collect())
            }
        }
    }
}

impl Map for Reflection {
    fn shape(&self) -> (usize, usize) {
        let (Data::Tops(places) | Data::Times(places)) = &self.data;
        (places.len(), self.thickness.len())
    }

    fn evaluate(&self, slowness: &[f64], data: &mut [f64]) -> Result<()> {
        data.iter_mut().enumerate().for_each(|(row, datum)| *datum = self.datum(row, slowness).0);
        Ok(())
    }

    fn linearise(&self, slowness: &[f64], data: &mut [f64]) -> Result<Operator> {
        let mut rows = SparseRows::new(slowness.len());
        for (row, datum) in data.iter_mut().enumerate() {
            let (value, slopes) = self.datum(row, slowness);
            *datum = value;
            rows.push(slopes.into_iter().enumerate().filter(|_| value.is_finite()));
        }
        Ok(rows.finish().into())
    }
}
