//! Why reading ends early.

use crate::input::error::InputError;

pub(super) enum Stop {
    /// The caller has had enough.
    Asked,
    Failed(InputError),
}

impl From<InputError> for Stop {
    fn from(error: InputError) -> Self {
        Self::Failed(error)
    }
}
