//! A JSON object as one flat list of its values, which borrow their text from the input.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::input::pieces::string_length;
use crate::input::value::Value;

/// Each value comes straight before those within it. The first is the whole object.
pub(super) struct Tree<'a>(Vec<Node<'a>>);

pub(super) struct Node<'a> {
    /// Empty for an item of an array.
    pub key: Cow<'a, str>,
    pub kind: Kind<'a>,
    /// The index after the last value within it.
    end: usize,
}

#[derive(Debug, PartialEq)]
pub(super) enum Kind<'a> {
    Null,
    Integer(i64),
    Number(f64),
    Text(Cow<'a, str>),
    Object,
    Array,
}

impl<'a> Tree<'a> {
    /// If `text` has a fault, the error is the tree up to it, without any unfinished item of an array.
    pub fn parse(text: &'a str) -> Result<Self, Self> {
        let mut nodes = Vec::with_capacity(32);
        let seed = Seed { nodes: &mut nodes, key: "".into() };
        match seed.deserialize(&mut serde_json::Deserializer::from_str(text)) {
            Ok(()) => Ok(Self(nodes)),
            Err(_) => Err(Self(nodes)),
        }
    }

    pub fn children(&self, parent: usize) -> impl Iterator<Item = usize> + Clone {
        children(&self.0, parent)
    }

    /// The value at `at` and all those within it.
    pub fn within(&self, at: usize) -> &[Node<'a>] {
        &self.0[at..self.0[at].end]
    }
}

impl<'a> std::ops::Deref for Tree<'a> {
    type Target = [Node<'a>];

    fn deref(&self) -> &[Node<'a>] {
        &self.0
    }
}

impl Node<'_> {
    #[inline]
    pub fn value(&self) -> Value<'_> {
        match &self.kind {
            Kind::Null => Value::Absent,
            Kind::Integer(number) => Value::Integer(*number),
            Kind::Number(number) => Value::Number(*number),
            Kind::Text(text) => Value::Text(text.as_bytes().trim_ascii()),
            Kind::Object | Kind::Array => Value::Nested,
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Kind::Text(text) = &self.kind { Some(text) } else { None }
    }
}

fn children(nodes: &[Node], parent: usize) -> impl Iterator<Item = usize> + Clone {
    let within = move |at| Some(at).filter(|&at| at < nodes[parent].end);
    std::iter::successors(within(parent + 1), move |&at| within(nodes[at].end))
}

/// Turns Signal K's `[{"path": "a.b", "value": 1}]` into `{"a.b": {"value": 1}}`, which is how its
/// whole model has the same.
fn name_by_paths(nodes: &mut [Node], array: usize) {
    let path_of = |item: usize| {
        let member = |key| children(nodes, item).find(|&at| nodes[at].key == key);
        Some((item, nodes[member("path")?].text()?.to_owned()))
            .filter(|_| member("value").is_some())
    };
    let Some(paths) = children(nodes, array).map(path_of).collect::<Option<Vec<_>>>() else {
        return;
    };
    for (item, path) in paths {
        nodes[item].key = path.into();
        nodes[array].kind = Kind::Object;
    }
}

/// Adds one value to the list.
struct Seed<'n, 'a> {
    nodes: &'n mut Vec<Node<'a>>,
    key: Cow<'a, str>,
}

impl<'n, 'a> Seed<'n, 'a> {
    #[inline]
    fn push(self, kind: Kind<'a>) -> (&'n mut Vec<Node<'a>>, usize) {
        let at = self.nodes.len();
        self.nodes.push(Node { key: self.key, kind, end: at + 1 });
        (self.nodes, at)
    }
}

impl<'a> DeserializeSeed<'a> for Seed<'_, 'a> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

/// Keeps each kind of plain value on one row.
macro_rules! scalars {
    ($($visit:ident($($value:ident: $type:ty)?) => $kind:expr,)*) => {
        $(fn $visit<E>(self $(, $value: $type)?) -> Result<(), E> {
            self.push($kind);
            Ok(())
        })*
    };
}

impl<'a> Visitor<'a> for Seed<'_, 'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any JSON value")
    }

    scalars! {
        visit_unit() => Kind::Null,
        visit_bool(value: bool) => Kind::Text(if value { "true" } else { "false" }.into()),
        visit_i64(value: i64) => Kind::Integer(value),
        visit_u64(value: u64) => value.try_into()
            .map_or_else(|_| Kind::Text(value.to_string().into()), Kind::Integer),
        visit_f64(value: f64) => Kind::Number(value),
        visit_borrowed_str(value: &'a str) => Kind::Text(value.into()),
        visit_str(value: &str) => Kind::Text(value.to_owned().into()),
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        #[derive(serde::Deserialize)]
        struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

        let (nodes, at) = self.push(Kind::Object);
        let mut members = || {
            while let Some(Name(key)) = map.next_key()? {
                map.next_value_seed(Seed { nodes, key })?;
            }
            Ok(())
        };
        let result = members();
        nodes[at].end = nodes.len();
        result
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<(), A::Error> {
        let (nodes, at) = self.push(Kind::Array);
        let result = loop {
            match items.next_element_seed(Seed { nodes, key: "".into() }) {
                Ok(Some(())) => nodes[at].end = nodes.len(),
                last => break last.map(drop),
            }
        };
        let end = nodes[at].end;
        nodes.truncate(end);
        if nodes[at].key == "values" {
            name_by_paths(nodes, at);
        }
        result
    }
}

/// Mends the two faults of JSON that leave no doubt about what was meant.
/// Gives `text` with Python's `NaN` and `Infinity` as null and without trailing commas, if it has any.
pub(super) fn repaired(text: &str) -> Option<String> {
    let mut mended = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.find(['"', ',', 'N', 'I']) {
        mended.push_str(&rest[..at]);
        rest = &rest[at..];
        if let Some(after) = rest.strip_prefix("NaN").or_else(|| rest.strip_prefix("Infinity")) {
            mended.truncate(mended.trim_end_matches('-').len());
            mended.push_str("null");
            rest = after;
            continue;
        }
        let length = if rest.starts_with('"') { string_length(rest.as_bytes())?.ok()? } else { 1 };
        let (token, after) = rest.split_at(length);
        if token != "," || !after.trim_start().starts_with(['}', ']']) {
            mended.push_str(token);
        }
        rest = after;
    }
    mended.push_str(rest);
    (mended != text).then_some(mended)
}
