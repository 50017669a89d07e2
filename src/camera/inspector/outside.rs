//! Boxes that are not in the picture.

use super::{EVIDENCE_LIFE, Shot};
use crate::camera::{Detection, Fault, PixelBox, Place};
use crate::geometry::Lens;
use crate::rig::{CameraConfig, Stamp};

/// A tracker's box may coast this share of the picture's size beyond its edge.
const MARGIN: f64 = 0.03;
/// Each frame with a box in it leaves this share of the evidence before it.
const FORGETTING_FACTOR: f64 = 0.99;
/// A fault takes this many frames with a box outside the picture.
const MIN_FRAMES: f64 = 4.0;
/// Those frames must also be this share of the frames that have any box.
const MIN_SHARE: f64 = 0.1;

#[derive(Default)]
pub(super) struct OutsideCheck {
    frames: f64,
    frames_outside: f64,
    /// The width and height of the picture, in pixels.
    picture: [f64; 2],
    /// The greatest u and v of the boxes that were outside.
    reach: [f64; 2],
    /// When there was last enough evidence.
    found: Option<Stamp>,
}

impl OutsideCheck {
    pub fn observe(&mut self, shot: &Shot) {
        let Some(lens) = shot.lens.filter(|_| !shot.detections.is_empty()) else { return };
        if self.picture != lens.nominal_size() {
            *self = Self { picture: lens.nominal_size(), ..Self::default() };
        }
        (self.frames, self.frames_outside) =
            (self.frames * FORGETTING_FACTOR + 1.0, self.frames_outside * FORGETTING_FACTOR);
        let mut outside =
            shot.detections.iter().filter(|one| is_outside(one, shot.lens)).peekable();
        if outside.peek().is_none() {
            return;
        }
        for detection in outside {
            if let Place::Picture(PixelBox { high, .. }) = detection.place {
                self.reach = [0, 1].map(|axis| self.reach[axis].max(high[axis]));
            }
        }
        self.frames_outside += 1.0;
        let is_enough = self.frames_outside >= MIN_FRAMES.max(MIN_SHARE * self.frames);
        if is_enough || self.is_found(shot.taken) {
            self.found = Some(shot.taken);
        }
    }

    pub fn is_found(&self, now: Stamp) -> bool {
        self.found.is_some_and(|last| now.since(last) < EVIDENCE_LIFE)
    }

    pub fn fault(&self, camera: &CameraConfig, now: Stamp) -> Option<Fault> {
        let ([width, height], [right, bottom]) = (self.picture, self.reach);
        let cause = match camera.detector.box_size {
            _ if right == 0.0 && bottom == 0.0 => {
                "they are empty, or not measured from its top left corner: correct the detector"
                    .into()
            }
            Some([across, down]) => format!(
                "the detector's resolution is not the {across} × {down} of detector.box_size, or \
                 its picture is not fitted by `{}`: correct that",
                camera.detector.box_fit,
            ),
            None => format!(
                "they reach {right:.0} across and {bottom:.0} down, so the detector works at \
                 another resolution: give that as detector.box_size, or point detector.info_topic \
                 at the picture that it reads"
            ),
        };
        let message =
            format!("boxes lie outside the {width} × {height} picture of the CameraInfo; {cause}");
        self.is_found(now).then(|| Fault::new("boxes_outside", message))
    }
}

/// Whether a detection is a box with no part in the picture, or one that was never filled in. A
/// mere point may be anywhere else: it is the feet of a simulated target.
pub(super) fn is_outside(detection: &Detection, lens: Option<&Lens>) -> bool {
    let (Place::Picture(PixelBox { low, high }), Some(lens)) = (detection.place, lens) else {
        return false;
    };
    if low == high {
        return low == [0.0; 2];
    }
    let size = lens.nominal_size();
    (0..2).any(|axis| low[axis] > (1.0 + MARGIN) * size[axis] || high[axis] < -MARGIN * size[axis])
}
