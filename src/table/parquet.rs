//! Tables as GeoParquet, written a row group at a time.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::layout::{Column, Geometry, Layout};
use super::sink::Sink;
use crate::Position;

/// A row group ends at so many rows or bytes of geometry, which bounds the memory.
const GROUP_ROWS: usize = 1 << 17;
const GROUP_GEOMETRY_BYTES: usize = 64 << 20;
const GEOMETRY: &str = "geometry";

pub(super) struct ParquetWriter {
    file: SerializedFileWriter<Sink>,
    /// There is one for each column, and the last is the geometry's.
    chunks: Vec<Chunk>,
    geometry_bytes: usize,
}

/// One column of the row group that is being filled. It uses the list that suits its type.
#[derive(Default)]
struct Chunk {
    /// This has 1 for each row with a value, and 0 for each without.
    levels: Vec<i16>,
    booleans: Vec<bool>,
    integers: Vec<i64>,
    reals: Vec<f64>,
    bytes: Vec<ByteArray>,
}

impl ParquetWriter {
    pub fn new<T>(layout: &Layout<T>, sink: Sink) -> io::Result<Self> {
        let shape = match layout.geometry {
            Geometry::Point(_) => "Point",
            Geometry::Line(_) => "LineString",
        };
        // With no `crs`, the coordinates are longitude and latitude on WGS 84.
        let geo = serde_json::json!({
            "version": "1.0.0",
            "primary_column": GEOMETRY,
            "columns": {GEOMETRY: {"encoding": "WKB", "geometry_types": [shape]}},
        });
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(Default::default()))
            .set_key_value_metadata(Some(vec![KeyValue::new("geo".into(), geo.to_string())]));
        let schema = schema(layout).map_err(unwrapped)?;
        let file = SerializedFileWriter::new(sink, schema.into(), properties.build().into());
        let chunks = (0..=layout.columns.len()).map(|_| Chunk::default()).collect();
        Ok(Self { file: file.map_err(unwrapped)?, chunks, geometry_bytes: 0 })
    }

    pub fn write<T>(&mut self, layout: &Layout<T>, row: &T) -> io::Result<()> {
        for ((_, column), chunk) in layout.columns.iter().zip(&mut self.chunks) {
            let pushed = match column {
                Column::Boolean(get) => get(row).map(|value| chunk.booleans.push(value)),
                Column::Integer(get) => get(row).map(|value| chunk.integers.push(value)),
                Column::Real(get, _) => get(row).map(|value| chunk.reals.push(value)),
                Column::Time(get) => {
                    get(row).map(|time| chunk.integers.push(time.unix() * 1_000_000))
                }
                Column::Text(get) => get(row).map(|text| chunk.bytes.push(text.into())),
            };
            chunk.levels.push(pushed.is_some().into());
        }
        let binary = well_known_binary(&layout.geometry, row);
        self.geometry_bytes += binary.len();
        let geometry = &mut self.chunks[layout.columns.len()];
        geometry.bytes.push(binary.into());
        geometry.levels.push(1);
        if geometry.levels.len() == GROUP_ROWS || self.geometry_bytes >= GROUP_GEOMETRY_BYTES {
            self.end_group().map_err(unwrapped)?;
        }
        Ok(())
    }

    fn end_group(&mut self) -> Result<(), ParquetError> {
        self.geometry_bytes = 0;
        let mut group = self.file.next_row_group()?;
        for chunk in self.chunks.iter_mut().map(std::mem::take) {
            let Some(mut column) = group.next_column()? else { break };
            let levels = Some(&chunk.levels[..]);
            match column.untyped() {
                ColumnWriter::BoolColumnWriter(it) => it.write_batch(&chunk.booleans, levels, None),
                ColumnWriter::Int64ColumnWriter(it) => {
                    it.write_batch(&chunk.integers, levels, None)
                }
                ColumnWriter::DoubleColumnWriter(it) => it.write_batch(&chunk.reals, levels, None),
                ColumnWriter::ByteArrayColumnWriter(it) => {
                    it.write_batch(&chunk.bytes, levels, None)
                }
                _ => unreachable!("the schema has no other types"),
            }?;
            column.close()?;
        }
        group.close().map(drop)
    }

    pub fn finish(mut self) -> io::Result<()> {
        if !self.chunks[0].levels.is_empty() {
            self.end_group().map_err(unwrapped)?;
        }
        self.file.finish().map_err(unwrapped)?;
        self.file.inner_mut().flush()
    }
}

fn schema<T>(layout: &Layout<T>) -> Result<Type, ParquetError> {
    let columns = layout.columns.iter().map(|(name, column)| match column {
        Column::Boolean(_) => (&**name, Physical::BOOLEAN, None),
        Column::Integer(_) => (&**name, Physical::INT64, None),
        Column::Real(..) => (&**name, Physical::DOUBLE, None),
        Column::Time(_) => {
            (&**name, Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS)))
        }
        Column::Text(_) => (&**name, Physical::BYTE_ARRAY, Some(LogicalType::String)),
    });
    let fields =
        columns.chain([(GEOMETRY, Physical::BYTE_ARRAY, None)]).map(|(name, physical, logical)| {
            let field =
                Type::primitive_type_builder(name, physical).with_repetition(Repetition::OPTIONAL);
            field.with_logical_type(logical).build().map(Arc::new)
        });
    Type::group_type_builder("schema").with_fields(fields.collect::<Result<_, _>>()?).build()
}

fn well_known_binary<T>(geometry: &Geometry<T>, row: &T) -> Vec<u8> {
    const LITTLE_ENDIAN: u8 = 1;
    const POINT: u32 = 1;
    const LINE_STRING: u32 = 2;
    let encode = |header: &[u32], positions: &[Position]| {
        let mut binary = Vec::with_capacity(1 + size_of_val(header) + 16 * positions.len());
        binary.push(LITTLE_ENDIAN);
        binary.extend(header.iter().flat_map(|number| number.to_le_bytes()));
        binary.extend(
            positions.iter().flat_map(|at| [at.lon(), at.lat()]).flat_map(f64::to_le_bytes),
        );
        binary
    };
    match geometry {
        Geometry::Point(get) => encode(&[POINT], &[get(row)]),
        Geometry::Line(get) => {
            let line = get(row);
            encode(&[LINE_STRING, line.len() as u32], &line)
        }
    }
}

/// The program ends quietly at a closed pipe, so it must see that error as it is.
fn unwrapped(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => {
            cause.downcast().map_or_else(io::Error::other, |error| *error)
        }
        other => io::Error::other(other),
    }
}
