//! Definitions, and the expressions in them.
#![no_main]

use phyflow_fuzz::{REGISTRY, judge};
use phyflow_runtime::{Definition, Settings};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // An input that is not a definition is tried as an expression, so that few are wasted.
    let text = match text.starts_with('=') {
        true => format!(
            "version = 1\nblocks.a = {{ type = 'pad', after = '''{text}''' }}\ngraph.connect = 'in > a > out'"
        ),
        false => text.into(),
    };
    judge(
        Definition::parse(&REGISTRY, "a.toml", &text, &Settings::new())
            .and_then(|read| read.check()),
    );
});
