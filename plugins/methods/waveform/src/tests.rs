use crate::filter::Filter;
use crate::grids;
use crate::spectrum::Spectrum;
use tomoflow_geo::{Gather, Grid, Surface, even_steps};
use tomoflow_numerics::wavelet::ricker;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::noise;
use tomoflow_sdk::vector::{difference, norm};

const FILTER: Filter = Filter { low: 8.0, high: 30.0 };

fn trace(first: f64) -> Vec<f64> {
    (0..600).map(|at| ricker(25.0, first + 0.001 * f64::from(at) - 0.2)).collect()
}

#[test]
fn the_filter_passes_half_the_power_at_its_corner_and_nothing_ahead_of_an_onset() -> Result<()> {
    assert!((FILTER.response(30.0).norm_sqr() - 0.5).abs() < 0.005);
    let filtered = FILTER.apply(&[trace(0.0)], 0.001, 0.0, 100).concat();
    assert!(norm(&filtered[..30]) < 1e-4 * norm(&filtered));
    Ok(())
}

#[test]
fn a_trace_with_a_delay_and_a_wavelet_are_filtered_alike() -> Result<()> {
    let times = Vec::from_iter((0..600).map(|at| 0.001 * f64::from(at)));
    let wavelet = Table::new().with("t", times)?.with("amplitude", trace(0.0))?;
    let pulse = FILTER.pulse(Some(&wavelet), 0.001 * FILTER.stride(0.001) as f64)?;
    let expected = &pulse.numbers("amplitude")?[..100];
    for delay in [-0.0504, 0.0, 0.0123] {
        let filtered = FILTER.apply(&[trace(delay)], 0.001, delay, 100).concat();
        assert!(norm(&difference(&filtered, expected)) < 1e-4 * norm(expected), "{delay}");
    }
    Ok(())
}

#[test]
fn the_band_of_a_ricker_wavelet_is_found_under_noise_and_an_offset() -> Result<()> {
    let samples = trace(0.0).repeat(40).into_iter().zip(noise(24_000, 1));
    let samples = samples.map(|(signal, noise)| (signal + 0.2 * noise + 3.0) as f32).collect();
    let gather = Gather::new(Table::new().with("delay", vec![0.0; 40])?, samples, 0.001)?;
    let spectrum = Spectrum::of(&[(gather, vec![f64::INFINITY; 40])], 1.0)?;
    // f² exp(−f²) has a quarter of its peak at 0.32 and at 1.92.
    let (low, high) = spectrum.range(0.25);
    assert!(
        (spectrum.peak() - 25.0).abs() < 2.0
            && (low - 8.0).abs() < 2.0
            && (high - 48.0).abs() < 4.0,
        "{low} {high}"
    );
    Ok(())
}

#[test]
fn a_plane_passes_from_a_coarse_grid_to_a_fine_one_under_any_ground() -> Result<()> {
    let (x, depth) = (even_steps(5.0, 1.0, 30).into(), even_steps(0.0, 0.5, 41).into());
    let fine = Grid {
        x,
        y: vec![0.0].into(),
        depth,
        top: noise(30, 1).into(),
        ground: Surface::flat(1.0),
    };
    let coarse = grids::coarsened(&fine, 4.0, 0.0)?;
    let plane = |grid: &Grid| {
        Vec::from_iter(
            grid.x.iter().flat_map(|x| grid.depth.iter().map(move |depth| x + 3.0 * depth)),
        )
    };
    let spread = Operator::from(grids::interpolation(&coarse, &fine, &|_, _| 1.0));
    assert_eq!(coarse.shape(), [1, 9, 6]);
    assert!(norm(&difference(&spread.forward(&plane(&coarse))?, &plane(&fine))) < 1e-9);
    Ok(())
}
