//! Finds a decoder that expects a tail from an encoder that adds none, as their defaults have it.

use phyflow_runtime::{BlockOutline, FromValue};

/// After any other type, the bits may end in a tail.
const ADD_NO_TAIL: [&str; 7] =
    ["random_source", "frame_stream", "unpack", "fcs_append", "crc_append", "scrambler", "pass"];

fn value<T: FromValue>(block: &BlockOutline, name: &str) -> Option<T> {
    block.values.get(name)?.to().ok()
}

pub(super) fn missing(blocks: &[BlockOutline]) -> Vec<String> {
    let feeder =
        |block: &&BlockOutline| blocks.iter().find(|other| block.from.first() == Some(&other.name));
    let upstream = |block| {
        let all = std::iter::successors(Some(block), feeder).skip(1).take(blocks.len());
        all.filter(|block| value(block, "bypass") != Some(true))
    };
    let warning = |decoder| {
        let polynomials: Vec<u32> = value(decoder, "polynomials")?;
        let encoder = upstream(decoder).find(|block| block.type_name == "conv_encoder")?;
        let memory = polynomials.iter().max()?.ilog2();
        // Zeros do not clear a register with feedback.
        let is_recursive = value(encoder, "recursive") == Some(true);
        let adds_no_tail = |block: &BlockOutline| match block.type_name.as_str() {
            "pad" => {
                is_recursive
                    || value(block, "after").is_some_and(|after: u32| after < memory)
                        && value(block, "multiple") == Some(1)
            }
            other => ADD_NO_TAIL.contains(&other),
        };
        let is_ended =
            encoder.values.contains_key("tail_at") || encoder.written.contains_key("tail_at");
        let is_its_code = value(encoder, "polynomials").as_ref() == Some(&polynomials);
        let (from, to) = (&encoder.name, &decoder.name);
        let and_clear = if is_recursive {
            format!(" and give it tail_at = \"= @items - {memory}\"")
        } else {
            String::new()
        };
        (is_its_code && !is_ended && upstream(encoder).all(adds_no_tail)).then(|| format!(
            "`{to}` expects a tail of {memory} bits, but `{from}` is given none, so each frame's last bits are lost or wrong\n  \
             help: put a `pad` with after = {memory} before `{from}`{and_clear}, or give `{to}` terminated = false"
        ))
    };
    let expects_a_tail = |block: &&BlockOutline| value(block, "terminated") == Some(true);
    blocks.iter().filter(expects_a_tail).filter_map(warning).collect()
}
