//! What the unit tests share.

#[cfg(target_os = "linux")]
pub mod guarded_card;
pub mod lab;

use proptest::test_runner::{Config, RngSeed};

/// The configuration with which property tests draw the same few cases on every run.
pub fn proptest_config() -> Config {
    Config {
        cases: 48,
        rng_seed: RngSeed::Fixed(2016),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Lets `assert_no_alloc` abort a test that allocates where it must not.
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
