//! `check.survey` and `check.picks`: whether the times and the positions can both be true.

use crate::arrivals::Arrivals;
use crate::shot_times::ShotTimes;
use crate::velocities::{FOOT, Limits};
use crate::{Doubt, air_wave, crosstalk, elevations, is_doubted, positions, shift, speed, steps};
use tomoflow_geo::stats::{median, quantile, range};
use tomoflow_geo::{Frame, Records, Surface, Survey};
use tomoflow_sdk::prelude::*;

const FINDS: &str = "Warns of a shift in all times, of positions that the times contradict, of \
                     depths given as elevations, of steps in elevation that the times lack, and of velocities that no ground has.";

/// Where the picks come from, which decides the setting that mends them.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Table,
    /// With each gather's shot number, and the time of its first sample.
    Records {
        delays: &'a [(f64, f64)],
    },
}

pub fn survey_node() -> Node {
    Node::new("check.survey", &format!("Checks a survey's first arrivals. {FINDS}"), |call| {
        let survey: Survey = call.get("survey")?;
        // Picks that have been checked as they were made have their cause named already.
        if !is_doubted(call) {
            let is_tilted = call.get::<Option<String>>("symmetry")?.as_deref() == Some("tti");
            let prefix = call.get::<Option<String>>("setting_prefix")?.unwrap_or_default();
            if let Some(Doubt(subject, words)) = first_doubt(&survey, Origin::Table, is_tilted)? {
                Doubt(subject, words.replace("`time_", &format!("`{prefix}time_"))).raise(call);
            }
        }
        Ok(outputs! { "survey" => survey })
    })
    .input(Input::of::<Survey>("survey", "The picks with their geometry."))
    .param(
        Param::text("symmetry", "The inversion's. With `tti`, steep paths may be the faster ones.")
            .optional(),
    )
    .param(Param::text("setting_prefix", "What a flow puts before this survey's `time_unit` and `time_shift`, such as `second_`. Warnings name them so.").optional())
    .output(Output::of::<Survey>("survey", "The same."))
    .example(Example::new())
}

pub fn picks_node() -> Node {
    let also = "Also of picks on the trigger's crosstalk or the air wave, and of wrong shot times.";
    Node::new("check.picks", &format!("Checks first breaks from records. {FINDS} {also}"), |call| {
        let (picks, records): (Table, Records) = (call.get("picks")?, call.get("records")?);
        let delay = |index| {
            let headers = records.headers(index)?;
            Ok((median(headers.numbers_or_nan("shot")?), median(headers.numbers_or_nan("delay")?)))
        };
        let delays = &(0..records.count()?).map(delay).collect::<Result<Vec<_>>>()?;
        let mut found = None;
        if let Some(mut survey) = located(&picks)? {
            // A topography may yet give the missing elevations; `check.survey` sees to that.
            if elevations::are_missing(&Arrivals::new(&survey)?) {
                let level = |points: &Array| {
                    points.as_chunks().0.iter().flat_map(|&[x, y, _]| [x, y, 0.0]).collect()
                };
                (survey.sources, survey.receivers) =
                    (level(&survey.sources), level(&survey.receivers));
            }
            found = crosstalk::picked(&survey)?.or(first_doubt(
                &survey,
                Origin::Records { delays },
                false,
            )?);
            if found.is_none() {
                air_wave::picked(&Arrivals::new(&survey)?)
                    .into_iter()
                    .for_each(|text| call.warn(text));
            }
        }
        if let Some(times) = ShotTimes::of(&records)? {
            found = times.doubt(&picks, found)?;
        }
        found.into_iter().for_each(|doubt| doubt.raise(call));
        Ok(outputs! { "picks" => picks })
    })
    .input(Input::of::<Table>("picks", "A pick table. Rows with no positions are passed over."))
    .input(Input::of::<Records>("records", "The records that were picked."))
    .output(Output::of::<Table>("picks", "The same."))
    .example(Example::new())
}

/// The picks that have positions, as a survey in the user's coordinates.
fn located(picks: &Table) -> Result<Option<Survey>> {
    let (sx, rx) = (picks.numbers_or_nan("sx")?, picks.numbers_or_nan("rx")?);
    let rows: Vec<_> = (0..picks.rows()).filter(|&row| (sx[row] + rx[row]).is_finite()).collect();
    let picks = picks.select(&rows);
    let known = |name: &str| -> Result<Vec<f64>> {
        let values = picks.numbers_or_nan(name)?.into_iter();
        Ok(values.map(|value| if value.is_finite() { value } else { 0.0 }).collect())
    };
    let points = |[x, y, z]: [&str; 3]| -> Result<Array> {
        let (x, y, z) = (known(x)?, known(y)?, known(z)?);
        Ok((0..rows.len()).flat_map(|row| [x[row], y[row], z[row]]).collect())
    };
    let survey = Survey {
        frame: Frame::default(),
        dimensions: 3,
        sources: points(["sx", "sy", "sz"])?,
        receivers: points(["rx", "ry", "rz"])?,
        phases: known("phase")?.into_iter().map(|phase| phase as u32).collect(),
        ground: Surface::flat(0.0),
        ground_is_measured: false,
        picks,
    };
    Ok((!rows.is_empty() && survey.stations().len() > 1).then_some(survey))
}

/// One fault has many symptoms, so only the first that is found is named.
fn first_doubt(survey: &Survey, origin: Origin, is_tilted: bool) -> Result<Option<Doubt>> {
    let arrivals = Arrivals::new(survey)?;
    Ok(elevations::mistaken(&arrivals, origin)
        .or_else(|| positions::stray(&arrivals, origin))
        .or_else(|| positions::contradicted(&arrivals, origin))
        .or_else(|| steps::unseen(&arrivals))
        .or_else(|| shift::common(&arrivals, origin, is_tilted))
        .or_else(|| impossible(&arrivals, origin)))
}

/// The ground somewhere on each path is at least as fast as offset over time.
fn impossible(arrivals: &Arrivals, origin: Origin) -> Option<Doubt> {
    let [usual, high] = [0.5, 0.8].map(|share| quantile(arrivals.velocities(), share));
    let limits = Limits::of(usual, range(arrivals.all().map(|arrival| arrival.offset)).1);
    let velocity = [usual, high].into_iter().find(|&one| one.is_finite() && !limits.hold(one))?;
    let in_feet = velocity > limits.fastest && limits.hold(high * FOOT);
    let remedy = match (origin, in_feet) {
        (Origin::Table, true) => {
            "If the positions are in feet, set `length_unit=ft`; if all times are early, set `time_shift`"
        }
        (Origin::Table, false) => "Set `time_unit` and `length_unit` to the file's own units",
        (Origin::Records { .. }, true) => {
            "If the positions are in feet, give them in a `geometry` table, with `geometry_unit=ft`"
        }
        (Origin::Records { .. }, false) => {
            "The positions or their scalar are wrong: set `geometry` to a table of the true ones. \
             If the sample interval is wrong, set `interval`"
        }
    };
    let (found, reason) = (speed(velocity), limits.against(velocity));
    Some(Doubt("units", format!("offset over time is often {found}, and {reason}. {remedy}")))
}
