//! Chooses the column for each field: a setting's, else one with a usual name, else a guess.
//!
//! The MMSI is chosen first and the position next. They show where in a nested layout the message
//! itself lies, and nesting is counted from there. So a message's own time beats its envelope's.

use std::cmp::Reverse;

use super::columns::Columns;
use super::field::{ByField, Field, Field::*};
use super::look::Look;
use super::names::{EAST_OR_WEST, GUESS, Meaning, NORTH_OR_SOUTH, Subject, meaning_of, part};
use super::path::{Key, Path};
use super::providers::Provider;
use super::vocabulary::{Chosen, Vocabulary};
use crate::input::times::Notation;

/// These fields show where the message itself lies.
const ANCHORS: [Field; 4] = [Lat, Geometry, Mmsi, Nmea];
/// A column that only its values nominate has this rank among the guesses.
const UNNAMED: u8 = 9;
const GREATEST: [&str; 4] = ["latmax", "latitudemax", "lonmax", "longitudemax"];
const AM_OR_PM: Look = Look::Among(&["am", "pm", "a.m.", "p.m.", "a. m.", "p. m."]);

/// A column, and the field that it would be read as.
#[derive(Clone, Copy)]
pub(super) struct Nominee<'a> {
    pub column: usize,
    pub path: &'a Path,
    pub meaning: Meaning<'a>,
    /// The objects that it lies in.
    pub parents: &'a [Key],
    /// The setting that names it.
    pub chosen: Option<&'a Chosen>,
}

pub(super) struct Choice<'a> {
    pub columns: &'a Columns<'a>,
    pub provider: &'static Provider,
    pub picks: ByField<Option<Nominee<'a>>>,
    nominees: Vec<Nominee<'a>>,
}

impl<'a> Choice<'a> {
    pub fn new(columns: &'a Columns<'a>, vocabulary: &'a Vocabulary) -> Self {
        let (picks, nominees) = Default::default();
        let mut choice = Self { columns, provider: columns.provider(), picks, nominees };
        (0..columns.paths.len()).for_each(|column| choice.nominate(column, vocabulary.subject));
        vocabulary.chosen.iter().filter(|it| it.has_name()).for_each(|it| choice.obey(it));
        choice.pick(Mmsi);
        choice.pick_position();
        // A table's own positions are quicker to read than its sentences, and are never in parts.
        if columns.width.is_none() || !choice.has(Mmsi) || !choice.has_position() {
            choice.pick(Nmea);
        }
        if !choice.has(Mmsi) && vocabulary.subject == Subject::Reports {
            choice.guess(Nmea, Look::Sentence, 0..columns.paths.len());
        }
        let details = Field::ALL.into_iter().filter(|&field| field >= Speed);
        [Date, Time].into_iter().chain(details).for_each(|field| choice.pick(field));
        choice.settle();
        for chosen in vocabulary.chosen.iter().filter(|it| !it.has_name() && it.has_sound_note()) {
            choice.picks[chosen.field].iter_mut().for_each(|pick| pick.chosen = Some(chosen));
        }
        choice
    }

    pub fn has(&self, field: Field) -> bool {
        self.picks[field].is_some()
    }

    pub fn has_position(&self) -> bool {
        (self.has(Lat) && self.has(Lon)) || self.has(Geometry)
    }

    pub fn is_read(&self, column: usize) -> bool {
        self.picks.0.iter().flatten().any(|pick| pick.column == column)
    }

    /// Whether a field has a column, and its values have a look.
    pub fn looks(&self, field: Field, look: Look) -> bool {
        self.picks[field].is_some_and(|pick| self.columns.looks(pick.column, look))
    }

    /// How many objects a column shares with the message's own fields.
    pub fn nearness(&self, parents: &[Key]) -> usize {
        ANCHORS.into_iter().map(|field| self.shared(field, parents)).fold(0, usize::max)
    }

    fn shared(&self, field: Field, parents: &[Key]) -> usize {
        let own = self.picks[field].map_or(&[][..], |pick| pick.parents);
        own.iter().zip(parents).take_while(|(one, other)| one == other).count()
    }

    fn nominee(&self, column: usize, meaning: Meaning<'a>) -> Nominee<'a> {
        let path = &self.columns.paths[column];
        Nominee { column, path, meaning, parents: path.parents(), chosen: None }
    }

    fn nominate(&mut self, column: usize, subject: Subject) {
        let path = &self.columns.paths[column];
        for &(_, field) in self.provider.names.iter().filter(|(name, _)| path.ends_with(name)) {
            let meaning = match field {
                MessageType => Meaning::guess(field, 1, Look::MessageType),
                _ => Meaning::new(field, 0),
            };
            self.nominees.push(self.nominee(column, meaning));
        }
        let Some((meaning, depth)) = meaning_of(path, subject) else { return };
        let nominee = Nominee { parents: &path.keys[..depth], ..self.nominee(column, meaning) };
        // `Lat (min)` is the latitude if it is alone, and its minutes after `Lat (deg)`.
        let part = part(meaning.field, Key::new(&path.note).as_str());
        let part = part.map(|field| Nominee { meaning: Meaning::new(field, 1), ..nominee });
        self.nominees.extend([nominee].into_iter().chain(part));
    }

    fn obey(&mut self, chosen: &'a Chosen) {
        let fitting = self.columns.paths.iter().enumerate();
        let fitting = fitting.filter_map(|(at, path)| Some((at, path, chosen.distance(path)?)));
        let order = |&(at, path, distance): &(usize, &Path, usize)| {
            let is_foreign = distance > 2 && path.parents().iter().any(Key::is_foreign);
            (is_foreign, self.emptiness(at), distance)
        };
        let is_sound = |&at: &usize| Some(at) < self.columns.width && chosen.has_sound_note();
        let named = || fitting.min_by_key(order).map(|(at, ..)| at);
        let Some(column) = chosen.index().filter(is_sound).or_else(named) else { return };
        let is_same = |one: &&Nominee| one.column == column && one.meaning.field == chosen.field;
        let usual = self.nominees.iter().find(is_same).copied();
        let pick = usual.unwrap_or(self.nominee(column, Meaning::new(chosen.field, u8::MAX)));
        self.picks[chosen.field] = Some(Nominee { chosen: Some(chosen), ..pick });
    }

    /// Takes the best column that is still free, unless the field has one.
    fn pick(&mut self, field: Field) {
        let is_free = |one: &&Nominee| one.meaning.field == field && !self.is_read(one.column);
        let named = self.nominees.iter().filter(is_free).filter(|_| !self.has(field));
        let rivals: Vec<_> = named.filter(|one| self.is_eligible(one)).copied().collect();
        // A column with no rival is taken unseen, so that the binding assumes less about values.
        self.picks[field] = match rivals[..] {
            [] => self.picks[field],
            [only] => Some(only),
            _ => rivals.into_iter().min_by_key(|one| self.order(one)),
        };
    }

    /// Takes one of `columns`, whatever its name, if its values show it to be the field.
    fn guess(&mut self, field: Field, proof: Look, columns: impl IntoIterator<Item = usize>) {
        for column in columns {
            self.nominees.push(self.nominee(column, Meaning::guess(field, UNNAMED, proof)));
        }
        self.pick(field);
    }

    fn is_eligible(&self, one: &Nominee) -> bool {
        let Meaning { field, rank, proof, .. } = one.meaning;
        let looks = |look| self.columns.looks(one.column, look);
        let is_folder = self.columns.is_folder(one.column);
        let is_clock = || field == Time && self.has(Date) && looks(Look::Clock);
        let is_beside = |&it: &Field| self.picks[it].is_some_and(|it| it.parents == one.parents);
        let is_beside = ANCHORS.iter().any(is_beside);
        let may_lie_in = |key: &Key| match field {
            _ if key.is_neutral() => true,
            _ if key.is_foreign() => false,
            Mmsi | Nmea => true,
            SpeedUnit | HalfDay if rank == GUESS + UNNAMED => true,
            Time => !key.is_other_time() && !key.is_handling_time(),
            Date | Zone => key.is(&["meta", "metadata"]),
            // Names such as `sog` and `shipname` are about a vessel wherever they lie.
            _ => rank == 1 && (Speed..=MessageType).contains(&field),
        };
        let is_apt = || match field {
            // A folder called `lat=56` is a tile of the map.
            Lat | Lon | Geometry => {
                let name = one.path.last();
                let is_elsewhere = rank > GUESS && (name.is_foreign() || name.contains(&["dest"]));
                let is_stale = one.parents.iter().any(Key::is_metadata);
                let is_object = || field == Geometry && looks(Look::Nested);
                !(is_folder || is_elsewhere || is_stale || is_object())
            }
            Time if rank >= GUESS || is_folder => is_beside && !self.looks(Date, Look::Time),
            Time => is_clock() || !looks(Look::Second),
            MessageType if one.path.last().is(&["id"]) => is_beside,
            // With a greatest latitude beside it, `lat_min` is the least.
            LatMinutes | LonMinutes => !self.columns.paths.iter().any(|it| it.last().is(&GREATEST)),
            _ => true,
        };
        one.parents[self.nearness(one.parents)..].iter().all(may_lie_in)
            && is_apt()
            && proof.is_none_or(|proof| looks(proof) || is_clock())
    }

    /// This is the one order of preference. A column that holds nothing of use comes last.
    fn order(&self, one: &Nominee) -> impl Ord + use<> {
        let Meaning { field, rank, .. } = one.meaning;
        let looks = |look| self.columns.looks(one.column, look);
        let is_poor = match field {
            Mmsi => one.parents.iter().any(Key::is_metadata),
            MessageType => !looks(Look::MessageType),
            _ => self.columns.is_folder(one.column),
        };
        // The time of some part of a message loses to that of the message, or of its envelope.
        let detour = &one.parents[self.nearness(one.parents)..];
        let is_aside = field == Time && !detour.iter().all(Key::is_wrapper);
        let nesting =
            (is_aside, ANCHORS.map(|it| Reverse(self.shared(it, one.parents))), detour.len());
        let doubt = (field == Time).then(|| {
            let mut notation = Notation::default();
            notation.add_name(&one.path.text);
            let is_time = looks(Look::Time) || (self.has(Date) && looks(Look::Clock));
            (!is_time, notation.has_unknown_zone())
        });
        (self.emptiness(one.column), is_poor, rank >= GUESS, nesting, doubt, rank)
    }

    fn emptiness(&self, column: usize) -> [bool; 2] {
        [self.columns.looks(column, Look::Nested), !self.columns.looks(column, Look::Present)]
    }

    fn pick_position(&mut self) {
        // A geometry that a setting names must not lose to a usual latitude and longitude.
        if !self.has(Geometry) {
            [Lat, Lon, Geometry].into_iter().for_each(|field| self.pick(field));
        }
        if !self.has_position() {
            self.guess(Geometry, Look::Point, 0..self.columns.paths.len());
        }
    }

    /// Settles the fields whose meaning depends on others.
    fn settle(&mut self) {
        // What qualifies a value is often in the next column, with any name or none.
        let after = |fields: &[Field]| {
            let next = fields.iter().find_map(|&it| self.picks[it]).map(|pick| pick.column + 1);
            next.filter(|&at| at < self.columns.paths.len())
        };
        let [lat, lon] =
            [[LatSeconds, LatMinutes, Lat], [LonSeconds, LonMinutes, Lon]].map(|it| after(&it));
        let (half, unit) = (after(&[Time, Date]), after(&[Speed]));
        let looks = |at: Option<usize>, look| at.is_some_and(|at| self.columns.looks(at, look));
        if looks(lat, NORTH_OR_SOUTH) && looks(lon, EAST_OR_WEST) {
            self.guess(LatSide, NORTH_OR_SOUTH, lat);
            self.guess(LonSide, EAST_OR_WEST, lon);
        }
        self.guess(HalfDay, AM_OR_PM, half);
        self.guess(SpeedUnit, Look::SpeedUnit, unit);

        let is_spelled = self.looks(Type, Look::Label) && self.looks(Type, Look::MessageType);
        if is_spelled || self.has(Name) {
            let field = if is_spelled { MessageType } else { ShipType };
            self.picks[field] = self.picks[field].or(self.picks[Type].take());
        }
        // Signal K's `context` says what kind of thing it names.
        self.picks[Sender] =
            self.picks[Mmsi].filter(|it| it.meaning.proof.is_some()).or(self.picks[Sender]);
    }
}
