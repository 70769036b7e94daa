//! LDPC codes. A frame's last word is shortened: zeros follow its data, and are not sent.

mod batch;
#[cfg(target_arch = "x86_64")]
mod circulant;
mod encoder;
mod lanes;
mod layered;
mod matrix;
mod rate_matcher;
mod words;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::borrow::Cow;
use std::sync::Arc;

use self::batch::Batch;
use self::layered::Rule;
use self::matrix::Matrix;
use self::words::{Count, Words};
use super::quantiser::quantise;
use super::{extrinsic, refuse_extrinsic};
use crate::prelude::*;
use crate::signal::finite_or_zero;

pub fn block_types() -> Vec<BlockType> {
    let iterations =
        Param::integer("iterations", "The most passes over the checks").range(0, 1000).default(25);
    let codecs = vec![
        BlockType::new("ldpc_encoder", "Systematic LDPC encoder; the last word is shortened")
            .params(Matrix::params())
            .param(words::param())
            .stage(encoder::Encoder::new),
        BlockType::new(
            "ldpc_decoder",
            "Layered LDPC decoder by scaled min-sum; a word that fails is counted and passed on",
        )
        .params(Matrix::params())
        .param(words::param())
        .params([iterations.clone(), extrinsic()])
        .sets([field::CHECKS_MET])
        .param(
            Param::flag("vectorised", "Uses vector instructions; the result is the same")
                .default(true),
        )
        .stage(|config: &Config| {
            refuse_extrinsic(config)?;
            let mut decoder = Decoder::new(config, Method::MinSum)?;
            if config.get("vectorised")? {
                decoder.method = Method::vectorised(&decoder.matrix);
            }
            Ok(decoder)
        })
        .stage(|config: &Config| SoftDecoder::new(config, Method::MinSum)),
        BlockType::new(
            "ldpc_sum_product",
            "Layered LDPC decoder by sum-product, which needs true log-likelihoods",
        )
        .alternative_to("ldpc_decoder")
        .params(Matrix::params())
        .param(words::param())
        .params([iterations, extrinsic()])
        .sets([field::CHECKS_MET])
        .stage(|config: &Config| {
            refuse_extrinsic(config).and_then(|()| Decoder::new(config, Method::SumProduct))
        })
        .stage(|config: &Config| SoftDecoder::new(config, Method::SumProduct)),
    ];
    [codecs, rate_matcher::block_types()].concat()
}

enum Method {
    #[cfg(target_arch = "x86_64")]
    Circulant(Box<circulant::Decoder>),
    Batch(Batch),
    MinSum,
    SumProduct,
}

impl Method {
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn vectorised(matrix: &Matrix) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(decoder) = matrix.circulants.as_ref().and_then(circulant::Decoder::new) {
            return Self::Circulant(Box::new(decoder));
        }
        batch::kernels().pop().map_or(Self::MinSum, |kernel| Self::Batch(Batch::new(kernel)))
    }
}

struct Decoder {
    matrix: Arc<Matrix>,
    words: Count,
    iterations: usize,
    method: Method,
    rounded: Vec<i16>,
}

/// The belief in a zero that was not sent.
const CERTAIN: i16 = 16_000;

impl Decoder {
    fn new(config: &Config, method: Method) -> Result<Self, Error> {
        let (matrix, iterations) = (Matrix::new(config)?, config.get("iterations")?);
        Ok(Self { matrix, words: Count::new(config)?, iterations, method, rounded: Vec::new() })
    }

    fn in_own_order<'a>(
        &self,
        frame: &Frame,
        soft: &'a [f32],
    ) -> Result<(Cow<'a, [f32]>, Words), Reject> {
        let Matrix { parity_bits, length, .. } = *self.matrix;
        let words = Words::of(self.words.get(frame, soft.len())?, soft.len(), parity_bits, length)?;
        let mut soft = Cow::Borrowed(soft);
        if !self.matrix.order.is_empty() {
            words.cut_mut(soft.to_mut()).for_each(|word| self.matrix.reorder(word, false));
        }
        Ok((soft, words))
    }

    /// The beliefs of a whole word, and the number of data bits that were sent.
    fn unshortened<'a, T: Copy + std::ops::Neg<Output = T>>(
        matrix: &Matrix,
        soft: &'a [T],
        certain: T,
    ) -> (impl Iterator<Item = T> + use<'a, T>, usize) {
        let (data, parity) = soft.split_at(soft.len() - matrix.parity_bits);
        let unsent = std::iter::repeat_n(certain, matrix.length - soft.len());
        (
            data.iter().map(|&soft| -soft).chain(unsent).chain(parity.iter().map(|&soft| -soft)),
            data.len(),
        )
    }

    fn one_by_one<R: Rule + std::ops::Neg<Output = R>>(
        &self,
        (soft, words): (&[R], Words),
        certain: R,
        output: &mut Vec<u8>,
    ) -> usize {
        let fails = |word: &&[R]| {
            let (beliefs, data_bits) = Self::unshortened(&self.matrix, word, certain);
            let mut beliefs: Vec<R> = beliefs.collect();
            let is_met = layered::decode(&self.matrix, &mut beliefs, 0..=self.iterations);
            output
                .extend(beliefs[..data_bits].iter().map(|belief| u8::from(*belief < R::default())));
            !is_met
        };
        words.cut(soft).filter(fails).count()
    }
}

impl Stage for Decoder {
    type In = SoftBits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<u8>) -> Outcome {
        let (input, words) = self.in_own_order(frame, input)?;
        quantise(&input, 511.0, &mut self.rounded);
        let failed = match &mut self.method {
            #[cfg(target_arch = "x86_64")]
            Method::Circulant(decoder) => {
                let fails =
                    |word: &&[i16]| !decoder.decode(&self.matrix, word, self.iterations, output);
                words.cut(&self.rounded).filter(fails).count()
            }
            Method::Batch(batch) => {
                batch.decode(&self.matrix, (&self.rounded, words), self.iterations, output)
            }
            Method::MinSum => self.one_by_one((&self.rounded, words), CERTAIN, output),
            Method::SumProduct => self.one_by_one((&input, words), 100.0, output),
        };
        if failed > 0 {
            frame.count("blocks_uncorrectable", failed as u64);
        }
        frame.set("checks_met", failed == 0);
        Ok(())
    }
}

/// Gives soft bits: those of the data, or what the code adds to each coded bit.
struct SoftDecoder {
    decoder: Decoder,
    is_extrinsic: bool,
}

impl SoftDecoder {
    fn new(config: &Config, method: Method) -> Result<Self, Error> {
        Ok(Self { decoder: Decoder::new(config, method)?, is_extrinsic: config.get("extrinsic")? })
    }
}

impl Stage for SoftDecoder {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let (Decoder { matrix, iterations, method, .. }, mut failed) = (&self.decoder, 0);
        let (input, words) = self.decoder.in_own_order(frame, input)?;
        for word in words.cut(&input) {
            let (beliefs, data_bits) = Decoder::unshortened(matrix, word, 1e4);
            let mut beliefs: Vec<f32> = beliefs.collect();
            // Even a word that meets its checks at once is the surer for one pass.
            let passes = 1.min(*iterations)..=*iterations;
            failed += u64::from(!match method {
                Method::SumProduct => layered::decode(matrix, &mut beliefs, passes),
                _ => {
                    let mut own: Vec<_> = beliefs.iter().copied().map(layered::MinSum).collect();
                    let is_met = layered::decode(matrix, &mut own, passes);
                    beliefs = own.into_iter().map(|belief| belief.0).collect();
                    is_met
                }
            });
            let sent = beliefs[..data_bits]
                .iter()
                .chain(&beliefs[matrix.data_bits()..])
                .map(|belief| -belief);
            match self.is_extrinsic {
                true => output.extend(sent.zip(word).map(|(all, own)| finite_or_zero(all - own))),
                false => output.extend(sent.take(data_bits)),
            }
        }
        if self.is_extrinsic {
            words.cut_mut(output).for_each(|word| matrix.reorder(word, true));
        }
        if failed > 0 {
            frame.count("blocks_uncorrectable", failed);
        }
        frame.set("checks_met", failed == 0);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::lanes::{LANES, Lanes};
    use super::*;
    use crate::testing::*;

    /// Half of its bits are data.
    fn table(size: usize) -> String {
        format!(
            "size = {size}, columns = 6, table = [0, 3, 17, 0, -1, -1, 5, 22, 9, 1, 0, -1, 11, 2, 28, -1, 7, 0]"
        )
    }

    #[test]
    fn the_vector_decoders_make_the_plain_ones_decisions() {
        let tables = [1, 7, 16, 17, 31, 32, 81].map(table);
        let others = [
            format!("{}, turn_right = true, words = 300", table(21)),
            "size = 31, columns = 3, cycle = [0, 4, 9, 1, 7, 20]".into(),
        ];
        let sent = random_bits(93 * 70 + 40, 1);
        for (code, snr_db) in
            tables.iter().chain(&others).flat_map(|code| [-1.0, 1.5, 20.0].map(|snr| (code, snr)))
        {
            // The zeros are a word of the code that has no encoder.
            let encoder = if code.contains("cycle") {
                "pad after = 0".into()
            } else {
                format!("ldpc_encoder {code}")
            };
            let sent = if code.contains("cycle") { vec![0; 93 * 70] } else { sent.clone() };
            let soft = run::<Bits, SoftBits>(
                &format!(
                    "{encoder} | mapper constellation = 'bpsk' | noise snr_db = {snr_db} | demapper constellation = 'bpsk'"
                ),
                &sent,
            );
            for iterations in [0, 1, 25] {
                let [plain, vector] = [false, true].map(|vectorised| {
                    let (mut frames, report) = run_frames::<SoftBits, Bits>(
                        &format!(
                            "ldpc_decoder {code}, iterations = {iterations}, vectorised = {vectorised}"
                        ),
                        vec![(Frame::new(0), soft.clone())],
                    );
                    (frames.remove(0).1, report.events("blocks_uncorrectable"))
                });
                assert!(plain == vector, "{code} {snr_db} {iterations}");
                assert!(snr_db < 10.0 || sent.starts_with(&plain.0));
                assert!(snr_db > 0.0 || iterations > 0 || plain.1 > 0);
            }
        }
    }

    #[test]
    fn every_batch_kernel_gives_the_same_beliefs() {
        let check = |row: u32| (0..6).map(|edge| (row * 5 + edge * 7) % 48).collect();
        let matrix = Matrix::of_checks(48, (0..24).map(check).collect());
        for scale in [300.0, 40_000.0] {
            let soft = |bit: u64| {
                noise(LANES, bit)
                    .iter()
                    .map(|noise| ((noise.re + 0.8) * scale) as i16)
                    .collect::<Vec<_>>()
            };
            let results = batch::kernels().into_iter().map(|kernel| {
                let mut beliefs: Vec<_> =
                    (0..48).map(|bit| Lanes(soft(bit).try_into().unwrap())).collect();
                let mut messages = vec![Lanes([77; LANES]); 24 * 6];
                for pass in 0..5 {
                    let begun = std::array::from_fn(|lane| -i16::from(pass > lane % 2));
                    kernel(&matrix, &mut beliefs, &mut messages, &Lanes(begun));
                }
                beliefs.iter().map(|lanes| lanes.0).collect::<Vec<_>>()
            });
            let results: Vec<_> = results.collect();
            assert!(results.iter().all(|result| *result == results[0]));
        }
    }

    #[test]
    fn an_alist_file_gives_the_hamming_code() {
        let folder = tempfile::tempdir().unwrap();
        let block = |name: &str, text: &str| {
            std::fs::write(folder.path().join("code.alist"), text).unwrap();
            format!("{name} alist = '{}'", folder.path().join("code.alist").display())
        };
        let hamming = "7 3\r\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2\n3\n1 2 4 5\n1 3 4 6\n2 3 4 7\n";
        assert_eq!(
            run::<Bits, Bits>(&block("ldpc_encoder", hamming), &bits("1011 01")),
            bits("1011 010 01 101")
        );
        for decoder in ["ldpc_decoder", "ldpc_sum_product"] {
            assert_eq!(
                run::<SoftBits, Bits>(
                    &block(decoder, hamming),
                    &[-1.0, -4.0, 4.0, 4.0, -4.0, 4.0, -4.0]
                ),
                bits("1011")
            );
        }
        for (text, why) in [
            ("7 3 3 4", "ends too early"),
            (&hamming.replace("1 2 3", "1 2 9"), "no row 9"),
            ("7 x", "not a count"),
        ] {
            assert!(refusal::<Bits>(&block("ldpc_encoder", text)).contains(why));
        }
    }
}
