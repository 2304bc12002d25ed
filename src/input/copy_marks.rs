//! Tells the names that people and programs give to a copy.

use std::path::Path;

/// Words that mark a copy wherever they stand in a name, in the major languages.
const WORDS: [&str; 41] = [
    "copy",
    "copies",
    "kopie",
    "kopi",
    "kopia",
    "kopio",
    "kopya",
    "copie",
    "copia",
    "cópia",
    "còpia",
    "копия",
    "копія",
    "másolat",
    "salinan",
    "backup",
    "backups",
    "bak",
    "bkp",
    "sicherung",
    "datensicherung",
    "sauvegarde",
    "respaldo",
    "бэкап",
    "резерв",
    "yedek",
    "old",
    "alt",
    "alte",
    "ancien",
    "ancienne",
    "antiguo",
    "viejo",
    "vecchio",
    "antigo",
    "oud",
    "старое",
    "старые",
    "duplicate",
    "orig",
    "conflicted",
];
/// The same, in scripts that put no spaces between words.
const STRETCHES: [&str; 9] =
    ["コピー", "バックアップ", "副本", "复件", "複製", "备份", "備份", "복사본", "백업"];

/// How many steps of a path say that they are a copy.
pub(crate) fn count_marks(path: &Path) -> usize {
    path.iter().filter(|step| marks_a_copy(&step.to_string_lossy())).count()
}

fn marks_a_copy(name: &str) -> bool {
    let name = name.to_lowercase();
    name.ends_with('~')
        || name.split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word))
        || STRETCHES.iter().any(|mark| name.contains(mark))
        || has_number_of_a_copy(&name)
}

/// As in `report (2).docx`. A year in brackets is none.
fn has_number_of_a_copy(name: &str) -> bool {
    name.split('(').skip(1).filter_map(|rest| rest.split_once(')')).any(|(number, after)| {
        (1..=2).contains(&number.len())
            && number.bytes().all(|byte| byte.is_ascii_digit())
            && (after.is_empty() || after.starts_with('.'))
    })
}

#[test]
fn marks_are_whole_words() {
    for name in ["Copy of a", "a - Copy", "a (2).txt", "backup2019", "a_old", "a.bak", "a のコピー"]
    {
        assert!(marks_a_copy(name), "{name}");
    }
    for name in ["copyright", "folder", "gold", "Film (2019)", "Bakery", "(1) intro"] {
        assert!(!marks_a_copy(name), "{name}");
    }
}
