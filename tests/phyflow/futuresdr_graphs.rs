//! The examples, and our blocks among stock ones.

use futuresdr::blocks::{VectorSink, VectorSource};
use futuresdr::prelude::*;
use phyflow::{Bits, Link, Octets};

use crate::support::*;

#[allow(dead_code, reason = "its main is for cargo run")]
#[path = "../../examples/custom_stage.rs"]
mod custom_stage;
#[allow(dead_code, reason = "its main is for cargo run")]
#[path = "../../examples/stock_blocks.rs"]
mod stock_blocks;

#[test]
fn a_message_crosses_our_blocks_and_stock_ones() {
    let psdus = stock_blocks::send(b"12345678abcdefgh").unwrap();
    assert_eq!(
        (psdus.len(), &psdus[..8], &psdus[12..20]),
        (24, &b"12345678"[..], &b"abcdefgh"[..])
    );
}

#[test]
fn a_users_stage_is_named_in_a_definition() {
    let received = |level: &str| {
        let link =
            Link::new(&custom_stage::registry(), "examples/clipped-wifi.toml", &settings(level));
        link.unwrap().frames(5).run().unwrap().received
    };
    assert_eq!((received("level=3"), received("level=0.3")), (5, 0));
}

#[test]
fn the_example_definitions_run() {
    for name in
        ["coded-qpsk.toml", "nested-link.toml", "ook-dami.toml", "ook-dami.toml --set scheme=dami"]
    {
        assert_eq!(
            text(&succeed(".".as_ref(), &format!("run examples/{name}")).stdout).lines().count(),
            20
        );
    }
}

#[test]
fn untagged_input_to_a_stage_is_an_error_that_says_so() -> anyhow::Result<()> {
    let unpack = phyflow::registry()
        .block("unpack", "unpack", &[])?
        .into_futuresdr_block::<Octets, Bits>()?;
    let (monitor, mut fg) = (unpack.monitor(), Flowgraph::new());
    let (sink, unpack) = (fg.add(VectorSink::<u8>::new(8)), fg.add(unpack));
    let source = VectorSource::<u8>::new(vec![1, 2, 3]);
    connect!(fg, source > unpack > sink);
    assert!(Runtime::new().run(fg).is_err());
    assert_eq!(
        monitor.failure().unwrap().message(),
        "block `unpack`: its input is not cut into frames"
    );
    assert!(!futuresdr::runtime::config::config().ctrlport_enable);
    Ok(())
}
