//! A camera's pan-tilt-zoom unit: finding it, reading its position and moving it.

use super::client::Client;
use super::error::{Error, printable};
use super::reply::{self, Profile, Range, Space, Spaces, Status};
use super::request::{PtzVector, Request, Vector};

/// A reading may lie past the end of its range by this share of the range.
const OVERSHOOT: f64 = 0.05;
const FIXED_CAMERA_ADVICE: &str = "use it as a fixed camera, with head.kind: none";

/// Where a unit points, with each axis as a fraction of its range, whether that is ±1, ±100 or in
/// degrees.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub pan: f64,
    pub tilt: Option<f64>,
    pub zoom: Option<f64>,
}

/// A unit that moves absolutely, and says where it is.
pub(super) struct Device {
    ptz_path: String,
    pub profile: Profile,
    /// The tokens of every profile that has a PTZ configuration.
    pub profiles: Vec<String>,
    pub spaces: Spaces,
    /// The space in which the unit reports its pan and tilt, and in which it is therefore moved.
    pub pan_tilt: Space,
    pub zoom: Option<Space>,
    /// The status that the unit reported when it was found.
    pub initial_status: Status,
}

impl Device {
    /// Asks a camera for its unit. `client` must have started its session. `wanted` is the token of
    /// a profile.
    pub fn find(client: &mut Client, wanted: Option<&str>) -> Result<Self, Error> {
        let capabilities = client.call_device(&Request::capabilities())?;
        let path = |service| {
            reply::service_path(&capabilities, service).ok_or_else(|| {
                Error::Unsupported(format!("has no ONVIF {service} service: {FIXED_CAMERA_ADVICE}"))
            })
        };
        let (ptz_path, media_path) = (path("PTZ")?, path("Media")?);
        let all = reply::ptz_profiles(&client.call(&media_path, &Request::profiles())?);
        let profiles: Vec<String> = all.iter().map(|profile| profile.token.clone()).collect();
        let profile = all
            .into_iter()
            .filter(|profile| wanted.is_none_or(|wanted| profile.token == wanted))
            // A camera with several sensors may list one that only zooms first.
            .min_by_key(|profile| profile.default_pan_tilt_space.is_none())
            .ok_or_else(|| no_profile(&profiles))?;
        let spaces = spaces_of(client, &ptz_path, &profile)?;
        if spaces.pan_tilt.is_empty() {
            return Err(cannot_move_absolutely(&spaces));
        }
        let initial_status =
            reply::status(&client.call(&ptz_path, &Request::status(&profile.token))?)?;
        let pan_tilt = choose_space(
            &spaces.pan_tilt,
            [&initial_status.pan_tilt_space, &profile.default_pan_tilt_space],
        )
        .ok_or_else(|| cannot_move_absolutely(&spaces))?;
        let zoom =
            choose_space(&spaces.zoom, [&initial_status.zoom_space, &profile.default_zoom_space]);
        Ok(Self { ptz_path, profile, profiles, spaces, pan_tilt, zoom, initial_status })
    }

    pub fn read(&self, client: &mut Client) -> Result<Status, Error> {
        reply::status(&client.call(&self.ptz_path, &Request::status(&self.profile.token))?)
    }

    /// The position that a status reports. A tilt or a zoom outside its range is left out, since it
    /// may belong to an axis not in use.
    pub fn position(&self, status: &Status) -> Result<Position, Error> {
        let fraction = |range: Range, value| {
            Some(range.fraction(value)).filter(|at| (-OVERSHOOT..=1.0 + OVERSHOOT).contains(at))
        };
        let pan = fraction(self.pan_tilt.x, status.x).ok_or_else(|| {
            let Range { min, max } = self.pan_tilt.x;
            Error::BadReply(format!(
                "reports a pan of {}, outside its own range of {min} to {max}: try newer firmware",
                status.x
            ))
        })?;
        let tilt = self.pan_tilt.y.and_then(|range| fraction(range, status.y));
        let zoom = self.zoom.as_ref().zip(status.zoom).and_then(|(space, x)| fraction(space.x, x));
        Ok(Position { pan, tilt, zoom })
    }

    /// Starts a move at full speed; the camera's own default is often far slower.
    pub fn move_to(&self, client: &mut Client, to: Position) -> Result<(), Error> {
        let Space { uri, x, y } = &self.pan_tilt;
        // The request has no way to leave the tilt out.
        let y = y.zip(to.tilt).map_or(self.initial_status.y, |(range, tilt)| range.value(tilt));
        let zoom = self.zoom.as_ref().zip(to.zoom);
        let position = PtzVector {
            pan_tilt: Some(Vector { x: x.value(to.pan), y: Some(y), space: uri }),
            zoom: zoom.map(|(Space { uri, x, .. }, zoom)| Vector {
                x: x.value(zoom),
                y: None,
                space: uri,
            }),
        };
        let speed = PtzVector {
            pan_tilt: self.spaces.pan_tilt_speed.as_ref().map(|space| Vector {
                x: space.x.max,
                y: Some(space.x.max),
                space: &space.uri,
            }),
            zoom: zoom.and(self.spaces.zoom_speed.as_ref()).map(|space| Vector {
                x: space.x.max,
                y: None,
                space: &space.uri,
            }),
        };
        let request = Request::absolute_move(&self.profile.token, &position, &speed);
        client.call(&self.ptz_path, &request).map(drop)
    }
}

/// Asks for the spaces of a profile. Two requests list them, and some cameras answer only one.
fn spaces_of(client: &mut Client, path: &str, profile: &Profile) -> Result<Spaces, Error> {
    match client.call(path, &Request::nodes()) {
        Ok(nodes) => {
            let own =
                nodes.all("PTZNode").find(|n| n.attribute("token") == profile.node.as_deref());
            if let Some(spaces) =
                own.or(nodes.at("PTZNode")).and_then(|n| n.at("SupportedPTZSpaces"))
            {
                return Ok(Spaces::read(spaces));
            }
        }
        Err(error) if error.is_declined() => {}
        Err(error) => return Err(error),
    }
    let options = client.call(path, &Request::configuration_options(&profile.configuration))?;
    Ok(options.at("PTZConfigurationOptions/Spaces").map(Spaces::read).unwrap_or_default())
}

/// The first of the `named` spaces that is listed, or else the generic one, or else any.
fn choose_space(listed: &[Space], named: [&Option<String>; 2]) -> Option<Space> {
    let find = |uri: &String| listed.iter().find(|space| space.uri.eq_ignore_ascii_case(uri));
    let generic = listed.iter().find(|space| space.uri.ends_with("GenericSpace"));
    named.into_iter().flatten().find_map(find).or(generic).or(listed.first()).cloned()
}

fn no_profile(tokens: &[String]) -> Error {
    Error::Unsupported(match tokens {
        [] => {
            format!(
                "has no profile with a PTZ configuration: add one in the camera, or \
                 {FIXED_CAMERA_ADVICE}"
            )
        }
        _ => format!("has no such PTZ profile: choose one of {}", printable(&tokens.join(", "))),
    })
}

fn cannot_move_absolutely(spaces: &Spaces) -> Error {
    let instead = match spaces.other_moves.as_slice() {
        [] => "it lists no way to pan".into(),
        moves => format!("it has only {}", moves.join(" and ")),
    };
    Error::Unsupported(format!("cannot move absolutely ({instead}): {FIXED_CAMERA_ADVICE}"))
}
