//! Turns `grid`, the `camera` defaults and the `cameras` list into one full list of cameras.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::{Value, json};

use super::CameraConfig;
use super::error::{Checked, Problem, require, under, within};
use super::tree::{has, overlay, typed};

const MAX_CAMERAS: usize = 4096;
const MAX_DEFAULTS_BYTES: usize = 16_384;
/// Each camera has these keys for itself, so the `camera` section cannot give them.
pub(super) const KEYS_WITHOUT_DEFAULT: [&str; 2] = ["name", "position"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Grid {
    rows: usize,
    columns: usize,
    spacing: f64,
    /// The position of the first camera. By default it is half a spacing from both axes.
    origin: Option<[f64; 2]>,
}

impl Grid {
    fn cameras(&self) -> Checked<Vec<Value>> {
        within("rows", self.rows, 1..=MAX_CAMERAS)?;
        within("columns", self.columns, 1..=MAX_CAMERAS / self.rows)?;
        within("spacing", self.spacing, 0.001..=1e5)?;
        let [x, y] = self.origin.unwrap_or([self.spacing / 2.0; 2]);
        let count = self.rows * self.columns;
        let digits = (count - 1).to_string().len().max(2);
        let camera = |index: usize| {
            let (row, column) = ((index / self.columns) as f64, (index % self.columns) as f64);
            let position = [x + column * self.spacing, y + row * self.spacing];
            json!({ "name": format!("cam{index:0digits$}"), "position": position })
        };
        Ok((0..count).map(camera).collect())
    }
}

/// One camera as it was written, without the defaults.
struct Entry {
    keys: Value,
    /// Its index in `cameras`. A grid camera that is not listed has none.
    listed_at: Option<usize>,
}

/// Takes the three sections out of `tree`, and gives the cameras that they describe.
pub(super) fn take_cameras(tree: &mut Value) -> Checked<Vec<CameraConfig>> {
    let mut take = |key: &str| tree.as_object_mut()?.remove(key).filter(|value| !value.is_null());
    let (grid, listed) = (take("grid"), take("cameras").unwrap_or(json!([])));
    let defaults = take("camera").unwrap_or(json!({}));
    validate_defaults(&defaults)?;
    let Value::Array(listed) = listed else {
        return Err(Problem::new("cameras", "expected a list; shared settings go under `camera`"));
    };
    let on_grid = match grid {
        Some(grid) => under("grid", typed::<Grid>(grid).and_then(|grid| grid.cameras()))?,
        None => Vec::new(),
    };
    merge(on_grid, &listed)?.iter().map(|entry| entry.resolve(&defaults)).collect()
}

fn validate_defaults(defaults: &Value) -> Checked {
    // The defaults are copied for every camera.
    let is_small = defaults.to_string().len() <= MAX_DEFAULTS_BYTES;
    require(is_small, "camera", format!("is past the limit of {MAX_DEFAULTS_BYTES} bytes"))?;
    under("camera", typed::<CameraConfig>(defaults.clone()))?;
    for key in KEYS_WITHOUT_DEFAULT {
        require(!has(defaults, key), &format!("camera.{key}"), "belongs to an entry of `cameras`")?;
    }
    Ok(())
}

/// Puts the listed cameras after those of the grid. A listed camera with the name of a grid camera
/// changes that one.
fn merge(on_grid: Vec<Value>, listed: &[Value]) -> Checked<Vec<Entry>> {
    let mut by_name: HashMap<String, usize> =
        on_grid.iter().map(|camera| camera["name"].to_string()).zip(0..).collect();
    let mut entries: Vec<Entry> =
        on_grid.into_iter().map(|keys| Entry { keys, listed_at: None }).collect();
    for (index, camera) in listed.iter().enumerate() {
        let key = format!("cameras.{index}");
        require(camera.is_object(), &key, "expected a section with `name` and `position`")?;
        let at = *by_name.entry(camera["name"].to_string()).or_insert(entries.len());
        match entries.get_mut(at) {
            Some(entry) if entry.listed_at.is_none() => {
                overlay(&mut entry.keys, camera);
                entry.listed_at = Some(index);
            }
            Some(_) if camera["name"].is_string() => {
                return Err(Problem::new(key + ".name", format!("{} is taken", camera["name"])));
            }
            _ => entries.push(Entry { keys: camera.clone(), listed_at: Some(index) }),
        }
        require(entries.len() <= MAX_CAMERAS, "cameras", format!("the limit is {MAX_CAMERAS}"))?;
    }
    require(!entries.is_empty(), "cameras", "there are none: give `cameras`, or a `grid`")?;
    Ok(entries)
}

impl Entry {
    /// Lays the entry over the defaults, and checks the camera. A refusal names the section in
    /// which the bad value was written.
    fn resolve(&self, defaults: &Value) -> Checked<CameraConfig> {
        let mut merged = defaults.clone();
        overlay(&mut merged, &self.keys);
        let camera = typed::<CameraConfig>(merged).and_then(|camera| {
            for key in KEYS_WITHOUT_DEFAULT {
                let is_optional = key == "position" && camera.has_base();
                require(is_optional || !self.keys[key].is_null(), key, "is missing")?;
            }
            camera.validate().map(|()| camera)
        });
        let is_to_blame = |key: &str| has(&self.keys, key) || !has(defaults, key);
        let section = match (&camera, self.listed_at) {
            (Err(problem), Some(index)) if is_to_blame(&problem.key) => format!("cameras.{index}"),
            _ => "camera".into(),
        };
        under(section, camera)
    }
}
