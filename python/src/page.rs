//! The `report` keyword.

use std::io::Read;
use std::path::{Path, PathBuf};

use nearcopy::ReadOptions;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::options::Keywords;

/// Where the review page goes, if one is wanted.
pub struct Page(Option<PathBuf>);

fn is_page_or_empty(path: &Path) -> std::io::Result<bool> {
    let mut head = Vec::new();
    std::fs::File::open(path)?.take(2048).read_to_end(&mut head)?;
    Ok(head.is_empty() || String::from_utf8_lossy(&head).contains("<title>nearcopy "))
}

impl Page {
    /// The page may replace an earlier page, but no other file, which could be a document.
    pub fn asked_for(keywords: &Keywords, reading: &mut ReadOptions) -> PyResult<Self> {
        let path = keywords.take::<PathBuf>("report")?;
        if let Some(path) = &path {
            if path.exists() && !is_page_or_empty(path)? {
                return Err(PyValueError::new_err(format!(
                    "report: {} exists, and is not a review page",
                    path.display()
                )));
            }
            reading.never_read.push(path.clone());
        }
        Ok(Self(path))
    }

    pub fn write(
        &self,
        write: impl FnOnce(&mut Vec<u8>) -> nearcopy::Result<()>,
    ) -> nearcopy::Result<()> {
        let Some(path) = &self.0 else { return Ok(()) };
        let mut page = Vec::new();
        write(&mut page)?;
        let named = |error: std::io::Error| {
            std::io::Error::new(error.kind(), format!("{}: {error}", path.display()))
        };
        Ok(std::fs::write(path, page).map_err(named)?)
    }
}
