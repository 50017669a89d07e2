//! The first pass over a bag: which rig it holds, and under which topics.

use std::collections::BTreeMap;
use std::ops::ControlFlow::Continue;

use crate::bag::{self, Bag, Contents, TopicInfo};
use crate::msg::wire::{self, Message};
use crate::msg::{self, BAG_FORMAT_VERSION, Form, Rejected, topic};
use crate::rig::{Rig, RigError};

/// How many of a refused bag's topics are named.
const MAX_LISTED: usize = 40;

/// Why a bag that could be read cannot be analysed.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error(
        "the bag has no {lacking}. Analysis needs the topics `{rig}` ({rig_type}) and \
         `<camera>/report` ({report_type}), under one namespace. {found}",
        rig = topic::RIG, rig_type = wire::Rig::TYPE, report_type = wire::Report::TYPE,
    )]
    Topics { lacking: String, found: String },
    #[error("the bag holds several rigs, under {0}: choose one with --namespace")]
    SeveralRigs(String),
    #[error("the bag has no rig under {wanted}, only under {found}")]
    Namespace { wanted: String, found: String },
    #[error("the bag is of format version {0}, and this dog-iu reads 1 to {BAG_FORMAT_VERSION}")]
    Version(u32),
    #[error(
        "the rig has a map, but the bag has no `{topic}` message ({kind}) beside `{rig}`, and \
         without the walls its scores would be wrong: record that topic too",
        topic = topic::site_map().name, kind = wire::SiteMap::TYPE, rig = topic::RIG,
    )]
    NoMap,
    #[error("the map in the bag cannot be used: {0}")]
    BadMap(String),
    #[error(transparent)]
    Rig(#[from] RigError),
    #[error("no round of the bag can be scored: {0}")]
    NoRounds(String),
}

/// What a topic is to the rig under analysis.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Rig,
    Map,
    Truth,
    Report(Form),
    RawFrame,
}

/// The messages that a pass over a bag could not use.
#[derive(Default)]
pub(super) struct Rejections {
    count: u64,
    first: Option<Rejected>,
}

impl Rejections {
    pub fn add(&mut self, reason: Rejected) {
        self.count += 1;
        self.first.get_or_insert(reason);
    }

    /// A sentence about them, if there are any. `what` is their name, in the plural.
    pub fn note(&self, what: &str) -> Option<String> {
        let reason = self.first.as_ref()?;
        Some(format!("{} {what} could not be used; the first because {reason}", self.count))
    }
}

/// A bag that holds a rig and its reports.
pub struct Recording {
    pub(super) bag: Bag,
    pub rig: Rig,
    /// The first rig message in the namespace.
    rig_message: wire::Rig,
    /// The first map message in the namespace, as it was recorded.
    map_message: Option<Vec<u8>>,
    /// The rig's namespace, with no slash at either end.
    pub(super) namespace: String,
    pub(super) contents: Contents,
}

impl Recording {
    /// Reads through a bag to find its rig. `namespace` chooses among several rigs. `on_progress`
    /// is told the fraction that is done.
    pub fn survey<E: From<bag::Error> + From<Refusal>>(
        bag: Bag,
        namespace: Option<&str>,
        mut on_progress: impl FnMut(f64),
    ) -> Result<Self, E> {
        let (mut rigs, mut maps) = (BTreeMap::new(), BTreeMap::new());
        let contents = bag.read(|entry| {
            on_progress(entry.progress);
            if let Some((Role::Rig, namespace)) = role(entry.topic)
                && !rigs.contains_key(namespace)
            {
                rigs.extend(rig_message(&entry.cdr()).map(|rig| (namespace.to_owned(), rig)));
            }
            if let Some((Role::Map, namespace)) = role(entry.topic) {
                maps.entry(namespace.to_owned()).or_insert_with(|| entry.cdr().to_vec());
            }
            Continue(())
        })?;
        Ok(Self::choose(bag, contents, rigs, maps, namespace)?)
    }

    fn choose(
        bag: Bag,
        contents: Contents,
        mut rigs: BTreeMap<String, wire::Rig>,
        mut maps: BTreeMap<String, Vec<u8>>,
        wanted: Option<&str>,
    ) -> Result<Self, Refusal> {
        let found: Vec<_> = rigs.keys().map(|namespace| format!("/{namespace}")).collect();
        let (namespace, rig_message) = match wanted {
            Some(wanted) if !rigs.is_empty() => {
                rigs.remove_entry(wanted.trim_matches('/')).ok_or_else(|| Refusal::Namespace {
                    wanted: wanted.into(),
                    found: found.join(", "),
                })?
            }
            None if rigs.len() > 1 => return Err(Refusal::SeveralRigs(found.join(", "))),
            _ => {
                rigs.pop_first().ok_or_else(|| lacking("readable rig message".into(), &contents))?
            }
        };
        if !(1..=BAG_FORMAT_VERSION).contains(&rig_message.format_version) {
            return Err(Refusal::Version(rig_message.format_version));
        }
        let mut rig = Rig::parse("the rig in the bag", &rig_message.yaml, &[])?;
        let map_message = maps.remove(&namespace);
        if rig.map.file.is_some() {
            let message = map_message.as_ref().ok_or(Refusal::NoMap)?;
            rig.set_map(msg::decode_site_map(message).map_err(Refusal::BadMap)?);
        }
        let recording = Self { bag, rig, rig_message, map_message, namespace, contents };
        if recording.most_reports() == 0 {
            let what = format!("camera's report under /{}", recording.namespace);
            return Err(lacking(what, &recording.contents));
        }
        Ok(recording)
    }

    /// A topic's role. It is `None` for a topic that analysis does not read, or that belongs to
    /// another rig.
    pub(super) fn role(&self, topic: &TopicInfo) -> Option<Role> {
        role(topic).filter(|(_, namespace)| *namespace == self.namespace).map(|(role, _)| role)
    }

    /// Whether a rig message describes another rig than the one that is analysed.
    pub(super) fn is_other_rig(&self, cdr: &[u8]) -> bool {
        rig_message(cdr).is_some_and(|rig| rig.yaml != self.rig_message.yaml)
    }

    /// Whether a map message differs from the first.
    pub(super) fn is_other_map(&self, cdr: &[u8]) -> bool {
        self.map_message.as_deref() != Some(cdr)
    }

    /// The greatest number of messages on any one topic with this role.
    pub(super) fn most_messages(&self, role: Role) -> u64 {
        let topics = self.contents.topics.iter().filter(|topic| self.role(topic) == Some(role));
        topics.map(|topic| topic.messages).max().unwrap_or(0)
    }

    /// The most reports of any one camera.
    pub(super) fn most_reports(&self) -> u64 {
        let of = |form| self.most_messages(Role::Report(form));
        of(Form::Plain).max(of(Form::Detailed))
    }

    /// The number of rounds after which the live scorer stopped.
    pub(super) fn limit(&self) -> Option<u64> {
        Some(self.rig_message.rounds).filter(|&rounds| rounds > 0)
    }
}

/// A topic's role, by its type, and the namespace of its rig.
fn role(topic: &TopicInfo) -> Option<(Role, &str)> {
    fn parent(name: &str) -> &str {
        name.rsplit_once('/').map_or("", |(parent, _)| parent)
    }
    let above = parent(topic.name.trim_start_matches('/'));
    match topic.type_name.as_str() {
        wire::Report::TYPE => Some((Role::Report(Form::Plain), parent(above))),
        wire::DetailedReport::TYPE => Some((Role::Report(Form::Detailed), parent(above))),
        wire::RawFrame::TYPE => Some((Role::RawFrame, parent(above))),
        wire::GroundTruth::TYPE => Some((Role::Truth, above)),
        wire::Rig::TYPE => Some((Role::Rig, above)),
        wire::SiteMap::TYPE => Some((Role::Map, above)),
        _ => None,
    }
}

/// Decodes a rig message. The version comes first in every format, so it is read even if a later
/// format changed the rest.
fn rig_message(cdr: &[u8]) -> Option<wire::Rig> {
    wire::Rig::decode(cdr).ok().or_else(|| {
        let format_version = u32::from_le_bytes(*cdr.get(4..)?.first_chunk()?);
        let is_later = (BAG_FORMAT_VERSION + 1..1000).contains(&format_version);
        is_later.then(|| wire::Rig { format_version, ..wire::Rig::default() })
    })
}

/// Refuses a bag for what it is `lacking`, and lists what it has.
fn lacking(lacking: String, contents: &Contents) -> Refusal {
    let mut topics: Vec<&TopicInfo> = contents.topics.iter().collect();
    topics.sort_by_key(|topic| &topic.name);
    let mut found = String::from(if topics.is_empty() { "It has no topics." } else { "It has:" });
    for TopicInfo { name, type_name, messages } in topics.iter().take(MAX_LISTED) {
        found += &format!("\n  {name} ({type_name}), {messages} messages");
    }
    if topics.len() > MAX_LISTED {
        found += &format!("\n  and {} more topics", topics.len() - MAX_LISTED);
    }
    found.extend(contents.losses.iter().map(|loss| format!("\n{loss}")));
    Refusal::Topics { lacking, found }
}
