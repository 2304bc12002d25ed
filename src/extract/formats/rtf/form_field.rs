//! The check boxes and drop-down lists of an RTF file.

use crate::extract::formats::content::check_box;

/// A field of a form. Its value is in no run of text unless it is a text field.
#[derive(Default)]
pub(super) struct FormField {
    /// How deep its group lies.
    pub(super) depth: usize,
    pub(super) kind: i64,
    pub(super) default: i64,
    pub(super) value: Option<i64>,
    pub(super) entries: String,
}

impl FormField {
    const CHECK_BOX: i64 = 1;
    const DROP_DOWN: i64 = 2;
    /// Word writes this value where the default holds.
    const UNSET: i64 = 25;

    pub(super) fn shown(&self) -> Option<String> {
        let value = self.value.filter(|&value| value != Self::UNSET).unwrap_or(self.default);
        match self.kind {
            Self::CHECK_BOX => Some(check_box(value != 0).into()),
            Self::DROP_DOWN => {
                self.entries.split('\n').skip(1).nth(value as usize).map(str::to_owned)
            }
            _ => None,
        }
    }
}
