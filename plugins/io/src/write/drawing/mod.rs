//! A model for Surfer and for CAD programs, in metres or in feet.

pub mod contours;
mod covered;
mod dxf;
pub mod interfaces;
pub mod surfer;

use crate::units::{Quantity, Unit};
use tomoflow_geo::Frame;
use tomoflow_sdk::prelude::*;

/// In AutoCAD's index: black or white, and grey.
const INK: u8 = 7;
const GREY: u8 = 8;

fn unit_params() -> [Param; 2] {
    let help = "The unit of lengths in Surfer grids and drawings, whose velocities are in this \
                unit per second; m if unset.";
    let of_input = "The unit of the survey's files. If it is not m, `drawing_unit` is asked for.";
    [
        Param::choice("drawing_unit", &["m", "ft", "km"], help).optional(),
        Param::choice("length_unit", Quantity::Length.units(), of_input).optional(),
    ]
}

/// The unit of a drawing.
struct Scale {
    name: String,
    metres: f64,
}

impl Scale {
    fn of(call: &Call) -> Result<Self> {
        let set: Option<String> = call.get("drawing_unit")?;
        if let Some(own @ ("ft" | "km")) = call.get::<Option<String>>("length_unit")?.as_deref()
            && set.is_none()
        {
            call.warn(format!(
                "the survey came in {own}, but this is written in metres, as all results are; set \
                 `drawing_unit={own}` to lay it on the survey's map, or `drawing_unit=m`"
            ));
        }
        let name = set.unwrap_or("m".into());
        let unit = Unit::named(&name).ok_or_else(|| bad_input!("`{name}` is no `drawing_unit`"))?;
        Ok(Self { name, metres: unit.to_si(1.0) })
    }

    /// A length or a velocity in this unit, to six decimals.
    fn show(&self, value: f64) -> f64 {
        (value / self.metres * 1e6).round() / 1e6 + 0.0
    }
}

/// The lines of text over a section.
fn legend(subject: &str, frame: Frame, scale: &Scale) -> Vec<String> {
    let unit = &scale.name;
    let mut lines = vec![format!("{subject} Distance and elevation in {unit}.")];
    if frame != Frame::default() {
        let [x, y] = [frame.origin_x, frame.origin_y].map(|of| scale.show(of));
        let bearing = (90.0 - frame.rotation.to_degrees()).rem_euclid(360.0);
        lines.push(format!(
            "Distance 0 is at x = {x:.3}, y = {y:.3}; the bearing is {bearing:.2} degrees."
        ));
    }
    lines
}
