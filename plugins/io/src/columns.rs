//! Finds the columns that a reader needs, by their usual names or by the user's mapping.

use crate::text::{Sheet, quoted};
use crate::units::{Quantity, Unit, split_unit};
use tomoflow_sdk::{Call, Param, Record, Result, Table};

/// The usual names of each coordinate, as [`key`] spells them.
pub const X: &[&str] =
    &["x", "easting", "east", "distance", "dist", "position", "pos", "location", "loc", "chainage"];
pub const Y: &[&str] = &["y", "northing", "north"];
pub const Z: &[&str] = &["z", "elevation", "elev", "height", "altitude", "alt", "h", "topo"];
pub const DEPTH: &[&str] = &["depth", "tiefe", "profondeur", "profundidad", "profundidade"];

/// A column that a reader looks for.
#[derive(Clone, Copy)]
pub struct Role {
    /// Our name for it, and its key in `columns`.
    pub name: &'static str,
    pub meaning: &'static str,
    pub quantity: Option<Quantity>,
    /// Whether a [`key`] is one of its usual names.
    pub answers_to: fn(&str) -> bool,
}

impl Role {
    /// Whether a column of this name plays the role.
    pub fn matches(&self, name: &str) -> bool {
        let key = key(split_unit(name).0);
        key == self::key(self.name) || (self.answers_to)(&key)
    }
}

/// A name without its letter case, spaces and punctuation.
pub fn key(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// This name, with the column's number added if the table has it already.
pub fn free_name(table: &Table, name: &str, column: usize) -> String {
    let mut name = name.to_owned();
    while table.column(&name).is_some() {
        name = format!("{name}_{}", column + 1);
    }
    name
}

/// The declaration of `columns`.
pub fn param<'a>(roles: impl IntoIterator<Item = &'a Role>) -> Param {
    let field = |role: &Role| {
        Param::text(role.name, &format!("The column that holds {}.", role.meaning)).optional()
    };
    let help = "The file's name for each column that does not have a usual name. A number \
                is the column's position, from 1.";
    Param::group("columns", help, roles.into_iter().map(field).collect::<Vec<_>>()).optional()
}

/// The user's `columns`.
pub fn mapping(call: &Call) -> Result<Record> {
    Ok(call.get::<Option<Record>>("columns")?.unwrap_or_default())
}

/// A sheet whose columns have been given their roles.
pub struct Columns<'a> {
    pub sheet: &'a Sheet<'a>,
    call: &'a Call<'a>,
    found: Vec<(Role, usize)>,
}

impl<'a> Columns<'a> {
    /// The mapping comes first, then our own name, then the usual names.
    pub fn find(
        call: &'a Call<'a>,
        sheet: &'a Sheet<'a>,
        roles: &[Role],
        mapping: &Record,
    ) -> Result<Self> {
        let mut columns = Self { sheet, call, found: Vec::new() };
        for role in roles {
            if let Some(name) = mapping.get::<Option<String>>(role.name)? {
                let column = columns.named(role, &name)?;
                columns.found.push((*role, column));
            }
        }
        for role in roles {
            if columns.has(role.name) {
                continue;
            }
            let mut matches: Vec<_> =
                columns.others().filter(|&column| role.matches(&sheet.names[column])).collect();
            let is_ours = |column: &usize| sheet.names[*column].eq_ignore_ascii_case(role.name);
            if matches.iter().any(is_ours) {
                matches.retain(is_ours);
            }
            if let [first, second, ..] = matches[..] {
                return Err(sheet.header_error(format!(
                    "both {} and {} could be {}; rename one, or choose with `columns: {{{}: NAME}}`",
                    quoted(&sheet.names[first]),
                    quoted(&sheet.names[second]),
                    role.meaning,
                    role.name
                )));
            }
            columns.found.extend(matches.first().map(|&column| (*role, column)));
        }
        Ok(columns)
    }

    fn named(&self, role: &Role, wanted: &str) -> Result<usize> {
        let (names, shown) = (&self.sheet.names, quoted(wanted));
        let column = (names.iter().position(|name| name == wanted))
            .or_else(|| names.iter().position(|name| key(name) == key(wanted)))
            .or_else(|| names.iter().position(|name| key(split_unit(name).0) == key(wanted)))
            .or_else(|| {
                let number: usize = wanted.trim_start_matches("column_").parse().ok()?;
                number.checked_sub(1).filter(|&column| column < names.len())
            });
        let Some(column) = column else {
            let likeness = |name: &&String| (strsim::jaro(&key(name), &key(wanted)) * 1e3) as u32;
            let nearest = names.iter().max_by_key(likeness).map_or("", String::as_str);
            return Err(self.sheet.header_error(format!(
                "`columns` gives {shown} for `{}`, but there is no such column; the nearest is {}, \
                 among {}",
                role.name,
                quoted(nearest),
                self.sheet.listed_names()
            )));
        };
        match self.found.iter().find(|(_, taken)| *taken == column) {
            Some((other, _)) => Err(self.sheet.header_error(format!(
                "`columns` gives {shown} for both `{}` and `{}`",
                other.name, role.name
            ))),
            None => Ok(column),
        }
    }

    fn entry(&self, role: &str) -> Option<&(Role, usize)> {
        self.found.iter().find(|(known, _)| known.name == role)
    }

    /// The column that plays a role.
    pub fn index(&self, role: &str) -> Option<usize> {
        self.entry(role).map(|(_, column)| *column)
    }

    /// Whether a column plays the role.
    pub fn has(&self, role: &str) -> bool {
        self.entry(role).is_some()
    }

    /// The columns that play no role.
    pub fn others(&self) -> impl Iterator<Item = usize> {
        let is_free = |column: &usize| self.found.iter().all(|(_, taken)| taken != column);
        (0..self.sheet.names.len()).filter(is_free).filter(|&column| !self.sheet.is_blank(column))
    }

    /// Refuses a sheet in which no column plays this role.
    pub fn require(&self, role: &Role) -> Result<usize> {
        self.index(role.name).ok_or_else(|| {
            let Role { name, meaning, .. } = role;
            let have = match self.sheet.header {
                Some(_) => "its columns are",
                None => "it has no header, so its columns are",
            };
            self.sheet.header_error(format!(
                "no column holds {meaning}: {have} {}; name one `{name}`, or set \
                 `columns: {{{name}: NAME}}`",
                self.sheet.listed_names()
            ))
        })
    }

    /// The unit in a column's name.
    fn stated_unit(&self, column: usize, quantity: Quantity) -> Result<Option<Unit>> {
        let name = &self.sheet.names[column];
        let known = |text| {
            Unit::named(text).filter(|unit| unit.quantity == quantity).ok_or_else(|| {
                self.sheet.header_error(format!(
                    "column {} is in {}, which is not one of {}; convert or rename it",
                    quoted(name),
                    quoted(text),
                    quantity.units().join(", ")
                ))
            })
        };
        split_unit(name).1.map(known).transpose()
    }

    /// A column's own unit, else the setting, else the unit of the columns of its kind.
    fn unit(&self, column: usize, quantity: Quantity) -> Result<Option<Unit>> {
        let (name, setting) = (quoted(&self.sheet.names[column]), quantity.setting());
        match (self.stated_unit(column, quantity)?, quantity.set_in(self.call)?) {
            (Some(stated), Some(set)) if stated != set => {
                return Err(self.sheet.header_error(format!(
                    "`{setting}` is {}, but column {name} states another unit; remove the setting \
                     or rename the column{}",
                    self.call.get::<String>(setting)?,
                    if quantity == Quantity::Time {
                        ", which `column_names` does for picks"
                    } else {
                        ""
                    }
                )));
            }
            (Some(unit), _) | (_, Some(unit)) => return Ok(Some(unit)),
            (None, None) => {}
        }
        let mut stated = Vec::new();
        for (_, other) in self.found.iter().filter(|(role, _)| role.quantity == Some(quantity)) {
            stated.extend(self.stated_unit(*other, quantity)?.map(|unit| (unit, *other)));
        }
        let Some(&(unit, like)) = stated.first() else { return Ok(None) };
        if stated.iter().any(|(other, _)| *other != unit) {
            let message = format!("column {name} states no unit, and the others differ; add one");
            return Err(self.sheet.header_error(message));
        }
        if unit.to_si(1.0) != 1.0 {
            let (file, like) = (&self.sheet.file.name, quoted(&self.sheet.names[like]));
            self.call.warn(format!("{file}: {name} states no unit, and is read like {like}"));
        }
        Ok(Some(unit))
    }

    /// A role's values in SI units, NaN where one is missing.
    pub fn values(&self, role: &str) -> Result<Option<Vec<f64>>> {
        let Some(&(role, column)) = self.entry(role) else { return Ok(None) };
        let mut values = self.sheet.numbers(column)?;
        if let Some(quantity) = role.quantity
            && let Some(unit) = self.unit(column, quantity)?
        {
            values.iter_mut().for_each(|value| *value = unit.to_si(*value));
        }
        match values.iter().position(|value| value.is_infinite()) {
            Some(row) => Err(self.sheet.field_error(row, column, "is not a finite number")),
            None => Ok(Some(values)),
        }
    }

    /// A coordinate in metres, of which none may be missing.
    pub fn coordinate(&self, role: &str) -> Result<Option<Vec<f64>>> {
        let values = self.values(role)?;
        let missing = values.iter().flatten().position(|value| value.is_nan());
        match missing.zip(self.index(role)) {
            Some((row, column)) => {
                Err(self.sheet.field_error(row, column, "gives no position; each row needs one"))
            }
            None => Ok(values),
        }
    }

    /// Whether [`Self::elevation`] comes from depths.
    pub fn is_depth(&self, up: &str, down: &str) -> bool {
        let name = self.index(up).map(|column| key(&self.sheet.names[column]));
        self.has(down) || name.is_some_and(|name| DEPTH.iter().any(|word| name.contains(word)))
    }

    /// Elevations from a column of elevations or one of depths, which are down.
    pub fn elevation(&self, up: &str, down: &str) -> Result<Option<Vec<f64>>> {
        let negated = |depths: Vec<f64>| depths.iter().map(|depth| 0.0 - depth).collect();
        let name = |role| self.index(role).map(|column| &self.sheet.names[column]);
        match (name(up), name(down)) {
            (Some(height), Some(depth)) => Err(self.sheet.header_error(format!(
                "both {} and {} give the vertical position; keep one column, with the elevation \
                 of the sensor itself",
                quoted(height),
                quoted(depth)
            ))),
            (Some(_), None) if self.is_depth(up, down) => Ok(self.coordinate(up)?.map(negated)),
            (Some(_), None) => self.coordinate(up),
            (None, _) => Ok(self.coordinate(down)?.map(negated)),
        }
    }

    /// The table with the columns that play no role added as they are.
    pub fn keep_others(&self, table: Table) -> Result<Table> {
        self.others().try_fold(table, |table, column| {
            let name = free_name(&table, &self.sheet.names[column], column);
            table.with(&name, self.sheet.column(column)?)
        })
    }
}
