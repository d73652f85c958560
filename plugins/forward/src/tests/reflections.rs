use tomoflow_geo::{Frame, Grid, Point, Rays, Reflector, Surface, Survey, distance, even_steps};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test};

const BOTH: [&str; 2] = ["forward.reflection-eikonal", "forward.reflection-fans"];

/// Stations every 50 m from 0 to 500 m, each with itself and all others, over cells of 5 m.
struct Scene {
    survey: Survey,
    grid: Grid,
    reflectors: Table,
    model: Vec<f64>,
}

impl Scene {
    fn new(reflectors: &[Reflector], velocity: impl Fn(f64, f64) -> f64) -> Self {
        Self::under(Surface::flat(0.0), reflectors, velocity)
    }

    fn under(
        ground: Surface,
        reflectors: &[Reflector],
        velocity: impl Fn(f64, f64) -> f64,
    ) -> Self {
        let x = even_steps(-100.0, 5.0, 141);
        let grid = Grid {
            top: x.iter().map(|&x| ground.elevation(x, 0.0)).collect(),
            x: x.into(),
            y: vec![0.0].into(),
            depth: even_steps(0.0, 5.0, 71).into(),
            ground: ground.clone(),
        };
        let station = |at: usize| [50.0 * at as f64, 0.0, ground.elevation(50.0 * at as f64, 0.0)];
        let picks = || 0..121 * (reflectors.len() + 1);
        let survey = Survey {
            picks: Table::new().with("t", vec![1.0; picks().len()]).unwrap(),
            frame: Frame::default(),
            dimensions: 2,
            sources: picks().flat_map(|pick| station(pick / 11 % 11)).collect(),
            receivers: picks().flat_map(|pick| station(pick % 11)).collect(),
            phases: picks().map(|pick| pick as u32 / 121).collect(),
            ground_is_measured: false,
            ground,
        };
        let reflectors = Reflector::table(reflectors).unwrap();
        let slowness = (0..grid.nodes())
            .map(|node| grid.position(node))
            .map(|[x, _, z]| velocity(x, z).recip());
        let model = slowness.chain(reflectors.numbers("z").unwrap().iter().copied()).collect();
        Self { survey, grid, reflectors, model }
    }

    fn map(&self, node: &str, jacobian: &str) -> MapHandle {
        let arguments = outputs! { "survey" => self.survey.clone(), "grid" => self.grid.clone(), "reflectors" => self.reflectors.clone(), "jacobian" => jacobian };
        TestHost::new().run(&crate::plugin(), node, arguments).unwrap().get("forward").unwrap()
    }

    /// The ends and the time of each pick of reflector 1.
    fn reflections(&self, node: &str) -> Vec<(Point, Point, f64)> {
        let times = self.map(node, "auto").evaluate(&self.model).unwrap();
        (121..242)
            .map(|pick| (self.survey.source(pick), self.survey.receiver(pick), times[pick]))
            .collect()
    }
}

fn plane(elevation: f64, slope: f64) -> [Reflector; 1] {
    [Reflector::new(1, vec![-100.0, 600.0], |x| elevation + slope * x)]
}

fn gradient_time(from: Point, to: Point, rise: f64) -> f64 {
    let [first, second] = [from, to].map(|point| 2000.0 - rise * point[2]);
    (1.0 + (rise * distance(from, to)).powi(2) / (2.0 * first * second)).acosh() / rise
}

fn smooth_scene(ground: Surface) -> Scene {
    let wavy = |phase: u32, depth: f64| {
        Reflector::new(phase, even_steps(-100.0, 25.0, 29), |x| 12.0 * (x / 110.0).sin() - depth)
    };
    Scene::under(ground, &[wavy(1, 170.0), wavy(2, 280.0)], |x, z| {
        2000.0 - 1.2 * z + 200.0 * (-((x - 200.0).powi(2) + (z + 90.0).powi(2)) / 8000.0).exp()
    })
}

#[test]
fn flat_and_dipping_reflectors_match_the_image_source() {
    for (elevation, slope) in [(-203.0, 0.0), (-120.0, -0.3), (-250.0, 0.2)] {
        let image = |[x, _, z]: Point| {
            let height = 2.0 * (z - elevation - slope * x) / (1.0 + slope * slope);
            [x + slope * height, 0.0, z - height]
        };
        for node in BOTH {
            for (from, to, time) in
                Scene::new(&plane(elevation, slope), |_, _| 2000.0).reflections(node)
            {
                let error = 2000.0 * time / distance(image(from), to) - 1.0;
                assert!(error.abs() < 2e-5, "{node}, slope {slope}, {from:?} to {to:?}: {error}");
            }
        }
    }
}

#[test]
fn under_a_gradient_times_match_until_rays_turn_above_the_reflector() {
    // A ray that grazes 52 m comes up at 2 √(R² − (v₀ / g)²) = 338.7 m, with R = v(52) / g.
    for (depth, rise, limit) in [(250.0, 1.6, f64::INFINITY), (52.0, 8.0, 338.7)] {
        for node in BOTH {
            for (from, to, time) in
                Scene::new(&plane(-depth, 0.0), |_, z| 2000.0 - rise * z).reflections(node)
            {
                let exact = 2.0 * gradient_time(from, [0.5 * (from[0] + to[0]), 0.0, -depth], rise);
                let offset = distance(from, to);
                assert!(
                    offset > limit || (time / exact - 1.0).abs() < 2e-4,
                    "{node}, {offset}: {time}, {exact}"
                );
                assert!(offset < 1.15 * limit || time.is_nan(), "{node} reflects at {offset} m");
            }
        }
    }
}

#[test]
fn a_wide_reflection_is_not_mistaken_for_the_head_wave_under_it() {
    let scene = Scene::new(&plane(-100.5, 0.0), |_, z| if z > -102.0 { 2000.0 } else { 4500.0 });
    for (from, to, time) in scene.reflections(BOTH[0]) {
        let error = 2000.0 * time / distance(from, to).hypot(201.0) - 1.0;
        assert!(error.abs() < 1e-3, "{from:?} to {to:?}: {error}");
    }
}

#[test]
fn a_reflection_point_beyond_the_reflector_or_the_grid_gives_no_time_and_no_ray() {
    let short = [Reflector::new(1, vec![100.0, 310.0], |_| -200.0)];
    for node in BOTH {
        let scene = Scene::new(&short, |_, _| 2000.0);
        let rays = scene.map(node, "auto").call("rays", &Array::from(scene.model.clone()).into());
        let rays: Rays = rays.unwrap().unwrap().to().unwrap();
        for (index, (from, to, time)) in scene.reflections(node).into_iter().enumerate() {
            let (lies_on, path) =
                ((200.0..=620.0).contains(&(from[0] + to[0])), rays.path(121 + index));
            assert_eq!(time.is_finite(), lies_on, "{node}, {from:?} to {to:?}");
            assert_eq!(
                (path.first(), path.last()),
                (lies_on.then_some(&from), lies_on.then_some(&to))
            );
        }
        for elevation in [-400.0, 10.0] {
            let times = Scene::new(&plane(elevation, 0.0), |_, _| 2000.0).reflections(node);
            assert!(times.iter().all(|pick| pick.2.is_nan()), "{node} reflects at {elevation} m");
        }
    }
}

#[test]
fn the_operators_agree_on_a_smooth_model_under_flat_and_hilly_ground() {
    for ground in [Surface::flat(0.0), Surface::smooth(-100.0, 600.0, &[0.0, 20.0, -10.0, 15.0])] {
        let scene = smooth_scene(ground);
        let [fields, fans] =
            BOTH.map(|node| scene.map(node, "auto").evaluate(&scene.model).unwrap());
        for (pick, (field, fan)) in fields.iter().zip(fans).enumerate() {
            assert!((field - fan).abs() <= 1e-4 * fan, "pick {pick}: {field} and {fan}");
        }
    }
}

#[test]
fn derivatives_for_velocity_and_depth_match_finite_differences() {
    let scene = smooth_scene(Surface::flat(0.0));
    let (nodes, count) = (scene.grid.nodes(), scene.model.len());
    let slower =
        |at: usize| if at < nodes { 2e-6 * (scene.grid.position(at)[0] / 70.0).cos() } else { 0.0 };
    let higher = |at: usize| if at < nodes { 0.0 } else { 0.5 * (0.4 * at as f64).cos() };
    for (node, jacobian) in [(BOTH[0], "matrix"), (BOTH[0], "paths"), (BOTH[1], "matrix")] {
        let map = scene.map(node, jacobian);
        dot_test(&map.linearise(&scene.model).unwrap().1, 1e-12).unwrap();
        for change in [(0..count).map(slower).collect::<Vec<_>>(), (0..count).map(higher).collect()]
        {
            let error = derivative_error(&map, &scene.model, &change).unwrap();
            assert!(error < 0.02, "{node}, {jacobian}: {error}");
        }
    }
}

#[test]
fn a_model_of_the_right_length_and_the_wrong_fields_is_refused() {
    let scene = Scene::new(&plane(-100.0, 0.0), |_, _| 2000.0);
    let (forward, nodes) = (scene.map(BOTH[0], "auto"), scene.grid.nodes());
    let chained = |fields: Vec<Field>| {
        let identity = MapHandle::linear(SparseMatrix::diagonal(vec![1.0; nodes + 2]));
        forward.after(&identity.giving(fields)?)
    };
    chained(vec![Field::slowness(nodes), Field::new("reflectors", "m", 2)]).unwrap();
    let fault = chained(vec![Field::slowness(nodes), Field::new("delays", "s", 2)]).unwrap_err();
    assert!(fault.to_string().contains("`reflectors` (2 values in m)"), "{fault}");
}
