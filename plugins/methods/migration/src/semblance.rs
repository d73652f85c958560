//! `migration.semblance`: how well each residual curvature lines up a reflector's offsets.
//!
//! Migrated with γ times the true velocity, a level reflector lies at the depth
//! z(h)² = z(0)² + (γ² − 1) h², at half-offset h (Al-Yahya, 1989). γ only names a curve: no later
//! step takes it for a ratio of velocities.

use crate::imaging::Imaging;
use crate::offset_classes::FEWEST;
use crate::reflectors::in_columns;
use tomoflow_geo::{Reflector, stats};
use tomoflow_numerics::interpolate::or_zero;
use tomoflow_sdk::ndarray::{self, Array3, ArrayView2};
use tomoflow_sdk::{Axis, host, prelude::*};

/// Values of γ on each side of 1.
const TRIALS: usize = 80;
/// Half the window's height, in periods.
const WINDOW: f64 = 0.6;
/// The gathers on each side over which a semblance is summed.
const NEIGHBOURS: usize = 2;
/// How far inside a class's midpoints a reflection must emerge, in Fresnel radii.
const MARGIN: f64 = 0.7;

/// The depth at an offset, on the curve that passes through `depth` at the offset `pivot`.
pub fn depth_at(offset: f64, ratio: f64, depth: f64, pivot: f64) -> f64 {
    (depth * depth + 0.25 * (ratio * ratio - 1.0) * (offset * offset - pivot * pivot))
        .max(0.0)
        .sqrt()
}

pub fn node() -> Node {
    let help = "Scans residual moveout along reflectors. Each trial is the curve that a level \
                reflector would follow if the model were some ratio of the true velocity.";
    Imaging::with_gathers(Node::new("migration.semblance", help, run))
        .input(Input::of::<Table>("tracked", "From `migration.reflectors`."))
        .param(Param::number("scan", "How far from 1 the ratio goes.").default(0.2).min(0.01).max(0.6))
        .output(Output::of::<Sampled>("panels", "Semblance, reflector by distance by ratio."))
        .output(Output::of::<Table>("scanned", "`phase, x, z`, the offset `pivot` at which z holds, and the `nearest` and `farthest` offsets that were used."))
        .example(Example::new())
}

/// One reflector in one gather.
struct Scan {
    /// For each ratio, the energy of the stack and that of the traces times their number.
    energies: Vec<[f64; 2]>,
    pivot: f64,
    offsets: (f64, f64),
}

/// The classes that the mute leaves, and whose traces hold the reflection from this point.
fn illuminated_classes(
    imaging: &Imaging,
    reflector: &Reflector,
    column: usize,
    level: f64,
) -> Vec<usize> {
    let (plan, x) = (&imaging.plan, imaging.plan.across.at(column));
    let (depth, slope) = (plan.ground_at(x) - imaging.elevation(column, level), reflector.slope(x));
    let fresnel = depth * (plan.period / imaging.time(column, level).max(plan.period)).sqrt();
    let is_illuminated = |&class: &usize| {
        let class = &plan.classes.all[class];
        let midpoint = x - slope
            * depth
            * (1.0 + (0.5 * class.offset / depth).powi(2) / (1.0 + slope * slope));
        class.share > 0.0
            && (midpoint - class.first_midpoint).min(class.last_midpoint - midpoint)
                >= MARGIN * fresnel
    };
    imaging.live(column, level.round() as usize).filter(is_illuminated).collect()
}

fn scan(
    imaging: &Imaging,
    gather: ArrayView2<f64>,
    reflector: &Reflector,
    column: usize,
    ratios: &Axis,
) -> Scan {
    let (plan, x) = (&imaging.plan, imaging.plan.across.at(column));
    let (ground, z) = (plan.ground_at(x), reflector.elevation(x));
    let level = imaging.level_of_elevation(column, z);
    let offset = |class: usize| plan.classes.all[class].offset;
    let near = imaging.near(column, level.round() as usize);
    let pivot = (near.clone().map(|class| offset(class).powi(2)).sum::<f64>()
        / near.len().max(1) as f64)
        .sqrt();
    let classes = illuminated_classes(imaging, reflector, column, level);
    if classes.len() < FEWEST {
        return Scan {
            energies: vec![[0.0; 2]; 2 * TRIALS + 1],
            pivot,
            offsets: (f64::NAN, f64::NAN),
        };
    }
    let reach = (WINDOW * imaging.period(column, level)).round().max(1.0);
    let energies = |trial: usize| {
        let (mut stack, mut total) = (vec![0.0; 2 * reach as usize + 1], 0.0);
        for &class in &classes {
            let trace = gather.row(class).to_slice().expect("levels are the fastest axis");
            let depth = depth_at(offset(class), ratios.at(trial), ground - z, pivot);
            let top = imaging.level_of_elevation(column, ground - depth) - reach;
            for (lag, sum) in stack.iter_mut().enumerate() {
                let value = or_zero(trace, top + lag as f64);
                *sum += value;
                total += value * value;
            }
        }
        [stack.iter().map(|sum| sum * sum).sum(), total * classes.len() as f64]
    };
    Scan {
        energies: (0..=2 * TRIALS).map(energies).collect(),
        pivot,
        offsets: stats::range(classes.iter().map(|&class| offset(class))),
    }
}

fn run(call: &Call) -> Result<Record> {
    let (imaging, gathers) = Imaging::read_with_gathers(call)?;
    let (reflectors, plan) = (in_columns(&call.get("tracked")?, &imaging)?, &imaging.plan);
    let (width, trials) = (call.get::<f64>("scan")?, 2 * TRIALS + 1);
    let ratios = Axis::new("Velocity ratio", "", 1.0 - width, width / TRIALS as f64);
    let (mut panels, mut rows) =
        (Array3::zeros([reflectors.len(), plan.columns, trials]), Vec::new());
    let gathers = gathers.view3()?;
    for (index, (first, reflector)) in reflectors.iter().enumerate() {
        host::check_cancelled()?;
        let scans = host::parallel_map(reflector.x.len(), |point| {
            let gather = gathers.index_axis(ndarray::Axis(0), first + point);
            scan(&imaging, gather, reflector, first + point, &ratios)
        });
        for (point, own) in scans.iter().enumerate() {
            let near =
                &scans[point.saturating_sub(NEIGHBOURS)..(point + NEIGHBOURS + 1).min(scans.len())];
            for trial in 0..trials {
                let [stacked, total] = [0, 1]
                    .map(|part| near.iter().map(|scan| scan.energies[trial][part]).sum::<f64>());
                panels[[index, first + point, trial]] =
                    if own.energies[trial][1] > 0.0 { stacked / total } else { 0.0 };
            }
            rows.push([
                f64::from(reflector.phase),
                reflector.x[point],
                reflector.z[point],
                own.pivot,
                own.offsets.0,
                own.offsets.1,
            ]);
        }
    }
    let axes = vec![Axis::new("Reflector", "", 1.0, 1.0), plan.across.clone(), ratios];
    let panels = Sampled::new(panels, axes, "Semblance", "")?;
    Ok(
        outputs! { "panels" => panels, "scanned" => Table::from_rows(["phase", "x", "z", "pivot", "nearest", "farthest"], &rows)? },
    )
}
