//! `refractor.time-term-results`: the solution of time-terms, as tables.

use super::{Layout, TimeTerms};
use crate::answer::{Answer, Depth, Estimate};
use crate::branches::Branches;
use crate::picks::Arrivals;
use tomoflow_geo::{between, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::prelude::*;

/// An outlier is this many standard deviations off, both as stated and as the residuals scatter.
const OUTLIER: f64 = 4.0;

pub fn node() -> Node {
    let help = "Tabulates the depths and velocities of time-terms, and the times that they predict. \
                A depth is missing where no path from a source to a receiver passes.";
    let predicted = "The pick table with `used`, `predicted`, `residual`, `error_used`, `outlier`, \
                     and `branch`: the layer along which the wave ran.";
    let nodes =
        "`layer, x, top, velocity_top, velocity_bottom` of a line, for `io.write-rayinvr-model`.";
    Answer::ports(Solved::ports(Node::new("refractor.time-term-results", help, run)))
        .input(Input::of::<Table>("term_errors", "`fields`, from `appraise.posterior`."))
        .output(Output::of::<Table>("predicted", predicted))
        .output(Output::of::<Table>("layer_nodes", nodes))
}

/// Time-terms at their solution.
pub struct Solved {
    pub branches: Branches,
    pub arrivals: Arrivals,
    pub layout: Layout,
    pub fields: Vec<f64>,
    /// For each row of the survey, its layer from 1 and its time; NaN if it is no first arrival.
    pub layers: Vec<f64>,
    pub times: Vec<f64>,
}

impl Solved {
    pub fn ports(node: Node) -> Node {
        node.input(Branches::port())
            .input(Layout::port())
            .input(Input::of::<Solution>("solved_terms", "The optimiser's answer."))
    }

    pub fn read(call: &Call) -> Result<Self> {
        let (branches, layout): (Branches, Layout) = (call.get("branches")?, call.get("terms")?);
        let parameters = call.get::<Solution>("solved_terms")?.parameters;
        ensure_input!(
            parameters.len() == layout.len(),
            "`solved_terms` is not the solution of these `terms`"
        );
        let fields = MapHandle::new(layout.clone()).evaluate(&parameters)?;
        let [mut layers, mut times] = [(); 2].map(|()| vec![f64::NAN; branches.survey.count()]);
        if layout.layers > 1 {
            for (row, layer, time) in
                TimeTerms::new(&branches, layout.clone()).first_arrivals(&fields)
            {
                (layers[row], times[row]) = ((layer + 1) as f64, time);
            }
        }
        Ok(Self { arrivals: branches.arrivals(), branches, layout, fields, layers, times })
    }

    /// The nodes over which a used pick's path runs.
    fn covered(&self) -> Vec<bool> {
        let (fine, cell) = (&self.layout.fine, self.layout.fine.cell());
        let mut is_covered = vec![false; fine.nodes()];
        for pick in self.arrivals.used() {
            let steps = (pick.offset / cell).ceil().max(1.0) as usize;
            let points = (0..=steps)
                .map(|step| between(pick.ends[0], pick.ends[1], step as f64 / steps as f64));
            points
                .flat_map(|point| fine.weights(point))
                .for_each(|(node, _)| is_covered[node] = true);
        }
        is_covered
    }

    fn depths(&self, errors: &[f64]) -> Vec<Depth> {
        let (layout, is_covered) = (&self.layout, &self.covered());
        let of_interface = |interface: usize| {
            layout.depths(interface).enumerate().map(move |(node, at)| {
                let depth = if is_covered[node] {
                    (self.fields[at], errors[at])
                } else {
                    (f64::NAN, f64::NAN)
                };
                (interface, layout.fine.place(node), depth)
            })
        };
        (1..layout.layers).flat_map(of_interface).collect()
    }

    /// A layer's usual slowness at the receivers, and the usual error of it there.
    pub fn slowness(&self, layer: usize, errors: &[f64]) -> Estimate {
        let usual = |values| {
            stats::median(
                self.arrivals.used().map(|pick| self.layout.slowness(values, layer, pick.ends[1])),
            )
        };
        (usual(&self.fields), usual(errors))
    }

    fn predicted(&self) -> Result<Table> {
        let data = &self.branches.data;
        let is_used = |row: usize| f64::from(data.used[row] != 0 && self.times[row].is_finite());
        let used = Vec::from_iter((0..self.times.len()).map(is_used));
        let residuals = tomoflow_sdk::vector::difference(&data.values, &self.times);
        let size = |row: usize| (residuals[row] / data.errors[row]).abs() / used[row];
        let limit = OUTLIER * stats::robust_deviation((0..used.len()).map(size)).max(1.0);
        let outliers =
            Array::from_iter((0..used.len()).map(|row| used[row] * f64::from(size(row) > limit)));
        (self.branches.survey.picks.clone().with("used", used)?)
            .with("predicted", self.times.clone())?
            .with("residual", residuals)?
            .with("error_used", data.errors.clone())?
            .with("outlier", outliers)?
            .with("branch", self.layers.clone())
    }

    /// The base lies half as deep again as the deepest interface. An area has no rows.
    fn layer_nodes(&self) -> Result<Table> {
        let (layout, ground, mut rows) = (&self.layout, &self.branches.survey.ground, Vec::new());
        let (first, last) = stats::range(layout.fine.x.iter().copied());
        let mut places = Vec::from_iter(
            layout.fine.x.iter().chain(ground.x.iter()).map(|x| x.clamp(first, last)),
        );
        sort::numbers(&mut places);
        places.dedup_by(|x, before| *x - *before < 0.1 * layout.fine.cell());
        if layout.layers > 1 && self.branches.survey.dimensions == 2 {
            for (layer, &x) in
                (0..layout.layers).flat_map(|layer| places.iter().map(move |x| (layer, x)))
            {
                let top =
                    ground.elevation(x, 0.0) - layout.depth(&self.fields, layer, [x, 0.0, 0.0]);
                let velocity = layout.slowness(&self.fields, layer, [x, 0.0, 0.0]).recip();
                let gain = f64::from(layer == 0)
                    * layout.gradient.rise
                    * layout.depth(&self.fields, 1, [x, 0.0, 0.0]);
                rows.push([(layer + 1) as f64, x, top, velocity, velocity * (1.0 + gain)]);
            }
            let (low, high) = stats::range(rows.iter().map(|row| row[2]));
            let base =
                |x| [(layout.layers + 1) as f64, x, low - 0.5 * (high - low), f64::NAN, f64::NAN];
            rows.extend([first, last].map(base));
        }
        Table::from_rows(["layer", "x", "top", "velocity_top", "velocity_bottom"], &rows)
    }
}

/// A warning, if the picks leave much of an interface open.
fn doubt(interface: &[Depth]) -> Option<String> {
    let errors = stats::quantile(interface.iter().map(|(.., (_, error))| *error), 0.75);
    (errors > 0.5 * stats::median(interface.iter().map(|(.., (depth, _))| *depth))).then(|| {
        format!(
            "doubtful depths: at a quarter of its places or more, the error of interface {} is over half \
             its usual depth. Few picks run along it, or its contrast is weak; try fewer `layers`",
            interface[0].0
        )
    })
}

fn run(call: &Call) -> Result<Record> {
    let (solved, table): (_, Table) = (Solved::read(call)?, call.get("term_errors")?);
    let (errors, layers) = (table.numbers("value_err")?, solved.layout.layers);
    ensure_input!(
        errors.len() == solved.fields.len(),
        "`term_errors` are not those of these `terms`"
    );
    let slowness = Vec::from_iter(
        (0..layers).filter(|_| layers > 1).map(|layer| solved.slowness(layer, errors)),
    );
    let depths = if layers > 1 { solved.depths(errors) } else { Vec::new() };
    let mut answer = Answer::new("time-terms", &solved.branches, &depths, &slowness)?;
    for doubt in depths.chunk_by(|one, next| one.0 == next.0).filter_map(doubt) {
        if solved.branches.is_required {
            call.warn(&doubt);
        }
        answer.remarks.push(doubt);
    }
    Ok(answer
        .outputs()
        .with("predicted", solved.predicted()?)
        .with("layer_nodes", solved.layer_nodes()?))
}
