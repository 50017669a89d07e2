//! Where targets usually are: how many stand in each region of the ground, learnt from every look.

use crate::policy::ground::Ground;
use crate::policy::learnt::{LearntForecast, RegionDensity, Tally};

// The times below are in crossing times: how long a target takes to cross the camera's range.

/// In this time, all but 1/e of a region's targets are replaced by ones that were not seen there.
const TURNOVER_TIME: f64 = 0.65;
/// Frames in quick succession show the same targets. Those of this long a time count as one look.
const LOOK_TIME: f64 = 0.2;
/// The long run is learnt over this time.
const LONG_MEMORY: f64 = 40.0;
/// What a region has held lately is learnt over this time.
const RECENT_MEMORY: f64 = 1.7;
/// When the scene has changed, this much time's worth of the long run is kept.
const KEPT_AFTER_CHANGE: f64 = 2.0;
/// The mean density of all the ground counts in each region's long run as so many looks.
const PRIOR_LOOKS: f64 = 0.25;
/// A region's long run counts in what it has held lately as so many looks.
const RECENT_PRIOR_LOOKS: f64 = 3.0;

/// Things that stand still make a crossing seem to take an age. However long it does, the density
/// is learnt as if it took no more than this many seconds.
const MAX_LEARNING_TIME: f64 = 30.0;

impl Tally {
    /// Scales the sums by `kept`. They stop at 0 and do not linger among the subnormal numbers,
    /// which are slow.
    fn fade(&mut self, kept: f64) {
        let kept = if self.looks > 1e-9 { kept } else { 0.0 };
        self.targets = if self.targets > 1e-12 { self.targets * kept } else { 0.0 };
        self.looks *= kept;
    }

    /// The targets in a look, when `prior` is believed as much as so many `looks`.
    fn mean(self, prior: f64, looks: f64) -> f64 {
        (self.targets + prior * looks) / (self.looks + looks)
    }
}

#[derive(Clone, Copy)]
struct RegionCounts {
    long_run: Tally,
    recent: Tally,
    /// What the current frame counts for in this region. It is 0 between frames.
    weight: f64,
}

pub(super) struct Density {
    records: Vec<RegionCounts>,
    /// For each region, the worth of the targets that it holds in the long run.
    pub usual: Vec<f64>,
    /// For each region, the worth of the targets that it holds, going mostly by the last few looks.
    pub lately: Vec<f64>,
    /// For each region, the share of its targets that the tracker knows of.
    pub tracked: Vec<f64>,
    /// The rounds that a target takes to cross the camera's range, which every time here scales by.
    crossing_time: f64,
    /// The cap on the time by which learning is scaled, in rounds.
    max_learning_time: f64,
    /// The fading count of the crossing times for which the long run has been learnt.
    evidence: f64,
}

impl Density {
    pub fn new(ground: &Ground, period: f64) -> Self {
        let record =
            RegionCounts { long_run: Tally::default(), recent: Tally::default(), weight: 0.0 };
        let zeros = vec![0.0; ground.regions.len()];
        Self {
            records: vec![record; zeros.len()],
            usual: zeros.clone(),
            lately: zeros.clone(),
            tracked: zeros,
            crossing_time: 1.0,
            max_learning_time: MAX_LEARNING_TIME / period,
            evidence: 0.0,
        }
    }

    /// The rounds in which all but 1/e of a region's targets are ones that were not seen there.
    pub fn turnover_time(&self) -> f64 {
        TURNOVER_TIME * self.crossing_time
    }

    fn learning_time(&self) -> f64 {
        self.crossing_time.min(self.max_learning_time)
    }

    /// Fades what was learnt by one round, and updates each region's estimates.
    pub fn advance(&mut self, ground: &Ground, crossing_time: f64) {
        self.crossing_time = crossing_time;
        let kept = |rounds: f64| (-1.0 / rounds).exp();
        let [long_run, recent] =
            [LONG_MEMORY, RECENT_MEMORY].map(|memory| kept(memory * self.learning_time()));
        self.evidence = self.evidence * long_run + 1.0 / self.learning_time();
        let still_tracked = kept(self.turnover_time());
        let (mut targets, mut area_seen) = (0.0, f64::MIN_POSITIVE);
        for (record, region) in self.records.iter_mut().zip(&ground.regions) {
            record.long_run.fade(long_run);
            record.recent.fade(recent);
            targets += record.long_run.targets;
            area_seen += record.long_run.looks * region.area;
        }
        let per_area = targets / area_seen.max(1e-9 * targets);
        for (index, (record, region)) in self.records.iter().zip(&ground.regions).enumerate() {
            let usual = record.long_run.mean(per_area * region.area, PRIOR_LOOKS);
            // Ground that a robot has left is remembered, but is worth nothing until one is back.
            let weight = if ground.cover.is_in_reach(index) { region.weight } else { 0.0 };
            self.usual[index] = weight * usual;
            self.lately[index] = weight * record.recent.mean(usual, RECENT_PRIOR_LOOKS);
            let tracked = &mut self.tracked[index];
            *tracked = if *tracked > 1e-6 { *tracked * still_tracked } else { 0.0 };
        }
    }

    /// Takes in a frame that showed some regions `age` rounds ago. Each of `found` is a region and
    /// how many targets a sighting in it stands for.
    pub fn observe(
        &mut self,
        look: Look,
        shown: &[usize],
        found: impl Iterator<Item = (usize, f64)>,
    ) {
        let tracked = look.detection_probability * (-look.age / self.turnover_time()).exp();
        let weight = (1.0 / (LOOK_TIME * self.learning_time())).min(1.0);
        for &region in shown {
            let record = &mut self.records[region];
            record.weight = weight;
            record.long_run.looks += record.weight;
            record.recent.looks += record.weight;
            self.tracked[region] = self.tracked[region].max(tracked);
        }
        for (region, targets) in found {
            let record = &mut self.records[region];
            record.long_run.targets += record.weight * targets;
            record.recent.targets += record.weight * targets;
        }
        shown.iter().for_each(|&region| self.records[region].weight = 0.0);
    }

    /// For about how many crossing times the long run has been learnt.
    pub fn evidence(&self) -> f64 {
        self.evidence
    }

    /// Makes the long run what the last few looks have shown, because the scene has changed.
    pub fn reset_long_run(&mut self) {
        let kept = (KEPT_AFTER_CHANGE / self.evidence).min(1.0);
        for record in &mut self.records {
            record.long_run.fade(kept);
            record.long_run.targets += record.recent.targets;
            record.long_run.looks += record.recent.looks;
        }
        self.usual.clone_from(&self.lately);
        self.evidence *= kept;
    }

    pub fn save(&self, ground: &Ground, learnt: &mut LearntForecast) {
        let regions =
            ground.regions.iter().zip(&self.records).map(|(region, record)| RegionDensity {
                centre: region.centre.into(),
                area: region.area,
                long_run: record.long_run,
                recent: record.recent,
            });
        (learnt.density, learnt.evidence) = (regions.collect(), self.evidence);
    }

    pub fn restore(&mut self, ground: &Ground, learnt: &LearntForecast) {
        for (index, saved) in learnt.density.iter().enumerate() {
            let Some(region) = ground.find_region(index, saved.centre.into()) else { continue };
            // A region of another size holds as many targets to the square metre.
            let scale = ground.regions[region].area / saved.area.max(1e-9);
            let scaled = |tally: Tally| Tally { targets: tally.targets * scale, ..tally };
            let record = &mut self.records[region];
            (record.long_run, record.recent) = (scaled(saved.long_run), scaled(saved.recent));
        }
        self.evidence = learnt.evidence;
    }

    /// Forgets what was learnt of a region, because it now stands for other ground.
    pub fn forget(&mut self, region: usize) {
        let record = &mut self.records[region];
        (record.long_run, record.recent, self.tracked[region]) = Default::default();
    }

    /// Forgets which targets have tracks, because time has jumped. What was learnt is kept.
    pub fn restart(&mut self) {
        self.tracked.fill(0.0);
    }
}

/// One frame, as the density needs it. Times are in rounds.
#[derive(Clone, Copy)]
pub(super) struct Look {
    pub age: f64,
    pub detection_probability: f64,
}
