//! Locks that need no error handling.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic on any thread ends the command, so a poisoned lock needs no error of its own.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    unpoisoned(mutex.lock())
}

/// The same for the outcome of a wait on a condition variable.
pub(crate) fn unpoisoned<T>(outcome: Result<T, PoisonError<T>>) -> T {
    outcome.unwrap_or_else(PoisonError::into_inner)
}
