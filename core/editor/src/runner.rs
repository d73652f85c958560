//! Runs a flow in a process of its own.

use crate::Options;
use crate::flows::Run;
use anyhow::{Context, Result};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::Duration;
use tomoflow_sdk::FaultKind;

const POLL: Duration = Duration::from_millis(5);

/// Runs a flow into a folder, with no cache: each edit would leave an entry there.
pub fn run_uncached(
    options: &Options,
    run: &Run,
    out: &Path,
    on_line: &(dyn Fn(&str) + Sync),
    is_stale: &dyn Fn() -> bool,
) -> Result<()> {
    execute(options, &run.arguments(options, out, &["--no-cache".into()]), on_line, is_stale)
}

/// Runs tomoflow to its end, or kills it once its result is not wanted. `on_line` gets its messages
/// as they come, and its error becomes ours.
pub fn execute(
    options: &Options,
    arguments: &[String],
    on_line: &(dyn Fn(&str) + Sync),
    is_stale: &dyn Fn() -> bool,
) -> Result<()> {
    let mut command = Command::new(&options.program.0);
    command.args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = command.spawn().context("cannot start tomoflow")?;
    let messages = BufReader::new(child.stderr.take().expect("it is piped"));
    let is_unwanted = || options.stop.load(SeqCst) || is_stale();
    let mut error: Option<String> = None;
    let status = thread::scope(|scope| {
        scope.spawn(|| {
            for line in messages.split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line);
                match (&mut error, line.strip_prefix("error: ")) {
                    (Some(error), _) => error.extend(["\n", &line]),
                    (None, Some(first)) => error = Some(first.into()),
                    // The last line names a folder that is about to go.
                    (None, None) if line.starts_with("Ran ") => {}
                    (None, None) => on_line(&line),
                }
            }
        });
        loop {
            match child.try_wait().transpose() {
                Some(status) => break status,
                None if is_unwanted() => break child.kill().and_then(|()| child.wait()),
                None => thread::sleep(POLL),
            }
        }
    })?;
    let error = || error.unwrap_or_else(|| format!("the flow ended with {status}"));
    match status.code() {
        Some(0) => Ok(()),
        _ if is_unwanted() => Err(FaultKind::Cancelled.error("cancelled")),
        Some(2) => Err(FaultKind::BadInput.error(error())),
        _ => Err(FaultKind::Failed.error(error())),
    }
}
