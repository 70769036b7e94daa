//! The DFT, on RustFFT's shared plans.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftDirection};

/// A planned transform without scaling.
pub struct Transform {
    plan: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
}

impl Transform {
    pub fn new(size: usize, direction: FftDirection) -> Self {
        let plan = super::designs::fft(size, direction);
        let room = plan.get_inplace_scratch_len().max(plan.get_immutable_scratch_len());
        Self { scratch: vec![Complex32::ZERO; room], plan }
    }

    /// Transforms any number of whole blocks into as many others.
    pub fn run_into(&mut self, blocks: &[Complex32], results: &mut [Complex32]) {
        if !blocks.is_empty() {
            self.plan.process_immutable_with_scratch(blocks, results, &mut self.scratch);
        }
    }

    /// Transforms any number of whole blocks in place.
    pub fn run(&mut self, blocks: &mut [Complex32]) {
        if !blocks.is_empty() {
            self.plan.process_with_scratch(blocks, &mut self.scratch);
        }
    }
}
