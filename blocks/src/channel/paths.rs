//! The true paths of a simulated channel, as its blocks hand them to the ideal receiver.

use crate::dsp::cis_turns;
use crate::filter::pulse::LowPass;
use crate::prelude::*;

/// Two fading blocks in a row multiply their rays.
const MOST_RAYS: usize = 1 << 18;

#[derive(Clone, Copy)]
pub struct Ray {
    pub delay: usize,
    /// At time 0.
    pub gain: Complex32,
    /// The Doppler shift, in turns a sample.
    pub shift: f64,
}

impl Ray {
    pub fn steady(delay: usize, gain: Complex32) -> Self {
        Self { delay, gain, shift: 0.0 }
    }

    pub fn gain_at(&self, time: f64) -> Complex32 {
        self.gain * cis_turns((self.shift * time).fract() as f32)
    }
}

/// The output at time `t` is the sum over the rays of `gain_at(t)` times the input at `t - delay`.
#[derive(Clone)]
pub struct Paths(pub Vec<Ray>);

impl Paths {
    /// Those that the frame has come through; one path of gain 1 if none.
    pub fn of(frame: &Frame) -> Self {
        Self::moving(frame, "rays").unwrap_or_else(|| {
            let gains: Vec<Complex32> = frame.get("paths").unwrap_or_else(|| vec![Complex32::ONE]);
            let rays = gains.into_iter().enumerate().map(|(delay, gain)| Ray::steady(delay, gain));
            Self(rays.filter(|ray| ray.gain != Complex32::ZERO).collect())
        })
    }

    /// The rays in `field`, if it is set.
    pub fn moving(frame: &Frame, field: &str) -> Option<Self> {
        let Value::Samples(pairs) = frame.field(field)? else { return None };
        let ray = |&[gain, place]: &[Complex32; 2]| Ray {
            delay: (place.re as usize).min(1 << 20),
            gain,
            shift: place.im.into(),
        };
        Some(Self(pairs.as_chunks().0.iter().map(ray).collect()))
    }

    pub fn as_rays(&self) -> Value {
        let pair = |ray: &Ray| [ray.gain, Complex32::new(ray.delay as f32, ray.shift as f32)];
        Value::Samples(self.0.iter().flat_map(pair).collect())
    }

    /// The largest Doppler shift, in turns a sample.
    pub fn doppler(&self) -> f64 {
        self.0.iter().map(|ray| ray.shift.abs()).fold(0.0, f64::max)
    }

    /// The gain at each delay, with `gain` for each ray's.
    pub fn by_delay(&self, gain: impl Fn(&Ray) -> Complex32) -> Vec<Complex32> {
        let mut gains =
            vec![Complex32::ZERO; 1 + self.0.iter().map(|ray| ray.delay).max().unwrap_or(0)];
        self.0.iter().for_each(|ray| gains[ray.delay] += gain(ray));
        gains
    }

    /// The same with `time` as time 0, and every gain times `factor`.
    pub fn since(mut self, time: f64, factor: Complex32) -> Self {
        self.0.iter_mut().for_each(|ray| ray.gain = ray.gain_at(time) * factor);
        self
    }

    pub fn store(&self, frame: &mut Frame) {
        frame.set("paths", Value::Samples(self.by_delay(|ray| ray.gain).into()));
        if self.doppler() > 0.0 {
            frame.set("rays", self.as_rays());
        }
    }

    /// By Bussgang, the output of a nonlinearity is its input times a gain, plus distortion that is
    /// uncorrelated with it. Notes both from the energies of the two and their product, and returns the gain.
    pub fn add_bussgang(frame: &mut Frame, [input, shared, output]: [f64; 3]) -> Option<f64> {
        let gain = shared.is_normal().then_some(shared / input)?;
        Self::add(frame, &[Ray::steady(0, (gain as f32).into())]);
        let distortion = (output * input / (shared * shared) - 1.0).max(0.0);
        frame.set("distortion", frame.get("distortion").unwrap_or(0.0) + distortion);
        Some(gain)
    }

    /// Notes on `frame` that it has now come through these rays too.
    pub fn add(frame: &mut Frame, later: &[Ray]) {
        let mut earlier = Self::of(frame);
        if earlier.0.len() * later.len() > MOST_RAYS {
            frame.warn(
                "with the blocks before it there are too many paths for the ideal receiver to know",
            );
            earlier.0.truncate(MOST_RAYS / later.len());
        }
        let both = |first: &Ray, second: &Ray| Ray {
            delay: first.delay + second.delay,
            gain: first.gain_at(-(second.delay as f64)) * second.gain,
            shift: first.shift + second.shift,
        };
        let rays =
            earlier.0.iter().flat_map(|first| later.iter().map(move |second| both(first, second)));
        Self(rays.collect()).store(frame);
    }
}

/// For paths with these delays in samples, the whole delays that each is spread over, with their
/// weights. If any lies between two samples, all come 16 samples later, for the sinc's early half.
pub fn on_samples(delays: &[f64]) -> Vec<Vec<(usize, f32)>> {
    const LATENCY: f64 = 16.0;
    let is_whole = |delay: f64| (delay - delay.round()).abs() < 1e-6;
    let latency = if delays.iter().copied().all(is_whole) { 0.0 } else { LATENCY };
    let sinc = LowPass::new(0.43, 0.57);
    let spread = |delay: f64| {
        if is_whole(delay) {
            return vec![(delay.round() as usize, 1.0)];
        }
        let near = (delay - sinc.reach).ceil() as usize..=(delay + sinc.reach) as usize;
        near.map(|tap| (tap, sinc.at(tap as f64 - delay) as f32)).collect()
    };
    delays.iter().map(|delay| spread(delay + latency)).collect()
}

/// `gains` with the delay `middle` in the middle, as a path equaliser takes them.
pub fn centred(gains: &[Complex32], middle: usize) -> Vec<Complex32> {
    let reach = middle.max(gains.len().saturating_sub(middle + 1));
    let mut centred = vec![Complex32::ZERO; 2 * reach + 1];
    centred[reach - middle..][..gains.len()].copy_from_slice(gains);
    centred
}
