//! DOCX: the body with its tables, then the notes.

use super::archive::Archive;
use super::content::{Content, end_line};
use super::ooxml::{Relationships, diagram_text};
use super::pictures::Picture;
use super::word_story::{Insertion, Story};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule};

/// The parts that hold text which is not compared, by their relationships.
const ASIDES: [(&str, PartKind); 3] = [
    ("header", PartKind::HeaderOrFooter),
    ("footer", PartKind::HeaderOrFooter),
    ("comments", PartKind::Comment),
];

/// Reads a document of another format that is shown inside this one, within a limit on its bytes.
pub(super) type ReadInner<'r> = &'r dyn Fn(&[u8], &str, u64) -> Result<Content, Refusal>;

pub(super) fn read(
    archive: &mut Archive,
    main: &str,
    read_inner: ReadInner,
) -> Result<Content, Refusal> {
    let mut content = Content::default();
    let mut pictures = Vec::new();
    let mut more_pictures = Vec::new();
    let mut asides = Vec::new();
    let links = Relationships::of(archive, main)?;
    let notes = ["footnotes", "endnotes"]
        .map(|kind| links.one_of_kind(kind, &format!("word/{kind}.xml"), archive));
    for name in std::iter::once(main).chain(notes.iter().flatten().map(String::as_str)) {
        let story = Story::parse(&archive.required_part(name)?)?;
        let links = Relationships::of(archive, name)?;
        let mut copied = 0;
        for (at, insertion, id) in &story.insertions {
            content.text.push_str(&story.content.text[copied..*at]);
            copied = *at;
            insert(archive, insertion, &links.target(id), read_inner, &mut content)?;
        }
        content.text.push_str(&story.content.text[copied..]);
        content.parts.add_all(&story.content.parts);
        content.tables.append(&story.content.tables);
        links.add_embedded(&story.embedded, archive, &mut content.parts);
        pictures.extend(located(&story.pictures, &links));
        more_pictures.extend(located(&story.twins, &links));
        pass_over_decorations(&story, &links, archive);
        for (relationship, kind) in ASIDES {
            asides.extend(links.of_kind(relationship).into_iter().map(|name| (name, kind)));
        }
    }
    for (name, kind) in asides {
        // The text can do without it, so one that is damaged counts by its bytes.
        if add_aside(archive, &name, kind, &mut content, &mut more_pictures).is_err() {
            archive.add_unread(vec![name], Rule::Current, kind, &mut content.parts);
        }
    }
    more_pictures.extend_from_slice(&pictures);
    archive.add_pictures(Rule::Former, &content.text, pictures, &mut content.parts);
    archive.add_pictures(Rule::Current, &content.text, more_pictures, &mut content.parts);
    Ok(content)
}

fn located(pictures: &[Picture<String>], links: &Relationships) -> Vec<Picture<String>> {
    let locate = |picture: &Picture<String>| Picture {
        source: links.target(&picture.source),
        share: picture.share,
    };
    pictures.iter().map(locate).collect()
}

fn pass_over_decorations(story: &Story, links: &Relationships, archive: &mut Archive) {
    for id in &story.decorations {
        archive.pass_over(&links.target(id));
    }
}

fn add_aside(
    archive: &mut Archive,
    name: &str,
    kind: PartKind,
    content: &mut Content,
    pictures: &mut Vec<Picture<String>>,
) -> Result<(), Refusal> {
    let story = Story::parse_aside(&archive.required_part(name)?)?;
    let links = Relationships::of(archive, name)?;
    content.add_aside(kind, &story.content);
    pictures.extend(located(&story.pictures, &links));
    pictures.extend(located(&story.twins, &links));
    pass_over_decorations(&story, &links, archive);
    Ok(())
}

fn insert(
    archive: &mut Archive,
    insertion: &Insertion,
    name: &str,
    read_inner: ReadInner,
    content: &mut Content,
) -> Result<(), Refusal> {
    match insertion {
        Insertion::Diagram => {
            end_line(&mut content.text);
            content.text.push_str(&diagram_text(archive, name)?);
        }
        Insertion::Document => {
            let bytes = archive.bytes(name)?.ok_or_else(|| Refusal::missing_part(name))?;
            match read_inner(&bytes, name, archive.allowance()) {
                Ok(inner) => {
                    archive.count_unpacked(inner.text.len() as u64)?;
                    content.append(&inner);
                }
                Err(_) => {
                    let names = vec![name.to_owned()];
                    archive.add_unread(
                        names,
                        Rule::Both,
                        PartKind::EmbeddedFile,
                        &mut content.parts,
                    );
                }
            }
        }
    }
    Ok(())
}
