//! The address of a user's own tile server.

use serde::{Deserialize, Serialize};

/// An address with `{z}`, `{x}` and `{y}` in it, or empty for no tile server.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct TileUrl(String);

impl TileUrl {
    /// The scheme, host and port. They hold nothing that could add to a header.
    pub(super) fn origin(&self) -> Option<&str> {
        let rest = self.0.strip_prefix("https://").or_else(|| self.0.strip_prefix("http://"))?;
        let (host, path) = rest.split_at(rest.find('/')?);
        let plain = |c: char| c.is_ascii_alphanumeric() || ".-:".contains(c);
        (!host.is_empty() && host.chars().all(plain)).then(|| &self.0[..self.0.len() - path.len()])
    }
}

impl TryFrom<String> for TileUrl {
    type Error = &'static str;

    // The errors leave the address out, since it may hold a key.
    fn try_from(text: String) -> Result<Self, Self::Error> {
        let url = Self(text);
        let placeholders = ["{z}", "{x}", "{y}"];
        if url.0.is_empty() {
            Ok(url)
        } else if url.origin().is_none() {
            Err("the address must start like https://HOST/, with one host and no password")
        } else if !placeholders.iter().all(|it| url.0.contains(it))
            || url.0.matches('{').count() != placeholders.len()
        {
            Err("the address must have {z}, {x} and {y} once each, and no other braces")
        } else {
            Ok(url)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_host_with_the_three_placeholders_is_taken() {
        let origin = |text: &str| {
            TileUrl::try_from(text.to_owned()).map(|url| url.origin().map(String::from))
        };
        assert_eq!(origin(""), Ok(None));
        assert_eq!(
            origin("https://tiles.example:8443/dark/{z}/{y}/{x}.png?key=1"),
            Ok(Some("https://tiles.example:8443".into()))
        );
        for (text, words) in [
            ("tiles.example/{z}/{x}/{y}", "start like"),
            ("https://{s}.tiles.example/{z}/{x}/{y}", "one host"),
            ("https://me:secret@tiles.example/{z}/{x}/{y}", "password"),
            ("https://tiles.example; script-src */{z}/{x}/{y}", "one host"),
            ("https://tiles.example/{z}/{x}", "once each"),
            ("https://tiles.example/{z}/{x}/{y}{r}.png", "other braces"),
        ] {
            assert!(origin(text).unwrap_err().contains(words), "{text}");
        }
    }
}
