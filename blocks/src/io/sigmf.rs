//! SigMF 1.2: pairs of files, archives, and datasets in other files.

use std::io::Read;
use std::path::Path;

use phyflow_runtime::read_text;
use serde_json::{Value as Json, json};

use super::format::Format;
use super::recording::{Recording, Resolve, cannot_read, open_file};
use crate::prelude::*;

const LARGEST_METADATA: u64 = 1 << 28;
const MOST_MEMBERS: usize = 10_000;

fn parse(text: &str, path: &Path) -> Result<Json, Error> {
    serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|cause| Error::new(format!("{} is not SigMF: {cause}", path.display())))
}

/// Some tools write whole numbers with a point.
fn count(value: &Json) -> u64 {
    value.as_u64().or(value.as_f64().map(|number| number as u64)).unwrap_or(0)
}

/// The recording whose dataset is the `length` bytes of `data` from `start` on.
fn describe(meta: Json, data: &Path, start: u64, length: u64) -> Result<Recording, Error> {
    let (global, captures) =
        (&meta["global"], meta["captures"].as_array().map_or(&[][..], Vec::as_slice));
    let format = match global["core:datatype"].as_str() {
        Some(real) if real.starts_with('r') => Err(Error::new(format!(
            "its samples are real ({real:.20}), and a receiver needs I and Q"
        ))),
        Some(name) => Format::named(name).map_err(|error| Error::new(error.message())),
        None => Err(Error::new("it has no `core:datatype`")),
    }?;
    let mut needed = global["core:extensions"]
        .as_array()
        .into_iter()
        .flatten()
        .filter(|extension| extension["optional"] == false);
    if let Some(extension) = needed.next() {
        tracing::warn!(
            "the recording needs the SigMF extension {}, which is ignored",
            extension["name"]
        );
    }
    let channels = count(&global["core:num_channels"]).max(1);
    if channels > 1024 {
        return Err(Error::new(format!(
            "it has {channels} channels, and at most 1024 can be read"
        )));
    }
    let frequency = captures.first().and_then(|capture| capture["core:frequency"].as_f64());
    if captures
        .iter()
        .filter_map(|capture| capture["core:frequency"].as_f64())
        .any(|own| Some(own) != frequency)
    {
        tracing::warn!(
            "the captures have different frequencies, and are read as one stream at the first"
        );
    }
    // Indices may include `core:offset`; they do if none lies below it.
    let starts = || captures.iter().map(|capture| count(&capture["core:sample_start"]));
    let offset = Some(count(&global["core:offset"]))
        .filter(|offset| starts().all(|start| start >= *offset))
        .unwrap_or(0);
    let end = start.saturating_add(length.saturating_sub(count(&global["core:trailing_bytes"])));
    let (mut pieces, mut headers, mut from) = (Vec::new(), start, start);
    for (capture, sample) in captures.iter().zip(starts()) {
        let (header, at) = (
            count(&capture["core:header_bytes"]),
            (sample - offset)
                .saturating_mul(channels * format.bytes() as u64)
                .saturating_add(headers),
        );
        if at < from {
            return Err(Error::new("its captures are out of order"));
        }
        if at > end {
            tracing::warn!("{} is cut short: it ends before one of its captures", data.display());
            break;
        }
        if header > 0 {
            pieces.push(from..at);
            (headers, from) = (headers.saturating_add(header), at.saturating_add(header));
        }
    }
    pieces.push(from..end.max(from));
    let sample_rate = global["core:sample_rate"].as_f64().filter(|rate| *rate > 0.0);
    Ok(Recording {
        data: data.into(),
        format,
        pieces,
        channels: channels as usize,
        sample_rate,
        frequency,
        meta: Some(meta),
    })
}

pub fn look_into_pair(meta_path: &Path, resolve: Resolve) -> Result<Recording, Error> {
    let meta = parse(&read_text(&resolve(meta_path)?, LARGEST_METADATA)?, meta_path)?;
    let data = match meta["global"]["core:dataset"].as_str() {
        _ if meta["global"]["core:metadata_only"] == true => {
            Err(Error::new("it has metadata only, and no samples"))
        }
        Some(name) if name.contains(['/', '\\', ':']) || name == ".." => {
            Err(Error::new("`core:dataset` must name a file in the same folder"))
        }
        Some(name) => Ok(meta_path.with_file_name(name)),
        None => Ok(meta_path.with_extension("sigmf-data")),
    };
    let data = resolve(&data.map_err(|error| error.within(meta_path.display()))?)?;
    let length = open_file(&data)?.metadata().map_err(|cause| cannot_read(&data, cause))?.len();
    describe(meta, &data, 0, length).map_err(|error| error.within(meta_path.display()))
}

pub fn look_into_archive(path: &Path, wanted: Option<&str>) -> Result<Recording, Error> {
    let invalid = |cause: std::io::Error| {
        Error::new(format!(
            "{} is not a SigMF archive: {:.100}",
            path.display(),
            cause.to_string().escape_debug().to_string()
        ))
    };
    let (mut archive, mut members) = (tar::Archive::new(open_file(path)?), Vec::new());
    for entry in archive.entries_with_seek().map_err(invalid)?.take(MOST_MEMBERS) {
        match entry {
            Ok(entry) => members.push((
                String::from_utf8_lossy(&entry.path_bytes()).into_owned(),
                entry.raw_file_position(),
                entry.size(),
            )),
            Err(cause) if members.is_empty() => return Err(invalid(cause)),
            Err(_) => break,
        }
    }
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
            error.help(format!("pick one as {}#NAME, from: {}", path.display(), names.join(", ")))
        });
    };
    let (mut file, mut text) = (archive.into_inner(), String::new());
    std::io::Seek::seek(&mut file, std::io::SeekFrom::Start(start))
        .and_then(|_| file.take(size.min(LARGEST_METADATA)).read_to_string(&mut text))
        .map_err(invalid)?;
    let data = members.iter().find(|(member, ..)| member.strip_suffix(".sigmf-data") == Some(name));
    let (_, start, size) =
        data.ok_or_else(|| Error::new(format!("{} lacks {name}.sigmf-data", path.display())))?;
    describe(parse(&text, path)?, path, *start, *size).map_err(|error| error.within(path.display()))
}

/// The metadata of a dataset that holds nothing but samples. What `earlier` said of them stays.
pub fn metadata(
    earlier: Option<&Json>,
    format: Format,
    sample_rate: Option<f64>,
    frequency: Option<f64>,
    mut annotations: Vec<Json>,
) -> Json {
    let section = |name: &str| earlier.map(|meta| meta[name].clone()).unwrap_or_default();
    let mut global = section("global").as_object().cloned().unwrap_or_default();
    global.retain(|key, _| {
        !["core:dataset", "core:trailing_bytes", "core:sha512", "core:num_channels"]
            .contains(&key.as_str())
    });
    global.insert("core:datatype".into(), format.datatype().into());
    global.entry("core:version").or_insert("1.2.0".into());
    global.entry("core:recorder").or_insert(concat!("phyflow ", env!("CARGO_PKG_VERSION")).into());
    global.extend(sample_rate.map(|rate| ("core:sample_rate".into(), rate.into())));
    let objects = |name: &str| {
        section(name)
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Json::as_object)
            .cloned()
            .collect::<Vec<_>>()
    };
    let mut captures = objects("captures");
    captures.iter_mut().for_each(|capture| _ = capture.shift_remove("core:header_bytes"));
    if captures.is_empty() {
        captures.push(
            [("core:sample_start".into(), 0.into())]
                .into_iter()
                .chain(frequency.map(|hz| ("core:frequency".into(), hz.into())))
                .collect(),
        );
    }
    let offset = global.get("core:offset").map_or(0, count);
    annotations.iter_mut().for_each(|note| {
        note["core:sample_start"] = count(&note["core:sample_start"]).saturating_add(offset).into()
    });
    annotations.extend(objects("annotations").into_iter().map(Json::Object));
    annotations.sort_by_key(|note| count(&note["core:sample_start"]));
    json!({ "global": global, "captures": captures, "annotations": annotations })
}
