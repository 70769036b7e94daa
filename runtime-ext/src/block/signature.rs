//! What goes into a block and what comes out.

use serde::Serialize;

use super::stage::{Sink, Source, Stage};
use super::stream::StreamStage;
use crate::data::{ItemType, PortType};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Role {
    Stage,
    Stream,
    Join,
    Source,
    Sink,
}

/// One way to use a block type: what goes in and what comes out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Signature {
    /// None for a source.
    pub input: Option<PortType>,
    /// None for a sink.
    pub output: Option<PortType>,
    pub(crate) role: Role,
    /// Whether frames or a plain stream come out; none if it is whichever goes in.
    #[serde(skip)]
    pub(crate) framed: Option<bool>,
}

impl Signature {
    pub(crate) fn stage<S: Stage>() -> Self {
        let (input, output) = (Some(S::In::PORT), Some(S::Out::PORT));
        Self { input, output, role: Role::Stage, framed: None }
    }

    pub(crate) fn stream<S: StreamStage>() -> Self {
        let (input, output) = (Some(S::In::PORT), Some(S::Out::PORT));
        Self { input, output, role: Role::Stream, framed: S::FRAMED }
    }

    pub(crate) fn source<S: Source>() -> Self {
        Self {
            input: None,
            output: Some(S::Out::PORT),
            role: Role::Source,
            framed: Some(S::FRAMED),
        }
    }

    pub(crate) fn sink<S: Sink>() -> Self {
        Self { input: Some(S::In::PORT), output: None, role: Role::Sink, framed: None }
    }

    /// For a message, as in "takes bits and gives samples".
    pub(crate) fn in_words(&self) -> String {
        let name = |port: Option<PortType>| port.map_or("nothing", PortType::name);
        let (input, output) = (name(self.input), name(self.output));
        match (self.role, self.framed) {
            (Role::Join, _) => format!("joins branches of {input}"),
            (Role::Stream, Some(true)) => format!("cuts new frames of {output} out of {input}"),
            (Role::Stream, Some(false)) => format!("turns frames of {input} into a plain stream"),
            (Role::Stage | Role::Stream, _) => {
                format!("turns each frame of {input} into one frame of {output}")
            }
            _ => format!("takes {input} and gives {output}"),
        }
    }

    /// Whether one frame in gives at most one frame out.
    pub(crate) fn keeps_frames(&self) -> bool {
        matches!(self.role, Role::Stage | Role::Stream) && self.framed.is_none()
    }
}

impl std::fmt::Display for Signature {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let name = |port: Option<PortType>| port.map_or("nothing", PortType::name);
        let several = if self.role == Role::Join { "2 or more of " } else { "" };
        write!(f, "{several}{} > {}", name(self.input), name(self.output))
    }
}
