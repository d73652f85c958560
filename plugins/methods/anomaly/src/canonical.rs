//! A canonical form for equivalent models, so that their parameters can be averaged.
//!
//! (rx, rz, angle) and (rz, rx, angle ± 90°) are one body, and bodies may change places. Only
//! changes under which the bounds are symmetric are made, so a result stays within its bounds.

use crate::parameters::{AMPLITUDE, ANGLE, AZIMUTH, Body, BodyModel, CENTRE, EDGE, RADII};
use tomoflow_geo::distance;
use tomoflow_numerics::sort;

const RX: usize = RADII;
const RZ: usize = RADII + 2;

pub struct Symmetry {
    pub lower: BodyModel,
    pub upper: BodyModel,
}

impl Symmetry {
    /// The strongest body first, each with its long axis as `rx` and its angles nearest to 0.
    pub fn standard(&self, body_model: &BodyModel) -> BodyModel {
        let strength = |body: &Body| {
            let volume: f64 = body[RADII..=RZ].iter().filter(|radius| radius.is_finite()).product();
            body[AMPLITUDE].abs() * volume * (1.0 + body[EDGE]).powi(2)
        };
        let mut ranked: Vec<usize> = (0..body_model.bodies.len()).collect();
        sort::by_number(&mut ranked, |&at| -strength(&body_model.bodies[at]));
        let cost = |body: &Body| {
            1e3 * f64::from(body[RX] < body[RZ]) + body[ANGLE].abs() + 2.0 * body[AZIMUTH].abs()
        };
        let fill = |slot: usize| {
            let rank = ranked.iter().position(|&body| self.alike(body, slot));
            let body = ranked.remove(rank.expect("as many bodies as slots are alike"));
            self.best_form(&body_model.bodies[body], slot, cost)
        };
        BodyModel { bodies: (0..body_model.bodies.len()).map(fill).collect(), ..*body_model }
    }

    /// The form of a model that is most like another with as many bodies.
    pub fn aligned(&self, body_model: &BodyModel, reference: &BodyModel) -> BodyModel {
        let count = body_model.bodies.len();
        let all = (0..count).flat_map(|body| (0..count).map(move |slot| (body, slot)));
        let mut pairs: Vec<_> = all.filter(|&(body, slot)| self.alike(body, slot)).collect();
        let gap = |&(body, slot): &(usize, usize)| {
            separation(&body_model.bodies[body], &reference.bodies[slot])
        };
        sort::by_number(&mut pairs, gap);
        let mut aligned = body_model.clone();
        while let Some(&(body, slot)) = pairs.first() {
            aligned.bodies[slot] =
                self.form_like(&body_model.bodies[body], slot, &reference.bodies[slot]);
            pairs.retain(|pair| pair.0 != body && pair.1 != slot);
        }
        aligned
    }

    pub fn form_like(&self, body: &Body, slot: usize, other: &Body) -> Body {
        self.best_form(body, slot, |form| {
            let turn = |at: usize| ((form[at] - other[at]) / 45.0).powi(2);
            turn(ANGLE) + turn(AZIMUTH) + (form[RX] / form[RZ] * other[RZ] / other[RX]).ln().powi(2)
        })
    }

    fn alike(&self, one: usize, other: usize) -> bool {
        [&self.lower, &self.upper].iter().all(|side| side.bodies[one] == side.bodies[other])
    }

    fn best_form(&self, body: &Body, slot: usize, cost: impl Fn(&Body) -> f64) -> Body {
        let (low, high) = (&self.lower.bodies[slot], &self.upper.bodies[slot]);
        let turns_freely = |at: usize| high[at] - low[at] >= 180.0;
        let swaps = (low[RX], high[RX]) == (low[RZ], high[RZ]);
        let mut best = *body;
        for (quarters, halves) in
            (-4..=4).flat_map(|quarters| (-2..=2).map(move |halves| (quarters, halves)))
        {
            let allowed = (turns_freely(ANGLE) || (quarters, halves % 2) == (0, 0))
                && (swaps || quarters % 2 == 0)
                && (turns_freely(AZIMUTH) || halves == 0);
            let mut form = *body;
            // Turning the azimuth by 180° changes the sign of the angle.
            form[AZIMUTH] += 180.0 * f64::from(halves);
            form[ANGLE] *= if halves % 2 == 0 { 1.0 } else { -1.0 };
            form[ANGLE] += 90.0 * f64::from(quarters);
            if quarters % 2 != 0 {
                form.swap(RX, RZ);
            }
            if allowed && cost(&form) < cost(&best) {
                best = form;
            }
        }
        best
    }
}

/// The distance between two bodies' centres. A fast and a slow one count as farther apart.
pub fn separation(one: &Body, other: &Body) -> f64 {
    let centre = |body: &Body| std::array::from_fn(|axis| body[CENTRE + axis]);
    let size = one[RX] + one[RZ] + other[RX] + other[RZ];
    distance(centre(one), centre(other)) + size * f64::from(one[AMPLITUDE] * other[AMPLITUDE] < 0.0)
}
