//! The fields of a form in a DOC file.

use crate::extract::formats::binary::{slice, u16_at, u32_at, utf16};
use crate::extract::formats::content::check_box;

/// What a check box or a drop-down list shows. A text field has its value in the text.
pub(super) fn form_value(data: &[u8], offset: usize) -> Option<String> {
    const USES_DEFAULT: u16 = 25;
    let field = data.get(offset..)?.get(68..)?;
    let bits = u16_at(field, 4).filter(|_| u32_at(field, 0) == Some(u32::MAX))?;
    let after_string = |at: usize| Some(at + 4 + 2 * usize::from(u16_at(field, at)?));
    let mut at = after_string(10)?;
    let value = if bits >> 2 & 31 == USES_DEFAULT { u16_at(field, at)? } else { bits >> 2 & 31 };
    match bits & 3 {
        1 => Some(check_box(value != 0).into()),
        2 => {
            // Five strings of help and macros, and the header of the list, precede its entries.
            at = (0..5).try_fold(at + 2, |at, _| after_string(at))? + 6;
            if value >= u16_at(field, at - 4)? {
                return None;
            }
            for _ in 0..value {
                at = after_string(at)? - 2;
            }
            Some(utf16(slice(field, at + 2, 2 * usize::from(u16_at(field, at)?))?))
        }
        _ => None,
    }
}
