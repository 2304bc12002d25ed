//! The visible text of HTML. Blocks separate words; inline tags do not.

use std::convert::Infallible;

use html5gum::{Emitter, State, Tokenizer};

use super::content::{Content, check_box};
use super::html_tables::HtmlTables;
use super::pictures::{Picture, points, share_of_page};
use super::symbols::{self, SymbolFont};
use crate::extract::parts::{PartKind, Rule};

/// Most pictures of unknown size in a page are icons.
const UNKNOWN_SHARE: f64 = 0.1;
/// How deep frames that hold their own page are followed.
const MOST_FRAMES: usize = 4;

pub(super) fn looks_like(mut start: &[u8]) -> bool {
    let opens = |text: &[u8], tag: &[u8]| {
        text.get(..tag.len()).is_some_and(|open| open.eq_ignore_ascii_case(tag))
    };
    for (open, close) in [(&b"<?xml"[..], &b"?>"[..]), (b"<!--", b"-->")] {
        while opens(start, open)
            && let Some(end) = memchr::memmem::find(start, close)
        {
            start = start[end + close.len()..].trim_ascii_start();
        }
    }
    [&b"<!doctype html"[..], b"<html", b"<head>", b"<body"].iter().any(|tag| opens(start, tag))
}

/// Whether it has the tags of a piece of a page, such as a table on its own.
pub(super) fn has_markup(start: &[u8]) -> bool {
    let start = start.to_ascii_lowercase();
    let tags =
        ["<table", "<div", "<style", "<meta ", "<html", "<span", "<font ", "<p>", "<p ", "<br"];
    tags.iter().any(|tag| memchr::memmem::find(&start, tag.as_bytes()).is_some())
}

/// What a page shows, and the addresses of its pictures.
pub(super) struct Shown {
    pub(super) content: Content,
    pub(super) pictures: Vec<Picture<String>>,
    /// The shares of those whose size the page gives, by their addresses.
    pub(super) sizes: Vec<(String, f64)>,
    pub(super) links: Vec<String>,
}

pub(super) fn shown(html: &str) -> Shown {
    Page::default().parse(html).into_shown()
}

/// The body of a message. It is no web page, so its links are gathered too.
pub(super) fn shown_in_mail(html: &str) -> Shown {
    Page { is_mail: true, ..Page::default() }.parse(html).into_shown()
}

/// A page on its own. It does not hold its pictures, so each is known by its address.
pub(super) fn read(html: &str) -> Content {
    let Shown { mut content, pictures, .. } = shown(html);
    content.parts.add_pictures(Rule::Both, &content.text, by_address(pictures));
    content
}

pub(super) fn by_address(pictures: Vec<Picture<String>>) -> Vec<Picture<u128>> {
    let digest = |Picture { source, share }: Picture<String>| Picture {
        source: xxhash_rust::xxh3::xxh3_128(source.as_bytes()),
        share,
    };
    pictures.into_iter().map(digest).collect()
}

/// The attributes of the tag being read. Values are kept only where they may be needed.
#[derive(Default)]
struct Attributes {
    bytes: Vec<u8>,
    /// Where each name starts, and where it ends and its value starts.
    bounds: Vec<(usize, usize)>,
}

impl Attributes {
    fn get(&self, name: &[u8]) -> Option<&[u8]> {
        let at = self.bounds.iter().position(|&(start, end)| &self.bytes[start..end] == name)?;
        let end = self.bounds.get(at + 1).map_or(self.bytes.len(), |next| next.0);
        Some(&self.bytes[self.bounds[at].1..end])
    }

    fn has(&self, name: &[u8]) -> bool {
        self.get(name).is_some()
    }

    fn length(&self, name: &[u8]) -> Option<f64> {
        points(std::str::from_utf8(self.get(name)?).ok()?)
    }

    /// React sends the slow parts of a page hidden, under ids such as `S:1f`, and then shows them.
    fn is_streamed(&self) -> bool {
        let id = self.get(b"id").unwrap_or_default();
        let digits = id.iter().rev().take_while(|byte| byte.is_ascii_hexdigit()).count();
        digits > 0 && id[..id.len() - digits].ends_with(b"S:")
    }

    fn symbol_font(&self) -> Option<SymbolFont> {
        const RULE: &str = "font-family:";
        let style = || std::str::from_utf8(self.get(b"style")?).ok()?.split_once(RULE);
        let face = self.get(b"face").and_then(|face| std::str::from_utf8(face).ok());
        SymbolFont::named(face.or_else(|| Some(style()?.1))?.trim_start())
    }

    fn hides(&self) -> bool {
        self.get(b"hidden").is_some_and(|value| !value.eq_ignore_ascii_case(b"until-found"))
            && !self.is_streamed()
    }
}

/// A `select` element being read.
struct Choice {
    /// A list shows all its options, and a drop-down only the chosen one.
    is_list: bool,
    /// Where each option starts in the text, and whether it is selected.
    options: Vec<(usize, bool)>,
}

#[derive(Default)]
struct Page {
    text: Vec<u8>,
    pictures: Vec<Picture<String>>,
    sizes: Vec<(String, f64)>,
    tables: HtmlTables,
    is_mail: bool,
    links: Vec<String>,
    /// The text of the elements that are `hidden`, and whether the open unseen one is such.
    hidden: Vec<u8>,
    in_hidden: bool,
    tag: Vec<u8>,
    last_start_tag: Vec<u8>,
    attributes: Attributes,
    is_end_tag: bool,
    self_closing: bool,
    /// The element whose content is not shown, and how many of its name are open.
    unseen: Vec<u8>,
    unseen_depth: usize,
    /// The JSON in the open `script`, from which a page may be built.
    data: Option<Vec<u8>>,
    choice: Option<Choice>,
    /// The font of symbols that the last tag set.
    font: Option<SymbolFont>,
    preformatted: usize,
    frame_depth: usize,
}

fn separator(tag: &[u8]) -> Option<u8> {
    match tag {
        b"address" | b"article" | b"aside" | b"blockquote" | b"body" | b"br" | b"caption"
        | b"center" | b"dd" | b"details" | b"dialog" | b"div" | b"dl" | b"dt" | b"fieldset"
        | b"figcaption" | b"figure" | b"footer" | b"form" | b"h1" | b"h2" | b"h3" | b"h4"
        | b"h5" | b"h6" | b"header" | b"hgroup" | b"hr" | b"legend" | b"li" | b"main" | b"menu"
        | b"nav" | b"ol" | b"option" | b"p" | b"pre" | b"section" | b"summary" | b"table"
        | b"textarea" | b"tr" | b"ul" | b"xmp" => Some(b'\n'),
        b"td" | b"th" | b"button" | b"img" | b"input" | b"select" | b"text" => Some(b' '),
        _ => None,
    }
}

/// Elements that may have no end tag, so that hiding one could hide the rest of the page.
fn may_stay_open(tag: &[u8]) -> bool {
    matches!(
        tag,
        b"area"
            | b"base"
            | b"body"
            | b"br"
            | b"col"
            | b"dd"
            | b"dt"
            | b"embed"
            | b"head"
            | b"hr"
            | b"html"
            | b"img"
            | b"input"
            | b"li"
            | b"link"
            | b"meta"
            | b"option"
            | b"p"
            | b"source"
            | b"tbody"
            | b"td"
            | b"th"
            | b"thead"
            | b"tr"
            | b"track"
            | b"wbr"
    )
}

impl Page {
    fn parse(mut self, html: &str) -> Self {
        let Ok(()) = Tokenizer::new_with_emitter(html, &mut self).finish();
        self
    }

    fn into_shown(self) -> Shown {
        let tables = self.tables.finish(&self.text);
        let text = String::from_utf8(self.text)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        let mut content = Content { text, tables, ..Content::default() };
        let hidden = String::from_utf8_lossy(&self.hidden).replace(['\r', '\n'], " ");
        content.parts.add_prose(PartKind::HiddenText, &hidden);
        Shown { content, pictures: self.pictures, sizes: self.sizes, links: self.links }
    }

    fn separate(&mut self, separator: u8) {
        match self.text.last_mut() {
            None | Some(b'\n') => {}
            Some(last @ b' ') => *last = separator,
            Some(_) => self.text.push(separator),
        }
    }

    fn begin_tag(&mut self, is_end_tag: bool) {
        self.font = None;
        self.tag.clear();
        self.attributes.bytes.clear();
        self.attributes.bounds.clear();
        self.is_end_tag = is_end_tag;
        self.self_closing = false;
    }

    fn push_box(&mut self, ticked: bool) {
        self.text.extend(format!("{} ", check_box(ticked)).bytes());
    }

    /// Acts on a tag inside an element that is not shown.
    fn pass_unseen(&mut self, opens: bool) {
        if self.in_hidden {
            self.hidden.push(b' ');
        }
        if self.tag == self.unseen {
            self.unseen_depth =
                self.unseen_depth + usize::from(opens) - usize::from(self.is_end_tag);
        } else if self.unseen == b"table" && self.attributes.is_streamed() {
            // Streamed rows come in a hidden table.
            self.unseen_depth = 0;
        }
        if let Some(data) = self.data.take() {
            // It covers no room, so it counts only where the page has next to no text.
            self.pictures
                .push(Picture { source: String::from_utf8_lossy(&data).into_owned(), share: 0.0 });
        }
    }

    /// Adds what a start tag shows by its attributes.
    fn show_attributes(&mut self) {
        match self.tag.as_slice() {
            b"input" => self.show_input(),
            b"font" | b"span" => self.font = self.attributes.symbol_font(),
            b"a" if self.is_mail => {
                let address = self.attributes.get(b"href").unwrap_or_default();
                self.links.push(String::from_utf8_lossy(address).into_owned());
            }
            b"select" => {
                self.end_choice();
                let is_list =
                    self.attributes.has(b"multiple") || self.attributes.length(b"size") > Some(1.0);
                self.choice = Some(Choice { is_list, options: Vec::new() });
            }
            b"option" => {
                let selected = self.attributes.has(b"selected");
                match &mut self.choice {
                    Some(Choice { is_list: true, .. }) => self.push_box(selected),
                    Some(choice) => choice.options.push((self.text.len(), selected)),
                    None => {}
                }
            }
            b"iframe" if self.attributes.has(b"srcdoc") && self.frame_depth < MOST_FRAMES => {
                let html =
                    String::from_utf8_lossy(self.attributes.get(b"srcdoc").unwrap_or_default());
                let inner =
                    Self { frame_depth: self.frame_depth + 1, ..Self::default() }.parse(&html);
                self.separate(b'\n');
                self.text.extend(inner.text);
                self.pictures.extend(inner.pictures);
            }
            b"img" | b"image" | b"iframe" | b"frame" | b"embed" | b"object" | b"video"
            | b"audio" | b"source" => {
                let names: [&[u8]; 7] =
                    [b"data-src", b"src", b"srcset", b"data", b"href", b"xlink:href", b"srcdoc"];
                if let Some(address) = names.iter().find_map(|name| self.attributes.get(name)) {
                    let share = share_of_page(
                        self.attributes.length(b"width"),
                        self.attributes.length(b"height"),
                    );
                    let source = String::from_utf8_lossy(address).into_owned();
                    if self.is_mail {
                        self.sizes.extend(share.map(|share| (source.clone(), share)));
                    }
                    self.pictures.push(Picture { source, share: share.unwrap_or(UNKNOWN_SHARE) });
                }
            }
            b"script" if self.attributes.get(b"type") == Some(b"application/json") => {
                self.data = Some(Vec::new())
            }
            _ => {}
        }
    }

    fn show_input(&mut self) {
        match self.attributes.get(b"type").unwrap_or_default().to_ascii_lowercase().as_slice() {
            b"hidden" | b"password" | b"file" | b"image" => {}
            b"checkbox" | b"radio" => self.push_box(self.attributes.has(b"checked")),
            _ => {
                self.text.extend_from_slice(self.attributes.get(b"value").unwrap_or_default());
                self.separate(b' ');
            }
        }
    }

    /// Leaves of a drop-down only the option that it shows: the last selected, or else the first.
    fn end_choice(&mut self) {
        let Some(Choice { options, .. }) = self.choice.take() else { return };
        let chosen = options.iter().rposition(|option| option.1).unwrap_or(0);
        if let Some(next) = options.get(chosen + 1) {
            self.text.truncate(next.0);
        }
        if let Some(first) = options.first() {
            self.text.drain(first.0..options[chosen].0);
        }
    }
}

impl Emitter for &mut Page {
    type Token = Infallible;

    fn emit_string(&mut self, piece: &[u8]) {
        if self.unseen_depth > 0 {
            if let Some(data) = &mut self.data {
                data.extend_from_slice(piece);
            } else if self.in_hidden {
                self.hidden.extend_from_slice(piece);
            }
            return;
        }
        if let Some(font) = self.font
            && let Ok(piece) = std::str::from_utf8(piece)
        {
            return self.text.extend(symbols::shown(piece, Some(font)).bytes());
        }
        if self.preformatted > 0 {
            return self.text.extend_from_slice(piece);
        }
        // Runs of white space collapse, without a branch for each byte.
        let mut len = self.text.len();
        let mut after_space = self.text.last().is_none_or(u8::is_ascii_whitespace);
        self.text.resize(len + piece.len(), 0);
        for &byte in piece {
            let space = byte <= b' ';
            self.text[len] = byte.max(b' ');
            len += usize::from(!(space & after_space));
            after_space = space;
        }
        self.text.truncate(len);
    }

    fn emit_current_tag(&mut self) -> Option<State> {
        let opens = !self.is_end_tag && !self.self_closing;
        let (never_shown, state) = match self.tag.as_slice() {
            b"script" => (true, Some(State::ScriptData)),
            b"style" | b"iframe" | b"noembed" | b"noframes" | b"noscript" => {
                (true, Some(State::RawText))
            }
            b"title" => (true, Some(State::RcData)),
            b"template" => (!self.attributes.has(b"shadowrootmode"), None),
            b"textarea" => (false, Some(State::RcData)),
            b"xmp" => (false, Some(State::RawText)),
            b"plaintext" => (false, Some(State::PlainText)),
            _ => (false, None),
        };
        if self.unseen_depth > 0 {
            self.pass_unseen(opens);
        } else {
            let hidden = self.attributes.hides();
            if opens && (never_shown || (hidden && !may_stay_open(&self.tag))) {
                self.unseen.clone_from(&self.tag);
                self.unseen_depth = 1;
                self.in_hidden = !never_shown;
            } else if let Some(separator) = separator(&self.tag) {
                if self.tag == b"pre" {
                    self.preformatted = (self.preformatted + usize::from(opens))
                        .saturating_sub(usize::from(self.is_end_tag));
                }
                self.separate(separator);
                self.tables.note(&self.tag, self.is_end_tag, &self.text);
            }
            if self.is_end_tag && self.tag == b"select" {
                self.end_choice();
            } else if !self.is_end_tag && !hidden {
                self.show_attributes();
            }
        }
        let state = state.filter(|_| opens)?;
        self.last_start_tag.clone_from(&self.tag);
        Some(state)
    }

    fn current_is_appropriate_end_tag_token(&mut self) -> bool {
        self.is_end_tag && self.tag == self.last_start_tag
    }
    fn set_last_start_tag(&mut self, tag: Option<&[u8]>) {
        self.last_start_tag = tag.unwrap_or_default().to_vec();
    }
    fn init_start_tag(&mut self) {
        self.begin_tag(false);
    }
    fn init_end_tag(&mut self) {
        self.begin_tag(true);
    }
    fn push_tag_name(&mut self, piece: &[u8]) {
        self.tag.extend_from_slice(piece);
    }
    fn set_self_closing(&mut self) {
        self.self_closing = true;
    }
    fn init_attribute(&mut self) {
        let start = self.attributes.bytes.len();
        self.attributes.bounds.push((start, start));
    }
    fn push_attribute_name(&mut self, piece: &[u8]) {
        self.attributes.bytes.extend_from_slice(piece);
        if let Some(last) = self.attributes.bounds.last_mut() {
            last.1 = self.attributes.bytes.len();
        }
    }
    fn push_attribute_value(&mut self, piece: &[u8]) {
        // Links and spans are most of a page's tags, and only a style is taken from them.
        let name =
            self.attributes.bounds.last().map(|&(start, end)| &self.attributes.bytes[start..end]);
        if self.is_mail || !matches!(self.tag.as_slice(), b"a" | b"span") || name == Some(b"style")
        {
            self.attributes.bytes.extend_from_slice(piece);
        }
    }
    fn should_emit_errors(&mut self) -> bool {
        false
    }
    fn pop_token(&mut self) -> Option<Infallible> {
        None
    }
    fn emit_eof(&mut self) {
        self.separate(b'\n');
    }
    fn emit_error(&mut self, _: html5gum::Error) {}
    fn init_comment(&mut self) {}
    fn push_comment(&mut self, _: &[u8]) {}
    fn emit_current_comment(&mut self) {}
    fn init_doctype(&mut self) {}
    fn push_doctype_name(&mut self, _: &[u8]) {}
    fn set_force_quirks(&mut self) {}
    fn set_doctype_public_identifier(&mut self, _: &[u8]) {}
    fn set_doctype_system_identifier(&mut self, _: &[u8]) {}
    fn push_doctype_public_identifier(&mut self, _: &[u8]) {}
    fn push_doctype_system_identifier(&mut self, _: &[u8]) {}
    fn emit_current_doctype(&mut self) {}
}
