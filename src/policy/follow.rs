//! The baseline that most pan cameras run: turn to the nearest detection, and scan when there is
//! none.

use super::mobile_camera::MobileCamera;
use super::{Neighbourhood, Policy, Situation};
use crate::geometry::{Aim, Point, Viewpoint, direction, wrap};
use crate::rig::{CameraId, Round};
use crate::tracking::Observation;

pub(super) struct Follow {
    camera: CameraId,
    /// Where the camera's base has been. Only a camera on a robot has one.
    mobile_camera: Option<MobileCamera>,
    /// The viewpoint of each action.
    viewpoints: Vec<Viewpoint>,
    /// The unit vector along each action's pan.
    facings: Vec<Point>,
    /// How far the lens is above the middle of a target.
    height_above_target: f64,
    /// The actions in the order of a scan, which repeats.
    patrol: Vec<usize>,
    /// The whole scan, including the actions that a jam blocks.
    full_patrol: Vec<usize>,
    /// The index in `patrol` of the stop that the head is sent to.
    goal: usize,
    /// The nearest detection of the last round's frame.
    target: Option<Point>,
}

impl Follow {
    pub fn new(known: &Neighbourhood) -> Self {
        let camera = &known.own;
        Self {
            camera: camera.id,
            mobile_camera: camera
                .has_base
                .then(|| MobileCamera::new(camera.model.clone(), known.period)),
            viewpoints: camera.aims.iter().map(|&aim| camera.model.viewpoint(aim)).collect(),
            facings: camera.aims.iter().map(|aim| direction(aim.pan)).collect(),
            height_above_target: camera.model.mount.height - camera.model.body.height / 2.0,
            patrol: camera.patrol(),
            full_patrol: camera.patrol(),
            goal: 0,
            target: None,
        }
    }

    /// A camera on a robot aims afresh as each round starts, from where it will be in its middle.
    fn follow_base(&mut self, round: Round) {
        let placed = self
            .mobile_camera
            .as_ref()
            .and_then(|mobile_camera| mobile_camera.at(round.0 as f64 + 0.5));
        let Some(model) = placed else { return };
        self.viewpoints = model.own_viewpoints(&self.viewpoints).into_owned();
        self.facings = self.viewpoints.iter().map(|viewpoint| direction(viewpoint.yaw())).collect();
        self.height_above_target = model.mount.height - model.body.height / 2.0;
        self.goal = self.target.map_or(self.goal, |target| self.stop_for(target));
    }

    /// The stop in the patrol whose action has the least `cost`, whose parts are compared in order.
    /// Among equals it is the next one, so that a scan resumes the way that it was going.
    fn cheapest<const N: usize>(&self, cost: impl Fn(usize) -> [f64; N]) -> usize {
        let stops = (self.goal..self.patrol.len()).chain(0..self.goal);
        let costs = stops.map(|stop| (stop, cost(self.patrol[stop])));
        let least = costs.reduce(|best, next| if next.1 < best.1 { next } else { best });
        least.map_or(self.goal, |(stop, _)| stop)
    }

    /// The stop that shows `target`, as near to the middle as can be, with the widest zoom.
    fn stop_for(&self, target: Point) -> usize {
        self.cheapest(|action| {
            let viewpoint = &self.viewpoints[action];
            let offset = target - viewpoint.position;
            let tilt_error =
                (viewpoint.aim.tilt - self.height_above_target.atan2(offset.norm())).abs();
            let out_of_view = f64::from(!viewpoint.frames(target));
            [out_of_view, -self.facings[action].dot(&offset), tilt_error, viewpoint.aim.zoom]
        })
    }

    /// The stop whose aim is nearest to `other`.
    fn nearest_to(&self, other: Aim) -> usize {
        self.cheapest(|action| {
            let Aim { pan, tilt, zoom } = self.viewpoints[action].aim;
            [wrap(pan - other.pan).abs()
                + (tilt - other.tilt).abs()
                + (zoom / other.zoom).ln().abs()]
        })
    }

    /// Whether no action's aim is nearer to `held` than the goal's.
    fn has_arrived(&self, held: Aim) -> bool {
        let aim = |stop: usize| self.viewpoints[self.patrol[stop]].aim;
        aim(self.nearest_to(held)) == aim(self.goal)
    }
}

impl Policy for Follow {
    fn distribution(&mut self, situation: &Situation, probabilities: &mut [f64]) {
        self.follow_base(situation.round);
        probabilities.fill(0.0);
        probabilities[self.patrol[self.goal]] = 1.0;
    }

    fn set_blocked(&mut self, blocked: &[bool]) {
        let sent = self.viewpoints[self.patrol[self.goal]].aim;
        self.patrol.clone_from(&self.full_patrol);
        self.patrol.retain(|&action| blocked.get(action) != Some(&true));
        self.patrol.dedup();
        self.goal = 0;
        self.goal = self.nearest_to(sent);
    }

    fn observe(&mut self, camera: CameraId, round: Round, observation: &Observation) {
        if camera != self.camera {
            return;
        }
        self.observe_again(round, observation);
        let distance =
            |position: &Point| (position - observation.viewpoint.position).norm_squared();
        let positions = observation.sightings.iter().map(|sighting| sighting.position);
        self.target = positions.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        match self.target {
            Some(nearest) => self.goal = self.stop_for(nearest),
            // A slow head that is still on its way keeps its goal.
            None if !self.has_arrived(observation.viewpoint.aim) => {}
            None => self.goal = (self.goal + 1) % self.patrol.len(),
        }
    }

    fn uses_every_frame(&self) -> bool {
        self.mobile_camera.is_some()
    }

    /// Further frames only say where the base has got to.
    fn observe_again(&mut self, round: Round, observation: &Observation) {
        let time = round.0 as f64 + observation.phase;
        self.mobile_camera
            .iter_mut()
            .for_each(|mobile_camera| mobile_camera.observe(time, &observation.viewpoint));
    }

    fn restart(&mut self) {
        self.mobile_camera.iter_mut().for_each(MobileCamera::restart);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{shipped, sighting_at};

    /// The actions of the plaza's west camera, whose 7 headings run from -67.5° to 67.5°, after
    /// each frame of offsets from it.
    fn actions_with(set: &[&str], frames: &[&[[f64; 2]]]) -> Vec<usize> {
        let (rig, west) = (shipped("plaza", set), CameraId(3));
        let (mut policy, aims) = (Follow::new(&Neighbourhood::new(&rig, west)), rig[west].aims());
        let after = |action: &mut usize, frame: &&[[f64; 2]]| {
            let viewpoint = rig.model(west).viewpoint(aims[*action]);
            let place = |offset: &[f64; 2]| viewpoint.position + Point::from(*offset);
            let sightings = frame.iter().map(place).map(sighting_at).collect();
            policy.observe(west, Round(0), &Observation { viewpoint, phase: 0.0, sightings });
            let mut probabilities = vec![0.0; aims.len()];
            policy.distribution(
                &Situation { round: Round(0), held: aims[*action] },
                &mut probabilities,
            );
            *action = probabilities.iter().position(|&p| p == 1.0)?;
            Some(*action)
        };
        frames.iter().scan(0, after).collect()
    }

    fn actions(frames: &[&[[f64; 2]]]) -> Vec<usize> {
        actions_with(&[], frames)
    }

    #[test]
    fn it_tilts_down_to_someone_under_the_mast_and_zooms_only_for_someone_out_of_range() {
        let set =
            ["camera.vertical_fov_deg=30", "camera.tilts_deg=[15, 50]", "camera.zooms=[1, 2]"];
        let frames: [&[[f64; 2]]; 3] = [&[[2.5, 0.0]], &[[9.0, 0.0]], &[[15.0, 0.0]]];
        assert_eq!(actions_with(&set, &frames), [7 + 3, 3, 14 + 3]);
    }

    #[test]
    fn it_scans_from_limit_to_limit_and_back() {
        assert_eq!(actions(&[&[][..]; 13]), [1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1, 0, 1]);
    }

    #[test]
    fn it_turns_to_the_nearest_detection_and_scans_on_from_there() {
        assert_eq!(actions(&[&[[9.0, 0.0], [3.0, 3.0]], &[[3.0, 1.0]], &[]]), [5, 4, 3]);
    }
}
