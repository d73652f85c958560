use crate::plugin;
use tomoflow_sdk::inverse::{Observations, Parameterisation};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&plugin(), node, arguments)
}

fn example(noise: f64) -> Result<Sampled> {
    run("reflectivity.synthetic", outputs! { "noise" => noise })?.get("section")
}

fn estimated(phase: &str) -> Result<Sampled> {
    run("wavelet.spectrum", outputs! { "section" => example(0.1)?, "phase" => phase })?
        .get("wavelet")
}

fn convolution(wavelet: Sampled) -> Result<MapHandle> {
    run("forward.convolution", outputs! { "section" => example(0.1)?, "wavelet" => wavelet })?
        .get("convolution")
}

/// The largest difference from the example's wavelet.
fn departure(wavelet: &Sampled) -> f64 {
    let difference = |at: usize| {
        let square = (std::f64::consts::PI * 30.0 * wavelet.axes[0].at(at)).powi(2);
        (wavelet.values[at] - (1.0 - 2.0 * square) * (-square).exp()).abs()
    };
    (0..wavelet.values.len()).map(difference).fold(0.0, f64::max)
}

#[test]
fn the_operators_pass_the_dot_and_derivative_tests() -> Result<()> {
    for lead in [-3.0, 0.0, 7.0, 200.0] {
        let wavelet = crate::wavelet::array(noise(300, 1), lead, 0.004);
        let arguments = outputs! { "section" => example(0.1)?, "wavelet" => wavelet.clone() };
        let samples: Parameterisation = run("model.reflectivity", arguments)?.get("samples")?;
        let map = convolution(wavelet)?.after(&samples.map)?;
        let point = noise(map.inputs(), 2);
        dot_test(&map.linearise(&point)?.1, 1e-10)?;
        assert!(derivative_error(&map, &point, &noise(map.inputs(), 3))? < 1e-8);
    }
    Ok(())
}

#[test]
fn a_spike_becomes_the_wavelet_and_stays_in_its_trace() -> Result<()> {
    let map = convolution(crate::wavelet::array(vec![1.0, 2.0, 3.0, 4.0], 1.0, 0.004))?;
    let mut spikes = vec![0.0; map.inputs()];
    (spikes[10], spikes[249]) = (1.0, -1.0);
    let section = map.evaluate(&spikes)?;
    assert_eq!(section[8..14], [0.0, 1.0, 2.0, 3.0, 4.0, 0.0]);
    assert_eq!(section[248..252], [-1.0, -2.0, 0.0, 0.0]);
    Ok(())
}

#[test]
fn the_spectrum_gives_the_wavelet() -> Result<()> {
    let (zero, minimum) = (estimated("zero")?, estimated("minimum")?);
    assert!(departure(&zero) < 0.12, "{}", departure(&zero));
    let energy = |samples: &[f64]| samples.iter().map(|sample| sample * sample).sum::<f64>();
    assert_eq!(minimum.axes[0].origin, 0.0);
    assert!(energy(&minimum.values[..minimum.values.len() / 3]) > 0.9 * energy(&minimum.values));
    Ok(())
}

#[test]
fn a_supplied_wavelet_is_resampled_or_refused() -> Result<()> {
    let fine = crate::wavelet::ricker(30.0, 0.001)?;
    let supplied = |per_second: f64| {
        let times: Array =
            (0..fine.values.len()).map(|at| per_second * fine.axes[0].at(at)).collect();
        let pulse = Table::new().with("t", times)?.with("amplitude", fine.values.clone())?;
        run("wavelet.supplied", outputs! { "section" => example(0.1)?, "pulse" => pulse })?
            .get("wavelet")
    };
    assert!(departure(&supplied(1.0)?) < 1e-3);
    assert!(format!("{:#}", supplied(1e3).unwrap_err()).contains("t_ms"));
    Ok(())
}

#[test]
fn the_noise_is_measured_and_mutes_are_left_out() -> Result<()> {
    let mut section = example(0.2)?;
    let clean = example(0.0)?.values;
    let squares =
        section.values.iter().zip(clean.iter()).map(|(noisy, clean)| (noisy - clean).powi(2));
    let added = (squares.sum::<f64>() / clean.len() as f64).sqrt();
    let mut values = section.values.to_vec();
    values[..20].fill(0.0);
    values[100] = f64::NAN;
    section.values = Array::from(values).reshaped(clean.shape())?;
    let data: Observations =
        run("reflectivity.observations", outputs! { "section" => section })?.get("amplitudes")?;
    assert!((data.errors[0] / added - 1.0).abs() < 0.05, "{} for {added}", data.errors[0]);
    assert_eq!(data.used_rows().count(), clean.len() - 21);
    Ok(())
}

#[test]
fn the_moments_of_a_generalised_wavelet_give_its_order() {
    for (order, reference, mean, deviation) in [
        (1.0, 42.42641, 33.85138, 14.28581),
        (1.5, 34.64102, 32.56206, 11.82),
        (2.0, 30.0, 31.91538, 10.31544),
    ] {
        let found = crate::generalised::from_moments(mean, deviation);
        assert!((found.0 - order).abs() < 1e-5 && (found.1 - reference).abs() < 1e-4, "{found:?}");
    }
}

#[test]
fn kurtosis_finds_the_phase_of_spikes_and_doubts_that_of_gaussian_reflectivity() -> Result<()> {
    let estimate = |section: Sampled| -> Result<[f64; 2]> {
        let table: Table =
            run("wavelet.kurtosis", outputs! { "section" => section })?.get("estimate")?;
        Ok([table.numbers("phase")?[0], table.numbers("phase_settled")?[0]])
    };
    for phase in [-70.0, 0.0, 40.0] {
        let arguments = outputs! { "phase" => phase, "traces" => 8_usize, "samples" => 1500_usize };
        let [found, is_settled] =
            estimate(run("reflectivity.synthetic", arguments)?.get("section")?)?;
        assert!((found - phase).abs() < 4.0 && is_settled == 1.0, "{found} for {phase}");
    }
    let (section, map) = (example(0.0)?, convolution(crate::wavelet::ricker(30.0, 0.004)?)?);
    let mut gaussian = vec![0.0; map.inputs()];
    (0..12).for_each(|seed| {
        tomoflow_sdk::vector::add_scaled(&mut gaussian, 1.0, &noise(map.inputs(), seed))
    });
    let values = Array::from(map.evaluate(&gaussian)?).reshaped(section.values.shape())?;
    assert_eq!(estimate(Sampled { values, ..section })?[1], 0.0);
    Ok(())
}

#[test]
fn the_fourth_moments_take_their_known_values_and_have_a_derivative() -> Result<()> {
    for (lags, moment) in
        [([0, 0, 0], 29.1137), ([1, 0, 0], -9.6002), ([1, 1, 1], -12.6638), ([2, 1, 0], -1.38)]
    {
        assert!(
            (crate::cumulant::fourth_moment([&[1.0, -2.3, 0.6]; 4], lags) - moment).abs() < 1e-9
        );
    }
    let problem = run("wavelet.cumulants", outputs! { "section" => example(0.1)? })?;
    let start = problem.get::<Parameterisation>("terms")?.start;
    let change: Vec<f64> = start
        .iter()
        .zip(noise(5, 1))
        .map(|(term, change)| 1e-3 * (1.0 + term.abs()) * change)
        .collect();
    assert!(derivative_error(&problem.get("moments")?, &start, &change)? < 1e-4);
    Ok(())
}
