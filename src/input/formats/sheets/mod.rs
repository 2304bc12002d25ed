//! Spreadsheets: cells by row, sheet after sheet, with numbers and dates as they are shown.
//!
//! Each reader fills a [`Book`], which holds only the cells that have something in them.

mod book;
pub(super) mod ods;
mod styles;
pub(super) mod xls;
pub(super) mod xlsb;
pub(super) mod xlsx;
pub(super) mod xml_2003;

pub(crate) use book::{Book, SheetRow};
