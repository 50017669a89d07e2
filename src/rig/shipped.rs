//! The files of `config/`, built in so that `dog-iu` works without the package installed.

struct File {
    name: &'static str,
    text: &'static str,
}

macro_rules! files {
    ($($name:literal,)*) => {
        &[$(File { name: $name, text: include_str!(concat!("../../config/", $name)) },)*]
    };
}

const RIGS: &[File] = files! {
    "coverage.yaml",
    "information.yaml",
    "gazebo.yaml",
    "hardware.yaml",
    "plaza.yaml",
    "office.yaml",
    "yard.yaml",
    "patrol.yaml",
};

/// The files that the rigs name.
const DATA_FILES: &[File] = files! {
    "plaza_tracks.txt",
    "office_map.yaml",
    "office_map.pgm",
    "yard_map.yaml",
    "yard_map.pgm",
};

/// The text of a shipped file.
pub fn file(name: &str) -> Option<&'static str> {
    RIGS.iter().chain(DATA_FILES).find(|file| file.name == name).map(|file| file.text)
}

/// The text of a shipped rig, by its name without `.yaml`.
pub fn rig(name: &str) -> Option<&'static str> {
    RIGS.iter().find(|rig| rig.name.strip_suffix(".yaml") == Some(name)).map(|rig| rig.text)
}

pub fn rig_names() -> Vec<&'static str> {
    RIGS.iter().filter_map(|file| file.name.strip_suffix(".yaml")).collect()
}
