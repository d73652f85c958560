//! The data of the inversion. Whatever repeats for a pair of stations must cancel, and the base's
//! noise must not count anew in each repeat. So each pick's residual is compared with the weighted
//! mean of all earlier ones of its pair. These contrasts (Helmert's) have independent errors.

use crate::monitoring::Monitoring;
use std::collections::HashMap;
use tomoflow_geo::stats;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// The earlier picks of one pair.
#[derive(Default)]
struct Earlier {
    weight: f64,
    weighted_residuals: f64,
    /// The row and the weight of those that belong to a repeat.
    rows: Vec<(usize, f64)>,
}

/// The matrix from the times of all repeats to their contrasts, and the observed contrasts.
pub fn build(monitoring: &Monitoring) -> (SparseMatrix, Observations) {
    let Monitoring { repeats, estimate_error, .. } = monitoring;
    let times: Vec<f64> =
        repeats.iter().flat_map(|one| one.matches.times.iter().copied()).collect();
    // The quietest repeat is taken to be as noisy as the base.
    let base_variance = stats::range(repeats.iter().map(|one| one.noise)).0.powi(2) / 2.0;
    let (mut pairs, mut matrix) = (HashMap::<u32, Earlier>::new(), SparseRows::new(times.len()));
    let (mut values, mut errors) = (Vec::new(), Vec::new());
    for repeat in repeats {
        let (matches, own_variance) = (&repeat.matches, repeat.noise.powi(2) - base_variance);
        for (pick, &residual) in matches.residuals.iter().enumerate() {
            let earlier = pairs.entry(matches.pairs[pick]).or_insert_with(|| {
                let variance = match matches.reference_errors[pick] {
                    error if error.is_finite() => base_variance * error * error,
                    _ => (base_variance + estimate_error.powi(2)) * matches.errors[pick].powi(2),
                };
                match matches.references[pick] / variance {
                    weighted_residuals if weighted_residuals.is_finite() => {
                        Earlier { weight: variance.recip(), weighted_residuals, rows: Vec::new() }
                    }
                    _ => Earlier::default(),
                }
            });
            let (row, variance) = (values.len(), own_variance * matches.errors[pick].powi(2));
            let mut value = residual - earlier.weighted_residuals / earlier.weight;
            if value.is_finite() {
                let shares =
                    earlier.rows.iter().map(|&(row, weight)| (row, -weight / earlier.weight));
                for (row, share) in shares.chain([(row, 1.0)]) {
                    matrix.add(row, share);
                    value += share * times[row];
                }
            }
            matrix.end_row();
            values.push(value);
            errors.push((variance + earlier.weight.recip()).sqrt());
            if residual.is_finite() {
                earlier.weight += variance.recip();
                earlier.weighted_residuals += residual / variance;
                earlier.rows.push((row, variance.recip()));
            }
        }
    }
    let data = Observations {
        used: values.iter().map(|value| u8::from(value.is_finite())).collect(),
        values: values.into(),
        errors: errors.into(),
        unit: "s".into(),
        error_model: "measured from the differences".into(),
        errors_are_assumed: Some(false),
    };
    (matrix.finish(), data)
}
