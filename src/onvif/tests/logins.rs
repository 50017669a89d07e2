//! Logging in, and where a password may and may not be.

use std::ffi::OsString;

use super::fake::Wants;
use super::*;
use crate::rig::{Address, Rig};
use crate::testing::settings;

const WAYS: [Wants; 4] =
    [Wants::Token, Wants::Digest, Wants::DigestAndToken, Wants::TokenDespiteChallenge];

#[test]
fn every_way_of_logging_in_works_with_a_skewed_clock_that_may_itself_need_a_login() {
    for wants in WAYS {
        for (clock_offset, guards_its_clock) in [(0, true), (7, false), (-20, true), (86400, true)]
        {
            let mut bench =
                Bench::new(Camera { wants, clock_offset, guards_its_clock, ..camera() }, &[]);
            assert_near(bench.run(0.1, aim(90.0, 15.0, 2.0)), aim(90.0, 15.0, 2.0));
            let failed = bench.camera().failed_logins;
            bench.run(5.0, aim(0.0, 15.0, 2.0));
            assert!(failed <= 2 && bench.camera().failed_logins == failed);
        }
    }
}

#[test]
fn a_new_nonce_or_a_stepped_clock_raises_no_fault() {
    for wants in WAYS {
        let mut bench = Bench::new(Camera { wants, ..camera() }, &[]);
        bench.run(1.0, None);
        bench.camera().nonce += 1;
        bench.camera().clock_offset = 3600;
        assert_near(bench.run(0.1, aim(90.0, 15.0, 2.0)), aim(90.0, 15.0, 2.0));
        bench.assert_healthy();
    }
}

#[test]
fn a_wrong_password_is_named_and_is_tried_ever_more_rarely() {
    for wants in WAYS {
        let mut bench = Bench::new(Camera { wants, has_another_password: true, ..camera() }, &[]);
        bench.run(15.0, aim(90.0, 15.0, 2.0));
        bench.assert_fault("onvif_login", "check the user and the password");
        let each_time = bench.camera().failed_logins;
        assert!((1..=2).contains(&each_time), "{each_time}");
        bench.run(270.0, aim(90.0, 15.0, 2.0));
        assert_eq!(bench.camera().failed_logins, 4 * each_time);
    }
}

#[test]
fn http_basic_is_named_and_not_used() {
    let mut bench = Bench::new(Camera { wants: Wants::Basic, ..camera() }, &[]);
    bench.run(0.1, None);
    bench.assert_fault("onvif_login", "HTTP Basic");
}

#[test]
fn a_cameras_own_password_comes_first_and_a_file_may_be_saved_in_any_way() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let find = |variables: &[(&str, &str)]| {
        let variable = |name: &str| {
            let value = variables.iter().find(|(key, _)| *key == name)?.1;
            Some(if value == "FILE" { file.path().into() } else { OsString::from(value) })
        };
        Credentials::find_in(variable, "admin", Some("gate")).map(|found| found.password)
    };
    let shared = ("DOG_IU_ONVIF_PASSWORD", "shared");
    assert_eq!(find(&[shared]).unwrap(), "shared");
    assert_eq!(find(&[shared, ("DOG_IU_ONVIF_GATE_PASSWORD", "own")]).unwrap(), "own");
    for saved in [
        &b" p\xc3\xa4ss"[..],
        b"\xef\xbb\xbf p\xc3\xa4ss\r\n\r\n",
        b"\xff\xfe \0p\0\xe4\0s\0s\0\n\0",
    ] {
        std::fs::write(&file, saved).unwrap();
        assert_eq!(find(&[shared, ("DOG_IU_ONVIF_GATE_PASSWORD_FILE", "FILE")]).unwrap(), " päss");
    }
    std::fs::write(&file, "admin\nhunter2\n").unwrap();
    for (variables, saying) in [
        (&[][..], "set DOG_IU_ONVIF_GATE_PASSWORD or DOG_IU_ONVIF_PASSWORD"),
        (&[("DOG_IU_ONVIF_PASSWORD_FILE", "hunter2")], "cannot be read"),
        (&[("DOG_IU_ONVIF_PASSWORD_FILE", "FILE")], "one line"),
        (&[shared, ("DOG_IU_ONVIF_PASSWORD_FILE", "FILE")], "not both"),
    ] {
        let refusal = find(variables).unwrap_err();
        assert!(refusal.contains(saying) && !refusal.contains("hunter2"), "{refusal}");
    }
}

#[test]
fn a_password_in_a_rig_is_refused_and_not_repeated() {
    for (key, value) in [
        ("onvif.address", "admin:hunter2@cam.invalid"),
        ("onvif.address", "http://admin:hunter2@cam.invalid/onvif/device_service"),
        ("onvif.address", "cam.invalid/onvif?pwd=hunter2"),
        ("onvif.address", "admin:hunter2"),
        ("onvif.user", "admin:hunter2"),
        ("onvif.password", "hunter2"),
        ("onvif.pwd", "hunter2"),
        ("password", "hunter2"),
        ("onvif", "admin:hunter2@cam.invalid"),
        ("onvif", "{password: hunter2}"),
    ] {
        let section =
            key.rsplit('.').fold(value.to_owned(), |inner, key| format!("{{{key}: {inner}}}"));
        let written = RIG.replace("[0, 0]}", &format!("[0, 0], head: {section}}}"));
        let set = settings(&[&format!("camera.head.{key}={value}")]);
        for refusal in [Rig::parse("r", &written, &[]), Rig::parse("r", RIG, &set)] {
            let refusal = refusal.unwrap_err().to_string();
            assert!(refusal.contains("head") && !refusal.contains("hunter2"), "{refusal}");
        }
    }
}

#[test]
fn an_address_is_a_host_or_an_http_url() {
    for (text, authority, path) in [
        ("cam.invalid", "cam.invalid", "/onvif/device_service"),
        ("HTTP://cam.invalid:8000/", "cam.invalid:8000", "/onvif/device_service"),
        ("[::1]:2020/onvif/service", "[::1]:2020", "/onvif/service"),
    ] {
        let address: Address = text.parse().unwrap();
        assert_eq!((address.authority.as_str(), address.path.as_str()), (authority, path));
        assert_eq!(address.to_string().parse(), Ok(address));
    }
    assert!("https://cam.invalid".parse::<Address>().unwrap_err().contains("HTTPS"));
    for text in ["", "rtsp://cam.invalid", "cam.invalid:99999", ":80", "a b", "/onvif"] {
        assert!(text.parse::<Address>().is_err(), "{text}");
    }
}
