//! A stage that is a Python function on NumPy arrays, run as a child process.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use bytemuck::Pod;
use phyflow_runtime::{Field, FieldKind, FieldUse, Table};
use rand::Rng;
use serde_json::{Value as Json, json};

use super::container::npy::dtype;
use crate::prelude::*;
use crate::seed::Seed;

const HOST: &str = include_str!("stage_host.py");
const LARGEST_ANSWER: u64 = 1 << 30;

pub fn block_types() -> Vec<BlockType> {
    fn taking<I: ItemType<Item: Pod>>(python: BlockType) -> BlockType {
        // The first is the default: what comes in goes out.
        let python = python.stage(Python::<I, I>::new);
        let python =
            if I::PORT == Samples::PORT { python } else { python.stage(Python::<I, Samples>::new) };
        let python = if I::PORT == SoftBits::PORT {
            python
        } else {
            python.stage(Python::<I, SoftBits>::new)
        };
        let python =
            if I::PORT == Bits::PORT { python } else { python.stage(Python::<I, Bits>::new) };
        let python =
            if I::PORT == Octets::PORT { python } else { python.stage(Python::<I, Octets>::new) };
        if I::PORT == Reals::PORT { python } else { python.stage(Python::<I, Reals>::new) }
    }
    let python = BlockType::new(
        "python",
        "Calls function(items, frame, **args) in a child process; needs --allow-exec",
    )
    .param(Param::text("script", "The file that defines the function"))
    .param(
        Param::text(
            "function",
            "It returns an array, or None to reject the frame, and may change `frame`",
        )
        .default("process"),
    )
    .param(
        Param::table("args", "Keyword arguments")
            .default(Value::Table(Table::default()))
            .per_frame(),
    )
    .param(
        Param::number("timeout", "How long one frame may take")
            .range(0.001, 1e6)
            .unit("s")
            .default(30),
    )
    .fields_by(declare)
    .param(
        Param::text("needs", "The frame fields that the function cannot work without")
            .list()
            .optional(),
    )
    .param(
        Param::text("sets", "The frame fields that it sets; if left out, it may set any")
            .list()
            .optional(),
    )
    .param(Seed::param().per_frame())
    .param(Param::text("interpreter", "A Python that has NumPy").default("python3"));
    vec![taking::<Reals>(taking::<Octets>(taking::<Bits>(taking::<SoftBits>(taking::<Samples>(
        python,
    )))))]
}

fn declare(config: &Config, own: &mut FieldUse) -> Result<(), Error> {
    let named = |name: &String| Field::new("", FieldKind::Any, "As the script has it").named(name);
    let [needs, sets] = [config.optional::<Vec<String>>("needs")?, config.optional("sets")?];
    own.sets_others = sets.is_none();
    own.needs.extend(needs.iter().flatten().map(named));
    own.sets.extend(sets.iter().flatten().map(named));
    Ok(())
}

type Answer = (Json, Vec<u8>);

/// A thread does the talking, since a child that hangs may neither read nor write.
struct Host {
    child: Child,
    questions: Sender<Vec<u8>>,
    answers: Receiver<Answer>,
}

impl Drop for Host {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

fn read_answer(from: &mut impl BufRead) -> io::Result<Answer> {
    let (mut line, mut items) = (String::new(), Vec::new());
    from.take(LARGEST_ANSWER).read_line(&mut line)?;
    let head: Json = serde_json::from_str(&line)?;
    from.take(head["bytes"].as_u64().unwrap_or(0).min(LARGEST_ANSWER)).read_to_end(&mut items)?;
    Ok((head, items))
}

impl Host {
    fn start(command: &mut Command) -> io::Result<Self> {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (mut to, from) =
            child.stdin.take().zip(child.stdout.take()).ok_or(io::ErrorKind::NotConnected)?;
        let ((questions, asked), (answer, answers)) = (mpsc::channel::<Vec<u8>>(), mpsc::channel());
        std::thread::spawn(move || {
            let mut from = BufReader::new(from);
            for question in asked {
                // A child that failed at its start has stopped reading, but has left its traceback.
                to.write_all(&question).ok();
                if !read_answer(&mut from).is_ok_and(|reply| answer.send(reply).is_ok()) {
                    break;
                }
            }
        });
        Ok(Self { child, questions, answers })
    }
}

struct Python<I, O> {
    command: Command,
    script: PathBuf,
    args: PerFrame<Table>,
    /// The fields that it is declared to set.
    sets: Vec<String>,
    name: String,
    seed: PerFrame<u64>,
    run_seed: u64,
    timeout: Duration,
    host: Option<Host>,
    items: PhantomData<(I, O)>,
}

impl<I: ItemType, O: ItemType> Python<I, O> {
    fn new(config: &Config) -> Result<Self, Error> {
        let script = config.path("script")?;
        if !config.may_execute() {
            return Err(Error::usage(format!("it would run {}", script.display()))
                .help("if you trust that file, add --allow-exec"));
        }
        if !script.is_file() {
            return Err(config.invalid("script", format!("there is no file {}", script.display())));
        }
        let mut command = Command::new(config.get::<String>("interpreter")?);
        command
            .args(["-c", HOST])
            .arg(&script)
            .arg(config.get::<String>("function")?)
            .args([dtype::<I>(), dtype::<O>()]);
        let timeout = Duration::from_secs_f64(config.get("timeout")?);
        Ok(Self {
            command,
            script,
            args: config.per_frame("args")?,
            sets: config.optional("sets")?.unwrap_or_default(),
            name: config.block_name().into(),
            seed: config.per_frame("seed")?,
            run_seed: config.run_seed(),
            timeout,
            host: None,
            items: PhantomData,
        })
    }

    fn ask(&mut self, question: Vec<u8>) -> Result<Answer, Error> {
        let (script, interpreter) =
            (self.script.display(), self.command.get_program().to_string_lossy().into_owned());
        let host = match &mut self.host {
            Some(host) => host,
            none => none.insert(
                Host::start(&mut self.command)
                    .map_err(|cause| Error::new(format!("cannot start {interpreter}: {cause}")))?,
            ),
        };
        host.questions.send(question).ok();
        match host.answers.recv_timeout(self.timeout) {
            Ok((head, _)) if head["traceback"].is_string() => Err(Error::new(format!(
                "{script} failed:\n{}",
                head["traceback"].as_str().unwrap_or("").trim_end()
            ))),
            Ok(answer) => Ok(answer),
            Err(RecvTimeoutError::Timeout) => {
                Err(Error::new(format!("{script} timed out: no answer within {:?}", self.timeout))
                    .help("raise the block's `timeout` if it is only slow"))
            }
            Err(RecvTimeoutError::Disconnected) => {
                // Its end of the pipe closes a moment before it can be waited for.
                std::thread::sleep(Duration::from_millis(100));
                let status = host
                    .child
                    .try_wait()
                    .ok()
                    .flatten()
                    .map_or("it gave an answer that cannot be read".into(), |status| {
                        status.to_string()
                    });
                Err(Error::new(format!("{script} crashed: {status}")))
            }
        }
    }
}

fn set_fields(frame: &mut Frame, head: &Json) {
    let entries = |group: &str| head[group].as_object().into_iter().flatten();
    let numbers = |list: &Json| {
        list.as_array()
            .into_iter()
            .flatten()
            .map(|number| number.as_f64().unwrap_or(0.0) as f32)
            .collect::<Vec<_>>()
    };
    for (name, value) in entries("fields") {
        match value {
            Json::Bool(flag) => frame.set(name, *flag),
            Json::Number(number) => frame.set(
                name,
                number.as_i64().map_or(Value::Float(number.as_f64().unwrap_or(0.0)), Value::Int),
            ),
            Json::String(text) => frame.set(name, text.as_str()),
            _ => {}
        }
    }
    entries("reals").for_each(|(name, list)| frame.set(name, Value::Reals(numbers(list).into())));
    for (name, list) in entries("samples") {
        frame.set(
            name,
            Value::Samples(
                numbers(list)
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&[re, im]| Complex32::new(re, im))
                    .collect(),
            ),
        );
    }
}

impl<I: ItemType<Item: Pod>, O: ItemType<Item: Pod>> Stage for Python<I, O> {
    type In = I;
    type Out = O;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[I::Item],
        output: &mut Vec<O::Item>,
    ) -> Outcome {
        let (bytes, args) = (
            bytemuck::cast_slice::<_, u8>(input),
            Value::Table(self.args.get(frame, input.len())?),
        );
        let named = |is: fn(&Value) -> bool| {
            frame.fields().filter(|(_, value)| is(value)).map(|(name, _)| name).collect::<Vec<_>>()
        };
        let fields: serde_json::Map<_, _> = frame
            .fields()
            .map(|(name, value)| (name.to_owned(), json!(value)))
            .chain([("id".into(), frame.id().into())])
            .collect();
        let (reals, samples) = (
            named(|value| matches!(value, Value::Reals(_))),
            named(|value| matches!(value, Value::Samples(_))),
        );
        let seed =
            Seed::new(self.seed.get(frame, input.len())?.wrapping_add(self.run_seed), &self.name);
        let seed = seed.of_lane(frame).generator(frame.id()).next_u64();
        let head = json!({ "bytes": bytes.len(), "seed": seed, "frame": fields, "args": args, "reals": reals, "samples": samples });
        let (head, items) = self.ask([head.to_string().as_bytes(), b"\n", bytes].concat())?;
        if head["reject"] == true {
            return Err(Reject::new("rejected_by_script"));
        }
        let texts = |key: &str| head[key].as_array().into_iter().flatten().filter_map(Json::as_str);
        texts("read").for_each(|name| frame.note_reading(name));
        texts("warnings").for_each(|warning| frame.warn(warning));
        let is_set = |name: &&String| {
            ["fields", "reals", "samples"].iter().any(|group| head[group].get(name).is_some())
        };
        if let Some(name) = self.sets.iter().find(|name| !is_set(name)) {
            frame.warn(format!(
                "its `sets` names `{name}`, but {} did not set it",
                self.script.display()
            ));
        }
        set_fields(frame, &head);
        output.extend(
            items.chunks_exact(size_of::<O::Item>()).map(bytemuck::pod_read_unaligned::<O::Item>),
        );
        Ok(())
    }
}
