use std::fs;

use image::{DynamicImage, ImageBuffer, ImageFormat, Luma, Rgb, Rgba};
use tempfile::TempDir;

use super::*;
use crate::geometry::{Occupancy, Point};
use crate::testing::{parsed, public_map, settings};

const RIG: &str = "version: 1\nmap: {file: maps/site.yaml}\ntargets: {area: [[0, 0], [2, 1]]}\n\
                   cameras: [{name: a, position: [9, 9]}]";
const YAML: &str = "image: site.img\nresolution: 0.5\norigin: [0, 0, 0]\nnegate: 0\n\
                    occupied_thresh: 0.65\nfree_thresh: 0.25\n";
/// The top left and the two right cells of the bottom row are black.
const PGM: &[u8] = b"P5 3 2 255\n\x00\xff\xcd\xfe\x00\x00";

/// A rig whose map has `image`, and `YAML` with these lines in place of those with the same keys.
fn site(lines: &str, image: &[u8]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let kept = YAML.lines().filter(|line| !lines.contains(line.split(' ').next().unwrap()));
    let yaml = kept.chain([lines]).collect::<Vec<_>>().join("\n");
    fs::create_dir(folder.path().join("maps")).unwrap();
    fs::write(folder.path().join("rig.yaml"), RIG).unwrap();
    fs::write(folder.path().join("maps/site.yaml"), yaml).unwrap();
    fs::write(folder.path().join("maps/site.img"), image).unwrap();
    folder
}

fn open(site: &TempDir, set: &[&str]) -> Result<Rig, String> {
    Rig::load(&site.path().join("rig.yaml"), &settings(set)).map_err(|error| error.to_string())
}

/// The cells as the image shows them, with `/` between rows.
fn cells(lines: &str, image: &[u8]) -> String {
    let rig = open(&site(lines, image), &[]).unwrap();
    let map = rig.map().unwrap();
    let mark = |x, y| match map.occupancy(x, y) {
        Occupancy::Occupied => '#',
        Occupancy::Unknown => '?',
        Occupancy::Free => '.',
    };
    let row = |y| (0..map.layout().columns).map(|x| mark(x, y)).collect::<String>();
    (0..map.layout().rows).rev().map(row).collect::<Vec<_>>().join("/")
}

fn png(image: impl Into<DynamicImage>) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

#[test]
fn every_form_of_pgm_gives_the_same_cells() {
    for image in [
        PGM,
        b"P5\n# CREATOR: GIMP\n3 2\n# another\n255\n\x00\xff\xcd\xfe\x00\x00",
        b"P2\r\n# comment\r\n3 2\r\n255\r\n0 255 205\r\n254 0 0\r\n",
        b"P2 3 2 15 0 15 12 15 0 1",
        b"P5 3 2 65535\n\x00\xff\xff\x00\xcd\x00\xfe\x00\x00\xff\x10\x00",
        b"P5 3 2 1000\n\x00\x00\x03\xe8\x03\x00\x03\xe0\x00\x00\x00\x10",
    ] {
        assert_eq!(cells("", image), "#../.##", "{}", String::from_utf8_lossy(image));
    }
}

#[test]
fn colour_counts_by_its_luma_and_what_is_not_opaque_is_unknown() {
    let colours = vec![255u8, 0, 0, 0, 255, 0, 0, 0, 255, 255, 255, 255];
    assert_eq!(
        cells("", &png(ImageBuffer::<Rgb<u8>, _>::from_raw(4, 1, colours).unwrap())),
        "#?#."
    );
    let blacks = vec![0u8, 0, 0, 255, 0, 0, 0, 254, 0, 0, 0, 0];
    let blacks = png(ImageBuffer::<Rgba<u8>, _>::from_raw(3, 1, blacks).unwrap());
    assert_eq!(cells("", &blacks), "#??");
    assert_eq!(cells("mode: scale", &blacks), "#??");
    let deep = ImageBuffer::<Luma<u16>, _>::from_raw(2, 1, vec![0x10ff, 0xf000]).unwrap();
    assert_eq!(cells("", &png(deep)), "#.");
}

#[test]
fn negate_the_thresholds_and_the_mode_choose_the_occupied_shades() {
    // 89 is just darker than an occupancy of 0.65, and 90 just lighter.
    let greys = b"P2 7 1 255 0 89 90 100 166 205 255";
    for (lines, expected) in [
        ("", "##???.."),
        ("negate: 1", ".???###"),
        ("negate: true", ".???###"),
        ("negate: no", "##???.."),
        ("occupied_thresh: '0.6'", "####?.."),
        ("occupied_thresh: 1", "#????.."),
        ("free_thresh: 0.196", "##????."),
        ("mode: Scale", "##....."),
        ("mode: scale\noccupied_thresh: 0.648", "###...."),
        ("occupied_thresh: 0.648", "##???.."),
        ("mode: raw", "...#???"),
        ("mode: raw\nnegate: 1", "...#???"),
        ("saved_by: slam_toolbox", "##???.."),
    ] {
        assert_eq!(cells(lines, greys), expected, "{lines}");
    }
}

#[test]
fn the_origin_is_the_lower_left_corner_and_the_map_turns_about_it() {
    let rig = open(&site("origin: [10, 20, 1.5707963]", PGM), &[]).unwrap();
    let occupied = |x, y| rig.map().unwrap().is_occupied(Point::new(x, y));
    assert!(occupied(9.25, 20.25) && occupied(9.75, 20.75) && occupied(9.75, 21.25));
    assert!(!occupied(9.75, 20.25) && !occupied(9.25, 21.25) && !occupied(10.75, 20.25));
}

#[test]
fn real_maps_have_the_occupied_cells_that_pillow_counts() {
    for (name, expected) in [
        ("maps/depot.yaml", 5_947),
        ("maps/tb3_sandbox.yaml", 870),
        ("maps/warehouse.yaml", 30_951),
        ("thor/thor1.yaml", 3_883_478),
    ] {
        let Some(map) = public_map(name) else { return };
        let layout = map.layout();
        let in_row =
            |y| (0..layout.columns).filter(|&x| map.occupancy(x, y) == Occupancy::Occupied).count();
        assert_eq!((0..layout.rows).map(in_row).sum::<usize>(), expected, "{name}");
    }
}

#[test]
fn a_bad_map_is_refused_with_its_cause() {
    let whole = png(ImageBuffer::from_fn(64, 64, |x, y| Luma([(x * y) as u8])));
    let wide = png(ImageBuffer::from_pixel(70_000, 1, Luma([0u8])));
    for (lines, image, cause) in [
        ("image: absent.pgm", PGM, "absent.pgm: cannot be read"),
        ("image: .", PGM, "is a folder"),
        ("image: /dev/zero", PGM, "is not a regular file"),
        ("image: ''", PGM, "image: must be the name"),
        ("resolution:", PGM, "resolution: must be given"),
        ("resolution: 0", PGM, "resolution: must be from"),
        ("resolution: 0,05", PGM, "resolution: expected a number, not \"0,05\""),
        ("origin: [0, 0]", PGM, "origin: must be [x, y, yaw]"),
        ("origin: [0, 0, -nan]", PGM, "origin: expected a number"),
        ("origin: [1e30, 0, 0]", PGM, "origin: must be from"),
        ("occupied_thresh: 65", PGM, "occupied_thresh: must be from 0 to 1"),
        ("free_thresh: 0.9", PGM, "must not be above occupied_thresh"),
        ("negate: maybe", PGM, "negate: must be 0, 1"),
        ("mode: trinery", PGM, "did you mean `trinary`?"),
        ("", b"", "is not a PGM or PNG image"),
        ("", b"\xff\xd8\xff\xe0 a JPEG", "is not a PGM or PNG image"),
        ("", &PGM[..14], "cut short"),
        ("", &whole[..whole.len() / 2], "cut short"),
        ("", b"P5 0 0 255\n", "site.img: "),
        ("", b"P5 3 2 0\n123456", "damaged"),
        ("", b"P5 9000 9000 255\n", "has 9000 × 9000 pixels, and the limit is"),
        ("", &wide, "has 70000 × 1 pixels"),
    ] {
        let refusal = open(&site(lines, image), &[]).unwrap_err();
        assert!(refusal.contains("rig.yaml:2: map.file: ") && refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_fifo_or_an_image_in_place_of_the_yaml_file_is_refused_at_once() {
    let site = site("", PGM);
    let (fifo, image) = (site.path().join("fifo"), site.path().join("site.PGM"));
    rustix::fs::mkfifoat(rustix::fs::CWD, &fifo, rustix::fs::Mode::RWXU).unwrap();
    fs::write(&image, PGM).unwrap();
    for (path, cause) in [(fifo, "is not a regular file"), (image, "name the map's YAML file")] {
        let refusal = open(&site, &[&format!("map.file={}", path.display())]).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn the_digest_covers_the_walls_and_not_the_path() {
    let digest = |lines, image| open(&site(lines, image), &[]).unwrap().digest();
    let elsewhere = site("", b"P2 3 2 1 0 1 1 1 0 0");
    let moved = format!("map.file={}", elsewhere.path().join("maps/site.yaml").display());
    assert_eq!(digest("", PGM), open(&elsewhere, &[&moved]).unwrap().digest());
    assert_ne!(digest("", PGM), digest("", b"P2 3 2 1 0 1 1 1 0 1"));
    assert_ne!(digest("", PGM), digest("origin: [0, 0, 0.1]", PGM));
    assert_ne!(digest("", PGM), open(&elsewhere, &["map.known=false"]).unwrap().digest());
}

#[test]
fn parsing_reads_no_file() {
    assert!(parsed(RIG, &[]).map().is_none());
}

#[test]
fn a_camera_in_a_wall_and_targets_beside_the_map_are_warned_of() {
    let site = site("", PGM);
    assert_eq!(open(&site, &[]).unwrap().warnings(), [""; 0]);
    let warnings = open(&site, &["cameras.a.position=[0.7, 0.2]"]).unwrap().warnings();
    assert!(warnings[0].starts_with("a stands in a wall"), "{warnings:?}");
    let warnings = open(&site, &["targets.area="]).unwrap().warnings();
    assert!(warnings[0].ends_with("set it to [[0.0, 0.0], [1.5, 1.0]]"), "{warnings:?}");
}
