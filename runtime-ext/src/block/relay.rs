//! A block that changes nothing, at the edge between our blocks and FutureSDR's.

use std::marker::PhantomData;

use super::erased::Body;
use super::signature::Signature;
use super::stream::{Input, Output, StreamStage};
use crate::data::{Bits, Frame, ItemType, Octets, PortType, Reals, Reject, Samples, SoftBits};

/// Passes frames or a stream on as they are.
struct Relay<T>(PhantomData<T>);

impl<T: ItemType> StreamStage for Relay<T> {
    type In = T;
    type Out = T;

    fn start(&mut self, _: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    fn process(
        &mut self,
        input: &mut Input<'_, T::Item>,
        output: &mut Output<'_, T::Item>,
    ) -> Result<(), Reject> {
        output.pass_on(input.items());
        while let Some(mark) = input.take_mark() {
            output.mark(mark.position, mark.frame);
        }
        input.release_all();
        Ok(())
    }
}

pub(crate) fn relay_of(port: PortType) -> (Signature, Body) {
    fn of<T: ItemType>() -> (Signature, Body) {
        (Signature::stream::<Relay<T>>(), Body::Stream(Box::new(Relay::<T>(PhantomData))))
    }
    match port {
        PortType::Octets => of::<Octets>(),
        PortType::Bits => of::<Bits>(),
        PortType::SoftBits => of::<SoftBits>(),
        PortType::Samples => of::<Samples>(),
        PortType::Reals => of::<Reals>(),
    }
}
