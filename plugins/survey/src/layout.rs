//! Planned surveys: pick tables with positions and no times.

use tomoflow_geo::{Surface, even_steps};
use tomoflow_sdk::prelude::*;

const MOST_PICKS: usize = 20_000_000;
const MOST_SENSORS: u32 = 100_000;

pub fn spread_node() -> Node {
    Node::new(
        "survey.spread",
        "Lays out a surface line, with every shot recorded by every geophone.",
        spread,
    )
    .param(
        Param::integer("receivers", "The number of geophones; the first is at x = 0.")
            .default(48)
            .min(2)
            .max(MOST_SENSORS),
    )
    .param(
        Param::number("spacing", "From one geophone to the next.")
            .unit("m")
            .default(2.0)
            .positive(),
    )
    .param(
        Param::integer("sources", "The number of shots, evenly spread.")
            .default(13)
            .min(2)
            .max(MOST_SENSORS),
    )
    .param(
        Param::number("lead", "How far the end shots lie beyond the end geophones.")
            .unit("m")
            .default(1.0)
            .min(0),
    )
    .param(
        Param::number(
            "elevations",
            "The ground at even steps from the first shot to the last, joined smoothly.",
        )
        .unit("m")
        .list()
        .default(json!([0.0])),
    )
    .output(Output::of::<Table>("picks", "`sx, sz, rx, rz` of each pair."))
    .example(Example::new())
}

fn spread(call: &Call) -> Result<Record> {
    let (receivers, sources): (usize, usize) = (call.get("receivers")?, call.get("sources")?);
    let (spacing, lead): (f64, f64) = (call.get("spacing")?, call.get("lead")?);
    let elevations: Vec<f64> = call.get("elevations")?;
    ensure_input!(!elevations.is_empty(), "`elevations` needs at least one value");
    let length = spacing * (receivers - 1) as f64 + 2.0 * lead;
    let ground = Surface::smooth(-lead, length - lead, &elevations);
    let on_ground =
        |xs: Vec<f64>| xs.into_iter().map(|x| [x, ground.elevation(x, 0.0)]).collect::<Vec<_>>();
    let shots = on_ground(even_steps(-lead, length / (sources - 1) as f64, sources));
    Ok(outputs! { "picks" => pairs(&[(&shots, &on_ground(even_steps(0.0, spacing, receivers)))])? })
}

pub fn boreholes_node() -> Node {
    Node::new(
        "survey.boreholes",
        "Lays out vertical boreholes under level ground at elevation 0. Each hole shoots into the \
         next and into the surface receivers, and surface shots are recorded in all the holes.",
        boreholes,
    )
    .param(
        Param::number("holes", "The x of each borehole.")
            .unit("m")
            .list()
            .default(json!([0.0, 30.0])),
    )
    .param(Param::number("top", "The depth of the first sensor.").unit("m").default(2.0).min(0))
    .param(
        Param::number("spacing", "From one sensor to the next.").unit("m").default(2.0).positive(),
    )
    .param(
        Param::integer("sensors", "The number in each hole.").default(24).min(1).max(MOST_SENSORS),
    )
    .param(
        Param::number("surface_sources", "The x of each shot at the surface.")
            .unit("m")
            .list()
            .optional(),
    )
    .param(
        Param::number("surface_receivers", "The x of each receiver at the surface.")
            .unit("m")
            .list()
            .optional(),
    )
    .param(
        Param::boolean("crosshole", "Without it, the holes do not shoot into each other.")
            .default(true),
    )
    .output(Output::of::<Table>("picks", "`sx, sz, rx, rz` of each pair."))
    .example(Example::new())
}

fn boreholes(call: &Call) -> Result<Record> {
    let depths = even_steps(call.get("top")?, call.get("spacing")?, call.get("sensors")?);
    let hole = |x: f64| depths.iter().map(|depth| [x, 0.0 - depth]).collect::<Vec<_>>();
    let holes: Vec<_> = call.get::<Vec<f64>>("holes")?.into_iter().map(hole).collect();
    let at_surface = |name: &str| -> Result<Vec<_>> {
        Ok(call.get::<Vec<f64>>(name)?.into_iter().map(|x| [x, 0.0]).collect())
    };
    let (shots, geophones) = (at_surface("surface_sources")?, at_surface("surface_receivers")?);
    let mut panels: Vec<(Sensors, Sensors)> = Vec::new();
    if call.get("crosshole")? {
        panels.extend(holes.windows(2).map(|pair| (&pair[0][..], &pair[1][..])));
    }
    panels.extend(holes.iter().map(|hole| (&shots[..], &hole[..])));
    panels.extend(holes.iter().map(|hole| (&hole[..], &geophones[..])));
    Ok(outputs! { "picks" => pairs(&panels)? })
}

/// Positions as x and elevation.
type Sensors<'a> = &'a [[f64; 2]];

/// Each source of a panel with each of its receivers that lies elsewhere.
fn pairs(panels: &[(Sensors, Sensors)]) -> Result<Table> {
    let count: usize =
        panels.iter().map(|(sources, receivers)| sources.len() * receivers.len()).sum();
    ensure_input!(
        count > 0,
        "the layout has no pair of a source and a receiver; add a borehole, or surface sources or receivers"
    );
    ensure_input!(
        count <= MOST_PICKS,
        "the layout has {count} pairs, past the limit of {MOST_PICKS}"
    );
    let mut rows = Vec::with_capacity(count);
    for (sources, receivers) in panels {
        for source in *sources {
            rows.extend(
                receivers
                    .iter()
                    .filter(|receiver| *receiver != source)
                    .map(|receiver| [source[0], source[1], receiver[0], receiver[1]]),
            );
        }
    }
    Table::from_rows(["sx", "sz", "rx", "rz"], &rows)
}
