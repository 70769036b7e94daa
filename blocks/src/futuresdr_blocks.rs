//! Those of FutureSDR's own blocks that do something which ours do not.
//!
//! In 0.0.40 its `Iir` never ends on a finite input, and its `Fft` drops the end of one, so those are left out.

use futuresdr::blocks::XlatingFir;

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("futuresdr_xlating_fir", "FutureSDR's frequency-translating filter: moves a signal to 0 Hz, filters and decimates in one step")
            .param(Param::number("hz", "Where the signal lies").range(-1e13, 1e13).unit("Hz"))
            .params([Param::integer("decimation", "Keeps every so many samples").range(2, 1024), sample_rate()])
            .futuresdr::<Samples, Samples, _>(|config: &Config| {
                let decimation: usize = config.get("decimation")?;
                config.multiplies_rate_by((decimation as f64).recip());
                Ok(XlatingFir::new(decimation, config.get("hz")?, config.get("sample_rate")?))
            }),
    ]
}
