//! Checks a value against its parameter's declaration, and puts it in normal form.
//!
//! In normal form numbers have a point or an exponent, text is quoted, paths are absolute and groups
//! have their defaults. It keeps its place, so an error further in still names the line or flag.

use crate::files;
use crate::problem::{Checked, Place, listed, nearest, suggest};
use crate::resolve::Paths;
use crate::spec::{Spec, Type};
use crate::yaml::{Entry, Kind, Yaml, find};
use std::path::PathBuf;
use tomoflow_sdk::declare::ParamType;

pub struct Conformer<'a> {
    node_types: &'a [&'a str],
    paths: &'a mut Paths,
    /// Every file that the values so far name.
    pub files: Vec<PathBuf>,
}

impl<'a> Conformer<'a> {
    pub fn new(node_types: &'a [&'a str], paths: &'a mut Paths) -> Self {
        Self { node_types, paths, files: Vec::new() }
    }

    /// The given value, or else the default, or else unset. `owner` is written `at`.
    pub fn param(
        &mut self,
        spec: &Spec,
        given: Option<&Yaml>,
        owner: &str,
        at: &Place,
    ) -> Checked<Yaml> {
        let what = format!("`{}` of {owner}", spec.name);
        // In YAML, nothing after a key is null.
        let given = given.filter(|value| !value.is_blank());
        let is_set = |value: &&Yaml| !value.is_unset() && !value.is_blank();
        match [given, spec.default.as_ref()].into_iter().flatten().find(is_set) {
            Some(value) => self.value(value, spec, &what),
            None if spec.is_required() => {
                let remedy = match given {
                    Some(_) => "set the flow parameter that it is given",
                    None => "give it one",
                };
                Err(at.problem(format!("{what} is required, but has no value; {remedy}")))
            }
            None => Ok(Yaml::new(Kind::Unset, at)),
        }
    }

    fn value(&mut self, value: &Yaml, spec: &Spec, what: &str) -> Checked<Yaml> {
        if !spec.list || spec.kind == Type::Basic(ParamType::Files) {
            return self.single(value, spec, what);
        }
        let items = value.items()?;
        let items = items.iter().filter(|item| !item.is_unset());
        let items = items.map(|item| self.single(item, spec, what)).collect::<Checked<_>>()?;
        Ok(Yaml::list(items, &value.at))
    }

    fn single(&mut self, value: &Yaml, spec: &Spec, what: &str) -> Checked<Yaml> {
        let at = &value.at;
        let basic = match spec.kind {
            Type::Any => return Ok(value.clone()),
            Type::Node => return self.node_type(value, spec, what),
            Type::Basic(basic) => basic,
        };
        Ok(match basic {
            ParamType::Boolean => {
                Yaml::plain(value.expect(what, "true or false", Yaml::boolean)?, at)
            }
            ParamType::Integer => {
                let integer = value.expect(what, "a whole number", Yaml::integer)?;
                check_range(integer as f64, value, spec, what)?;
                Yaml::plain(integer, at)
            }
            ParamType::Number => {
                let unit = spec.unit.as_ref().map_or(String::new(), |unit| format!(" (in {unit})"));
                let wanted = format!("a finite number{unit}, such as 0.5 or 1e-3");
                let number = value.expect(what, &wanted, Yaml::number)?;
                check_range(number, value, spec, what)?;
                Yaml::plain(format!("{number:?}"), at)
            }
            ParamType::Text => Yaml::quoted(value.expect(what, "text", Yaml::text)?, at),
            ParamType::Choice => Yaml::quoted(choice(value, spec, what)?, at),
            ParamType::Path => {
                let found = files::one(self.path_text(value, what)?, &at.origin.folder);
                let path = found.map_err(|cause| at.problem(format!("{what}: {cause}")))?;
                self.file(path, at)?
            }
            ParamType::Files => self.many_files(value, spec.keep_order, what)?,
            ParamType::Group => self.group(&value.structured()?, spec, what)?,
        })
    }

    fn path_text<'v>(&mut self, value: &'v Yaml, what: &str) -> Checked<&'v str> {
        self.paths.add(value);
        value.expect(what, "a path", |value| value.text().filter(|text| !text.is_empty()))
    }

    fn file(&mut self, path: PathBuf, at: &Place) -> Checked<Yaml> {
        let odd = || at.problem(format!("the name {} is not Unicode; rename it", path.display()));
        let value = Yaml::quoted(path.to_str().ok_or_else(odd)?, at);
        self.files.push(path);
        Ok(value)
    }

    fn many_files(&mut self, value: &Yaml, keep_order: bool, what: &str) -> Checked<Yaml> {
        let sorted = |mut paths: Vec<PathBuf>| {
            paths.sort_by_cached_key(|path| files::natural_key(&path.to_string_lossy()));
            paths
        };
        // A name may itself hold a comma or start with a bracket.
        let whole = value.text().filter(|text| !text.is_empty());
        let whole = whole.and_then(|text| files::many(text, &value.at.origin.folder).ok());
        let is_list = value.text().is_some_and(|text| text.starts_with('[') && text.ends_with(']'));
        let mut paths = match whole {
            Some(paths) if !is_list => {
                self.paths.add(value);
                sorted(paths)
            }
            _ => {
                let mut paths = Vec::new();
                for item in value.items()?.iter().filter(|item| !item.is_unset()) {
                    let found = files::many(self.path_text(item, what)?, &item.at.origin.folder);
                    let found = found.map_err(|cause| item.at.problem(format!("{what}: {cause}")));
                    paths.extend(sorted(found?));
                }
                if keep_order { paths } else { sorted(paths) }
            }
        };
        if paths.is_empty() {
            let message = format!("{what} names no file; give a file, a folder or a glob");
            return Err(value.at.problem(message));
        }
        paths.dedup();
        let paths = paths.into_iter().map(|path| self.file(path, &value.at));
        Ok(Yaml::list(paths.collect::<Checked<_>>()?, &value.at))
    }

    fn group(&mut self, value: &Yaml, spec: &Spec, what: &str) -> Checked<Yaml> {
        let names: Vec<_> = spec.fields.iter().map(|field| &*field.name).collect();
        let given = value.fields(what, &names)?;
        let mut entries = Vec::new();
        for field in &spec.fields {
            let inner = self.param(field, find(given, &field.name), what, &value.at)?;
            if !inner.is_unset() {
                entries.push(Entry { key: field.name.clone(), at: inner.at.clone(), value: inner });
            }
        }
        Ok(Yaml::map(entries, &value.at))
    }

    fn node_type(&self, value: &Yaml, spec: &Spec, what: &str) -> Checked<Yaml> {
        let name = value.expect(what, "the name of a node type", Yaml::text)?;
        let (prefix, full) = (spec.family_prefix(), spec.full_type(name));
        if self.node_types.contains(&&*full) {
            return Ok(Yaml::quoted(&full, &value.at));
        }
        let members: Vec<_> =
            self.node_types.iter().filter_map(|known| known.strip_prefix(&prefix)).collect();
        let guess = nearest(name, if name.contains('.') { self.node_types } else { &members });
        let lead = guess.map_or("choose".into(), |guess| format!("did you mean `{guess}`? Choose"));
        Err(value.at.problem(format!(
            "{what}: there is no node type `{full}`; {lead} from {}, or name a plugin's node in full",
            listed(&members)
        )))
    }
}

fn choice<'a>(value: &Yaml, spec: &'a Spec, what: &str) -> Checked<&'a str> {
    let text = value.expect(what, &format!("one of {}", listed(&spec.choices)), Yaml::text)?;
    let choices = spec.choices.iter().map(String::as_str);
    choices.clone().find(|choice| *choice == text).ok_or_else(|| {
        value.at.problem(format!("{what} cannot be {}; {}", value.shown(), suggest(text, choices)))
    })
}

fn check_range(number: f64, value: &Yaml, spec: &Spec, what: &str) -> Checked<()> {
    let inside = spec.min.is_none_or(|min| number >= min)
        && spec.above.is_none_or(|above| number > above)
        && spec.max.is_none_or(|max| number <= max);
    let unit = spec.unit.as_ref().map_or(String::new(), |unit| format!(" {unit}"));
    value.expect(what, &format!("{}{unit}", spec.range()), |_| inside.then_some(()))
}
