//! The visible text of HTML. Blocks separate words; inline tags do not.

use std::convert::Infallible;

use html5gum::{Emitter, State, Tokenizer};

pub(super) fn looks_like(mut start: &[u8]) -> bool {
    let opens = |text: &[u8], tag: &[u8]| text.get(..tag.len()).is_some_and(|open| open.eq_ignore_ascii_case(tag));
    for (open, close) in [(&b"<?xml"[..], &b"?>"[..]), (b"<!--", b"-->")] {
        while opens(start, open)
            && let Some(end) = memchr::memmem::find(start, close)
        {
            start = start[end + close.len()..].trim_ascii_start();
        }
    }
    [&b"<!doctype html"[..], b"<html", b"<head>", b"<body"].iter().any(|tag| opens(start, tag))
}

pub(super) fn text(html: &str) -> String {
    let mut page = Page::default();
    let Ok(()) = Tokenizer::new_with_emitter(html, &mut page).finish();
    String::from_utf8(page.text).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

#[derive(Default)]
struct Page {
    text: Vec<u8>,
    tag: Vec<u8>,
    last_start_tag: Vec<u8>,
    attribute: Vec<u8>,
    is_end_tag: bool,
    self_closing: bool,
    marked_hidden: bool,
    /// The element whose content is not shown, and how many of its name are open.
    unseen: Vec<u8>,
    unseen_depth: usize,
    preformatted: usize,
}

fn separator(tag: &[u8]) -> Option<u8> {
    match tag {
        b"address" | b"article" | b"aside" | b"blockquote" | b"body" | b"br" | b"caption" | b"center" | b"dd"
        | b"details" | b"dialog" | b"div" | b"dl" | b"dt" | b"fieldset" | b"figcaption" | b"figure" | b"footer"
        | b"form" | b"h1" | b"h2" | b"h3" | b"h4" | b"h5" | b"h6" | b"header" | b"hgroup" | b"hr" | b"legend"
        | b"li" | b"main" | b"menu" | b"nav" | b"ol" | b"option" | b"p" | b"pre" | b"section" | b"summary"
        | b"table" | b"textarea" | b"tr" | b"ul" | b"xmp" => Some(b'\n'),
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
    fn separate(&mut self, separator: u8) {
        match self.text.last_mut() {
            None | Some(b'\n') => {}
            Some(last @ b' ') => *last = separator,
            Some(_) => self.text.push(separator),
        }
    }

    fn end_attribute(&mut self) {
        self.marked_hidden |= self.attribute == b"hidden";
        self.attribute.clear();
    }

    fn begin_tag(&mut self, is_end_tag: bool) {
        self.tag.clear();
        (self.is_end_tag, self.self_closing, self.marked_hidden) = (is_end_tag, false, false);
    }
}

impl Emitter for &mut Page {
    type Token = Infallible;

    fn emit_string(&mut self, piece: &[u8]) {
        if self.unseen_depth > 0 {
            return;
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
        self.end_attribute();
        let opens = !self.is_end_tag && !self.self_closing;
        let tag = self.tag.as_slice();
        let (never_shown, state) = match tag {
            b"script" => (true, Some(State::ScriptData)),
            b"style" | b"iframe" | b"noembed" | b"noframes" | b"noscript" => (true, Some(State::RawText)),
            b"title" => (true, Some(State::RcData)),
            b"template" => (true, None),
            b"textarea" => (false, Some(State::RcData)),
            b"xmp" => (false, Some(State::RawText)),
            _ => (false, None),
        };
        if self.unseen_depth > 0 {
            if tag == self.unseen {
                self.unseen_depth = self.unseen_depth + usize::from(opens) - usize::from(self.is_end_tag);
            }
        } else if opens && (never_shown || (self.marked_hidden && !may_stay_open(tag))) {
            self.unseen.clone_from(&self.tag);
            self.unseen_depth = 1;
        } else if let Some(separator) = separator(tag) {
            if tag == b"pre" {
                self.preformatted =
                    (self.preformatted + usize::from(opens)).saturating_sub(usize::from(self.is_end_tag));
            }
            self.separate(separator);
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
        self.end_attribute();
    }
    fn push_attribute_name(&mut self, piece: &[u8]) {
        self.attribute.extend_from_slice(piece);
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
    fn push_attribute_value(&mut self, _: &[u8]) {}
    fn init_doctype(&mut self) {}
    fn push_doctype_name(&mut self, _: &[u8]) {}
    fn set_force_quirks(&mut self) {}
    fn set_doctype_public_identifier(&mut self, _: &[u8]) {}
    fn set_doctype_system_identifier(&mut self, _: &[u8]) {}
    fn push_doctype_public_identifier(&mut self, _: &[u8]) {}
    fn push_doctype_system_identifier(&mut self, _: &[u8]) {}
    fn emit_current_doctype(&mut self) {}
}
