//! A velocity and a reflector from the moveout of one phase.
//!
//! Under a uniform layer a plane gives t = √(offset² + (zs + zr − 2 z)²) / v, where z is its
//! elevation under the midpoint and v is the layer's velocity over the cosine of the dip. So each
//! v turns every pick into a depth point, and the right one leaves those of a midpoint together.

use tomoflow_geo::{Survey, stats};
use tomoflow_sdk::inverse::Observations;

/// The midpoints are split into runs, each with a plane of its own.
const MOST_RUNS: usize = 12;
const LEAST_PICKS_PER_RUN: usize = 25;
/// More picks than this say nothing new about a start.
const MOST_PICKS: usize = 3000;
/// The velocities tried lie between the least that the picks allow and this many times that.
const WIDEST_RATIO: f64 = 40.0;
const TRIALS: usize = 60;

#[derive(Clone, Copy)]
struct Pick {
    midpoint: f64,
    offset: f64,
    /// The mean elevation of the two ends.
    level: f64,
    time: f64,
}

impl Pick {
    fn elevation(&self, velocity: f64) -> f64 {
        self.level - 0.5 * ((velocity * self.time).powi(2) - self.offset.powi(2)).max(0.0).sqrt()
    }
}

/// z = `elevation` + `slope` (x − `x`).
#[derive(Clone, Copy)]
pub struct Line {
    pub x: f64,
    pub elevation: f64,
    pub slope: f64,
}

impl Line {
    /// Least squares, reweighted so that wild points count little.
    pub fn through(points: &[[f64; 2]]) -> Self {
        let elevation = stats::median(points.iter().map(|point| point[1]));
        let mut line = Self { x: 0.0, elevation, slope: 0.0 };
        for _ in 0..4 {
            let miss = |&[x, z]: &[f64; 2]| (z - line.at(x)).abs();
            let scale = 3.0 * stats::median(points.iter().map(miss)) + 1e-9;
            let weights: Vec<f64> =
                points.iter().map(|point| 1.0 / (1.0 + (miss(point) / scale).powi(2))).collect();
            let sum = |term: &dyn Fn([f64; 2]) -> f64| -> f64 {
                points.iter().zip(&weights).map(|(&point, weight)| weight * term(point)).sum()
            };
            let total = sum(&|_| 1.0);
            let (x, elevation) = (sum(&|point| point[0]) / total, sum(&|point| point[1]) / total);
            let spread = sum(&|point| (point[0] - x).powi(2));
            let rise = sum(&|point| (point[0] - x) * (point[1] - elevation));
            let slope = if spread > 1e-12 * total { rise / spread } else { 0.0 };
            line = Self { x, elevation, slope };
        }
        line
    }

    pub fn at(&self, x: f64) -> f64 {
        self.elevation + self.slope * (x - self.x)
    }
}

/// The picks of one reflector, by midpoint.
pub struct Moveout {
    pub phase: u32,
    picks: Vec<Pick>,
}

impl Moveout {
    /// One for each reflector that has picks to fit.
    pub fn all(survey: &Survey, data: &Observations) -> Vec<Self> {
        let pick = |row: usize| {
            let (source, receiver) = (survey.source(row), survey.receiver(row));
            let pick = Pick {
                midpoint: 0.5 * (source[0] + receiver[0]),
                offset: (source[0] - receiver[0]).abs(),
                level: 0.5 * (source[2] + receiver[2]),
                time: data.values[row],
            };
            (survey.phases[row], pick)
        };
        let mut picks: Vec<_> = data.used_rows().map(pick).filter(|one| one.0 > 0).collect();
        let key = |(phase, pick): &(u32, Pick)| (*phase, pick.midpoint, pick.offset, pick.time);
        picks.sort_by(|left, right| key(left).partial_cmp(&key(right)).expect("picks are finite"));
        let phase = |picks: &[(u32, Pick)]| Self {
            phase: picks[0].0,
            picks: picks
                .iter()
                .step_by(picks.len().div_ceil(MOST_PICKS))
                .map(|one| one.1)
                .collect(),
        };
        picks.chunk_by(|left, right| left.0 == right.0).map(phase).collect()
    }

    fn runs(&self) -> std::slice::Chunks<'_, Pick> {
        let runs = (self.picks.len() / LEAST_PICKS_PER_RUN).clamp(1, MOST_RUNS);
        self.picks.chunks(self.picks.len().div_ceil(runs))
    }

    /// The reflector under each run of midpoints, for a moveout velocity.
    pub fn facets(&self, velocity: f64) -> Vec<Line> {
        let point = |pick: &Pick| [pick.midpoint, pick.elevation(velocity)];
        self.runs().map(|run| Line::through(&run.iter().map(point).collect::<Vec<_>>())).collect()
    }

    /// The size of the time residuals that a velocity leaves, but for the worst tenth.
    fn scatter(&self, velocity: f64) -> f64 {
        let residuals = self.runs().zip(self.facets(velocity)).flat_map(|(run, line)| {
            run.iter().map(move |pick| {
                let path = pick.offset.hypot(2.0 * (pick.level - line.at(pick.midpoint)));
                (path / velocity - pick.time).abs()
            })
        });
        let residuals: Vec<f64> = residuals.collect();
        let limit = stats::quantile(residuals.iter().copied(), 0.9);
        residuals.iter().map(|residual| residual.min(limit)).sum()
    }

    /// The moveout velocity; `None` if the offsets do not tell it.
    pub fn velocity(&self) -> Option<f64> {
        let least = stats::quantile(self.picks.iter().map(|pick| pick.offset / pick.time), 0.95);
        let mut span = [least.ln(), (WIDEST_RATIO * least).ln()];
        let (nearest, farthest) = stats::range(self.picks.iter().map(|pick| pick.offset));
        if self.picks.len() < 4 || least <= 0.0 || nearest > 0.9 * farthest {
            return None;
        }
        for round in 0..2 {
            let (first, step) = (span[0], (span[1] - span[0]) / TRIALS as f64);
            let trial = |index: usize| first + index as f64 * step;
            let scatters: Vec<f64> = (0..=TRIALS).map(|at| self.scatter(trial(at).exp())).collect();
            let best = (0..=TRIALS).min_by(|&a, &b| scatters[a].total_cmp(&scatters[b]))?;
            if round == 0 && scatters[best] > 0.9 * scatters[TRIALS] {
                return None;
            }
            span = [trial(best) - step, trial(best) + step];
        }
        Some((0.5 * (span[0] + span[1])).exp())
    }

    pub fn longest_offset(&self) -> f64 {
        stats::range(self.picks.iter().map(|pick| pick.offset)).1
    }

    /// The usual time of a pick.
    pub fn time(&self) -> f64 {
        stats::median(self.picks.iter().map(|pick| pick.time))
    }
}
