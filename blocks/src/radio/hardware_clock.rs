//! The clock of a radio that has one. Only SoapySDR offers it, and it is asked directly: it gives the
//! same device to whoever opens it again.

pub use self::driver::HardwareClock;

#[cfg(feature = "soapy")]
mod driver {
    use seify::{Args, Error, RxStreamer, TxStreamer};
    use soapysdr::{Device, ErrorCode, RxStream, TxStream};

    use super::super::streams::{Receiving, Sending, in_seconds};
    use crate::prelude::Complex32;

    pub struct HardwareClock(Device);

    impl HardwareClock {
        pub fn of(opened_with: &Args) -> Option<Self> {
            let mut args = opened_with.clone();
            let module = args.remove("soapy_driver")?;
            args.set("driver", module);
            let device = Device::new(soapysdr::Args::try_from(args).ok()?).ok()?;
            device.has_hardware_time(None).ok()?.then_some(Self(device))
        }

        pub fn time(&self) -> Option<f64> {
            self.0.get_hardware_time(None).ok().map(in_seconds)
        }

        pub fn receiving(&self, channels: &[usize]) -> Result<Box<dyn Receiving>, Error> {
            Ok(Box::new(Receiver { stream: self.0.rx_stream(channels)?, told: 0 }))
        }

        pub fn sending(&self, channels: &[usize]) -> Result<Box<dyn Sending>, Error> {
            Ok(Box::new(Transmitter(self.0.tx_stream(channels)?)))
        }
    }

    struct Receiver {
        stream: RxStream<Complex32>,
        told: i64,
    }

    impl Receiving for Receiver {
        fn stream(&mut self) -> &mut dyn RxStreamer {
            self
        }

        /// The binding hides whether a read had a time. One that had none leaves the old value.
        fn time(&mut self) -> Option<f64> {
            let time = self.stream.time_ns();
            (std::mem::replace(&mut self.told, time) != time && time != 0).then(|| in_seconds(time))
        }
    }

    impl RxStreamer for Receiver {
        fn mtu(&self) -> Result<usize, Error> {
            Ok(self.stream.mtu()?)
        }

        fn activate_at(&mut self, time_ns: Option<i64>) -> Result<(), Error> {
            Ok(self.stream.activate(time_ns)?)
        }

        fn deactivate_at(&mut self, time_ns: Option<i64>) -> Result<(), Error> {
            Ok(self.stream.deactivate(time_ns)?)
        }

        fn read(&mut self, into: &mut [&mut [Complex32]], wait_us: i64) -> Result<usize, Error> {
            Ok(self.stream.read(into, wait_us)?)
        }
    }

    struct Transmitter(TxStream<Complex32>);

    impl Sending for Transmitter {
        fn stream(&mut self) -> &mut dyn TxStreamer {
            self
        }

        /// Reports of other things, such as a burst's end, are passed over.
        fn was_late(&mut self) -> bool {
            const MOST_REPORTS: usize = 1000;
            let next =
                |_| self.0.read_status(&mut 0, &mut 0, &mut 0, 0).map_err(|cause| cause.code);
            let last = (0..MOST_REPORTS)
                .map(next)
                .find(|report| !matches!(report, Ok(_) | Err(ErrorCode::Underflow)));
            matches!(last, Some(Err(ErrorCode::TimeError)))
        }
    }

    impl TxStreamer for Transmitter {
        fn mtu(&self) -> Result<usize, Error> {
            Ok(self.0.mtu()?)
        }

        fn activate_at(&mut self, at_ns: Option<i64>) -> Result<(), Error> {
            self.0.activate(at_ns).map_err(Error::from)
        }

        fn deactivate_at(&mut self, at_ns: Option<i64>) -> Result<(), Error> {
            self.0.deactivate(at_ns).map_err(Error::from)
        }

        fn write(
            &mut self,
            lanes: &[&[Complex32]],
            at_ns: Option<i64>,
            ends: bool,
            wait_us: i64,
        ) -> Result<usize, Error> {
            Ok(self.0.write(lanes, at_ns, ends, wait_us)?)
        }

        fn write_all(
            &mut self,
            lanes: &[&[Complex32]],
            at_ns: Option<i64>,
            ends: bool,
            wait_us: i64,
        ) -> Result<(), Error> {
            Ok(self.0.write_all(lanes, at_ns, ends, wait_us)?)
        }
    }
}

#[cfg(not(feature = "soapy"))]
mod driver {
    use seify::{Args, Error};

    use super::super::streams::{Receiving, Sending};

    pub enum HardwareClock {}

    impl HardwareClock {
        pub fn of(_: &Args) -> Option<Self> {
            None
        }

        pub fn time(&self) -> Option<f64> {
            match *self {}
        }

        pub fn receiving(&self, _: &[usize]) -> Result<Box<dyn Receiving>, Error> {
            match *self {}
        }

        pub fn sending(&self, _: &[usize]) -> Result<Box<dyn Sending>, Error> {
            match *self {}
        }
    }
}
