//! One wire of a frame as a file.

use phyflow_runtime::{Error, PortType, Slice};

use super::passage::Wire;
use crate::items::numbers_of;

pub const FILE_KINDS: [(&str, &str); 3] = [
    ("npy", "application/octet-stream"),
    ("cf32", "application/octet-stream"),
    ("csv", "text/csv"),
];

fn bytes_of(lane: Slice) -> Vec<u8> {
    match lane {
        Slice::Bytes(bytes) => bytes.to_vec(),
        _ => numbers_of(lane).into_iter().flat_map(f32::to_le_bytes).collect(),
    }
}

/// A vector, or with several lanes a matrix that has a row for each.
fn npy(wire: &Wire) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    const HEADER: u16 = 118;
    let kind = match wire.port {
        PortType::Samples => "<c8",
        PortType::SoftBits | PortType::Reals => "<f4",
        _ => "|u1",
    };
    let shape = match wire.lanes.len() {
        1 => format!("({},)", wire.length()),
        lanes => format!("({lanes}, {})", wire.length()),
    };
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': {shape}}}");
    let header = format!("{header:width$}\n", width = usize::from(HEADER) - 1);
    let start = [MAGIC, &HEADER.to_le_bytes(), header.as_bytes()].concat();
    start.into_iter().chain(wire.slices().into_iter().flat_map(bytes_of)).collect()
}

/// A line for each item, and columns for each lane.
fn csv(wire: &Wire) -> Vec<u8> {
    let width = if wire.port == PortType::Samples { 2 } else { 1 };
    let lanes: Vec<_> = wire.slices().into_iter().map(numbers_of).collect();
    let line = |index: usize| {
        let cells = lanes.iter().flat_map(|lane| &lane[index * width..][..width]);
        cells.map(f32::to_string).collect::<Vec<_>>().join(",") + "\n"
    };
    (0..wire.length()).map(line).collect::<String>().into_bytes()
}

pub fn file_of(wire: &Wire, kind: &str) -> Result<Vec<u8>, Error> {
    match (kind, &wire.slices()[..]) {
        ("npy", _) => Ok(npy(wire)),
        ("csv", _) => Ok(csv(wire)),
        ("cf32", [lane @ Slice::Complex(_)]) => Ok(bytes_of(*lane)),
        _ => Err(Error::usage("a .cf32 file holds one lane of samples").help("take .npy or .csv")),
    }
}
