//! `waveform.plan`: the bands, the windows and the grid, chosen from the records and the start.

use crate::spectrum::Spectrum;
use crate::stages::Stage;
use crate::{anchor, grids};
use tomoflow_geo::{Gather, Grid, Records, Survey, Velocity, distance, stats};
use tomoflow_sdk::prelude::*;

/// Shares of the spectrum's peak: where the first band begins, where the last ends, and where the
/// band of the wavelet and of the predicted records ends.
const FIRST_SHARE: f64 = 0.1;
const LAST_SHARE: f64 = 0.25;
const WHOLE_SHARE: f64 = 0.08;
/// Where both end within windows, whose higher frequencies are scattered or are not P waves.
const WINDOWED_SHARE: f64 = 0.5;
/// The first corner is this far above where the signal begins, and at least this share of the peak.
const FIRST_CORNER: [f64; 2] = [1.4, 0.4];
/// The greatest ratio of one corner to the one before.
const BAND_RATIO: f64 = 1.45;
/// No corner lies above this share of the sampling frequency.
const HIGHEST_CORNER: f64 = 0.3;
/// In dominant periods.
const WAVELET_LENGTH: f64 = 6.0;
const LAND_WINDOW: f64 = 2.0;
/// The spectrum comes from so many gathers at most.
const MOST_GATHERS: usize = 12;
/// In kg/m³. Records tell only contrasts of impedance.
const DENSITY: f64 = 2000.0;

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
        /// The high corner of each band, in Hz.
        pub corners: Vec<f64>,
        pub whole_corner: f64,
        pub interval: f64,
        /// The time of the last sample that is fitted.
        pub duration: f64,
        pub wavelet_length: f64,
        pub solve_for: Vec<String>,
        /// The start's least and median velocity, and its depth.
        pub slowest: f64,
        pub usual: f64,
        pub thickness: f64,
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
                  default two periods for point sources and receivers on the ground, and otherwise all.";
    let length = "How long an unknown wavelet may last, from time 0. By default, six periods.";
    let anchor = "Keep the start's first arrivals on average. By default only for a start from picks, an \
                  unknown wavelet and paths of like length, as between boreholes.";
    let fields = ["velocity", "damping", "impedance"];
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
        .param(Param::choice("solve_for", &fields, "What to find.").list().default(["velocity"]))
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

/// The spectrum within the windows, and their length. That depends on the period, so a default one
/// is found by turns.
fn windowed_spectrum(
    call: &Call,
    survey: &Survey,
    gathers: &[(Gather, &[f64])],
) -> Result<(Spectrum, Option<f64>)> {
    let within = |window: f64| {
        let cut = |(gather, arrivals): &(Gather, &[f64])| {
            (gather.clone(), arrivals.iter().map(|arrival| arrival + window).collect())
        };
        Spectrum::of(&Vec::from_iter(gathers.iter().map(cut)))
    };
    let burials =
        survey.by_receiver().into_iter().map(|([x, y, z], _)| survey.ground.elevation(x, y) - z);
    let is_land = call.get::<String>("sources")? == "point"
        && stats::median(burials) < 0.05 * survey.station_spacing();
    match call.get::<Option<f64>>("window")? {
        Some(window) if window > 0.0 => Ok((within(window)?, Some(window))),
        None if is_land => {
            let mut window =
                stats::median(gathers.iter().flat_map(|(_, arrivals)| arrivals.iter().copied()));
            for _ in 0..3 {
                window = LAND_WINDOW / within(window)?.filtered(&|_| 1.0, 1.0).0;
            }
            Ok((within(window)?, Some(window)))
        }
        _ => Ok((within(f64::INFINITY)?, None)),
    }
}

fn corners(call: &Call, spectrum: &Spectrum, interval: f64, share: f64) -> Result<Vec<f64>> {
    let (stated, limit): (Vec<f64>, _) = (call.get("bands")?, HIGHEST_CORNER / interval);
    if let Some(last) = stated.last() {
        ensure_input!(
            *last <= limit,
            "`bands` ends at {last} Hz, but samples {interval} s apart carry {limit:.4} Hz at most"
        );
        ensure_input!(
            stated[0] >= 4.0 * spectrum.spacing,
            "`bands` begins at {} Hz, of which the records hold less than two periods",
            stated[0]
        );
        return Ok(stated);
    }
    let last = spectrum.range(share).1.min(limit);
    let first = (FIRST_CORNER[0] * spectrum.range(FIRST_SHARE).0)
        .max(FIRST_CORNER[1] * spectrum.peak())
        .min(last);
    let steps = ((last / first).ln() / BAND_RATIO.ln()).ceil();
    Ok((0..=steps as usize)
        .map(|step| last * (first / last).powf(1.0 - step as f64 / steps.max(1.0)))
        .collect())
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

fn run(call: &Call) -> Result<Record> {
    let (records, survey): (Records, Survey) = (call.get("records")?, call.get("trace_survey")?);
    let supplied: Option<Velocity> = call.get("start")?;
    let start = supplied.clone().map_or_else(|| call.get("ray_start"), Ok)?;
    let arrivals = call.get::<Table>("arrivals")?.numbers("predicted")?.clone();
    let (mut starts, mut gathers, mut end, count) =
        (vec![0], Vec::<(Gather, &[f64])>::new(), 0.0_f64, records.count()?);
    for index in 0..count {
        let gather = records.gather(index)?;
        let rows = starts[index]..starts[index] + gather.trace_count();
        ensure_input!(
            rows.end <= survey.count().min(arrivals.len()) && !rows.is_empty(),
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
    let (spectrum, window) = windowed_spectrum(call, &survey, &gathers)?;
    let (interval, period) = (gathers[0].0.interval, 1.0 / spectrum.filtered(&|_| 1.0, 1.0).0);
    let corners =
        corners(call, &spectrum, interval, window.map_or(LAST_SHARE, |_| WINDOWED_SHARE))?;
    let (last, slowest) = (corners[corners.len() - 1], grids::slowest(&start));
    let on_grid = if supplied.is_some() { grids::refined } else { grids::regridded };
    let velocity = on_grid(&start, slowest / last)?;

    let mut traces = (survey.picks.clone())
        .with("row", Array::from_iter((0..survey.count()).map(|row| row as f64)))?
        .with("offset", Array::from_iter((0..survey.count()).map(|row| survey.offset(row))))?
        .with("held_out", held_out(call, &survey.picks)?)?;
    if let Some(window) = window {
        let moved = |by: f64| Array::from_iter(arrivals.iter().map(|arrival| arrival + by));
        traces =
            traces.with("window_start", moved(-0.5 * period))?.with("window_end", moved(window))?;
    }
    let sources: Vec<_> = survey.by_source().into_iter().map(|(source, _)| source).collect();
    let whole =
        spectrum.range(WHOLE_SHARE).1.clamp(last, 1.5 * last).min(HIGHEST_CORNER / interval);
    let usual_length =
        window.map_or(WAVELET_LENGTH * period, |window| window + period).min(0.5 * end);
    let is_free = supplied.is_none() && call.get::<Option<Table>>("known_wavelet")?.is_none();
    let is_anchored =
        call.get::<Option<bool>>("anchor")?.unwrap_or(is_free && anchor::is_needed(&arrivals));
    let plan = Plan {
        anchors: is_anchored.then(|| arrivals.clone()),
        traces,
        starts,
        whole_corner: window.map_or(whole, |_| last),
        interval,
        duration: end,
        wavelet_length: call.get::<Option<f64>>("wavelet_length")?.unwrap_or(usual_length),
        solve_for: call.get("solve_for")?,
        slowest,
        usual: stats::median(start.values.iter().copied()),
        thickness: velocity.grid.thickness(),
        shot_spacing: stats::median(sources.windows(2).map(|pair| distance(pair[0], pair[1]))),
        spectrum,
        corners,
    };
    let listed: Vec<String> = plan.corners.iter().map(|corner| hertz(*corner)).collect();
    let windows = window.map_or("whole records".into(), |window| {
        format!("{:.2} periods after each first arrival", window / period)
    });
    call.note(format!(
        "the spectrum peaks at {}; fitting {windows}, in bands to {}",
        hertz(plan.spectrum.peak()),
        listed.join(", ")
    ));
    let mut properties = Table::new();
    if plan.wants("impedance") {
        properties = properties
            .with("impedance", Array::from_iter(velocity.values.iter().map(|one| DENSITY * one)))?;
    }
    Ok(
        outputs! { "stage" => Stage::first(&plan)?, "waveform_plan" => plan, "grid" => velocity.grid.clone(), "velocity" => velocity, "properties" => properties },
    )
}

pub fn hertz(frequency: f64) -> String {
    match frequency {
        1e6.. => format!("{:.1} MHz", frequency / 1e6),
        100.0.. => format!("{frequency:.0} Hz"),
        _ => format!("{frequency:.1} Hz"),
    }
}
