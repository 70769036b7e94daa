//! Layered min-sum on one word of a quasi-cyclic code, in AVX2. The checks of a layer share no bit, so
//! sixteen run at once and still make the decisions of `layered::decode`, which is the plain twin.
//!
//! A column's beliefs stay turned as the last layer on it wrote them. So every store is aligned, and only
//! loads begin anywhere. The first vector is repeated after the column's end, for loads that wrap around.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::CERTAIN;
use super::layered::LARGEST;
use super::matrix::{Circulants, Matrix};
use super::x86::scaled;

const LANES: usize = 16;

/// Where each vector of checks finds its beliefs: by layer, group of vectors, block, and vector.
struct Reads {
    for_pass: Vec<u32>,
    for_test: Vec<u32>,
    /// Those of the columns themselves, unturned.
    for_bits: Vec<u32>,
}

/// The two least magnitudes that each check is told, and the product of the signs.
type Summary = [__m256i; 3];

pub struct Decoder {
    size: usize,
    /// The vectors that hold a column or a layer.
    vectors: usize,
    /// Those that are worked on together, which shares the cost of the loops.
    group: usize,
    /// For each layer, where each of its columns begins.
    layers: Vec<Vec<u32>>,
    /// Before the first pass, and after any.
    reads: [Reads; 2],
    beliefs: Beliefs,
    messages: Vec<__m256i>,
    /// For each vector of the layer at hand.
    summaries: Vec<Summary>,
    /// The word at hand with its unsent zeros, and its bits. Both have room for a vector more.
    soft: Vec<i16>,
    bits: Vec<u8>,
}

impl Decoder {
    /// None without AVX2.
    pub fn new(code: &Circulants) -> Option<Self> {
        let (size, vectors) = (code.size, code.size.div_ceil(LANES));
        let group = [3, 2].into_iter().find(|group| vectors.is_multiple_of(*group)).unwrap_or(1);
        let start = |column: usize| LANES * (vectors + 1) * column;
        let place = |turns: &[usize], (column, shift): (usize, usize), vector: usize| {
            let within = (shift + size - turns[column] + LANES * vector) % size;
            (start(column) + within) as u32
        };
        let of_layers = |turns: &mut [usize], is_pass: bool| {
            let mut places = Vec::new();
            for layer in &code.layers {
                for first in (0..vectors).step_by(group) {
                    for block in layer {
                        places.extend((first..first + group).map(|own| place(turns, *block, own)));
                    }
                }
                for &(column, shift) in layer.iter().filter(|_| is_pass) {
                    turns[column] = shift;
                }
            }
            places
        };
        let mut turns = vec![0; code.columns];
        let reads = [(); 2].map(|()| Reads {
            for_bits: (0..code.columns * vectors)
                .map(|index| place(&turns, (index / vectors, 0), index % vectors))
                .collect(),
            for_test: of_layers(&mut turns, false),
            for_pass: of_layers(&mut turns, true),
        });
        let columns = |layer: &Vec<(usize, usize)>| {
            layer.iter().map(|(column, _)| start(*column) as u32).collect()
        };
        let zero: __m256i = cast([0i16; LANES]);
        is_x86_feature_detected!("avx2").then(|| Self {
            size,
            vectors,
            group,
            layers: code.layers.iter().map(columns).collect(),
            beliefs: Beliefs(vec![zero; start(code.columns) / LANES]),
            messages: vec![zero; reads[0].for_pass.len()],
            summaries: vec![[zero; 3]; vectors],
            soft: vec![0; code.columns * size + LANES],
            bits: vec![0; code.columns * size + LANES],
            reads,
        })
    }

    /// Gives the data bits of a word that may be shortened, and says whether it meets every check.
    pub fn decode(
        &mut self,
        matrix: &Matrix,
        word: &[i16],
        iterations: usize,
        output: &mut Vec<u8>,
    ) -> bool {
        let (data, parity) = word.split_at(word.len() - matrix.parity_bits);
        self.soft[..data.len()].copy_from_slice(data);
        self.soft[data.len()..matrix.data_bits()].fill(-CERTAIN);
        self.soft[matrix.data_bits()..matrix.length].copy_from_slice(parity);
        // SAFETY: a decoder is made only where the processor has AVX2, which is all that these need.
        let is_met = unsafe {
            match self.group {
                3 => self.decode_soft::<3>(iterations, data.len()),
                2 => self.decode_soft::<2>(iterations, data.len()),
                _ => self.decode_soft::<1>(iterations, data.len()),
            }
        };
        output.extend_from_slice(&self.bits[..data.len()]);
        is_met
    }

    #[target_feature(enable = "avx2")]
    fn decode_soft<const GROUP: usize>(&mut self, iterations: usize, wanted: usize) -> bool {
        self.load();
        let (mut passes, mut is_met) = (0, self.meets_checks::<GROUP>(&self.reads[0]));
        while !is_met && passes < iterations {
            match passes {
                0 => self.pass::<GROUP, true>(),
                _ => self.pass::<GROUP, false>(),
            }
            (passes, is_met) = (passes + 1, self.meets_checks::<GROUP>(&self.reads[1]));
        }
        let columns = self.reads[passes.min(1)].for_bits.chunks_exact(self.vectors);
        for (start, places) in (0..wanted).step_by(self.size).zip(columns) {
            for (bits, place) in self.bits[start..].as_chunks_mut().0.iter_mut().zip(places) {
                // SAFETY: the place is one of `Reads`.
                let beliefs = unsafe { self.beliefs.read(*place) };
                let [low, high] = cast(_mm256_srli_epi16::<15>(beliefs));
                *bits = cast::<_, [u8; LANES]>(_mm_packus_epi16(low, high));
            }
        }
        is_met
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn load(&mut self) {
        for (index, column) in self.beliefs.0.chunks_exact_mut(self.vectors + 1).enumerate() {
            let soft = self.soft[index * self.size..].as_chunks::<LANES>().0;
            for (beliefs, soft) in column[..self.vectors].iter_mut().zip(soft) {
                *beliefs = _mm256_sub_epi16(_mm256_setzero_si256(), cast(*soft));
            }
            let first: [i16; LANES] = cast(column[0]);
            bytemuck::cast_slice_mut(column)[self.size..][..LANES].copy_from_slice(&first);
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn meets_checks<const GROUP: usize>(&self, reads: &Reads) -> bool {
        let mut rest = reads.for_test.as_chunks::<GROUP>().0;
        for layer in &self.layers {
            for first in (0..self.vectors / GROUP).map(|group| group * GROUP) {
                let (places, mut signs, mut failing);
                (places, rest) = rest.split_at(layer.len());
                (signs, failing) = ([_mm256_setzero_si256(); GROUP], 0);
                for places in places {
                    for (signs, place) in signs.iter_mut().zip(places) {
                        // SAFETY: the place is one of `Reads`.
                        *signs = _mm256_xor_si256(*signs, unsafe { self.beliefs.read(*place) });
                    }
                }
                for (vector, signs) in (first..).zip(signs) {
                    let unused = (LANES * (vector + 1)).saturating_sub(self.size);
                    failing |= (_mm256_movemask_epi8(signs) as u32) << (2 * unused);
                }
                if failing & 0xaaaa_aaaa != 0 {
                    return false;
                }
            }
        }
        true
    }

    #[inline(never)]
    #[target_feature(enable = "avx2")]
    fn pass<const GROUP: usize, const IS_FIRST: bool>(&mut self) {
        let mut places = self.reads[usize::from(!IS_FIRST)].for_pass.as_chunks::<GROUP>().0;
        let mut messages = self.messages.as_chunks_mut::<GROUP>().0;
        let later = &mut self.summaries.as_chunks_mut::<GROUP>().0[1..];
        let (beliefs, size) = (&mut self.beliefs, self.size);
        for layer in &self.layers {
            let blocks = layer.len();
            let (own, own_places);
            (own, messages) = messages.split_at_mut(blocks * (later.len() + 1));
            (own_places, places) = places.split_at(own.len());
            // SAFETY: the places are those of `Reads`, and the vectors lie within their columns.
            unsafe {
                for (group, summary) in (1..).zip(&mut *later) {
                    let at = group * blocks..(group + 1) * blocks;
                    *summary =
                        listen::<GROUP, IS_FIRST>(beliefs, &own_places[at.clone()], &mut own[at]);
                }
                let first = listen::<GROUP, IS_FIRST>(beliefs, own_places, &mut own[..blocks]);
                for (group, summary) in (1..).zip(&*later) {
                    let skipped = LANES * GROUP * group;
                    answer(*summary, &mut own[group * blocks..], layer, beliefs, skipped, None);
                }
                // This comes last, since it writes over the spare lanes of a column's last vector.
                answer(first, own, layer, beliefs, 0, Some(size));
            }
        }
    }
}

/// The places are fixed when the decoder is made, so only a debug build checks them at each use.
struct Beliefs(Vec<__m256i>);

impl Beliefs {
    /// # Safety
    /// A whole vector must lie at `place`, as it does at every belief of a column and just after them.
    #[inline(always)]
    unsafe fn read(&self, place: u32) -> __m256i {
        debug_assert!(place as usize + LANES <= LANES * self.0.len());
        // SAFETY: the caller has seen to the bounds.
        unsafe {
            self.0.as_ptr().cast::<i16>().add(place as usize).cast::<__m256i>().read_unaligned()
        }
    }

    /// # Safety
    /// As for `read`.
    #[inline(always)]
    unsafe fn write(&mut self, place: usize, beliefs: __m256i) {
        debug_assert!(place + LANES <= LANES * self.0.len());
        // SAFETY: the caller has seen to the bounds.
        unsafe {
            self.0.as_mut_ptr().cast::<i16>().add(place).cast::<__m256i>().write_unaligned(beliefs)
        }
    }
}

/// Replaces the messages of some checks by what their bits tell them, and sums that up.
///
/// # Safety
/// `Beliefs::read` must allow each place.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn listen<const GROUP: usize, const IS_FIRST: bool>(
    beliefs: &Beliefs,
    places: &[[u32; GROUP]],
    messages: &mut [[__m256i; GROUP]],
) -> [Summary; GROUP] {
    let largest = _mm256_set1_epi16(LARGEST);
    let mut summaries = [[largest, largest, _mm256_setzero_si256()]; GROUP];
    for (places, messages) in places.iter().zip(messages) {
        for (own, [least, second, signs]) in summaries.iter_mut().enumerate() {
            // SAFETY: the caller has seen to the places.
            let belief = unsafe { beliefs.read(places[own]) };
            let told = if IS_FIRST { belief } else { _mm256_subs_epi16(belief, messages[own]) };
            // As an unsigned number, the size of the lowest value is right too.
            let size = _mm256_abs_epi16(told);
            *second = _mm256_min_epu16(*second, _mm256_max_epu16(*least, size));
            (*least, *signs) = (_mm256_min_epu16(*least, size), _mm256_xor_si256(*signs, told));
            messages[own] = told;
        }
    }
    summaries
}

/// Replaces what the bits told by the answers, and adds those to the beliefs from `skipped` on in each
/// column. The first vector is written again at `repeated_at`.
///
/// # Safety
/// `Beliefs::write` must allow each of those places.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn answer<const GROUP: usize>(
    mut summaries: [Summary; GROUP],
    messages: &mut [[__m256i; GROUP]],
    columns: &[u32],
    beliefs: &mut Beliefs,
    skipped: usize,
    repeated_at: Option<usize>,
) {
    let signed = |value, by| _mm256_sign_epi16(value, _mm256_or_si256(by, _mm256_set1_epi16(1)));
    for summary in &mut summaries {
        let [least, second, signs] = *summary;
        *summary = [least, signed(scaled(least), signs), signed(scaled(second), signs)];
    }
    for (messages, column) in messages.iter_mut().zip(columns) {
        let (mut sums, start) = (*messages, *column as usize + skipped);
        for (own, [least, usual, for_least]) in summaries.into_iter().enumerate() {
            let is_least = _mm256_cmpeq_epi16(_mm256_abs_epi16(sums[own]), least);
            messages[own] = signed(_mm256_blendv_epi8(usual, for_least, is_least), sums[own]);
            sums[own] = _mm256_adds_epi16(sums[own], messages[own]);
        }
        // SAFETY: the caller has seen to the places.
        unsafe {
            (0..GROUP).for_each(|own| beliefs.write(start + LANES * own, sums[own]));
            repeated_at.inspect(|place| beliefs.write(start + place, sums[0]));
        }
    }
}
