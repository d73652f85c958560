use super::*;
use crate::dips::DipField;
use tomoflow_sdk::testing::noise;

fn dips(node: &str, arguments: Record) -> DipField {
    DipField::new(run(node, arguments).unwrap().get("dips").unwrap()).unwrap()
}

fn table(name: &str, rows: &[[f64; 3]]) -> Table {
    let add = |table: Table, (at, name): (usize, &str)| {
        table.with(name, rows.iter().map(|row| row[at]).collect::<Array>()).unwrap()
    };
    ["phase", "x", name].into_iter().enumerate().fold(Table::new(), add)
}

#[test]
fn dips_are_linear_between_reflectors_and_hold_beyond_them() {
    let rows = [[1.0, 0.0, 10.0], [1.0, 100.0, 30.0], [2.0, 0.0, 80.0], [2.0, 60.0, 56.0]];
    for (name, sign) in [("z", -1.0), ("depth", 1.0), ("tau", 1.0)] {
        let beds = table(name, &rows.map(|[phase, x, down]| [phase, x, sign * down]));
        let field = dips("dips.reflectors", outputs! { "reflectors" => beds.clone() });
        assert_eq!(field.is_in_time(), name == "tau");
        for (x, down, dip) in
            [(50.0, 0.0, 0.2), (50.0, 40.0, -0.1), (50.0, 900.0, -0.4), (90.0, 70.0, 0.2)]
        {
            assert!((field.at(x, down) - dip).abs() < 1e-6, "{name}, {x}, {down}");
        }
        let levelled =
            dips("dips.reflectors", outputs! { "reflectors" => beds, "level_at" => 0.0 });
        assert!((levelled.at(50.0, 10.0) - 0.1).abs() < 1e-6);
    }
    assert_refused(
        "dips.reflectors",
        outputs! { "reflectors" => table("t", &rows) },
        "exactly one",
    );
    assert_refused("dips.reflectors", outputs! { "reflectors" => table("z", &[]) }, "empty");
}

#[test]
fn smoothing_calms_rough_picks() {
    let jitter = noise(101, 1);
    let rows: Vec<_> = (0..101).map(|at| [1.0, at as f64, 0.5 * at as f64 + jitter[at]]).collect();
    let errors = [0.0, 20.0].map(|smoothing| {
        let field = dips(
            "dips.reflectors",
            outputs! { "reflectors" => table("depth", &rows), "smoothing" => smoothing },
        );
        largest(&tabulate(&even_steps(0.0, 1.0, 101), &[0.0], |x, v| field.at(x, v) - 0.5))
    });
    assert!(errors[0] > 0.5 && errors[1] < 0.1, "{errors:?}");
}

#[test]
fn an_image_gives_its_dips_through_noise_and_unequal_steps() {
    let steep = 70_f64.to_radians().tan();
    let beds: [&dyn Fn(f64) -> f64; 4] =
        [&|x| steep * x, &|x| -steep * x, &|x| 0.1 * x, &|x| 20.0 * (x / 40.0).cos()];
    for (number, bed) in beds.into_iter().enumerate() {
        let hiss = |x: f64, v: f64| 0.5 * noise(1, (1e3 * x + v) as u64)[0];
        let image = array([100.0, 200.0], "m", |x, v| ((v - bed(x)) / 4.0).sin() + hiss(x, v));
        let field = dips("dips.image", outputs! { "section" => image });
        let places = even_steps(0.0, 5.0, 21);
        let errors = tabulate(&places, &places, |x, v| {
            (field.at(x, 2.0 * v).atan() - (bed(x + 0.5) - bed(x - 0.5)).atan()).to_degrees()
        });
        let rms = (energy(&errors) / errors.len() as f64).sqrt();
        assert!(rms < 3.0, "image {number}: {rms}°");
    }
    let mut numbered = array([100.0, 1.0], "s", |x, t| (50.0 * t - 0.2 * x).sin());
    numbered.axes[0].unit.clear();
    assert_refused("dips.image", outputs! { "section" => numbered.clone() }, "set `spacing`");
    let field = dips("dips.image", outputs! { "section" => numbered, "spacing" => 10.0 });
    assert!(field.is_in_time() && (field.at(500.0, 0.5) / 4e-4 - 1.0).abs() < 0.01);
    assert_refused(
        "dips.image",
        outputs! { "section" => array([1.0, 1.0], "m", |_, _| 2.0) },
        "blank",
    );
}
