//! What there will be to see in each slot of the horizon: tracks at first, fading into the density.

use super::density::Density;
use super::horizon::Rates;
use crate::geometry::PositionEstimate;
use crate::policy::ground::Ground;

/// One track in one slot.
pub(super) struct PredictedTarget {
    /// The index of the target's track.
    pub track: usize,
    pub slot: usize,
    pub estimate: PositionEstimate,
    /// What the target counts for, times the probability that it is there.
    pub worth: f64,
    /// The probability that no other camera sees it.
    pub unclaimed: f64,
}

/// The targets in one region, by their worth.
#[derive(Clone, Copy)]
struct RegionWorth {
    all: f64,
    /// The worth of the targets that have tracks now, and so must not be counted twice.
    tracked: f64,
}

#[derive(Default)]
pub(super) struct Prediction {
    /// The predicted targets, in order of slot.
    pub targets: Vec<PredictedTarget>,
    /// The number of tracks that the targets come from.
    pub tracks: usize,
    /// For each region, the probability that no other camera sees it.
    pub unclaimed: Vec<f64>,
    regions: Vec<RegionWorth>,
    /// For each slot, the share of a region's tracked targets that others have not replaced by
    /// then.
    tracked_survival: Vec<f64>,
}

impl Prediction {
    /// Starts a round, with no targets and nothing claimed. `ahead` has the rounds to each slot,
    /// and only the share `density_share` of the density is believed.
    pub fn reset(
        &mut self,
        density: &Density,
        density_share: f64,
        ahead: impl Iterator<Item = f64>,
    ) {
        self.targets.clear();
        self.unclaimed.clear();
        self.unclaimed.resize(density.lately.len(), 1.0);
        self.regions.clear();
        self.regions.extend(density.lately.iter().zip(&density.tracked).map(|(&all, share)| {
            RegionWorth { all: density_share * all, tracked: density_share * all * share }
        }));
        self.tracked_survival.clear();
        self.tracked_survival.extend(ahead.map(|rounds| (-rounds / density.turnover_time()).exp()));
    }

    pub fn slots(&self) -> usize {
        self.tracked_survival.len()
    }

    /// Sets `rates` to the unclaimed targets with no track that each action of a teammate would
    /// see, times what `gain` says that one is worth to that action.
    pub fn untracked_rates(
        &self,
        ground: &Ground,
        camera: usize,
        gain: impl Fn(usize) -> f64,
        rates: &mut Rates,
    ) {
        let actions = ground.team[camera].viewpoints.len();
        rates.reset(self.slots(), actions);
        for action in 0..actions {
            let (mut all, mut tracked) = (0.0, 0.0);
            for region in ground.cover.shown_by(camera, action) {
                all += self.regions[region].all * self.unclaimed[region];
                tracked += self.regions[region].tracked * self.unclaimed[region];
            }
            let gain = gain(action);
            for (slot, tracked_survival) in self.tracked_survival.iter().enumerate() {
                rates.add(slot, action, gain * (all - tracked * tracked_survival));
            }
        }
    }
}
