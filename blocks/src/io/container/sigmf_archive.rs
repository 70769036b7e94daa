//! SigMF archives: tar, as the specification has it, and compressed as its Python library writes them.

use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use super::super::file_name::Compression;
use super::super::layout::{Allowance, Layout, Unpacked, open_file};
use super::sigmf::{LARGEST_METADATA, describe, parse};
use super::zip_file;
use crate::prelude::*;

const MOST_MEMBERS: usize = 10_000;

/// A name, and where its bytes begin and how many they are.
type Member = (String, u64, u64);

fn invalid(path: &Path, cause: &std::io::Error) -> Error {
    Error::new(format!(
        "{} is not a SigMF archive: {:.100}",
        path.display(),
        cause.to_string().escape_debug().to_string()
    ))
}

fn tar_members(path: &Path, file: impl Read + Seek) -> Result<Vec<Member>, Error> {
    let (mut archive, mut members) = (tar::Archive::new(file), Vec::new());
    for entry in
        archive.entries_with_seek().map_err(|cause| invalid(path, &cause))?.take(MOST_MEMBERS)
    {
        match entry {
            Ok(entry) => members.push((
                String::from_utf8_lossy(&entry.path_bytes()).into_owned(),
                entry.raw_file_position(),
                entry.size(),
            )),
            Err(cause) if members.is_empty() => return Err(invalid(path, &cause)),
            Err(_) => break,
        }
    }
    Ok(members)
}

fn pick(
    path: &Path,
    members: &[Member],
    mut file: impl Read + Seek,
    wanted: Option<&str>,
) -> Result<Layout, Error> {
    fn short(name: &str) -> &str {
        name.rsplit('/').next().unwrap_or("")
    }
    // macOS adds a hidden twin to each file.
    let all: Vec<_> = members
        .iter()
        .filter_map(|(name, start, size)| Some((name.strip_suffix(".sigmf-meta")?, *start, *size)))
        .filter(|(name, ..)| !short(name).starts_with("._"))
        .collect();
    let chosen: Vec<_> = all
        .iter()
        .filter(|(name, ..)| wanted.is_none_or(|wanted| wanted == *name || wanted == short(name)))
        .collect();
    let [&(name, start, size)] = chosen[..] else {
        let error =
            Error::usage(format!("{} holds {} such recordings", path.display(), chosen.len()));
        let names: Vec<_> = all.iter().take(20).map(|(name, ..)| *name).collect();
        return Err(if all.is_empty() {
            error
        } else {
            error.help(format!("pick one with --variable NAME, from: {}", names.join(", ")))
        });
    };
    let mut text = String::new();
    file.seek(SeekFrom::Start(start))
        .and_then(|_| file.take(size.min(LARGEST_METADATA)).read_to_string(&mut text))
        .map_err(|cause| invalid(path, &cause))?;
    let data = members.iter().find(|(member, ..)| member.strip_suffix(".sigmf-data") == Some(name));
    let (_, start, size) =
        data.ok_or_else(|| Error::new(format!("{} lacks {name}.sigmf-data", path.display())))?;
    describe(parse(&text, path)?, path, *start, *size).map_err(|error| error.within(path.display()))
}

pub fn look_into(
    path: &Path,
    compression: Compression,
    wanted: Option<&str>,
) -> Result<Layout, Error> {
    let (mut file, mut allowance) = (BufReader::new(open_file(path)?), Allowance::new(path));
    let mut members = Vec::new();
    let bytes = match compression {
        Compression::None => return pick(path, &tar_members(path, &mut file)?, file, wanted),
        Compression::Gzip => allowance.read(flate2::bufread::MultiGzDecoder::new(file))?,
        Compression::Xz => allowance.read(lzma_rust2::XzReader::new(file, true))?,
        Compression::Zip => {
            let mut all = Vec::new();
            for (name, bytes) in zip_file::members(path, |name| name.contains(".sigmf-"))? {
                members.push((name, all.len() as u64, bytes.len() as u64));
                all.extend(bytes);
            }
            all
        }
    };
    if compression != Compression::Zip {
        members = tar_members(path, Cursor::new(&bytes))?;
    }
    let layout = pick(path, &members, Cursor::new(&bytes), wanted)?;
    Ok(Layout { unpacked: Some(Unpacked(bytes.into())), ..layout })
}
