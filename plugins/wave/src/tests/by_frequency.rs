//! The frequency domain and downward continuation, against exact traces and the time domain.

use super::known::{Exact, under_plane, uniform};
use super::*;
use std::sync::Mutex;

fn within(domain: Domain) -> Settings {
    Settings { domain, ..Settings::default() }
}

fn difference(found: &Array2<f32>, expected: &Array2<f32>) -> f32 {
    ((found - expected).pow2().sum() / expected.pow2().sum()).sqrt()
}

#[test]
fn factors_give_the_damped_greens_function() -> Result<()> {
    let grid = grid([500.0, 0.0, 100.0], 100.0);
    let receivers = [[160.0, 0.0, -31.0], [403.0, 0.0, -97.0], [490.0, 0.0, -4.0]];
    let shot = shot([53.0, 0.0, -7.0], &receivers, 0.35);
    let (slowness, damping) = (uniform(&grid), vec![0.002; grid.nodes()]);
    let medium = Medium { damping: Some(&damping), ..only(&slowness) };
    let traces = model(&grid, &within(Domain::Lu), medium, &shot, &Wavelet::ricker(PEAK))?;
    Exact { damping: 0.002, ..Exact::new(false, &[(shot.source, 1.0)]) }
        .assert_matches(&shot, &traces, 0.01);
    Ok(())
}

#[test]
fn a_sloping_free_surface_acts_as_a_mirror() -> Result<()> {
    let mut grid = grid([500.0, 0.0, 200.0], 100.0);
    grid.ground = Surface::profile(&[(0.0, 0.0), (500.0, -150.0)]);
    let [source, image] = under_plane(0.3, [203.0, 0.0], 9.0);
    let receivers = [(140.0, 12.0), (317.0, 3.0), (260.0, 90.0)]
        .map(|(x, depth)| under_plane(0.3, [x, 0.0], depth)[0]);
    let (shot, settings) =
        (shot(source, &receivers, 0.17), Settings { free_surface: true, ..within(Domain::Lu) });
    let traces = model(&grid, &settings, only(&uniform(&grid)), &shot, &Wavelet::ricker(PEAK))?;
    Exact::new(false, &[(source, 1.0), (image, -1.0)]).assert_matches(&shot, &traces, 0.02);
    Ok(())
}

#[test]
fn both_solvers_and_the_time_domain_agree_in_a_varied_medium() -> Result<()> {
    let grid = grid([300.0, 0.0, 200.0], 10.0);
    let slowness =
        field(&grid, |[x, _, z]| (2400.0 - 400.0 * (0.04 * (z + 0.1 * x + 100.0)).tanh()).recip());
    let density = field(&grid, |[_, _, z]| 2000.0 - 500.0 * (0.04 * (z + 120.0)).tanh());
    let (medium, wavelet) =
        (Medium { density: Some(&density), ..only(&slowness) }, Wavelet::ricker(PEAK));
    let shot = shot([40.0, 0.0, -20.0], &[[280.0, 0.0, -30.0], [200.0, 0.0, -180.0]], 0.3);
    let in_time =
        model(&grid, &Settings { accuracy: 1e-4, ..Settings::default() }, medium, &shot, &wavelet)?;
    let together = |domain: Domain| -> Result<Array2<f32>> {
        let demand = Demand { gradients: false, ..demand(&shot, &wavelet, medium) };
        let (waves, found) = (Waves::new(&grid, &within(domain), &demand)?, Mutex::new(Vec::new()));
        let shots = [
            Shot { source: shot.receivers[0], receivers: vec![shot.source], ..shot.clone() },
            shot.clone(),
        ];
        waves.through(medium)?.model_all(&shots, &wavelet, &|_, traces| {
            found.lock().unwrap().push(traces);
            Ok(())
        })?;
        Ok(found.into_inner().unwrap().remove(1))
    };
    let (direct, iterated) = (together(Domain::Lu)?, together(Domain::Biconjugate)?);
    assert!(difference(&direct, &in_time) < 0.01 && difference(&iterated, &direct) < 1e-3);
    Ok(())
}

#[test]
fn continuation_scatters_steep_waves_as_the_whole_equation_does() -> Result<()> {
    let grid = grid([1000.0, 0.0, 600.0], 10.0);
    let slowness = field(&grid, |[x, _, z]| (1900.0 + 0.2 * x - 0.5 * z).recip());
    let change = field(&grid, |[x, _, z]| 1e-5 * (-((z + 450.0 + 0.05 * x) / 15.0).powi(2)).exp());
    let (shot, wavelet) = (
        shot([503.0, 0.0, -5.0], &[[400.0, 0.0, 0.0], [617.0, 0.0, -12.0]], 0.7),
        Wavelet::ricker(PEAK),
    );
    let scattered = |domain: Domain| {
        let waves = Waves::new(&grid, &within(domain), &demand(&shot, &wavelet, only(&slowness)))?;
        waves.through(only(&slowness))?.scatter(&shot, &wavelet, only(&change))
    };
    let error = difference(&scattered(Domain::OneWay)?, &scattered(Domain::Time)?);
    assert!(error < 0.1, "{error}");
    Ok(())
}
