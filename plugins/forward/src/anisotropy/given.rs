//! The values of ε, δ and the tilt that a user gives.

use tomoflow_geo::{Grid, stats};
use tomoflow_rays::anisotropy::{Symmetry, Thomsen};
use tomoflow_sdk::prelude::*;

const NAMES: [&str; 3] = ["epsilon", "delta", "tilt"];
/// Wider than the range of Thomsen's (1986) table of rocks and crystals.
const POSSIBLE: [[f64; 2]; 3] = [[-0.3, 2.0], [-0.45, 1.0], [-90.0, 90.0]];

record! {
    struct Level {
        depth: f64,
        epsilon: Option<f64>,
        delta: Option<f64>,
        tilt: Option<f64>,
    }
}

/// For each of ε, δ and the tilt, its depths and values; none if it is not given.
pub type Given = [Vec<(f64, f64)>; 3];

pub fn params() -> Vec<Param> {
    let epsilon = "Thomsen's ε: along the beds a wave is √(1 + 2ε) times as fast as across them.";
    let tilt = "The dip of the beds, positive if they descend towards +x.";
    let mut all = vec![
        Param::number("epsilon", epsilon).optional(),
        Param::number("delta", "Thomsen's δ, which shapes the speed near the axis.").optional(),
        Param::number("tilt", tilt).unit("degrees").optional(),
    ];
    let level = [
        vec![Param::number("depth", "Under the ground, or the top of the model.").unit("m").min(0)],
        all.clone(),
    ]
    .concat();
    let help = "The same by depth, as in [{depth: 10, epsilon: 0}, {depth: 12, epsilon: 0.2}]: linear \
                between these depths, and constant beyond them.";
    all.push(Param::group("thomsen_by_depth", help, level).list().optional());
    all
}

pub fn read(call: &Call) -> Result<Given> {
    let (symmetry, levels): (_, Vec<Level>) =
        (Symmetry::read(call)?, call.get("thomsen_by_depth")?);
    ensure_input!(
        levels.is_sorted_by(|upper, lower| upper.depth < lower.depth),
        "the depths of `thomsen_by_depth` must increase; list them from the top down"
    );
    let values = |level: &Level| [level.epsilon, level.delta, level.tilt];
    ensure_input!(
        levels.iter().all(|level| values(level) != [None; 3]),
        "each depth of `thomsen_by_depth` needs an `epsilon`, a `delta` or a `tilt`"
    );
    let mut given = Given::default();
    for (at, name) in NAMES.into_iter().enumerate() {
        given[at].extend(levels.iter().filter_map(|level| Some((level.depth, values(level)[at]?))));
        if let Some(value) = call.get(name)? {
            ensure_input!(
                given[at].is_empty(),
                "`{name}` is also in `thomsen_by_depth`; remove one"
            );
            given[at].push((0.0, value));
        }
        ensure_input!(
            given[at].is_empty() || at < symmetry.parameters(),
            "`symmetry={}` has no `{name}`; remove it, or set `symmetry={}`",
            Symmetry::NAMES[symmetry.parameters()],
            Symmetry::NAMES[at + 1]
        );
        let [least, most] = POSSIBLE[at];
        if let Some((_, value)) =
            given[at].iter().find(|(_, value)| !(least..=most).contains(value))
        {
            let unit = if at < 2 {
                "as a fraction, such as 0.15 for 15 %"
            } else {
                "in degrees from the horizontal"
            };
            return Err(bad_input!(
                "`{name}` cannot be {value} in any rock: it lies between {least} and {most}. Give it {unit}"
            ));
        }
    }
    Ok(given)
}

/// Refuses a profile that lies wholly under the model, as when its depths count from another level.
pub fn check_depths(given: &Given, grid: &Grid) -> Result<()> {
    let deepest = stats::range((0..grid.nodes()).map(|node| grid.burial(node))).1;
    ensure_input!(
        given.iter().all(|levels| levels.len() < 2 || levels[0].0 < deepest),
        "`thomsen_by_depth` starts under the model, which is {deepest:.1} m deep. Its depths count from \
         the model's top, at elevation {:.1} m; give them so, or give the ground as `topography`",
        grid.bounds().1[2]
    );
    Ok(())
}

/// Refuses a pair that a model could hold, if its wavefronts would have cusps.
pub fn check_pair(epsilon: f64, delta: f64) -> Result<()> {
    ensure_input!(
        Thomsen { epsilon, delta, tilt: 0.0 }.has_no_cusps(),
        "no rock has an `epsilon` of {epsilon} with a `delta` of {delta}: its P wavefronts would fold \
         over. δ must be below 1.5 + 4ε, and is seldom above ε"
    );
    Ok(())
}
