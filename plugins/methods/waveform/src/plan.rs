//! `waveform.plan`: the bands, the windows and the grid, chosen from the records and the start.

use crate::corners::{self, hertz};
use crate::spectrum::Spectrum;
use crate::stages::Stage;
use crate::windows::Windows;
use crate::{anchor, grids};
use tomoflow_geo::{Gather, Grid, Records, Survey, Velocity, distance, stats};
use tomoflow_sdk::prelude::*;

/// In dominant periods: how long a wavelet may last from time 0, and at least from its onset.
const WAVELET_PERIODS: [f64; 2] = [6.0, 4.5];
/// The spectrum comes from so many gathers at most.
const MOST_GATHERS: usize = 12;
pub const FIELDS: [&str; 3] = ["velocity", "damping", "impedance"];
/// In kg/m³. Records tell only contrasts of impedance.
pub const DENSITY: f64 = 2000.0;

record! {
    pub struct Plan as "waveform-plan" {
        /// A row for each trace, with `row`, `offset` and `held_out`, and any `window_start` and
        /// `window_end`.
        pub traces: Table,
        /// Each gather's first row, and then the number of rows.
        pub starts: Vec<usize>,
        pub spectrum: Spectrum,
        /// The start's first arrivals, if the result is to keep them.
        pub anchors: Option<Array>,
        /// There it keeps each of them, and elsewhere only their average.
        pub is_on_land: bool,
        /// The high corner of each band, in Hz.
        pub corners: Vec<f64>,
        pub whole_corner: f64,
        pub interval: f64,
        /// The time of the last sample that is fitted.
        pub duration: f64,
        pub wavelet_length: f64,
        /// How far sideways past a shot's stations its waves are modelled.
        pub aperture: f64,
        pub solve_for: Vec<String>,
        /// The start's least and median velocity, and its depth.
        pub slowest: f64,
        pub usual: f64,
        pub thickness: f64,
        /// No cell of the unknowns is narrower.
        pub least_width: f64,
        /// The usual distance from one shot to the next.
        pub shot_spacing: f64,
    }
}

impl Plan {
    /// The first band reaches far down. Later ones weaken what has been fitted, so that the new
    /// frequencies, which are the weaker, count.
    pub fn low_corner(&self, corner: f64) -> f64 {
        0.65 * (corner - 0.7 * self.corners[0])
    }

    pub fn wants(&self, field: &str) -> bool {
        self.solve_for.iter().any(|wanted| wanted == field)
    }

    /// Whether a smooth velocity and a sharp impedance are found in turn.
    pub fn alternates(&self) -> bool {
        self.wants("velocity") && self.wants("impedance")
    }

    /// The gathers that are not held out.
    pub fn fitted(&self) -> Result<Vec<usize>> {
        let held_out = self.traces.numbers("held_out")?;
        Ok((0..self.starts.len() - 1)
            .filter(|&gather| held_out[self.starts[gather]] == 0.0)
            .collect())
    }
}

pub fn node() -> Node {
    let help = "Chooses the bands of a waveform inversion from the records' spectrum, the windows \
                about the first arrivals, and a grid that can show the shortest waves.";
    let bands = "The high corner of each band, rising. By default, from the records' spectrum.";
    let window = "The time that is fitted after each first arrival; 0 for the whole record. By \
                  default one period for point sources and receivers on the ground, and otherwise all.";
    let length = "How long an unknown wavelet may last, from time 0. By default, six periods.";
    let anchor = "Keep the start's first arrivals: on land each, and otherwise their average. By default on \
                  land, and for a start from picks with an unknown wavelet and paths of like length.";
    Node::new("waveform.plan", help, run)
        .input(Input::of::<Records>("records", "A gather for each shot."))
        .input(Input::of::<Survey>("trace_survey", "The geometry of `waveform.traces`."))
        .input(
            Input::of::<Velocity>("start", "A start model whose grid is kept.").unless("ray_start"),
        )
        .input(Input::of::<Velocity>("ray_start", "Or one that gets a new grid.").optional())
        .input(Input::of::<Table>(
            "arrivals",
            "Each trace's `predicted` first arrival in the start.",
        ))
        .input(Input::of::<Table>("known_wavelet", "The wavelet, if it is known.").optional())
        .param(Param::number("bands", bands).unit("Hz").positive().list().optional())
        .param(Param::number("window", window).unit("s").min(0).optional())
        .param(Param::number("wavelet_length", length).unit("s").positive().optional())
        .param(Param::choice("solve_for", &FIELDS, "What to find.").list().default(["velocity"]))
        .param(
            Param::integer("hold_out", "The numbers of shots to predict and not to fit.")
                .list()
                .optional(),
        )
        .param(
            Param::choice("sources", &["point", "line"], "As for `wave.objective`.")
                .default("point"),
        )
        .param(Param::boolean("anchor", anchor).optional())
        .output(Output::of::<Plan>("waveform_plan", "The choices."))
        .output(Output::of::<Velocity>("velocity", "The start, on the result's grid."))
        .output(Output::of::<Grid>("grid", "That grid."))
        .output(Output::of::<Table>("properties", "Its `impedance`, if that is to be found."))
        .output(Output::of::<Stage>("stage", "The first stage."))
        .check(|call| {
            let bands: Vec<f64> = call.get("bands")?;
            ensure_input!(bands.is_sorted_by(|low, high| low < high), "`bands` must rise");
            ensure_input!(
                !call.get::<Vec<String>>("solve_for")?.is_empty(),
                "`solve_for` is empty"
            );
            Ok(())
        })
        .example(Example::new())
}

/// 1 for each trace of the shots that are held out.
fn held_out(call: &Call, traces: &Table) -> Result<Array> {
    let (numbers, shots): (Vec<f64>, _) = (call.get("hold_out")?, traces.numbers("shot")?);
    if let Some(unknown) = numbers.iter().find(|number| !shots.contains(number)) {
        let (first, last) = stats::range(shots.iter().copied());
        return Err(bad_input!(
            "`hold_out` names shot {unknown}, which the records lack; theirs run from {first} to {last}"
        ));
    }
    ensure_input!(
        shots.iter().any(|shot| !numbers.contains(shot)),
        "`hold_out` leaves no shot to fit"
    );
    Ok(shots.iter().map(|shot| f64::from(numbers.contains(shot))).collect())
}

struct Scanned<'a> {
    starts: Vec<usize>,
    /// Some, with their first arrivals.
    gathers: Vec<(Gather, &'a [f64])>,
    /// The time of the last sample.
    end: f64,
}

fn scan<'a>(records: &Records, arrivals: &'a [f64]) -> Result<Scanned<'a>> {
    let (mut starts, mut gathers, mut end, count) =
        (vec![0], Vec::<(Gather, &[f64])>::new(), 0.0_f64, records.count()?);
    for index in 0..count {
        let gather = records.gather(index)?;
        let rows = starts[index]..starts[index] + gather.trace_count();
        ensure_input!(
            rows.end <= arrivals.len() && !rows.is_empty(),
            "the survey and the arrivals must have a row for each trace of the records"
        );
        let interval = gathers.first().map_or(gather.interval, |(first, _)| first.interval);
        ensure_input!(
            gather.interval == interval,
            "gather {} is sampled every {} s, and the first every {interval} s; leave it out with `select`",
            index + 1,
            gather.interval
        );
        starts.push(rows.end);
        end = end.max(gather.header("delay", 0) + interval * (gather.sample_count() as f64 - 1.0));
        if index % count.div_ceil(MOST_GATHERS) == 0 {
            gathers.push((gather, &arrivals[rows]));
        }
    }
    Ok(Scanned { starts, gathers, end })
}

fn run(call: &Call) -> Result<Record> {
    let (records, survey): (Records, Survey) = (call.get("records")?, call.get("trace_survey")?);
    let supplied: Option<Velocity> = call.get("start")?;
    let start = supplied.clone().map_or_else(|| call.get("ray_start"), Ok)?;
    let arrivals = call.get::<Table>("arrivals")?.numbers("predicted")?.clone();
    let Scanned { starts, gathers, end } =
        scan(&records, &arrivals[..survey.count().min(arrivals.len())])?;
    let (windows, interval) = (Windows::choose(call, &survey, &gathers)?, gathers[0].0.interval);
    let (corners, whole_corner) = corners::choose(call.get("bands")?, &windows, interval)?;
    let (period, window) = (windows.period, windows.longest());
    let (last, slowest) = (corners[corners.len() - 1], grids::slowest(&start));
    let least_width = if windows.is_on_land { 0.5 * survey.station_spacing() } else { 0.0 };
    let velocity = match supplied {
        Some(_) => grids::refined(&start, slowest / last, least_width)?,
        None => grids::regridded(&start, slowest / last, least_width)?,
    };

    let traces = (survey.picks.clone())
        .with("row", Array::from_iter((0..survey.count()).map(|row| row as f64)))?
        .with("offset", Array::from_iter((0..survey.count()).map(|row| survey.offset(row))))?
        .with("held_out", held_out(call, &survey.picks)?)?;
    let sources: Vec<_> = survey.by_source().into_iter().map(|(source, _)| source).collect();
    let whole_length =
        (WAVELET_PERIODS[0] * period).max(windows.onset + WAVELET_PERIODS[1] * period);
    let usual_length =
        whole_length.min(window.unwrap_or(f64::INFINITY) + 0.5 * period).min(0.5 * end);
    let (usual, thickness) =
        (stats::median(start.values.iter().copied()), velocity.grid.thickness());
    // No wave of the model comes later than one that crosses it and returns.
    let (low, high) = velocity.grid.bounds();
    let latest = stats::range(arrivals.iter().copied()).1 + 2.0 * distance(low, high) / usual;
    let is_free = supplied.is_none() && call.get::<Option<Table>>("known_wavelet")?.is_none();
    let is_anchored = call
        .get::<Option<bool>>("anchor")?
        .unwrap_or(windows.is_on_land || (is_free && anchor::is_needed(&arrivals)));
    let plan = Plan {
        anchors: is_anchored.then(|| arrivals.clone()),
        is_on_land: windows.is_on_land,
        traces: windows.add_to(traces, &arrivals)?,
        starts,
        whole_corner,
        interval,
        duration: end.min(latest + whole_length),
        // A wave that goes out and comes back within the window; otherwise dips of 45°.
        aperture: window.map_or(thickness, |window| (0.25 * window * usual).min(thickness)),
        wavelet_length: call.get::<Option<f64>>("wavelet_length")?.unwrap_or(usual_length),
        solve_for: call.get("solve_for")?,
        slowest,
        usual,
        least_width,
        thickness,
        shot_spacing: stats::median(sources.windows(2).map(|pair| distance(pair[0], pair[1]))),
        spectrum: windows.spectrum.clone(),
        corners,
    };
    let listed: Vec<String> = plan.corners.iter().map(|corner| hertz(*corner)).collect();
    let fitted = window.map_or("whole records".into(), |window| {
        format!("up to {window:.2e} s after each first arrival")
    });
    call.note(format!(
        "the dominant frequency is {}; fitting {fitted}, in bands to {}",
        hertz(period.recip()),
        listed.join(", ")
    ));
    if plan.is_on_land && is_anchored {
        call.note("these are land records, so first arrivals stay near the start's; see `anchor`");
    }
    let mut properties = Table::new();
    if plan.wants("impedance") {
        properties = properties
            .with("impedance", Array::from_iter(velocity.values.iter().map(|one| DENSITY * one)))?;
    }
    Ok(outputs! {
        "stage" => Stage::first(&plan)?,
        "waveform_plan" => plan,
        "grid" => velocity.grid.clone(),
        "velocity" => velocity,
        "properties" => properties,
    })
}
