//! Shows a number as its cell's style does, in the conventions of American English.

use std::collections::HashMap;

use ssfmt::{DateSystem, FormatOptions, NumberFormat};

/// Excel allows no longer code.
const LONGEST_CODE: usize = 255;

#[derive(Default)]
pub(super) struct Styles {
    /// The codes that the workbook defines, by id.
    pub(super) codes: HashMap<u32, String>,
    /// The id of each style's code.
    pub(super) code_of_style: Vec<u32>,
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

    pub(super) fn show(&mut self, value: f64, style: usize) -> String {
        let id = self.code_of_style.get(style).copied().unwrap_or(0);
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
            if is_general { None } else { NumberFormat::parse(code).ok() }
        });
        let shown = format
            .as_ref()
            .filter(|_| value.is_finite())
            .and_then(|format| format.try_format(value, &self.options).ok());
        // A style may hide its number, which still tells two sheets apart.
        shown
            .filter(|shown| value == 0.0 || !shown.trim().is_empty())
            .unwrap_or_else(|| general(value))
    }
}
