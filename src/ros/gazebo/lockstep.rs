//! The target node of a rig that Gazebo Classic renders. It steps the world itself, and only once
//! the cameras and the detector have answered the last step, so none of them falls behind.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use nalgebra::Isometry3;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::{Publisher, PublisherUntyped, QosProfile};
use serde_json::json;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::rendered_camera::RenderedCamera;
use super::spawn_client;
use crate::camera::Fault;
use crate::msg::{self, topic};
use crate::rig::{Rig, Stamp};
use crate::ros::node::Node;
use crate::ros::timeout::Timeout;
use crate::ros::topics::{raw_publisher, record_qos, time_of};
use crate::world::gazebo::RoundTruth;
use crate::world::gazebo::classic::{Error, Renderer, Step, master_address};

/// No wait is longer than this, so that signals are heeded and a still clock is repeated.
const MAX_WAIT: Duration = Duration::from_millis(250);
/// The world starts without the nodes that have not come up in this time.
const START_TIMEOUT: Duration = Duration::from_secs(90);
/// A wait is a fault when it has lasted this long.
const WAIT_TIMEOUT: Timeout =
    Timeout { at_start: Duration::from_secs(20), later: Duration::from_secs(5) };
/// A failure to reach Gazebo is reported for this long. An attempt that lasts longer has got
/// further than the one that failed.
const FAILURE_LIFETIME: Duration = Duration::from_secs(3);
/// A world that has fallen behind its real-time factor makes up no more than this.
const MAX_CATCH_UP: Duration = Duration::from_secs(1);

const CLIENT_ENDED: &str = "the link to Gazebo has ended";

/// Where each camera is at the end of a step.
type Poses = Vec<Isometry3<f64>>;

pub fn run(mut node: Node, rig: &Rig) -> anyhow::Result<()> {
    let address = master_address();
    let ((requests, inbox), (outbox, replies)) = (unbounded_channel(), mpsc::channel());
    spawn_client(serve(rig.clone(), address.clone(), inbox, outbox))?;

    let ros = &mut node.ros;
    let cameras = rig.ids().map(|id| RenderedCamera::new(ros, rig, id));
    let mut world = Lockstep {
        rig,
        cameras: cameras.collect::<anyhow::Result<_>>()?,
        clock: ros.create_publisher("/clock", QosProfile::default().keep_last(1))?,
        truth_publisher: raw_publisher(ros, &topic::ground_truth(), record_qos())?,
        truth: RoundTruth::new(rig.period()),
        node,
        address,
        requests,
        replies,
        is_running: true,
        time: None,
        clock_published: Instant::now(),
        time_advanced: Instant::now(),
        fault: None,
        frames: 0,
    };
    world.run()
}

/// Answers each request once: with a step, or on a new connection with the world as it stands.
async fn serve(
    rig: Rig,
    address: String,
    mut requests: UnboundedReceiver<Poses>,
    replies: Sender<Result<Step, Error>>,
) {
    while requests.recv().await.is_some() {
        let mut connected = Renderer::connect(&rig, &address).await;
        let failure = loop {
            let (mut renderer, step) = match connected {
                Ok(connected) => connected,
                Err(error) => break error,
            };
            // Sending fails only once the node has ended.
            let _ = replies.send(Ok(step));
            let poses = tokio::select! {
                poses = requests.recv() => poses,
                // The step will find the connection broken, and say so.
                _ = renderer.idle() => requests.recv().await,
            };
            let Some(poses) = poses else { return };
            connected = renderer.step(&poses).await.map(|step| (renderer, step));
        };
        tokio::time::sleep(MAX_WAIT).await;
        let _ = replies.send(Err(failure));
    }
}

struct Lockstep<'a> {
    rig: &'a Rig,
    node: Node,
    cameras: Vec<RenderedCamera<'a>>,
    address: String,
    requests: UnboundedSender<Poses>,
    replies: Receiver<Result<Step, Error>>,
    clock: Publisher<Clock>,
    truth: RoundTruth,
    truth_publisher: PublisherUntyped,
    is_running: bool,
    time: Option<Stamp>,
    /// When the time was last published.
    clock_published: Instant,
    /// When the time last changed.
    time_advanced: Instant,
    /// Why the time stands still. It is reported only if the wait lasts.
    fault: Option<Fault>,
    frames: u64,
}

impl Lockstep<'_> {
    fn run(&mut self) -> anyhow::Result<()> {
        let factor = self.rig.targets.gazebo.real_time_factor;
        let step_time = Duration::from_secs_f64(self.rig.steps().seconds() / factor);
        let mut due = Instant::now();
        while let Some(step) = self.step()? {
            if self.time.is_none() {
                let deadline = Instant::now() + START_TIMEOUT;
                self.wait_for(|world| {
                    let missing =
                        world.cameras.iter().find_map(|one| one.unstarted_node(&world.node.ros));
                    missing.filter(|_| Instant::now() < deadline)
                })?;
            }
            self.publish(step)?;
            due = due.max(Instant::now().checked_sub(MAX_CATCH_UP).unwrap_or(due)) + step_time;
            self.spin(Duration::ZERO)?;
            while self.is_running && Instant::now() < due {
                self.spin(due.saturating_duration_since(Instant::now()).min(MAX_WAIT))?;
            }
        }
        Ok(())
    }

    /// Has Gazebo make a step, for however long that takes. `None` means that the node is to end.
    fn step(&mut self) -> anyhow::Result<Option<Step>> {
        let now = self.time.unwrap_or_default();
        let next = self.rig.steps().after(now);
        let poses: Poses = self.cameras.iter_mut().map(|camera| camera.turn(now, next)).collect();
        self.requests.send(poses.clone()).context(CLIENT_ENDED)?;
        let mut failed: Option<Instant> = None;
        while self.is_running {
            if failed.is_none_or(|failed| failed.elapsed() > FAILURE_LIFETIME) {
                let message = "Gazebo is slow to start or to make a step, or it hangs";
                self.fault = Some(Fault::new("gazebo_stopped", message));
            }
            match self.replies.recv_timeout(MAX_WAIT) {
                Ok(Ok(step)) => return Ok(Some(step)),
                Ok(Err(error)) => {
                    let message = format!(
                        "Gazebo Classic does not render at {}: {error}. Start gzserver as \
                         docs/yard.md says; this node keeps trying",
                        self.address
                    );
                    self.fault = Some(Fault::new("gazebo_missing", message));
                    failed = Some(Instant::now());
                    self.requests.send(poses.clone()).context(CLIENT_ENDED)?;
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => bail!(CLIENT_ENDED),
            }
            self.spin(Duration::ZERO)?;
        }
        Ok(None)
    }

    /// Publishes all that a step brings, and waits for the answers. Pictures go out one at a time,
    /// since a burst of them overflows a socket's buffer.
    fn publish(&mut self, Step { time, targets, pictures }: Step) -> anyhow::Result<()> {
        (self.time, self.time_advanced) = (Some(time), Instant::now());
        let mut pictures = pictures.into_iter();
        self.cameras.iter_mut().try_for_each(|camera| camera.advance(time, pictures.next()))?;
        self.publish_clock()?;
        if let Some(scene) = self.truth.step(time, &targets) {
            self.truth_publisher.publish_raw(&msg::encode_truth(self.rig, &scene))?;
        }
        for index in 0..self.cameras.len() {
            self.wait_for(|world| world.cameras[index].awaited_answer())?;
            while self.cameras[index].publish_picture(time)? {
                self.frames += 1;
                self.wait_for(|world| world.cameras[index].awaited_answer())?;
            }
        }
        Ok(())
    }

    /// Spins for as long as `awaited` names something.
    fn wait_for(&mut self, awaited: impl Fn(&mut Self) -> Option<String>) -> anyhow::Result<()> {
        while let Some(what) = awaited(self).filter(|_| self.is_running) {
            let message = format!("the world's time stands still while it waits for {what}");
            self.fault = Some(Fault::new("gazebo_waiting", message));
            self.spin(MAX_WAIT)?;
        }
        self.fault = None;
        Ok(())
    }

    fn spin(&mut self, wait: Duration) -> anyhow::Result<()> {
        self.is_running = self.node.spin_for(wait);
        self.cameras.iter_mut().for_each(RenderedCamera::receive);
        // /clock is taken best-effort, and a node may have started since.
        if self.clock_published.elapsed() >= MAX_WAIT {
            self.publish_clock()?;
        }
        if self.node.is_diagnosis_due() {
            let lasts = self.time_advanced.elapsed() > WAIT_TIMEOUT.current(self.time.is_some());
            let faults = self.fault.iter().filter(|_| lasts).cloned().collect();
            self.node.diagnose(faults, &json!({ "frames": self.frames }))?;
        }
        Ok(())
    }

    fn publish_clock(&mut self) -> r2r::Result<()> {
        self.clock_published = Instant::now();
        self.time.iter().try_for_each(|&time| self.clock.publish(&Clock { clock: time_of(time) }))
    }
}
