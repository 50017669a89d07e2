//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

use crate::rig::{Rig, Setting};

/// Property tests try the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() }
}

pub fn settings(all: &[&str]) -> Vec<Setting> {
    all.iter().map(|setting| setting.parse().unwrap()).collect()
}

/// A shipped rig, with some `--set`s.
pub fn shipped(name: &str, set: &[&str]) -> Rig {
    Rig::load(name.as_ref(), &settings(set)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn parsed(text: &str, set: &[&str]) -> Rig {
    Rig::parse("test.yaml", text, &settings(set)).unwrap_or_else(|error| panic!("{error}"))
}
