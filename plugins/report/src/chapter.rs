//! One report from several nodes: each gives a chapter, and one node writes the page.

use crate::SUMMARY_FORMAT;
use crate::page::{Chapter, Page};
use tomoflow_sdk::prelude::*;

/// The port by which a report takes chapters. [`Page::write`] reads it.
pub fn chapters_port() -> Input {
    Input::of::<Chapter>("chapters", "Chapters from other report nodes, added in this order.")
        .list()
        .optional()
}

/// Lets a report stand alone or be a chapter. Its node must end with [`finish`].
pub fn offered_by(node: Node) -> Node {
    let help = "Write no files, and leave the `chapter` output to another report's `chapters`.";
    node.param(Param::boolean("chapter", help).default(false))
        .output(Output::of::<Chapter>("chapter", "This report, as a chapter for another."))
}

/// Writes the page unless it is only a chapter, and gives the node's outputs.
pub fn finish(call: &Call, page: Page, summary: &serde_json::Value) -> Result<Record> {
    if !call.get::<bool>("chapter")? {
        page.write(call, summary)?;
    }
    Ok(outputs! { "chapter" => page.into_chapter(summary) })
}

pub fn node() -> Node {
    let help = "Makes one report of chapters from other report nodes. Writes report.html, each \
                figure as figures/NAME.svg, and summary.json with the keys of every chapter.";
    Node::new("report.page", help, run)
        .input(chapters_port())
        .param(Param::text("title", "The heading of the page.").default("Report"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let mut page = Page::new(&call.get::<String>("title")?);
    page.warnings(call.upstream_warnings());
    page.write(call, &json!({ "format": SUMMARY_FORMAT, "warnings": call.upstream_warnings() }))?;
    Ok(Record::new())
}
