//! Named fields: what the runs of a model's values are, such as slowness, delays or density.
//!
//! A map or an objective states its fields by the optional method `"fields"`. Where both sides of
//! a chain state theirs, they must agree.

use crate::inverse::{Block, Parameterisation};
use crate::{Array, Handle, Map, MapHandle, Operator, SparseRows, Value};
use crate::{bad_input, ensure_input, record};
use anyhow::{Result, ensure};

record! {
    /// A named run of values.
    pub struct Field {
        pub name: String,
        /// Empty if the values have none, or if it is not known.
        pub unit: String,
        pub len: usize,
        /// Values at which a test may evaluate the map: one for all, or one each.
        pub typical: Option<Array>,
    }
}

impl Field {
    /// A field of `len` values.
    pub fn new(name: &str, unit: &str, len: usize) -> Self {
        Self { name: name.into(), unit: unit.into(), len, typical: None }
    }

    /// The slowness at each of a grid's nodes.
    pub fn slowness(nodes: usize) -> Self {
        Self::new("slowness", "s/m", nodes)
    }

    /// The same, with values for tests.
    pub fn typical(self, values: Vec<f64>) -> Self {
        Self { typical: Some(values.into()), ..self }
    }

    /// True if the values of the one can stand for those of the other, whatever their names.
    pub fn is_like(&self, other: &Self) -> bool {
        let unknown = self.unit.is_empty() || other.unit.is_empty();
        self.len == other.len && (unknown || self.unit == other.unit)
    }
}

record! {
    /// The reply to `"fields"`. An empty list says nothing of that side.
    #[derive(Default)]
    pub struct Fields {
        pub inputs: Vec<Field>,
        pub outputs: Vec<Field>,
    }
}

impl Fields {
    /// What an object with so many inputs and outputs states.
    pub(crate) fn of(handle: &Handle, inputs: usize, outputs: usize) -> Result<Self> {
        let reply = handle.call("fields", &Value::Null)?;
        let fields: Self = reply.map_or_else(|| Ok(Self::default()), |reply| reply.to())?;
        for (side, count) in [(&fields.inputs, inputs), (&fields.outputs, outputs)] {
            let total: usize = side.iter().map(|field| field.len).sum();
            ensure!(side.is_empty() || total == count, "{} are not {count} values", list(side));
        }
        Ok(fields)
    }

    /// The object, which now states these fields.
    pub(crate) fn stated_by(self, handle: Handle) -> Handle {
        handle.and_method("fields", move |_| Ok(self.clone().into()))
    }
}

/// The fields in words.
pub fn list(fields: &[Field]) -> String {
    let words = |Field { name, unit, len, .. }: &Field| match unit.as_str() {
        "" => format!("`{name}` ({len} values)"),
        _ => format!("`{name}` ({len} values in {unit})"),
    };
    fields.iter().map(words).collect::<Vec<_>>().join(", ")
}

pub(crate) fn ensure_match(takes: &[Field], gives: &[Field]) -> Result<()> {
    let same = |(one, other): (&Field, &Field)| one.name == other.name && one.is_like(other);
    let agree = takes.len() == gives.len() && takes.iter().zip(gives).all(same);
    ensure_input!(
        agree || takes.is_empty() || gives.is_empty(),
        "the model gives {}, but what follows it takes {}; choose the fields with `model.select` \
         or `objective.select`, or add them with `model.join`",
        list(gives),
        list(takes)
    );
    Ok(())
}

impl MapHandle {
    /// The fields that the map takes and gives, as far as it states them.
    pub fn fields(&self) -> Result<Fields> {
        Fields::of(&self.0, self.inputs(), self.outputs())
    }

    /// The same map, which states that it takes these fields.
    pub fn taking(self, inputs: Vec<Field>) -> Result<Self> {
        Ok(Self(Fields { inputs, ..self.fields()? }.stated_by(self.0)))
    }

    /// The same map, which states that it gives these fields.
    pub fn giving(self, outputs: Vec<Field>) -> Result<Self> {
        Ok(Self(Fields { outputs, ..self.fields()? }.stated_by(self.0)))
    }

    /// The map x ↦ `operator` x.
    pub fn linear(operator: impl Into<Operator>) -> Self {
        Self::new(Linear(operator.into()))
    }

    /// The map of this shape that adds up its parts, each of which writes from its first output
    /// and reads from its first input. No two may share both an input and an output.
    pub fn from_blocks(shape: (usize, usize), blocks: Vec<(usize, usize, Self)>) -> Result<Self> {
        let inside = |(output, input, map): &(usize, usize, Self)| {
            output + map.outputs() <= shape.0 && input + map.inputs() <= shape.1
        };
        ensure!(blocks.iter().all(inside), "a block lies outside its map of shape {shape:?}");
        Ok(Self::new(BlockMap { shape, blocks }))
    }

    /// The map from values laid out as `fields` to those of the named ones, in that order.
    pub fn selection(fields: &[Field], names: &[String]) -> Result<Self> {
        let mut rows = SparseRows::new(fields.iter().map(|field| field.len).sum());
        let mut chosen = Vec::new();
        for name in names {
            let at = fields.iter().position(|field| field.name == *name).ok_or_else(|| {
                bad_input!("the model has no field `{name}`; choose from {}", list(fields))
            })?;
            let first: usize = fields[..at].iter().map(|field| field.len).sum();
            (first..first + fields[at].len).for_each(|value| rows.push([(value, 1.0)]));
            chosen.push(fields[at].clone());
        }
        Self::linear(rows.finish()).taking(fields.to_vec())?.giving(chosen)
    }
}

impl Parameterisation {
    /// The fields that its map gives. If it states none, they are one field, `model`.
    pub fn fields(&self) -> Result<Vec<Field>> {
        let stated = self.map.fields()?.outputs;
        Ok(if stated.is_empty() {
            vec![Field::new("model", "", self.map.outputs())]
        } else {
            stated
        })
    }

    /// A field whose values are themselves unknowns, with no bounds and on no lattice.
    pub fn unbounded(field: Field, start: Vec<f64>) -> Result<Self> {
        let count = start.len();
        let identity = MapHandle::linear(crate::SparseMatrix::diagonal(vec![1.0; count]));
        Ok(Self {
            map: identity.giving(vec![field])?,
            start: start.into(),
            lower: vec![f64::NEG_INFINITY; count].into(),
            upper: vec![f64::INFINITY; count].into(),
            blocks: Vec::new(),
        })
    }

    /// The unknowns of all the parts in turn, which give the fields of all in turn.
    pub fn join(parts: &[Self]) -> Result<Self> {
        let (mut maps, mut blocks, mut fields) = (Vec::new(), Vec::new(), Vec::<Field>::new());
        let (mut outputs, mut inputs) = (0, 0);
        for part in parts {
            for field in part.fields()? {
                ensure_input!(
                    fields.iter().all(|earlier| earlier.name != field.name),
                    "two fields are called `{}`; give the joined models `names`",
                    field.name
                );
                fields.push(field);
            }
            let moved = |block: &Block| Block { offset: inputs + block.offset, ..block.clone() };
            blocks.extend(part.blocks.iter().map(moved));
            maps.push((outputs, inputs, part.map.clone()));
            (outputs, inputs) = (outputs + part.map.outputs(), inputs + part.map.inputs());
        }
        let all = |of: fn(&Self) -> &[f64]| parts.iter().flat_map(of).copied().collect();
        Ok(Self {
            map: MapHandle::from_blocks((outputs, inputs), maps)?.giving(fields)?,
            start: all(|part| &part.start),
            lower: all(|part| &part.lower),
            upper: all(|part| &part.upper),
            blocks,
        })
    }
}

struct Linear(Operator);

impl Map for Linear {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.columns())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.fill(0.0);
        self.0.add_forward(x, y)
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.evaluate(x, y).map(|()| self.0.clone())
    }
}

struct BlockMap {
    shape: (usize, usize),
    blocks: Vec<(usize, usize, MapHandle)>,
}

impl Map for BlockMap {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.fill(0.0);
        for (output, input, map) in &self.blocks {
            let values = map.evaluate(&x[*input..][..map.inputs()])?;
            crate::vector::add_scaled(&mut y[*output..], 1.0, &values);
        }
        Ok(())
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        y.fill(0.0);
        let mut derivatives = Vec::new();
        for (output, input, map) in &self.blocks {
            let (values, derivative) = map.linearise(&x[*input..][..map.inputs()])?;
            crate::vector::add_scaled(&mut y[*output..], 1.0, &values);
            derivatives.push((*output, *input, derivative));
        }
        Operator::from_blocks(self.shape, derivatives)
    }
}
