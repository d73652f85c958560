//! A prior with features of every size, the smaller the weaker, down to a smoothing length.
//!
//! A block is a sum of the bending modes of a free plate: a constant, a tilt along each axis, and
//! waves. The penalty is the sum of their squared amplitudes, each over its variance in `spectrum`.

mod spectrum;

use crate::penalty::{self, Domain, Lattice};
use tomoflow_numerics::dense::Matrix;
use tomoflow_sdk::inverse::{Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

/// Each axis has a dense matrix of modes.
const LONGEST_AXIS: usize = 2000;

pub fn node() -> Node {
    let help = "Expects features of all sizes, the smaller the weaker, and smooths away those under a \
                length. Trends pass freely to the model's edges. It offers its inverse.";
    penalty::with_ports(Node::new("regularise.scales", help, run))
        .input(Input::of::<Parameterisation>("reached", "The same unknowns, starting at what is known so far. Where that shows stronger features than expected, the prior widens.").optional())
        .param(Param::integer("stage", "Sets the smoothing length: 1 is the model's length, and each stage halves it. By default nothing is smoothed away.").min(1).max(64).optional())
        .param(Param::number("smoothness", "A small feature half as large is expected to be 2 to this power times weaker.").default(2.5).min(0).max(3))
        .param(Param::number("layering", "A factor on the expected size of changes that depend on depth alone.").default(1.0).min(0).max(1000))
        .param(penalty::anisotropy_param())
        .example(Example::new().set("stage", 3))
}

fn run(call: &Call) -> Result<Record> {
    let domain = Domain::read(call)?;
    let mut change = vec![0.0; domain.unknowns];
    if let Some((reached, reference)) =
        call.get::<Option<Parameterisation>>("reached")?.zip(domain.reference.as_ref())
    {
        ensure_input!(
            reached.start.len() == change.len(),
            "`reached` must have the model's own unknowns"
        );
        change = reached.start.iter().zip(reference.iter()).map(|(to, from)| to - from).collect();
    }
    let blocks = domain.lattices.iter().map(|lattice| Modes::new(call, lattice, &change));
    let blocks = blocks.collect::<Result<Vec<_>>>()?;
    let (columns, rows) = (domain.unknowns, blocks.iter().map(|block| block.roots.len()).sum());
    let inverse = (rows == columns).then(|| {
        Operator::new(Transform { blocks: blocks.clone(), shape: (rows, columns), inverse: true })
    });
    let operator = Operator::new(Transform { blocks, shape: (rows, columns), inverse: false });
    let shared = domain.regulariser(SparseRows::new(columns).finish());
    Ok(outputs! { "regulariser" => Regulariser { operator, inverse, ..shared } })
}

#[derive(Clone)]
struct Modes {
    offset: usize,
    /// For each axis, the modes as orthonormal columns, and their transpose.
    axes: Vec<[Matrix; 2]>,
    /// The factor on each unknown that makes its square an integral.
    roots: Vec<f64>,
    /// Each mode's standard deviation.
    deviations: Vec<f64>,
}

impl Modes {
    fn new(call: &Call, lattice: &Lattice, change: &[f64]) -> Result<Self> {
        let block = &lattice.block;
        ensure_input!(
            block.zones.is_none() && block.axes.iter().all(|axis| axis.len() <= LONGEST_AXIS),
            "block `{}` has regions, or an axis of more than {LONGEST_AXIS} unknowns; use regularise.gaussian",
            block.name
        );
        let axis = |knots: &Array| bending_modes(knots).map(|modes| [modes.transposed(), modes]);
        let mut modes = Self {
            offset: block.offset,
            axes: block.axes.iter().map(axis).collect::<Result<_>>()?,
            roots: block.range().map(|at| lattice.size_factor(at)).collect(),
            deviations: Vec::new(),
        };
        let weighed =
            change[block.range()].iter().zip(&modes.roots).map(|(change, root)| change * root);
        modes.deviations =
            spectrum::deviations(call, lattice, &modes.rotate(weighed.collect(), 0))?;
        Ok(modes)
    }

    /// From values to the modes' amplitudes (`way` 0), or back (1).
    fn rotate(&self, mut values: Vec<f64>, way: usize) -> Vec<f64> {
        // Each product turns the first axis and makes it the last, so the order comes round again.
        for matrices in &self.axes {
            let (count, mut turned) = (matrices[0].rows(), vec![0.0; values.len()]);
            for (at, slice) in values.chunks(values.len() / count).enumerate() {
                let row = matrices[1 - way].row(at);
                for (sums, value) in turned.chunks_mut(count).zip(slice) {
                    sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += value * entry);
                }
            }
            values = turned;
        }
        values
    }
}

/// The eigenvectors of ∫ m″² against ∫ m², from the smoothest, each value times the root of its width.
fn bending_modes(knots: &[f64]) -> Result<Matrix> {
    let count = knots.len();
    if count == 1 {
        return Ok(Matrix::identity(1));
    }
    let place = |at: usize| (knots[at.min(count - 1)] - knots[0]) / (knots[count - 1] - knots[0]);
    let root = |at: usize| (0.5 * (place(at + 1) - place(at.saturating_sub(1)))).sqrt();
    let mut stiffness = Matrix::zeros(count, count);
    for middle in 1..count - 1 {
        let [before, after] = [middle, middle + 1].map(|at| (place(at) - place(at - 1)).recip());
        let terms = [(middle - 1, before), (middle, -before - after), (middle + 1, after)];
        for (one, left) in terms {
            for (other, right) in terms {
                stiffness[(one, other)] +=
                    left * right / (root(one) * root(other) * root(middle).powi(2));
            }
        }
    }
    // Neither a constant nor a tilt bends. Values under 0 tell the two apart, and put them first.
    for one in 0..count {
        for other in 0..count {
            let tilts = 12.0 * (place(one) - 0.5) * (place(other) - 0.5);
            stiffness[(one, other)] -= 500.0 * root(one) * root(other) * (4.0 + tilts);
        }
    }
    let (_, vectors) = stiffness.symmetric_eigen()?;
    Ok(Matrix::from_fn(count, count, |at, mode| vectors[(at, count - 1 - mode)]))
}

/// From the unknowns to the modes' amplitudes over their deviations, or the inverse of that.
struct Transform {
    blocks: Vec<Modes>,
    shape: (usize, usize),
    inverse: bool,
}

impl Transform {
    fn apply(&self, from: &[f64], to: &mut [f64], to_modes: bool) {
        let mut first = 0;
        for block in &self.blocks {
            let root =
                |at: usize| if self.inverse { block.roots[at].recip() } else { block.roots[at] };
            let gain = |at: usize| {
                if self.inverse { block.deviations[at] } else { block.deviations[at].recip() }
            };
            // A square transform keeps each block's rows beside its columns.
            let row = if self.shape.0 == self.shape.1 { block.offset } else { first };
            let (read, write) = if to_modes { (block.offset, row) } else { (row, block.offset) };
            let factor = |at: usize, of_modes: bool| if of_modes { gain(at) } else { root(at) };
            let values = (0..block.roots.len()).map(|at| from[read + at] * factor(at, !to_modes));
            for (at, value) in
                block.rotate(values.collect(), usize::from(!to_modes)).into_iter().enumerate()
            {
                to[write + at] += value * factor(at, to_modes);
            }
            first += block.roots.len();
        }
    }
}

impl LinearOperator for Transform {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.apply(x, y, !self.inverse);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.apply(y, x, self.inverse);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use tomoflow_sdk::inverse::{Block, Parameterisation, Regulariser};
    use tomoflow_sdk::prelude::*;
    use tomoflow_sdk::testing::{TestHost, dot_test, noise};

    const COUNT: usize = 17 * 6 + 9;

    struct Same;

    impl Map for Same {
        fn shape(&self) -> (usize, usize) {
            (COUNT, COUNT)
        }

        fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
            y.copy_from_slice(x);
            Ok(())
        }
    }

    /// A field of 17 by 6 with uneven levels, then a curve of 9.
    fn model(start: Vec<f64>) -> Parameterisation {
        let along =
            |count: usize| (0..count).map(|at| 80.0 * at as f64 / (count - 1) as f64).collect();
        let block = |name: &str, offset, axes| Block {
            name: name.into(),
            unit: String::new(),
            offset,
            axes,
            zones: None,
            anisotropy: None,
            stiffness: None,
        };
        let levels = vec![0.0, 3.0, 8.0, 15.0, 25.0, 40.0].into();
        Parameterisation {
            map: MapHandle::new(Same),
            start: start.into(),
            lower: vec![-1.0; COUNT].into(),
            upper: vec![1.0; COUNT].into(),
            blocks: vec![
                block("field", 0, vec![along(17), levels]),
                block("curve", 102, vec![along(9), vec![30.0].into()]),
            ],
        }
    }

    fn prior(settings: Record) -> Regulariser {
        let outputs = TestHost::new().run(
            &crate::plugin(),
            "regularise.scales",
            settings.with("model", model(vec![0.0; COUNT])),
        );
        outputs.unwrap().get("regulariser").unwrap()
    }

    #[test]
    fn the_operator_and_its_inverse_pass_the_dot_test_and_undo_each_other() {
        let Regulariser { operator, inverse, .. } = prior(outputs! { "stage" => 3_i64 });
        let (inverse, values) = (inverse.unwrap(), noise(COUNT, 3));
        let partial = prior(outputs! { "block" => "curve" });
        [&operator, &inverse, &partial.operator]
            .into_iter()
            .for_each(|one| dot_test(one, 1e-12).unwrap());
        let back = inverse.forward(&operator.forward(&values).unwrap()).unwrap();
        assert!(back.iter().zip(&values).all(|(back, value)| (back - value).abs() < 1e-9));
        assert!(partial.inverse.is_none() && partial.operator.rows() == 9);
    }

    #[test]
    fn a_shorter_length_frees_fine_features_and_leaves_the_mean_as_it_was() {
        let cost = |stage: i64, waves: f64| -> f64 {
            let wave = |at: usize| if at < 102 { (waves * (at / 6) as f64).cos() } else { 0.0 };
            let rows = prior(outputs! { "stage" => stage })
                .operator
                .forward(&(0..COUNT).map(wave).collect::<Vec<_>>());
            rows.unwrap().iter().map(|row| row * row).sum()
        };
        assert!(
            (cost(1, 0.0) * super::spectrum::MEAN.powi(2) - 1.0).abs()
                + (cost(1, 0.0) - cost(5, 0.0)).abs()
                < 1e-6
        );
        assert!(cost(2, 1.5) > 1e3 * cost(5, 1.5) && cost(5, 1.5) > 10.0 * cost(5, 0.5));
    }

    #[test]
    fn the_prior_widens_only_for_features_stronger_than_it_expects() {
        let wave = |size: f64| -> Vec<f64> {
            (0..COUNT)
                .map(|at| if at < 102 { size * (0.8 * (at / 6) as f64).cos() } else { 0.0 })
                .collect()
        };
        let cost = |reached: f64| -> f64 {
            let rows =
                prior(outputs! { "reached" => model(wave(reached)) }).operator.forward(&wave(1.0));
            rows.unwrap().iter().map(|row| row * row).sum()
        };
        assert_eq!(cost(0.0), cost(1e-3));
        assert!(cost(1.0) < 0.05 * cost(0.0));
    }
}
