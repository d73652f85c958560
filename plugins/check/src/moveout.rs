//! `check.velocities`: whether velocities from moveout can be those of the ground.

use crate::velocities::Limits;
use crate::{Doubt, duration, speed};
use tomoflow_geo::Records;
use tomoflow_geo::stats::{median, range};
use tomoflow_sdk::prelude::*;

/// m/s. The mean over the whole crust is less.
const FASTEST_RMS: f64 = 7000.0;
/// An event with less moveout than this share of its time is as good as flat.
const FLAT: f64 = 0.02;
/// m/s. P waves in the loosest dry soil, and in soil whose Poisson's ratio is found to be negative.
const SLOWEST_P: (f64, f64) = (100.0, 200.0);
const UNITS: &str = "If the offsets are in another unit, set it, as in `length_unit=ft`";

pub fn node() -> Node {
    let help = "Checks RMS or layer velocities. Warns of those that no ground has, as from a gather \
                that is already NMO-corrected, or whose offsets are in feet.";
    Node::new("check.velocities", help, run)
        .input(Input::of::<Table>("velocities", "`velocity`; RMS velocities if there is a `t0`."))
        .input(Input::of::<Records>("gather", "The gather that they come from.").optional())
        .output(Output::of::<Table>("velocities", "The same."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let table: Table = call.get("velocities")?;
    let (velocities, times) = (table.numbers("velocity")?, table.optional_numbers("t0")?);
    let gather = call.get::<Option<Records>>("gather")?.map(|one| one.gather(0)).transpose()?;
    let offsets = gather.iter().flat_map(|one| (0..one.trace_count()).map(|at| one.offset(at)));
    let far = range(offsets).1.abs();
    let mut limits = Limits::of(median(velocities.iter().copied()), far);
    if limits == Limits::GROUND && times.is_some() {
        limits.fastest = FASTEST_RMS;
    }
    let wrong: Vec<usize> = (0..table.rows())
        .filter(|&row| velocities[row].is_finite() && !limits.hold(velocities[row]))
        .collect();
    if let Some(&row) = wrong.first() {
        let velocity = velocities[row];
        let is_fast = velocity > limits.fastest;
        let moveout =
            times.map(|times| (times[row].hypot(far / velocity) - times[row], times[row]));
        let causes = match (moveout.filter(|_| gather.is_some()), is_fast) {
            (Some((moveout, t0)), true) if moveout < FLAT * t0 => format!(
                "The event at {} has only {} of moveout: if the gather is already NMO-corrected, \
                 give one that is not. {UNITS}",
                duration(t0),
                duration(moveout)
            ),
            (Some(_), true) => {
                format!("{UNITS}. If the gather is partly NMO-corrected, give one that is not")
            }
            (Some(_), false) => {
                "If the offsets or the times are in another unit, set `length_unit` or `interval`"
                    .into()
            }
            (None, _) if table.column("wave").is_some() => {
                "Look for times that do not grow with depth, and check `time_unit` and `length_unit`"
                    .into()
            }
            (None, _) => "Check that the table and `depth` are in metres and seconds".into(),
        };
        let reason = match is_fast && limits.fastest == FASTEST_RMS {
            true => {
                format!("no rock is so fast: an RMS velocity stays under {}", speed(FASTEST_RMS))
            }
            false => limits.against(velocity),
        };
        let (count, found) = (wrong.len(), speed(velocity));
        let text = format!("{count} of {} cannot be true, such as {found}; {reason}", table.rows());
        Doubt("velocities", format!("{text}. {causes}")).raise(call);
    } else if table.column("wave").is_some() {
        late_downhole(&table)?.into_iter().for_each(|doubt| doubt.raise(call));
    }
    Ok(outputs! { "velocities" => table })
}

/// A delay in all the times of a downhole test slows its top intervals most, and P more than S.
fn late_downhole(table: &Table) -> Result<Option<Doubt>> {
    let (waves, velocities) = (table.texts_or_empty("wave"), table.numbers("velocity")?);
    let of = |wave: &str| -> Vec<f64> {
        (0..table.rows()).filter(|&row| waves[row] == wave).map(|row| velocities[row]).collect()
    };
    let (p, s) = (of("P"), of("S"));
    let usual = median(p.iter().copied());
    Ok((0..p.len().min(3)).filter(|&at| p[at] < 0.5 * usual).find_map(|at| {
        // Under √2, Poisson's ratio is negative.
        let is_near_s = s.get(at).is_some_and(|s| p[at] < std::f64::consts::SQRT_2 * s);
        let reason = match p[at] {
            vp if vp < SLOWEST_P.0 => "slower than any soil",
            vp if vp < SLOWEST_P.1 && is_near_s => "with a negative Poisson's ratio",
            _ => return None,
        };
        let text = format!(
            "near the top of the hole vp is {}, {reason}. If the trigger or the recorder's delay \
             made all times late, set `time_shift` to minus that delay",
            speed(p[at])
        );
        Some(Doubt("times", text))
    }))
}
