//! Which part of each trace is fitted, and the spectrum of that part.

use crate::spectrum::{Spectrum, centred};
use tomoflow_geo::{Gather, Point, Survey, stats};
use tomoflow_sdk::prelude::*;

/// The default window on land, in periods. Later cycles are reverberations and converted waves.
const LAND_PERIODS: f64 = 1.0;
/// No S wave comes sooner after the P wave than this share of its time. A trace on land is not
/// fitted if that leaves it under a period, but at most a share of the traces is lost so.
const SHEAR_DELAY: f64 = 0.7;
const MOST_LOST: f64 = 0.33;
/// Receivers are on land if most are buried by less than this share of their spacing.
const SHALLOW: f64 = 0.15;
/// A trace begins at this share of its peak. Later waves are stronger on most, so the wavelet's
/// onset is this quantile of the traces' delays.
const ONSET_SHARE: f64 = 0.05;
const ONSET_QUANTILE: f64 = 0.15;
const TURNS: usize = 6;

/// Some gathers, each with its traces' first arrivals in the start.
pub type Sample<'a> = [(Gather, &'a [f64])];

#[derive(Clone, Copy)]
enum Length {
    Whole,
    Stated(f64),
    /// From the wavelet's onset, unless S waves come sooner.
    Land(f64),
}

pub struct Windows {
    length: Length,
    /// Whether they are cut from the records of point sources and of receivers on the ground.
    pub is_on_land: bool,
    /// How long after time 0 the wavelet begins.
    pub onset: f64,
    pub spectrum: Spectrum,
    /// The dominant period.
    pub period: f64,
}

fn stand_on_ground(survey: &Survey) -> bool {
    let burial = |([x, y, z], _): (Point, _)| survey.ground.elevation(x, y) - z;
    stats::median(survey.by_receiver().into_iter().map(burial)) < SHALLOW * survey.station_spacing()
}

fn onset(gathers: &Sample) -> f64 {
    let delay = |gather: &Gather, trace: usize, arrival: f64| {
        let (samples, start) = (centred(gather, trace), gather.header("delay", trace));
        let least = ONSET_SHARE * stats::range(samples.iter().map(|sample| sample.abs())).1;
        let skipped = ((arrival - start) / gather.interval) as usize;
        let wait = samples.iter().skip(skipped).position(|sample| sample.abs() > least)?;
        Some(start + (skipped + wait) as f64 * gather.interval - arrival)
    };
    let delays = gathers.iter().flat_map(|(gather, arrivals)| {
        arrivals.iter().enumerate().filter_map(|(trace, &arrival)| delay(gather, trace, arrival))
    });
    stats::quantile(delays, ONSET_QUANTILE).max(0.0)
}

impl Length {
    fn end(self, onset: f64, arrival: f64) -> f64 {
        match self {
            Self::Whole => f64::INFINITY,
            Self::Stated(length) => arrival + length,
            Self::Land(length) => arrival + onset + length.min(SHEAR_DELAY * arrival),
        }
    }
}

impl Windows {
    fn new(gathers: &Sample, length: Length, onset: f64) -> Result<Self> {
        let cut = |(gather, arrivals): &(Gather, &[f64])| {
            (gather.clone(), arrivals.iter().map(|&arrival| length.end(onset, arrival)).collect())
        };
        let taper = match length {
            Length::Whole => f64::INFINITY,
            Length::Stated(length) | Length::Land(length) => 0.5 * length,
        };
        let spectrum = Spectrum::of(&Vec::from_iter(gathers.iter().map(cut)), taper)?;
        Ok(Self { length, is_on_land: false, onset, period: spectrum.dominant().recip(), spectrum })
    }

    /// From the parameters `window` and `sources`.
    pub fn choose(call: &Call, survey: &Survey, gathers: &Sample) -> Result<Self> {
        let (onset, stated): (_, Option<f64>) = (onset(gathers), call.get("window")?);
        let is_on_land = call.get::<String>("sources")? == "point"
            && stand_on_ground(survey)
            && stated != Some(0.0);
        let windows = match stated {
            Some(length) if length > 0.0 => Self::new(gathers, Length::Stated(length), onset),
            None if is_on_land => Self::on_land(gathers, onset),
            _ => Self::new(gathers, Length::Whole, onset),
        };
        Ok(Self { is_on_land, ..windows? })
    }

    /// The length depends on the period within it. One that is too short shows a period that is
    /// longer than itself, so it grows from below and never meets the ground roll.
    fn on_land(gathers: &Sample, onset: f64) -> Result<Self> {
        let arrivals = gathers.iter().flat_map(|(_, arrivals)| arrivals.iter().copied());
        let first = (0.1 * stats::median(arrivals)).max(8.0 * gathers[0].0.interval);
        let mut windows = Self::new(gathers, Length::Land(first), onset)?;
        for _ in 0..TURNS {
            windows = Self::new(gathers, Length::Land(LAND_PERIODS * windows.period), onset)?;
        }
        Ok(windows)
    }

    /// From a first arrival to the end of its window, at most.
    pub fn longest(&self) -> Option<f64> {
        match self.length {
            Length::Whole => None,
            Length::Stated(length) => Some(length),
            Length::Land(length) => Some(self.onset + length),
        }
    }

    /// Adds any `window_start` and `window_end`. They are equal for a trace that is not fitted.
    pub fn add_to(&self, traces: Table, arrivals: &[f64]) -> Result<Table> {
        if self.longest().is_none() {
            return Ok(traces);
        }
        let most = stats::quantile(arrivals.iter().copied(), MOST_LOST);
        let earliest = if self.is_on_land { most.min(self.period / SHEAR_DELAY) } else { 0.0 };
        let window = |&arrival: &f64| {
            let end = if arrival.is_nan() { 0.0 } else { self.length.end(self.onset, arrival) };
            (if arrival >= earliest { arrival - 0.5 * self.period } else { end }, end)
        };
        let (starts, ends): (Vec<f64>, Vec<f64>) = arrivals.iter().map(window).unzip();
        traces.with("window_start", starts)?.with("window_end", ends)
    }
}
