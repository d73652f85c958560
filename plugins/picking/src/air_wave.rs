//! The air wave, which comes first where the ground is slower than sound. Times are in samples
//! from a trace's start.

use crate::prepared::{Channel, Pick};
use crate::trace::Trace;
use tomoflow_geo::stats::{median, range};

/// In air, m/s.
pub const SPEED_OF_SOUND: f64 = 340.0;
/// In seconds. An arrival of longer period at the speed of sound has come through the soil.
pub const LONGEST_CYCLE: f64 = 0.01;

/// An air wave that leads a trace.
#[derive(Clone, Copy)]
pub struct AirWave {
    rise: f64,
    pub cycle: f64,
}

impl AirWave {
    /// A smoothed trace without the motion that is no larger than what is left of the air wave.
    pub fn remove(self, trace: &Trace) -> Trace {
        let rest =
            1.2 * trace.peak(trace.window(self.rise - self.cycle, self.rise + 0.5 * self.cycle));
        let above = trace.samples.iter().map(|value| value - value.clamp(-rest, rest));
        Trace::new(above.collect(), trace.shot)
    }
}

/// The air wave on each trace that it leads. Each trace comes with the sample at which sound is
/// due, or NaN. Soil can be as slow as sound, so the wave must also have a short period, on traces
/// at several distances.
pub fn leading(
    traces: &[(&Trace, f64)],
    period: f64,
    longest_air_cycle: f64,
) -> Vec<Option<AirWave>> {
    let on_time = |&(trace, sound): &(&Trace, f64)| {
        let (rise, way) = (trace.first_rise(), sound - trace.shot as f64);
        ((rise as f64 - sound).abs() < 0.05 * way + 2.0).then_some(())?;
        Some((way, AirWave { rise: rise as f64, cycle: trace.first_cycle(rise)? }))
    };
    let found: Vec<_> = traces.iter().map(on_time).collect();
    let longest = (0.55 * period).min(longest_air_cycle);
    let heard = || found.iter().flatten().filter(|(_, wave)| wave.cycle < longest);
    let (nearest, farthest) = range(heard().map(|(way, _)| *way));
    let is_heard = heard().count() >= 3 && farthest - nearest > 0.5 * period;
    let cycle = median(heard().map(|(_, wave)| wave.cycle));
    found
        .iter()
        .map(|one| one.filter(|_| is_heard).map(|(_, wave)| AirWave { cycle, ..wave }))
        .collect()
}

/// Beside the source the two waves overlap, and the ground's first lobe is removed with the air
/// wave. Marks the picks that are then on a later lobe: those later than a much farther one,
/// and all within `overlap` metres.
pub fn mark_late(channels: &[Channel], picks: &mut [Option<Pick>], overlap: f64) {
    let led = channels.iter().zip(&*picks).filter(|(channel, _)| channel.after_air);
    let led: Vec<_> = led.filter_map(|(one, pick)| Some((one.offset, (*pick)?.time))).collect();
    for (channel, pick) in channels.iter().zip(picks).filter(|(channel, _)| channel.after_air) {
        if let Some(pick) = pick {
            let is_passed =
                |&(far, time): &(f64, f64)| far > 1.3 * channel.offset && time < pick.time;
            pick.noisy |= channel.offset < overlap || led.iter().any(is_passed);
        }
    }
}
