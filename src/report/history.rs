//! A run over time, as bins of consecutive rounds. Their number does not grow with its length.

use serde::Serialize;

use crate::camera::Report;
use crate::rig::{Rig, Stamp};
use crate::score::{Interval, Scored};

/// About how many bins a run is cut into.
const BINS: u64 = 100;

/// The mean and the greatest of some values.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunningStats {
    sum: f64,
    weight: f64,
    max: Option<f64>,
}

impl RunningStats {
    pub fn add(&mut self, value: f64) {
        self.add_weighted(value, 1.0);
    }

    pub fn add_weighted(&mut self, value: f64, weight: f64) {
        self.sum += value * weight;
        self.weight += weight;
        self.max = Some(self.max.map_or(value, |max| max.max(value)));
    }

    pub fn mean(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }

    pub fn max(&self) -> Option<f64> {
        self.max
    }
}

/// A static regret in rewards, beside Theorem 1's bound for the same rounds.
#[derive(Clone, Copy, Debug)]
pub struct BoundedRegret {
    pub regret: Interval,
    pub bound: f64,
}

/// One camera's static regret so far.
#[derive(Clone, Copy, Debug)]
pub struct Regret {
    /// The regret over the rounds with ground truth. Its interval has no rounds_per_bin.
    pub exact: Option<BoundedRegret>,
    /// The regret over the rounds with no ground truth.
    pub estimate: Option<BoundedRegret>,
}

impl Regret {
    pub fn of_kind(&self, is_estimate: bool) -> Option<BoundedRegret> {
        if is_estimate { self.estimate } else { self.exact }
    }
}

/// The figures of some consecutive rounds.
#[derive(Clone, Debug, Default)]
pub struct Bin {
    /// The number of rounds that had been scored by the end of the bin.
    pub end: u64,
    pub rounds: u64,
    pub reward: RunningStats,
    pub clairvoyant: RunningStats,
    /// The seconds from a round's first frame to its last.
    pub frame_spread: RunningStats,
    /// The seconds between two neighbours' clocks, either way.
    pub clock_offset: RunningStats,
    pub cameras: Vec<CameraBin>,
    /// Each camera's regret at the end of the bin.
    pub regrets: Vec<Regret>,
}

/// One camera's part of a bin.
#[derive(Clone, Debug)]
pub struct CameraBin {
    /// The number of rounds with no report or no frame.
    pub missing: u64,
    reports: u64,
    probability_sums: Vec<f64>,
}

impl CameraBin {
    /// An action's mean probability over the bin. It is `None` if the camera never reported.
    pub fn probability(&self, action: usize) -> Option<f64> {
        (self.reports > 0).then(|| self.probability_sums[action] / self.reports as f64)
    }
}

/// The cameras' clocks over a whole run, in seconds.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Clocks {
    /// The mean time from a round's first frame to its last.
    pub mean_frame_spread: Option<f64>,
    pub max_frame_spread: Option<f64>,
    /// The greatest offset between two neighbours that hear each other.
    pub max_offset: Option<f64>,
}

pub struct History {
    rounds_per_bin: u64,
    closed: Vec<Bin>,
    open: Bin,
    /// Each new bin starts as a copy of this one.
    empty: Bin,
    frame_spread: RunningStats,
}

impl History {
    pub fn new(rig: &Rig, expected_rounds: u64) -> Self {
        let camera = |id| CameraBin {
            missing: 0,
            reports: 0,
            probability_sums: vec![0.0; rig[id].actions()],
        };
        let empty = Bin { cameras: rig.ids().map(camera).collect(), ..Bin::default() };
        Self {
            rounds_per_bin: expected_rounds.div_ceil(BINS).max(1),
            closed: Vec::new(),
            open: empty.clone(),
            empty,
            frame_spread: RunningStats::default(),
        }
    }

    pub fn add_report(&mut self, report: &Report) {
        let offsets = report.links.iter().filter_map(|link| link.clock_offset);
        offsets.for_each(|offset| self.open.clock_offset.add(offset.abs()));
    }

    pub fn add_round(&mut self, scored: &Scored) {
        let bin = &mut self.open;
        (bin.end, bin.rounds) = (scored.score.summary.rounds, bin.rounds + 1);
        bin.reward.add(scored.score.reward);
        scored.clairvoyant.iter().for_each(|&reward| bin.clairvoyant.add(reward));
        scored.score.missing.iter().for_each(|camera| bin.cameras[camera.0].missing += 1);
        let reports = || scored.reports.iter().flatten();
        for report in reports() {
            let camera = &mut bin.cameras[report.played.camera.0];
            camera.reports += 1;
            let sums = camera.probability_sums.iter_mut();
            sums.zip(&report.probabilities).for_each(|(sum, probability)| *sum += probability);
        }
        let frames = || reports().filter(|r| r.played.observation.is_some()).map(|r| r.measured);
        if let Some(spread) = frames().max().zip(frames().min()).map(|(a, b)| Stamp::since(a, b)) {
            bin.frame_spread.add(spread);
            self.frame_spread.add(spread);
        }
    }

    /// Whether the open bin should be closed.
    pub fn is_bin_full(&self) -> bool {
        self.open.rounds >= self.rounds_per_bin
    }

    /// Ends the current bin, unless it is empty.
    pub fn close(&mut self, regrets: Vec<Regret>) {
        if self.open.rounds > 0 {
            let bin = std::mem::replace(&mut self.open, self.empty.clone());
            self.closed.push(Bin { regrets, ..bin });
        }
    }

    pub fn clocks(&self) -> Clocks {
        let offsets = self.closed.iter().filter_map(|bin| bin.clock_offset.max());
        Clocks {
            mean_frame_spread: self.frame_spread.mean(),
            max_frame_spread: self.frame_spread.max(),
            max_offset: offsets.reduce(f64::max),
        }
    }

    pub fn into_bins(self) -> Vec<Bin> {
        self.closed
    }
}
