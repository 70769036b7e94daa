//! Our blocks between stock FutureSDR blocks, wired with `connect!`.
//!
//! Run it with `cargo run --example stock_blocks`.

use futuresdr::blocks::{Apply, VectorSink, VectorSource};
use futuresdr::prelude::*;
use phyflow::{Octets, Phy, Samples, Settings};

/// Sends `message` over 802.11a in frames of 8 octets, and returns the PSDUs end to end.
pub fn send(message: &[u8]) -> anyhow::Result<Vec<u8>> {
    let registry = phyflow::registry();
    let wifi = Phy::load(&registry, "wifi-a", &Settings::new().set("rate", 24))?;
    let mut fg = Flowgraph::new();

    // FutureSDR can miss the end of a short input unless readers are added before their writers.
    let sink = fg.add(VectorSink::<u8>::new(256));
    let (rx_in, rx_out) = wifi.receiver()?.add_to_futuresdr::<Samples, Octets>(&mut fg)?;
    // `Apply` keeps the tags that mark our frames.
    let fade = fg.add(Apply::<_, Complex32, Complex32>::new(|sample: &Complex32| {
        sample * Complex32::new(0.0, 0.01)
    }));
    let (tx_in, tx_out) = wifi.transmitter()?.add_to_futuresdr::<Octets, Samples>(&mut fg)?;
    // A stock source gives a plain stream, which one of our blocks cuts into frames.
    let cut = registry.block(
        "cut",
        "frame_stream",
        &[("items", "octets".into()), ("length", 8.into())],
    )?;
    let cut = fg.add(cut.into_futuresdr_block::<Octets, Octets>()?);
    let source = VectorSource::<u8>::new(message.to_vec());

    connect!(fg, source > cut > tx_in; tx_out > fade > rx_in; rx_out > sink);
    let fg = Runtime::new().run(fg)?;
    Ok(sink.get(&fg)?.items().clone())
}

fn main() -> anyhow::Result<()> {
    phyflow::init();
    for psdu in send(b"Every stage is a block..")?.chunks(8 + 4) {
        println!("{:?} with FCS {:02x?}", String::from_utf8_lossy(&psdu[..8]), &psdu[8..]);
    }
    Ok(())
}
