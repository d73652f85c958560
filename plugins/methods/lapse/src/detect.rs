//! Tests whether a repeat differs from the base by more than noise and delays can.
//!
//! The differences, less the delays that best explain them, are spread back along their rays and
//! smoothed over several lengths. That matches them with a change of each size at each place. The
//! same is done to many sets of noise, which gives the standard deviation of each match. The test
//! needs no regulariser, and no survey has a say in another's.

use crate::delays::Delays;
use crate::focus::filter;
use crate::monitoring::Repeat;
use tomoflow_geo::stats;
use tomoflow_numerics::vector::{add_scaled, difference, product, signs};
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::{host, prelude::*};

/// The smoothing lengths, as shares of the model's side.
const LENGTHS: [f64; 4] = [0.04, 0.1, 0.25, 2.0];
/// The sets of noise come in batches, which bounds the memory.
const BATCHES: usize = 20;
const BATCH: usize = 8;

/// The strongest match, in standard deviations. `left` is what the inversion has not explained of
/// each shared pick; with random signs it stands for the noise, whatever that depends on.
pub fn score(base: &Parameterisation, repeat: &Repeat, left: &[f64]) -> Result<f64> {
    let (matches, rows) = (&repeat.matches, repeat.matches.shared());
    let delays = Delays::new(&repeat.vintage.survey, &rows);
    let values: Vec<f64> = rows.iter().map(|&row| matches.difference(row)).collect();
    let errors: Vec<f64> = rows.iter().map(|&row| matches.relative_error(row)).collect();
    // The delays' variances are themselves uncertain, by about what noise gives to a station.
    let mut variances = repeat.delay_variances.to_vec();
    for (variance, &count) in
        variances.iter_mut().zip(&delays.counts).skip(1).filter(|one| *one.0 > 0.0)
    {
        *variance = 2.0 * *variance + 0.5 * repeat.noise.powi(2) / count.max(1) as f64;
    }
    let weights = delays.fit(&values, &errors, &variances, repeat.noise)?.weights;
    let (_, jacobian) = repeat.vintage.forward.after(&base.map)?.linearise(&base.start)?;
    let matched = |values: &[f64]| -> Result<Vec<f64>> {
        let rest = difference(values, &delays.times(&delays.solve(values, &weights, &variances)?));
        let mut source = vec![0.0; jacobian.rows()];
        rows.iter().zip(product(&rest, &weights)).for_each(|(&row, value)| source[row] = value);
        let image = jacobian.adjoint(&source)?;
        let smoothed = |length: f64| {
            let mut image = image.clone();
            base.blocks.iter().for_each(|block| filter(block, &mut image[block.range()], length));
            image
        };
        Ok(LENGTHS.into_iter().flat_map(smoothed).collect())
    };
    let found = matched(&values)?;
    // Exact times leave nothing, and their rounding is no change.
    let floor = 0.1 * repeat.noise;
    let sizes: Vec<f64> = left.iter().map(|left| left.hypot(floor)).collect();
    let deviations: Vec<f64> = variances.iter().map(|variance| variance.sqrt()).collect();
    let mut squares = vec![0.0; found.len()];
    for batch in 0..BATCHES {
        host::check_cancelled()?;
        let images = host::parallel_map(BATCH, |probe| {
            let signs = signs(rows.len() + deviations.len(), (batch * BATCH + probe) as u64);
            let mut noise = delays.times(&product(&signs[rows.len()..], &deviations));
            add_scaled(&mut noise, 1.0, &product(&signs[..rows.len()], &sizes));
            matched(&noise)
        });
        for image in images {
            let image = image?;
            add_scaled(&mut squares, ((BATCHES * BATCH) as f64).recip(), &product(&image, &image));
        }
    }
    let scores = found.iter().zip(squares).map(|(found, square)| found.abs() / square.sqrt());
    Ok(stats::range(scores).1.max(0.0))
}
