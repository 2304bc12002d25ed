//! PDF: the glyphs that each page draws, handed to [`layout`](super::layout). Runs only in
//! isolation.

use hayro_interpret::font::{Glyph, GlyphRun};
use hayro_interpret::hayro_cmap::WritingMode;
use hayro_interpret::hayro_syntax::object::{Dict, ObjectIdentifier, Stream, String as PdfString};
use hayro_interpret::hayro_syntax::{LoadPdfError, Pdf};
use hayro_interpret::kurbo::{Affine, BezPath, Point, Rect, Vec2};
use hayro_interpret::{
    BlendMode, ClipPath, Context, Device, DrawMode, DrawProps, Image, ImageDrawProps,
    InterpreterCache, InterpreterSettings, SoftMask, interpret_page,
};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::content::{Content, PAGE_MARK, ScannedPage};
use super::layout::{Mark, append_page, rejoin_hyphenated};
use super::pdf_fonts::{Fonts, font_name};
use super::pictures::{FEW_WORDS, MOST_OF_A_PAGE, Picture, has_fewer_words, is_outweighed};
use super::{pdf_extras, pdf_page, pdf_unread};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule, Unread};

/// Pictures that cover this much of a page may be a scan of it.
const SCANNED: f64 = 0.7;
/// Pictures that cover less of a page are a letterhead or an ornament.
const ORNAMENT: f64 = 0.15;
/// With this many points, the paths of a page are a drawing rather than rules and boxes.
const DRAWING_POINTS: usize = 300;
const UNITS_PER_EM: f64 = 1000.0;

fn open(bytes: &[u8]) -> Result<Pdf, Refusal> {
    // The parser rebuilds what it can of a cut file, and would pass off a part as the whole.
    let content = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    if memchr::memmem::find(&content[content.len().saturating_sub(1 << 14)..], b"%%EOF").is_none() {
        return Err(Refusal::broken("PDF", "it is truncated"));
    }
    Pdf::new(bytes.to_vec()).map_err(|error| match error {
        LoadPdfError::Decryption(_) => Refusal::encrypted(),
        LoadPdfError::Invalid if memchr::memmem::find(bytes, b"/Encrypt").is_some() => {
            Refusal::encrypted()
        }
        LoadPdfError::Invalid => Refusal::broken("PDF", "its structure is damaged"),
    })
}

/// The image of one page, for OCR.
pub(super) fn page_image(bytes: &[u8], number: usize) -> Result<Vec<u8>, Refusal> {
    let image = open(bytes)?.pages().get(number).and_then(pdf_page::render);
    image.ok_or_else(|| {
        Refusal::broken("PDF", format!("the picture on page {} is damaged", number + 1))
    })
}

/// With `for_ocr`, the pages that are mostly pictures are listed, and marked in the text.
pub(super) fn read(bytes: &[u8], limit: u64, for_ocr: bool) -> Result<Content, Refusal> {
    let pdf = open(bytes)?;
    let cache = InterpreterCache::new();
    let mut content = Content::default();
    let mut all_pictures = Vec::new();
    let mut scanned_pages = 0;
    let mut written_pages = 0;
    let fonts = Fonts::new(&pdf);
    let mut known = 0;
    let mut unknown = 0;
    for (number, page) in pdf.pages().iter().enumerate() {
        let mut context = Context::new(
            Affine::IDENTITY,
            Rect::new(0.0, 0.0, 1.0, 1.0),
            &cache,
            pdf.xref(),
            InterpreterSettings::default(),
        );
        let (width, height) = page.base_dimensions();
        let mut drawn = Drawn::new(&fonts, f64::from(width * height));
        interpret_page(page, &mut context, &mut drawn);
        known += drawn.marks.len().saturating_sub(drawn.unknown.len());
        unknown += drawn.unknown.len();
        if !drawn.unknown.is_empty() {
            content.parts.add_exact(PartKind::Unknown, bytemuck::cast_slice(&drawn.unknown));
        }
        let start = content.text.len();
        append_page(std::mem::take(&mut drawn.marks), &mut content.text);
        pdf_extras::add_annotations(page.raw(), start, &mut content);

        if for_ocr {
            let page_text = content.text.split_off(start);
            content.text += &page_text.replace(PAGE_MARK, " ");
        }
        let page_text = &content.text[start..];
        let covered = drawn.pictures.iter().map(|picture| picture.share).sum::<f64>().min(1.0);
        let is_sparse = has_fewer_words(page_text, FEW_WORDS);
        if for_ocr && is_sparse && covered >= ORNAMENT {
            let mut pictures = Unread::default();
            for picture in drawn.pictures {
                pictures.add_digest(Rule::Both, PartKind::Picture, picture.source.digest(&pdf));
            }
            // What OCR read before is read again; a stamp stays.
            if drawn.has_text_layer {
                content.text.truncate(start);
            }
            content.text.extend([PAGE_MARK, '\n']);
            content.scanned_pages.push(ScannedPage { number, pictures });
            continue;
        }
        if is_sparse && covered >= SCANNED && !drawn.has_text_layer {
            scanned_pages += 1;
        } else if !page_text.trim().is_empty() {
            written_pages += 1;
        }
        if (is_sparse || super::pictures::counts_all()) && drawn.path_points >= DRAWING_POINTS {
            content.parts.add_digest(Rule::Both, PartKind::Picture, drawn.paths.digest128());
        }
        // Invisible text is what OCR read from the picture, so it takes less of that to stand for
        // it.
        let is_unread =
            if drawn.has_text_layer { is_sparse } else { is_outweighed(page_text, covered) };
        for Picture { source, share } in drawn.pictures {
            if share >= MOST_OF_A_PAGE && !drawn.has_text_layer && !is_unread {
                content.parts.add_digest(Rule::Current, PartKind::Picture, source.digest(&pdf));
            }
            if covered >= ORNAMENT && is_unread {
                content.parts.add_digest(Rule::Both, PartKind::Picture, source.digest(&pdf));
            } else {
                all_pictures.push(source);
            }
        }
        if content.text.len() as u64 > limit {
            return Err(Refusal::TooLarge(limit));
        }
    }
    // What little is left of such a file could pair with any other like it. A few unknown
    // glyphs are normal: ornaments, and the later parts of a ligature.
    if unknown > known + known.min(1) * 100 {
        return Err(Refusal::broken(
            "PDF",
            "its fonts do not say which characters they draw; it needs OCR by another program",
        ));
    }
    pdf_extras::add_files(&pdf, &mut content.parts);
    if super::pictures::counts_all() || has_fewer_words(&content.text, FEW_WORDS) {
        for source in all_pictures {
            content.parts.add_digest(Rule::Both, PartKind::Picture, source.digest(&pdf));
        }
    }
    pdf_unread::add_rest(&pdf, &content.text, &mut content.parts);
    content.is_scan = scanned_pages > 0 && written_pages == 0 && is_only_a_stamp(&content.text);
    content.text = if content.is_scan { String::new() } else { rejoin_hyphenated(&content.text) };
    Ok(content)
}

/// A stamp says the same on every page, but for its numbers. Slides over a background do not.
fn is_only_a_stamp(text: &str) -> bool {
    let words =
        crate::text::words(text).into_iter().filter(|word| !word.contains(char::is_numeric));
    words.collect::<ahash::AHashSet<_>>().len() < FEW_WORDS
}

/// Where a picture's bytes are.
enum Source {
    Object(ObjectIdentifier),
    /// It stands in the page's own stream, so its digest was taken at once.
    Inline(u128),
}

impl Source {
    fn of(stream: &Stream) -> Self {
        match stream.dict().obj_id() {
            Some(id) if stream.dict().contains_key(b"Length") => Self::Object(id),
            _ => Self::Inline(xxh3_128(&stream.raw_data())),
        }
    }

    fn digest(&self, pdf: &Pdf) -> u128 {
        match *self {
            Self::Object(id) => {
                pdf.xref().get::<Stream>(id).map_or(0, |stream| pdf_extras::digest(&stream))
            }
            Self::Inline(digest) => digest,
        }
    }
}

/// What one page draws.
struct Drawn<'f> {
    fonts: &'f Fonts<'f>,
    page_area: f64,
    pictures: Vec<Picture<Source>>,
    paths: Xxh3,
    path_points: usize,
    has_text_layer: bool,
    marks: Vec<Mark>,
    /// The codes of the glyphs whose characters are not known.
    unknown: Vec<u32>,
    /// For each open span: where its marks begin, and the text that it says they stand for.
    spans: Vec<(usize, Option<String>)>,
}

impl<'f> Drawn<'f> {
    fn new(fonts: &'f Fonts<'f>, page_area: f64) -> Self {
        Self {
            fonts,
            page_area,
            pictures: Vec::new(),
            paths: Xxh3::new(),
            path_points: 0,
            has_text_layer: false,
            marks: Vec::new(),
            unknown: Vec::new(),
            spans: Vec::new(),
        }
    }
}

impl Device<'_> for Drawn<'_> {
    fn draw_glyph_run(&mut self, run: &GlyphRun<'_, '_>, props: DrawProps<'_>, mode: &DrawMode) {
        self.has_text_layer |= matches!(mode, DrawMode::Invisible);
        let font = run.glyphs().first().and_then(|glyph| font_name(glyph)).unwrap_or_default();
        for glyph in run.glyphs() {
            let text = self.fonts.text(glyph, &font);
            if text.is_none() && self.spans.iter().all(|span| span.1.is_none()) {
                self.unknown.push(glyph.char_code());
            }
            let text = text.unwrap_or_default();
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
            // Type 3 fonts choose their own units, so a glyph's width is the surer guide to their
            // size.
            let width = along.hypot() * width / UNITS_PER_EM;
            let size = if matches!(&**glyph, Glyph::Type3(_)) {
                2.0 * width
            } else {
                axis(0.0, UNITS_PER_EM).hypot()
            };
            let start = direction.dot(origin.to_vec2());
            let baseline = direction.cross(origin.to_vec2());
            if (start + baseline + width + size).is_finite() {
                self.marks.push(Mark {
                    text,
                    start,
                    end: start + width,
                    baseline,
                    size,
                    angle: direction.angle(),
                });
            }
        }
    }

    fn begin_marked_content(&mut self, _: &[u8], properties: Option<&Dict<'_>>) {
        let actual = properties.and_then(|properties| properties.get::<PdfString>(b"ActualText"));
        self.spans.push((self.marks.len(), actual.map(|text| pdf_extras::decode(text.as_bytes()))));
    }

    fn end_marked_content(&mut self) {
        if let Some((first, Some(actual))) = self.spans.pop() {
            let mut actual = actual;
            self.marks[first..].iter_mut().for_each(|mark| mark.text = std::mem::take(&mut actual));
        }
    }

    fn draw_path(&mut self, path: &BezPath, props: DrawProps<'_>, _: &DrawMode) {
        for point in path.elements().iter().filter_map(|element| element.end_point()) {
            let Point { x, y } = props.transform * point;
            self.paths.update([x as f32, y as f32].map(f32::to_le_bytes).as_flattened());
            self.path_points += 1;
        }
    }

    fn draw_image(&mut self, image: Image<'_, '_>, props: ImageDrawProps<'_>) {
        let area = props.transform.determinant().abs()
            * f64::from(image.width())
            * f64::from(image.height());
        let source = match &image {
            Image::Stencil(image) => Source::of(image.stream()),
            Image::Raster(image) => Source::of(image.stream()),
        };
        self.pictures.push(Picture { source, share: area / self.page_area.max(1.0) });
    }

    fn push_clip_path(&mut self, _: &ClipPath) {}
    fn pop_clip(&mut self) {}
    fn push_transparency_group(&mut self, _: f32, _: Option<SoftMask<'_>>, _: BlendMode) {}
    fn pop_transparency_group(&mut self) {}
}
