//! The encodings that Windows knows by a number, by a font's character set or by a language.

use encoding_rs::Encoding;

/// The upper halves of the two code pages of DOS that browsers, and so `encoding_rs`, lack.
const DOS_437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";
const DOS_850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{AD}±‗¾¶§÷¸°¨·¹³²■\u{A0}";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum CodePage {
    Web(&'static Encoding),
    Dos(&'static str),
    Unknown(i64),
}

impl CodePage {
    pub(super) const WESTERN: Self = Self::Web(encoding_rs::WINDOWS_1252);

    pub(super) fn numbered(number: i64) -> Self {
        let label = match number {
            // No number, ASCII, or UTF-16 in a file that still has some narrow text.
            0 | 367 | 1200 | 20127 | 32769 => return Self::WESTERN,
            437 => return Self::Dos(DOS_437),
            850 => return Self::Dos(DOS_850),
            866 => "ibm866".to_owned(),
            932 | 10001 => "shift_jis".to_owned(),
            936 | 10008 | 54936 => "gb18030".to_owned(),
            949 | 10003 | 51949 => "euc-kr".to_owned(),
            950 | 10002 => "big5".to_owned(),
            10000 | 32768 => "macintosh".to_owned(),
            10007 => "x-mac-cyrillic".to_owned(),
            20866 => "koi8-r".to_owned(),
            21866 => "koi8-u".to_owned(),
            28591..=28605 => format!("iso-8859-{}", number - 28590),
            51932 => "euc-jp".to_owned(),
            65001 => "utf-8".to_owned(),
            _ => format!("windows-{number}"),
        };
        Encoding::for_label(label.as_bytes()).map_or(Self::Unknown(number), Self::Web)
    }

    /// `None` for a character set that leaves it to the document.
    pub(super) fn of_font(character_set: i64) -> Option<Self> {
        Some(Self::numbered(match character_set {
            0 => 1252,
            77 => 10000,
            128 => 932,
            129 => 949,
            134 => 936,
            136 => 950,
            161 => 1253,
            162 => 1254,
            163 => 1258,
            177 => 1255,
            178 => 1256,
            186 => 1257,
            204 => 1251,
            222 => 874,
            238 => 1250,
            254 => 437,
            255 => 850,
            _ => return None,
        }))
    }

    /// The code page of Windows in a locale. The low ten bits of its number are the language.
    pub(super) fn of_locale(locale: u32) -> Option<Self> {
        Some(Self::numbered(match (locale & 0x3FF, locale & 0xFFFF) {
            (0x04, 0x0804 | 0x1004) => 936,
            (0x04, _) => 950,
            (0x11, _) => 932,
            (0x12, _) => 949,
            (0x1E, _) => 874,
            (0x1A, 0x0C1A | 0x1C1A | 0x201A | 0x281A | 0x301A) => 1251,
            (0x05 | 0x0E | 0x15 | 0x18 | 0x1A..=0x1C | 0x24, _) => 1250,
            (0x02 | 0x19 | 0x22 | 0x23 | 0x2F | 0x3F | 0x40 | 0x44 | 0x50, _) => 1251,
            (0x03 | 0x06 | 0x07 | 0x09..=0x0C | 0x0F | 0x10 | 0x13 | 0x14 | 0x16 | 0x1D, _) => 1252,
            (0x08, _) => 1253,
            (0x1F, _) => 1254,
            (0x0D, _) => 1255,
            (0x01 | 0x20 | 0x29, _) => 1256,
            (0x25..=0x27, _) => 1257,
            (0x2A, _) => 1258,
            _ => return None,
        }))
    }

    /// The name that a mail's header would give it.
    pub(super) fn label(self) -> Option<&'static str> {
        match self {
            Self::Web(encoding) => Some(encoding.name()),
            Self::Dos(_) | Self::Unknown(_) => None,
        }
    }

    /// The error says which code page the text needs, and is not known.
    pub(super) fn decode(self, bytes: &[u8]) -> Result<String, String> {
        let upper_half = match self {
            Self::Web(encoding) => return Ok(encoding.decode_without_bom_handling(bytes).0.into()),
            Self::Dos(upper_half) => upper_half,
            Self::Unknown(_) if bytes.is_ascii() => "",
            Self::Unknown(number) => return Err(format!("its code page {number} is not known")),
        };
        let upper = |byte: u8| upper_half.chars().nth(usize::from(byte.checked_sub(0x80)?));
        Ok(bytes.iter().map(|&byte| upper(byte).unwrap_or(byte.into())).collect())
    }
}

/// Bytes in the code page that DOS, and zip files from Windows, use in Western Europe.
pub(crate) fn decode_western_dos(bytes: &[u8]) -> String {
    CodePage::Dos(DOS_850).decode(bytes).unwrap_or_default()
}
