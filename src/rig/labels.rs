//! A camera's aims in words.

use super::CameraConfig;
use crate::geometry::Aim;

impl CameraConfig {
    /// Whether a heading alone says which aim is meant.
    pub fn has_plain_aims(&self) -> bool {
        self.presets.is_none() && self.tilts_deg.is_none() && self.zooms.is_none()
    }

    /// A label for each action: the preset's name, or else the heading, with the tilt and the zoom
    /// if they vary.
    pub fn aim_labels(&self) -> Vec<String> {
        let varies = |[low, high]: [f64; 2]| low < high;
        let (tilts, zooms) =
            (varies(self.aim_bounds(|aim| aim.tilt)), varies(self.aim_bounds(|aim| aim.zoom)));
        let label = |(action, aim): (usize, Aim)| {
            if let Some(name) = self.preset_name(action) {
                return name.to_owned();
            }
            let mut label = format!("{}°", aim.pan.to_degrees().round().rem_euclid(360.0).abs());
            if tilts {
                label += &format!(" tilt {}°", aim.tilt.to_degrees().round() + 0.0);
            }
            if zooms {
                label += &format!(" ×{}", aim.zoom as f32);
            }
            label
        };
        self.aims().into_iter().enumerate().map(label).collect()
    }
}
