//! Readers and writers of picks, tables and models, and the node that passes them to a program.
//!
//! Every reader of text goes through [`text`], which yields a `Sheet` of named cells, and through
//! [`columns`], which finds the columns that it needs and converts them to metres and seconds. A
//! new format only has to find its cells.

mod axes;
mod boreholes;
mod columns;
mod downhole;
mod grid;
mod image;
mod log;
mod npy;
mod picks;
mod points;
mod program;
mod rayinvr;
mod records;
mod reflectors;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod topography;
mod units;
mod wavelet;
mod wells;
mod write;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("io", env!("CARGO_PKG_VERSION"))
        .node(picks::node())
        .node(records::node())
        .node(records::scan::node())
        .node(survey::node())
        .node(topography::node())
        .node(reflectors::node())
        .node(boreholes::node())
        .node(rayinvr::read::node())
        .node(table::node())
        .node(grid::node())
        .node(grid::section::node())
        .node(grid::lines::node())
        .node(image::node())
        .node(wavelet::node())
        .node(log::node())
        .node(wells::node())
        .node(downhole::node())
        .node(write::picks::node())
        .node(write::table::node())
        .node(write::velocity::node())
        .node(write::rays::node())
        .node(write::drawing::surfer::node())
        .node(write::drawing::contours::node())
        .node(write::drawing::interfaces::node())
        .node(rayinvr::write::node())
        .node(write::array::node())
        .node(write::segy::node())
        .node(write::segy::lines::node())
        .node(write::traces::node())
        .node(program::node())
}
