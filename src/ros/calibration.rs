//! From a driver's `CameraInfo` to the lens of the picture that boxes are measured in.

use std::rc::Rc;

use r2r::QosProfile;
use r2r::sensor_msgs::msg::CameraInfo;

use super::topics::{Input, sensor_qos};
use crate::geometry::Lens;

pub(super) struct CalibrationInput {
    pub topic: String,
    rectified: bool,
    streamed: Input<CameraInfo>,
    /// A second subscription, for a driver that published once before this node started.
    latched: Option<Input<CameraInfo>>,
    /// The newest message's lens, or why it gives none.
    newest: Option<Result<Rc<Lens>, String>>,
}

impl CalibrationInput {
    pub fn new(node: &mut r2r::Node, topic: String, rectified: bool) -> anyhow::Result<Self> {
        let streamed = Input::typed(node, &topic, sensor_qos())?;
        Ok(Self { topic, rectified, streamed, latched: None, newest: None })
    }

    /// Takes in what has come since the last call.
    pub fn receive(&mut self) {
        if let Some(info) = self.latched.iter_mut().flatten().chain(&mut self.streamed).last() {
            self.newest = Some(lens(&info, self.rectified).map(Rc::new));
        }
    }

    /// The lens, or why there is none.
    pub fn lens(&self) -> Result<Rc<Lens>, String> {
        self.newest.clone().unwrap_or_else(|| Err("nothing has come".into()))
    }

    /// Asks for a latched message, if none has come. This is not done from the start, because every
    /// driver that does not latch would log a warning of incompatible QoS.
    pub fn ask_for_latched(&mut self, node: &mut r2r::Node) -> anyhow::Result<()> {
        if self.newest.is_none() && self.latched.is_none() {
            let qos = QosProfile::default().reliable().transient_local().keep_last(1);
            self.latched = Some(Input::typed(node, &self.topic, qos)?);
        }
        Ok(())
    }
}

fn lens(info: &CameraInfo, rectified: bool) -> Result<Lens, String> {
    let entries = |matrix: &[f64], at: [usize; 2]| at.map(|at| matrix.get(at).map_or(0.0, |x| *x));
    let raw = (entries(&info.k, [0, 4]), entries(&info.k, [2, 5]));
    let undistorted = (entries(&info.p, [0, 5]), entries(&info.p, [2, 6]));
    // Some drivers fill in only one of K and P. The distortion belongs to K's picture alone.
    let [has_raw, has_undistorted] = [raw, undistorted].map(|(focal, _)| focal != [0.0; 2]);
    let is_raw = has_raw && !rectified;
    let (focal, centre) = if is_raw || !has_undistorted { raw } else { undistorted };
    let (model, coefficients) =
        if is_raw { (info.distortion_model.as_str(), &info.d[..]) } else { ("", &[][..]) };

    // The calibration is of the whole sensor. The picture is a region of that, and then binned.
    let roi = &info.roi;
    let offset = [roi.x_offset, roi.y_offset].map(f64::from);
    let is_whole = roi.width == 0 || roi.height == 0;
    let size = if is_whole { [info.width, info.height] } else { [roi.width, roi.height] };
    let binning = [info.binning_x, info.binning_y].map(|factor| f64::from(factor.max(1)));
    let binned = |pixels: [f64; 2]| [0, 1].map(|axis| pixels[axis] / binning[axis]);
    let centre = [0, 1].map(|axis| centre[axis] - offset[axis]);
    Lens::new(binned(size.map(f64::from)), binned(focal), binned(centre), model, coefficients)
}
