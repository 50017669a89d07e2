//! What Gazebo has reported: its time, and where the targets are.

use std::collections::{BTreeMap, HashSet};

use wildmatch::WildMatch;

use crate::geometry::Point;
use crate::rig::{MAX_COORDINATE, Rig, Stamp, text};
use crate::tracking::TargetId;
use crate::world::Target;

/// Two poses further apart than this, in seconds, say nothing about velocity: the model was moved
/// by hand, or stood still for most of that time.
const MAX_POSE_INTERVAL: f64 = 0.5;

/// Tells the rig's targets from a world's other models, by name.
pub struct TargetFilter {
    pattern: WildMatch,
    cameras: HashSet<String>,
}

impl TargetFilter {
    pub fn of(rig: &Rig) -> Self {
        Self {
            pattern: WildMatch::new(&rig.targets.gazebo.pattern),
            cameras: rig.cameras.iter().map(|camera| camera.name.clone()).collect(),
        }
    }

    pub fn includes(&self, name: &str) -> bool {
        // Links and nested models have scoped names, and poses relative to their parent.
        let scoped = name.contains("::") || name.contains('/');
        !scoped && self.pattern.matches(name) && !self.cameras.contains(name)
    }
}

/// A target's latest pose, and the velocity that its last two poses give.
struct ModelState {
    stamp: Stamp,
    position: Point,
    velocity: Point,
    /// The seconds between the last two poses.
    pose_interval: f64,
}

/// Our copy of Gazebo's time and of its targets' poses.
pub struct WorldState {
    filter: TargetFilter,
    time: Option<Stamp>,
    models: BTreeMap<String, ModelState>,
}

impl WorldState {
    pub fn new(rig: &Rig) -> Self {
        Self { filter: TargetFilter::of(rig), time: None, models: BTreeMap::new() }
    }

    pub fn time(&self) -> Option<Stamp> {
        self.time
    }

    /// Takes Gazebo's time. Time that runs backwards is a reset, which makes every pose void.
    pub fn set_time(&mut self, time: Stamp) {
        if self.time.replace(time).is_some_and(|before| time < before) {
            self.models.clear();
        }
    }

    /// Takes a model's pose, if it is a target's.
    pub fn handle_pose(&mut self, name: &str, stamp: Stamp, position: Point) {
        if !position.iter().all(|coordinate| coordinate.abs() <= MAX_COORDINATE) {
            return;
        }
        let standing = ModelState { stamp, position, velocity: Point::zeros(), pose_interval: 0.0 };
        if let Some(model) = self.models.get_mut(name) {
            let pose_interval = stamp.since(model.stamp);
            *model = if pose_interval > 0.0 && pose_interval <= MAX_POSE_INTERVAL {
                ModelState {
                    velocity: (position - model.position) / pose_interval,
                    pose_interval,
                    ..standing
                }
            } else {
                standing
            };
        } else if self.filter.includes(name) {
            self.models.insert(name.to_owned(), standing);
        }
    }

    /// Takes a list of every model. It is the only news of models that stand still or are deleted,
    /// but it has no stamp, so a recent pose overrules it.
    pub fn handle_model_list<'a>(&mut self, listed: impl IntoIterator<Item = (&'a str, Point)>) {
        let now = self.time.unwrap_or_default();
        let mut before = std::mem::take(&mut self.models);
        for (name, position) in listed {
            match before.remove_entry(name) {
                Some((name, model)) if model.is_moving(now) => {
                    self.models.insert(name, model);
                }
                _ => self.handle_pose(name, now.plus(-2.0 * MAX_POSE_INTERVAL), position),
            }
        }
    }

    /// Drops the targets whose last pose is further than `seconds` from now.
    pub fn expire(&mut self, seconds: f64) {
        let now = self.time.unwrap_or_default();
        self.models.retain(|_, model| now.since(model.stamp).abs() <= seconds);
    }

    pub fn is_empty(&self) -> bool {
        self.models.is_empty()
    }

    /// Where the named target is at `time`, which should be close to the present.
    pub fn position(&self, name: &str, time: Stamp) -> Option<Point> {
        self.models.get(name).map(|model| model.position_at(time))
    }

    /// Every target at `time`, which should be close to the present.
    pub fn targets(&self, time: Stamp) -> impl Iterator<Item = Target> {
        self.models.iter().map(move |(name, model)| Target {
            id: target_id(name),
            position: model.position_at(time),
            velocity: model.velocity_at(time),
        })
    }
}

impl ModelState {
    /// Classic reports a model only when it moves, so a pose that is overdue means it has stopped.
    fn is_moving(&self, time: Stamp) -> bool {
        time.since(self.stamp) <= 2.5 * self.pose_interval
    }

    fn velocity_at(&self, time: Stamp) -> Point {
        if self.is_moving(time) { self.velocity } else { Point::zeros() }
    }

    fn position_at(&self, time: Stamp) -> Point {
        self.position + self.velocity_at(time) * time.since(self.stamp)
    }
}

/// A target's id. It is made from the name, so that it outlasts a restart of Gazebo or of this
/// node.
fn target_id(name: &str) -> TargetId {
    TargetId::MIN.saturating_add(text::hash(name))
}
