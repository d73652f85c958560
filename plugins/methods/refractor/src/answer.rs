//! What each method gives, and the turning of a line's delays into depths.

use crate::branches::{Branches, Curves};
use crate::picks::{Arrivals, Pick, thicknesses, vertical_slowness};
use tomoflow_geo::Point;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

record! {
    /// One method's reading of a survey.
    pub struct Answer as "refractors" {
        pub method: String,
        pub interfaces: Table,
        pub velocities: Table,
        /// Why the tables are empty, or what is doubtful.
        pub remarks: Vec<String>,
    }
}

/// A value and its standard deviation.
pub type Estimate = (f64, f64);

/// An interface's number, a place in the survey's frame, and the depth there.
pub type Depth = (usize, Point, Estimate);

impl Answer {
    pub fn ports(node: Node) -> Node {
        let interfaces = "`interface, x, y, z, depth, depth_err`, in the user's coordinates.";
        node.output(Output::of::<Self>(
            "answer",
            "The tables with remarks, for `refractor.compare`.",
        ))
        .output(Output::of::<Table>("interfaces", interfaces))
        .output(Output::of::<Table>(
            "velocities",
            "`layer, velocity, velocity_err, gradient`: at each layer's top.",
        ))
        .example(Example::new())
    }

    pub fn new(
        method: &str,
        branches: &Branches,
        depths: &[Depth],
        slowness: &[Estimate],
    ) -> Result<Self> {
        let survey = &branches.survey;
        let of_gradient = |point| {
            branches
                .curves
                .as_ref()
                .map_or(0.0, |curves| curves.gradient.thickness_error(curves.top_thickness(point)))
        };
        let row = |&(interface, [x, y, _], (depth, error)): &Depth| {
            let error = error.hypot(of_gradient([x, y, 0.0]));
            let [x, y, z] = survey.frame.to_user([x, y, survey.ground.elevation(x, y) - depth]);
            [interface as f64, x, y, z, depth, error.hypot(branches.velocity_uncertainty * depth)]
        };
        let rise = branches.curves.as_ref().map_or(0.0, |curves| curves.gradient.rise);
        let velocity = |(&(slowness, error), layer): (&Estimate, u8)| {
            let gradient = if layer == 1 { rise / slowness } else { 0.0 };
            [f64::from(layer), slowness.recip(), error / slowness.powi(2), gradient]
        };
        let (rows, velocities) = (depths.iter().map(row), slowness.iter().zip(1..).map(velocity));
        Ok(Self {
            method: method.into(),
            interfaces: Table::from_rows(
                ["interface", "x", "y", "z", "depth", "depth_err"],
                &Vec::from_iter(rows),
            )?,
            velocities: Table::from_rows(
                ["layer", "velocity", "velocity_err", "gradient"],
                &Vec::from_iter(velocities),
            )?,
            remarks: branches.remarks.clone(),
        })
    }

    pub fn outputs(self) -> Record {
        let (interfaces, velocities) = (self.interfaces.clone(), self.velocities.clone());
        outputs! { "answer" => self, "interfaces" => interfaces, "velocities" => velocities }
    }
}

/// One refractor as a method for lines sees it.
pub struct Refractor {
    pub slowness: Estimate,
    /// Each x and its delay, in order.
    pub delays: Vec<(f64, Estimate)>,
}

/// The head waves of one shot along one refractor, in order of x, with times as from the ground.
pub type Shot = Vec<Pick>;

/// A method for lines: it reads one refractor, or says why it cannot.
pub type Method = fn(&Line, usize) -> Result<Refractor, String>;

pub struct Line<'a> {
    branches: &'a Branches,
    pub curves: &'a Curves,
    pub arrivals: Arrivals,
}

impl Line<'_> {
    /// In order of x.
    pub fn shots(&self, layer: usize) -> Vec<Shot> {
        let own = self.arrivals.used().filter(|pick| self.branches.layer(pick) == Some(layer));
        let per_metre = vertical_slowness(self.curves.slowness[0], self.curves.slowness[layer]);
        let mut picks = Vec::from_iter(
            own.map(|pick| Pick { time: pick.time + pick.burial * per_metre, ..*pick }),
        );
        sort::by(&mut picks, |one, other| {
            let [source, receiver] =
                [0, 1].map(|end| one.ends[end][0].total_cmp(&other.ends[end][0]));
            source.then(receiver)
        });
        picks
            .chunk_by(|one, next| one.ends[0][0] == next.ends[0][0])
            .map(<[Pick]>::to_vec)
            .collect()
    }

    /// How far the ground stands over the broad ground.
    pub fn relief(&self, point @ [x, y, _]: Point) -> f64 {
        self.branches.survey.ground.elevation(x, y) - self.arrivals.broad_elevation(point)
    }

    /// The depth of the last refractor at x. Where one above has no delay, its branch's serves.
    fn depth(&self, refractors: &[Refractor], x: f64) -> Estimate {
        let (curves, point) = (self.curves, [x, 0.0, 0.0]);
        let delay = |(refractor, smooth): (&Refractor, &Array)| {
            let own = refractor.delays.iter().find(|(at, _)| *at == x);
            let smooth = curves.lattice.at(smooth, point);
            own.map_or((smooth, 0.15 * smooth), |own| own.1)
        };
        let mut inputs = Vec::from_iter(refractors.iter().zip(&curves.delays).map(delay));
        inputs.push((curves.lattice.at(&curves.top, point), curves.slowness_errors[0]));
        inputs.extend(refractors.iter().map(|refractor| refractor.slowness));
        // The depth with one input moved by its error.
        let moved = |which: usize| {
            let values =
                inputs.iter().enumerate().map(|(at, of)| of.0 + f64::from(at == which) * of.1);
            let values = Vec::from_iter(values);
            let (delays, slowness) = values.split_at(refractors.len());
            thicknesses(delays, slowness, curves.gradient).iter().sum::<f64>()
                / self.arrivals.cosine(point)
        };
        let depth = moved(usize::MAX);
        (depth, (0..inputs.len()).fold(0.0, |error: f64, which| error.hypot(moved(which) - depth)))
    }
}

/// The declaration of a method for lines.
pub fn line_node(node: Node) -> Node {
    let required = "Refuse picks that the method cannot use. If false, the tables are then empty.";
    Answer::ports(
        node.input(Branches::port()).param(Param::boolean("required", required).default(true)),
    )
}

/// Reads each refractor of a line, from the top down.
pub fn run_on_line(call: &Call, name: &str, method: Method) -> Result<Record> {
    let branches: Branches = call.get("branches")?;
    let (mut depths, mut slowness, mut reasons) = (Vec::new(), Vec::new(), Vec::new());
    if branches.survey.dimensions == 3 {
        reasons.push("the method needs a line, and this survey is areal; use time-terms".into());
    } else if let Some(curves) = &branches.curves {
        let (line, mut refractors) =
            (Line { branches: &branches, curves, arrivals: branches.arrivals() }, vec![]);
        slowness.push((curves.slowness[0], curves.slowness_errors[0]));
        for layer in 1..curves.layers() {
            refractors.push(method(&line, layer).unwrap_or_else(|reason| {
                reasons.push(format!("interface {layer} is left out: {reason}"));
                Refractor {
                    slowness: (curves.slowness[layer], curves.slowness_errors[layer]),
                    delays: vec![],
                }
            }));
            let own = &refractors[layer - 1];
            slowness.push(own.slowness);
            depths.extend(
                own.delays.iter().map(|&(x, _)| (layer, [x, 0.0, 0.0], line.depth(&refractors, x))),
            );
        }
    }
    slowness.retain(|_| !depths.is_empty());
    let mut answer = Answer::new(name, &branches, &depths, &slowness)?;
    answer.remarks.extend(reasons.iter().cloned());
    let required: bool = call.get("required")?;
    ensure_input!(!required || !depths.is_empty(), "{}", answer.remarks.join("; "));
    reasons.iter().for_each(|reason| if required { call.warn(reason) } else { call.note(reason) });
    Ok(answer.outputs())
}
