//! The best fixed joint action in hindsight (the paper's A^OPT), from sums that do not grow with
//! time.

use std::collections::BTreeMap;

use nalgebra::Matrix2;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::evaluator::Evaluator;
use super::optics::Measured;
use crate::objective::{Hit, information_of};

/// Up to this many joint actions, every one is tried.
const SEARCH_BUDGET: usize = 4096;

/// One action of one camera.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Element {
    camera: usize,
    action: usize,
}

/// What one element measures of one target, and the target's term of F from that alone.
struct ElementHit {
    target: usize,
    element: Element,
    information: Matrix2<f64>,
    value: f64,
}

/// The mean reward of the best fixed joint action lies from `lower` to `upper`.
#[derive(Clone, Debug, Serialize)]
pub struct Optimum {
    pub lower: f64,
    pub upper: f64,
    pub exact: bool,
    /// The action of each camera in a joint action that earns at least `lower`.
    pub actions: Vec<usize>,
}

pub(super) enum BestFixed {
    /// The total of each joint action, with the last camera's action varying fastest.
    Exact { totals: Vec<f64>, actions: Vec<usize> },
    /// Σ f(a) of each element, and Σ f(a) + f(b) − f(a, b) of each pair. Submodularity bounds a set
    /// from above by its singles, and second-order submodularity from below by those less its
    /// pairs.
    Bracket { singles: Vec<Vec<f64>>, overlaps: FxHashMap<[Element; 2], f64> },
}

impl BestFixed {
    /// `actions` has each camera's number of actions.
    pub fn new(actions: &[usize]) -> Self {
        match actions.iter().try_fold(1usize, |all, &count| all.checked_mul(count)) {
            // The search recurses once for each camera, however few actions they have.
            Some(all) if all <= SEARCH_BUDGET && actions.len() <= 64 => {
                Self::Exact { totals: vec![0.0; all], actions: actions.to_vec() }
            }
            _ => Self::bracket(actions),
        }
    }

    pub fn bracket(actions: &[usize]) -> Self {
        let singles = actions.iter().map(|&count| vec![0.0; count]).collect();
        Self::Bracket { singles, overlaps: FxHashMap::default() }
    }

    /// Takes in a round. `options` has what each action of each camera measures, all at one
    /// instant.
    pub fn add(&mut self, options: &[Vec<Measured>], evaluator: &mut Evaluator) {
        evaluator.clear();
        let (singles, overlaps) = match self {
            Self::Exact { totals, .. } => return try_all(options, 0.0, totals, evaluator),
            Self::Bracket { singles, overlaps } => (singles, overlaps),
        };
        let mut hits = Vec::new();
        for (camera, elements) in options.iter().enumerate() {
            for (action, measured) in elements.iter().enumerate() {
                for &Hit { target, weight } in &measured.hits {
                    let information = information_of(weight, measured.phase);
                    let value = evaluator.value.term(target, &information);
                    singles[camera][action] += value;
                    hits.push(ElementHit {
                        target,
                        element: Element { camera, action },
                        information,
                        value,
                    });
                }
            }
        }
        hits.sort_unstable_by_key(|hit| (hit.target, hit.element));
        for of_target in hits.chunk_by(|a, b| a.target == b.target) {
            for (at, a) in of_target.iter().enumerate() {
                for b in of_target[at + 1..].iter().filter(|b| b.element.camera != a.element.camera)
                {
                    let together = evaluator.value.term(a.target, &(a.information + b.information));
                    *overlaps.entry([a.element, b.element]).or_default() +=
                        a.value + b.value - together;
                }
            }
        }
    }

    pub fn optimum(&self, rounds: f64) -> Optimum {
        match self {
            Self::Exact { totals, actions } => {
                let (mut joint, total) = best(totals);
                let mut actions = actions.clone();
                for action in actions.iter_mut().rev() {
                    (*action, joint) = (joint % *action, joint / *action);
                }
                Optimum { lower: total / rounds, upper: total / rounds, exact: true, actions }
            }
            Self::Bracket { singles, overlaps } => {
                let overlaps: BTreeMap<_, _> =
                    overlaps.iter().map(|(pair, overlap)| (*pair, *overlap)).collect();
                let mut gains = singles.clone();
                let (mut lower, mut actions) = (0.0, Vec::new());
                for camera in 0..gains.len() {
                    let (action, gain) = best(&gains[camera]);
                    actions.push(action);
                    // A camera cannot take away, so one whose bound is negative is left out of it.
                    if gain > 0.0 {
                        lower += gain;
                        let own = Element { camera, action };
                        let end = Element { camera: usize::MAX, action: 0 };
                        for ([_, later], overlap) in overlaps.range([own, own]..[own, end]) {
                            gains[later.camera][later.action] -= overlap;
                        }
                    }
                }
                let upper: f64 = singles.iter().map(|totals| best(totals).1).sum();
                Optimum { lower: lower / rounds, upper: upper / rounds, exact: false, actions }
            }
        }
    }
}

/// Adds this round's value to the total of every way to complete a set that is worth `so_far`.
fn try_all(options: &[Vec<Measured>], so_far: f64, totals: &mut [f64], evaluator: &mut Evaluator) {
    let Some((own, rest)) = options.split_first() else { return };
    for (element, totals) in own.iter().zip(totals.chunks_mut(totals.len() / own.len())) {
        let value = so_far + evaluator.gain(element);
        if rest.is_empty() {
            totals[0] += value;
        } else {
            evaluator.add(element);
            try_all(rest, value, totals, evaluator);
            evaluator.remove(element);
        }
    }
}

/// The index of the greatest value, and that value.
fn best(values: &[f64]) -> (usize, f64) {
    values.iter().copied().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
}
