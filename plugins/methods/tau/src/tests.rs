use tomoflow_geo::{Frame, Grid, Reflector, Surface, Survey, Velocity, even_steps, stats};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&crate::plugin(), node, arguments)
}

/// Stations every 100 m over 2 km, with offsets from `nearest` stations to 1 km, over 20 m by 10 m cells.
struct Scene {
    survey: Survey,
    model: Velocity,
}

impl Scene {
    fn new(nearest: usize, velocity: impl Fn(f64, f64) -> f64) -> Self {
        let ground = Surface::flat(0.0);
        let grid = Grid {
            x: even_steps(-400.0, 20.0, 141).into(),
            y: vec![0.0].into(),
            depth: even_steps(0.0, 10.0, 111).into(),
            top: vec![0.0; 141].into(),
            ground: ground.clone(),
        };
        let pairs =
            (0..21).flat_map(|from| (from + nearest..21.min(from + 11)).map(move |to| [from, to]));
        let pairs: Vec<[usize; 2]> = pairs.collect();
        let ends = |end: usize| {
            pairs.iter().flat_map(|pair| [100.0 * pair[end] as f64, 0.0, 0.0]).collect()
        };
        let survey = Survey {
            picks: Table::new().with("t", vec![1.0; pairs.len()]).unwrap(),
            frame: Frame::default(),
            dimensions: 2,
            sources: ends(0),
            receivers: ends(1),
            phases: vec![1; pairs.len()].into(),
            ground_is_measured: false,
            ground,
        };
        let values = (0..grid.nodes())
            .map(|node| grid.position(node))
            .map(|[x, _, z]| velocity(x, -z))
            .collect();
        Self { survey, model: Velocity::new(grid, Frame::default(), values) }
    }

    /// A gradient, a lateral trend and a fast lens of 15 %.
    fn varying() -> Self {
        Self::new(0, |x, depth| {
            (1800.0 + 0.8 * depth + 0.15 * x) * (1.0 + 0.15 * bump(x - 900.0, depth - 350.0, 350.0))
        })
    }

    fn domain(&self, axis: &str) -> Value {
        let made = run("tau.domain", outputs! { "start" => self.model.clone(), "axis" => axis });
        made.unwrap().field("domain").clone()
    }

    fn convert(&self, node: &str, model: &Velocity) -> (Velocity, MapHandle) {
        let made =
            run(node, outputs! { "velocity" => model.clone(), "domain" => self.domain("tau") })
                .unwrap();
        (made.get("velocity").unwrap(), made.get("map").unwrap())
    }

    fn forward(&self, axis: &str, times: Table) -> MapHandle {
        let arguments = outputs! { "survey" => self.survey.clone(), "grid" => self.model.grid.clone(), "zero_offset" => times, "domain" => self.domain(axis), "order" => 2_i64 };
        run("forward.migrated", arguments).unwrap().get("forward").unwrap()
    }

    /// A smooth change of half a per cent, of both signs.
    fn change(&self, slowness: &[f64]) -> Vec<f64> {
        let shape = |[x, _, z]: [f64; 3]| {
            bump(x - 700.0, z + 300.0, 300.0) - bump(x - 1400.0, z + 450.0, 250.0)
        };
        (0..slowness.len())
            .map(|node| 0.005 * slowness[node] * shape(self.model.grid.position(node)))
            .collect()
    }

    fn zero_offset(&self, times: Vec<f64>) -> Result<Table> {
        let data = Observations {
            errors: vec![1e-3; times.len()].into(),
            used: vec![1; times.len()].into(),
            values: times.into(),
            unit: "s".into(),
            error_model: String::new(),
            errors_are_assumed: None,
        };
        let arguments = outputs! { "line" => self.survey.clone(), "times" => data, "velocity" => self.model.clone() };
        run("reflectors.zero-offset", arguments)?.get("zero_offset")
    }

    /// The reflections of [`plane`], by the image of each source.
    fn image_times(&self) -> Vec<f64> {
        let time = |pick: usize| {
            let (from, to) = (self.survey.source(pick)[0], self.survey.receiver(pick)[0]);
            let reach = 2000.0 * plane(from);
            (to - from + reach * DIP.sin()).hypot(reach * DIP.cos()) / 2000.0
        };
        (0..self.survey.count()).map(time).collect()
    }
}

const DIP: f64 = 0.2;

/// The zero-offset time of a plane under 2,000 m/s that lies 500 m deep at x = 0.
fn plane(x: f64) -> f64 {
    2.0 * (500.0 * DIP.cos() + x * DIP.sin()) / 2000.0
}

fn bump(along: f64, down: f64, width: f64) -> f64 {
    (-(along * along + down * down) / (width * width)).exp()
}

fn event(time: impl Fn(f64) -> f64) -> Table {
    let x = even_steps(0.0, 50.0, 41);
    let times: Array = x.iter().map(|&x| time(x)).collect();
    Reflector::table(&[Reflector::new(1, x, |_| 0.0)]).unwrap().with("t", times).unwrap()
}

fn dome() -> Table {
    event(|x| 0.7 - 0.08 * bump(x - 1100.0, 0.0, 600.0))
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap()
}

#[test]
fn vertical_time_follows_the_closed_form_and_comes_back() {
    // With v = v₀ + k z, the velocity at τ is v₀ exp(k τ / 2).
    let scene = Scene::new(0, |_, depth| 1500.0 + depth);
    let in_tau = scene.convert("tau.from-depth", &scene.model).0;
    let expected = |node: usize| 1500.0 * (2600.0_f64 / 1500.0).powf((node % 111) as f64 / 110.0);
    assert!(
        largest(in_tau.values.iter().enumerate().map(|(node, found)| found / expected(node) - 1.0))
            < 1e-4
    );

    let scene = Scene::varying();
    let back = scene.convert("tau.to-depth", &scene.convert("tau.from-depth", &scene.model).0).0;
    let errors =
        back.values.iter().zip(scene.model.values.iter()).map(|(back, first)| back / first - 1.0);
    assert!(largest(errors) < 1e-3);
}

#[test]
fn both_conversions_have_their_derivatives() {
    let scene = Scene::varying();
    let slowness = scene.model.slowness();
    let change: Vec<f64> = scene.change(&slowness).iter().map(|change| 1e-4 * change).collect();
    for node in ["tau.from-depth", "tau.to-depth"] {
        let map = scene.convert(node, &scene.model).1;
        dot_test(&map.linearise(&slowness).unwrap().1, 1e-12).unwrap();
        let error = derivative_error(&map, &slowness, &change).unwrap();
        assert!(error < 1e-3, "{node}: {error}");
    }
}

#[test]
fn a_dipping_plane_migrates_to_its_place_and_gives_its_times() {
    let scene = Scene::new(0, |_, _| 2000.0);
    let arguments = outputs! { "zero_offset" => event(plane), "velocity" => scene.model.clone() };
    let found: Table = run("reflectors.migrate", arguments).unwrap().get("reflectors").unwrap();
    let (x, z) = (found.numbers("x").unwrap(), found.numbers("z").unwrap());
    assert!(largest(x.iter().zip(z.iter()).map(|(x, z)| z + 500.0 + x * DIP.tan())) < 1e-6);
    assert!((x[0] + 500.0 * DIP.cos() * DIP.sin()).abs() < 1e-6, "it moves up the dip");
    for axis in ["tau", "depth"] {
        let times = scene.forward(axis, event(plane)).evaluate(&scene.model.slowness()).unwrap();
        assert!(
            largest(times.iter().zip(scene.image_times()).map(|(found, exact)| found - exact))
                < 2e-5
        );
    }
}

#[test]
fn both_jacobians_match_finite_differences_where_velocity_varies_laterally() {
    let scene = Scene::varying();
    let in_tau = scene.convert("tau.from-depth", &scene.model).0;
    for (axis, model) in [("depth", &scene.model), ("tau", &in_tau)] {
        let (map, slowness) = (scene.forward(axis, dome()), model.slowness());
        dot_test(&map.linearise(&slowness).unwrap().1, 1e-12).unwrap();
        let error = derivative_error(&map, &slowness, &scene.change(&slowness)).unwrap();
        println!("{axis}: {error}");
        assert!(error < 0.01, "{axis}: {error}");
    }
}

#[test]
fn the_sigma_terms_agree_with_the_chain_rule_through_depth() {
    let scene = Scene::varying();
    let slowness = scene.convert("tau.from-depth", &scene.model).0.slowness();
    let to_depth = scene.convert("tau.to-depth", &scene.model).1;
    let maps =
        [scene.forward("tau", dome()), scene.forward("depth", dome()).after(&to_depth).unwrap()];
    let [direct, chained] = maps
        .map(|map| map.linearise(&slowness).unwrap().1.forward(&scene.change(&slowness)).unwrap());
    let error =
        largest(direct.iter().zip(&chained).map(|(a, b)| a - b)) / largest(direct.iter().copied());
    println!("{error}");
    assert!(error < 0.01, "{error}");
}

#[test]
fn zero_offset_times_are_found_from_noisy_picks_that_have_an_offset() {
    let scene = Scene::new(2, |_, _| 2000.0);
    let exact = scene.image_times();
    let mut times: Vec<f64> = exact
        .iter()
        .zip(noise(exact.len(), 1))
        .map(|(time, noise)| time + 1.7e-3 * noise)
        .collect();
    times[37] += 0.1;
    let found = scene.zero_offset(times).unwrap();
    let (x, t) = (found.numbers("x").unwrap(), found.numbers("t").unwrap());
    assert_eq!(stats::range(x.iter().copied()), (100.0, 1900.0));
    let error = largest(x.iter().zip(t.iter()).map(|(&x, t)| t - plane(x)));
    assert!(error < 1.5e-3, "{error}");
}

#[test]
fn first_arrivals_alone_and_a_reflector_under_the_model_are_refused() {
    let mut scene = Scene::new(1, |_, _| 2000.0);
    let arguments = outputs! { "zero_offset" => event(|_| 9.0), "velocity" => scene.model.clone() };
    assert!(
        run("reflectors.migrate", arguments).unwrap_err().to_string().contains("no reflector lies")
    );
    scene.survey.phases = vec![0; scene.survey.count()].into();
    assert!(
        scene.zero_offset(scene.image_times()).unwrap_err().to_string().contains("column `phase`")
    );
}
