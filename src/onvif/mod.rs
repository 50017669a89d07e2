//! A client for ONVIF pan-tilt-zoom cameras, and the driver that makes a head of one.
//!
//! Every call blocks, for at most the timeout of each request that it makes. Only `http` has a
//! socket, and it reaches one host and port.

mod client;
mod credentials;
mod device;
mod driver;
mod error;
mod http;
mod joint;
mod login;
mod probe;
mod reply;
mod request;
#[cfg(test)]
mod tests;
mod xml;

pub use client::Client;
pub use credentials::Credentials;
pub use driver::{Driver, Positions};
pub use error::Error;
pub use probe::probe;
