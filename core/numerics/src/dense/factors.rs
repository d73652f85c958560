//! Factorisations that are kept, to solve for one right-hand side after another.

use super::matrix::Matrix;
use faer::Side;
use faer::linalg::solvers::{Llt, PartialPivLu, Qr, Solve, SolveLstsq};

/// The factors of a matrix whose columns are independent to working precision.
pub struct Factors(Kind);

enum Kind {
    Cholesky(Llt<f64>),
    Lu(PartialPivLu<f64>),
    Qr(Qr<f64>),
}

impl Factors {
    /// Cholesky's factors, from the lower triangle. `None` unless the matrix is positive definite.
    pub fn cholesky(matrix: &Matrix) -> Option<Self> {
        let factors = matrix.view().llt(Side::Lower).ok()?;
        is_regular(matrix, |at| factors.L()[(at, at)].powi(2))
            .then_some(Self(Kind::Cholesky(factors)))
    }

    /// LU with partial pivoting, of a square matrix. `None` if it is singular.
    pub fn lu(matrix: &Matrix) -> Option<Self> {
        let factors = matrix.view().partial_piv_lu();
        is_regular(matrix, |at| factors.U()[(at, at)].abs()).then_some(Self(Kind::Lu(factors)))
    }

    /// Householder QR. `None` unless the columns are independent.
    pub fn qr(matrix: &Matrix) -> Option<Self> {
        let factors = (matrix.rows() >= matrix.columns()).then(|| matrix.view().qr())?;
        is_regular(matrix, |at| factors.thin_R()[(at, at)].abs()).then_some(Self(Kind::Qr(factors)))
    }

    /// The x that minimises `|matrix · x − right|`.
    pub fn solve(&self, right: &Matrix) -> Matrix {
        let x = match &self.0 {
            Kind::Cholesky(factors) => factors.solve(right.view()),
            Kind::Lu(factors) => factors.solve(right.view()),
            Kind::Qr(factors) => factors.solve_lstsq(right.view()),
        };
        Matrix::copy_of(x.as_ref())
    }
}

impl Matrix {
    /// Solves `self · x = right` by Cholesky's method. `None` unless `self` is positive definite.
    pub fn solve_cholesky(&self, right: &Self) -> Option<Self> {
        let x = Factors(Kind::Cholesky(self.view().llt(Side::Lower).ok()?)).solve(right);
        x.values().iter().all(|value| value.is_finite()).then_some(x)
    }

    /// Minimises `|self · x − right|` by QR. `None` unless the columns are independent.
    pub fn solve_qr(&self, right: &Self) -> Option<Self> {
        Factors::qr(self).map(|factors| factors.solve(right))
    }
}

/// False if a pivot is lost in the rounding of the largest.
fn is_regular(matrix: &Matrix, pivot: impl Fn(usize) -> f64) -> bool {
    let pivots = || (0..matrix.columns()).map(&pivot);
    let least = 16.0 * f64::EPSILON * matrix.rows() as f64 * pivots().fold(0.0, f64::max);
    pivots().all(|pivot| pivot > least)
}
