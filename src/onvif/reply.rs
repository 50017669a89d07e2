//! What a camera's replies mean.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use ureq::http::Uri;

use super::error::{Error, printable};
use super::http::Response;
use super::xml::Element;

/// What ONVIF, WS-Security and cameras' own words call a failed login, in lower case.
const LOGIN_FAULTS: [&str; 5] =
    ["notauthorized", "unauthorized", "failedauthentication", "invalidsecurity", "messageexpired"];

/// The element that answers the request called `name`.
pub(super) fn answer(name: &str, response: &Response) -> Result<Element, Error> {
    let status = response.status;
    let body = Element::parse(&response.body).and_then(|envelope| {
        let content = envelope.into_child("Body").and_then(Element::into_first_child);
        content.ok_or_else(|| "no SOAP body".into())
    });
    match (status, body) {
        (401, _) => Err(Error::Login("HTTP 401".into())),
        (300..=399, _) => Err(Error::BadReply(format!(
            "redirects {name} (HTTP {status}), which is never followed: give the address of its \
             ONVIF service, and let that take plain HTTP"
        ))),
        (_, Ok(fault)) if fault.name == "Fault" => Err(refusal(name, &fault)),
        (403, _) => Err(Error::Login("HTTP 403".into())),
        (200, Ok(body)) if body.name.strip_suffix("Response") == Some(name) => Ok(body),
        (200, Ok(body)) => Err(Error::malformed(format_args!("{} for {name}", body.name))),
        (200, Err(detail)) => Err(Error::malformed(format_args!("to {name}: {detail}"))),
        _ => Err(Error::BadReply(format!(
            "answers {name} with HTTP {status}: check the port and the path, that ONVIF is turned \
             on, and that it has finished starting"
        ))),
    }
}

fn refusal(name: &str, fault: &Element) -> Error {
    let nested = std::iter::successors(fault.at("Code"), |code| code.at("Subcode"));
    let codes = nested.filter_map(|code| code.text_at("Value")).chain(fault.text_at("faultcode"));
    let reason = fault.text_at("Reason/Text").or(fault.text_at("faultstring"));
    let words: Vec<&str> = codes.filter_map(|code| code.rsplit(':').next()).chain(reason).collect();
    let (letters, said) = (words.concat().to_lowercase().replace(' ', ""), words.join(", "));
    let says = |any: &[&str]| any.iter().any(|word| letters.contains(word));
    let said = printable(&said);
    if says(&LOGIN_FAULTS) {
        Error::Login(said)
    } else if says(&["notsupported", "notimplemented"]) {
        Error::Unsupported(format!(
            "does not support {name} ({said}): try newer firmware, or use it as a fixed camera \
             with head.kind: none"
        ))
    } else {
        Error::Refused(format!(
            "refused {name} ({said}): check its own limits, and that no tour or operator holds it"
        ))
    }
}

/// The time in an answer to `GetSystemDateAndTime`.
pub(super) fn time(answer: &Element) -> Option<Timestamp> {
    let utc = answer.at("SystemDateAndTime/UTCDateTime")?;
    let part = |path| utc.text_at(path)?.parse::<i8>().ok();
    let (year, month, day) =
        (utc.text_at("Date/Year")?.parse().ok()?, part("Date/Month")?, part("Date/Day")?);
    let (hour, minute, second) = (part("Time/Hour")?, part("Time/Minute")?, part("Time/Second")?);
    Offset::UTC.to_timestamp(DateTime::new(year, month, day, hour, minute, second, 0).ok()?).ok()
}

/// The path of a service in an answer to `GetCapabilities`. The host and port beside it are not
/// used: they are wrong behind NAT, and are not those that the user gave.
pub(super) fn service_path(answer: &Element, service: &str) -> Option<String> {
    let addresses = answer.text_at(&format!("Capabilities/{service}/XAddr"))?;
    let address: Uri = addresses.split_whitespace().next()?.parse().ok()?;
    Some(address.path().to_owned()).filter(|path| path.starts_with('/'))
}

/// A media profile that has a PTZ configuration.
#[derive(Clone, Debug)]
pub(super) struct Profile {
    pub token: String,
    pub configuration: String,
    pub node: Option<String>,
    pub default_pan_tilt_space: Option<String>,
    pub default_zoom_space: Option<String>,
    /// The part of a space to which the camera's owner has confined it.
    pub pan_tilt_limits: Option<Space>,
}

pub(super) fn ptz_profiles(answer: &Element) -> Vec<Profile> {
    let read = |profile: &Element| {
        let configuration = profile.at("PTZConfiguration")?;
        let text = |path| configuration.text_at(path).map(str::to_owned);
        Some(Profile {
            token: profile.attribute("token")?.into(),
            configuration: configuration.attribute("token").unwrap_or_default().into(),
            node: text("NodeToken"),
            // The standard itself has this spelling.
            default_pan_tilt_space: text("DefaultAbsolutePantTiltPositionSpace"),
            default_zoom_space: text("DefaultAbsoluteZoomPositionSpace"),
            pan_tilt_limits: configuration.at("PanTiltLimits/Range").and_then(Space::read),
        })
    };
    answer.all("Profiles").filter_map(read).collect()
}

/// An interval that is finite, and whose `min` is below its `max`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Range {
    pub min: f64,
    pub max: f64,
}

impl Range {
    fn read(range: &Element) -> Option<Self> {
        let (min, max) = (number(range.text_at("Min")?)?, number(range.text_at("Max")?)?);
        (min < max).then_some(Self { min, max })
    }

    /// How far along the range `value` is: 0 at `min` and 1 at `max`.
    pub fn fraction(self, value: f64) -> f64 {
        (value - self.min) / (self.max - self.min)
    }

    pub fn value(self, fraction: f64) -> f64 {
        self.min + fraction.clamp(0.0, 1.0) * (self.max - self.min)
    }
}

/// A coordinate system for positions or speeds. Zoom, and a head that cannot tilt, have no `y`.
#[derive(Clone, Debug)]
pub(super) struct Space {
    pub uri: String,
    pub x: Range,
    pub y: Option<Range>,
}

impl Space {
    fn read(space: &Element) -> Option<Self> {
        let range = |name| space.at(name).and_then(Range::read);
        Some(Self { uri: space.text_at("URI")?.into(), x: range("XRange")?, y: range("YRange") })
    }
}

/// The spaces in which a head can be moved.
#[derive(Clone, Debug, Default)]
pub(super) struct Spaces {
    pub pan_tilt: Vec<Space>,
    pub zoom: Vec<Space>,
    pub pan_tilt_speed: Option<Space>,
    pub zoom_speed: Option<Space>,
    /// The names of the requests, besides `AbsoluteMove`, that can pan the head.
    pub other_moves: Vec<&'static str>,
}

impl Spaces {
    pub fn read(spaces: &Element) -> Self {
        let all = |name| spaces.all(name).filter_map(Space::read);
        let others = [
            ("RelativePanTiltTranslationSpace", "RelativeMove"),
            ("ContinuousPanTiltVelocitySpace", "ContinuousMove"),
        ];
        Self {
            pan_tilt: all("AbsolutePanTiltPositionSpace").collect(),
            zoom: all("AbsoluteZoomPositionSpace").collect(),
            pan_tilt_speed: all("PanTiltSpeedSpace").next(),
            zoom_speed: all("ZoomSpeedSpace").next(),
            other_moves: others
                .into_iter()
                .filter_map(|(space, request)| spaces.at(space).map(|_| request))
                .collect(),
        }
    }
}

/// An answer to `GetStatus`. Its `MoveStatus` is not read, since some cameras say `MOVING` for
/// ever: the camera node goes by the position holding still.
#[derive(Clone, Debug)]
pub(super) struct Status {
    /// The pan, in the units of the camera's own space.
    pub x: f64,
    /// The tilt, in the units of the same space.
    pub y: f64,
    pub zoom: Option<f64>,
    pub pan_tilt_space: Option<String>,
    pub zoom_space: Option<String>,
}

pub(super) fn status(answer: &Element) -> Result<Status, Error> {
    let pan_tilt = answer.at("PTZStatus/Position/PanTilt").ok_or_else(|| {
        Error::Unsupported(
            "does not report its position, so its moves cannot be checked: try newer firmware, \
             or use it as a fixed camera with head.kind: none"
                .into(),
        )
    })?;
    let zoom = answer.at("PTZStatus/Position/Zoom");
    let coordinate = |vector: &Element, name| {
        let value = vector.attribute(name).and_then(number);
        value.ok_or_else(|| Error::malformed("a position that is not a number"))
    };
    let space = |vector: &Element| vector.attribute("space").map(str::to_owned);
    Ok(Status {
        x: coordinate(pan_tilt, "x")?,
        y: coordinate(pan_tilt, "y")?,
        // A camera with a fixed lens may put anything here.
        zoom: zoom.and_then(|zoom| coordinate(zoom, "x").ok()),
        pan_tilt_space: space(pan_tilt),
        zoom_space: zoom.and_then(space),
    })
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.abs() <= 1e9)
}
