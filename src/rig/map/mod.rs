//! The site's map in the rig file, read as Nav2's `map_server` reads it.

mod description;
mod picture;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Rig, shipped, text};
use crate::geometry::{MapLayout, SiteMap};
use description::Description;
pub use description::Placement;
pub use picture::{from_png, to_png};

const MAX_YAML_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct MapConfig {
    pub file: Option<String>,
    /// Whether the cameras are told of the walls. The simulated world and the scorer always are.
    pub known: bool,
    #[serde(skip)]
    loaded: Option<Arc<SiteMap>>,
}

impl Default for MapConfig {
    fn default() -> Self {
        Self { file: None, known: true, loaded: None }
    }
}

impl Rig {
    /// The true walls, whatever `map.known` says.
    pub fn map(&self) -> Option<&Arc<SiteMap>> {
        self.map.loaded.as_ref()
    }

    pub fn set_map(&mut self, map: SiteMap) {
        self.share_map(Arc::new(map));
    }

    pub(super) fn share_map(&mut self, map: Arc<SiteMap>) {
        self.map.loaded = Some(map);
    }
}

/// Reads the map whose YAML file is at `path`, or with no path, the built-in one called `name`.
pub fn load(name: &str, path: Option<PathBuf>) -> Result<SiteMap, String> {
    let Some(path) = path else {
        let (description, image) = built_in(name).ok_or("the map is not built in")?;
        return picture::read(Cursor::new(image), description.placement, description.shades);
    };
    let description = regular_file(&path)
        .and_then(|()| read_description(&path))
        .map_err(|reason| format!("{}: {reason}", path.display()))?;
    let image = path.with_file_name("").join(&description.image);
    regular_file(&image)
        .and_then(|()| File::open(&image).map_err(|error| format!("cannot be read: {error}")))
        .and_then(|file| {
            picture::read(BufReader::new(file), description.placement, description.shades)
        })
        .map_err(|reason| format!("{}: its image {}: {reason}", path.display(), image.display()))
}

fn read_description(path: &Path) -> Result<Description, String> {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    if ending == "pgm" || ending == "png" {
        return Err("is an image: name the map's YAML file, which gives its scale".into());
    }
    Description::parse(&text::read(path, MAX_YAML_BYTES)?)
}

/// The YAML file that goes with a map's `to_png`, where that is saved as `image`.
pub fn describe(map: &SiteMap, image: &str) -> String {
    let MapLayout { resolution, origin, yaw, .. } = map.layout();
    let (image, x, y) = (serde_json::json!(image), origin.x, origin.y);
    format!(
        "image: {image}\nresolution: {resolution}\norigin: [{x}, {y}, {yaw}]\nnegate: 0\n\
         occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
}

/// The name of the image of a built-in map.
pub fn built_in_image(name: &str) -> Option<String> {
    built_in(name).map(|(description, _)| description.image)
}

fn built_in(name: &str) -> Option<(Description, &'static str)> {
    let description = Description::parse(shipped::file(name)?).ok()?;
    let image = shipped::file(&description.image)?;
    Some((description, image))
}

/// Refuses all but a regular file. Opening a FIFO would wait for ever, and a device may have no
/// end.
fn regular_file(path: &Path) -> Result<(), String> {
    match path.metadata() {
        Ok(found) if found.is_file() => Ok(()),
        Ok(found) if found.is_dir() => Err("is a folder".into()),
        Ok(_) => Err("is not a regular file".into()),
        Err(error) => Err(format!("cannot be read: {error}")),
    }
}
