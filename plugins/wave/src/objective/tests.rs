use super::taps::Taps;
use crate::Wavelet;
use tomoflow_geo::{Frame, Gather, Grid, Records, Surface, Velocity, even_steps};
use tomoflow_sdk::cluster::Share;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::misfit::{Comparison, Misfit};
use tomoflow_sdk::objective::{Evaluation, ObjectiveHandle};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, gradient_error, noise};
use tomoflow_sdk::vector::{difference, dot, norm};

const INTERVAL: f64 = 0.002;
const SAMPLES: usize = 90;
const SIDE: usize = 13;
const NODES: usize = SIDE * SIDE;

#[test]
fn the_taps_have_their_transposes() {
    let layout = Taps { count: 7, step: 3, lead: 6 };
    let (taps, response, trace) = (noise(7, 1), noise(16, 2), noise(10, 3));
    let product = dot(&layout.convolve(&taps, &response), &trace);
    assert!((dot(&layout.correlate(&taps, &trace), &response) - product).abs() < 1e-12);
    assert!((dot(&layout.project(&response, &trace), &taps) - product).abs() < 1e-12);
}

#[test]
fn a_wave_that_comes_at_the_very_end_of_its_record_does_not_spoil_the_wavelet() -> Result<()> {
    let (layout, truth) = (Taps { count: 9, step: 2, lead: 6 }, noise(9, 4));
    let pulse = |(trace, at): (usize, usize)| {
        tomoflow_numerics::wavelet::ricker(0.12, at as f64 - [20.0, 35.0, 50.0, 91.0][trace]) as f32
    };
    let response = ndarray::Array2::from_shape_fn((4, 86), pulse);
    let clean = |trace: usize| layout.convolve(&truth, &super::taps::widened(response.row(trace)));
    let mut samples = [0, 1, 2].map(clean).concat();
    samples.extend(noise(80, 5).iter().map(|sample| 0.02 * sample));
    let gather = |all: &[f64]| {
        Gather::new(
            Table::new().with("delay", vec![0.0; 4])?,
            all.iter().map(|&one| one as f32).collect(),
            1.0,
        )
    };
    let sampling = crate::Sampling { start: 0.0, interval: 1.0, count: 86 };
    let (source, receivers, sensor) = ([0.0; 3], Vec::new(), crate::Sensor::Pressure);
    let shot = crate::Shot { source, receivers, sampling, sensor, force: false };
    let traces =
        super::band::Traces { observed: gather(&samples)?, weights: gather(&[1.0; 320])?, shot };
    let taps = layout.estimate(&[(&traces, &response)], 1)?.taps;
    let found = layout.convolve(&taps, &super::taps::widened(response.row(0)));
    assert!(dot(&found, &clean(0)) > 0.99 * norm(&found) * norm(&clean(0)));
    Ok(())
}

/// Three shots of four traces, whose samples are a function of the trace's number and of time.
fn records(sample: fn(f64, f64) -> f64) -> Records {
    let gather = |shot: usize| {
        let row =
            |at: usize| [0.0, 15.0, -20.0 - 30.0 * shot as f64, 105.0, -12.0 - 27.0 * at as f64];
        let headers = Table::from_rows(["delay", "sx", "sz", "rx", "rz"], &[0, 1, 2, 3].map(row))?;
        let value = |at: usize| {
            sample((shot + at / SAMPLES) as f64, (at % SAMPLES) as f64 * INTERVAL) as f32
        };
        Gather::new(headers, (0..4 * SAMPLES).map(value).collect(), INTERVAL)
    };
    Records::new((0..3).map(gather).collect::<Result<Vec<_>>>().unwrap())
}

/// The objective of all three fields and the wavelet, and a point to test it at.
fn objective(per_shot: bool) -> Result<(ObjectiveHandle, Vec<f64>)> {
    let axis = Array::from(even_steps(0.0, 10.0, SIDE));
    let grid = Grid {
        x: axis.clone(),
        y: vec![0.0].into(),
        depth: axis,
        top: vec![0.0; SIDE].into(),
        ground: Surface::flat(0.0),
    };
    let fields = [("slowness", 5e-4), ("damping", 2e-3), ("impedance", 4e6)];
    let part = |(name, value)| {
        Parameterisation::unbounded(Field::new(name, "", NODES), vec![value; NODES])
    };
    let properties =
        Table::new().with("damping", vec![2e-3; NODES])?.with("impedance", vec![4e6; NODES])?;
    let ricker = Wavelet::ricker(25.0);
    let pulse = ricker.samples.iter().enumerate().map(|(at, size)| [at as f64 * INTERVAL, *size]);
    let shared = outputs! {
        "velocity" => Velocity::new(grid, Frame::default(), vec![2000.0; NODES]),
        "properties" => properties,
        "observed" => records(|trace, time| tomoflow_numerics::wavelet::ricker(22.0, time - 0.1 - 0.003 * trace)),
        "sample_weights" => records(|trace, time| (1.0 + trace) * tomoflow_numerics::taper::hann(time / 0.09 - 1.0)),
        "band_pulse" => Table::from_rows(["t", "amplitude"], &Vec::from_iter(pulse))?,
        "band" => Table::from_rows(["highest", "period", "duration", "wavelet_length", "aperture", "on_land"], &[[62.5, 0.04, 0.18, 0.03, 1e3, 0.0]])?,
    };
    let run = |node, arguments| TestHost::new().run(&crate::plugin(), node, arguments);
    let compared = run("wave.compare", shared.clone().with("wavelet_per_shot", per_shot))?;
    let squares = Misfit::new(|gather| {
        let residuals = gather.weighted(&difference(&gather.predicted, &gather.observed));
        let adjoint_source = gather.weighted(&residuals).iter().map(|half| 2.0 * half).collect();
        Ok(Comparison { value: dot(&residuals, &residuals), adjoint_source })
    });
    let model = Parameterisation::join(&fields.map(part).into_iter().collect::<Result<Vec<_>>>()?)?;
    let arguments = shared.with("calibration", compared.field("calibration").clone());
    let made = run(
        "wave.objective",
        arguments.with("medium_model", model).with("gather_misfit", squares),
    )?;
    let mut point = made.get::<Parameterisation>("model")?.start.to_vec();
    point[3 * NODES..].fill(0.3);
    Ok((made.get("objective")?, point))
}

#[test]
fn the_gradient_by_each_field_matches_differences() -> Result<()> {
    let (objective, point) = objective(false)?;
    // The strengths of three shots and four receivers come last.
    let field_of = |at: usize| (at / NODES).min(3) + usize::from(at + 7 >= point.len());
    for (field, size) in [1e-6, 2e-4, 4e4, 0.1, 0.01].into_iter().enumerate() {
        let bump = |at: usize| {
            (-((at % NODES / SIDE) as f64 - 6.0).powi(2) / 9.0
                - ((at % SIDE) as f64 - 5.0).powi(2) / 9.0)
                .exp()
        };
        let step = |at: usize| {
            if field_of(at) == field { size * if field < 3 { bump(at) } else { 1.0 } } else { 0.0 }
        };
        let error =
            gradient_error(&objective, &point, &Vec::from_iter((0..point.len()).map(step)))?;
        assert!(error < 0.01, "field {field}: {error}");
    }
    Ok(())
}

#[test]
fn the_hessian_is_symmetric_and_is_that_of_the_linearised_traces() -> Result<()> {
    let (objective, point) = objective(false)?;
    let hessian = objective.gauss_newton(&point)?.context("no Hessian")?;
    let [one, other] = [1, 2].map(|seed| {
        let size = |at: usize| [1e-6, 2e-4, 4e4, 0.01][(at / NODES).min(3)];
        Vec::from_iter(
            noise(point.len(), seed).iter().enumerate().map(|(at, sign)| sign * size(at)),
        )
    });
    let (image, other_image) = (hessian.forward(&one)?, hessian.forward(&other)?);
    let scale = (dot(&one, &image) * dot(&other, &other_image)).sqrt();
    assert!((dot(&one, &other_image) - dot(&other, &image)).abs() < 0.01 * scale);
    // The traces are linear in the wavelet, so there it is the whole Hessian.
    let (mut step, mode) = (vec![0.0; point.len()], 3 * NODES);
    step[mode] = 1.0;
    let moved = Vec::from_iter(point.iter().zip(&step).map(|(at, by)| at + by));
    let rise = objective.gradient(&moved)?.1[mode] - objective.gradient(&point)?.1[mode];
    assert!((hessian.forward(&step)?[mode] / rise - 1.0).abs() < 1e-4);
    Ok(())
}

#[test]
fn shares_add_up_to_the_whole_even_if_one_has_no_shot() -> Result<()> {
    let (whole, point) = objective(true)?;
    let (mut sum, mut diagonal) = (Evaluation::new(0.0), vec![0.0; point.len()]);
    for index in 0..4 {
        let share = whole.share(Share { index, count: 4 })?.context("no share")?;
        sum.add(1.0, &share.gradient(&point)?.0);
        tomoflow_sdk::vector::add_scaled(
            &mut diagonal,
            1.0,
            &share.diagonal(&point)?.context("no diagonal")?,
        );
    }
    let (expected, gradient) = whole.gradient(&point)?;
    assert_eq!(
        (sum.value, sum.count, sum.gradient),
        (expected.value, expected.count, Some(gradient))
    );
    assert!(
        norm(&difference(&diagonal, &whole.diagonal(&point)?.context("no diagonal")?))
            < 1e-12 * norm(&diagonal)
    );
    Ok(())
}
