//! What was not read never makes two documents the same.

use std::collections::BTreeSet;

use nearcopy::index::{AddOptions, Index};
use nearcopy::{Collection, Context, Corpus};
use proptest::prelude::*;

use crate::fixtures::*;
use crate::support::*;

/// Documents with one text, which hold `hidden` where it is not read.
fn with_unread(hidden: &str) -> Vec<(&'static str, Vec<u8>, &'static str)> {
    let hex: String = hidden.bytes().map(|byte| format!("{byte:02x}")).collect();
    let heading = paragraph("Receipts");
    let long = paragraph(PROSE);
    let picture = r#"<w:p><wp:extent cx="2000000" cy="2000000"/><a:blip r:embed="r1"/></w:p>"#;
    let full_page = r#"<w:p><v:shape style="width:500pt;height:700pt"><v:imagedata r:id="r1"/></v:shape></w:p>"#;
    let file = ["<< /EF << /F 7 0 R >> >>".to_owned(), stream("", hidden)];
    let content = &line(PROSE);
    let ticked = hidden.contains('1');
    let box_field =
        [format!("<< /Subtype /Widget /FT /Btn /AS /{} >>", if ticked { "Yes" } else { "Off" })];
    let drawing: String =
        (0..200).map(|n| format!("{n} 0 m {n} {} l S ", hidden.bytes().last().unwrap())).collect();
    let inline = [
        "Content-Type: text/html\n\nPhotos<img src=cid:a>".to_owned(),
        format!("Content-Type: image/png\n\n{hidden}"),
    ];
    vec![
        ("eml", mail(PROSE, &[hidden]).into(), "an attachment"),
        ("eml", message("", &multipart("related", &inline)).into(), "a picture"),
        ("docx", docx(&(heading + picture), ("a.png", hidden)), "a picture"),
        ("docx", docx(&(long.repeat(9) + full_page), ("a.png", hidden)), "a picture"),
        (
            "docx",
            docx(&(long.clone() + r#"<o:OLEObject r:id="r1"/>"#), ("a.bin", hidden)),
            "an embedded file",
        ),
        (
            "docx",
            docx(
                &format!(
                    r#"{long}<w:ffData><w:checkBox><w:checked w:val="{ticked}"/></w:checkBox></w:ffData>"#
                ),
                ("a", ""),
            ),
            "form data",
        ),
        (
            "odt",
            odt(r#"<text:p>Receipts<draw:image xlink:href="a.png"/></text:p>"#, ("a.png", hidden)),
            "a picture",
        ),
        (
            "odt",
            odt(
                &format!(r#"<text:p>{PROSE}<draw:object xlink:href="./O"/></text:p>"#),
                ("O/content.xml", hidden),
            ),
            "an embedded file",
        ),
        (
            "rtf",
            format!(r"{{\rtf1 Receipts{{\*\shppict{{\pict\pngblip {hex}}}}}}}").into(),
            "a picture",
        ),
        (
            "rtf",
            format!(r"{{\rtf1 {PROSE}{{\object{{\*\objdata {hex}}}}}}}").into(),
            "an embedded file",
        ),
        ("html", format!("<h1>Receipts</h1><img src='data:,{hex}'>").into(), "a picture"),
        (
            "html",
            format!("Loading<script type=application/json>[\"{hidden}\"]</script>").into(),
            "a picture",
        ),
        (
            "html",
            format!("{PROSE}<input type=checkbox {}>", if ticked { "checked" } else { "" }).into(),
            "form data",
        ),
        (
            "epub",
            zip(&[
                ("META-INF/container.xml", r#"<c><rootfile full-path="p.opf"/></c>"#),
                ("p.opf", r#"<p><item id="a" href="a.xhtml"/><itemref idref="a"/></p>"#),
                ("a.xhtml", "<p>Comics</p><img src='a.png'/>"),
                ("a.png", hidden),
            ]),
            "a picture",
        ),
        ("pdf", pdf_with_picture("Receipts", 400, hidden), "a picture"),
        ("pdf", pdf(&(drawing + &line("Ground floor"))), "a picture"),
        (
            "pdf",
            Pdf {
                content,
                root: "/Names << /EmbeddedFiles << /Names [(a) 6 0 R] >> >>",
                more: &file,
                ..Pdf::default()
            }
            .bytes(),
            "an embedded file",
        ),
        (
            "pdf",
            Pdf {
                content,
                page: "/Annots [<< /Subtype /FileAttachment /FS 6 0 R >>]",
                more: &file,
                ..Pdf::default()
            }
            .bytes(),
            "an embedded file",
        ),
        (
            "pdf",
            Pdf {
                content,
                root: "/AcroForm << /XFA [(datasets) 7 0 R] >>",
                more: &file,
                ..Pdf::default()
            }
            .bytes(),
            "form data",
        ),
        (
            "pdf",
            Pdf { content, page: "/Annots [6 0 R]", more: &box_field, ..Pdf::default() }.bytes(),
            "form data",
        ),
    ]
}

#[test]
fn every_format_holds_back_what_differs_and_drops_true_copies() {
    for (number, ((extension, first, cause), (_, second, _))) in
        with_unread("no 1").into_iter().zip(with_unread("no 2")).enumerate()
    {
        let folder = Folder::new();
        for (name, bytes) in [("a", &first), ("b", &second), ("c", &second)] {
            folder.write(format!("{name}.{extension}"), bytes);
        }
        let plan = folder.run("dedup .").expect(0, "Held back 1 document").expect(0, cause);
        assert_eq!(
            plan.rows(),
            [format!("./c.{extension},./b.{extension},1.000000")],
            "case {number}"
        );
        assert_eq!(folder.rows("dedup . --text-only").len(), 2, "case {number}");
        assert_eq!(
            folder.run("pairs .").expect(0, "In 2 of them, unread parts differ").rows().len(),
            3
        );
    }
}

#[test]
fn a_letterhead_amid_text_is_no_unread_part() {
    let folder = Folder::with(&[("a.txt", PROSE)]);
    let logo = r#"<w:p><wp:extent cx="900000" cy="900000"/><a:blip r:embed="r1"/></w:p>"#;
    folder.write("b.docx", docx(&(paragraph(PROSE) + logo), ("a.png", "logo")));
    folder.write("c.pdf", pdf_with_picture(PROSE, 60, "logo"));
    folder.write("d.html", format!("<img src=logo.png>{PROSE}"));
    assert_eq!(folder.rows("dedup .").len(), 3);
}

#[test]
fn files_without_text_match_only_by_their_bytes() {
    let folder = Folder::with(&[("d/empty 1", ""), ("d/empty 2", "")]);
    for (name, pixels) in [("a", "no 1"), ("b", "no 2"), ("c", "no 1")] {
        folder
            .write(format!("d/{name}.pdf"), pdf_with_picture("Scanned with a phone", 800, pixels));
        folder.write(format!("d/{name}.png"), [b"\x89PNG\0\0\0", pixels.as_bytes()].concat());
    }
    let plain = folder
        .run("dedup d")
        .expect(0, "a.pdf: has no text")
        .expect(0, "6 files without text share a size");
    assert!(plain.rows().is_empty());
    assert_eq!(
        folder.rows("pairs d --identical"),
        ["d/a.pdf,d/c.pdf,1.000000,0,0,0", "d/a.png,d/c.png,1.000000,0,0,0"]
    );
    let plan = ["d/c.pdf,d/a.pdf,1.000000", "d/c.png,d/a.png,1.000000"];
    assert_eq!(folder.rows("index add i d/a.pdf d/a.png d/b.png --identical --only-new"), [""; 0]);
    assert_eq!(folder.rows("dedup d --identical --against i"), plan);
    folder.run("index check i").expect(0, "3 documents");
    folder.run("dedup d --identical -o plan.csv").expect(0, "drops 2");
    assert_eq!(
        folder
            .run("dedup --plan plan.csv --identical --move-to spare")
            .expect(0, "Moved 2 files")
            .rows(),
        plan
    );
}

#[test]
fn a_saved_plan_cannot_lose_an_attachment() {
    let folder =
        Folder::with(&[("a.eml", &mail(PROSE, &["one"])), ("b.eml", &mail(PROSE, &["two"]))]);
    folder.write("plan.csv", "document,kept\nb.eml,a.eml\n");
    folder
        .run("dedup --plan plan.csv")
        .expect(3, "b.eml stays: it holds an attachment that a.eml lacks");
    assert_eq!(folder.rows("dedup --plan plan.csv --text-only").len(), 1);
}

proptest! {
    #![proptest_config(cases(150))]
    #[test]
    fn a_document_goes_only_for_a_keeper_with_all_its_parts(
        letters in prop::collection::vec((0..14usize, prop::collection::btree_set("[a-c]", 0..3)), 0..40),
        stored in 0..6usize,
        exact: bool,
    ) {
        let folder = Folder::new();
        let stored = if exact { 0 } else { stored.min(letters.len()) };
        let path = |at: usize| folder.path(format!("{at:02}.eml"));
        for (at, (first, parts)) in letters.iter().enumerate() {
            std::fs::write(path(at), mail(&words(*first, first + 19), &Vec::from_iter(parts)))
                .unwrap();
        }
        let matches = |a: usize, b: usize| letters[a].0.abs_diff(letters[b].0) <= 2;
        let mut kept: Vec<usize> = (0..stored).collect();
        let mut dropped = Vec::new();
        let mut held = BTreeSet::new();
        for at in stored..letters.len() {
            match kept
                .iter()
                .find(|&&other| matches(at, other) && letters[at].1.is_subset(&letters[other].1))
            {
                Some(&keeper) => dropped.push((path(at), path(keeper))),
                None => {
                    held.extend(
                        kept.iter()
                            .find(|&&other| matches(at, other))
                            .map(|&other| (path(at), path(other))),
                    );
                    kept.push(at);
                }
            }
        }
        let matching = matching("word:1", 80, false, exact);
        let read = |files: std::ops::Range<usize>| {
            Collection::read(&Corpus::paths(files.map(path)), None, &matching, &Context::default())
                .unwrap()
        };
        let collection = read(stored..letters.len());
        let index = (stored > 0).then(|| Index::open_or_create(folder.path("i"), &matching).unwrap());
        let plan = match &index {
            Some(index) => {
                index.add(&read(0..stored), &AddOptions::default()).unwrap();
                index.dedup(&collection, &Default::default()).unwrap()
            }
            None => collection.dedup(&Default::default()).unwrap(),
        };
        let named = |row: &nearcopy::dedup::Removal| {
            (plan.name(row.document).unwrap().into(), plan.name(row.kept).unwrap().into())
        };
        prop_assert_eq!(plan.removals().iter().map(named).collect::<Vec<_>>(), dropped);
        prop_assert_eq!(
            plan.held_back().iter().map(|one| named(&one.removal)).collect::<BTreeSet<_>>(),
            held
        );
    }
}

#[test]
fn many_holders_of_one_logo_are_told_apart() {
    let folder = Folder::new();
    for n in 0..300 {
        folder.write(
            format!("{n:03}.eml"),
            mail(&words(n % 100 * 50, n % 100 * 50 + 30), &["logo", ["x", "y", "y"][n / 100]]),
        );
    }
    let expected: Vec<String> =
        (200..300).map(|n| format!("./{n}.eml,./{}.eml,1.000000", n - 100)).collect();
    assert_eq!(folder.run("dedup .").expect(0, "Held back 100").rows(), expected);
}
