//! Shared by the unit tests and the integration tests.

use proptest::test_runner::{Config, RngSeed};

/// Seeded, so that a failure repeats. `NEARCOPY_FUZZ_SEED` and `NEARCOPY_FUZZ_SCALE` widen a run.
pub(crate) fn cases(count: u32) -> Config {
    let setting = |name, default: u64| std::env::var(name).ok().and_then(|value| value.parse().ok()).unwrap_or(default);
    Config {
        cases: count * setting("NEARCOPY_FUZZ_SCALE", 1) as u32,
        rng_seed: RngSeed::Fixed(setting("NEARCOPY_FUZZ_SEED", 1)),
        failure_persistence: None,
        ..Config::default()
    }
}
