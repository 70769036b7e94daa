//! Bits to constellation points.

use super::constellation::Constellation;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let mapper = BlockType::new("mapper", "Maps groups of bits to constellation points")
        .also_called(&["modulator", "qam", "psk", "qammod", "chunks_to_symbols"])
        .params(Constellation::params())
        .stage(|config: &Config| Constellation::new(config).map(Mapper));
    vec![mapper]
}

struct Mapper(Constellation);

/// Inlined, so that the usual sizes have loops of their own.
#[inline(always)]
fn map(input: &[u8], bits: usize, points: &[Complex32], output: &mut Vec<Complex32>) {
    for (point, bits) in
        crate::dsp::room(output, input.len() / bits).iter_mut().zip(input.chunks_exact(bits))
    {
        *point = points[bits.iter().fold(0, |label, bit| label << 1 | usize::from(bit & 1))];
    }
}

impl Stage for Mapper {
    type In = Bits;
    type Out = Samples;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<Complex32>) -> Outcome {
        whole_blocks(input.len(), self.0.bits())?;
        let points = &self.0.points;
        match self.0.bits() {
            1 => map(input, 1, points, output),
            2 => map(input, 2, points, output),
            4 => map(input, 4, points, output),
            6 => map(input, 6, points, output),
            8 => map(input, 8, points, output),
            bits => map(input, bits, points, output),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    /// IEEE 802.15.4m-2014, figure 191 and table 216.
    #[test]
    fn levels_and_scales_are_the_standards() {
        for (name, scale, labels) in [
            ("qpsk", 2.0, &["0", "1"][..]),
            ("16qam", 10.0, &["00", "01", "11", "10"]),
            ("64qam", 42.0, &["000", "001", "011", "010", "110", "111", "101", "100"]),
        ] {
            let level =
                |rank: usize| (2.0 * rank as f32 + 1.0 - labels.len() as f32) / f32::sqrt(scale);
            let pairs = || (0..labels.len()).flat_map(|i| (0..labels.len()).map(move |q| (i, q)));
            let input: Vec<u8> =
                pairs().flat_map(|(i, q)| bits(&format!("{}{}", labels[i], labels[q]))).collect();
            let expected: Vec<_> =
                pairs().map(|(i, q)| Complex32::new(level(i), level(q))).collect();
            let mapped = run::<Bits, Samples>(&format!("mapper constellation = '{name}'"), &input);
            assert!(error_db(&mapped, &expected) < -120.0 && (power(&mapped) - 1.0).abs() < 1e-6);
        }
        assert_eq!(
            run::<Bits, Samples>("mapper constellation = 'bpsk'", &[0, 1]),
            [-Complex32::ONE, Complex32::ONE]
        );
    }
}
