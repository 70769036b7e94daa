//! The trellis walk for 64 states at rate 1/2, in arrays that the compiler turns into the vectors
//! that every processor has, such as SSE2 and NEON. Its rows are those of the plain walk.

use super::{Code, Kernel, UNREACHED, best_state, plain};

pub fn kernel(code: &Code) -> Option<Kernel> {
    has_butterflies(code).then(|| Kernel {
        words: plain::words,
        forward: Box::new(forward),
        trace_back: plain::trace_back,
    })
}

/// Whether there are 64 states and two polynomials, which both use the newest and the oldest bit. The
/// two branches into a state then have the metrics b and -b.
pub fn has_butterflies(code: &Code) -> bool {
    (code.memory, code.bits_per_input) == (6, 2)
        && [1, 64].iter().all(|&register| code.outputs[0] ^ code.outputs[register] == 3)
}

fn forward(code: &Code, soft: &[i16], decisions: &mut [u64]) -> usize {
    let [first_signs, second_signs]: [[i16; 32]; 2] = [0, 1].map(|place| {
        std::array::from_fn(|pair| 2 * i16::from(code.outputs[2 * pair] >> place & 1) - 1)
    });
    let mut metrics = [UNREACHED; 64];
    metrics[0] = 0;
    for (&[first, second], row) in soft.as_chunks::<2>().0.iter().zip(decisions) {
        let (mut next, mut from_upper) = ([[0; 2]; 32], [0u8; 64]);
        // Nothing wraps, but checks for overflow would keep the loop from becoming vectors.
        for pair in 0..32 {
            let branch = first
                .wrapping_mul(first_signs[pair])
                .wrapping_add(second.wrapping_mul(second_signs[pair]));
            let lower = metrics[pair].wrapping_sub(metrics[0]);
            let upper = metrics[pair + 32].wrapping_sub(metrics[0]);
            let even = (lower.wrapping_add(branch), upper.wrapping_sub(branch));
            let odd = (lower.wrapping_sub(branch), upper.wrapping_add(branch));
            next[pair] = [even.0.max(even.1), odd.0.max(odd.1)];
            from_upper[pair] = u8::from(even.1 > even.0);
            from_upper[pair + 32] = u8::from(odd.1 >= odd.0);
        }
        metrics = bytemuck::cast(next);
        *row = packed(from_upper);
    }
    best_state(&metrics)
}

/// The product gathers the lowest bit of eight octets in its top one.
fn packed(bits: [u8; 64]) -> u64 {
    let gather =
        |eight| (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    u64::from_le_bytes(bytemuck::cast::<_, [[u8; 8]; 8]>(bits).map(gather))
}
