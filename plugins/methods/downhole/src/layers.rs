//! `downhole.layers`: the intervals of a hole, whose velocities are the unknowns.

use crate::picks::{self, Pick, WAVES};
use std::ops::Range;
use tomoflow_geo::stats::median;
use tomoflow_numerics::sort;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation};
use tomoflow_sdk::prelude::*;

/// The most intervals of one wave.
const MOST: usize = 1000;
/// Depths within this many metres are the same.
const SAME_DEPTH: f64 = 1e-3;

pub fn node() -> Node {
    let help = "The unknowns of a downhole test: ln(slowness) of each wave between the receiver's \
                depths, or between given interfaces. The start is uniform.";
    let interfaces = "The depths between uniform layers. If unset, each depth of the receiver.";
    let velocity = |name, help| Param::number(name, help).unit("m/s").positive();
    Node::new("downhole.layers", help, run)
        .input(picks::port())
        .input(Input::of::<Observations>("test_times", "From `downhole.observations`."))
        .param(Param::number("interfaces", interfaces).unit("m").positive().list().optional())
        .param(velocity("min_velocity", "The lower bound.").default(20))
        .param(velocity("max_velocity", "The upper bound.").default(10_000))
        .output(Output::of::<Parameterisation>("model", "It has a block for each wave: P and S."))
        .output(Output::of::<Table>("depth_intervals", "A row an unknown: `wave, top, thickness`."))
        .example(Example::new())
}

/// The intervals of the P wave from the ground down, and then those of the S wave.
pub struct Intervals {
    pub thickness: Array,
    pub of_wave: [Range<usize>; 2],
}

impl Intervals {
    pub fn port() -> Input {
        Input::of::<Table>("depth_intervals", "From `downhole.layers`.")
    }

    pub fn read(call: &Call) -> Result<Self> {
        let table: Table = call.get("depth_intervals")?;
        let (waves, thickness) = (picks::waves(&table)?, table.numbers("thickness")?.clone());
        ensure_input!(
            waves.is_sorted() && thickness.iter().all(|&thickness| thickness > 0.0),
            "the intervals of P must come before those of S, each with a thickness above 0"
        );
        let split = waves.partition_point(|&wave| wave == 0);
        Ok(Self { thickness, of_wave: [0..split, split..waves.len()] })
    }
}

/// From ln(slowness) to slowness.
struct Exponential(usize);

impl Map for Exponential {
    fn shape(&self) -> (usize, usize) {
        (self.0, self.0)
    }

    fn evaluate(&self, logarithms: &[f64], slowness: &mut [f64]) -> Result<()> {
        slowness.iter_mut().zip(logarithms).for_each(|(slowness, of)| *slowness = of.exp());
        Ok(())
    }

    fn linearise(&self, logarithms: &[f64], slowness: &mut [f64]) -> Result<Operator> {
        self.evaluate(logarithms, slowness)?;
        Ok(SparseMatrix::diagonal(slowness.to_vec()).into())
    }
}

/// The ground and the depths given, in order, each once.
fn edges(depths: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut edges: Vec<f64> = depths.chain([0.0]).collect();
    sort::numbers(&mut edges);
    edges.dedup_by(|deeper, kept| *deeper - *kept < SAME_DEPTH);
    edges
}

/// The edges of one wave's layers, down to its deepest time. Each layer needs a time.
fn between(interfaces: &[f64], picks: &[Pick], deepest: f64) -> Result<Vec<f64>> {
    let edges = edges(interfaces.iter().copied().filter(|&depth| depth < deepest).chain([deepest]));
    for pair in edges.windows(2) {
        let (top, bottom) = (pair[0], pair[1]);
        ensure_input!(
            picks.iter().any(|pick| top < pick.depth && pick.depth < bottom + SAME_DEPTH),
            "no {} time lies between {top} and {bottom} m, so that layer's velocity cannot be \
             found: take one of its depths out of `interfaces`",
            WAVES[picks[0].wave]
        );
    }
    Ok(edges)
}

fn run(call: &Call) -> Result<Record> {
    let (picks, data): (_, Observations) = (picks::read(call)?, call.get("test_times")?);
    ensure_input!(data.used.len() == picks.len(), "`test_times` are not those of this table");
    let picks: Vec<Pick> = data.used_rows().map(|row| picks[row]).collect();
    let interfaces = call.get::<Option<Vec<f64>>>("interfaces")?.unwrap_or_default();
    let (slowest, fastest): (f64, f64) = (call.get("min_velocity")?, call.get("max_velocity")?);
    // Both waves share their intervals, so that each has a ratio of the two velocities.
    let depths = edges(picks.iter().map(|pick| pick.depth));
    let bottom = depths[depths.len() - 1];
    if let Some(depth) = interfaces.iter().find(|&&depth| depth >= bottom) {
        return Err(bad_input!(
            "the interface at {depth} m is not above the deepest time, at {bottom} m: take it out \
             of `interfaces`, which are in metres"
        ));
    }
    let (mut rows, mut waves, mut start, mut blocks) = (vec![], vec![], vec![], vec![]);
    for (wave, name) in WAVES.into_iter().enumerate() {
        let own: Vec<Pick> = picks.iter().copied().filter(|pick| pick.wave == wave).collect();
        let deepest = own.iter().map(|pick| pick.depth).fold(0.0, f64::max);
        if deepest < SAME_DEPTH {
            continue;
        }
        let mut edges = match interfaces.is_empty() {
            true => depths.iter().copied().filter(|&depth| depth <= deepest).collect(),
            false => between(&interfaces, &own, deepest)?,
        };
        let count = edges.len() - 1;
        edges[count] = deepest;
        ensure_input!(
            count <= MOST,
            "{count} intervals are more than the limit of {MOST}: give fewer with `interfaces`"
        );
        let velocity = median(own.iter().map(|pick| pick.distance() / pick.time));
        ensure_input!(
            slowest < velocity && velocity < fastest,
            "distance over time is typically {velocity:.3} m/s for the {name} wave, which is not \
             between `min_velocity` ({slowest}) and `max_velocity` ({fastest}). Times are read as \
             seconds and depths as metres unless the table says otherwise: set `time_unit`, as to \
             ms, or `length_unit`"
        );
        blocks.push(Block {
            name: name.into(),
            unit: "ln(s/m)".into(),
            offset: rows.len(),
            axes: vec![edges.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect()],
            zones: None,
            anisotropy: None,
            stiffness: None,
        });
        rows.extend(edges.windows(2).map(|pair| [pair[0], pair[1] - pair[0]]));
        waves.resize(rows.len(), name.to_owned());
        start.resize(rows.len(), -velocity.ln());
    }
    let count = rows.len();
    ensure_input!(count > 0, "no time is from a depth of {SAME_DEPTH} m or more");
    let model = Parameterisation {
        map: MapHandle::new(Exponential(count)).giving(vec![Field::slowness(count)])?,
        start: start.into(),
        lower: vec![-fastest.ln(); count].into(),
        upper: vec![-slowest.ln(); count].into(),
        blocks,
    };
    let intervals = Table::from_rows(["top", "thickness"], &rows)?.with("wave", waves)?;
    Ok(outputs! { "model" => model, "depth_intervals" => intervals })
}
