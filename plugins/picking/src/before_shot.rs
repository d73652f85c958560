//! Records whose delay puts all their samples before the shot.

use crate::gathers::Picked;
use crate::words::some_of;
use tomoflow_geo::Records;
use tomoflow_sdk::prelude::*;

/// An error if every record ends before its shot, and a warning if some do.
pub fn report(call: &Call, records: &Records, picked: &[Picked]) -> Result<()> {
    let (mut shots, mut first) = (Vec::new(), None);
    for (index, Picked { rows, .. }) in picked.iter().enumerate() {
        if rows.is_empty() || rows.iter().any(|row| row.time.is_finite()) {
            continue;
        }
        let gather = records.gather(index)?;
        let delay = gather.header("delay", 0);
        let length = gather.sample_count() as f64 * gather.interval;
        if delay < 0.0 && delay + length < 0.02 * length {
            shots.push(rows[0].shot.to_string());
            first.get_or_insert((delay, length));
        }
    }
    let Some((delay, length)) = first else { return Ok(()) };
    let remedy = match -delay / 1e3 < length && -delay > 2.0 * length {
        true => format!("If that delay is in milliseconds, set `delay={}`", (delay / 1e3) as f32),
        false => "Set `delay` to the time of the first sample after the shot, in seconds".into(),
    };
    let text = format!(
        "the record ends before the shot, for shots {}: the first is read as starting at {} s, \
         and lasts {} s. {remedy}",
        some_of(&shots),
        delay as f32,
        length as f32
    );
    ensure_input!(shots.len() < picked.len(), "{text}");
    call.warn(text);
    Ok(())
}
