//! Shows a value as its cell's style does, in the conventions of American English.

use std::borrow::Cow;
use std::collections::HashMap;

use ssfmt::{DateSystem, FormatOptions, NumberFormat};

use crate::extract::formats::symbols::{SymbolFont, shown};

/// Holds the place of a number in the general format.
const STAND_IN: char = '\u{E000}';
/// Excel allows no longer code.
const LONGEST_CODE: usize = 255;

#[derive(Default)]
pub(super) struct Styles {
    /// The codes that the workbook defines, by id.
    pub(super) codes: HashMap<u32, String>,
    pub(super) fonts: Vec<Option<SymbolFont>>,
    styles: Vec<(u32, usize)>,
    /// `None` for the general format.
    parsed: HashMap<u32, Option<NumberFormat>>,
    options: FormatOptions,
}

/// As many digits as a spreadsheet keeps, which hides the noise of binary fractions.
pub(super) fn general(value: f64) -> String {
    let rounded: f64 = format!("{value:.14e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-9..1e15).contains(&rounded.abs()) {
        return rounded.to_string();
    }
    let scientific = format!("{rounded:E}");
    if scientific.contains("E-") { scientific } else { scientific.replace('E', "E+") }
}

/// A number that XLS and XLSB have packed into 32 bits.
pub(super) fn unpack_number(bits: u32) -> f64 {
    let value = if bits & 2 != 0 {
        f64::from(bits as i32 >> 2)
    } else {
        f64::from_bits(u64::from(bits & !3) << 32)
    };
    if bits & 1 != 0 { value / 100.0 } else { value }
}

pub(super) fn truth(value: bool) -> &'static str {
    if value { "TRUE" } else { "FALSE" }
}

pub(super) fn error_name(code: u8) -> &'static str {
    match code {
        0x00 => "#NULL!",
        0x07 => "#DIV/0!",
        0x0F => "#VALUE!",
        0x17 => "#REF!",
        0x1D => "#NAME?",
        0x24 => "#NUM!",
        _ => "#N/A",
    }
}

impl Styles {
    pub(super) fn count_days_from_1904(&mut self) {
        self.options.date_system = DateSystem::Date1904;
    }

    /// Takes the next style, with the id of its code and the number of its font.
    pub(super) fn add(&mut self, code: u32, font: usize) {
        self.styles.push((code, font));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.styles.is_empty()
    }

    /// A cell's text, as its font draws it.
    pub(super) fn draw<'t>(&self, text: &'t str, style: usize) -> Cow<'t, str> {
        let font = self.styles.get(style).and_then(|&(_, font)| *self.fonts.get(font)?);
        shown(text, font)
    }

    pub(super) fn show(&mut self, value: f64, style: usize) -> String {
        let id = self.styles.get(style).map_or(0, |&(code, _)| code);
        let format = self.parsed.entry(id).or_insert_with(|| {
            let built_in = match id {
                // These follow the reader's own settings.
                14 | 27..=31 | 34..=36 | 50..=58 => Some("m/d/yyyy"),
                22 => Some("m/d/yyyy h:mm"),
                _ => ssfmt::format_code_from_id(id),
            };
            let code = self.codes.get(&id).map(String::as_str).or(built_in)?;
            let is_general =
                code.eq_ignore_ascii_case("general") || code == "@" || code.len() > LONGEST_CODE;
            if is_general { None } else { NumberFormat::parse(&with_stand_in(code)).ok() }
        });
        let Some(format) = format.as_ref().filter(|_| value.is_finite()) else {
            return general(value);
        };
        let Ok(shown) = format.try_format(value, &self.options) else { return general(value) };
        if shown.contains(STAND_IN) {
            // The second section of a code is for negative numbers, and gives their sign.
            let has_sign =
                shown.starts_with('-') || (format.sections().len() > 1 && !format.has_condition());
            return shown.replace(STAND_IN, &general(if has_sign { value.abs() } else { value }));
        }
        // A style may hide its number, or show a word for it. It still tells two sheets apart.
        let is_named = format.is_date_format() && !shown.trim().is_empty();
        if value == 0.0 || is_named || shown.contains(|c: char| c.is_ascii_digit()) {
            return shown;
        }
        format!("{} {}", shown.trim(), general(value)).trim_start().to_owned()
    }
}

/// A code with [`STAND_IN`] for the keyword `General`, which `ssfmt` loses after other text.
fn with_stand_in(code: &str) -> String {
    const KEYWORD: &str = "general";
    let mut replaced = String::new();
    let mut rest = code;
    let mut is_quoted = false;
    let mut is_escaped = false;
    while let Some(c) = rest.chars().next() {
        let is_keyword =
            rest.get(..KEYWORD.len()).is_some_and(|word| word.eq_ignore_ascii_case(KEYWORD));
        if is_keyword && !is_quoted && !is_escaped {
            replaced.extend(['"', STAND_IN, '"']);
            rest = &rest[KEYWORD.len()..];
            continue;
        }
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped && !is_quoted;
        replaced.push(c);
        rest = &rest[c.len_utf8()..];
    }
    replaced
}
