//! The chapter on the amplitudes of reflections.

use crate::figure::{Axis, Chart, Colour, Layer, Marker};
use crate::moveout::{VELOCITY, rows};
use crate::page::{Chapter, Page};
use crate::picks::rms;
use crate::units::{Unit, significant};
use tomoflow_geo::stats;
use tomoflow_sdk::prelude::*;

const MOST_DOTS: usize = 4000;

pub fn node() -> Node {
    let help =
        "A chapter on the contrasts that the amplitudes of reflections give, and on their fit.";
    Node::new("report.amplitudes", help, run)
        .input(Input::of::<Table>("contrasts", "From `reflection.amplitude-result`."))
        .input(Input::of::<Table>("amplitude_fit", "From the same node."))
        .input(Input::of::<f64>("source_strength", "From the same node.").optional())
        .output(Output::of::<Chapter>("chapter", "For `report.reflection`."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let contrasts =
        rows(&call.get("contrasts")?, ["phase", "distance", "velocity_above", "velocity_below"])?;
    let mut fit =
        rows(&call.get("amplitude_fit")?, ["phase", "reflection_x", "angle", "residual"])?;
    fit.retain(|row| row[3].is_finite());
    let (strength, residual): (f64, _) = (
        call.get::<Option<f64>>("source_strength")?.unwrap_or(f64::NAN),
        rms(fit.iter().map(|row| row[3])),
    );
    let (left, right) = stats::range(fit.iter().map(|row| row[1]));
    let distance = || Axis::new("Distance", Unit::of_length(right - left));
    let mut velocities = Chart::new(distance(), Axis::new("Velocity", VELOCITY)).size(Chart::WIDE);
    let against = |axis| {
        Chart::new(axis, Axis::new("Residual", Unit::PERCENT)).layer(Layer::at_y(0.0, Colour::GREY))
    };
    let (mut along, mut by_angle) =
        (against(distance()), against(Axis::new("Angle of incidence", Unit::new("°", 1.0))));
    for (rank, own) in contrasts.chunk_by(|one, next| one[0] == next[0]).enumerate() {
        let (phase, colour) = (own[0][0], Colour::nth(rank));
        let line = |column: usize| {
            Layer::line(own.iter().map(|row| [row[1], row[column]]).collect(), colour)
        };
        velocities =
            velocities.layer(line(2).dashed()).layer(line(3).named(&format!("Reflector {phase}")));
        let shown = || {
            fit.iter().step_by(fit.len().div_ceil(MOST_DOTS).max(1)).filter(|row| row[0] == phase)
        };
        let dots = |column: usize| {
            Layer::points(shown().map(|row| [row[column], row[3]]).collect(), Marker::Dot, colour)
        };
        (along, by_angle) = (along.layer(dots(1)), by_angle.layer(dots(2)));
    }
    let mut page = Page::new("Amplitudes");
    page.headline(&[
        ("Amplitudes fitted", fit.len().to_string()),
        ("RMS residual", Unit::PERCENT.show(residual)),
        ("Source's strength", significant(strength)),
    ]);
    let caption = "The velocity under each reflector, from its amplitudes, and dashed, that over it, from the times. \
                   Amplitudes give only their ratio, so an error in the dashed line passes to the other.";
    page.section("Contrasts", vec![velocities.figure("contrasts", caption)?]);
    let trend = "The same by angle. A trend means that `vp_vs`, `density_exponent` or `source_strength` is wrong.";
    let figures = [
        along.figure(
            "amplitude-residuals",
            "Observed over predicted amplitudes, by the place of reflection.",
        )?,
        by_angle.figure("amplitude-angles", trend)?,
    ];
    page.section("Fit", figures.into());
    let summary = json!({ "amplitudes_used": fit.len(), "amplitude_rms": residual, "source_strength": strength });
    Ok(outputs! { "chapter" => page.into_chapter(&summary) })
}
