//! Self-contained HTML reports, with each figure also as an SVG file.
//!
//! A report node fills a `page::Page` with text, tables and figures. A figure is a
//! `figure::Chart` of layers; `section::Section` makes the charts that cut through a model.

mod anisotropy;
mod anomaly;
mod appraisal;
mod chapter;
mod convergence;
mod downhole;
mod figure;
mod impedance;
mod joint;
mod layers;
mod migration;
mod moveout;
mod page;
mod picks;
mod records;
mod reflection;
mod reflectivity;
mod residuals;
mod section;
mod single_reflector;
mod standing;
mod time_lapse;
mod time_terms;
mod times;
mod tomography;
mod traces;
mod traveltimes;
mod units;
mod verdict;
mod waveform;
mod wavelet;
mod waves;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The `format` of summary.json. It rises only if a key is removed or changes its meaning.
const SUMMARY_FORMAT: u32 = 1;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("report", env!("CARGO_PKG_VERSION"))
        .node(appraisal::node())
        .node(anisotropy::node())
        .node(anomaly::node())
        .node(chapter::node())
        .node(downhole::node())
        .node(impedance::node())
        .node(joint::node())
        .node(wavelet::node())
        .node(records::node())
        .node(reflection::node())
        .node(reflection::amplitudes::node())
        .node(reflectivity::node())
        .node(migration::node())
        .node(moveout::node())
        .node(single_reflector::node())
        .node(layers::node())
        .node(time_lapse::node())
        .node(time_terms::node())
        .node(tomography::node())
        .node(traveltimes::node())
        .node(waveform::node())
        .node(waves::image::node())
        .node(waves::records::node())
}
