//! `refractor.branches`: which layer each first arrival travelled along.

mod curves;
mod search;

use crate::lattice::Lattice;
use crate::picks::{Arrivals, Pick};
pub use curves::Curves;
use curves::{Sorted, Sorter};
use tomoflow_geo::{Survey, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

const MOST_LAYERS: u32 = 6;
const LEAST_PICKS: usize = 6;
/// Smooth ground has far fewer unknowns, so it fits as well if its misfit is under this many times theirs.
const SMOOTH_MISFIT: f64 = 1.3;
/// The curves are fitted to at most about this many picks.
const MOST_FITTED: usize = 6000;

record! {
    /// A survey with its picks sorted into branches.
    pub struct Branches as "branches" {
        pub survey: Survey,
        pub data: Observations,
        /// The layer of each pick, from 1; 0 if it has none.
        pub layers: Array<u32>,
        /// Absent if the picks show no refractor.
        pub curves: Option<Curves>,
        /// Why there are no curves, or what is doubtful about them.
        pub remarks: Vec<String>,
        /// Whether doubts are warnings too.
        pub is_required: bool,
        pub layers_are_given: bool,
        pub top_is_given: bool,
        pub velocity_uncertainty: f64,
    }
}

impl Branches {
    pub fn port() -> Input {
        Input::of::<Self>("branches", "From `refractor.branches`.")
    }

    pub fn arrivals(&self) -> Arrivals {
        Arrivals::new(&self.survey, &self.data)
    }

    /// A pick's layer, from 0.
    pub fn layer(&self, pick: &Pick) -> Option<usize> {
        (self.layers[pick.row] as usize).checked_sub(1)
    }
}

pub fn node() -> Node {
    let help = "Sorts first arrivals into the direct wave and the head wave of each layer, for the \
                classical methods. It allows for delays that change along the line or over the area.";
    let layers =
        "The number of layers, with the deepest. If unset, as many as the picks show, up to 4.";
    let crossovers = "The offsets from which each head wave comes first. If unset, they are found.";
    let column = "Take each pick's layer from its column `layer`, where 1 is the direct wave.";
    let top = "The top layer's velocity, for a survey whose direct wave is missing or too short.";
    let gradient = "Let the top layer's velocity rise with depth, as far as the direct wave bends. With `top_velocity` it is uniform.";
    let uncertainty = "How far, as a share, a layer's mean velocity may be from that which first \
                       arrivals show at its top. It is part of `depth_err`.";
    let required =
        "Refuse picks that show no refractor, and warn of doubts. If false, both are remarks.";
    Node::new("refractor.branches", help, run)
        .input(Input::of::<Survey>("survey", "A line or an area, on the ground."))
        .input(Input::of::<Observations>("observations", "The picks to use, and their errors."))
        .param(Param::integer("layers", layers).min(1).max(MOST_LAYERS).optional())
        .param(Param::number("crossovers", crossovers).unit("m").positive().list().optional())
        .param(Param::boolean("layer_column", column).default(false))
        .param(Param::number("top_velocity", top).unit("m/s").positive().optional())
        .param(Param::boolean("top_gradient", gradient).default(true))
        .param(Param::number("velocity_uncertainty", uncertainty).min(0).max(1).default(0.1))
        .param(Param::boolean("required", required).default(true))
        .output(Output::of::<Branches>("branches", "The survey, its branches and their lines."))
        .check(check)
        .example(Example::new().set("layers", 2))
}

fn check(call: &Call) -> Result<()> {
    let crossovers: Vec<f64> = call.get("crossovers")?;
    let ways = [
        call.get::<Option<usize>>("layers")?.is_some(),
        !crossovers.is_empty(),
        call.get("layer_column")?,
    ];
    ensure_input!(
        ways.iter().filter(|is_set| **is_set).count() < 2,
        "`layers`, `crossovers` and `layer_column` each give the number of layers; set only one"
    );
    ensure_input!(
        crossovers.is_sorted_by(|near, far| near < far) && crossovers.len() < MOST_LAYERS as usize,
        "`crossovers` must increase, and be fewer than {MOST_LAYERS}"
    );
    Ok(())
}

/// The layer of each row of the survey, from 1, if the user gave them.
fn given_layers(call: &Call, survey: &Survey, data: &Observations) -> Result<Option<Vec<u32>>> {
    let crossovers: Vec<f64> = call.get("crossovers")?;
    if !call.get::<bool>("layer_column")? {
        let layer = |row| 1 + crossovers.partition_point(|&from| from <= survey.offset(row)) as u32;
        return Ok((!crossovers.is_empty()).then(|| (0..survey.count()).map(layer).collect()));
    }
    let column = survey.picks.numbers("layer").context("`layer_column` is set")?;
    let is_layer = |layer: f64| (1..=MOST_LAYERS).any(|known| f64::from(known) == layer);
    let is_wrong = |&row: &usize| survey.phases[row] == 0 && !is_layer(column[row]);
    if let Some(row) = data.used_rows().find(is_wrong) {
        let (pick, layer) = (row + 1, column[row]);
        return Err(bad_input!(
            "pick {pick} has `layer` {layer}; give 1 to {MOST_LAYERS}, or `valid` 0"
        ));
    }
    Ok(Some(column.iter().map(|&layer| if is_layer(layer) { layer as u32 } else { 0 }).collect()))
}

/// The curves, or why there are none.
fn fit(sorter: &Sorter, given: Option<&[u32]>, wanted: Option<usize>) -> Result<Sorted, String> {
    let picks = sorter.picks;
    if picks.len() < LEAST_PICKS {
        return Err(format!("{} first arrivals are too few to show a refractor", picks.len()));
    } else if stats::median(picks.iter().map(|pick| pick.burial / pick.offset)) > 0.2 {
        return Err(
            "the sensors are deep in the ground, and delay times need a surface survey".into()
        );
    } else if wanted == Some(1) {
        return Err("one layer has no refractor; set `layers` to 2 or more".into());
    }
    let Some(given) = given else {
        let found =
            search::search(sorter, wanted).ok_or("the picks' times do not rise with offset")?;
        if found.curves.layers() == 1 {
            let bends = search::smooth_ground(sorter)
                .is_some_and(|smooth| smooth.misfit < 0.8 * found.misfit);
            return Err(String::from(if sorter.top.is_some() {
                "no branch is clearly faster than `top_velocity`, which is in m/s; lower it, or leave it unset"
            } else if bends {
                "the picks bend smoothly, with no strong break between branches, so they show no refractor. \
                 Use the flow `refraction`, or force layers by setting `layers` and `top_gradient=false`"
            } else {
                "the picks lie on one line, so they show no refractor: the spread may be too short to \
                 reach it. If all are head waves, set `top_velocity`"
            }));
        }
        return match (found.curves.layers(), wanted) {
            (count, Some(wanted)) if count < wanted => Err(format!(
                "the picks show {count} branches of rising velocity, not {wanted}; lower `layers`, \
                 or set `crossovers`"
            )),
            _ => Ok(found),
        };
    };
    let layers = Vec::from_iter(picks.iter().map(|pick| given[pick.row] as usize - 1));
    let count = given.iter().max().map_or(0, |&deepest| deepest as usize);
    if count < 2 {
        return Err("`crossovers` or the column `layer` put every pick in the direct wave; leave them unset to \
                    have the branches found".into());
    }
    let sorted = sorter.sort(layers, count, false).ok_or(
        "a branch has too few picks for a line: each needs two offsets. Change `crossovers` or the \
         column `layer`, or with no direct wave set `top_velocity`",
    )?;
    if sorted.curves.contrast() < search::CONTRAST_ASKED {
        let velocities = Vec::from_iter(sorted.curves.slowness.iter().map(|s| s.recip().round()));
        return Err(format!(
            "the branches as given have {velocities:?} m/s, but a head wave needs a faster layer; \
             change `crossovers` or the column `layer`"
        ));
    }
    Ok(sorted)
}

fn doubts(sorter: &Sorter, sorted: &Sorted, spacing: f64) -> Vec<String> {
    let of = |layer: usize| {
        let all = sorter.picks.iter().zip(&sorted.layers);
        all.filter(move |(_, own)| **own == layer).map(|(pick, _)| pick)
    };
    let mut doubts = Vec::new();
    if search::smooth_ground(sorter)
        .is_some_and(|smooth| smooth.misfit < SMOOTH_MISFIT * sorted.misfit)
    {
        doubts.push(
            "doubtful layers: a velocity that rises smoothly with depth fits the picks as well, so the \
             interfaces may not be real. Compare the flow `refraction`"
                .into(),
        );
    }
    let middle = |share| stats::quantile(of(0).map(|pick| pick.offset), share);
    if sorter.top.is_none() && middle(0.9) - middle(0.1) < 0.4 * spacing {
        doubts.push(
            "doubtful depths: the direct wave is seen at one offset only, so the top layer may be \
             slower, and the depths less. Set `top_velocity` if you know it"
                .into(),
        );
    }
    for layer in 1..sorted.curves.layers() {
        let forward = of(layer).filter(|pick| pick.is_forward()).count();
        if sorter.lattice.y.len() == 1 && (forward == 0 || forward == of(layer).count()) {
            doubts.push(format!(
                "doubtful velocities: layer {} is shot from one side only, so its dip cannot be told \
                 from its velocity, and it is taken to follow the ground. Add a reversed shot",
                layer + 1
            ));
        }
    }
    doubts
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("survey")?, call.get("observations")?);
    ensure_input!(data.used.len() == survey.count(), "the observations are not this survey's");
    let (arrivals, given) = (Arrivals::new(&survey, &data), given_layers(call, &survey, &data)?);
    // In order of place, so that the order of the rows does not matter.
    let mut picks = Vec::from_iter(arrivals.used().copied());
    sort::by(&mut picks, |one, other| {
        one.ends.partial_cmp(&other.ends).unwrap_or(std::cmp::Ordering::Equal)
    });
    // Multiples of the golden ratio keep in step with no layout.
    let share = MOST_FITTED as f64 / picks.len() as f64;
    let kept =
        (0..).zip(picks).filter(|(at, _)| (f64::from(*at) * 0.618_033_988_75).fract() < share);
    let picks = Vec::from_iter(kept.map(|(_, pick)| pick));
    let lattice =
        Lattice::over(&survey, (arrivals.broad.cell() / 3.0).max(2.0 * arrivals.spacing), 100);
    let top = call.get::<Option<f64>>("top_velocity")?.map(f64::recip);
    let sorter =
        Sorter { picks: &picks, lattice: &lattice, top, is_graded: call.get("top_gradient")? };
    let (curves, remarks) = match fit(&sorter, given.as_deref(), call.get("layers")?) {
        Ok(sorted) => (Some(sorted.curves.clone()), doubts(&sorter, &sorted, arrivals.spacing)),
        Err(reason) => (None, vec![reason]),
    };
    let is_required = call.get("required")?;
    if is_required {
        ensure_input!(curves.is_some(), "{}", remarks[0]);
        remarks.iter().for_each(|doubt| call.warn(doubt));
    }
    let mut layers = vec![0; survey.count()];
    if let Some(curves) = &curves {
        for pick in &arrivals.picks {
            layers[pick.row] =
                given.as_ref().map_or_else(|| curves.first(pick) as u32 + 1, |all| all[pick.row]);
        }
        let velocities =
            Vec::from_iter(curves.slowness.iter().map(|s| format!("{:.0}", s.recip())));
        call.note(format!("{} layers, of about {} m/s", curves.layers(), velocities.join(", ")));
    }
    let branches = Branches {
        survey,
        data,
        layers: layers.into(),
        curves,
        remarks,
        is_required,
        layers_are_given: given.is_some(),
        top_is_given: top.is_some(),
        velocity_uncertainty: call.get("velocity_uncertainty")?,
    };
    Ok(outputs! { "branches" => branches })
}
