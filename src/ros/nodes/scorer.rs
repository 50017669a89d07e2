//! `scorer_node`: the scorer core, between the reports and the `score` topic, the terminal, RViz
//! and a bag.

use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::bail;
use r2r::{PublisherUntyped, QosProfile};
use serde_json::json;

use crate::msg::topic::{self, Topic};
use crate::msg::{self, DuplicateFilter, Form};
use crate::rig::Rig;
use crate::ros::camera_monitor::CameraMonitor;
use crate::ros::console::Console;
use crate::ros::node::Node;
use crate::ros::people::PeopleOutput;
use crate::ros::recorder::Recorder;
use crate::ros::rviz::Display;
use crate::ros::topics::{Input, raw_publisher, record_qos};
use crate::score::{Misalignment, Scorer, Watchdog};

/// The rig is latched, and also repeated so that each file of a split bag has it.
const RIG_INTERVAL: Duration = Duration::from_secs(10);

pub fn run() -> anyhow::Result<()> {
    let (mut node, rig) = Node::start("scorer_node", &["rounds", "record", "append", "json"])?;
    let mut scorer = ScorerNode::new(&mut node, &rig)?;
    let mut watchdog = node.parameters.count("rounds")?.map(|_| Watchdog::new(&rig));
    let (started, mut stall) = (Instant::now(), None);
    while stall.is_none() && !scorer.core.is_done() && node.spin(None) {
        scorer.receive(&node)?;
        scorer.display.publish(&mut node)?;
        if node.is_diagnosis_due() {
            scorer.every_second(&mut node)?;
            let (elapsed, rounds) = (started.elapsed().as_secs_f64(), scorer.core.summary().rounds);
            stall =
                watchdog.as_mut().and_then(|watchdog| watchdog.check(elapsed, node.now(), rounds));
        }
    }
    scorer.core.flush();
    scorer.send(&node)?;
    let recorded = scorer.recorder.map(Recorder::finish).transpose();
    scorer.console.summary(&scorer.core.summary())?;
    recorded?;
    if let Some(seconds) = stall {
        bail!(
            "no round has been scored for {seconds:.0} s, so the rounds that were asked for will \
             not come: the cameras are down or cannot be heard, or the clock has stopped"
        );
    }
    Ok(())
}

/// One camera's reports, in one form.
struct ReportInput {
    topic: Topic,
    form: Form,
    input: Input<Vec<u8>>,
}

struct ScorerNode<'a> {
    rig: &'a Rig,
    core: Scorer,
    reports: Vec<ReportInput>,
    duplicates: DuplicateFilter,
    people: PeopleOutput<'a>,
    truth: Option<Input<Vec<u8>>>,
    scores: PublisherUntyped,
    rig_publisher: PublisherUntyped,
    rig_message: Vec<u8>,
    rig_sent: Instant,
    /// The map's publisher and its message, for a rig that has a map.
    map_publisher: Option<(PublisherUntyped, Vec<u8>)>,
    monitor: CameraMonitor<'a>,
    misalignment: Misalignment<'a>,
    console: Console<'a>,
    display: Display<'a>,
    recorder: Option<Recorder>,
}

impl<'a> ScorerNode<'a> {
    fn new(node: &mut Node, rig: &'a Rig) -> anyhow::Result<Self> {
        let (limit, json) = (node.parameters.count("rounds")?, node.parameters.flag("json")?);
        let recorder = node
            .parameters
            .text("record")?
            .map(|dir| Recorder::new(node, rig, dir.as_ref()))
            .transpose()?;
        let ros = &mut node.ros;
        let mut reports = Vec::new();
        for camera in &rig.cameras {
            for &form in Form::sent_by(camera) {
                let topic = topic::report(&camera.name, form);
                reports.push(ReportInput {
                    input: Input::raw(ros, &topic, record_qos())?,
                    topic,
                    form,
                });
            }
        }
        let truth = (!rig.is_real()).then(|| Input::raw(ros, &topic::ground_truth(), record_qos()));
        let mut scorer = Self {
            rig,
            core: Scorer::new(rig, !rig.is_real(), limit),
            reports,
            duplicates: DuplicateFilter::new(rig.cameras.len()),
            people: PeopleOutput::new(ros, rig)?,
            truth: truth.transpose()?,
            scores: raw_publisher(ros, &topic::score(), record_qos())?,
            rig_publisher: raw_publisher(
                ros,
                &topic::rig(),
                QosProfile::default().transient_local().keep_last(1),
            )?,
            rig_message: msg::encode_rig(rig, limit),
            rig_sent: Instant::now(),
            map_publisher: None,
            monitor: CameraMonitor::new(rig),
            misalignment: Misalignment::new(rig),
            console: Console::new(rig, json),
            display: Display::new(ros, rig)?,
            recorder,
        };
        scorer.rig_publisher.publish_raw(&scorer.rig_message)?;
        scorer.record(node, &topic::rig(), &scorer.rig_message.clone());
        if let Some(message) = rig.map().map(|map| msg::encode_site_map(map)) {
            let latched = QosProfile::default().transient_local().keep_last(1);
            let publisher = raw_publisher(&mut node.ros, &topic::site_map(), latched)?;
            publisher.publish_raw(&message)?;
            scorer.record(node, &topic::site_map(), &message);
            scorer.map_publisher = Some((publisher, message));
        }
        Ok(scorer)
    }

    fn receive(&mut self, node: &Node) -> anyhow::Result<()> {
        while let Some(bytes) = self.truth.as_mut().and_then(Input::next) {
            self.record(node, &topic::ground_truth(), &bytes);
            if let Some(scene) = self.monitor.accept(msg::decode_truth(self.rig, &bytes)) {
                self.core.handle_truth(Rc::new(scene));
            }
        }
        for ReportInput { topic, form, input } in &mut self.reports {
            for bytes in input {
                self.recorder.iter_mut().for_each(|recorder| recorder.write(node, topic, &bytes));
                let report = self.monitor.accept(msg::decode_report(self.rig, &bytes, *form));
                if let Some(report) =
                    report.filter(|report| self.duplicates.admits(*form, &report.played))
                {
                    self.monitor.heard(&report.played);
                    self.display.heard(node, &report);
                    self.core.handle_report(report);
                }
            }
        }
        self.recorder.iter_mut().for_each(|recorder| recorder.write_own_inputs(node));
        self.send(node)
    }

    fn send(&mut self, node: &Node) -> anyhow::Result<()> {
        while let Some(scored) = self.core.poll() {
            let bytes = msg::encode_score(self.rig, &scored.score);
            self.scores.publish_raw(&bytes)?;
            self.record(node, &topic::score(), &bytes);
            self.monitor.scored(&scored);
            self.misalignment.update(&scored);
            self.console.score(&scored.score)?;
            self.people.publish(&scored)?;
            self.display.scored(scored);
        }
        Ok(())
    }

    fn every_second(&mut self, node: &mut Node) -> anyhow::Result<()> {
        if self.rig_sent.elapsed() >= RIG_INTERVAL {
            self.rig_sent = Instant::now();
            self.rig_publisher.publish_raw(&self.rig_message)?;
            self.map_publisher.iter().try_for_each(|(to, message)| to.publish_raw(message))?;
        }
        let mut faults = self.monitor.faults(node.now());
        faults.extend(self.misalignment.faults());
        faults.extend(self.recorder.as_mut().and_then(Recorder::flush));
        faults.extend(
            self.reports.iter_mut().filter_map(|reports| reports.input.mismatch(&node.ros)),
        );
        let mut values = json!(self.core.summary());
        values["reports_ignored"] = self.core.ignored_reports().into();
        values["malformed"] = self.monitor.rejected.into();
        node.diagnose(faults, &values)
    }

    fn record(&mut self, node: &Node, topic: &Topic, bytes: &[u8]) {
        self.recorder.iter_mut().for_each(|recorder| recorder.write(node, topic, bytes));
    }
}
