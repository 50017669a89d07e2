//! A subscription that is read without an executor.

use std::task::{Context, Poll, Waker};

use anyhow::Context as _;
use futures::StreamExt;
use futures::stream::LocalBoxStream;
use r2r::{QosProfile, WrappedTypesupport};

use super::absolute;
use super::qos::{Incompatibility, incompatibility};
use crate::camera::Fault;
use crate::msg::topic::Topic;

/// A subscription, as an iterator over what has come since the last spin.
pub struct Input<T> {
    stream: LocalBoxStream<'static, T>,
    topic: String,
    type_name: String,
    qos: QosProfile,
    /// Whether anything has come since `mismatch` was last called.
    heard: bool,
}

impl<T: WrappedTypesupport + 'static> Input<T> {
    pub fn typed(node: &mut r2r::Node, topic: &str, qos: QosProfile) -> anyhow::Result<Self> {
        let stream = node
            .subscribe::<T>(topic, qos.clone())
            .with_context(|| format!("cannot subscribe to {topic}"))?;
        // The last three parts of the Rust path are the ROS name, as in `std_msgs::msg::Float64`.
        let path: Vec<&str> = std::any::type_name::<T>().split("::").collect();
        let type_name = path[path.len().saturating_sub(3)..].join("/");
        Ok(Self { stream: stream.boxed_local(), topic: topic.into(), type_name, qos, heard: false })
    }
}

impl Input<Vec<u8>> {
    /// Subscribes to one of our own messages, which come still encoded.
    pub fn raw(node: &mut r2r::Node, topic: &Topic, qos: QosProfile) -> anyhow::Result<Self> {
        let Topic { name: topic, schema } = topic;
        let stream = node
            .subscribe_raw(topic, schema.type_name, qos.clone())
            .with_context(|| format!("cannot subscribe to {topic}"))?;
        Ok(Self {
            stream: stream.boxed_local(),
            topic: topic.into(),
            type_name: schema.type_name.into(),
            qos,
            heard: false,
        })
    }
}

impl<T: 'static> Input<T> {
    /// Makes an input that passes each message through `convert`.
    pub fn convert<U>(self, convert: impl FnMut(T) -> U + 'static) -> Input<U> {
        let Self { stream, topic, type_name, qos, heard } = self;
        Input { stream: stream.map(convert).boxed_local(), topic, type_name, qos, heard }
    }

    /// Whether the graph shows a publisher of this type. It does not see through remapping.
    pub fn has_publisher(&self, node: &r2r::Node) -> bool {
        let publishers = node.get_publishers_info_by_topic(&absolute(node, &self.topic), false);
        publishers.is_ok_and(|all| all.iter().any(|one| one.topic_type == self.type_name))
    }

    /// If nothing has come since the last call, and a publisher cannot connect, says why. r2r has
    /// no QoS events, so this asks the graph. It does not see through remapping.
    pub fn mismatch(&mut self, node: &r2r::Node) -> Option<Fault> {
        if std::mem::take(&mut self.heard) {
            return None;
        }
        let topic = absolute(node, &self.topic);
        let publishers = node.get_publishers_info_by_topic(&topic, false).ok()?;
        let mut faults = publishers.iter().map(|publisher| {
            let name = &publisher.node_name;
            if publisher.topic_type != self.type_name {
                let (theirs, ours) = (&publisher.topic_type, &self.type_name);
                let message = format!(
                    "{name} publishes {theirs} on {topic}, and this node reads {ours}: correct \
                     the `kind` or `topic` in the rig file"
                );
                return Some(Fault::new("type_mismatch", message));
            }
            let Incompatibility { policy, cause } =
                incompatibility(&publisher.qos_profile, &self.qos)?;
            let message = format!(
                "{name} publishes {topic} {cause}, so DDS does not connect them: make the {policy} \
                 agree (between cameras, by links.qos)"
            );
            Some(Fault::new("qos_mismatch", message))
        });
        // One publisher that fits is enough.
        let first = faults.next()??;
        faults.all(|fault| fault.is_some()).then_some(first)
    }
}

impl<T> Iterator for Input<T> {
    type Item = T;
    fn next(&mut self) -> Option<T> {
        let Poll::Ready(message) =
            self.stream.poll_next_unpin(&mut Context::from_waker(Waker::noop()))
        else {
            return None;
        };
        self.heard = true;
        message
    }
}
