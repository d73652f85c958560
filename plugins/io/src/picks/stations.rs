//! Picks that name their shot and receiver, and the tables that say where those stand.

use super::Contents;
use super::measured::{self, label};
use super::names::{RECEIVER, SOURCE, joins};
use crate::columns::{self, Columns, Role};
use crate::points::{self, Points, Vertical};
use crate::text::{Sheet, TextFile, quoted};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use tomoflow_sdk::{Call, Column, Param, Record, Result, Value, ensure_input};

const COUNTED: &[&str] =
    &["", "id", "no", "nr", "num", "number", "name", "index", "station", "point"];

/// The columns of the picks.
pub const ENDS: [Role; 2] = [
    label("shot", "the shot's name or number in `geometry`", |key| joins(key, SOURCE, COUNTED)),
    label("receiver", "the receiver's name or number in `geometry`", |key| {
        joins(key, RECEIVER, COUNTED)
    }),
];

/// The columns of a geometry table, besides the positions.
const LABELS: [Role; 4] = [
    label("shot", "the name or number of the shot at a station", |key| {
        joins(key, SOURCE, &COUNTED[..8])
    }),
    label("station", "the station's name or number", |key| {
        COUNTED[1..].contains(&key) || key == "label" || joins(key, RECEIVER, COUNTED)
    }),
    label("kind", "`shot` or `receiver`, if they are numbered apart", |key| key == "type"),
    label("component", "the direction of the station's geophone", |_| false),
];

pub fn params() -> [Param; 3] {
    let columns = columns::param(points::ROLES.iter().chain(&LABELS));
    [
        Param::path("geometry", "The stations' positions, for picks that name stations.")
            .optional(),
        Param::path("shot_geometry", "The shots' positions, if not in `geometry`.").optional(),
        Param {
            name: "geometry_columns".into(),
            help: "Like `columns`, for the geometry tables.".into(),
            ..columns
        },
    ]
}

/// A geometry table.
struct Stations {
    file: String,
    points: Points,
    /// Whether it has a column of y besides the elevation, even if all are 0.
    is_on_map: bool,
    components: Option<Vec<String>>,
    /// The row of each name, for shots and for receivers.
    rows: [HashMap<String, usize>; 2],
}

/// `007`, `7` and `7.0` are one station, and so are `G1` and `g1`.
pub fn canonical(name: &str) -> String {
    let name = name.trim();
    match name.replace(',', ".").parse::<f64>() {
        Ok(number) if number.abs() < 1e15 => number.to_string(),
        _ => name.to_lowercase(),
    }
}

impl Stations {
    fn read(call: &Call, path: &Path) -> Result<Self> {
        let file = TextFile::read(path)?;
        let sheet = Sheet::delimited(call, &file)?;
        let mapping = call.get::<Option<Record>>("geometry_columns")?.unwrap_or_default();
        if sheet.header.is_none()
            && !sheet.names.contains(&"x".into())
            && *mapping.field("x") == Value::Null
        {
            return Err(sheet.header_error(
                "the geometry has no header; add one, such as `station,x,z`, or number its \
                 columns, as in `geometry_columns: {station: 1, x: 2, z: 3}`",
            ));
        }
        let roles = [&points::ROLES[..], &LABELS].concat();
        let columns = Columns::find(call, &sheet, &roles, &mapping)?;
        let mapped = (*mapping.field("z") != Value::Null).then_some(Vertical::Z);
        let (points, vertical) = Points::read(call, &columns, Vertical::set_in(call)?.or(mapped))?;
        let texts = |role| columns.index(role).map(|at| sheet.fields(at).map(canonical).collect());
        let kinds: Option<Vec<String>> = texts("kind");
        let is_of = |row: usize, end: usize| {
            let Some((kinds, column)) = kinds.as_ref().zip(columns.index("kind")) else {
                return Ok(true);
            };
            let kind = kinds[row].as_str();
            match [SOURCE, RECEIVER].iter().position(|words| words.contains(&kind)) {
                Some(own) => Ok(own == end),
                None if kind == "both" => Ok(true),
                None => Err(sheet.field_error(row, column, "is not `shot`, `receiver` or `both`")),
            }
        };
        let place = |row: usize| (points.x[row], points.y.as_ref().map(|y| y[row]), points.z[row]);
        let mut rows = [HashMap::new(), HashMap::new()];
        for (end, own) in ["shot", "station"].into_iter().enumerate() {
            let role = if columns.has(own) { own } else { "station" };
            let mut count = 0;
            let names: Option<Vec<String>> = texts(role);
            for row in 0..sheet.rows() {
                if !is_of(row, end)? {
                    continue;
                }
                count += 1;
                let name = names.as_ref().map_or(count.to_string(), |names| names[row].clone());
                // Tables mark a station with no shot by an empty field or -1.
                if name.is_empty() || (role == "shot" && name == "-1") {
                    continue;
                }
                let first = *rows[end].entry(name).or_insert(row);
                if let Some(column) = columns.index(role).filter(|_| place(first) != place(row)) {
                    let cause = "stands at two places; if shots and receivers are numbered apart, \
                                 add a column `kind`, or give the shots as `shot_geometry`";
                    return Err(sheet.field_error(row, column, cause));
                }
            }
        }
        let is_on_map = vertical == Vertical::Z && columns.has("y") && columns.has("z");
        let components = columns.index("component").map(|at| sheet.fields(at).map(String::from));
        let components = components.map(Iterator::collect);
        Ok(Self { file: file.name.clone(), points, is_on_map, components, rows })
    }

    /// The rows of one end of each pick.
    fn locate(&self, columns: &Columns, end: usize) -> Result<Vec<usize>> {
        let (sheet, column) = (columns.sheet, columns.require(&ENDS[end])?);
        let names: Vec<_> = sheet.fields(column).collect();
        let rows: Vec<_> = names.iter().map(|name| self.rows[end].get(&canonical(name))).collect();
        if let Some(first) = rows.iter().position(Option::is_none) {
            let absent = names.iter().zip(&rows).filter(|(_, row)| row.is_none());
            let absent: BTreeSet<_> = absent.map(|(name, _)| *name).collect();
            let listed: Vec<_> = absent.iter().take(20).map(|name| quoted(name)).collect();
            return Err(sheet.field_error(first, column, format!(
                "is not among the {} {}s of {}; mend the names, or add the {} that it lacks: {}",
                self.rows[end].len(), ENDS[end].name, self.file, absent.len(), listed.join(", ")
            )));
        }
        Ok(rows.into_iter().flatten().copied().collect())
    }
}

pub fn read(call: &Call, sheet: &Sheet, geometry: &Path) -> Result<Contents> {
    let roles = [&ENDS[..], &measured::ROLES].concat();
    let columns = Columns::find(call, sheet, &roles, &columns::mapping(call)?)?;
    let stations = Stations::read(call, geometry)?;
    let mut shots = call.get::<Option<PathBuf>>("shot_geometry")?;
    if geometry.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("geo")) {
        stations.points.report_direction(call, &stations.file)?;
        if shots.is_none() {
            shots = shots_beside(call, geometry)?;
        }
    }
    let shots = shots.map(|path| Stations::read(call, &path)).transpose()?;
    let shots = shots.as_ref().unwrap_or(&stations);
    let (fired, recorded) = (shots.locate(&columns, 0)?, stations.locate(&columns, 1)?);
    let (mut sources, mut receivers) =
        (shots.points.select(&fired), stations.points.select(&recorded));
    if shots.is_on_map && stations.is_on_map && (sources.y.is_some() || receivers.y.is_some()) {
        for end in [&mut sources, &mut receivers] {
            end.y.get_or_insert_with(|| vec![0.0; sheet.rows()]);
        }
    }
    ensure_input!(
        sources.y.is_some() == receivers.y.is_some(),
        "only one of {} and {} has map coordinates; give both the same columns",
        shots.file,
        stations.file
    );
    let mut picks = measured::pick_table(call, &columns, sources, receivers)?;
    for role in &ENDS {
        let column = columns.require(role)?;
        let name = columns::free_name(&picks, role.name, column);
        picks = picks.with(&name, sheet.column(column)?)?;
    }
    if let Some(all) = stations.components.as_ref().filter(|_| picks.column("component").is_none())
    {
        let components = recorded.iter().map(|&row| all[row].clone());
        picks = picks.with("component", Column::Texts(components.collect()))?;
    }
    Ok(Contents::of(picks))
}

/// PyRefra numbers shots apart from receivers, in shots.geo beside receivers.geo.
fn shots_beside(call: &Call, geometry: &Path) -> Result<Option<PathBuf>> {
    let name = geometry.file_name().unwrap_or_default().to_string_lossy();
    let shots =
        geometry.with_file_name(name.replace("receivers", "shots").replace("Receivers", "Shots"));
    if shots == geometry {
        return Ok(None);
    }
    call.depends_on(&shots);
    ensure_input!(
        shots.exists(),
        "{} holds only receivers, and there is no {}; set `shot_geometry` to the shots' positions",
        geometry.display(),
        shots.display()
    );
    Ok(Some(shots))
}
