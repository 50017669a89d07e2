//! Rigs whose pictures Gazebo renders: what they need, and when the pictures are taken.

use super::error::{Checked, require, under};
use super::{CameraConfig, DetectorKind, Rig, Stamp, TargetsKind};

/// Gazebo's step, in seconds, is no longer than this. Heads report at each step.
const MAX_STEP: f64 = 0.1;
const MAX_IMAGE_SIDE: f64 = 4096.0;

/// How a rendered world's time is divided. Every camera takes its picture at the same step.
#[derive(Clone, Copy, Debug)]
pub struct Steps {
    nanoseconds: i64,
    per_picture: i64,
}

impl Steps {
    pub fn seconds(self) -> f64 {
        self.nanoseconds as f64 / 1e9
    }

    pub fn picture_interval(self) -> f64 {
        (self.nanoseconds * self.per_picture) as f64 / 1e9
    }

    /// The time at the end of the step that begins at `time`.
    pub fn after(self, time: Stamp) -> Stamp {
        Stamp(time.0.saturating_add(self.nanoseconds))
    }

    /// Whether the step that ends at `time` has pictures.
    pub fn has_pictures(self, time: Stamp) -> bool {
        (time.0.saturating_add(self.nanoseconds / 2) / self.nanoseconds) % self.per_picture == 0
    }
}

impl CameraConfig {
    /// Where a rendered camera's pictures are published.
    pub fn image_topic(&self) -> String {
        self.topic("{name}/image_raw")
    }

    /// The width and height of a picture with square pixels and this camera's field of view.
    pub fn image_size(&self, width: u32) -> [u32; 2] {
        let tangent = |degrees: f64| (degrees.to_radians() / 2.0).tan();
        let shape = tangent(self.vertical_fov_deg.unwrap_or(self.fov_deg)) / tangent(self.fov_deg);
        [width, (f64::from(width) * shape).round() as u32]
    }

    fn validate_rendered(&self, width: u32, frame_interval: f64) -> Checked {
        let needs = |holds: bool, key: &str, what: &str| {
            require(holds, key, format!("{what}, since targets.gazebo.render is on"))
        };
        needs(self.vertical_fov_deg.is_some(), "vertical_fov_deg", "must be given")?;
        needs((6.0..=150.0).contains(&self.fov_deg), "fov_deg", "must be from 6 to 150")?;
        let fits = (1.0..=MAX_IMAGE_SIDE).contains(&self.image_size(width)[1].into());
        needs(fits, "vertical_fov_deg", "must make the picture 1 to 4096 pixels high")?;
        needs(self.height > 0.0, "height", "must be above the ground")?;
        let zooms = self.joints().zoom.is_some() || self.aims().iter().any(|aim| aim.zoom != 1.0);
        needs(!zooms, "zooms", "cannot be used, nor can a preset's zoom")?;
        let detector = &self.detector;
        needs(detector.kind == DetectorKind::Detection2d, "detector.kind", "must be detection-2d")?;
        let is_shared = detector.frame_interval == frame_interval && frame_interval >= 0.01;
        needs(is_shared, "detector.frame_interval", "must be 0.01 or more, and every camera's")?;
        needs(self.clock.is_ideal(), "clock", "can have no offset or drift")
    }
}

impl Rig {
    /// Whether detections come from a detector that looks at Gazebo's pictures.
    pub fn renders(&self) -> bool {
        self.targets.kind == TargetsKind::Gazebo && self.targets.gazebo.render
    }

    /// How time is divided, for a rig that `renders`.
    pub fn steps(&self) -> Steps {
        let interval = self.cameras[0].detector.frame_interval;
        let longest = MAX_STEP.min(self.period().seconds() / 5.0);
        let per_picture = (interval / longest - 1e-9).ceil().max(1.0);
        Steps {
            nanoseconds: Stamp(0).plus(interval / per_picture).0.max(1),
            per_picture: per_picture as i64,
        }
    }

    pub(super) fn validate_rendering(&self) -> Checked {
        if !self.renders() {
            return Ok(());
        }
        let config = &self.targets.gazebo;
        let reason = "only the generated world can be rendered: leave out one of them";
        require(config.world.is_none(), "targets.gazebo.render", reason)?;
        let frame_interval = self.cameras[0].detector.frame_interval;
        self.cameras.iter().try_for_each(|camera| {
            let checked = camera.validate_rendered(config.image_width, frame_interval);
            under(format!("cameras.{}", camera.name), checked)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rig::shipped;
    use crate::testing::shipped as rig;

    #[test]
    fn pictures_fall_on_whole_steps_at_any_interval() {
        for interval in [0.8, 0.25, 1.0 / 3.0, 0.04] {
            let steps =
                rig("yard", &[&format!("camera.detector.frame_interval={interval}")]).steps();
            assert!(steps.seconds() <= MAX_STEP);
            let times = std::iter::successors(Some(Stamp(0)), |&time| Some(steps.after(time)));
            for (index, time) in times.filter(|&time| steps.has_pictures(time)).take(99).enumerate()
            {
                assert!((time.since(Stamp(0)) - index as f64 * interval).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn what_gazebo_cannot_render_is_refused_by_its_key() {
        for (setting, key) in [
            ("camera.vertical_fov_deg=null", "vertical_fov_deg"),
            ("camera.zooms=[1, 2]", "zooms"),
            ("camera.detector.kind=pose-array", "detector.kind"),
            ("cameras.1.detector.frame_interval=0.5", "detector.frame_interval"),
            ("camera.detector.frame_interval=0", "detector.frame_interval"),
            ("camera.clock.offset=0.3", "clock"),
            ("targets.gazebo.world=farm.sdf", "targets.gazebo.render"),
        ] {
            let parse = |kind: &str| {
                let settings = [setting, kind].map(|setting| setting.parse().unwrap());
                Rig::parse("yard", shipped::rig("yard").unwrap(), &settings)
            };
            let refusal = parse("targets.kind=gazebo").unwrap_err().to_string();
            assert!(refusal.contains(key) && refusal.contains("render"), "{refusal}");
            assert!(parse("targets.kind=clusters").is_ok(), "{setting}");
        }
    }
}
