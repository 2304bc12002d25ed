//! The strings of JSON, which are most of a corpus's bytes.

use crate::kernel::Cpu;

/// Bytes of a string that room is made for at a time.
const STRETCH: usize = 1 << 14;
/// Bytes whose quotes and backslashes are listed before any is dealt with.
const WINDOW: usize = 512;
/// The text between two escapes is copied so many bytes at a time. Most lines are shorter.
const PIECE: usize = 96;

/// Bytes with room past their end, so that whole blocks can be copied in.
#[derive(Default)]
pub(crate) struct Buffer {
    room: Vec<u8>,
    pub(crate) len: usize,
}

impl Buffer {
    #[inline(always)]
    fn spare(&mut self, count: usize) -> &mut [u8] {
        if self.room.len() < self.len + count {
            self.room.resize(self.len + count + self.len / 8 + 4096, 0);
        }
        &mut self.room[self.len..self.len + count]
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.spare(bytes.len()).copy_from_slice(bytes);
        self.len += bytes.len();
    }

    pub(crate) fn separate(&mut self) {
        if self.len > 0 {
            self.push(b"\n");
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.room[..self.len]
    }
}

/// Appends the string whose content starts at `at`, and returns what follows its closing quote. An
/// error says where, and what was expected there.
pub(super) fn unescape(
    json: &[u8],
    mut at: usize,
    out: &mut Buffer,
) -> Result<usize, (usize, &'static str)> {
    // Names and ids end within a few bytes, and many texts have no escape.
    let mut has_lines = false;
    loop {
        if has_lines {
            at += Cpu::best().run(
                #[inline(always)]
                |cpu| unescape_lines(cpu, &json[at..], out),
            );
        }
        let plain = memchr::memchr2(b'"', b'\\', &json[at..]).unwrap_or(json.len() - at);
        out.push(&json[at..at + plain]);
        at += plain;
        has_lines = false;
        at += match json[at..] {
            [b'"', ..] => return Ok(at + 1),
            [b'\\', b'u', ..] if let taken @ 1.. = unescape_run(&json[at..], out) => taken,
            [b'\\', b'u', ..] => {
                unescape_unicode(&json[at..], out).ok_or((at, "four hex digits after \\u"))?
            }
            [b'\\', letter, ..] if ESCAPES[usize::from(letter)] != 0 => {
                out.push(&[ESCAPES[usize::from(letter)]]);
                has_lines = json.len() - at > WINDOW + PIECE;
                2
            }
            [b'\\', _, ..] => return Err((at, "a known escape")),
            _ => return Err((at, "a closing quote")),
        };
    }
}

/// Appends plain text and short escapes, and returns how much it took. It stops at anything else,
/// and before the end of `json`.
///
/// Line breaks fall anywhere, so looking for the next one would be a wait or a wrong guess each
/// time. All those of a window are listed first.
#[inline(always)]
fn unescape_lines(cpu: Cpu, json: &[u8], out: &mut Buffer) -> usize {
    let mut taken = 0;
    let mut marks = [0; WINDOW + 4];
    while let Some(window) = json[taken..].first_chunk::<{ WINDOW + PIECE }>() {
        let count = list_marks(cpu, &window[..WINDOW], &mut marks);
        let room = out.spare(WINDOW + PIECE);
        let mut read = 0;
        let mut written = 0;
        let mut has_stopped = count == 0;
        for mark in marks[..count].iter().map(|&mark| usize::from(mark)) {
            // It was the second byte of the last escape.
            if mark < read {
                continue;
            }
            room[written..written + PIECE].copy_from_slice(&window[read..read + PIECE]);
            if mark - read > PIECE {
                room[written..written + mark - read].copy_from_slice(&window[read..mark]);
            }
            written += mark - read;
            read = mark;
            let meaning = ESCAPES[usize::from(window[mark + 1])];
            if window[mark] == b'"' || meaning == 0 {
                has_stopped = true;
                break;
            }
            room[written] = meaning;
            written += 1;
            read += 2;
        }
        out.len += written;
        taken += read;
        if has_stopped {
            break;
        }
    }
    taken
}

/// Lists the places of quotes and backslashes, and returns how many they are.
#[inline(always)]
fn list_marks(cpu: Cpu, window: &[u8], marks: &mut [u16; WINDOW + 4]) -> usize {
    let mut count = 0;
    for (number, halves) in window.as_chunks::<32>().0.as_chunks::<2>().0.iter().enumerate() {
        let low = cpu.either_byte(&halves[0], b'"', b'\\');
        let high = cpu.either_byte(&halves[1], b'"', b'\\');
        let mut bits = u64::from(low) | u64::from(high) << 32;
        let mut next = count;
        count += bits.count_ones() as usize;
        // Four at a time, wanted or not, so that the loop nearly always runs once.
        loop {
            for mark in &mut marks[next..next + 4] {
                *mark = (64 * number) as u16 + bits.trailing_zeros() as u16;
                bits &= bits.wrapping_sub(1);
            }
            next += 4;
            if bits == 0 {
                break;
            }
        }
    }
    count
}

static ESCAPES: [u8; 256] = {
    let letters = b"\"\\/bfnrt";
    let meanings = b"\"\\/\x08\x0C\n\r\t";
    let mut table = [0; 256];
    let mut at = 0;
    while at < letters.len() {
        table[letters[at] as usize] = meanings[at];
        at += 1;
    }
    table
};

/// Each hex digit's value. Any other byte has a value that no four digits reach.
static HEX: [u32; 256] = {
    let mut table = [1 << 16; 256];
    let mut digit = 0;
    while digit < 16 {
        table[b"0123456789abcdef"[digit] as usize] = digit as u32;
        table[b"0123456789ABCDEF"[digit] as usize] = digit as u32;
        digit += 1;
    }
    table
};

/// Appends a run of `\uXXXX` escapes and the few plain bytes between them, and returns how much it
/// took.
///
/// Python writes whole texts so. It stops at a surrogate, and at whatever else needs more care.
#[inline(never)]
fn unescape_run(json: &[u8], out: &mut Buffer) -> usize {
    const MOST_PLAIN: usize = 4;
    let json = &json[..json.len().min(STRETCH)];
    let room = out.spare(json.len());
    let mut at = 0;
    let mut written = 0;
    let mut plain = 0;
    while let (Some(next), Some(target)) =
        (json[at..].first_chunk::<6>(), room[written..].first_chunk_mut::<4>())
    {
        if let [b'\\', b'u', a, b, c, d] = *next {
            let code = HEX[usize::from(a)] << 12
                | HEX[usize::from(b)] << 8
                | HEX[usize::from(c)] << 4
                | HEX[usize::from(d)];
            let (bytes, length) = match code {
                0x80..0x800 => (0x80C0 | code >> 6 | (code & 63) << 8, 2),
                0x800..0xD800 | 0xE000..0x1_0000 => {
                    (0x80_80E0 | code >> 12 | (code >> 6 & 63) << 8 | (code & 63) << 16, 3)
                }
                _ => break,
            };
            *target = bytes.to_le_bytes();
            at += 6;
            written += length;
            plain = 0;
        } else if plain < MOST_PLAIN && next[0] != b'\\' && next[0] != b'"' {
            target[0] = next[0];
            at += 1;
            written += 1;
            plain += 1;
        } else {
            break;
        }
    }
    out.len += written;
    at
}

/// Appends the character that `json` opens with as `\uXXXX`, and returns the escape's length.
#[inline]
fn unescape_unicode(json: &[u8], out: &mut Buffer) -> Option<usize> {
    let unit = |at: usize| {
        json.get(at..at + 6)?
            .strip_prefix(b"\\u")?
            .iter()
            .try_fold(0, |unit, &digit| Some(unit * 16 + char::from(digit).to_digit(16)?))
    };
    let first = unit(0)?;
    let low = (0xD800..0xDC00)
        .contains(&first)
        .then(|| unit(6))
        .flatten()
        .filter(|low| (0xDC00..0xE000).contains(low));
    let (code, length) =
        low.map_or((first, 6), |low| (0x10000 + ((first - 0xD800) << 10) + (low - 0xDC00), 12));
    out.len += char::from_u32(code).unwrap_or('\u{FFFD}').encode_utf8(out.spare(4)).len();
    Some(length)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(300))]
        #[test]
        fn long_strings_equal_serde(
            pieces in prop::collection::vec(
                prop_oneof![9 => "[a-z ]{0,130}\n", 3 => "[\"\\\\\t]{1,9}", 1 => "[\u{1}é]|a{600}"],
                0..60,
            ),
            after in "[\"\\\\n]{0,700}",
        ) {
            let text = pieces.concat();
            let json = serde_json::to_string(&text).unwrap();
            let mut out = Buffer::default();
            let end = unescape(format!("{json}{after}").as_bytes(), 1, &mut out);
            prop_assert_eq!(end, Ok(json.len()));
            prop_assert_eq!(out.bytes(), text.as_bytes());
        }
    }
}
