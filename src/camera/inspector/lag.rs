//! A stream whose pictures are older than their stamps.
//!
//! When the head pans, everything in the picture slides the other way. Each lag is tried on each
//! two frames running: does the slide between them match the turn that the head made so much
//! earlier?

use std::collections::VecDeque;

use nalgebra::Vector3;

use super::{Shot, attitude};
use crate::camera::Fault;
use crate::geometry::Aim;
use crate::rig::{CameraConfig, Stamp};

/// The lags that are tried are this many seconds apart.
const LAG_STEP: f64 = 0.05;
/// This many lags are tried, starting from 0.
const LAGS: usize = 61;
/// Frames that are more seconds apart than this are not compared.
const MAX_GAP: f64 = 2.0;
/// With the head still, a detector's noise may move a target by this angle.
const JITTER: f64 = 1f64.to_radians();
/// With the head still, a target may walk through this angle in a second.
const WALKING_RATE: f64 = 12f64.to_radians();
/// Each pair of frames that tells lags apart leaves this share of the evidence before it.
const FORGETTING_FACTOR: f64 = 0.99;
/// To be proved, a lag must fail in this many fewer pairs of frames than a lag of 0 does.
const FAILURE_MARGIN: f64 = 6.0;
/// A proved lag also has no more than this share of the failures of a lag of 0.
const MAX_FAILURE_RATIO: f64 = 0.35;
/// The pan is remembered at no more instants than this.
const MAX_SAMPLES: usize = 8192;

/// A direction from the head, at a pan of zero.
#[derive(Clone, Copy)]
struct Bearing {
    azimuth: f64,
    elevation: f64,
}

/// The directions of the targets in one frame.
struct FrameBearings {
    taken: Stamp,
    bearings: Vec<Bearing>,
}

/// The least and the greatest angle through which the head may have turned between two frames.
#[derive(Clone, Copy)]
struct TurnRange {
    low: f64,
    high: f64,
}

impl TurnRange {
    const STILL: Self = Self { low: 0.0, high: 0.0 };

    /// The range of the `turns` of one lag and of the lags beside it, which it also stands for.
    fn around(turns: &[f64; LAGS], lag: usize) -> Self {
        let near = turns[lag.saturating_sub(1)..LAGS.min(lag + 2)].iter().copied();
        Self { low: near.clone().fold(f64::MAX, f64::min), high: near.fold(f64::MIN, f64::max) }
    }

    fn reversed(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }

    /// Whether such a turn explains how at least half of the targets slid. Each may also have moved
    /// through the angle `drift` by itself.
    fn explains(self, before: &[Bearing], after: &[Bearing], drift: f64) -> bool {
        let Self { low, high } = self;
        let slack = drift + 0.2 * low.abs().min(high.abs());
        let slid = |from: &&Bearing| {
            after.iter().any(|to| {
                (low - slack..=high + slack).contains(&(from.azimuth - to.azimuth))
                    && (from.elevation - to.elevation).abs() <= JITTER + drift
            })
        };
        2 * before.iter().filter(slid).count() >= before.len().min(after.len())
    }
}

/// Fading counts of the pairs of frames that one lag was tried on.
#[derive(Clone, Copy, Default)]
struct LagScore {
    /// The pairs whose slide the lag did not explain.
    failures: f64,
    /// The pairs in which the lag predicted a slide that the stamps did not. A frozen picture has
    /// none.
    slides: f64,
}

/// The least and the greatest lag that fit equally well, beyond the rig file's.
#[derive(Clone, Copy)]
struct LagRange {
    least: f64,
    greatest: f64,
}

pub(in crate::camera) struct LagCheck {
    /// A lag of up to this many seconds ends while the head settles.
    harmless_lag: f64,
    /// The pan at past instants, oldest first and with no wrapping. It runs straight between them.
    pans: VecDeque<(Stamp, f64)>,
    last: Option<FrameBearings>,
    scores: [LagScore; LAGS],
    /// The failures of a reversed pan with no lag, which a head that swings to and fro can mimic.
    reversed_failures: f64,
    found: Option<LagRange>,
}

impl LagCheck {
    pub(super) fn new(camera: &CameraConfig) -> Self {
        Self {
            harmless_lag: camera.head.settling_time.max(0.1) + 0.1,
            pans: VecDeque::new(),
            last: None,
            scores: [LagScore::default(); LAGS],
            reversed_failures: 0.0,
            found: None,
        }
    }

    /// The seconds by which the stream has been found to lag, beyond what the rig file says.
    pub fn measured(&self) -> f64 {
        self.found.map_or(0.0, |found| found.greatest)
    }

    /// The head has, or will have, this unwrapped pan at this instant. It replaces whatever was to
    /// come later.
    pub fn handle_pan(&mut self, at: Stamp, pan: f64) {
        while self.pans.pop_back_if(|(later, _)| *later >= at).is_some() {}
        // Of a head at rest, only the first and the last instant matter.
        if self.pans.len() > 1 && self.pans.iter().rev().take(2).all(|(_, last)| *last == pan) {
            self.pans.pop_back();
        }
        if self.pans.len() == MAX_SAMPLES {
            self.pans.pop_front();
        }
        self.pans.push_back((at, pan));
    }

    /// Forgets the head's past pans, because nothing says where it is just now.
    pub fn restart(&mut self) {
        self.pans.clear();
        self.last = None;
    }

    /// Takes in a frame, and returns whether it has shown a lag that was not known.
    pub(super) fn observe(&mut self, shot: &Shot, rays: &[Vector3<f64>], roll: f64) -> bool {
        if rays.is_empty() {
            return false;
        }
        let level = attitude(Aim { pan: 0.0, ..shot.aim }, roll);
        let bearing =
            |ray: Vector3<f64>| Bearing { azimuth: ray.y.atan2(ray.x), elevation: ray.z.asin() };
        let bearings = rays.iter().map(|ray| bearing(level * ray)).collect();
        let after = FrameBearings { taken: shot.taken, bearings };
        let was_known = self.found.is_some();
        if let Some(before) = self.last.take() {
            self.compare(&before, &after);
        }
        self.last = Some(after);
        self.found.is_some() && !was_known
    }

    pub(super) fn wants_turn(&self) -> bool {
        let (best, LagRange { least, .. }) = self.best();
        let is_likely =
            best.slides > 0.5 && best.failures < MAX_FAILURE_RATIO * self.scores[0].failures;
        self.found.is_none() && is_likely && least > self.harmless_lag
    }

    pub(super) fn fault(&self, camera: &CameraConfig, has_feedback: bool) -> Option<Fault> {
        let LagRange { least, greatest } = self.found?;
        let lag = camera.detector.stream_lag + least.midpoint(greatest);
        let other = if has_feedback { "" } else { ", unless it is the head that starts so late" };
        let message = format!(
            "the picture follows the head's turns {lag:.2} s late by its stamps, as when a stream is \
             stamped on arrival: make detector.stream_lag {lag:.2}{other}; until then the lag \
             that was measured is allowed for"
        );
        Some(Fault::new("stream_lag", message))
    }

    /// Scores each lag on two frames running.
    fn compare(&mut self, before: &FrameBearings, after: &FrameBearings) {
        let gap = after.taken.since(before.taken);
        if !(1e-6..=MAX_GAP).contains(&gap) || self.pans.is_empty() {
            return;
        }
        let turns: [f64; LAGS] = std::array::from_fn(|lag| {
            let [from, to] = [before.taken, after.taken]
                .map(|time| self.pan_at(time.plus(-LAG_STEP * lag as f64)));
            to - from
        });
        let drift = JITTER + WALKING_RATE * gap;
        if turns.iter().all(|turn| turn.abs() <= drift) {
            return;
        }
        let explains = |turn: TurnRange| turn.explains(&before.bearings, &after.bearings, drift);
        let fits: [bool; LAGS] =
            std::array::from_fn(|lag| explains(TurnRange::around(&turns, lag)));
        let reversed_fits = explains(TurnRange::around(&turns, 0).reversed());
        if fits.iter().all(|&fit| fit == reversed_fits) {
            return;
        }
        let has_slid = !fits[0] && !explains(TurnRange::STILL);
        for (score, fit) in self.scores.iter_mut().zip(fits) {
            score.failures = score.failures * FORGETTING_FACTOR + f64::from(!fit);
            score.slides = score.slides * FORGETTING_FACTOR + f64::from(fit && has_slid);
        }
        self.reversed_failures =
            self.reversed_failures * FORGETTING_FACTOR + f64::from(!reversed_fits);
        self.conclude();
    }

    fn conclude(&mut self) {
        let ((best, estimate), unlagged) = (self.best(), self.scores[0].failures);
        let is_proved = best.slides > 2.5
            && best.failures <= (unlagged - FAILURE_MARGIN).min(MAX_FAILURE_RATIO * unlagged)
            && best.failures <= self.reversed_failures - FAILURE_MARGIN / 2.0;
        if estimate.least <= self.harmless_lag {
            self.found = None;
        } else if is_proved {
            self.found = Some(estimate);
        }
    }

    /// The score of the lag with the fewest failures, and the lags beside it that do as well.
    fn best(&self) -> (LagScore, LagRange) {
        let fewest = self.scores.iter().map(|score| score.failures).fold(f64::MAX, f64::min);
        let is_as_good = |score: &LagScore| score.failures < fewest + 0.5;
        let first = self.scores.iter().position(is_as_good).unwrap_or(0);
        let more = self.scores[first + 1..].iter().take_while(|it| is_as_good(it)).count();
        let [least, greatest] = [first, first + more].map(|lag| LAG_STEP * lag as f64);
        (self.scores[first], LagRange { least, greatest })
    }

    fn pan_at(&self, time: Stamp) -> f64 {
        let next = self.pans.partition_point(|(at, _)| *at <= time);
        let (start, from) = self.pans[next.saturating_sub(1)];
        match self.pans.get(next).filter(|_| next > 0) {
            Some(&(end, to)) => from + (to - from) * time.since(start) / end.since(start),
            None => from,
        }
    }
}
