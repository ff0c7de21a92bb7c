//! Reads one Parquet column in batches, as the values that the other formats have too.

use jiff::ToSpan;
use jiff::civil::date;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::Result;
use parquet::schema::types::ColumnDescriptor;

use crate::input::value::Value;

/// One value of a batch.
#[derive(Clone)]
pub(super) enum Cell {
    Plain(Value<'static>),
    Bytes(ByteArray),
}

impl Cell {
    #[inline(always)]
    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Plain(value) => *value,
            Self::Bytes(bytes) => match bytes.data() {
                // Well-known binary may end in bytes that look like spaces.
                binary @ [0 | 1, ..] => Value::Text(binary),
                text => Value::of_cell(text.trim_ascii()),
            },
        }
    }
}

/// What a column's numbers or bytes stand for.
#[derive(Clone, Copy)]
enum Sense {
    Plain,
    Unsigned,
    /// This many make 1.
    Decimal(f64),
    /// Days since 1970.
    Date,
    /// This many make a second.
    TimeOfDay(i64),
    Timestamp {
        per_second: i64,
        is_utc: bool,
    },
}

pub(super) struct Column {
    reader: ColumnReader,
    sense: Sense,
    /// The definition level of a value that is not null.
    present: i16,
    pub cells: Vec<Cell>,
}

impl Column {
    pub fn new(reader: ColumnReader, descriptor: &ColumnDescriptor) -> Self {
        Self {
            reader,
            sense: Sense::of(descriptor),
            present: descriptor.max_def_level(),
            cells: Vec::new(),
        }
    }

    /// Replaces the cells with the next `rows`, or with all that are left.
    pub fn read(&mut self, rows: usize) -> Result<()> {
        let Self { reader, sense, present, cells } = self;
        let mut batch = Batch { rows, present: *present, cells };
        match reader {
            ColumnReader::BoolColumnReader(reader) => batch.read(reader, |value| {
                Cell::Plain(Value::Text(if value { b"true" } else { b"false" }))
            }),
            ColumnReader::Int32ColumnReader(reader) => batch.read(reader, |value| match sense {
                Sense::Unsigned => sense.integer(value.cast_unsigned().into()),
                _ => sense.integer(value.into()),
            }),
            ColumnReader::Int64ColumnReader(reader) => {
                batch.read(reader, |value| sense.integer(value))
            }
            ColumnReader::Int96ColumnReader(reader) => batch.read(reader, |value| {
                Cell::Plain(Value::Timestamp { seconds: value.to_seconds(), is_utc: true })
            }),
            ColumnReader::FloatColumnReader(reader) => {
                batch.read(reader, |value| number(widened(value)))
            }
            ColumnReader::DoubleColumnReader(reader) => batch.read(reader, number),
            ColumnReader::ByteArrayColumnReader(reader) => {
                batch.read(reader, |value| sense.bytes(value))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch.read(reader, |value| sense.bytes(value.into()))
            }
        }
    }
}

struct Batch<'a> {
    rows: usize,
    present: i16,
    cells: &'a mut Vec<Cell>,
}

impl Batch<'_> {
    fn read<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        cell: impl Fn(T::T) -> Cell,
    ) -> Result<()> {
        let mut levels = Vec::with_capacity(self.rows);
        let mut values = Vec::with_capacity(self.rows);
        let (rows, ..) = reader.read_records(self.rows, Some(&mut levels), None, &mut values)?;
        self.cells.clear();
        let mut values = values.into_iter().map(cell);
        if values.len() == rows {
            self.cells.extend(values);
        } else {
            let present = self.present;
            let next = |&level: &i16| (level == present).then(|| values.next()).flatten();
            self.cells.extend(
                levels.iter().map(next).map(|cell| cell.unwrap_or(Cell::Plain(Value::Absent))),
            );
        }
        Ok(())
    }
}

impl Sense {
    fn of(descriptor: &ColumnDescriptor) -> Self {
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (descriptor.logical_type_ref(), descriptor.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => Self::Timestamp {
                per_second: per_second(&own.unit),
                is_utc: own.is_adjusted_to_u_t_c,
            },
            (Some(LogicalType::Time(own)), _) => Self::TimeOfDay(per_second(&own.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => {
                Self::Timestamp { per_second: 1_000, is_utc: true }
            }
            (_, ConvertedType::TIMESTAMP_MICROS) => {
                Self::Timestamp { per_second: 1_000_000, is_utc: true }
            }
            (_, ConvertedType::TIME_MILLIS) => Self::TimeOfDay(1_000),
            (_, ConvertedType::TIME_MICROS) => Self::TimeOfDay(1_000_000),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal(10_f64.powi(descriptor.type_scale())),
            (_, ConvertedType::UINT_32) => Self::Unsigned,
            _ => Self::Plain,
        }
    }

    #[inline]
    fn integer(self, value: i64) -> Cell {
        let text = |text: String| Cell::Bytes(text.into_bytes().into());
        match self {
            Self::Plain | Self::Unsigned | Self::Decimal(1.0) => Cell::Plain(Value::Integer(value)),
            Self::Decimal(divisor) => number(value as f64 / divisor),
            Self::Timestamp { per_second, is_utc } => {
                Cell::Plain(Value::Timestamp { seconds: value.div_euclid(per_second), is_utc })
            }
            Self::Date => {
                text(date(1970, 1, 1).saturating_add(value.clamp(-1, 1 << 20).days()).to_string())
            }
            Self::TimeOfDay(per_second) => {
                let seconds = value / per_second;
                text(format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60))
            }
        }
    }

    #[inline]
    fn bytes(self, bytes: ByteArray) -> Cell {
        let Self::Decimal(divisor) = self else { return Cell::Bytes(bytes) };
        // A decimal's digits are a signed integer, with the most significant byte first.
        let sign = bytes.data().first().map_or(0, |&first| i128::from(first.cast_signed() >> 7));
        let digits = bytes.data().iter().fold(sign, |sum, &byte| sum << 8 | i128::from(byte));
        i64::try_from(digits).map_or(number(digits as f64 / divisor), |digits| self.integer(digits))
    }
}

/// Data frames write a missing number as NaN.
#[inline]
fn number(value: f64) -> Cell {
    Cell::Plain(if value.is_finite() { Value::Number(value) } else { Value::Absent })
}

/// The number with the fewest decimals that gives `value`, as a CSV file would have it.
#[inline]
fn widened(value: f32) -> f64 {
    let exact = f64::from(value);
    let rounded = [1e1, 1e3, 1e4, 1e5].map(|scale| (exact * scale).round() / scale);
    rounded.into_iter().find(|&rounded| rounded as f32 == value).unwrap_or(exact)
}
