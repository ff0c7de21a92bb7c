//! Parquet and GeoParquet. Only the bound columns are read, a page of each at a time.

mod column;

use std::cell::OnceCell;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::Value as Json;

use self::column::{Cell, Column};
use super::binding::{Binding, Field};
use super::error::InputError;
use super::geometry::is_in_degrees;
use super::reason::Reason;
use super::row::{Row, Rows};
use super::settings::DateOrder;
use super::surroundings::Surroundings;
use super::text::Place;
use super::times::Times;
use super::value::Value;

const BATCH_ROWS: usize = 1024;

#[derive(Clone)]
pub(super) struct Parquet<'a> {
    name: &'a str,
    reader: Rc<SerializedFileReader<File>>,
    around: &'a Surroundings<'a>,
    binding: Binding,
    /// Each column that has one value for each row has its index in the file here, if it is read.
    leaves: Vec<Option<usize>>,
    /// This is told of each row group's bytes as it starts.
    on_bytes: &'a dyn Fn(u64),
}

/// A place among the rows of a file.
pub(super) struct Cursor<'a> {
    file: Parquet<'a>,
    /// The current row group has a reader for each leaf that is read.
    columns: Vec<Option<Column>>,
    next_group: usize,
    /// So many rows of the current row group come after this batch.
    left: usize,
    /// These are the places in the batch of this row and of those after it.
    batch: std::ops::Range<usize>,
    line: u64,
}

impl<'a> Parquet<'a> {
    pub fn open(
        name: &'a str,
        file: File,
        around: &'a Surroundings<'a>,
        on_bytes: &'a dyn Fn(u64),
    ) -> Result<Cursor<'a>, InputError> {
        let reader = Rc::new(guarded(name, || SerializedFileReader::new(file))?);
        let schema = reader.metadata().file_metadata().schema_descr();
        let leaves: Vec<_> = (0..schema.num_columns())
            .filter(|&at| schema.column(at).max_rep_level() == 0)
            .collect();
        let path = |&leaf: &usize| {
            let column = schema.column(leaf);
            around
                .vocabulary
                .path(&column.path().parts().iter().map(String::as_str).collect::<Vec<_>>())
        };
        // Damage shows no look here, and is told if the column comes to be read.
        let sample = |leaf| {
            let group = reader.metadata().row_groups().iter().position(|it| it.num_rows() > 0)?;
            let mut column = guarded(name, || Column::open(&reader, group, leaf)).ok()?;
            guarded(name, || column.read(BATCH_ROWS)).ok().map(|()| column.cells)
        };
        let samples = vec![OnceCell::new(); leaves.len()];
        let binding = around.bind(leaves.iter().map(path).collect(), |at, look| {
            let cells = samples[at].get_or_init(|| sample(leaves[at]).unwrap_or_default());
            look.holds(&cells.iter().map(Cell::value).collect::<Vec<_>>())
        });
        if let Some(lack) = around.lack(&binding) {
            let why = format!("it {lack}. It has {}", binding.column_names);
            return Err(InputError::no_reports(name, why));
        }
        let place = binding.column(Field::Lat).or(binding.column(Field::Geometry));
        let place = place.and_then(|at| leaves.get(at)).map(|&leaf| schema.column(leaf));
        if place.is_some_and(|place| is_projected(&reader, &place.path().parts()[0])) {
            let why = "its coordinate system is not in degrees: convert its points to EPSG:4326";
            return Err(InputError::no_reports(name, why));
        }
        let leaves = leaves.into_iter().map(Some).collect();
        let columns: Vec<_> = binding.columns().collect();
        Ok(Self { name, reader, around, binding, leaves, on_bytes }.start(&columns))
    }

    /// Gives a cursor before the first row, which reads only these columns.
    fn start(mut self, columns: &[usize]) -> Cursor<'a> {
        (0..)
            .zip(&mut self.leaves)
            .for_each(|(at, leaf)| *leaf = leaf.filter(|_| columns.contains(&at)));
        let columns = self.leaves.iter().map(|_| None).collect();
        Cursor { file: self, columns, next_group: 0, left: 0, batch: 0..0, line: 0 }
    }
}

/// Whether GeoParquet's metadata gives a column a coordinate system that is not in degrees.
fn is_projected(reader: &SerializedFileReader<File>, column: &str) -> bool {
    let pairs = reader.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    let geo = pairs.filter(|pair| pair.key == "geo").find_map(|pair| pair.value.as_deref());
    let geo: Json = geo.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    match &geo["columns"][column]["crs"] {
        Json::String(name) => !is_in_degrees(name) && !name.starts_with("GEOG"),
        system => ["ProjectedCRS", "\"grad\"", "\"radian\""]
            .iter()
            .any(|it| system.to_string().contains(it)),
    }
}

impl Cursor<'_> {
    /// Says whether there was a batch to read.
    fn next_batch(&mut self) -> Result<bool, InputError> {
        let Parquet { name, reader, leaves, on_bytes, .. } = &self.file;
        while self.left == 0 {
            let Some(group) = reader.metadata().row_groups().get(self.next_group) else {
                return Ok(false);
            };
            on_bytes(group.columns().iter().map(|it| u64::from(it.compressed_size() as u32)).sum());
            self.left = usize::try_from(group.num_rows())
                .map_err(|_| InputError::damaged(name, "a row count is negative"))?;
            let open = |leaf| guarded(name, || Column::open(reader, self.next_group, leaf));
            self.columns =
                leaves.iter().map(|it| it.map(open).transpose()).collect::<Result<_, _>>()?;
            self.next_group += 1;
        }
        self.batch = 0..self.left.min(BATCH_ROWS);
        self.left -= self.batch.end;
        for column in self.columns.iter_mut().flatten() {
            guarded(name, || column.read(self.batch.end))?;
            if column.cells.len() != self.batch.end {
                return Err(InputError::damaged(name, "a column has fewer values than rows"));
            }
        }
        Ok(leaves.iter().any(Option::is_some))
    }
}

impl Rows for Cursor<'_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<Option<Result<(), Reason>>, InputError> {
        self.line += 1;
        self.batch.start += 1;
        Ok((!self.batch.is_empty() || self.next_batch()?).then_some(Ok(())))
    }

    #[inline(always)]
    fn row(&self) -> impl Row {
        self
    }

    fn place(&self) -> &impl Place {
        self
    }

    fn find_date_order(&mut self, mut times: Times) -> Result<DateOrder, InputError> {
        let columns = [Field::Time, Field::Date].map(|field| self.file.binding.column(field));
        let columns: Vec<_> = columns.into_iter().flatten().collect();
        let mut ahead = Parquet { on_bytes: &|_| {}, ..self.file.clone() }.start(&columns);
        while times.order == DateOrder::Auto {
            _ = ahead.advance()?.ok_or_else(|| self.ambiguous_date())?;
            _ = ahead.row().time(&mut times);
        }
        Ok(times.order)
    }
}

impl Row for &Cursor<'_> {
    #[inline(always)]
    fn binding(&self) -> &Binding {
        &self.file.binding
    }

    #[inline(always)]
    fn value(&self, column: usize) -> Value<'_> {
        match self.columns.get(column) {
            Some(Some(own)) => own.cells[self.batch.start].value(),
            Some(None) => Value::Absent,
            None => self.file.around.folder_value(column - self.columns.len()),
        }
    }
}

impl Place for Cursor<'_> {
    fn file(&self) -> &str {
        self.file.name
    }

    fn line(&self) -> u64 {
        self.line.max(1)
    }

    fn excerpt(&self) -> String {
        let cells = self.columns.iter().flatten().filter_map(|it| it.cells.get(self.batch.start));
        let spelled = cells.filter_map(|cell| cell.value().spelled());
        let values: Vec<_> =
            spelled.map(|text| format!("{:.32}", String::from_utf8_lossy(&text))).collect();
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
