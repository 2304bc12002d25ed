//! A deleted copy comes last, and is never the keeper of a live one.

use crate::support::*;

#[test]
fn a_file_in_a_recycle_bin_keeps_no_live_one() {
    for bin in ["#recycle", "$Recycle.Bin/S-1-5", "a/@Recycle/b", ".Trash-1000/files", "RECYCLER"] {
        let deleted = format!("d/{bin}/a.txt");
        let folder =
            Folder::with(&[(&deleted, &format!("{PROSE} too")), ("d/recycling/a.txt", PROSE)]);
        for order in ["--keep first", "--keep longest", &format!("--prefer d/{bin}")] {
            let rows = folder.rows(&format!("dedup d --hidden {order}"));
            assert!(rows.len() == 1 && rows[0].starts_with(&deleted), "{rows:?}");
        }
        folder.rows(&format!("index add i {deleted}"));
        for reference in [&deleted, "i"] {
            assert_eq!(folder.rows(&format!("dedup d/recycling --against {reference}")), [""; 0]);
        }
        folder.write("plan.csv", format!("document,kept\nd/recycling/a.txt,{deleted}\n"));
        folder.run("dedup --plan plan.csv").expect(3, "is a deleted copy");
    }
}

#[test]
fn a_message_that_is_marked_as_deleted_keeps_no_live_one() {
    let message = |mark: &str| {
        format!(
            "From - Thu Feb 29 10:00:00 2024\n{mark}\nFrom: a@example.org\nSubject: Rent\n\n{PROSE}\n\n"
        )
    };
    for mark in [
        "X-Mozilla-Status: 0009",
        "X-Status: AD",
        "X-Gmail-Labels: Opened,Trash",
        "X-Evolution: 0000000a-0012",
    ] {
        let folder = Folder::with(&[
            ("a.mbox", &message(mark)),
            ("b.mbox", &message("X-Mozilla-Status: 0001")),
        ]);
        assert_eq!(folder.rows("dedup a.mbox b.mbox --text-only"), ["a.mbox:1,b.mbox:1,1.000000"]);
        folder.rows("index add i a.mbox");
        for reference in ["a.mbox", "i"] {
            assert_eq!(folder.rows(&format!("dedup b.mbox --against {reference}")), [""; 0]);
        }
    }
}
