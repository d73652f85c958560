//! The coarse-to-fine stages: a table, and a small section for each.

use crate::figure::Colour;
use crate::page::Page;
use crate::section::Section;
use crate::section::reflectors::reflector_layers;
use crate::units::{Unit, Units, significant};
use tomoflow_geo::Velocity;
use tomoflow_sdk::{host, prelude::*};

/// The widest frame, in pixels, of which two stand side by side.
const WIDEST: f64 = 330.0;

/// Adds the stages, if the node has them, and gives their number.
pub fn add(
    page: &mut Page,
    call: &Call,
    section: &Section,
    limits: (f64, f64),
    units: Units,
) -> Result<Option<usize>> {
    let Some(table) = call.get::<Option<Table>>("stage_table")? else { return Ok(None) };
    let column = |name| table.numbers(name);
    let (numbers, lengths, fits, kept) =
        (column("stage")?, column("length")?, column("rms")?, column("kept")?);
    let (velocities, reflectors): (Vec<Velocity>, Vec<Table>) =
        (call.get("stage_velocities")?, call.get("stage_reflectors")?);
    let [width, height] = section.frame();
    let size = if width < 4.0 * height {
        [WIDEST.min(width), height * WIDEST.min(width) / width]
    } else {
        [width, height]
    };
    let figures =
        host::parallel_map(table.rows().min(velocities.len()).min(reflectors.len()), |row| {
            let caption = format!(
                "Stage {}, at {}: {} RMS{}.",
                numbers[row],
                units.length.show(lengths[row]),
                units.time.show(fits[row]),
                if kept[row] == 0.0 { ", not kept" } else { "" }
            );
            let layers = reflector_layers(&reflectors[row], Colour::RED, "Reflectors")?;
            let chart = section.velocity_under(&velocities[row], limits, layers).size(size);
            chart.figure(&format!("stage-{}", numbers[row]), caption)
        });
    page.section("Stages", figures.into_iter().collect::<Result<_>>()?);

    let (chi2, unknowns, iterations, lost) =
        (column("chi2")?, column("unknowns")?, column("iterations")?, column("lost")?);
    let row = |row: usize| {
        vec![
            numbers[row].to_string(),
            units.length.number(lengths[row]),
            unknowns[row].to_string(),
            iterations[row].to_string(),
            units.time.number(fits[row]),
            significant(chi2[row]),
            lost[row].to_string(),
            if kept[row] == 0.0 { "no" } else { "yes" }.into(),
        ]
    };
    let none = Unit::NONE;
    let headings = [
        ("Stage", none),
        ("Length", units.length),
        ("Unknowns", none),
        ("Iterations", none),
        ("RMS", units.time),
        ("χ²", none),
        ("No reflection", none),
        ("Helped", none),
    ];
    page.table(
        &headings.map(|(name, unit)| unit.heading(name)),
        &(0..table.rows()).map(row).collect::<Vec<_>>(),
    );
    Ok(Some(table.rows()))
}
