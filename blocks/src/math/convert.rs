//! Functions of one sample.

use std::f32::consts::{FRAC_PI_2, PI};

use crate::dsp::vectorised;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    fn map<I: ItemType, O: ItemType>(name: &str, doc: &str, apply: Apply<I, O>) -> BlockType {
        BlockType::new(name, doc).stream(move |_: &Config| Ok(Map::<I, O>(apply)))
    }
    let is_squared = |config: &Config| config.get::<bool>("squared");
    vec![
        map::<Samples, Samples>("conjugate", "Gives each sample's complex conjugate", conjugates)
            .keeps_sample_rate(),
        map::<Samples, Reals>("real_part", "Gives each sample's I", real_parts)
            .also_called(&["real", "complex_to_real"])
            .keeps_sample_rate(),
        map::<Samples, Reals>("imaginary_part", "Gives each sample's Q", imaginary_parts)
            .keeps_sample_rate(),
        map::<Samples, Reals>("phase", "Gives each sample's angle, from -pi to pi", angles)
            .also_called(&["arg", "angle", "complex_to_arg"])
            .keeps_sample_rate(),
        map::<Reals, Samples>(
            "to_complex",
            "Makes each real sample the I of a complex one",
            to_complex,
        )
        .also_called(&["float_to_complex"])
        .keeps_sample_rate(),
        map::<Reals, SoftBits>(
            "to_soft_bits",
            "Takes real samples as soft bits, with positive for 1",
            |from, to| to.copy_from_slice(from),
        ),
        BlockType::new("magnitude", "Gives each sample's magnitude")
            .also_called(&["abs", "complex_to_mag", "complex_to_mag_squared"])
            .keeps_sample_rate()
            .param(Param::flag("squared", "Gives the power instead"))
            .stream(move |config: &Config| {
                Ok(Map::<Samples, Reals>(if is_squared(config)? { powers } else { magnitudes }))
            })
            .stream(move |config: &Config| {
                Ok(Map::<Reals, Reals>(if is_squared(config)? { squares } else { absolutes }))
            }),
    ]
}

/// atan2 without a branch, within 1e-6 rad (Abramowitz and Stegun, 4.4.49).
#[inline(always)]
pub fn angle(z: Complex32) -> f32 {
    const SERIES: [f32; 9] = [
        0.002_866_225_7,
        -0.016_165_737,
        0.042_909_614,
        -0.075_289_64,
        0.106_562_64,
        -0.142_089,
        0.199_935_51,
        -0.333_331_45,
        1.0,
    ];
    let (x, y) = (z.re.abs(), z.im.abs());
    let (low, high) = if x < y { (x, y) } else { (y, x) };
    let ratio = low / if high > 0.0 { high } else { 1.0 };
    let octant = ratio * SERIES.iter().fold(0.0, |sum, term| sum * (ratio * ratio) + term);
    let quadrant = if x < y { FRAC_PI_2 - octant } else { octant };
    if z.re < 0.0 { PI - quadrant } else { quadrant }.copysign(z.im)
}

macro_rules! maps {
    ($($name:ident: $from:ty => $to:ty = $apply:expr;)*) => {
        vectorised! {$(
            fn $name(from: &[$from], to: &mut [$to]) {
                let apply: fn($from) -> $to = $apply;
                to.iter_mut().zip(from).for_each(|(to, from)| *to = apply(*from));
            }
        )*}
    };
}
maps! {
    conjugates: Complex32 => Complex32 = |z| z.conj();
    real_parts: Complex32 => f32 = |z| z.re;
    imaginary_parts: Complex32 => f32 = |z| z.im;
    angles: Complex32 => f32 = angle;
    powers: Complex32 => f32 = |z| z.norm_sqr();
    magnitudes: Complex32 => f32 = |z| z.norm_sqr().sqrt();
    squares: f32 => f32 = |x| x * x;
    absolutes: f32 => f32 = f32::abs;
    to_complex: f32 => Complex32 = Complex32::from;
}

type Apply<I, O> = fn(&[<I as ItemType>::Item], &mut [<O as ItemType>::Item]);

struct Map<I: ItemType, O: ItemType>(Apply<I, O>);

impl<I: ItemType, O: ItemType> StreamStage for Map<I, O> {
    type In = I;
    type Out = O;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        Ok(())
    }

    fn process(&mut self, input: &mut Input<I::Item>, output: &mut Output<O::Item>) -> Outcome {
        (self.0)(input.items(), room(output, input.items().len()));
        input.release_all();
        Ok(())
    }
}
