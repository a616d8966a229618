//! A program as a simulator. Each worker has a copy of its own, started when it is first needed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::de::DeserializeOwned;
use tare_core::random::Draws;
use tare_core::{Context, Error, Result, Rng, Step, codec};
use tare_sampler::{
    Answer, Declaring, Drawn, Found, Inspecting, Manner, Naming, Question, Simulator, Storing, World,
};

use crate::protocol::{self, Actions, HELLO, Hello, Json, Mode, Outcome, Outcomes, Reset};
use crate::{Command, Program};

/// About how long a task takes to reach a worker of a cluster and come back.
pub const REMOTE_OVERHEAD: Duration = Duration::from_millis(15);

/// The same for a request to a program on this machine.
const PIPE_OVERHEAD: Duration = Duration::from_micros(200);
/// The most random numbers in one draw, and about the most in one request.
const MOST_UNIFORMS: u32 = 4096;
const NUMBERS_A_REQUEST: u32 = 1 << 16;

/// Somewhere else to run copies of a program, such as a cluster.
pub trait Remote: Send + Sync {
    /// How many calls of [`exchange`](Self::exchange) at once keep it busy.
    fn workers(&self) -> usize;

    /// The reply to each request.
    fn exchange(&self, command: &Command, requests: &[String]) -> Result<Vec<String>>;
}

type Slot = Arc<Mutex<Option<Program>>>;

/// A program that speaks the protocol.
pub struct Exec {
    command: Command,
    hello: Hello,
    copies: Mutex<HashMap<usize, Slot>>,
    remote: Option<Arc<dyn Remote>>,
}

impl Program {
    /// Starts the program and greets it.
    pub fn greeted(command: &Command) -> Result<(Self, Hello)> {
        let (mut program, mut greeting) = (Self::start(command)?, None);
        program.exchange(&[HELLO.to_owned()], &mut |_, line| {
            let hello = greeting.insert(protocol::parse::<Hello>(line, &command.limits)?);
            match (hello.protocol, hello.reward_range) {
                (1, Some((low, high))) if low > high => {
                    Err(Error::failed("declared a reward range that is empty"))
                }
                (1, _) if hello.uniforms > MOST_UNIFORMS => {
                    Err(Error::failed(format!("asked for more than {MOST_UNIFORMS} uniforms a draw")))
                }
                (1, _) if !hello.players.is_null() && !matches!(hello.players.as_f64(), Some(1.0 | 2.0)) => {
                    Err(Error::failed(format!(
                        "declared {} `players`, which must be the number 1 or 2",
                        hello.players
                    )))
                }
                (1, _) => Ok(()),
                (other, _) => {
                    Err(Error::failed(format!("speaks protocol {other}, but tare speaks protocol 1")))
                }
            }
        })?;
        Ok((program, greeting.expect("the exchange had its reply")))
    }
}

impl Exec {
    /// Starts one copy, to learn what kind of environment it is. With `remote`, samples are drawn there.
    pub fn new(command: Command, remote: Option<Arc<dyn Remote>>) -> Result<Self> {
        let (program, hello) = Program::greeted(&command)?;
        let copies = Mutex::new(HashMap::from([(0, Arc::new(Mutex::new(Some(program))))]));
        Ok(Self { command, hello, copies, remote })
    }

    /// The same program, which is taken to answer `player` if the user says that it has two.
    #[must_use]
    pub fn with_players(mut self, players: Option<u64>) -> Self {
        self.hello.players = players.filter(|&players| players == 2).map_or(self.hello.players, Into::into);
        self
    }

    fn exchange(
        &self,
        worker: usize,
        requests: &[String],
        take: &mut dyn FnMut(usize, &str) -> Result<()>,
    ) -> Result<()> {
        let slot =
            Arc::clone(self.copies.lock().unwrap_or_else(PoisonError::into_inner).entry(worker).or_default());
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        let program = match slot.take().filter(|program| !program.is_broken()) {
            Some(program) => program,
            None => Program::greeted(&self.command)?.0,
        };
        slot.insert(program).exchange(requests, take)
    }

    fn ask_all<T: DeserializeOwned>(&self, requests: &[String]) -> Result<Vec<T>> {
        let mut replies = Vec::with_capacity(requests.len());
        self.exchange(0, requests, &mut |_, line| {
            protocol::parse(line, &self.command.limits).map(|r| replies.push(r))
        })?;
        Ok(replies)
    }

    /// The first copy's reply to a request.
    pub fn ask<T: DeserializeOwned>(&self, request: String) -> Result<T> {
        Ok(self.ask_all(&[request])?.pop().expect("one reply a request"))
    }

    fn outcomes_in(&self, line: &str, count: u32) -> Result<Vec<Outcome>> {
        let Outcomes { mut outcomes } = protocol::parse(line, &self.command.limits)?;
        let total: u64 = outcomes.iter().map(|outcome| u64::from(outcome.count)).sum();
        if total != u64::from(count) {
            return Err(Error::failed(format!(
                "was asked for a count of {count}, but its counts sum to {total}"
            )));
        }
        outcomes.retain(|outcome| outcome.count > 0);
        Ok(outcomes)
    }

    fn takes_numbers(&self) -> bool {
        self.hello.uniforms > 0
    }

    /// One draw's numbers, as JSON.
    fn uniforms(&self, rng: &mut Rng) -> String {
        serde_json::Value::from_iter((0..self.hello.uniforms).map(|_| rng.uniform())).to_string()
    }

    /// The same as a further field of a request, if the program wants any.
    fn uniforms_field(&self, rng: &mut Rng) -> String {
        if self.takes_numbers() { format!(r#","uniforms":{}"#, self.uniforms(rng)) } else { String::new() }
    }

    /// A request for draws with these numbers.
    fn sample_request(&self, state: &Json, action: &Json, rngs: &mut [Rng]) -> String {
        let (count, seed) = (rngs.len(), rngs[0].seed());
        let lists: Vec<_> =
            rngs.iter_mut().filter(|_| self.takes_numbers()).map(|rng| self.uniforms(rng)).collect();
        let uniforms =
            if lists.is_empty() { String::new() } else { format!(r#","uniforms":[{}]"#, lists.join(",")) };
        format!(
            r#"{{"op":"sample","state":{state},"action":{action},"count":{count},"seed":{seed}{uniforms}}}"#
        )
    }

    /// The requests that answer some questions. A reply does not say which draw gave what, so a program that takes
    /// our numbers is asked for each half apart.
    fn parts(&self, questions: &[Question<'_, Self>]) -> (Vec<String>, Vec<Part>) {
        let (mut requests, mut parts) = (Vec::new(), Vec::new());
        for (question, &Question { state, action, draws, .. }) in questions.iter().enumerate() {
            if !self.takes_numbers() {
                let Draws { count, key: seed, .. } = draws;
                requests.push(format!(
                    r#"{{"op":"sample","state":{state},"action":{action},"count":{count},"seed":{seed}}}"#
                ));
                parts.push(Part { question, count, half: None });
                continue;
            }
            for half in [1, -1] {
                let mut rngs: Vec<_> =
                    draws.iter().filter(|draw| draw.1 == half).map(|draw| draw.0).collect();
                for rngs in rngs.chunks_mut((NUMBERS_A_REQUEST / self.hello.uniforms) as usize) {
                    requests.push(self.sample_request(state, action, rngs));
                    parts.push(Part { question, count: rngs.len() as u32, half: Some(half) });
                }
            }
        }
        (requests, parts)
    }
}

/// What one request contributes to a question.
struct Part {
    question: usize,
    count: u32,
    half: Option<i32>,
}

impl World for Exec {
    type State = Json;
    type Action = Json;
}

impl Simulator for Exec {
    fn manner(&self) -> Manner {
        Manner {
            is_generative: self.hello.mode == Mode::Generative,
            takes_numbers: self.takes_numbers(),
            shows_branches: false,
            overhead: if self.remote.is_some() { REMOTE_OVERHEAD } else { PIPE_OVERHEAD },
            ..Manner::default()
        }
    }

    fn start(&self, rng: &mut Rng) -> Result<Json> {
        let Reset { state } =
            self.ask(format!(r#"{{"op":"reset","seed":{}{}}}"#, rng.seed(), self.uniforms_field(rng)))?;
        Ok(Json::new(state))
    }

    fn actions(&self, states: &[Json]) -> Result<Vec<Vec<Json>>> {
        let requests: Vec<_> =
            states.iter().map(|state| format!(r#"{{"op":"actions","state":{state}}}"#)).collect();
        let listed = |Actions { actions }| actions.into_iter().map(Json::new).collect();
        Ok(self.ask_all(&requests)?.into_iter().map(listed).collect())
    }

    fn step(&self, from: &Json, action: &Json, rng: &mut Rng) -> Result<Step<Json>> {
        if !self.manner().is_generative {
            let outcome @ Outcome { truncated, .. } =
                self.ask(format!(r#"{{"op":"step","action":{action}{}}}"#, self.uniforms_field(rng)))?;
            return Ok(outcome.step(&self.hello)?.truncated(truncated));
        }
        let request = self.sample_request(from, action, std::slice::from_mut(rng));
        let mut drawn = None;
        self.exchange(0, &[request], &mut |_, line| {
            self.outcomes_in(line, 1).map(|mut one| drawn = one.pop())
        })?;
        drawn.expect("the counts sum to 1").step(&self.hello)
    }

    fn sample(
        &self,
        worker: usize,
        questions: &[Question<'_, Self>],
        _: &Context,
        answers: &mut Vec<Answer<Json>>,
    ) -> Result<()> {
        let (requests, parts) = self.parts(questions);
        let mut answer = Answer::from(Drawn::default());
        let mut take = |at: usize, line: &str| {
            for outcome @ Outcome { count, .. } in self.outcomes_in(line, parts[at].count)? {
                let added = answer.add(
                    outcome.step(&self.hello)?,
                    questions[parts[at].question].gamma,
                    count,
                    parts[at].half,
                );
                added.map_err(|fault| Error::failed(format!("gave a step in which {fault}")))?;
            }
            if parts.get(at + 1).is_none_or(|next| next.question != parts[at].question) {
                answers.push(std::mem::replace(&mut answer, Drawn::default().into()));
            }
            Ok(())
        };
        let Some(remote) = &self.remote else { return self.exchange(worker, &requests, &mut take) };
        remote.exchange(&self.command, &requests)?.iter().enumerate().try_for_each(|(at, line)| {
            let (name, reply) = (&self.command.name, tare_core::text::clipped(line));
            let told = |fault: Error| {
                format!(
                    "the program `{name}` {fault}\n  request: {}\n  reply: {reply}",
                    tare_core::text::clipped(&requests[at])
                )
            };
            take(at, line).map_err(|fault| Error::failed(told(fault)))
        })
    }

    fn workers(&self, offered: usize) -> usize {
        self.remote.as_ref().map_or(offered, |remote| remote.workers())
    }

    fn release(&self) {
        self.copies.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}

impl Naming for Exec {
    fn state_label(&self, state: &Json) -> String {
        state.label()
    }

    fn action_label(&self, action: &Json) -> String {
        action.label()
    }

    fn parse_state(&self, label: &str, like: Option<&Json>) -> Option<Json> {
        Some(Json::from_label(label, like))
    }

    fn parse_action(&self, label: &str, like: &Json) -> Option<Json> {
        Some(Json::from_label(label, Some(like)))
    }
}

impl Declaring for Exec {
    fn reward_range(&self) -> Option<(f64, f64)> {
        self.hello.reward_range
    }

    fn is_game(&self) -> Result<bool> {
        Ok(self.hello.players.as_f64() == Some(2.0))
    }

    fn player(&self, state: &Json) -> Result<i64> {
        self.ask(format!(r#"{{"op":"player","state":{state}}}"#))
            .map(|protocol::Mover { player }| player.into())
    }

    fn measures(&self) -> Vec<String> {
        self.hello.measures.clone()
    }

    fn terminal_value(&self, state: &Json) -> Result<f64> {
        if !self.hello.terminal_values {
            return Ok(0.0);
        }
        self.ask(format!(r#"{{"op":"terminal_value","state":{state}}}"#))
            .map(|protocol::Worth { value }| value)
    }
}

impl Storing for Exec {
    fn store(&self, states: &Found<Self>) -> Result<Vec<u8>> {
        codec::encode(states)
    }

    fn restore(&self, bytes: &[u8]) -> Result<Found<Self>> {
        codec::decode(bytes)
    }
}

impl Inspecting for Exec {}
