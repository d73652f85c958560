//! The verdicts of the tests.

use crate::terminal::print;
use anyhow::Result;

/// Prints a line for each test as it ends, so that a crash loses none.
#[derive(Default)]
pub struct Report {
    pub passed: usize,
    pub failed: usize,
    pub untested: usize,
}

impl Report {
    pub fn test(&mut self, subject: &str, outcome: Result<String>) -> Result<()> {
        match outcome {
            Ok(found) => {
                self.passed += 1;
                line("ok", subject, &found)
            }
            Err(error) => {
                self.failed += 1;
                line("FAILED", subject, &format!("{error:#}"))
            }
        }
    }

    /// The test of an optional ability, which gives `None` if the handle lacks it.
    pub fn test_if_offered(
        &mut self,
        subject: &str,
        outcome: Result<Option<String>>,
    ) -> Result<()> {
        outcome.transpose().map_or(Ok(()), |outcome| self.test(subject, outcome))
    }

    pub fn skip(&mut self, subject: &str, reason: &str) -> Result<()> {
        self.untested += 1;
        line("not tested", subject, reason)
    }
}

fn line(verdict: &str, subject: &str, text: &str) -> Result<()> {
    let text = text.lines().map(str::trim).collect::<Vec<_>>().join("; ");
    print(&format!("{verdict:10}  {subject}: {text}"))
}
