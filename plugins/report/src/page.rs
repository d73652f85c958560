//! A self-contained HTML page. Every text that it is given is escaped here.

use crate::figure::{Figure, escape};
use tomoflow_sdk::{Call, Result};

/// The page loads nothing and runs nothing.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

/// A report, built from the top down.
pub struct Page {
    title: String,
    body: String,
    figures: Vec<Figure>,
}

impl Page {
    /// A page with only its title.
    pub fn new(title: &str) -> Self {
        Self { title: escape(title), body: String::new(), figures: Vec::new() }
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
        if !warnings.is_empty() {
            self.body += "<div class=\"warnings\"><strong>Warnings</strong><ul>";
            for warning in warnings {
                // Messages put the names of settings between backticks.
                let parts: Vec<&str> = warning.split('`').collect();
                self.body += "<li>";
                for (index, part) in parts.iter().enumerate() {
                    match index % 2 {
                        0 => self.body += &escape(part),
                        _ if index + 1 == parts.len() => self.body.extend(["`", &escape(part)]),
                        _ => self.element("code", part),
                    }
                }
                self.body += "</li>";
            }
            self.body += "</ul></div>\n";
        }
    }

    /// A section of figures, side by side where they fit; nothing if there are none.
    pub fn section(&mut self, heading: &str, figures: Vec<Figure>) {
        if figures.is_empty() {
            return;
        }
        self.heading(heading);
        self.body += "<div class=\"figures\">\n";
        for figure in figures {
            let (name, width) = (escape(&figure.name), figure.width);
            self.body += &format!("<figure id=\"{name}\" style=\"width:{width}px\">");
            self.body += &figure.svg;
            self.body += &format!(
                "<figcaption><b>Figure {}.</b> {} <a href=\"figures/{name}.svg\">SVG</a>\
                 </figcaption></figure>\n",
                self.figures.len() + 1,
                escape(&figure.caption)
            );
            self.figures.push(figure);
        }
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

    /// Writes report.html, each figure as figures/NAME.svg, and summary.json.
    pub fn write(&self, call: &Call, summary: &serde_json::Value) -> Result<()> {
        for figure in &self.figures {
            call.write_file(&format!("figures/{}.svg", figure.name), &figure.svg)?;
        }
        let (title, body, style) = (&self.title, &self.body, include_str!("page.css"));
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
             <h1>{title}</h1>\n{body}</body>\n</html>\n"
        );
        call.write_file("report.html", html)?;
        call.write_file("summary.json", format!("{summary:#}\n"))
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
