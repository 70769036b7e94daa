use phyflow_runtime::*;

/// Adds `amount` to each octet. It rejects a frame that begins with 13 and panics at 99.
pub struct Add(pub u8);

impl Stage for Add {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Result<(), Reject> {
        match input.first() {
            Some(13) => return Err(Reject::new("unlucky")),
            Some(99) => panic!("ninety-nine"),
            _ => output.extend(input.iter().map(|octet| octet.wrapping_add(self.0))),
        }
        Ok(())
    }
}

struct Signs;

impl Stage for Signs {
    type In = SoftBits;
    type Out = Bits;

    fn process(
        &mut self,
        _: &mut Frame,
        input: &[f32],
        output: &mut Vec<u8>,
    ) -> Result<(), Reject> {
        output.extend(input.iter().map(|soft| u8::from(*soft > 0.0)));
        Ok(())
    }
}

/// Runs a chain for its fields, and passes the frame on unchanged.
struct Peek(Chain<Octets>);

impl Stage for Peek {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], _: &mut Vec<u8>) -> Result<(), Reject> {
        frame.pass_on(0..input.len());
        self.0.run(frame, input)
    }
}

struct First;

impl Join for First {
    type In = Octets;
    type Out = Octets;

    fn process(
        &mut self,
        _: &mut Frame,
        inputs: &[Option<&[u8]>],
        output: &mut Vec<u8>,
    ) -> Result<(), Reject> {
        output.extend(inputs[0].unwrap_or_default());
        Ok(())
    }
}

pub fn registry() -> Registry {
    let amount = Param::integer("amount", "What to add").range(0, 100);
    let mut registry = Registry::new();
    registry
        .add(
            BlockType::new("adder", "Adds")
                .param(amount)
                .stage(|config: &Config| config.get("amount").map(Add)),
        )
        .add(BlockType::new("same", "Adds nothing").stage(|_: &Config| Ok(Add(0))))
        .add(BlockType::new("pass", "Adds nothing either").stage(|_: &Config| Ok(Add(0))))
        .add(BlockType::new("signs", "Decides").stage(|_: &Config| Ok(Signs)))
        .add(BlockType::new("first", "Joins").join(|_: &Config| Ok(First)))
        .add(
            BlockType::new("peek", "Peeks")
                .param(Param::chain("chain", "Stages"))
                .stage(|config: &Config| config.chain("chain").map(Peek)),
        )
        .add_definition(
            "twice",
            r#"version = 1
            params.step = { default = 1, min = 0, max = 50 }
            blocks.one = { type = "adder", amount = "$step" }
            blocks.two = { type = "adder", amount = "= 2 * $step" }
            graph.connect = ["in > one > two > out"]"#,
        );
    registry
}

pub fn graph(text: &str, settings: &Settings) -> Result<Graph, Error> {
    Definition::parse(&registry(), "toy.toml", &format!("version = 1\n{text}"), settings)?
        .graph(None)
}

pub fn numbered(frames: Vec<Vec<u8>>) -> Graph {
    Graph::from_frames::<Octets>((0..).map(Frame::new).zip(frames))
}

/// What the graph makes of a frame of one zero.
pub fn result(graph: Result<Graph, Error>, frame: Frame) -> u8 {
    let graph = Graph::from_frames::<Octets>([(frame, vec![0])])
        .then(graph.unwrap_or_else(|error| panic!("{error}")));
    graph.unwrap().collect::<Octets>().unwrap().0[0].1[0]
}
