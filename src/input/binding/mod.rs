//! Decides which column or key holds each field, and in what unit or zone.
//!
//! CSV, JSON, Parquet and the ports file each describe a layout as [`Columns`]. [`bind`] turns that
//! into a [`Binding`], by which every row of the layout is read, and a [`Layout`], which tells the
//! user what was taken for what.

mod bound;
mod choice;
mod columns;
mod field;
mod layouts;
mod look;
mod measures;
mod names;
mod path;
mod providers;
mod unread;
mod vocabulary;

pub(super) use self::bound::{Binding, bind};
pub(super) use self::columns::Columns;
pub(super) use self::field::Field;
pub use self::layouts::Layout;
pub(super) use self::layouts::Layouts;
pub(super) use self::look::Look;
pub(super) use self::path::{Key, Path};
pub(super) use self::providers::{PROVIDERS, Provider};
pub(super) use self::vocabulary::Vocabulary;
