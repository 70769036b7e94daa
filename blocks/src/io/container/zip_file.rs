//! The members of a ZIP file, which .npz and zipped SigMF are.

use std::path::Path;

use super::super::layout::{Allowance, open_file};
use crate::prelude::*;

const MOST_MEMBERS: usize = 10_000;

/// The name and the bytes of each member that `is_wanted`.
pub fn members(
    path: &Path,
    is_wanted: impl Fn(&str) -> bool,
) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let invalid = |cause: zip::result::ZipError| {
        Error::new(format!("{} is not a whole ZIP file: {cause}", path.display()))
    };
    let mut archive =
        zip::ZipArchive::new(std::io::BufReader::new(open_file(path)?)).map_err(invalid)?;
    let (mut allowance, mut members) = (Allowance::new(path), Vec::new());
    for index in 0..archive.len().min(MOST_MEMBERS) {
        let member = archive.by_index(index).map_err(invalid)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if is_wanted(&name) {
            members.push((name, allowance.read(member)?));
        }
    }
    Ok(members)
}
