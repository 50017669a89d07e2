//! Reads a driver's `CameraInfo` as the lens of the picture that boxes are measured in.

use std::rc::Rc;
use std::time::{Duration, Instant};

use r2r::QosProfile;
use r2r::sensor_msgs::msg::CameraInfo;

use crate::camera::Fault;
use crate::geometry::Lens;
use crate::ros::topics::{Input, sensor_qos};

/// How long a latched message is given to come, once it has been asked for.
const LATCH_TIMEOUT: Duration = Duration::from_secs(5);

/// A second subscription, for a driver that published once before this node started.
struct Latched {
    input: Input<CameraInfo>,
    subscribed: Instant,
}

pub(super) struct CameraInfoInput {
    topic: String,
    rectified: bool,
    streamed: Input<CameraInfo>,
    latched: Option<Latched>,
    /// The newest message's lens, or why it gives none.
    newest: Option<Result<Rc<Lens>, String>>,
}

impl CameraInfoInput {
    pub fn new(node: &mut r2r::Node, topic: String, rectified: bool) -> anyhow::Result<Self> {
        let streamed = Input::typed(node, &topic, sensor_qos())?;
        Ok(Self { topic, rectified, streamed, latched: None, newest: None })
    }

    /// Takes in what has come since the last call.
    pub fn receive(&mut self) {
        let latched = self.latched.iter_mut().flat_map(|latched| &mut latched.input);
        if let Some(info) = latched.chain(&mut self.streamed).last() {
            self.newest = Some(lens(&info, self.rectified).map(Rc::new));
        }
    }

    pub fn lens(&self) -> Option<Rc<Lens>> {
        self.newest.as_ref()?.as_ref().ok().cloned()
    }

    /// Why there is no lens, unless one may be on its way.
    pub fn fault(&self, is_starting: bool) -> Option<Fault> {
        let cause = match &self.newest {
            Some(lens) => format!("{}: calibrate the camera", lens.as_ref().err()?),
            None if is_starting => return None,
            None if self.latched.as_ref()?.subscribed.elapsed() < LATCH_TIMEOUT => return None,
            None => "none has come: start the camera's driver, or check detector.info_topic".into(),
        };
        let message = format!(
            "pixels cannot be projected without the CameraInfo on {}, and {cause}",
            self.topic
        );
        Some(Fault::new("no_camera_info", message))
    }

    /// Asks for a latched message, if none has come. This is not done from the start, because every
    /// driver that does not latch would log a warning of incompatible QoS.
    pub fn ask_for_latched(&mut self, node: &mut r2r::Node) -> anyhow::Result<()> {
        if self.newest.is_none() && self.latched.is_none() {
            let qos = QosProfile::default().reliable().transient_local().keep_last(1);
            let input = Input::typed(node, &self.topic, qos)?;
            self.latched = Some(Latched { input, subscribed: Instant::now() });
        }
        Ok(())
    }
}

/// The focal lengths and the principal point along x and y, in pixels.
struct Intrinsics {
    focal: [f64; 2],
    centre: [f64; 2],
}

impl Intrinsics {
    /// Reads K or P, which are stored by row and have this many `columns`.
    fn of(matrix: &[f64], columns: usize) -> Self {
        let at = |row: usize, column: usize| matrix.get(row * columns + column).map_or(0.0, |x| *x);
        Self { focal: [at(0, 0), at(1, 1)], centre: [at(0, 2), at(1, 2)] }
    }

    fn is_given(&self) -> bool {
        self.focal != [0.0; 2]
    }
}

fn lens(info: &CameraInfo, rectified: bool) -> Result<Lens, String> {
    let (raw, undistorted) = (Intrinsics::of(&info.k, 3), Intrinsics::of(&info.p, 4));
    // Some drivers fill in only one of K and P. The distortion belongs to K's picture alone.
    let is_raw = raw.is_given() && !rectified;
    let Intrinsics { focal, centre } =
        if is_raw || !undistorted.is_given() { raw } else { undistorted };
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
