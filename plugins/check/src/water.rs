//! Water that has been inverted as rock.

use crate::arrivals::in_holes;
use crate::velocities::WATER;
use crate::{Doubt, metres, speed};
use tomoflow_geo::stats::{median, quantile};
use tomoflow_geo::{Point, Survey, Velocity, between};

/// Metres. A spread of receivers so far under shots at elevation 0 is at sea.
const DEEP: f64 = 20.0;
/// A path that is no longer than this many times its fall runs through the water alone.
const STEEP: f64 = 1.3;

/// One kind of sensor lies level over the other, and the shortest paths between them run at the
/// velocity of water, which the model does not hold fixed.
pub fn unstated(model: &Velocity, survey: &Survey) -> Option<Doubt> {
    let (times, valid) = (survey.picks.numbers("t").ok()?, survey.valid_picks());
    let all = valid.into_iter().filter(|&pick| survey.phases[pick] == 0 && times[pick] > 0.0);
    let fall = |pick: usize| survey.source(pick)[2] - survey.receiver(pick)[2];
    let all: Vec<usize> = all.collect();
    let steep = all.iter().copied().filter(|&pick| survey.offset(pick) < STEEP * fall(pick).abs());
    let steep: Vec<usize> = steep.collect();
    let velocity = |&pick: &usize| survey.offset(pick) / times[pick];
    let (picks, share) = if steep.len() > 2 { (&steep, 0.5) } else { (&all, 0.02) };
    let shortest = quantile(picks.iter().map(velocity), share);

    let depth = median(picks.iter().map(|&pick| fall(pick)));
    // Shots in holes under the water table look the same, unless they are deep.
    let (sunken, stations, upper, least) = match depth > 0.0 {
        true => {
            ("receivers", survey.by_receiver(), Survey::source as fn(&Survey, usize) -> Point, 0.25)
        }
        false => ("shots", survey.by_source(), Survey::receiver as _, 2.0),
    };
    let [low, level, high] = [0.05, 0.5, 0.95]
        .map(|share| quantile(picks.iter().map(|&pick| upper(survey, pick)[2]), share));
    let is_at_sea = depth > DEEP && level.abs() < 0.1 * depth;
    let depth = depth.abs();
    let floats =
        high - low < 0.1 * depth && (is_at_sea || depth > least * survey.station_spacing());
    // With no steep path, the shortest may have run through rock, but none is slower than water.
    let is_water =
        WATER.contains(&shortest) || (is_at_sea && steep.len() <= 2 && shortest > WATER.start);
    // Sensors over a measured ground are in water that has been stated.
    let is_stated = |&pick: &usize| {
        let [x, y, z] = upper(survey, pick);
        z - survey.ground.elevation(x, y) > 0.1 * depth
    };
    let stations: Vec<Point> = stations.into_iter().map(|(point, _)| point).collect();
    if !(floats && is_water && in_holes(&stations).is_empty()) || picks.iter().any(is_stated) {
        return None;
    }
    let sample = model.interpolator();
    let high_up = picks.iter().map(|&pick| {
        let [x, y, _] = between(survey.source(pick), survey.receiver(pick), 0.5);
        sample([x, y, level - 0.2 * depth])
    });
    let usual = median(high_up.clone());
    let same = high_up.filter(|other| (other / usual - 1.0).abs() < 1e-6).count();
    let is_fixed = WATER.contains(&usual) && 2 * same > picks.len();
    let text = format!(
        "the {sunken} lie about {} m under level sensors, and the shortest paths run at {}. If they \
         are under water, it has been inverted as rock: set `seabed` to a table of x and z, or \
         `water_depth`, in `refraction` or `crosshole`",
        metres(depth),
        speed(shortest)
    );
    (!is_fixed).then_some(Doubt("ground", text))
}
