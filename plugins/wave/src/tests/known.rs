//! Traces against Green's functions and image sources.

use super::*;
use std::f64::consts::{PI, TAU};
use tomoflow_numerics::fourier::{Complex64, Fourier};
use tomoflow_numerics::lanes::Instructions;

const VELOCITY: f64 = 2000.0;

/// The trace in a uniform medium from sources with these strengths. `peak` is the wavelet's.
pub struct Exact {
    pub solid: bool,
    pub velocity: f64,
    pub damping: f64,
    pub peak: f64,
    pub sources: Vec<(Point, f64)>,
}

impl Exact {
    pub fn new(solid: bool, sources: &[(Point, f64)]) -> Self {
        Self { solid, velocity: VELOCITY, damping: 0.0, peak: PEAK, sources: sources.to_vec() }
    }

    /// exp(−ikr) / 4πr, or in 2-D ∫ exp(−ikr cosh θ) dθ / 2π along its path of steepest descent.
    fn green(&self, omega: Complex64, distance: f64) -> Complex64 {
        let wavenumber = omega / self.velocity;
        let square = -wavenumber * wavenumber + 2.0 * Complex64::I * wavenumber * self.damping;
        let ikr = square.sqrt() * distance;
        if self.solid {
            return (-ikr).exp() / (4.0 * PI * distance);
        }
        let term = |s: f64| 0.05 * (-s * s).exp() / (2.0 * ikr + s * s).sqrt();
        (-ikr).exp() / PI * (0..100).map(|at| term(0.05 * (f64::from(at) + 0.5))).sum::<Complex64>()
    }

    fn trace(&self, shot: &Shot, receiver: Point) -> Vec<f64> {
        let (wavelet, Sampling { interval, count, .. }) =
            (Wavelet::ricker(self.peak), shot.sampling);
        let (length, decay) = (512, 6.0 / (512.0 * interval));
        let mut spectrum = vec![Complex64::ZERO; length];
        for (bin, value) in spectrum.iter_mut().enumerate().take(length / 2) {
            let omega = Complex64::new(TAU * bin as f64 / (length as f64 * interval), -decay);
            let pressure = |rise: f64| {
                let at = [receiver[0], receiver[1], receiver[2] + rise];
                let waves = self.sources.iter().map(|&(source, strength)| {
                    strength * self.green(omega, tomoflow_geo::distance(source, at))
                });
                waves.sum::<Complex64>()
            };
            let response = match shot.sensor {
                Sensor::Pressure => pressure(0.0),
                Sensor::Geophone => {
                    -(pressure(0.005) - pressure(-0.005)) / (0.01 * Complex64::I * omega)
                }
            };
            *value = response * wavelet.spectrum(omega, 1.0) * if bin > 0 { 2.0 } else { 1.0 }
                / interval;
        }
        let signal = Fourier::new(length).signal(spectrum);
        (0..count).map(|at| signal[at] * (decay * interval * at as f64).exp()).collect()
    }

    /// Each trace must be within `tolerance` of the exact one.
    #[track_caller]
    pub fn assert_matches(&self, shot: &Shot, traces: &Array2<f32>, tolerance: f64) {
        let error = |(&receiver, found): (&Point, ndarray::ArrayView1<f32>)| {
            let exact = self.trace(shot, receiver);
            let squares =
                exact.iter().zip(found).map(|(exact, &found)| (exact - f64::from(found)).powi(2));
            (squares.sum::<f64>() / tomoflow_sdk::vector::dot(&exact, &exact)).sqrt()
        };
        let errors: Vec<f64> = shot.receivers.iter().zip(traces.rows()).map(error).collect();
        assert!(errors.iter().all(|&error| error < tolerance), "{errors:.4?}");
    }
}

pub fn uniform(grid: &Grid) -> Vec<f64> {
    vec![VELOCITY.recip(); grid.nodes()]
}

#[test]
fn a_line_source_gives_its_greens_function_even_along_an_absorbing_edge() -> Result<()> {
    let grid = grid([3000.0, 0.0, 800.0], 100.0);
    let receivers =
        [[260.0, 0.0, -31.0], [1403.0, 0.0, -777.0], [1500.0, 0.0, 0.0], [2990.0, 0.0, -4.0]];
    let (shot, slowness) = (shot([103.0, 0.0, -7.0], &receivers, 1.6), uniform(&grid));
    for damping in [0.0, 0.001] {
        let field = vec![damping; grid.nodes()];
        let medium = Medium { damping: (damping > 0.0).then_some(&field), ..only(&slowness) };
        let shot =
            Shot { sampling: Sampling { interval: 0.007, count: 240, start: 0.0 }, ..shot.clone() };
        let traces = model(&grid, &Settings::default(), medium, &shot, &Wavelet::ricker(PEAK))?;
        Exact { damping, ..Exact::new(false, &[(shot.source, 1.0)]) }
            .assert_matches(&shot, &traces, 0.01);
    }
    Ok(())
}

#[test]
fn a_point_source_gives_its_greens_function() -> Result<()> {
    let grid = grid([900.0, 900.0, 200.0], 100.0);
    let receivers = [[160.0, 95.0, -31.0], [888.0, 870.0, -190.0], [50.0, 900.0, 0.0]];
    let shot = shot([53.0, 21.0, -7.0], &receivers, 0.8);
    let (slowness, damping) = (uniform(&grid), vec![0.001; grid.nodes()]);
    let medium = Medium { damping: Some(&damping), ..only(&slowness) };
    let traces = model(&grid, &Settings::default(), medium, &shot, &Wavelet::ricker(PEAK))?;
    Exact { damping: 0.001, ..Exact::new(true, &[(shot.source, 1.0)]) }
        .assert_matches(&shot, &traces, 0.01);
    Ok(())
}

#[test]
fn radar_waves_obey_the_same_equation() -> Result<()> {
    let (grid, velocity, peak) = (grid([10.0, 0.0, 10.0], 1.0), 1e8, 1e8);
    let shot = shot([1.0, 0.0, -2.0], &[[9.0, 0.0, -7.3]], 1.5e-7);
    let (slowness, damping) = (vec![1.0 / velocity; grid.nodes()], vec![0.2; grid.nodes()]);
    let medium = Medium { damping: Some(&damping), ..only(&slowness) };
    let traces = model(&grid, &Settings::default(), medium, &shot, &Wavelet::ricker(peak))?;
    Exact { velocity, peak, damping: 0.2, ..Exact::new(false, &[(shot.source, 1.0)]) }
        .assert_matches(&shot, &traces, 0.01);
    Ok(())
}

/// A plane z = −slope · x, with a point at a depth under it and that point's image.
pub fn under_plane(slope: f64, [x, y]: [f64; 2], depth: f64) -> [Point; 2] {
    let (z, shift) = (-slope * x - depth, 2.0 * depth / (1.0 + slope * slope));
    [[x, y, z], [x + slope * shift, y, z + shift]]
}

#[test]
fn a_free_surface_of_any_slope_acts_as_a_mirror() -> Result<()> {
    let settings = Settings { free_surface: true, ..Settings::default() };
    for (slope, breadth, tolerance) in
        [(0.0, 0.0, 0.01), (0.13, 0.0, 0.02), (0.6, 0.0, 0.02), (0.0, 100.0, 0.01)]
    {
        let mut grid = grid([1600.0, breadth, 1200.0 * slope + 400.0], 100.0);
        grid.ground = Surface::profile(&[(0.0, 0.0), (1600.0, -1600.0 * slope)]);
        let [source, image] = under_plane(slope, [603.0, 0.3 * breadth], 9.0);
        let receivers = [(500.0, 12.0), (777.0, 3.0), (1003.0, 8.0), (800.0, 150.0)];
        let receivers =
            receivers.map(|(x, depth)| under_plane(slope, [x, 0.5 * breadth], depth)[0]);
        let (shot, slowness) = (shot(source, &receivers, 0.4), uniform(&grid));
        let traces = model(&grid, &settings, only(&slowness), &shot, &Wavelet::ricker(PEAK))?;
        Exact::new(breadth > 0.0, &[(source, 1.0), (image, -1.0)])
            .assert_matches(&shot, &traces, tolerance);
    }
    Ok(())
}

#[test]
fn a_hammer_and_geophones_work_on_the_ground() -> Result<()> {
    let settings = Settings { free_surface: true, ..Settings::default() };
    for (slope, tolerance) in [(0.0, 0.01), (0.2, 0.02)] {
        let mut grid = grid([1600.0, 0.0, 600.0], 100.0);
        grid.ground = Surface::profile(&[(0.0, 0.0), (1600.0, -1600.0 * slope)]);
        let on_ground = |x: f64, depth| under_plane(slope, [x, 0.0], depth);
        let receivers =
            [on_ground(500.0, 0.0)[0], on_ground(777.0, 0.0)[0], on_ground(900.0, 120.0)[0]];
        let shot = Shot {
            sensor: Sensor::Geophone,
            force: true,
            ..shot(on_ground(603.0, 0.0)[0], &receivers, 0.4)
        };
        let traces = model(&grid, &settings, only(&uniform(&grid)), &shot, &Wavelet::ricker(PEAK))?;
        let [source, image] = on_ground(603.0, 0.01);
        Exact::new(false, &[(source, 100.0), (image, -100.0)])
            .assert_matches(&shot, &traces, tolerance);
    }
    Ok(())
}

#[test]
fn a_step_in_density_reflects_alike_at_all_angles() -> Result<()> {
    let grid = grid([800.0, 0.0, 400.0], 2.0);
    let density = field(&grid, |[_, _, z]| if z > -203.0 { 1000.0 } else { 2000.0 });
    let (slowness, source) = (uniform(&grid), [100.0, 0.0, -50.0]);
    let medium = Medium { density: Some(&density), ..only(&slowness) };
    let settings = Settings { cell: Some(5.0), ..Settings::default() };
    for (depth, sources) in [
        (120.0, vec![(source, 1.0), ([100.0, 0.0, -356.0], 1.0 / 3.0)]),
        (300.0, vec![(source, 4.0 / 3.0)]),
    ] {
        let shot = shot(source, &[[150.0, 0.0, -depth], [700.0, 0.0, -depth]], 0.5);
        let traces = model(&grid, &settings, medium, &shot, &Wavelet::ricker(PEAK))?;
        Exact::new(false, &sources).assert_matches(&shot, &traces, 0.01);
    }
    Ok(())
}

#[test]
fn every_set_of_instructions_gives_the_same_traces() -> Result<()> {
    let grid = grid([600.0, 0.0, 300.0], 100.0);
    let (shot, slowness) = (shot([53.0, 0.0, -7.0], &[[555.0, 0.0, -200.0]], 0.5), uniform(&grid));
    for instructions in
        Instructions::NAMES.into_iter().filter_map(|name| Instructions::named(name).ok())
    {
        let settings = Settings { instructions, ..Settings::default() };
        let traces = model(&grid, &settings, only(&slowness), &shot, &Wavelet::ricker(PEAK))?;
        Exact::new(false, &[(shot.source, 1.0)]).assert_matches(&shot, &traces, 0.01);
    }
    Ok(())
}

#[test]
fn waves_die_away_under_rough_ground() -> Result<()> {
    let mut grid = grid([400.0, 0.0, 300.0], 10.0);
    let heights = tomoflow_sdk::testing::noise(41, 3);
    grid.ground = Surface::profile(
        &grid.x.iter().zip(heights).map(|(&x, z)| (x, 25.0 * z - 50.0)).collect::<Vec<_>>(),
    );
    let slowness =
        field(&grid, |[x, _, z]| if z + 0.2 * x > -120.0 { 1.0 / 1500.0 } else { 1.0 / 3000.0 });
    let sampling = Sampling { start: 0.0, interval: 0.008, count: 2000 };
    let shot = Shot { sampling, ..shot([100.0, 0.0, -110.0], &[[390.0, 0.0, -100.0]], 1.0) };
    for free_surface in [true, false] {
        let settings = Settings { free_surface, accuracy: 0.2, ..Settings::default() };
        let traces = model(&grid, &settings, only(&slowness), &shot, &Wavelet::ricker(PEAK))?;
        let largest =
            |from: usize| traces.iter().skip(from).fold(0.0, |most, one| one.abs().max(most));
        assert!(largest(1750) < 1e-3 * largest(0));
    }
    Ok(())
}
