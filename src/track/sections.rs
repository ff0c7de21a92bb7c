//! Tagged sections, which let a stored record gain a part without a new version.
//!
//! Each is a tag, a length and that many bytes, in postcard. A release keeps the sections that it
//! does not know, and passes over them.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// What a section holds. The numbers are stored, so none is ever used again.
#[derive(Clone, Copy)]
pub(crate) enum Tag {
    /// A vessel's logbook of events.
    Logbook = 1,
    /// A report's navigational status and crew's ETA.
    Crew = 2,
    /// A vessel's fixes of the last few seconds, by which a second copy is known.
    Echoes = 3,
}

/// The sections of one record, as they are stored.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sections(Vec<u8>);

impl Sections {
    /// Gives `None` unless the bytes are whole sections.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut rest = bytes;
        while !rest.is_empty() {
            (_, rest) = postcard::take_from_bytes::<(u8, &[u8])>(rest).ok()?;
        }
        Some(Self(bytes.into()))
    }

    /// Gives a section's value if there is one, and the outer `None` if it is corrupt.
    pub fn get<T: DeserializeOwned>(&self, tag: Tag) -> Option<Option<T>> {
        let found = self.iter().find(|&(other, _)| other == tag as u8);
        found.map(|(_, bytes)| postcard::from_bytes(bytes)).transpose().ok()
    }

    /// Replaces a section. A value that is the default takes none.
    pub fn set<T: Serialize + Default + PartialEq>(&mut self, tag: Tag, value: &T) {
        let value = (*value != T::default())
            .then(|| postcard::to_stdvec(value).expect("a Vec takes any bytes"));
        let others = self.iter().filter(|&(other, _)| other != tag as u8);
        let all = others.chain(value.as_deref().map(|bytes| (tag as u8, bytes)));
        self.0 = all.fold(Vec::new(), |out, section| {
            postcard::to_extend(&section, out).expect("a Vec takes any bytes")
        });
    }

    fn iter(&self) -> impl Iterator<Item = (u8, &[u8])> {
        let mut rest = self.bytes();
        std::iter::from_fn(move || {
            let section;
            (section, rest) = postcard::take_from_bytes(rest).ok()?;
            Some(section)
        })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
