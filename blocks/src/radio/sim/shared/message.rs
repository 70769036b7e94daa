//! What the radios on one air tell each other, and its bytes.

use std::io::{self, Read};

use super::super::air::{Id, Reading};
use super::super::burst::{Burst, MOST_SAMPLES};
use crate::prelude::*;

/// Each end of a connection begins with it. The number is that of this format.
pub const GREETING: &[u8; 14] = b"phyflow air 1\n";
const LATEST_TIME: f64 = 1e10;
const MOST_LANES: f64 = 64.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// With what its clock reads.
    Hello(f64),
    Listening(Reading),
    Deaf,
    /// Asks each radio not to pass the time `at`, since a burst is on its way.
    Hold {
        round: u32,
        at: f64,
    },
    /// Answers that, with the time of a radio that listens.
    Held {
        to: Id,
        round: u32,
        time: Option<f64>,
    },
    Burst(Burst),
    Release,
}

pub fn garbled() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

fn array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

impl Message {
    /// Its kind, its sender, five numbers and any samples, all in this computer's byte order.
    pub fn bytes(&self, from: Id) -> Vec<u8> {
        let (kind, numbers, samples): (u8, &[f64], &[Complex32]) = match self {
            Self::Hello(time) => (1, &[*time], &[]),
            Self::Listening(Reading { time, limit }) => (2, &[*time, *limit], &[]),
            Self::Deaf => (3, &[], &[]),
            Self::Hold { round, at } => (4, &[*at, f64::from(*round)], &[]),
            Self::Held { to, round, time } => {
                (5, &[time.unwrap_or(-1.0), f64::from(*round), f64::from(*to)], &[])
            }
            Self::Burst(burst @ Burst { start, rate, frequency, lanes, samples }) => {
                (6, &[*start, *rate, *frequency, *lanes as f64, burst.length() as f64], samples)
            }
            Self::Release => (7, &[], &[]),
        };
        let mut five = [0.0; 5];
        five[..numbers.len()].copy_from_slice(numbers);
        let (numbers, samples) = (bytemuck::cast_slice(&five), bytemuck::cast_slice(samples));
        [&[kind][..], &from.to_ne_bytes(), numbers, samples].concat()
    }

    /// The next one, and its sender.
    pub fn read(input: &mut impl Read) -> io::Result<(Id, Self)> {
        let ([kind], from) = (array(input)?, Id::from_ne_bytes(array(input)?));
        let mut numbers = [0f64; 5];
        input.read_exact(bytemuck::cast_slice_mut(&mut numbers))?;
        let [time, second, third, lanes, length] = numbers;
        if time.abs() > LATEST_TIME || !numbers.iter().all(|number| number.is_finite()) {
            return Err(garbled());
        }
        let message = match kind {
            1 => Self::Hello(time),
            2 if (0.0..=second).contains(&time) => Self::Listening(Reading { time, limit: second }),
            3 => Self::Deaf,
            4 => Self::Hold { round: second as u32, at: time },
            5 => {
                let time = Some(time).filter(|time| *time >= 0.0);
                Self::Held { to: third as Id, round: second as u32, time }
            }
            6 if second >= 1.0
                && (1.0..=MOST_LANES).contains(&lanes)
                && (1.0..=MOST_SAMPLES as f64 / lanes).contains(&length) =>
            {
                let samples = read_samples(input, lanes as usize * length as usize)?;
                let lanes = lanes as usize;
                Self::Burst(Burst { start: time, rate: second, frequency: third, lanes, samples })
            }
            7 => Self::Release,
            _ => return Err(garbled()),
        };
        Ok((from, message))
    }
}

/// It takes memory only for what really comes.
fn read_samples(input: &mut impl Read, count: usize) -> io::Result<Vec<Complex32>> {
    let mut samples = Vec::new();
    while let done = samples.len()
        && done < count
    {
        samples.resize(count.min(done + (1 << 16)), Complex32::ZERO);
        input.read_exact(bytemuck::cast_slice_mut(&mut samples[done..]))?;
    }
    if samples.iter().all(|sample| sample.is_finite()) { Ok(samples) } else { Err(garbled()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_message_comes_back_and_no_damage_to_one_is_fatal() {
        let samples = vec![Complex32::new(1.0, -2.0); 6];
        let burst = Burst { start: 2.5, rate: 1e6, frequency: 915e6, lanes: 2, samples };
        for message in [
            Message::Hello(1.5),
            Message::Listening(Reading { time: 1.0, limit: 2.0 }),
            Message::Deaf,
            Message::Hold { round: 3, at: 4.0 },
            Message::Held { to: Id::MAX, round: 3, time: None },
            Message::Burst(burst),
            Message::Release,
        ] {
            let bytes = message.bytes(9);
            assert_eq!(Message::read(&mut &bytes[..]).unwrap(), (9, message));
            for place in 0..bytes.len() {
                assert!(Message::read(&mut &bytes[..place]).is_err());
                for damage in [0, 0x7f, 0xff] {
                    let mut damaged = bytes.clone();
                    damaged[place] = damage;
                    if let Ok((_, Message::Burst(burst))) = Message::read(&mut &damaged[..]) {
                        assert!(burst.length() > 0 && burst.end().is_finite());
                    }
                }
            }
        }
    }
}
