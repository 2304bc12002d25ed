//! The members of archives, and the attachments of mail.
//!
//! Each becomes a source of its own while the files are listed, with a path such as
//! `backup.zip!/reports/a.docx`, so all that reads a file reads a member too. That path is only a
//! name: no file is ever opened or made by it.

mod allowance;
pub(crate) mod member;
mod names;
pub(crate) mod opener;
mod shelf;
mod tar;
mod zip;
