//! The ports that a person may mean by a name. Unlike a crew, a person can be asked again.

use std::sync::Arc;

use super::Gazetteer;
use super::nearest::reach_m;
use super::port::Namesake;
use super::text::words;
use crate::Position;

/// A port, and how far its berths and anchorages lie from its position.
#[derive(Clone, Debug)]
pub(crate) struct Harbour {
    pub name: Arc<str>,
    pub locode: Option<Arc<str>>,
    pub position: Position,
    pub reach_m: f64,
}

impl Gazetteer {
    /// Gives the ports of a name or a UN/LOCODE: the listed ones, and then those that are trusted less.
    pub(crate) fn harbours(&self, text: &str) -> [Vec<Harbour>; 2] {
        let found = self.find(&words(text)).unwrap_or_default();
        let harbour = |Namesake { port, .. }| Harbour {
            name: port.name.clone(),
            locode: port.locode.clone(),
            position: port.position,
            reach_m: reach_m(port.size),
        };
        [found.listed, found.lesser].map(|list| list.into_iter().map(harbour).collect())
    }
}
