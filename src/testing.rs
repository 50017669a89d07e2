//! What the unit tests share.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use proptest::test_runner::{Config, RngSeed};

use crate::geometry::{Aim, Covariance, Point, SiteMap};
use crate::rig::{CameraId, Rig, Setting};
use crate::tracking::{Observation, Sighting};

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

/// A file of other people's data, which is kept beside the checkout. Without it a test cannot run,
/// which is said loudly, and is a failure in CI.
pub fn public_data(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    if path.exists() {
        return Some(path);
    }
    let is_set = |variable| std::env::var_os(variable).is_some_and(|value| !value.is_empty());
    let message = format!("CANNOT RUN: {} is absent", path.display());
    // The hosted workflow has no copy of the data.
    assert!(!is_set("CI") || is_set("GITHUB_ACTIONS"), "{message}");
    // Unlike `eprintln!`, this is not captured.
    writeln!(std::io::stderr(), "{message}").unwrap();
    None
}

pub fn public_map(name: &str) -> Option<Arc<SiteMap>> {
    let file = format!("map.file={}", public_data(name)?.display());
    shipped("coverage", &[&file]).map().cloned()
}

/// An exact sighting with no identity.
pub fn sighting_at(position: Point) -> Sighting {
    Sighting { id: None, position, covariance: Covariance::default() }
}

/// A frame that a camera takes with its first tilt and zoom.
pub fn observed(
    rig: &Rig,
    camera: usize,
    yaw_deg: f64,
    phase: f64,
    sightings: Vec<Sighting>,
) -> Observation {
    let aim = Aim { pan: yaw_deg.to_radians(), ..rig.cameras[camera].home() };
    Observation { viewpoint: rig.model(CameraId(camera)).viewpoint(aim), phase, sightings }
}
