//! Gazebo Classic, followed on a thread of its own, which also publishes /clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use r2r::rosgraph_msgs::msg::Clock;
use r2r::{Publisher, QosProfile};

use super::{Backend, spawn_client};
use crate::rig::{CameraId, Rig, Stamp};
use crate::ros::node::Node;
use crate::ros::topics::time_of;
use crate::world::gazebo::classic::{Client, Error, master_address};
use crate::world::gazebo::{WorldState, clock_step};

const RETRY_INTERVAL: Duration = Duration::from_millis(300);
/// A time that stands still is repeated this often, for nodes that start late.
const REPEAT_INTERVAL: Duration = Duration::from_millis(500);

pub struct Classic {
    client: Arc<Client>,
    address: String,
    cameras: Vec<String>,
    /// Whether this node publishes /clock. It does not until DDS has had a second to find another
    /// publisher.
    owns_clock: Arc<AtomicBool>,
    failures: Receiver<Error>,
    /// The latest failure since Gazebo was last followed.
    failure: Option<Error>,
}

impl Classic {
    pub fn new(node: &mut Node, rig: &Rig) -> anyhow::Result<Self> {
        let client = Arc::new(Client::new(rig));
        let address = master_address();
        let owns_clock = Arc::new(AtomicBool::new(false));
        let clock = ClockOutput {
            publisher: node.ros.create_publisher("/clock", QosProfile::default().keep_last(1))?,
            enabled: Arc::clone(&owns_clock),
            step: Stamp(0).plus(clock_step(rig)).0,
            last: None,
        };
        let (report, failures) = mpsc::channel();
        spawn_client(follow(Arc::clone(&client), address.clone(), clock, report))?;
        let cameras = rig.cameras.iter().map(|camera| camera.name.clone()).collect();
        Ok(Self { client, address, cameras, owns_clock, failures, failure: None })
    }
}

async fn follow(client: Arc<Client>, address: String, mut clock: ClockOutput, to: Sender<Error>) {
    while to.send(client.follow(&address, |time| clock.handle_step(time)).await).is_ok() {
        tokio::time::sleep(RETRY_INTERVAL).await;
    }
}

impl Backend for Classic {
    /// There is nothing to do here, because the thread exchanges the messages.
    fn exchange(&mut self, _: &Node) -> anyhow::Result<()> {
        Ok(())
    }

    fn with_world<T>(&self, read: impl FnOnce(&WorldState) -> T) -> Option<T> {
        let state = self.client.state();
        state.time().map(|_| read(&state.world))
    }

    fn pan(&mut self, camera: CameraId, yaw: f64) -> anyhow::Result<()> {
        self.client.state().pan(&self.cameras[camera.0], yaw);
        Ok(())
    }

    fn diagnose(&mut self, node: &Node) -> Option<String> {
        self.owns_clock.store(!has_other_clock(&node.ros), Ordering::Relaxed);
        let latest = self.failures.try_iter().last().or(self.failure.take());
        self.failure = latest.filter(|_| self.client.state().time().is_none());
        Some(format!(
            "Gazebo Classic is not at {}: {}. Start gzserver, or correct GAZEBO_MASTER_URI; this \
             node keeps trying",
            self.address,
            self.failure.as_ref()?
        ))
    }
}

/// Whether another node, such as gazebo_ros, publishes /clock. Of several rigs in one world, the
/// first by namespace publishes.
fn has_other_clock(ros: &r2r::Node) -> bool {
    let (name, namespace) = (ros.name().unwrap_or_default(), ros.namespace().unwrap_or_default());
    let publishers = ros.get_publishers_info_by_topic("/clock", false).unwrap_or_default();
    publishers.iter().any(|other| other.node_name != name || other.node_namespace < namespace)
}

/// Thins Gazebo's steps, of which there may be thousands a second, since each wakes every node.
struct ClockOutput {
    publisher: Publisher<Clock>,
    enabled: Arc<AtomicBool>,
    /// The least time between two messages, in nanoseconds of Gazebo's time.
    step: i64,
    /// The last message that was published.
    last: Option<Tick>,
}

#[derive(Clone, Copy)]
struct Tick {
    /// The number of whole steps in the time that it gave.
    steps: i64,
    sent: Instant,
}

impl ClockOutput {
    fn handle_step(&mut self, time: Stamp) {
        let steps = time.0 / self.step;
        let is_due = self
            .last
            .is_none_or(|last| last.steps != steps || last.sent.elapsed() >= REPEAT_INTERVAL);
        if is_due && self.enabled.load(Ordering::Relaxed) {
            self.last = Some(Tick { steps, sent: Instant::now() });
            // It fails only once the node has ended.
            let _ = self.publisher.publish(&Clock { clock: time_of(time) });
        }
    }
}
