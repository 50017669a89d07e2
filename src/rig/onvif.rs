//! An ONVIF camera in the rig file: where it is, and how its positions relate to joint angles.
//!
//! The rig file goes on a topic and into bags, so it has no key for a password. No refusal here
//! repeats what was written, since that may be one.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use ureq::http::Uri;

use super::error::{Checked, Problem, all_within, require, within};
use super::{Axis, PASSWORD_ADVICE};

const DEVICE_SERVICE: &str = "/onvif/device_service";

/// The one host and port that may be contacted, and the path of the device service there.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Address {
    pub authority: String,
    pub path: String,
}

impl FromStr for Address {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        if text.contains(['@', '?']) {
            return Err(format!("must hold no login: name the user apart, and {PASSWORD_ADVICE}"));
        }
        let (scheme, rest) = text.trim().split_once("://").unwrap_or(("http", text.trim()));
        if scheme.eq_ignore_ascii_case("https") {
            return Err("HTTPS is not supported: turn on HTTP in the camera, or give the \
                        address of a TLS tunnel to it, such as stunnel"
                .into());
        }
        let parsed = format!("http://{rest}").parse::<Uri>().ok().and_then(|uri| {
            let (host, authority) = (uri.host()?, uri.authority()?.as_str());
            let has_valid_port = authority == host || uri.port_u16().is_some_and(|port| port > 0);
            let path = if uri.path() == "/" { DEVICE_SERVICE } else { uri.path() };
            (scheme.eq_ignore_ascii_case("http") && !host.is_empty() && has_valid_port)
                .then(|| Self { authority: authority.into(), path: path.into() })
        });
        parsed
            .filter(|_| text.len() <= 300)
            .ok_or_else(|| "must be HOST, HOST:PORT or http://HOST:PORT/PATH".into())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path.as_str() {
            DEVICE_SERVICE => f.write_str(&self.authority),
            path => write!(f, "http://{}{path}", self.authority),
        }
    }
}

impl TryFrom<String> for Address {
    type Error = String;
    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

/// Whether this text from a rig may hold a password, so that a refusal must not repeat it.
pub(super) fn may_hold_password(text: &str) -> bool {
    ["@", "onvif", "passw"].iter().any(|sign| text.to_lowercase().contains(sign))
}

/// Refuses a user name that cannot go in a request, or that has a password after it.
pub fn check_user(user: &str) -> Result<(), String> {
    if user.contains(':') {
        return Err(format!("must be the name alone: {PASSWORD_ADVICE}"));
    }
    let is_plain = user.chars().all(|c| c == ' ' || c.is_ascii_graphic());
    if is_plain && (1..=64).contains(&user.len()) {
        return Ok(());
    }
    Err("must be 1 to 64 printable ASCII characters".into())
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct OnvifConfig {
    pub address: Option<Address>,
    pub user: Option<String>,
    /// The token of a media profile. Without one, the first profile that can pan is used.
    pub profile: Option<String>,
    /// The pan joint's angle at the lowest and at the highest x that the camera takes.
    pub pan_deg: Option<[f64; 2]>,
    /// The tilt joint's angle at the lowest and at the highest y.
    pub tilt_deg: Option<[f64; 2]>,
    /// The magnification at evenly spaced zoom positions, from the lowest to the highest.
    pub zoom: Option<Vec<f64>>,
    /// The longest that one request and its whole reply may take.
    pub timeout: f64,
    /// The time between two readings of the position.
    pub poll_interval: f64,
}

impl Default for OnvifConfig {
    fn default() -> Self {
        Self {
            address: None,
            user: None,
            profile: None,
            pan_deg: None,
            tilt_deg: None,
            zoom: None,
            timeout: 3.0,
            poll_interval: 0.1,
        }
    }
}

impl OnvifConfig {
    pub const TIMEOUTS: RangeInclusive<f64> = 0.05..=60.0;

    /// The joint's position at evenly spaced points of the camera's range, in the joint's own unit.
    pub fn knots(&self, axis: Axis) -> Option<Vec<f64>> {
        let radians = |ends: [f64; 2]| ends.map(f64::to_radians).to_vec();
        match axis {
            Axis::Pan => self.pan_deg.map(radians),
            Axis::Tilt => self.tilt_deg.map(radians),
            Axis::Zoom => self.zoom.clone(),
        }
    }

    /// Whether the pan range is a whole circle, so that its two ends look the same way.
    pub fn pans_full_circle(&self) -> bool {
        self.pan_deg.is_some_and(|[first, last]| (last - first).abs() >= 360.0)
    }

    pub(super) fn validate(&self) -> Checked {
        if let Some(Err(reason)) = self.user.as_deref().map(check_user) {
            return Err(Problem::new("user", reason));
        }
        let is_token = |token: &String| (1..=64).contains(&token.len());
        require(self.profile.iter().all(is_token), "profile", "must be 1 to 64 characters")?;
        for (key, ends) in [("pan_deg", self.pan_deg), ("tilt_deg", self.tilt_deg)] {
            let Some([first, last]) = ends else { continue };
            all_within(key, &[first, last], -720.0..=720.0)?;
            require((last - first).abs() >= 1.0, key, "its two ends must be 1° or more apart")?;
        }
        if let Some(zoom) = &self.zoom {
            all_within("zoom", zoom, 0.01..=1000.0)?;
            let rises = (2..=101).contains(&zoom.len()) && zoom.is_sorted_by(|a, b| a < b);
            require(rises, "zoom", "must list 2 to 101 rising magnifications, as in [1, 25]")?;
        }
        within("timeout", self.timeout, Self::TIMEOUTS)?;
        within("poll_interval", self.poll_interval, 0.01..=10.0)
    }
}
