//! Windows as people use it.

use std::ffi::OsString;
use std::fs::{self, OpenOptions};
use std::os::windows::ffi::OsStringExt;
use std::os::windows::fs::OpenOptionsExt;
use std::path::Path;

use crate::support::*;

#[test]
fn wildcards_are_expanded_and_case_makes_no_copy() {
    let folder = Folder::with(&[
        ("in/a [1].txt", PROSE),
        ("in/B.TXT", PROSE),
        ("in/c.md", PROSE),
        ("in/~$a.txt", PROSE),
    ]);
    assert_eq!(folder.rows(r"dedup in\*.txt"), ["in/a [1].txt,in/B.TXT,1.000000"]);
    assert_eq!(folder.rows("dedup in --include *.txt"), ["in/a [1].txt,in/B.TXT,1.000000"]);
    assert!(folder.rows(r"pairs in\c.md IN\C.MD").is_empty());
    folder.run(r"pairs in\*.md -o IN\C.md").expect(2, "both an input and an output");
    folder.run("pairs in -o NUL").expect(0, "1 hidden");
}

#[test]
fn a_file_that_is_open_elsewhere_is_named_and_the_run_goes_on() {
    let folder = Folder::with(&[("in/a", PROSE), ("in/b", PROSE), ("in/open", PROSE)]);
    let _held = OpenOptions::new().write(true).share_mode(0).open(folder.path("in/open")).unwrap();
    assert_eq!(folder.run("pairs in").expect(3, "in/open: ").rows().len(), 1);
}

#[test]
fn the_hidden_attribute_hides() {
    const HIDDEN: u32 = 2;
    let folder = Folder::with(&[("in/a", PROSE)]);
    OpenOptions::new()
        .write(true)
        .create_new(true)
        .attributes(HIDDEN)
        .open(folder.path("in/b"))
        .unwrap();
    folder.run("pairs in").expect(0, "1 hidden");
    folder.run("pairs in --hidden").expect(0, "Read 2 documents");
}

#[test]
fn long_paths_and_drive_letters_move_and_come_back() {
    let deep = format!("in/{}/b.txt", vec!["a folder with a long name"; 12].join("/"));
    let folder = Folder::with(&[("in/0.txt", PROSE), (&deep, PROSE)]);
    let whole = folder.path("in").display().to_string().replace(' ', "␣");
    folder.run(&format!("dedup {whole} -o plan.csv")).expect(0, "drops 1");
    folder.run("dedup --plan plan.csv --move-to spare").expect(0, "Moved 1 file");
    assert!(!folder.path(&deep).exists());
    folder.run("undo spare").expect(0, "Restored 1 file");
    assert_eq!(folder.read(&deep), PROSE);
}

#[test]
fn a_name_that_is_not_valid_utf16_is_written_reversibly() {
    let folder = Folder::with(&[("in/a", PROSE)]);
    let name = Path::new("in").join(OsString::from_wide(&[u16::from(b'b'), 0xD800]));
    // Wine cannot store such a name.
    if fs::write(folder.path(&name), PROSE).is_ok()
        && fs::read_dir(folder.path("in"))
            .unwrap()
            .any(|entry| entry.unwrap().file_name().to_str().is_none())
    {
        assert_eq!(folder.rows("dedup in --move-to spare"), [r"in/b\xED\xA0\x80,in/a,1.000000"]);
        folder.run("undo spare").expect(0, "Restored 1 file");
        assert!(folder.path(name).exists());
    }
}
