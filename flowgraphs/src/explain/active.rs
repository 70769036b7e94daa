//! The blocks that one mode uses, and the values that they work with.

use std::collections::{BTreeMap, HashMap, HashSet};

use phyflow_runtime::{BlockOutline, Definition, Error, Graph, Resolved, Survey, Value};
use serde::Serialize;
use utoipa::ToSchema;

use super::listing::in_brief;
use super::trial::Trial;

/// A definition without the blocks that its settings never use. A receiver's are those that the
/// transmitter's frames go through.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Active {
    /// The definition's name or path.
    pub name: String,
    /// Of the trial frames' PSDU, in octets; none if no frame was sent.
    pub length: Option<usize>,
    /// Why no frame was sent, or none came back.
    pub shortfall: Option<String>,
    /// The blocks that are left.
    pub blocks: Vec<ActiveBlock>,
    /// Each other block, and why it is hidden.
    pub hidden: BTreeMap<String, String>,
    /// The hidden blocks that hand their input on.
    #[serde(skip)]
    bridged: Vec<String>,
    /// Each flowgraph's name, and its blocks as they are left.
    #[serde(skip)]
    pub(crate) parts: Vec<(Option<String>, Vec<BlockOutline>)>,
}

/// A block that frames of this mode go through, or may.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ActiveBlock {
    /// Its path.
    pub name: String,
    /// The name of its type.
    #[serde(rename = "type")]
    pub type_name: String,
    /// The blocks that feed it, once the hidden ones are gone.
    pub from: Vec<String>,
    /// The block that runs it in a chain, if one does.
    pub within: Option<String>,
    /// Those that the definition gives it.
    pub settings: Vec<Setting>,
}

/// One parameter of a block, or as `set.NAME` a field that it sets.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = ActiveSetting)]
pub struct Setting {
    /// As the definition writes it.
    pub name: String,
    /// None if it stays a look-up. If it `follows` a field, it holds only for the trial's `length`.
    #[schema(value_type = Option<Object>)]
    pub value: Option<Value>,
    /// The fields through which it may differ between frames of this mode.
    pub follows: Vec<String>,
    /// Whether the value is a list with one entry for each lane.
    pub by_lane: bool,
    /// Whether the definition has it worked out for each frame.
    pub looked_up: bool,
    /// The value in brief, with `*` if it holds for one length; or else `f(@field)`.
    pub text: String,
}

impl From<Resolved> for Setting {
    fn from(Resolved { name, value, is_by_lane, follows, is_look_up }: Resolved) -> Self {
        const MOST_NAMED: usize = 4;
        let text = match &value {
            Some(value) => {
                let star = if follows.is_empty() { "" } else { "*" };
                format!("{}{star}{}", in_brief(value), if is_by_lane { " by lane" } else { "" })
            }
            None => {
                let named = follows.iter().take(MOST_NAMED).map(|field| format!("@{field}"));
                let more = (follows.len() > MOST_NAMED).then(|| "...".into());
                format!("f({})", named.chain(more).collect::<Vec<_>>().join(", "))
            }
        };
        Self { name, value, follows, by_lane: is_by_lane, looked_up: is_look_up, text }
    }
}

impl Setting {
    fn is_under(&self, key: &str) -> bool {
        self.name.split('.').next() == Some(key)
    }

    /// Whether it is this control, with this value for every frame.
    fn is_always(&self, control: &str, value: bool) -> bool {
        self.name == control && self.follows.is_empty() && self.value == Some(value.into())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Works,
    HandsOn(&'static str),
    LeftOut(&'static str),
}

/// `inputs` counts those that items can come through, and `empty` those that bring frames without any.
fn fate_of(block: &BlockOutline, settings: &[Setting], inputs: usize, empty: usize) -> Fate {
    let is_always = |control, value| settings.iter().any(|own| own.is_always(control, value));
    let has = |key| settings.iter().any(|own| own.is_under(key));
    match block.type_name.as_str() {
        _ if inputs + empty == 0 && block.input.is_some() => Fate::LeftOut("no frame reaches it"),
        _ if is_always("when", false) => Fate::LeftOut("its `when` is false"),
        // It still decides which frames take its branch.
        _ if has("when") && !is_always("when", true) => Fate::Works,
        _ if is_always("bypass", true) => Fate::HandsOn("it is bypassed"),
        _ if has("set") => Fate::Works,
        "pass" => Fate::HandsOn("it does nothing"),
        "merge" if inputs == 1 => Fate::HandsOn("it has one input left"),
        "concat"
            if inputs == 1
                && (is_always("skip_missing", true) || 1 + empty == block.from.len()) =>
        {
            Fate::HandsOn("it has one input left")
        }
        _ => Fate::Works,
    }
}

/// The places of `blocks`, each after those that feed it and after the one that runs it.
fn in_order_of_flow(blocks: &[BlockOutline]) -> Vec<usize> {
    let owners: HashMap<_, _> = blocks.iter().map(|block| (&block.name, &block.within)).collect();
    let depth = |place: &usize| {
        let first = blocks[*place].within.as_ref();
        std::iter::successors(first, |owner| owners.get(owner)?.as_ref()).count()
    };
    let mut places: Vec<_> = (0..blocks.len()).collect();
    places.sort_by_cached_key(depth);
    places
}

/// The blocks of the branches that add nothing to a `concat`. Any other block may make something of an empty frame.
fn empty_branches(
    blocks: &[BlockOutline],
    settings: &[Vec<Setting>],
    survey: &Survey,
) -> HashSet<String> {
    let mut empty = HashSet::new();
    for (block, settings) in blocks.iter().zip(settings).rev() {
        let readers = blocks.iter().filter(|other| other.from.contains(&block.name));
        let (is_empty, is_slice) =
            (survey.gave_only_empty_frames(&block.name), block.type_name == "slice");
        let is_in_vain = |reader: &BlockOutline| match empty.contains(&reader.name) {
            true => is_empty || is_slice,
            false => is_empty && reader.type_name == "concat",
        };
        if readers.clone().next().is_some()
            && readers.clone().all(is_in_vain)
            && !settings.iter().any(|own| own.is_under("set"))
        {
            empty.insert(block.name.clone());
        }
    }
    empty
}

fn fates(
    blocks: &[BlockOutline],
    settings: &[Vec<Setting>],
    survey: &Survey,
) -> HashMap<String, Fate> {
    let (mut fates, empty) = (HashMap::new(), empty_branches(blocks, settings, survey));
    for place in in_order_of_flow(blocks) {
        let block = &blocks[place];
        let brings_frames = |from: &&String| match fates.get(*from) {
            Some(Fate::LeftOut(_)) => false,
            Some(Fate::HandsOn(_)) => block.within.as_ref() != Some(*from),
            _ => true,
        };
        let inputs = block.from.iter().filter(brings_frames).count();
        let empty_inputs = block.from.iter().filter(|from| empty.contains(*from)).count();
        let fate = match empty.contains(&block.name) {
            true => Fate::LeftOut("its branch gives only empty frames"),
            false => fate_of(block, &settings[place], inputs, empty_inputs),
        };
        fates.insert(block.name.clone(), fate);
    }
    fates
}

impl Active {
    /// Tries a PHY with frames of `length` octets, or of its usual length, and of a few others.
    /// They reach no file, radio or function of the user's.
    pub fn of(definition: &Definition, length: Option<usize>) -> Result<Self, Error> {
        if definition.parts().next().is_none() {
            definition.graph(None)?;
        }
        let graphs = definition.parts().map(|part| Ok((part, definition.graph(part)?)));
        let graphs = graphs.collect::<Result<Vec<_>, Error>>()?;
        let Trial { survey, length, shortfall } = Trial::of(definition, length)?;
        let (blocks, hidden, bridged, parts) = Default::default();
        let name = definition.name().into();
        let mut active = Self { name, length, shortfall, blocks, hidden, bridged, parts };
        for (part, graph) in graphs {
            active.add(part, &graph, &survey);
        }
        Ok(active)
    }

    fn add(&mut self, part: Option<&str>, graph: &Graph, survey: &Survey) {
        let of_block = |own: Vec<Resolved>| own.into_iter().map(Setting::from).collect();
        let settings: Vec<_> = survey.settings_of(graph).into_iter().map(of_block).collect();
        let blocks = &graph.outline();
        for (name, fate) in fates(blocks, &settings, survey) {
            let (Fate::HandsOn(why) | Fate::LeftOut(why)) = fate else { continue };
            self.bridged.extend(matches!(fate, Fate::HandsOn(_)).then(|| name.clone()));
            self.hidden.insert(name, why.into());
        }
        let mut settings: HashMap<_, _> =
            blocks.iter().map(|each| &each.name).zip(settings).collect();
        let left = self.left_of(blocks);
        for BlockOutline { name, type_name, from, within, .. } in left.iter().cloned() {
            let mut settings = settings.remove(&name).unwrap_or_default();
            settings.retain(|own| !own.is_always("when", true) && !own.is_always("bypass", false));
            self.blocks.push(ActiveBlock { name, type_name, from, within, settings });
        }
        self.parts.push((part.map(String::from), left));
    }

    /// Those of `blocks` that it does not hide, wired past the others. They may be of a larger graph.
    pub fn left_of(&self, blocks: &[BlockOutline]) -> Vec<BlockOutline> {
        let mut blocks = blocks.to_vec();
        let mut feeders: HashMap<String, Vec<String>> = HashMap::new();
        for place in in_order_of_flow(&blocks) {
            let block = &mut blocks[place];
            let past_hidden =
                |from: &String| feeders.get(from).cloned().unwrap_or(vec![from.clone()]);
            block.from = block.from.iter().flat_map(past_hidden).collect();
            if self.hidden.contains_key(&block.name) {
                let from = self.bridged.contains(&block.name).then(|| block.from.clone());
                feeders.insert(block.name.clone(), from.unwrap_or_default());
            }
        }
        blocks.retain(|block| !self.hidden.contains_key(&block.name));
        blocks
    }

    /// The settings of the block with this path; none if it is hidden.
    pub fn settings_of(&self, block: &str) -> &[Setting] {
        self.blocks.iter().find(|own| own.name == block).map_or(&[], |block| &block.settings)
    }
}
