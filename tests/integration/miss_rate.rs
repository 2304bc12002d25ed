//! Pairs planted exactly at the threshold are lost no more often than the plan says.

use nearcopy::lsh::{Plan, candidates};
use nearcopy::minhash::{MinHasher, Sketch};
use nearcopy::shingle::Shingler;
use rayon::prelude::*;

use crate::support::*;

/// Counts the misses among `trials` pairs with `union` shingles, of which `tenths` are shared.
fn misses(sketch: Sketch, union: usize, tenths: usize, miss_rate: f64, trials: usize) -> usize {
    let plan = Plan::for_similarity(tenths as f64 / 10.0, miss_rate).unwrap();
    let shared = (union * tenths).div_ceil(10);
    // Shingles of real text, so that any structure in their hashes is part of the test.
    let pool = Shingler::new(Default::default()).hashes(&words(0, union + 5000)).to_vec();
    let missed = |&trial: &usize| {
        let all = &pool[trial % 4000..][..union];
        let cut = trial % (union - shared + 1);
        let hasher = MinHasher::new(sketch, plan.signature_length(), trial as u64);
        let a = hasher.signature(&all[..cut + shared]);
        let b = hasher.signature(&all[cut..]);
        let share_a_band = plan.band_keys(&a).zip(plan.band_keys(&b)).any(|(a, b)| a == b);
        let found = share_a_band
            && a.iter().zip(&b).filter(|(a, b)| a == b).count() >= plan.least_agreement();
        assert!(trial > 20 || found != candidates(&plan, &[a, b]).is_empty());
        !found
    };
    (0..trials).into_par_iter().filter(missed).count()
}

fn assert_within_bound(sketch: Sketch, miss_rate: f64, trials: impl Fn(usize) -> usize) {
    for union in [1, 10, 30, 100, 300, 1000, 10_000] {
        let mut lost = 0;
        let mut tried = 0;
        for tenths in [3, 5, 7, 8, 9, 10] {
            let count = misses(sketch, union, tenths, miss_rate, trials(union));
            let allowed = miss_rate * trials(union) as f64;
            assert!(
                count as f64 <= allowed + 4.0 * allowed.sqrt(),
                "{count} misses at 0.{tenths} with {union} shingles; {allowed} expected at most"
            );
            lost += count;
            tried += trials(union);
        }
        println!("{sketch:?}, {union} shingles: {lost} of {tried} lost");
    }
}

#[test]
fn a_loose_bound_holds() {
    assert_within_bound(Sketch::Fast, 0.02, |union| if union > 1000 { 600 } else { 3000 });
    assert_within_bound(Sketch::Classic, 0.02, |union| if union > 100 { 100 } else { 1000 });
}

#[test]
#[ignore = "a measurement that takes a minute: cargo test --release -- --ignored --nocapture default_bound"]
fn the_default_bound_holds() {
    assert_within_bound(Sketch::Fast, 0.0001, |_| 200_000);
}
