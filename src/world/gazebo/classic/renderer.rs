//! A client that steps a paused Gazebo Classic, places its cameras and collects their pictures.
//!
//! gzserver must run with `--lockstep`. Without it, a camera renders over and over while the world
//! is paused, and a picture may be of any step.

use std::time::Duration;

use futures::stream::{self, BoxStream, SelectAll, StreamExt};
use nalgebra::Isometry3;
use prost::Message;
use tokio::time::timeout;

use super::proto::{ImageStamped, Model, Pose, PoseAnimation, PosesStamped, WorldControl};
use super::transport::{Master, Publisher, Subscription, subscribe};
use super::{COMMAND_INTERVAL, Error, SKELETONS, find_world, frame, handle_skeleton, with_timeout};
use crate::rig::{Rig, Stamp, Steps};
use crate::world::Target;
use crate::world::gazebo::WorldState;

/// How long Gazebo is waited for. At first it loads the meshes and compiles the shaders, which a
/// busy machine does slowly.
const REPLY_TIMEOUT: Duration = Duration::from_secs(120);

/// A camera's picture, as rows of red, green and blue bytes from the top.
pub struct Picture {
    pub size: [u32; 2],
    pub pixels: Vec<u8>,
}

/// The world after a step.
pub struct Step {
    pub time: Stamp,
    pub targets: Vec<Target>,
    /// A picture from each camera, or none at all if this step takes no pictures.
    pub pictures: Vec<Picture>,
}

enum Event {
    Poses(PosesStamped),
    Skeleton(PoseAnimation),
    Image { camera: usize, message: ImageStamped },
}

type Events = BoxStream<'static, Result<Event, Error>>;

struct Camera {
    name: String,
    size: [u32; 2],
    /// The pose that Gazebo last reported.
    pose: Option<Pose>,
    /// The latest picture that has not been handed on, and when it was taken.
    picture: Option<(Stamp, Picture)>,
}

/// One connection to Gazebo. After an error, make another.
pub struct Renderer {
    steps: Steps,
    events: SelectAll<Events>,
    control: Publisher,
    changes: Publisher,
    world: WorldState,
    cameras: Vec<Camera>,
}

impl Renderer {
    /// Connects, and gives the world as it stands.
    pub async fn connect(rig: &Rig, address: &str) -> Result<(Self, Step), Error> {
        let mut renderer = with_timeout(REPLY_TIMEOUT, Self::subscribe(rig, address)).await?;
        with_timeout(
            REPLY_TIMEOUT,
            renderer.read_until(|renderer| renderer.world.time().is_some()),
        )
        .await?;
        let step = renderer.take_step(false);
        Ok((renderer, step))
    }

    async fn subscribe(rig: &Rig, address: &str) -> Result<Self, Error> {
        let mut master = Master::connect(address).await?;
        let (prefix, poses) = find_world(&mut master).await?;
        let mut events = vec![events_of(subscribe(poses).await?, Event::Poses)];
        if rig.targets.count > 0 {
            let skeletons = master.find(|topic| topic == format!("{prefix}{SKELETONS}")).await?;
            events.push(events_of(subscribe(skeletons).await?, Event::Skeleton));
        }
        let mut cameras = Vec::new();
        for (index, camera) in rig.cameras.iter().enumerate() {
            let (name, size) =
                (camera.name.clone(), camera.image_size(rig.targets.gazebo.image_width));
            let topic = format!("{prefix}/{name}/the-head/camera/image");
            let images = subscribe(master.find(|other| other == topic).await?).await?;
            events.push(events_of(images, move |message| Event::Image { camera: index, message }));
            cameras.push(Camera { name, size, pose: None, picture: None });
        }
        let mut control =
            master.advertise(format!("{prefix}/world_control"), "gazebo.msgs.WorldControl").await?;
        let changes =
            master.advertise(format!("{prefix}/model/modify"), "gazebo.msgs.Model").await?;
        control.await_subscriber().await?;
        let master_lost = async { master.keep_alive().await.map(|never| match never {}) };
        events.push(stream::once(master_lost).boxed());
        let (events, world) = (stream::select_all(events), WorldState::new(rig));
        Ok(Self { steps: rig.steps(), events, control, changes, world, cameras })
    }

    /// Reads what Gazebo says between steps, until the connection fails. It may be dropped at any
    /// time.
    pub async fn idle(&mut self) -> Error {
        self.read_until(|_| false).await.err().unwrap_or(Error::Closed)
    }

    /// Makes one step. If it has pictures, they are taken with the cameras at `poses`.
    pub async fn step(&mut self, poses: &[Isometry3<f64>]) -> Result<Step, Error> {
        let before = self.world.time().unwrap_or_default();
        let has_pictures = self.steps.has_pictures(self.steps.after(before));
        let advance = async {
            if has_pictures {
                self.place(poses).await?;
            }
            self.control.send(&WorldControl { multi_step: 1 }).await;
            self.read_until(|renderer| renderer.world.time() != Some(before)).await
        };
        with_timeout(REPLY_TIMEOUT, advance).await?;
        // Someone else may have reset the world, or let it run.
        let has_pictures = has_pictures && self.world.time() == Some(self.steps.after(before));
        if has_pictures {
            let is_new =
                |camera: &Camera| camera.picture.as_ref().is_some_and(|(taken, _)| *taken > before);
            let all_taken = self.read_until(|renderer| renderer.cameras.iter().all(is_new));
            timeout(REPLY_TIMEOUT, all_taken).await.map_err(|_| Error::NoPictures)??;
        }
        Ok(self.take_step(has_pictures))
    }

    /// Moves the cameras, and waits until Gazebo reports each where it belongs.
    async fn place(&mut self, poses: &[Isometry3<f64>]) -> Result<(), Error> {
        let moves = |renderer: &Self| -> Vec<Model> {
            let misplaced = renderer.cameras.iter().zip(poses).filter(|(camera, wanted)| {
                camera.pose.as_ref().is_none_or(|pose| !pose.is_at(wanted))
            });
            let model = |(Camera { name, .. }, pose): (&Camera, _)| Model {
                name: name.clone(),
                pose: Pose::of(pose),
            };
            misplaced.map(model).collect()
        };
        loop {
            for model in moves(self) {
                self.changes.send(&model).await;
            }
            let placed = self.read_until(|renderer| moves(renderer).is_empty());
            if let Ok(outcome) = timeout(2 * COMMAND_INTERVAL, placed).await {
                return outcome;
            }
        }
    }

    async fn read_until(&mut self, is_done: impl Fn(&Self) -> bool) -> Result<(), Error> {
        while !is_done(self) {
            match self.events.next().await.ok_or(Error::Closed)?? {
                Event::Poses(PosesStamped { time, poses }) => {
                    self.world.set_time(time.stamp());
                    for pose in poses {
                        if let Some(camera) = self.cameras.iter_mut().find(|c| c.name == pose.name)
                        {
                            camera.pose = Some(pose);
                        }
                    }
                }
                Event::Skeleton(skeleton) => handle_skeleton(&mut self.world, &skeleton),
                Event::Image { camera, message: ImageStamped { time, image } } => {
                    let (camera, size) = (&mut self.cameras[camera], [image.width, image.height]);
                    let bytes = 3 * camera.size[0] as usize * camera.size[1] as usize;
                    if size != camera.size || image.data.len() != bytes {
                        return Err(Error::OtherWorld);
                    }
                    camera.picture = Some((time.stamp(), Picture { size, pixels: image.data }));
                }
            }
        }
        Ok(())
    }

    fn take_step(&mut self, has_pictures: bool) -> Step {
        let time = self.world.time().unwrap_or_default();
        let pictures = self.cameras.iter_mut().filter_map(|camera| Some(camera.picture.take()?.1));
        let pictures = pictures.filter(|_| has_pictures).collect();
        Step { time, targets: self.world.targets(time).collect(), pictures }
    }
}

/// Makes a stream of a subscription. The stream keeps a message that is half read, so waiting for
/// the next one can be given up safely.
fn events_of<M: Message + Default + 'static>(
    subscription: Subscription,
    event: impl Fn(M) -> Event + Send + 'static,
) -> Events {
    let next = |mut subscription: Subscription| async {
        Some((frame::read::<M>(&mut subscription).await, subscription))
    };
    stream::unfold(subscription, next).map(move |message| message.map(&event)).boxed()
}
