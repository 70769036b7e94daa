//! Where a frame's items lie on its way through a segment: in the segment's input, or in one of a few
//! buffers that its stages take in turn, and that so stay in the cache.

use std::ops::Range;

use smallvec::SmallVec;

use crate::data::{Items, PortType, Reject, Slice};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Holder {
    Input(u16),
    Buffer(u16),
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub holder: Holder,
    pub range: Range<usize>,
}

impl Row {
    pub fn part(&self, part: Range<usize>) -> Self {
        Self {
            holder: self.holder,
            range: self.range.start + part.start..self.range.start + part.end,
        }
    }
}

/// A frame's items, as parts that follow each other: one for all lanes, one for each, or none.
pub(crate) type Rows = SmallVec<[Row; 2]>;

#[inline]
pub(super) fn length(rows: &[Row]) -> usize {
    rows.iter().map(|row| row.range.len()).sum()
}

/// A buffer, and the rows that lie in it.
pub(super) type Buffer = (Items, u32);

pub(super) struct Desk<'a> {
    pub inputs: &'a [Slice<'a>],
    pub buffers: &'a mut Vec<Buffer>,
}

impl Desk<'_> {
    #[inline(always)]
    pub fn slice(&self, Row { holder, range }: &Row) -> Slice<'_> {
        let all = match *holder {
            Holder::Input(place) => self.inputs[usize::from(place)],
            Holder::Buffer(place) => self.buffers[usize::from(place)].0.slice(),
        };
        all.part(range.start, range.len())
    }

    /// Lets `write` fill an empty buffer. The row that it returns must be [released](Self::release).
    #[inline]
    pub fn write<T>(
        &mut self,
        port: PortType,
        write: impl FnOnce(&Self, &mut Items) -> T,
    ) -> (Row, T) {
        let is_free = |(items, rows): &Buffer| *rows == 0 && items.can_hold(port);
        let place = self.buffers.iter().position(is_free).unwrap_or_else(|| {
            self.buffers.push((Items::new(port), 0));
            self.buffers.len() - 1
        });
        let mut items = std::mem::replace(&mut self.buffers[place].0, Items::new(port));
        items.clear();
        let result = write(self, &mut items);
        let row = Row { holder: Holder::Buffer(place as u16), range: 0..items.len() };
        self.buffers[place] = (items, 1);
        (row, result)
    }

    #[inline]
    pub fn hold(&mut self, row: Row) -> Row {
        if let Holder::Buffer(place) = row.holder {
            self.buffers[usize::from(place)].1 += 1;
        }
        row
    }

    #[inline]
    pub fn release(&mut self, row: &Row) {
        if let Holder::Buffer(place) = row.holder {
            self.buffers[usize::from(place)].1 -= 1;
        }
    }

    #[inline]
    pub fn clear(&mut self, rows: &mut Rows) {
        rows.iter().for_each(|row| self.release(row));
        rows.clear();
    }

    /// Brings the rows into one, which takes a copy unless they lie in a row already.
    #[inline(always)]
    pub fn unite(&mut self, rows: &mut Rows, port: PortType) -> Row {
        if rows.len() != 1 {
            self.gather(rows, port);
        }
        rows[0].clone()
    }

    #[inline(never)]
    fn gather(&mut self, rows: &mut Rows, port: PortType) {
        let adjoin = |pair: &[Row]| {
            pair[0].holder == pair[1].holder && pair[0].range.end == pair[1].range.start
        };
        let whole = match rows.first() {
            Some(first) if rows.windows(2).all(adjoin) => self.hold(first.part(0..length(rows))),
            _ => {
                self.write(port, |desk, all| {
                    rows.iter().for_each(|row| all.extend(desk.slice(row)))
                })
                .0
            }
        };
        self.clear(rows);
        rows.push(whole);
    }

    /// Makes sure that [`lane`] can tell each lane's row.
    pub fn prepare_lanes(
        &mut self,
        rows: &mut Rows,
        lanes: usize,
        port: PortType,
    ) -> Result<(), Reject> {
        if rows.len() != lanes && !self.unite(rows, port).range.len().is_multiple_of(lanes) {
            return Err(Reject::new("uneven_lanes"));
        }
        Ok(())
    }
}

pub(super) fn lane(rows: &[Row], lane: usize, lanes: usize) -> Row {
    let length = rows[0].range.len() / lanes;
    if rows.len() == lanes {
        rows[lane].clone()
    } else {
        rows[0].part(lane * length..(lane + 1) * length)
    }
}
