//! Bytes to text: which encoding they are in, or that they are no text at all.

use std::borrow::Cow;
use std::str::FromStr;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{ISO_2022_JP, REPLACEMENT, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Refusal;
use crate::{Error, Result};

/// Bytes that decide between text, wide text and binary.
pub(crate) const HEAD: usize = 4096;
/// Bytes shown to the detector of legacy encodings.
const LEGACY_SAMPLE: usize = 1 << 16;

/// A character encoding, named by a WHATWG label such as `windows-1251`, or `utf-32le` or
/// `utf-32be`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Web(&'static encoding_rs::Encoding),
    Utf32 { big_endian: bool },
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self> {
        let label = label.trim().to_ascii_lowercase();
        let bare = label.replace(['-', '_'], "");
        let alias = match bare.as_str() {
            "utf32" | "utf32le" | "utf32be" => {
                return Ok(Self(Kind::Utf32 { big_endian: bare.ends_with("be") }));
            }
            "utf8sig" => "utf-8",
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "cp874" => "windows-874",
            "macroman" => "macintosh",
            "maccyrillic" | "xmaccyrillic" | "macukrainian" | "cp10007" => "x-mac-cyrillic",
            "koi8r" => "koi8-r",
            "koi8u" => "koi8-u",
            "eucjp" => "euc-jp",
            "euckr" => "euc-kr",
            "tis620" => "windows-874",
            other => other,
        };
        let known = [&label, alias]
            .into_iter()
            .find_map(|label| encoding_rs::Encoding::for_label(label.as_bytes()));
        let unknown = || {
            Error::option(
                "--encoding",
                format!("{label:?} is unknown; try utf-8, utf-16le, windows-1252 or shift_jis"),
            )
        };
        known.filter(|&encoding| encoding != REPLACEMENT).map(Self::web).ok_or_else(unknown)
    }
}

impl serde::Serialize for Encoding {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(match self.0 {
            Kind::Web(encoding) => encoding.name(),
            Kind::Utf32 { big_endian: true } => "utf-32be",
            Kind::Utf32 { big_endian: false } => "utf-32le",
        })
    }
}

impl<'de> serde::Deserialize<'de> for Encoding {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl Encoding {
    pub(crate) fn web(encoding: &'static encoding_rs::Encoding) -> Self {
        Self(Kind::Web(encoding))
    }

    pub(crate) fn as_web(self) -> Option<&'static encoding_rs::Encoding> {
        match self.0 {
            Kind::Web(encoding) => Some(encoding),
            Kind::Utf32 { .. } => None,
        }
    }

    pub(crate) fn is_utf8(self) -> bool {
        self == Self::web(UTF_8)
    }

    /// How an ASCII character is written.
    pub(crate) fn spell(self, ascii: u8) -> Vec<u8> {
        match self.0 {
            Kind::Utf32 { big_endian: true } => vec![0, 0, 0, ascii],
            Kind::Utf32 { big_endian: false } => vec![ascii, 0, 0, 0],
            Kind::Web(encoding) if encoding == UTF_16BE => vec![0, ascii],
            Kind::Web(encoding) if encoding == UTF_16LE => vec![ascii, 0],
            Kind::Web(_) => vec![ascii],
        }
    }

    pub(crate) fn is_wide(self) -> bool {
        self.spell(b' ').len() > 1
    }

    /// Whether the bytes could be in this encoding: they are well formed, and do not spell
    /// nonsense.
    pub(crate) fn suits(self, bytes: &[u8]) -> bool {
        let Kind::Web(encoding) = self.0 else { return true };
        // Western words are mostly ASCII. Whole words without it are another script under a wrong
        // label.
        let is_foreign_word = |run: &&[u8]| {
            run.iter().all(|&byte| byte >= 0xC0) && run.iter().any(|&byte| byte != run[0])
        };
        let is_mislabelled =
            encoding == WINDOWS_1252 && bytes.windows(4).filter(is_foreign_word).nth(2).is_some();
        !is_mislabelled
            && encoding.decode_without_bom_handling_and_without_replacement(bytes).is_some()
    }

    /// `None` if the text has a character that this encoding lacks.
    pub(crate) fn encode(self, text: &str) -> Option<Vec<u8>> {
        Some(match self.0 {
            Kind::Utf32 { big_endian: true } => {
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect()
            }
            Kind::Utf32 { big_endian: false } => {
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()
            }
            Kind::Web(encoding) if encoding == UTF_16BE => {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Kind::Web(encoding) if encoding == UTF_16LE => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Kind::Web(encoding) => match encoding.encode(text) {
                (bytes, _, false) => bytes.into_owned(),
                _ => return None,
            },
        })
    }

    /// Malformed bytes become U+FFFD.
    pub(crate) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match self.0 {
            Kind::Web(encoding) => encoding.decode_without_bom_handling(bytes).0,
            Kind::Utf32 { big_endian } => {
                let number = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                bytes
                    .as_chunks::<4>()
                    .0
                    .iter()
                    .map(|&unit| char::from_u32(number(unit)).unwrap_or('\u{FFFD}'))
                    .collect()
            }
        }
    }
}

/// The encoding that a byte-order mark names, and the mark's length.
pub(crate) fn marked(bytes: &[u8]) -> Option<(Encoding, usize)> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] => Some((Encoding(Kind::Utf32 { big_endian: false }), 4)),
        [0, 0, 0xFE, 0xFF, ..] => Some((Encoding(Kind::Utf32 { big_endian: true }), 4)),
        _ => encoding_rs::Encoding::for_bom(bytes)
            .map(|(encoding, length)| (Encoding::web(encoding), length)),
    }
}

/// What the first bytes of a file say.
pub(crate) enum Head {
    /// This encoding, after a mark of this length.
    Known(Encoding, usize),
    /// Text in which ASCII is itself: UTF-8 or a legacy encoding.
    Narrow,
    Binary,
}

pub(crate) fn classify(bytes: &[u8], chosen: Option<Encoding>) -> Head {
    let head = &bytes[..bytes.len().min(HEAD)];
    if let Some((encoding, mark)) =
        marked(head).or(chosen.filter(|chosen| chosen.is_wide()).map(|chosen| (chosen, 0)))
    {
        return Head::Known(encoding, mark);
    }
    let is_control =
        |byte: u8| (byte < 8) | (byte.wrapping_sub(14) < 12) | (byte.wrapping_sub(28) < 4);
    let count_controls = |bytes: &[u8]| {
        usize::from(bytes.iter().map(|&byte| u16::from(is_control(byte))).sum::<u16>())
    };
    let narrow = chosen.map_or(Head::Narrow, |chosen| Head::Known(chosen, 0));
    if count_controls(head) * 50 <= head.len() {
        return narrow;
    }
    if let Some(encoding) = guess_wide(head) {
        return Head::Known(encoding, 0);
    }
    // Some programs pad a text with zeros.
    let unpadded = &head[..head.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    let is_utf8 =
        std::str::from_utf8(unpadded).err().is_none_or(|error| error.error_len().is_none());
    let padded_text = unpadded.len() >= 8 && count_controls(unpadded) == 0;
    if padded_text || (is_utf8 && !head.contains(&0)) { narrow } else { Head::Binary }
}

/// UTF-16 or UTF-32 without a mark: the reading under which nearly all is what texts are made of.
fn guess_wide(head: &[u8]) -> Option<Encoding> {
    // Pairs of ASCII letters also read as Han characters.
    if head.iter().filter(|byte| byte.is_ascii_alphabetic() || **byte == b' ').count() * 4
        > head.len() * 3
    {
        return None;
    }
    let weight = |c: char| match c {
        '\t' | '\n' | '\r' | '\x0C' | ' '..='~' => 4,
        '\u{A0}'..='\u{33FF}' | '\u{FF01}'..='\u{FFEF}' | '\u{1F000}'..='\u{2FFFF}' => 2,
        '\u{4E00}'..='\u{9FFF}' | '\u{AC00}'..='\u{D7A3}' => 1,
        '\u{3400}'..='\u{4DBF}' | '\u{F900}'..='\u{FEFF}' => 0,
        _ => -60,
    };
    let kinds = [
        Kind::Utf32 { big_endian: true },
        Kind::Utf32 { big_endian: false },
        Kind::Web(UTF_16BE),
        Kind::Web(UTF_16LE),
    ];
    let scored = kinds.map(Encoding).map(|encoding| {
        let text = encoding.decode(head);
        let score: i64 = text.trim_end_matches('\u{FFFD}').chars().map(weight).sum();
        (score * encoding.spell(b' ').len() as i64, encoding)
    });
    let (score, encoding) = scored.into_iter().max_by_key(|&(score, _)| score)?;
    (score >= 6 && score * 2 >= head.len() as i64).then_some(encoding)
}

/// Chooses between UTF-8, what the file `declared`, and the legacy encodings.
pub(crate) fn guess_narrow(bytes: &[u8], declared: Option<Encoding>) -> Encoding {
    if simdutf8::basic::from_utf8(bytes).is_ok() {
        let head = &bytes[..bytes.len().min(HEAD)];
        let shifts_to_kanji = memchr::memchr_iter(0x1B, head)
            .any(|at| matches!(head[at + 1..], [b'$', b'B' | b'@', ..]));
        return Encoding::web(if shifts_to_kanji && bytes.is_ascii() {
            ISO_2022_JP
        } else {
            UTF_8
        });
    }
    let likeness = likeness_to_utf8(bytes);
    if likeness == Likeness::Certain {
        return Encoding::web(UTF_8);
    }
    // These bytes are neither UTF-8 nor wide, whatever they claim.
    if let Some(declared) = declared.filter(|declared| !declared.is_utf8() && !declared.is_wide()) {
        return declared;
    }
    let legacy = detect_legacy(bytes);
    // The pairs of bytes in Chinese, Japanese and Korean often form UTF-8 by chance.
    let is_east_asian = !legacy.is_single_byte() && Encoding::web(legacy).suits(bytes);
    Encoding::web(match likeness {
        Likeness::Likely if !is_east_asian => UTF_8,
        _ if reads_as_western(bytes) => WINDOWS_1252,
        _ => legacy,
    })
}

fn detect_legacy(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut left = LEGACY_SAMPLE;
    for line in bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()) {
        let line = &line[encoding_rs::Encoding::ascii_valid_up_to(line).saturating_sub(256)..];
        detector.feed(&line[..line.len().min(left)], false);
        left = left.saturating_sub(line.len());
        if left == 0 {
            break;
        }
    }
    detector.feed(b"", left > 0);
    detector.guess(None, Utf8Detection::Deny)
}

/// Whether Windows-1252 makes sense of the bytes, and they are too few to speak for another code
/// page.
///
/// The detector weighs letters, so it misjudges a text that has only signs such as `£`, or one or
/// two accents.
fn reads_as_western(bytes: &[u8]) -> bool {
    const MOST_ACCENTED_LETTERS: usize = 2;
    let mut letters = Vec::new();
    let byte_at = |at: usize| bytes.get(at).copied().unwrap_or(b' ');
    for (at, &byte) in
        bytes.iter().enumerate().filter(|(_, byte)| !byte.is_ascii()).take(LEGACY_SAMPLE)
    {
        let before = byte_at(at.wrapping_sub(1));
        let after = byte_at(at + 1);
        let stands_alone =
            [before, after].iter().all(|&beside| beside.is_ascii() || beside == 0xA0);
        let in_word = before.is_ascii_alphabetic() || after.is_ascii_alphabetic();
        let makes_sense = match byte {
            _ if !stands_alone && byte != 0xA0 => false,
            // Quotes, dashes and the no-break space.
            0x85 | 0x91..=0x97 | 0xA0 => true,
            // Signs that may touch a word: € ™ © « ® ° µ »
            0x80 | 0x99 | 0xA9 | 0xAB | 0xAE | 0xB0 | 0xB5 | 0xBB => {
                !(before.is_ascii_alphabetic() && after.is_ascii_alphabetic())
            }
            // m² and m³
            0xB2 | 0xB3 if before == b'm' => !after.is_ascii_alphabetic(),
            // US$ has its like in GB£.
            0xA3 if after.is_ascii_digit() => true,
            0xA1..=0xBF | 0xD7 | 0xF7 => !in_word,
            // Where Turkish has its own letters, Windows-1252 has those of Icelandic.
            0xD0 | 0xDD | 0xDE | 0xF0 | 0xFD | 0xFE => false,
            0xC0.. => {
                if !letters.contains(&byte) {
                    letters.push(byte);
                }
                letters.len() <= MOST_ACCENTED_LETTERS
            }
            _ => false,
        };
        if !makes_sense {
            return false;
        }
    }
    true
}

/// How much bytes that are not valid UTF-8 look like UTF-8 with some damage.
#[derive(Clone, Copy, PartialEq)]
enum Likeness {
    Unlikely,
    /// It has at least as many valid sequences as faults, which legacy text seldom does.
    Likely,
    /// It has many different characters for each different fault.
    Certain,
}

fn likeness_to_utf8(bytes: &[u8]) -> Likeness {
    const ENOUGH_KINDS: usize = 1 << 12;
    let mut sequences = 0;
    let mut faults = 0;
    let mut strays = 0;
    // A table may repeat one value in every row, so what differs is counted too.
    let mut characters = ahash::AHashSet::new();
    let mut kinds_of_fault = ahash::AHashSet::new();
    for chunk in bytes.utf8_chunks() {
        sequences += chunk.valid().bytes().filter(|&byte| byte >= 0xC0).count();
        characters.extend(chunk.valid().chars().filter(|c| !c.is_ascii()).take(ENOUGH_KINDS));
        match chunk.invalid() {
            [] => {}
            // No word of a Western code page is spelt with these alone.
            [0xFE | 0xFF | 0x80 | 0x81 | 0x8D | 0x8F | 0x90 | 0x9D] => strays += 1,
            fault => {
                faults += 1;
                kinds_of_fault.insert(fault);
            }
        }
    }
    let few_strays = strays <= 8.max(bytes.len() / 100);
    if sequences < faults + if few_strays { 0 } else { strays } {
        Likeness::Unlikely
    } else if sequences > 0 && characters.len() >= 6 * kinds_of_fault.len() {
        Likeness::Certain
    } else {
        Likeness::Likely
    }
}

/// The characters of a file. `markup` may declare its own charset.
pub(crate) fn decode_text<'b>(
    bytes: &'b [u8],
    chosen: Option<Encoding>,
    markup: bool,
) -> Result<Cow<'b, str>, Refusal> {
    match classify(bytes, chosen) {
        Head::Known(encoding, mark) => Ok(encoding.decode(&bytes[mark..])),
        Head::Binary => Err(Refusal::Binary(None)),
        Head::Narrow => match simdutf8::basic::from_utf8(bytes) {
            Ok(text) if memchr::memchr(0x1B, &bytes[..bytes.len().min(HEAD)]).is_none() => {
                Ok(text.into())
            }
            _ => {
                let declared =
                    (markup || bytes.starts_with(b"<?xml")).then(|| declared(bytes)).flatten();
                Ok(guess_narrow(bytes, declared).decode(bytes))
            }
        },
    }
}

/// The text of bytes in which ASCII is itself.
pub(crate) fn narrow_text(bytes: &[u8]) -> Cow<'_, str> {
    simdutf8::basic::from_utf8(bytes)
        .map_or_else(|_| guess_narrow(bytes, None).decode(bytes), Cow::Borrowed)
}

/// The charset that HTML or XML names near its start.
pub(crate) fn declared(bytes: &[u8]) -> Option<Encoding> {
    let head = bytes[..bytes.len().min(HEAD)].to_ascii_lowercase();
    let after = |key: &[u8]| {
        memchr::memmem::find_iter(&head, key).find_map(|at| {
            let value =
                head[at + key.len()..].trim_ascii_start().strip_prefix(b"=")?.trim_ascii_start();
            let label = value.iter().skip_while(|byte| b"\"'".contains(byte));
            let label: String = label
                .take_while(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
                .map(|&byte| char::from(byte))
                .collect();
            label.parse().ok()
        })
    };
    after(b"charset").or_else(|| after(b"encoding"))
}
