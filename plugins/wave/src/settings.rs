//! The user's choices of how waves are modelled, which every node that models them shares.

use tomoflow_numerics::lanes::Instructions;
use tomoflow_sdk::prelude::*;

const ACCURACY: f64 = 0.005;
const BORDER: usize = 12;
const GIGABYTES: f64 = 1.0;

/// How the equation is solved.
#[derive(Clone, Copy, PartialEq)]
pub enum Domain {
    Time,
    /// By frequency, with sparse factors or with biconjugate gradients.
    Lu,
    Biconjugate,
    /// By frequency, for downward waves only. It serves for imaging.
    OneWay,
}

/// The parameters that [`Settings::declare`] describes.
#[derive(Clone)]
pub struct Settings {
    pub free_surface: bool,
    pub domain: Domain,
    pub accuracy: f64,
    pub cell: Option<f64>,
    pub step: Option<f64>,
    pub border: usize,
    pub wavefield_memory: f64,
    pub instructions: Instructions,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            free_surface: false,
            domain: Domain::Time,
            accuracy: ACCURACY,
            cell: None,
            step: None,
            border: BORDER,
            wavefield_memory: GIGABYTES,
            instructions: Instructions::named("auto").unwrap_or(Instructions::Portable),
        }
    }
}

impl Settings {
    /// Adds the parameters to a node.
    pub fn declare(node: Node) -> Node {
        node.params([
            Param::choice(
                "surface",
                &["free", "absorbing"],
                "Whether the ground reflects waves, with no pressure on it, or lets them leave. \
                 If unset, it is free only with a topography table.",
            )
            .optional(),
            Param::choice(
                "domain",
                &["time", "frequency"],
                "Step in time, or in 2-D solve one frequency at a time for all shots. Time is faster.",
            )
            .default("time"),
            Param::choice(
                "frequency_solver",
                &["lu", "biconjugate-gradients"],
                "For the frequency domain. If unset, sparse LU factors; the other takes less memory \
                 and far longer.",
            )
            .optional(),
            Param::number(
                "accuracy",
                "The relative error that the lattice's dispersion may leave in the last arrival. \
                 It chooses the cell.",
            )
            .min(1e-5)
            .max(0.2)
            .default(ACCURACY),
            Param::number("cell", "The lattice's spacing, in place of the one from `accuracy`.")
                .unit("m")
                .positive()
                .optional(),
            Param::number("step", "The time step. If unset, nearly the longest that is stable.")
                .unit("s")
                .positive()
                .optional(),
            Param::integer("border", "The thickness of the absorbing layers, in cells.")
                .min(4)
                .max(200)
                .default(BORDER),
            Param::choice(
                "instructions",
                &Instructions::NAMES,
                "The vector instructions to use; `auto` takes the widest that the processor has.",
            )
            .default("auto"),
            Param::number(
                "wavefield_memory",
                "The most that a running shot keeps of its wavefield for a gradient. Past it, parts \
                 are computed twice.",
            )
            .unit("GB")
            .positive()
            .default(GIGABYTES),
        ])
    }

    /// The settings of a running node.
    pub fn read(call: &Call) -> Result<Self> {
        let by_frequency = call.get::<String>("domain")? == "frequency";
        let domain = match call.get::<Option<String>>("frequency_solver")?.as_deref() {
            None if !by_frequency => Domain::Time,
            _ if !by_frequency => {
                return Err(bad_input!("`frequency_solver` needs `domain: frequency`"));
            }
            Some("biconjugate-gradients") => Domain::Biconjugate,
            _ => Domain::Lu,
        };
        Ok(Self {
            domain,
            free_surface: match call.get::<Option<String>>("surface")? {
                Some(surface) => surface == "free",
                None => call.get::<Option<Table>>("terrain")?.is_some(),
            },
            accuracy: call.get("accuracy")?,
            cell: call.get("cell")?,
            step: call.get("step")?,
            border: call.get("border")?,
            wavefield_memory: call.get("wavefield_memory")?,
            instructions: Instructions::named(&call.get::<String>("instructions")?)?,
        })
    }
}
