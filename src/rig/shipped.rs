//! The files of `config/`, built in so that `dog-iu` works without the package installed.

macro_rules! files {
    ($($name:literal,)*) => { &[$(($name, include_str!(concat!("../../config/", $name))),)*] };
}

const FILES: &[(&str, &str)] = files! {
    "coverage.yaml",
    "information.yaml",
    "gazebo.yaml",
    "hardware.yaml",
    "plaza.yaml",
    "plaza_tracks.txt",
};

/// The text of a shipped file.
pub fn file(name: &str) -> Option<&'static str> {
    FILES.iter().find(|file| file.0 == name).map(|file| file.1)
}

/// The text of the rig that is called `coverage`, say.
pub fn rig(name: &str) -> Option<&'static str> {
    file(&format!("{name}.yaml"))
}

pub fn rig_names() -> Vec<&'static str> {
    FILES.iter().filter_map(|file| file.0.strip_suffix(".yaml")).collect()
}
