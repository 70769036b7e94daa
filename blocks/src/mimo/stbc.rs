//! The space-time block code of IEEE 802.11-2020, 19.3.11.9.2.

use crate::prelude::*;

pub fn doubled() -> Param {
    Param::integer("doubled", "How many streams, from the first on, are each sent as two by STBC")
        .range(0, 8)
        .default(0)
}

pub fn block_types() -> Vec<BlockType> {
    let encoder = BlockType::new(
        "stbc_encoder",
        "Sends each two symbols a, b of a stream as a, b on one lane and as -b*, a* on the next",
    )
    .takes_all_lanes()
    .param(doubled())
    .param(Param::integer("width", "Points in a symbol").range(1, 1 << 16))
    .stage(|config: &Config| {
        Ok(Encoder { doubled: config.get("doubled")?, width: config.get("width")? })
    });
    vec![encoder]
}

struct Encoder {
    doubled: usize,
    width: usize,
}

impl Stage for Encoder {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (streams, width) = (frame.lanes(), self.width);
        if self.doubled > streams {
            return Err(Error::new(format!(
                "it cannot double {} streams of {streams}",
                self.doubled
            ))
            .into());
        }
        whole_blocks(input.len(), streams * width * (1 + self.doubled.min(1)))?;
        for (stream, points) in input.chunks((input.len() / streams).max(1)).enumerate() {
            output.extend_from_slice(points);
            for pair in points.chunks_exact(2 * width).filter(|_| stream < self.doubled) {
                output.extend(pair[width..].iter().map(|point| -point.conj()));
                output.extend(pair[..width].iter().map(Complex32::conj));
            }
        }
        frame.set_lanes(streams + self.doubled);
        Ok(())
    }
}
