//! The names of members: decoded, and each different from all others.

use ahash::{AHashMap, AHashSet};

use super::member::Entry;
use crate::extract::decode::guess_narrow;
use crate::extract::formats::decode_western_dos;

/// A path for each entry, with `/` between its steps.
pub(super) fn names_of(entries: &[Entry]) -> Vec<String> {
    // One name is too short to tell its code page by, and an archive has only one.
    let raw = entries.iter().map(|entry| &entry.name[..]);
    let legacy: Vec<&[u8]> = raw.filter(|name| std::str::from_utf8(name).is_err()).collect();
    let legacy = legacy.join(&b'\n');
    let encoding = (!is_western_dos(&legacy)).then(|| guess_narrow(&legacy, None));

    let mut names = Vec::new();
    for entry in entries {
        names.push(tidied(&match (std::str::from_utf8(&entry.name), encoding) {
            (Ok(name), _) => name.to_owned(),
            (Err(_), Some(encoding)) => encoding.decode(&entry.name).into_owned(),
            (Err(_), None) => decode_western_dos(&entry.name),
        }));
    }
    tell_apart(&mut names, entries);
    names
}

/// Whether all bytes outside ASCII are letters of that code page, and stand among ASCII letters.
fn is_western_dos(names: &[u8]) -> bool {
    let is_letter =
        |byte: &u8| matches!(byte, 0x80..=0xA5 | 0xB5..=0xB7 | 0xC6 | 0xC7 | 0xE0 | 0xE1);
    let mut runs = names.split(u8::is_ascii);
    let in_words = names.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()).all(|word| {
        word.len() < 2 || 2 * word.iter().filter(|byte| byte.is_ascii()).count() >= word.len()
    });
    in_words && runs.all(|run| run.len() <= 2 && run.iter().all(is_letter))
}

fn tidied(name: &str) -> String {
    let steps: Vec<&str> =
        name.split(['/', '\\']).filter(|step| !matches!(*step, "" | ".")).collect();
    if steps.is_empty() { "unnamed".into() } else { steps.join("/") }
}

/// The second of one name becomes `name (2).ext`, so that its format is still known.
fn tell_apart(names: &mut [String], entries: &[Entry]) {
    let lines = entries.iter().map(|entry| entry.line);
    let mut taken: AHashSet<(Option<u64>, String)> = lines.zip(names.iter().cloned()).collect();
    if taken.len() == names.len() {
        return;
    }
    let mut times_met = AHashMap::new();
    for (name, entry) in names.iter_mut().zip(entries) {
        let times = times_met.entry((entry.line, name.clone())).or_insert(0);
        *times += 1;
        let last_step = name.rfind('/').map_or(0, |slash| slash + 1);
        let dot = name[last_step..].find('.').filter(|&dot| dot > 0);
        let (stem, ending) = name.split_at(dot.map_or(name.len(), |dot| last_step + dot));
        while *times > 1 {
            let numbered = format!("{stem} ({times}){ending}");
            if taken.insert((entry.line, numbered.clone())) {
                *name = numbered;
                break;
            }
            *times += 1;
        }
    }
}
