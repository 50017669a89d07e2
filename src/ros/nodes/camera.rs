//! `camera_node`: one camera core, between its head, its detector and its neighbours.

use std::time::Instant;

use r2r::{ParameterValue, PublisherUntyped};
use serde_json::json;

use crate::camera::{Camera, DeviceClock, Fault, Frame, Origin, Output};
use crate::launch::refuse_simulator_only_policy;
use crate::msg::{self, DuplicateFilter, Form, Rejected, topic};
use crate::rig::{Axes, CameraId, Qos, Rig, SensorClock, Stamp};
use crate::ros::clock::Clock;
use crate::ros::detector::{Detections, DetectorInput, Received};
use crate::ros::head::{FeedbackInput, HeadOutput, JointPositions};
use crate::ros::locator::LocatorInput;
use crate::ros::node::Node;
use crate::ros::operator::Operator;
use crate::ros::state_keeper::StateKeeper;
use crate::ros::topics::{Input, link_qos, raw_publisher, record_qos};

/// Feedback stamped more than this many seconds from now comes from a clock that is not to be
/// trusted.
const FEEDBACK_AGE: f64 = 2.0;
/// A head that has not been seen to obey after this many seconds may be unable to hear.
const PROBE_DELAY: f64 = 3.0;

pub fn run() -> anyhow::Result<()> {
    let (mut node, rig) = Node::start("camera_node", &["camera", "state"])?;
    refuse_simulator_only_policy(&rig)?;
    let id = node.camera(&rig)?;
    let mut camera = CameraNode::new(&mut node, &rig, id)?;
    node.parameters.show("camera", ParameterValue::String(rig[id].name.clone()));
    let mut operator = Operator::new(&mut node.ros, &rig, id)?;
    let folder = node.parameters.text("state")?;
    let mut keeper =
        folder.map(|folder| StateKeeper::new(folder.as_ref(), &rig, id)).transpose()?;
    let mut wake = None;
    while node.spin(wake) {
        let now = camera.clock.now(&node)?;
        if let Some((now, by)) = now.zip(camera.clock.step(&node)?) {
            camera.core.handle_clock_step(now, by);
            camera.device_clock.restart();
        }
        if let Some(raw_frames) = &camera.raw_frames {
            camera.core.want_raw_frames(raw_frames.get_inter_process_subscription_count()? > 0);
        }
        camera.locator.receive(&mut node.ros)?;
        camera.receive(now, node.uses_sim_time());
        operator.receive(&mut node.ros, &mut camera.core, now)?;
        if let Some(now) = now {
            keeper.iter_mut().for_each(|keeper| keeper.update(&mut camera.core, now));
            camera.core.handle_time(now);
            camera.send()?;
            let round = camera.clock.ros_time(camera.core.next_wake());
            wake = Some(camera.locator.core.next_wake().map_or(round, |frame| frame.min(round)));
        }
        if node.is_diagnosis_due() {
            camera.look_for_drivers(&mut node.ros, now)?;
            let mut faults = camera.faults(&node, now);
            faults.extend(operator.faults(&node.ros));
            faults.extend(keeper.as_ref().and_then(StateKeeper::fault));
            let mut values = json!(camera.core.counters);
            values["held"] = camera.core.is_held().into();
            values["attending"] = camera.core.attending().is_some().into();
            node.diagnose(faults, &values)?;
        }
    }
    let last = keeper.zip(camera.clock.now(&node)?);
    last.map_or(Ok(()), |(keeper, now)| keeper.finish(&camera.core, now))
}

struct CameraNode<'a> {
    rig: &'a Rig,
    id: CameraId,
    core: Camera,
    clock: Clock,
    started: Instant,
    /// The output to the head's driver. A fixed camera has none.
    head: Option<HeadOutput>,
    feedback: Option<FeedbackInput>,
    detector: DetectorInput,
    device_clock: DeviceClock,
    locator: LocatorInput,
    neighbours: Vec<(Form, Input<Vec<u8>>)>,
    duplicates: DuplicateFilter,
    publishers: Vec<Publishers>,
    /// The publisher of raw frames. A camera whose detections do not depend on its mount has none,
    /// nor has one on a robot.
    raw_frames: Option<PublisherUntyped>,
}

/// The camera's own two topics, in one form.
struct Publishers {
    form: Form,
    headings: PublisherUntyped,
    reports: PublisherUntyped,
}

impl<'a> CameraNode<'a> {
    fn new(node: &mut Node, rig: &'a Rig, id: CameraId) -> anyhow::Result<Self> {
        let config = &rig[id];
        let clock = Clock::new(node, &config.clock)?;
        // A frame can overtake the tick of /clock at which it was taken.
        let lead = if node.uses_sim_time() { rig.period().seconds() } else { rig.frame_lead() };
        let ros = &mut node.ros;
        let offered =
            Qos::offered(rig.all_links().filter(|link| link.from == id).map(|link| link.qos));
        let mut neighbours = Vec::new();
        for link in rig.links_into(id) {
            for &form in Form::sent_by(&rig[link.from]) {
                let topic = topic::heading(&rig[link.from].name, form);
                neighbours.push((form, Input::raw(ros, &topic, link_qos(&link.qos))?));
            }
        }
        let mut publishers = Vec::new();
        for &form in Form::sent_by(config) {
            let headings =
                raw_publisher(ros, &topic::heading(&config.name, form), link_qos(&offered))?;
            let reports = raw_publisher(ros, &topic::report(&config.name, form), record_qos())?;
            publishers.push(Publishers { form, headings, reports });
        }
        let raw_frames = (config.detector.is_relative() && !config.has_base())
            .then(|| raw_publisher(ros, &topic::raw_frame(&config.name), record_qos()));
        Ok(Self {
            rig,
            id,
            core: Camera::new(
                rig,
                id,
                Origin { rig_digest: rig.digest(), instance: rand::random() },
            ),
            clock,
            device_clock: DeviceClock::new(&config.detector, lead),
            started: Instant::now(),
            neighbours,
            duplicates: DuplicateFilter::new(rig.cameras.len()),
            publishers,
            raw_frames: raw_frames.transpose()?,
            head: HeadOutput::new(ros, config)?,
            feedback: FeedbackInput::new(ros, config)?,
            detector: DetectorInput::new(ros, config)?,
            locator: LocatorInput::new(rig, id),
        })
    }

    /// Drains every subscription. Until the time is known, messages mean nothing and are let go.
    fn receive(&mut self, now: Option<Stamp>, simulated: bool) {
        for JointPositions { stamp, positions } in self.feedback.iter_mut().flatten() {
            let Some(now) = now else { continue };
            let measured = stamp.map(|stamp| self.clock.own_time(stamp));
            let measured = measured.filter(|at| now.since(*at).abs() < FEEDBACK_AGE).unwrap_or(now);
            // A stamp from the future is from another clock, unless it has overtaken /clock.
            let measured = if simulated { measured } else { measured.min(now) };
            let positions =
                Axes::from_fn(|axis| self.core.handle_feedback(measured, axis, positions[axis]?));
            if let Some(head) = &mut self.head {
                head.handle_feedback(self.clock.ros_time(measured), positions);
            }
        }
        let headings =
            self.neighbours.iter_mut().flat_map(|(form, input)| input.map(|bytes| (*form, bytes)));
        for (form, bytes) in headings {
            let Some(now) = now else { continue };
            match msg::decode_heading(self.rig, &bytes, form) {
                Ok(heading) if self.duplicates.admits(form, &heading.played) => {
                    self.core.handle_heading(now, heading)
                }
                Ok(_) => {}
                Err(Rejected::UnknownSender) => self.core.counters.unknown_sender += 1,
                Err(Rejected::WildRound) => self.core.counters.wild_round += 1,
                Err(Rejected::Undecodable(_) | Rejected::Field(_)) => {
                    self.core.counters.malformed += 1
                }
            }
        }
        while let Some(received) = self.detector.poll() {
            let Some(now) = now else { continue };
            let Received::Usable(mut detections) = received else {
                self.core.handle_refused_frame(now);
                continue;
            };
            if detections.was_empty {
                self.core.handle_empty_array();
            }
            let frame_id = std::mem::take(&mut detections.frame_id);
            let frame = self.frame(now, detections);
            let [now, taken] =
                [now, self.core.exposure_time(&frame)].map(|own| self.clock.ros_time(own));
            self.locator.core.handle_frame(now, taken, &frame_id, frame);
        }
        while let Some(now) = now
            && let Some(frame) = self.locator.core.poll_frame(self.clock.ros_time(now))
        {
            // A frame can overtake the tick of /clock at which it was taken.
            let overtook = simulated && frame.taken.since(now) < self.rig.period().seconds();
            self.core.handle_frame(if overtook { now.max(frame.taken) } else { now }, &frame);
        }
        let Some(now) = now else { return };
        (0..self.locator.core.take_dropped()).for_each(|_| self.core.handle_refused_frame(now));
        if self.rig[self.id].has_base() && now >= self.core.next_wake() {
            self.core.handle_base(now, self.locator.core.base(self.clock.ros_time(now)));
        }
    }

    fn frame(
        &mut self,
        now: Stamp,
        Detections { stamp, detections, lens, .. }: Detections,
    ) -> Frame {
        let config = &self.rig[self.id].detector;
        // The target node stamps in ROS time, whatever the real detector would do.
        let on_own_clock = config.clock == SensorClock::Camera && self.rig.is_real();
        let taken = match stamp {
            Some(stamp) if on_own_clock => stamp,
            Some(stamp) if self.rig.is_real() => {
                self.device_clock.translate(now, self.clock.own_time(stamp))
            }
            Some(stamp) => self.clock.own_time(stamp),
            None => now.plus(-config.latency),
        };
        Frame {
            stamp: stamp.unwrap_or(self.clock.ros_time(taken)),
            taken,
            detections,
            lens,
            base: None,
        }
    }

    fn send(&mut self) -> r2r::Result<()> {
        while let Some((frame, to)) = self.core.poll_raw_frame().zip(self.raw_frames.as_ref()) {
            to.publish_raw(&msg::encode_raw_frame(self.rig, &frame))?;
        }
        while let Some(output) = self.core.poll_output() {
            match output {
                Output::Command(command) => {
                    if let Some(head) = &mut self.head {
                        head.send(self.clock.ros_time(command.at), command.joints)?;
                    }
                }
                Output::Heading(heading) => {
                    for Publishers { form, headings, .. } in &self.publishers {
                        headings.publish_raw(&msg::encode_heading(self.rig, &heading, *form))?;
                    }
                }
                Output::Report(report) => {
                    for Publishers { form, reports, .. } in &self.publishers {
                        reports.publish_raw(&msg::encode_report(self.rig, &report, *form))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Asks the graph about drivers that are not heard from.
    fn look_for_drivers(&mut self, ros: &mut r2r::Node, now: Option<Stamp>) -> anyhow::Result<()> {
        self.detector.request_latched_camera_info(ros)?;
        if !self.rig.is_real() {
            return Ok(());
        }
        self.core.handle_detector_presence(self.detector.is_connected(ros));
        let is_in_doubt = now.is_some_and(|now| !self.core.head_obeys(now))
            && self.started.elapsed().as_secs_f64() > PROBE_DELAY;
        Ok(self
            .head
            .iter_mut()
            .filter(|_| is_in_doubt)
            .try_for_each(|head| head.start_probe(ros))?)
    }

    fn faults(&mut self, node: &Node, now: Option<Stamp>) -> Vec<Fault> {
        let mut faults = now.map(|now| self.core.faults(self.rig, now)).unwrap_or_default();
        let starting = self.started.elapsed().as_secs_f64() < self.rig.start_up();
        if node.uses_sim_time() {
            // All share one clock, whose ticks only look like skew; and DDS starts in real time.
            let absent = ["silent_neighbour", "no_frames", "no_feedback"];
            faults.retain(|fault| {
                fault.name != "clock_skew" && !(starting && absent.contains(&fault.name))
            });
        }
        if let Some(now) = node.now() {
            self.locator.add_faults(&node.ros, now, starting, &mut faults);
        }
        faults.extend(self.detector.faults(&node.ros, starting));
        self.feedback.iter_mut().for_each(|input| input.add_faults(&node.ros, &mut faults));
        faults.extend(self.neighbours.iter_mut().filter_map(|(_, link)| link.mismatch(&node.ros)));
        let obeys = now.is_some_and(|now| self.core.head_obeys(now));
        faults.extend(self.head.as_mut().and_then(|head| head.fault(starting, obeys)));
        faults
    }
}
