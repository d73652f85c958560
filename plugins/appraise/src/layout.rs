//! What a survey's layout can show of anisotropy.

use tomoflow_geo::{Point, Survey};
use tomoflow_sdk::inverse::Observations;

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// Nothing: an elliptical earth gives just the times of an isotropic one whose depths are stretched.
    Surface,
    /// Little: a change of velocity away from the hole can stand in for it.
    SurfaceToHole,
    BetweenHoles,
}

pub fn burial(survey: &Survey, [x, y, z]: Point) -> f64 {
    survey.ground.elevation(x, y) - z
}

impl Layout {
    /// The best that a tenth of the fitted picks have.
    pub fn of(survey: &Survey, data: &Observations) -> Self {
        let have = |ends: usize, share_of_offset: f64| {
            let counts = |&pick: &usize| {
                let is_buried =
                    |end: &Point| burial(survey, *end) > share_of_offset * survey.offset(pick);
                [survey.source(pick), survey.receiver(pick)].into_iter().filter(is_buried).count()
                    >= ends
            };
            10 * data.used_rows().filter(counts).count() > data.used_rows().count()
        };
        match () {
            () if !have(1, 0.2) => Self::Surface,
            () if have(2, 0.1) => Self::BetweenHoles,
            () => Self::SurfaceToHole,
        }
    }
}
