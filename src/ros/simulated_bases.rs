//! The target node's robots. It drives those that have waypoints, and follows the rest on TF.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use r2r::tf2_msgs::msg::TFMessage;
use r2r::{Publisher, QosProfile};

use super::tf::{TfInput, transform_stamped};
use crate::camera::TransformTree;
use crate::geometry::{Base, Route};
use crate::rig::{CameraId, Rig, Stamp};

/// The seconds between two transforms of a base that is driven.
const INTERVAL: f64 = 0.05;

/// The bases that are driven on one TF topic, by frame.
struct Driven {
    publisher: Publisher<TFMessage>,
    routes: BTreeMap<String, Route>,
}

/// A topic on which somebody else publishes bases.
struct Followed {
    input: TfInput,
    tree: TransformTree,
}

/// The bases that are driven and those that are followed, both kept by topic.
pub struct SimulatedBases<'a> {
    rig: &'a Rig,
    driven: BTreeMap<String, Driven>,
    followed: BTreeMap<String, Followed>,
    /// The start of the targets' first round, when the bases leave their first waypoints.
    start: Option<Stamp>,
    last_sent: Option<Stamp>,
}

impl<'a> SimulatedBases<'a> {
    pub fn new(ros: &mut r2r::Node, rig: &'a Rig) -> anyhow::Result<Self> {
        let mut driven: BTreeMap<String, Driven> = BTreeMap::new();
        let mut followed = BTreeMap::new();
        for camera in &rig.cameras {
            let Some((frame, route)) = camera.base_frame().zip(camera.route()) else { continue };
            let topic = camera.tf_topic();
            if camera.has_waypoints() {
                let on_topic = match driven.entry(topic) {
                    Entry::Occupied(entry) => entry.into_mut(),
                    Entry::Vacant(entry) => {
                        let qos = QosProfile::default().keep_last(100);
                        let publisher = ros.create_publisher(entry.key(), qos)?;
                        entry.insert(Driven { publisher, routes: BTreeMap::new() })
                    }
                };
                on_topic.routes.insert(frame, route);
            } else if let Entry::Vacant(entry) = followed.entry(topic) {
                let input = TfInput::new(ros, entry.key())?;
                entry.insert(Followed { input, tree: TransformTree::default() });
            }
        }
        Ok(Self { rig, driven, followed, start: None, last_sent: None })
    }

    /// Takes in the transforms of the bases that are followed. Call it after every spin.
    pub fn receive(&mut self) {
        for Followed { input, tree } in self.followed.values_mut() {
            input.receive(|transform| _ = tree.insert(transform));
        }
    }

    /// Publishes the transforms that are due, and says when the next are.
    pub fn advance(&mut self, now: Stamp) -> r2r::Result<Option<Stamp>> {
        if self.driven.is_empty() {
            return Ok(None);
        }
        let period = self.rig.period();
        let start = *self.start.get_or_insert(period.start(period.round_at(now)));
        if self.last_sent.is_none_or(|sent| !(0.0..INTERVAL).contains(&now.since(sent))) {
            // The newest transform is stamped one interval ahead, so that no frame waits for it.
            // After a stall the missed frames are still sent, and so are their transforms.
            let missed =
                self.last_sent.map_or(0.0, |sent| now.since(sent) / INTERVAL).clamp(1.0, 40.0);
            let stamps =
                (0..missed as u32).rev().map(|back| now.plus((1.0 - f64::from(back)) * INTERVAL));
            for Driven { publisher, routes } in self.driven.values() {
                let transforms = stamps.clone().flat_map(|at| {
                    let frame = &self.rig.frame;
                    routes.iter().map(move |(base, route)| {
                        transform_stamped(
                            frame,
                            base.clone(),
                            at,
                            route.base_at(at.since(start)).pose,
                        )
                    })
                });
                publisher.publish(&TFMessage { transforms: transforms.collect() })?;
            }
            self.last_sent = Some(now);
        }
        Ok(self.last_sent.map(|sent| sent.plus(INTERVAL)))
    }

    /// A camera's base at `at`. It is `None` for a camera with no base, and while TF does not say.
    pub fn base(&self, camera: CameraId, at: Stamp) -> Option<Base> {
        let camera = &self.rig[camera];
        let (frame, topic) = (camera.base_frame()?, camera.tf_topic());
        if camera.has_waypoints() {
            return Some(
                self.driven.get(&topic)?.routes.get(&frame)?.base_at(at.since(self.start?)),
            );
        }
        let rig_frame = self.rig.frame.trim_start_matches('/');
        self.followed.get(&topic)?.tree.latest_base(&frame, rig_frame, at)
    }
}
