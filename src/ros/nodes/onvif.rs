//! `onvif_node`: the driver of one ONVIF camera, which takes and gives `JointState`.
//!
//! A camera can take seconds to answer, so a second thread talks to it, and this one stays free
//! for commands, diagnostics and signals.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use r2r::QosProfile;
use r2r::sensor_msgs::msg::JointState;
use serde_json::json;

use crate::camera::Fault;
use crate::exit::BadInput;
use crate::onvif::{Driver, Positions};
use crate::ros::head::JointList;
use crate::ros::node::Node;
use crate::ros::topics::Input;

/// The other thread cannot wake rcl, so a reading waits at most this long to be published.
const MAX_WAIT: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
struct Command {
    received: Instant,
    joints: Positions,
}

/// What came of one step of the driver.
struct Reading {
    at: Instant,
    joints: Option<Positions>,
    faults: Vec<Fault>,
}

pub fn run() -> anyhow::Result<()> {
    let (mut node, rig) = Node::start("onvif_node", &["camera"])?;
    let camera = &rig[node.camera(&rig)?];
    let (head, driver) = (&camera.head, Driver::of(camera).map_err(BadInput)?);
    let topic = camera.topic(&head.topic);
    let mut commands = Input::<JointState>::typed(&mut node.ros, &topic, QosProfile::default())?;
    let topic = camera.feedback_topic().context("the head has no feedback")?;
    let joint_list = JointList::of(camera);
    let feedback = node.ros.create_publisher::<JointState>(&topic, QosProfile::default())?;

    let (to_driver, from_node) = mpsc::sync_channel(1);
    let (to_node, readings) = mpsc::sync_channel(16);
    let interval = Duration::from_secs_f64(head.onvif.poll_interval);
    let worker = thread::spawn(move || drive(driver, interval, &from_node, &to_node));

    let (mut latest, mut faults) = (None, Vec::new());
    let (mut positions, mut dropped) = (0u64, 0u64);
    while node.spin_for(MAX_WAIT) {
        for state in commands.by_ref() {
            match joint_list.read_named(&state) {
                Some(command) => {
                    latest = Some(Command { received: Instant::now(), joints: command.positions })
                }
                None => dropped += 1,
            }
        }
        latest.take_if(|command| to_driver.try_send(*command).is_ok());
        for reading in readings.try_iter() {
            faults = reading.faults;
            let Some((joints, now)) = reading.joints.zip(node.now()) else { continue };
            let stamp = now.plus(-reading.at.elapsed().as_secs_f64());
            feedback.publish(&joint_list.joint_state(stamp, joints))?;
            positions += 1;
        }
        if node.is_diagnosis_due() {
            let all = faults.iter().cloned().chain(commands.mismatch(&node.ros)).collect();
            node.diagnose(all, &json!({ "positions": positions, "commands_dropped": dropped }))?;
        }
        if worker.is_finished() {
            bail!("the thread that talks to the camera has ended");
        }
    }
    Ok(())
}

/// Steps the driver after each command and at every interval, until the node has gone.
fn drive(
    mut driver: Driver,
    interval: Duration,
    commands: &Receiver<Command>,
    readings: &SyncSender<Reading>,
) {
    loop {
        let began = Instant::now();
        let joints = driver.step(began);
        if readings.send(Reading { at: Instant::now(), joints, faults: driver.faults() }).is_err() {
            return;
        }
        match commands.recv_timeout(interval.saturating_sub(began.elapsed())) {
            Ok(Command { received, joints }) => driver.handle_command(received, joints),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
