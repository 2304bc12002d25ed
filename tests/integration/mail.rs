//! A message goes only for another copy of itself.

use nearcopy::{Collection, Context, Corpus, Matching};

use crate::office_fixtures::*;
use crate::support::*;

const HEADERS: &str = "From: Office <office@example.org>\nTo: a@example.org, b@example.org\nSubject: Rent\n\
    Date: Thu, 29 Feb 2024 09:00:00 +0000\nMessage-ID: <1@example.org>\n";

fn eml(from: &str, to: &str) -> String {
    format!("{}\n{PROSE}\n", HEADERS.replace(from, to))
}

fn outlook(recipient: &str) -> Vec<u8> {
    let sent = (1_709_197_200_u64 + 11_644_473_600) * 10_000_000 + 5;
    compound(&[
        (
            "__properties_version1.0",
            &[vec![0; 32], numbers(&[0x39_0040, 0]), sent.to_le_bytes().into()].concat(),
        ),
        ("__substg1.0_0037001F", &wide("Rent")),
        ("__substg1.0_1000001F", &wide(PROSE)),
        ("__substg1.0_0065001F", &wide("/O=EXCHANGE/CN=OFFICE")),
        ("__substg1.0_5D02001F", &wide("office@example.org")),
        ("/__recip_version1.0_#00000000/__substg1.0_39FE001F", &wide(recipient)),
        ("/__recip_version1.0_#00000001/__substg1.0_3003001F", &wide("a@example.org")),
    ])
}

#[test]
fn another_sender_recipient_subject_or_time_makes_another_message() {
    let original = eml("", "");
    let others = [("office@", "board@"), ("b@", "c@"), ("Rent", "Re: Rent"), ("09:00", "09:01")];
    for other in others.map(|(from, to)| eml(from, to)) {
        let cause = why_kept(("eml", original.as_bytes()), ("eml", other.as_bytes()), "");
        assert_eq!(cause.as_deref(), Some("a sender, recipient, subject or time"), "{other}");
    }
    assert!(
        why_kept(("eml", original.as_bytes()), ("msg", &outlook("c@example.org")), "").is_some()
    );
    let undated = eml("Date:", "X-Date:");
    let resent = undated.replace("<1@", "<2@");
    assert!(why_kept(("eml", undated.as_bytes()), ("eml", resent.as_bytes()), "").is_some());
}

#[test]
fn one_message_is_the_same_however_it_is_spelt_or_stored() {
    let original = eml("", "");
    let spellings = [
        ("Office <office", "The office <OFFICE"),
        ("a@example.org, b@example.org", "B <b@example.org>\nCc: a@example.org"),
        ("09:00:00 +0000", "04:00:00 EST"),
        ("<1@example.org>", "<2@example.org>\nReceived: by example.org"),
    ];
    let mut copies = spellings.map(|(from, to)| ("eml", eml(from, to).into_bytes())).to_vec();
    copies.push(("msg", outlook("b@example.org")));
    copies.push(("mbox", format!("From - Thu Feb 29 10:00:00 2024\n{original}").into()));
    for (extension, copy) in copies {
        assert_eq!(why_kept(("eml", original.as_bytes()), (extension, &copy), ""), None);
        assert_eq!(why_kept((extension, &copy), ("eml", original.as_bytes()), ""), None);
    }
}

#[test]
fn the_fields_of_a_contact_count_and_its_time_of_saving_does_not() {
    let contact = |phone: &str, saved: usize| {
        compound(&[
            (
                "__properties_version1.0",
                &[vec![0; 32], numbers(&[0x3008_0040, 0, saved, 1])].concat(),
            ),
            ("__substg1.0_001A001F", &wide("IPM.Contact")),
            ("__substg1.0_0037001F", &wide("Reception")),
            ("__substg1.0_3A08001F", &wide(phone)),
        ])
    };
    let first = contact("555 0101", 1);
    let cause = why_kept(("msg", &first), ("msg", &contact("555 0177", 1)), "");
    assert_eq!(cause.as_deref(), Some("contact or calendar fields"));
    assert_eq!(why_kept(("msg", &first), ("msg", &contact("555 0101", 2)), ""), None);
}

#[test]
fn thousands_of_notices_are_not_tried_against_each_other() {
    let notice = |n: usize| {
        format!("From - Thu Feb 29 10:00:00 2024\n{}\n", eml("b@", &format!("flat{n}@")))
    };
    let folder = Folder::with(&[
        ("old.mbox", &(0..3000).map(notice).collect::<String>()),
        ("new.mbox", &(2999..6000).map(notice).collect::<String>()),
    ]);
    let read = |names: &[&str]| {
        let corpus = Corpus::paths(names.iter().map(|name| folder.path(name)));
        Collection::read(&corpus, None, &Matching::default(), &Context::default()).unwrap()
    };
    let both = read(&["old.mbox", "new.mbox"]);
    let plan = both.dedup(&Default::default()).unwrap();
    assert_eq!((plan.removals().len(), plan.held_back().len()), (1, 5999));
    assert!(both.effort().candidates < 100 * 6000, "{:?}", both.effort());

    let index =
        nearcopy::index::Index::open_or_create(folder.path("i"), &Matching::default()).unwrap();
    index.add(&read(&["old.mbox"]), &Default::default()).unwrap();
    let new = read(&["new.mbox"]);
    assert_eq!(index.dedup(&new, &Default::default()).unwrap().removals().len(), 1);
    assert!(new.effort().candidates < 100 * 6000, "{:?}", new.effort());
}
