//! A table must meet the threshold on its values in their places.

use nearcopy::{Collection, Context, Corpus, Matching, ReadAs, ReadOptions};
use proptest::prelude::*;

use crate::fixtures::*;
use crate::office_fixtures::*;
use crate::support::*;

type Rows = Vec<Vec<String>>;

/// `marks` has a digit for each row: the column of its mark.
fn checklist(marks: &str) -> Rows {
    let row = |(number, mark): (usize, char)| {
        let cell = |column| if mark == column { "X" } else { "" }.to_owned();
        vec![format!("point {number} of the yearly check"), cell('1'), cell('2')]
    };
    marks.chars().enumerate().map(row).collect()
}

fn spelt(rows: &Rows, [before, after]: [&str; 2], [open, close]: [&str; 2]) -> String {
    let cells = |row: &Vec<String>| {
        row.iter().map(|cell| format!("{open}{cell}{close}")).collect::<String>()
    };
    rows.iter().map(|row| format!("{before}{}{after}", cells(row))).collect()
}

fn csv(rows: &Rows) -> String {
    rows.iter().map(|row| row.join(",") + "\n").collect()
}

fn workbook(rows: &Rows) -> Vec<u8> {
    xlsx(&spelt(rows, ["<row>", "</row>"], [r#"<c t="inlineStr"><is><t>"#, "</t></is></c>"]))
}

fn in_every_format(rows: &Rows) -> Vec<(&'static str, Vec<u8>)> {
    let office = spelt(rows, ["<w:tr>", "</w:tr>"], ["<w:tc><w:p><w:t>", "</w:t></w:p></w:tc>"]);
    let office = format!("<w:tbl>{office}</w:tbl>");
    let open = spelt(
        rows,
        ["<table:table-row>", "</table:table-row>"],
        ["<table:table-cell><text:p>", "</text:p></table:table-cell>"],
    );
    let open = format!("<table:table>{open}</table:table>");
    let lines: Vec<String> = rows.iter().map(|row| row.join("\x07") + "\x07").collect();
    let runs = lines.iter().flat_map(|line| {
        [(line.as_str(), &[][..], &[0x16, 0x24, 1][..]), ("\x07", &[], &[0x17, 0x24, 1])]
    });
    vec![
        ("xlsx", workbook(rows)),
        ("csv", csv(rows).into()),
        ("csv", spelt(rows, ["", "\r\n"], ["\"", "\";"]).into()),
        ("tsv", spelt(rows, ["", "\n"], ["", "\t"]).into()),
        ("fods", flat("spreadsheet", &open).replace("Header", "").into()),
        ("docx", docx(&office, ("a", ""))),
        ("doc", formatted_doc(&runs.collect::<Vec<_>>(), &[])),
        ("odt", odt(&open, ("a", ""))),
        (
            "rtf",
            format!(r"{{\rtf1 {}}}", spelt(rows, [r"\intbl ", r"\row "], ["", r"\cell "])).into(),
        ),
        ("html", format!("<table>{}</table>", spelt(rows, ["<tr>", ""], ["<td>", ""])).into()),
    ]
}

#[test]
fn marks_in_other_columns_hold_a_table_back_in_every_format() {
    let passed = in_every_format(&checklist("11111111"));
    let failed = in_every_format(&checklist("22212222"));
    for ((extension, first), (_, second)) in passed.iter().zip(&failed) {
        let cause = why_kept((extension, first), (extension, second), "");
        assert_eq!(cause.as_deref(), Some("table entries"), "{extension}");
        assert_eq!(why_kept(("xlsx", &passed[0].1), (extension, first), ""), None, "{extension}");
        assert_eq!(why_kept((extension, first), ("xlsx", &passed[0].1), ""), None, "{extension}");
    }
}

#[test]
fn other_answers_from_the_same_words_hold_a_table_back() {
    let answers = |seed, columns| -> Vec<u8> {
        let mut dice = Dice(seed);
        let mut row = || (0..columns).map(|_| ["yes", "no"][dice.below(2)].to_owned()).collect();
        workbook(&(0..300).map(|_| row()).collect())
    };
    for columns in [1, 3, 10] {
        let cause =
            why_kept(("xlsx", &answers(0, columns)), ("xlsx", &answers(1 << 20, columns)), "");
        assert_eq!(cause.as_deref(), Some("table entries"), "{columns}");
    }
}

#[test]
fn a_copy_with_a_few_rows_added_or_changed_still_goes() {
    let rows = checklist(&"12".repeat(30));
    let mut edited = rows.clone();
    edited[7].swap(1, 2);
    edited[40].swap(1, 2);
    edited.insert(3, vec!["one more".into(), "X".into()]);
    assert_eq!(why_kept(("xlsx", &workbook(&rows)), ("xlsx", &workbook(&edited)), ""), None);
}

#[test]
fn for_a_keeper_without_tables_a_document_goes_and_a_workbook_stays() {
    let rows = checklist("1212");
    let text = spelt(&rows, ["", "\n"], ["", " "]);
    for (extension, bytes) in in_every_format(&rows) {
        let stays = why_kept(("txt", text.as_bytes()), (extension, &bytes), "").is_some();
        assert_eq!(stays, ["xlsx", "csv", "tsv", "fods"].contains(&extension), "{extension}");
    }
}

/// The rows of a plan over CSV files, and the candidates that it took.
fn plan_of(tables: &[Rows]) -> (Vec<(usize, usize)>, u64) {
    let folder = Folder::new();
    for (number, rows) in tables.iter().enumerate() {
        folder.write(format!("{number:05}.csv"), csv(rows));
    }
    let mut options = ReadOptions::default();
    options.read_as = Some(ReadAs::Documents);
    let corpus = Corpus::paths([folder.path("")]).with_options(options);
    let collection =
        Collection::read(&corpus, None, &Matching::default(), &Context::default()).unwrap();
    let plan = collection.dedup(&Default::default()).unwrap();
    (
        plan.removals().iter().map(|row| (row.document, row.kept)).collect(),
        collection.effort().candidates,
    )
}

proptest! {
    #![proptest_config(cases(20))]

    /// Of 20 rows of one weight, two may differ at 0.8.
    #[test]
    fn filled_forms_give_the_plan_of_trying_every_kept_one(marks in prop::collection::vec("1{9}[12]{11}", 0..200)) {
        let mut kept: Vec<usize> = Vec::new();
        let mut expected = Vec::new();
        for (at, own) in marks.iter().enumerate() {
            let differences = |other: usize| own.chars().zip(marks[other].chars()).filter(|(a, b)| a != b).count();
            match kept.iter().find(|&&other| differences(other) <= 2) {
                Some(&keeper) => expected.push((at, keeper)),
                None => kept.push(at),
            }
        }
        prop_assert_eq!(plan_of(&marks.iter().map(|own| checklist(own)).collect::<Vec<_>>()).0, expected);
    }
}

#[test]
fn thousands_of_filled_forms_are_not_tried_against_each_other() {
    let mut dice = Dice(0);
    let mut marks = || (0..60).map(|_| ['1', '2'][dice.below(2)]).collect::<String>();
    let mut tables: Vec<Rows> = (0..3000).map(|_| checklist(&marks())).collect();
    let mut edited = tables[2000].clone();
    edited[5].swap(1, 2);
    tables.push(edited);
    let (rows, candidates) = plan_of(&tables);
    assert_eq!(rows, [(3000, 2000)]);
    assert!(candidates < 200 * 3000, "{candidates}");
}
