//! A client of Gazebo Classic 11 that follows a world's models and turns its cameras.

mod frame;
mod proto;
mod renderer;
#[cfg(test)]
mod tests;
mod transport;

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{env, io};

use prost::Message;
use tokio::io::AsyncRead;
use tokio::time::{sleep, timeout};

use self::proto::{Model, Models, Pose, PoseAnimation, PosesStamped, Publish, Request, Response};
pub use self::renderer::{Picture, Renderer, Step};
use self::transport::{Master, Publisher, Subscription, subscribe};
use super::WorldState;
use crate::geometry::Point;
use crate::rig::{Rig, Stamp};

/// The topic of poses that is sent at every step of the world, paused or not. `pose/info` is
/// thinned to 60 Hz of wall time, which loses rounds when Gazebo runs fast, and loses the last pose
/// of a model that stops.
const POSES: &str = "/pose/local/info";
/// The topic of the actors' bones. An actor with a skin never moves in `POSES`, so it is placed by
/// the last pose in each of these messages.
const SKELETONS: &str = "/skeleton_pose/info";
const LIST_MODELS: &str = "entity_list";
/// Gazebo looks at requests and at changes to models this often.
const COMMAND_INTERVAL: Duration = Duration::from_millis(200);
/// The list of models is asked for once in this many command intervals.
const COMMANDS_PER_LIST: u32 = 5;
/// After this much silence the connection is taken for dead.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("it closed the connection")]
    Closed,
    #[error("it does not answer")]
    Silent,
    #[error("what answers is not Gazebo Classic: it sent \"{}\"", .0.escape_ascii())]
    Header([u8; 8]),
    #[error("it sent a damaged message: {0}")]
    Damaged(#[from] prost::DecodeError),
    #[error("its cameras take no pictures, as when it has no display")]
    NoPictures,
    #[error("its pictures are not of the size that the rig file gives")]
    OtherWorld,
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::Closed } else { Self::Io(error) }
    }
}

/// The `host:port` of the master, from `GAZEBO_MASTER_URI`.
pub fn master_address() -> String {
    parse_master_uri(env::var("GAZEBO_MASTER_URI").ok().as_deref())
}

fn parse_master_uri(uri: Option<&str>) -> String {
    let address = uri.unwrap_or_default().trim_start_matches("http://").trim_end_matches('/');
    match address {
        "" => "127.0.0.1:11345".to_owned(),
        host if !host.contains(':') => format!("{host}:11345"),
        address => address.to_owned(),
    }
}

/// A camera's model in the world, if it has one, and where it should face.
#[derive(Default)]
struct Camera {
    pose: Option<Pose>,
    yaw: Option<f64>,
}

/// What the thread that follows Gazebo shares with the node.
pub struct ClientState {
    pub world: WorldState,
    /// Whether the models have been listed, without which those that stand still are unknown.
    has_model_list: bool,
    cameras: HashMap<String, Camera>,
}

impl ClientState {
    /// The world's time, once every model is known.
    pub fn time(&self) -> Option<Stamp> {
        self.world.time().filter(|_| self.has_model_list)
    }

    pub fn pan(&mut self, camera: &str, yaw: f64) {
        if let Some(camera) = self.cameras.get_mut(camera) {
            camera.yaw = Some(yaw);
        }
    }

    fn handle_poses(&mut self, message: PosesStamped) {
        let time = message.time.stamp();
        self.has_model_list &= self.world.time().is_none_or(|before| before <= time);
        self.world.set_time(time);
        for pose in message.poses {
            self.world.handle_pose(&pose.name, time, on_ground(&pose));
            if let Some(camera) = self.cameras.get_mut(&pose.name) {
                camera.pose = Some(pose);
            }
        }
    }

    fn handle_response(&mut self, response: &Response) -> Result<(), Error> {
        if response.request != LIST_MODELS {
            return Ok(());
        }
        let Models { models } = Models::decode(response.payload.as_slice())?;
        self.world.handle_model_list(
            models.iter().map(|model| (model.name.as_str(), on_ground(&model.pose))),
        );
        self.has_model_list = true;
        let mut poses: HashMap<_, _> =
            models.into_iter().map(|model| (model.name, model.pose)).collect();
        for (name, camera) in &mut self.cameras {
            camera.pose = poses.remove(name);
        }
        Ok(())
    }

    /// The camera models that do not yet face their way, each with the pose that it should have.
    /// Going by what Gazebo reports makes up for lost commands and for resets.
    fn pending_turns(&self) -> Vec<Model> {
        let turn = |(name, camera): (&String, &Camera)| {
            Some(Model { name: name.clone(), pose: camera.pose.as_ref()?.turned_to(camera.yaw?)? })
        };
        self.cameras.iter().filter_map(turn).collect()
    }
}

fn handle_skeleton(world: &mut WorldState, skeleton: &PoseAnimation) {
    if let Some((actor, time)) = skeleton.poses.last().zip(skeleton.times.last()) {
        world.handle_pose(&actor.name, time.stamp(), on_ground(actor));
    }
}

/// Waits for a world, and gives the prefix of its topics and the publisher of its poses.
async fn find_world(master: &mut Master) -> Result<(String, Publish), Error> {
    let poses = master.find(|topic| topic.ends_with(POSES)).await?;
    Ok((poses.topic.strip_suffix(POSES).unwrap_or_default().to_owned(), poses))
}

fn on_ground(pose: &Pose) -> Point {
    Point::new(pose.position.x, pose.position.y)
}

/// Follows one world. One thread awaits `follow`, while others read and pan through `state`.
pub struct Client {
    state: Mutex<ClientState>,
}

impl Client {
    pub fn new(rig: &Rig) -> Self {
        let cameras = rig.cameras.iter().map(|c| (c.name.clone(), Camera::default())).collect();
        Self {
            state: Mutex::new(ClientState {
                world: WorldState::new(rig),
                has_model_list: false,
                cameras,
            }),
        }
    }

    pub fn state(&self) -> MutexGuard<'_, ClientState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Follows the world at the master's `address` until the connection fails, and says why it did.
    /// `on_step` gets the time of each step, when the state already holds that step's poses.
    pub async fn follow(&self, address: &str, on_step: impl FnMut(Stamp)) -> Error {
        let Err(error) = self.session(address, on_step).await;
        self.state().has_model_list = false;
        error
    }

    async fn session(
        &self,
        address: &str,
        on_step: impl FnMut(Stamp),
    ) -> Result<Infallible, Error> {
        let connect = async {
            let mut master = Master::connect(address).await?;
            let (prefix, poses) = find_world(&mut master).await?;
            let responses = master.find(|topic| topic == format!("{prefix}/response")).await?;
            let inputs = (subscribe(poses).await?, subscribe(responses).await?);
            let outputs = (
                master.advertise(format!("{prefix}/request"), "gazebo.msgs.Request").await?,
                master.advertise(format!("{prefix}/model/modify"), "gazebo.msgs.Model").await?,
            );
            Ok((master, inputs, outputs))
        };
        let (master, (poses, responses), (requests, changes)) =
            with_timeout(SILENCE_TIMEOUT, connect).await?;
        tokio::select! {
            failure = self.read_skeletons(master) => failure,
            failure = self.read_poses(poses, on_step) => failure,
            failure = self.read_responses(responses) => failure,
            never = self.command(requests, changes) => Ok(never),
        }
    }

    async fn read_poses(
        &self,
        mut poses: Subscription,
        mut on_step: impl FnMut(Stamp),
    ) -> Result<Infallible, Error> {
        loop {
            let message = with_timeout(SILENCE_TIMEOUT, frame::read(&mut poses)).await?;
            let time = {
                let mut state = self.state();
                state.handle_poses(message);
                state.time()
            };
            time.into_iter().for_each(&mut on_step);
        }
    }

    /// Reads the actors' poses, and keeps the connection to the master. The topic appears with the
    /// world's first actor.
    async fn read_skeletons(&self, mut master: Master) -> Result<Infallible, Error> {
        let mut skeletons =
            subscribe(master.find(|topic| topic.ends_with(SKELETONS)).await?).await?;
        let reading = async {
            loop {
                let skeleton = frame::read(&mut skeletons).await?;
                handle_skeleton(&mut self.state().world, &skeleton);
            }
        };
        tokio::select! {
            failure = master.keep_alive() => failure,
            failure = reading => failure,
        }
    }

    /// Reads the lists of models, which are asked for every second. Gazebo can go on sending poses
    /// to a client whose requests it never takes, and only a new connection mends that.
    async fn read_responses(
        &self,
        mut responses: impl AsyncRead + Unpin,
    ) -> Result<Infallible, Error> {
        loop {
            let response = with_timeout(SILENCE_TIMEOUT, frame::read(&mut responses)).await?;
            self.state().handle_response(&response)?;
        }
    }

    /// Asks for the list of models and turns the cameras, for as long as the session lasts.
    async fn command(&self, mut requests: Publisher, mut changes: Publisher) -> Infallible {
        let mut since_list = 0;
        loop {
            since_list += 1;
            if since_list == COMMANDS_PER_LIST || !self.state().has_model_list {
                since_list = 0;
                requests.send(&Request { id: 0, request: LIST_MODELS.to_owned() }).await;
            }
            let pending_turns = self.state().pending_turns();
            for model in pending_turns {
                changes.send(&model).await;
            }
            sleep(COMMAND_INTERVAL).await;
        }
    }
}

/// Awaits `work`, and takes Gazebo for silent if that lasts longer than `limit`.
async fn with_timeout<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    timeout(limit, work).await.map_err(|_| Error::Silent)?
}
