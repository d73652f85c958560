//! Shows a run: bars on a terminal, and plain lines anywhere else.

use crate::terminal::{printable, tell};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tomoflow_engine::{Observer, Outcome};
use tomoflow_flow::Step;
use tomoflow_sdk::Level;

/// The least time between two plain lines on one node's progress.
const LINE_INTERVAL: Duration = Duration::from_secs(1);
/// A node that takes this long has its time shown. run.json holds the time of every node.
const SLOW_SECONDS: f64 = 1.0;
const RUN_BAR: &str = "{spinner} {pos}/{len} nodes, {elapsed}";
const NODE_NAME: &str = "  {prefix}";
const NODE_BAR: &str = "  {prefix} [{bar:24}] {pos}/{len} {wide_msg}";

pub struct Progress {
    quiet: bool,
    /// All the bars, and that of the whole run.
    bars: Option<(MultiProgress, ProgressBar)>,
    running: Mutex<HashMap<String, Running>>,
}

#[derive(Default)]
struct Running {
    bar: Option<ProgressBar>,
    message: String,
    last_line: Option<Instant>,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("a constant template").progress_chars("=> ")
}

impl Progress {
    pub fn new(nodes: usize, quiet: bool) -> Self {
        let bars = Some(MultiProgress::new()).filter(|all| !quiet && !all.is_hidden()).map(|all| {
            let run = all.add(ProgressBar::new(nodes as u64).with_style(style(RUN_BAR)));
            run.enable_steady_tick(Duration::from_millis(100));
            (all, run)
        });
        Self { quiet, bars, running: Mutex::default() }
    }

    fn running(&self) -> MutexGuard<'_, HashMap<String, Running>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn line(&self, line: &str) {
        match &self.bars {
            Some((all, _)) => all.suspend(|| tell(line)),
            None => tell(line),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((_, run)) = &self.bars {
            run.finish_and_clear();
        }
    }
}

impl Observer for Progress {
    fn started(&self, step: &Step) {
        let bar = self.bars.as_ref().map(|(all, _)| {
            let bar = ProgressBar::no_length().with_style(style(NODE_NAME));
            let bar = all.add(bar.with_prefix(printable(&step.id)));
            bar.tick();
            bar
        });
        self.running().insert(step.id.clone(), Running { bar, ..Running::default() });
    }

    fn progress(&self, step: &Step, done: u64, total: u64, message: &str) {
        let mut running = self.running();
        let Some(node) = running.get_mut(&step.id).filter(|_| !self.quiet) else { return };
        node.message = message.replace('\n', " ");
        if let Some(bar) = &node.bar {
            if bar.length().is_none() {
                bar.set_style(style(NODE_BAR));
            }
            bar.set_length(total);
            bar.set_position(done);
            bar.set_message(printable(&node.message));
        } else if node.last_line.is_none_or(|last| last.elapsed() >= LINE_INTERVAL) {
            node.last_line = Some(Instant::now());
            tell(format!("{}: {done}/{total} {}", step.id, node.message).trim_end());
        }
    }

    fn message(&self, step: Option<&Step>, level: Level, text: &str) {
        let from = step.map(|step| format!("{}: ", step.id)).unwrap_or_default();
        match level {
            Level::Warning => self.line(&format!("warning: {from}{text}")),
            Level::Note if self.quiet => {}
            Level::Note => self.line(&format!("{from}{text}")),
        }
    }

    fn ended(&self, step: &Step, outcome: Outcome, seconds: f64) {
        let node = self.running().remove(&step.id).unwrap_or_default();
        if let Some((all, run)) = &self.bars {
            run.inc(u64::from(outcome != Outcome::Rebuilt));
            if let Some(bar) = &node.bar {
                bar.finish_and_clear();
                all.remove(bar);
            }
        }
        // A bar vanishes, so its last message is kept as a line.
        let worth_a_line =
            seconds >= SLOW_SECONDS || (self.bars.is_some() && !node.message.is_empty());
        let how = match outcome {
            _ if self.quiet => return,
            Outcome::Failed => "failed".into(),
            Outcome::Computed if worth_a_line => format!("done in {seconds:.3} s"),
            _ => return,
        };
        let last =
            if node.message.is_empty() { node.message } else { format!(" ({})", node.message) };
        self.line(&format!("{}: {how}{last}", step.id));
    }
}
