//! `migration.modelling`: an image to records, by the adjoint of migration.

use crate::kirchhoff::{Kirchhoff, Layout};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use std::ops::Range;
use tomoflow_geo::{Gather, Records, stats};
use tomoflow_numerics::wavelet::ricker;
use tomoflow_sdk::{host, prelude::*};

pub const MOST_SAMPLES: usize = 200_000_000;

pub fn node() -> Node {
    let help = "Makes prestack records from a reflectivity by Kirchhoff modelling, the exact adjoint \
                of `migration.kirchhoff` with the same settings. A wavelet and noise may follow.";
    let node = Node::new("migration.modelling", help, run)
        .input(Input::of::<Records>("records", "Records whose headers and sampling are copied."))
        .input(Input::of::<Sampled>("image", "A section or gathers, on the plan's axes."));
    Kirchhoff::declare(node)
        .params([
            Param::number("frequency", "Convolve with a Ricker wavelet of this frequency.")
                .unit("Hz")
                .positive()
                .optional(),
            Param::number(
                "noise",
                "The standard deviation of white noise, over the median trace's peak.",
            )
            .default(0.0)
            .min(0),
            Param::integer("seed", "The same seed gives the same noise.").default(1).min(0),
        ])
        .output(Output::of::<Records>("records", "The modelled records."))
        .output(Output::of::<Operator>(
            "operator",
            "From gathers to all traces, end to end, with no wavelet. Its adjoint is migration.",
        ))
        .example(Example::new().set("frequency", 150.0).set("noise", 0.1))
}

struct Modelling {
    kirchhoff: Kirchhoff,
    /// Each gather of records, and its place among all their samples.
    layouts: Vec<(Layout, Range<usize>)>,
}

impl LinearOperator for Modelling {
    fn shape(&self) -> (usize, usize) {
        let plan = &self.kirchhoff.imaging.plan;
        (self.layouts.last().map_or(0, |(_, place)| place.end), plan.columns * plan.gather_size())
    }

    fn add_forward(&self, gathers: &[f64], records: &mut [f64]) -> Result<()> {
        let mut muted = gathers.to_vec();
        self.kirchhoff.mute(&mut muted);
        self.layouts.iter().try_for_each(|(layout, place)| {
            self.kirchhoff.model(layout, &muted, &mut records[place.clone()])
        })
    }

    fn add_adjoint(&self, records: &[f64], gathers: &mut [f64]) -> Result<()> {
        let mut image = vec![0.0; gathers.len()];
        for (layout, place) in &self.layouts {
            let trace =
                |at: usize| records[place.start + at * layout.samples..][..layout.samples].to_vec();
            self.kirchhoff.migrate(layout, &trace, &mut image)?;
        }
        self.kirchhoff.mute(&mut image);
        gathers.iter_mut().zip(image).for_each(|(sum, value)| *sum += value);
        Ok(())
    }
}

/// The image as gathers. A section is the same at every offset, however many traces share it.
fn read_gathers(call: &Call, kirchhoff: &Kirchhoff) -> Result<Vec<f64>> {
    let (image, plan): (Sampled, _) = (call.get("image")?, &kirchhoff.imaging.plan);
    let (section, gathers) = ([plan.columns, plan.levels], plan.gathers_shape());
    if image.values.shape() == gathers {
        return Ok(image.values.to_vec());
    }
    ensure_input!(
        image.values.shape() == section,
        "`image` has the shape {:?}, but the plan needs {section:?} or {gathers:?}",
        image.values.shape()
    );
    let scales: Vec<f64> = plan
        .classes
        .all
        .iter()
        .map(|class| if class.share > 0.0 { plan.across.step / class.share } else { 0.0 })
        .collect();
    let columns = image.values.chunks(plan.levels);
    Ok(columns
        .flat_map(|column| {
            scales.iter().flat_map(move |scale| column.iter().map(move |value| scale * value))
        })
        .collect())
}

fn convolve_with_ricker(trace: &mut [f64], cycles_in_a_sample: f64) {
    let reach = ((1.5 / cycles_in_a_sample) as usize).min(trace.len());
    let sample = |lag: usize| ricker(cycles_in_a_sample, lag as f64);
    let (wavelet, spikes): (Vec<f64>, _) = ((0..=reach).map(sample).collect(), trace.to_vec());
    for (at, sample) in trace.iter_mut().enumerate() {
        let near = at.saturating_sub(reach)..(at + reach + 1).min(spikes.len());
        *sample = near.map(|other| spikes[other] * wavelet[other.abs_diff(at)]).sum();
    }
}

fn run(call: &Call) -> Result<Record> {
    let (records, kirchhoff): (Records, _) = (call.get("records")?, Kirchhoff::read(call)?);
    let image = read_gathers(call, &kirchhoff)?;
    let (mut layouts, mut blanks, mut total) = (Vec::new(), Vec::new(), 0);
    for index in 0..records.count()? {
        let gather = records.gather(index)?;
        let place = total..total + gather.samples.len();
        total = place.end;
        ensure_input!(
            total <= MOST_SAMPLES,
            "modelled records are held in memory, up to {MOST_SAMPLES} samples; model fewer traces"
        );
        layouts.push((kirchhoff.layout(index, &gather)?, place.clone()));
        blanks.push((gather.sample_count().max(1), gather.headers, gather.interval, place));
    }
    let operator = Operator::new(Modelling { kirchhoff, layouts });
    let (mut samples, mut peaks) = (operator.forward(&image)?, Vec::new());
    for (length, _, interval, place) in &blanks {
        let gather = &mut samples[place.clone()];
        if let Some(frequency) = call.get::<Option<f64>>("frequency")? {
            host::parallel_chunks(gather, *length, |_, trace| {
                convolve_with_ricker(trace, frequency * interval)
            });
        }
        peaks.extend(
            gather
                .chunks(*length)
                .map(|trace| stats::range(trace.iter().map(|sample| sample.abs())).1),
        );
    }
    let deviation = call.get::<f64>("noise")? * stats::median(peaks);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(call.get::<usize>("seed")? as u64);
    let mut gathers = Vec::new();
    for (_, headers, interval, place) in blanks {
        let noisy =
            |sample: &f64| (sample + deviation * random.sample::<f64, _>(StandardNormal)) as f32;
        gathers.push(Gather::new(headers, samples[place].iter().map(noisy).collect(), interval)?);
    }
    Ok(outputs! { "records" => Records::new(gathers), "operator" => operator })
}
