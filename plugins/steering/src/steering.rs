//! Steering filters (Clapp and Biondi): annihilators along the dips, made minimum-phase.

use crate::annihilator;
use crate::dips::DipField;
use crate::helix::Helix;
use crate::penalty::{self, Filters, Penalty};
use crate::section::Section;
use tomoflow_geo::Grid;
use tomoflow_sdk::prelude::*;

/// On a time axis the anisotropy is a speed in m/s, and so is above this.
const SLOWEST: f64 = 20.0;

pub fn node() -> Node {
    let help = "Smooths a section along the dips of its beds, with plane-wave annihilators. Without `dips` it follows the grid's levels.";
    let dips =
        "d(vertical)/dx over x and the model's vertical axis: depth, which is −z, or two-way time.";
    let grid = "The grid from whose top the model's depths count. Without it, they count from elevation 0.";
    let elongation = "The filters' strength: how many times farther they smooth along the dips than the anisotropy alone would. By default 8 with `dips`, and 2 without.";
    penalty::with_ports(Node::new("regularise.steering", help, run))
        .input(Input::of::<Sampled>("dips", dips).optional())
        .input(Input::of::<Grid>("grid", grid).optional())
        .param(Param::number("elongation", elongation).min(1).max(100).optional())
}

fn run(call: &Call) -> Result<Record> {
    let dips: Option<Sampled> = call.get("dips")?;
    // Measured dips deserve more trust than the guess that beds follow the levels.
    let elongation =
        call.get::<Option<f64>>("elongation")?.unwrap_or(if dips.is_some() { 8.0 } else { 2.0 });
    penalty::build(call, elongation, &|penalty| filters(call, penalty, dips.clone()))
}

fn filters(call: &Call, penalty: &Penalty, dips: Option<Sampled>) -> Result<Filters> {
    let section = &penalty.section;
    let (along, owners) = match dips {
        Some(dips) => annihilator::along(section, on_levels(call, section, DipField::new(dips)?)?),
        None => annihilator::along(section, |_, _| 0.0),
    };
    let across = annihilator::across(section, call.get("damping")?);
    let helix = Helix::factorise(&[&along, &across])?;
    // With annihilators D and the mask M, |D Δp + M D p₀|² + |across Δp|² is |A (Δp + shift)|²
    // but for a constant, where AᵀA shift = Dᵀ M D p₀.
    let annihilate = Operator::from(along.clone());
    let mut rough = annihilate.forward(penalty.origin)?;
    rough.iter_mut().zip(owners).for_each(|(value, sample)| *value *= penalty.mask[sample]);
    let shift = helix.divide(&helix.divide_adjoint(&annihilate.adjoint(&rough)?));
    Ok(Filters { helix, shift, rows: vec![along, across] })
}

/// The dip against the section's own levels, at its x and vertical coordinate.
fn on_levels(
    call: &Call,
    section: &Section,
    dips: DipField,
) -> Result<impl Fn(f64, f64) -> f64 + use<>> {
    ensure_input!(
        !dips.is_in_time() || section.anisotropy > SLOWEST,
        "the dips are in time, but the model seems to be in depth; give dips in depth or, for a model in time, set `anisotropy` to about half the velocity in m/s"
    );
    let grid = call.get::<Option<Grid>>("grid")?.filter(|_| !dips.is_in_time());
    let sampler = grid.map(|grid| grid.sampler());
    let top = move |x: f64| sampler.as_ref().map_or(0.0, |sampler| sampler.top(x, 0.0));
    let (x, vertical) = (section.x().to_vec(), section.vertical());
    let (highest, lowest) = tomoflow_geo::stats::range(x.iter().map(|&x| -top(x)));
    let spans =
        [(x[0], x[x.len() - 1]), (highest + vertical[0], lowest + vertical[vertical.len() - 1])];
    dips.check_overlap(spans)?;
    Ok(move |at: f64, below: f64| {
        let right = x.partition_point(|&x| x < at).clamp(1, x.len() - 1);
        let rise = (top(x[right]) - top(x[right - 1])) / (x[right] - x[right - 1]);
        dips.at(at, below - top(at)) + rise
    })
}
