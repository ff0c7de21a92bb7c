//! Tables as text: CSV, JSON Lines and GeoJSON.

use std::io::{self, BufWriter, Write};

use super::layout::{Column, Geometry, Layout};
use super::sink::Sink;
use crate::Position;

/// A spreadsheet runs a cell that begins with one of these as a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Appends a value as it is spelled in both formats, but for quotes. Returns false if it is missing.
fn spell<T>(column: &Column<T>, row: &T, out: &mut Vec<u8>) -> io::Result<bool> {
    let written = match column {
        Column::Boolean(get) => get(row).map(|value| write!(out, "{value}")),
        Column::Integer(get) => {
            get(row).map(|value| out.write_all(itoa::Buffer::new().format(value).as_bytes()))
        }
        Column::Real(get, decimals) => get(row).map(|value| write!(out, "{value:.decimals$}")),
        Column::Time(get) => get(row).map(|time| out.write_all(&time.rfc3339())),
        Column::Text(get) => get(row).map(|text| out.write_all(text.as_bytes())),
    };
    Ok(written.transpose()?.is_some())
}

pub(super) struct CsvWriter {
    out: csv::Writer<Sink>,
    cell: Vec<u8>,
}

impl CsvWriter {
    pub fn new<T>(layout: &Layout<T>, sink: Sink) -> io::Result<Self> {
        let mut out = csv::Writer::from_writer(sink);
        out.write_record(layout.columns.iter().map(|(name, _)| name)).map_err(unwrapped)?;
        Ok(Self { out, cell: Vec::new() })
    }

    pub fn write<T>(&mut self, layout: &Layout<T>, row: &T) -> io::Result<()> {
        for (_, column) in &layout.columns {
            self.cell.clear();
            if let Column::Text(get) = column
                && get(row)
                    .is_some_and(|text| text.trim_start_matches(' ').starts_with(FORMULA_STARTS))
            {
                self.cell.push(b'\'');
            }
            spell(column, row, &mut self.cell)?;
            self.out.write_field(&self.cell).map_err(unwrapped)?;
        }
        self.out.write_record(None::<&[u8]>).map_err(unwrapped)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// The program ends quietly at a closed pipe, so it must see that error as it is.
fn unwrapped(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

pub(super) struct JsonWriter {
    out: BufWriter<Sink>,
    /// In GeoJSON, this goes before the next feature.
    separator: Option<&'static str>,
    cell: Vec<u8>,
}

impl JsonWriter {
    pub fn lines(sink: Sink) -> Self {
        Self { out: BufWriter::new(sink), separator: None, cell: Vec::new() }
    }

    pub fn features(sink: Sink) -> io::Result<Self> {
        let mut writer = Self { separator: Some("\n"), ..Self::lines(sink) };
        writer.out.write_all(br#"{"type":"FeatureCollection","features":["#)?;
        Ok(writer)
    }

    pub fn write<T>(&mut self, layout: &Layout<T>, row: &T) -> io::Result<()> {
        let Some(separator) = self.separator else {
            self.object(layout, row)?;
            return self.out.write_all(b"\n");
        };
        self.separator = Some(",\n");
        let pair = |at: Position| [at.lon(), at.lat()];
        let (kind, coordinates) = match &layout.geometry {
            Geometry::Point(get) => ("Point", serde_json::to_string(&pair(get(row)))?),
            Geometry::Line(get) => (
                "LineString",
                serde_json::to_string(&get(row).into_iter().map(pair).collect::<Vec<_>>())?,
            ),
        };
        write!(self.out, r#"{separator}{{"type":"Feature","geometry":"#)?;
        write!(self.out, r#"{{"type":"{kind}","coordinates":{coordinates}}},"properties":"#)?;
        self.object(layout, row)?;
        self.out.write_all(b"}")
    }

    fn object<T>(&mut self, layout: &Layout<T>, row: &T) -> io::Result<()> {
        for (index, (name, column)) in layout.columns.iter().enumerate() {
            write!(self.out, "{}\"{name}\":", if index == 0 { '{' } else { ',' })?;
            self.cell.clear();
            match column {
                Column::Text(get) => serde_json::to_writer(&mut self.cell, &get(row))?,
                Column::Time(get) => serde_json::to_writer(&mut self.cell, &get(row))?,
                _ if spell(column, row, &mut self.cell)? => {}
                _ => self.cell.extend(b"null"),
            }
            self.out.write_all(&self.cell)?;
        }
        self.out.write_all(b"}")
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.separator.is_some() {
            self.out.write_all(b"\n]}\n")?;
        }
        self.out.flush()
    }
}
