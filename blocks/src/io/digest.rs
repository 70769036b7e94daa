//! Checks a dataset against its `core:sha512`, while it is being received.

use std::sync::Arc;
use std::thread::JoinHandle;

use sha2::{Digest, Sha512};

use super::layout::Layout;
use super::reader::{Reader, Unused};

/// Dropping it ends the check.
pub struct DigestCheck {
    matches: JoinHandle<Option<bool>>,
    is_wanted: Arc<()>,
}

impl DigestCheck {
    pub fn begin(layout: &Layout) -> Option<Self> {
        let (bytes, expected) = layout.digest.clone()?;
        let mut reader =
            Reader::open(&Layout { pieces: vec![bytes], meta: None, ..layout.clone() }).ok()?;
        let is_wanted = Arc::new(());
        let watch = Arc::downgrade(&is_wanted);
        let matches = std::thread::spawn(move || {
            let (mut digest, mut piece) = (Sha512::new(), Unused::default());
            while reader.read(&mut piece).ok()? {
                watch.upgrade()?;
                digest.update(piece.bytes());
                piece.keep_last(0);
            }
            Some(hex::encode(digest.finalize()) == expected)
        });
        Some(Self { matches, is_wanted })
    }

    pub fn has_failed(self) -> bool {
        let Self { matches, is_wanted: _until_joined } = self;
        matches.join().is_ok_and(|matches| matches == Some(false))
    }
}
