//! One rig in virtual time. The network is perfect, so links suffer only what the rig file injects.

use std::rc::Rc;

use super::events::{Event, EventKind, Events};
use super::rivals::{self, Moment, Rival};
use crate::camera::{Camera, Frame, Heading, Origin, Output, RawFrame, Report};
use crate::geometry::Route;
use crate::rig::{CameraClock, CameraId, Rig, Round, Stamp};
use crate::score::{Scored, Scorer};
use crate::world::{Exposure, Hardware, Reading, Scene, TargetsError, Timeline};

/// What would be on a topic.
pub enum Traffic<'a> {
    Truth(&'a Scene),
    Heading(&'a Heading),
    Report(&'a Report),
    RawFrame(&'a RawFrame),
    Scored(&'a Scored),
}

/// A callback that is told of all traffic, with the true time.
type Tap<'a> = dyn FnMut(Stamp, Traffic) + 'a;

/// A heading that has been sent to a camera, and the true time at which it arrived.
struct Mail {
    arrived: Stamp,
    heading: Rc<Heading>,
}

struct Node {
    camera: Camera,
    hardware: Hardware,
    clock: CameraClock,
    route: Option<Route>,
    /// The cameras that hear this one.
    listeners: Vec<CameraId>,
    /// The earliest of the drivers' events that is in the queue.
    drivers_due: Stamp,
    /// The wake-up that is in the queue, on the camera's clock.
    alarm: Option<Stamp>,
}

impl Node {
    /// What the camera's clock reads at the true time `now`.
    fn local(&self, now: Stamp) -> Stamp {
        self.clock.reading(now, Stamp(0))
    }
}

pub struct Simulation<'a> {
    rig: &'a Rig,
    nodes: Vec<Node>,
    /// For each camera, the headings that have come since its last event. It gives no output for
    /// them, so they can wait until then, and a large rig's cameras are each fetched from memory
    /// once a round.
    mailboxes: Vec<Vec<Mail>>,
    timeline: Timeline,
    pub scorer: Scorer,
    rival: Option<Box<dyn Rival + 'a>>,
    events: Events,
    round: Round,
}

impl<'a> Simulation<'a> {
    pub fn new(rig: &'a Rig, scorer: Scorer) -> Result<Self, TargetsError> {
        let node = |id| Node {
            camera: Camera::new(rig, id, Origin::default()),
            hardware: Hardware::new(rig, id),
            clock: rig[id].clock.clone(),
            route: rig[id].route(),
            listeners: Vec::new(),
            drivers_due: Stamp(i64::MAX),
            alarm: None,
        };
        let mut nodes: Vec<Node> = rig.ids().map(node).collect();
        rig.all_links().for_each(|link| nodes[link.from.0].listeners.push(link.to));
        for (node, config) in nodes.iter_mut().zip(&rig.cameras) {
            node.hardware.start(Stamp(0));
            node.camera.want_raw_frames(config.detector.is_relative());
        }
        let mut events = Events::default();
        rig.ids()
            .for_each(|camera| events.push(Event { at: Stamp(0), kind: EventKind::Wake, camera }));
        Ok(Self {
            rig,
            nodes,
            mailboxes: rig.ids().map(|_| Vec::new()).collect(),
            timeline: Timeline::new(rig)?,
            scorer,
            rival: rivals::build(rig)?,
            events,
            round: Round(0),
        })
    }

    /// Plays one round of true time.
    pub fn step(&mut self, tap: &mut Tap) {
        let scene = self.timeline.scene(self.round);
        tap(scene.start(), Traffic::Truth(&scene));
        self.scorer.handle_truth(scene.clone());
        self.poll_scorer(scene.start(), tap);
        if let Some(rival) = &mut self.rival {
            let cameras = self.nodes.iter().map(|node| &node.camera).collect();
            let actions = rival.plan(Moment { round: self.round, scene: &scene, cameras });
            self.nodes
                .iter_mut()
                .zip(actions)
                .for_each(|(node, action)| node.camera.direct(action));
        }
        self.round = self.round + 1;
        let end = self.rig.period().start(self.round);
        while let Some(Event { at, kind, camera }) = self.events.pop_before(end) {
            self.read_mail(camera);
            self.handle(at, kind, camera, &scene);
            self.poll_camera(at, camera, &scene, tap);
        }
    }

    #[cfg(test)]
    pub(super) fn faults(&self) -> Vec<crate::camera::Fault> {
        let now = self.rig.period().start(self.round);
        self.nodes.iter().flat_map(|node| node.camera.faults(self.rig, node.local(now))).collect()
    }

    #[cfg(test)]
    pub(super) fn parts(&mut self, id: CameraId) -> (&mut Camera, &mut Hardware) {
        self.read_mail(id);
        let node = &mut self.nodes[id.0];
        (&mut node.camera, &mut node.hardware)
    }

    fn read_mail(&mut self, id: CameraId) {
        let node = &mut self.nodes[id.0];
        for Mail { arrived, heading } in self.mailboxes[id.0].drain(..) {
            node.camera.handle_heading(node.local(arrived), heading);
        }
    }

    fn handle(&mut self, now: Stamp, kind: EventKind, id: CameraId, scene: &Scene) {
        let node = &mut self.nodes[id.0];
        match kind {
            EventKind::Wake => {
                let local = node.local(now);
                if let Some(route) = &node.route {
                    node.camera.handle_base(local, Some(route.base_at(now.since(Stamp(0)))));
                }
                node.camera.handle_time(node.alarm.take().map_or(local, |alarm| alarm.max(local)))
            }
            EventKind::Drivers if node.drivers_due == now => {
                node.drivers_due = Stamp(i64::MAX);
                self.run_drivers(now, id, scene);
            }
            // An earlier event has taken this one's place.
            EventKind::Drivers => {}
        }
    }

    /// What is due at once skips the queue, which is most of what an ideal rig does.
    fn run_drivers(&mut self, now: Stamp, id: CameraId, scene: &Scene) {
        let node = &mut self.nodes[id.0];
        let local = |stamp: Stamp| node.clock.reading(stamp, Stamp(0));
        let base = |at: Stamp| Some(node.route.as_ref()?.base_at(at.since(Stamp(0))));
        let mut next = node.hardware.next_event();
        while next <= now {
            node.hardware.advance(next, Some(scene), base(next));
            while let Some(reading) = node.hardware.poll_reading(now) {
                match reading {
                    Reading::Feedback { stamp, joints } => {
                        for (axis, &position) in joints.present() {
                            node.camera.handle_feedback(local(stamp), axis, position);
                        }
                    }
                    Reading::Frame { stamp, exposure: Exposure { detections, lens } } => {
                        node.camera.handle_frame(
                            local(now),
                            &Frame {
                                stamp,
                                taken: local(stamp),
                                detections,
                                lens,
                                base: base(stamp.plus(-node.camera.stream_lag())),
                            },
                        );
                    }
                }
            }
            next = node.hardware.next_event();
        }
        if next < node.drivers_due {
            node.drivers_due = next;
            self.events.push(Event { at: next, kind: EventKind::Drivers, camera: id });
        }
    }

    fn poll_camera(&mut self, now: Stamp, id: CameraId, scene: &Scene, tap: &mut Tap) {
        while let Some(output) = self.nodes[id.0].camera.poll_output() {
            match output {
                Output::Command(command) => {
                    self.nodes[id.0].hardware.command(now, command.joints);
                    self.run_drivers(now, id, scene);
                }
                Output::Heading(heading) => {
                    tap(now, Traffic::Heading(&heading));
                    let heading = Rc::new(heading);
                    for listener in &self.nodes[id.0].listeners {
                        self.mailboxes[listener.0]
                            .push(Mail { arrived: now, heading: Rc::clone(&heading) });
                    }
                }
                Output::Report(report) => {
                    tap(now, Traffic::Report(&report));
                    self.scorer.handle_report(report);
                    self.poll_scorer(now, tap);
                }
            }
        }
        while let Some(frame) = self.nodes[id.0].camera.poll_raw_frame() {
            tap(now, Traffic::RawFrame(&frame));
        }
        // A wake-up never moves earlier, and one that comes early does no harm.
        let node = &mut self.nodes[id.0];
        if node.alarm.is_none() {
            let alarm = *node.alarm.insert(node.camera.next_wake());
            let at = node.clock.source_time(alarm, Stamp(0)).max(now);
            self.events.push(Event { at, kind: EventKind::Wake, camera: id });
        }
    }

    fn poll_scorer(&mut self, now: Stamp, tap: &mut Tap) {
        while let Some(scored) = self.scorer.poll() {
            self.rival.iter_mut().for_each(|rival| rival.handle_scored(&scored));
            tap(now, Traffic::Scored(&scored));
        }
    }
}
