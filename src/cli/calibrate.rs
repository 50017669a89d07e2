//! `dog-iu calibrate`.

use std::ops::ControlFlow::{Break, Continue};
use std::path::{Path, PathBuf};

use clap::Args;

use super::output::{fraction_bar, sanitise, write_new};
use super::recording::{self, refuse};
use crate::calibrate::{self, Calibration, Footage, MAX_CAMERAS, plot};
use crate::exit::{BadInput, print};
use crate::msg::topic;
use crate::report::Recording;
use crate::rig::{Rig, Setting, map, shipped};

/// About the share of the time that each of the two passes over the bag takes.
const PASS_TIME_SHARE: f64 = 0.1;
const RIG_COMMENT: &str =
    "# Written by `dog-iu calibrate`: the recorded rig, with its mounts corrected.\n";

#[derive(Args)]
pub struct Calibrate {
    /// A recording of the rig with people walking through it
    bag: PathBuf,
    /// Write the corrected rig to this new file, and a picture beside it with the ending .svg
    #[arg(long, value_name = "RIG")]
    out: PathBuf,
    /// Start from the bag's rig with this key changed, as in cameras.north.height=3; may be
    /// repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<Setting>,
    /// The namespace of the rig to calibrate, where the bag holds several
    #[arg(long, value_name = "NAME")]
    namespace: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// A file that is to be written.
struct NewFile {
    path: PathBuf,
    content: Vec<u8>,
}

impl NewFile {
    fn new(path: PathBuf, content: impl Into<Vec<u8>>) -> Self {
        Self { path, content: content.into() }
    }
}

impl Calibrate {
    pub fn run(self) -> anyhow::Result<()> {
        let picture = self.out.with_extension("svg");
        if picture == self.out {
            return Err(
                BadInput("--out names the rig file, which cannot end in .svg".into()).into()
            );
        }
        [&self.out, &picture].into_iter().try_for_each(|path| check_vacant(path))?;
        let mut calibration =
            self.calibrate().map_err(|error| recording::name_refused(&self.bag, error))?;

        let mut files = self.files_named_by(&mut calibration.rig);
        files.push(NewFile::new(picture, plot::svg(&calibration)));
        let rig_file = RIG_COMMENT.to_owned() + &calibration.rig.to_short_yaml();
        files.push(NewFile::new(self.out.clone(), rig_file));
        files.iter().try_for_each(|file| check_vacant(&file.path))?;
        files.iter().try_for_each(|file| write_new(&file.path, &file.content))?;
        if self.json {
            return Ok(print(serde_json::to_string(&calibration)?)?);
        }
        print(sanitise(&calibration.to_string()))?;
        for file in files.iter().rev() {
            print(format_args!("wrote {}", file.path.display()))?;
        }
        Ok(())
    }

    fn calibrate(&self) -> anyhow::Result<Calibration> {
        let show = fraction_bar();
        let recording = recording::open(&self.bag, self.namespace.as_deref(), |done| {
            show(done * PASS_TIME_SHARE)
        })?;
        let recorded = &recording.rig;
        let stated = recorded.with_settings("the rig in the bag", &self.settings)?;
        check_cameras(recorded, &stated).map_err(|reason| refuse(&self.bag, reason))?;
        let footage = self.read_footage(&recording, |done| show((1.0 + done) * PASS_TIME_SHARE))?;
        let read = 2.0 * PASS_TIME_SHARE;
        Ok(calibrate::calibrate(recorded, &stated, footage, &|done| {
            show(read + done * (1.0 - read))
        }))
    }

    fn read_footage(
        &self,
        recording: &Recording,
        on_progress: impl Fn(f64),
    ) -> anyhow::Result<Footage> {
        let mut footage = Footage::new(&recording.rig);
        let warnings = recording.raw_frames(|frame, done| {
            on_progress(done);
            footage.add(&recording.rig, &frame);
            if footage.is_full() { Break(()) } else { Continue(()) }
        })?;
        warnings.iter().for_each(|warning| log::warn!("{}", sanitise(warning)));
        if footage.is_full() {
            log::warn!("the bag is longer than is needed, so only its start is used");
        } else if footage.is_empty() {
            let topic = topic::raw_frame("<camera>").name;
            let reason = format!(
                "the bag has nothing on `{topic}`, which is what calibration reads. Record it \
                 again with --record, with this release on every host and the detectors running"
            );
            return Err(refuse(&self.bag, reason));
        }
        Ok(footage)
    }

    /// The map and tracks files that the new rig needs beside it, and that are not there yet. The
    /// map is the one in the bag, and `rig` is changed to name it.
    fn files_named_by(&self, rig: &mut Rig) -> Vec<NewFile> {
        let beside = |name: &str| self.out.with_file_name("").join(name);
        let mut files = Vec::new();
        if let Some((name, site)) = rig.map.file.clone().zip(rig.map().cloned())
            && !map::load(&name, Some(beside(&name)))
                .is_ok_and(|there| there.digest() == site.digest())
        {
            let stem = self.out.file_stem().unwrap_or_default().to_string_lossy();
            let [yaml, image] = ["yaml", "png"].map(|ending| format!("{stem}_map.{ending}"));
            files.push(NewFile::new(beside(&image), map::to_png(&site)));
            files.push(NewFile::new(beside(&yaml), map::describe(&site, &image)));
            rig.map.file = Some(yaml);
        }
        if let Some(name) = rig.targets.file.as_deref().filter(|name| !beside(name).exists()) {
            match shipped::file(name) {
                Some(text) => files.push(NewFile::new(beside(name), text)),
                None => log::warn!("to simulate the new rig, put {} beside it", sanitise(name)),
            }
        }
        files
    }
}

/// Checks that `stated` has the cameras that were recorded, and that they can be calibrated.
fn check_cameras(recorded: &Rig, stated: &Rig) -> Result<(), String> {
    let [recorded_names, stated_names] =
        [recorded, stated].map(|rig| rig.cameras.iter().map(|camera| &camera.name));
    if !stated_names.eq(recorded_names) {
        return Err("--set may change the bag's cameras, but not which they are".into());
    }
    let reasons: Vec<_> = stated.ids().map(|id| calibrate::unfit_by_design(stated, id)).collect();
    let count = reasons.iter().filter(|reason| reason.is_none()).count();
    if let (0, Some(reason)) = (count, reasons[0]) {
        Err(format!("no camera can be calibrated. For {}, {reason}", stated.cameras[0].name))
    } else if count > MAX_CAMERAS {
        Err(format!("it has {count} cameras, and the limit is {MAX_CAMERAS}"))
    } else {
        Ok(())
    }
}

fn check_vacant(path: &Path) -> Result<(), BadInput> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    if path.symlink_metadata().is_ok() {
        Err(BadInput(format!(
            "{} exists already, and is never overwritten: name another with --out",
            path.display()
        )))
    } else if let Some(folder) = folder.filter(|folder| !folder.is_dir()) {
        Err(BadInput(format!(
            "cannot create {}: there is no folder {}",
            path.display(),
            folder.display()
        )))
    } else {
        Ok(())
    }
}
