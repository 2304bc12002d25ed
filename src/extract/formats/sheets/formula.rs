//! A formula as it stands for all its copies down a column: with its references counted from its
//! own cell.

use std::fmt::Write;

/// The column of letters such as `AB`, from 0.
fn column_of(letters: &str) -> i64 {
    let value = |letter: u8| i64::from(letter.to_ascii_uppercase() - b'A') + 1;
    letters.bytes().fold(0, |column, letter| 26 * column + value(letter)) - 1
}

/// One half of a reference as Excel writes it in its R1C1 style.
pub(super) fn push_coordinate(
    out: &mut String,
    letter: char,
    place: i64,
    is_fixed: bool,
    own: u32,
) {
    let offset = place - i64::from(own);
    let _ = match offset {
        _ if is_fixed => write!(out, "{letter}{}", place + 1),
        0 => write!(out, "{letter}"),
        _ => write!(out, "{letter}[{offset}]"),
    };
}

/// Writes `word` as a reference, if it is one such as `$B2`.
fn push_reference(word: &str, row: u32, column: u32, out: &mut String) -> Option<()> {
    let unmarked = word.strip_prefix('$');
    let rest = unmarked.unwrap_or(word);
    let (letters, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
    let digits = rest.strip_prefix('$');
    let number: u32 = digits.unwrap_or(rest).parse().ok()?;
    if !(1..=3).contains(&letters.len()) {
        return None;
    }
    push_coordinate(out, 'R', i64::from(number) - 1, digits.is_some(), row);
    push_coordinate(out, 'C', column_of(letters), unmarked.is_some(), column);
    Some(())
}

/// `formula`, which stands at this row and column, without the spaces and case that mean nothing.
pub(super) fn relative(formula: &str, row: u32, column: u32) -> String {
    let in_word = |c: char| c.is_alphanumeric() || matches!(c, '$' | '_' | '.');
    let mut rest = formula.trim().trim_start_matches('=');
    let mut out = String::with_capacity(2 * rest.len());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' | '\'' => rest[1..].find(first).map_or(rest.len(), |end| end + 2),
            _ if in_word(first) => rest.find(|c| !in_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (piece, after) = rest.split_at(length);
        if first == '"' {
            out.push_str(piece);
        } else if after.starts_with(['(', '!'])
            || push_reference(piece, row, column, &mut out).is_none()
        {
            let name = piece.strip_prefix("_xlfn.").unwrap_or(piece).trim_matches('\'').trim();
            out.extend(name.chars().flat_map(char::to_uppercase));
        }
        rest = after;
    }
    out
}

/// A formula of OpenDocument, such as `of:=SUM([$Sheet1.A1:.A3];2)`, as Excel would write it.
pub(super) fn from_open_document(formula: &str) -> String {
    let formula = formula.split_once('=').map_or(formula, |(_, rest)| rest);
    let mut out = String::with_capacity(formula.len());
    let mut quote = None;
    // Where the half of a reference that is being read starts in `out`.
    let mut half = None;
    for c in formula.chars() {
        match (c, half) {
            _ if quote.is_some() => {
                quote = quote.filter(|&quote| quote != c);
                out.push(c);
            }
            ('"' | '\'', _) => {
                quote = Some(c);
                out.push(c);
            }
            ('[', _) => half = Some(out.len()),
            (']', _) => half = None,
            (':', Some(_)) => {
                out.push(c);
                half = Some(out.len());
            }
            ('.', Some(start)) if start == out.len() => {}
            ('.', Some(start)) => {
                if out[start..].starts_with('$') {
                    out.remove(start);
                }
                out.push('!');
            }
            (';', _) => out.push(','),
            _ => out.push(c),
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_of_a_formula_read_alike() {
        let first = relative("=log10(B2) + 'My sheet'!$C$1 & \"a  B2\"", 1, 3);
        assert_eq!(first, "LOG10(RC[-2])+MY SHEET!R1C3&\"a  B2\"");
        let open = from_open_document("of:=LOG10([.B9])+[$'My sheet'.$C$1]&\"a  B2\"");
        assert_eq!(relative(&open, 8, 3), first);
    }
}
