//! Decides which column or key holds each field, and in what unit or zone.
//!
//! CSV, JSON, Parquet and the ports file each describe a layout as a list of [`Column`]s with some
//! of their values. [`bind`] turns that into a [`Binding`], by which every row of the layout is
//! read, and a [`Layout`], which tells the user what was taken for what.

mod bound;
mod choice;
mod chosen;
mod evidence;
mod feeds;
mod field;
mod hints;
mod layouts;
mod measures;
mod names;
mod nominee;
mod path;
mod places;

pub(super) use self::bound::{Binding, bind};
pub(super) use self::chosen::Vocabulary;
pub(super) use self::evidence::{Column, Container};
pub(super) use self::field::Field;
pub use self::layouts::Layout;
pub(super) use self::layouts::Layouts;
pub(super) use self::path::Key;
pub(super) use self::places::{is_foreign, is_neutral, is_wrapper};
