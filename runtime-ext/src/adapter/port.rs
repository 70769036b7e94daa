//! FutureSDR's ports, for an item type that is known only at run time.

use crate::data::{Items, PortType};

/// Items in each buffer that we write for one of FutureSDR's own blocks.
pub(super) const BUFFER_ITEMS: usize = 1 << 15;

/// Runs `$body` on whichever typed port `$port` holds.
macro_rules! each_port {
    ($port:expr, $inner:ident => $body:expr) => {
        match $port {
            $crate::adapter::port::Port::Bytes($inner) => $body,
            $crate::adapter::port::Port::Reals($inner) => $body,
            $crate::adapter::port::Port::Complex($inner) => $body,
        }
    };
}
pub(super) use each_port;

/// A FutureSDR port whose item type is known only at run time.
pub(super) enum Port<B, R, C> {
    Bytes(B),
    Reals(R),
    Complex(C),
}

impl<B: Default + 'static, R: Default + 'static, C: Default + 'static> Port<B, R, C> {
    pub fn new(port: PortType) -> Self {
        match Items::new(port) {
            Items::Bytes(_) => Port::Bytes(B::default()),
            Items::Reals(_) => Port::Reals(R::default()),
            Items::Complex(_) => Port::Complex(C::default()),
        }
    }

    pub fn typed<T: 'static>(&mut self) -> &mut T {
        let port = each_port!(self, port => (port as &mut dyn std::any::Any).downcast_mut());
        port.unwrap_or_else(|| unreachable!("port types were checked"))
    }
}
