//! Gathers the results of parallel tasks by index.
//!
//! The loops over sources and pairs take `&dyn Fn` visitors, so that they are compiled once. This
//! is the only part of them that depends on what a visitor returns.

use std::sync::{Mutex, PoisonError};

pub struct InOrder<T>(Mutex<Vec<Option<T>>>);

impl<T> InOrder<T> {
    pub fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn put(&self, index: usize, result: T) {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        while slots.len() <= index {
            slots.push(None);
        }
        slots[index] = Some(result);
    }

    pub fn into_vec(self) -> Vec<T> {
        let mut results = Vec::new();
        for slot in self.0.into_inner().unwrap_or_else(PoisonError::into_inner) {
            results.push(slot.expect("every task gives a result"));
        }
        results
    }
}
