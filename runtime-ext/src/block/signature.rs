//! What goes into a block and what comes out.

use serde::Serialize;

use super::stage::{Join, Sink, Source, Stage};
use super::stream::StreamStage;
use crate::data::{ItemType, PortType};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema), schema(as = BlockRole))]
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
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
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
    /// Whether it can be replaced on a running plain stream.
    #[serde(skip)]
    pub(crate) is_live: bool,
    /// Whether it is a join that takes plain streams too.
    #[serde(skip)]
    pub(crate) aligns: bool,
}

impl Signature {
    pub(crate) fn new(
        input: Option<PortType>,
        output: Option<PortType>,
        role: Role,
        framed: Option<bool>,
    ) -> Self {
        Self { input, output, role, framed, is_live: false, aligns: false }
    }

    pub(crate) fn join<J: Join>() -> Self {
        let plain = Self::new(
            Some(J::In::PORT),
            Some(J::Out::PORT),
            Role::Join,
            J::COLLECTS.then_some(true),
        );
        Self { aligns: J::ALIGNS_STREAMS, ..plain }
    }

    /// Whether it is a join of independent branches.
    pub(crate) fn collects(&self) -> bool {
        self.role == Role::Join && self.framed.is_some()
    }

    pub(crate) fn stage<S: Stage>() -> Self {
        Self::new(Some(S::In::PORT), Some(S::Out::PORT), Role::Stage, None)
    }

    pub(crate) fn stream<S: StreamStage>() -> Self {
        Self {
            is_live: S::LIVE,
            ..Self::new(Some(S::In::PORT), Some(S::Out::PORT), Role::Stream, S::FRAMED)
        }
    }

    pub(crate) fn source<S: Source>() -> Self {
        Self {
            is_live: S::LIVE,
            ..Self::new(None, Some(S::Out::PORT), Role::Source, Some(S::FRAMED))
        }
    }

    pub(crate) fn sink<S: Sink>() -> Self {
        Self::new(Some(S::In::PORT), None, Role::Sink, None)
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
