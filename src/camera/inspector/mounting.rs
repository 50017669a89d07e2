//! Targets that seem to move whenever the head does, and the mistake that would explain it.
//!
//! The last picture before a turn and the first after it show some of the same targets. Each
//! explanation is tried on the two, and gets a vote if it keeps them in place where the rig file
//! does not.

use std::f64::consts::PI;

use nalgebra::Vector3;

use super::{Shot, attitude, count_matches, ray};
use crate::camera::{BoxScale, Fault, Place};
use crate::geometry::{Aim, Lens, wrap};
use crate::rig::{BoxFit, CameraConfig, Stamp};

/// A turn that is smaller than this says nothing.
const MIN_TURN: f64 = 5f64.to_radians();
/// Two pictures that are more seconds apart than this are not compared.
const MAX_GAP: f64 = 3.0;
/// A mistake is proved by this many votes running, from turns in both directions.
const MIN_VOTES: u32 = 4;
/// One of those turns must follow a rest of this many seconds. Otherwise a stream that lags one
/// turn behind a head that swings to and fro would pass for a reversed pan.
const MIN_REST_TIME: f64 = 1.2;
/// A camera that no turn has borne out yet makes one, once it has rested for this many seconds.
const IDLE_TIME_BEFORE_TEST: f64 = 5.0;
/// The usual widths of a network's square input.
const NETWORK_SIZES: [f64; 5] = [300.0, 320.0, 416.0, 512.0, 640.0];
/// The usual widths of a camera's second stream, which has the shape of its first.
const STREAM_WIDTHS: [f64; 2] = [640.0, 1280.0];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mistake {
    ReversedPan,
    UpsideDown,
    /// The boxes are in the pixels of a network of this size.
    BoxSize {
        size: f64,
        fit: BoxFit,
    },
}

/// A possible mistake, and the turns that have voted for it.
struct Candidate {
    mistake: Mistake,
    votes: u32,
    has_left_vote: bool,
    has_right_vote: bool,
    /// Whether a turn that followed a rest of `MIN_REST_TIME` has voted for the mistake.
    has_rested_vote: bool,
}

impl Candidate {
    fn new(mistake: Mistake) -> Self {
        Self {
            mistake,
            votes: 0,
            has_left_vote: false,
            has_right_vote: false,
            has_rested_vote: false,
        }
    }

    fn is_proved(&self) -> bool {
        self.votes >= MIN_VOTES && self.has_left_vote && self.has_right_vote && self.has_rested_vote
    }
}

/// The last settled frame.
struct SettledFrame {
    taken: Stamp,
    aim: Aim,
    /// Since when the head had held that aim.
    since: Stamp,
    places: Vec<Place>,
}

pub(super) struct MountingCheck {
    candidates: Vec<Candidate>,
    last: Option<SettledFrame>,
    /// How many turns running have borne the rig file out.
    confirmations: u32,
    found: Option<Mistake>,
}

impl MountingCheck {
    pub fn new(camera: &CameraConfig) -> Self {
        let of_networks = (NETWORK_SIZES.into_iter()).flat_map(|size| {
            [BoxFit::Stretch, BoxFit::Crop].map(|fit| Mistake::BoxSize { size, fit })
        });
        let of_streams =
            STREAM_WIDTHS.map(|width| Mistake::BoxSize { size: width, fit: BoxFit::Pad });
        let of_boxes = of_networks.chain(of_streams).filter(|_| camera.detector.box_size.is_none());
        let mistakes = [Mistake::ReversedPan, Mistake::UpsideDown].into_iter().chain(of_boxes);
        let candidates = mistakes.map(Candidate::new).collect();
        Self { candidates, last: None, confirmations: 0, found: None }
    }

    pub fn forget(&mut self) {
        self.candidates.iter_mut().for_each(|it| *it = Candidate::new(it.mistake));
        (self.last, self.found) = (None, None);
    }

    pub fn observe(&mut self, shot: &Shot, roll: f64) {
        let places: Vec<Place> = shot.detections.iter().map(|detection| detection.place).collect();
        self.candidates.retain(|it| places.iter().all(|&place| allows(it.mistake, place)));
        self.found.take_if(|mistake| !places.iter().all(|&place| allows(*mistake, place)));
        let mut after =
            SettledFrame { taken: shot.taken, aim: shot.aim, since: shot.taken, places };
        match self.last.take() {
            Some(before) if before.aim.is_near(after.aim) => after.since = before.since,
            Some(before) => self.compare(&before, &after, shot.lens, roll),
            None => {}
        }
        self.last = Some(after);
    }

    pub fn wants_turn(&self) -> bool {
        let is_open = self.found.is_none() && self.confirmations == 0;
        let is_resting = self.last.as_ref().is_some_and(|last| {
            let has_rays = last.places.iter().any(|place| !matches!(place, Place::Map(_)));
            has_rays && last.taken.since(last.since) >= IDLE_TIME_BEFORE_TEST
        });
        let is_suspect = self.candidates.iter().any(|candidate| candidate.votes > 0);
        is_open && (is_suspect || is_resting)
    }

    /// Whether the last turn that showed anything bore the rig file out.
    pub fn is_confirmed(&self) -> bool {
        self.confirmations > 0
    }

    pub fn is_found(&self) -> bool {
        self.found.is_some()
    }

    pub fn fault(&self, camera: &CameraConfig) -> Option<Fault> {
        let (name, cause) = match self.found? {
            Mistake::ReversedPan => {
                let sign = -camera.head.sign;
                ("wrong_mounting", format!("the pan is reversed: make head.sign {sign}"))
            }
            Mistake::UpsideDown => {
                let roll = wrap(camera.roll_deg.to_radians() + PI).to_degrees().abs();
                let roll = if camera.roll_deg > 0.0 && roll >= 0.5 { -roll } else { roll };
                ("wrong_mounting", format!("the picture is upside down: make roll_deg {roll:.0}"))
            }
            Mistake::BoxSize { size, fit } => {
                let fits = if fit == BoxFit::Crop { "crop" } else { "to match" };
                let cause = format!(
                    "the boxes are scaled to a picture about {size} wide: give the detector's \
                     resolution as detector.box_size, with detector.box_fit {fits}"
                );
                ("wrong_box_size", cause)
            }
        };
        let message = format!("targets jump whenever the head turns, and stay in place if {cause}");
        Some(Fault::new(name, message))
    }

    fn compare(
        &mut self,
        before: &SettledFrame,
        after: &SettledFrame,
        lens: Option<&Lens>,
        roll: f64,
    ) {
        let turn = wrap(after.aim.pan - before.aim.pan);
        let fewest = before.places.len().min(after.places.len());
        let is_comparable = (after.aim.zoom / before.aim.zoom - 1.0).abs() < 0.02
            && after.taken.since(before.taken) <= MAX_GAP;
        if fewest == 0 || turn.abs() < MIN_TURN || !is_comparable {
            return;
        }
        let kept = |mistake, within| {
            let [before, after] = [before, after].map(|it| directions(it, mistake, lens, roll));
            count_matches(&before, &after, within)
        };
        // The rig file gets a wider tolerance, which allows for targets that walk and a rough lens.
        let as_configured = kept(None, 0.3 * turn.abs());
        let mut any_vote = false;
        for candidate in &mut self.candidates {
            let count = kept(Some(candidate.mistake), (0.05 * turn.abs()).max(0.7f64.to_radians()));
            if count > as_configured && 2 * count >= fewest {
                any_vote = true;
                candidate.votes += 1;
                if turn > 0.0 {
                    candidate.has_left_vote = true;
                } else {
                    candidate.has_right_vote = true;
                }
                candidate.has_rested_vote |= before.taken.since(before.since) >= MIN_REST_TIME;
            } else if as_configured > 0 || candidate.votes <= 1 {
                *candidate = Candidate::new(candidate.mistake);
            } else {
                candidate.votes -= 1;
            }
        }
        self.confirmations =
            if any_vote { 0 } else { self.confirmations + u32::from(as_configured > 0) };
        let proved = self.candidates.iter().rev().filter(|it| it.is_proved());
        let best = proved.max_by_key(|candidate| candidate.votes).map(|it| it.mistake);
        self.found = best.or(self.found).filter(|_| self.confirmations < 2);
    }
}

/// Whether a detector that made this mistake could have given `place`.
fn allows(mistake: Mistake, place: Place) -> bool {
    match (mistake, place) {
        (Mistake::BoxSize { size, .. }, Place::Picture(outline)) => {
            (0..2).all(|axis| outline.low[axis].midpoint(outline.high[axis]) <= size)
        }
        (Mistake::BoxSize { .. }, _) => false,
        _ => true,
    }
}

/// The directions of a picture's targets from the head's base, once `mistake` is undone.
fn directions(
    picture: &SettledFrame,
    mistake: Option<Mistake>,
    lens: Option<&Lens>,
    roll: f64,
) -> Vec<Vector3<f64>> {
    let rotation = match mistake {
        Some(Mistake::ReversedPan) => attitude(Aim { pan: -picture.aim.pan, ..picture.aim }, roll),
        Some(Mistake::UpsideDown) => attitude(picture.aim, roll + PI),
        _ => attitude(picture.aim, roll),
    };
    let corrected = |place: Place| match (mistake, place, lens) {
        (Some(Mistake::BoxSize { size, fit }), Place::Picture(outline), Some(lens)) => {
            Place::Picture(BoxScale::new([size; 2], fit, lens.nominal_size()).in_picture(outline))
        }
        _ => place,
    };
    let rays = picture.places.iter().filter_map(|&place| ray(corrected(place), lens));
    rays.map(|ray| rotation * ray).collect()
}
