//! The links between cameras: which camera hears which, and with what latency, loss and QoS.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::error::{Checked, Problem, require, suggest, under, within};
use super::keyword::keywords;
use super::latency::MAX_DELAY;
use super::{CameraConfig, CameraId, Latency, Qos};
use crate::geometry::Point;

const MAX_LINKS: usize = 200_000;

keywords! {
    Topology {
        Full = "full",
        /// A camera hears the next one each way along its row (same y) and its column (same x).
        Grid = "grid",
        None = "none",
        Range = "range",
        Listed = "listed",
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinksConfig {
    pub topology: Topology,
    range: Option<f64>,
    list: Vec<ListedLink>,
    /// The longest that a heading is waited for (d̄), in rounds.
    pub max_delay: u32,
    /// The most sightings in one heading message.
    pub max_sightings: usize,
    latency: Latency,
    loss: f64,
    qos: Qos,
    overrides: Vec<Override>,
}

impl Default for LinksConfig {
    fn default() -> Self {
        Self {
            topology: Topology::default(),
            range: None,
            list: Vec::new(),
            max_delay: 3,
            max_sightings: 64,
            latency: Latency::default(),
            loss: 0.0,
            qos: Qos::default(),
            overrides: Vec::new(),
        }
    }
}

/// One entry of `links.list`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct ListedLink {
    from: String,
    to: String,
}

/// Settings for the links that match. A missing end matches every camera.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
struct Override {
    from: Option<String>,
    to: Option<String>,
    latency: Option<Latency>,
    loss: Option<f64>,
    qos: Qos,
}

/// One direction between two cameras: `to` hears `from`.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: CameraId,
    pub to: CameraId,
    pub latency: Latency,
    pub loss: f64,
    pub qos: Qos,
}

/// The sender and the receiver of a link. They sort by sender first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Ends {
    from: CameraId,
    to: CameraId,
}

impl LinksConfig {
    /// Gives the links into each camera (the paper's N_i), in order of sender.
    pub(super) fn resolve(&self, cameras: &[CameraConfig]) -> Checked<Vec<Vec<Link>>> {
        within("max_delay", self.max_delay, 0..=MAX_DELAY)?;
        within("max_sightings", self.max_sightings, 1..=1024)?;
        within("loss", self.loss, 0.0..=1.0)?;
        within("overrides", self.overrides.len(), 0..=10_000)?;
        under("qos", self.qos.validate())?;
        let latency = under("latency", self.latency.resolve(self.max_delay))?;
        let names = Names::of(cameras);
        let mut links = vec![Vec::new(); cameras.len()];
        for Ends { from, to } in self.ends(cameras, &names)? {
            links[to.0].push(Link { from, to, latency, loss: self.loss, qos: self.qos });
        }
        for (index, change) in self.overrides.iter().enumerate() {
            under(format_args!("overrides.{index}"), change.apply(&mut links, &names, self))?;
        }
        Ok(links)
    }

    /// The ends of every link that the topology makes.
    fn ends(&self, cameras: &[CameraConfig], names: &Names) -> Checked<BTreeSet<Ends>> {
        let ids = || (0..cameras.len()).map(CameraId);
        let all = ids().flat_map(|from| ids().map(move |to| Ends { from, to }));
        let all = all.filter(|ends| ends.from != ends.to);
        // A camera on a robot has no place by which to choose its neighbours.
        let has_base =
            |ends: &Ends| cameras[ends.from.0].has_base() || cameras[ends.to.0].has_base();
        let ends: BTreeSet<Ends> = match self.topology {
            Topology::None => BTreeSet::new(),
            Topology::Full => all.take(MAX_LINKS + 1).collect(),
            Topology::Range => {
                let range = self.range.ok_or(Problem::new("range", "topology `range` needs it"))?;
                within("range", range, 0.0..=1e7)?;
                let position = |id: CameraId| Point::from(cameras[id.0].position);
                let is_near =
                    |ends: &Ends| (position(ends.from) - position(ends.to)).norm() <= range;
                all.filter(|ends| has_base(ends) || is_near(ends)).take(MAX_LINKS + 1).collect()
            }
            Topology::Grid => {
                all.filter(has_base).take(MAX_LINKS + 1).chain(grid_neighbours(cameras)).collect()
            }
            Topology::Listed => {
                let resolve = |(index, listed): (usize, &ListedLink)| {
                    under(format_args!("list.{index}"), listed.resolve(names))
                };
                self.list.iter().enumerate().map(resolve).collect::<Checked<_>>()?
            }
        };
        require(ends.len() <= MAX_LINKS, "topology", format!("the limit is {MAX_LINKS} links"))?;
        Ok(ends)
    }

    /// A key that was written but that the topology does not read.
    pub fn unused_key(&self) -> Option<&'static str> {
        if !self.list.is_empty() && self.topology != Topology::Listed {
            return Some("links.list");
        }
        (self.range.is_some() && self.topology != Topology::Range).then_some("links.range")
    }
}

/// Links each camera that has no base with the next one each way along its row and its column.
fn grid_neighbours(cameras: &[CameraConfig]) -> Vec<Ends> {
    let mut ends = Vec::new();
    for (across, along) in [(0, 1), (1, 0)] {
        let millimetres =
            |id: CameraId, axis: usize| (cameras[id.0].position[axis] * 1e3).round() as i64;
        let mut order: Vec<CameraId> =
            (0..cameras.len()).map(CameraId).filter(|id| !cameras[id.0].has_base()).collect();
        order.sort_by_key(|&id| (millimetres(id, across), millimetres(id, along)));
        for &[a, b] in order.array_windows() {
            if millimetres(a, across) == millimetres(b, across) {
                ends.extend([Ends { from: a, to: b }, Ends { from: b, to: a }]);
            }
        }
    }
    ends
}

impl ListedLink {
    fn resolve(&self, names: &Names) -> Checked<Ends> {
        let (from, to) = (names.find("from", &self.from)?, names.find("to", &self.to)?);
        require(from != to, "to", "a camera cannot be its own neighbour")?;
        Ok(Ends { from, to })
    }
}

impl Override {
    fn apply(&self, links: &mut [Vec<Link>], names: &Names, all: &LinksConfig) -> Checked {
        let from = self.from.as_ref().map(|name| names.find("from", name)).transpose()?;
        let to = self.to.as_ref().map(|name| names.find("to", name)).transpose()?;
        let latency = self.latency.map(|latency| latency.resolve(all.max_delay)).transpose();
        let latency = under("latency", latency)?;
        within("loss", self.loss.unwrap_or(0.0), 0.0..=1.0)?;
        under("qos", self.qos.validate())?;
        let mut matched = false;
        let receivers = to.map_or(0..links.len(), |to| to.0..to.0 + 1);
        for link in links[receivers].iter_mut().flatten() {
            if from.is_none_or(|from| link.from == from) {
                matched = true;
                link.latency = latency.unwrap_or(link.latency);
                link.loss = self.loss.unwrap_or(link.loss);
                link.qos = self.qos.overriding(link.qos);
            }
        }
        require(matched || all.topology == Topology::None, "", "matches no link of this topology")
    }
}

/// Finds cameras by the names that the links give.
struct Names<'a> {
    ids: HashMap<&'a str, CameraId>,
    all: Vec<&'a str>,
}

impl<'a> Names<'a> {
    fn of(cameras: &'a [CameraConfig]) -> Self {
        let all: Vec<&str> = cameras.iter().map(|camera| camera.name.as_str()).collect();
        Self { ids: all.iter().copied().zip((0..).map(CameraId)).collect(), all }
    }

    fn find(&self, key: &str, name: &str) -> Checked<CameraId> {
        self.ids.get(name).copied().ok_or_else(|| {
            Problem::new(key, format!("no camera is named `{name}`; {}", suggest(name, &self.all)))
        })
    }
}
