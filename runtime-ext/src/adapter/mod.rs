//! Everything that touches FutureSDR's kernel interface.

mod driver;
mod history;
mod inlet;
mod kernel;
mod outlet;
mod parcel;
mod scheduler;
mod setup;
mod spares;

pub(crate) use driver::{Driver, Wiring};
pub use kernel::FutureSdrBlock;
pub(crate) use kernel::{Assembly, Started, Wired};
pub(crate) use parcel::Wire;
pub use setup::{init, threads};

/// Items in the buffer of each wire that we write. A longer frame is gathered by the reader.
const BUFFER_ITEMS: usize = 1 << 15;

/// Runs `$body` on whichever typed port `$port` holds.
macro_rules! each_port {
    ($port:expr, $inner:ident => $body:expr) => {
        match $port {
            Port::Bytes($inner) => $body,
            Port::Reals($inner) => $body,
            Port::Complex($inner) => $body,
        }
    };
}
use each_port;

/// A FutureSDR port whose item type is known only at run time.
enum Port<B, R, C> {
    Bytes(B),
    Reals(R),
    Complex(C),
}

impl<B: Default + 'static, R: Default + 'static, C: Default + 'static> Port<B, R, C> {
    fn new(port: crate::PortType) -> Self {
        use crate::item::Items;
        match Items::new(port) {
            Items::Bytes(_) => Port::Bytes(B::default()),
            Items::Reals(_) => Port::Reals(R::default()),
            Items::Complex(_) => Port::Complex(C::default()),
        }
    }

    fn typed<T: 'static>(&mut self) -> &mut T {
        let port = each_port!(self, port => (port as &mut dyn std::any::Any).downcast_mut());
        port.unwrap_or_else(|| unreachable!("port types were checked"))
    }
}
