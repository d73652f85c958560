//! The user's choices of how waves are modelled, which every node that models them shares.

use tomoflow_rays::eikonal::lanes::Instructions;
use tomoflow_sdk::prelude::*;

const ACCURACY: f64 = 0.005;
const BORDER: usize = 12;
const GIGABYTES: f64 = 1.0;

/// Each field is the parameter of the same name.
#[derive(Clone)]
pub struct Settings {
    pub free_surface: bool,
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
    /// Adds the parameters to a node that only models.
    pub fn declare_forward(node: Node) -> Node {
        node.params([
            Param::choice(
                "surface",
                &["free", "absorbing"],
                "Whether the ground reflects waves, with no pressure on it, or lets them leave.",
            )
            .default("absorbing"),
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
        ])
    }

    /// Adds the parameters to a node that also takes gradients.
    pub fn declare(node: Node) -> Node {
        let memory = Param::number(
            "wavefield_memory",
            "The most that a running shot keeps of its wavefield. Past it, parts are computed twice.",
        );
        Self::declare_forward(node).param(memory.unit("GB").positive().default(GIGABYTES))
    }

    /// The settings of a running node.
    pub fn read(call: &Call) -> Result<Self> {
        Ok(Self {
            free_surface: call.get::<String>("surface")? == "free",
            accuracy: call.get("accuracy")?,
            cell: call.get("cell")?,
            step: call.get("step")?,
            border: call.get("border")?,
            wavefield_memory: call.get::<Option<f64>>("wavefield_memory")?.unwrap_or(GIGABYTES),
            instructions: Instructions::named(&call.get::<String>("instructions")?)?,
        })
    }
}
