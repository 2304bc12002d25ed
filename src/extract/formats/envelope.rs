//! What makes a message itself: its sender, recipients, subject and time.

use mail_parser::{Addr, HeaderName, HeaderValue, Message};

use super::content::{Content, Sent};
use crate::extract::parts::PartKind;

#[derive(Default)]
pub(super) struct Envelope {
    pub(super) senders: Vec<String>,
    pub(super) recipients: Vec<String>,
    pub(super) subject: String,
    /// In seconds since 1970.
    pub(super) time: Option<i64>,
    /// It stands in for a missing time.
    pub(super) id: String,
}

fn addresses(message: &Message, names: &[HeaderName]) -> Vec<String> {
    let mut found = Vec::new();
    for header in message.headers().iter().filter(|header| names.contains(&header.name)) {
        // Only someone without an address goes by a name.
        let spell = |one: &Addr| one.address().or(one.name()).map(str::to_owned);
        match &header.value {
            HeaderValue::Address(list) => found.extend(list.iter().filter_map(spell)),
            other => {
                found.extend(other.as_text_list().into_iter().flatten().map(|one| one.to_string()))
            }
        }
    }
    found
}

impl Envelope {
    /// All but the subject, whose charset needs more care.
    pub(super) fn of(message: &Message) -> Self {
        use HeaderName::{Bcc, Cc, Date, From, ResentCc, ResentTo, Sender, To};
        let mut senders = addresses(message, &[From]);
        if senders.is_empty() {
            senders = addresses(message, &[Sender]);
        }
        let mut recipients = addresses(message, &[To, Cc, Bcc, ResentTo, ResentCc]);
        recipients.extend(message.header_raw("Newsgroups").map(str::to_owned));
        let time = message.date().filter(|date| date.is_valid()).map(|date| date.to_timestamp());
        // A time that is not understood still tells two messages apart.
        let id = [message.message_id(), message.header_raw(Date)].map(Option::unwrap_or_default);
        Self { senders, recipients, subject: String::new(), time, id: id.concat() }
    }

    /// Whether a browser or a wiki wrote it, around a saved page.
    pub(super) fn is_of_saved_page(&self) -> bool {
        self.recipients.is_empty() && !self.senders.iter().any(|sender| sender.contains('@'))
    }

    pub(super) fn sent(&self) -> Option<Sent> {
        Some(Sent { sender: self.senders.first()?.clone(), time: self.time })
    }

    pub(super) fn add_to(self, content: &mut Content) {
        // Forwarded messages come after the one that holds them.
        if content.sent.is_none() {
            content.sent = self.sent();
        }
        let list = |addresses: Vec<String>| {
            let mut plain: Vec<String> =
                addresses.iter().map(|one| one.trim().to_lowercase()).collect();
            plain.retain(|address| !address.is_empty());
            plain.sort_unstable();
            plain.dedup();
            plain.join(",")
        };
        let subject = crate::text::normalize(&self.subject).split_whitespace().collect();
        let id = self.id.trim().trim_matches(['<', '>']);
        let when = self.time.map_or_else(|| id.to_owned(), |time| time.to_string());
        let fields: [String; 4] = [list(self.senders), list(self.recipients), subject, when];
        if fields.iter().any(|field| !field.is_empty()) {
            content.parts.add_exact(PartKind::Envelope, fields.join("\n").as_bytes());
        }
    }
}

/// Whether a mail program has marked the message as deleted, and only not yet removed it.
pub(super) fn is_marked_deleted(message: &Message) -> bool {
    let has_bit =
        |flags: &str, bit: u32| u32::from_str_radix(flags, 16).is_ok_and(|all| all & bit != 0);
    message.headers().iter().any(|header| {
        let HeaderName::Other(name) = &header.name else { return false };
        let value = header.value.as_text().unwrap_or_default().trim();
        let is = |wanted: &str| name.eq_ignore_ascii_case(wanted);
        (is("X-Mozilla-Status") && has_bit(value, 0x0008))
            || (is("X-Mozilla-Status2") && has_bit(value, 0x0020_0000))
            || ((is("X-Status") || is("Status")) && value.contains('D'))
            || (is("X-Evolution")
                && value.split(['-', ';']).nth(1).is_some_and(|flags| has_bit(flags, 2)))
            || (is("X-Gmail-Labels")
                && value.split(',').any(|label| matches!(label.trim(), "Trash" | "Bin")))
    })
}
