//! Corrects a rig's mounts from a recording of people who walk through it.
//!
//! 1. `candidates` takes each camera alone. People's heights give its tilt and roll (`level`), and
//!    the way that its picture slides gives its lag and its pan's sign (`continuity`).
//! 2. `headings` finds rough headings by a vote between each two cameras.
//! 3. `fit` matches people between cameras (`matching`) and adjusts all mounts (`adjustment`).
//! 4. `validation` keeps the changes that make the cameras agree better on frames that none of
//!    those steps fitted.

mod adjustment;
mod advice;
mod agreement;
mod candidates;
mod changes;
mod continuity;
mod estimate;
mod feature;
mod fit;
mod footage;
mod frame_sets;
mod head;
mod headings;
mod hough;
mod joints;
mod lags;
mod level;
mod matching;
mod noise;
mod normal_equations;
mod outcome;
mod overlap;
pub mod plot;
mod prior;
mod pruning;
mod residuals;
mod sampling;
mod simulated;
mod stats;
#[cfg(test)]
mod tests;
mod timing_search;
mod unknowns;
mod validation;

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::rig::{CameraId, Rig};
pub use advice::unfit_by_design;
use agreement::Agreement;
use estimate::CameraEstimate;
pub use footage::Footage;
pub use outcome::Calibration;
use sampling::Sampling;
use validation::Validator;

/// The equations of more cameras than this take too long to solve, and too much memory.
pub const MAX_CAMERAS: usize = 128;
/// About the share of the time that finding each camera's candidates takes.
const CANDIDATES_TIME_SHARE: f64 = 0.3;
/// About the share of the time that fitting the cameras together takes.
const FIT_TIME_SHARE: f64 = 0.65;

/// Calibrates a rig from its footage. `stated` is where the fit starts: the `recorded` rig, or that
/// with some keys changed. `on_progress` is told the fraction that is done.
pub fn calibrate(
    recorded: &Rig,
    stated: &Rig,
    mut footage: Footage,
    on_progress: &(impl Fn(f64) + Sync),
) -> Calibration {
    footage.sort();
    let (mut cameras, mut unfit) = (Vec::new(), Vec::new());
    for (id, stream) in stated.ids().zip(&footage.streams) {
        let camera = CameraEstimate::stated(stated, id, stream);
        match unfit_by_design(stated, id).or_else(|| advice::unfit_by_footage(&camera)) {
            None => cameras.push(camera),
            Some(reason) => unfit.push((reason, stated[id].name.as_str())),
        }
    }

    let done = AtomicUsize::new(0);
    let candidates_of = |camera| {
        let found = candidates::candidates(camera);
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        on_progress(CANDIDATES_TIME_SHARE * done as f64 / cameras.len() as f64);
        found
    };
    let candidates: Vec<_> = cameras.par_iter().map(candidates_of).collect();
    let (sampling, fit_progress) = (Sampling::new(&footage), Cell::new(0.0));
    let fit = fit::fit(&candidates, sampling, &|| {
        fit_progress.set(fit_progress.get() + 1.0 / fit::USUAL_PASSES as f64);
        on_progress(CANDIDATES_TIME_SHARE + FIT_TIME_SHARE * fit_progress.get().min(1.0));
    });

    let fitted: Vec<CameraId> = cameras.iter().map(|camera| camera.id).collect();
    let agreement_of = |rig: &Rig| Agreement::of(rig, &fitted, &footage, sampling);
    let before = agreement_of(stated);
    let validator = Validator { stated, recorded, before: &before, agreement_of: &agreement_of };
    let mut correction = validator.validate(&fit, &candidates);
    correction.advice.extend(advice::left_alone(&unfit));
    correction.advice.extend(advice::walks(&correction.rig, &fitted, &fit.overlaps));
    on_progress(1.0);
    Calibration::new(footage.duration(), &fit, before, correction)
}
