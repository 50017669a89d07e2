//! Fits all the cameras together. It matches people and adjusts the mounts in turn, under a gate
//! that shrinks, and then keeps only the changes that the data ask for.

use super::adjustment::{Adjustment, Linearisation};
use super::candidates::Candidate;
use super::estimate::CameraEstimate;
use super::feature::Noise;
use super::frame_sets::{FrameSet, frame_sets};
use super::headings::vote;
use super::lags::{MIN_LAG_CHANGE, relative_lags};
use super::matching::{Inflation, Matcher, Person};
use super::noise::{self, NoiseEstimate};
use super::overlap::Overlaps;
use super::pruning::prune;
use super::sampling::Sampling;
use super::unknowns::{BoxModel, PerUnknown, Unknown};

/// The passes that bring rough mounts close, each with its inflation.
const COARSE_PASSES: [Inflation; 5] = [
    Inflation { angle: 1.5f64.to_radians(), ground: 0.6 },
    Inflation { angle: 1.0f64.to_radians(), ground: 0.45 },
    Inflation { angle: 0.7f64.to_radians(), ground: 0.35 },
    Inflation { angle: 0.45f64.to_radians(), ground: 0.25 },
    Inflation { angle: 0.25f64.to_radians(), ground: 0.15 },
];
/// The passes for mounts that are already close. These also measure the detectors' noise.
const FINE_PASSES: [Inflation; 3] =
    [Inflation { angle: 0.1f64.to_radians(), ground: 0.08 }, Inflation::NONE, Inflation::NONE];
const STEPS_PER_PASS: usize = 2;
/// The noise that is assumed until it can be measured.
const INITIAL_NOISE: Noise = Noise { edge: 0.003, ground: 0.2 };
/// If the vote turns a camera further than this, the stated headings are tried as a start too.
const MAX_TRUSTED_TURN: f64 = 7f64.to_radians();

/// About how many times `fit` calls `on_pass`.
pub const USUAL_PASSES: usize = COARSE_PASSES.len() + 3 * FINE_PASSES.len();

pub struct Fit<'a> {
    pub cameras: Vec<Candidate<'a>>,
    /// The standard deviation of each camera's unknowns, before any was pruned.
    pub deviations: Vec<PerUnknown<f64>>,
    pub overlaps: Overlaps,
    pub noise: Option<NoiseEstimate>,
}

/// Fits all the cameras together. `candidates` has each camera's, with the likeliest first.
pub fn fit<'a>(
    candidates: &[Vec<Candidate<'a>>],
    sampling: Sampling,
    on_pass: &dyn Fn(),
) -> Fit<'a> {
    let unvoted: Vec<Candidate> = candidates.iter().map(|all| all[0].clone()).collect();
    let voted = vote(candidates, sampling);
    let is_far = voted.iter().zip(&unvoted).any(|(a, b)| is_far_from(&a.estimate, &b.estimate));
    let mut solver = Solver::new(voted, sampling, on_pass);
    let mut overlaps = solver.converge();
    if is_far {
        let mut rival = Solver::new(unvoted.clone(), sampling, on_pass);
        let rival_overlaps = rival.converge();
        if rival_overlaps.excess_matches >= overlaps.excess_matches {
            (solver, overlaps) = (rival, rival_overlaps);
        }
    }
    // A camera that shares nobody with another was fitted to false matches, so that is undone.
    for (index, candidate) in unvoted.into_iter().enumerate() {
        if !overlaps.is_checked(index) {
            solver.adjustment.cameras[index] = candidate.estimate.clone();
            solver.start[index] = candidate;
        }
    }
    solver.fix_lags(&overlaps);
    solver.overlaps = Some(overlaps.clone());
    solver.fine_passes();
    let covariance = solver.linearisation.as_ref().map(Linearisation::covariance);
    let deviations = prune(&mut solver.adjustment, covariance, &solver.frame_sets, &overlaps);
    solver.fine_passes();

    let noise = noise::estimate(&solver.match_people(Inflation::NONE), solver.adjustment.noise);
    let mut cameras = solver.start;
    for (candidate, estimate) in cameras.iter_mut().zip(solver.adjustment.cameras) {
        candidate.estimate = estimate;
    }
    Fit { cameras, deviations, overlaps, noise }
}

/// Whether the vote has turned a camera far, or has flipped its picture or its pan.
fn is_far_from(voted: &CameraEstimate, unvoted: &CameraEstimate) -> bool {
    voted.offsets[Unknown::Pan].abs() > MAX_TRUSTED_TURN
        || voted.upside_down != unvoted.upside_down
        || voted.reversed != unvoted.reversed
}

/// The unknowns of a camera that are not fitted at all.
fn fixed_from_start(Candidate { estimate, head, .. }: &Candidate) -> PerUnknown<bool> {
    PerUnknown::from_fn(|unknown| match unknown {
        // Without a head, a lean is only a tilt and a roll.
        Unknown::LeanX | Unknown::LeanY => estimate.config().is_fixed(),
        // A point lands where it does whatever the camera's height.
        Unknown::Height => !estimate.gives_boxes(),
        Unknown::Lag => head.lag.is_some(),
        _ => false,
    })
}

struct Solver<'a, 'b> {
    start: Vec<Candidate<'a>>,
    adjustment: Adjustment<'a>,
    sampling: Sampling,
    frame_sets: Vec<FrameSet>,
    /// The pairs that saw the same people. Until they are known, any two cameras may be matched.
    overlaps: Option<Overlaps>,
    /// What the last step left, if it could be solved.
    linearisation: Option<Linearisation>,
    on_pass: &'b dyn Fn(),
}

impl<'a, 'b> Solver<'a, 'b> {
    fn new(start: Vec<Candidate<'a>>, sampling: Sampling, on_pass: &'b dyn Fn()) -> Self {
        let adjustment = Adjustment {
            cameras: start.iter().map(|one| one.estimate.clone()).collect(),
            box_model: BoxModel::default(),
            noise: INITIAL_NOISE,
            fixed: start.iter().map(fixed_from_start).collect(),
        };
        Self {
            frame_sets: frame_sets(&adjustment.cameras, sampling),
            adjustment,
            start,
            sampling,
            overlaps: None,
            linearisation: None,
            on_pass,
        }
    }

    /// Makes all the passes, and finds which cameras then see the same people.
    fn converge(&mut self) -> Overlaps {
        for inflation in COARSE_PASSES {
            self.adjust(self.match_people(inflation), inflation);
        }
        self.fine_passes();
        Overlaps::find(&self.matcher(Inflation::NONE), &self.frame_sets)
    }

    fn fine_passes(&mut self) {
        for inflation in FINE_PASSES {
            let people = self.match_people(inflation);
            if let Some(found) = noise::estimate(&people, self.adjustment.noise) {
                self.adjustment.noise = found.noise;
            }
            self.adjust(people, inflation);
        }
    }

    fn matcher(&self, inflation: Inflation) -> Matcher<'_> {
        Matcher { cameras: &self.adjustment.cameras, noise: self.adjustment.noise, inflation }
    }

    fn match_people(&self, inflation: Inflation) -> Vec<Person> {
        let overlaps = self.overlaps.as_ref();
        let may_join = |a, b| overlaps.is_none_or(|overlaps| overlaps.joins(a, b));
        self.matcher(inflation).people(&self.frame_sets, &may_join)
    }

    /// Ends a pass by adjusting the cameras to the people who were matched in it.
    fn adjust(&mut self, mut people: Vec<Person>, inflation: Inflation) {
        for _ in 0..STEPS_PER_PASS {
            self.linearisation = self.adjustment.step(&self.frame_sets, &mut people, inflation);
        }
        // With another lag, other frames are the simultaneous ones.
        let cameras = &mut self.adjustment.cameras;
        if cameras.iter().any(|camera| camera.offsets[Unknown::Lag].abs() > MIN_LAG_CHANGE / 2.0) {
            cameras.iter_mut().for_each(CameraEstimate::absorb_lag_offset);
            self.frame_sets = frame_sets(cameras, self.sampling);
        }
        (self.on_pass)();
    }

    /// Settles every camera's lag, which is not fitted from here on.
    fn fix_lags(&mut self, overlaps: &Overlaps) {
        let covariance = self.linearisation.as_ref().map(Linearisation::covariance);
        let Adjustment { cameras, fixed, .. } = &mut self.adjustment;
        cameras.iter_mut().for_each(CameraEstimate::absorb_lag_offset);
        let found = relative_lags(cameras, &self.start, overlaps, covariance.as_ref());
        for (index, start) in self.start.iter_mut().enumerate() {
            start.head.lag = start.head.lag.or(found[index]);
            cameras[index].timing.lag =
                start.head.lag.map_or(start.estimate.timing.lag, |lag| lag.value);
            fixed[index][Unknown::Lag] = true;
        }
        self.frame_sets = frame_sets(cameras, self.sampling);
    }
}
