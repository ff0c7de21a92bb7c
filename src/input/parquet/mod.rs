//! Parquet and GeoParquet. Only the bound columns are read, a page of each at a time.

mod column;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use self::column::{Cell, Column};
use super::binding::{self, Binding, Field};
use super::error::InputError;
use super::row::Row;
use super::settings::DateOrder;
use super::surroundings::Surroundings;
use super::text::Place;
use super::times::Times;
use super::value::Value;

const BATCH_ROWS: usize = 1024;

pub(super) struct Parquet<'a> {
    file: Leaves<'a>,
    around: &'a Surroundings<'a>,
    binding: Binding,
}

/// The columns of a file that have one value for each row.
struct Leaves<'a> {
    name: &'a str,
    reader: SerializedFileReader<File>,
    /// The index of each among all of the file's columns.
    indexes: Vec<usize>,
}

impl<'a> Parquet<'a> {
    pub fn open(
        name: &'a str,
        file: File,
        around: &'a Surroundings<'a>,
    ) -> Result<Self, InputError> {
        let reader = guarded(name, || SerializedFileReader::new(file))?;
        let schema = reader.metadata().file_metadata().schema_descr();
        let indexes = (0..schema.num_columns())
            .filter(|&at| schema.column(at).max_rep_level() == 0)
            .collect();
        let file = Leaves { name, reader, indexes };
        let binding = file.bind(around)?;
        let refuse = |why| Err(InputError::no_reports(name, why));
        if let Some(lack) = around.lack(&binding) {
            return refuse(format!("it {lack}. It has {}", binding.column_names()));
        }
        if binding.has(Field::Geometry) && !binding.has(Field::Lat) && file.is_projected() {
            return refuse("its points are in a map projection: convert them to EPSG:4326".into());
        }
        Ok(Self { file, around, binding })
    }

    pub fn binding(&self) -> &Binding {
        &self.binding
    }

    pub fn batches(&self) -> Batches<'_> {
        self.batches_of(self.binding.columns())
    }

    fn batches_of(&self, columns: impl Iterator<Item = usize>) -> Batches<'_> {
        let mut wanted: Vec<_> = columns.filter(|&at| at < self.file.indexes.len()).collect();
        wanted.sort_unstable();
        wanted.dedup();
        Batches {
            parquet: self,
            wanted,
            columns: Vec::new(),
            next_group: 0,
            left: 0,
            before: 0,
            len: 0,
        }
    }

    /// Looks through the column of times for a date that tells day from month.
    pub fn find_date_order(&self, mut times: Times) -> Result<Option<DateOrder>, InputError> {
        let columns =
            [Field::Time, Field::Date].into_iter().filter_map(|field| self.binding.column(field));
        let mut batches = self.batches_of(columns);
        while times.order == DateOrder::Auto && batches.advance(&mut |_| {})? {
            batches.rows().for_each(|row| _ = row.time(&mut times));
        }
        Ok(Some(times.order).filter(|&order| order != DateOrder::Auto))
    }
}

impl Leaves<'_> {
    fn open_column(&self, group: usize, at: usize) -> Result<Column, InputError> {
        let descriptor =
            self.reader.metadata().file_metadata().schema_descr().column(self.indexes[at]);
        let reader = guarded(self.name, || {
            self.reader.get_row_group(group)?.get_column_reader(self.indexes[at])
        })?;
        Ok(Column::new(reader, &descriptor))
    }

    /// Binds again and again, each time with the first values of the columns that it asked about.
    fn bind(&self, around: &Surroundings) -> Result<Binding, InputError> {
        let metadata = self.reader.metadata();
        let first_group = metadata.row_groups().iter().position(|group| group.num_rows() > 0);
        let mut samples: Vec<Option<Vec<Cell>>> = vec![None; self.indexes.len()];
        loop {
            let columns = self.indexes.iter().zip(&samples).map(|(&index, sample)| {
                let descriptor = metadata.file_metadata().schema_descr().column(index);
                let names: Vec<_> = descriptor.path().parts().iter().map(String::as_str).collect();
                let values = sample
                    .iter()
                    .flatten()
                    .map(Cell::value)
                    .filter(|&value| value != Value::Absent);
                binding::Column { path: around.vocabulary.path(&names), values: values.collect() }
            });
            let binding = around.bind(columns.collect());
            let unseen: Vec<_> = binding
                .consulted()
                .filter(|&at| samples.get(at).is_some_and(Option::is_none))
                .collect();
            let Some(group) = first_group.filter(|_| !unseen.is_empty()) else {
                return Ok(binding);
            };
            for at in unseen {
                if samples[at].is_none() {
                    let mut column = self.open_column(group, at)?;
                    guarded(self.name, || column.read(BATCH_ROWS))?;
                    samples[at] = Some(column.cells);
                }
            }
        }
    }

    /// Whether GeoParquet's metadata gives the main geometry a projected reference system.
    fn is_projected(&self) -> bool {
        let pairs =
            self.reader.metadata().file_metadata().key_value_metadata().into_iter().flatten();
        let geo = pairs.filter(|pair| pair.key == "geo").find_map(|pair| pair.value.as_deref());
        let geo: serde_json::Value =
            geo.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
        geo["columns"][geo["primary_column"].as_str().unwrap_or_default()]["crs"]["type"]
            == "ProjectedCRS"
    }
}

/// The rows of a file, a batch at a time.
pub(super) struct Batches<'a> {
    parquet: &'a Parquet<'a>,
    wanted: Vec<usize>,
    /// The current row group's reader for each column that is wanted.
    columns: Vec<Option<Column>>,
    next_group: usize,
    /// The rows of the current row group that come after this batch.
    left: usize,
    /// The rows of the file that come before this batch.
    before: u64,
    len: usize,
}

impl Batches<'_> {
    /// Reads the next batch, if there is one. `on_bytes` is told of each row group as it starts.
    pub fn advance(&mut self, on_bytes: &mut dyn FnMut(u64)) -> Result<bool, InputError> {
        let file = &self.parquet.file;
        while self.left == 0 {
            let Some(group) = file.reader.metadata().row_groups().get(self.next_group) else {
                return Ok(false);
            };
            on_bytes(
                group
                    .columns()
                    .iter()
                    .fold(0, |sum, one| sum + u64::from(one.compressed_size() as u32)),
            );
            self.left = usize::try_from(group.num_rows())
                .map_err(|_| InputError::damaged(file.name, "a row count is negative"))?;
            self.columns.resize_with(file.indexes.len(), || None);
            for &at in &self.wanted {
                self.columns[at] = Some(file.open_column(self.next_group, at)?);
            }
            self.next_group += 1;
        }
        self.before += self.len as u64;
        self.len = self.left.min(BATCH_ROWS);
        self.left -= self.len;
        for column in self.columns.iter_mut().flatten() {
            guarded(file.name, || column.read(self.len))?;
            if column.cells.len() != self.len {
                return Err(InputError::damaged(file.name, "a column has fewer values than rows"));
            }
        }
        Ok(!self.wanted.is_empty())
    }

    pub fn row(&self, at: usize) -> ParquetRow<'_> {
        ParquetRow { batches: self, at }
    }

    pub fn rows(&self) -> impl Iterator<Item = ParquetRow<'_>> {
        (0..self.len).map(|at| self.row(at))
    }
}

pub(super) struct ParquetRow<'a> {
    batches: &'a Batches<'a>,
    at: usize,
}

impl Row for ParquetRow<'_> {
    #[inline(always)]
    fn binding(&self) -> &Binding {
        &self.batches.parquet.binding
    }

    #[inline(always)]
    fn value(&self, column: usize) -> Value<'_> {
        let Batches { columns, parquet, .. } = self.batches;
        match columns.get(column) {
            Some(own) => own.as_ref().map_or(Value::Absent, |own| own.cells[self.at].value()),
            None => parquet.around.folder_value(column - columns.len()),
        }
    }
}

impl Place for ParquetRow<'_> {
    fn file(&self) -> &str {
        self.batches.parquet.file.name
    }

    fn line(&self) -> u64 {
        self.batches.before + self.at as u64 + 1
    }

    fn excerpt(&self) -> String {
        let spelled = self.binding().columns().filter_map(|column| self.value(column).spelled());
        let values: Vec<_> = spelled
            .map(|text| String::from_utf8_lossy(&text[..text.len().min(32)]).into_owned())
            .collect();
        values.join(",")
    }
}

/// Runs a call of the `parquet` crate, which panics on some kinds of damage.
fn guarded<T>(name: &str, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, InputError> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(ParquetError::NYI(what))) => {
            Err(InputError::no_reports(name, format!("{what}: write it again with Snappy or zstd")))
        }
        Ok(Err(error)) => Err(InputError::damaged(name, error)),
        Err(_) => Err(InputError::damaged(name, "its pages contradict its metadata")),
    }
}
