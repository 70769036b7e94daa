//! Layered min-sum on one word of a quasi-cyclic code, in AVX2. The checks of a layer share no bit, so
//! sixteen run at once and still make the decisions of `layered::decode`, which is the plain twin.
//!
//! A column's beliefs stay turned as the last layer on it wrote them. So every store is aligned, and only
//! loads begin anywhere. The first vector is repeated after the column's end, for loads that wrap around.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use super::CERTAIN;
use super::layered::LARGEST;
use super::matrix::{Circulants, Matrix};
use super::words::Words;

const LANES: usize = 16;

/// Where each vector of checks finds its beliefs, by layer, then vector, then block.
struct Reads {
    for_pass: Vec<u32>,
    for_test: Vec<u32>,
    /// Those of the columns themselves, unturned.
    for_bits: Vec<u32>,
}

pub struct Decoder {
    size: usize,
    /// The vectors that hold a column or a layer.
    vectors: usize,
    /// For each layer, the first vector of each of its columns.
    layers: Vec<Vec<u32>>,
    /// Before the first pass, and after any.
    reads: [Reads; 2],
    beliefs: Vec<__m256i>,
    messages: Vec<__m256i>,
    /// For each vector of the layer at hand, the two least magnitudes and the product of the signs.
    summaries: Vec<[__m256i; 3]>,
    /// The word at hand with its unsent zeros, and its bits. Both have room for a vector more.
    soft: Vec<i16>,
    bits: Vec<u8>,
}

impl Decoder {
    /// None without AVX2.
    pub fn new(code: &Circulants) -> Option<Self> {
        let (size, vectors) = (code.size, code.size.div_ceil(LANES));
        let first_vector = |column: usize| column * (vectors + 1);
        let place = |turns: &[usize], (column, shift): (usize, usize), vector: usize| {
            let within = (shift + size - turns[column] + LANES * vector) % size;
            (LANES * first_vector(column) + within) as u32
        };
        let of_layers = |turns: &mut [usize], is_pass: bool| {
            let mut places = Vec::new();
            for layer in &code.layers {
                for vector in 0..vectors {
                    places.extend(layer.iter().map(|block| place(turns, *block, vector)));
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
            layer.iter().map(|(column, _)| first_vector(*column) as u32).collect()
        };
        let zero: __m256i = cast([0i16; LANES]);
        is_x86_feature_detected!("avx2").then(|| Self {
            size,
            vectors,
            layers: code.layers.iter().map(columns).collect(),
            beliefs: vec![zero; first_vector(code.columns)],
            messages: vec![zero; reads[0].for_pass.len()],
            summaries: vec![[zero; 3]; vectors],
            soft: vec![0; code.columns * size + LANES],
            bits: vec![0; code.columns * size + LANES],
            reads,
        })
    }

    /// Gives the data bits of all words in `soft`, and returns how many still fail a check.
    pub fn decode(
        &mut self,
        matrix: &Matrix,
        (soft, words): (&[i16], Words),
        iterations: usize,
        output: &mut Vec<u8>,
    ) -> usize {
        let mut failed = 0;
        for word in words.cut(soft) {
            let (data, parity) = word.split_at(word.len() - matrix.parity_bits);
            self.soft[..data.len()].copy_from_slice(data);
            self.soft[data.len()..matrix.data_bits()].fill(-CERTAIN);
            self.soft[matrix.data_bits()..matrix.length].copy_from_slice(parity);
            // SAFETY: a decoder is made only where the processor has AVX2, which is all that this needs.
            failed += usize::from(!unsafe { self.decode_word(iterations, data.len()) });
            output.extend_from_slice(&self.bits[..data.len()]);
        }
        failed
    }

    #[target_feature(enable = "avx2")]
    fn decode_word(&mut self, iterations: usize, wanted: usize) -> bool {
        self.load();
        let (mut passes, mut is_met) = (0, self.meets_checks(&self.reads[0]));
        while !is_met && passes < iterations {
            match passes {
                0 => self.pass::<true>(),
                _ => self.pass::<false>(),
            }
            (passes, is_met) = (passes + 1, self.meets_checks(&self.reads[1]));
        }
        let columns = self.reads[passes.min(1)].for_bits.chunks_exact(self.vectors);
        for (start, places) in (0..wanted).step_by(self.size).zip(columns) {
            for (bits, place) in self.bits[start..].as_chunks_mut().0.iter_mut().zip(places) {
                let signs = _mm256_srli_epi16::<15>(at(cast_slice(&self.beliefs), *place as usize));
                let [low, high] = cast(signs);
                *bits = cast::<_, [u8; LANES]>(_mm_packus_epi16(low, high));
            }
        }
        is_met
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn load(&mut self) {
        for (index, column) in self.beliefs.chunks_exact_mut(self.vectors + 1).enumerate() {
            let soft = self.soft[index * self.size..].as_chunks::<LANES>().0;
            for (beliefs, soft) in column[..self.vectors].iter_mut().zip(soft) {
                *beliefs = _mm256_sub_epi16(_mm256_setzero_si256(), cast(*soft));
            }
            wrap(column, 0, self.size);
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn meets_checks(&self, reads: &Reads) -> bool {
        let (beliefs, mut places) = (cast_slice(&self.beliefs), &reads.for_test[..]);
        for layer in &self.layers {
            let mut failing = 0;
            for vector in 0..self.vectors {
                let mut signs = _mm256_setzero_si256();
                for place in places.split_off(..layer.len()).unwrap_or_default() {
                    signs = _mm256_xor_si256(signs, at(beliefs, *place as usize));
                }
                let checks = (self.size - LANES * vector).min(LANES);
                failing |= (_mm256_movemask_epi8(signs) as u32) << (2 * (LANES - checks));
            }
            if failing & 0xaaaa_aaaa != 0 {
                return false;
            }
        }
        true
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn pass<const IS_FIRST: bool>(&mut self) {
        let mut places = &self.reads[usize::from(!IS_FIRST)].for_pass[..];
        let (beliefs, mut messages) = (&mut self.beliefs[..], &mut self.messages[..]);
        for layer in &self.layers {
            let own = messages.split_off_mut(..layer.len() * self.vectors).unwrap_or_default();
            let mut rest = &mut *own;
            for summary in &mut self.summaries {
                let places = places.split_off(..layer.len()).unwrap_or_default();
                let messages = rest.split_off_mut(..layer.len()).unwrap_or_default();
                *summary = listen::<IS_FIRST>(cast_slice(beliefs), places, messages);
            }
            let mut rest = own;
            for (vector, summary) in self.summaries.iter().enumerate() {
                let messages = rest.split_off_mut(..layer.len()).unwrap_or_default();
                answer(*summary, messages, layer, &mut beliefs[vector..]);
            }
            for column in layer {
                wrap(beliefs, *column as usize, self.size);
            }
        }
    }
}

#[inline(always)]
fn at(beliefs: &[i16], place: usize) -> __m256i {
    cast(beliefs[place..place + LANES].as_chunks::<LANES>().0[0])
}

/// Repeats a column's first vector after its last belief.
#[inline(always)]
fn wrap(beliefs: &mut [__m256i], first_vector: usize, size: usize) {
    let (first, end): ([i16; LANES], _) =
        (cast(beliefs[first_vector]), LANES * first_vector + size);
    cast_slice_mut(beliefs)[end..end + LANES].copy_from_slice(&first);
}

/// Replaces the messages of sixteen checks by what their bits tell them, and sums that up.
#[inline]
#[target_feature(enable = "avx2")]
fn listen<const IS_FIRST: bool>(
    beliefs: &[i16],
    places: &[u32],
    messages: &mut [__m256i],
) -> [__m256i; 3] {
    let (mut least, mut signs) = (_mm256_set1_epi16(LARGEST), _mm256_setzero_si256());
    let mut second = least;
    for (place, message) in places.iter().zip(messages) {
        let belief = at(beliefs, *place as usize);
        let told = if IS_FIRST { belief } else { _mm256_subs_epi16(belief, *message) };
        // As an unsigned number, the size of the lowest value is right too.
        let size = _mm256_abs_epi16(told);
        second = _mm256_min_epu16(second, _mm256_max_epu16(least, size));
        (least, signs) = (_mm256_min_epu16(least, size), _mm256_xor_si256(signs, told));
        *message = told;
    }
    [least, second, signs]
}

/// Replaces what the bits told by the answers, and adds those to their beliefs.
#[inline]
#[target_feature(enable = "avx2")]
fn answer(
    [least, second, signs]: [__m256i; 3],
    messages: &mut [__m256i],
    columns: &[u32],
    beliefs: &mut [__m256i],
) {
    let signed = |value, by| _mm256_sign_epi16(value, _mm256_or_si256(by, _mm256_set1_epi16(1)));
    let (usual, for_least) =
        (signed(super::x86::scaled(least), signs), signed(super::x86::scaled(second), signs));
    for (message, column) in messages.iter_mut().zip(columns) {
        let told = *message;
        let is_least = _mm256_cmpeq_epi16(_mm256_abs_epi16(told), least);
        *message = signed(_mm256_blendv_epi8(usual, for_least, is_least), told);
        beliefs[*column as usize] = _mm256_adds_epi16(told, *message);
    }
}
