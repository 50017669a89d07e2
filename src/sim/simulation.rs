//! One rig in virtual time. The network is perfect, so links suffer only what the rig file injects.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use crate::camera::{Camera, Frame, Heading, Origin, Output, Report};
use crate::rig::{CameraId, PolicyKind, Rig, Round, Stamp};
use crate::score::{Scored, Scorer};
use crate::world::{Hardware, Scene, TargetsError, Timeline};

/// What would be on a topic.
pub enum Traffic<'a> {
    Truth(&'a Scene),
    Heading(&'a Heading),
    Report(&'a Report),
    Scored(&'a Scored),
}

/// Is told of all traffic, with the true time.
type Tap<'a> = dyn FnMut(Stamp, Traffic) + 'a;

/// At one instant, frames come before the wake-up that would end their round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Expose,
    Deliver,
    Wake,
}

struct Node {
    camera: Camera,
    hardware: Hardware,
    /// The cameras that hear this one.
    listeners: Vec<CameraId>,
    /// Exposed, and on their way through the detector.
    frames: VecDeque<Frame>,
    /// The wake-up that is in the queue, on the camera's clock.
    alarm: Option<Stamp>,
}

pub struct Simulation<'a> {
    rig: &'a Rig,
    nodes: Vec<Node>,
    timeline: Timeline,
    pub scorer: Scorer,
    events: BinaryHeap<Reverse<(Stamp, Event, u32)>>,
    round: Round,
}

impl<'a> Simulation<'a> {
    pub fn new(rig: &'a Rig, scorer: Scorer) -> Result<Self, TargetsError> {
        let node = |id| Node {
            camera: Camera::new(rig, id, Origin::default()),
            hardware: Hardware::new(rig, id),
            listeners: Vec::new(),
            frames: VecDeque::new(),
            alarm: None,
        };
        let mut nodes: Vec<Node> = rig.ids().map(node).collect();
        rig.all_links().for_each(|link| nodes[link.from.0].listeners.push(link.to));
        let events = rig.ids().map(|id| Reverse((Stamp(0), Event::Wake, id.0 as u32))).collect();
        Ok(Self { rig, nodes, timeline: Timeline::new(rig)?, scorer, events, round: Round(0) })
    }

    /// Plays one round of true time.
    pub fn step(&mut self, tap: &mut Tap) {
        let scene = self.timeline.scene(self.round);
        tap(scene.start(), Traffic::Truth(&scene));
        self.scorer.handle_truth(scene.clone());
        self.poll_scorer(scene.start(), tap);
        if self.rig.policy.kind == PolicyKind::Clairvoyant {
            self.direct_cameras(&scene);
        }
        self.round = self.round + 1;
        let end = self.rig.period().start(self.round);
        while let Some(&Reverse((now, event, id))) =
            self.events.peek().filter(|next| next.0.0 < end)
        {
            self.events.pop();
            self.handle(now, event, CameraId(id as usize), &scene);
            self.poll_camera(now, CameraId(id as usize), &scene, tap);
        }
    }

    #[cfg(test)]
    pub(super) fn faults(&self) -> Vec<crate::camera::Fault> {
        let now = self.rig.period().start(self.round);
        self.rig
            .ids()
            .flat_map(|id| self.nodes[id.0].camera.faults(self.rig, self.local(id, now)))
            .collect()
    }

    fn handle(&mut self, now: Stamp, event: Event, id: CameraId, scene: &Scene) {
        let local = self.local(id, now);
        let node = &mut self.nodes[id.0];
        match event {
            Event::Wake => {
                node.camera.handle_time(node.alarm.take().map_or(local, |alarm| alarm.max(local)))
            }
            Event::Expose => {
                let frame = Frame {
                    stamp: now,
                    taken: local,
                    detections: node.hardware.expose(scene, now),
                    lens: None,
                };
                node.frames.push_back(frame);
                self.schedule(
                    now,
                    now.plus(self.rig[id].detector.latency),
                    Event::Deliver,
                    id,
                    scene,
                );
            }
            Event::Deliver => node
                .frames
                .pop_front()
                .iter()
                .for_each(|frame| node.camera.handle_frame(local, frame)),
        }
    }

    /// What is due at once skips the queue, which is most of what an ideal rig does.
    fn schedule(&mut self, now: Stamp, at: Stamp, event: Event, id: CameraId, scene: &Scene) {
        if at <= now {
            self.handle(now, event, id, scene);
        } else {
            self.events.push(Reverse((at, event, id.0 as u32)));
        }
    }

    fn poll_camera(&mut self, now: Stamp, id: CameraId, scene: &Scene, tap: &mut Tap) {
        while let Some(output) = self.nodes[id.0].camera.poll_output() {
            match output {
                Output::Command(command) => {
                    let exposure = self.nodes[id.0].hardware.command(now, command.joints);
                    self.schedule(now, exposure, Event::Expose, id, scene);
                }
                Output::Heading(heading) => {
                    tap(now, Traffic::Heading(&heading));
                    for index in 0..self.nodes[id.0].listeners.len() {
                        let listener = self.nodes[id.0].listeners[index];
                        let local = self.local(listener, now);
                        self.nodes[listener.0].camera.handle_heading(local, heading.clone());
                    }
                }
                Output::Report(report) => {
                    tap(now, Traffic::Report(&report));
                    self.scorer.handle_report(report);
                    self.poll_scorer(now, tap);
                }
            }
        }
        // A wake-up never moves earlier, and one that comes early does no harm.
        let node = &mut self.nodes[id.0];
        if node.alarm.is_none() {
            let alarm = *node.alarm.insert(node.camera.next_wake());
            let at = self.rig[id].clock.source_time(alarm, Stamp(0)).max(now);
            self.events.push(Reverse((at, Event::Wake, id.0 as u32)));
        }
    }

    fn poll_scorer(&mut self, now: Stamp, tap: &mut Tap) {
        while let Some(scored) = self.scorer.poll() {
            tap(now, Traffic::Scored(&scored));
        }
    }

    fn direct_cameras(&mut self, scene: &Scene) {
        let options = |id: CameraId| {
            let start = self.rig.schedule(id).start(self.round);
            let reach = self.nodes[id.0].camera.reach(self.local(id, start));
            (start, reach.zip(self.rig[id].aims()).map(<[_; 2]>::from).collect())
        };
        let cameras: Vec<_> = self.rig.ids().map(options).collect();
        let actions = self.scorer.plan(self.round, scene, &cameras);
        self.nodes.iter_mut().zip(actions).for_each(|(node, action)| node.camera.direct(action));
    }

    fn local(&self, id: CameraId, now: Stamp) -> Stamp {
        self.rig[id].clock.reading(now, Stamp(0))
    }
}
