//! Cuts a recording into slots of time, and chooses which are fitted and which check the fit.

use super::estimate::StillFrame;
use super::footage::Footage;

/// The length of a slot, in seconds. Frames from one slot are compared between cameras.
const SLOT_LENGTH: f64 = 0.5;
/// Slots are held out in blocks of this many, so that those beside them do not give them away.
const SLOTS_PER_BLOCK: i64 = 5;
/// About this many detections are used for each camera. More would only take longer.
const DETECTIONS_PER_CAMERA: f64 = 3000.0;

pub fn slot_of(time: f64) -> i64 {
    (time / SLOT_LENGTH).round() as i64
}

/// The two parts of a recording.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Split {
    /// The three quarters that are fitted.
    Fitted,
    /// The quarter that is kept for checking the fit.
    HeldOut,
}

impl Split {
    pub fn of(slot: i64) -> Self {
        match slot.div_euclid(SLOTS_PER_BLOCK).rem_euclid(4) {
            2 => Self::HeldOut,
            _ => Self::Fitted,
        }
    }
}

/// Which slots of a long recording are used.
#[derive(Clone, Copy)]
pub struct Sampling {
    share: f64,
}

impl Sampling {
    pub fn new(footage: &Footage) -> Self {
        let (mut detections, mut cameras) = (0, 0);
        for stream in &footage.streams {
            let slots = stream.frames.chunk_by(|a, b| slot_of(a.stamp) == slot_of(b.stamp));
            detections += slots.map(|frames| frames[0].places.len()).sum::<usize>();
            cameras += usize::from(!stream.frames.is_empty());
        }
        Self { share: DETECTIONS_PER_CAMERA * cameras as f64 / detections.max(1) as f64 }
    }

    /// Whether a slot is used for `split`. Steps of the golden ratio spread those slots evenly,
    /// and do not keep time with any tour.
    pub fn takes(self, slot: i64, split: Split) -> bool {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        Split::of(slot) == split && (slot as f64 * GOLDEN).rem_euclid(1.0) < self.share
    }
}

/// Gives each slot that has a frame, with the index of the frame that is nearest to its middle.
pub fn one_in_each_slot(stills: &[StillFrame]) -> Vec<(i64, usize)> {
    let mut chosen: Vec<(i64, usize)> = Vec::new();
    for (index, still) in stills.iter().enumerate() {
        let slot = slot_of(still.time);
        let distance = |index: usize| (stills[index].time - slot as f64 * SLOT_LENGTH).abs();
        match chosen.last_mut().filter(|(last_slot, _)| *last_slot == slot) {
            Some((_, nearest)) if distance(index) < distance(*nearest) => *nearest = index,
            Some(_) => {}
            None => chosen.push((slot, index)),
        }
    }
    chosen
}
