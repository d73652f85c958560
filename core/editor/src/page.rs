//! The page's files, embedded in the binary.

pub const HTML: &str = "text/html; charset=utf-8";

macro_rules! embedded {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../page/", $name)))),*] };
}

#[rustfmt::skip]
const FILES: &[(&str, &str)] = embedded![
    "index.html", "style.css", "icon.svg",
    "actions.js", "colours.js", "curves.js", "dialogs.js", "doubts.js", "dom.js", "edits.js", "gather.js",
    "gather-marks.js", "gather-pointer.js", "gather-traces.js", "main.js", "picks.js", "plot.js", "section.js",
    "section-model.js",
    "server.js", "settings.js", "shots.js", "signal.js", "state.js", "status.js", "survey.js", "toolbar.js",
];

/// A file's type and text. The empty name is the page itself.
pub fn file(name: &str) -> Option<(&'static str, &'static str)> {
    let name = if name.is_empty() { "index.html" } else { name };
    let (_, text) = FILES.iter().find(|(known, _)| *known == name)?;
    let kind = match name.rsplit('.').next()? {
        "html" => HTML,
        "css" => "text/css; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some((kind, text))
}
