//! What a camera can do, and a `head:` block for it, as one YAML document. Nothing is moved.

use serde_json::json;

use super::client::Client;
use super::device::Device;
use super::error::{Error, printable};
use super::reply::{Range, Space};
use super::request::Request;

/// Describes a camera. It adds to `lines` as it learns, so that an error leaves what came before
/// it.
pub fn probe(
    mut client: Client,
    profile: Option<&str>,
    lines: &mut Vec<String>,
) -> Result<(), Error> {
    let mut say = |line| lines.push(line);
    client.start_session()?;
    let information = match client.call_device(&Request::device_information()) {
        Err(error) if error.is_declined() => Default::default(),
        outcome => outcome?,
    };
    let [maker, model, firmware] = ["Manufacturer", "Model", "FirmwareVersion"]
        .map(|name| printable(information.text_at(name).unwrap_or("unknown")));
    say(format!("# Camera:    {maker} {model}, firmware {firmware}"));
    say(format!("# Login:     {}", client.login.method()));
    say(match client.login.clock_offset() {
        Some(offset) => format!("# Clock:     {:+} s from this host's", offset.round() as i64),
        None => "# Clock:     not given".into(),
    });

    let device = Device::find(&mut client, profile)?;
    let status = &device.initial_status;
    let moves = [&["AbsoluteMove"], device.spaces.other_moves.as_slice()].concat();
    say(format!("# Profiles:  {}", printable(&device.profiles.join(", "))));
    say(format!("# Moves:     {}", moves.join(", ")));
    let zoom = device.zoom.as_ref().map(|space| space.x);
    for (name, range, value) in [
        ("Pan: ", Some(device.pan_tilt.x), Some(status.x)),
        ("Tilt:", device.pan_tilt.y, Some(status.y)),
        ("Zoom:", zoom, status.zoom),
    ] {
        say(match range.zip(value) {
            Some((Range { min, max }, value)) => {
                format!("# {name}      {min} to {max}, now {value}")
            }
            None => format!("# {name}      not absolute"),
        });
    }
    let position = device.position(status)?;
    lines.extend(head_block(&client, &device, position.tilt.is_some(), position.zoom.is_some()));
    Ok(())
}

/// The lines of a rig file's `head:` section for this camera. Comments mark the values that are
/// guesses.
fn head_block(client: &Client, device: &Device, tilts: bool, zooms: bool) -> Vec<String> {
    // ONVIF's x grows to the right and its y upwards, which are both against the joints' senses.
    let ends = |range: Range| [0.0 - range.min, 0.0 - range.max];
    let is_in_degrees = |space: &&Space| space.uri.ends_with("SphericalPositionSpaceDegrees");
    let degrees = device.spaces.pan_tilt.iter().find(is_in_degrees);
    let pan = degrees.map_or([180.0, -180.0], |space| ends(space.x));
    let tilt = degrees.and_then(|space| space.y).map_or([90.0, 0.0], ends);
    let source =
        if degrees.is_some() { "the camera's own figures: check" } else { "a guess: measure" };

    let limits = device.profile.pan_tilt_limits.as_ref();
    let limits = limits.filter(|limits| limits.uri == device.pan_tilt.uri);
    let Range { min, max } = limits.unwrap_or(&device.pan_tilt).x;
    let [high, low] = [min, max].map(|x| {
        let joint = pan[0] + device.pan_tilt.x.fraction(x).clamp(0.0, 1.0) * (pan[1] - pan[0]);
        ((joint * 100.0).round() / 100.0).clamp(pan[1], pan[0])
    });

    // JSON is YAML that keeps text as text.
    let user = client
        .credentials
        .as_ref()
        .map(|credentials| format!("    user: {}", json!(credentials.user)));
    let lines = [
        Some("head:".into()),
        Some("  kind: onvif".into()),
        tilts.then(|| "  tilt_joint: tilt".into()),
        zooms.then(|| "  zoom_joint: zoom".into()),
        Some(format!("  limits_deg: [{low}, {high}]")),
        Some("  slew_rate_deg: 60 # a guess: time a half turn".into()),
        Some("  settling_time: 0.5 # a guess".into()),
        Some("  onvif:".into()),
        Some(format!("    address: {}", json!(client.address))),
        user,
        Some(format!("    profile: {}", json!(device.profile.token))),
        Some(format!("    pan_deg: {pan:?} # at the lowest and highest pan; {source} them")),
        tilts.then(|| format!("    tilt_deg: {tilt:?} # below the horizon, likewise")),
        zooms.then(|| {
            "    zoom: [1, 4] # a guess: take the magnifications from its data sheet".into()
        }),
    ];
    lines.into_iter().flatten().collect()
}
