//! Each stage of the pipeline on its own: `cargo bench --bench stages`.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use nearcopy::lsh::{Plan, candidates};
use nearcopy::minhash::{MinHasher, Sketch};
use nearcopy::shingle::{ShingleSet, Shingler};
use nearcopy::verify::{Measure, Overlap};
use nearcopy::{Collection, Context, Corpus, Matching};

/// Words of a sample document in a seeded order, so that neither branches nor shingles repeat.
fn prose(sample: &str, words: usize, seed: u64) -> String {
    let vocabulary: Vec<&str> = sample.split_inclusive([' ', '，', '。']).collect();
    let pick = |at: usize| {
        xxhash_rust::xxh3::xxh3_64_with_seed(&at.to_le_bytes(), seed) as usize % vocabulary.len()
    };
    (0..words).map(|at| vocabulary[pick(at)]).collect()
}

const ENGLISH: &str = include_str!("../corpora/sample/contracts/allotment-2024.txt");
const RUSSIAN: &str = include_str!("../corpora/sample/notices/heating-ru.txt");
const CHINESE: &str = include_str!("../corpora/sample/notices/library-closure-zh.txt");

fn shingling(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("shingle");
    for (language, sample) in [("english", ENGLISH), ("russian", RUSSIAN), ("chinese", CHINESE)] {
        let text = prose(sample, 50_000, 0);
        group.throughput(Throughput::Bytes(text.len() as u64));
        for shingling in ["word:5", "char:9"] {
            let mut shingler = Shingler::new(shingling.parse().unwrap());
            group.bench_function(format!("{shingling}/{language}"), |bencher| {
                bencher.iter(|| shingler.hashes(black_box(&text)).len())
            });
        }
    }
}

fn sketching(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("sketch");
    for size in [30, 300, 30_000] {
        let shingles = Shingler::new(Default::default()).hashes(&prose(ENGLISH, size, 0)).to_vec();
        group.throughput(Throughput::Elements(size as u64));
        for sketch in [Sketch::Fast, Sketch::Classic] {
            let hasher = MinHasher::new(sketch, 125, 0);
            group.bench_function(format!("{sketch:?}/{size}"), |bencher| {
                bencher.iter(|| hasher.signature(black_box(&shingles)))
            });
        }
    }
}

fn joining(criterion: &mut Criterion) {
    let texts: Vec<String> = (0..10_000).map(|seed| prose(ENGLISH, 150, seed % 9000)).collect();
    let plan = Plan::for_similarity(0.8, 0.0001).unwrap();
    let mut shingler = Shingler::new(Default::default());
    let hasher = MinHasher::new(Sketch::Fast, plan.signature_length(), 0);
    let signatures: Vec<_> =
        texts.iter().map(|text| hasher.signature(shingler.hashes(text))).collect();
    criterion.bench_function("bands/10000", |bencher| {
        bencher.iter(|| candidates(&plan, black_box(&signatures)))
    });
    let pairs = || {
        Collection::read(&Corpus::texts(&texts), None, &Matching::default(), &Context::default())?
            .pairs()
    };
    criterion.bench_function("pipeline/10000", |bencher| bencher.iter(|| pairs().unwrap()));
}

fn verifying(criterion: &mut Criterion) {
    let mut shingler = Shingler::new(Default::default());
    let text = prose(ENGLISH, 2000, 0);
    criterion
        .bench_function("verify/set", |bencher| bencher.iter(|| shingler.set(black_box(&text))));
    let set = shingler.set(&text);
    for (name, other) in
        [("near", text.clone() + &prose(ENGLISH, 200, 1)), ("far", prose(ENGLISH, 2000, 2))]
    {
        let other: ShingleSet = shingler.set(&other);
        let compare =
            || Overlap::meeting(black_box(&set), &other, Measure::Jaccard, Default::default());
        criterion.bench_function(&format!("verify/{name}"), |bencher| bencher.iter(compare));
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for stage in [shingling, sketching, joining, verifying] {
        stage(&mut criterion);
    }
    criterion.final_summary();
}
