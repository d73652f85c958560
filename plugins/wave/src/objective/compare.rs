//! `wave.compare`: the wavelet, the strengths and the fit of each trace, in one model.

use super::band::Band;
use super::likeness::{Compared, Likeness, compare_all};
use super::strengths::{Ratio, Strengths};
use super::taps::Estimate;
use crate::Wavelet;
use crate::recording::{Properties, Purpose};
use tomoflow_geo::{distance, stats};
use tomoflow_sdk::prelude::*;

/// In nepers. If the strengths leave more scatter in the amplitudes, those are not acoustic.
/// Otherwise each trace keeps its miss, up to a limit.
const MOST_SCATTER: f64 = 0.4;
const MOST_MISS: f64 = 0.7;
/// The wavelet is written with so many samples to a period of the highest frequency.
const WAVELET_SAMPLES: f64 = 8.0;

record! {
    /// What turns the response to a band's pulse into predicted traces.
    pub struct Calibration as "wave-calibration" {
        /// One for all gathers, or one for each.
        pub wavelets: Vec<Estimate>,
        /// For each gather, a factor on each trace.
        pub gains: Vec<Array>,
        /// For each gather, the number of its independent samples that have a weight.
        pub counts: Vec<usize>,
        /// The factor on the weights that makes the squared residuals add up to that number.
        pub scale: f64,
        /// False if each trace had to be scaled on its own.
        pub trusts_amplitudes: bool,
    }
}

pub fn node() -> Node {
    let help = "Models a band of records, and estimates the wavelet, the strength of each source \
                and receiver, and a uniform damping. Then measures how well each trace is fitted.";
    let per_shot = "Estimate a wavelet for each shot, as for hammer blows that differ.";
    let damping =
        "A uniform damping α, where amplitude falls as exp(−α distance). Unset, it is estimated.";
    let fit = "The traces' headers with `used`, `lag` (s; positive if the model is late), \
               `correlation`, `residual` (a share of the energy), `source_strength`, \
               `receiver_strength` and `gain`.";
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
    let (least, most) =
        properties.damping.as_ref().map_or((0.0, 0.0), |all| stats::range(all.iter().copied()));
    if least < most {
        return 0.0;
    }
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
    let strengths = Strengths::fit(&ratios);
    let (level, stations) = (strengths.level, &strengths.stations);
    let path = |at: usize| distance(ratios[at].source, ratios[at].receiver);
    let used = || (0..ratios.len()).filter(|&at| likenesses[at].is_used());
    // A decay is left to the model if its damping varies, and otherwise goes into the gains.
    let varies =
        properties.damping.as_ref().is_some_and(|all| all.iter().any(|one| *one != all[0]));
    let middle = stats::median(used().map(path));
    let expected = |at: usize| {
        stations[at][0] + stations[at][1] - strengths.decay * if varies { middle } else { path(at) }
    };
    let miss = |at: usize| ratios[at].logarithm - level - expected(at);
    let trusts_amplitudes = stats::robust_deviation(used().map(miss)) < MOST_SCATTER;
    let kept = if trusts_amplitudes { MOST_MISS } else { 0.0 };
    let gain = |at: usize| {
        let excess =
            if likenesses[at].is_used() { miss(at) - miss(at).clamp(-kept, kept) } else { 0.0 };
        (expected(at) + excess).exp()
    };
    let absorbed = match stated {
        None if trusts_amplitudes => absorb(strengths.decay, &mut properties),
        _ => 0.0,
    };
    let each = |of: &dyn Fn(usize) -> f64| Array::from_iter((0..ratios.len()).map(of));
    let residuals = each(&|at| likenesses[at].residual(level.exp() * gain(at)));
    let gains = each(&|at| gain(at) * (absorbed * path(at)).exp());
    if !trusts_amplitudes {
        call.note("the traces' amplitudes do not follow the model's, so each is scaled on its own");
    }

    let energy: f64 = used().map(|at| likenesses[at].lengths[0].powi(2)).sum();
    let unexplained: f64 = used().map(|at| residuals[at] * likenesses[at].lengths[0].powi(2)).sum();
    let (mut counts, mut by_gather) = (vec![0.0; gathers.len()], vec![Vec::new(); gathers.len()]);
    used().for_each(|at| {
        counts[ratios[at].gather] += 2.0 * likenesses[at].weighted_time / band.period
    });
    ratios.iter().zip(gains.iter()).for_each(|(ratio, gain)| by_gather[ratio.gather].push(*gain));
    let scale = (counts.iter().sum::<f64>() / unexplained.max(1e-6 * energy)).sqrt();
    let finish = |estimate: &Estimate| Estimate {
        taps: estimate.taps.iter().map(|tap| tap * level.exp()).collect(),
        modes: estimate.modes.iter().map(|mode| mode * level.exp() / scale).collect(),
    };
    let wavelets: Vec<Estimate> = common
        .iter()
        .chain(gathers.iter().flat_map(|gather| &gather.own_wavelet))
        .map(finish)
        .collect();

    let fit = headers(&gathers)?
        .with("used", each(&|at| f64::from(likenesses[at].is_used())))?
        .with(
            "lag",
            each(&|at| if likenesses[at].is_used() { likenesses[at].lag } else { f64::NAN }),
        )?
        .with("correlation", each(&|at| likenesses[at].correlation))?
        .with(
            "residual",
            each(&|at| if likenesses[at].is_used() { residuals[at] } else { f64::NAN }),
        )?
        .with("source_strength", each(&|at| stations[at][0].exp()))?
        .with("receiver_strength", each(&|at| stations[at][1].exp()))?
        .with("gain", gains)?;
    let table = wavelet_table(call, &band, &wavelets, common.is_none())?;
    let calibration = Calibration {
        wavelets,
        gains: by_gather.into_iter().map(Array::from).collect(),
        counts: counts.into_iter().map(|count| count.ceil() as usize).collect(),
        scale,
        trusts_amplitudes,
    };
    Ok(
        outputs! { "calibration" => calibration, "trace_fit" => fit, "wavelets" => table, "properties" => properties.table()? },
    )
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
