//! Whole jobs from Rust, and options that would otherwise do nothing.

use nearcopy::index::{AddOptions, Index};
use nearcopy::job::{DedupOptions, Job};
use nearcopy::{Context, Corpus, Matching};

use crate::support::*;

#[test]
fn a_job_finds_the_index_among_its_references_and_guards_its_outputs() {
    let folder = Folder::with(&[("notes.txt", "mine")]);
    let context = Context::default();
    let stored = [PROSE];
    let mut job = Job::new(Corpus::texts(&stored));
    job.index = Some(Index::open_or_create(folder.path("i"), &Matching::default()).unwrap().into());
    assert_eq!(job.add(&AddOptions::default(), &context, |_| Ok(())).unwrap().added, 1);

    let texts = ["new", PROSE];
    let mut job = Job::new(Corpus::texts(&texts));
    job.against = Some(Corpus::paths([folder.path("i")]));
    job.output = Some(folder.path("plan.jsonl"));
    let mut rows = Vec::new();
    let summary = job.dedup(&DedupOptions::default(), &context, |row| {
        rows.push((row.document.position, row.kept.is_reference));
        Ok(())
    });
    assert_eq!(summary.unwrap().keep, [true, false]);
    assert_eq!(rows, [(Some(1), true)]);
    assert!(folder.read("plan.jsonl").starts_with(r#"{"document":"1","#));

    for name in ["notes.txt", "i"] {
        job.output = Some(folder.path(name));
        assert!(job.pairs(&context, |_| Ok(())).is_err());
    }
    assert_eq!(folder.read("notes.txt"), "mine");
}

#[test]
fn a_flag_has_its_effect_or_says_that_it_has_none() {
    let folder =
        Folder::with(&[("d/a", PROSE), ("d/b", PROSE), ("plan.csv", "document,kept\nd/b,d/a\n")]);
    for (arguments, flag) in [
        ("survey d --explain", "--explain"),
        ("survey d --miss-rate 0.1", "--miss-rate"),
        ("index add i d -o added.csv", "--output"),
        ("pairs d --exact --sketch classic", "--sketch"),
        ("dedup --plan plan.csv --keep newest", "--keep"),
        ("passages d --shingle word:3", "--shingle"),
    ] {
        folder.run(arguments).expect(0, &format!("warning: {flag}: has no effect"));
    }
    folder.run("survey d --miss-rate 5").expect(2, "--miss-rate");
    assert!(
        folder
            .run("dedup d --against d")
            .expect(0, "also names 2 of the input files")
            .rows()
            .is_empty()
    );
    let explained = folder.run("pairs d --exact --explain").expect(0, "no sketches").err;
    assert_eq!(explained.matches("sketches").count(), 1, "{explained}");
}
