//! What reading a bag yields, whatever the storage.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Read;
use std::ops::ControlFlow;

use serde::Serialize;

pub(super) const ZSTD_MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];
/// The largest message that is decompressed. None of ours comes near it, but a damaged one might
/// have no end.
const MAX_MESSAGE_BYTES: u64 = 64 << 20;
/// A badly damaged bag is described by its first losses and a count of the rest.
const MAX_LOSSES: usize = 10;

/// A topic of a bag, with the number of its messages.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TopicInfo {
    pub name: String,
    #[serde(rename = "type")]
    pub type_name: String,
    pub messages: u64,
}

impl TopicInfo {
    /// Whether the type is one of this package's. Other topics are only counted.
    pub(super) fn is_ours(&self) -> bool {
        self.type_name.starts_with("dog_iu/")
    }
}

/// One recorded message of one of this package's types.
pub struct Entry<'a> {
    pub topic: &'a TopicInfo,
    /// How far through the bag it lies, from 0 to 1.
    pub progress: f64,
    data: &'a [u8],
}

impl Entry<'_> {
    /// The serialized message. It is empty if it was compressed and is damaged.
    pub fn cdr(&self) -> Cow<'_, [u8]> {
        // CDR never starts like this, so per-message compression is found with no metadata.
        if !self.data.starts_with(&ZSTD_MAGIC) {
            return self.data.into();
        }
        let mut cdr = Vec::new();
        let decompressed = zstd::Decoder::with_buffer(self.data)
            .and_then(|decoder| decoder.take(MAX_MESSAGE_BYTES).read_to_end(&mut cdr));
        decompressed.map(|_| cdr).unwrap_or_default().into()
    }
}

/// What a pass over a bag found.
#[derive(Debug, Default)]
pub struct Contents {
    /// Every topic, ours or not, with the number of messages that could be read.
    pub topics: Vec<TopicInfo>,
    /// What is missing or damaged, a sentence each.
    pub losses: Vec<String>,
}

impl Contents {
    pub fn messages(&self) -> u64 {
        self.topics.iter().map(|topic| topic.messages).sum()
    }
}

/// A part of a bag, in fractions of its bytes.
pub(super) struct Span {
    pub start: f64,
    pub length: f64,
}

/// Takes what the storage readers find: counts it, and passes our messages on.
pub(super) struct Sink<'a> {
    visit: &'a mut dyn FnMut(Entry) -> ControlFlow<()>,
    contents: Contents,
    /// The index of each topic, by its name and its type.
    index: HashMap<(String, String), usize>,
    unlisted_losses: usize,
    /// The name of the file that is being read.
    file: String,
    /// The part of the bag that the current file is.
    span: Span,
}

impl<'a> Sink<'a> {
    pub fn new(visit: &'a mut dyn FnMut(Entry) -> ControlFlow<()>, losses: Vec<String>) -> Self {
        Self {
            visit,
            contents: Contents { topics: Vec::new(), losses },
            index: HashMap::new(),
            unlisted_losses: 0,
            file: String::new(),
            span: Span { start: 0.0, length: 1.0 },
        }
    }

    pub fn begin_file(&mut self, name: String, span: Span) {
        (self.file, self.span) = (name, span);
    }

    /// Registers a topic, and returns its index, which is the same in every file of the bag.
    pub fn declare(&mut self, name: &str, type_name: &str) -> usize {
        let topics = &mut self.contents.topics;
        *self.index.entry((name.into(), type_name.into())).or_insert_with(|| {
            topics.push(TopicInfo { name: name.into(), type_name: type_name.into(), messages: 0 });
            topics.len() - 1
        })
    }

    /// Whether the messages of this topic are passed on, and so must be fetched.
    pub fn wants(&self, topic: usize) -> bool {
        self.contents.topics[topic].is_ours()
    }

    /// Counts a message, and passes it on if it is ours. `position` is how far through the current
    /// file the message lies, from 0 to 1.
    pub fn message(&mut self, topic: usize, data: &[u8], position: f64) -> ControlFlow<()> {
        let topic = &mut self.contents.topics[topic];
        topic.messages += 1;
        if !topic.is_ours() {
            return ControlFlow::Continue(());
        }
        let progress = self.span.start + self.span.length * position.clamp(0.0, 1.0);
        (self.visit)(Entry { topic, progress, data })
    }

    /// Notes a loss in the current file. `what` continues a sentence that starts with its name.
    pub fn note_loss(&mut self, what: impl std::fmt::Display) {
        if self.contents.losses.len() < MAX_LOSSES {
            self.contents.losses.push(format!("{} {what}", self.file));
        } else {
            self.unlisted_losses += 1;
        }
    }

    pub fn finish(mut self) -> Contents {
        if self.unlisted_losses > 0 {
            self.contents.losses.push(format!("{} more places are damaged", self.unlisted_losses));
        }
        self.contents
    }
}
