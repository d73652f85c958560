//! The first reading: which values are lists, mappings or null, and whether they keep to the limits.

use super::{explain, place_of, too_deep};
use crate::limits;
use crate::problem::{Checked, Place};
use crate::yaml::{too_large, weight};
use serde::de::{DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess, Visitor};
use std::{cell::Cell, fmt};

pub enum Shape {
    Null,
    Scalar,
    List(Vec<Shape>),
    Map(Vec<(Shape, Shape)>),
}

enum Refusal {
    TooDeep,
    TooLarge,
    Tag(String),
}

impl Shape {
    pub fn read(document: serde_yaml::Deserializer, text: &str, file: &Place) -> Checked<Self> {
        let (items, refusal) = (&Cell::new(0), &Cell::new(None));
        Reader { depth: 0, items, refusal }.deserialize(document).map_err(|error| {
            let at = place_of(&error, file);
            match refusal.take() {
                Some(Refusal::TooDeep) => too_deep(&at),
                Some(Refusal::TooLarge) => too_large(&at),
                Some(Refusal::Tag(name)) => {
                    at.problem(format!("flows have no tag `!{name}`; remove or quote it"))
                }
                None => explain(&error, text, file),
            }
        })
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    depth: usize,
    items: &'a Cell<usize>,
    refusal: &'a Cell<Option<Refusal>>,
}

impl Reader<'_> {
    /// serde_yaml adds the line to the error.
    fn refuse<T, E: Error>(self, refusal: Refusal) -> Result<T, E> {
        self.refusal.set(Some(refusal));
        Err(E::custom("refused"))
    }

    fn count<E: Error>(self, shape: Shape, items: usize) -> Result<Shape, E> {
        self.items.set(self.items.get() + items);
        if self.items.get() > limits::ITEMS { self.refuse(Refusal::TooLarge) } else { Ok(shape) }
    }

    fn inner<E: Error>(self) -> Result<Self, E> {
        let depth = self.depth + 1;
        if depth > limits::NESTING {
            self.refuse(Refusal::TooDeep)
        } else {
            Ok(Self { depth, ..self })
        }
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Shape;

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<Shape, D::Error> {
        value.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($visit:ident($kind:ty))*) => {$(
        fn $visit<E: Error>(self, _: $kind) -> Result<Shape, E> {
            self.count(Shape::Scalar, 1)
        }
    )*};
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Shape;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value")
    }

    scalars! {
        visit_bool(bool) visit_i64(i64) visit_u64(u64) visit_i128(i128) visit_u128(u128) visit_f64(f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Shape, E> {
        self.count(Shape::Scalar, 1 + weight(text))
    }

    fn visit_unit<E: Error>(self) -> Result<Shape, E> {
        self.count(Shape::Null, 1)
    }

    fn visit_none<E: Error>(self) -> Result<Shape, E> {
        self.visit_unit()
    }

    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<Shape, A::Error> {
        self.refuse(Refusal::Tag(tagged.variant()?.0))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Shape, A::Error> {
        let (inner, mut items) = (self.inner()?, Vec::new());
        while let Some(item) = list.next_element_seed(inner)? {
            items.push(item);
        }
        self.count(Shape::List(items), 1)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Shape, A::Error> {
        let (inner, mut entries) = (self.inner()?, Vec::new());
        while let Some(entry) = map.next_entry_seed(inner, inner)? {
            entries.push(entry);
        }
        self.count(Shape::Map(entries), 1)
    }
}
