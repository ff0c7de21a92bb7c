//! What every reader needs beside the record itself, and what it notes as it goes.

use encoding_rs::Encoding;

use super::ais::Impossible;
use super::binding::Layouts;
use super::ids::Ids;
use super::times::Times;

pub(super) struct Context<'a> {
    pub times: Times<'a>,
    pub code_page: &'static Encoding,
    pub ledger: &'a mut Ledger,
}

/// What outlasts a record, or a file.
#[derive(Debug, Default)]
pub(super) struct Ledger {
    pub layouts: Layouts,
    pub ids: Ids,
    pub impossible: Impossible,
}

impl Ledger {
    pub fn new(id_seed: u32) -> Self {
        Self { ids: Ids::new(id_seed), ..Self::default() }
    }
}
