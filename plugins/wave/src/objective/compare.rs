//! `wave.compare`: the wavelet, the strengths and the fit of each trace, in one model.

use super::band::Band;
use super::gains::Gains;
use super::likeness::{Compared, Likeness, compare_all};
use super::strengths::Ratio;
use super::taps::Estimate;
use crate::Wavelet;
use crate::recording::{Properties, Purpose};
use tomoflow_sdk::prelude::*;

/// The share of the energy that the lattice itself gets wrong. No fit counts as closer.
const MODELLING_ERROR: f64 = 5e-4;
/// The wavelet is written with so many samples to a period of the highest frequency.
const WAVELET_SAMPLES: f64 = 8.0;

record! {
    /// What turns the response to a band's pulse into predicted traces.
    pub struct Calibration as "wave-calibration" {
        /// One for all gathers, or one for each.
        pub wavelets: Vec<Estimate>,
        /// For each gather, a factor on each trace.
        pub gains: Vec<Array>,
        /// For each gather, the number of each trace's receiver. So many of the first numbers are
        /// of receivers that enough shots share to tell their strengths.
        pub receivers: Vec<Array<u32>>,
        pub shared_receivers: usize,
        /// For each gather, the number of its independent samples that have a weight.
        pub counts: Vec<usize>,
        /// The factor on the weights that makes the squared residuals add up to that number.
        pub scale: f64,
        /// False if each trace had to be scaled on its own.
        pub trusts_amplitudes: bool,
    }
}

impl Calibration {
    pub fn read(call: &Call, band: &Band) -> Result<Self> {
        let own: Self = call.get("calibration")?;
        ensure_input!(
            own.gains.len() == band.observed.count()?,
            "`calibration` comes from other records"
        );
        Ok(own)
    }
}

pub fn node() -> Node {
    let help = "Models a band of records, and estimates the wavelet, the strength of each source \
                and receiver, and a uniform damping. Then measures how well each trace is fitted.";
    let per_shot = "Estimate a wavelet for each shot, as for hammer blows that differ.";
    let damping =
        "A uniform damping α, where amplitude falls as exp(−α distance). Unset, it is estimated.";
    let fit = "The traces' headers with `used`, `lag` (s; positive if the model is late), \
               `correlation`, `residual` (a share of the energy), `reversed`, `source_strength`, \
               `receiver_strength`, `own_scale` and `gain`.";
    Band::declare(Node::new("wave.compare", help, run))
        .input(
            Input::of::<Table>("known_wavelet", "The wavelet that the pulse holds, unfiltered.")
                .optional(),
        )
        .param(Param::boolean("wavelet_per_shot", per_shot).default(false))
        .param(Param::number("damping", damping).unit("1/m").min(0).optional())
        .output(Output::of::<Calibration>("calibration", "For `wave.objective`."))
        .output(Output::of::<Table>("trace_fit", fit))
        .output(Output::of::<Table>(
            "wavelets",
            "`t, amplitude`, and `gather` if each has its own.",
        ))
        .output(Output::of::<Table>("properties", "The model's, with the damping that was found."))
        .example(Example::new())
}

/// Moves a uniform damping by `decay`, but not below 0. Gives the change.
fn absorb(decay: f64, properties: &mut Properties) -> f64 {
    let least = properties.damping.as_ref().map_or(0.0, |all| all[0]);
    let damping = (least + decay).max(0.0);
    properties.damping = (damping > 0.0).then(|| vec![damping; properties.slowness.len()]);
    damping - least
}

fn run(call: &Call) -> Result<Record> {
    let (band, mut properties) = (Band::read(call, Purpose::Comparison)?, Properties::read(call)?);
    let stated: Option<f64> = call.get("damping")?;
    if let (None, Some(damping)) = (&properties.damping, stated) {
        absorb(damping, &mut properties);
    }
    let (common, gathers) = compare_all(&band, &properties, call.get("wavelet_per_shot")?)?;
    let (likenesses, ratios): (Vec<Likeness>, Vec<Ratio>) =
        gathers.iter().flat_map(|gather| gather.traces.iter().copied()).unzip();
    ensure_input!(
        likenesses.iter().any(Likeness::is_used),
        "no modelled wave reaches a live trace within its window; check the units of the positions, of the \
         sample interval and of the start's velocities"
    );
    let varies =
        properties.damping.as_ref().is_some_and(|all| all.iter().any(|one| *one != all[0]));
    let Gains { strengths, factors, trusts_amplitudes } =
        Gains::fit(&likenesses, &ratios, band.is_on_land, varies);
    let (level, mut absorbed) = (strengths.level.exp(), 0.0);
    if !trusts_amplitudes && !band.is_on_land {
        call.note("the traces' amplitudes do not follow the model's, so each is scaled on its own");
    } else if trusts_amplitudes && stated.is_none() && !varies {
        absorbed = absorb(strengths.decay, &mut properties);
    }
    let each = |of: &dyn Fn(usize) -> f64| Array::from_iter((0..ratios.len()).map(of));
    let gains = each(&|at| factors[at] * (absorbed * ratios[at].distance).exp());
    let residuals = each(&|at| likenesses[at].residual(level * factors[at]));

    let (mut energy, mut unexplained, mut counts) = (0.0, 0.0, vec![0.0; gathers.len()]);
    for (at, likeness) in likenesses.iter().enumerate().filter(|(_, one)| one.is_used()) {
        energy += likeness.lengths[0].powi(2);
        unexplained += residuals[at] * likeness.lengths[0].powi(2);
        counts[ratios[at].gather] += 2.0 * likeness.weighted_time / band.period;
    }
    let scale = (counts.iter().sum::<f64>() / unexplained.max(MODELLING_ERROR * energy)).sqrt();
    let finish = |estimate: &Estimate| Estimate {
        taps: estimate.taps.iter().map(|tap| tap * level).collect(),
        modes: estimate.modes.iter().map(|mode| mode * level / scale).collect(),
    };
    let own_wavelets = gathers.iter().flat_map(|gather| &gather.own_wavelet);
    let wavelets = Vec::from_iter(common.iter().chain(own_wavelets).map(finish));

    let if_used = |of: &dyn Fn(usize) -> f64| {
        each(&|at| if likenesses[at].is_used() { of(at) } else { f64::NAN })
    };
    // A trace that has a scale of its own is judged at the best one.
    let shape = |at: usize| 1.0 - likenesses[at].correlation.max(0.0).powi(2);
    let fit = headers(&gathers)?
        .with("used", each(&|at| f64::from(likenesses[at].is_used())))?
        .with("lag", if_used(&|at| likenesses[at].lag))?
        .with("correlation", each(&|at| likenesses[at].correlation))?
        .with("residual", if_used(&|at| if trusts_amplitudes { residuals[at] } else { shape(at) }))?
        .with("reversed", each(&|at| f64::from(likenesses[at].is_reversed())))?
        .with("source_strength", each(&|at| strengths.stations[at][0].exp()))?
        .with("receiver_strength", each(&|at| strengths.stations[at][1].exp()))?
        .with("own_scale", each(&|_| f64::from(!trusts_amplitudes)))?
        .with("gain", gains.clone())?;
    let rows = Vec::from_iter(0..ratios.len());
    let by_gather = || rows.chunk_by(|&one, &next| ratios[one].gather == ratios[next].gather);
    let receivers = |own: &[usize]| own.iter().map(|&at| strengths.receivers[at] as u32).collect();
    let table = wavelet_table(call, &band, &wavelets, common.is_none())?;
    let calibration = Calibration {
        wavelets,
        gains: by_gather().map(|own| own.iter().map(|&at| gains[at]).collect()).collect(),
        receivers: by_gather().map(receivers).collect(),
        shared_receivers: strengths.shared_receivers,
        counts: counts.into_iter().map(|count| count.ceil() as usize).collect(),
        scale,
        trusts_amplitudes,
    };
    Ok(outputs! {
        "calibration" => calibration,
        "trace_fit" => fit,
        "wavelets" => table,
        "properties" => properties.table()?,
    })
}

/// The numbers in all the gathers' headers.
fn headers(gathers: &[Compared]) -> Result<Table> {
    let mut table = Table::new();
    let first = &gathers[0].headers;
    for (name, _) in
        first.columns().filter(|(name, _)| *name != "delay" && first.numbers(name).is_ok())
    {
        let columns = gathers.iter().map(|gather| gather.headers.numbers_or_nan(name));
        table = table.with(name, columns.collect::<Result<Vec<_>>>()?.concat())?;
    }
    Ok(table)
}

fn wavelet_table(call: &Call, band: &Band, wavelets: &[Estimate], per_shot: bool) -> Result<Table> {
    let known = call.get::<Option<Table>>("known_wavelet")?;
    let known = known.as_ref().map(Wavelet::from_table).transpose()?;
    let (highest, mut rows) = (band.recording.highest, Vec::new());
    let spacing = band.interval() / (WAVELET_SAMPLES * highest * band.interval()).ceil();
    for (gather, Estimate { taps, .. }) in (1..).zip(wavelets) {
        let (wavelet, size) = match &known {
            Some(known) => (known.clone(), taps[0]),
            None => (band.taps.wavelet(taps, band.interval(), 0.85 * highest, spacing), 1.0),
        };
        let row = |(at, sample): (usize, &f64)| {
            [wavelet.start + at as f64 * wavelet.interval, size * sample, f64::from(gather)]
        };
        rows.extend(wavelet.samples.iter().enumerate().map(row));
    }
    if per_shot {
        return Table::from_rows(["t", "amplitude", "gather"], &rows);
    }
    Table::from_rows(["t", "amplitude"], &Vec::from_iter(rows.iter().map(|row| [row[0], row[1]])))
}
