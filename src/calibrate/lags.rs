//! The lags that walking people show, for cameras whose own heads have not shown them.
//!
//! People show only how the cameras' lags differ. So each camera is compared with a reference in
//! its group: one whose head has shown its lag, or else the median one, which is taken to be as the
//! rig file says.

use nalgebra::DMatrix;

use super::candidates::Candidate;
use super::estimate::CameraEstimate;
use super::overlap::Overlaps;
use super::stats::Measured;
use super::unknowns::{Unknown, index_of};

/// A change of lag that only walking people show is taken if it is at least this many seconds.
pub const MIN_LAG_CHANGE: f64 = 0.1;

/// For each camera, its new lag if people clearly show one. `fitted` began the fit as `start`.
pub fn relative_lags(
    fitted: &[CameraEstimate],
    start: &[Candidate],
    overlaps: &Overlaps,
    covariance: Option<&DMatrix<f64>>,
) -> Vec<Option<Measured>> {
    let start_lag = |camera: usize| start[camera].estimate.timing.lag;
    let extra = |camera: usize| fitted[camera].timing.lag - start_lag(camera);
    let is_measured = |camera: usize| start[camera].head.lag.is_some();
    let groups = overlaps.groups(fitted.len());
    let lag_of = |own: usize| {
        if is_measured(own) {
            return None;
        }
        let mut group: Vec<usize> =
            (0..fitted.len()).filter(|&other| groups[other] == groups[own]).collect();
        group.sort_by(|&a, &b| extra(a).total_cmp(&extra(b)));
        let anchor = group.iter().copied().find(|&other| is_measured(other));
        let reference = anchor.unwrap_or(group[(group.len() - 1) / 2]);
        // No frame is stamped before its exposure, so a negative lag raises the whole group's.
        let lags = group.iter().map(|&other| fitted[other].timing.lag - extra(reference));
        let least = lags.fold(0.0, f64::min);
        let raise = if anchor.is_none() && least < -MIN_LAG_CHANGE { -least } else { 0.0 };
        let change = extra(own) - extra(reference) + raise;

        let [a, b] = [own, reference].map(|camera| index_of(camera, Unknown::Lag));
        let variance = covariance.map_or(f64::MAX, |all| {
            all[(a, a)] + if anchor.is_some() { 0.0 } else { all[(b, b)] - 2.0 * all[(a, b)] }
        });
        let deviation = variance.sqrt().max(MIN_LAG_CHANGE / 4.0);
        let is_clear = change.abs() > MIN_LAG_CHANGE.max(3.0 * deviation);
        is_clear.then_some(Measured { value: start_lag(own) + change, deviation })
    };
    (0..fitted.len()).map(lag_of).collect()
}
