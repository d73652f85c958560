//! The `tomoflow` command.

mod arguments;
mod commands;
mod edit;
mod launch;
mod plugin_check;
mod plugin_new;
mod plugins;
mod progress;
mod terminal;
#[cfg(feature = "mpi")]
mod transport;

use clap::Parser;
use std::process::ExitCode;
use tomoflow_sdk::FaultKind;

fn main() -> ExitCode {
    let Err(error) = commands::execute(arguments::Arguments::parse()) else {
        return ExitCode::SUCCESS;
    };
    let kind = FaultKind::of(&error);
    match kind {
        FaultKind::Cancelled => terminal::tell("cancelled"),
        _ => terminal::tell(&format!("error: {error:#}")),
    }
    ExitCode::from(if kind == FaultKind::BadInput { 2 } else { 1 })
}
