//! AutoCAD's drawing exchange format in release 12, which all CAD and GIS programs read. A file
//! is a list of group codes, each followed by its value on the next line.

use std::fmt::Display;
use tomoflow_geo::{Point, stats};

/// A drawing in the making.
#[derive(Default)]
pub struct Dxf {
    /// Each one's name, and its colour in AutoCAD's index.
    layers: Vec<(String, u8)>,
    entities: String,
    points: Vec<Point>,
}

fn pair(code: u16, value: impl Display) -> String {
    format!("{code:>3}\n{value}\n")
}

fn coordinates([x, y, z]: Point) -> String {
    pair(10, x) + &pair(20, y) + &pair(30, z)
}

impl Dxf {
    /// Starts the layer that takes what is drawn next.
    pub fn layer(&mut self, name: &str, colour: u8) {
        // Release 12 allows no point in a name.
        self.layers.push((name.replace('.', "_"), colour));
    }

    fn entity(&mut self, kind: &str, groups: &str) {
        let layer = self.layers.last().map_or("0", |(name, _)| name);
        self.entities.extend([&pair(0, kind), &pair(8, layer), groups]);
    }

    /// A line in space, or with `is_3d` false in the plane z = 0.
    pub fn polyline(&mut self, points: &[Point], is_3d: bool) {
        let (of_line, of_vertex) = if is_3d { (8, 32) } else { (0, 0) };
        self.entity("POLYLINE", &(pair(66, 1) + &coordinates([0.0; 3]) + &pair(70, of_line)));
        for &point in points {
            self.entity("VERTEX", &(coordinates(point) + &pair(70, of_vertex)));
        }
        self.entity("SEQEND", "");
        self.points.extend(points);
    }

    pub fn text(&mut self, at: Point, height: f64, text: &str) {
        self.entity("TEXT", &(coordinates(at) + &pair(40, height) + &pair(1, text)));
        self.points.push(at);
    }

    /// The file, with lengths in `m`, `ft` or `km`.
    pub fn finish(self, unit: &str) -> String {
        let ranges = [0, 1, 2].map(|axis| match self.points.is_empty() {
            true => (0.0, 0.0),
            false => stats::range(self.points.iter().map(|point| point[axis])),
        });
        let unit = match unit {
            "ft" => 2,
            "km" => 7,
            _ => 6,
        };
        let header = [
            ("$ACADVER", pair(1, "AC1009")),
            ("$INSUNITS", pair(70, unit)),
            ("$EXTMIN", coordinates(ranges.map(|range| range.0))),
            ("$EXTMAX", coordinates(ranges.map(|range| range.1))),
        ];
        let header = header.map(|(name, value)| pair(9, name) + &value).concat();
        let table = |kind: &str, entries: Vec<(&str, String)>| {
            let start = pair(0, "TABLE") + &pair(2, kind) + &pair(70, entries.len());
            let entry = |(name, groups): (&str, String)| {
                pair(0, kind) + &pair(2, name) + &pair(70, 0) + &groups
            };
            start + &String::from_iter(entries.into_iter().map(entry)) + &pair(0, "ENDTAB")
        };
        let solid = pair(3, "Solid line") + &pair(72, 65) + &pair(73, 0) + &pair(40, 0);
        let layers = self
            .layers
            .iter()
            .map(|(name, colour)| (&**name, pair(62, colour) + &pair(6, "CONTINUOUS")));
        let tables =
            table("LTYPE", vec![("CONTINUOUS", solid)]) + &table("LAYER", layers.collect());
        let section = |(name, body): (&str, String)| {
            pair(0, "SECTION") + &pair(2, name) + &body + &pair(0, "ENDSEC")
        };
        [("HEADER", header), ("TABLES", tables), ("ENTITIES", self.entities)].map(section).concat()
            + &pair(0, "EOF")
    }
}
