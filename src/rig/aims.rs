//! A camera's aims: the actions between which its policy chooses.

use std::f64::consts::TAU;

use super::error::{Checked, all_within, require, under, within};
use super::names::validate_display_name;
use super::preset::Preset;
use super::{CameraConfig, HeadKind};
use crate::geometry::{Aim, ZoomRange, wrap};

const MAX_HEADINGS: usize = 360;
const MAX_AIMS: usize = 1000;

impl CameraConfig {
    /// The number of aims (K in the paper).
    pub fn actions(&self) -> usize {
        if let Some(allowed) = &self.allowed_aims {
            return allowed.len();
        }
        if let Some(presets) = &self.presets {
            return presets.len();
        }
        let count = |listed: &Option<Vec<f64>>| listed.as_ref().map(Vec::len);
        let spread = if self.is_fixed() { 1 } else { self.headings };
        let headings = count(&self.headings_deg).unwrap_or(spread);
        headings * count(&self.tilts_deg).unwrap_or(1) * count(&self.zooms).unwrap_or(1)
    }

    /// The aim of each action (the paper's V_i). These are the listed aims that look into no
    /// private zone.
    pub fn aims(&self) -> Vec<Aim> {
        let listed = self.listed_aims();
        match &self.allowed_aims {
            Some(allowed) => allowed.iter().map(|&index| listed[index]).collect(),
            None => listed,
        }
    }

    pub fn has_presets(&self) -> bool {
        self.presets.is_some()
    }

    /// The presets, or else every heading at every tilt and zoom, with the heading varying fastest
    /// and the zoom slowest.
    pub(super) fn listed_aims(&self) -> Vec<Aim> {
        if let Some(presets) = &self.presets {
            let aim = |preset: &Preset| Aim {
                pan: wrap(preset.heading_deg.to_radians()),
                tilt: preset.tilt_deg.unwrap_or(self.tilt_deg).to_radians(),
                zoom: preset.zoom.unwrap_or(1.0),
            };
            return presets.iter().map(aim).collect();
        }
        let (pans, mut aims) = (self.pans(), Vec::with_capacity(self.actions()));
        for &zoom in self.zooms.as_deref().unwrap_or(&[1.0]) {
            for tilt in self.tilts_deg.as_deref().unwrap_or(&[self.tilt_deg]) {
                aims.extend(pans.iter().map(|&pan| Aim { pan, tilt: tilt.to_radians(), zoom }));
            }
        }
        aims
    }

    /// The aim that the head has before its first command.
    pub fn home(&self) -> Aim {
        let first = self.aims()[0];
        if self.is_fixed() { first } else { Aim { pan: self.head.pan(0.0), ..first } }
    }

    /// The name of an action, where the camera has presets.
    pub fn preset_name(&self, action: usize) -> Option<&str> {
        let index =
            self.allowed_aims.as_ref().map_or(Some(&action), |allowed| allowed.get(action))?;
        Some(&self.presets.as_ref()?.get(*index)?.name)
    }

    /// The least and the greatest pan, tilt or zoom among the aims. Aims that a private zone
    /// forbids count too, since the head can still be at one and must be told to leave it.
    pub fn aim_bounds(&self, part: fn(&Aim) -> f64) -> [f64; 2] {
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        self.listed_aims().iter().map(part).fold([f64::MAX, f64::MIN], widen)
    }

    /// The ranges that the rig file gives, in order of zoom.
    pub(super) fn ranges(&self) -> Vec<ZoomRange> {
        let Some((zooms, ranges)) = self.zooms.as_ref().zip(self.zoom_ranges.as_ref()) else {
            return vec![ZoomRange { zoom: 1.0, range: self.range }];
        };
        zooms.iter().zip(ranges).map(|(&zoom, &range)| ZoomRange { zoom, range }).collect()
    }

    /// The pan of each heading. Unless they are listed, headings are spread round the circle from
    /// the head's zero, or from limit to limit if the head cannot reach all of those.
    fn pans(&self) -> Vec<f64> {
        if let Some(listed) = &self.headings_deg {
            return listed.iter().map(|degrees| wrap(degrees.to_radians())).collect();
        }
        if self.is_fixed() {
            return vec![self.head.pan(0.0)];
        }
        let count = self.headings as f64;
        let steps = (0..self.headings).map(|step| step as f64);
        let circle: Vec<f64> =
            steps.clone().map(|step| wrap(self.head.pan(0.0) + TAU * step / count)).collect();
        if circle.iter().all(|&pan| self.head.pan_joint_for(pan, 0.0).is_some()) {
            return circle;
        }
        let [low, high] = self.head.limits();
        steps
            .map(|step| self.head.pan(low + (high - low) * step / (count - 1.0).max(1.0)))
            .collect()
    }

    pub(super) fn validate_aims(&self) -> Checked {
        within("headings", self.headings, 1..=MAX_HEADINGS)?;
        if let Some(listed) = &self.headings_deg {
            let fits = (1..=MAX_HEADINGS).contains(&listed.len());
            require(fits, "headings_deg", format!("must list 1 to {MAX_HEADINGS} headings"))?;
            listed
                .iter()
                .try_for_each(|&degrees| self.validate_heading("headings_deg", degrees))?;
        }
        for (key, listed) in [("tilts_deg", &self.tilts_deg), ("zooms", &self.zooms)] {
            let fits = listed.as_ref().is_none_or(|listed| (1..=100).contains(&listed.len()));
            require(fits, key, "must list 1 to 100 values")?;
        }
        all_within("tilts_deg", self.tilts_deg.as_deref().unwrap_or_default(), -90.0..=90.0)?;
        self.validate_zooms()?;
        if let Some(presets) = &self.presets {
            let fits = (1..=MAX_AIMS).contains(&presets.len());
            require(fits, "presets", format!("must list 1 to {MAX_AIMS} presets"))?;
            for (index, preset) in presets.iter().enumerate() {
                let checked = self.validate_preset(preset, &presets[..index]);
                under(format_args!("presets.{index}"), checked)?;
            }
        }
        let (count, key) = (self.actions(), self.key_of_longest_list());
        let reason =
            format!("headings, tilts and zooms make {count} aims; the limit is {MAX_AIMS}");
        require(count <= MAX_AIMS, key, reason)?;
        require(
            self.head.kind != HeadKind::None || count == 1,
            key,
            format!("a fixed camera (head.kind: none) has one aim, and this makes {count}"),
        )
    }

    /// The key to blame for too many aims.
    fn key_of_longest_list(&self) -> &'static str {
        let length = |listed: &Option<Vec<f64>>| listed.as_ref().map_or(0, Vec::len);
        let lists = [
            ("headings_deg", length(&self.headings_deg)),
            ("tilts_deg", length(&self.tilts_deg)),
            ("zooms", length(&self.zooms)),
            ("presets", self.presets.as_ref().map_or(0, |_| usize::MAX)),
        ];
        lists.into_iter().max_by_key(|&(_, length)| length).map_or("", |(key, _)| key)
    }

    fn validate_heading(&self, key: &str, degrees: f64) -> Checked {
        within(key, degrees, -720.0..=720.0)?;
        let reachable =
            self.is_fixed() || self.head.pan_joint_for(degrees.to_radians(), 0.0).is_some();
        require(reachable, key, format!("{degrees} is past head.limits_deg"))
    }

    fn validate_zoom(&self, key: &str, zoom: f64) -> Checked {
        within(key, zoom, 0.01..=1000.0)?;
        require(
            zoom == 1.0 || self.fov_deg < 180.0,
            key,
            "a lens that zooms needs fov_deg under 180",
        )
    }

    fn validate_zooms(&self) -> Checked {
        let zooms = self.zooms.as_deref().unwrap_or_default();
        zooms.iter().try_for_each(|&zoom| self.validate_zoom("zooms", zoom))?;
        require(
            zooms.is_sorted_by(|a, b| a < b),
            "zooms",
            "must go from the widest to the longest",
        )?;
        let Some(ranges) = &self.zoom_ranges else { return Ok(()) };
        let one_each = self.zooms.is_some() && ranges.len() == zooms.len();
        require(one_each, "zoom_ranges", "must list one range for each of `zooms`")?;
        all_within("zoom_ranges", ranges, 0.01..=1e5)?;
        require(ranges.is_sorted(), "zoom_ranges", "a longer zoom cannot have a shorter range")
    }

    fn validate_preset(&self, preset: &Preset, earlier: &[Preset]) -> Checked {
        validate_display_name(&preset.name, earlier.iter().map(|other| &other.name))?;
        self.validate_heading("heading_deg", preset.heading_deg)?;
        within("tilt_deg", preset.tilt_deg.unwrap_or(0.0), -90.0..=90.0)?;
        self.validate_zoom("zoom", preset.zoom.unwrap_or(1.0))
    }
}
