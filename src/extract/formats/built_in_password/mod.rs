//! Workbooks that are encrypted, and yet open without a question.
//!
//! Excel encrypts a workbook whose structure is protected, under a password that is built in. The
//! methods are those of [MS-OFFCRYPTO]. The crate `office-crypto` lacks those of XLS, so they are
//! put together here from the ciphers.

mod digests;
mod package;
mod xls;

pub(super) use package::unlock_package;
pub(super) use xls::unlock_workbook;
