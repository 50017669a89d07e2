//! What each camera's own frames show: the ways in which it may be mounted, and how likely each is.

use super::continuity::Continuity;
use super::estimate::{CameraEstimate, Timing};
use super::head::{settling_time, slew_rate};
use super::level::Levelling;
use super::prior::FLIP_COST;
use super::sampling::Split;
use super::stats::Measured;
use super::timing_search::{RateSearch, TimingFit, fit_timing};
use crate::rig::Axis;

/// A candidate whose log-probability is this far below the best one's is ruled out.
const RULED_OUT: f64 = 25.0;
/// The stated lag counts as measured if its standard deviation is under this many seconds.
const MAX_LAG_DEVIATION: f64 = 0.15;

/// One way in which a camera may be mounted.
#[derive(Clone)]
pub struct Candidate<'a> {
    pub estimate: CameraEstimate<'a>,
    /// The log-probability by the camera's own frames, relative to the first candidate's.
    pub score: f64,
    /// The log-likelihood of the frames that are held out.
    held_out_score: f64,
    pub head: HeadMeasurements,
}

/// What was measured of a head and its stream, whether or not the rig file already has it right.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeadMeasurements {
    pub lag: Option<Measured>,
    pub pan_rate: Option<Measured>,
    pub tilt_rate: Option<Measured>,
    pub settling: Option<Measured>,
}

/// The ways in which a camera may be mounted. The first is taken if no other camera can tell.
pub fn candidates<'a>(stated: &CameraEstimate<'a>) -> Vec<Candidate<'a>> {
    let mut start = stated.clone();
    let head = HeadMeasurements {
        pan_rate: slew_rate(stated.stream, Axis::Pan),
        tilt_rate: slew_rate(stated.stream, Axis::Tilt),
        ..HeadMeasurements::default()
    };
    if let Some(rate) = head.pan_rate.filter(|rate| rate.contradicts(start.timing.pan_rate)) {
        start.timing.pan_rate = rate.value;
    }
    let mut found = both_ways_up(&start, head);
    rank(&mut found);
    if !stated.config().is_fixed() {
        let both_signs = |one: &Candidate<'a>| [false, true].map(|reversed| timed(one, reversed));
        found = found.iter().flat_map(both_signs).collect();
        rank(&mut found);
    }
    found
}

/// A log-likelihood, and the number of features that it is summed over.
#[derive(Clone, Copy)]
struct Evidence {
    score: f64,
    features: usize,
}

impl Evidence {
    /// The score, scaled to as many features as the lesser of `self` and `rival` has.
    fn comparable_with(self, rival: Self) -> f64 {
        self.score * self.features.min(rival.features) as f64 / self.features.max(1) as f64
    }
}

/// A camera whose tilt and roll are fitted to people's heights.
struct Levelled<'a> {
    estimate: CameraEstimate<'a>,
    fitted: Evidence,
    held_out: Evidence,
}

impl<'a> Levelled<'a> {
    fn new(start: &CameraEstimate<'a>, upside_down: bool) -> Self {
        let mut estimate = start.clone();
        estimate.upside_down = upside_down;
        let fitted = Levelling::new(&estimate, Split::Fitted);
        let held_out = Levelling::new(&estimate, Split::HeldOut);
        let fitted = Evidence { score: fitted.fit(&mut estimate), features: fitted.len() };
        let held_out = Evidence { score: held_out.score(&estimate), features: held_out.len() };
        Self { estimate, fitted, held_out }
    }
}

/// Levels the camera with its picture as the rig file has it, and then the other way up.
fn both_ways_up<'a>(start: &CameraEstimate<'a>, head: HeadMeasurements) -> Vec<Candidate<'a>> {
    let (as_stated, flipped) = (Levelled::new(start, false), Levelled::new(start, true));
    // Each way up has its own features, so both are scored as if they had the same number.
    let candidate = |own: &Levelled<'a>, rival: &Levelled, cost: f64| Candidate {
        estimate: own.estimate.clone(),
        score: own.fitted.comparable_with(rival.fitted) - cost,
        held_out_score: own.held_out.comparable_with(rival.held_out),
        head,
    };
    vec![candidate(&as_stated, &flipped, 0.0), candidate(&flipped, &as_stated, FLIP_COST)]
}

/// Puts the best candidate first, and drops those that are ruled out. The first keeps its place
/// unless another is clearly likelier and the held-out frames do not disagree.
fn rank(found: &mut Vec<Candidate>) {
    let first = found.remove(0);
    found.sort_by(|a, b| b.score.total_cmp(&a.score));
    let is_beaten = found.first().is_some_and(|best| {
        best.score > first.score + FLIP_COST && best.held_out_score > first.held_out_score - 1.0
    });
    found.insert(usize::from(is_beaten), first);
    let best = found[0].score;
    found.iter_mut().for_each(|one| one.score = (one.score - best).min(0.0));
    found.retain(|one| one.score > -RULED_OUT);
}

/// Gives a candidate a pan that may be `reversed`, and the timing that then suits it best.
fn timed<'a>(levelled: &Candidate<'a>, reversed: bool) -> Candidate<'a> {
    let Candidate { mut estimate, mut score, mut held_out_score, mut head } = levelled.clone();
    estimate.reversed = reversed;
    score -= FLIP_COST * f64::from(reversed);

    let start = estimate.timing;
    let has_feedback = estimate.stream.feedback.pan.len() >= 2;
    let rate_search = if has_feedback { RateSearch::Keep } else { RateSearch::Fit };
    let continuity = Continuity::new(&estimate);
    let fitted = continuity.moving_pairs(Split::Fitted);
    let held_out = continuity.moving_pairs(Split::HeldOut);
    let fit = fit_timing(&continuity, &fitted, start, rate_search);
    let held_out_at_start = continuity.score(&held_out, start);
    let held_out_at_fit = continuity.score(&held_out, fit.timing);
    if fit.timing == start || held_out_at_fit > held_out_at_start {
        score += fit.score;
        held_out_score += held_out_at_fit;
        estimate.timing = fit.timing;
        head.record(&fit, start);
    } else {
        score += continuity.score(&fitted, start);
        held_out_score += held_out_at_start;
    }

    head.settling = settling_time(&estimate);
    let longer = head.settling.filter(|found| found.value > start.settling + found.deviation / 2.0);
    estimate.timing.settling = longer.map_or(start.settling, |found| found.value);
    Candidate { estimate, score, held_out_score, head }
}

impl HeadMeasurements {
    /// Notes what a search from `start` has measured.
    fn record(&mut self, fit: &TimingFit, start: Timing) {
        let Timing { lag, pan_rate, .. } = fit.timing;
        let is_measured = lag != start.lag || fit.lag_deviation < MAX_LAG_DEVIATION;
        self.lag = is_measured.then_some(Measured { value: lag, deviation: fit.lag_deviation });
        if pan_rate != start.pan_rate {
            self.pan_rate = Some(Measured { value: pan_rate, deviation: fit.rate_deviation });
        }
    }
}
