//! What a camera may know before it has seen anything: itself, its neighbours, and the rules.
//!
//! A policy is built from this and not from the rig, so it cannot reach the seed or the targets.

use std::rc::Rc;

use super::Travel;
use crate::geometry::{Aim, CameraModel};
use crate::objective::{self, Objective, reward_scale};
use crate::rig::{CameraId, DetectorConfig, HeadConfig, PolicyConfig, Rig, Zones};

/// A camera knows the ground this many of its ranges out, so that targets are met as they come.
pub(super) const KNOWN_RANGES: f64 = 2.0;

/// One camera, as the rig file describes it.
pub struct CameraProfile<'a> {
    pub id: CameraId,
    /// The camera's optics and mount. For a camera on a robot, they are in the frame of the base.
    pub model: CameraModel,
    pub has_base: bool,
    /// The aim of each action.
    pub aims: Vec<Aim>,
    pub head: &'a HeadConfig,
    pub has_presets: bool,
    pub travel: Travel,
    pub detector: &'a DetectorConfig,
}

impl<'a> CameraProfile<'a> {
    pub fn new(rig: &'a Rig, id: CameraId) -> Self {
        let config = &rig[id];
        Self {
            id,
            model: rig.known_model(id),
            has_base: config.has_base(),
            aims: config.aims(),
            head: &config.head,
            has_presets: config.has_presets(),
            travel: Travel::of(rig, id, config.joints()),
            detector: &config.detector,
        }
    }

    /// The actions in the order of a scan, which repeats. It sweeps the pan at each tilt and zoom,
    /// and a head with limits comes back the way that it went.
    pub fn patrol(&self) -> Vec<usize> {
        let layer = |action: &usize| [self.aims[*action].zoom, self.aims[*action].tilt];
        let joint = |action: &usize| self.head.joints_for(self.aims[*action], 0.0).pan;
        let mut patrol: Vec<usize> = (0..self.aims.len()).collect();
        patrol.sort_by(|a, b| {
            let order = (layer(a), joint(a)).partial_cmp(&(layer(b), joint(b)));
            order.unwrap_or(std::cmp::Ordering::Equal)
        });
        if !self.head.continuous {
            let sweeps = patrol.chunk_by_mut(|a, b| layer(a) == layer(b));
            sweeps.skip(1).step_by(2).for_each(<[usize]>::reverse);
            let back: Vec<usize> = patrol[1..].iter().rev().skip(1).copied().collect();
            patrol.extend(back);
        }
        patrol
    }
}

pub struct Neighbourhood<'a> {
    pub own: CameraProfile<'a>,
    /// The cameras that this one hears, in the rig's order.
    pub neighbours: Vec<CameraProfile<'a>>,
    pub policy: &'a PolicyConfig,
    pub objective: Rc<dyn Objective>,
    /// The marginal gain that earns a reward of 1.
    pub reward_scale: f64,
    /// The learning rate (η).
    pub learning_rate: f64,
    /// The length of a round, in seconds.
    pub period: f64,
    pub zones: &'a Zones,
    /// A neighbour's message with this many sightings may have left some out.
    pub max_sightings: usize,
}

impl<'a> Neighbourhood<'a> {
    pub fn new(rig: &'a Rig, camera: CameraId) -> Self {
        let neighbours = rig.links_into(camera).iter().map(|link| link.from);
        Self {
            own: CameraProfile::new(rig, camera),
            neighbours: neighbours.map(|id| CameraProfile::new(rig, id)).collect(),
            policy: &rig.policy,
            objective: objective::of(rig),
            reward_scale: reward_scale(rig),
            learning_rate: rig.learning_rate(camera),
            period: rig.period().seconds(),
            zones: &rig.zones,
            max_sightings: rig.links.max_sightings,
        }
    }

    /// The camera itself and those of its neighbours that can see ground near it, in the rig's
    /// order. A robot may come near anybody.
    pub fn team(&self) -> Vec<&CameraProfile<'a>> {
        let own = &self.own.model;
        let is_near = |other: &&CameraProfile| {
            let distance = (other.model.mount.position - own.mount.position).norm();
            self.own.has_base
                || other.has_base
                || distance < other.model.longest_range + KNOWN_RANGES * own.longest_range
        };
        let mut team: Vec<_> = self.neighbours.iter().filter(is_near).chain([&self.own]).collect();
        team.sort_unstable_by_key(|camera| camera.id);
        team
    }
}
