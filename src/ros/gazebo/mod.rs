//! Gazebo as the target node's source of targets. It owns the time, which every node takes from
//! /clock.

mod classic;
mod harmonic;
mod lockstep;
mod rendered_camera;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::{Duration, Instant};
use std::{io, thread};

pub use self::lockstep::run as run_in_lockstep;
use super::node::Node;
use super::target_source::TargetSource;
use super::timeout::Timeout;
use crate::camera::Fault;
use crate::rig::{CameraId, GazeboVersion, Period, Rig, Round, Stamp};
use crate::world::Scene;
use crate::world::gazebo::WorldState;

/// How long Gazebo may take to start, and how long its time may then stand still, before that is a
/// fault.
const CLOCK_TIMEOUT: Timeout =
    Timeout { at_start: Duration::from_secs(8), later: Duration::from_secs(2) };
/// Poses are extrapolated no further than a round and this many seconds from Gazebo's present.
const MAX_EXTRAPOLATION: f64 = 3.0;

/// The connection to one version of Gazebo.
trait Backend {
    /// Takes in what has come, and sends what is due.
    fn exchange(&mut self, node: &Node) -> anyhow::Result<()>;

    /// Calls `read` with what Gazebo has reported, once that is a whole world.
    fn with_world<T>(&self, read: impl FnOnce(&WorldState) -> T) -> Option<T>;

    fn pan(&mut self, camera: CameraId, yaw: f64) -> anyhow::Result<()>;

    /// Says why Gazebo is not heard and what to do, if it is not. It is called once a second.
    fn diagnose(&mut self, node: &Node) -> Option<String>;
}

pub fn open(node: &mut Node, rig: &Rig) -> anyhow::Result<Box<dyn TargetSource>> {
    Ok(match rig.targets.gazebo.version {
        GazeboVersion::Classic => Box::new(Gazebo::new(rig, classic::Classic::new(node, rig)?)),
        GazeboVersion::Harmonic => Box::new(Gazebo::new(rig, harmonic::Harmonic::new(node, rig)?)),
    })
}

/// Runs a client of Gazebo Classic on a thread of its own, since the node's thread waits in rcl.
fn spawn_client(client: impl Future<Output = ()> + Send + 'static) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    thread::Builder::new().name("gazebo".into()).spawn(move || runtime.block_on(client)).map(drop)
}

struct Gazebo<B> {
    backend: B,
    period: Period,
    pattern: String,
    /// The scenes of the latest rounds. Each is made once, so that the ground truth and the
    /// detections of a round agree.
    scenes: BTreeMap<Round, Rc<Scene>>,
    time: Option<Stamp>,
    last_change: Instant,
}

impl<B: Backend> Gazebo<B> {
    fn new(rig: &Rig, backend: B) -> Self {
        Self {
            backend,
            period: rig.period(),
            pattern: rig.targets.gazebo.pattern.clone(),
            scenes: BTreeMap::new(),
            time: None,
            last_change: Instant::now(),
        }
    }

    fn is_near(&self, world: &WorldState, time: Stamp) -> bool {
        world
            .time()
            .is_some_and(|now| now.since(time).abs() <= MAX_EXTRAPOLATION + self.period.seconds())
    }

    fn fault(&mut self, node: &Node) -> Option<Fault> {
        let stalled = self.last_change.elapsed() > CLOCK_TIMEOUT.current(self.time.is_some());
        if let Some(reason) = self.backend.diagnose(node) {
            return (stalled || self.time.is_some()).then(|| Fault::new("gazebo_missing", reason));
        }
        if stalled {
            let message = "Gazebo's clock stands still, so no round starts: it is paused, or hangs";
            return Some(Fault::new("gazebo_stopped", message));
        }
        let now = self.time?;
        self.backend.with_world(|world| {
            if !self.is_near(world, now) {
                let message = "/clock is not Gazebo's time: stop the other node that publishes it";
                return Some(Fault::new("gazebo_clock", message));
            }
            let pattern = &self.pattern;
            let message =
                format!("no model in Gazebo matches `{pattern}` (targets.gazebo.pattern)");
            world.is_empty().then(|| Fault::new("gazebo_no_targets", message))
        })?
    }
}

impl<B: Backend> TargetSource for Gazebo<B> {
    fn spin(&mut self, node: &mut Node, wake: Option<Stamp>) -> anyhow::Result<bool> {
        let running = node.spin(wake);
        if node.now() != self.time {
            if node.now() < self.time {
                self.scenes.clear();
            }
            (self.time, self.last_change) = (node.now(), Instant::now());
        }
        self.backend.exchange(node)?;
        Ok(running)
    }

    fn scene(&mut self, round: Round) -> Option<Rc<Scene>> {
        if !self.scenes.contains_key(&round) {
            let start = self.period.start(round);
            let targets = self.backend.with_world(|world| {
                self.is_near(world, start).then(|| world.targets(start).collect())
            })??;
            self.scenes =
                self.scenes.split_off(&(round - self.period.rounds_in(MAX_EXTRAPOLATION)));
            self.scenes.insert(round, Rc::new(Scene::new(start, targets)));
        }
        self.scenes.get(&round).cloned()
    }

    fn pan(&mut self, camera: CameraId, yaw: f64) -> anyhow::Result<()> {
        self.backend.pan(camera, yaw)
    }

    fn faults(&mut self, node: &Node) -> Vec<Fault> {
        self.fault(node).into_iter().collect()
    }
}
