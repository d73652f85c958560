//! `waveform.next`: which band, fields and shots come next, given how the last were fitted.

use crate::corners::hertz;
use crate::plan::{FIELDS, Plan};
use tomoflow_geo::stats;
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::prelude::*;

/// A band is fitted again while more of its traces are half a period off, if the last turn brought
/// their share down to `PROGRESS` of what it was.
const MOST_SKIPPED: f64 = 0.08;
const PROGRESS: f64 = 0.9;
const MOST_TURNS: usize = 4;
/// Until the last stage, shots may be thinned to so many wavelengths apart, but not to fewer shots.
const WIDEST_SPACING: f64 = 2.5;
const FEWEST_SHOTS: usize = 10;
/// Damping is found in so many of the last bands: amplitudes mislead until the phases fit.
const DAMPING_BANDS: usize = 2;

const COLUMNS: [&str; 6] =
    ["corner", "shots", "iterations", "residual_before", "residual", "skipped"];

record! {
    pub struct Stage as "waveform-stage" {
        /// Counted from 0.
        pub band: usize,
        /// How often that band has been fitted before.
        pub turn: usize,
        /// Of `velocity`, `damping` and `impedance`.
        pub fields: Vec<String>,
        pub gathers: Vec<usize>,
        /// The plan's rows of the traces that were more than half a period off, or reversed.
        pub skipped: Array<u32>,
        /// The share that was half a period off after the last turn.
        pub share_skipped: f64,
        /// For each stage so far, a row of the numbers in `COLUMNS`, and its fields.
        pub history: Vec<Array>,
        pub solved: Vec<String>,
    }
}

/// How a band's traces are fitted.
pub struct Fit {
    /// The mean share of a trace's energy that is unexplained.
    pub residual: f64,
    /// The plan's rows of the traces that are more than half a period off, or reversed.
    pub skipped: Vec<u32>,
    /// The share that is more than half a period off.
    pub share: f64,
}

impl Fit {
    pub fn of(fit: &Table, period: f64) -> Result<Self> {
        let (lags, residuals, rows) =
            (fit.numbers("lag")?, fit.numbers("residual")?, fit.numbers("row")?);
        let used = || (0..lags.len()).filter(|&trace| lags[trace].is_finite());
        let (reversed, count) = (fit.numbers("reversed")?, used().count() as f64);
        let is_off = |trace: &usize| lags[*trace].abs() > 0.5 * period;
        let skipped = used().filter(|trace| is_off(trace) || reversed[*trace] > 0.0);
        Ok(Self {
            residual: used().map(|trace| residuals[trace]).sum::<f64>() / count,
            share: used().filter(is_off).count() as f64 / count,
            skipped: skipped.map(|trace| rows[trace] as u32).collect(),
        })
    }
}

impl Stage {
    pub fn first(plan: &Plan) -> Result<Self> {
        let (fields, gathers, history, solved) = Default::default();
        let blank = Self {
            band: 0,
            turn: 0,
            fields,
            gathers,
            skipped: Vec::new().into(),
            share_skipped: 1.0,
            history,
            solved,
        };
        let first = blank.at(plan, 0, 0)?;
        // Velocity would take up the reflections if it came before any impedance.
        Ok(if plan.alternates() {
            Self { fields: vec!["impedance".into()], ..first }
        } else {
            first
        })
    }

    /// The stage that begins a turn of a band.
    fn at(self, plan: &Plan, band: usize, turn: usize) -> Result<Self> {
        let is_late = band + DAMPING_BANDS >= plan.corners.len() || !plan.wants("velocity");
        // Beside velocity, impedance has stages of its own.
        let is_due = |field: &&str| match *field {
            "impedance" if plan.alternates() => false,
            "damping" if !is_late => false,
            _ => plan.wants(field),
        };
        let fields = FIELDS.into_iter().filter(is_due).map(String::from).collect();
        let all = plan.fitted()?;
        let apart = WIDEST_SPACING * plan.usual
            / plan.corners[band].min(plan.spectrum.peak())
            / plan.shot_spacing;
        let is_final = band + 1 == plan.corners.len() && turn > 0;
        let stride =
            if is_final { 1 } else { (apart as usize).min(all.len() / FEWEST_SHOTS).max(1) };
        let gathers = all.into_iter().skip((band + turn) % stride).step_by(stride).collect();
        Ok(Self { band, turn, fields, gathers, ..self })
    }

    pub fn solves(&self, field: &str) -> bool {
        self.fields.iter().any(|own| own == field)
    }

    /// The greatest offset to fit. Impedance scatters backwards, so short offsets tell it best.
    pub fn farthest(&self, plan: &Plan) -> f64 {
        let offsets = plan.traces.numbers("offset").into_iter().flat_map(|all| all.iter().copied());
        if self.solves("impedance") {
            plan.thickness.max(stats::quantile(offsets, 0.4))
        } else {
            f64::INFINITY
        }
    }

    pub fn history(&self) -> Result<Table> {
        let rows = self.history.iter().map(|row| std::array::from_fn(|column| row[column]));
        Table::from_rows(COLUMNS, &Vec::from_iter(rows))?.with("solved_for", self.solved.clone())
    }

    /// `None` after the last.
    fn after(self, plan: &Plan, fit: &Fit) -> Result<Option<Self>> {
        let (band, turn) = (self.band, self.turn);
        if plan.alternates() && self.history.len() == 1 {
            return self.at(plan, band, turn).map(Some);
        }
        if plan.alternates() && self.solves("velocity") {
            return Ok(Some(Self { fields: vec!["impedance".into()], ..self }));
        }
        let is_mending = turn == 0 || fit.share < PROGRESS * self.share_skipped;
        let next = Self { share_skipped: fit.share, ..self };
        let is_last = band + 1 == plan.corners.len();
        if (fit.share > MOST_SKIPPED && is_mending && turn + 1 < MOST_TURNS)
            || (is_last && turn == 0)
        {
            return next.at(plan, band, turn + 1).map(Some);
        }
        (!is_last).then(|| next.at(plan, band + 1, 0)).transpose()
    }
}

pub fn node() -> Node {
    let help = "Records how a stage fitted its band, and chooses the next. A band is repeated while \
                that brings traces back within half a period. With no solution, it only notes the start's traces that are not.";
    Node::new("waveform.next", help, run)
        .input(Input::of::<Plan>("waveform_plan", "From `waveform.plan`."))
        .input(Input::of::<Stage>("stage", "The stage that has ended, or the first."))
        .input(Input::of::<Table>("band", "Its band."))
        .input(Input::of::<Table>(
            "trace_fit",
            "The fit of all its traces now, from `wave.compare`.",
        ))
        .input(Input::of::<Table>("earlier_fit", "The fit before the stage.").optional())
        .input(Input::of::<Solution>("stage_solution", "The optimiser's answer.").optional())
        .output(Output::of::<Stage>("stage", "The next stage."))
        .output(Output::of::<bool>("ended", "True if there is none."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (plan, mut stage): (Plan, Stage) = (call.get("waveform_plan")?, call.get("stage")?);
    let period =
        *call.get::<Table>("band")?.numbers("period")?.first().context("`band` has no row")?;
    let (fit, corner) = (Fit::of(&call.get("trace_fit")?, period)?, plan.corners[stage.band]);
    stage.skipped = fit.skipped.clone().into();
    call.note(format!(
        "to {}: {:.1} % of the energy is unexplained, and {:.1} % of the traces are more than half a period off",
        hertz(corner),
        100.0 * fit.residual,
        100.0 * fit.share
    ));
    let Some(solution) = call.get::<Option<Solution>>("stage_solution")? else {
        return Ok(outputs! { "stage" => stage, "ended" => false });
    };
    let before = call
        .get::<Option<Table>>("earlier_fit")?
        .map(|earlier| Fit::of(&earlier, period))
        .transpose()?;
    let before = before.map_or(f64::NAN, |before| before.residual);
    let counts = [stage.gathers.len(), solution.iterations].map(|count| count as f64);
    stage.history.push(vec![corner, counts[0], counts[1], before, fit.residual, fit.share].into());
    stage.solved.push(stage.fields.join(", "));
    let next = stage.clone().after(&plan, &fit)?;
    Ok(outputs! { "ended" => next.is_none(), "stage" => next.unwrap_or(stage) })
}
