use crate::forward::Reflections;
use crate::kind::{Kind, Rock};
use crate::logs::depth;
use crate::plugin;
use tomoflow_geo::{Checkshots, Gather, Records, Well};
use tomoflow_numerics::{traces, wavelet::ricker};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Parameterisation, Regulariser};
use tomoflow_sdk::testing::{TestHost, dot_test, noise};
use tomoflow_sdk::{Axis, LengthQuery, prelude::*};

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&plugin(), node, arguments)
}

fn wavelet(samples: Vec<f64>, lead: f64) -> Sampled {
    Sampled::new(samples, vec![Axis::new("Time", "s", -0.002 * lead, 0.002)], "", "").unwrap()
}

#[test]
fn the_impedances_give_their_known_coefficients() {
    let upper = Rock { vp: 2500.0, vs: 1100.0, density: 2250.0 };
    let lower = Rock { vp: 2800.0, vs: 1450.0, density: 2350.0 };
    let coefficient = |kind: Kind, constant| {
        (0.5 * (kind.logarithm(lower, upper, constant) - kind.logarithm(upper, upper, constant)))
            .tanh()
    };
    assert!((coefficient(Kind::default(), 0.0) - 0.078_247).abs() < 1e-6);
    for (degrees, elastic, ray) in
        [(0.0, 0.078_247, 0.078_247), (20.0, 0.051_010, 0.049_872), (40.0, -0.004_821, -0.014_750)]
    {
        let angle = f64::to_radians(degrees);
        assert!(
            (coefficient(Kind { angle: Some(angle), ..Kind::default() }, 0.25) - elastic).abs()
                < 1e-6
        );
        let kind = Kind { ray_parameter: Some(angle.sin() / upper.vp), ..Kind::default() };
        assert!((coefficient(kind, 0.15) - ray).abs() < 1e-6);
    }
    let kind = Kind { ray_parameter: Some(200e-6), ..Kind::default() };
    assert!((kind.logarithm(upper, upper, 0.15).exp() - 5_247_421.6).abs() < 0.1);
}

#[test]
fn a_step_reflects_halfway_between_its_samples() -> Result<()> {
    let pulse = wavelet((-40..=40).map(|at| ricker(30.0, 0.002 * f64::from(at))).collect(), 40.0);
    let step: Vec<f64> = (0..100).map(|at| if at > 50 { 15.2 } else { 15.0 }).collect();
    for (at, found) in
        Operator::new(Reflections::new(&pulse, 100, 100)).forward(&step)?.into_iter().enumerate()
    {
        assert!((found - 0.1 * ricker(30.0, 0.002 * (at as f64 - 50.5))).abs() < 1e-3, "{at}");
    }
    Ok(())
}

#[test]
fn the_operators_pass_the_dot_test_and_know_their_columns() -> Result<()> {
    let model = Parameterisation::unbounded(Field::new("m", "", 80), vec![0.0; 80])?;
    let model = Parameterisation { blocks: vec![traces::block("m", &[2, 40], 0.1)], ..model };
    let steps: Regulariser =
        run("impedance.contrasts", outputs! { "model" => model })?.get("regulariser")?;
    let reflections = [-3.0, 5.0, 50.0]
        .map(|lead| Operator::new(Reflections::new(&wavelet(noise(60, 1), lead), 40, 80)));
    for operator in reflections.into_iter().chain([steps.operator]) {
        dot_test(&operator, 1e-10)?;
        let factors = noise(operator.rows(), 2);
        let lengths = operator
            .squared_lengths(LengthQuery { factors: factors.clone().into(), right: None })?
            .unwrap();
        for (column, length) in lengths.into_iter().enumerate() {
            let image =
                operator.forward(&(0..80).map(|at| f64::from(at == column)).collect::<Vec<_>>())?;
            let exact: f64 =
                image.iter().zip(&factors).map(|(value, factor)| (value * factor).powi(2)).sum();
            assert!((length - exact).abs() < 1e-10, "column {column}");
        }
    }
    Ok(())
}

#[test]
fn checkshots_correct_the_sonic_and_long_gaps_are_marked() -> Result<()> {
    let curve = |of: fn(usize) -> f64| (0..=400).map(of).collect::<Array>();
    let shots = |late: f64| Checkshots {
        file: "td".into(),
        depth: vec![1100.0, 1300.0].into(),
        time: vec![1.0, late].into(),
    };
    let well = Well {
        name: "a".into(),
        file: "a.las".into(),
        trace: 1,
        depth: curve(|at| 1000.0 + at as f64),
        slowness: curve(|at| if (50..53).contains(&at) { f64::NAN } else { 500e-6 }),
        shear_slowness: None,
        density: Some(curve(|at| if at > 350 { f64::NAN } else { 2200.0 })),
        checkshots: Some(shots(1.21)),
    };
    let samples = depth::samples(&well, false)?;
    for (at, time) in [(0, 0.9), (100, 1.0), (200, 1.105), (400, 1.31)] {
        assert!((samples[at].time - time).abs() < 1e-9, "{at}");
    }
    assert_eq!([51, 350, 351].map(|at| samples[at].is_measured), [true, true, false]);
    assert!((samples[380].rock.density - 2200.0).abs() < 1e-6);
    let fault = |well: &Well, shear| depth::samples(well, shear).err().unwrap().to_string();
    assert!(fault(&well, true).contains("a.las: elastic and ray impedance need a shear curve"));
    assert!(fault(&Well { checkshots: Some(shots(1.1)), ..well }, false).contains("one-way"));
    Ok(())
}

#[test]
fn the_ray_stack_takes_the_amplitude_at_its_ray_parameter() -> Result<()> {
    // A reflector at 0.8 s, under 2,000 and 3,000 m/s, whose amplitude is 1 − 2000 p.
    let ray = |p: f64| {
        let leg = |velocity: f64| 0.4 / (1.0 - (p * velocity).powi(2)).sqrt();
        (p * (leg(2e3) * 4e6 + leg(3e3) * 9e6), leg(2e3) + leg(3e3), 1.0 - 2e3 * p)
    };
    let rays: Vec<_> = (0..50).map(|at| ray(5e-6 * f64::from(at))).collect();
    let headers = Table::new()
        .with("delay", vec![0.0; 50])?
        .with("offset", rays.iter().map(|of| of.0).collect::<Array>())?;
    let velocities =
        Table::from_rows(["t0", "velocity"], &[[0.4, 2000.0], [0.8, 6.5e6_f64.sqrt()]])?;
    let stack = |moveout: &str, slowness: f64| -> Result<Gather> {
        let trace = |&(_, time, size): &(f64, f64, f64)| {
            let time = if moveout == "raw" { time } else { 0.8 };
            (0..700)
                .map(move |at| (1e-9 + size * ricker(25.0, 0.002 * f64::from(at) - time)) as f32)
        };
        let gather = Gather::new(headers.clone(), rays.iter().flat_map(trace).collect(), 0.002)?;
        let arguments = outputs! {
            "cmp_gathers" => Records::new(vec![gather]),
            "rms_velocities" => velocities.clone(),
            "ray_kind" => Kind { ray_parameter: Some(slowness), ..Kind::default() },
            "moveout" => moveout,
        };
        run("impedance.ray-stack", arguments)?.get::<Records>("lines")?.gather(0)
    };
    for moveout in ["corrected", "raw"] {
        let found = stack(moveout, 150e-6)?.samples;
        assert!(
            (found[400] - 0.7).abs() < 0.01 && (found[399] - found[401]).abs() < 0.02,
            "{:?}",
            &found[399..402]
        );
    }
    assert!(stack("raw", 340e-6).unwrap_err().to_string().contains("past critical at 0.402 s"));
    Ok(())
}

#[test]
fn a_velocity_model_goes_to_time_below_its_ground() -> Result<()> {
    let cut =
        run("impedance.window", run("impedance.synthetic", outputs! { "traces" => 4_usize })?)?;
    // 100 m of air, 1,200 m at 2,000 m/s, and then 4,000 m/s: the step is at 1.2 s.
    let velocity =
        |level: usize| [0.0, 2000.0, 4000.0][usize::from(level >= 100) + usize::from(level > 1300)];
    let axes = vec![Axis::new("x", "m", 0.0, 100.0), Axis::new("Depth", "m", 0.0, 1.0)];
    let grid = Sampled::new(
        (0..6000).map(|at| velocity(at % 3000)).collect::<Array>().reshaped(&[2, 3000])?,
        axes,
        "",
        "",
    )?;
    let trend: Records =
        run("impedance.from-velocity", cut.with("velocity_grid", grid).with("spacing", 25.0))?
            .get("trend")?;
    for (sample, velocity) in [(99, 2000.0), (101, 4000.0)] {
        let found = f64::from(trend.gather(0)?.trace(2)[sample]).exp();
        assert!((found / (velocity * depth::gardner(velocity)) - 1.0).abs() < 1e-5);
    }
    Ok(())
}
