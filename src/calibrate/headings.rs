//! A first guess of every camera's heading, from the votes of each pair of cameras.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::candidates::Candidate;
use super::hough::{Accumulator, BINS, PolarFootage, STATED_BIN, log_odds, pan_offset};
use super::prior;
use super::sampling::Sampling;
use super::unknowns::Unknown;

/// The log-odds that a heading must gain to be moved at all.
const MIN_GAIN: f64 = 8.0;
/// Once all the cameras are placed, each chooses again this many times, given the others.
const REFINING_SWEEPS: usize = 3;

/// One candidate of one camera.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct CandidateId {
    camera: usize,
    candidate: usize,
}

/// A candidate, turned to the heading of one bin.
#[derive(Clone, Copy)]
struct Choice {
    id: CandidateId,
    bin: usize,
}

impl Choice {
    /// A camera's likeliest candidate, at the stated heading.
    fn as_stated(camera: usize) -> Self {
        Self { id: CandidateId { camera, candidate: 0 }, bin: STATED_BIN }
    }
}

/// The best of some options, and the log-odds that it gains.
struct Peak<T> {
    at: T,
    gain: f64,
}

impl<T> Peak<T> {
    fn new(fallback: T) -> Self {
        Self { at: fallback, gain: f64::MIN }
    }

    fn offer(&mut self, at: T, gain: f64) {
        if gain > self.gain {
            *self = Self { at, gain };
        }
    }
}

/// For each camera, the candidate that agrees best with the others, turned to do so.
pub fn vote<'a>(cameras: &[Vec<Candidate<'a>>], sampling: Sampling) -> Vec<Candidate<'a>> {
    let turned = |(camera, choice): (usize, Option<Choice>)| {
        let Choice { id, bin } = choice.unwrap_or(Choice::as_stated(camera));
        let mut candidate = cameras[camera][id.candidate].clone();
        candidate.estimate.offsets[Unknown::Pan] = pan_offset(bin);
        candidate
    };
    Votes::new(cameras, sampling).choose().into_iter().enumerate().map(turned).collect()
}

struct Votes<'a> {
    cameras: &'a [Vec<Candidate<'a>>],
    /// The log-odds for each two candidates whose cameras are in range. The later camera is first.
    by_pair: BTreeMap<[CandidateId; 2], Accumulator>,
}

impl<'a> Votes<'a> {
    fn new(cameras: &'a [Vec<Candidate<'a>>], sampling: Sampling) -> Self {
        let footage: Vec<Vec<PolarFootage>> = (cameras.par_iter())
            .map(|all| all.iter().map(|one| PolarFootage::new(&one.estimate, sampling)).collect())
            .collect();
        let ids = |camera: usize| {
            (0..cameras[camera].len()).map(move |candidate| CandidateId { camera, candidate })
        };
        let range = |camera: usize| cameras[camera][0].estimate.model().longest_range;
        let are_in_range = |&(a, b): &(usize, usize)| {
            (footage[a][0].position - footage[b][0].position).norm() < range(a) + range(b)
        };
        let pairs: Vec<_> = (0..cameras.len())
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .filter(are_in_range)
            .flat_map(|(a, b)| ids(a).flat_map(move |one| ids(b).map(move |other| [one, other])))
            .collect();
        let footage_of = |id: CandidateId| &footage[id.camera][id.candidate];
        let by_pair = (pairs.into_par_iter())
            .map(|[one, other]| ([one, other], log_odds(footage_of(one), footage_of(other))))
            .collect();
        Self { cameras, by_pair }
    }

    /// Places the pair that is surest, then each camera that is sure beside those placed, and so
    /// on. A camera that no vote places gets `None`.
    fn choose(&self) -> Vec<Option<Choice>> {
        let mut seeds: Vec<_> =
            self.by_pair.iter().map(|(pair, votes)| self.best_for_pair(*pair, votes)).collect();
        seeds.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        let mut chosen = vec![None; self.cameras.len()];
        for Peak { at: pair, gain } in seeds {
            if gain < MIN_GAIN || pair.iter().any(|choice| chosen[choice.id.camera].is_some()) {
                continue;
            }
            pair.into_iter().for_each(|choice| chosen[choice.id.camera] = Some(choice));
            while let Some(choice) = self.surest_unplaced(&chosen) {
                chosen[choice.id.camera] = Some(choice);
            }
        }
        for camera in (0..chosen.len()).cycle().take(REFINING_SWEEPS * chosen.len()) {
            if chosen[camera].is_some() {
                chosen[camera] = Some(self.best_for_camera(camera, &chosen).at);
            }
        }
        chosen
    }

    fn surest_unplaced(&self, chosen: &[Option<Choice>]) -> Option<Choice> {
        let unplaced = (0..chosen.len()).filter(|&camera| chosen[camera].is_none());
        unplaced
            .map(|camera| self.best_for_camera(camera, chosen))
            .filter(|peak| peak.gain > MIN_GAIN)
            .max_by(|a, b| a.gain.total_cmp(&b.gain))
            .map(|peak| peak.at)
    }

    /// The log-probability of each of a candidate's headings, before any vote.
    fn priors(&self, id: CandidateId) -> [f64; BINS] {
        let score = self.cameras[id.camera][id.candidate].score;
        std::array::from_fn(|bin| score - prior::cost(pan_offset(bin) / prior::PAN))
    }

    fn best_for_pair(
        &self,
        [one, other]: [CandidateId; 2],
        votes: &Accumulator,
    ) -> Peak<[Choice; 2]> {
        let choices = |a, b| [Choice { id: one, bin: a }, Choice { id: other, bin: b }];
        let (own_priors, their_priors) = (self.priors(one), self.priors(other));
        let mut best = Peak::new(choices(STATED_BIN, STATED_BIN));
        for (a, b) in (0..BINS).flat_map(|a| (0..BINS).map(move |b| (a, b))) {
            best.offer(choices(a, b), votes[a][b] + own_priors[a] + their_priors[b]);
        }
        best
    }

    /// The best choice for a camera, given the others that are placed.
    fn best_for_camera(&self, camera: usize, chosen: &[Option<Choice>]) -> Peak<Choice> {
        let mut best = Peak::new(Choice::as_stated(camera));
        for candidate in 0..self.cameras[camera].len() {
            let id = CandidateId { camera, candidate };
            let mut gains = self.priors(id);
            for other in chosen.iter().flatten() {
                let pair = [id.max(other.id), id.min(other.id)];
                let Some(votes) = self.by_pair.get(&pair) else { continue };
                for (bin, gain) in gains.iter_mut().enumerate() {
                    *gain +=
                        if id > other.id { votes[bin][other.bin] } else { votes[other.bin][bin] };
                }
            }
            for (bin, gain) in gains.into_iter().enumerate() {
                best.offer(Choice { id, bin }, gain);
            }
        }
        best
    }
}
