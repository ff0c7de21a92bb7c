//! Gathers the known fields of a JSON message from however deep they lie, building no tree.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::input::fields::{Field, Key, Meaning, Names};
use crate::input::nmea::is_nmea;
use crate::input::values::{Fields, Value};

/// The fields of one message.
#[derive(Default)]
pub(super) struct Object<'a> {
    /// Each value is kept with the rank of the name that it came under.
    values: [Option<(u8, Scalar<'a>)>; Field::COUNT],
    /// The NMEA that it carries.
    pub sentences: Vec<Cow<'a, str>>,
    pub time_is_utc: bool,
    is_object: bool,
    has_list: bool,
}

#[derive(Clone)]
enum Scalar<'a> {
    Number(f64),
    Text(Cow<'a, str>),
}

impl Fields for Object<'_> {
    fn get(&self, field: Field) -> Value<'_> {
        match &self.values[field as usize] {
            None => Value::Absent,
            Some((_, Scalar::Number(number))) => Value::Number(*number),
            Some((_, Scalar::Text(text))) => Value::Text(text.as_bytes().trim_ascii()),
        }
    }
}

impl<'a> Object<'a> {
    /// Whether it only wraps a list of messages.
    fn is_batch(&self) -> bool {
        self.has_list && self.sentences.is_empty() && self.get(Field::Mmsi) == Value::Absent
    }

    fn set(&mut self, Meaning { field, rank, utc }: Meaning, value: Scalar<'a>) {
        let is_no_time = match &value {
            // Several feeds call AIS's second of the minute a timestamp.
            Scalar::Number(number) => (0.0..64.0).contains(number),
            Scalar::Text(text) => text.is_empty(),
        };
        let slot = &mut self.values[field as usize];
        if slot.as_ref().is_some_and(|(held, _)| *held <= rank)
            || (field == Field::Time && is_no_time)
        {
            return;
        }
        *slot = Some((rank, value));
        if field == Field::Time {
            self.time_is_utc = utc;
        }
    }
}

/// Calls `each` with the message in `text`, or with each one that it lists.
pub(super) fn each_message<'a>(
    text: &'a str,
    names: &Names,
    each: &mut dyn FnMut(&Object<'a>),
) -> serde_json::Result<()> {
    let mut object = Object::default();
    let walk = Walk { names, each, object: &mut object, place: Place::Body };
    walk.deserialize(&mut serde_json::Deserializer::from_str(text))?;
    if !object.is_batch() {
        each(&object);
    }
    Ok(())
}

/// What a value is to the message, going by the keys above it.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Field(Meaning),
    /// Holds more of the message's fields, its NMEA, or a list of messages.
    Body,
    /// aisstream.io's `Message`, which holds one object named for its type.
    Typed,
    /// aisstream.io's `MetaData`, whose position is only the last one known.
    Metadata,
    /// GeoJSON's `[lon, lat]`.
    Coordinates,
}

impl Place {
    fn of(self, key: &Key, names: &Names) -> Option<Self> {
        let exactly = |field| Some(Self::Field(Meaning { field, rank: 1, utc: false }));
        let meaning = names.meaning(key);
        match (self, meaning.map(|meaning| meaning.field), key.as_bytes()) {
            (Self::Metadata, Some(Field::Mmsi | Field::Time | Field::Name), _) => {
                meaning.map(|meaning| Self::Field(Meaning { rank: meaning.rank + 8, ..meaning }))
            }
            (Self::Field(Meaning { field: Field::Destination, .. }), field, _) => match field? {
                Field::Lat => exactly(Field::DestinationLat),
                Field::Lon => exactly(Field::DestinationLon),
                Field::Name => exactly(Field::Destination),
                _ => None,
            },
            (Self::Metadata | Self::Field(_) | Self::Coordinates, ..) => None,
            (Self::Typed, None, b"messageid") => {
                Some(Self::Field(Meaning { field: Field::MessageType, rank: 0, utc: false }))
            }
            (_, Some(Field::Geometry), _) => Some(Self::Body),
            (_, Some(_), _) => meaning.map(Self::Field),
            (_, None, b"metadata") => Some(Self::Metadata),
            (_, None, b"coordinates") => Some(Self::Coordinates),
            (_, None, b"message") | (Self::Typed, None, _) => Some(Self::Typed),
            (
                _,
                None,
                b"nmea" | b"raw" | b"sentence" | b"sentences" | b"payload" | b"data" | b"value"
                | b"properties" | b"position" | b"location" | b"vessel" | b"ais" | b"decoded"
                | b"msgs" | b"messages" | b"features" | b"vessels" | b"reports" | b"positions"
                | b"records" | b"results" | b"items" | b"rows",
            ) => Some(Self::Body),
            _ => None,
        }
    }
}

struct Walk<'w, 'a> {
    names: &'w Names,
    each: &'w mut dyn FnMut(&Object<'a>),
    object: &'w mut Object<'a>,
    place: Place,
}

impl<'a> Walk<'_, 'a> {
    fn at(&mut self, place: Place) -> Walk<'_, 'a> {
        Walk { names: self.names, each: self.each, object: self.object, place }
    }

    fn scalar<E>(self, value: Scalar<'a>) -> Result<(), E> {
        match (self.place, value) {
            (Place::Field(meaning), value) => self.object.set(meaning, value),
            (Place::Body | Place::Typed, Scalar::Text(text)) if is_nmea(text.as_bytes()) => {
                self.object.sentences.push(text);
            }
            _ => {}
        }
        Ok(())
    }

    /// A list or object where one value belongs must fail as that value, not pass as none.
    fn refuse_as_field(&mut self) {
        if let Place::Field(meaning) = self.place
            && matches!(meaning.field, Field::Mmsi | Field::Time | Field::Lat | Field::Lon)
        {
            self.object.set(meaning, Scalar::Text("?".into()));
        }
    }
}

impl<'a> DeserializeSeed<'a> for Walk<'_, 'a> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for Walk<'_, 'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E>(self, value: bool) -> Result<(), E> {
        self.scalar(Scalar::Text(if value { "true" } else { "false" }.into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<(), E> {
        self.scalar(Scalar::Number(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<(), E> {
        self.scalar(Scalar::Number(value as f64))
    }

    fn visit_f64<E>(self, value: f64) -> Result<(), E> {
        self.scalar(Scalar::Number(value))
    }

    fn visit_borrowed_str<E>(self, value: &'a str) -> Result<(), E> {
        self.scalar(Scalar::Text(value.into()))
    }

    fn visit_str<E>(self, value: &str) -> Result<(), E> {
        self.scalar(Scalar::Text(value.to_owned().into()))
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<(), A::Error> {
        self.refuse_as_field();
        self.object.is_object = true;
        while let Some(key) = map.next_key::<Key>()? {
            match self.place.of(&key, self.names) {
                Some(place) => map.next_value_seed(self.at(place))?,
                None => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut list: A) -> Result<(), A::Error> {
        self.refuse_as_field();
        match self.place {
            Place::Coordinates => {
                for field in [Field::Lon, Field::Lat] {
                    let meaning = Meaning { field, rank: 4, utc: false };
                    list.next_element_seed(self.at(Place::Field(meaning)))?;
                }
            }
            Place::Body => self.list(&mut list)?,
            _ => {}
        }
        while list.next_element::<IgnoredAny>()?.is_some() {}
        Ok(())
    }
}

impl<'a> Walk<'_, 'a> {
    /// Strings in a list are the message's sentences, and objects are messages of their own.
    fn list<A: SeqAccess<'a>>(&mut self, list: &mut A) -> Result<(), A::Error> {
        loop {
            let mut item = Object::default();
            let walk = Walk { object: &mut item, ..self.at(Place::Body) };
            if list.next_element_seed(walk)?.is_none() {
                self.object.has_list = true;
                return Ok(());
            }
            if !item.is_object {
                self.object.sentences.append(&mut item.sentences);
            } else if !item.is_batch() {
                // A vessel's own list of positions names it only once.
                if item.get(Field::Mmsi) == Value::Absent {
                    let mmsi = Field::Mmsi as usize;
                    item.values[mmsi] = self.object.values[mmsi].clone();
                }
                (self.each)(&item);
            }
        }
    }
}

impl<'de> serde::Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Name;
        impl Visitor<'_> for Name {
            type Value = Key;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a key")
            }

            fn visit_str<E>(self, name: &str) -> Result<Key, E> {
                Ok(Key::new(name.as_bytes()))
            }
        }
        deserializer.deserialize_str(Name)
    }
}
