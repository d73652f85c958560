//! The state of an unfinished node. It is an entry of the cache, under a key made from the node's,
//! so it is written whole or not at all, and only the very same call ever finds it.

use crate::{Cache, Resources, lock};
use anyhow::Result;
use blake3::Hash;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use tomoflow_sdk::{Handle, Object, Record, Value};

#[derive(Clone)]
pub(crate) struct Checkpoint {
    cache: Cache,
    key: Hash,
    interval: Duration,
    found: Option<Record>,
    last_saved: Arc<Mutex<Instant>>,
}

impl Checkpoint {
    /// The checkpoint of the node that has this key, if there is a cache.
    pub fn open(resources: &Resources, node: Option<Hash>) -> Option<Self> {
        let (cache, key) =
            (resources.cache.clone()?, blake3::keyed_hash(node?.as_bytes(), b"state"));
        Some(Self {
            found: cache.load(&key).map(|entry| entry.outputs),
            cache,
            key,
            interval: resources.checkpoint_interval,
            last_saved: Arc::new(Instant::now().into()),
        })
    }

    /// Whether an earlier run left a state.
    pub fn resumes(&self) -> bool {
        self.found.is_some()
    }

    pub fn handle(&self) -> Handle {
        Handle::new(self.clone())
    }

    pub fn remove(&self) {
        self.cache.remove(&self.key);
    }

    fn save(&self, state: &Value) -> Result<()> {
        anyhow::ensure!(!state.holds_handle(), "a checkpoint cannot hold a handle");
        let (state, mut last_saved) = (state.to()?, lock(&self.last_saved));
        if last_saved.elapsed() >= self.interval {
            // The run goes on without a cache that cannot be written, and warns as it stores nodes.
            let _ = self.cache.store(&self.key, &Default::default(), &state, Path::new(""));
            *last_saved = Instant::now();
        }
        Ok(())
    }
}

impl Object for Checkpoint {
    fn call(&self, method: &str, state: &Value) -> Result<Option<Value>> {
        match method {
            "load" => Ok(Some(self.found.clone().into())),
            "save" => self.save(state).map(|()| Some(Value::Null)),
            _ => Ok(None),
        }
    }
}
