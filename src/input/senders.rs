//! Who sent the messages of a mailbox, and when.

use std::io;

use ahash::AHashMap;

use super::records::bundle::Bundle;
use super::records::entry::message_of;
use super::source::Source;
use crate::extract::formats::content::Sent;
use crate::extract::formats::mail::sent_of;
use crate::extract::unpack::unpack;

/// A message's headers end before this.
const MOST_HEADER_BYTES: usize = 1 << 16;

/// By the line on which each message starts.
pub(crate) fn senders_in(mailbox: &Source) -> io::Result<AHashMap<u64, Sent>> {
    let mut messages = Bundle::new(unpack(mailbox.open()?.reader_at(0))?.0, true);
    let mut senders = AHashMap::new();
    loop {
        let line = messages.number;
        let mut start = Vec::new();
        let read = messages.next(&mut |piece| {
            start.extend_from_slice(&piece[..piece.len().min(MOST_HEADER_BYTES - start.len())]);
        });
        if read != Ok(true) {
            return Ok(senders);
        }
        senders.extend(sent_of(&message_of(&start)).map(|sent| (line, sent)));
    }
}
