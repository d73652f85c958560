//! The few SVG elements that charts need. Positions are in pixels, y down.

use super::{Colour, Xy};

/// The size of all text but contour labels.
pub const FONT_SIZE: f64 = 13.0;

/// Text that is safe in HTML and XML, between tags or in an attribute.
pub fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&#39;"),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => safe.push(' '),
            other => safe.push(other),
        }
    }
    safe
}

/// A little more than the width of some text, as the viewer chooses the font.
pub fn text_width(text: &str) -> f64 {
    0.56 * FONT_SIZE * text.chars().count() as f64
}

/// The `d` attribute of a path, to a tenth of a pixel.
#[derive(Default)]
pub struct Path(String);

impl Path {
    /// A line through points.
    pub fn through(points: &[Xy]) -> Self {
        let mut path = Self::default();
        path.polyline(points);
        path
    }

    /// Adds a line through points.
    pub fn polyline(&mut self, points: &[Xy]) {
        for (index, &point) in points.iter().enumerate() {
            self.command(if index == 0 { 'M' } else { ' ' }, point);
        }
    }

    /// Adds an outline, given in relative commands, at a point.
    pub fn stamp(&mut self, point: Xy, outline: &str) {
        self.command('M', point);
        self.0.push_str(outline);
    }

    fn command(&mut self, letter: char, [x, y]: Xy) {
        self.0.push(letter);
        self.number(x);
        self.0.push(',');
        self.number(y);
    }

    /// By hand, as formatting floats would take most of a report's time.
    fn number(&mut self, value: f64) {
        let tenths = (value.abs().min(1e5) * 10.0 + 0.5) as u32;
        if value < 0.0 {
            self.0.push('-');
        }
        let digit = |place: u32| char::from(b'0' + (tenths / place % 10) as u8);
        for place in [1_000_000, 100_000, 10_000, 1000, 100] {
            if tenths >= place {
                self.0.push(digit(place));
            }
        }
        self.0.extend([digit(10), '.', digit(1)]);
    }
}

/// The elements of a drawing, in order.
#[derive(Default)]
pub struct Svg(pub String);

impl Svg {
    /// Adds markup as it is.
    pub fn raw(&mut self, markup: &str) {
        self.0.push_str(markup);
    }

    /// Adds a path with the given attributes, unless it is empty.
    pub fn path(&mut self, path: &Path, attributes: &str) {
        if !path.0.is_empty() {
            self.0.extend(["<path ", attributes, " d=\"", &path.0, "\"/>\n"]);
        }
    }

    /// Adds a thin line.
    pub fn stroke(&mut self, path: &Path, colour: Colour) {
        self.path(path, &format!(r#"fill="none" stroke="{colour}""#));
    }

    /// Adds a thin frame.
    pub fn frame(&mut self, [left, top]: Xy, [width, height]: Xy) {
        let mut path = Path::default();
        path.stamp([left, top], &format!("h{width}v{height}h-{width}z"));
        self.stroke(&path, Colour::INK);
    }

    /// Adds text whose middle is at the height of a point. `anchor` is start, middle or end.
    pub fn text(&mut self, point: Xy, anchor: &str, text: &str) {
        self.styled_text(point, &format!(r#"text-anchor="{anchor}""#), text);
    }

    /// Adds text that reads upwards, centred on a point.
    pub fn upright_text(&mut self, [x, y]: Xy, text: &str) {
        let style = format!(r#"text-anchor="middle" transform="rotate(-90 {x:.1} {y:.1})""#);
        self.styled_text([x, y], &style, text);
    }

    /// Adds small text with a white edge, to be read on any ground.
    pub fn haloed_text(&mut self, point: Xy, text: &str) {
        let style = r#"text-anchor="middle" font-size="11""#;
        let halo = r#"stroke="white" stroke-width="3.2" aria-hidden="true""#;
        self.styled_text(point, &format!("{style} {halo}"), text);
        self.styled_text(point, style, text);
    }

    fn styled_text(&mut self, [x, y]: Xy, style: &str, text: &str) {
        let (baseline, text) = (y + 0.34 * FONT_SIZE, escape(text));
        self.raw(&format!("<text x=\"{x:.1}\" y=\"{baseline:.1}\" {style}>{text}</text>\n"));
    }

    /// Stretches a PNG, given in base 64, over a box.
    pub fn image(&mut self, [x, y]: Xy, [width, height]: Xy, png: &str, smooth: bool) {
        let blocks = r#" image-rendering="optimizeSpeed" style="image-rendering:pixelated""#;
        self.raw(&format!(
            r#"<image x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}"{}"#,
            if smooth { "" } else { blocks }
        ));
        let source = r#" preserveAspectRatio="none" xlink:href="data:image/png;base64,"#;
        self.0.extend([source, png, "\"/>\n"]);
    }

    /// The whole file, which can also stand inside an HTML page.
    pub fn document(&self, [width, height]: Xy, description: &str) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
             font-family=\"Helvetica,Arial,'Liberation Sans',sans-serif\" font-size=\"{FONT_SIZE}\" \
             fill=\"{}\" stroke-linejoin=\"round\">\n<desc>{}</desc>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}</svg>\n",
            Colour::INK,
            escape(description),
            self.0
        )
    }
}
