//! Butterworth filters, as cascades of second-order sections from the bilinear transform.

use std::f64::consts::PI;
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::prelude::*;

/// The periods of the lowest corner by which a zero-phase filter extends each end of a trace.
const PADDING_PERIODS: f64 = 3.0;

pub fn node() -> Node {
    Node::new("trace.band-pass", "Keeps a band of frequencies, with a Butterworth filter.", run)
        .input(Input::of::<Records>("records", "The records."))
        .param(
            Param::number(
                "band",
                "The low corner and, if wanted, the high one. A low of 0 is none.",
            )
            .unit("Hz")
            .list()
            .min(0),
        )
        .param(
            Param::choice(
                "phase",
                &["zero", "minimum"],
                "`zero` filters both ways: peaks stay in place, and a corner is 6 dB down. \
                 `minimum` puts nothing ahead of an onset, and a corner is 3 dB down.",
            )
            .default("zero"),
        )
        .param(
            Param::integer("order", "Each adds 6 dB an octave to the slopes of one pass.")
                .default(4)
                .min(1)
                .max(12),
        )
        .output(Output::of::<Records>("records", "The filtered records."))
        .check(|call| corners(call).map(drop))
        .example(Example::new().set("band", json!([20.0, 200.0])))
}

#[derive(Clone, Copy)]
enum Corner {
    LowCut(f64),
    HighCut(f64),
}

impl Corner {
    fn frequency(self) -> f64 {
        let (Self::LowCut(frequency) | Self::HighCut(frequency)) = self;
        frequency
    }
}

/// The corners, lowest first.
fn corners(call: &Call) -> Result<Vec<Corner>> {
    match call.get::<Vec<f64>>("band")?[..] {
        [low] if low > 0.0 => Ok(vec![Corner::LowCut(low)]),
        [0.0, high] if high > 0.0 => Ok(vec![Corner::HighCut(high)]),
        [low, high] if low < high => Ok(vec![Corner::LowCut(low), Corner::HighCut(high)]),
        _ => Err(bad_input!("`band` takes a low frequency and then a higher one, as in 20,200")),
    }
}

fn run(call: &Call) -> Result<Record> {
    let (corners, order) = (corners(call)?, call.get("order")?);
    let both_ways = call.get::<String>("phase")? == "zero";
    let records = call.get::<Records>("records")?.filtered(move |gather| {
        let sections = design(&corners, order, gather)?;
        let padding = (PADDING_PERIODS / (corners[0].frequency() * gather.interval)) as usize;
        let traces = (0..gather.trace_count()).map(|trace| gather.trace(trace));
        Ok(traces
            .flat_map(|trace| filter(trace, &sections, both_ways.then_some(padding)))
            .collect())
    })?;
    Ok(outputs! { "records" => records })
}

/// y = (b₀ + b₁ z⁻¹ + b₂ z⁻²) / (1 + a₁ z⁻¹ + a₂ z⁻²) x.
struct Section {
    b: [f64; 3],
    a: [f64; 2],
}

impl Section {
    /// Starts as if the first value had always held, so a constant offset does not ring.
    fn apply(&self, values: &mut [f64]) {
        let (Self { b, a }, first) = (self, values.first().copied().unwrap_or(0.0));
        let steady = first * b.iter().sum::<f64>() / (1.0 + a[0] + a[1]);
        let mut state = [0.0; 2];
        for value in values {
            let input = *value - first;
            let output = b[0] * input + state[0];
            state = [b[1] * input - a[0] * output + state[1], b[2] * input - a[1] * output];
            *value = output + steady;
        }
    }
}

fn design(corners: &[Corner], order: usize, gather: &Gather) -> Result<Vec<Section>> {
    let (mut sections, nyquist) = (Vec::new(), 0.5 / gather.interval);
    for &corner in corners {
        let frequency = corner.frequency();
        ensure_input!(
            (1e-6 * nyquist..nyquist).contains(&frequency),
            "a corner of {frequency} Hz is out of reach of records whose Nyquist frequency is \
             {nyquist} Hz; change `band`"
        );
        let k = (PI * frequency * gather.interval).tan();
        let (gain, sign) = match corner {
            Corner::LowCut(_) => (1.0, -1.0),
            Corner::HighCut(_) => (k, 1.0),
        };
        for pair in 0..order / 2 {
            let damping = 2.0 * (PI * (2 * pair + 1) as f64 / (2 * order) as f64).sin();
            let scale = 1.0 / (1.0 + damping * k + k * k);
            sections.push(Section {
                b: [1.0, 2.0 * sign, 1.0].map(|b| b * gain * gain * scale),
                a: [2.0 * (k * k - 1.0) * scale, (1.0 - damping * k + k * k) * scale],
            });
        }
        if order % 2 == 1 {
            let b = [1.0, sign, 0.0].map(|b| b * gain / (1.0 + k));
            sections.push(Section { b, a: [(k - 1.0) / (k + 1.0), 0.0] });
        }
    }
    Ok(sections)
}

/// With `padding`, the ends are mirrored by as many samples and the filter runs both ways.
fn filter(trace: &[f32], sections: &[Section], padding: Option<usize>) -> Vec<f32> {
    let Some(last) = trace.len().checked_sub(1) else { return Vec::new() };
    let extra = padding.unwrap_or(0).min(last);
    let places = (1..=extra).rev().chain(0..=last).chain((last - extra..last).rev());
    let mut values: Vec<f64> = places.map(|place| f64::from(trace[place])).collect();
    sections.iter().for_each(|section| section.apply(&mut values));
    if padding.is_some() {
        values.reverse();
        sections.iter().for_each(|section| section.apply(&mut values));
        values.reverse();
    }
    values[extra..=extra + last].iter().map(|&value| value as f32).collect()
}
