//! Chooses the column for each field.
//!
//! The MMSI is chosen first and the position next. They show where in a nested layout the message
//! itself lies, and of the columns that could hold another field, the one nearest to them wins. So
//! a message's own time beats that of the envelope around it.

use std::cmp::Reverse;

use super::chosen::{Chosen, Vocabulary};
use super::evidence::{Container, Evidence, Look};
use super::field::{ByField, Field};
use super::names::{DOUBTFUL, Meaning, Subject, is_handling_time, is_other_time};
use super::nominee::{Nominee, nominee, parents_of};
use super::path::Key;
use super::places::{is_foreign, is_metadata, is_neutral};
use crate::input::times::Notation;

pub(super) struct Choice<'a> {
    pub evidence: &'a Evidence<'a>,
    pub picks: ByField<Option<Nominee<'a>>>,
    /// The columns that have a known name, and that no setting has taken.
    nominees: Vec<Nominee<'a>>,
}

impl<'a> Choice<'a> {
    pub fn new(evidence: &'a Evidence<'a>, vocabulary: &'a Vocabulary, source: Container) -> Self {
        let numbered = if let Container::Table(width) = source { width } else { 0 };
        let nominees = (0..evidence.columns.len())
            .filter_map(|column| nominee(column, evidence.path(column), vocabulary.subject));
        let mut choice = Self { evidence, picks: ByField::default(), nominees: nominees.collect() };
        for chosen in vocabulary.chosen.iter().filter(|chosen| chosen.has_name()) {
            choice.obey(chosen, numbered);
        }
        if vocabulary.subject == Subject::Reports {
            choice.pick_vessel();
        }
        if !matches!(source, Container::Table(_)) {
            choice.pick_sentences();
        }
        choice.pick_position();
        choice.pick_time();
        for &field in &Field::ALL[Field::Speed as usize..] {
            choice.pick_detail(field);
        }
        for chosen in vocabulary.chosen.iter().filter(|one| !one.has_name() && one.has_sound_note())
        {
            if let Some(pick) = &mut choice.picks[chosen.field] {
                pick.chosen = Some(chosen);
            }
        }
        choice
    }

    pub fn has(&self, field: Field) -> bool {
        self.picks[field].is_some()
    }

    pub fn has_position(&self) -> bool {
        (self.has(Field::Lat) && self.has(Field::Lon)) || self.has(Field::Geometry)
    }

    /// The columns that hold no field, each with the objects that it lies in.
    pub fn unread(&self) -> impl Iterator<Item = (usize, &'a [Key])> {
        let is_read = |column| {
            Field::ALL
                .iter()
                .any(|&field| self.picks[field].is_some_and(|one| one.column == column))
        };
        let columns = (0..self.evidence.columns.len()).filter(move |&column| !is_read(column));
        columns.map(|column| (column, parents_of(self.evidence.path(column))))
    }

    /// Takes a column that its name did not nominate.
    pub fn take(&mut self, field: Field, column: usize) {
        let meaning = Meaning { field, rank: 0, unit: "" };
        let path = self.evidence.path(column);
        self.picks[field] =
            Some(Nominee { column, meaning, parents: parents_of(path), chosen: None });
    }

    /// How many objects a column shares with the message's own fields.
    pub fn nearness(&self, parents: &[Key]) -> usize {
        self.anchors().map(|anchor| shared(anchor, parents)).max().unwrap_or(0)
    }

    /// Those of `parents` that lead away from the message's own fields.
    pub fn detour<'k>(&self, parents: &'k [Key]) -> &'k [Key] {
        &parents[self.nearness(parents)..]
    }

    fn anchors(&self) -> impl Iterator<Item = &'a [Key]> {
        let fields = [Field::Mmsi, Field::Nmea, Field::Lat, Field::Geometry];
        fields.into_iter().filter_map(|field| Some(self.picks[field]?.parents))
    }

    fn looks(&self, nominee: &Nominee, look: Look) -> bool {
        self.evidence.looks(nominee.column, look)
    }

    /// Orders the columns that hold a plain value before those that do not.
    fn emptiness(&self, column: usize) -> (bool, bool) {
        (self.evidence.looks(column, Look::Nested), !self.evidence.looks(column, Look::Present))
    }

    /// The first `numbered` columns can also be named by their place.
    fn obey(&mut self, chosen: &'a Chosen, numbered: usize) {
        let named = || {
            let columns = 0..self.evidence.columns.len();
            let fitting =
                columns.filter_map(|at| Some((at, chosen.distance(self.evidence.path(at))?)));
            let order = |&(at, distance): &(usize, usize)| {
                let is_foreign = parents_of(self.evidence.path(at)).iter().any(is_foreign);
                (is_foreign && distance > 2, self.emptiness(at), distance)
            };
            fitting.min_by_key(order).map(|(at, _)| at)
        };
        let by_place = chosen.index().filter(|&at| at < numbered && chosen.has_sound_note());
        let Some(column) = by_place.or_else(named) else { return };
        let is_same = |one: &&Nominee| one.column == column && one.meaning.field == chosen.field;
        let usual = self.nominees.iter().find(is_same).copied();
        self.nominees.retain(|one| one.column != column);
        self.take(chosen.field, column);
        let pick = &mut self.picks[chosen.field];
        *pick = usual.or(*pick).map(|pick| Nominee { chosen: Some(chosen), ..pick });
    }

    /// Takes the eligible nominee that is first in `order`, unless a setting has named another.
    fn pick<K: Ord>(
        &mut self,
        field: Field,
        is_eligible: impl Fn(&Self, &Nominee) -> bool,
        order: impl Fn(&Self, &Nominee) -> K,
    ) {
        if self.has(field) {
            return;
        }
        let of_field = self.nominees.iter().filter(|one| one.meaning.field == field);
        let eligible: Vec<_> = of_field.filter(|one| is_eligible(self, one)).collect();
        // A column with no rival is taken unseen, so that the binding assumes less about values.
        self.picks[field] = match eligible[..] {
            [only] => Some(*only),
            _ => eligible
                .into_iter()
                .min_by_key(|one| (self.emptiness(one.column), order(self, one)))
                .copied(),
        };
    }

    fn pick_vessel(&mut self) {
        self.pick(
            Field::Mmsi,
            |choice, one| {
                !one.parents.iter().any(is_foreign)
                    && (one.meaning.rank < DOUBTFUL || choice.looks(one, Look::Urn))
            },
            |_, one| (one.parents.iter().any(is_metadata), one.meaning.rank, one.parents.len()),
        );
        if let Some(urn) = self.picks[Field::Mmsi].filter(|one| one.meaning.rank >= DOUBTFUL) {
            self.take(Field::Sender, urn.column);
        }
    }

    /// Takes the NMEA that a message carries: under a usual name, or under any if it has no MMSI.
    fn pick_sentences(&mut self) {
        let is_eligible = |choice: &Self, one: &Nominee| {
            !choice.detour(one.parents).iter().any(is_foreign) && choice.looks(one, Look::Sentence)
        };
        self.pick(Field::Nmea, is_eligible, |_, _| ());
        if !self.has(Field::Mmsi) && !self.has(Field::Nmea) {
            let found = self.unread().find(|&(at, _)| self.evidence.looks(at, Look::Sentence));
            if let Some((column, _)) = found {
                self.take(Field::Nmea, column);
            }
        }
    }

    fn pick_position(&mut self) {
        let is_own = |choice: &Self, parents: &[Key]| {
            choice.detour(parents).iter().all(is_neutral) && !parents.iter().any(is_metadata)
        };
        // A geometry that a setting names must not lose to a usual latitude and longitude.
        if self.has(Field::Geometry) {
            return;
        }
        for field in [Field::Lat, Field::Lon, Field::Geometry] {
            self.pick(
                field,
                |choice, one| {
                    let is_object = field == Field::Geometry && choice.looks(one, Look::Nested);
                    is_own(choice, one.parents) && !is_object
                },
                |choice, one| (Reverse(choice.nearness(one.parents)), one.meaning.rank),
            );
        }
        if !self.has_position() {
            let is_point = |&(column, parents): &(usize, &[Key])| {
                let name = self.evidence.path(column).last();
                is_own(self, parents)
                    && !is_foreign(name)
                    && !name.contains_any(&["dest"])
                    && self.evidence.looks(column, Look::Point)
            };
            let found = self.unread().find(is_point);
            if let Some((column, _)) = found {
                self.take(Field::Geometry, column);
            }
        }
    }

    fn pick_time(&mut self) {
        let is_own = |choice: &Self, one: &Nominee| {
            choice.detour(one.parents).iter().all(|key| is_neutral(key) || is_metadata(key))
        };
        self.pick(Field::Date, is_own, |choice, one| Reverse(choice.nearness(one.parents)));
        let is_clock = |choice: &Self, one: &Nominee| {
            choice.has(Field::Date) && choice.looks(one, Look::Clock)
        };
        let has_dated_time =
            self.picks[Field::Date].is_some_and(|date| self.looks(&date, Look::Time));
        self.pick(
            Field::Time,
            |choice, one| match one.meaning.rank {
                ..DOUBTFUL => {
                    is_own(choice, one)
                        && (is_clock(choice, one) || !choice.looks(one, Look::Second))
                }
                _ => {
                    let is_beside = choice.anchors().any(|anchor| anchor == one.parents);
                    let is_time = || choice.looks(one, Look::Time) || is_clock(choice, one);
                    is_beside && !has_dated_time && is_time()
                }
            },
            |choice, one| {
                let path = choice.evidence.path(one.column);
                let is_time = choice.looks(one, Look::Time) || is_clock(choice, one);
                let is_local = Notation::of_name(path.name(), &path.note).has_unknown_zone();
                // Static data may have a time too, and the position's own matters more.
                let position = choice.picks[Field::Lat].or(choice.picks[Field::Geometry]);
                let by_position = position.map(|position| shared(position.parents, one.parents));
                let nearness = Reverse((by_position, choice.nearness(one.parents)));
                (nearness, !is_time, is_local, one.meaning.rank)
            },
        );
        // A time within the message beats that of its envelope, whatever it is called.
        let is_beside = |&column: &usize| {
            self.anchors().any(|anchor| anchor == parents_of(self.evidence.path(column)))
        };
        if self.has(Field::Time)
            && let Some(own) = self.unread_time().filter(is_beside)
        {
            self.take(Field::Time, own);
        }
    }

    /// A column that looks like a time, and lies nearer to the message than any that is read.
    pub fn unread_time(&self) -> Option<usize> {
        let read = self.picks[Field::Time].or(self.picks[Field::Date]);
        if read.is_some_and(|read| read.chosen.is_some()) {
            return None;
        }
        let read_nearness = read.map(|read| self.nearness(read.parents));
        let is_time = |&(column, parents): &(usize, &[Key])| {
            let path = self.evidence.path(column);
            let is_number =
                path.last().contains_any(&["mmsi", "imo"]) || path.last().as_str().ends_with("id");
            Some(self.nearness(parents)) > read_nearness
                && !self.detour(parents).iter().any(is_foreign)
                && !path.keys.iter().any(is_other_time)
                && !is_number
                && (read.is_none() || !is_handling_time(path.last()))
                && self.evidence.looks(column, Look::Time)
        };
        let nearest =
            |&(column, parents): &(usize, &[Key])| (Reverse(self.nearness(parents)), column);
        self.unread().filter(is_time).min_by_key(nearest).map(|(column, _)| column)
    }

    fn pick_detail(&mut self, field: Field) {
        // Names such as `sog` and `shipname` are about a vessel wherever they lie.
        let is_plain = |one: &Nominee| one.meaning.rank == 1 && (field as u8) < Field::Type as u8;
        self.pick(
            field,
            |choice, one| {
                let is_near = |key| is_neutral(key) || (is_plain(one) && !is_foreign(key));
                choice.detour(one.parents).iter().all(is_near)
                    && (one.meaning.rank < DOUBTFUL || choice.looks(one, Look::MessageType))
                    && (field != Field::Type || choice.looks(one, Look::AnyType))
            },
            |choice, one| {
                let is_words = field == Field::MessageType && !choice.looks(one, Look::MessageType);
                (is_words, Reverse(choice.nearness(one.parents)), one.meaning.rank)
            },
        );
    }
}

/// How many objects two columns both lie in.
fn shared(one: &[Key], other: &[Key]) -> usize {
    one.iter().zip(other).take_while(|(one, other)| one == other).count()
}
