//! Seeded property tests: whatever comes in, there is a result or an error, never a panic or a hang.

use std::io::Cursor;

use phyflow::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use tempfile::tempdir;

use crate::support::*;

/// A few changes, mostly within the first `head` bytes.
fn spoilt(sound: &[u8], head: usize, random: &mut Random) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    for _ in 0..random.random_range(1..4) {
        let place = random.random_range(0..bytes.len().min(head).max(1)).min(bytes.len());
        let end = (place + random.random_range(1..9)).min(bytes.len());
        match random.random_range(0..6) {
            0 => bytes.truncate(place),
            1 => drop(bytes.drain(place..end)),
            2 => bytes[place..end].fill([0, 0xff, b'9'][random.random_range(0..3)]),
            3 => drop(
                bytes.splice(
                    place..place,
                    ["-", "e99", "999999999", "[", "\"", "$", "(", "é"][random.random_range(0..8)]
                        .bytes(),
                ),
            ),
            _ => bytes[place..end].iter_mut().take(1).for_each(|byte| *byte = random.random()),
        }
    }
    bytes
}

/// Panics inside a block come back as errors that say so.
fn is_sound<T>(outcome: Result<T, Error>) -> bool {
    outcome.map_err(|error| assert!(!error.to_string().contains("panicked"), "{error}")).is_ok()
}

#[test]
fn spoilt_sample_files_are_read_or_refused() {
    let (folder, registry, mut random) = (tempdir().unwrap(), registry(), Random::seed_from_u64(1));
    for (name, head) in [("a.wav", 48), ("a.npy", 80), ("a.sigmf-meta", 9999), ("a.sigmf", 9999)] {
        succeed(
            folder.path(),
            &format!("tx wifi-ofdm --set rate=54 --length 5 --gap 0 --channel 36 -o {name}"),
        );
        let (path, mut read) = (folder.path().join(name), 0);
        let sound = std::fs::read(&path).unwrap();
        for _ in 0..400 {
            std::fs::write(&path, spoilt(&sound, head, &mut random)).unwrap();
            read += usize::from(is_sound(
                Recording::open(&registry, &path, None)
                    .and_then(|recording| recording.source().collect::<Samples>()),
            ));
        }
        assert!((10..390).contains(&read), "{name}: {read}");
    }
}

#[test]
fn spoilt_frame_files_are_read_or_refused() {
    let _quiet = tracing::subscriber::set_default(tracing::subscriber::NoSubscriber::new());
    let (folder, mut random) = (tempdir().unwrap(), Random::seed_from_u64(2));
    for name in ["wifi-ofdm", "sun-fsk"] {
        succeed(folder.path(), &format!("tx {name} --frames 2 --length 9 -o a.cf32"));
        let lines = succeed(
            folder.path(),
            &format!("rx {name} a.cf32 --json --pcap a.pcapng --frequency 1G"),
        )
        .stdout;
        let files = [
            lines,
            b"0x01 02:03\r\n0405\n".to_vec(),
            std::fs::read(folder.path().join("a.pcapng")).unwrap(),
            succeed(folder.path(), &format!("rx {name} a.cf32 --pcap -")).stdout,
        ];
        for (sound, phy) in files.iter().zip(std::iter::repeat(phy(name))) {
            let read = |_: &u32| {
                is_sound(
                    FrameReader::new(&phy, "a", Cursor::new(spoilt(sound, 9999, &mut random)))
                        .and_then(Iterator::collect::<Result<Vec<_>, _>>),
                )
            };
            assert!((5..995).contains(&(0..1000).filter(read).count()));
        }
    }
}

#[test]
fn spoilt_definitions_are_built_or_refused() {
    let (registry, mut random, mut built) = (registry(), Random::seed_from_u64(3), 0);
    for name in all_phys() {
        let sound = phy(name).definition().text().to_owned();
        for _ in 0..120 {
            let text = text(&spoilt(sound.as_bytes(), usize::MAX, &mut random));
            built += usize::from(is_sound(
                Definition::parse(&registry, "a.toml", &text, &Settings::new())
                    .and_then(|definition| definition.check()),
            ));
        }
    }
    assert!((30..900).contains(&built), "{built}");
}

#[test]
fn every_receiver_takes_any_samples() {
    let mut random = Random::seed_from_u64(4);
    for name in all_phys() {
        let phy = phy(name);
        let (clean, _) = stream(&phy, Tuning::default(), 1, 20);
        let mut samples = Vec::new();
        // Pieces of true frames get past the detector, and so reach every later block.
        for _ in 0..60 {
            let mut piece = clean[..random.random_range(clean.len() / 8..=clean.len())].to_vec();
            let (from, scale) =
                (random.random_range(0..piece.len()), 10f32.powi(random.random_range(-20..12)));
            let (length, kind) = (random.random_range(1..clean.len()), random.random_range(0..5));
            for sample in piece.iter_mut().skip(from).take(length) {
                *sample = [
                    Complex32::ZERO,
                    Complex32::ONE,
                    sample.conj(),
                    *sample * 1e6,
                    Complex32::new(
                        f32::from_bits(random.random()),
                        f32::from_bits(random.random()),
                    ),
                ][kind];
            }
            samples.extend(piece.iter().map(|sample| sample * scale));
        }
        let (frames, funnel) = receive_at(&phy, Tuning::default(), &samples);
        assert!(funnel.detected > 5 && frames.len() as u64 == funnel.fcs_good, "{name}: {funnel}");
    }
}
