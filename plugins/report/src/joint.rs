//! The report of a joint inversion: each model beside the one that its picks give alone, and what
//! the two give together.

use crate::figure::{Axis, ColourScale, Figure};
use crate::page::Page;
use crate::picks::Picks;
use crate::section::{Field, Section, covered_nodes};
use crate::units::{Unit, significant};
use crate::verdict::Verdict;
use crate::{SUMMARY_FORMAT, chapter};
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// Each column that is drawn, its name, and what is to be said of it.
const FIELDS: [(&str, &str, &str); 6] = [
    ("image", "Image", "The fixed image, at the model's nodes."),
    ("ratio", "Ratio", "The first velocity over the second, where both have rays."),
    ("poisson_ratio", "Poisson's ratio", "Poisson's ratio. Saturated soil lies near 0.5."),
    ("shear_modulus", "Shear modulus", "The shear modulus at small strain."),
    ("bulk_modulus", "Bulk modulus", "The bulk modulus."),
    ("young_modulus", "Young's modulus", "Young's modulus at small strain."),
];

pub fn node() -> Node {
    let help = "Reports a joint inversion: each model beside its inversion alone, their ratio and the \
                elastic properties. Each list has the first survey's value, and then any second's.";
    chapter::offered_by(Node::new("report.joint", help, run))
        .input(Input::of::<Survey>("surveys", "The picks and their geometry.").list())
        .input(Input::of::<Observations>("observations", "What was fitted.").list())
        .input(Input::of::<Velocity>("joint_models", "The models, with their coverage.").list())
        .input(Input::of::<Table>("predicted", "Their predicted picks.").list())
        .input(Input::of::<Velocity>("models_alone", "The models of each survey alone.").list())
        .input(Input::of::<Table>("predicted_alone", "Their predicted picks.").list())
        .input(
            Input::of::<Velocity>("truths", "The true models of a synthetic test.")
                .list()
                .optional(),
        )
        .input(Input::of::<Table>("joint_fields", "From `joint.results`."))
        .input(chapter::chapters_port())
        .param(Param::text("title", "The heading of the page.").default("Joint inversion"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (surveys, data): (Vec<Survey>, Vec<Observations>) =
        (call.get("surveys")?, call.get("observations")?);
    let [models, alone, truths] =
        ["joint_models", "models_alone", "truths"].map(|port| call.get::<Vec<Velocity>>(port));
    let (models, alone, truths) = (models?, alone?, truths?);
    let (fits, fits_alone): (Vec<Table>, Vec<Table>) =
        (call.get("predicted")?, call.get("predicted_alone")?);
    let (fields, count): (Table, _) = (call.get("joint_fields")?, surveys.len());
    ensure_input!(
        matches!(count, 1 | 2)
            && [data.len(), models.len(), alone.len(), fits.len(), fits_alone.len()] == [count; 5],
        "each list needs a value for each of one or two surveys"
    );
    let (mut summary, mut rows, mut figures) =
        (json!({ "format": SUMMARY_FORMAT }), Vec::new(), Vec::new());
    let (mut headline, mut together) = (Vec::new(), Vec::new());
    for (at, (name, prefix)) in
        [("First", ""), ("Second", "second_")].into_iter().enumerate().take(count)
    {
        let judge = |model: &Velocity, fit: &Table| -> Result<_> {
            let picks = Picks::new(surveys[at].clone(), fit, Some(&data[at]), model)?;
            Ok((Verdict::new(&picks, &data[at], model, truths.get(at)), picks))
        };
        let ((joint, picks), (own, _)) =
            (judge(&models[at], &fits[at])?, judge(&alone[at], &fits_alone[at])?);
        for (suffix, verdict) in [("", &joint), ("_alone", &own)] {
            summary[format!("{prefix}rms{suffix}")] = json!(verdict.rms);
            summary[format!("{prefix}chi2{suffix}")] = json!(verdict.chi2);
            summary[format!("{prefix}model_error{suffix}")] = json!(verdict.model_error);
        }
        summary[format!("{prefix}picks_used")] = json!(joint.used);
        let time = picks.units.time;
        headline.push((["RMS residual", "Of the second survey"][at], time.show(joint.rms)));
        rows.push(vec![
            name.into(),
            joint.used.to_string(),
            time.show(own.rms),
            time.show(joint.rms),
            significant(own.chi2),
            significant(joint.chi2),
        ]);
        let (section, file) = (Section::covered(&models[at], &picks), name.to_lowercase());
        let (limits, caption) = (
            section.velocity_limits(),
            format!("{name} survey, coupled. No ray passes through the faded parts."),
        );
        let (coupled, renamed) = (section.velocity(limits)?, format!("{file}-joint"));
        let mut own =
            vec![Figure { svg: coupled.svg_named(&renamed), name: renamed, caption, ..coupled }];
        own.push(section.other_velocity(
            &alone[at],
            limits,
            &format!("{file}-alone"),
            "The same picks, inverted alone.",
        )?);
        if let Some(truth) = truths.get(at) {
            own.push(section.other_velocity(
                truth,
                limits,
                &format!("{file}-truth"),
                "The true model.",
            )?);
        }
        figures.push((format!("{name} survey"), own));
        if at == 0 {
            together = draw_fields(&section, &models[0], &fields)?;
        }
    }
    for name in ["ratio", "poisson_ratio"] {
        let Ok(values) = fields.numbers(name) else { continue };
        let median = stats::median(values.iter().copied());
        summary[format!("median_{name}")] = json!(median);
        headline.push((
            if name == "ratio" { "Median ratio" } else { "Median Poisson's ratio" },
            significant(median),
        ));
    }
    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&headline);
    page.paragraph("The coupling lines up edges wherever both models have one. It should cost each fit little: a fit that is much worse than alone means that the two do not share their structure.");
    page.warnings(call.upstream_warnings());
    page.table(
        &["Survey", "Picks", "RMS alone", "RMS coupled", "χ² alone", "χ² coupled"]
            .map(String::from),
        &rows,
    );
    figures.into_iter().for_each(|(heading, figures)| page.section(&heading, figures));
    page.section(if count == 2 { "Both together" } else { "The image" }, together);
    chapter::finish(call, page, &summary)
}

fn draw_fields(section: &Section, model: &Velocity, fields: &Table) -> Result<Vec<Figure>> {
    let (mut figures, depth) =
        (Vec::new(), stats::median(covered_nodes(model).map(|node| model.grid.burial(node))));
    for (column, label, caption) in FIELDS {
        let Ok(values) = fields.numbers(column) else { continue };
        ensure_input!(
            values.len() == model.grid.nodes(),
            "`joint_fields` must belong to the models"
        );
        let [low, high] =
            [0.005, 0.995].map(|share| stats::quantile(values.iter().copied(), share));
        if low.is_nan() {
            continue;
        }
        let unit = match high {
            _ if !column.ends_with("modulus") => Unit::NONE,
            2e9.. => Unit::new("GPa", 1e-9),
            _ => Unit::new("MPa", 1e-6),
        };
        let margin = if high - low < 1e-3 * high.abs() { 0.05 * high.abs() } else { 0.0 };
        let axis = Axis::new(label, unit).between(low - margin, high + margin);
        let colours = ColourScale::sequential(if low > 0.0 && high > 20.0 * low {
            axis.logarithmic()
        } else {
            axis
        });
        figures.extend(section.field(
            &Field { values, colours: &colours, outlined: None, depth },
            &column.replace('_', "-"),
            caption,
        )?);
    }
    Ok(figures)
}
