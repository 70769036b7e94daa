//! The members of a ZIP file, which .npz and zipped SigMF are.

use std::io;
use std::path::Path;

use super::super::layout::{cannot_read, open_file};
use super::super::packing::Packing;
use crate::prelude::*;

pub const MOST_MEMBERS: usize = 10_000;

/// A file in an archive.
pub struct Member {
    pub name: String,
    pub packing: Packing,
    /// These two are in unpacked bytes.
    pub start: u64,
    pub size: u64,
}

/// Each member that `is_wanted`. They are read through once, so that damage is found before any is used.
pub fn members(path: &Path, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<Member>, Error> {
    let invalid = |cause: zip::result::ZipError| {
        Error::new(format!("{} is not a whole ZIP file: {cause}", path.display()))
    };
    let file = io::BufReader::with_capacity(1 << 16, open_file(path)?);
    let (mut archive, mut members) = (zip::ZipArchive::new(file).map_err(invalid)?, Vec::new());
    for index in 0..archive.len().min(MOST_MEMBERS) {
        let mut member = archive.by_index(index).map_err(invalid)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if let Some(start) = member.data_start().filter(|_| is_wanted(&name)) {
            let (packing, start) = match member.compression() {
                zip::CompressionMethod::Stored => (Packing::None, start),
                _ => (Packing::Deflate(start), 0),
            };
            let size =
                io::copy(&mut member, &mut io::sink()).map_err(|cause| cannot_read(path, cause))?;
            members.push(Member { name, packing, start, size });
        }
    }
    Ok(members)
}
