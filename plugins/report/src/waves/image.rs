//! The report of a wave-equation migration.

use super::{model_and_stations, with_model};
use crate::SUMMARY_FORMAT;
use crate::figure::{Axis, ColourScale};
use crate::page::Page;
use crate::section::Section;
use crate::units::{Unit, significant};
use tomoflow_geo::{Velocity, stats};
use tomoflow_numerics::interpolate::multilinear;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::dot;

/// The share of the image that is drawn without clipping.
const UNCLIPPED: f64 = 0.998;

pub fn node() -> Node {
    let help = "Reports a migrated image and its model. Writes report.html, each figure as \
                figures/NAME.svg, and summary.json.";
    with_model(Node::new("report.image", help, run), "Wave-equation migration")
        .input(Input::of::<Sampled>("scattering_image", "From `wave.image`."))
        .input(Input::of::<Table>("image_fit", "From the same node."))
        .input(Input::of::<Velocity>("truth", "The true model, to compare with.").optional())
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, stations) = model_and_stations(call)?;
    let (array, fit): (Sampled, Table) = (call.get("scattering_image")?, call.get("image_fit")?);
    let (grid, shape) = (&model.grid, array.values.shape());
    ensure_input!(shape.len() == grid.dimensions(), "the image must be of this model");
    let at_node = |node: usize| {
        let [x, y, z] = grid.position(node);
        let coordinates = [y, x, -z].into_iter().skip(3 - shape.len());
        let places = array.axes.iter().zip(coordinates).map(|(axis, at)| axis.place(at));
        multilinear(&array.values, shape, &Vec::from_iter(places))
    };
    let image: Vec<f64> = (0..grid.nodes()).map(at_node).collect();
    let residual = *fit.numbers("residual")?.first().context("`image_fit` has no row")?;

    let section = Section::whole(&model, &stations);
    let draw = |values: &[f64], name: &str, caption: &str| {
        let limit = stats::quantile(values.iter().map(|value| value.abs()), UNCLIPPED)
            .max(f64::MIN_POSITIVE);
        let colours = ColourScale::diverging(Axis::new("Change in slowness", Unit::NONE), limit);
        section
            .chart([section.faded(&section.sample(values), &colours)])
            .colour_bar(&colours)
            .figure(name, caption)
    };
    let caption = "The image: the relative change in slowness within the records' band. Its scale is true only if the wavelet's is.";
    let mut figures = vec![draw(&image, "image", caption)?];
    let mut summary = json!({ "format": SUMMARY_FORMAT, "relative_residual": residual, "warnings": call.upstream_warnings() });
    let mut headline = Vec::from_iter(
        residual.is_finite().then(|| ("Residual over reflections", Unit::PERCENT.show(residual))),
    );
    if let Some(truth) = call.get::<Option<Velocity>>("truth")? {
        let velocity_at = truth.interpolator();
        let change = |node: usize| {
            model.values[node]
                / velocity_at(truth.frame.to_local(model.frame.to_user(grid.position(node))))
                - 1.0
        };
        let changes: Vec<f64> = (0..grid.nodes()).map(change).collect();
        let correlation =
            dot(&image, &changes) / (dot(&image, &image) * dot(&changes, &changes)).sqrt();
        headline.push(("Correlation with the truth", significant(correlation)));
        summary["truth_correlation"] = json!(correlation);
        figures.push(draw(&changes, "truth", "The true change, at all wavelengths.")?);
    }
    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&headline);
    page.warnings(call.upstream_warnings());
    page.section("Image", figures);
    page.section("Model", vec![section.velocity(section.velocity_limits())?]);
    page.write(call, &summary)?;
    Ok(Record::new())
}
