//! Runs a script's function in a child process.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use phyflow_runtime::{Items, Slice, heed_interruption};
use serde_json::{Value as Json, json};

use super::{CALLING, Call, Reply, Script};
use crate::prelude::*;

const LARGEST_ANSWER: u64 = 1 << 30;

pub fn params() -> [Param; 4] {
    [
        Param::text("script", "The file that defines the function"),
        Param::text("function", "Its name, or that of a callable object; it may change `frame`")
            .default("process"),
        Param::number("timeout", "How long one call may take")
            .range(0.001, 1e6)
            .unit("s")
            .default(30),
        Param::text("interpreter", "A Python that has NumPy").default("python3"),
    ]
}

pub fn open(config: &Config) -> Result<Box<dyn Script>, Error> {
    let script = config.path("script")?;
    if !config.may_execute() {
        return Err(Error::usage(format!("it would run {}", script.display()))
            .help("if you trust that file, add --allow-exec"));
    }
    if !script.is_file() {
        return Err(config.invalid("script", format!("there is no file {}", script.display())));
    }
    let mut command = Command::new(config.get::<String>("interpreter")?);
    command.args(["-c", CALLING]).arg(&script).arg(config.get::<String>("function")?);
    let changed = script.metadata().and_then(|file| file.modified()).ok();
    Ok(Box::new(Worker {
        identity: format!(
            "{:?}",
            (
                config.block_name(),
                command.get_program(),
                &script,
                command.get_args().last(),
                changed
            )
        ),
        timeout: Duration::from_secs_f64(config.get("timeout")?),
        host: None,
        command,
        script,
    }))
}

struct Idle {
    keepers: usize,
    hosts: Vec<(String, Host)>,
}

fn idle() -> MutexGuard<'static, Idle> {
    static IDLE: Mutex<Idle> = Mutex::new(Idle { keepers: 0, hosts: Vec::new() });
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While one of these lives, a child process outlasts its graph and serves the same block in the next.
pub struct KeptWorkers(());

impl Default for KeptWorkers {
    fn default() -> Self {
        idle().keepers += 1;
        Self(())
    }
}

impl Drop for KeptWorkers {
    fn drop(&mut self) {
        let mut idle = idle();
        idle.keepers -= 1;
        if idle.keepers == 0 {
            idle.hosts.clear();
        }
    }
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

struct Worker {
    command: Command,
    script: PathBuf,
    /// What tells whether a child that is idle can serve it.
    identity: String,
    timeout: Duration,
    host: Option<Host>,
}

impl Drop for Worker {
    fn drop(&mut self) {
        let mut idle = idle();
        if idle.keepers > 0 {
            idle.hosts.extend(self.host.take().map(|host| (self.identity.clone(), host)));
        }
    }
}

impl Worker {
    fn ask(&mut self, question: Vec<u8>) -> Result<Answer, Error> {
        let (script, interpreter) =
            (self.script.display(), self.command.get_program().to_string_lossy().into_owned());
        if self.host.is_none() {
            self.host = idle()
                .hosts
                .extract_if(.., |(identity, _)| *identity == self.identity)
                .next()
                .map(|(_, host)| host);
        }
        let host = match &mut self.host {
            Some(host) => host,
            none => none.insert(
                Host::start(&mut self.command)
                    .map_err(|cause| Error::new(format!("cannot start {interpreter}: {cause}")))?,
            ),
        };
        host.questions.send(question).ok();
        let began = Instant::now();
        let answer = loop {
            match host.answers.recv_timeout(self.timeout.min(Duration::from_millis(50))) {
                Err(RecvTimeoutError::Timeout) if began.elapsed() < self.timeout => {
                    heed_interruption()?
                }
                answer => break answer,
            }
        };
        match answer {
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

/// A vector is a table with one key, which tells its kind.
fn value_of(json: &Json) -> Option<Value> {
    let numbers = |key: &str| {
        Some(
            json.get(key)?
                .as_array()?
                .iter()
                .map(|number| number.as_f64().unwrap_or(0.0) as f32)
                .collect::<Vec<_>>(),
        )
    };
    match json {
        Json::Bool(flag) => Some((*flag).into()),
        Json::Number(number) => {
            number.as_i64().map(Value::Int).or(number.as_f64().map(Value::Float))
        }
        Json::String(text) => Some(text.as_str().into()),
        Json::Array(rows) => rows.iter().map(value_of).collect(),
        _ => numbers("reals").map(|reals| Value::Reals(reals.into())).or_else(|| {
            Some(Value::Samples(bytemuck::try_cast_slice(&numbers("samples")?).ok()?.into()))
        }),
    }
}

fn fields_of(json: &Json) -> Vec<(String, Value)> {
    json.as_object()
        .into_iter()
        .flatten()
        .filter_map(|(name, value)| Some((name.clone(), value_of(value)?)))
        .collect()
}

fn bytes_of(items: Slice<'_>) -> (&'static str, &[u8]) {
    match items {
        Slice::Bytes(items) => ("|u1", items),
        Slice::Reals(items) => ("<f4", bytemuck::cast_slice(items)),
        Slice::Complex(items) => ("<c8", bytemuck::cast_slice(items)),
    }
}

fn items_of(dtype: &str, bytes: &[u8]) -> Items {
    match dtype {
        "|u1" => Items::Bytes(bytes.to_vec()),
        "<f4" => Items::Reals(bytemuck::pod_collect_to_vec(bytes)),
        _ => Items::Complex(bytemuck::pod_collect_to_vec(bytes)),
    }
}

fn json_of(value: &Value) -> Json {
    match value {
        Value::Reals(reals) => json!({ "reals": reals }),
        Value::Samples(samples) => json!({ "samples": bytemuck::cast_slice::<_, f32>(samples) }),
        Value::List(list) => list.iter().map(json_of).collect(),
        other => json!(other),
    }
}

fn question(Call { inputs, frame, args, seed }: &Call) -> Json {
    let fields = frame.fields().map(|(name, value)| (name.to_owned(), json_of(value)));
    json!({
        "inputs": inputs.iter().map(|input| input.map(bytes_of).map(|(dtype, bytes)| (dtype, bytes.len()))).collect::<Vec<_>>(),
        "frame": fields.chain([("id".into(), frame.id().into())]).collect::<serde_json::Map<_, _>>(),
        "args": Value::Table(args.clone()),
        "seed": seed,
    })
}

impl Script for Worker {
    fn call(&mut self, way: &str, gives: &str, calls: &[Call]) -> Result<Vec<Reply>, Error> {
        let mut message = json!({ "way": way, "gives": gives, "calls": calls.iter().map(question).collect::<Vec<_>>() }).to_string().into_bytes();
        message.push(b'\n');
        calls
            .iter()
            .flat_map(|call| call.inputs.iter().flatten())
            .for_each(|items| message.extend_from_slice(bytes_of(*items).1));
        let (head, bytes) = self.ask(message).inspect_err(|_| self.host = None)?;
        let (mut bytes, list) =
            (&bytes[..], |json: &Json| json.as_array().cloned().unwrap_or_default());
        let texts =
            |json: &Json| list(json).iter().filter_map(Json::as_str).map(String::from).collect();
        let reply = |json: &Json| Reply {
            items: json["items"]
                .as_u64()
                .and_then(|length| bytes.split_off(..length as usize))
                .map(|bytes| items_of(gives, bytes)),
            marks: list(&json["marks"]).iter().map(fields_of).collect(),
            fields: fields_of(&json["fields"]),
            read: texts(&json["read"]),
            warnings: texts(&json["warnings"]),
        };
        Ok(head["replies"].as_array().into_iter().flatten().map(reply).collect())
    }
}
