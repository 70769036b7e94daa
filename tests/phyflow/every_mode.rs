//! Every mode of every PHY, and what it loses of one continuous stream. The benchmark reads it too.

use phyflow::*;

/// Each PHY with twice its standard's tolerance in ppm, an SNR far above any mode's level, and the
/// values of its settings. Every mix of them that the PHY takes is a mode.
const FAMILIES: [(&str, f64, f64, &str); 25] = [
    ("bpsk-subghz", 80.0, 20.0, "band=868,915"),
    ("cmb-gfsk", 40.0, 30.0, "mode=1..5 whitening=true,false"),
    ("cmb-oqpsk", 80.0, 20.0, "rate_mode=0,1 spreading_mode=0,1"),
    ("mmwave-sc", 50.0, 30.0, "mcs=0..13 pilot_word=0,8,64"),
    ("oqpsk-2450", 80.0, 20.0, "channel=26"),
    ("oqpsk-subghz", 80.0, 20.0, "band=780,915"),
    (
        "sun-fsk",
        40.0,
        30.0,
        "symbol_rate=50k,200k modulation_index=0.5,1 fec=none,nrnsc,rsc whitening=true,false",
    ),
    (
        "sun-fsk",
        40.0,
        30.0,
        "levels=4 symbol_rate=100k,200k fec=none,nrnsc,rsc whitening=true,false",
    ),
    ("sun-ofdm", 40.0, 30.0, "option=1..4 mcs=0..6 interleaving=false,true"),
    ("sun-oqpsk", 40.0, 20.0, "band=470,780,868,915,917,920,950,2450 rate_mode=0..3"),
    ("tvws-fsk", 40.0, 30.0, "mode=1..5 fec=none,k7,rsc,nrnsc spreading=1,2,4,8,16"),
    ("tvws-fsk", 40.0, 30.0, "mode=1..5 spreading=2,4,8,16 alternating=true"),
    ("tvws-fsk", 40.0, 30.0, "mode=1..3 modulation_index=1 fec=none,k7 sfd_bits=24"),
    ("tvws-nb-ofdm", 40.0, 35.0, "mcs=0..8 cyclic_prefix=1/32,1/16,1/8 subchannels=1,4"),
    ("tvws-ofdm", 40.0, 30.0, "mcs=0..5"),
    ("wifi-dsss", 50.0, 25.0, "rate=1,2,5.5,11 preamble=long,short"),
    ("wifi-a", 40.0, 35.0, "rate=6,9,12,18,24,36,48,54 bandwidth=5M,10M,20M"),
    (
        "wifi-n",
        40.0,
        42.0,
        "format=ht,greenfield mcs=0..31 bandwidth=20M,40M short_gi=false,true ldpc=false,true",
    ),
    ("wifi-n", 40.0, 42.0, "format=ht mcs=0..23 stbc=1,2"),
    (
        "wifi-ac",
        40.0,
        45.0,
        "mcs=0..9 streams=1..4 bandwidth=20M,40M,80M,160M short_gi=false,true ldpc=false,true",
    ),
    ("wifi-ac", 40.0, 45.0, "mcs=0..9 streams=1,2 bandwidth=20M,80M stbc=1"),
    ("wifi", 50.0, 25.0, "format=dsss rate=1,2,5.5,11 preamble=long,short"),
    ("wifi", 40.0, 35.0, "rate=6,54"),
    ("wifi", 40.0, 42.0, "format=ht,greenfield,vht mcs=0,7 bandwidth=20M,40M"),
    ("wifi-ofdm", 40.0, 42.0, "format=legacy,ht,vht"),
];

pub struct Mode {
    pub phy: &'static str,
    pub settings: Vec<String>,
    ppm: f64,
    snr_db: f64,
}

fn assignments(axis: &str) -> Vec<String> {
    let (key, values) = axis.split_once('=').unwrap();
    match values.split_once("..") {
        Some((first, last)) => (first.parse::<u8>().unwrap()..=last.parse().unwrap())
            .map(|value| format!("{key}={value}"))
            .collect(),
        None => values.split(',').map(|value| format!("{key}={value}")).collect(),
    }
}

/// With those that their PHY refuses.
pub fn modes() -> Vec<Mode> {
    let of_family = |(phy, ppm, snr_db, axes): (&'static str, f64, f64, &str)| {
        let mixes = axes.split(' ').map(assignments).fold(vec![Vec::new()], |mixes, axis| {
            let with =
                |mix: &Vec<String>, one: &String| [&mix[..], std::slice::from_ref(one)].concat();
            mixes.iter().flat_map(|mix| axis.iter().map(move |one| with(mix, one))).collect()
        });
        mixes.into_iter().map(move |settings| Mode { phy, settings, ppm, snr_db })
    };
    FAMILIES.into_iter().flat_map(of_family).collect()
}

impl Mode {
    /// None if the PHY has no such mode. In VHT, only an aggregate `is_long` enough to fill the longest frame.
    pub fn link(&self, is_long: bool) -> Option<Link> {
        let is_aggregate = is_long && (self.phy == "wifi-ac" || self.settings[0] == "format=vht");
        let more = is_aggregate.then(|| "aggregate=64".to_owned());
        let settings = self
            .settings
            .iter()
            .chain(&more)
            .try_fold(Settings::new().with_frame_limit(1 << 24), |all, one| all.parse(one));
        let link = Link::new(&registry(), self.phy, &settings.unwrap()).ok()?;
        link.phy().transmitter().is_ok().then(|| link.snr_db(self.snr_db))
    }

    /// Sends frames of one `length` with the oscillator off to one `side`, and counts those that do
    /// not come out of the receiver. Unlike in a link, that never starts afresh.
    pub fn lost(&self, link: &Link, length: usize, frames: u64, side: f64) -> usize {
        let link = link.clone().ppm(side * self.ppm).length(length).frames(frames);
        let (phy, sent) = (link.phy(), link.payloads().unwrap());
        let source = Graph::from_frames::<Octets>(
            sent.clone().into_iter().map(|(id, payload)| (Frame::new(id), payload)),
        );
        let blocks = [
            phy.transmitter(),
            link.channel().unwrap().graph(None),
            registry().block("air", "unframe", &[]),
            phy.receiver_at(Tuning::default()),
        ];
        let graph = blocks.into_iter().try_fold(source, |graph, next| graph.then(next?)).unwrap();
        let (received, _) = graph.with_frame_limit(1 << 24).collect::<Octets>().unwrap();
        let good = received.iter().filter(|(frame, _)| frame.get("fcs_ok") != Some(false));
        let mut waiting = sent.iter();
        let in_turn = |(_, psdu): &&(Frame, Vec<u8>)| {
            let mut rest = waiting.clone();
            rest.any(|(_, payload)| psdu.starts_with(payload)).then(|| waiting = rest).is_some()
        };
        sent.len() - good.filter(in_turn).count()
    }
}
