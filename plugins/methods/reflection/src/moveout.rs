//! A velocity and a reflector from the moveout of one phase.
//!
//! Under a uniform layer a plane gives t = √(offset² + (zs + zr − 2 z)²) / v, where z is its
//! elevation under the midpoint and v is the layer's velocity over the cosine of the dip. So each
//! v turns every pick into a depth point, and the right one leaves those of a midpoint together.

use tomoflow_geo::{Survey, stats};
use tomoflow_numerics::robust::Line;
use tomoflow_sdk::inverse::Observations;

/// The midpoints are split into windows, and a plane is fitted in each.
const MOST_WINDOWS: usize = 12;
const LEAST_PICKS_PER_WINDOW: usize = 25;
/// Picks are thinned to this many, which is ample for a start model.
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

    fn windows(&self) -> std::slice::Chunks<'_, Pick> {
        let windows = (self.picks.len() / LEAST_PICKS_PER_WINDOW).clamp(1, MOST_WINDOWS);
        self.picks.chunks(self.picks.len().div_ceil(windows))
    }

    /// The reflector under each window of midpoints, for a moveout velocity.
    pub fn facets(&self, velocity: f64) -> Vec<Line> {
        let point = |pick: &Pick| [pick.midpoint, pick.elevation(velocity)];
        self.windows()
            .map(|window| Line::through(&window.iter().map(point).collect::<Vec<_>>()))
            .collect()
    }

    /// The sum of the absolute time residuals at a velocity, with the worst tenth clipped.
    fn scatter(&self, velocity: f64) -> f64 {
        let residuals = self.windows().zip(self.facets(velocity)).flat_map(|(window, line)| {
            window.iter().map(move |pick| {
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

    /// The median time of a pick.
    pub fn time(&self) -> f64 {
        stats::median(self.picks.iter().map(|pick| pick.time))
    }
}
