//! The tokens of an XLS formula, without what differs between the programs that write them.

use super::formula::push_coordinate;
use super::styles::{error_name, general, truth};
use crate::extract::formats::binary::{f64_at, slice, u16_at, utf16};

const SUM: [u8; 4] = [0x22, 1, 4, 0];
/// The operators between two values, from token 3 on.
const OPERATORS: [&str; 15] =
    ["+", "-", "*", "/", "^", "&", "<", "<=", "=", ">=", ">", "<>", "", ",", ":"];
/// The common functions: each one's number, its name, and how many arguments it has if that is fixed.
const FUNCTIONS: &str = "0 COUNT,1 IF,2 ISNA 1,3 ISERROR 1,4 SUM,5 AVERAGE,6 MIN,7 MAX,8 ROW,9 COLUMN,\
    10 NA 0,11 NPV,12 STDEV,14 FIXED,15 SIN 1,16 COS 1,17 TAN 1,18 ATAN 1,19 PI 0,20 SQRT 1,21 EXP 1,\
    22 LN 1,23 LOG10 1,24 ABS 1,25 INT 1,26 SIGN 1,27 ROUND 2,28 LOOKUP,29 INDEX,30 REPT 2,31 MID 3,\
    32 LEN 1,33 VALUE 1,34 TRUE 0,35 FALSE 0,36 AND,37 OR,38 NOT 1,39 MOD 2,46 VAR,48 TEXT 2,56 PV,\
    57 FV,58 NPER,59 PMT,60 RATE,62 IRR,63 RAND 0,64 MATCH,65 DATE 3,66 TIME 3,67 DAY 1,68 MONTH 1,\
    69 YEAR 1,70 WEEKDAY,71 HOUR 1,72 MINUTE 1,73 SECOND 1,74 NOW 0,76 ROWS 1,77 COLUMNS 1,78 OFFSET,\
    82 SEARCH,100 CHOOSE,101 HLOOKUP,102 VLOOKUP,109 LOG,111 CHAR 1,112 LOWER 1,113 UPPER 1,\
    114 PROPER 1,115 LEFT,116 RIGHT,117 EXACT 2,118 TRIM 1,119 REPLACE 4,120 SUBSTITUTE,124 FIND,\
    126 ISERR 1,127 ISTEXT 1,128 ISNUMBER 1,129 ISBLANK 1,140 DATEVALUE 1,148 INDIRECT,169 COUNTA,\
    183 PRODUCT,197 TRUNC,212 ROUNDUP 2,213 ROUNDDOWN 2,216 RANK,220 DAYS360,221 TODAY 0,227 MEDIAN,\
    228 SUMPRODUCT,285 FLOOR 2,288 CEILING 2,325 LARGE 2,326 SMALL 2,336 CONCATENATE,337 POWER 2,\
    344 SUBTOTAL,345 SUMIF,346 COUNTIF 2,347 COUNTBLANK 1,359 HYPERLINK";

/// The bytes that follow a token's first. `rest` starts with them.
fn length_of(token: u8, rest: &[u8]) -> Option<usize> {
    Some(match token {
        0x03..=0x16 => 0,
        0x17 => 2 + (usize::from(*rest.first()?) << (rest.get(1)? & 1)),
        0x19 if rest.first()? & 4 != 0 => 5 + 2 * usize::from(u16_at(rest, 1)?),
        0x1C | 0x1D => 1,
        0x1E | 0x21 | 0x29 => 2,
        0x19 | 0x22 => 3,
        0x23 | 0x24 | 0x2A | 0x2C => 4,
        0x26..=0x28 | 0x39 | 0x3A | 0x3C => 6,
        0x20 => 7,
        0x1F | 0x25 | 0x2B | 0x2D => 8,
        0x3B | 0x3D => 10,
        _ => return None,
    })
}

/// Writes the rows and then the columns of a cell or an area, counting from `own` where they are
/// relative.
fn push_reference(reference: &[u8], own: (u16, u16), out: &mut Vec<u8>) -> Option<()> {
    let corners = reference.len() / 4;
    for corner in 0..corners {
        let row = u16_at(reference, 2 * corner)?;
        let [column, flags] = u16_at(reference, 2 * (corners + corner))?.to_le_bytes();
        out.extend(if flags & 0x80 == 0 { row } else { row.wrapping_sub(own.0) }.to_le_bytes());
        out.push(if flags & 0x40 == 0 { column } else { column.wrapping_sub(own.1 as u8) });
        out.push(flags & 0xC0);
    }
    Some(())
}

/// `formula` starts with the length of its tokens, and stands at the row and column `own`. Its
/// references come out counted from there. `None` if it has a token that is not known.
pub(super) fn relative(formula: &[u8], own: (u16, u16)) -> Option<Vec<u8>> {
    let mut rest = slice(formula, 2, u16_at(formula, 0)?.into())?;
    let constants = &formula[2 + rest.len()..];
    let mut out = Vec::with_capacity(rest.len());
    while let Some(&first) = rest.split_off_first() {
        // The top bits say whether a value, a reference or an array is wanted.
        let token = if first < 0x20 { first } else { first & 0x1F | 0x20 };
        let data = rest.split_off(..length_of(token, rest)?)?;
        match token {
            0x19 if data[0] & 0x10 != 0 => out.extend(SUM),
            // Brackets, spaces, jumps and caches.
            0x15 | 0x19 | 0x26..=0x29 => {}
            0x17 => {
                out.push(token);
                out.extend(data.iter().skip(2).filter(|&&byte| byte != 0));
            }
            0x20 => out.extend(constants),
            0x24 | 0x25 => {
                out.push(token);
                push_reference(data, own, &mut out)?;
            }
            0x2C | 0x2D => {
                out.push(token - 8);
                push_reference(data, (0, 0), &mut out)?;
            }
            0x3A | 0x3B => {
                out.extend([token, data[0], data[1]]);
                push_reference(&data[2..], own, &mut out)?;
            }
            // What is left of a reference to deleted cells means nothing.
            0x2A | 0x2B | 0x3C | 0x3D => out.push(0x2A),
            _ => {
                out.push(token);
                out.extend(data);
            }
        }
    }
    Some(out)
}

/// Puts the call of the function of this number in the place of its arguments.
fn call(stack: &mut Vec<String>, number: u16, count: Option<u8>) -> Option<()> {
    static KNOWN: std::sync::LazyLock<Vec<(u16, &str, Option<u8>)>> =
        std::sync::LazyLock::new(|| {
            let parse = |entry: &'static str| {
                let mut words = entry.split(' ');
                Some((
                    words.next()?.parse().ok()?,
                    words.next()?,
                    words.next().and_then(|n| n.parse().ok()),
                ))
            };
            FUNCTIONS.split(',').filter_map(parse).collect()
        });
    let (_, name, fixed) = KNOWN[KNOWN.binary_search_by_key(&number, |known| known.0).ok()?];
    let arguments = stack.split_off(stack.len().checked_sub(count.or(fixed)?.into())?);
    stack.push(format!("{name}({})", arguments.join(",")));
    Some(())
}

/// A cell or an area. `own` is `None` if the token counts from the formula's cell already.
fn spell_reference(reference: &[u8], own: Option<(u16, u16)>) -> Option<String> {
    let corners = reference.len() / 4;
    let mut out = String::new();
    for corner in 0..corners {
        let row = u16_at(reference, 2 * corner)?;
        let [column, flags] = u16_at(reference, 2 * (corners + corner))?.to_le_bytes();
        let is_fixed = [flags & 0x80 == 0, flags & 0x40 == 0];
        let row = if own.is_some() || is_fixed[0] { row.into() } else { row.cast_signed().into() };
        let column =
            if own.is_some() || is_fixed[1] { column.into() } else { column.cast_signed().into() };
        let (own_row, own_column) = own.unwrap_or_default();
        out.extend((corner > 0).then_some(':'));
        push_coordinate(&mut out, 'R', row, is_fixed[0], own_row.into());
        push_coordinate(&mut out, 'C', column, is_fixed[1], own_column.into());
    }
    Some(out)
}

/// The formula as [`super::formula::relative`] would give it. `None` if it has a name, another
/// sheet, an array or an uncommon function in it.
pub(super) fn spell(formula: &[u8], own: (u16, u16)) -> Option<String> {
    let mut rest = slice(formula, 2, u16_at(formula, 0)?.into())?;
    let mut stack: Vec<String> = Vec::new();
    while let Some(&first) = rest.split_off_first() {
        let token = if first < 0x20 { first } else { first & 0x1F | 0x20 };
        let data = rest.split_off(..length_of(token, rest)?)?;
        let value = match token {
            0x03..=0x11 => {
                let right = stack.pop()?;
                stack.pop()? + OPERATORS[usize::from(token) - 3] + &right
            }
            0x12 => format!("+{}", stack.pop()?),
            0x13 => format!("-{}", stack.pop()?),
            0x14 => stack.pop()? + "%",
            0x15 => format!("({})", stack.pop()?),
            0x16 => String::new(),
            0x17 => {
                let narrow = || data[2..].iter().copied().map(char::from).collect();
                let text: String = if data[1] & 1 == 0 { narrow() } else { utf16(&data[2..]) };
                format!("\"{}\"", text.replace('"', "\"\""))
            }
            0x1C => error_name(data[0]).to_owned(),
            0x1D => truth(data[0] != 0).to_owned(),
            0x1E => u16_at(data, 0)?.to_string(),
            0x1F => general(f64_at(data, 0)?),
            0x24 | 0x25 => spell_reference(data, Some(own))?,
            0x2C | 0x2D => spell_reference(data, None)?,
            0x2A | 0x2B => "#REF!".to_owned(),
            _ => {
                match token {
                    0x19 if data[0] & 0x10 != 0 => call(&mut stack, 4, Some(1))?,
                    0x19 | 0x26..=0x29 => {}
                    0x21 => call(&mut stack, u16_at(data, 0)?, None)?,
                    0x22 => call(&mut stack, u16_at(data, 1)?, Some(data[0]))?,
                    _ => return None,
                }
                continue;
            }
        };
        stack.push(value);
    }
    stack.pop().filter(|_| stack.is_empty())
}
