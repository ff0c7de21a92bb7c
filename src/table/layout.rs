//! A table's columns: the name and type of each, and how to get it from what a row is about.

use crate::{Position, Time};

type Getter<'a, T, V> = Box<dyn Fn(&T) -> V + 'a>;
type TextGetter<'a, T> = Box<dyn Fn(&T) -> Option<&str> + 'a>;

/// The columns of a table of `T`s. Any value may be missing.
pub(crate) struct Layout<'a, T> {
    pub(super) columns: Vec<(String, Column<'a, T>)>,
    /// Only GeoParquet and GeoJSON have this, since the columns hold the ends of it.
    pub(super) geometry: Geometry<'a, T>,
}

pub(super) enum Column<'a, T> {
    Boolean(Getter<'a, T, Option<bool>>),
    Integer(Getter<'a, T, Option<i64>>),
    /// Every format gives so many decimals.
    Real(Getter<'a, T, Option<f64>>, usize),
    Time(Getter<'a, T, Option<Time>>),
    Text(TextGetter<'a, T>),
}

pub(super) enum Geometry<'a, T> {
    Point(Getter<'a, T, Position>),
    /// It has at least two positions.
    Line(Getter<'a, T, Vec<Position>>),
}

impl<'a, T: 'a> Layout<'a, T> {
    pub fn of_points(get: impl Fn(&T) -> Position + 'a) -> Self {
        Self { columns: Vec::new(), geometry: Geometry::Point(Box::new(get)) }
    }

    /// A line of one position is given it twice.
    pub fn of_lines(get: impl Fn(&T) -> Vec<Position> + 'a) -> Self {
        let line = move |row: &T| match get(row) {
            line if line.len() == 1 => line.repeat(2),
            line => line,
        };
        Self { columns: Vec::new(), geometry: Geometry::Line(Box::new(line)) }
    }

    fn with(mut self, name: impl Into<String>, column: Column<'a, T>) -> Self {
        self.columns.push((name.into(), column));
        self
    }

    pub fn boolean(self, name: impl Into<String>, get: impl Fn(&T) -> Option<bool> + 'a) -> Self {
        self.with(name, Column::Boolean(Box::new(get)))
    }

    pub fn integer<N: Into<i64>>(
        self,
        name: impl Into<String>,
        get: impl Fn(&T) -> Option<N> + 'a,
    ) -> Self {
        self.with(name, Column::Integer(Box::new(move |row| get(row).map(Into::into))))
    }

    pub fn real<N: Into<f64>>(
        self,
        name: impl Into<String>,
        decimals: usize,
        get: impl Fn(&T) -> Option<N> + 'a,
    ) -> Self {
        let scale = 10_f64.powi(decimals as i32);
        let rounded = move |row: &T| {
            Some((get(row)?.into() * scale).round() / scale).filter(|number| number.is_finite())
        };
        self.with(name, Column::Real(Box::new(rounded), decimals))
    }

    pub fn time(self, name: impl Into<String>, get: impl Fn(&T) -> Option<Time> + 'a) -> Self {
        self.with(name, Column::Time(Box::new(get)))
    }

    pub fn text(self, name: impl Into<String>, get: impl Fn(&T) -> Option<&str> + 'a) -> Self {
        self.with(name, Column::Text(Box::new(get)))
    }

    /// Adds the columns `lat` and `lon`, with a prefix.
    pub fn position(self, prefix: &str, get: impl Fn(&T) -> Option<Position> + Copy + 'a) -> Self {
        self.real(format!("{prefix}lat"), 6, move |row| get(row).map(Position::lat)).real(
            format!("{prefix}lon"),
            6,
            move |row| get(row).map(Position::lon),
        )
    }
}
