//! Gradients against finite differences, and against Born modelling.

use super::*;
use tomoflow_sdk::testing::noise;
use tomoflow_sdk::vector::dot;

struct Case {
    grid: Grid,
    settings: Settings,
    shot: Shot,
    /// Slowness, damping and density.
    fields: [Vec<f64>; 3],
}

fn medium([slowness, damping, density]: &[Vec<f64>; 3]) -> Medium<'_> {
    let given = |field: &Vec<f64>| !field.is_empty();
    Medium {
        slowness,
        damping: given(damping).then_some(damping),
        density: given(density).then_some(density),
    }
}

fn product(one: &Array2<f32>, other: &Array2<f32>) -> f64 {
    one.iter().zip(other).map(|(&one, &other)| f64::from(one) * f64::from(other)).sum()
}

impl Case {
    fn new(breadth: f64, free_surface: bool) -> Self {
        let mut grid = grid([400.0, breadth, 200.0], 20.0);
        grid.ground = Surface::profile(&[(0.0, -30.0), (180.0, 0.0), (400.0, -22.0)]);
        let receivers =
            [[390.0, breadth, -35.0], [250.0, 0.0, -20.0], [333.0, 0.5 * breadth, -190.0]];
        let fields = [
            field(&grid, |[x, y, z]| (2000.0 + 0.5 * (x + y) - 2.0 * z).recip()),
            field(&grid, |[x, _, _]| 0.001 + 2e-6 * x),
            field(&grid, |[x, _, z]| 1800.0 + 300.0 * (0.02 * x + 0.03 * z).sin()),
        ];
        let shot = shot([47.0, 0.2 * breadth, -41.0], &receivers, 0.35);
        Self { grid, settings: Settings { free_surface, ..Settings::default() }, shot, fields }
    }

    fn waves(&self) -> Result<Waves> {
        let demand = demand(&self.shot, &Wavelet::ricker(PEAK), medium(&self.fields));
        Waves::new(&self.grid, &self.settings, &Demand { fastest: 1.1 * demand.fastest, ..demand })
    }

    /// The gradient of the traces' product with fixed ones, by differences, by Born and as given.
    /// In time, density's is the least exact: it takes derivatives of the rounded snapshots.
    fn check(&self) -> Result<()> {
        let (waves, wavelet) = (self.waves()?, Wavelet::ricker(PEAK));
        let propagator = waves.through(medium(&self.fields))?;
        let weights = propagator.model(&self.shot, &Wavelet { start: 0.006, ..wavelet.clone() })?;
        let gradient = propagator.gradient(&self.shot, &wavelet, &mut |_| Ok(weights.clone()))?;
        let gradients = [Some(gradient.slowness), gradient.damping, gradient.density];
        for (index, gradient) in
            gradients.iter().enumerate().filter_map(|(index, one)| Some((index, one.as_ref()?)))
        {
            let mut change = self.fields.clone().map(|field| vec![0.0; field.len()]);
            for (node, random) in noise(self.grid.nodes(), 5).into_iter().enumerate() {
                let [x, y, z] = self.grid.position(node);
                // Density's gradient is not exact for the nodes that the absorbing layers copy.
                let inside = (1.0..399.0).contains(&x)
                    && (-199.0..-1.0).contains(&z)
                    && (self.grid.y.len() == 1 || (1.0..99.0).contains(&y));
                let size = [0.001, 0.05, if inside { 0.02 } else { 0.0 }][index];
                change[index][node] = size * (0.5 + random) * self.fields[index][node];
            }
            let value = |sign: f64| -> Result<f64> {
                let mut fields = self.fields.clone();
                tomoflow_sdk::vector::add_scaled(&mut fields[index], sign, &change[index]);
                Ok(product(&waves.through(medium(&fields))?.model(&self.shot, &wavelet)?, &weights))
            };
            let (given, difference) =
                (dot(gradient, &change[index]), 0.5 * (value(1.0)? - value(-1.0)?));
            let born =
                product(&propagator.scatter(&self.shot, &wavelet, medium(&change))?, &weights);
            assert!(
                (given / difference - 1.0).abs() < [3e-4, 5e-4, 1e-2][index],
                "field {index}: {given} for {difference}"
            );
            assert!(
                (given / born - 1.0).abs() < [2e-6, 1e-4, 1e-2][index],
                "field {index}: {given} for Born's {born}"
            );
        }
        Ok(())
    }
}

#[test]
fn gradients_match_differences_and_born_modelling() -> Result<()> {
    let mut plain = Case::new(0.0, false);
    plain.check()?;
    plain.fields[1..].fill(Vec::new());
    plain.check()?;
    let mut land = Case::new(0.0, true);
    land.check()?;
    (land.shot.sensor, land.shot.force) = (Sensor::Geophone, true);
    land.check()
}

#[test]
fn a_shot_leaves_nothing_in_the_next_where_that_has_no_waves() -> Result<()> {
    let mut case = Case::new(0.0, false);
    case.settings.cell = Some(4.0);
    let other = Shot { source: case.shot.receivers[0], ..case.shot.clone() };
    let (propagator, wavelet) =
        (case.waves()?.through(medium(&case.fields))?, Wavelet::ricker(PEAK));
    let gradient = |shot: &Shot| propagator.gradient(shot, &wavelet, &mut Ok);
    let (first, _, again) = (gradient(&case.shot)?, gradient(&other)?, gradient(&case.shot)?);
    assert!(first.slowness == again.slowness && first.density == again.density);
    Ok(())
}

#[test]
fn gradients_match_by_frequency() -> Result<()> {
    let mut land = Case::new(0.0, true);
    (land.settings.domain, land.settings.cell, land.shot.sensor) =
        (Domain::Lu, Some(12.0), Sensor::Geophone);
    land.shot.sampling.count /= 2;
    land.shot.receivers[2] = [150.0, 0.0, -90.0];
    land.check()
}

#[test]
fn gradients_match_in_three_dimensions() -> Result<()> {
    Case::new(100.0, false).check()
}

#[test]
fn checkpoints_change_no_digit_of_a_gradient() -> Result<()> {
    let mut case = Case::new(0.0, true);
    let mut gradient = |gigabytes: f64| {
        case.settings.wavefield_memory = gigabytes;
        let propagator = case.waves()?.through(medium(&case.fields))?;
        propagator.gradient(&case.shot, &Wavelet::ricker(PEAK), &mut Ok)
    };
    let (whole, in_parts) = (gradient(1.0)?, gradient(1e-9)?);
    assert!(whole.slowness == in_parts.slowness && whole.slowness.iter().any(|&one| one != 0.0));
    Ok(())
}

#[test]
fn continuation_passes_the_dot_test() -> Result<()> {
    let mut case = Case::new(0.0, false);
    (case.settings.domain, case.fields[2]) = (Domain::OneWay, Vec::new());
    let (propagator, wavelet) =
        (case.waves()?.through(medium(&case.fields))?, Wavelet::ricker(PEAK));
    let change = noise(case.grid.nodes(), 2);
    let scattered = propagator.scatter(&case.shot, &wavelet, only(&change))?;
    let image = propagator.gradient(&case.shot, &wavelet, &mut |_| Ok(scattered.clone()))?.slowness;
    assert!((dot(&image, &change) / product(&scattered, &scattered) - 1.0).abs() < 1e-6);
    Ok(())
}
