//! The report of an inversion for layers.

pub mod drawing;

use crate::chapter;
use crate::figure::{Colour, Layer, Marker};
use crate::moveout::rows;
use crate::page::Page;
use crate::picks::Picks;
use crate::section::Section;
use crate::units::{Unit, Units, significant};
use drawing::Depths;
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_sdk::prelude::*;

/// The most rows in the table of depths.
const MOST_ROWS: usize = 16;

pub fn node() -> Node {
    let help = "Reports layers: the section with its errors, the layers, what could hide, and the \
                interfaces over a tomogram and beside the classical answers.";
    let table = |name, help| Input::of::<Table>(name, help);
    chapter::offered_by(Node::new("report.layers", help, run))
        .input(Input::of::<Survey>("survey", "The picks and their geometry."))
        .input(Input::of::<Velocity>("velocity", "The layers on a grid."))
        .input(table("predicted", "The predicted picks, from `forward.predict`."))
        .input(table("interfaces", "From `layers.tables`."))
        .input(table("layer_table", "Its `layers`."))
        .input(table("layer_models", "`models` of `layers.choose`."))
        .input(table("ties", "Its `ties`.").optional())
        .input(
            Input::of::<Velocity>("tomogram", "A smooth model of the first arrivals.").optional(),
        )
        .input(table("compared", "`interfaces` of `refractor.compare`.").optional())
        .input(table("remarks", "Its `remarks`.").optional())
        .input(Input::of::<Velocity>("truth", "The true model of a synthetic test.").optional())
        .input(chapter::chapters_port())
        .param(Param::text("title", "The heading of the page.").default("Layers"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, layers): (Velocity, Table) = (call.get("velocity")?, call.get("layer_table")?);
    let picks = Picks::new(call.get("survey")?, &call.get("predicted")?, None, &model)?;
    let (survey, units, count) = (&picks.survey, picks.units, layers.rows());
    let (velocities, edges) =
        (layers.numbers("velocity")?, rows(&layers, ["velocity_top", "velocity_bottom"])?);
    let sides = Vec::from_iter(edges.windows(2).map(|pair| [pair[0][1], pair[1][0]]));
    let interfaces = Depths::read(call, survey, &sides)?;
    let seen = |of: fn(&Depths) -> &[f64]| -> Vec<f64> {
        let values = interfaces
            .last()
            .into_iter()
            .flat_map(|deepest| of(deepest).iter().zip(&deepest.is_seen));
        values.filter(|(_, is_seen)| **is_seen).map(|(value, _)| *value).collect()
    };
    let ((least, most), error) =
        (stats::range(seen(|one| &one.depths)), stats::median(seen(|one| &one.errors)));
    let miss = interfaces.last().map_or(f64::NAN, Depths::error_against_truth);

    let mut page = Page::new(&call.get::<String>("title")?);
    let mut headline = vec![("Layers", count.to_string())];
    if error.is_finite() {
        headline.push((
            "Depth of the deepest",
            format!("{}–{}", units.length.number(least), units.length.show(most)),
        ));
        headline.push(("Usually good to", format!("± {}", units.length.show(2.0 * error))));
    }
    headline.push(("RMS residual", units.time.show(picks.rms(&picks.used))));
    headline.extend(
        miss.is_finite().then(|| ("Its error against the truth", Unit::PERCENT.show(miss))),
    );
    page.headline(&headline);
    page.warnings(call.upstream_warnings());

    let ties = call.get::<Option<Table>>("ties")?;
    let ties = ties.map_or(Ok(Vec::new()), |ties| {
        rows(&ties, ["x", "interface", "depth", "err", "modelled"])
    })?;
    let section = drawing::section(&picks, &interfaces, velocities);
    if !interfaces.is_empty() {
        let caption = "The layers and their usual velocities. The true interface should lie in the grey band, of two \
                       standard deviations. It is dashed where no ray touches it.";
        page.section(
            "Section",
            vec![section.clone().layers(boreholes(survey, &ties)).figure("section", caption)?],
        );
    }
    list_layers(&mut page, &layers, units)?;
    list_depths(&mut page, survey, &interfaces, &ties, units.length);
    list_hidden(&mut page, &layers, units)?;

    page.heading("Are the layers real?");
    if let Some(tomogram) = call.get::<Option<Velocity>>("tomogram")? {
        let view = Section::covered(&tomogram, &picks);
        let lines = interfaces.iter().flat_map(|one| one.lines(survey, Colour::RED)).collect();
        let caption = "The interfaces over a smooth tomogram of the first arrivals, which blurs each into a ramp.";
        page.figures(vec![
            view.velocity_under(&tomogram, view.velocity_limits(), lines)
                .figure("tomogram", caption)?,
        ]);
    }
    let is_smooth = list_models(&mut page, &call.get("layer_models")?)?;
    let others = drawing::classical(call, survey, true)?;
    if !others.is_empty() && !interfaces.is_empty() {
        let caption =
            "The classical answers, which choose their own layers and assume simpler ground.";
        page.section("Other methods", vec![section.layers(others).figure("classical", caption)?]);
        drawing::remarks(call)?.iter().for_each(|remark| page.paragraph(remark));
    }
    let summary = json!({
        "format": crate::SUMMARY_FORMAT,
        "layers": count,
        "velocities": velocities.to_vec(),
        "depth_min": least,
        "depth_max": most,
        "depth_err": error,
        "depth_error": miss,
        "hidden_thickness": stats::range(layers.numbers("hidden_thickness")?.iter().copied()).1,
        "smooth_ground_fits": is_smooth || count == 1,
    });
    chapter::finish(call, page, &summary)
}

fn boreholes(survey: &Survey, ties: &[[f64; 5]]) -> Vec<Layer> {
    let point = |x: f64, depth: f64| [x, survey.ground.elevation(x, 0.0) - depth];
    let holes = Layer::lines(
        ties.iter().map(|tie| vec![point(tie[0], 0.0), point(tie[0], tie[2])]).collect(),
        Colour::BLUE,
    );
    let met = Layer::points(
        ties.iter().map(|tie| point(tie[0], tie[2])).collect(),
        Marker::Ring,
        Colour::BLUE,
    );
    if ties.is_empty() { Vec::new() } else { vec![holes.size(2.0), met.named("Borehole")] }
}

fn within(unit: Unit, value: f64, error: f64) -> String {
    if value.is_finite() {
        format!("{} ± {}", unit.number(value), unit.number(2.0 * error))
    } else {
        "unknown".into()
    }
}

fn list_layers(
    page: &mut Page,
    layers: &Table,
    Units { length, velocity, .. }: Units,
) -> Result<()> {
    let all = rows(
        layers,
        [
            "layer",
            "top",
            "thickness",
            "velocity",
            "velocity_err",
            "velocity_top",
            "velocity_bottom",
            "picks",
        ],
    )?;
    let line = |&[layer, top, thickness, usual, error, upper, lower, picks]: &[f64; 8]| {
        vec![
            layer.to_string(),
            length.number(top),
            length.number(thickness),
            within(velocity, usual, error),
            velocity.number(upper),
            velocity.number(lower),
            picks.to_string(),
        ]
    };
    let headings = [
        "Layer".into(),
        length.heading("Top"),
        length.heading("Thickness"),
        velocity.heading("Velocity"),
        "At its top".into(),
        "At its base".into(),
        "Picks".into(),
    ];
    page.heading("Layers");
    page.paragraph("Medians along the line. Every ± is two standard deviations. The picks are those whose rays go no deeper.");
    page.table(&headings, &Vec::from_iter(all.iter().map(line)));
    Ok(())
}

fn list_depths(
    page: &mut Page,
    survey: &Survey,
    interfaces: &[Depths],
    ties: &[[f64; 5]],
    length: Unit,
) {
    let Some(first) = interfaces.first() else { return };
    let last = first.places.len() - 1;
    let line = |node: usize| {
        let x = first.places[node][0];
        let depth = |one: &Depths| {
            within(length, one.depths[node], one.errors[node])
                + if one.is_seen[node] { "" } else { " *" }
        };
        let place = [x, survey.ground.elevation(x, 0.0)]
            .map(|value| crate::units::fixed(value * length.per_si, 1));
        place.into_iter().chain(interfaces.iter().map(depth)).collect()
    };
    let names = (1..=interfaces.len()).map(|number| length.heading(&format!("Interface {number}")));
    let headings = Vec::from_iter(
        [length.heading("Distance"), length.heading("Ground")].into_iter().chain(names),
    );
    page.heading("Depths");
    page.paragraph("Under the ground; interfaces.csv has them all. No ray touches an interface where it is marked *.");
    page.table(
        &headings,
        &Vec::from_iter((0..=last).step_by(last.div_ceil(MOST_ROWS).max(1)).map(line)),
    );
    if !ties.is_empty() {
        let line = |&[x, interface, depth, error, modelled]: &[f64; 5]| {
            vec![
                length.number(x),
                interface.to_string(),
                within(length, depth, error),
                length.number(modelled),
            ]
        };
        let headings = [
            length.heading("Borehole at"),
            "Interface".into(),
            length.heading("Drilled"),
            length.heading("Modelled"),
        ];
        page.table(&headings, &Vec::from_iter(ties.iter().map(line)));
    }
}

fn list_hidden(
    page: &mut Page,
    layers: &Table,
    Units { length, velocity, .. }: Units,
) -> Result<()> {
    let mut all =
        rows(layers, ["layer", "hidden_velocity", "hidden_thickness", "hidden_deepening"])?;
    all.retain(|row| row[3] > 0.0);
    if all.is_empty() {
        return Ok(());
    }
    page.heading("What first arrivals cannot see");
    page.paragraph(
        "A thin layer of middling velocity gives no first arrival, and would put the interfaces under it deeper \
         than they are drawn. The table gives the worst that could lie on each. A slow layer gives none at any \
         thickness, and would put them shallower. The errors allow for neither; a borehole shows both.",
    );
    let line = |&[interface, speed, thickness, deepening]: &[f64; 4]| {
        vec![
            interface.to_string(),
            velocity.number(speed),
            length.number(thickness),
            length.number(deepening),
        ]
    };
    let headings = [
        "On interface".into(),
        velocity.heading("Velocity"),
        length.heading("Greatest thickness"),
        length.heading("Deeper by"),
    ];
    page.table(&headings, &Vec::from_iter(all.iter().map(line)));
    Ok(())
}

/// True if the tomogram does as well as the model that was kept.
fn list_models(page: &mut Page, models: &Table) -> Result<bool> {
    let all = rows(models, ["layers", "chi2", "resolved", "score", "as_good"])?;
    let line = |(&[layers, chi2, resolved, score, _], remark): (&[f64; 5], String)| {
        let name = if layers > 0.0 { layers.to_string() } else { "Tomogram".into() };
        vec![name, significant(chi2), format!("{resolved:.0}"), significant(score), remark]
    };
    page.paragraph("Each model that was tried. The score is the χ² expected of a pick left out of the fit: lower is better.");
    let headings = ["Layers", "χ²", "Unknowns resolved", "Score", "Outcome"].map(String::from);
    page.table(
        &headings,
        &Vec::from_iter(all.iter().zip(models.texts_or_empty("remark")).map(line)),
    );
    Ok(all.iter().any(|row| row[0] == 0.0 && row[4] != 0.0))
}
