//! PHYs on the simulated radio. No test touches hardware.

mod profiles;
mod shared_air;
mod soapy;
mod timing;

use std::path::Path;
use std::sync::mpsc;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

fn on_sim(arguments: &str) -> serde_json::Value {
    json_lines(Path::new("."), &format!("link {arguments}")).remove(0)
}

#[test]
fn every_phy_delivers_every_frame() {
    for phy in all_phys()
        .chain(["mmwave-sc --set chip_rate=2M --set aggregate=4", "wifi-ofdm --set bandwidth=5M"])
    {
        let result = on_sim(&format!("{phy} --device driver=sim --frames 12 --length 40 --snr 25"));
        assert_eq!((&result["sent"], &result["received"]), (&12.into(), &12.into()), "{phy}");
    }
}

#[test]
fn the_noise_and_the_channel_are_those_of_a_link() {
    // MCS 8 loses a tenth of 250-octet frames at 18.9 dB.
    let received = |more: &str| {
        on_sim(&format!(
            "tvws-nb-ofdm --set mcs=8 --length 250 --frames 30 --device driver=sim {more}"
        ))["received"]
            .as_u64()
            .unwrap()
    };
    assert!(
        received("--snr 16.5") < 10
            && received("--snr 21 --ppm 40") == 30
            && received("--snr 30 --tx-gain -15") == 0
    );
    assert_eq!(received("--set channel.tone_db=20"), 0);
}

#[test]
fn short_writes_and_a_running_stream_lose_nothing_and_an_overflow_is_counted() {
    for more in
        ["driver=sim,most_per_write=101", "driver=sim --continuous", "driver=sim,max_rate=3.2M"]
    {
        assert_eq!(
            on_sim(&format!("oqpsk-2450 --frames 8 --length 20 --device {more}"))["received"],
            8,
            "{more}"
        );
    }
    let result = on_sim("oqpsk-2450 --frames 30 --device driver=sim,overflow_every=200k");
    assert!(
        result["funnel"]["overflows"].as_u64() > Some(3)
            && (5..30).contains(&result["received"].as_u64().unwrap()),
        "{result}"
    );
}

struct FirstMark(mpsc::Sender<u64>);

impl StreamStage for FirstMark {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    fn process(
        &mut self,
        input: &mut Input<Complex32>,
        _: &mut Output<Complex32>,
    ) -> Result<(), Reject> {
        input
            .take_mark()
            .filter(|mark| mark.frame.get("overflow") == Some(true))
            .inspect(|mark| self.0.send(mark.position).unwrap());
        input.release_all();
        Ok(())
    }
}

#[test]
fn an_overflow_is_marked_in_the_stream() {
    let (mut registry, (sender, marks)) = (registry(), mpsc::channel());
    registry.add(
        BlockType::new("first_mark", "").stream(move |_: &Config| Ok(FirstMark(sender.clone()))),
    );
    let params = [
        ("device", "driver=sim,overflow_every=10k".into()),
        ("frequency", 0.into()),
        ("sample_rate", 1e6.into()),
        ("duration", 0.01.into()),
    ];
    let graph = registry
        .block("radio", "radio_source", &params)
        .unwrap()
        .then(registry.block("look", "first_mark", &[]).unwrap());
    graph.unwrap().collect::<Samples>().unwrap();
    assert_eq!(marks.try_recv(), Ok(8192));
}

#[test]
fn tuning_matters_and_changes_live_and_the_radio_outlives_its_graphs() {
    let (phy, station) = (phy("oqpsk-2450"), Station::open("driver=sim,serial=live").unwrap());
    let ((source, tuning), (sender, heard)) = (station.source(&phy).unwrap(), mpsc::channel());
    assert!(tuning.offset > 1.5e6, "the signal does not lie beside DC: {tuning:?}");
    let receiver = source.then(phy.receiver_at(tuning).unwrap()).unwrap();
    let listening = receiver
        .for_each::<Octets>(move |_, psdu| sender.send(psdu[0]).map_err(|_| Error::new("ended")))
        .unwrap()
        .start()
        .unwrap();
    let centre = 2450e6 - tuning.offset;
    for (number, frequency, gain) in
        [(1, centre, 0.0), (2, centre + 5e6, 0.0), (3, centre, -80.0), (4, centre, -20.0)]
    {
        // Asked for by name, it is the radio that is open already.
        let radio = Radio::open("serial=live, driver=sim").unwrap();
        radio.set_frequency(false, frequency).and(radio.set_gain(true, gain)).unwrap();
        payloads(vec![vec![number; 5]])
            .then(station.transmitter(&phy, None).unwrap())
            .unwrap()
            .run()
            .unwrap();
        radio.wait_for_echo(&Stopper::default());
    }
    listening.stop();
    listening.wait().unwrap();
    assert_eq!(heard.try_iter().collect::<Vec<_>>(), [1, 4]);
}

#[test]
fn unplugging_gives_a_clear_error_and_whole_files() {
    let folder = tempdir().unwrap();
    let printed = refusal(
        folder.path(),
        "rx cmb-gfsk --device driver=sim,disconnect_after=50k --annotate kept.sigmf --pcap kept.pcap",
    );
    assert!(printed.contains("was disconnected"), "{printed}");
    let (samples, _) = Recording::open(&registry(), folder.path().join("kept.sigmf"), None)
        .unwrap()
        .source()
        .collect::<Samples>()
        .unwrap();
    assert_eq!(
        (samples[0].1.len(), std::fs::read(folder.path().join("kept.pcap")).unwrap().len()),
        (50_000, 24)
    );
    for command in ["tx", "link"] {
        assert!(
            refusal(
                folder.path(),
                &format!(
                    "{command} cmb-gfsk --frames 500 --device driver=sim,disconnect_after=90k"
                )
            )
            .contains("was disconnected")
        );
    }
}

#[test]
fn what_a_radio_must_not_or_cannot_do_is_refused() {
    let folder = tempdir().unwrap();
    let sink = "version = 1\nblocks.a = { type = 'file_source', path = 'a.cf32' }\nblocks.b = { type = 'radio_sink', device = 'driver=nothing', frequency = 1e9, sample_rate = 2e6 }\ngraph.connect = 'a > b'";
    std::fs::write(folder.path().join("sink.toml"), sink).unwrap();
    for (arguments, why) in [
        ("tx cmb-gfsk --frames 1 --device driver=nothing --frequency 619M", "--allow-transmit"),
        ("link cmb-gfsk --device driver=nothing", "--allow-transmit"),
        ("run sink.toml", "--allow-transmit"),
        ("rx cmb-gfsk --device driver=hackfr", "did you mean `hackrf`"),
        ("link cmb-gfsk --device driver=sim,duplex=half", "--rx-device"),
        ("link wifi-ofdm --device driver=sim,max_rate=3.2M", "too low"),
        ("link cmb-gfsk --device driver=sim --gain 99", "gain of -80 to 80"),
        ("link cmb-gfsk --device driver=sim --antenna left", "air"),
    ] {
        let printed = refusal(folder.path(), arguments);
        assert!(printed.contains(why), "{arguments}: {printed}");
    }
}
