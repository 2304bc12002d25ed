//! A walk over XML with entities resolved and nesting bounded.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::input::{MOST_NESTING, Refusal};

#[derive(Clone, Copy)]
pub(super) enum Node<'a> {
    Open(&'a Element<'a>),
    /// With the local name.
    Close(&'a str),
    Text(&'a str),
}

pub(super) struct Element<'a>(BytesStart<'a>);

impl Element<'_> {
    /// The name without its prefix.
    pub(super) fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    pub(super) fn has_prefix(&self, prefix: &str) -> bool {
        self.0.name().prefix().is_some_and(|own| own.into_inner() == prefix)
    }

    /// The attribute `r:id`, which may stand beside a plain `id`.
    pub(super) fn relationship(&self) -> Option<String> {
        let mut attributes = self.0.attributes();
        let mut attributes = attributes.with_checks(false).map_while(Result::ok);
        let found = attributes.find(|found| {
            found.key.local_name().into_inner() == "id" && found.key.prefix().is_some()
        })?;
        Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
    }

    pub(super) fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.attribute(name)?.trim().parse().ok()
    }

    pub(super) fn attribute(&self, name: &str) -> Option<String> {
        let found = self
            .0
            .attributes()
            .with_checks(false)
            .map_while(Result::ok)
            .find(|attribute| attribute.key.local_name().into_inner() == name)?;
        Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
    }
}

pub(super) fn walk(xml: &str, mut visit: impl FnMut(Node)) -> Result<(), Refusal> {
    let broken =
        |cause: &dyn std::fmt::Display| Refusal::Broken(format!("damaged XML inside: {cause}"));
    let mut reader = Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut depth = 0usize;
    loop {
        match reader.read_event().map_err(|error| broken(&error))? {
            Event::Start(_) if depth == MOST_NESTING => {
                return Err(Refusal::Broken(format!(
                    "nested deeper than the limit of {MOST_NESTING} levels"
                )));
            }
            Event::Start(start) => {
                depth += 1;
                visit(Node::Open(&Element(start)));
            }
            Event::End(end) => {
                depth = depth.saturating_sub(1);
                visit(Node::Close(end.local_name().into_inner()));
            }
            Event::Text(text) => visit(Node::Text(&text)),
            Event::CData(text) => visit(Node::Text(&text)),
            // Entities that a document defines for itself are never expanded.
            Event::GeneralRef(entity) => match entity.resolve_char_ref() {
                Ok(Some(c)) => visit(Node::Text(c.encode_utf8(&mut [0; 4]))),
                _ => {
                    visit(Node::Text(quick_xml::escape::resolve_xml_entity(&entity).unwrap_or(" ")))
                }
            },
            Event::Eof if depth > 0 => return Err(broken(&"it ends inside an element")),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

/// The name of a document's first element, with its prefix.
pub(super) fn root_name(mut start: &[u8]) -> Option<&[u8]> {
    loop {
        start = start.trim_ascii_start().strip_prefix(b"<")?;
        let end: &[u8] = match start {
            [b'!', b'-', b'-', ..] => b"-->",
            [b'?' | b'!', ..] => b">",
            _ => {
                return start
                    .split(|byte| byte.is_ascii_whitespace() || b"/>".contains(byte))
                    .next();
            }
        };
        start = &start[memchr::memmem::find(start, end)? + end.len()..];
    }
}

/// From the first element of this name to the end of the last, which may hold others.
pub(super) fn element<'x>(xml: &'x str, name: &str) -> Option<&'x str> {
    let closing = format!("</{name}>");
    xml.get(xml.find(&format!("<{name}"))?..xml.rfind(&closing)? + closing.len())
}

/// What lies in each element of this name, with its opening tag. None may hold another.
pub(super) fn each_inside<'x>(xml: &'x str, name: &str) -> Vec<(&'x str, &'x str)> {
    let (opening, closing) = (format!("<{name}"), format!("</{name}>"));
    xml.split(&opening)
        .skip(1)
        .filter_map(|rest| rest.split_once(&closing)?.0.split_once('>'))
        .collect()
}
