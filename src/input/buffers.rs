//! What each thread keeps from one text to the next.

use super::ReadOptions;
use super::records::CHUNK;
use super::records::json::{Fields, Parsed, Parser};
use super::source::{Layout, Source};
use crate::extract::decode::narrow_text;

/// A thread's buffers for turning bytes into text.
#[derive(Default)]
pub(crate) struct Buffers {
    pub(crate) bytes: Vec<u8>,
    pub(crate) parser: LineParser,
}

impl Buffers {
    pub(crate) fn release_if_large(&mut self) {
        if self.bytes.capacity() > 8 * CHUNK {
            *self = Self::default();
        }
    }
}

/// A JSON parser for each side, made when first needed.
#[derive(Default)]
pub(crate) struct LineParser([Option<Parser>; 2]);

impl LineParser {
    pub(crate) fn parse<'p>(
        &'p mut self,
        source: &Source,
        options: &ReadOptions,
        line: &'p [u8],
    ) -> Result<Parsed<'p>, String> {
        if source.layout == Layout::Lines {
            return Ok(Parsed { text: narrow_text(line), ..Parsed::default() });
        }
        let parser = self.0[usize::from(source.reference)]
            .get_or_insert_with(|| Parser::new(Fields::new(options)));
        parser.parse(line).map_err(|fault| fault.cause())
    }

    pub(super) fn fields_found(&self, source: &Source) -> u64 {
        self.0[usize::from(source.reference)].as_ref().map_or(0, |parser| parser.fields_found)
    }
}
