//! What the nodes pass on: each survey, and what is known so far of its differences from the base.

use std::path::Path;
use tomoflow_geo::{Survey, stats};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

record! {
    /// One survey of the site.
    pub struct Vintage as "vintage" {
        pub name: String,
        pub survey: Survey,
        pub data: Observations,
        pub forward: MapHandle,
    }
}

record! {
    /// A repeat survey's picks beside the base's. Each array has a row for each pick.
    pub struct Matches {
        /// The same number for picks of any survey that have the same two stations.
        pub pairs: Array<u32>,
        /// In the base model.
        pub times: Array,
        /// Observed less `times`; NaN for a pick that is not fitted.
        pub residuals: Array,
        /// The stated errors over their median.
        pub errors: Array,
        /// The base's residual for the pair, or an estimate if it lacks the pair; NaN if neither.
        pub references: Array,
        /// The base's `errors` for the pair; NaN if it lacks the pair.
        pub reference_errors: Array,
    }
}

impl Matches {
    /// The fitted picks that the base has too.
    pub fn shared(&self) -> Vec<usize> {
        let is_shared =
            |&row: &usize| (self.residuals[row] + self.reference_errors[row]).is_finite();
        (0..self.pairs.len()).filter(is_shared).collect()
    }

    /// The repeat's time less the base's, as if both had the repeat's positions.
    pub fn difference(&self, row: usize) -> f64 {
        self.residuals[row] - self.references[row]
    }

    /// The standard deviation of a shared pick's difference, over the usual one.
    pub fn relative_error(&self, row: usize) -> f64 {
        self.errors[row].hypot(self.reference_errors[row]) / std::f64::consts::SQRT_2
    }
}

record! {
    pub struct Repeat {
        pub vintage: Vintage,
        pub matches: Matches,
        /// The usual standard deviation of a difference, in s.
        pub noise: f64,
        /// The survey's own, then each shot's, then each receiver's.
        pub delays: Array,
        /// Those of the delays' prior. With 0 a delay is not sought.
        pub delay_variances: Array,
        /// The unknowns less the base's.
        pub change: Array,
        /// The difference that the change and the delays give for each pick.
        pub predicted: Array,
        /// The strongest sign of a change, in standard deviations; absent until it has been tested.
        pub score: Option<f64>,
        /// False once that test has found none.
        pub has_changed: bool,
    }
}

impl Repeat {
    /// The median time in the base model.
    pub fn usual_time(&self) -> f64 {
        stats::median(self.vintage.data.used_rows().map(|row| self.matches.times[row]))
    }
}

record! {
    pub struct Monitoring as "monitoring" {
        /// The unknowns of one survey, starting at the base model.
        pub base: Parameterisation,
        pub repeats: Vec<Repeat>,
        /// The standard deviation of a reference that is only an estimate, in s.
        pub estimate_error: f64,
        /// The latest answer.
        pub solution: Option<Solution>,
    }
}

impl Monitoring {
    pub fn port() -> Input {
        Input::of::<Self>("monitoring", "From `lapse.start` or `lapse.update`.")
    }
}

pub fn vintage_node() -> Node {
    let help = "Gathers the parts of one survey, the base or a repeat, for `lapse.start`.";
    Node::new("lapse.vintage", help, vintage)
        .input(Input::of::<Survey>("survey", "The picks, on the base's line."))
        .input(Input::of::<Observations>("data", "Their times and errors."))
        .input(Input::of::<MapHandle>("forward", "Their forward operator, on the base's grid."))
        .param(
            Param::text("name", "What to call it. Of a path, the file's name is kept.")
                .default("example"),
        )
        .output(Output::of::<Vintage>("vintage", "The survey."))
        .example(Example::new())
}

fn vintage(call: &Call) -> Result<Record> {
    let path: String = call.get("name")?;
    let name =
        Path::new(&path).file_name().map_or(path.clone(), |name| name.to_string_lossy().into());
    let (survey, data, forward): (Survey, Observations, MapHandle) =
        (call.get("survey")?, call.get("data")?, call.get("forward")?);
    ensure_input!(
        [data.values.len(), forward.outputs()] == [survey.count(); 2],
        "`data` and `forward` must be built on `survey`"
    );
    Ok(outputs! { "vintage" => Vintage { name, survey, data, forward } })
}
