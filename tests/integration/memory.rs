//! Runs that overflow to disk give the same bytes, and leave nothing behind.

use std::fs;

use crate::support::*;

const TIGHT: &str = "-j2 --memory 48M --temp-dir spill";

fn folder() -> Folder {
    let folder = Folder::new();
    let mut dice = Dice(4);
    let firsts: Vec<usize> = (0..30_000)
        .map(|n| if n % 40 == 0 { dice.below(900) } else { dice.below(200_000) })
        .collect();
    folder
        .write("t.jsonl.gz", gzip(jsonl(firsts.into_iter().map(|first| words(first, first + 40)))));
    fs::create_dir(folder.path("spill")).unwrap();
    folder
}

#[test]
fn a_tight_limit_changes_no_byte() {
    let folder = folder();
    let packed = fs::read(folder.path("t.jsonl.gz")).unwrap();
    for command in
        ["pairs -", "pairs - --exact", "dedup - --keep longest", "dedup - --measure containment"]
    {
        let roomy = folder.pipe(command, &packed);
        let tight = folder.pipe(&format!("{command} {TIGHT}"), &packed).expect(0, "");
        assert!(roomy.rows().len() > 1000 && roomy.out == tight.out, "{command}");
    }
    assert_eq!(fs::read_dir(folder.path("spill")).unwrap().count(), 0);
}

#[test]
#[cfg_attr(windows, ignore = "it fills a disk with ulimit")]
fn a_full_disk_is_a_clear_error_that_replaces_nothing() {
    let folder = folder();
    folder.write("out.csv", "good");
    let mut limited = std::process::Command::new("sh");
    limited.args([
        "-c",
        &format!("trap '' XFSZ; ulimit -f 64; exec \"$0\" pairs t.jsonl.gz -o out.csv {TIGHT}"),
        NEARCOPY,
    ]);
    let output = limited.current_dir(folder.path("")).output().unwrap();
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stderr)
                .contains("spill: cannot write a temporary file"),
        "{output:?}"
    );
    assert_eq!(folder.read("out.csv"), "good");
}

#[test]
fn a_killed_run_leaves_no_file() {
    let folder = folder();
    let mut child = folder.command(&format!("pairs - -o out.csv {TIGHT}")).spawn().unwrap();
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), &vec![b'\n'; 8 << 20]).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(walkdir::WalkDir::new(folder.path("")).min_depth(1).into_iter().count(), 2);
}

#[test]
fn what_cannot_fit_is_refused_rather_than_passed_over() {
    let folder = Folder::with(&[
        ("big", &"word ".repeat(1 << 20)),
        ("many", &"a\n".repeat(400_000)),
        ("spill/x", ""),
    ]);
    folder.run(&format!("pairs big {TIGHT}")).expect(2, "big needs about");
    folder.run(&format!("dedup many --as lines {TIGHT}")).expect(2, "raise --memory");
}
