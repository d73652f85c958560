//! Linear iterations of both forms, on straight rays between two holes through dipping beds.

use super::*;
use tomoflow_sdk::testing::noise;
use tomoflow_sdk::vector::add_scaled;

const NODES: usize = 61;
/// Each regulariser, the weight at which it fits the data to their errors, and the least speed-up.
const CASES: [(&str, f64, f64); 2] = [(STEERING, 6000.0, 3.0), (LAPLACIAN, 900.0, 1.3)];

/// Rays among 16 sensors a side, over an error of 1 % of a level ray's time.
fn rays() -> SparseMatrix {
    let (sensors, mut rows) = (even_steps(0.0, 4.0, 16), SparseRows::new(NODES * NODES));
    for (from, to) in sensors.iter().flat_map(|from| sensors.iter().map(move |to| (from, to))) {
        let slope = (to - from) / (NODES - 1) as f64;
        let length = slope.hypot(1.0) / (0.01 * NODES as f64);
        for column in 0..NODES {
            let depth = (from + slope * column as f64).clamp(0.0, (NODES - 1) as f64 - 1e-9);
            rows.add(column * NODES + depth as usize, length * (1.0 - depth.fract()));
            rows.add(column * NODES + depth as usize + 1, length * depth.fract());
        }
        rows.end_row();
    }
    rows.finish()
}

/// The objective after each step of conjugate gradients on |J p − data|² + weight |L p|², with
/// p = basis · u. Without an inverse the basis scales each column to length 1, as the optimiser does.
fn objectives(
    rays: &SparseMatrix,
    data: &[f64],
    smooth: &Regulariser,
    weight: f64,
    steps: usize,
) -> Result<Vec<f64>> {
    let basis = match smooth.operator.matrix()? {
        None => smooth.inverse.clone().unwrap(),
        Some(rows) => {
            let mut squares = vec![0.0; rays.columns()];
            for (matrix, share) in [(rays, 1.0), (&rows, weight)] {
                for (columns, values) in (0..matrix.rows()).map(|row| matrix.row(row)) {
                    columns
                        .iter()
                        .zip(values)
                        .for_each(|(&at, value)| squares[at as usize] += share * value * value);
                }
            }
            SparseMatrix::diagonal(squares.iter().map(|square| square.powf(-0.5)).collect()).into()
        }
    };
    let (fit, rough) =
        (Operator::from(rays.clone()).after(&basis)?, smooth.operator.after(&basis)?);
    let (mut misfit, mut roughness) = (data.to_vec(), vec![0.0; rough.rows()]);
    let (mut direction, mut previous, mut found) = (vec![0.0; fit.columns()], 1.0, Vec::new());
    for _ in 0..steps {
        let mut descent = fit.adjoint(&misfit)?;
        add_scaled(&mut descent, weight, &rough.adjoint(&roughness)?);
        let size = energy(&descent);
        add_scaled(&mut descent, size / previous, &direction);
        (direction, previous) = (descent, size);
        let (fitted, roughened) = (fit.forward(&direction)?, rough.forward(&direction)?);
        let length = size / (energy(&fitted) + weight * energy(&roughened));
        add_scaled(&mut misfit, -length, &fitted);
        add_scaled(&mut roughness, -length, &roughened);
        found.push(energy(&misfit) + weight * energy(&roughness));
    }
    assert!((energy(&misfit) / data.len() as f64 - 1.0).abs() < 0.2);
    Ok(found)
}

#[test]
fn division_saves_iterations_and_with_steering_filters_two_thirds() {
    let (axis, rays) = (even_steps(0.0, 1.0, NODES), rays());
    let truth = tabulate(&axis, &axis, |x, depth| 0.1 * ((depth - 0.4 * x) / 5.0).sin());
    let mut data = Operator::from(rays.clone()).forward(&truth).unwrap();
    add_scaled(&mut data, 3_f64.sqrt(), &noise(rays.rows(), 1));
    let (model, dips) = (section(&axis, &axis, |_, _| 0.0), array([60.0, 60.0], "m", |_, _| 0.4));
    for (node, weight, speed_up) in CASES {
        let [plain, divided] = [("penalty", 300), ("preconditioner", 60)].map(|(form, steps)| {
            let arguments =
                outputs! { "model" => model.clone(), "dips" => dips.clone(), "form" => form };
            objectives(&rays, &data, &regulariser(node, arguments), weight, steps).unwrap()
        });
        let least = divided[divided.len() - 1];
        assert!((plain[plain.len() - 1] / least - 1.0).abs() < 1e-4, "{node}");
        let [slow, quick] =
            [plain, divided].map(|all| 1 + all.iter().position(|&at| at < 1.01 * least).unwrap());
        println!(
            "{node}: {slow} iterations as a penalty, {quick} as a preconditioner; objective {least:.0}"
        );
        assert!(speed_up * quick as f64 <= slow as f64, "{node}: {quick} against {slow}");
    }
}
