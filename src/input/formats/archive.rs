//! The zip container that DOCX, ODT and EPUB share.

use std::io::Cursor;

use zip::ZipArchive;
use zip::result::ZipError;

use super::{epub, office};
use crate::input::document::decode_text;
use crate::input::unpack::read_within;
use crate::input::{ReadOptions, Refusal};

pub(super) struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    limit: u64,
    /// Bytes unpacked so far: the limit is on all parts together.
    unpacked: u64,
}

pub(super) fn encrypted() -> Refusal {
    Refusal::Broken("encrypted; save a copy without a password".into())
}

pub(super) fn text(bytes: &[u8], options: &ReadOptions) -> Result<String, Refusal> {
    let zip = ZipArchive::new(Cursor::new(bytes))
        .map_err(|error| Refusal::Broken(format!("truncated or damaged zip container ({error})")))?;
    let mut archive = Archive { zip, limit: options.max_wrapper_size(), unpacked: 0 };
    if let Some(main) = office::word_main_part(&mut archive)? {
        return office::docx(&mut archive, &main);
    }
    if archive.has(epub::CONTAINER) {
        return epub::text(&mut archive);
    }
    let kind = match archive
        .part("mimetype")?
        .as_deref()
        .and_then(|kind| kind.trim().strip_prefix("application/vnd.oasis.opendocument."))
    {
        Some(kind) if kind.starts_with("text") => return office::odt(&mut archive),
        Some("spreadsheet") => "ods",
        Some("presentation") => "odp",
        None if archive.has("content.xml") => return office::odt(&mut archive),
        _ if archive.has("xl/workbook.xml") => "xlsx",
        _ if archive.has("ppt/presentation.xml") => "pptx",
        _ => "archive",
    };
    Err(Refusal::Binary(Some(kind)))
}

impl Archive<'_> {
    pub(super) fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(name).is_some()
    }

    /// The text of a part, if there is one of that name.
    pub(super) fn part(&mut self, name: &str) -> Result<Option<String>, Refusal> {
        let damaged = |cause: String| Refusal::Broken(format!("its part {name} is damaged: {cause}"));
        let part = match self.zip.by_name(name) {
            Ok(part) => part,
            Err(ZipError::FileNotFound) => return Ok(None),
            Err(ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED)) => return Err(encrypted()),
            Err(error) => return Err(damaged(error.to_string())),
        };
        let (size, left) = (part.size(), self.limit - self.unpacked);
        let mut bytes = Vec::new();
        match if size > left { Err(Refusal::TooLarge(left)) } else { read_within(part, left, size, &mut bytes) } {
            Ok(()) => self.unpacked += bytes.len() as u64,
            Err(Refusal::TooLarge(_)) => return Err(Refusal::TooLarge(self.limit)),
            Err(other) => return Err(damaged(other.cause())),
        }
        Ok(Some(match String::from_utf8(bytes) {
            Ok(text) if !text.as_bytes().iter().take(4).any(|&byte| byte == 0) => text,
            other => {
                let bytes = other.map_or_else(|error| error.into_bytes(), String::into_bytes);
                decode_text(&bytes, &ReadOptions::default(), true)
                    .map_err(|refusal| damaged(refusal.cause()))?
                    .into_owned()
            }
        }))
    }

    pub(super) fn required_part(&mut self, name: &str) -> Result<String, Refusal> {
        self.part(name)?.ok_or_else(|| Refusal::Broken(format!("its part {name} is missing")))
    }
}
