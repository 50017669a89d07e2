//! Random streams. Each is keyed by the rig's seed and its purpose, so that changing one thing (the
//! policy, say) leaves every other draw as it was.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::{CameraId, Round};

pub type Random = SplitMix64;

/// What a stream is for.
#[derive(Clone, Copy)]
pub enum Stream {
    Targets,
    Policy(CameraId),
    Detector(CameraId),
    Skew(CameraId),
    Link {
        from: CameraId,
        to: CameraId,
    },
    Analysis,
    /// The errors of a simulated mount.
    Mount(CameraId),
    /// When a simulated camera's frames and feedback fall.
    Drivers(CameraId),
    /// Whether a simulated detector misses one target. Each spell of time counts as a round.
    Miss {
        camera: CameraId,
        target: u64,
    },
}

impl Stream {
    pub fn open(self, seed: u64) -> Random {
        self.by_round(seed).open(Round(0))
    }

    /// A separate stream for each round, for a purpose that draws afresh in every round.
    pub fn by_round(self, seed: u64) -> RoundStreams {
        let id = |camera: CameraId| camera.0 as u64;
        let (purpose, owner) = match self {
            Self::Targets => (1, 0),
            Self::Policy(camera) => (2, id(camera)),
            Self::Detector(camera) => (3, id(camera)),
            Self::Skew(camera) => (4, id(camera)),
            Self::Link { from, to } => (5, id(from) << 24 | id(to)),
            Self::Analysis => (6, 0),
            Self::Mount(camera) => (7, id(camera)),
            Self::Drivers(camera) => (8, id(camera)),
            Self::Miss { camera, target } => (9, id(camera) << 40 | target & ((1 << 40) - 1)),
        };
        RoundStreams { key: mix(mix(seed) ^ (purpose << 56 | owner)) }
    }
}

/// One purpose's streams, a round each. They do not depend on the order in which they are opened.
#[derive(Clone, Copy, Debug)]
pub struct RoundStreams {
    key: u64,
}

impl RoundStreams {
    #[inline]
    pub fn open(self, round: Round) -> Random {
        Random::seed_from_u64(mix(self.key ^ round.0 as u64))
    }
}

#[inline]
fn mix(key: u64) -> u64 {
    Random::seed_from_u64(key).next_u64()
}
