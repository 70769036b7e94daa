//! Parity-check matrices, and the encoders and decoders that are built from them.
#![no_main]

use phyflow_fuzz::{REGISTRY, file, judge};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = file("a.alist", bytes);
    for block in ["ldpc_encoder", "ldpc_decoder"] {
        judge(REGISTRY.block("code", block, &[("alist", path.to_string_lossy().as_ref().into())]));
    }
});
