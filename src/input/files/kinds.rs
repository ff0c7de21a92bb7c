//! Tells the kinds of file apart by their first bytes.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::input::pieces::is_binary_with_schema;
use crate::input::table::Unfit;

/// Enough to tell every kind that is read. A pipe must not be kept waiting for more.
pub(super) const MAGIC_BYTES: usize = 6;

pub(super) enum Kind {
    Gzip,
    Zstd,
    Zip,
    Parquet,
    Utf16(&'static Encoding),
    /// The text names the format and says how to convert it.
    Unsupported(&'static str),
    Text,
}

/// Formats that are not read: where their mark lies, the mark, and what to tell the user.
const UNSUPPORTED: &[(usize, &[u8], &str)] = &[
    (0, b"\xff\xfe\0\0", "UTF-32: save it as UTF-8"),
    (0, b"\0\0\xfe\xff", "UTF-32: save it as UTF-8"),
    (257, b"ustar", "a tar archive: unpack it first"),
    (0, b"\xfd7zXZ", "xz: pipe it through `xzcat`"),
    (0, b"\x04\x22\x4d\x18", "LZ4: pipe it through `lz4cat`"),
    (0, b"\xff\x06\0\0sN", "framed Snappy: unpack it first"),
    (0, b"7z\xbc\xaf", "a 7z archive: unpack it first"),
    (0, b"Rar!", "a RAR archive: unpack it first"),
    (0, b"\xd0\xcf\x11\xe0", "an Office document: save it as CSV"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"SQLite format", "an SQLite database or GeoPackage: export its table as CSV or Parquet"),
    (8, b"DUCK", "a DuckDB database: export its table as Parquet"),
    (0, b"PGDMP", "a PostgreSQL dump: export its table as CSV"),
    (0, b"Obj\x01", "an Avro file: convert it to Parquet or JSON Lines"),
    (0, b"ARROW1", "a Feather (Arrow) file: convert it to Parquet"),
    (0, b"FEA1", "a Feather file: convert it to Parquet"),
    (0, b"\xff\xff\xff\xff", "an Arrow (Feather) stream: convert it to Parquet"),
    (0, b"PARE", "encrypted Parquet: decrypt it first"),
    (0, b"\x89HDF", "HDF5 or NetCDF: convert it to Parquet or CSV"),
    (0, b"CDF\x01", "NetCDF: convert it to Parquet or CSV"),
    (0, b"CDF\x02", "NetCDF: convert it to Parquet or CSV"),
    (0, b"\0\0\x27\x0a\0\0", "a shapefile: export its layer as CSV or GeoParquet"),
    (0, b"\x80\x04\x95", "a Python pickle: save its table as Parquet"),
    (0, b"\x80\x05\x95", "a Python pickle: save its table as Parquet"),
    (0, b"version https://git-lfs", "a Git LFS pointer: fetch the file with `git lfs pull`"),
];

pub(super) fn kind_of(start: &[u8]) -> Kind {
    let has = |at: usize, mark| start.get(at..).is_some_and(|rest| rest.starts_with(mark));
    match start {
        [0x1f, 0x8b, ..] => Kind::Gzip,
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Kind::Zstd,
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Kind::Zip,
        [b'P', b'A', b'R', b'1', ..] => Kind::Parquet,
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Kind::Unsupported("bzip2: pipe it through `bzcat`"),
        _ if let Some((.., what)) =
            UNSUPPORTED.iter().find(|&&(at, mark, _)| has(at, mark) && is_marked(start, mark)) =>
        {
            Kind::Unsupported(what)
        }
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Kind::Utf16(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Kind::Utf16(UTF_16BE),
        _ => Kind::Text,
    }
}

/// A header could start with one of the shorter marks, but would have no control characters.
fn is_marked(start: &[u8], mark: &[u8]) -> bool {
    !mark.iter().all(u8::is_ascii_uppercase) || is_binary(start)
}

fn is_binary(start: &[u8]) -> bool {
    start.iter().take(512).any(|byte| matches!(byte, 0..=8))
}

/// Why text that starts with `start` is of no use, when no line of it is a header or a message.
pub(super) fn cause(start: &[u8], unfit: &Unfit) -> String {
    let Unfit { line, excerpt, lack, lines, .. } = unfit;
    let opening = start.trim_ascii_start().to_ascii_lowercase();
    let what = match lack {
        _ if is_binary_with_schema(start) => {
            "Avro or Protobuf behind Confluent's header: have the consumer print it as JSON"
        }
        _ if start.starts_with(b"ORC") && is_binary(start) => "an ORC file: convert it to Parquet",
        _ if is_binary(start) => "binary data of no known kind, not text or Parquet",
        _ if opening.starts_with(b"<!doctype html") || opening.starts_with(b"<html") => {
            "a web page, perhaps an error or a login in place of the download"
        }
        _ if opening.starts_with(b"<?xml") => "XML: ask the provider for JSON or CSV",
        Some(lack) => return format!("the header at line {line}, {excerpt:?}, {lack}"),
        None if *lines == 1
            && !excerpt.contains([',', ';', '\t', '|'])
            && excerpt.split(' ').filter(|word| word.starts_with(char::is_numeric)).count() < 2 =>
        {
            return format!("it says only {excerpt:?}, which may be a provider's error reply");
        }
        None => {
            return format!(
                "line {line}, {excerpt:?}, is not NMEA, JSON or a CSV header with MMSI, latitude \
                 and longitude: if it is CSV, set input.mmsi_column, input.time_column, \
                 input.lat_column and input.lon_column to the columns' names or numbers"
            );
        }
    };
    format!("it is {what}")
}
