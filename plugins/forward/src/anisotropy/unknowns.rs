//! ε, δ and the tilt as unknowns: each is given, or a constant, or linear between a few knots.

use super::{given, start};
use tomoflow_geo::{Grid, Knots, Survey, even_steps, stats};
use tomoflow_rays::anisotropy::Symmetry;
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser};
use tomoflow_sdk::{fields::Field, prelude::*};

/// The bounds of an ε and a δ that are found. Between them no wavefront has a cusp.
const BOUNDS: [[f64; 2]; 2] = [[-0.2, 1.0], [-0.3, 0.6]];
/// The least ε from which a tilt is sought. Its bound is then 0, as a fast axis is much like a slow
/// one turned by 90°.
const LEAST_TILTED_START: f64 = 0.05;
/// The prior's standard deviations of the mean ε, δ and tilt.
const DEVIATIONS: [f64; 3] = [0.3, 0.2, 45.0];
const VARIATION: f64 = 0.08;
/// The tilt that counts as much as an ε of 1, in `variation`.
const DEGREES_PER_EPSILON: f64 = 100.0;
/// Knots from top to bottom, and along each other axis.
const KNOTS: [usize; 2] = [21, 7];
/// How many times less a field changes from side to side than from top to bottom.
const LATERAL_STIFFNESS: f64 = 8.0;

pub fn node() -> Node {
    let help = "Thomsen's parameters and the tilt, for `forward.eikonal` with a `symmetry`. Those that \
                are not given are unknowns. Give the optimiser `model`, and `prior` among its `priors`.";
    let thomsen = "How those that are not given may vary: not at all, with the `depth` under the \
                   ground, or as a `smooth` field.";
    let variation = "With `depth` or `smooth`, the change in ε and δ that is expected from the top of \
                     the model to its bottom. By default 0.08. For the tilt it is 100 times this, in degrees.";
    Node::new("model.thomsen", help, run)
        .input(Input::of::<Grid>("grid", "The grid of the slowness."))
        .input(
            Input::of::<Parameterisation>("model", "The slowness, to which they are joined.")
                .optional(),
        )
        .input(
            Input::of::<Survey>("survey", "With `observations`, for a first guess of the tilt.")
                .optional(),
        )
        .input(
            Input::of::<Observations>(
                "observations",
                "What is fitted. Without it, all must be given.",
            )
            .optional(),
        )
        .param(Symmetry::param())
        .params(given::params())
        .param(
            Param::choice("thomsen", &["constant", "depth", "smooth"], thomsen).default("constant"),
        )
        .param(Param::number("variation", variation).optional().positive().max(10))
        .output(
            Output::of::<Parameterisation>("model", "The slowness, and then these.")
                .lacks_as("model"),
        )
        .output(Output::of::<Parameterisation>("thomsen", "These alone."))
        .output(Output::of::<Regulariser>(
            "prior",
            "It keeps them smooth, and weakly near their start.",
        ))
        .check(check)
        .example(Example::new().set("symmetry", "tti").set("thomsen", "smooth"))
}

fn check(call: &Call) -> Result<()> {
    let (symmetry, given) = (Symmetry::read(call)?, given::read(call)?);
    ensure_input!(
        symmetry != Symmetry::Isotropic,
        "isotropic rock has no Thomsen parameters; set `symmetry`"
    );
    ensure_input!(
        call.get::<String>("thomsen")? == "constant"
            || given[..symmetry.parameters()].iter().any(Vec::is_empty),
        "every parameter is given, so `thomsen` has nothing to act on; remove it"
    );
    ensure_input!(
        call.get::<String>("thomsen")? != "constant"
            || call.get::<Option<f64>>("variation")?.is_none(),
        "constants have no variation; set `thomsen=depth` or `thomsen=smooth`, or remove it"
    );
    let ends = |at: usize| stats::range(given[at].iter().map(|&(_, value)| value));
    if given[..2].iter().all(|levels| !levels.is_empty()) {
        given::check_pair(ends(0).0, ends(1).1)?;
    }
    Ok(())
}

/// One field's knots in y, x and depth under the ground, and its unknowns there.
struct Lattice {
    axes: [Vec<f64>; 3],
    start: Vec<f64>,
    /// `None` if it is given.
    bounds: Option<[f64; 2]>,
}

fn run(call: &Call) -> Result<Record> {
    let (grid, symmetry, given): (Grid, _, _) =
        (call.get("grid")?, Symmetry::read(call)?, given::read(call)?);
    symmetry.check_dimensions(grid.dimensions())?;
    let fields = symmetry.fields(grid.nodes());
    let (survey, data): (Option<Survey>, Option<Observations>) =
        (call.get("survey")?, call.get("observations")?);
    if let Some((field, _)) =
        fields.iter().zip(&given).find(|(_, levels)| data.is_none() && levels.is_empty())
    {
        return Err(bad_input!(
            "nothing is inverted here, so `{}` must be given; set it",
            field.name
        ));
    }
    given::check_depths(&given, &grid)?;
    // Whichever of ε and δ is given narrows the other's bounds, to δ < 1.5 + 4ε.
    let (mut bounds, mut starts) = ([BOUNDS[0], BOUNDS[1], [-180.0, 180.0]], [0.0; 3]);
    let range = |at: usize| stats::range(given[at].iter().map(|&(_, value)| value));
    bounds[0][0] = bounds[0][0].max((range(1).1 - 1.4) / 4.0);
    bounds[1][1] = bounds[1][1].min(1.4 + 4.0 * range(0).0);
    if symmetry == Symmetry::Tti && given[2].is_empty() {
        let guess = survey.zip(data).map(|(survey, data)| start::tilted_ellipse(&survey, &data));
        let [epsilon, tilt] = guess.unwrap_or_default();
        let epsilon = epsilon.clamp(LEAST_TILTED_START, BOUNDS[1][1]);
        (bounds[0][0], starts) = (0.0, [epsilon, 0.5 * epsilon, tilt]);
    }
    let axes = knots(&grid, &call.get::<String>("thomsen")?);
    let lattice = |at: usize| {
        let (depths, values): (Vec<f64>, Vec<f64>) = given[at].iter().copied().unzip();
        if depths.is_empty() {
            let start = vec![
                starts[at].clamp(bounds[at][0], bounds[at][1]);
                axes.iter().map(Vec::len).product()
            ];
            return Lattice { axes: axes.clone(), start, bounds: Some(bounds[at]) };
        }
        Lattice { axes: [vec![0.0], vec![0.0], depths], start: values, bounds: None }
    };
    let lattices: Vec<Lattice> = (0..fields.len()).map(lattice).collect();
    let parts =
        lattices.iter().zip(fields).map(|(lattice, field)| lattice.parameterisation(&grid, field));
    let thomsen = Parameterisation::join(&parts.collect::<Result<Vec<_>>>()?)?;
    let slowness: Option<Parameterisation> = call.get("model")?;
    let model =
        Parameterisation::join(&Vec::from_iter(slowness.into_iter().chain([thomsen.clone()])))?;
    let prior =
        prior(&lattices, &model.start, call.get::<Option<f64>>("variation")?.unwrap_or(VARIATION));
    Ok(outputs! { "model" => model, "thomsen" => thomsen, "prior" => prior })
}

fn knots(grid: &Grid, thomsen: &str) -> [Vec<f64>; 3] {
    let (low, high) = grid.bounds();
    let axis = |first: f64, last: f64, count: usize, varies: bool| match varies && last > first {
        true => even_steps(first, (last - first) / (count - 1) as f64, count),
        false => vec![first],
    };
    let deepest = stats::range((0..grid.nodes()).map(|node| grid.burial(node))).1;
    let [y, x] = [1, 0].map(|at| axis(low[at], high[at], KNOTS[1], thomsen == "smooth"));
    [y, x, axis(0.0, deepest, KNOTS[0], thomsen != "constant")]
}

impl Lattice {
    fn parameterisation(&self, grid: &Grid, field: Field) -> Result<Parameterisation> {
        let (knots, count) = (self.axes.each_ref().map(|axis| Knots::new(axis)), self.start.len());
        let mut rows = SparseRows::new(count);
        for node in 0..grid.nodes() {
            let [x, y, _] = grid.position(node);
            let mut corners = vec![(0, 1.0)];
            for (axis, place) in [y, x, grid.burial(node)].into_iter().enumerate() {
                let ((knot, share), len) = (knots[axis].locate(place), self.axes[axis].len());
                let split = |(at, weight): (usize, f64)| {
                    [
                        (at * len + knot, weight * (1.0 - share)),
                        (at * len + knot + 1, weight * share),
                    ]
                };
                corners = corners
                    .into_iter()
                    .flat_map(split)
                    .filter(|&(_, weight)| weight > 0.0)
                    .collect();
            }
            rows.push(corners);
        }
        let bound = |side: usize| {
            self.bounds.map_or(self.start.clone(), |ends| vec![ends[side]; count]).into()
        };
        Ok(Parameterisation {
            map: MapHandle::linear(rows.finish()).giving(vec![field])?,
            start: self.start.clone().into(),
            lower: bound(0),
            upper: bound(1),
            blocks: Vec::new(),
        })
    }
}

/// ∫ (m − start)² / deviation² + |∇m|² / variation² over a unit cube, on the last of the unknowns.
fn prior(lattices: &[Lattice], start: &Array, variation: f64) -> Regulariser {
    let mut rows = SparseRows::new(start.len());
    let mut first = start.len() - lattices.iter().map(|lattice| lattice.start.len()).sum::<usize>();
    for (field, Lattice { axes, start, bounds }) in lattices.iter().enumerate() {
        let root_volume = (start.len() as f64).sqrt().recip();
        let variation = variation * if field == 2 { DEGREES_PER_EPSILON } else { 1.0 };
        for at in 0..if bounds.is_some() { start.len() } else { 0 } {
            rows.push([(first + at, root_volume / DEVIATIONS[field])]);
            let mut stride = 1;
            for (axis, stiffness) in [(2, 1.0), (1, LATERAL_STIFFNESS), (0, LATERAL_STIFFNESS)] {
                let steps = axes[axis].len() - 1;
                if at / stride % (steps + 1) < steps {
                    let factor = stiffness * root_volume * steps as f64 / variation;
                    rows.push([(first + at, -factor), (first + at + stride, factor)]);
                }
                stride *= steps + 1;
            }
        }
        first += start.len();
    }
    Regulariser::new(rows.finish(), Some(start.clone()))
}
