//! IEEE 802.11-2020, clauses 15 and 16.

use phyflow::*;

use crate::support::*;

#[test]
fn the_header_is_the_standards_example() {
    let header = stage_output::<Bits>(
        &phy(
            "wifi-dsss tx.header.fields=[{bits=8,value=10},{bits=8},{name='duration_us',bits=16}]",
        ),
        "tx.crc",
        &[0; 24],
    );
    assert_eq!(header, bits("0101 0000 0000 0000 0000 0011 0000 0000 0101 1011 0101 0111"));
}

#[test]
fn the_length_extension_bit_settles_the_last_octet() {
    let wifi = phy("wifi-dsss rate=11");
    for (octets, microseconds, extension) in
        [(1023, 744, 0), (1024, 745, 0), (1025, 746, 0), (1026, 747, 1)]
    {
        let (frame, psdu) =
            receive(&wifi, &stream(&wifi, Tuning::default(), 1, octets - 4).0).remove(0);
        assert_eq!(
            (psdu.len(), frame.get("duration_us"), frame.get("length_extension")),
            (octets, Some(microseconds), Some(extension))
        );
    }
}

#[test]
fn one_receiver_finds_preamble_and_rate_at_20_22_and_44_msps_from_any_scrambler_state() {
    let modes = [
        ("1", "long"),
        ("2", "long"),
        ("5.5", "long"),
        ("11", "long"),
        ("2", "short"),
        ("5.5", "short"),
        ("11", "short"),
    ];
    for sample_rate in [20e6, 22e6, 44e6] {
        let (receiver, tuning) = (phy("wifi-dsss"), Tuning::new(Some(sample_rate), 0.0));
        let sent = |(index, (rate, preamble)): (usize, &(&str, &str))| {
            stream(
                &phy(&format!(
                    "wifi-dsss rate={rate} preamble={preamble} tx.scrambler.seed={}",
                    17 * index + 1
                )),
                tuning,
                1,
                33,
            )
            .0
        };
        let (frames, funnel) = receive_at(
            &receiver,
            tuning,
            &noisy(&modes.iter().enumerate().flat_map(sent).collect::<Vec<_>>(), 15.0),
        );
        let found: Vec<_> = frames
            .iter()
            .map(|(frame, _)| {
                (receiver.mode_name(frame).unwrap(), frame.get::<String>("preamble").unwrap())
            })
            .collect();
        assert_eq!(
            found,
            modes.map(|(rate, preamble)| (format!("{rate}M"), preamble.to_owned())),
            "{funnel}"
        );
    }
    assert!(
        Phy::load(&registry(), "wifi-dsss", &settings("preamble=short"))
            .err()
            .unwrap()
            .message()
            .contains("no rate of 1 Mb/s")
    );
}

#[test]
fn other_pulses_and_strong_echoes_are_equalised() {
    for more in [
        "tx.shaper.shape=rectangular",
        "tx.shaper.shape=raised_cosine tx.shaper.roll_off=1",
        "channel.taps=[1,0.6,[0,-0.4],0.3] channel.delays=[0,2,5,9]",
    ] {
        let result = link(&format!("wifi-dsss rate=11 {more}"))
            .ppm(-50.0)
            .snr_db(22.0)
            .length(1000)
            .frames(10)
            .run()
            .unwrap();
        assert_eq!(result.received, 10, "{more}: {}", result.funnel);
    }
}

#[test]
fn rcpi_is_the_whole_frames_power_once_the_level_is_known() {
    for name in ["wifi-dsss rate=11", "wifi-ofdm rate=24", "wifi-ofdm format=ht short_gi=true"] {
        let mut samples = burst(&phy(name), payloads(vec![random_payload(1, 0, 400)]));
        // The second half is weaker, so that the preamble alone would read too high.
        let length = samples.len();
        samples
            .iter_mut()
            .enumerate()
            .for_each(|(n, sample)| *sample *= if n < length / 2 { 0.1 } else { 0.085 });
        let level = 10.0 * power(&samples).log10();
        for (full_scale, expected) in
            [(None, 255), (Some(-50.25 - level), 119), (Some(-120.0), 0), (Some(60.0), 220)]
        {
            let receiver = phy(&format!(
                "{name} {}",
                full_scale.map_or(String::new(), |dbm| format!("full_scale_dbm={dbm}"))
            ));
            assert_eq!(receive(&receiver, &samples)[0].0.get("rcpi"), Some(expected), "{name}");
        }
    }
}
