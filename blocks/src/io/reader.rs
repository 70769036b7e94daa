//! Reads a file or a pipe in pieces, and never waits long for one.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

const PIECE: usize = 1 << 17;

pub enum Reader {
    File(File),
    /// A read from a pipe can wait for ever, so a thread does it and the graph can still be stopped.
    Pipe(Receiver<io::Result<Vec<u8>>>),
}

fn read_piece(from: &mut impl Read, bytes: &mut Vec<u8>) -> io::Result<usize> {
    let done = bytes.len();
    bytes.resize(done + PIECE, 0);
    let read = loop {
        match from.read(&mut bytes[done..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            other => break other,
        }
    };
    bytes.truncate(done + *read.as_ref().unwrap_or(&0));
    read
}

impl Reader {
    /// `-` is standard input.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::in_thread(|| Ok(io::stdin())));
        }
        match path.metadata()?.file_type() {
            kind if kind.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            kind if kind.is_file() => File::open(path).map(Reader::File),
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
                let mut piece = Vec::new();
                while read_piece(&mut from, &mut piece)? > 0
                    && sender.send(Ok(piece.split_off(0))).is_ok()
                {}
                Ok(())
            });
            outcome.or_else(|error| sender.send(Err(error))).ok();
        });
        Reader::Pipe(pieces)
    }

    /// Appends what has come, which may be nothing; false at the end.
    pub fn read(&mut self, bytes: &mut Vec<u8>) -> io::Result<bool> {
        match self {
            Reader::File(file) => Ok(read_piece(file, bytes)? > 0),
            Reader::Pipe(pieces) => match pieces.recv_timeout(Duration::from_millis(100)) {
                Ok(piece) => piece.map(|piece| bytes.extend(piece)).map(|()| true),
                Err(reason) => Ok(reason == RecvTimeoutError::Timeout),
            },
        }
    }
}
