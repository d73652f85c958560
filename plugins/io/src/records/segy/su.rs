//! SU files state no byte order, so it is found by which one makes sense of them.

use super::fields::Chosen;
use super::{Segy, TRACE_HEADER};
use crate::records::encoding::Encoding;
use crate::records::input::{Fields, Input, Order};
use tomoflow_sdk::Result;

const ORDERS: [Order; 2] = [Order::Little, Order::Big];

/// Whether a file is whole traces of one length, and is not text.
pub fn is_su(input: &mut Input) -> bool {
    let header = input.bytes(0, TRACE_HEADER, "a trace's header");
    let is_binary = header.is_ok_and(|bytes| bytes.windows(4).any(|word| word == [0; 4]));
    is_binary && ORDERS.iter().any(|&order| evidence(input, order).is_ok_and(|is| is.0 && is.1))
}

/// For one order: the second trace is as long as the first, whole traces fill the file, and how
/// many words of the first trace are of an everyday size.
fn evidence(input: &mut Input, order: Order) -> Result<(bool, bool, usize)> {
    let header = Fields(input.bytes(0, TRACE_HEADER, "a trace's header")?, order);
    let samples = header.u16(115);
    let small = (0..7).filter(|word| header.u32(1 + 4 * word) < 1 << 20).count();
    let stride = TRACE_HEADER + 4 * usize::from(samples);
    let second = input.bytes(stride as u64, TRACE_HEADER, "a trace's header");
    let repeats = second.is_ok_and(|second| Fields(second, order).u16(115) == samples);
    let everyday = input.bytes(0, stride, "a trace's samples").map_or(0, |trace| {
        let sizes = (TRACE_HEADER..stride).step_by(4).map(|at| Fields(trace, order).f32(at + 1));
        sizes.take(64).filter(|size| (1e-12..1e12).contains(&size.abs())).count()
    });
    Ok((
        samples > 0 && (repeats || input.size == stride as u64),
        input.size.is_multiple_of(stride as u64),
        small + everyday,
    ))
}

/// The interval in µs and the first sample's time, from `d1` and `f1`. A file converted from SEG-Y
/// has other fields there, so they count only if `dt` is unset or agrees.
pub fn sampling(header: Fields) -> Option<(f64, f64)> {
    // 25 µs in single precision is to be 25 µs in double.
    let decimal = |byte, power| {
        let value = Some(header.f32(byte)).filter(|value| value.is_normal());
        value.and_then(|value| format!("{value}e{power}").parse().ok()).unwrap_or(0.0)
    };
    let (step, whole): (f64, f64) = (decimal(181, 6), header.u16(117).into());
    let step_or_whole = if (step - whole).abs() < 0.01 && whole > 0.0 { whole } else { step };
    (step > 0.0 && (whole == 0.0 || (step - whole).abs() < 1.0))
        .then(|| (step_or_whole, decimal(185, 0)))
}

impl Segy {
    pub fn open_su(input: &mut Input, stated: Option<Order>, chosen: &[Chosen]) -> Result<Self> {
        let is_big = evidence(input, Order::Big)? > evidence(input, Order::Little)?;
        Ok(Self {
            order: stated.unwrap_or(ORDERS[usize::from(is_big)]),
            revision: 0,
            encoding: Encoding::Float,
            start: 0,
            end: input.size,
            samples: 0,
            interval: 0.0,
            own_samples: true,
            own_interval: true,
            extra_headers: 0,
            unit: 1.0,
            is_su: true,
            chosen: chosen.to_vec(),
        })
    }
}
