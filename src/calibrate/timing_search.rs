//! A coarse-to-fine search for the lag and the pan speed that best explain one camera's frames.

use super::continuity::{Continuity, FramePair, MAX_LAG_ERROR, MIN_LAG};
use super::estimate::Timing;
use super::stats::subsample;

/// The step between the lags of the coarse search, in seconds.
const COARSE_LAG_STEP: f64 = 0.1;
/// The speeds of the coarse search, in degrees a second.
const COARSE_RATES_DEG: [f64; 8] = [10.0, 17.0, 28.0, 45.0, 75.0, 120.0, 200.0, 400.0];
/// The coarse search uses at most this many pairs of frames.
const COARSE_PAIRS: usize = 200;
/// The log-likelihood that a change of the lag, or of the speed, must gain.
const CHANGE_COST: f64 = 12.0;
/// Changes cost only this share until the last choice, so that the search is not held at its start.
const SEARCH_COST_SHARE: f64 = 0.1;

/// One stage of the fine search, around the best timing of the stage before.
struct Refinement {
    /// Speeds are tried whose log is within this of the best one's.
    max_log_rate_change: f64,
    /// The step between lags, in seconds.
    lag_step: f64,
}

const REFINEMENTS: [Refinement; 2] = [
    Refinement { max_log_rate_change: 0.3, lag_step: 0.04 },
    Refinement { max_log_rate_change: 0.1, lag_step: 0.01 },
];

/// Whether the pan speed is searched for as well as the lag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RateSearch {
    Fit,
    /// The head's feedback has already given the speed.
    Keep,
}

pub struct TimingFit {
    pub timing: Timing,
    /// The log-likelihood, less what the changes cost.
    pub score: f64,
    pub lag_deviation: f64,
    pub rate_deviation: f64,
}

/// Finds the likeliest timing. It stays at `start` unless the frames clearly ask for another.
pub fn fit_timing(
    continuity: &Continuity,
    pairs: &[FramePair],
    start: Timing,
    rate_search: RateSearch,
) -> TimingFit {
    let search = GridSearch { continuity, pairs, start, cost_share: SEARCH_COST_SHARE };
    let best = search.refine(search.coarse(rate_search), rate_search);
    let Trial { timing, score } = GridSearch { cost_share: 1.0, ..search }
        .best_of(&[start.pan_rate, best.pan_rate], &[start.lag, best.lag]);

    let threshold = continuity.score(pairs, timing) - CHANGE_COST / 2.0;
    let fits = |timing| continuity.score(pairs, timing) > threshold;
    let lag_deviation = tolerance(|by| fits(Timing { lag: timing.lag + by, ..timing }));
    let rate_deviation = match rate_search {
        RateSearch::Fit => {
            let faster = |by: f64| Timing { pan_rate: timing.pan_rate * by.exp(), ..timing };
            timing.pan_rate * tolerance(|by| fits(faster(by)))
        }
        RateSearch::Keep => 0.0,
    };
    TimingFit { timing, score, lag_deviation, rate_deviation }
}

struct Trial {
    timing: Timing,
    score: f64,
}

#[derive(Clone, Copy)]
struct GridSearch<'a> {
    continuity: &'a Continuity<'a>,
    pairs: &'a [FramePair],
    start: Timing,
    /// The share of a timing's `cost` that is taken off its score.
    cost_share: f64,
}

impl GridSearch<'_> {
    fn coarse(&self, rate_search: RateSearch) -> Timing {
        let mut rates = vec![self.start.pan_rate];
        if rate_search == RateSearch::Fit {
            rates.extend(COARSE_RATES_DEG.map(f64::to_radians));
        }
        let lags = around(self.start.lag, MAX_LAG_ERROR, COARSE_LAG_STEP);
        let pairs = &subsample(self.pairs.to_vec(), COARSE_PAIRS);
        GridSearch { pairs, ..*self }.best_of(&rates, &lags).timing
    }

    fn refine(&self, mut best: Timing, rate_search: RateSearch) -> Timing {
        for Refinement { max_log_rate_change, lag_step } in REFINEMENTS {
            if rate_search == RateSearch::Fit {
                let changes = around(0.0, max_log_rate_change, max_log_rate_change / 3.0);
                let rates: Vec<f64> = changes.iter().map(|by| by.exp() * best.pan_rate).collect();
                best = self.best_of(&rates, &around(best.lag, 2.0 * lag_step, lag_step)).timing;
            }
            let lags = around(best.lag, 4.0 * lag_step, lag_step);
            best = self.best_of(&[best.pan_rate], &lags).timing;
        }
        best
    }

    fn best_of(&self, rates: &[f64], lags: &[f64]) -> Trial {
        let mut best = Trial { timing: self.start, score: f64::MIN };
        for &pan_rate in rates {
            let joints = self.continuity.joints_at(pan_rate);
            for &lag in lags.iter().filter(|&&lag| lag >= MIN_LAG) {
                let timing = Timing { lag, pan_rate, ..self.start };
                let score = self.continuity.score_with(self.pairs, &joints, lag)
                    - self.cost_share * self.cost(timing);
                if score > best.score {
                    best = Trial { timing, score };
                }
            }
        }
        best
    }

    /// What a timing's differences from the start cost. Of lags that explain as much, the nearest
    /// to the stated one costs least.
    fn cost(&self, Timing { lag, pan_rate, .. }: Timing) -> f64 {
        let changes = f64::from(lag != self.start.lag) + f64::from(pan_rate != self.start.pan_rate);
        CHANGE_COST * changes + (lag - self.start.lag).abs()
    }
}

/// The values, `step` apart, that are within `half_width` of `middle`.
fn around(middle: f64, half_width: f64, step: f64) -> Vec<f64> {
    let count = (half_width / step).round() as i32;
    (-count..=count).map(|index| middle + f64::from(index) * step).collect()
}

/// How far a value can be moved, one way or the other, so that it still `fits`.
fn tolerance(fits: impl Fn(f64) -> bool) -> f64 {
    const SMALLEST: f64 = 0.01;
    let tried = std::iter::successors(Some(SMALLEST), |by| Some(by * 1.5)).take(12);
    tried.take_while(|&by| fits(-by) || fits(by)).last().unwrap_or(SMALLEST)
}
