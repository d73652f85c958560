//! Whole reports of constructed results.

use tomoflow_geo::{
    Frame, Grid, Point, Rays, Surface, Survey, Velocity, between, distance, even_steps,
};
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, noise};
use tomoflow_sdk::{CallServices, FaultKind, Level};

/// The inputs of a report. Rays sag by a share of their length, and times are distance / speed.
struct Case {
    survey: Survey,
    model: Velocity,
    rays: Rays,
    predicted: Vec<f64>,
}

impl Case {
    fn new(
        ground: Surface,
        depth: f64,
        sources: &[Point],
        receivers: &[Point],
        sag: f64,
        speed: f64,
    ) -> Self {
        let pairs = sources.iter().flat_map(|&from| receivers.iter().map(move |&to| (from, to)));
        let pairs: Vec<_> = pairs.filter(|(from, to)| from != to).collect();
        let predicted: Vec<f64> =
            pairs.iter().map(|&(from, to)| distance(from, to) / speed).collect();
        let width = sources.iter().chain(receivers).map(|point| point[0]).fold(0.0, f64::max);
        let x = even_steps(0.0, width / 80.0, 81);
        let grid = Grid {
            top: x.iter().map(|&x| ground.elevation(x, 0.0)).collect(),
            x: x.into(),
            y: vec![0.0].into(),
            depth: (0..=30).map(|level| depth * (f64::from(level) / 30.0).powf(1.3)).collect(),
            ground: ground.clone(),
        };
        let velocity = |node| {
            let wave = 0.15 * (9.0 * grid.position(node)[0] / width).sin();
            speed * (0.5 + (1.0 + wave) * grid.burial(node) / depth)
        };
        let mut model = Velocity::new(
            grid.clone(),
            Frame::default(),
            (0..grid.nodes()).map(velocity).collect(),
        );
        let (sampler, mut coverage) = (grid.sampler(), vec![0.0; grid.nodes()]);
        let path = |(row, &(from, to)): (usize, &(Point, Point))| -> Vec<Point> {
            let (length, points) = (distance(from, to), if row < 5000 { 0..41 } else { 0..0 });
            let point = |step: i32| {
                let share = f64::from(step) / 40.0;
                let [x, y, z] = between(from, to, share);
                [x, y, z - 4.0 * sag * length * share * (1.0 - share)]
            };
            let path: Vec<Point> = points.map(point).collect();
            path.iter().for_each(|&at| {
                sampler.weights(at, |node, share| coverage[node] += share * length / 41.0)
            });
            path
        };
        let rays = Rays::new(&pairs.iter().enumerate().map(path).collect::<Vec<_>>(), 0);
        model.coverage = Some(coverage.into());
        let times = predicted
            .iter()
            .zip(noise(pairs.len(), 1))
            .map(|(time, noise)| time * (1.0 + 0.02 * noise));
        let survey = Survey {
            picks: Table::new().with("t", times.collect::<Array>()).unwrap(),
            frame: Frame::default(),
            dimensions: 2,
            sources: pairs.iter().flat_map(|pair| pair.0).collect(),
            receivers: pairs.iter().flat_map(|pair| pair.1).collect(),
            phases: vec![0; pairs.len()].into(),
            ground_is_measured: true,
            ground,
        };
        Self { survey, model, rays, predicted }
    }

    fn line(length: f64, shots: usize, receivers: usize, speed: f64) -> Self {
        let ground = Surface::profile(&[
            (0.0, 0.1 * length),
            (0.4 * length, 0.17 * length),
            (length, 0.08 * length),
        ]);
        let spread = |count: usize| -> Vec<Point> {
            let xs = even_steps(0.0, length / (count - 1) as f64, count);
            xs.into_iter().map(|x| [x, 0.0, ground.elevation(x, 0.0)]).collect()
        };
        Self::new(ground.clone(), 0.3 * length, &spread(shots), &spread(receivers), 0.15, speed)
    }

    fn radar_panel() -> Self {
        let hole =
            |x: f64| -> Vec<Point> { (1..=24).map(|at| [x, 0.0, -0.5 * f64::from(at)]).collect() };
        Self::new(Surface::flat(0.0), 12.5, &hole(0.0), &hole(5.0), 0.0, 1.3e8)
    }

    fn with_column(mut self, name: &str, column: impl Into<tomoflow_sdk::Column>) -> Self {
        self.survey.picks = self.survey.picks.with(name, column).unwrap();
        self
    }

    fn inputs(&self) -> Record {
        let (picks, count) = (&self.survey.picks, self.survey.count());
        let valid = picks.optional_numbers("valid").unwrap();
        let observations = picks.optional_numbers("t").unwrap().map(|times| Observations {
            values: times.clone(),
            errors: times.iter().map(|time| 0.012 * time).collect(),
            used: (0..count)
                .map(|row| u8::from(valid.is_none_or(|valid| valid[row] != 0.0)))
                .collect(),
            unit: "s".into(),
            errors_are_assumed: None,
            error_model: "1.2 % of each time".into(),
        });
        Record::new()
            .with("survey", self.survey.clone())
            .with("observations", observations)
            .with("velocity", self.model.clone())
            .with("predicted", picks.clone().with("predicted", self.predicted.clone()).unwrap())
            .with("rays", self.rays.clone())
            .with("solution", Solution::new(Vec::new(), 0, "iteration limit"))
    }

    /// With a start, a truth 10 % slower than the result, a history and trials.
    fn all_inputs(&self) -> Record {
        let table = |columns: &[(&str, [f64; 4])]| {
            columns
                .iter()
                .try_fold(Table::new(), |table, (name, values)| table.with(name, values.to_vec()))
                .ok()
        };
        let solution = Solution {
            weight: Some(30.0),
            history: table(&[
                ("iteration", [0.0, 1.0, 2.0, 3.0]),
                ("rms", [9e-3, 3e-3, 1.2e-3, 1e-3]),
                ("chi2", [81.0, 9.0, 1.4, 1.0]),
            ]),
            trials: table(&[
                ("weight", [3e3, 300.0, 30.0, 3.0]),
                ("chi2", [7.0, 2.0, 1.0, 0.8]),
                ("<script>", [7.0, 2.2, 1.3, 1.5]),
            ]),
            ..Solution::new(Vec::new(), 3, "converged")
        };
        let truth = Velocity {
            values: self.model.values.iter().map(|value| value / 1.1).collect(),
            ..self.model.clone()
        };
        self.inputs()
            .with("solution", solution)
            .with("start", self.model.clone())
            .with("truth", truth)
    }
}

struct Report {
    html: String,
    summary: serde_json::Value,
    figures: Vec<String>,
}

fn report(node: &str, inputs: Record, warnings: &[&str]) -> Report {
    let folder = tempfile::tempdir().unwrap();
    let host = TestHost::writing_to(folder.path());
    warnings.iter().for_each(|warning| host.log(Level::Warning, warning));
    host.run(&crate::plugin(), node, inputs).unwrap();
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let html = read("report.html");
    let files = std::fs::read_dir(folder.path().join("figures")).unwrap();
    let mut figures: Vec<_> =
        files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    figures.sort();
    assert!(figures.iter().all(|name| html.contains(&read(&format!("figures/{name}")))));
    for piece in html.split("base64,").skip(1) {
        let markup = piece.split_once('"').unwrap().1;
        assert!(!markup.contains("NaN") && !markup.contains("inf\"") && !markup.contains(">inf"));
    }
    Report { html, summary: serde_json::from_str(&read("summary.json")).unwrap(), figures }
}

fn tomography(inputs: Record) -> Report {
    report("report.tomography", inputs, &[])
}

#[test]
fn a_line_gets_every_figure() {
    let report = tomography(Case::line(240.0, 25, 121, 1500.0).all_inputs());
    let names = "convergence-chi2 convergence coverage difference rays residuals-histogram residuals-map \
                 residuals-offset start times truth velocity weight-score weight";
    assert_eq!(
        report.figures,
        names.split(' ').map(|name| format!("{name}.svg")).collect::<Vec<_>>()
    );
    for text in ["Velocity (m/s)", "Time (ms)", "Distance (m)", "Chosen: 30.0", "as they should be"]
    {
        assert!(report.html.contains(text), "{text}");
    }
    assert!(!report.html.contains("exaggeration") && !report.html.contains("Frame"));
    assert!((report.summary["model_error"].as_f64().unwrap() - 0.1).abs() < 1e-9);
}

#[test]
fn the_summary_tells_used_held_out_and_uncovered_apart() {
    let case = Case::line(100.0, 2, 3, 1000.0);
    let mut times: Vec<f64> =
        case.predicted.iter().zip([3e-3, -4e-3, 7e-3, 0.0]).map(|(t, off)| t + off).collect();
    times[3] = -1.0;
    let chi2 = ((3e-3 / (0.012 * times[0])).powi(2) + (4e-3 / (0.012 * times[1])).powi(2)) / 2.0;
    let mut case = case.with_column("t", times).with_column("valid", vec![1.0, 1.0, 0.0, 0.0]);
    let nodes = 0..case.model.grid.nodes();
    case.model.values = nodes.clone().map(|node| 100.0 + node as f64).collect();
    case.model.coverage = Some(nodes.map(|node| f64::from((40..=50).contains(&node))).collect());
    case.rays.failed = 1;
    let summary = tomography(case.inputs()).summary;
    let expected = [
        ("format", 1.0),
        ("rms", 12.5e-6_f64.sqrt()),
        ("chi2", chi2),
        ("held_out_rms", 7e-3),
        ("picks", 4.0),
        ("picks_used", 2.0),
        ("failed_rays", 1.0),
        ("velocity_min", 140.0),
        ("velocity_max", 150.0),
    ];
    for (name, value) in expected {
        assert!((summary[name].as_f64().unwrap() - value).abs() < 1e-9, "{name}: {summary}");
    }
    assert!(summary["model_error"].is_null() && summary["weight"].is_null());
    assert_eq!(summary["stop_reason"], "iteration limit");

    let rejected = case.with_column("flag", ["", "", "noisy", ""].map(String::from).to_vec());
    assert!(tomography(rejected.inputs()).summary["held_out_rms"].is_null());
}

#[test]
fn radar_in_boreholes_is_drawn_by_depth_in_nanoseconds() {
    let html = tomography(Case::radar_panel().all_inputs()).html;
    assert!(
        ["Velocity (m/ns)", "Time (ns)", "Receiver depth (m)"]
            .iter()
            .all(|text| html.contains(text))
    );
}

#[test]
fn a_crustal_line_is_drawn_in_kilometres_and_names_its_frame() {
    let mut case = Case::line(300e3, 6, 60, 6000.0);
    case.survey.frame = Frame { origin_x: 5e5, origin_y: 5.4e6, rotation: 30_f64.to_radians() };
    let html = tomography(case.inputs()).html;
    for text in ["Velocity (km/s)", "Time (s)", "Distance (km)", "y = 5400000.00 m", "30.00°"] {
        assert!(html.contains(text), "{text}");
    }
}

#[test]
fn users_text_stays_text() {
    let (case, text) = (Case::line(46.0, 5, 24, 1000.0), "<script>alert('&')</script>");
    let count = case.survey.count();
    let outliers: Vec<f64> = (0..count).map(|row| f64::from(row % 40 == 7)).collect();
    let case =
        case.with_column(text, vec![text.to_owned(); count]).with_column("outlier", outliers);
    let report = report("report.tomography", case.all_inputs().with("title", text), &[text]);
    assert!(!report.html.contains("<script"));
    // The title twice, the warning, the column's heading, and three outliers.
    assert_eq!(report.html.matches("&lt;script&gt;alert(&#39;&amp;&#39;)").count(), 7);
    assert_eq!(
        (&report.summary["warnings"], &report.summary["outliers"]),
        (&json!([text]), &json!(3))
    );
}

#[test]
fn assumed_errors_and_a_shallow_grid_are_named() {
    let mut case = Case::line(46.0, 5, 24, 1000.0);
    assert!(!tomography(case.inputs()).html.contains("bottom of the grid"));
    case.model.coverage = Some(vec![1.0; case.model.grid.nodes()].into());
    let mut observations: Observations = case.inputs().get("observations").unwrap();
    observations.errors_are_assumed = Some(true);
    let inputs = case.inputs().with("observations", observations);
    let html = report("report.tomography", inputs, &["set `<error>` or `"]).html;
    for text in ["only assumed", "bottom of the grid", "set <code>&lt;error&gt;</code> or `<"] {
        assert!(html.contains(text), "{text}");
    }
}

#[test]
fn one_pick_in_a_uniform_model_is_reported() {
    let mut case =
        Case::new(Surface::flat(0.0), 5.0, &[[0.0; 3]], &[[10.0, 0.0, 0.0]], 0.0, 1000.0);
    case.model.values = vec![1000.0; case.model.grid.nodes()].into();
    let case = case.with_column("t", vec![0.01]);
    let summary = tomography(case.inputs()).summary;
    assert_eq!((&summary["rms"], &summary["iterations"]), (&json!(0.0), &json!(0)));
}

#[test]
fn missing_predictions_and_coverage_are_stated() {
    let mut case = Case::line(46.0, 5, 24, 1000.0);
    case.predicted[3] = f64::NAN;
    assert_eq!(tomography(case.inputs()).summary["picks_used"], case.survey.count() - 1);
    case.predicted.fill(f64::NAN);
    for coverage in [None, Some(vec![0.0; case.model.grid.nodes()].into())] {
        case.model.coverage = coverage;
        let report = tomography(case.all_inputs());
        assert!(report.summary["rms"].is_null() && report.summary["velocity_min"].is_null());
        assert!(
            report.html.contains("nothing supports") && report.html.contains("no ray coverage")
        );
    }
}

#[test]
fn a_million_picks_make_a_small_page() {
    let report = tomography(Case::line(2000.0, 1000, 1001, 2000.0).inputs());
    assert!(report.summary["picks"].as_u64().unwrap() > 1_000_000);
    assert!(report.html.len() < 2_000_000, "{}", report.html.len());
}

#[test]
fn traveltimes_need_neither_times_nor_rays() {
    let mut case = Case::line(46.0, 5, 24, 1000.0);
    let compared = report("report.traveltimes", case.inputs(), &[]);
    assert!(compared.summary["rms"].as_f64().unwrap() > 0.0 && compared.figures.len() == 6);
    let count = case.survey.count();
    case.survey.picks = Table::new().with("sx", vec![0.0; count]).unwrap();
    case.rays = Rays::new(&vec![Vec::new(); count], 0);
    let bare = report("report.traveltimes", case.inputs(), &[]);
    assert_eq!(bare.figures, ["times.svg", "velocity.svg"]);
    assert_eq!(
        bare.summary,
        json!({"format": 1, "picks": count, "failed_rays": 0, "warnings": [], "verdict": "clear",
            "headline": "No step that led to this result gave a warning.", "doubts": []})
    );
}

#[test]
fn inputs_from_another_survey_are_refused() {
    let other = Case::radar_panel().inputs();
    for port in ["predicted", "observations", "rays"] {
        let inputs = Case::line(46.0, 5, 24, 1000.0).inputs().with(port, other.field(port).clone());
        let error = TestHost::new().run(&crate::plugin(), "report.tomography", inputs).unwrap_err();
        assert_eq!(FaultKind::of(&error), FaultKind::BadInput);
        assert!(error.to_string().contains(&format!("`{port}` has 576 rows")), "{error}");
    }
}
