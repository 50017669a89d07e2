//! Random streams. Each is keyed by the rig's seed and its purpose, so that changing one thing (the
//! policy, say) leaves every other draw as it was.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::{CameraId, Round};

pub type Random = SplitMix64;

/// What a stream is for. Those with a round do not depend on the order in which they are asked for.
#[derive(Clone, Copy)]
pub enum Stream {
    Targets,
    Policy(CameraId),
    Detector(CameraId),
    Skew(CameraId, Round),
    Link {
        from: CameraId,
        to: CameraId,
        round: Round,
    },
    Analysis,
    /// The errors of a simulated mount.
    Mount(CameraId),
    /// When a simulated camera's frames and feedback fall.
    Drivers(CameraId),
    /// Whether a simulated detector misses one target through one spell of time.
    Miss {
        camera: CameraId,
        target: u64,
        spell: i64,
    },
}

impl Stream {
    pub fn open(self, seed: u64) -> Random {
        let id = |camera: CameraId| camera.0 as u64;
        let (purpose, owner, round) = match self {
            Self::Targets => (1, 0, 0),
            Self::Policy(camera) => (2, id(camera), 0),
            Self::Detector(camera) => (3, id(camera), 0),
            Self::Skew(camera, round) => (4, id(camera), round.0),
            Self::Link { from, to, round } => (5, id(from) << 24 | id(to), round.0),
            Self::Analysis => (6, 0, 0),
            Self::Mount(camera) => (7, id(camera), 0),
            Self::Drivers(camera) => (8, id(camera), 0),
            Self::Miss { camera, target, spell } => {
                (9, id(camera) << 40 | target & ((1 << 40) - 1), spell)
            }
        };
        let mix = |key: u64| Random::seed_from_u64(key).next_u64();
        Random::seed_from_u64(mix(mix(mix(seed) ^ (purpose << 56 | owner)) ^ round as u64))
    }
}
