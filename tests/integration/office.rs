//! Spreadsheets, slides, old Word files, Outlook messages and flat XML, from fixtures built here.

use proptest::prelude::*;

use crate::office_fixtures::*;
use crate::support::*;

proptest! {
    #![proptest_config(cases(25))]

    #[test]
    fn every_format_gives_its_lines_in_order(
        lines in prop::collection::vec("[a-z]{1,6}|[a-zéЖ日😀]{1,20}", 1..6),
        step in 1..9usize,
    ) {
        let folder = Folder::new();
        for (name, bytes) in
            every_format(&lines.iter().map(String::as_str).collect::<Vec<_>>(), step)
        {
            folder.write(name, bytes);
        }
        let out = folder.run("text .").expect(0, "Read 14 documents").out;
        for shown in out.split("==> ").skip(1) {
            let (name, text) = shown.split_once(" <==").unwrap();
            let expected = lines
                .iter()
                .map(String::as_str)
                .chain(name.ends_with(".xls").then_some("2024-02-29"));
            prop_assert_eq!(
                text.split_whitespace().collect::<Vec<_>>(),
                expected.collect::<Vec<_>>(),
                "{}",
                name
            );
        }
    }

    /// A damaged file is read or named, and no parser panics, which would read "broke the parser".
    #[test]
    fn fuzz_office_files(seed: u32) {
        let folder = Folder::new();
        let mut dice = Dice(u64::from(seed) << 20);
        for (name, whole) in every_format(&["one", "два", "三"], 2) {
            let filled: Vec<usize> =
                (8..whole.len()).filter(|&at| whole[at] != 0 && whole[at] != 0xFF).collect();
            for copy in 0..20 {
                let mut bytes = whole.clone();
                for _ in 0..=dice.below(3) {
                    let at =
                        (filled[dice.below(filled.len())] + dice.below(4)).min(bytes.len() - 1);
                    bytes[at] = [0, 1, 0x7F, 0xFF, dice.bits() as u8][dice.below(5)];
                }
                folder.write(format!("{copy}{name}"), bytes);
            }
        }
        let outcome = folder.run("text . -q --time-limit 20");
        prop_assert!(matches!(outcome.code, 0 | 3) && outcome.out.contains("два"));
        prop_assert_eq!(
            outcome
                .err
                .lines()
                .find(|line| line.contains("broke the parser") || line.contains("still not read")),
            None
        );
    }
}

fn text_of(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let folder = Folder::new();
    folder.write(name, bytes);
    folder.run(&format!("text {name}")).expect(0, "").out
}

#[test]
fn word_leaves_out_the_codes_of_fields_and_the_headers() {
    let body = "see \x13HYPERLINK \x13X\x14y\x15\x14the site\x15\x07co\x1Fop\x1Eop\r";
    assert_eq!(text_of("a.doc", doc(&[body, "Header\r"], 7)), "see the site\tcoop-op\n");
}

#[test]
fn numbers_and_dates_read_as_shown_even_in_the_far_corner() {
    let cells = r#"<c t="s"><v>1</v></c><c s="1"><v>45351</v></c><c s="2"><v>1234.5</v></c><c><v>0.30000000000000004</v></c><c t="b"><f>A1</f><v>1</v></c>"#;
    let far = r#"<row r="1048576"><c r="XFD1048576"><v>123456789012</v></c></row>"#;
    assert_eq!(
        text_of("a.xlsx", xlsx(&format!("<row>{cells}</row>{far}"))),
        "東京\t2024-02-29\t1,234.50\t0.3\tTRUE\n123456789012\n"
    );

    let rows = |cell: &str| {
        let row = format!(
            r#"<table:table-row table:number-rows-repeated="1048575"><table:table-cell table:number-columns-repeated="16383">{cell}</table:table-cell></table:table-row>"#
        );
        let last = r#"<table:table-row><table:table-cell table:number-columns-repeated="2"><text:p>end</text:p></table:table-cell></table:table-row>"#;
        flat("spreadsheet", &format!("<table:table>{row}{last}</table:table>"))
    };
    assert_eq!(text_of("a.fods", rows("")), "end\tend\n");
    Folder::with(&[("bomb.fods", &rows("<text:p>x</text:p>"))])
        .run("text bomb.fods --max-size 1M")
        .expect(3, "larger than the limit");
}

#[test]
fn a_workbook_with_a_text_field_is_a_table() {
    let row = |id: &str, text: &str| format!("<row>{}<c/>{}</row>", inline(id), inline(text));
    let folder = Folder::new();
    folder.write(
        "a.xlsx",
        xlsx(&[row("Report", ""), row("id", "Body"), row("x", PROSE), row("", PROSE)].concat()),
    );
    assert_eq!(folder.rows("dedup a.xlsx --text-field body"), ["a.xlsx:4,x,1.000000"]);
    folder.run("pairs a.xlsx --text-field title").expect(2, "among \"id\", \"Body\"");
    folder.run("dedup a.xlsx --text-field body --out out").expect(2, "save it as CSV");
}

#[test]
fn attachments_and_the_pictures_of_slides_hold_a_file_back() {
    let folder = Folder::new();
    for (name, part) in [("a", "one"), ("b", "two"), ("c", "one")] {
        folder.write(format!("{name}.msg"), msg("Rent", PROSE, part.as_bytes()));
        folder.write(format!("{name}.pptx"), pptx(&["Our site in May"], part));
    }
    assert_eq!(
        folder.run("dedup .").expect(0, "Held back 2").rows(),
        ["./c.msg,./a.msg,1.000000", "./c.pptx,./a.pptx,1.000000"]
    );
}

#[test]
fn bad_files_are_named_and_grouped_by_cause() {
    let folder = Folder::new();
    (0..30)
        .for_each(|n| folder.write(format!("{n}.pptx"), compound(&[("EncryptedPackage", b"x")])));
    folder.write("cut.doc", &doc(&[PROSE], 0)[..700]);
    folder.write("other.bak", compound(&[("Catalog", b"x")]));
    let err = folder
        .run("pairs .")
        .expect(3, "cut.doc: truncated or damaged")
        .expect(3, "30  encrypted")
        .expect(3, "1 binary")
        .err;
    assert_eq!(err.matches(".pptx: encrypted").count(), 20);
    assert_eq!(folder.run("pairs . --all-warnings").err.matches(".pptx: encrypted").count(), 30);
}
