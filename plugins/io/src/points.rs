//! Positions of sensors or of the ground, and which of their columns is the elevation.

use crate::columns::{Columns, DEPTH, Role, X, Y, Z, key};
use crate::text::quoted;
use crate::units::Quantity;
use tomoflow_geo::stats;
use tomoflow_numerics::sort;
use tomoflow_sdk::{Call, Param, Result, Table};

/// No ground is further from sea level, in metres, so a larger y is a northing.
const MOST_ELEVATION: f64 = 11_000.0;

/// Whether a column of this name labels the points, so that its numbers are no positions.
pub fn is_label(name: &str) -> bool {
    let labels =
        ["id", "n", "no", "nr", "num", "number", "index", "label", "name", "sensor", "station"];
    labels.contains(&key(name).as_str())
}

/// A role whose values are lengths.
pub const fn length(name: &'static str, meaning: &'static str, names: fn(&str) -> bool) -> Role {
    Role { name, meaning, quantity: Some(Quantity::Length), answers_to: names }
}

/// The columns of a list of points.
pub const ROLES: [Role; 4] = [
    length("x", "x", |key| X.contains(&key)),
    length("y", "y", |key| Y.contains(&key)),
    length("z", "the elevation", |key| Z.contains(&key)),
    length("depth", "the depth, in place of the elevation", |key| DEPTH.contains(&key)),
];

/// The column that holds the elevation.
#[derive(Clone, Copy, PartialEq)]
pub enum Vertical {
    Y,
    Z,
}

impl Vertical {
    /// The declaration of `elevation_column`.
    pub fn param() -> Param {
        let help = "The coordinate that is the elevation, for a file whose z is zero or absent. \
                    With `z`, x and y lie on the map. If unset, it is judged from the positions.";
        Param::choice("elevation_column", &["y", "z"], help).optional()
    }

    /// The user's `elevation_column`.
    pub fn set_in(call: &Call) -> Result<Option<Self>> {
        let name: Option<String> = call.get("elevation_column")?;
        Ok(name.map(|name| if name == "y" { Self::Y } else { Self::Z }))
    }
}

/// Positions in metres, z up. A profile has no y.
#[derive(Default)]
pub struct Points {
    pub x: Vec<f64>,
    pub y: Option<Vec<f64>>,
    pub z: Vec<f64>,
    /// Whether the file's values were taken as depths.
    pub is_down: bool,
}

impl Points {
    /// Reads the columns of [`ROLES`]. pyGIMLi keeps a profile's elevations in y or in z, so
    /// unless `vertical` says which, that is judged from the values. It is returned too.
    pub fn read(
        call: &Call,
        columns: &Columns,
        vertical: Option<Vertical>,
    ) -> Result<(Self, Vertical)> {
        let (sheet, file) = (columns.sheet, &columns.sheet.file.name);
        columns.require(&ROLES[0])?;
        let x = columns.coordinate("x")?.unwrap_or_default();
        let (y, z) = (columns.coordinate("y")?, columns.elevation("z", "depth")?);
        let could_be_position =
            |&column: &usize| sheet.holds_numbers(column) && !is_label(&sheet.names[column]);
        if z.is_none()
            && let Some(unknown) = columns.others().find(could_be_position)
        {
            return Err(sheet.header_error(format!(
                "column {} may be a position, but its name is not known; name it `z` if it is \
                 the elevation, or `depth`",
                quoted(&sheet.names[unknown])
            )));
        }
        let has_z = z.is_some();
        let vertical = vertical.or(sheet.file.has_extension("geo").then_some(Vertical::Z));
        let (points, vertical) = Self::judged(call, file, x, y, z, vertical);
        if vertical == Vertical::Y && !columns.has("y") && points.y.is_some() {
            return Err(sheet.header_error("`elevation_column` is y, but there is no y column"));
        }
        if !has_z && (!columns.has("y") || (vertical == Vertical::Z && points.y.is_some())) {
            call.warn(format!("{file}: there are no elevations, so the ground is taken as flat"));
        }
        let is_down = vertical == Vertical::Z && columns.is_depth("z", "depth");
        Ok((Self { is_down, ..points }, vertical))
    }

    /// The points with the elevation that `vertical` names, or that their values suggest.
    pub fn judged(
        call: &Call,
        file: &str,
        x: Vec<f64>,
        y: Option<Vec<f64>>,
        z: Option<Vec<f64>>,
        vertical: Option<Vertical>,
    ) -> (Self, Vertical) {
        let has_z = z.is_some();
        let (y, z) = (y.filter(|y| !is_zero(y)), z.filter(|z| !is_zero(z)));
        let vertical = match (vertical, &y, &z) {
            (Some(vertical), ..) => vertical,
            (None, Some(y), None) => guess_vertical(call, file, &x, y, has_z),
            _ => Vertical::Z,
        };
        let (y, z) = if vertical == Vertical::Y { (z, y) } else { (y, z) };
        let z = z.unwrap_or_else(|| vec![0.0; x.len()]);
        (Self { x, y, z, is_down: false }, vertical)
    }

    /// The points with z turned over, if `z_direction` differs from how they were read.
    pub fn directed(mut self, call: &Call) -> Result<Self> {
        let direction: Option<String> = call.get("z_direction")?;
        if direction.is_some_and(|direction| (direction == "down") != self.is_down) {
            self.z.iter_mut().for_each(|z| *z = 0.0 - *z);
            self.is_down = !self.is_down;
        }
        Ok(self)
    }

    /// Whether the points lie further above 0 than they differ, which depths seldom do.
    pub fn look_like_altitudes(&self) -> bool {
        let (lowest, highest) = stats::range(self.z.iter().copied());
        lowest > highest - lowest
    }

    /// Warns of a guess at the direction of z, in a format that is used both ways.
    pub fn report_direction(&self, call: &Call, file: &str) -> Result<()> {
        let is_stated = call.get::<Option<String>>("z_direction")?.is_some();
        if !is_stated && !is_zero(&self.z) && !self.look_like_altitudes() {
            let [taken, other] = if self.is_down { ["down", "up"] } else { ["up", "down"] };
            call.warn(format!(
                "{file}: the format does not say which way z points, and it is taken as {taken}; \
                 set `z_direction={taken}` to confirm that, or `z_direction={other}`"
            ));
        }
        Ok(())
    }

    /// The points with these indices.
    pub fn select(&self, indices: &[usize]) -> Self {
        let select = |all: &Vec<f64>| indices.iter().map(|&index| all[index]).collect();
        let (x, y, z) = (select(&self.x), self.y.as_ref().map(select), select(&self.z));
        Self { x, y, z, is_down: self.is_down }
    }

    /// The table with columns x, y and z added, each name after a prefix.
    pub fn add_to(self, table: Table, prefix: &str) -> Result<Table> {
        let mut table = table.with(&format!("{prefix}x"), self.x)?;
        if let Some(y) = self.y {
            table = table.with(&format!("{prefix}y"), y)?;
        }
        table.with(&format!("{prefix}z"), self.z)
    }
}

/// Whether every value is 0.
pub fn is_zero(values: &[f64]) -> bool {
    values.iter().all(|&value| value == 0.0)
}

/// Whether y is an elevation or lies on the map, when z is zero or absent.
fn guess_vertical(call: &Call, file: &str, x: &[f64], y: &[f64], has_z: bool) -> Vertical {
    let (lowest, highest) = stats::range(y.iter().copied());
    if highest.max(-lowest) > MOST_ELEVATION {
        call.note(format!("{file}: x and y are read as map coordinates, on flat ground"));
        return Vertical::Z;
    }
    let mut points: Vec<_> = x.iter().copied().zip(y.iter().copied()).collect();
    sort::by(&mut points, |left, right| {
        left.0.total_cmp(&right.0).then(left.1.total_cmp(&right.1))
    });
    // Along a profile y changes little from one x to the next; over an area it zigzags.
    let climb: f64 = points.windows(2).map(|pair| (pair[1].1 - pair[0].1).abs()).sum();
    let length = points[points.len() - 1].0 - points[0].0;
    if !has_z {
        return Vertical::Y;
    }
    if climb <= 1.5 * length {
        call.note(format!("{file}: z is zero throughout, so y is read as the elevation"));
        return Vertical::Y;
    }
    points.dedup_by_key(|point| point.0);
    let (vertical, reading, other) = if highest <= 0.0 || points.len() == 2 {
        (Vertical::Y, "the elevation, as in boreholes", "z if it is a map coordinate")
    } else {
        (Vertical::Z, "a map coordinate, on flat ground", "y if it is the elevation")
    };
    call.warn(format!(
        "{file}: z is zero throughout, and y is read as {reading}; set `elevation_column` to {other}"
    ));
    vertical
}
