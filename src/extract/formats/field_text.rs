//! The fields of Word that store no result: what they show is in their code.

use super::symbols::{SymbolFont, by_code};

pub(super) enum Shown {
    Symbol(char),
    /// Text with a guide to its pronunciation above it.
    Ruby {
        base: String,
        guide: String,
    },
    /// The label of a button, or the operands of an equation.
    Words(String),
}

pub(super) fn shown_by(code: &str) -> Option<Shown> {
    let (name, rest) = code.trim().split_once([' ', '\\'])?;
    if name.eq_ignore_ascii_case("SYMBOL") {
        symbol(rest.trim_start()).map(Shown::Symbol)
    } else if name.eq_ignore_ascii_case("MACROBUTTON") {
        Some(Shown::Words(rest.trim_start().split_once(' ')?.1.trim().to_owned()))
    } else if name.eq_ignore_ascii_case("EQ") {
        ruby(rest).or_else(|| Some(Shown::Words(operands(&rest[rest.find('(')?..]))))
    } else {
        None
    }
}

/// As in `113 \f "Symbol" \s 10`.
fn symbol(arguments: &str) -> Option<char> {
    let number = arguments.split([' ', '\\']).next()?;
    let code = match number.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok()?,
        None => number.parse().ok()?,
    };
    let Some((_, font)) = arguments.split_once("\\f") else { return char::from_u32(code) };
    match SymbolFont::named(font.split('\\').next()?) {
        None if !font.contains("dings") => char::from_u32(code),
        font => by_code(code, font),
    }
}

/// As in `\o\ad(\s\up 9(guide),base)`. The separator depends on the locale.
fn ruby(arguments: &str) -> Option<Shown> {
    let (_, raised) = arguments.split_once("\\o")?.1.split_once("(\\s\\")?;
    let (guide, rest) = raised.split_once('(')?.1.split_once(')')?;
    let base = rest.strip_prefix([',', ';'])?.trim_end().strip_suffix(')')?;
    Some(Shown::Ruby { base: base.to_owned(), guide: guide.to_owned() })
}

/// An equation without its switches, which each run from a backslash to a bracket.
fn operands(equation: &str) -> String {
    let pieces = equation.split(['(', ')', ',', ';']);
    let plain = pieces.filter_map(|piece| piece.split('\\').next());
    plain.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}
