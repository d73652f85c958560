//! Cholesky and LU of the normal equations, and QR of the operator itself.

use super::direct::{self, Form, Inverse, Method};
use std::sync::Arc;
use tomoflow_numerics::dense::{Factors, Matrix};
use tomoflow_sdk::prelude::*;

pub fn cholesky_node() -> Node {
    let help = "Solves the normal equations by Cholesky's factorisation: the quickest direct solver. The problem must determine every unknown.";
    direct::with_ports(
        Node::new("solve.cholesky", help, |call| {
            solver(call, "solve.cholesky", Form::Normal, Factors::cholesky)
        }),
        Example::new(),
    )
}

pub fn lu_node() -> Node {
    let help = "Solves the normal equations by LU factorisation with row pivoting. The problem must determine every unknown.";
    direct::with_ports(
        Node::new("solve.lu", help, |call| solver(call, "solve.lu", Form::Normal, Factors::lu)),
        Example::new(),
    )
}

pub fn qr_node() -> Node {
    let help = "Solves least-squares problems by QR factorisation, which does not square the condition number. The problem must determine every unknown.";
    direct::with_ports(
        Node::new("solve.qr", help, |call| {
            solver(call, "solve.qr", Form::Rectangular, Factors::qr)
        }),
        Example::new(),
    )
}

fn solver(
    call: &Call,
    name: &'static str,
    form: Form,
    factorise: fn(&Matrix) -> Option<Factors>,
) -> Result<Record> {
    // The factors, and a matrix for each of two solves that begin together.
    let storage: fn(f64, f64) -> f64 = match form {
        Form::Normal => |_, columns| 4.0 * columns * columns,
        Form::Rectangular => |rows, columns| (3.0 * rows + columns) * columns,
    };
    let solver = direct::solver(call, Method { name, form, storage }, move |mut matrix| {
        let scales = equilibrate(&mut matrix, form);
        let factors = factorise(&matrix).ok_or_else(|| {
            bad_input!(
                "{name} met a singular problem: the equations do not determine all {} unknowns. Add a regulariser \
                 or raise its weight, or use solve.truncated-svd or solve.lsqr, which give the shortest solution",
                scales.len()
            )
        })?;
        let inverse: Inverse = Arc::new(move |right| {
            let scaled = |vector: &Matrix| {
                Matrix::from_fn(scales.len(), 1, |at, _| scales[at] * vector[(at, 0)])
            };
            scaled(&match form {
                Form::Normal => factors.solve(&scaled(right)),
                Form::Rectangular => factors.solve(right),
            })
        });
        Ok(inverse)
    })?;
    Ok(outputs! { "solver" => solver })
}

/// Scales the columns of A to length 1, so that no choice of units looks singular. Returns the scales.
fn equilibrate(matrix: &mut Matrix, form: Form) -> Vec<f64> {
    let mut squares = vec![0.0; matrix.columns()];
    for row in 0..matrix.rows() {
        match form {
            Form::Normal => squares[row] = matrix[(row, row)],
            Form::Rectangular => squares
                .iter_mut()
                .zip(matrix.row(row))
                .for_each(|(sum, value)| *sum += value * value),
        }
    }
    let scales: Vec<f64> = squares.iter().map(|square| square.sqrt().recip()).collect();
    for row in 0..matrix.rows() {
        let factor = if form == Form::Normal { scales[row] } else { 1.0 };
        matrix
            .row_mut(row)
            .iter_mut()
            .zip(&scales)
            .for_each(|(value, scale)| *value *= factor * scale);
    }
    scales
}
