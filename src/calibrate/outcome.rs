//! What a calibration found, as JSON and as text.

use std::fmt;

use serde::Serialize;
use serde_json::Value;

use super::agreement::{Agreement, AgreementFigures, NEAR};
use super::changes::Change;
use super::fit::Fit;
use super::noise::NoiseEstimate;
use super::stats::{Measured, group_by_key};
use super::validation::Correction;
use crate::rig::{CameraId, Rig};

#[derive(Serialize)]
pub struct Calibration {
    /// The length of the footage.
    pub seconds: f64,
    /// How well all the cameras agree on the held-out frames, if any two shared a view in them.
    pub before: Option<AgreementFigures>,
    pub after: Option<AgreementFigures>,
    pub cameras: Vec<CameraOutcome>,
    /// What was left alone, and what to do about it.
    pub advice: Vec<String>,
    /// The corrected rig.
    #[serde(skip)]
    pub rig: Rig,
    #[serde(skip)]
    pub(super) agreement_before: Agreement,
    #[serde(skip)]
    pub(super) agreement_after: Agreement,
}

#[derive(Serialize)]
pub struct CameraOutcome {
    pub name: String,
    pub changes: Vec<Change>,
    pub before: Option<AgreementFigures>,
    pub after: Option<AgreementFigures>,
    /// The cameras with which it saw the same people.
    pub checked_against: Vec<String>,
    /// What the data showed of its head and its detector, whether or not a key was changed for it.
    pub measured: Vec<MeasuredKey>,
}

/// The value that the data give to one key of a camera, with its standard deviation.
#[derive(Serialize)]
pub struct MeasuredKey {
    pub key: &'static str,
    pub value: f64,
    pub uncertainty: f64,
}

impl Calibration {
    pub(super) fn new(seconds: f64, fit: &Fit, before: Agreement, correction: Correction) -> Self {
        let Correction { rig, changes, after, advice } = correction;
        let camera = |(id, changes): (CameraId, Vec<Change>)| {
            let index = fit.cameras.iter().position(|one| one.estimate.id == id);
            let others = fit.cameras.iter().enumerate();
            let others = others
                .filter(|&(other, _)| index.is_some_and(|own| fit.overlaps.joins(own, other)));
            CameraOutcome {
                name: rig[id].name.clone(),
                changes,
                before: before.figures(Some(id)),
                after: after.figures(Some(id)),
                checked_against: others
                    .map(|(_, other)| other.estimate.config().name.clone())
                    .collect(),
                measured: index.map(|index| measurements(fit, index)).unwrap_or_default(),
            }
        };
        Self {
            seconds,
            before: before.figures(None),
            after: after.figures(None),
            cameras: rig.ids().zip(changes).map(camera).collect(),
            advice,
            agreement_before: before,
            agreement_after: after,
            rig,
        }
    }

    pub fn is_unchanged(&self) -> bool {
        self.cameras.iter().all(|camera| camera.changes.is_empty())
    }

    fn write_changes(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.is_unchanged() {
            let is_checked = self.cameras.iter().all(|camera| !camera.checked_against.is_empty());
            let why = match is_checked && self.advice.is_empty() {
                true => "no other mounts would make the cameras agree clearly better",
                false => "the recording shows no clear error, but it cannot show them all",
            };
            return writeln!(f, "Nothing is changed: {why}.");
        }
        writeln!(
            f,
            "Changes, each under its camera's entry in `cameras:` (± one standard deviation):"
        )?;
        let all = || self.cameras.iter().flat_map(|camera| &camera.changes);
        let width = all().map(|change| change.key.len()).max().unwrap_or(0);
        for CameraOutcome { name, changes, .. } in &self.cameras {
            writeln!(f, "  {name}{}", if changes.is_empty() { ": none" } else { "" })?;
            for Change { key, from, to, uncertainty, remark } in changes {
                write!(f, "    {key:<width$}  {} -> {}", shown(from), shown(to))?;
                uncertainty
                    .iter()
                    .try_for_each(|deviation| write!(f, " ± {:.2}", deviation.max(0.01)))?;
                remark.iter().try_for_each(|remark| write!(f, " ({remark})"))?;
                writeln!(f)?;
            }
        }
        Ok(())
    }

    fn write_agreement(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.before.is_none() && self.after.is_none() {
            return writeln!(
                f,
                "No two cameras saw anybody in one place, so their agreement is unknown."
            );
        }
        let width = self.cameras.iter().map(|camera| camera.name.len()).fold(3, usize::max);
        writeln!(
            f,
            "Agreement on frames that were not fitted, from a sighting to another camera's nearest:"
        )?;
        writeln!(f, "  {:width$}  {:<18}  under {NEAR} m", "", "median gap")?;
        let rows =
            self.cameras.iter().map(|camera| (camera.name.as_str(), [camera.before, camera.after]));
        for (name, figures) in rows.chain([("all", [self.before, self.after])]) {
            let both = |show: fn(AgreementFigures) -> String| {
                figures.map(|one| one.map_or("-".into(), show)).join(" -> ")
            };
            let gaps = both(|figures| format!("{:.2} m", figures.median_gap));
            let shares = both(|figures| format!("{:.0}%", 100.0 * figures.confirmed));
            writeln!(f, "  {name:width$}  {gaps:<18}  {shares}")?;
        }
        Ok(())
    }

    /// Cameras with the same measurements share a line.
    fn write_measurements(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut all = Vec::new();
        for camera in &self.cameras {
            for MeasuredKey { key, value, uncertainty } in &camera.measured {
                if camera.changes.iter().all(|change| change.key != *key) {
                    let text = format!("{key} {value:.2} ± {:.2}", uncertainty.max(0.01));
                    all.push((text, camera.name.as_str()));
                }
            }
        }
        let mut lines = group_by_key(all);
        if !lines.is_empty() {
            writeln!(f, "\nAlso measured, and no reason for a change:")?;
        }
        lines.sort();
        lines.iter().try_for_each(|(text, names)| writeln!(f, "  {text} ({})", names.join(", ")))
    }
}

fn measurements(fit: &Fit, index: usize) -> Vec<MeasuredKey> {
    let (head, camera) = (fit.cameras[index].head, &fit.cameras[index].estimate);
    let noise = fit.noise.as_ref().filter(|_| fit.overlaps.is_checked(index));
    let pixels = noise.zip(camera.picture_width()).map(|(noise, width)| noise.in_pixels(width));
    let all = [
        ("head.slew_rate_deg", head.pan_rate.map(Measured::in_degrees)),
        ("head.tilt_slew_rate_deg", head.tilt_rate.map(Measured::in_degrees)),
        ("head.settling_time", head.settling),
        ("detector.stream_lag", head.lag),
        ("detector.noise", noise.map(NoiseEstimate::on_ground)),
        ("detector.pixel_noise", pixels),
    ];
    let measurement = |(key, found): (_, Option<Measured>)| {
        found.map(|Measured { value, deviation }| MeasuredKey {
            key,
            value,
            uncertainty: deviation,
        })
    };
    all.into_iter().filter_map(measurement).collect()
}

/// A value as it could be typed into a rig file, with no more than four decimals.
fn shown(value: &Value) -> String {
    match value {
        Value::Null => "unset".into(),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(shown).collect::<Vec<_>>().join(", "))
        }
        other => other
            .as_f64()
            .map_or(other.to_string(), |number| ((number * 1e4).round() / 1e4).to_string()),
    }
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            f,
            "From {:.0} s of frames: three quarters were fitted, and the rest check the fit.\n",
            self.seconds
        )?;
        self.write_changes(f)?;
        writeln!(f)?;
        self.write_agreement(f)?;
        self.write_measurements(f)?;
        self.advice.iter().try_for_each(|advice| writeln!(f, "\n{advice}"))
    }
}
