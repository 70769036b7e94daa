//! Reads a file or a pipe in pieces, and never waits long for one.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use super::in_use::InUse;
use super::layout::{Layout, Unpacked};

const PIECE: usize = 1 << 17;

pub enum Reader {
    /// With the bytes that are still wanted, the last first.
    File(InUse, Option<Unpacked>, Vec<Range<u64>>),
    /// A read from a pipe can wait for ever, so a thread does it and the graph can still be stopped.
    Pipe(Receiver<io::Result<Vec<u8>>>),
}

/// Bytes that were read and are not yet used. Its room is cleared once, not for each read.
#[derive(Default)]
pub struct Unused {
    room: Vec<u8>,
    filled: usize,
}

impl Unused {
    pub fn bytes(&self) -> &[u8] {
        &self.room[..self.filled]
    }

    pub fn keep_last(&mut self, count: usize) {
        self.room.copy_within(self.filled - count..self.filled, 0);
        self.filled = count;
    }

    fn read_piece(&mut self, from: &mut impl Read) -> io::Result<usize> {
        self.room.resize(self.filled + PIECE, 0);
        loop {
            match from.read(&mut self.room[self.filled..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                other => return other.inspect(|read| self.filled += read),
            }
        }
    }
}

impl Reader {
    /// `-` is standard input. Of a plain file, only its pieces are read.
    pub fn open(Layout { data: path, pieces, unpacked, .. }: &Layout) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::in_thread(|| Ok(io::stdin())));
        }
        match path.metadata()?.file_type() {
            kind if kind.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            kind if kind.is_file() => Ok(Reader::File(
                InUse::open(path)?,
                unpacked.clone(),
                pieces.iter().rev().cloned().collect(),
            )),
            _ => {
                let path = path.to_owned();
                Ok(Self::in_thread(|| File::open(path)))
            }
        }
    }

    fn in_thread<R: Read>(open: impl FnOnce() -> io::Result<R> + Send + 'static) -> Self {
        let (sender, pieces) = mpsc::sync_channel(4);
        std::thread::spawn(move || {
            let outcome = open().and_then(|mut from| {
                let mut piece = Unused::default();
                while piece.read_piece(&mut from)? > 0
                    && sender.send(Ok(piece.bytes().to_vec())).is_ok()
                {
                    piece.keep_last(0);
                }
                Ok(())
            });
            outcome.or_else(|error| sender.send(Err(error))).ok();
        });
        Reader::Pipe(pieces)
    }

    /// At the end: whether the file lacked bytes that it should have had.
    pub fn is_cut_short(&self) -> bool {
        matches!(self, Reader::File(.., pieces) if pieces.iter().any(|piece| piece.end != u64::MAX))
    }

    /// Appends what has come, which may be nothing; false at the end.
    pub fn read(&mut self, unused: &mut Unused) -> io::Result<bool> {
        match self {
            Reader::File(in_use, unpacked, pieces) => {
                let mut file = in_use.file();
                while pieces.pop_if(|piece| piece.is_empty()).is_some() {}
                let Some(piece) = pieces.last_mut().filter(|piece| piece.start < 1 << 62) else {
                    return Ok(false);
                };
                let most = piece.end - piece.start;
                let read = match unpacked {
                    Some(Unpacked(bytes)) => unused.read_piece(
                        &mut bytes.get(piece.start as usize..).unwrap_or(&[]).take(most),
                    )?,
                    None => {
                        file.seek(SeekFrom::Start(piece.start))?;
                        unused.read_piece(&mut file.take(most))?
                    }
                };
                piece.start += read as u64;
                Ok(read > 0)
            }
            Reader::Pipe(pieces) => match pieces.recv_timeout(Duration::from_millis(100)) {
                Ok(piece) => unused.read_piece(&mut piece?.as_slice()).map(|_| true),
                Err(reason) => Ok(reason == RecvTimeoutError::Timeout),
            },
        }
    }
}
