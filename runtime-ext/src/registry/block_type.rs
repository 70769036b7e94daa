//! The declaration of a block type: the one source for the checker, the listings and the docs.

use std::sync::Arc;

use serde::Serialize;

use super::config::Config;
use crate::block::{Body, Join, Role, Signature, Sink, Source, Stage, StreamStage};
use crate::data::{Error, Field, FieldUse, Param, guarded};

pub(crate) type Build = Arc<dyn Fn(&Config) -> Result<Body, Error> + Send + Sync>;

type Declare = Arc<dyn Fn(&Config, &mut FieldUse) -> Result<(), Error> + Send + Sync>;

/// A kind of block that definitions can name.
///
/// Give it more than one constructor if it serves several item types; the wire into it picks one.
#[derive(Clone, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct BlockType {
    name: String,
    doc: String,
    job: String,
    /// The folder of the source that declares it, by which the panel groups its palette.
    subject: String,
    other_names: Vec<String>,
    takes_all_lanes: bool,
    #[serde(skip)]
    pub(crate) keeps_rate: bool,
    #[serde(skip)]
    pub(crate) gives_chain: bool,
    /// None if it does not say, and so may.
    #[serde(skip)]
    keeps_state: Option<bool>,
    #[serde(rename = "ports")]
    signatures: Vec<Signature>,
    params: Vec<Param>,
    fields: Option<FieldUse>,
    #[serde(skip)]
    more_fields: Option<Declare>,
    #[serde(skip)]
    builds: Vec<Build>,
    #[serde(skip)]
    fingerprint: Option<String>,
}

/// The folder below `src`, or nothing for a file that lies in no such folder.
fn subject_of(file: &str) -> &str {
    let steps: Vec<_> = file.split(['/', '\\']).collect();
    steps.windows(3).rfind(|steps| steps[0] == "src").map_or("", |steps| steps[1])
}

/// What makes a block from its parameters.
pub trait Constructor<B>: Fn(&Config) -> Result<B, Error> + Send + Sync + 'static {}

impl<B, F: Fn(&Config) -> Result<B, Error> + Send + Sync + 'static> Constructor<B> for F {}

impl BlockType {
    /// A type with this name and one-line description, as yet without parameters or constructor.
    #[track_caller]
    pub fn new(name: &str, doc: &str) -> Self {
        let (signatures, params, builds) = (Vec::new(), Vec::new(), Vec::new());
        let (name, doc, job) = (name.into(), doc.into(), name.into());
        Self {
            name,
            doc,
            job,
            subject: subject_of(std::panic::Location::caller().file()).into(),
            other_names: Vec::new(),
            takes_all_lanes: false,
            keeps_rate: false,
            gives_chain: false,
            keeps_state: None,
            signatures,
            params,
            fields: None,
            more_fields: None,
            fingerprint: None,
            builds,
        }
    }

    /// Declares that it does the job of the type `usual`, so that the panel offers it in its place.
    #[must_use]
    pub fn alternative_to(self, usual: &str) -> Self {
        Self { job: usual.into(), ..self }
    }

    /// The type that it is an alternative to, or else its own name.
    pub fn job(&self) -> &str {
        &self.job
    }

    /// Declares what else the field calls it, such as `fft` or `awgn`. A search for those finds it.
    #[must_use]
    pub fn also_called(mut self, names: &[&str]) -> Self {
        self.other_names.extend(names.iter().map(|name| (*name).to_owned()));
        self
    }

    /// The names given to [`also_called`](Self::also_called).
    pub fn other_names(&self) -> &[String] {
        &self.other_names
    }

    /// Declares that it is given all [lanes](crate::Frame::lanes) of a frame at once, and may change
    /// their number. Any other block runs once for each lane.
    #[must_use]
    pub fn takes_all_lanes(self) -> Self {
        Self { takes_all_lanes: true, ..self }
    }

    /// Declares that its output has the sample rate of its input, so that the rate travels on along
    /// the wire. A constructor can say [otherwise](Config::multiplies_rate_by).
    #[must_use]
    pub fn keeps_sample_rate(self) -> Self {
        Self { keeps_rate: true, ..self }
    }

    /// Declares that its output is that of its [chain](Param::chain), whose last stage then picks the
    /// item type.
    #[must_use]
    pub fn gives_its_chain(self) -> Self {
        Self { gives_chain: true, ..self }
    }

    /// Declares that what it makes of a frame does not depend on earlier frames. Copies of it then run
    /// side by side on different frames, and one copy serves run after run. Any other block sees all
    /// frames in order, and is built anew for each run.
    #[must_use]
    pub fn keeps_no_state(self) -> Self {
        Self { keeps_state: self.keeps_state.or(Some(false)), ..self }
    }

    /// Declares the opposite, for a crate that calls [`keeps_no_state`](Self::keeps_no_state) on all its types.
    #[doc(hidden)]
    #[must_use]
    pub fn keeps_state(self) -> Self {
        Self { keeps_state: Some(true), ..self }
    }

    pub(crate) fn is_stateless(&self) -> bool {
        self.keeps_state == Some(false)
    }

    /// Gives a type whose code is the user's a hash of that code, which a kept sweep records.
    #[doc(hidden)]
    #[must_use]
    pub fn with_fingerprint(self, fingerprint: Option<String>) -> Self {
        Self { fingerprint, ..self }
    }

    /// See [`with_fingerprint`](Self::with_fingerprint).
    #[doc(hidden)]
    pub fn fingerprint(&self) -> Option<&str> {
        self.fingerprint.as_deref()
    }

    pub(crate) fn is_given_all_lanes(&self) -> bool {
        self.takes_all_lanes
    }

    /// Declares a parameter.
    #[must_use]
    pub fn param(self, param: Param) -> Self {
        self.params([param])
    }

    /// Declares several parameters, such as those that a block shares with its inverse.
    #[must_use]
    pub fn params(mut self, params: impl IntoIterator<Item = Param>) -> Self {
        self.params.extend(params);
        self
    }

    /// Declares that it uses no frame fields but those that it names, which may be none. The checker
    /// can tell less after a block that declares nothing.
    #[must_use]
    pub fn no_other_fields(self) -> Self {
        self.declare(|_| {})
    }

    /// Declares fields that it cannot work without.
    #[must_use]
    pub fn needs(self, fields: impl IntoIterator<Item = Field>) -> Self {
        self.declare(|own| own.needs.extend(fields))
    }

    /// Declares fields that it reads if they are set.
    #[must_use]
    pub fn reads(self, fields: impl IntoIterator<Item = Field>) -> Self {
        self.declare(|own| own.reads.extend(fields))
    }

    /// Declares fields that it sets.
    #[must_use]
    pub fn sets(self, fields: impl IntoIterator<Item = Field>) -> Self {
        self.declare(|own| own.sets.extend(fields))
    }

    /// Declares that it counts `detected`, `header_good` or `fcs_good`, so that a receiver's funnel
    /// shows that stage even while its count is 0.
    #[must_use]
    pub fn counts(self, event: &'static str) -> Self {
        self.declare(|own| own.counts.push(event))
    }

    /// Declares that what comes out has only the fields that it sets, as a detector's marks do.
    #[must_use]
    pub fn starts_afresh(self) -> Self {
        self.declare(|own| own.starts_afresh = true)
    }

    /// Declares the fields that depend on its parameters: `declare` is given the type's own to change.
    /// If it fails, as on a look-up, the block may set any field.
    #[must_use]
    pub fn fields_by(
        self,
        declare: impl Fn(&Config, &mut FieldUse) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Self {
        Self { more_fields: Some(Arc::new(declare)), ..self.no_other_fields() }
    }

    fn declare(mut self, change: impl FnOnce(&mut FieldUse)) -> Self {
        change(self.fields.get_or_insert_default());
        self
    }

    /// The fields that it declares whatever its parameters; none if it declares nothing.
    pub fn fields(&self) -> Option<&FieldUse> {
        self.fields.as_ref()
    }

    pub(crate) fn fields_under(&self, config: &Config) -> Option<FieldUse> {
        let mut fields = self.fields.clone()?;
        if let Some(declare) = &self.more_fields
            && !matches!(guarded(|| declare(config, &mut fields)), Ok(Ok(())))
        {
            fields.sets_others = true;
        }
        Some(fields)
    }

    /// Adds the constructor of a [`Stage`].
    #[must_use]
    pub fn stage<S: Stage>(self, new: impl Constructor<S>) -> Self {
        self.with(Signature::stage::<S>(), new, |stage| Body::Stage(Box::new(stage)))
    }

    /// Adds the constructor of a [`StreamStage`].
    #[must_use]
    pub fn stream<S: StreamStage>(self, new: impl Constructor<S>) -> Self {
        self.with(Signature::stream::<S>(), new, |stage| Body::Stream(Box::new(stage)))
    }

    /// Adds the constructor of a [`Join`].
    #[must_use]
    pub fn join<J: Join>(self, new: impl Constructor<J>) -> Self {
        self.with(Signature::join::<J>(), new, |join| Body::Join(Box::new(join)))
    }

    /// Adds the constructor of a [`Source`].
    #[must_use]
    pub fn source<S: Source>(self, new: impl Constructor<S>) -> Self {
        self.with(Signature::source::<S>(), new, |source| Body::Source(Box::new(source)))
    }

    /// Adds the constructor of a [`Sink`].
    #[must_use]
    pub fn sink<S: Sink>(self, new: impl Constructor<S>) -> Self {
        self.with(Signature::sink::<S>(), new, |sink| Body::Sink(Box::new(sink)))
    }

    pub(crate) fn with<B: 'static>(
        mut self,
        signature: Signature,
        new: impl Constructor<B>,
        erase: fn(B) -> Body,
    ) -> Self {
        self.signatures.push(signature);
        self.builds.push(Arc::new(move |config| new(config).map(erase)));
        self
    }

    /// The name that definitions use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The one-line description.
    pub fn doc(&self) -> &str {
        &self.doc
    }

    /// The ways to use it.
    pub fn signatures(&self) -> &[Signature] {
        &self.signatures
    }

    /// Its own parameters.
    pub fn parameters(&self) -> &[Param] {
        &self.params
    }

    pub(crate) fn has_ports_of(&self, other: &BlockType) -> bool {
        let ports =
            |each: &Signature| (each.input, each.output, each.role == Role::Join, each.framed);
        self.signatures
            .iter()
            .any(|own| other.signatures.iter().any(|theirs| ports(own) == ports(theirs)))
    }

    /// Whether every parameter that it requires is `given`.
    pub(crate) fn is_content_with(&self, given: impl Fn(&str) -> bool) -> bool {
        self.params.iter().all(|param| {
            param.default.is_some() || param.optional || param.is_wire_rate || given(param.name())
        })
    }

    pub(crate) fn build(&self, signature: Signature) -> Option<&Build> {
        self.builds.get(self.signatures.iter().position(|known| *known == signature)?)
    }
}
