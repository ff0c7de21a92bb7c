//! Flat rows as JSON Lines, CSV, Parquet or GeoJSON. This is the one place that writes them.

mod layout;
mod parquet;
pub(crate) mod rows;
mod sink;
#[cfg(test)]
mod tests;
mod text;

use std::io;

pub(crate) use self::layout::Layout;
use self::parquet::ParquetWriter;
pub(crate) use self::sink::Sink;
use self::text::{CsvWriter, JsonWriter};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// JSON Lines
    Json,
    /// With a header
    Csv,
    /// GeoParquet, with real types
    Parquet,
    /// A FeatureCollection
    Geojson,
}

/// Writes a row for each `T`. The table is whole only after [`finish`](Self::finish).
pub(crate) struct Table<'a, T> {
    layout: Layout<'a, T>,
    writer: Writer,
}

enum Writer {
    Json(JsonWriter),
    Csv(Box<CsvWriter>),
    Parquet(Box<ParquetWriter>),
}

impl<'a, T> Table<'a, T> {
    pub fn new(layout: Layout<'a, T>, format: Format, sink: Sink) -> io::Result<Self> {
        let writer = match format {
            Format::Json => Writer::Json(JsonWriter::lines(sink)),
            Format::Geojson => Writer::Json(JsonWriter::features(sink)?),
            Format::Csv => Writer::Csv(CsvWriter::new(&layout, sink)?.into()),
            Format::Parquet => Writer::Parquet(ParquetWriter::new(&layout, sink)?.into()),
        };
        Ok(Self { layout, writer })
    }

    pub fn write(&mut self, row: &T) -> io::Result<()> {
        match &mut self.writer {
            Writer::Json(writer) => writer.write(&self.layout, row),
            Writer::Csv(writer) => writer.write(&self.layout, row),
            Writer::Parquet(writer) => writer.write(&self.layout, row),
        }
    }

    /// Lets a reader of text see the rows so far. Parquet cannot be read before it is whole.
    pub fn flush(&mut self) -> io::Result<()> {
        match &mut self.writer {
            Writer::Json(writer) => writer.flush(),
            Writer::Csv(writer) => writer.flush(),
            Writer::Parquet(_) => Ok(()),
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.writer {
            Writer::Json(writer) => writer.finish(),
            Writer::Csv(mut writer) => writer.flush(),
            Writer::Parquet(writer) => writer.finish(),
        }
    }
}
