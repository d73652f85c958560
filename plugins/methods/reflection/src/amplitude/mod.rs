//! `reflection.amplitudes`: the amplitudes of reflections, as data on a reflector's curvature and contrast.

mod coefficient;
mod contrasts;
mod forward;
pub mod result;

use coefficient::Rock;
use contrasts::SIZES;
use forward::{Amplitudes, Curve, Echo};
use tomoflow_geo::{Rays, Reflector, Survey, Velocity, distance, stats};
use tomoflow_rays::bending::{Medium, Ray};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Observations, Parameterisation};
use tomoflow_sdk::{host, prelude::*};

/// The relative error of an amplitude, if none is stated.
const ASSUMED_ERROR: f64 = 0.1;
/// With a source of unknown strength, the strongest reflector starts at this contrast.
const USUAL_CONTRAST: f64 = 0.25;
/// Rays fail near a caustic, where the spreading falls under this share of the path's length, and
/// near the critical angle, where the sine of the transmitted ray's angle passes this.
const CAUSTIC: f64 = 0.4;
const CRITICAL: f64 = 0.85;

pub fn node() -> Node {
    let help = "The amplitudes of reflections as a problem to add to that of their times: the source's \
                strength times the reflection coefficient over the spreading, along bent rays in `velocity`.";
    let error = "An amplitude's relative error. If unset, the column `amplitude_err` over the amplitude, or 0.1.";
    let strength = "The direct wave's amplitude 1 m from the source. If unset it is solved for, from how amplitudes change with angle.";
    let exponent = "Density goes as velocity to this power: 0.25 is Gardner's rule.";
    let number = |name, help| Param::number(name, help).positive();
    Node::new("reflection.amplitudes", help, run)
        .input(Input::of::<Survey>("line", "The picks, with their amplitudes."))
        .input(Input::of::<MapHandle>("line_reflections", "Their reflection operator, whose rays are bent."))
        .input(Input::of::<Velocity>("velocity", "The model that fits the times."))
        .input(Input::of::<Table>("reflectors", "Its reflectors."))
        .param(Param::text("amplitude_column", "The picks' column of amplitudes.").default("amplitude"))
        .param(number("amplitude_error", error).max(1).optional())
        .param(number("source_strength", strength).optional())
        .param(number("max_angle", "Amplitudes at a wider angle of incidence are not fitted.").unit("degrees").max(89).default(40))
        .param(Param::number("density_exponent", exponent).min(0).max(2).default(0.0))
        .param(Param::number("vp_vs", "Vp / Vs on both sides, for Zoeppritz's coefficient. If unset, the acoustic one.").min(1.2).optional())
        .output(Output::of::<Observations>("data", "ln |amplitude| of each pick."))
        .output(Output::of::<MapHandle>("forward", "From the fields `reflectors`, `contrasts` and `source-strength` to those data."))
        .output(Output::of::<Parameterisation>("contrasts", "The unknowns of the last two, for `model.join`. A contrast is ln(velocity below / velocity above)."))
        .example(Example::new().set("amplitude_column", "t"))
}

/// Each reflection of the operator, bent in the smooth model.
fn bend(
    call: &Call,
    survey: &Survey,
    reflectors: &[Reflector],
    elevations: &[f64],
) -> Result<Amplitudes> {
    let (velocity, operator): (Velocity, MapHandle) =
        (call.get("velocity")?, call.get("line_reflections")?);
    let model = Array::from([&velocity.slowness(), elevations].concat());
    ensure_input!(
        (operator.outputs(), operator.inputs()) == (survey.count(), model.len()),
        "the picks, the operator, the velocity and the reflectors must be those of one inversion"
    );
    let paths: Rays = operator
        .call("rays", &model.clone().into())?
        .ok_or_else(|| bad_input!("amplitudes need an operator that offers its rays"))?
        .to()?;
    let (medium, curves) = (
        Medium::new(&velocity.grid, &model[..velocity.grid.nodes()]),
        Vec::from_iter(reflectors.iter().map(Curve::new)),
    );
    let rays = host::parallel_map(survey.count(), |pick| {
        let (at, path) =
            (reflectors.iter().position(|one| one.phase == survey.phases[pick])?, paths.path(pick));
        let height =
            |point: &usize| (path[*point][2] - reflectors[at].elevation(path[*point][0])).abs();
        let turn = (1..path.len().saturating_sub(1))
            .min_by(|one, other| height(one).total_cmp(&height(other)))?;
        Some((at, Ray::reflected(&medium, path, turn, &|x| curves[at].at(elevations, x))))
    });
    let rock = Rock { density_exponent: call.get("density_exponent")?, vp_vs: call.get("vp_vs")? };
    Ok(Amplitudes { medium, rock, curves, points: elevations.len(), rays })
}

/// The relative errors, and where they come from.
fn errors(call: &Call, picks: &Table, amplitudes: &[f64]) -> Result<(Vec<f64>, Option<String>)> {
    let name = format!("{}_err", call.get::<String>("amplitude_column")?);
    Ok(match (call.get::<Option<f64>>("amplitude_error")?, picks.optional_numbers(&name)?) {
        (Some(error), _) => {
            (vec![error; amplitudes.len()], Some(format!("{} %, as set", 100.0 * error)))
        }
        (None, Some(own)) => (
            own.iter().zip(amplitudes).map(|(error, of)| error / of.abs()).collect(),
            Some(format!("the column `{name}`")),
        ),
        (None, None) => (vec![ASSUMED_ERROR; amplitudes.len()], None),
    })
}

/// The contrast of this sign at which a reflector's coefficients have this usual size, by bisection.
fn contrast_for(rock: Rock, sign: f64, size: f64, angle: f64) -> f64 {
    let [mut low, mut high] = SIZES;
    for _ in 0..40 {
        let middle = (low * high).sqrt();
        *(if rock.coefficient(sign * middle, angle).abs() < size { &mut low } else { &mut high }) =
            middle;
    }
    sign * (low * high).sqrt()
}

fn run(call: &Call) -> Result<Record> {
    let (survey, table): (Survey, Table) = (call.get("line")?, call.get("reflectors")?);
    let observed = survey.picks.numbers(&call.get::<String>("amplitude_column")?);
    let observed = observed.context(
        "amplitudes are to be fitted; if their column has another name, set `amplitude_column`",
    )?;
    let (reflectors, elevations) = (Reflector::all(&table)?, table.numbers("z")?);
    let (mut map, (errors, stated)) =
        (bend(call, &survey, &reflectors, elevations)?, errors(call, &survey.picks, observed)?);
    let has_value =
        |&pick: &usize| survey.phases[pick] > 0 && observed[pick].is_normal() && errors[pick] > 0.0;
    let (picks, widest) = (
        Vec::from_iter(survey.valid_picks().into_iter().filter(has_value)),
        call.get::<f64>("max_angle")?.to_radians(),
    );
    let flat = [&elevations[..], &vec![0.0; elevations.len()]].concat();
    let is_sound = |Echo { ray, angle, .. }: &Echo| {
        let length: f64 = ray.points.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
        *angle <= widest && ray.spreading > CAUSTIC * length
    };
    let echoes = host::parallel_map(picks.len(), |at| {
        map.echo_of(&flat, picks[at])
            .filter(is_sound)
            .map(|echo| (picks[at], echo.angle, echo.ray.spreading))
    });
    // Each reflector's polarity, its picks of that polarity, and their usual angle and S |R|.
    let summary = |reflector: &Reflector| {
        let mut own = Vec::from_iter(
            echoes
                .iter()
                .flatten()
                .copied()
                .filter(|echo| survey.phases[echo.0] == reflector.phase),
        );
        let sign =
            if stats::median(own.iter().map(|echo| observed[echo.0])) < 0.0 { -1.0 } else { 1.0 };
        own.retain(|echo| sign * observed[echo.0] > 0.0);
        let size =
            stats::median(own.iter().map(|&(pick, _, spreading)| observed[pick].abs() * spreading));
        (sign, stats::median(own.iter().map(|echo| echo.1)), size, own)
    };
    let (summaries, known) = (
        Vec::from_iter(reflectors.iter().map(summary)),
        call.get::<Option<f64>>("source_strength")?,
    );
    let strongest = stats::range(summaries.iter().map(|summary| summary.2)).1;
    ensure_input!(
        strongest > 0.0,
        "none of the {} picks has an amplitude to fit: each needs a reflection within `max_angle`, and a value other than 0",
        survey.count()
    );
    let strength = known.unwrap_or(strongest / map.rock.coefficient(USUAL_CONTRAST, 0.0));
    ensure_input!(
        strongest < 0.8 * strength,
        "with a `source_strength` of {strength}, the amplitudes need a reflection coefficient of {:.3}; give it in their unit, or leave it unset",
        strongest / strength
    );
    let (mut start, mut used) =
        (vec![strength.ln(); elevations.len() + 1], vec![0; survey.count()]);
    for (reflector, (sign, angle, size, own)) in reflectors.iter().zip(summaries) {
        let contrast = if own.is_empty() {
            USUAL_CONTRAST
        } else {
            contrast_for(map.rock, sign, size / strength, angle)
        };
        reflector.rows.iter().for_each(|&row| start[row] = contrast);
        own.iter()
            .filter(|echo| contrast.exp() * echo.1.sin() < CRITICAL)
            .for_each(|echo| used[echo.0] = 1);
    }
    map.rays.iter_mut().zip(&used).filter(|(_, used)| **used == 0).for_each(|(ray, _)| *ray = None);
    let data = Observations {
        values: observed.iter().map(|amplitude| amplitude.abs().ln()).collect(),
        errors: errors.into(),
        used: used.into(),
        unit: "1".into(),
        errors_are_assumed: Some(stated.is_none()),
        error_model: stated.unwrap_or(format!("{} %, assumed", 100.0 * ASSUMED_ERROR)),
    };
    let count = data.used_rows().count();
    ensure_input!(
        count > 0,
        "every amplitude is near or past its critical angle, where rays do not give it"
    );
    call.note(format!(
        "fitting {count} of {} amplitudes; any others are past `max_angle`, near a caustic or the critical angle, or of the other polarity",
        picks.len()
    ));
    let mut fields =
        vec![Field::new("reflectors", "m", elevations.len()).typical(elevations.to_vec())];
    fields.extend(contrasts::fields(&start));
    Ok(outputs! {
        "data" => data,
        "forward" => MapHandle::new(map).taking(fields)?,
        "contrasts" => contrasts::model(&reflectors, start, known.is_some())?,
    })
}
