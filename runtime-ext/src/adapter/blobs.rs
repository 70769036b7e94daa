//! Frames of octets to and from FutureSDR's message ports.

#![allow(missing_docs, reason = "the derive macro adds a public method for each port")]

use std::collections::VecDeque;

use futuresdr::runtime::dev::prelude::*;

use super::tags::{LENGTH_TAG, length_in};

/// A FutureSDR block that turns each `Pmt::Blob` on its message input `in` into a frame of octets on
/// its stream `output`. It ends on `Pmt::Finished`.
#[derive(Block, Default)]
#[message_inputs(r#in)]
pub struct BlobsToFrames {
    #[output]
    output: DefaultCpuWriter<u8>,
    blobs: VecDeque<Vec<u8>>,
    /// The octets of the first blob that have gone out.
    sent: usize,
    is_finished: bool,
}

impl BlobsToFrames {
    async fn r#in(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        message: Pmt,
    ) -> Result<Pmt> {
        match message {
            Pmt::Blob(blob) if !blob.is_empty() => self.blobs.push_back(blob),
            Pmt::Finished => self.is_finished = true,
            _ => return Ok(Pmt::InvalidValue),
        }
        Ok(Pmt::Ok)
    }
}

impl Kernel for BlobsToFrames {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        while let Some(blob) = self.blobs.front() {
            let (room, mut tags) = self.output.slice_with_tags();
            let count = room.len().min(blob.len() - self.sent);
            if count == 0 {
                return Ok(());
            }
            room[..count].copy_from_slice(&blob[self.sent..][..count]);
            if self.sent == 0 {
                tags.add_tag(0, Tag::NamedUsize(LENGTH_TAG.into(), blob.len()));
            }
            self.output.produce(count);
            self.sent = (self.sent + count) % blob.len();
            if self.sent == 0 {
                self.blobs.pop_front();
            }
        }
        io.finished = self.is_finished;
        Ok(())
    }
}

/// A FutureSDR block that posts each frame of octets on its stream `input` as a `Pmt::Blob` on its
/// message output `out`. Octets that no length tag covers are an error.
#[derive(Block, Default)]
#[message_outputs(out)]
pub struct FramesToBlobs {
    #[input]
    input: DefaultCpuReader<u8>,
    blob: Vec<u8>,
    /// The octets that the blob still lacks.
    lacking: usize,
}

impl Kernel for FramesToBlobs {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        messages: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let is_finished = self.input.finished();
        let (octets, tags) = self.input.slice_with_tags();
        let (mut used, mut blobs) = (0, Vec::new());
        while used < octets.len() {
            if self.lacking == 0 {
                let length = tags
                    .iter()
                    .filter(|tag| tag.index == used)
                    .filter_map(|tag| length_in(&tag.tag))
                    .next_back();
                self.lacking = length.ok_or_else(|| {
                    crate::data::Error::new("the input of FramesToBlobs is not cut into frames")
                })?;
            }
            let count = self.lacking.min(octets.len() - used);
            self.blob.extend_from_slice(&octets[used..][..count]);
            (used, self.lacking) = (used + count, self.lacking - count);
            blobs.extend((self.lacking == 0).then(|| std::mem::take(&mut self.blob)));
        }
        self.input.consume(used);
        for blob in blobs {
            messages.post("out", Pmt::Blob(blob)).await?;
        }
        io.finished = is_finished;
        Ok(())
    }
}
