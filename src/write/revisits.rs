//! The pages of web archives that a `revisit` record refers to in place of holding them again.

use std::ops::Range;

use ahash::AHashSet;
use xxhash_rust::xxh3::xxh3_128;

use crate::extract::unpack::unpack;
use crate::input::records::bundle::Bundle;
use crate::input::records::headers::header;
use crate::input::source::{Layout, Source};

/// A page that is to be left out.
struct Page {
    source: usize,
    number: u64,
    /// By its id, and by its address with its date.
    names: [Option<u128>; 2],
    payload: Option<u128>,
}

fn key(headers: &[u8], fields: &[&str]) -> Option<u128> {
    let value = |field: &&str| Some(header(headers, field)?.trim_matches(['<', '>']));
    let values: Option<Vec<&str>> = fields.iter().map(value).collect();
    Some(xxh3_128(values?.join(" ").as_bytes()))
}

/// What cannot be split is reported when it is written.
fn each_record(source: &Source, mut visit: impl FnMut(u64, &[u8])) {
    let Ok((stream, _)) = source.open().and_then(|bytes| unpack(bytes.reader_at(0))) else {
        return;
    };
    let mut bundle = Bundle::new(stream, false);
    loop {
        // The first piece of a record is its headers.
        let mut number = Some(bundle.number);
        let read =
            bundle.next(&mut |piece| number.take().into_iter().for_each(|at| visit(at, piece)));
        if read != Ok(true) {
            return;
        }
    }
}

/// Takes the pages that a revisit needs out of each source's `dropped` records, and returns how many
/// each source had.
pub(crate) fn spare_revisited(sources: &[Source], dropped: &mut [Vec<Range<u64>>]) -> Vec<usize> {
    let is_archive = |&at: &usize| sources[at].layout == Layout::WebArchive;
    let archives: Vec<usize> = (0..sources.len()).filter(is_archive).collect();
    let mut spared = vec![0; sources.len()];
    if archives.iter().all(|&source| dropped[source].is_empty()) {
        return spared;
    }
    let mut pages = Vec::new();
    let mut named = AHashSet::new();
    let mut needed_payloads = AHashSet::new();
    let mut kept_payloads = AHashSet::new();
    for &source in &archives {
        each_record(&sources[source], |number, headers| {
            let payload = key(headers, &["WARC-Payload-Digest"]);
            if header(headers, "WARC-Type") == Some("revisit") {
                let name = key(headers, &["WARC-Refers-To"]).or_else(|| {
                    key(headers, &["WARC-Refers-To-Target-URI", "WARC-Refers-To-Date"])
                });
                named.extend(name);
                needed_payloads.extend(payload.filter(|_| name.is_none()));
            } else if dropped[source].binary_search_by_key(&number, |lines| lines.start).is_ok() {
                let names = [&["WARC-Record-ID"][..], &["WARC-Target-URI", "WARC-Date"]];
                pages.push(Page {
                    source,
                    number,
                    names: names.map(|name| key(headers, name)),
                    payload,
                });
            } else {
                kept_payloads.extend(payload);
            }
        });
    }
    let mut staying = AHashSet::new();
    for Page { source, number, names, payload } in pages {
        if names.iter().flatten().any(|name| named.contains(name))
            || payload
                .is_some_and(|own| needed_payloads.contains(&own) && kept_payloads.insert(own))
        {
            staying.insert((source, number));
            spared[source] += 1;
        }
    }
    for source in archives {
        dropped[source].retain(|lines| !staying.contains(&(source, lines.start)));
    }
    spared
}
