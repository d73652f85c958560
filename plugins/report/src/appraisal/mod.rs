//! The report of an appraisal: it draws whatever the `appraise` nodes give it.

mod drawing;
mod words;

use crate::page::Page;
use crate::picks::Picks;
use crate::section::{Section, covered_nodes};
use crate::units::Unit;
use crate::{SUMMARY_FORMAT, chapter};
use drawing::Fields;
use serde_json::Value as Json;
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_sdk::{Column, prelude::*};

pub fn node() -> Node {
    let help = "Reports an appraisal: resolution, uncertainty, singular values, kernels, \
                checkerboard and bootstrap, as far as they are connected.";
    let table = |name: &str, help: &str| Input::of::<Table>(name, help).optional();
    chapter::offered_by(Node::new("report.appraisal", help, run))
        .input(Input::of::<Survey>("survey", "The picks and their geometry."))
        .input(Input::of::<Velocity>(
            "velocity",
            "The result with its coverage, from `forward.predict`.",
        ))
        .input(Input::of::<Table>("predicted", "The predicted picks, from `forward.predict`."))
        .input(table("fields", "The `fields` of `appraise` nodes.").list())
        .input(table("facts", "Their `facts`, which also go into summary.json.").list())
        .input(table("points", "From `appraise.point-spread`."))
        .input(table("singular_values", "From `appraise.singular-values`."))
        .input(table("averages", "From `appraise.backus-gilbert`."))
        .input(table("trade_off", "From `appraise.backus-gilbert`."))
        .param(Param::text("title", "The heading.").default("Appraisal"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let model: Velocity = call.get("velocity")?;
    let picks = Picks::new(call.get("survey")?, &call.get("predicted")?, None, &model)?;
    let (section, length) = (Section::covered(&model, &picks), picks.units.length);
    let fields = Fields::new(call.get("fields")?, &model, &section, picks.units)?;
    let mut summary = summary(&call.get::<Vec<Table>>("facts")?);
    let mut page = Page::new(&call.get::<String>("title")?);
    let typical = |values: &[f64]| stats::median(covered_nodes(&model).map(|node| values[node]));

    if let Some(errors) = fields.get("relative_err") {
        summary["median_relative_err"] = json!(typical(errors));
        page.section("Uncertainty", fields.uncertainty(errors)?);
        page.paragraph(&words::uncertainty(&summary, typical(errors)));
    }
    let mut resolution = Vec::from_iter(fields.resolution()?);
    if let Some(points) = call.get::<Option<Table>>("points")? {
        resolution.extend(fields.point_spreads(&points)?);
    }
    page.section("Resolution", resolution);
    if let Some(resolved) = summary["resolved_unknowns"].as_f64() {
        page.paragraph(&words::resolution(resolved));
    }
    if let Some(values) = call.get::<Option<Table>>("singular_values")? {
        page.section("Singular values", vec![drawing::singular_values(&values)?]);
        page.paragraph(&words::singular_values(&summary));
    }
    if let Some(averages) = call.get::<Option<Table>>("averages")? {
        let mut figures = fields.kernels(&averages)?;
        if let Some(curves) = call.get::<Option<Table>>("trade_off")? {
            figures.push(drawing::trade_off(&curves, length)?);
        }
        page.section("Backus-Gilbert averages", figures);
        page.paragraph(words::KERNELS);
    }
    if let (Some(truth), Some(found)) =
        (fields.get("checkerboard_true"), fields.get("checkerboard_recovered"))
    {
        page.section("Checkerboard", fields.checkerboard(truth, found)?);
        page.paragraph(&words::checkerboard(&summary, length));
    }
    if let Some(errors) = fields.get("bootstrap_relative_err") {
        summary["median_bootstrap_relative_err"] = json!(typical(errors));
        let caption = "The standard deviation of velocity among inversions of resampled picks.";
        page.section(
            "Bootstrap",
            vec![fields.amount(errors, ("Scatter", Unit::PERCENT), "bootstrap", caption)?],
        );
        page.paragraph(&words::bootstrap(&summary, typical(errors)));
    }
    chapter::finish(call, page, &summary)
}

/// The first row of each table, by its column names.
fn summary(facts: &[Table]) -> Json {
    let mut summary = json!({ "format": SUMMARY_FORMAT });
    for (name, column) in facts.iter().flat_map(Table::columns) {
        summary[name] = match column {
            Column::Texts(texts) => json!(texts.first()),
            Column::Numbers(numbers) => match numbers.first() {
                Some(&whole) if whole.fract() == 0.0 && whole.abs() < 1e15 => json!(whole as i64),
                number => json!(number),
            },
        };
    }
    summary
}
