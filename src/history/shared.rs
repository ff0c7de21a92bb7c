//! The one handle through which every thread finds the engine in use.

use std::sync::{Arc, Mutex};

use crate::lock::lock;
use crate::search::Engine;

/// Clones share one engine. Each engine is immutable, and lives until its last user lets go.
#[derive(Clone)]
pub(crate) struct SharedEngine(Arc<Mutex<Engine>>);

impl SharedEngine {
    pub fn new(engine: Engine) -> Self {
        Self(Arc::new(Mutex::new(engine)))
    }

    pub fn current(&self) -> Engine {
        lock(&self.0).clone()
    }

    /// The engine to use from now on, if it is no longer this one.
    pub fn successor_of(&self, engine: &Engine) -> Option<Engine> {
        let current = lock(&self.0);
        (!std::ptr::eq(current.snapshot(), engine.snapshot())).then(|| current.clone())
    }

    pub(super) fn replace(&self, engine: Engine) {
        // Unmapping the old snapshot can be slow, so it is done after the lock is released.
        let _old = std::mem::replace(&mut *lock(&self.0), engine);
    }
}
