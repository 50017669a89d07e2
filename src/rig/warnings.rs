//! Warnings about a rig that is valid, but is unlikely to be what its owner meant.

use std::collections::HashMap;

use super::zones::Zone;
use super::{
    Axis, CameraConfig, CameraId, Delay, HeadKind, Link, Rig, TargetsConfig, TargetsKind, Topology,
    USABLE_ROUND_SHARE,
};
use crate::geometry::{Footprint, Point};

impl Rig {
    /// Every warning about the rig. Where several cameras or links have the same one, only the
    /// first is named.
    pub fn warnings(&self) -> Vec<String> {
        let topology = self.links.topology;
        let unlinked =
            topology != Topology::None && self.cameras.len() > 1 && self.all_links().count() == 0;
        let warnings = [
            first_of(self.ids().filter_map(|id| self.slow_head(id))),
            first_of(self.cameras.iter().filter_map(|camera| self.unmodelled_head(camera))),
            first_of(self.all_links().filter_map(|link| self.late_link(link))),
            self.shared_value("head.topic", |camera| {
                (!camera.is_fixed()).then(|| camera.topic(&camera.head.topic))
            }),
            self.shared_value("detector.topic", |camera| {
                Some(camera.topic(&camera.detector.topic))
            }),
            self.shared_value("head.feedback_topic and head.pan_joint", |camera| {
                Some(camera.feedback_topic()? + " " + &camera.joint_names().pan?)
            }),
            first_of(self.cameras.iter().filter_map(|camera| self.camera_in_wall(camera))),
            first_of(self.cameras.iter().filter_map(|camera| self.base_warning(camera))),
            self.shared_onvif_camera(),
            first_of(self.ids().filter_map(|id| self.blind_camera(id))),
            self.area_beside_map(),
            self.links.unused_key().map(|key| format!("topology `{topology}` does not use {key}")),
            unlinked.then(|| format!("topology `{topology}` links no two cameras of this rig")),
        ];
        warnings.into_iter().flatten().chain(self.zone_warnings()).collect()
    }

    /// Warns of a head that cannot make its longest move, settle and give a frame in one round.
    fn slow_head(&self, id: CameraId) -> Option<String> {
        let CameraConfig { name, head, detector, .. } = &self[id];
        let (joints, time) = (self[id].joints(), self.turn_time(id));
        let (axis, slowest) =
            joints.present().max_by(|a, b| a.1.longest_time().total_cmp(&b.1.longest_time()))?;
        let needed = slowest.longest_time() + head.settling_time + detector.frame_interval;
        if needed == 0.0 || (time > 0.0 && slowest.longest_time() <= time) {
            return None;
        }
        let effect = if time > 0.0 {
            let (reach, whole) = (slowest.rate * time, slowest.longest_move);
            let [turned, turn] = [reach, whole].map(f64::to_degrees);
            match axis {
                Axis::Pan => format!("it turns {turned:.0}° of up to {turn:.0}° in a round"),
                Axis::Tilt => format!("it tilts {turned:.0}° of up to {turn:.0}° in a round"),
                Axis::Zoom => format!("it zooms by {reach:.1} of up to {whole:.1} in a round"),
            }
        } else {
            "every turn costs rounds with no frame".into()
        };
        let enough = needed / (USABLE_ROUND_SHARE * (1.0 - self.clock.skew).max(0.01)) + 0.005;
        Some(format!(
            "round.period ({} s) is too short for the head of {name}: {effect}; {enough:.2} s \
             would allow every turn",
            self.round.period,
        ))
    }

    fn shared_onvif_camera(&self) -> Option<String> {
        let mut owners = HashMap::new();
        first_of(self.cameras.iter().filter_map(|CameraConfig { name, head, .. }| {
            let address = head.onvif.address.as_ref().filter(|_| head.kind == HeadKind::Onvif)?;
            let other = owners.insert((address.to_string(), &head.onvif.profile), name)?;
            Some(format!("{other} and {name} would both drive {address}: give each its own"))
        }))
    }

    /// Warns of a real head whose speed is not given.
    fn unmodelled_head(&self, camera: &CameraConfig) -> Option<String> {
        let effect = match camera.feedback_topic() {
            Some(_) => "a frame counts only once feedback has shown that it arrived",
            None => "frames taken while it turns may be learnt from",
        };
        (self.is_real() && !camera.is_fixed() && camera.head.slew_rate().is_infinite())
            .then(|| format!("the head of {} has no slew_rate_deg, so {effect}", camera.name))
    }

    /// Warns of a link whose headings can come too late. A heading leaves when its frame has come,
    /// and counts until round s + d̄ ends.
    fn late_link(&self, link: &Link) -> Option<String> {
        let CameraConfig { name, head, detector, .. } = &self[link.from];
        let turning = self[link.from].longest_move_time().min(self.turn_time(link.from));
        let frame_delay = detector.stream_lag + detector.latency;
        let leaves = turning + head.settling_time + detector.frame_interval + frame_delay;
        let rounds = |seconds: f64| (seconds / self.round.period + self.clock.skew - 1e-9).floor();
        let delay = match link.latency.longest() {
            Delay::Rounds(injected) => rounds(leaves).max(injected as f64),
            Delay::Seconds(injected) => rounds(leaves + injected),
        };
        let (to, max_delay) = (&self[link.to].name, self.links.max_delay);
        (delay > max_delay.into()).then(|| {
            format!(
                "headings from {name} can reach {to} {delay} rounds late, past links.max_delay \
                 ({max_delay})"
            )
        })
    }

    /// Warns of a camera whose aims miss the ground, or look only at walls.
    fn blind_camera(&self, id: CameraId) -> Option<String> {
        let (camera, models) = (&self[id], self.models_along_route(id));
        let model = models.first()?;
        let (name, aims) = (&camera.name, camera.aims());
        if camera.vertical_fov_deg.is_none() {
            // A picture is seldom taller than it is wide.
            if aims.iter().any(|aim| aim.tilt.to_degrees() < -camera.fov_deg / 2.0) {
                return Some(format!(
                    "{name} is tilted at the sky (a positive tilt looks down), yet is taken to see \
                     its whole sector, since it has no vertical_fov_deg"
                ));
            }
        } else {
            let mut blind =
                (0..aims.len()).filter(|&i| model.viewpoint(aims[i]).outline().is_empty());
            if let Some(first) = blind.next() {
                return Some(format!(
                    "{name} sees no ground within its range at {} of its {} aims, such as `{}`: \
                     check its tilt (positive looks down), height and range",
                    1 + blind.count(),
                    aims.len(),
                    camera.aim_labels()[first],
                ));
            }
        }
        self.map().filter(|_| !camera.has_base())?;
        let is_hidden =
            |&aim| Footprint::new(&model.viewpoint(aim), camera.range / 100.0).is_empty();
        aims.iter()
            .all(is_hidden)
            .then(|| format!("walls hide all the ground that {name} looks at"))
    }

    /// Warns of a default `targets.area` beside a map. That area is the paper's, which has nothing
    /// to do with anybody's site.
    fn area_beside_map(&self) -> Option<String> {
        let ([low, high], area) = (self.map()?.extent(), self.targets.area);
        let generated = self.targets.kind.is_generated()
            || (self.targets.kind == TargetsKind::Gazebo && self.targets.gazebo.world.is_none());
        let fits =
            (0..2).all(|i| (low[i] - area[0][i]).abs() + (high[i] - area[1][i]).abs() < 10.0);
        (generated && area == TargetsConfig::default().area && !fits).then(|| {
            format!(
                "targets.area is the default, and not the map's: for targets all over the map, set \
                 it to [[{:.1}, {:.1}], [{:.1}, {:.1}]]",
                low.x, low.y, high.x, high.y
            )
        })
    }

    fn camera_in_wall(&self, camera: &CameraConfig) -> Option<String> {
        (self.map()?.is_occupied(camera.position.into()) && !camera.has_base()).then(|| {
            format!(
                "{} stands in a wall of the map, and sees through up to 0.5 m of it to either \
                 side: move it to the side that it is fixed to",
                camera.name
            )
        })
    }

    /// Gives the most serious warning about a camera on a base.
    fn base_warning(&self, camera: &CameraConfig) -> Option<String> {
        let (name, route) = (&camera.name, camera.route()?);
        let is_blocked = |&[from, to]: &[Point; 2]| {
            self.map().is_some_and(|map| map.is_occupied(to) || !map.is_clear(from, to))
        };
        if let Some([from, to]) = route.runs().find(is_blocked).filter(|_| !self.is_real()) {
            return Some(format!(
                "the waypoints of {name} cross a wall between [{}, {}] and [{}, {}]",
                from.x, from.y, to.x, to.y
            ));
        }
        if !self.is_real() && !camera.has_waypoints() {
            return Some(format!(
                "{name} has no simulated.waypoints, so its base stands at the origin in the \
                 simulator, and live it is wherever your own TF puts it"
            ));
        }
        if self.zones.has_private() {
            return Some(format!(
                "{name} turns away from private zones, but its base can carry one into the \
                 picture faster than it can: mask those pictures too"
            ));
        }
        matches!(self.links.topology, Topology::Grid | Topology::Range).then(|| {
            format!(
                "{name} has no fixed place, so `{}` links it with every camera",
                self.links.topology
            )
        })
    }

    /// Warns of zones that the cameras cannot see whole, or are asked to revisit too often.
    fn zone_warnings(&self) -> impl Iterator<Item = String> {
        // A robot that TF alone places may reach anything.
        let is_known = self.cameras.iter().all(|one| !one.has_base() || one.has_waypoints());
        let unreached =
            self.zone_reach().into_iter().filter(move |&(_, share)| share < 1.0 && is_known);
        let unseen = unreached.map(|(Zone { name, .. }, share)| match share {
            0.0 => format!("no camera can see the zone `{name}`"),
            _ => format!(
                "the cameras can see only {:.0}% of the zone `{name}`",
                (100.0 * share).floor()
            ),
        });
        // A look elsewhere and a look back take two rounds.
        let quickest = 2.0 * self.period().seconds();
        let too_frequent =
            self.zones.iter().filter(move |zone| zone.revisit.is_some_and(|time| time < quickest));
        unseen.chain(too_frequent.map(move |Zone { name, .. }| {
            format!(
                "the zone `{name}` has a revisit under two rounds ({quickest} s), so a camera will \
                 never leave it"
            )
        }))
    }

    /// Warns of two cameras that have the same `value` for a key in which each needs its own.
    fn shared_value(
        &self,
        key: &str,
        value: fn(&CameraConfig) -> Option<String>,
    ) -> Option<String> {
        let mut owners = HashMap::new();
        first_of(self.cameras.iter().filter_map(|camera| {
            let (other, name) = (owners.insert(value(camera)?, &camera.name)?, &camera.name);
            Some(format!("{other} and {name} have the same {key}: put {{name}} in it"))
        }))
    }
}

/// The first of some warnings of one kind, with a count of the rest.
fn first_of(mut warnings: impl Iterator<Item = String>) -> Option<String> {
    let first = warnings.next()?;
    Some(match warnings.count() {
        0 => first,
        more => format!("{first} (and {more} more like it)"),
    })
}
