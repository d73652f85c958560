use tomoflow_geo::{Frame, Grid, Point, Surface, Velocity, even_steps};
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

const NODES: [&str; 3] = ["model.squares", "model.triangles", "model.splines"];

/// 24 m by 12 m, and 10 m across in 3-D.
fn model(dimensions: usize, velocity: impl Fn(Point) -> f64) -> Velocity {
    let slabs = if dimensions == 3 { 6 } else { 1 };
    let grid = Grid {
        x: even_steps(100.0, 1.0, 25).into(),
        y: even_steps(0.0, 2.0, slabs).into(),
        depth: even_steps(0.0, 1.0, 13).into(),
        top: vec![0.0; 25 * slabs].into(),
        ground: Surface::flat(0.0),
    };
    let values = (0..grid.nodes()).map(|node| velocity(grid.position(node))).collect();
    Velocity::new(grid, Frame::default(), values)
}

fn wavy([x, y, z]: Point) -> f64 {
    1500.0 - 60.0 * z + 300.0 * (0.4 * x + 0.3 * y).sin() * (0.5 * z).cos()
}

fn build(node: &str, start: &Velocity, mut settings: Record) -> Result<Parameterisation> {
    settings.set("start", start.clone());
    TestHost::new().run(&crate::plugin(), node, settings)?.field("model").to()
}

fn start_of(model: &Parameterisation) -> Vec<f64> {
    model.map.evaluate(&model.start).unwrap().into_iter().map(f64::recip).collect()
}

fn worst_error(found: &[f64], wanted: &[f64]) -> f64 {
    found.iter().zip(wanted).map(|(found, wanted)| (found / wanted - 1.0).abs()).fold(0.0, f64::max)
}

#[test]
fn derivatives_and_adjoints_are_right() {
    for (node, dimensions) in NODES.into_iter().flat_map(|node| [(node, 2), (node, 3)]) {
        for (scale, step) in [("log", 1e-4), ("slowness", 1e-8)] {
            let settings = outputs! { "size" => 5.0, "shift" => vec![0.3, 0.6], "scale" => scale };
            let built = build(node, &model(dimensions, wavy), settings).unwrap();
            assert_eq!(built.blocks[0].axes.len(), dimensions);
            assert_eq!(built.blocks[0].range(), 0..built.start.len());
            let change: Vec<f64> = noise(built.start.len(), 3).iter().map(|at| step * at).collect();
            assert!(derivative_error(&built.map, &built.start, &change).unwrap() < 1e-6, "{node}");
            dot_test(&built.map.linearise(&built.start).unwrap().1, 1e-12).unwrap();
        }
    }
}

#[test]
fn triangles_hold_a_linear_velocity_and_splines_a_cubic_logarithm() {
    let linear = |[x, y, z]: Point| 400.0 + 7.0 * x - 11.0 * y - 90.0 * z;
    let cubic = |[x, y, z]: Point| 900.0 * (1e-4 * (x - 110.0).powi(3) + 1e-3 * y * z * z).exp();
    for (dimensions, size) in [(2, 3.7), (3, 4.3), (2, 99.0)] {
        let cases = [(NODES[1], model(dimensions, linear)), (NODES[2], model(dimensions, cubic))];
        for (node, start) in cases {
            let settings = outputs! { "size" => size, "shift" => vec![0.4, -0.3] };
            let error =
                worst_error(&start_of(&build(node, &start, settings).unwrap()), &start.values);
            assert!(error < 5e-4, "{node}, {dimensions}-D: {error}");
        }
    }
}

#[test]
fn a_size_as_large_as_the_model_gives_one_cell() {
    for (dimensions, counts) in [(2, [1, 4, 16]), (3, [1, 8, 64])] {
        for (node, count) in NODES.into_iter().zip(counts) {
            let settings = outputs! { "size" => 24.0, "shift" => vec![0.5, 0.5] };
            assert_eq!(build(node, &model(dimensions, wavy), settings).unwrap().start.len(), count);
        }
    }
    // One square keeps the vertical time through 4.5 m at 500 m/s and 7.5 m at 3,000 m/s.
    let layers = model(2, |[_, _, z]| if z > -4.5 { 500.0 } else { 3000.0 });
    let found = start_of(&build(NODES[0], &layers, outputs! { "size" => 1e9 }).unwrap());
    assert!(worst_error(&found, &[12.0 / (4.5 / 500.0 + 7.5 / 3000.0)]) < 1e-9);
}

#[test]
fn a_shift_moves_the_edges() {
    let step = model(2, |[x, _, _]| if x < 107.5 { 1000.0 } else { 2000.0 });
    let error = |shift: f64| {
        let settings = outputs! { "size" => 6.0, "shift" => vec![shift, 0.0] };
        worst_error(&start_of(&build(NODES[0], &step, settings).unwrap()), &step.values)
    };
    assert!(error(0.25) < 1e-4 && error(-0.75) < 1e-4 && error(0.0) > 0.1);
}

#[test]
fn finer_cells_take_over_a_coarser_model() {
    for node in [NODES[0], NODES[2]] {
        let mut start = model(2, wavy);
        start.values = start_of(&build(node, &start, outputs! { "size" => 6.0 }).unwrap()).into();
        let finer = build(node, &start, outputs! { "size" => 3.0 }).unwrap();
        assert!(worst_error(&start_of(&finer), &start.values) < 1e-3, "{node}");
    }
}

#[test]
fn bounds_hold_at_every_node() {
    let sharp = model(2, |[_, _, z]| if z > -2.5 { 300.0 } else { 5000.0 });
    for node in NODES {
        let settings =
            outputs! { "size" => 4.0, "min_velocity" => 400.0, "max_velocity" => 4000.0 };
        let built = build(node, &sharp, settings).unwrap();
        let extreme =
            |(at, side): (usize, f64)| if side < 0.0 { built.lower[at] } else { built.upper[at] };
        let corner = noise(built.start.len(), 1).into_iter().enumerate().map(extreme).collect();
        for unknowns in [built.start.to_vec(), corner] {
            let slowness = built.map.evaluate(&unknowns).unwrap();
            assert!(slowness.iter().all(|at| (399.999..4000.001).contains(&at.recip())), "{node}");
        }
    }
}

#[test]
fn wrong_sizes_and_shifts_are_refused() {
    for (settings, words) in [
        (outputs! { "size" => 1e-9 }, "raise `size`"),
        (outputs! { "shift" => vec![0.5] }, "two values"),
        (outputs! { "shift" => vec![0.5; 3] }, "the grid is 2-D"),
    ] {
        let message = build(NODES[2], &model(2, wavy), settings).err().unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn cells_and_bases_give_the_slowness_at_each_node() {
    let start = model(2, wavy);
    for node in NODES.into_iter().chain(["model.cells"]) {
        let fields = build(node, &start, Record::new()).unwrap().fields().unwrap();
        assert_eq!(tomoflow_sdk::fields::list(&fields), "`slowness` (325 values in s/m)", "{node}");
    }
}
