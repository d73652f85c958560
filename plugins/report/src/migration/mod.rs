//! The report of a migration velocity analysis.

mod drawing;

use crate::page::Page;
use crate::picks::Picks;
use crate::section::{Section, covered_nodes};
use crate::units::{Unit, significant};
use crate::{SUMMARY_FORMAT, chapter};
use drawing::{Analysis, mean};
use serde_json::Value as Json;
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_sdk::{inverse::Observations, prelude::*};

pub fn node() -> Node {
    let help = "Reports a migration velocity analysis: gathers, semblance and stacks before and \
                after, the residual moveout in each round, and the model. Each list has an item for \
                the start and one for each round. Writes report.html, each figure as \
                figures/NAME.svg, and summary.json.";
    let (arrays, tables) = (
        |name, help| Input::of::<Sampled>(name, help).list(),
        |name, help| Input::of::<Table>(name, help).list(),
    );
    chapter::offered_by(Node::new("report.migration", help, run))
        .input(arrays("gathers", "From `migration.kirchhoff`."))
        .input(arrays("stack", "From `migration.kirchhoff`."))
        .input(arrays("panels", "From `migration.semblance`."))
        .input(tables("moveout", "From `migration.pick`."))
        .input(tables("curves", "From `migration.pick`."))
        .input(tables("residuals", "From `migration.residuals`."))
        .input(Input::of::<Velocity>("velocity", "The result, with its coverage.").optional())
        .input(Input::of::<Survey>("survey", "The picks that the last update fitted.").optional())
        .input(Input::of::<Observations>("observations", "Their times and errors.").optional())
        .input(Input::of::<Table>("predicted", "Their predicted times.").optional())
        .input(
            Input::of::<f64>("round", "From `migration.keep`. Later rounds are left out.")
                .optional(),
        )
        .input(Input::of::<Velocity>("start", "The start model."))
        .input(Input::of::<Velocity>("truth", "The true model of a synthetic test.").optional())
        .input(chapter::chapters_port())
        .param(
            Param::text("title", "The heading of the page.").default("Migration velocity analysis"),
        )
        .example(Example::new())
}

fn read_analyses(call: &Call) -> Result<Vec<Analysis>> {
    let [gathers, stacks, panels] =
        ["gathers", "stack", "panels"].map(|port| call.get::<Vec<Sampled>>(port));
    let [moveouts, curves, picks] =
        ["moveout", "curves", "residuals"].map(|port| call.get::<Vec<Table>>(port));
    let (gathers, stacks, panels, moveouts, curves, picks) =
        (gathers?, stacks?, panels?, moveouts?, curves?, picks?);
    ensure_input!(
        !gathers.is_empty()
            && [stacks.len(), panels.len(), moveouts.len(), curves.len(), picks.len()]
                == [gathers.len(); 5],
        "give each list an item for the start, and one for each round"
    );
    let analysis = |round: usize| {
        let analysis = Analysis {
            gathers: gathers[round].clone(),
            stack: stacks[round].clone(),
            panels: panels[round].clone(),
            moveout: moveouts[round].clone(),
            curves: curves[round].clone(),
            picks: picks[round].clone(),
        };
        analysis.check().map(|()| analysis)
    };
    (0..gathers.len()).map(analysis).collect()
}

/// The RMS relative error of one model against another, where rays pass through a third.
fn model_error(model: &Velocity, truth: &Velocity, covered: &Velocity) -> f64 {
    let [found, wanted] = [model, truth].map(|one| {
        let velocity = one.interpolator();
        move |node: usize| {
            velocity(one.frame.to_local(covered.frame.to_user(covered.grid.position(node))))
        }
    });
    mean(covered_nodes(covered).map(|node| (found(node) / wanted(node) - 1.0).powi(2))).sqrt()
}

fn add_model(call: &Call, page: &mut Page, summary: &mut Json) -> Result<()> {
    let Some(model) = call.get::<Option<Velocity>>("velocity")? else { return Ok(()) };
    let (Some(survey), Some(data), Some(predicted)) = (
        call.get("survey")?,
        call.get::<Option<Observations>>("observations")?,
        call.get::<Option<Table>>("predicted")?,
    ) else {
        return Err(bad_input!("`velocity` needs `survey`, `observations` and `predicted` too"));
    };
    let picks = Picks::new(survey, &predicted, Some(&data), &model)?;
    let (section, (rms, chi2)) =
        (Section::covered(&model, &picks), data.rms_and_chi2(&picks.predicted));
    (summary["rms"], summary["chi2"], summary["picks_used"]) =
        (json!(rms), json!(chi2), json!(data.used_rows().count()));
    let limits = section.velocity_limits();
    let mut figures = vec![
        section.velocity(limits)?,
        section.other_velocity(
            &call.get("start")?,
            limits,
            "start",
            "The start model, in the colours of the result.",
        )?,
    ];
    if let Some(truth) = call.get::<Option<Velocity>>("truth")? {
        figures.push(section.other_velocity(
            &truth,
            limits,
            "truth",
            "The true model, in the colours of the result.",
        )?);
        figures.push(section.difference(&truth)?);
    }
    page.section("Velocity", figures);
    Ok(())
}

fn run(call: &Call) -> Result<Record> {
    let mut analyses = read_analyses(call)?;
    let tried = analyses.len() - 1;
    analyses.truncate(
        call.get::<Option<f64>>("round")?.map_or(tried, |round| tried.min(round as usize)) + 1,
    );
    let (rounds, before) = (analyses.len() - 1, &analyses[0]);
    let shown = &[("before", before), ("after", &analyses[rounds])][..analyses.len().min(2)];
    let residuals: Vec<f64> =
        analyses.iter().map(|one| one.residual(None)).collect::<Result<_>>()?;
    let flatness: Vec<f64> = analyses.iter().map(Analysis::flatness).collect::<Result<_>>()?;
    let (time, phases) =
        (Unit::of_time(stats::range(residuals.iter().copied()).1), before.picked_phases()?);
    let mut warnings = call.upstream_warnings().to_vec();
    if residuals[rounds] > residuals[0] && flatness[rounds] < flatness[0] {
        let warning = "doubtful model: the gathers are less flat than in the start model; see whether the reflectors are primaries, and whether the picks follow them";
        call.warn(warning);
        warnings.push(warning.into());
    }
    let stop_reason = match rounds {
        _ if rounds == tried => "the rounds are done",
        0 => "the start is kept, as no round made the gathers clearly flatter",
        _ => "further rounds did not make the gathers flatter",
    };
    let mut summary = json!({
        "format": SUMMARY_FORMAT,
        "iterations": rounds,
        "stop_reason": stop_reason,
        "reflectors": phases.len(),
        "residual_moveout": residuals,
        "flat_semblance": flatness,
        "warnings": warnings,
    });
    let mut headline = vec![
        ("Rounds", rounds.to_string()),
        ("Reflectors", phases.len().to_string()),
        ("Residual moveout before", time.show(residuals[0])),
    ];
    headline.extend((rounds > 0).then(|| ("Residual moveout after", time.show(residuals[rounds]))));
    let covered =
        call.get::<Option<Velocity>>("velocity")?.filter(|model| model.coverage.is_some());
    if let (Some(model), Some(truth)) = (covered, call.get::<Option<Velocity>>("truth")?) {
        let [first, last] =
            [&call.get("start")?, &model].map(|one| model_error(one, &truth, &model));
        headline.push(("Error of the start", Unit::PERCENT.show(first)));
        headline.push(("Error of the result", Unit::PERCENT.show(last)));
        (summary["start_error"], summary["model_error"]) = (json!(first), json!(last));
    }
    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&headline);
    page.warnings(&warnings);
    if rounds < tried {
        page.paragraph(&format!("{tried} rounds were tried, but {stop_reason}."));
    }
    page.section(
        "Gathers",
        shown.iter().map(|(when, one)| one.gathers(when)).collect::<Result<_>>()?,
    );
    page.section("Stacks", shown.iter().map(|(when, one)| one.stack(when)).collect::<Result<_>>()?);
    let panels = phases.iter().flat_map(|&phase| {
        shown.iter().filter_map(move |(when, one)| one.semblance(phase, when).transpose())
    });
    page.section("Residual semblance", panels.collect::<Result<_>>()?);
    page.paragraph("Semblance runs from 0, pale, to 1, dark, and the line is the pick. At a ratio of 1 the gather is flat; over 1 the model is too fast.");
    add_model(call, &mut page, &mut summary)?;

    page.heading("Residual moveout");
    page.paragraph("The RMS of the picked curves' departure from flat, as reflection time. It is measured afresh on the gathers of each model.");
    let line = |round: usize| {
        let name = if round == 0 { "Start".into() } else { round.to_string() };
        vec![
            name,
            time.number(residuals[round]),
            significant(flatness[round]),
            analyses[round].picks.rows().to_string(),
        ]
    };
    let headings = ["Round", &time.heading("Moveout"), "Semblance as it stands", "Picks"];
    page.table(&headings.map(String::from), &(0..=rounds).map(line).collect::<Vec<_>>());
    let (mut headings, mut lines) = (
        vec!["Reflector".to_owned()],
        phases.iter().map(|phase| vec![phase.to_string()]).collect::<Vec<_>>(),
    );
    for (when, one) in shown {
        headings.extend([time.heading(&format!("Moveout {when}")), format!("Ratio {when}")]);
        for (line, &phase) in lines.iter_mut().zip(&phases) {
            line.extend([time.number(one.residual(Some(phase))?), one.ratio(phase)?]);
        }
    }
    page.table(&headings, &lines);
    chapter::finish(call, page, &summary)
}
