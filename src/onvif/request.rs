//! The requests that are made of a camera, as SOAP 1.2.

use quick_xml::escape::escape;

const DEVICE: &str = "http://www.onvif.org/ver10/device/wsdl";
const MEDIA: &str = "http://www.onvif.org/ver10/media/wsdl";
const PTZ: &str = "http://www.onvif.org/ver20/ptz/wsdl";

/// A position or a speed, in a space that the camera has listed. Zoom has no `y`.
pub(super) struct Vector<'a> {
    pub x: f64,
    pub y: Option<f64>,
    pub space: &'a str,
}

/// A position or a speed for all three axes, as in ONVIF's `PTZVector` and `PTZSpeed`.
pub(super) struct PtzVector<'a> {
    pub pan_tilt: Option<Vector<'a>>,
    pub zoom: Option<Vector<'a>>,
}

pub(super) struct Request {
    namespace: &'static str,
    pub name: &'static str,
    content: String,
}

impl Request {
    pub fn system_date_and_time() -> Self {
        Self { namespace: DEVICE, name: "GetSystemDateAndTime", content: String::new() }
    }

    pub fn device_information() -> Self {
        Self { namespace: DEVICE, name: "GetDeviceInformation", content: String::new() }
    }

    pub fn capabilities() -> Self {
        Self { namespace: DEVICE, name: "GetCapabilities", content: element("Category", "All") }
    }

    pub fn profiles() -> Self {
        Self { namespace: MEDIA, name: "GetProfiles", content: String::new() }
    }

    pub fn nodes() -> Self {
        Self { namespace: PTZ, name: "GetNodes", content: String::new() }
    }

    pub fn configuration_options(configuration: &str) -> Self {
        let content = element("ConfigurationToken", configuration);
        Self { namespace: PTZ, name: "GetConfigurationOptions", content }
    }

    pub fn status(profile: &str) -> Self {
        Self { namespace: PTZ, name: "GetStatus", content: element("ProfileToken", profile) }
    }

    pub fn absolute_move(profile: &str, position: &PtzVector, speed: &PtzVector) -> Self {
        let content = element("ProfileToken", profile)
            + &position.to_xml("Position")
            + &speed.to_xml("Speed");
        Self { namespace: PTZ, name: "AbsoluteMove", content }
    }

    pub fn action(&self) -> String {
        format!("{}/{}", self.namespace, self.name)
    }

    /// The whole SOAP message. `security` is the XML of a WS-Security header.
    pub fn envelope(&self, security: Option<&str>) -> String {
        let Self { namespace, name, content } = self;
        let header = security.map(|xml| format!("<s:Header>{xml}</s:Header>")).unwrap_or_default();
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
             <s:Envelope xmlns:s=\"http://www.w3.org/2003/05/soap-envelope\" \
             xmlns:tt=\"http://www.onvif.org/ver10/schema\">{header}\
             <s:Body><{name} xmlns=\"{namespace}\">{content}</{name}></s:Body></s:Envelope>"
        )
    }
}

impl PtzVector<'_> {
    fn to_xml(&self, name: &str) -> String {
        let mut content = String::new();
        for (axis, vector) in [("PanTilt", &self.pan_tilt), ("Zoom", &self.zoom)] {
            let Some(Vector { x, y, space }) = vector else { continue };
            let y = y.map(|y| format!(" y=\"{y:.6}\"")).unwrap_or_default();
            content += &format!("<tt:{axis} x=\"{x:.6}\"{y} space=\"{}\"/>", escape(*space));
        }
        if content.is_empty() { content } else { format!("<{name}>{content}</{name}>") }
    }
}

fn element(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", escape(text))
}
