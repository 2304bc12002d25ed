//! Lays two texts side by side, and chooses the rows for which a file has room to do that.

use serde_json::{Value, json};

use crate::report::diff::{Piece, diff};

pub(super) const MOST_BYTES_A_ROW: usize = 30_000;
const CONTEXT_WORDS: usize = 60;

/// Rounds down, as the page does.
pub(super) fn percent(score: f64) -> usize {
    ((score * 100.0 + 1e-9) as usize).min(100)
}

/// Takes from every score in turn, so that a large run still shows what each looks like.
pub(super) fn across_scores<T: Copy>(
    scored: impl Iterator<Item = (f64, T)>,
    most: usize,
) -> Vec<T> {
    let mut bins = vec![Vec::new(); 101];
    for (score, item) in scored {
        let bin = &mut bins[percent(score)];
        bin.extend((bin.len() < most).then_some(item));
    }
    let of_turn = |turn: usize| bins.iter().filter_map(move |bin| bin.get(turn).copied());
    (0..most).flat_map(of_turn).take(most).collect()
}

/// In about `allowance` bytes.
pub(super) fn side_by_side(a: &str, b: &str, allowance: usize) -> Vec<Value> {
    let a = unwrapped(a);
    let b = unwrapped(b);
    let is_short = a.len() + b.len() <= allowance.min(8000);
    let context = CONTEXT_WORDS * allowance.min(MOST_BYTES_A_ROW) / MOST_BYTES_A_ROW;
    shorten(diff(&a, &b, if is_short { usize::MAX } else { context }), allowance)
}

/// Joins the lines of hard-wrapped paragraphs, which would otherwise wrap twice in a narrow column.
fn unwrapped(text: &str) -> String {
    let mut lines = text.lines().peekable();
    let mut joined = String::with_capacity(text.len());
    while let Some(line) = lines.next() {
        let runs_on = (60..200).contains(&line.len())
            && lines.peek().is_some_and(|next| next.starts_with(char::is_alphabetic));
        joined.extend([line, if runs_on { " " } else { "\n" }]);
    }
    joined
}

/// Fits a diff into about `allowance` bytes. One long change may take a third of it, so that what
/// follows is seen too.
fn shorten(pieces: Vec<Piece>, allowance: usize) -> Vec<Value> {
    let clip = |text: &str| match text.floor_char_boundary(allowance / 3) {
        end if end < text.len() => {
            format!("{} [… {} more characters] ", &text[..end], text[end..].chars().count())
        }
        _ => text.to_owned(),
    };
    let mut shown = Vec::new();
    let mut used = 0;
    for piece in pieces {
        if used > allowance {
            shown.push(json!(Piece::Cut(())));
            break;
        }
        let value = match piece {
            Piece::Same(a, b) => json!(Piece::Same(&clip(a), &clip(b))),
            Piece::Changed(a, b) => json!(Piece::Changed(&clip(a), &clip(b))),
            other => json!(other),
        };
        used += value.to_string().len();
        shown.push(value);
    }
    shown
}
