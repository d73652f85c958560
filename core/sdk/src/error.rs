//! Errors keep their kind across the boundary, as the exit status depends on it.

use std::fmt;

/// Why a call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// Any failure that has no kind of its own.
    Failed,
    /// The user's flow, file or setting is wrong.
    BadInput,
    /// The user stopped the run.
    Cancelled,
    /// A plugin panicked.
    Panicked,
}

impl FaultKind {
    /// The kind of the first [`Fault`] among an error's causes.
    pub fn of(error: &anyhow::Error) -> Self {
        let fault = error.chain().find_map(|cause| cause.downcast_ref::<Fault>());
        fault.map_or(Self::Failed, |fault| fault.kind)
    }

    /// An error of this kind.
    pub fn error(self, message: impl Into<String>) -> anyhow::Error {
        anyhow::Error::new(Fault { kind: self, message: message.into() })
    }
}

/// An error with a kind. [`bad_input!`](crate::bad_input) makes the usual one.
#[derive(Debug)]
pub struct Fault {
    kind: FaultKind,
    message: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

/// An error that the user can mend. Say where, why, and what to do.
#[macro_export]
macro_rules! bad_input {
    ($($message:tt)+) => { $crate::FaultKind::BadInput.error(format!($($message)+)) };
}

/// Returns a [`bad_input!`] unless the condition holds.
#[macro_export]
macro_rules! ensure_input {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::bad_input!($($message)+));
        }
    };
}
