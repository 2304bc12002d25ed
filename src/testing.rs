//! Shared by the unit tests and the integration tests.

use proptest::test_runner::{Config, RngSeed};

/// Seeded, so that a failure repeats. `NEARCOPY_FUZZ_SEED` and `NEARCOPY_FUZZ_SCALE` widen a run.
pub(crate) fn cases(count: u32) -> Config {
    let setting = |name, default: u64| {
        std::env::var(name).ok().and_then(|value| value.parse().ok()).unwrap_or(default)
    };
    Config {
        cases: count * setting("NEARCOPY_FUZZ_SCALE", 1) as u32,
        rng_seed: RngSeed::Fixed(setting("NEARCOPY_FUZZ_SEED", 1)),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Whether the letters and digits of `text` all occur in `source`, in that order.
#[allow(dead_code, reason = "only the unit tests need it")]
pub(crate) fn is_drawn_from(text: &str, source: &str) -> bool {
    let mut rest = source.chars();
    text.chars().filter(char::is_ascii_alphanumeric).all(|wanted| rest.any(|c| c == wanted))
}
