//! Lists the set bits of a byte without a branch.

/// For each byte, the places of its set bits, rising. The rest of the row is 0.
static PLACES: [[u16; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut rest = byte as u8;
        let mut count = 0;
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros() as u16;
            rest &= rest - 1;
            count += 1;
        }
        byte += 1;
    }
    table
};

/// Writes the place of each set bit, plus `base`, to the start of `room`, and returns how many
/// they are. It overwrites eight values in any case.
#[inline(always)]
pub(crate) fn list_bits(byte: u8, base: u16, room: &mut [u16]) -> usize {
    let mut places = PLACES[usize::from(byte)];
    for place in &mut places {
        *place += base;
    }
    room[..8].copy_from_slice(&places);
    byte.count_ones() as usize
}
