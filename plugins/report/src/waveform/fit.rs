//! How well the traces are fitted, and the doubts that this raises.

use crate::moveout::rows;
use crate::page::Page;
use crate::units::{Unit, significant};
use tomoflow_geo::stats;
use tomoflow_sdk::prelude::*;

/// Past these, the result is in doubt: the share of traces more than half a period off, and the
/// share of the energy that is unexplained.
const MOST_SKIPPED: f64 = 0.1;
const MOST_RESIDUAL: f64 = 0.5;
/// A wavelet is cut short if this share of its energy comes after that share of its length.
const MOST_TAIL: (f64, f64) = (0.1, 0.6);
/// A station is reversed if most of its traces are, and it has so many.
const FEWEST_TRACES: usize = 3;

/// Of some traces: their number, the mean share of their energy that is unexplained, their mean
/// correlation, and the share that is more than half a period off.
pub struct Fit {
    pub traces: usize,
    pub residual: f64,
    pub correlation: f64,
    pub skipped: f64,
}

impl Fit {
    fn of(table: &Table, period: f64, counted: &[usize], by_shape: bool) -> Result<Self> {
        let all = rows(&table.select(counted), ["residual", "correlation", "lag"])?;
        let mean =
            |of: &dyn Fn(&[f64; 3]) -> f64| all.iter().map(of).sum::<f64>() / all.len() as f64;
        Ok(Self {
            traces: all.len(),
            residual: mean(&|row| if by_shape { 1.0 - row[1].max(0.0).powi(2) } else { row[0] }),
            correlation: mean(&|row| row[1]),
            skipped: mean(&|row| f64::from(row[2].abs() > 0.5 * period)),
        })
    }
}

/// The start's fit and the result's, on the same traces.
pub struct Fits {
    pub fitted: [Fit; 2],
    pub held_out: [Fit; 2],
    /// For each shot that is held out, with its number.
    pub shots: Vec<(f64, [Fit; 2])>,
    /// The shots and receivers whose polarity is reversed, in words. Their traces do not count.
    reversed: Vec<String>,
}

/// The stations that are reversed, and for each trace whether it has one of them.
fn reversed(table: &Table) -> Result<(Vec<String>, Vec<bool>)> {
    let (used, is_reversed) = (table.numbers("used")?, table.numbers("reversed")?);
    let (mut names, mut is_left_out) = (Vec::new(), vec![false; used.len()]);
    for columns in [["gather", "shot", "shot"], ["rx", "ry", "rz"]] {
        let [a, b, c] = [0, 1, 2].map(|at| table.numbers_or_nan(columns[at]));
        let (a, b, c) = (a?, b?, c?);
        let key = |row: &usize| [a[*row], b[*row], c[*row]].map(f64::to_bits);
        let mut order = Vec::from_iter((0..used.len()).filter(|&row| used[row] > 0.0));
        order.sort_by_key(key);
        for own in order.chunk_by(|one, next| key(one) == key(next)) {
            let count = own.iter().filter(|&&row| is_reversed[row] > 0.0).count();
            if own.len() >= FEWEST_TRACES && 2 * count > own.len() {
                own.iter().for_each(|&row| is_left_out[row] = true);
                let (shot, channel) = (table.numbers("shot")?, table.numbers("channel")?);
                names.push(match columns[0] {
                    "gather" => format!("shot {}", shot[own[0]]),
                    _ => format!(
                        "the receiver on channel {} of shot {}",
                        channel[own[0]], shot[own[0]]
                    ),
                });
            }
        }
    }
    // Reversals are rare. So many are waves half a period off.
    if 4 * is_left_out.iter().filter(|one| **one).count() > used.len() {
        return Ok((Vec::new(), vec![false; used.len()]));
    }
    Ok((names, is_left_out))
}

impl Fits {
    pub fn new(tables @ [start, result]: [&Table; 2], period: f64) -> Result<Self> {
        ensure_input!(start.rows() == result.rows(), "both fits must be of the same traces");
        let (reversed, is_left_out) = reversed(result)?;
        let (before, after) = (start.numbers("used")?, result.numbers("used")?);
        let (held_out, shots) = (result.numbers("held_out")?, result.numbers("shot")?);
        let counted =
            (0..after.len()).filter(|&row| before[row] * after[row] > 0.0 && !is_left_out[row]);
        let (held, fitted): (Vec<usize>, Vec<usize>) =
            counted.partition(|&row| held_out[row] > 0.0);
        // If one model's traces were each scaled on their own, so must the other's be.
        let by_shape = start.numbers("own_scale")?.contains(&1.0)
            || result.numbers("own_scale")?.contains(&1.0);
        let both = |counted: &[usize]| -> Result<[Fit; 2]> {
            let [start, result] = tables.map(|table| Fit::of(table, period, counted, by_shape));
            Ok([start?, result?])
        };
        let each = held.chunk_by(|&one, &next| shots[one] == shots[next]);
        let shots = each.map(|own| Ok((shots[own[0]], both(own)?))).collect::<Result<_>>()?;
        Ok(Self { fitted: both(&fitted)?, held_out: both(&held)?, shots, reversed })
    }

    /// What the shots that were held out say, if there are any.
    pub fn on_held_out(&self) -> Option<String> {
        let [start, result] = &self.held_out;
        let better =
            self.shots.iter().filter(|(_, [start, result])| result.residual < start.residual);
        (result.traces > 0).then(|| {
            format!(
                "Of the shots held out, {} of {} are predicted better than by the start: {} of their energy is \
                 unexplained, against {}.",
                better.count(),
                self.shots.len(),
                Unit::PERCENT.show(result.residual),
                Unit::PERCENT.show(start.residual)
            )
        })
    }

    pub fn tabulate(&self, page: &mut Page) {
        let line = |name: String, [start, result]: &[Fit; 2]| {
            let percent =
                |of: fn(&Fit) -> f64| [start, result].map(|fit| Unit::PERCENT.show(of(fit)));
            let correlations = [start, result].map(|fit| significant(fit.correlation));
            let pairs = [percent(|fit| fit.residual), correlations, percent(|fit| fit.skipped)];
            [name, result.traces.to_string()]
                .into_iter()
                .chain(pairs.map(|pair| pair.join(" → ")))
                .collect()
        };
        let mut lines = vec![line("Fitted".into(), &self.fitted)];
        lines.extend((self.shots.len() > 1).then(|| line("All held out".into(), &self.held_out)));
        lines.extend(
            self.shots.iter().map(|(shot, fits)| line(format!("Shot {shot}, held out"), fits)),
        );
        let headings =
            ["Start → result", "Traces", "Unexplained", "Correlation", "Half a period off"];
        page.table(&headings.map(String::from), &lines);
    }

    pub fn doubts(&self) -> Vec<String> {
        let ([_, fit], mut doubts) = (&self.fitted, Vec::new());
        if fit.skipped > MOST_SKIPPED {
            doubts.push(format!(
                "doubtful model: {} of the traces are more than half a period off, which is a sign of cycle skipping. \
                 Start nearer the truth, begin `bands` lower, or try `misfit=envelope`",
                Unit::PERCENT.show(fit.skipped)
            ));
        }
        if fit.residual > MOST_RESIDUAL {
            doubts.push(format!(
                "doubtful fit: {} of the traces' energy is unexplained. The records are noisy or not acoustic, \
                 cycles were skipped, or `surface`, `sources` or `sensors` is wrong",
                Unit::PERCENT.show(fit.residual)
            ));
        }
        if self.held_out[1].residual >= self.held_out[0].residual {
            doubts.push("doubtful model: it predicts the shots that were held out no better than the start does".into());
        }
        if !self.reversed.is_empty() {
            doubts.push(format!(
                "the polarity of {} looks reversed, so those traces were left out; check the wiring and the positions",
                self.reversed.join(", ")
            ));
        }
        doubts
    }
}

/// A doubt of estimated wavelets that are still strong near their end.
pub fn doubt_of_wavelet(wavelets: &Table) -> Result<Option<String>> {
    let samples = rows(wavelets, ["t", "amplitude"])?;
    let end = stats::range(samples.iter().map(|row| row[0])).1;
    let after = |time: f64| {
        samples.iter().filter(|row| row[0] >= time).map(|row| row[1] * row[1]).sum::<f64>()
    };
    let doubt = "the wavelet has not died away by its end; raise `wavelet_length`, or check the records' delay";
    Ok((after(MOST_TAIL.1 * end) > MOST_TAIL.0 * after(f64::NEG_INFINITY)).then(|| doubt.into()))
}
