//! The safe Rust face of tomoflow's plugin ABI.
//!
//! A [`Plugin`] lists [`Node`]s. A node declares its ports and parameters once, and turns a
//! [`Call`] into a [`Record`] of outputs. Outputs are [`Value`]s: plain data, or handles to live
//! objects such as a [`LinearOperator`] or a [`Map`]. The parts of an inversion are in [`inverse`],
//! [`objective`], [`misfit`] and [`fields`], and [`driver`] runs an optimiser on them.

pub mod boundary;
pub mod cluster;
pub mod declare;
pub mod driver;
pub mod fields;
pub mod host;
pub mod inverse;
pub mod misfit;
pub mod objective;
pub mod testing;
pub mod vector;

mod array;
mod block_operator;
mod convert;
mod error;
mod lengths;
mod map;
mod node;
mod object;
mod operator;
mod repeat;
mod sampled;
mod sparse;
mod table;
mod value;

pub use anyhow::{self, Context, Error, Result};
pub use ndarray;
pub use serde_json::json;
pub use tomoflow_abi as abi;

pub use array::{AnyArray, Array, Element};
pub use convert::{FromValue, PortType};
pub use declare::{Example, Input, Output, Param};
pub use error::{Fault, FaultKind};
pub use lengths::LengthQuery;
pub use map::{Map, MapHandle};
pub use node::{Call, CallServices, Level, Node, Plugin};
pub use object::{Handle, Object};
pub use operator::{LinearOperator, Operator};
pub use repeat::Repeat;
pub use sampled::{Axis, Sampled};
pub use sparse::{SparseMatrix, SparseRows};
pub use table::{Column, Table};
pub use value::{Record, Value};

/// What nearly every node needs.
pub mod prelude {
    pub use crate::{
        Array, Call, Context, Example, Input, LinearOperator, Map, MapHandle, Node, Operator,
        Output, Param, Plugin, Record, Result, Sampled, SparseMatrix, SparseRows, Table, Value,
        bad_input, ensure_input, export_plugin, json, outputs, record,
    };
}
