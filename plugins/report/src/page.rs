//! A self-contained HTML page. Every text that it is given is escaped here.

use crate::figure::{Figure, escape};
use crate::standing::{Standing, doubted};
use serde_json::{Map, Value as Json};
use std::collections::HashSet;
use tomoflow_sdk::{Call, Context, Result, record};

/// The page loads nothing and runs nothing.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

record! {
    /// Some HTML, then a figure or a box of warnings.
    pub struct Part {
        markup: String,
        figure: Option<Figure>,
        warnings: Vec<String>,
    }
}

record! {
    /// A page that has not been written, to be placed in another.
    pub struct Chapter as "chapter" {
        /// Plain text.
        pub title: String,
        pub parts: Vec<Part>,
        /// The chapter's keys for summary.json, as a JSON object.
        pub summary: String,
    }
}

/// A report, built from the top down.
pub struct Page {
    title: String,
    parts: Vec<Part>,
    /// The HTML since the last part.
    body: String,
}

impl Page {
    /// A page with only its title.
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), parts: Vec::new(), body: String::new() }
    }

    fn end_part(&mut self, figure: Option<Figure>, warnings: &[String]) {
        let markup = std::mem::take(&mut self.body);
        self.parts.push(Part { markup, figure, warnings: warnings.to_vec() });
    }

    fn element(&mut self, tag: &str, text: &str) {
        self.body.extend(["<", tag, ">", &escape(text), "</", tag, ">"]);
    }

    /// A row of the few numbers that matter most, each under its name.
    pub fn headline(&mut self, numbers: &[(&str, String)]) {
        self.body += "<dl class=\"headline\">";
        for (name, value) in numbers {
            self.body += "<div>";
            self.element("dt", name);
            self.element("dd", value);
            self.body += "</div>";
        }
        self.body += "</dl>\n";
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) {
        self.element("h2", text);
    }

    /// Plain text.
    pub fn paragraph(&mut self, text: &str) {
        self.element("p", text);
    }

    /// A box of warnings, if there are any.
    pub fn warnings(&mut self, warnings: &[String]) {
        self.end_part(None, warnings);
    }

    /// A section of figures, side by side where they fit; nothing if there are none.
    pub fn section(&mut self, heading: &str, figures: Vec<Figure>) {
        if figures.is_empty() {
            return;
        }
        self.heading(heading);
        self.figures(figures);
    }

    /// Figures under no heading of their own.
    pub fn figures(&mut self, figures: Vec<Figure>) {
        self.body += "<div class=\"figures\">\n";
        figures.into_iter().for_each(|figure| self.end_part(Some(figure), &[]));
        self.body += "</div>\n";
    }

    /// A table with a heading over each column.
    pub fn table(&mut self, headings: &[String], rows: &[Vec<String>]) {
        self.body += "<div class=\"table\"><table><thead><tr>";
        headings.iter().for_each(|heading| self.element("th", heading));
        self.body += "</tr></thead><tbody>\n";
        for row in rows {
            self.body += "<tr>";
            row.iter().for_each(|cell| self.element("td", cell));
            self.body += "</tr>\n";
        }
        self.body += "</tbody></table></div>\n";
    }

    /// A table of names and what is to be said of each.
    pub fn facts(&mut self, facts: &[(&str, String)]) {
        self.body += "<table class=\"facts\">\n";
        for (name, value) in facts {
            self.body += "<tr>";
            self.element("th", name);
            self.element("td", value);
            self.body += "</tr>\n";
        }
        self.body += "</table>\n";
    }

    /// The page as a chapter of another, with its keys for summary.json.
    pub fn into_chapter(mut self, summary: &Json) -> Chapter {
        self.end_part(None, &[]);
        Chapter { title: self.title, parts: self.parts, summary: summary.to_string() }
    }

    /// Writes report.html, each figure as figures/NAME.svg, and summary.json. The chapters on the
    /// node's `chapters` port, if it has one, follow the page's own content.
    pub fn write(&self, call: &Call, summary: &Json) -> Result<()> {
        let mut summary: Map<String, Json> = serde_json::from_value(summary.clone())?;
        let mut writer = Writer::default();
        writer.add(call, &self.parts)?;
        writer.html += &self.body;
        for (index, chapter) in call.get::<Vec<Chapter>>("chapters")?.iter().enumerate() {
            let title = escape(&chapter.title);
            writer.html += &format!("<section class=\"chapter\"><h1>{title}</h1>\n");
            writer.add(call, &chapter.parts)?;
            writer.html += "</section>\n";
            let keys: Map<String, Json> = serde_json::from_str(&chapter.summary)
                .with_context(|| format!("in the summary of the chapter `{}`", chapter.title))?;
            for (key, value) in keys.into_iter().filter(|(key, _)| key != "warnings") {
                let taken = summary.get(&key).is_some_and(|first| *first != value);
                summary.insert(
                    if taken { format!("chapter_{}_{key}", index + 1) } else { key },
                    value,
                );
            }
        }
        let standing = Standing::new(&writer.warned);
        standing.add_to(&mut summary);
        summary.insert("warnings".into(), writer.warned.into());
        call.note(standing.headline());
        let (verdict, headline) = (standing.verdict(), escape(&standing.headline()));
        let (title, body, style) = (escape(&self.title), writer.html, include_str!("page.css"));
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
             <h1>{title}</h1>\n<p class=\"verdict is-{verdict}\">{headline}</p>\n{body}</body>\n</html>\n"
        );
        call.write_file("report.html", html)?;
        call.write_file("summary.json", format!("{:#}\n", Json::Object(summary)))
    }
}

/// Joins parts: figures are numbered in one series and get distinct names, and no warning is
/// repeated.
#[derive(Default)]
struct Writer {
    html: String,
    figure_names: HashSet<String>,
    warned: Vec<String>,
}

impl Writer {
    fn add(&mut self, call: &Call, parts: &[Part]) -> Result<()> {
        for part in parts {
            self.html += &part.markup;
            self.warnings(&part.warnings);
            part.figure.iter().try_for_each(|figure| self.figure(call, figure))?;
        }
        Ok(())
    }

    fn figure(&mut self, call: &Call, figure: &Figure) -> Result<()> {
        let (mut name, mut copy) = (figure.name.clone(), 1);
        while !self.figure_names.insert(name.clone()) {
            copy += 1;
            name = format!("{}-{copy}", figure.name);
        }
        let svg = figure.svg_named(&name);
        call.write_file(&format!("figures/{name}.svg"), &svg)?;
        let (name, width, caption) = (escape(&name), figure.width, escape(&figure.caption));
        self.html += &format!(
            "<figure id=\"{name}\" style=\"width:{width}px\">{svg}<figcaption><b>Figure {}.</b> \
             {caption} <a href=\"figures/{name}.svg\">SVG</a></figcaption></figure>\n",
            self.figure_names.len()
        );
        Ok(())
    }

    fn warnings(&mut self, warnings: &[String]) {
        let mut items = String::new();
        // Doubts come first.
        let (doubts, others): (Vec<_>, Vec<_>) =
            warnings.iter().partition(|one| doubted(one).is_some());
        for warning in doubts.into_iter().chain(others) {
            if self.warned.contains(warning) {
                continue;
            }
            self.warned.push(warning.clone());
            // Messages put the names of settings between backticks.
            let pieces: Vec<String> = warning.split('`').map(escape).collect();
            items += "<li>";
            for (index, piece) in pieces.iter().enumerate() {
                match index % 2 {
                    0 => items += piece,
                    _ if index + 1 == pieces.len() => items.extend(["`", piece]),
                    _ => items.extend(["<code>", piece, "</code>"]),
                }
            }
            items += "</li>";
        }
        if !items.is_empty() {
            let start = "<div class=\"warnings\"><strong>Warnings</strong><ul>";
            self.html.extend([start, &items, "</ul></div>\n"]);
        }
    }
}

/// Draws some figures. Reports list these, and draw them all in parallel.
pub type Drawing<'a> = Box<dyn FnOnce() -> Result<Vec<Figure>> + Send + 'a>;

/// Runs the drawings in parallel and adds their figures in order. Neighbours with one heading
/// share a section.
pub fn draw_sections(page: &mut Page, drawings: Vec<(&str, Drawing)>) -> Result<()> {
    let drawn = tomoflow_sdk::host::parallel_each(drawings, |(heading, draw)| (heading, draw()));
    let mut sections: Vec<(&str, Vec<Figure>)> = Vec::new();
    for (heading, figures) in drawn {
        match sections.last_mut() {
            Some((last, earlier)) if *last == heading => earlier.extend(figures?),
            _ => sections.push((heading, figures?)),
        }
    }
    sections.into_iter().for_each(|(heading, figures)| page.section(heading, figures));
    Ok(())
}
