//! Reads one Parquet column in batches, as the values that the other formats have too.

use std::fs::File;

use jiff::ToSpan;
use jiff::civil::date;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::Result;
use parquet::file::reader::{FileReader, SerializedFileReader};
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
    /// The same since 1970, by UTC or not.
    Timestamp(i64, bool),
}

pub(super) struct Column {
    reader: ColumnReader,
    sense: Sense,
    /// The definition level of a value that is not null.
    present: i16,
    pub cells: Vec<Cell>,
}

impl Column {
    pub fn open(file: &SerializedFileReader<File>, group: usize, leaf: usize) -> Result<Self> {
        let descriptor = file.metadata().file_metadata().schema_descr().column(leaf);
        let reader = file.get_row_group(group)?.get_column_reader(leaf)?;
        let (sense, present) = (Sense::of(&descriptor), descriptor.max_def_level());
        Ok(Self { reader, sense, present, cells: Vec::new() })
    }

    /// Replaces the cells with the next `rows`, or with all that are left.
    pub fn read(&mut self, rows: usize) -> Result<()> {
        use ColumnReader::*;
        let Self { reader, sense, present, cells } = self;
        let batch = (rows, *present, cells);
        match reader {
            BoolColumnReader(reader) => fill(batch, reader, |value| {
                Cell::Plain(Value::Text(if value { b"true" } else { b"false" }))
            }),
            Int32ColumnReader(reader) => fill(batch, reader, |value| match sense {
                Sense::Unsigned => sense.integer(value.cast_unsigned().into()),
                _ => sense.integer(value.into()),
            }),
            Int64ColumnReader(reader) => fill(batch, reader, |value| sense.integer(value)),
            Int96ColumnReader(reader) => fill(batch, reader, |value| {
                Cell::Plain(Value::Timestamp { seconds: value.to_seconds(), is_utc: true })
            }),
            FloatColumnReader(reader) => fill(batch, reader, widened),
            DoubleColumnReader(reader) => fill(batch, reader, number),
            ByteArrayColumnReader(reader) => fill(batch, reader, |value| sense.bytes(value)),
            FixedLenByteArrayColumnReader(reader) => {
                fill(batch, reader, |it| sense.bytes(it.into()))
            }
        }
    }
}

fn fill<T: DataType>(
    (rows, present, cells): (usize, i16, &mut Vec<Cell>),
    reader: &mut ColumnReaderImpl<T>,
    cell: impl Fn(T::T) -> Cell,
) -> Result<()> {
    let (mut levels, mut values) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
    let (rows, ..) = reader.read_records(rows, Some(&mut levels), None, &mut values)?;
    cells.clear();
    let mut values = values.into_iter().map(cell);
    if values.len() == rows {
        cells.extend(values);
    } else {
        let next = |&level: &i16| (level == present).then(|| values.next()).flatten();
        cells.extend(levels.iter().map(next).map(|it| it.unwrap_or(Cell::Plain(Value::Absent))));
    }
    Ok(())
}

impl Sense {
    fn of(descriptor: &ColumnDescriptor) -> Self {
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (descriptor.logical_type_ref(), descriptor.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => {
                Self::Timestamp(per_second(&own.unit), own.is_adjusted_to_u_t_c)
            }
            (Some(LogicalType::Time(own)), _) => Self::TimeOfDay(per_second(&own.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Timestamp(1_000, true),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Timestamp(1_000_000, true),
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
            Self::Decimal(divisor) => quotient(value as f64, divisor),
            Self::Timestamp(per_second, is_utc) => {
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
        let sign = bytes.data().first().map_or(0.0, |&first| f64::from(first.cast_signed() >> 7));
        let digits = bytes.data().iter().fold(sign, |sum, &byte| sum * 256.0 + f64::from(byte));
        if digits.abs() >= 9e18 {
            return quotient(digits, divisor);
        }
        self.integer(bytes.data().iter().fold(sign as i64, |sum, &it| sum << 8 | i64::from(it)))
    }
}

/// Digits that a float cannot hold must not give a whole number a fraction.
#[inline]
fn quotient(digits: f64, divisor: f64) -> Cell {
    let (exact, whole) = (digits / divisor, (digits / divisor).round());
    number(if (exact - whole).abs() < whole.abs() * 1e-14 { whole } else { exact })
}

/// Data frames write a missing number as NaN.
#[inline]
fn number(value: f64) -> Cell {
    Cell::Plain(if value.is_finite() { Value::Number(value) } else { Value::Absent })
}

/// The number with the fewest decimals that gives `value`, as a CSV file would have it.
#[inline]
fn widened(value: f32) -> Cell {
    let exact = f64::from(value);
    if value.is_finite() && exact.abs() > f64::from(1 << f32::MANTISSA_DIGITS) {
        return Cell::Plain(Value::Rounded(exact));
    }
    let rounded = [1e1, 1e3, 1e4, 1e5].map(|scale| (exact * scale).round() / scale);
    number(rounded.into_iter().find(|&rounded| rounded as f32 == value).unwrap_or(exact))
}
