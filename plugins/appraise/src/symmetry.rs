//! Whether anisotropy explains the picks more simply than the model's structure does.
//!
//! A free isotropic model can mimic anisotropy, so the fit cannot decide. The test is the fall in the
//! whole objective, misfit and penalties, when the linearised inversion may also scale the slowness
//! along each ray by 1 − a cos 2θ / 2 − c cos 4θ / 8 − b sin 2θ / 2, where θ is the ray's dip to the
//! beds. To first order a = ε cos 2 tilt, c = ε − δ and b = ε sin 2 tilt.

use super::layout::{Layout, burial};
use super::least_squares::with_solver;
use super::linearised::{Linearised, solution_port};
use super::thomsen::{self, Mean};
use std::f64::consts::PI;
use tomoflow_geo::{Rays, Survey, Velocity, between, distance};
use tomoflow_numerics::dense::Matrix;
use tomoflow_numerics::vector::{add_scaled, dot, norm};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Solution};
use tomoflow_sdk::{driver, host, prelude::*};

/// Each symmetry has the terms up to its own, of a, c and b.
const SYMMETRIES: [&str; 3] = ["elliptical", "vti", "tti"];
/// After those come terms that make a vary with depth, as cosines of 1 to 3 half periods.
const TERMS: usize = 6;
/// The prior's standard deviation of each term.
const DEVIATION: f64 = 0.3;
/// No rock gives a larger term, or an a and a c of opposite signs with a larger product.
const LARGEST: f64 = 0.5;
const MOST_OPPOSED: f64 = 0.05;
/// The fewest terms that give this share of the fall are taken.
const ENOUGH: f64 = 0.8;
/// A warning needs a fall of so many variances of a datum beyond this share of the objective,
const LEAST_FALL: (f64, f64) = (25.0, 0.1);
/// and one of these, tried in turn: the last term that may be used, a share of the penalties, and a share
/// by which speeds differ with direction. Thin isotropic beds also favour the later terms, so more is
/// asked of those. All were set on made sites.
const LEAST: [(usize, f64, f64); 4] =
    [(2, 0.55, 0.02), (2, 0.3, 0.07), (0, 0.25, 0.02), (TERMS, 0.3, 0.07)];
/// From this share, a constant anisotropy puts the whole model in doubt.
const DOUBTFUL_SIZE: f64 = 0.04;

pub fn node() -> Node {
    let help = "Warns if anisotropy, or another one, would explain the picks with far less structure \
                than the model has. Picks between surface stations cannot show that, and are not tested.";
    let node = driver::Problem::with_ports(Node::new("appraise.symmetry", help, run), &[]);
    with_solver(node, 2e-3)
        .input(solution_port())
        .input(Input::of::<Survey>("survey", "The picks."))
        .input(Input::of::<Velocity>(
            "velocity",
            "The result with its coverage, from `forward.predict`.",
        ))
        .input(Input::of::<Rays>("rays", "Its rays. A missing one is taken to be straight."))
        .output(Output::of::<Velocity>(
            "velocity",
            "The same, so that a warning reaches the report.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data, velocity): (Survey, Observations, Velocity) =
        (call.get("survey")?, call.get("data")?, call.get("velocity")?);
    let (model, solution, rays): (Parameterisation, Solution, Rays) =
        (call.get("model")?, call.get("solution")?, call.get("rays")?);
    ensure_input!(
        data.values.len() == survey.count() && rays.count() == survey.count(),
        "the data and the rays must come from this survey"
    );
    // Any freedom would help a model that has stayed at its start.
    let is_unmoved = call.upstream_warnings().iter().any(|one| one.starts_with("doubtful model:"));
    let can_show = match Layout::of(&survey, &data) {
        Layout::Surface => false,
        // One hole can show that there is anisotropy, but not which.
        Layout::SurfaceToHole => {
            model.fields()?.iter().all(|field| field.name != thomsen::FIELDS[0])
        }
        Layout::BetweenHoles => true,
    };
    if solution.iterations > 0 && !is_unmoved && can_show {
        let is_free = model.lower.iter().zip(model.upper.iter()).any(|(low, high)| low < high);
        if is_free && velocity.coverage.is_some() && model.map.linearise(&model.start).is_ok() {
            test(call, &survey, &velocity, &rays)?;
        } else {
            call.note(
                "anisotropy was not tested for, as that needs free unknowns with derivatives",
            );
        }
    }
    Ok(outputs! { "velocity" => velocity })
}

fn test(call: &Call, survey: &Survey, model: &Velocity, rays: &Rays) -> Result<()> {
    let at = Linearised::read(call)?;
    let own = thomsen::means(&at, model)?;
    let by_depth = own.first().is_some_and(|epsilon| !epsilon.may_vary());
    let is_missing = |&term: &usize| match term {
        2 if survey.dimensions == 3 => false,
        0..3 => own.get(term).is_none_or(Mean::is_given),
        _ => by_depth,
    };
    let terms: Vec<usize> = (0..TERMS).filter(is_missing).collect();
    let tilt = own.get(2).map_or(0.0, |tilt| tilt.value);
    let changes = time_changes((survey, &at.problem.data), (model, rays), tilt, &terms);
    let system = at.system(call)?;
    // The part of a change that the model's own unknowns cannot make, or only at a penalty.
    let rest_of = |mut change: Vec<f64>| {
        change.resize(at.whole.rows(), 0.0);
        let mimicked = at.whole.forward(&system.solve(change.clone())?)?;
        add_scaled(&mut change, -1.0, &mimicked);
        Ok(change)
    };
    let rest = host::parallel_map(terms.len(), |one| rest_of(at.weighting.forward(&changes[one])?));
    let rest = rest.into_iter().collect::<Result<Vec<_>>>()?;
    if finding(&at, &rest, &at.residuals, &terms).is_none() {
        return Ok(());
    }
    // An optimiser stops a little short of the minimum, and what it leaves must not count.
    let left = rest_of(at.residuals.clone())?;
    let Some(Finding { fall, size, term }) = finding(&at, &rest, &left, &terms) else {
        return Ok(());
    };
    let doubt = if term < 3 && size >= DOUBTFUL_SIZE { "doubtful symmetry: " } else { "" };
    let remedy = match term {
        3.. => "Let `epsilon` be found with `thomsen=depth`".into(),
        _ if term < own.len() => format!("Let `{}` be found", thomsen::FIELDS[term]),
        _ => format!("Set `symmetry={}`", SYMMETRIES[term]),
    };
    let (what, more) =
        if own.is_empty() { ("anisotropy", "about") } else { ("another anisotropy", "a further") };
    call.warn(format!(
        "{doubt}{what} explains the picks more simply than this model's structure, which \
         may be false even if it fits. If speeds differ with direction by {more} {:.0} %, the \
         misfit and the penalties together fall by {:.0} %. {remedy}, and compare. A wrong zero of \
         time, or a borehole that is not where it is said to be, can look the same",
        100.0 * size,
        100.0 * fall,
    ));
    Ok(())
}

/// The objective's fall when some terms are free, and their sizes.
type Fit = (f64, Vec<f64>);

struct Finding {
    /// As a share of the objective.
    fall: f64,
    /// The share by which speeds differ with direction.
    size: f64,
    /// The last one that is needed.
    term: usize,
}

/// The simplest anisotropy that is worth a warning: a constant one, or else one that varies with depth.
fn finding(
    at: &Linearised,
    rest: &[Vec<f64>],
    residuals: &[f64],
    terms: &[usize],
) -> Option<Finding> {
    let mut fits = nested_fits(rest, residuals, at.variance() / DEVIATION.powi(2));
    // Where rays span few angles, huge terms can cancel and fit what is no anisotropy.
    let cancel = |found: &[f64]| {
        terms.starts_with(&[0, 1]) && matches!(found, [a, c, ..] if a * c < -MOST_OPPOSED)
    };
    fits.retain(|(_, found)| found.iter().all(|size| size.abs() < LARGEST) && !cancel(found));
    let among = |(last_term, least_share, least_size): (usize, f64, f64)| {
        let fits = &fits[..fits.partition_point(|(_, found)| terms[found.len() - 1] <= last_term)];
        let (fall, found) =
            fits.iter().find(|(fall, _)| *fall >= ENOUGH * fits[fits.len() - 1].0)?;
        let range = |(size, &term): (&f64, &usize)| if term == 1 { size / 4.0 } else { *size };
        let (size, term) =
            (norm(&Vec::from_iter(found.iter().zip(terms).map(range))), terms[found.len() - 1]);
        let objective = at.misfit() + at.penalties();
        let least_fall = (LEAST_FALL.0 * at.variance() + LEAST_FALL.1 * objective)
            .max(least_share * at.penalties());
        (*fall >= least_fall && size >= least_size).then_some(Finding {
            fall: fall / objective,
            size,
            term,
        })
    };
    LEAST.into_iter().find_map(among)
}

/// The derivative of each time with respect to each of some terms, under beds of this tilt.
fn time_changes(
    (survey, data): (&Survey, &Observations),
    (model, rays): (&Velocity, &Rays),
    tilt: f64,
    terms: &[usize],
) -> Vec<Vec<f64>> {
    let (velocity, (sin_tilt, cos_tilt)) = (model.interpolator(), tilt.to_radians().sin_cos());
    let mut changes = vec![vec![0.0; survey.count()]; terms.len()];
    for pick in data.used_rows().filter(|&pick| survey.offset(pick) > 0.0) {
        let straight = [survey.source(pick), survey.receiver(pick)];
        let path = Some(rays.path(pick)).filter(|path| path.len() > 1).unwrap_or(&straight);
        let mut whole = 0.0;
        for pair in path.windows(2).filter(|pair| pair[0] != pair[1]) {
            let (length, middle) = (distance(pair[0], pair[1]), between(pair[0], pair[1], 0.5));
            let (x, z) = ((pair[1][0] - pair[0][0]) / length, (pair[0][2] - pair[1][2]) / length);
            let (along, down) = (x * cos_tilt + z * sin_tilt, z * cos_tilt - x * sin_tilt);
            let (cos, time) = (1.0 - 2.0 * down * down, length / velocity(middle));
            let phase = || PI * burial(survey, middle) / model.grid.thickness();
            for (change, &term) in changes.iter_mut().zip(terms) {
                change[pick] -= time
                    * match term {
                        0 => cos / 2.0,
                        1 => (2.0 * cos * cos - 1.0) / 8.0,
                        2 => along * down,
                        _ => cos / 2.0 * ((term - 2) as f64 * phase()).cos(),
                    };
            }
            whole += time;
        }
        changes.iter_mut().for_each(|change| change[pick] *= data.values[pick] / whole);
    }
    changes
}

/// With the first change free, then the first two, and so on.
fn nested_fits(rest: &[Vec<f64>], residuals: &[f64], prior: f64) -> Vec<Fit> {
    let fit = |count: usize| {
        let entry = |one: usize, other: usize| {
            dot(&rest[one], &rest[other]) + f64::from(one == other) * prior
        };
        let right = Matrix::from_fn(count, 1, |one, _| -dot(&rest[one], residuals));
        let found = Matrix::from_fn(count, count, entry)
            .solve_cholesky(&right)
            .unwrap_or(Matrix::zeros(count, 1));
        (dot(found.values(), right.values()), found.values().to_vec())
    };
    (1..=rest.len()).map(fit).collect()
}
