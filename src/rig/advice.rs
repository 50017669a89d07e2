//! Things about a valid rig that its owner would want to be told.

use std::collections::HashMap;

use super::{CameraConfig, CameraId, Delay, Link, Rig, Topology, USABLE_ROUND};

impl Rig {
    pub fn warnings(&self) -> Vec<String> {
        let topology = self.links.topology;
        let unlinked =
            topology != Topology::None && self.cameras.len() > 1 && self.all_links().count() == 0;
        let warnings = [
            first_of(self.ids().filter_map(|id| self.slow_head(id))),
            first_of(self.cameras.iter().filter_map(|camera| self.unmodelled_head(camera))),
            first_of(self.all_links().filter_map(|link| self.late_link(link))),
            self.shared("head.topic", |camera| Some(camera.topic(&camera.head.topic))),
            self.shared("detector.topic", |camera| Some(camera.topic(&camera.detector.topic))),
            self.shared("head.feedback_topic and head.pan_joint", |camera| {
                Some(
                    camera.topic(camera.head.feedback_topic.as_ref()?)
                        + " "
                        + &camera.head.pan_joint,
                )
            }),
            first_of(self.cameras.iter().filter_map(|camera| self.camera_in_wall(camera))),
            self.area_beside_map(),
            self.links.unused_key().map(|key| format!("topology `{topology}` does not use {key}")),
            unlinked.then(|| format!("topology `{topology}` links no two cameras of this rig")),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn slow_head(&self, id: CameraId) -> Option<String> {
        let CameraConfig { name, head, detector, .. } = &self[id];
        let (turn, time) = (head.longest_turn(), self.turn_time(id));
        let needed = turn / head.slew_rate() + head.settling_time + detector.frame_interval;
        if needed == 0.0 || (time > 0.0 && turn / head.slew_rate() <= time) {
            return None;
        }
        let effect = if time > 0.0 {
            let (reach, turn) = ((head.slew_rate() * time).to_degrees(), turn.to_degrees());
            format!("it turns {reach:.0}° of up to {turn:.0}° in a round")
        } else {
            "every turn costs rounds with no frame".into()
        };
        let enough = needed / (USABLE_ROUND * (1.0 - self.clock.skew).max(0.01)) + 0.005;
        Some(format!(
            "round.period ({} s) is too short for the head of {name}: {effect}; {enough:.2} s \
             would allow every turn",
            self.round.period,
        ))
    }

    fn unmodelled_head(&self, camera: &CameraConfig) -> Option<String> {
        let effect = match camera.head.feedback_topic {
            Some(_) => "a frame counts only once feedback has shown that it arrived",
            None => "frames taken while it turns may be learnt from",
        };
        (self.is_real() && camera.head.slew_rate().is_infinite())
            .then(|| format!("the head of {} has no slew_rate_deg, so {effect}", camera.name))
    }

    /// A heading leaves when its frame has come, and counts until round s + d̄ ends.
    fn late_link(&self, link: &Link) -> Option<String> {
        let CameraConfig { name, head, detector, .. } = &self[link.from];
        let turning = (head.longest_turn() / head.slew_rate()).min(self.turn_time(link.from));
        let leaves = turning + head.settling_time + detector.frame_interval + detector.latency;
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

    fn shared(&self, key: &str, value: fn(&CameraConfig) -> Option<String>) -> Option<String> {
        let mut owners = HashMap::new();
        first_of(self.cameras.iter().filter_map(|camera| {
            let (other, name) = (owners.insert(value(camera)?, &camera.name)?, &camera.name);
            Some(format!("{other} and {name} have the same {key}: put {{name}} in the topic"))
        }))
    }
}

fn first_of(mut warnings: impl Iterator<Item = String>) -> Option<String> {
    let first = warnings.next()?;
    Some(match warnings.count() {
        0 => first,
        more => format!("{first} (and {more} more like it)"),
    })
}
