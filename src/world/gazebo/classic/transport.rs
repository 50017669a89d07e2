//! Gazebo Classic's publish and subscribe: a master that knows who publishes what, and one TCP
//! connection from each subscriber to each publisher.

use std::convert::Infallible;
use std::io;
use std::time::Duration;

use futures::FutureExt;
use prost::Message;
use tokio::io::{AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use super::proto::{Packet, Publish, Publishers, Subscribe};
use super::{Error, frame};

pub type Subscription = BufReader<TcpStream>;

pub struct Master {
    stream: TcpStream,
    publishers: Vec<Publish>,
}

impl Master {
    pub async fn connect(address: &str) -> Result<Self, Error> {
        Ok(Self { stream: TcpStream::connect(address).await?, publishers: Vec::new() })
    }

    /// Waits until someone publishes a topic that is `wanted`.
    pub async fn find(&mut self, wanted: impl Fn(&str) -> bool) -> Result<Publish, Error> {
        loop {
            if let Some(found) = self.publishers.iter().find(|known| wanted(&known.topic)) {
                return Ok(found.clone());
            }
            self.publishers.extend(announced(&frame::read(&mut self.stream).await?)?);
        }
    }

    /// Offers a topic. It listens only on the address by which we reach the master, which is
    /// loopback if the master is local.
    pub async fn advertise(&mut self, topic: String, msg_type: &str) -> Result<Publisher, Error> {
        let listener = TcpListener::bind((self.stream.local_addr()?.ip(), 0)).await?;
        let address = listener.local_addr()?;
        let (host, port) = (address.ip().to_string(), address.port().into());
        let publish = Publish { topic, msg_type: msg_type.to_owned(), host, port };
        self.stream.write_all(&frame::encode(&Packet::new("advertise", &publish))).await?;
        Ok(Publisher { listener, subscribers: Vec::new() })
    }

    /// Discards the master's news until it goes away. Our topics last as long as this runs.
    pub async fn keep_alive(mut self) -> Result<Infallible, Error> {
        tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await?;
        Err(Error::Closed)
    }
}

/// The publishers that a packet from the master makes known.
pub fn announced(packet: &Packet) -> Result<Vec<Publish>, Error> {
    Ok(match packet.kind.as_str() {
        "publishers_init" => Publishers::decode(packet.payload.as_slice())?.publishers,
        "publisher_add" => vec![Publish::decode(packet.payload.as_slice())?],
        _ => Vec::new(),
    })
}

pub async fn subscribe(publisher: Publish) -> Result<Subscription, Error> {
    let Publish { topic, msg_type, host, port } = publisher;
    let port = u16::try_from(port).map_err(io::Error::other)?;
    let mut stream = TcpStream::connect((host, port)).await?;
    let us = stream.local_addr()?;
    let request = Subscribe { topic, msg_type, host: us.ip().to_string(), port: us.port().into() };
    stream.write_all(&frame::encode(&Packet::new("sub", &request))).await?;
    Ok(BufReader::new(stream))
}

/// One topic of ours. It has a port of its own, so whoever connects is a subscriber.
pub struct Publisher {
    listener: TcpListener,
    subscribers: Vec<TcpStream>,
}

impl Publisher {
    /// Waits for a subscriber. It is for a topic whose messages are not repeated, and must go out
    /// without delay.
    pub async fn await_subscriber(&mut self) -> io::Result<()> {
        let (subscriber, _) = self.listener.accept().await?;
        subscriber.set_nodelay(true)?;
        self.subscribers.push(subscriber);
        Ok(())
    }

    /// Sends to those who have subscribed by now, and forgets any that has gone or is stuck.
    pub async fn send(&mut self, message: &impl Message) {
        while let Some(Ok((subscriber, _))) = self.listener.accept().now_or_never() {
            self.subscribers.push(subscriber);
        }
        let frame = frame::encode(message);
        for mut subscriber in std::mem::take(&mut self.subscribers) {
            if let Ok(Ok(())) = timeout(Duration::from_secs(1), subscriber.write_all(&frame)).await
            {
                self.subscribers.push(subscriber);
            }
        }
    }
}
