//! Differential encoding of phase, and of bits.

use super::constellation::Constellation;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let of_bits = [
        Param::integer("initial", "Of bits: the coded bit before the first").range(0, 1).default(0),
        count("restart", "Of bits: so many are coded, and then it starts afresh")
            .range(1, MOST_ITEMS)
            .default(MOST_ITEMS),
    ];
    vec![
        BlockType::new(
            "differential_encoder",
            "Turns each point by the phase of the one given out before it, or XORs each bit with it; qpsk so becomes pi/4-DQPSK",
        )
        .param(
            Param::integer(
                "group",
                "Points that are all multiplied by the last of the group before, as in CCK",
            )
            .range(1, 4096)
            .default(1),
        )
        .param(count("grouped_from", "The points before this one are taken singly").default(0))
        .params(of_bits.clone())
        .stage(|config: &Config| {
            Ok(Encoder {
                group: config.get("group")?,
                grouped_from: config.per_frame("grouped_from")?,
            })
        })
        .stage(|config: &Config| Runs::new(config).map(BitEncoder)),
        BlockType::new(
            "differential_decoder",
            "Gives each point's turn from the one before, so one point fewer; or undoes the coding of soft bits",
        )
        .params(Constellation::params())
        .param(
            Param::flag(
                "coherent",
                "The carrier is recovered, so the earlier point of a PSK is first decided on",
            )
            .default(true),
        )
        .params(of_bits)
        .stage(|config: &Config| {
            Reference::new(config).map(Decoder)
        })
        .stage(|config: &Config| Runs::new(config).map(BitDecoder)),
    ]
}

/// How bits are cut into runs that are each coded from the same state.
struct Runs {
    initial: u8,
    length: PerFrame<usize>,
}

impl Runs {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self { initial: config.get("initial")?, length: config.per_frame("restart")? })
    }
}

struct BitEncoder(Runs);

impl Stage for BitEncoder {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        for run in input.chunks(self.0.length.get(frame, input.len())?) {
            output.extend(run.iter().scan(self.0.initial, |coded, bit| {
                *coded ^= bit & 1;
                Some(*coded)
            }));
        }
        Ok(())
    }
}

struct BitDecoder(Runs);

impl Stage for BitDecoder {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let certain = if self.0.initial == 1 { f32::MAX } else { f32::MIN };
        for run in input.chunks(self.0.length.get(frame, input.len())?) {
            // The max-log XOR is as sure as the less sure of its two bits.
            let earlier = std::iter::once(&certain).chain(run);
            let xor = |(a, b): (&f32, &f32)| -a.signum() * b.signum() * a.abs().min(b.abs());
            output.extend(run.iter().zip(earlier).map(xor));
        }
        Ok(())
    }
}

struct Encoder {
    group: usize,
    grouped_from: PerFrame<usize>,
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
        let (single, grouped) =
            input.split_at(self.grouped_from.get(frame, input.len())?.min(input.len()));
        let mut earlier = Complex32::ONE;
        for group in single.chunks(1).chain(grouped.chunks(self.group)) {
            output.extend(group.iter().map(|point| point * earlier));
            earlier = phase_of(output[output.len() - 1]).unwrap_or(earlier);
        }
        Ok(())
    }
}

/// The point at a magnitude of 1; none for 0.
fn phase_of(point: Complex32) -> Option<Complex32> {
    match point.norm_sqr() {
        // One Newton step is enough to keep rounding from building up.
        power @ 0.9999..1.0001 => Some(point * (1.5 - 0.5 * power)),
        power => power.is_normal().then(|| point / power.sqrt()),
    }
}

/// What a point's turn is taken from.
enum Reference {
    /// The earlier point as it came, whose magnitude weighs the result.
    Received,
    /// Its phase alone, where the magnitude carries data or is not 1.
    Phase,
    /// The nearest of the phases that were sent. They turn by `step` with each point, unless they hold 1:
    /// after a point of QPSK comes one on an axis.
    Decided { phases: Constellation, step: f64 },
}

impl Reference {
    fn new(config: &Config) -> Result<Self, Error> {
        let (is_coherent, constellation) =
            (config.get::<bool>("coherent")?, Constellation::new(config));
        let Constellation { points, grid } = match constellation {
            Ok(constellation) => constellation,
            Err(_) if !is_coherent => return Ok(Self::Received),
            Err(error) => return Err(error),
        };
        let (first, order) = (points[0], points.len() as u32);
        let is_near = |a: Complex32, b: f32| (a - b).norm() < 1e-3 * order as f32;
        let is_psk = points.iter().all(|point| is_near((point / first).powu(order), 1.0));
        Ok(match points.iter().all(|point| (point.norm() - 1.0).abs() < 1e-3) {
            true if is_coherent && is_psk && is_near(first.powu(order), 1.0) => {
                Self::Decided { phases: Constellation { points, grid }, step: 0.0 }
            }
            _ if is_coherent && is_psk => {
                let points = points.iter().map(|point| point / first).collect();
                Self::Decided {
                    phases: Constellation { points, grid: None },
                    step: first.arg().into(),
                }
            }
            true => Self::Received,
            false => Self::Phase,
        })
    }
}

/// Decides on points whose `phases` turn by `step` with each. The frame may begin at any of them, so the
/// first one's turn is found from all.
fn decide_turning(phases: &Constellation, step: f64, points: &mut [Complex32]) {
    let order = phases.points.len() as f32;
    let turn = |place: usize| Complex32::cis((step * place as f64 % std::f64::consts::TAU) as f32);
    let folded = |(place, point): (usize, &Complex32)| {
        Complex32::from_polar(point.norm_sqr(), order * (point * turn(place).conj()).arg())
    };
    let first =
        Complex32::cis(points.iter().enumerate().map(folded).sum::<Complex32>().arg() / order);
    for (place, point) in points.iter_mut().enumerate() {
        let turn = first * turn(place);
        *point = phases.nearest(*point * turn.conj()) * turn;
    }
}

struct Decoder(Reference);

impl Stage for Decoder {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        _: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        output.extend_from_slice(&input[..input.len().saturating_sub(1)]);
        match &self.0 {
            Reference::Received => {}
            Reference::Phase => {
                let mut latest = Complex32::ONE;
                for earlier in output.iter_mut() {
                    latest = phase_of(*earlier).unwrap_or(latest);
                    *earlier = latest;
                }
            }
            Reference::Decided { phases, step: 0.0 } => phases.decide(input, output),
            Reference::Decided { phases, step } => decide_turning(phases, *step, output),
        }
        output
            .iter_mut()
            .zip(input.iter().skip(1))
            .for_each(|(earlier, point)| *earlier = point * earlier.conj());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn turns_add_up_singly_and_in_groups() {
        let (one, j) = (Complex32::ONE, Complex32::I);
        let sent = run::<Samples, Samples>(
            "differential_encoder group = 2, grouped_from = 2",
            &[j, j, one, j, -one, one],
        );
        assert_eq!(sent, [j, -one, -one, -j, j, -j]);
        assert_eq!(
            run::<Samples, Samples>(
                "differential_decoder constellation = 'qpsk_axes'",
                &[j * 0.5 + 0.1, -one]
            ),
            [j]
        );
    }

    #[test]
    fn bits_are_coded_in_runs_and_soft_bits_decoded() {
        let coded =
            run::<Bits, Bits>("differential_encoder initial = 1, restart = 4", &bits("0110 10"));
        assert_eq!(coded, bits("1011 00"));
        let decoded = run::<SoftBits, SoftBits>(
            "differential_decoder initial = 1, restart = 4",
            &[3.0, -2.0, 5.0, 1.0, -4.0, -6.0],
        );
        assert_eq!(decoded, [-3.0, 2.0, 2.0, -1.0, 4.0, -4.0]);
    }

    #[test]
    fn dbpsk_has_its_closed_form_error_rates() {
        let sent = random_bits(300_000, 1);
        // At 6 dB: exp(-Eb / N0) / 2, and 2 p (1 - p) with p = Q(sqrt(2 Eb / N0)).
        for (coherent, expected) in [(false, 9.33e-3), (true, 4.77e-3)] {
            let decoder = format!(
                "differential_decoder constellation = 'bpsk', coherent = {coherent} | demapper constellation = 'bpsk' | slicer"
            );
            let received = run::<Bits, Bits>(
                &format!(
                    "mapper constellation = 'bpsk' | differential_encoder | noise snr_db = 6 | {decoder}"
                ),
                &sent,
            );
            let errors = received.iter().zip(&sent[1..]).filter(|(a, b)| a != b).count();
            assert!((errors as f64 / 3e5 / expected - 1.0).abs() < 0.1, "{errors}");
        }
    }

    /// Coherent detection doubles the errors of plain QPSK, which are Q(sqrt(Es/N0)).
    #[test]
    fn differential_qpsk_has_the_error_rate_of_the_textbook() {
        let (qpsk, sent) = ("constellation = 'qpsk'", random_bits(200_000, 1));
        let blocks = format!(
            "pad before = 2 | mapper {qpsk} | differential_encoder | noise snr_db = 7 | differential_decoder {qpsk} | demapper {qpsk} | slicer"
        );
        let wrong = run::<Bits, Bits>(&blocks, &sent)
            .iter()
            .zip(&sent)
            .filter(|(got, sent)| got != sent)
            .count();
        let plain = 1.259e-2;
        assert!((wrong as f64 / 2e5 / (2.0 * plain * (1.0 - plain)) - 1.0).abs() < 0.08, "{wrong}");
    }
}
