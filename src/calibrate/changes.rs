//! Turns what was fitted into changes to the keys of a rig file.

use nalgebra::Vector3;
use serde::Serialize;
use serde_json::{Value, json};

use super::candidates::Candidate;
use super::estimate::{CameraEstimate, Timing};
use super::noise::NoiseEstimate;
use super::stats::Measured;
use super::unknowns::{PerUnknown, Unknown};
use crate::geometry::wrap;
use crate::rig::{CameraConfig, HeadConfig, Setting};

/// The stated noise is raised if the measured one is this many times as much. It is never lowered,
/// since the people who were matched are the ones that were measured best.
const MIN_NOISE_RATIO: f64 = 1.3;

/// A new value for one key of a camera.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Change {
    /// The key's path under the camera's entry, as in `head.offset_deg`.
    pub key: String,
    pub from: Value,
    pub to: Value,
    /// The standard deviation of the new value.
    pub uncertainty: Option<f64>,
    /// What the change means, where the key does not say.
    pub remark: Option<&'static str>,
}

impl Change {
    pub fn setting(&self, camera: &CameraConfig) -> Setting {
        Setting { key: format!("cameras.{}.{}", camera.name, self.key), value: self.to.to_string() }
    }
}

/// Rounds to a hundredth of a degree, of a metre or of a second.
fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0 + 0.0
}

fn degrees_wrapped(degrees: f64) -> f64 {
    wrap(degrees.to_radians()).to_degrees()
}

/// One camera's keys, as they are being changed.
struct Editor {
    tree: Value,
    changes: Vec<Change>,
}

impl Editor {
    fn get(&self, key: &str) -> &Value {
        self.tree.pointer(&pointer(key)).unwrap_or(&Value::Null)
    }

    fn set(
        &mut self,
        key: &str,
        to: Value,
        uncertainty: Option<f64>,
        remark: Option<&'static str>,
    ) {
        let Some(value) = self.tree.pointer_mut(&pointer(key)).filter(|value| **value != to) else {
            return;
        };
        let from = std::mem::replace(value, to.clone());
        self.changes.push(Change { key: key.into(), from, to, uncertainty, remark });
    }

    /// Changes a key that holds a number, or a list of them.
    fn map(
        &mut self,
        key: &str,
        change: impl Fn(f64) -> f64,
        uncertainty: Option<f64>,
        remark: Option<&'static str>,
    ) {
        let changed = |old: &Value| match old.as_f64().map(|old| (old, change(old))) {
            Some((old, new)) if (new - old).abs() >= 0.005 => json!(rounded(new)),
            _ => old.clone(),
        };
        let to = match self.get(key) {
            Value::Array(list) => list.iter().map(changed).collect(),
            one => changed(one),
        };
        self.set(key, to, uncertainty, remark);
    }

    fn measured(&mut self, key: &str, Measured { value, deviation }: Measured) {
        self.set(key, json!(rounded(value)), Some(deviation), None);
    }

    /// The keys that hold the headings or the tilts that the camera has listed.
    fn listed(&self, preset_key: &str, list_key: &str) -> Vec<String> {
        match self.get("presets").as_array() {
            Some(presets) => {
                (0..presets.len()).map(|at| format!("presets.{at}.{preset_key}")).collect()
            }
            None => Vec::from_iter(self.get(list_key).is_array().then(|| list_key.into())),
        }
    }

    fn pan(&mut self, camera: &CameraEstimate, deviations: &PerUnknown<f64>) {
        let config = camera.config();
        let headings = self.listed("heading_deg", "headings_deg");
        if camera.reversed {
            self.map("head.sign", |sign| -sign, None, Some("the head pans the other way"));
        }
        let (pan, deviation) = offset_in_degrees(camera, deviations, Unknown::Pan);
        let is_listed = config.is_fixed() && !headings.is_empty();
        let turned = |old: f64| {
            if (old + pan).abs() > 360.0 { degrees_wrapped(old + pan) } else { old + pan }
        };
        for key in if is_listed { headings.clone() } else { vec!["head.offset_deg".into()] } {
            self.map(&key, turned, deviation, None);
        }
        if !config.is_fixed()
            && let Ok(head) = serde_json::from_value::<HeadConfig>(self.tree["head"].clone())
        {
            let remark = Some("as near to the old heading as the head's limits allow");
            for key in &headings {
                self.map(key, |old| reachable(&head, old), None, remark);
            }
        }
    }

    fn tilt(&mut self, camera: &CameraEstimate, deviations: &PerUnknown<f64>) {
        let (tilt, deviation) = offset_in_degrees(camera, deviations, Unknown::Tilt);
        let mut tilts = self.listed("tilt_deg", "tilts_deg");
        if camera.config().joint_names().tilt.is_some() {
            tilts = vec!["head.tilt_offset_deg".into()];
        } else if tilts.is_empty() || tilts.iter().any(|key| self.get(key).is_null()) {
            tilts.push("tilt_deg".into());
        }
        tilts.iter().for_each(|key| self.map(key, |old| old + tilt, deviation, None));
    }

    fn roll(&mut self, camera: &CameraEstimate, deviations: &PerUnknown<f64>) {
        let (roll, deviation) = offset_in_degrees(camera, deviations, Unknown::Roll);
        if camera.upside_down {
            let turned = |old: f64| -degrees_wrapped(-(old + roll + 180.0));
            self.map("roll_deg", turned, deviation, Some("the picture is the other way up"));
        } else {
            self.map("roll_deg", |old| old + roll, deviation, None);
        }
    }

    fn lean(&mut self, camera: &CameraEstimate, deviations: &PerUnknown<f64>) {
        if camera.offsets[Unknown::LeanX] == 0.0 && camera.offsets[Unknown::LeanY] == 0.0 {
            return;
        }
        let axis = camera.mount().lean * Vector3::z();
        let deviation = deviations[Unknown::LeanX].max(deviations[Unknown::LeanY]);
        let lean = Measured { value: axis.xy().norm().asin(), deviation };
        let towards =
            Measured { value: axis.y.atan2(axis.x), deviation: deviation.atan2(lean.value) };
        self.measured("head.lean_deg", lean.in_degrees());
        self.measured("head.lean_towards_deg", towards.in_degrees());
    }

    fn position(&mut self, camera: &CameraEstimate, deviations: &PerUnknown<f64>) {
        use Unknown::{Height, X, Y};
        let moved = |stated: f64, by: f64| if by == 0.0 { stated } else { rounded(stated + by) };
        let ([x, y], by) = (camera.config().position, &camera.offsets);
        let position = json!([moved(x, by[X]), moved(y, by[Y])]);
        self.set("position", position, Some(deviations[X].max(deviations[Y])), None);
        self.map("height", |old| old + by[Height], Some(deviations[Height]), None);
    }

    fn timing(&mut self, Candidate { estimate: camera, head, .. }: &Candidate) {
        let (stated, found) = (Timing::stated(camera.config()), camera.timing);
        let new_rate = head.pan_rate.filter(|_| found.pan_rate != stated.pan_rate);
        if let Some(rate) = new_rate {
            self.measured("head.slew_rate_deg", rate.in_degrees());
        }
        // A tilt joint that has no speed of its own in the rig file has the pan joint's.
        let tilt_rate =
            self.get("head.tilt_slew_rate_deg").as_f64().map_or(found.pan_rate, f64::to_radians);
        if let Some(rate) = head.tilt_rate.filter(|rate| rate.contradicts(tilt_rate)) {
            self.measured("head.tilt_slew_rate_deg", rate.in_degrees());
        }
        if let Some(settling) = head.settling.filter(|_| found.settling != stated.settling) {
            self.measured("head.settling_time", settling);
        }
        if let Some(lag) = head.lag.filter(|_| found.lag.max(0.0) != stated.lag) {
            self.measured("detector.stream_lag", Measured { value: lag.value.max(0.0), ..lag });
        }
    }

    fn noise(&mut self, camera: &CameraEstimate, noise: &NoiseEstimate) {
        let detector = &camera.config().detector;
        let mut raise = |key: &str, stated: f64, found: Measured| {
            if found.value > (MIN_NOISE_RATIO * stated).max(stated + 2.0 * found.deviation) {
                self.measured(key, found);
            }
        };
        raise("detector.noise", detector.ground_variance().sqrt(), noise.on_ground());
        if let Some(width) = camera.picture_width() {
            raise("detector.pixel_noise", detector.edge_noise(width), noise.in_pixels(width));
        }
    }
}

/// The correction of an angle, and its standard deviation.
fn offset_in_degrees(
    camera: &CameraEstimate,
    deviations: &PerUnknown<f64>,
    angle: Unknown,
) -> (f64, Option<f64>) {
    (camera.offsets[angle].to_degrees(), Some(deviations[angle].to_degrees()))
}

/// The JSON pointer for a key.
fn pointer(key: &str) -> String {
    format!("/{}", key.replace('.', "/"))
}

/// The heading, or if the head cannot turn to it, that of the nearer limit.
fn reachable(head: &HeadConfig, degrees: f64) -> f64 {
    if head.pan_joint_for(degrees.to_radians(), 0.0).is_some() {
        return degrees;
    }
    // The heading is put a little inside the limit, so that rounding does not take it out again.
    let ([low, high], inside) = (head.limits(), 0.02f64.to_radians());
    let [one, other] = [low + inside, high - inside]
        .map(|joint| degrees_wrapped(head.pan(joint).to_degrees() - degrees));
    degrees + if one.abs() < other.abs() { one } else { other }
}

/// The keys of one camera that differ from the rig file.
pub fn changes(
    candidate: &Candidate,
    deviations: &PerUnknown<f64>,
    noise: Option<&NoiseEstimate>,
) -> Vec<Change> {
    let camera = &candidate.estimate;
    let mut editor = Editor { tree: json!(camera.config()), changes: Vec::new() };
    editor.position(camera, deviations);
    editor.pan(camera, deviations);
    editor.tilt(camera, deviations);
    editor.roll(camera, deviations);
    editor.lean(camera, deviations);
    editor.timing(candidate);
    if let Some(noise) = noise {
        editor.noise(camera, noise);
    }
    editor.changes
}
