//! Replies that are not what they should be.

use proptest::prelude::*;

use super::*;
use crate::onvif::probe;
use crate::testing::seeded;

fn garbled(request: &str, bytes: &[u8]) -> Camera {
    Camera { garbles: Some((request.into(), bytes.into())), ..camera() }
}

/// The body of each reply of a healthy camera, after the name of its request.
fn healthy_replies() -> Vec<(String, String)> {
    let mut bench = Bench::new(camera(), &[]);
    bench.run(0.1, aim(90.0, 15.0, 2.0));
    bench.camera().replies.clone()
}

/// Whatever one reply holds, the outcome is a position within the range or a fault of one line.
fn check(request: &str, bytes: &[u8]) -> Result<(), TestCaseError> {
    let mut bench = Bench::new(garbled(request, bytes), &[]);
    let (reading, faults) = (bench.run(0.1, None), bench.driver.faults());
    match reading {
        Some(Positions { pan, tilt, zoom }) => {
            prop_assert!(pan.unwrap().abs() < 3.5 && tilt.unwrap().abs() < 1.6);
            prop_assert!((1.0..=20.0).contains(&zoom.unwrap()));
        }
        None => prop_assert_eq!(faults.len(), 1),
    }
    let mut lines: Vec<String> = faults.into_iter().map(|fault| fault.message).collect();
    let _ = probe(client_of(&bench.camera), None, &mut lines);
    prop_assert!(lines.iter().all(|line| line.len() < 1000 && !line.contains(char::is_control)));
    Ok(())
}

#[test]
fn a_malformed_reply_is_refused_for_its_own_reason() {
    let status = healthy_replies().into_iter().find(|(name, _)| name == "GetStatus").unwrap().1;
    for (bytes, saying) in [
        (String::new(), "no XML"),
        ("<html><body>Log in</body></html>".into(), "no SOAP body"),
        (status[..status.find("</Position>").unwrap()].into(), "cut short"),
        (status.replace("</Position>", "</Place>"), "Place"),
        (status.replace("GetStatus", "GetUsers"), "GetUsersResponse for GetStatus"),
        (status.replace("x=\"0\"", "x=\"NaN\""), "not a number"),
        (status.replace("x=\"0\"", "x=\"1e999\""), "not a number"),
        (format!("<!DOCTYPE a [<!ENTITY b \"c\">]>{status}"), "DOCTYPE"),
        ("<a>".repeat(300_000), "too deep"),
    ] {
        let mut bench = Bench::new(garbled("GetStatus", bytes.as_bytes()), &[]);
        assert_eq!(bench.run(0.1, None), None);
        bench.assert_fault("onvif_bad_reply", saying);
    }
}

#[test]
fn a_byte_order_mark_a_comment_and_padding_are_no_fault() {
    let status = healthy_replies().into_iter().find(|(name, _)| name == "GetStatus").unwrap().1;
    let bytes = [b"\xef\xbb\xbf<?xml version='1.0'?><!-- \xc9\xe3 -->", status.as_bytes(), b"\0"];
    let mut bench = Bench::new(garbled("GetStatus", &bytes.concat()), &[]);
    assert_near(bench.run(0.1, None), aim(0.0, 40.0, 1.0));
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn arbitrary_bytes_give_a_position_or_a_fault(
        which in any::<prop::sample::Index>(),
        bytes in prop::collection::vec(any::<u8>(), 0..300),
    ) {
        check(&which.get(&healthy_replies()).0, &bytes)?;
    }

    #[test]
    fn a_damaged_reply_gives_a_position_or_a_fault(
        which in any::<prop::sample::Index>(),
        at in any::<prop::sample::Index>(),
        cut in 0..4usize,
        bytes in prop_oneof![
            prop::collection::vec(any::<u8>(), 0..4),
            "[-<>/&#;\"=.:0-9e]{0,4}".prop_map(String::into_bytes),
        ],
    ) {
        let (request, reply) = which.get(&healthy_replies()).clone();
        let mut reply = reply.into_bytes();
        let at = at.index(reply.len());
        reply.splice(at..(at + cut).min(reply.len()), bytes);
        check(&request, &reply)?;
    }
}
