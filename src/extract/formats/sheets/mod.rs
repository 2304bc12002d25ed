//! Spreadsheets: cells by row, sheet after sheet, with numbers and dates as they are shown.
//!
//! Each reader fills a [`Book`], which holds only the cells that have something in them.

mod book;
mod formula;
mod margins;
pub(super) mod ods;
mod styles;
pub(super) mod xls;
mod xls_drawings;
mod xls_formula;
mod xls_record;
mod xls_unread;
pub(super) mod xlsb;
pub(super) mod xlsx;
pub(super) mod xml_2003;

pub(crate) use book::{Book, SheetRow};
