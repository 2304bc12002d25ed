//! Where the text of a group of an RTF file goes.

use crate::extract::parts::PartKind;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    Body,
    Footnote,
    /// Text that is not compared, and is an unread part of this kind.
    Aside(PartKind),
    FieldCode,
    FontTable,
    /// The name of a property of a shape.
    PropertyName,
    /// Not text itself, but it may hold a text box, a picture or a form's field.
    Wrapper,
    /// The bytes of a picture or of an embedded object.
    Data(PartKind),
    /// An entry of a drop-down list.
    ListEntry,
    Ignored,
}

/// The optional groups that hold only looks, settings, ids or file properties.
const HARMLESS: &str = "generator userprops docvar template themedata colorschememapping \
    latentstyles datastore rsidtbl xmlnstbl wgrffmtfilter defchp defpap pgptbl pgdsctbl pn pnseclvl \
    listpicture expandedcolortbl background fchars lchars ftnsep ftnsepc ftncn aftnsep aftnsepc \
    aftncn mmathPr bkmkstart bkmkend xmlopen xmlclose factoidname datafield atnid atnauthor atndate \
    atntime atnicn atnref atnparent atrfstart atrfend mvfmf mvfml mvtof mvtol protusertbl protstart \
    protend password passwordhash writereservation writereservhash filetbl";

impl Destination {
    pub(super) fn holds_text(self) -> bool {
        matches!(self, Self::Body | Self::Footnote | Self::ListEntry | Self::FieldCode)
    }

    /// Where the rest of a group goes after this word, if the word changes that. A star says that
    /// a reader which does not know the word may pass the group over.
    pub(super) fn after(self, word: &[u8], starred: bool) -> Option<Self> {
        let is_harmless =
            || HARMLESS.as_bytes().split(|&byte| byte == b' ').any(|known| known == word);
        match word {
            b"fonttbl" => Some(Self::FontTable),
            b"pict" => Some(Self::Data(PartKind::Picture)),
            b"objdata" => Some(Self::Data(PartKind::EmbeddedFile)),
            b"fldinst" => Some(Self::FieldCode),
            // An object's rendering, the Unicode twin of a passage, and a run of a formula.
            b"result" | b"ud" | b"mr" => Some(Self::Body),
            b"shpinst" | b"shppict" | b"sp" | b"do" | b"object" | b"upr" | b"moMath"
            | b"moMathPara" | b"nesttableprops" => Some(Self::Wrapper),
            b"header" | b"headerl" | b"headerr" | b"headerf" | b"footer" | b"footerl"
            | b"footerr" | b"footerf" => Some(Self::Aside(PartKind::HeaderOrFooter)),
            b"annotation" => Some(Self::Aside(PartKind::Comment)),
            // Entries for an index, and for a table of contents.
            b"xe" | b"tc" => Some(Self::Aside(PartKind::HiddenText)),
            b"colortbl" | b"stylesheet" | b"info" | b"listtable" | b"listoverridetable"
            | b"listtext" | b"pntext" | b"revtbl" => Some(Self::Ignored),
            // These repeat something for older readers.
            b"nonshppict" | b"shprslt" | b"mmathPict" => Some(Self::Ignored),
            // The markup of a message in HTML.
            b"htmltag" | b"mhtmltag" => Some(Self::Ignored),
            // Some programs put a star before the style of a run.
            b"cs" => None,
            // Elsewhere, such a group only describes a font, a picture or a field.
            _ if starred && matches!(self, Self::Body | Self::Footnote) && !is_harmless() => {
                Some(Self::Aside(PartKind::Unknown))
            }
            _ if starred => Some(Self::Ignored),
            _ => None,
        }
    }
}
