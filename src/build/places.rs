//! Numbers the destinations that a build is given, so that each is normalised only once.

use foldhash::HashMap;

use crate::gazetteer::place_key;

/// A declared destination. Ids follow the order of the input, so they must not reach the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PlaceId(pub u32);

#[derive(Default)]
pub(super) struct Places {
    ids: HashMap<String, PlaceId>,
    /// The normalised text for each id, or `None` where it names no place.
    keys: Vec<Option<String>>,
}

impl Places {
    pub fn id_of(&mut self, text: &str) -> PlaceId {
        if let Some(&id) = self.ids.get(text) {
            return id;
        }
        let id = PlaceId(self.keys.len() as u32);
        self.keys.push(place_key(text));
        self.ids.insert(text.to_owned(), id);
        id
    }

    pub fn key(&self, id: PlaceId) -> Option<&str> {
        self.keys[id.0 as usize].as_deref()
    }
}
