//! The attachments, pictures and other forms of a body, which EML and MSG must digest alike.

use ahash::AHashSet;
use xxhash_rust::xxh3::xxh3_128;

use super::content::Content;
use super::html::Shown;
use super::pictures::{Picture, natural_share};
use crate::extract::parts::{PartKind, Rule};
use crate::text::words;

/// The line ends of a text are those of whoever saved the message.
pub(super) fn digest_of_attachment(bytes: &[u8]) -> u128 {
    if memchr::memchr(b'\r', bytes).is_none() || memchr::memchr(0, bytes).is_some() {
        return xxh3_128(bytes);
    }
    xxh3_128(&bytes.iter().copied().filter(|&byte| byte != b'\r').collect::<Vec<u8>>())
}

/// A file that travels with a message.
pub(crate) struct Attachment {
    /// Empty if it has none.
    pub(crate) name: String,
    pub(crate) bytes: Vec<u8>,
}

/// What the parts of a message have given so far.
#[derive(Default)]
pub(super) struct Found {
    pub(super) content: Content,
    pub(super) pictures: Vec<Picture<u128>>,
    /// With their sizes guessed from their bytes, as the former rule saw them.
    pub(super) former_pictures: Vec<Picture<u128>>,
    /// The pictures that travel with the message, each with the id by which its body may show it.
    carried: Vec<(String, Picture<u128>)>,
    sizes: Vec<(String, f64)>,
    links: Vec<String>,
    /// The texts of the forms of a body that were not chosen.
    pub(super) other_forms: String,
    /// `None` unless they are wanted.
    pub(super) attachments: Option<Vec<Attachment>>,
}

impl Found {
    pub(super) fn with_attachments() -> Self {
        Self { attachments: Some(Vec::new()), ..Self::default() }
    }

    /// Takes all but the text of a body in HTML, and returns that.
    pub(super) fn take_page(&mut self, page: Shown) -> (String, Vec<Picture<u128>>) {
        self.content.parts.add_all(&page.content.parts);
        self.sizes.extend(page.sizes);
        self.links.extend(page.links);
        let mut remote = page.pictures;
        // Pictures that travel with the message are met as its parts.
        remote.retain(|picture| !picture.source.starts_with("cid:"));
        let remote = super::html::by_address(remote);
        self.pictures.extend_from_slice(&remote);
        (page.content.text, remote)
    }

    pub(super) fn add_carried_picture(&mut self, id: &str, image: &[u8]) {
        let picture = Picture { source: xxh3_128(image), share: natural_share(image) };
        self.carried.push((format!("cid:{}", id.trim_matches(['<', '>'])), picture));
    }

    pub(super) fn finish(mut self) -> Content {
        let Content { text, parts, .. } = &mut self.content;
        let sizes: ahash::AHashMap<String, f64> = self.sizes.into_iter().collect();
        for (id, picture) in self.carried {
            let share = sizes.get(&id).copied().unwrap_or(picture.share);
            self.pictures.push(Picture { share, ..picture });
        }
        parts.add_pictures(Rule::Current, text, self.pictures);
        parts.add_pictures(Rule::Former, text, self.former_pictures);
        if self.links.is_empty() && self.other_forms.is_empty() {
            return self.content;
        }
        // Most of another form is the text again, which is quicker to see than its words.
        let stretches: AHashSet<&str> = text.split_whitespace().collect();
        let others: Vec<&str> =
            self.other_forms.split_whitespace().filter(|one| !stretches.contains(one)).collect();
        if self.links.is_empty() && others.is_empty() {
            return self.content;
        }
        // A plain body often spells out the addresses of the links.
        let compared: AHashSet<String> = words(text).into_iter().collect();
        for link in self.links {
            if !words(link.trim_start_matches("mailto:")).iter().all(|word| compared.contains(word))
            {
                parts.add_link(&link);
            }
        }
        for word in words(&others.join(" ")).iter().filter(|word| !compared.contains(*word)) {
            parts.add_exact(PartKind::HiddenText, word.as_bytes());
        }
        self.content
    }
}
