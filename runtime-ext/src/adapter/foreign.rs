//! FutureSDR's own blocks, and anyone else's, as block types.

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::Kernel;
use futuresdr::runtime::{BlockId, Flowgraph};

use crate::block::{Body, Role, Signature};
use crate::data::{Error, ItemType, PortType};
use crate::registry::{BlockType, Config, Constructor};

/// A FutureSDR block that waits to be added to a flowgraph, and the names of its ports.
pub(crate) struct Foreign {
    pub add: Box<dyn FnOnce(&mut Flowgraph) -> BlockId + Send>,
    pub input: Option<String>,
    pub output: Option<String>,
}

impl BlockType {
    /// Adds the constructor of a FutureSDR block with one stream input and one stream output.
    ///
    /// `I` and `O` must be the types of its ports. Frames stay frames only if it keeps their tags.
    #[must_use]
    pub fn futuresdr<I: ItemType, O: ItemType, K: Kernel + KernelInterface + 'static>(
        self,
        new: impl Constructor<K>,
    ) -> Self {
        self.foreign(Some(I::PORT), Some(O::PORT), new)
    }

    /// The same for a FutureSDR source of a plain stream.
    #[must_use]
    pub fn futuresdr_source<O: ItemType, K: Kernel + KernelInterface + 'static>(
        self,
        new: impl Constructor<K>,
    ) -> Self {
        self.foreign(None, Some(O::PORT), new)
    }

    /// The same for a FutureSDR sink.
    #[must_use]
    pub fn futuresdr_sink<I: ItemType, K: Kernel + KernelInterface + 'static>(
        self,
        new: impl Constructor<K>,
    ) -> Self {
        self.foreign(Some(I::PORT), None, new)
    }

    fn foreign<K: Kernel + KernelInterface + 'static>(
        self,
        input: Option<PortType>,
        output: Option<PortType>,
        new: impl Constructor<K>,
    ) -> Self {
        let signature = match (input, output) {
            (None, _) => Signature::new(input, output, Role::Source, Some(false)),
            (_, None) => Signature::new(input, output, Role::Sink, None),
            _ => Signature::new(input, output, Role::Stream, None),
        };
        let build = move |config: &Config| {
            let block = new(config)?;
            let (mut inputs, mut outputs) = (block.stream_inputs(), block.stream_outputs());
            if (inputs.len(), outputs.len()) != (input.iter().len(), output.iter().len()) {
                let (inputs, outputs) = (inputs.len(), outputs.len());
                return Err(Error::new(format!(
                    "the FutureSDR block has {inputs} inputs and {outputs} outputs, but is declared as {signature}"
                )));
            }
            let add = Box::new(move |flowgraph: &mut Flowgraph| flowgraph.add(block).id());
            Ok(Foreign { add, input: inputs.pop(), output: outputs.pop() })
        };
        self.with(signature, build, |foreign| Body::Foreign(Box::new(foreign)))
    }
}
