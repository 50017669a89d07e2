//! Cameras on robots: the TF frame that carries each one, and the route that the rig file gives it.

use std::collections::HashMap;

use super::error::{Checked, Problem, require};
use super::names::is_frame_or_joint_name;
use super::{CameraConfig, CameraId, DetectorKind, Rig, TargetsKind};
use crate::geometry::{CameraModel, Point, Route, Viewpoint};

/// What a camera can reach along its waypoints is judged from this many places.
const ROUTE_SAMPLES: u32 = 48;

impl CameraConfig {
    /// Whether the mount rides on a TF frame, so that its position and angles are relative to that.
    pub fn has_base(&self) -> bool {
        self.base_frame.is_some()
    }

    /// The frame that carries the mount, with `{name}` filled in. tf2 ignores a leading slash.
    pub fn base_frame(&self) -> Option<String> {
        Some(self.topic(self.base_frame.as_ref()?.trim_start_matches('/')))
    }

    /// The topic of the camera's moving transforms. The static ones are on this with `_static`.
    pub fn tf_topic(&self) -> String {
        self.topic(&self.tf_topic)
    }

    /// Whether what the camera sees depends on how far its lens is above the ground.
    pub fn needs_height(&self) -> bool {
        self.vertical_fov_deg.is_some() || self.detector.kind == DetectorKind::Detection2d
    }

    pub fn has_waypoints(&self) -> bool {
        !self.simulated.waypoints.is_empty()
    }

    /// How the simulator drives the camera's base, if it has one.
    pub fn route(&self) -> Option<Route> {
        self.has_base().then(|| Route::new(&self.simulated.waypoints, self.simulated.base_speed))
    }

    pub(super) fn validate_base(&self) -> Checked {
        let is_frame = self.base_frame().is_none_or(|frame| is_frame_or_joint_name(&frame));
        require(is_frame, "base_frame", "is not a TF frame name")?;
        let reason = "only a camera with a base_frame can be driven";
        require(self.has_base() || !self.has_waypoints(), "simulated.waypoints", reason)
    }
}

impl Rig {
    pub fn has_bases(&self) -> bool {
        self.cameras.iter().any(CameraConfig::has_base)
    }

    /// The camera's true model at places along its route, from the first waypoint on. A camera with
    /// no base has one, and a camera whose place only TF can tell has none.
    pub fn models_along_route(&self, camera: CameraId) -> Vec<CameraModel> {
        let model = self.model(camera);
        match self[camera].route() {
            None => vec![model],
            Some(_) if !self[camera].has_waypoints() => Vec::new(),
            Some(route) => route.samples(ROUTE_SAMPLES).map(|base| model.on(base)).collect(),
        }
    }

    /// Each of a camera's `models_along_route`, with the viewpoint of each action there.
    pub fn viewpoints_along_route(&self, camera: CameraId) -> Vec<(CameraModel, Vec<Viewpoint>)> {
        let aims = self[camera].aims();
        let with_views = |model: CameraModel| {
            let viewpoints = aims.iter().map(|&aim| model.viewpoint(aim)).collect();
            (model, viewpoints)
        };
        self.models_along_route(camera).into_iter().map(with_views).collect()
    }

    /// Every position at which the rig file alone puts a camera.
    pub fn known_positions(&self) -> impl Iterator<Item = Point> {
        self.ids().flat_map(|id| self.models_along_route(id)).map(|model| model.mount.position)
    }

    /// Refuses bases that the simulated world cannot drive as the rig file asks.
    pub(super) fn validate_bases(&self) -> Checked {
        let carried: Vec<_> = self.cameras.iter().filter(|camera| camera.has_base()).collect();
        if let Some(camera) = carried.first().filter(|_| self.targets.kind == TargetsKind::Gazebo) {
            let reason = format!(
                "{} has a base_frame, and `gazebo` has only cameras that stay in one place: run \
                 your robot's own simulation, with `external` targets and use_sim_time",
                camera.name
            );
            return Err(Problem::new("targets.kind", reason));
        }
        let mut bases = HashMap::new();
        for camera in carried.into_iter().filter(|_| !self.is_real()) {
            let name = &camera.name;
            let first = *bases.entry((camera.tf_topic(), camera.base_frame())).or_insert(camera);
            let (own, other) = (&camera.simulated, &first.simulated);
            if (&own.waypoints, own.base_speed) != (&other.waypoints, other.base_speed) {
                let reason = format!(
                    "{} and {name} ride on one base_frame, so they need the same \
                     simulated.waypoints and simulated.base_speed",
                    first.name
                );
                return Err(Problem::new("cameras", reason));
            }
            let is_driven = camera.has_waypoints();
            let reason = format!("the base_frame of {name} is the rig's frame, which cannot drive");
            require(
                !is_driven || camera.base_frame().as_ref() != Some(&self.frame),
                "cameras",
                reason,
            )?;
        }
        Ok(())
    }
}
