//! One step of Myers's bit-parallel edit distance (1999), for 64 rows of the table at a time.

/// Moves one word of the column past a symbol. `carry` is the change along the row above it, and
/// the result that along row `top`: each as whether it rises, and whether it falls.
#[inline(always)]
pub(crate) fn step(
    (rises, falls): &mut (u64, u64),
    equal: u64,
    carry: (u64, u64),
    top: u32,
) -> (u64, u64) {
    let vertical = equal | *falls;
    let equal = equal | carry.1;
    let horizontal = ((equal & *rises).wrapping_add(*rises) ^ *rises) | equal;
    let up = *falls | !(horizontal | *rises);
    let down = *rises & horizontal;
    let shifted_up = up << 1 | carry.0;
    let shifted_down = down << 1 | carry.1;
    *rises = shifted_down | !(vertical | shifted_up);
    *falls = shifted_up & vertical;
    (up >> top & 1, down >> top & 1)
}
