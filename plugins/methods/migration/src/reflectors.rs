//! `migration.reflectors`: the events along which moveout is measured.

use crate::imaging::Imaging;
use crate::track::{Track, Tracker};
use crate::{positions, slant_stack};
use std::collections::BTreeMap;
use tomoflow_geo::Reflector;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// The fewest gathers that a reflector must span.
const SHORTEST: usize = 5;
const USUAL_COUNT: usize = 10;

/// Each reflector's points, as a column and a level, by increasing column.
type Points = BTreeMap<u32, Vec<(f64, f64)>>;

pub fn node() -> Node {
    let help = "Tracks reflectors on the stack of the nearer offsets: from seed points, along given \
                curves, or with neither, the long events that stand out.";
    let columns = "`x`, perhaps `y` and `phase`, and `z`, `depth` or the vertical time `t`.";
    Imaging::with_gathers(Node::new("migration.reflectors", help, run))
        .input(
            Input::of::<Table>(
                "seeds",
                &format!("Points to track from: {columns} With no `phase`, each is a reflector."),
            )
            .optional(),
        )
        .input(
            Input::of::<Table>(
                "guides",
                "Whole reflectors in the same columns, to be moved to the nearest event.",
            )
            .optional(),
        )
        .input(Input::of::<Table>("earlier", "`tracked` from an earlier image. A guide is tracked on as far as its reflector went there.").optional())
        .param(
            Param::integer("count", "The most reflectors to find unaided; 10 by default.")
                .min(1)
                .max(100)
                .optional(),
        )
        .output(Output::of::<Table>(
            "tracked",
            "`phase, x, z, t` in each gather, with x along the line.",
        ))
        .output(Output::of::<Table>("mapped", "The same in the user's coordinates."))
        .example(Example::new())
}

/// The rows of a user's table in the image. A seed must lie in it; a guide may run out of it.
fn read_points(table: &Table, imaging: &Imaging, are_seeds: bool) -> Result<Points> {
    let (plan, noun) = (&imaging.plan, if are_seeds { "seed" } else { "reflector point" });
    let named = |names: &[&str]| {
        let known = table
            .columns()
            .map(|(name, _)| name)
            .find(|name| names.contains(&name.to_lowercase().as_str()));
        known.map(|name| table.numbers(name)).transpose()
    };
    let (z, depth, time) =
        (named(&["z", "elevation"])?, named(&["depth"])?, named(&["t", "tau", "time"])?);
    let (Some(x), Some(vertical)) = (named(&["x"])?, time.or(z).or(depth)) else {
        return Err(bad_input!("a {noun} needs the column `x`, and one of `z`, `depth` or `t`"));
    };
    let (y, phases) = (named(&["y"])?, named(&["phase", "reflector", "horizon"])?);
    let mut points = Points::new();
    for row in 0..table.rows() {
        let phase =
            phases.map_or(if are_seeds { row as f64 + 1.0 } else { 1.0 }, |phases| phases[row]);
        ensure_input!(
            phase >= 1.0 && f64::from(phase as u32) == phase,
            "{noun} {} has phase {phase}; number the reflectors from 1",
            row + 1
        );
        let along = y.map_or(x[row], |y| plan.frame.to_local([x[row], y[row], 0.0])[0]);
        ensure_input!(
            (along + vertical[row]).is_finite(),
            "{noun} {} lacks its position; give it, or remove the row",
            row + 1
        );
        let place = plan.column_at(along);
        let column = (place.round() as usize).min(plan.columns - 1);
        let level = match (time, z) {
            (Some(_), _) => imaging.level_of_time(column, vertical[row]),
            (_, Some(_)) => imaging.level_of_elevation(column, vertical[row]),
            _ => imaging.level_of_elevation(column, -vertical[row]),
        };
        let bottom = (plan.levels - 1) as f64;
        ensure_input!(
            !are_seeds || ((place - column as f64).abs() <= 1.0 && (0.0..=bottom).contains(&level)),
            "seed {} lies outside the image, which spans x = {:.0} to {:.0} m, elevations {:.0} to {:.0} m \
             and vertical times 0 to {:.3} s; `z` is up, and `t` is in seconds",
            row + 1,
            plan.across.at(0),
            plan.across.at(plan.columns - 1),
            imaging.elevation(column, bottom),
            plan.datum,
            imaging.time(column, bottom)
        );
        points
            .entry(phase as u32)
            .or_default()
            .push((if are_seeds { column as f64 } else { place }, level));
    }
    for own in points.values_mut() {
        sort::by_number(own, |one| one.0);
        own.dedup_by(|one, other| one.0 == other.0);
    }
    Ok(points)
}

fn guided(
    tracker: &Tracker,
    phase: u32,
    points: Vec<(f64, f64)>,
    earlier: &[(usize, Reflector)],
) -> Result<Track> {
    ensure_input!(
        points.len() > 1,
        "reflector {phase} has one point; give two or more, or give it as a seed"
    );
    let (x, z): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    let (curve, plan) =
        (Reflector { z, ..Reflector::new(phase, x, |_| 0.0) }, &tracker.imaging.plan);
    let (from, to) = curve.span();
    let columns =
        (0..plan.columns).filter(|&column| (from - 0.5..=to + 0.5).contains(&(column as f64)));
    let points = columns.map(|column| (column, curve.elevation(column as f64)));
    let guide: Vec<_> =
        points.filter(|point| (0.0..plan.levels as f64).contains(&point.1)).collect();
    let before = earlier.iter().find(|(_, reflector)| reflector.phase == phase);
    let span =
        before.map_or(plan.columns..0, |(first, reflector)| *first..first + reflector.x.len());
    Ok(if guide.is_empty() { Track::default() } else { tracker.along(&guide, span) })
}

fn run(call: &Call) -> Result<Record> {
    let (imaging, gathers) = Imaging::read_with_gathers(call)?;
    let tracker =
        Tracker { imaging: &imaging, section: slant_stack::section(&imaging, gathers.view3()?) };
    let tracks: Vec<(u32, Track)> = match (
        call.get::<Option<Table>>("seeds")?,
        call.get::<Option<Table>>("guides")?,
        call.get::<Option<usize>>("count")?,
    ) {
        (None, None, count) => (1..).zip(tracker.unaided(count.unwrap_or(USUAL_COUNT))).collect(),
        (Some(seeds), None, None) => {
            let through = |(phase, points): (u32, Vec<(f64, f64)>)| {
                let seeds: Vec<_> =
                    points.into_iter().map(|(column, level)| (column as usize, level)).collect();
                (phase, tracker.through(&seeds))
            };
            read_points(&seeds, &imaging, true)?.into_iter().map(through).collect()
        }
        (None, Some(guides), None) => {
            let earlier = call.get::<Option<Table>>("earlier")?;
            let earlier = earlier.map_or(Ok(Vec::new()), |table| in_columns(&table, &imaging))?;
            let along = |(phase, points)| Ok((phase, guided(&tracker, phase, points, &earlier)?));
            read_points(&guides, &imaging, false)?.into_iter().map(along).collect::<Result<_>>()?
        }
        _ => return Err(bad_input!("give only one of `seeds`, `guides` and `count`")),
    };
    let (mut rows, mut count) = (Vec::new(), 0);
    for (phase, track) in tracks {
        let levels = track.levels();
        if levels.len() < SHORTEST {
            call.warn(format!(
                "reflector {phase} is left out: the image holds no event to follow there"
            ));
            continue;
        }
        count += 1;
        rows.extend(levels.into_iter().map(|(column, level)| {
            [
                f64::from(phase),
                imaging.plan.across.at(column),
                imaging.elevation(column, level),
                imaging.time(column, level),
            ]
        }));
    }
    ensure_input!(
        count > 0,
        "no reflector could be tracked. Look at the stack; then give seed points, or check the start \
         model, the records' positions and `frequency`"
    );
    call.note(format!("reflectors tracked: {count}"));
    let tracked = Table::from_rows(["phase", "x", "z", "t"], &rows)?;
    Ok(
        outputs! { "mapped" => positions::mapped(tracked.clone(), "", imaging.plan.frame)?, "tracked" => tracked },
    )
}

/// The reflectors of a table that has a row for each of a run of gathers, with their first columns.
pub fn in_columns(table: &Table, imaging: &Imaging) -> Result<Vec<(usize, Reflector)>> {
    let plan = &imaging.plan;
    let locate = |reflector: Reflector| {
        let first = plan.column_at(reflector.x[0]).round() as usize;
        let is_on_column = |(column, &x): (usize, &f64)| {
            column < plan.columns && (plan.column_at(x) - column as f64).abs() < 1e-3
        };
        ensure_input!(
            first < plan.columns && (first..).zip(&reflector.x).all(is_on_column),
            "reflector {} does not have a point in each gather that it crosses; pass it through `migration.reflectors`",
            reflector.phase
        );
        Ok((first, reflector))
    };
    Reflector::all(table)?.into_iter().map(locate).collect()
}
