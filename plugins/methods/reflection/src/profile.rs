//! The start's velocity: v = `top` + `gradient` · depth, from moveout and first arrivals.

use crate::moveout::Moveout;
use tomoflow_geo::{Survey, stats};
use tomoflow_sdk::inverse::Observations;

/// The rise in ln v from the ground to the deepest reflector: the most that is tried, and the step.
const MOST_RISE: f64 = 2.5;
const RISE_STEP: f64 = 0.01;
/// First arrivals are reduced to this many bins of offset.
const OFFSET_BINS: usize = 4;
/// Where the picks leave the gradient open, a rise of 1 costs as much as this error in ln v.
const DAMPING: f64 = 0.03;
/// Rays must reach each reflector from this many times its longest offset.
const SPARE_OFFSET: f64 = 1.15;

#[derive(Clone, Copy)]
pub struct Profile {
    pub top: f64,
    pub gradient: f64,
}

/// A velocity that the picks show.
#[derive(Clone, Copy)]
enum VelocityEstimate {
    /// The RMS velocity down to a one-way vertical time, and the longest offset that shows it.
    Moveout { velocity: f64, time: f64, offset: f64 },
    /// Offset over time.
    Direct { velocity: f64, time: f64 },
}

impl VelocityEstimate {
    /// Whether the widest reflection exists. A grazing ray comes up at 2 √(v² − top²) / gradient.
    fn is_possible_in(self, Profile { top, gradient }: Profile) -> bool {
        let Self::Moveout { time, offset, .. } = self else { return true };
        SPARE_OFFSET * offset * gradient <= 2.0 * top * (2.0 * gradient * time).exp_m1().sqrt()
    }

    /// ln of the velocity at the ground that gives this estimate, with a gradient in 1/s.
    fn top(self, gradient: f64) -> f64 {
        let gradient = gradient.max(1e-9);
        match self {
            Self::Moveout { velocity, time, .. } => {
                let growth = 2.0 * gradient * time;
                velocity.ln() - 0.5 * (growth.exp_m1() / growth).ln()
            }
            Self::Direct { velocity, time } => {
                let growth = 0.5 * gradient * time;
                velocity.ln() - (growth.sinh() / growth).ln()
            }
        }
    }
}

impl Profile {
    /// `usual_rise` is taken where the picks leave the gradient open. `None` if they show no velocity.
    pub fn fit(
        survey: &Survey,
        data: &Observations,
        moveouts: &[(&Moveout, Option<f64>)],
        usual_rise: f64,
    ) -> Option<Self> {
        let reflected = |&(moveout, velocity): &(&Moveout, Option<f64>)| {
            let (apparent, facets) = (velocity?, moveout.facets(velocity?));
            let depths = facets.iter().map(|one| survey.ground.elevation(one.x, 0.0) - one.y);
            let slope = stats::median(facets.iter().map(|facet| facet.slope.abs()));
            let (velocity, time) = (apparent / slope.hypot(1.0), stats::median(depths) / apparent);
            (time > 0.0).then_some(VelocityEstimate::Moveout {
                velocity,
                time,
                offset: moveout.longest_offset(),
            })
        };
        let estimates: Vec<VelocityEstimate> =
            moveouts.iter().filter_map(reflected).chain(direct(survey, data)).collect();
        let deepest = 0.5 * stats::range(moveouts.iter().map(|one| one.0.time())).1;
        let trial = |step: usize| {
            let rise = step as f64 * RISE_STEP;
            let tops = || estimates.iter().map(|estimate| estimate.top(rise / deepest));
            let top = tops().sum::<f64>() / estimates.len() as f64;
            let misfit = tops().map(|one| (one - top).powi(2)).sum::<f64>();
            let cost = misfit + (DAMPING * (rise - usual_rise)).powi(2);
            (cost, Self { top: top.exp(), gradient: rise / deepest })
        };
        let trials = (0..=(MOST_RISE / RISE_STEP) as usize).map(trial);
        let possible = trials
            .filter(|trial| estimates.iter().all(|estimate| estimate.is_possible_in(trial.1)));
        let best = possible.min_by(|left, right| left.0.total_cmp(&right.0))?;
        (!estimates.is_empty()).then_some(best.1)
    }

    pub fn velocity(&self, depth: f64) -> f64 {
        self.top + self.gradient * depth.max(0.0)
    }
}

fn direct(survey: &Survey, data: &Observations) -> Vec<VelocityEstimate> {
    let rows = data.used_rows().filter(|&row| survey.phases[row] == 0 && survey.offset(row) > 0.0);
    let mut picks: Vec<[f64; 2]> = rows.map(|row| [survey.offset(row), data.values[row]]).collect();
    picks.sort_by(|left, right| left[0].total_cmp(&right[0]).then(left[1].total_cmp(&right[1])));
    let estimate = |bin: &[[f64; 2]]| VelocityEstimate::Direct {
        velocity: stats::median(bin.iter().map(|[offset, time]| offset / time)),
        time: stats::median(bin.iter().map(|pick| pick[1])),
    };
    picks.chunks(picks.len().div_ceil(OFFSET_BINS).max(1)).map(estimate).collect()
}
