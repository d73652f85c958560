//! The bulk shift of each log, and the phase that all share.
//!
//! A shift and a turn of phase look alike, so they are sought together: each trace is correlated
//! with the analytic signal of its synthetic, which gives the correlation at every phase at once.

use crate::logs::{FINE, TimeLog};
use std::f64::consts::{PI, TAU};
use tomoflow_numerics::filter::{Convolution, add_correlation, analytic};
use tomoflow_numerics::fourier::{Complex64, Fourier, fast_length};
use tomoflow_numerics::traces;
use tomoflow_sdk::{Axis, prelude::*};

/// A tie needs so many periods of log beside the trace.
pub const FEWEST_PERIODS: f64 = 3.0;
/// With no checkshots the sonic's times are also stretched, by up to so many steps of this size.
const STRETCHES: (i32, f64) = (10, 0.005);
/// Shifts must explain this many times what chance would, or the checkshots are kept.
const SIGNIFICANT: f64 = 4.0;
/// Another shift, a period or more away, makes a tie ambiguous if it scores this share of the best.
const RIVAL: f64 = 0.9;
/// With no checkshots, a log of fewer periods ties well at wrong times too.
const FEWEST_UNTIMED_PERIODS: f64 = 8.0;

record! {
    /// A log's time t lies at t + shift + stretch · (t − the log's middle) on the section.
    #[derive(Copy, Default)]
    pub struct Placing {
        pub shift: f64,
        pub stretch: f64,
    }
}

impl Placing {
    /// The log's own time at one of the section's.
    pub fn log_time(&self, log: &TimeLog, time: f64) -> f64 {
        let middle = 0.5 * (log.span().0 + log.span().1);
        middle + (time - self.shift - middle) / (1.0 + self.stretch)
    }

    /// ½ Δln Z across a sample of the section: the same difference as the inversion takes.
    pub fn reflectivity(&self, log: &TimeLog, time: f64, interval: f64) -> f64 {
        let at = |side: f64| log.at(self.log_time(log, time + side * interval));
        0.5 * (at(0.5) - at(-0.5))
    }
}

#[derive(Clone, Copy)]
struct Candidate {
    placing: Placing,
    /// Σ d ā / √(Σ d² · ½ Σ |a|²), for the trace d and the synthetic's analytic signal a.
    shared: Complex64,
    /// Σ ā² / Σ |a|². It is not 0 where an end of the window cuts a reflection.
    skew: Complex64,
    /// The samples that log and trace share.
    count: f64,
}

impl Candidate {
    /// With the synthetic of the phase φ, where `turn` is exp(−iφ).
    fn correlation(&self, turn: Complex64) -> f64 {
        (self.shared * turn).re / (1.0 + (self.skew * turn * turn).re).max(1e-9).sqrt()
    }

    /// A short overlap correlates well by chance.
    fn score(&self, turn: Complex64) -> f64 {
        self.correlation(turn) * self.count.sqrt()
    }
}

pub struct Search<'a> {
    pub window: &'a Axis,
    pub wavelet: &'a Sampled,
    /// In samples.
    pub period: f64,
    pub max_shift: f64,
    /// If so, only the polarity is sought.
    pub is_phase_known: bool,
}

impl Search<'_> {
    /// `warn` is told of any doubts.
    pub fn align(&self, warn: &dyn Fn(String), logs: &[TimeLog]) -> Result<Vec<Placing>> {
        let scans = logs.iter().map(|log| self.scan(log)).collect::<Result<Vec<_>>>()?;
        let (turn, chosen) = self.best(&scans);
        let unmoved = |(log, scan): (&TimeLog, &Vec<Candidate>)| -> Vec<Candidate> {
            scan.iter()
                .copied()
                .filter(|of| !log.has_checkshots || of.placing.shift.abs() < 1e-9)
                .collect()
        };
        let unmoved: Vec<_> = logs.iter().zip(&scans).map(unmoved).collect();
        for ((log, scan), best) in logs.iter().zip(&scans).zip(&chosen) {
            self.doubt(warn, log, scan, best, turn);
        }
        let placings = |chosen: &[Candidate]| chosen.iter().map(|of| of.placing).collect();
        if unmoved.iter().any(Vec::is_empty) {
            return Ok(placings(&chosen));
        }
        // Fisher's ratio, with two independent samples in a period.
        let (kept_turn, kept) = self.best(&unmoved);
        let unexplained = |chosen: &[Candidate], turn: Complex64| -> f64 {
            chosen.iter().map(|of| 1.0 - of.correlation(turn).max(0.0).powi(2)).sum()
        };
        let independent =
            2.0 * chosen.iter().map(|of| of.count).sum::<f64>() / (self.period * logs.len() as f64);
        let gain = (unexplained(&kept, kept_turn) / unexplained(&chosen, turn) - 1.0) * independent;
        Ok(placings(if gain < SIGNIFICANT { &kept } else { &chosen }))
    }

    /// The turn of phase at which the wells' best scores add up to most, and each one's candidate.
    fn best(&self, scans: &[Vec<Candidate>]) -> (Complex64, Vec<Candidate>) {
        let step = if self.is_phase_known { PI } else { PI / 90.0 };
        let mut best = (f64::NEG_INFINITY, Complex64::ONE, Vec::new());
        for turn in (0..(TAU / step).round() as u32).map(|at| Complex64::cis(step * f64::from(at)))
        {
            let highest = |scan: &Vec<Candidate>| {
                scan.iter().copied().max_by(|a, b| a.score(turn).total_cmp(&b.score(turn)))
            };
            let chosen: Vec<_> = scans.iter().filter_map(highest).collect();
            let total = chosen.iter().map(|of| of.score(turn)).sum();
            if total > best.0 {
                best = (total, turn, chosen);
            }
        }
        (best.1, best.2)
    }

    fn doubt(
        &self,
        warn: &dyn Fn(String),
        log: &TimeLog,
        scan: &[Candidate],
        best: &Candidate,
        turn: Complex64,
    ) {
        let (file, shift, period) = (&log.file, best.placing.shift, self.period * self.window.step);
        let is_rival = |of: &&Candidate| {
            (of.placing.shift - shift).abs() > period && of.score(turn) > RIVAL * best.score(turn)
        };
        if let Some(rival) = scan.iter().find(is_rival) {
            let [shift, other] = [shift, rival.placing.shift].map(|shift| 1e3 * shift);
            let remedy = if log.has_checkshots { "a smaller `max_shift`" } else { "checkshots" };
            warn(format!(
                "{file}: a shift of {other:.0} ms ties almost as well as the best, {shift:.0} ms; give {remedy} or a \
                 longer `window`"
            ));
        } else if log.has_checkshots
            && self.max_shift > 0.0
            && shift.abs() > self.max_shift - 0.25 * self.window.step
        {
            warn(format!(
                "{file}: the best shift lies at the end of the search; raise `max_shift`"
            ));
        }
        if !log.has_checkshots && best.count < FEWEST_UNTIMED_PERIODS * self.period {
            warn(format!(
                "doubtful tie: {file} has no checkshots, and only {:.0} ms of log beside the trace. Under {:.0} ms, a \
                 log ties well at wrong times too; give a `time_depth`, even of one known horizon",
                1e3 * best.count * self.window.step,
                1e3 * FEWEST_UNTIMED_PERIODS * period
            ));
        }
        if best.placing.stretch.abs() > (f64::from(STRETCHES.0) - 0.5) * STRETCHES.1 {
            warn(format!(
                "doubtful tie: {file} is stretched by {:.0} %, the limit of the search, so it may lie at a wrong time; \
                 give a `time_depth`, and check the units of its depths and sonic",
                1e2 * best.placing.stretch
            ));
        }
    }

    /// Why a log and its trace share too little, and the remedy.
    fn shortfall(&self, log: &TimeLog) -> String {
        let live = traces::used(&log.seismic).filter(|is_used| *is_used).count();
        let measured = log.measured.iter().filter(|&&flag| flag == 1).count();
        if live == 0 {
            "the trace is dead in the window: give a live neighbour as the well's `trace`".into()
        } else if 2 * measured < log.measured.len() {
            format!(
                "only {:.0} % of the sonic's span has every curve that is needed: choose a fuller `sonic`, `density` \
                 or `shear` in the wells' table, or write `gardner` for the density",
                1e2 * measured as f64 / log.measured.len() as f64
            )
        } else if 2 * live < log.seismic.len() {
            "most of the trace is muted: choose another `trace`".into()
        } else {
            "widen `window`".into()
        }
    }

    /// Every placing that leaves enough of the log beside the trace.
    fn scan(&self, log: &TimeLog) -> Result<Vec<Candidate>> {
        let (steps, parts) = if log.has_checkshots { (0, FINE) } else { (STRETCHES.0, FINE / 2) };
        let mut found = Vec::new();
        for stretch in (-steps..=steps).map(|step| f64::from(step) * STRETCHES.1) {
            for shift in (0..parts).map(|part| self.window.step * part as f64 / parts as f64) {
                found.extend(self.at_each_lag(log, Placing { shift, stretch }));
            }
        }
        let longest = found.iter().map(|of| of.count).fold(0.0, f64::max);
        ensure_input!(
            longest >= FEWEST_PERIODS * self.period,
            "{}: the log and trace {} share {:.0} ms, and a tie needs {:.0} ms; {}, or leave this well out",
            log.file,
            log.trace,
            1e3 * longest * self.window.step,
            1e3 * FEWEST_PERIODS * self.period * self.window.step,
            self.shortfall(log)
        );
        found.retain(|of| of.count >= (0.5 * longest).max(FEWEST_PERIODS * self.period));
        // Those that are far from the best at every phase need not be tried at each.
        let envelope = |of: &Candidate| of.shared.norm() * of.count.sqrt();
        let least = 0.5 * found.iter().map(envelope).fold(0.0, f64::max);
        found.retain(|of| log.has_checkshots || envelope(of) >= least);
        Ok(found)
    }

    /// A placing, moved by each whole number of samples.
    fn at_each_lag(&self, log: &TimeLog, placing: Placing) -> Vec<Candidate> {
        let (window, length, (top, base)) = (self.window, log.seismic.len(), log.span());
        // The synthetic's samples are counted like the window's, and reach as far as any lag needs.
        let most = (self.max_shift / window.step).min(1e6).ceil();
        let lags = match log.has_checkshots {
            true => [-most, most],
            false => [-window.place(base), length as f64 - window.place(top)].map(f64::round),
        };
        let (lag_count, margin) = ((lags[1] - lags[0]) as usize + 1, self.wavelet.values.len());
        let count = lag_count + length + 2 * margin;
        let time = |at: usize| window.origin + (at as f64 - margin as f64 - lags[1]) * window.step;
        let spikes: Vec<f64> =
            (0..count).map(|at| placing.reflectivity(log, time(at), window.step)).collect();
        let mut synthetic = vec![0.0; count];
        Convolution::new(self.wavelet, count, count).add_convolved(&spikes, &mut synthetic);
        let signal = analytic(&Fourier::new(fast_length(count + margin)), &synthetic, &|_| 1.0);
        let measured: Vec<bool> =
            (0..count).map(|at| log.is_measured(placing.log_time(log, time(at)))).collect();
        let (trace, live) = (
            traces::filled(&log.seismic),
            traces::used(&log.seismic).map(f64::from).collect::<Vec<_>>(),
        );
        let correlate = |part: fn(Complex64) -> f64, with: &[f64]| {
            let masked =
                (margin..count).map(|at| if measured[at] { part(signal[at]) } else { 0.0 });
            let mut sums = vec![0.0; lag_count];
            add_correlation(&masked.collect::<Vec<_>>(), with, &mut sums);
            sums
        };
        let (real, imaginary) = (correlate(|of| of.re, &trace), correlate(|of| -of.im, &trace));
        let (own, shared) = (correlate(|of| 0.5 * of.norm_sqr(), &live), correlate(|_| 1.0, &live));
        let other =
            correlate(|_| 1.0, &trace.iter().map(|sample| sample * sample).collect::<Vec<_>>());
        let skew =
            (correlate(|of| 0.5 * (of * of).re, &live), correlate(|of| -0.5 * (of * of).im, &live));
        let candidate = |at: usize| Candidate {
            placing: Placing {
                shift: placing.shift + (lags[1] - at as f64) * window.step,
                ..placing
            },
            skew: Complex64::new(skew.0[at], skew.1[at]) / own[at].max(f64::MIN_POSITIVE),
            shared: Complex64::new(real[at], imaginary[at])
                / (own[at] * other[at]).sqrt().max(f64::MIN_POSITIVE),
            count: shared[at],
        };
        let is_allowed =
            |of: &Candidate| !log.has_checkshots || of.placing.shift.abs() <= self.max_shift + 1e-9;
        (0..lag_count).map(candidate).filter(is_allowed).collect()
    }
}
