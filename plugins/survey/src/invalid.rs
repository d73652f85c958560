//! Picks with `valid` 0, which have no say in a survey's line, ground or extent.

use crate::geometry::{on_line, rest_on};
use tomoflow_geo::{Point, Survey, distance, stats};
use tomoflow_sdk::prelude::*;

/// Gives `valid` 0 to picks that have no time and lie far from all that have one, such as those of
/// a channel with no position. A dead geophone of the spread still marks the ground.
pub fn mark_strays(call: &Call, mut survey: Survey) -> Result<Survey> {
    let Some(times) = survey.picks.optional_numbers("t")? else { return Ok(survey) };
    let (timed, untimed): (Vec<_>, Vec<_>) =
        survey.valid_picks().into_iter().partition(|&pick| times[pick] > 0.0);
    // Pairs with no time may be predicted anywhere in a user's model.
    if timed.is_empty() || untimed.is_empty() || call.get::<Option<Sampled>>("model")?.is_some() {
        return Ok(survey);
    }
    let ends = |pick: &usize| [survey.source(*pick), survey.receiver(*pick)];
    let spans = [0, 1, 2].map(|axis| stats::range(timed.iter().flat_map(ends).map(|at| at[axis])));
    let sizes = spans.map(|(low, high)| high - low);
    let size = distance(sizes, [0.0; 3]);
    let margins = [0.5 * size, 0.5 * size, sizes[2].max(0.1 * size)];
    let is_far = |at: &Point| {
        (0..3).any(|axis| (spans[axis].0 - at[axis]).max(at[axis] - spans[axis].1) > margins[axis])
    };
    let strays: Vec<_> = untimed.iter().filter(|pick| ends(pick).iter().any(is_far)).collect();
    let Some(&&first) = strays.first() else { return Ok(survey) };
    call.warn(format!(
        "{} picks, from number {} on, have no time and lie far from the others; they get `valid` 0",
        strays.len(),
        first + 1
    ));
    let stated = survey.picks.optional_numbers("valid")?;
    let mut valid = stated.map_or(vec![1.0; survey.count()], |valid| valid.to_vec());
    strays.into_iter().for_each(|&pick| valid[pick] = 0.0);
    survey.picks = survey.picks.with("valid", valid)?;
    Ok(survey)
}

/// The survey of `all` picks, in the frame and under the ground of the `valid` ones. A pick that
/// reaches beyond these is left with no offset: see [`Survey::is_outside`].
pub fn restore(call: &Call, all: Survey, valid: Survey, is_draped: bool) -> Result<Survey> {
    let (stations, spacing) = (valid.stations(), valid.station_spacing());
    let burial = |[x, y, z]: Point| valid.ground.elevation(x, y) - z;
    let mut spans = [0, 1].map(|axis| stats::range(stations.iter().map(|station| station[axis])));
    let mut deepest = stats::range(stations.iter().copied().map(burial)).1.max(spacing);
    if valid.dimensions == 2 {
        spans[1] = [-1.0, 1.0].map(|side| side * 0.1 * (spans[0].1 - spans[0].0)).into();
    }
    // A user's model in the survey's own coordinates may reach further than the sensors.
    if let Some(model) = call.get::<Option<Sampled>>("model")?
        && valid.frame.rotation == 0.0
    {
        let axes = model.axes.iter().zip(model.values.shape()).filter(|(_, count)| **count > 1);
        let mut ends = axes.rev().map(|(axis, count)| (axis.origin, axis.at(count - 1)));
        let top = stats::range(valid.ground.z.iter().copied()).0;
        deepest = ends.next().map_or(deepest, |(_, base)| deepest.max(top + base));
        for (span, (first, last)) in spans.iter_mut().zip(ends) {
            *span = (span.0.min(first), span.1.max(last));
        }
    }
    let place = |point: Point| {
        let local = if valid.dimensions == 2 { on_line(valid.frame, point) } else { point };
        let local = if is_draped { rest_on(&valid.ground, local) } else { local };
        let on_map = [local[0], valid.frame.to_local(point)[1]];
        let is_inside = (0..2).all(|axis| (spans[axis].0..=spans[axis].1).contains(&on_map[axis]))
            && (-spacing..=deepest).contains(&burial(local));
        is_inside.then(|| if burial(local) < 0.0 { rest_on(&valid.ground, local) } else { local })
    };
    let (mut ends, mut outside) = (vec![None; all.count()], Vec::new());
    for (own, row) in all.valid_picks().into_iter().enumerate() {
        ends[row] = Some((valid.source(own), valid.receiver(own)));
    }
    let mut picks = all.picks.clone();
    let ends = ends.into_iter().enumerate().map(|(row, known)| {
        known.or_else(|| place(all.source(row)).zip(place(all.receiver(row)))).unwrap_or_else(
            || {
                outside.push(row);
                (valid.source(0), valid.source(0))
            },
        )
    });
    let (sources, receivers): (Vec<Point>, Vec<Point>) = ends.unzip();
    if is_draped {
        for (name, points) in [("sz", &sources), ("rz", &receivers)] {
            let (own, mut z) =
                (picks.numbers(name)?, Vec::from_iter(points.iter().map(|at| at[2])));
            outside.iter().for_each(|&row| z[row] = own[row]);
            picks = picks.with(name, z)?;
        }
    }
    if let Some(first) = outside.first() {
        call.note(format!(
            "{} picks with `valid` 0, from number {} on, lie outside the ground that the others \
             span, and are not predicted",
            outside.len(),
            first + 1
        ));
    }
    let [sources, receivers] = [sources, receivers].map(|points| points.into_flattened().into());
    Ok(Survey { picks, sources, receivers, phases: all.phases, ..valid })
}

#[cfg(test)]
mod tests {
    use tomoflow_geo::Survey;
    use tomoflow_sdk::{prelude::*, testing::TestHost};

    #[test]
    fn invalid_picks_shape_neither_the_line_nor_the_ground() -> Result<()> {
        let at = |along: f64, z: f64| [5e5 + 0.6 * along, 4e6 + 0.8 * along, z];
        let pick =
            |[sx, sy, sz]: [f64; 3], [rx, ry, rz]: [f64; 3], valid| [sx, sy, sz, rx, ry, rz, valid];
        let shot = at(0.0, 100.0);
        let line = [5.0, 10.0, 15.0, 20.0].map(|along| pick(shot, at(along, 100.0), 1.0));
        let ends = [at(7.0, 101.0), [0.0; 3], at(12.0, 0.0), at(12.0, 150.0), at(90.0, 100.0)];
        let survey = |rows: &[[f64; 7]]| -> Result<Survey> {
            let picks = Table::from_rows(["sx", "sy", "sz", "rx", "ry", "rz", "valid"], rows)?;
            let arguments = outputs! { "picks" => picks };
            TestHost::new().run(&crate::plugin(), "survey.geometry", arguments)?.get("survey")
        };
        let clean = survey(&line)?;
        let mixed = survey(&[&ends.map(|end| pick(shot, end, 0.0))[..], &line].concat())?;
        assert!(mixed.frame == clean.frame && mixed.ground == clean.ground);
        assert_eq!(mixed.valid_part().stations(), clean.stations());
        assert_eq!(mixed.receiver(0), [7.0, 0.0, 100.0]);
        let outside: Vec<_> = (0..9).filter(|&pick| mixed.is_outside(pick)).collect();
        assert_eq!(outside, [1, 2, 3, 4]);
        assert_eq!(mixed.picks.numbers("rx")?[1], 0.0);
        Ok(())
    }

    #[test]
    fn a_pick_with_no_time_shapes_the_survey_only_if_it_is_near() -> Result<()> {
        let ends = [
            [10.0, 99.0, 0.01],
            [20.0, 99.0, 0.02],
            [25.0, 98.0, f64::NAN],
            [900.0, 99.0, 0.0],
            [5.0, 0.0, -1.0],
        ];
        let rows = ends.map(|[x, z, t]| [0.0, 99.0, x, z, t]);
        let arguments =
            outputs! { "picks" => Table::from_rows(["sx", "sz", "rx", "rz", "t"], &rows)? };
        let survey: Survey =
            TestHost::new().run(&crate::plugin(), "survey.geometry", arguments)?.get("survey")?;
        assert_eq!(Vec::from_iter((0..5).filter(|&pick| survey.is_outside(pick))), [3, 4]);
        assert_eq!(survey.ground.elevation(25.0, 0.0), 98.0);
        Ok(())
    }
}
