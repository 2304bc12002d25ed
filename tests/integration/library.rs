//! What a program that uses the library relies on.

use nearcopy::index::Index;
use nearcopy::{Collection, Context, Corpus, Error, IndexFault, Matching};
use rayon::prelude::*;

use crate::support::*;

#[test]
fn a_callback_may_use_rayon() {
    let texts: Vec<String> = near_copies(80, 200).collect();
    for threads in [1, 2, 7].into_iter().cycle().take(12) {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let slice = &texts[..];
            let corpus = Corpus::texts(&slice);
            let context = Context::default();
            let mut sum = 0;
            let mut add_up = || sum += (0..100_usize).into_par_iter().sum::<usize>();
            corpus
                .for_each(&context, |_| {
                    add_up();
                    Ok(())
                })
                .unwrap();
            let collection =
                Collection::read(&corpus, None, &Matching::default(), &context).unwrap();
            collection
                .for_each_pair(|pair| {
                    add_up();
                    if pair.a == 0 {
                        assert_eq!(rayon::broadcast(|_| ()).len(), threads);
                    }
                    Ok(())
                })
                .unwrap();
            assert_eq!(sum, 4950 * (80 + 80 * 79 / 2));
        });
    }
}

#[test]
fn a_callbacks_own_failure_keeps_its_words() {
    let collection = Collection::read(
        &Corpus::texts(&["a", "a"]),
        None,
        &Matching::default(),
        &Context::default(),
    )
    .unwrap();
    let error: Error = collection
        .for_each_pair(|_| Err(std::io::Error::other("no such ledger").into()))
        .unwrap_err();
    assert_eq!(error.to_string(), "no such ledger");
}

#[test]
fn the_faults_of_an_index_are_told_apart() {
    let folder = Folder::with(&[("a", PROSE)]);
    assert_eq!(Index::open(folder.path("a")).unwrap_err().index_fault(), Some(IndexFault::Foreign));
    assert_eq!(Index::open(folder.path("none")).unwrap_err().index_fault(), None);
    folder.run("index add i a").expect(0, "");
    let bytes = std::fs::read(folder.path("i")).unwrap();
    folder.write("cut", &bytes[..9000]);
    assert_eq!(
        Index::open(folder.path("cut")).unwrap_err().index_fault(),
        Some(IndexFault::Damaged)
    );

    let index = Index::open(folder.path("i")).unwrap();
    let writer = rusqlite::Connection::open(folder.path("i")).unwrap();
    writer.execute_batch("BEGIN IMMEDIATE").unwrap();
    assert_eq!(index.remove(&["a"]).unwrap_err().index_fault(), Some(IndexFault::Busy));
    writer.execute_batch("PRAGMA user_version = 99; COMMIT").unwrap();
    assert_eq!(index.info().unwrap_err().index_fault(), Some(IndexFault::Newer));
}
