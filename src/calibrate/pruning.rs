//! Backward elimination: each insignificant unknown of a mount gets its stated value back.

use nalgebra::{DMatrix, DVector};

use super::adjustment::{Adjustment, prior_spreads};
use super::estimate::CameraEstimate;
use super::frame_sets::FrameSet;
use super::overlap::Overlaps;
use super::unknowns::{PerUnknown, Unknown, index_of, vector_length};

/// A change that other cameras check is kept if it is this many standard deviations.
const MIN_CHECKED_Z: f64 = 1.0;
/// Any other change, and any lean, is kept if it is this many standard deviations.
const MIN_UNCHECKED_Z: f64 = 4.0;
/// A camera is left alone if its change would move few of its sightings by this many metres.
const MIN_SHIFT: f64 = 0.2;
/// A change of tilt or roll by more than this many radians matters even if it moves no sighting.
const MAX_NEGLIGIBLE_TILT: f64 = 0.03;
/// No variance is divided by if it is less than this.
const MIN_VARIANCE: f64 = 1e-18;

/// An unknown that has not been given its stated value back.
struct FreeUnknown {
    camera: usize,
    unknown: Unknown,
    /// It stays free if it is this many standard deviations from the stated value.
    min_z: f64,
}

impl FreeUnknown {
    fn index(&self) -> usize {
        index_of(self.camera, self.unknown)
    }
}

/// The Gaussian over the vector of unknowns.
struct Posterior {
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
}

impl Posterior {
    /// How many standard deviations an unknown is from its stated value.
    fn z_score(&self, index: usize) -> f64 {
        self.mean[index].abs() / self.covariance[(index, index)].max(MIN_VARIANCE).sqrt()
    }

    /// Works out what the other unknowns would be, and how sure, given that this one is as stated.
    fn condition_on_zero(&mut self, index: usize) {
        let column = self.covariance.column(index).into_owned();
        let precision = 1.0 / column[index].max(MIN_VARIANCE);
        let shift = &column * (self.mean[index] * precision);
        self.mean -= shift;
        self.covariance.ger(-precision, &column, &column, 1.0);
    }

    /// The position in `free` of the least significant unknown, unless all are significant.
    fn least_significant(&self, free: &[FreeUnknown]) -> Option<usize> {
        let margins = free.iter().map(|one| self.z_score(one.index()) / one.min_z);
        let (position, margin) = margins.enumerate().min_by(|(_, a), (_, b)| a.total_cmp(b))?;
        (margin < 1.0).then_some(position)
    }
}

/// Fixes each unknown that may as well have its stated value, the least significant first. Returns
/// the standard deviations that they all had before. With no `covariance`, nothing is known.
pub fn prune(
    adjustment: &mut Adjustment,
    covariance: Option<DMatrix<f64>>,
    frame_sets: &[FrameSet],
    overlaps: &Overlaps,
) -> Vec<PerUnknown<f64>> {
    let size = vector_length(adjustment.cameras.len());
    let mut posterior = Posterior {
        mean: DVector::zeros(size),
        covariance: covariance.unwrap_or_else(|| DMatrix::identity(size, size) * 1e9),
    };
    let mut deviations: Vec<_> = adjustment.cameras.iter().map(prior_spreads).collect();
    let mut free = Vec::new();
    for (camera, estimate) in adjustment.cameras.iter().enumerate() {
        let is_negligible = has_negligible_change(estimate, camera, frame_sets);
        for unknown in Unknown::MOUNT.into_iter().filter(|&one| !adjustment.fixed[camera][one]) {
            let (index, value) = (index_of(camera, unknown), estimate.offsets[unknown]);
            let deviation = posterior.covariance[(index, index)].sqrt();
            posterior.mean[index] = value;
            deviations[camera][unknown] = deviation;
            let min_z = match (overlaps.is_checked(camera), unknown) {
                _ if is_negligible => f64::MAX,
                // With no other camera to check it, a value must stand out before any is fixed.
                (false, _) if value.abs() < MIN_UNCHECKED_Z * deviation => f64::MAX,
                (false, _) | (_, Unknown::LeanX | Unknown::LeanY) => MIN_UNCHECKED_Z,
                (true, _) => MIN_CHECKED_Z,
            };
            free.push(FreeUnknown { camera, unknown, min_z });
        }
    }

    while let Some(position) = posterior.least_significant(&free) {
        let pruned = free.swap_remove(position);
        posterior.condition_on_zero(pruned.index());
        adjustment.fix_as_stated(pruned.camera, pruned.unknown);
    }
    for kept in free {
        adjustment.cameras[kept.camera].offsets[kept.unknown] = posterior.mean[kept.index()];
    }
    for camera in 0..adjustment.cameras.len() {
        if has_negligible_change(&adjustment.cameras[camera], camera, frame_sets) {
            Unknown::MOUNT.into_iter().for_each(|one| adjustment.fix_as_stated(camera, one));
        }
    }
    deviations
}

/// Whether the fitted mount puts three quarters of a camera's features near where the stated one
/// does. `index` is the camera's index in the frame sets.
fn has_negligible_change(fitted: &CameraEstimate, index: usize, frame_sets: &[FrameSet]) -> bool {
    let mut stated = fitted.clone();
    stated.offsets = PerUnknown::default();
    let (mut all, mut moved) = (0, 0);
    let views = frame_sets.iter().flat_map(|frame_set| &frame_set.views);
    for view in views.filter(|view| view.camera == index) {
        let poses = [fitted, &stated].map(|camera| camera.pose(view.aim));
        let max_distance = fitted.max_distance(view.aim);
        for feature in &view.features {
            let [new, old] =
                poses.map(|pose| Some(pose.ground_point(feature, max_distance)?.position));
            let Some(new) = new else { continue };
            all += 1;
            moved += usize::from(old.is_none_or(|old| (new - old).norm() > MIN_SHIFT));
        }
    }
    // A point stays where it is on the ground when the camera tilts a little, but not the view.
    let has_tilted = [Unknown::Tilt, Unknown::Roll]
        .into_iter()
        .any(|angle| fitted.offsets[angle].abs() > MAX_NEGLIGIBLE_TILT);
    4 * moved <= all && (all == 0 || !has_tilted)
}
