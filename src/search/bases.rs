//! The letters of DNA and RNA, in lower case: their complements, and what ambiguity codes stand
//! for.

/// Each code stands at the place whose bits are its bases: 1 for A, 2 for C, 4 for G and 8 for T.
pub(super) const CODES: &[u8; 16] = b"-acmgrsvtwyhkdbn";

static MASKS: [u8; 256] = {
    let mut masks = [0; 256];
    let mut mask = 1;
    while mask < CODES.len() {
        masks[CODES[mask] as usize] = mask as u8;
        mask += 1;
    }
    masks[b'u' as usize] = 8;
    masks
};

/// The bases that a letter stands for, a bit for each. None for any other character.
#[inline]
pub(super) fn mask(symbol: u8) -> u8 {
    MASKS[usize::from(symbol)]
}

/// Whether the two could be the same base.
#[inline]
pub(crate) fn can_match(a: char, b: char) -> bool {
    a == b || (a.is_ascii() && b.is_ascii() && mask(a as u8) & mask(b as u8) != 0)
}

/// Whether comparing letter by letter gives what the codes mean: there are only A, C, G and
/// `fourth`.
pub(super) fn is_plain(symbols: &[u8], fourth: u8) -> bool {
    symbols.iter().fold(true, |plain, &symbol| {
        plain & (matches!(symbol, b'a' | b'c' | b'g') | (symbol == fourth))
    })
}

/// Whether a sequence, in either case, has U and no T.
pub(crate) fn is_rna(sequence: &[u8]) -> bool {
    memchr::memchr2(b't', b'T', sequence).is_none()
        && memchr::memchr2(b'u', b'U', sequence).is_some()
}

/// Assemblies fill their gaps with N, and every pattern would match all along them.
pub(super) fn is_gap(window: &[u8]) -> bool {
    2 * memchr::memchr_iter(b'n', window).count() > window.len()
}

pub(crate) fn reverse_complement(bases: &[char], in_rna: bool) -> Vec<char> {
    let complement = |base: char| match u8::try_from(base).map_or(0, mask) {
        0 => base,
        1 if in_rna => 'u',
        // A pairs with T and C with G, which reverses the four bits.
        bits => CODES[usize::from(bits.reverse_bits() >> 4)].into(),
    };
    bases.iter().rev().map(|&base| complement(base)).collect()
}
