use tomoflow_geo::Survey;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::{Level, prelude::*, testing::TestHost};

/// Every source with every receiver, at 1,000 m/s.
fn picks(sources: &[[f64; 2]], receivers: &[[f64; 2]]) -> Table {
    let pairs: Vec<_> = sources
        .iter()
        .flat_map(|s| {
            receivers
                .iter()
                .map(move |r| [s[0], s[1], r[0], r[1], (s[0] - r[0]).hypot(s[1] - r[1]) / 1e3])
        })
        .collect();
    let names = ["sx", "sz", "rx", "rz", "t"].into_iter().enumerate();
    names.fold(Table::new(), |table, (at, name)| {
        table.with(name, pairs.iter().map(|pair| pair[at]).collect::<Array>()).unwrap()
    })
}

fn geometry(arguments: Record) -> Result<Survey> {
    TestHost::new().run(&crate::plugin(), "survey.geometry", arguments)?.get("survey")
}

fn survey(sources: &[[f64; 2]], receivers: &[[f64; 2]]) -> Survey {
    geometry(outputs! { "picks" => picks(sources, receivers) }).unwrap()
}

fn line(elevation: impl Fn(f64) -> f64) -> Vec<[f64; 2]> {
    (0..24).map(|i| 2.0 * f64::from(i)).map(|x| [x, elevation(x)]).collect()
}

fn hole(x: f64, top: f64) -> Vec<[f64; 2]> {
    (0..10).map(|i| [x + 0.05 * f64::from(i), top - f64::from(i)]).collect()
}

#[test]
fn buried_shots_leave_no_notch_and_outer_shots_extend_the_ground() {
    let survey = survey(&[[-10.0, -5.0], [11.0, 4.0], [20.0, 7.0]], &line(|x| 0.5 * x));
    for x in [-10.0, 11.0, 20.0, 46.0] {
        assert!((survey.ground.elevation(x, 0.0) - 0.5 * x).abs() < 1e-12, "{x}");
    }
    assert!(!survey.ground_is_measured, "a shot lies deeper than a spacing");
    assert!(self::survey(&[[-10.0, -5.0], [11.0, 5.0]], &line(|x| 0.5 * x)).ground_is_measured);
}

#[test]
fn boreholes_and_the_sea_bed_are_not_taken_for_the_ground() {
    let crosshole = survey(&hole(0.0, -1.0), &hole(20.0, -9.0));
    assert_eq!((&crosshole.ground.z[..], crosshole.ground_is_measured), (&[0.0][..], false));
    let profile = survey(&line(|_| 100.0), &hole(21.0, 99.0));
    assert!(profile.ground.z.iter().all(|&z| z == 100.0));
    let marine = survey(&[[5.0, 0.0], [25.0, 0.0], [41.0, 0.0]], &line(|_| -3.0));
    assert!(marine.ground.z.iter().all(|&z| z == 0.0));
}

#[test]
fn topography_gives_elevations_to_sensors_that_have_none() {
    let topography = |z: f64| {
        Table::new().with("x", vec![0.0, 46.0]).unwrap().with("z", vec![z, z + 23.0]).unwrap()
    };
    let flat = picks(&[[1.0, 0.0]], &line(|_| 0.0));
    let draped = geometry(outputs! { "picks" => flat, "topography" => topography(600.0) }).unwrap();
    assert_eq!((draped.source(0)[2], draped.picks.numbers("rz").unwrap()[23]), (600.5, 623.0));
    let aloft = geometry(
        outputs! { "picks" => picks(&[[1.0, 50.0]], &line(|_| 50.0)), "topography" => topography(0.0) },
    );
    assert!(aloft.unwrap_err().to_string().contains("50.00 m above the topography"));
}

#[test]
fn an_areal_survey_is_3d_unless_it_is_projected() {
    let table = picks(&[[1.0, 0.0]], &line(|_| 0.0));
    let table = table
        .with("sy", vec![0.0; 24])
        .unwrap()
        .with("ry", (0..24).map(|i| f64::from(i % 2) * 20.0).collect::<Array>())
        .unwrap();
    assert_eq!(geometry(outputs! { "picks" => table.clone() }).unwrap().dimensions, 3);
    assert_eq!(geometry(outputs! { "picks" => table, "project" => true }).unwrap().dimensions, 2);
}

#[test]
fn each_kind_of_faulty_pick_is_counted() {
    let table = picks(&[[0.0, 0.0], [7.0, 0.0], [7.0, 0.0]], &line(|_| 0.0));
    let (mut times, mut errors) = (table.numbers("t").unwrap().to_vec(), vec![1e-3; 72]);
    times[1..5].copy_from_slice(&[-0.1, -0.2, 0.0, f64::NAN]);
    errors[9] = 0.0;
    let survey = geometry(
        outputs! { "picks" => table.with("t", times).unwrap().with("err", errors).unwrap() },
    )
    .unwrap();
    let host = TestHost::new();
    let data: Observations = host
        .run(&crate::plugin(), "survey.observations", outputs! { "survey" => survey })
        .unwrap()
        .get("observations")
        .unwrap();
    assert_eq!((data.used_rows().count(), data.errors[9]), (67, 1e-3));
    let warnings = host.messages(Level::Warning).join("\n");
    for expected in [
        "2 picks have a negative",
        "1 pick has a zero time",
        "1 pick has a missing",
        "1 pick has zero offset",
        "24 picks have a repeated",
        "1 pick has a zero, negative or missing error",
    ] {
        assert!(warnings.contains(expected), "{expected} in {warnings}");
    }
}

#[test]
fn noise_has_the_stated_size_and_repeats_with_its_seed() {
    let (host, plugin) = (TestHost::new(), crate::plugin());
    let layout: Table =
        host.run(&plugin, "survey.spread", Record::new()).unwrap().get("picks").unwrap();
    let predicted = layout.clone().with("predicted", vec![0.1; layout.rows()]).unwrap();
    let noisy = |seed: i64| -> Table {
        let arguments = outputs! { "predicted" => predicted.clone(), "error" => 1e-3, "relative_error" => 0.01, "seed" => seed };
        host.run(&plugin, "survey.noise", arguments).unwrap().get("picks").unwrap()
    };
    let variance = noisy(1).numbers("t").unwrap().iter().map(|t| (t - 0.1).powi(2)).sum::<f64>()
        / layout.rows() as f64;
    assert!((variance.sqrt() / 2e-3 - 1.0).abs() < 0.1);
    assert!(noisy(1) == noisy(1) && noisy(1) != noisy(2));
}

#[test]
fn holes_shoot_into_each_other_and_to_the_surface() {
    let count = |crosshole: bool| {
        let arguments = outputs! { "sensors" => 5_i64, "surface_receivers" => vec![10.0, 20.0], "crosshole" => crosshole };
        let made = TestHost::new().run(&crate::plugin(), "survey.boreholes", arguments).unwrap();
        let depths = made.get::<Table>("picks").unwrap().numbers("rz").unwrap().clone();
        (depths.len(), depths.iter().filter(|&&z| z == 0.0).count())
    };
    assert_eq!([count(true), count(false)], [(45, 20), (20, 20)]);
}

#[test]
fn uniform_noise_fills_its_band() {
    let exact: Array = (1..=1000).map(f64::from).collect();
    let predicted = Table::new().with("predicted", exact.clone()).unwrap();
    let arguments =
        outputs! { "predicted" => predicted, "peak_error" => 0.001, "distribution" => "uniform" };
    let made = TestHost::new().run(&crate::plugin(), "survey.noise", arguments).unwrap();
    let picks: Table = made.get("picks").unwrap();
    let noise = picks.numbers("t").unwrap().iter().zip(exact.iter()).map(|(t, exact)| t - exact);
    let (least, most) = tomoflow_geo::stats::range(noise);
    assert!((-1.733..-1.7).contains(&least) && (1.7..1.733).contains(&most));
    assert_eq!(picks.numbers("err").unwrap()[0], 1.0);
}
