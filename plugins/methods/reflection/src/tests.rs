use crate::stage::Stages;
use tomoflow_geo::{Frame, Grid, Point, Reflector, Surface, Survey, Velocity, distance};
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Solution, WeightRule};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&crate::plugin(), node, arguments)
}

/// Exact times off z = −200 − 0.2 x under 2,500 m/s, for pairs of 21 stations up to an offset.
fn dipping_plane(longest: f64) -> (Survey, Observations) {
    let station = |at: usize| [25.0 * at as f64, 0.0, 0.0];
    let pairs = (0..441).map(|pair| [station(pair / 21), station(pair % 21)]);
    let pairs: Vec<[Point; 2]> =
        pairs.filter(|&[from, to]| distance(from, to) <= longest).collect();
    let time = |&[[x, _, _], to]: &[Point; 2]| {
        let height = 2.0 * (200.0 + 0.2 * x) / 1.04;
        distance([x - 0.2 * height, 0.0, -height], to) / 2500.0
    };
    let data = Observations {
        values: pairs.iter().map(time).collect(),
        errors: vec![1e-4; pairs.len()].into(),
        used: vec![1; pairs.len()].into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: Some(false),
    };
    let survey = Survey {
        picks: Table::new().with("t", data.values.clone()).unwrap(),
        frame: Frame::default(),
        dimensions: 2,
        sources: pairs.iter().flat_map(|pair| pair[0]).collect(),
        receivers: pairs.iter().flat_map(|pair| pair[1]).collect(),
        phases: vec![1; pairs.len()].into(),
        ground: Surface::flat(0.0),
        ground_is_measured: false,
    };
    (survey, data)
}

fn start(longest: f64, settings: Record) -> Result<(Velocity, Table)> {
    let (survey, data) = dipping_plane(longest);
    let outputs = run("reflection.start", settings.with("line", survey).with("times", data))?;
    Ok((outputs.get("velocity")?, outputs.get("reflectors")?))
}

/// A linear map, whose derivative may hide its matrix.
struct Linear(SparseMatrix, bool);

impl LinearOperator for Linear {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.add_forward(x, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.0.add_adjoint(y, x)
    }
}

impl Map for Linear {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.fill(0.0);
        self.0.add_forward(x, y)
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.evaluate(x, y)?;
        Ok(if self.1 { Operator::new(Self(self.0.clone(), true)) } else { self.0.clone().into() })
    }
}

/// One slowness for the whole grid.
fn one_cell(grid: &Grid, is_hidden: bool) -> Parameterisation {
    let mut rows = SparseRows::new(1);
    (0..grid.nodes()).for_each(|_| rows.push([(0, 1.0)]));
    let block = Block {
        name: "slowness".into(),
        unit: "s/m".into(),
        offset: 0,
        axes: vec![vec![0.0].into()],
        zones: None,
        anisotropy: None,
        stiffness: None,
    };
    Parameterisation {
        map: MapHandle::new(Linear(rows.finish(), is_hidden)),
        start: vec![4e-4].into(),
        lower: vec![1e-4].into(),
        upper: vec![1e-3].into(),
        blocks: vec![block],
    }
}

fn joined(
    (velocity, reflectors): &(Velocity, Table),
    is_hidden: bool,
    settings: Record,
) -> Parameterisation {
    let arguments =
        settings.with("cells", one_cell(&velocity.grid, is_hidden)).with("start", velocity.clone());
    run("reflection.model", arguments.with("reflectors", reflectors.clone()))
        .unwrap()
        .get("model")
        .unwrap()
}

#[test]
fn the_start_finds_a_dipping_plane_and_its_velocity_and_leaves_room_up_the_dip() {
    let (velocity, table) = start(500.0, outputs! { "rise" => 0.0 }).unwrap();
    assert!(velocity.values.iter().all(|value| (value / 2500.0 - 1.0).abs() < 2e-3));
    let reflector = &Reflector::all(&table).unwrap()[0];
    assert!(
        [0.0, 500.0].into_iter().all(|x| (reflector.elevation(x) + 200.0 + 0.2 * x).abs() < 1.0)
    );
    assert!(velocity.grid.x[0] < -40.0 && velocity.grid.thickness() > 350.0);
}

#[test]
fn without_moveout_the_start_needs_a_velocity() {
    let fault = start(0.0, Record::new()).unwrap_err().to_string();
    assert!(fault.contains("no moveout"), "{fault}");
    let (_, table) = start(0.0, outputs! { "velocity" => 2500.0 }).unwrap();
    assert!((Reflector::all(&table).unwrap()[0].elevation(250.0) + 250.0).abs() < 1.0);
}

#[test]
fn the_joined_map_starts_at_the_start_and_has_its_derivative() {
    let start = start(500.0, outputs! { "velocity" => 2500.0 }).unwrap();
    let whole = [start.0.slowness(), start.1.numbers("z").unwrap().to_vec()].concat();
    for (solve_for, is_hidden, names) in [
        ("both", false, vec!["slowness", "reflector-1"]),
        ("both", true, vec!["slowness", "reflector-1"]),
        ("velocity", false, vec!["slowness"]),
        ("reflectors", false, vec!["reflector-1"]),
    ] {
        let model =
            joined(&start, is_hidden, outputs! { "solve_for" => solve_for, "spacing" => 70.0 });
        assert_eq!(model.blocks.iter().map(|block| block.name.as_str()).collect::<Vec<_>>(), names);
        let (values, derivative) = model.map.linearise(&model.start).unwrap();
        assert!(
            values.iter().zip(&whole).all(|(found, given)| (found / given - 1.0).abs() < 1e-12)
        );
        dot_test(&derivative, 1e-12).unwrap();
        assert!(
            derivative_error(&model.map, &model.start, &noise(model.start.len(), 1)).unwrap()
                < 1e-10
        );
    }
    assert_eq!(joined(&start, false, outputs! { "stage" => 1_i64 }).start.len(), 3);
}

/// Every datum is `a · slowness + b · elevation`, at the first node and the first depth point.
fn toy_forward(rows: &[[f64; 2]], nodes: usize, points: usize) -> MapHandle {
    let mut matrix = SparseRows::new(nodes + points);
    rows.iter().for_each(|&[a, b]| matrix.push([(0, a), (nodes, b)]));
    MapHandle::new(Linear(matrix.finish(), false))
}

fn observed(values: Vec<f64>, error: f64) -> Observations {
    let (errors, used) = (vec![error; values.len()].into(), vec![1; values.len()].into());
    Observations { values: values.into(), errors, used, ..dipping_plane(0.0).1 }
}

#[test]
fn stages_outlast_one_that_does_not_help_until_the_errors_are_met_and_then_fix_every_unknown() {
    let start = start(500.0, outputs! { "velocity" => 2500.0 }).unwrap();
    let model = joined(&start, false, outputs! { "solve_for" => "velocity" });
    let forward = toy_forward(&[[1e4, 0.0]; 3], start.0.grid.nodes(), start.1.rows());
    let common = outputs! { "data" => observed(vec![4.0; 3], 0.01), "joined" => model, "reflections" => forward };
    let (mut stages, mut velocity) = (Stages::default(), start.0.clone());
    for (stage, misfit) in (1_i64..).zip([50.0, 60.0, 1.0, 0.99, 0.1]) {
        let answer = Solution::new(vec![4e-4 + 1e-6 * misfit], 1, "converged");
        let arguments =
            common.clone().with("stages", stages).with("answer", answer).with("stage", stage);
        let closed = run(
            "reflection.close-stage",
            arguments.with("velocity", velocity).with("reflectors", start.1.clone()),
        )
        .unwrap();
        (stages, velocity) = (closed.get("stages").unwrap(), closed.get("velocity").unwrap());
    }
    assert_eq!(
        stages.run.iter().map(|stage| stage.helped).collect::<Vec<_>>(),
        [true, false, true, false]
    );
    assert!((velocity.values[0] * 4.01e-4 - 1.0).abs() < 1e-12);
    let opened = run("reflection.open-stage", common.with("stages", stages)).unwrap();
    let model: Parameterisation = opened.get("model").unwrap();
    assert!(model.lower == model.upper);
}

#[test]
fn a_stage_puts_its_misfit_in_the_weight_or_in_the_errors_and_never_in_both() {
    let start = start(500.0, outputs! { "velocity" => 2500.0 }).unwrap();
    // The start predicts 4 s, so each residual is 3 errors.
    let arguments = outputs! {
        "data" => observed(vec![4.03; 3], 0.01),
        "joined" => joined(&start, false, outputs! { "solve_for" => "velocity" }),
        "reflections" => toy_forward(&[[1e4, 0.0]; 3], start.0.grid.nodes(), start.1.rows()),
        "stages" => Stages::default(),
    };
    for (scale_errors, error, weight) in [(true, 0.03, 1.0), (false, 0.01, 9.0)] {
        let arguments = arguments.clone().with("scale_errors", scale_errors);
        let opened = run("reflection.open-stage", arguments).unwrap();
        let (data, rule): (Observations, WeightRule) =
            (opened.get("data").unwrap(), opened.get("rule").unwrap());
        let first = rule.first().unwrap().unwrap();
        assert!(first.settled && (first.weight - weight).abs() < 1e-9);
        assert!((data.errors[0] - error).abs() < 1e-12);
    }
}

#[test]
fn fixed_reflectors_leave_a_map_of_slowness() {
    let table = Reflector::table(&[Reflector::new(1, vec![0.0, 1.0], |_| -7.0)]).unwrap();
    let arguments =
        outputs! { "reflections" => toy_forward(&[[2.0, 3.0]], 4, 2), "reflectors" => table };
    let map: MapHandle = run("reflection.fixed", arguments).unwrap().get("forward").unwrap();
    assert_eq!(map.evaluate(&[1.0; 4]).unwrap(), [-19.0]);
    assert!(derivative_error(&map, &[1.0; 4], &noise(4, 1)).unwrap() < 1e-12);
}
