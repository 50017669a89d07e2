//! A world file of the user's own.

use std::path::PathBuf;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::world_state::TargetFilter;
use crate::rig::{GazeboVersion, Rig, text};

const MAX_BYTES: usize = 256 << 20;

pub struct CustomWorld {
    pub path: PathBuf,
    /// The targets that the file itself names. More may be spawned while the world runs.
    pub targets: Vec<String>,
    /// A warning that names the actors which match the pattern but cannot be targets. Harmonic's
    /// PosePublisher works only on a model.
    pub warning: Option<String>,
}

/// The names of what stands directly in a world. Whatever is included is taken for a model.
#[derive(Debug, Default)]
pub(super) struct Names {
    pub models: Vec<String>,
    pub actors: Vec<String>,
}

impl CustomWorld {
    /// Reads the user's world. It gives `None` if the rig has the generated world. The file is read
    /// here because Classic, given one that it cannot read, runs an empty world instead.
    pub fn of(rig: &Rig) -> Result<Option<Self>, String> {
        let config = &rig.targets.gazebo;
        let Some(file) = &config.world else { return Ok(None) };
        let path = rig.locate("targets.gazebo.world", file).unwrap_or_else(|| file.into());
        let refuse = |reason: String| format!("targets.gazebo.world: {}: {reason}", path.display());
        let sdf = text::read(&path, MAX_BYTES).map_err(refuse)?;
        let Names { models: mut targets, mut actors } = model_names(&sdf).map_err(refuse)?;
        let filter = TargetFilter::of(rig);
        targets.retain(|name| filter.includes(name));
        actors.retain(|name| filter.includes(name));
        if config.version == GazeboVersion::Classic {
            targets.append(&mut actors);
        }
        let warning = (!actors.is_empty()).then(|| {
            let names = actors.join(", ");
            format!("Harmonic gives no pose of an actor, so make a model of each of {names}")
        });
        // The bridge carries only the topics that it is told of at the start.
        if targets.is_empty() && config.version == GazeboVersion::Harmonic && config.start {
            let pattern = &config.pattern;
            let unmatched = || format!("no model matches targets.gazebo.pattern, `{pattern}`");
            return Err(refuse(warning.unwrap_or_else(unmatched)));
        }
        Ok(Some(Self { path, targets, warning }))
    }
}

pub(super) fn model_names(sdf: &str) -> Result<Names, String> {
    let mut reader = Reader::from_str(sdf);
    reader.config_mut().expand_empty_elements = true;
    let mut names = Names::default();
    match collect(&mut reader, &mut names) {
        Ok(true) => Ok(names),
        Ok(false) => Err("is not an SDF world: it has no whole <sdf> with a <world>".into()),
        Err(error) => {
            let before = sdf.bytes().take(reader.error_position() as usize);
            Err(format!("line {}: {error}", 1 + before.filter(|&byte| byte == b'\n').count()))
        }
    }
}

/// Adds to `names` as it reads, and says whether the file was whole and had a world.
fn collect(reader: &mut Reader<&[u8]>, names: &mut Names) -> quick_xml::Result<bool> {
    let (mut open, mut has_world) = (Vec::<String>::new(), false);
    loop {
        match reader.read_event()? {
            Event::Start(element) => {
                let tag = element.name();
                let parents: Vec<&str> = open.iter().take(4).map(String::as_str).collect();
                match (parents.as_slice(), tag.as_ref()) {
                    (["sdf"], "world") => has_world = true,
                    (["sdf", "world"], "model") => names.models.extend(name_of(&element)?),
                    (["sdf", "world"], "actor") => names.actors.extend(name_of(&element)?),
                    (["sdf", "world", "include"], "name") => {
                        let text = reader.read_text(tag)?;
                        names.models.push(quick_xml::escape::unescape(text.trim())?.into_owned());
                        continue;
                    }
                    _ => {}
                }
                open.push(tag.as_ref().to_owned());
            }
            Event::End(_) => drop(open.pop()),
            Event::Eof => return Ok(has_world && open.is_empty()),
            _ => {}
        }
    }
}

fn name_of(element: &BytesStart) -> quick_xml::Result<Option<String>> {
    let Some(name) = element.try_get_attribute("name")? else { return Ok(None) };
    Ok(Some(quick_xml::escape::unescape(&name.value)?.into_owned()))
}
