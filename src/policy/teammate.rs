//! One camera of a team: the viewpoint and the joint positions of each of its actions.

use super::mobile_camera::MobileCamera;
use super::{CameraProfile, Journey, Travel};
use crate::geometry::{Aim, Viewpoint};
use crate::rig::{Axes, CameraId};

/// One of the cameras that a plan is made for.
#[derive(Clone)]
pub struct Teammate {
    pub id: CameraId,
    pub travel: Travel,
    /// Where the camera's base has been. Only a camera on a robot has one.
    pub(super) mobile_camera: Option<MobileCamera>,
    /// The viewpoint of each action. A robot's are from where `Ground::move_robots` last put it.
    pub viewpoints: Vec<Viewpoint>,
    /// The joint positions of each action.
    pub positions: Vec<Axes<f64>>,
}

impl Teammate {
    pub fn new(camera: &CameraProfile, period: f64) -> Self {
        Self {
            id: camera.id,
            mobile_camera: camera.has_base.then(|| MobileCamera::new(camera.model.clone(), period)),
            viewpoints: camera.aims.iter().map(|&aim| camera.model.viewpoint(aim)).collect(),
            positions: camera.aims.iter().map(|&aim| camera.travel.positions(aim)).collect(),
            travel: camera.travel.clone(),
        }
    }

    /// The move from one action to another.
    pub fn journey(&self, from: usize, to: usize) -> Journey {
        self.travel.journey(self.positions[from], self.positions[to])
    }

    pub fn is_driving(&self) -> bool {
        self.mobile_camera.as_ref().is_some_and(MobileCamera::is_driving)
    }

    /// The action that a head which holds `aim` is at. There is none part of the way through a
    /// move.
    pub fn action_at(&self, aim: Aim) -> Option<usize> {
        self.viewpoints.iter().position(|viewpoint| viewpoint.aim.is_same(aim)).or_else(|| {
            let held = self.travel.positions(aim);
            self.positions.iter().position(|&goal| self.travel.is_at(held, goal))
        })
    }
}
