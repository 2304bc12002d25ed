//! A walk over XML with entities resolved and nesting bounded.

use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::extract::{MOST_NESTING, Refusal};

#[derive(Clone, Copy)]
pub(super) enum Node<'a> {
    Open(&'a Element<'a>),
    /// With the local name.
    Close(&'a str),
    Text(&'a str),
}

pub(super) struct Element<'a> {
    tag: &'a BytesStart<'a>,
    name: &'a str,
}

/// A name without its prefix.
fn local(name: &str) -> &str {
    name.bytes().position(|byte| byte == b':').map_or(name, |colon| &name[colon + 1..])
}

fn value_of(attribute: &Attribute) -> Option<String> {
    Some(attribute.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

impl<'a> Element<'a> {
    fn new(tag: &'a BytesStart<'a>) -> Self {
        Self { tag, name: local(tag.name().into_inner()) }
    }

    /// The name without its prefix.
    pub(super) fn name(&self) -> &str {
        self.name
    }

    pub(super) fn has_prefix(&self, prefix: &str) -> bool {
        self.tag.name().into_inner().strip_prefix(prefix).is_some_and(|rest| rest.starts_with(':'))
    }

    fn all_attributes(&self) -> impl Iterator<Item = Attribute<'a>> {
        let mut attributes = self.tag.attributes();
        attributes.with_checks(false);
        attributes.map_while(Result::ok)
    }

    /// The attribute `r:id`, which may stand beside a plain `id`.
    pub(super) fn relationship(&self) -> Option<String> {
        value_of(&self.all_attributes().find(|found| found.key.into_inner().ends_with(":id"))?)
    }

    pub(super) fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        let found = self.all_attributes().find(|found| local(found.key.into_inner()) == name)?;
        found.value.trim().parse().ok()
    }

    /// Several attributes, in one pass over them all.
    pub(super) fn attributes<const N: usize>(&self, names: [&str; N]) -> [Option<String>; N] {
        let mut values = [const { None }; N];
        for found in self.all_attributes() {
            let name = local(found.key.into_inner());
            if let Some(at) = names.iter().position(|&wanted| wanted == name)
                && values[at].is_none()
            {
                values[at] = value_of(&found);
            }
        }
        values
    }

    pub(super) fn attribute(&self, name: &str) -> Option<String> {
        value_of(&self.all_attributes().find(|found| local(found.key.into_inner()) == name)?)
    }
}

pub(super) fn walk(xml: &str, mut visit: impl FnMut(Node)) -> Result<(), Refusal> {
    let broken =
        |cause: &dyn std::fmt::Display| Refusal::Broken(format!("damaged XML inside: {cause}"));
    let mut reader = Reader::from_str(xml);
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
                visit(Node::Open(&Element::new(&start)));
            }
            Event::Empty(tag) => {
                let element = Element::new(&tag);
                visit(Node::Open(&element));
                visit(Node::Close(element.name));
            }
            Event::End(end) => {
                depth = depth.saturating_sub(1);
                visit(Node::Close(local(end.name().into_inner())));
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

/// The first element of this name, unless it is empty. It may hold no other.
pub(super) fn first_element<'x>(xml: &'x str, name: &str) -> Option<&'x str> {
    let find = |text: &str, wanted: &str| memchr::memmem::find(text.as_bytes(), wanted.as_bytes());
    let rest = &xml[find(xml, &format!("<{name}"))?..];
    if rest[..find(rest, ">")?].ends_with('/') {
        return None;
    }
    let closing = format!("</{name}>");
    Some(&rest[..find(rest, &closing)? + closing.len()])
}

/// What lies in each element of this name, with its opening tag. None may hold another.
pub(super) fn each_inside<'x>(xml: &'x str, name: &str) -> Vec<(&'x str, &'x str)> {
    let opening = format!("<{name}");
    let closing = format!("</{name}>");
    xml.split(&opening)
        .skip(1)
        .filter_map(|rest| rest.split_once(&closing)?.0.split_once('>'))
        .collect()
}
