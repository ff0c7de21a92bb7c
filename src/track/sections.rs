//! Tagged sections, which let a stored record gain a part without a new version.
//!
//! Each is a tag, a length and that many bytes, in postcard. A release keeps the sections that it
//! does not know, and passes over them.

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

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
