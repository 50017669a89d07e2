//! Validation: of the fitted changes, only those that the held-out frames bear out are kept.

use super::agreement::Agreement;
use super::candidates::Candidate;
use super::changes::{Change, changes};
use super::estimate::CameraEstimate;
use super::fit::Fit;
use super::level::Levelling;
use super::sampling::Split;
use super::simulated::same_world;
use super::unknowns::PerUnknown;
use crate::rig::{CameraId, Rig, RigError, Setting};

/// New mounts must raise the share of their cameras' detections that is confirmed by this factor.
const MIN_IMPROVEMENT: f64 = 1.05;
/// Nothing is judged by fewer confirmed sightings than this.
const MIN_CONFIRMED: f64 = 6.0;
/// The gain in confirmed sightings must also be this many standard deviations of a count.
const MIN_GAIN_Z: f64 = 2.0;
/// Cameras agree clearly worse if their confirmed share falls to this much of what it was.
const WORSE_RATIO: f64 = 0.9;
/// For a camera that no other checks, the log-likelihood that people's heights must gain.
const MIN_LEVELLING_GAIN: f64 = 2.0;

/// The changes to each camera of the rig.
type RigChanges = Vec<Vec<Change>>;

/// A corrected rig, and how it came about.
pub struct Correction {
    pub rig: Rig,
    pub changes: RigChanges,
    /// How well the corrected cameras agree.
    pub after: Agreement,
    pub advice: Vec<String>,
}

impl Correction {
    /// Those of `cameras` whose changes are not the ones in `baseline`.
    fn differing(&self, cameras: &[CameraId], baseline: &RigChanges) -> Vec<CameraId> {
        cameras.iter().copied().filter(|id| self.changes[id.0] != baseline[id.0]).collect()
    }
}

pub struct Validator<'a> {
    /// The rig from which the fit started.
    pub stated: &'a Rig,
    /// The rig in the bag, which has the simulated world.
    pub recorded: &'a Rig,
    /// How well the stated cameras agree.
    pub before: &'a Agreement,
    pub agreement_of: &'a dyn Fn(&Rig) -> Agreement,
}

impl Validator<'_> {
    /// Applies a fit, and takes back what does not hold. `candidates` are those that it started
    /// from.
    pub fn validate(&self, fit: &Fit, candidates: &[Vec<Candidate>]) -> Correction {
        let (mut proposed, mut without_mounts) = (self.no_changes(), self.no_changes());
        for (index, fitted) in fit.cameras.iter().enumerate() {
            let (id, deviations) = (fitted.estimate.id, &fit.deviations[index]);
            let is_checked = fit.overlaps.is_checked(index);
            let noise = fit.noise.as_ref().filter(|_| is_checked);
            let mut unmoved = candidates[index][0].clone();
            unmoved.estimate.offsets = PerUnknown::default();
            let may_move = is_checked || is_more_level(&fitted.estimate, &unmoved.estimate);
            without_mounts[id.0] = changes(&unmoved, deviations, noise);
            proposed[id.0] = changes(if may_move { fitted } else { &unmoved }, deviations, noise);
        }

        let mut correction = self.apply(proposed, Vec::new());
        let groups = fit.overlaps.groups(fit.cameras.len());
        for group in (0..groups.len()).filter(|&index| groups[index] == index) {
            let members = (0..groups.len()).filter(|&index| groups[index] == group);
            let members: Vec<_> = members.map(|index| fit.cameras[index].estimate.id).collect();
            if fit.overlaps.is_checked(group) {
                correction = self.undo_mounts_unless_better(correction, &members, &without_mounts);
            }
            correction = self.undo_all_if_worse(correction, &members);
        }
        correction
    }

    fn no_changes(&self) -> RigChanges {
        vec![Vec::new(); self.stated.cameras.len()]
    }

    fn undo_mounts_unless_better(
        &self,
        correction: Correction,
        group: &[CameraId],
        without_mounts: &RigChanges,
    ) -> Correction {
        let moved = correction.differing(group, without_mounts);
        if moved.is_empty() || self.is_better(&correction.after, &moved) {
            return correction;
        }
        let confirmed = correction.after.confirmation(&moved).count;
        let mut undone = self.undo(correction, &moved, without_mounts);
        if confirmed < MIN_CONFIRMED {
            undone.advice.push(format!(
                "New mounts for {} could not be checked, so they are not used. Record for longer, \
                 and keep walking.",
                self.names(&moved)
            ));
        }
        undone
    }

    fn undo_all_if_worse(&self, correction: Correction, group: &[CameraId]) -> Correction {
        let changed = correction.differing(group, &self.no_changes());
        if !self.is_worse(&correction.after, &changed) {
            return correction;
        }
        let mut undone = self.undo(correction, &changed, &self.no_changes());
        undone.advice.push(format!(
            "What was found for {} made the cameras agree less, so it is not used. If a camera was \
             moved during the recording, record again.",
            self.names(&changed)
        ));
        undone
    }

    /// Whether these cameras agree better by more than luck, and none of them clearly worse.
    fn is_better(&self, after: &Agreement, cameras: &[CameraId]) -> bool {
        let (new, old) = (after.confirmation(cameras), self.before.confirmation(cameras));
        // The two rigs may use different frames, so the old count is scaled to the new detections.
        let old_count = new.count * old.per_detection / new.per_detection;
        new.count >= MIN_CONFIRMED
            && new.per_detection >= MIN_IMPROVEMENT * old.per_detection
            && new.count - old_count >= MIN_GAIN_Z * (new.count + old_count).sqrt()
            && !cameras.iter().any(|&id| self.is_worse(after, &[id]))
    }

    fn is_worse(&self, after: &Agreement, cameras: &[CameraId]) -> bool {
        let (new, old) = (after.confirmation(cameras), self.before.confirmation(cameras));
        old.count >= MIN_CONFIRMED && new.per_detection < WORSE_RATIO * old.per_detection
    }

    fn names(&self, cameras: &[CameraId]) -> String {
        cameras.iter().map(|&id| self.stated[id].name.as_str()).collect::<Vec<_>>().join(", ")
    }

    fn undo(
        &self,
        mut correction: Correction,
        cameras: &[CameraId],
        to: &RigChanges,
    ) -> Correction {
        cameras.iter().for_each(|id| correction.changes[id.0] = to[id.0].clone());
        self.apply(correction.changes, correction.advice)
    }

    /// Makes the changes to the stated rig. A camera whose changes would make the rig invalid is
    /// left as it is, and the advice says why.
    fn apply(&self, mut changes: RigChanges, mut advice: Vec<String>) -> Correction {
        let mut rig = self.stated.clone();
        for id in self.stated.ids() {
            let settings: Vec<Setting> =
                changes[id.0].iter().map(|change| change.setting(&rig[id])).collect();
            match self.corrected(&rig, id, &settings) {
                Ok(corrected) => rig = corrected,
                Err(error) => {
                    let found: Vec<String> = changes[id.0]
                        .drain(..)
                        .map(|change| format!("{} {}", change.key, change.to))
                        .collect();
                    let (name, found) = (&rig[id].name, found.join(", "));
                    advice.push(format!(
                        "{name} is left alone, because with what was found ({found}) the \
                         rig does not load: {error}."
                    ));
                }
            }
        }
        Correction { after: (self.agreement_of)(&rig), rig, changes, advice }
    }

    fn corrected(&self, rig: &Rig, id: CameraId, settings: &[Setting]) -> Result<Rig, RigError> {
        if settings.is_empty() {
            return Ok(rig.clone());
        }
        let corrected = rig.with_settings("the corrected rig", settings)?;
        if rig.is_real() || self.recorded.id_of(&rig[id].name) != Some(id) {
            return Ok(corrected);
        }
        corrected.with_settings("the corrected rig", &same_world(self.recorded, &corrected, id))
    }
}

/// Whether people's heights in the held-out frames are clearly likelier with the fitted mount.
fn is_more_level(fitted: &CameraEstimate, unmoved: &CameraEstimate) -> bool {
    let levelling = Levelling::new(fitted, Split::HeldOut);
    levelling.score(fitted) > levelling.score(unmoved) + MIN_LEVELLING_GAIN
}
