//! A map's YAML file: where its image lies on the ground, and which shades are occupied.

use serde_json::Value;

use crate::geometry::{Occupancy, Point};
use crate::rig::error::{Checked, Problem, all_within, require, within};
use crate::rig::keyword::keywords;
use crate::rig::{COORDINATES, tree, yaml};

keywords! {
    Mode {
        Trinary = "trinary",
        Scale = "scale",
        Raw = "raw",
    }
}

/// The value of an occupied cell in a `nav_msgs/OccupancyGrid`.
const OCCUPIED: u8 = 100;

pub(super) struct Description {
    pub image: String,
    pub placement: Placement,
    pub shades: Shades,
}

/// Where an image lies on the ground.
#[derive(Clone, Copy)]
pub struct Placement {
    /// The side of a pixel.
    pub resolution: f64,
    /// The position of the image's lower left corner.
    pub origin: Point,
    pub yaw: f64,
}

/// Which pixels are occupied, and which are unknown.
#[derive(Clone, Copy)]
pub(super) struct Shades {
    mode: Mode,
    negate: bool,
    occupied_thresh: f64,
    free_thresh: f64,
}

impl Description {
    /// As in `map_server`, only `mode` is optional, and unknown keys are ignored.
    pub fn parse(text: &str) -> Result<Self, String> {
        let tree = yaml::parse(text).map_err(|error| error.reason)?;
        if !tree.is_object() {
            return Err("is not a Nav2 map: expected `image`, `resolution` and more keys".into());
        }
        Self::from_tree(&tree).map_err(|Problem { key, reason }| format!("{key}: {reason}"))
    }

    fn from_tree(tree: &Value) -> Checked<Self> {
        let given = |key| {
            let value = tree.get(key).filter(|value| !value.is_null());
            value.ok_or_else(|| Problem::new(key, "must be given"))
        };
        let threshold = |key| {
            let value = number(key, given(key)?)?;
            within(key, value, 0.0..=1.0).map(|()| value)
        };
        let image = scalar(given("image")?);
        require(!image.is_empty(), "image", "must be the name of a PGM or PNG file")?;
        let Some([x, y, yaw]) = given("origin")?.as_array().map(Vec::as_slice) else {
            return Err(Problem::new("origin", "must be [x, y, yaw]"));
        };
        let placement = Placement {
            resolution: number("resolution", given("resolution")?)?,
            origin: Point::new(number("origin", x)?, number("origin", y)?),
            yaw: number("origin", yaw)?,
        };
        placement.validate()?;
        let mode: Option<Mode> = tree::typed(tree["mode"].clone())
            .map_err(|problem| Problem::new("mode", problem.reason))?;
        let shades = Shades {
            mode: mode.unwrap_or_default(),
            negate: flag("negate", given("negate")?)?,
            occupied_thresh: threshold("occupied_thresh")?,
            free_thresh: threshold("free_thresh")?,
        };
        let ordered = shades.mode == Mode::Raw || shades.free_thresh <= shades.occupied_thresh;
        require(ordered, "free_thresh", "must not be above occupied_thresh")?;
        Ok(Self { image, placement, shades })
    }
}

impl Placement {
    pub(super) fn validate(&self) -> Checked {
        within("resolution", self.resolution, 1e-4..=1e3)?;
        all_within("origin", &[self.origin.x, self.origin.y, self.yaw], COORDINATES)
    }
}

impl Shades {
    /// Black is occupied, white is free, and grey is unknown.
    pub const PLAIN: Self =
        Self { mode: Mode::Trinary, negate: false, occupied_thresh: 0.65, free_thresh: 0.196 };

    /// A cell is occupied if `map_server` gives it the value 100, and unknown if it gives it -1.
    /// Like `map_server`, this compares in single precision.
    pub fn occupancy(&self, grey: u8, opaque: bool) -> Occupancy {
        let brightness = f32::from(grey) / 255.0;
        let level = if self.negate { brightness } else { 1.0 - brightness };
        let (free, occupied) = (self.free_thresh as f32, self.occupied_thresh as f32);
        let value = match self.mode {
            Mode::Raw => Some(grey),
            _ if !opaque => None,
            _ if level <= free => Some(0),
            _ if level >= occupied => Some(OCCUPIED),
            Mode::Trinary => None,
            Mode::Scale => Some(((level - free) / (occupied - free) * 100.0).round() as u8),
        };
        match value {
            Some(..OCCUPIED) => Occupancy::Free,
            Some(OCCUPIED) => Occupancy::Occupied,
            _ => Occupancy::Unknown,
        }
    }
}

/// The text of a value. To `map_server`'s parser a value is the same with quotes and without.
fn scalar(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => String::new(),
    }
}

fn number(key: &str, value: &Value) -> Checked<f64> {
    let number = scalar(value).parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| {
        Problem::new(key, format!("expected a number, not {:.40}", value.to_string()))
    })
}

fn flag(key: &str, value: &Value) -> Checked<bool> {
    match scalar(value).to_lowercase().as_str() {
        "true" | "yes" | "y" | "on" => Ok(true),
        "false" | "no" | "n" | "off" => Ok(false),
        other => match other.parse::<i64>() {
            Ok(number) => Ok(number != 0),
            Err(_) => Err(Problem::new(key, "must be 0, 1, true or false")),
        },
    }
}
