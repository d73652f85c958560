//! Dip fields: d(vertical)/dx over x and a vertical axis, which is depth (−z) or two-way time.

pub mod image;
pub mod plane_wave;
pub mod reflectors;
pub mod topography;

use tomoflow_sdk::{Axis, ndarray::Array2, prelude::*};

/// The output of a node that makes dips.
fn output() -> Output {
    Output::of::<Sampled>("dips", "d(vertical)/dx over x and the vertical axis, which points down.")
}

fn field(axes: [Axis; 2], shape: [usize; 2], dips: Vec<f64>) -> Result<Record> {
    let unit = if axes[1].unit == "s" { "s/m" } else { "" }.into();
    let values = Array::from(dips).reshaped(&shape)?;
    Ok(outputs! { "dips" => Sampled { values, axes: axes.into(), label: "Dip".into(), unit } })
}

/// The axes and shape of an array over x in metres, and depth or time. Further axes must have
/// one sample.
fn plane(array: &Sampled, name: &str) -> Result<([Axis; 2], [usize; 2])> {
    let shape = array.values.shape();
    let first = shape.len().saturating_sub(2);
    ensure_input!(
        shape.len() >= 2
            && shape[..first].iter().all(|&count| count == 1)
            && !array.values.is_empty(),
        "`{name}` has the shape {shape:?}; give a section over x and depth or time"
    );
    let axes = [array.axes[first].clone(), array.axes[first + 1].clone()];
    ensure_input!(
        axes.iter().all(|axis| axis.origin.is_finite() && axis.step.is_normal()),
        "an axis of `{name}` has no step; give each an origin and a step"
    );
    ensure_input!(
        array.values.iter().all(|value| value.is_finite()),
        "`{name}` holds a value that is not a finite number; replace it, with 0 if nothing is known"
    );
    Ok((axes, [shape[first], shape[first + 1]]))
}

/// Dips at any place: linear between the samples, and constant beyond the edges.
pub struct DipField {
    axes: [Axis; 2],
    values: Array2<f64>,
}

impl DipField {
    pub fn new(dips: Sampled) -> Result<Self> {
        let (axes, shape) = plane(&dips, "dips")?;
        Ok(Self { axes, values: Array2::from_shape_vec(shape, dips.values.to_vec())? })
    }

    pub fn is_in_time(&self) -> bool {
        self.axes[1].unit == "s"
    }

    /// Refuses dips that lie wholly outside a model, as their coordinates are then mistaken. An
    /// axis with one sample holds everywhere.
    pub fn check_overlap(&self, spans: [(f64, f64); 2]) -> Result<()> {
        let vertical = if self.is_in_time() { "time" } else { "depth, which is minus elevation," };
        for (axis, name) in ["x", vertical].into_iter().enumerate() {
            let (first, last) =
                (self.axes[axis].origin, self.axes[axis].at(self.values.shape()[axis] - 1));
            let (low, high) = spans[axis];
            ensure_input!(
                first == last || (first.min(last) <= high && first.max(last) >= low),
                "the dips span {first:.2} to {last:.2} in {name} but the model spans {low:.2} to {high:.2}; give both in the same coordinates"
            );
        }
        Ok(())
    }

    pub fn at(&self, x: f64, vertical: f64) -> f64 {
        let taps = |axis: usize, position: f64| {
            let last = self.values.shape()[axis] - 1;
            let at = ((position - self.axes[axis].origin) / self.axes[axis].step)
                .clamp(0.0, last as f64);
            [(at as usize, 1.0 - at.fract()), ((at as usize + 1).min(last), at.fract())]
        };
        let column = |column: usize| -> f64 {
            taps(1, vertical)
                .iter()
                .map(|&(level, weight)| weight * self.values[[column, level]])
                .sum()
        };
        taps(0, x).iter().map(|&(at, weight)| weight * column(at)).sum()
    }
}
