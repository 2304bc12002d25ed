//! PDF: the glyphs that each page draws, handed to [`layout`](super::layout). Runs only in isolation.

use hayro_interpret::font::{Glyph, GlyphRun};
use hayro_interpret::hayro_cmap::{BfString, WritingMode};
use hayro_interpret::hayro_syntax::object::{Dict, String as PdfString};
use hayro_interpret::hayro_syntax::{LoadPdfError, Pdf};
use hayro_interpret::kurbo::{Affine, BezPath, Point, Rect, Vec2};
use hayro_interpret::{
    BlendMode, ClipPath, Context, Device, DrawMode, DrawProps, Image, ImageDrawProps, InterpreterCache,
    InterpreterSettings, SoftMask, interpret_page,
};

use super::archive::encrypted;
use super::layout::{Mark, append_page, rejoin_hyphenated};
use crate::input::Refusal;

const UNITS_PER_EM: f64 = 1000.0;

pub(super) fn text(bytes: &[u8], limit: u64) -> Result<String, Refusal> {
    // The parser rebuilds what it can of a cut file, and would pass off a part as the whole.
    let content = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    if memchr::memmem::find(&content[content.len().saturating_sub(1 << 14)..], b"%%EOF").is_none() {
        return Err(Refusal::broken("PDF", "it is truncated"));
    }
    let pdf = Pdf::new(bytes.to_vec()).map_err(|error| match error {
        LoadPdfError::Decryption(_) => encrypted(),
        LoadPdfError::Invalid => Refusal::broken("PDF", "its structure is damaged"),
    })?;
    let (cache, mut text) = (InterpreterCache::new(), String::new());
    let (mut known, mut unknown) = (0, 0);
    for page in pdf.pages().iter() {
        let mut context = Context::new(
            Affine::IDENTITY,
            Rect::new(0.0, 0.0, 1.0, 1.0),
            &cache,
            pdf.xref(),
            InterpreterSettings::default(),
        );
        let mut glyphs = Glyphs::default();
        interpret_page(page, &mut context, &mut glyphs);
        (known, unknown) = (known + glyphs.marks.len().saturating_sub(glyphs.unknown), unknown + glyphs.unknown);
        append_page(glyphs.marks, &mut text);
        if text.len() as u64 > limit {
            return Err(Refusal::TooLarge(limit));
        }
    }
    // What little is left of such a file could pair with any other like it. A few unknown
    // glyphs are normal: ornaments, and the later parts of a ligature.
    if unknown > known + known.min(1) * 100 {
        return Err(Refusal::broken("PDF", "its fonts do not say which characters they draw; it needs OCR"));
    }
    Ok(rejoin_hyphenated(&text))
}

#[derive(Default)]
struct Glyphs {
    marks: Vec<Mark>,
    unknown: usize,
    /// For each open span: where its marks begin, and the text that it says they stand for.
    spans: Vec<(usize, Option<String>)>,
}

impl Device<'_> for Glyphs {
    fn draw_glyph_run(&mut self, run: &GlyphRun<'_, '_>, props: DrawProps<'_>, _: &DrawMode) {
        for glyph in run.glyphs() {
            let text = match glyph.as_unicode() {
                Some(BfString::Char(c)) => c.to_string(),
                Some(BfString::String(text)) => text,
                None => {
                    self.unknown += usize::from(self.spans.iter().all(|span| span.1.is_none()));
                    String::new()
                }
            };
            let width = match &**glyph {
                Glyph::Outline(glyph) => glyph.advance_width(),
                Glyph::Type3(glyph) => glyph.advance_width(),
            };
            let transform = props.transform * glyph.transform();
            let origin = transform * Point::ZERO;
            let axis = |x: f64, y: f64| transform * Point::new(x, y) - origin;
            let (along, width): (Vec2, f64) = match run.writing_mode() {
                WritingMode::Vertical => (axis(0.0, -UNITS_PER_EM), UNITS_PER_EM),
                _ => (axis(UNITS_PER_EM, 0.0), width.map_or(UNITS_PER_EM / 2.0, f64::from)),
            };
            let direction = along.normalize();
            // Type 3 fonts choose their own units, so a glyph's width is the surer guide to their size.
            let width = along.hypot() * width / UNITS_PER_EM;
            let size = if matches!(&**glyph, Glyph::Type3(_)) { 2.0 * width } else { axis(0.0, UNITS_PER_EM).hypot() };
            let (start, baseline) = (direction.dot(origin.to_vec2()), direction.cross(origin.to_vec2()));
            if (start + baseline + width + size).is_finite() {
                self.marks.push(Mark { text, start, end: start + width, baseline, size, angle: direction.angle() });
            }
        }
    }

    fn begin_marked_content(&mut self, _: &[u8], properties: Option<&Dict<'_>>) {
        let actual = properties.and_then(|properties| properties.get::<PdfString>(b"ActualText"));
        self.spans.push((
            self.marks.len(),
            actual.map(|text| encoding_rs::WINDOWS_1252.decode(text.as_bytes()).0.into_owned()),
        ));
    }

    fn end_marked_content(&mut self) {
        if let Some((first, Some(actual))) = self.spans.pop() {
            let mut actual = actual;
            self.marks[first..].iter_mut().for_each(|mark| mark.text = std::mem::take(&mut actual));
        }
    }

    fn draw_path(&mut self, _: &BezPath, _: DrawProps<'_>, _: &DrawMode) {}
    fn draw_image(&mut self, _: Image<'_, '_>, _: ImageDrawProps<'_>) {}
    fn push_clip_path(&mut self, _: &ClipPath) {}
    fn pop_clip(&mut self) {}
    fn push_transparency_group(&mut self, _: f32, _: Option<SoftMask<'_>>, _: BlendMode) {}
    fn pop_transparency_group(&mut self) {}
}
