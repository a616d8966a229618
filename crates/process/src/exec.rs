//! A program as a simulator. Each worker has a copy of its own, started when it is first needed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::de::DeserializeOwned;
use tare_core::random::Draws;
use tare_core::{Error, Interrupt, Result, Rng, Step, codec};
use tare_sampler::{Drawn, Found, Question, Simulator};

use crate::protocol::{self, Actions, HELLO, Hello, Json, Mode, Outcome, Outcomes, Reset};
use crate::{Command, Program};

/// About how long a task takes to reach a worker of a cluster and come back.
pub const REMOTE_OVERHEAD: Duration = Duration::from_millis(15);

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

    fn drawn(&self, line: &str, count: u32) -> Result<Drawn<Json>> {
        let Outcomes { outcomes } = protocol::parse(line, &self.command.limits)?;
        let total: u64 = outcomes.iter().map(|outcome| u64::from(outcome.count)).sum();
        if total != u64::from(count) {
            return Err(Error::failed(format!(
                "was asked for a count of {count}, but its counts sum to {total}"
            )));
        }
        let mut drawn = Drawn::default();
        for outcome in outcomes.into_iter().filter(|outcome| outcome.count > 0) {
            let Outcome { reward, count, .. } = outcome;
            drawn.add(outcome.next(), reward, count.into());
        }
        Ok(drawn)
    }
}

fn sample_request(question: &Question<'_, Exec>) -> String {
    let Question { state, action, draws: Draws { count, key: seed, .. } } = question;
    format!(r#"{{"op":"sample","state":{state},"action":{action},"count":{count},"seed":{seed}}}"#)
}

impl Simulator for Exec {
    type State = Json;
    type Action = Json;

    fn generative(&self) -> bool {
        self.hello.mode == Mode::Generative
    }

    fn start(&self, rng: &mut Rng) -> Result<Json> {
        let Reset { state } = self.ask(format!(r#"{{"op":"reset","seed":{}}}"#, rng.seed()))?;
        Ok(Json::new(state))
    }

    fn actions(&self, states: &[Json]) -> Result<Vec<Vec<Json>>> {
        let requests: Vec<_> =
            states.iter().map(|state| format!(r#"{{"op":"actions","state":{state}}}"#)).collect();
        let listed = |Actions { actions }| actions.into_iter().map(Json::new).collect();
        Ok(self.ask_all(&requests)?.into_iter().map(listed).collect())
    }

    fn step(&self, from: &Json, action: &Json, rng: &mut Rng) -> Result<Step<Json>> {
        if !self.generative() {
            let outcome @ Outcome { reward, truncated, .. } =
                self.ask(format!(r#"{{"op":"step","action":{action}}}"#))?;
            return Ok(Step::new(outcome.next(), reward).truncated(truncated));
        }
        let (request, mut drawn) =
            (sample_request(&Question { state: from, action, draws: Draws::plain(rng.seed(), 1) }), None);
        self.exchange(0, &[request], &mut |_, line| {
            self.drawn(line, 1).map(|one| drawn = one.outcomes.into_iter().next())
        })?;
        Ok(drawn.map(|(next, rewards)| Step::new(next, rewards.mean)).expect("the counts sum to 1"))
    }

    fn sample(
        &self,
        worker: usize,
        questions: &[Question<'_, Self>],
        _interrupt: &Interrupt,
        answers: &mut Vec<Drawn<Json>>,
    ) -> Result<()> {
        let requests: Vec<_> = questions.iter().map(sample_request).collect();
        let mut take = |at: usize, line: &str| {
            self.drawn(line, questions[at].draws.count).map(|drawn| answers.push(drawn))
        };
        let Some(remote) = &self.remote else { return self.exchange(worker, &requests, &mut take) };
        remote.exchange(&self.command, &requests)?.iter().enumerate().try_for_each(|(at, line)| {
            let (name, reply) = (&self.command.name, tare_core::text::clipped(line));
            let told = |fault| {
                format!("the program `{name}` {fault}\n  request: {}\n  reply: {reply}", requests[at])
            };
            take(at, line).map_err(|fault| Error::failed(told(fault)))
        })
    }

    fn workers(&self, offered: usize) -> usize {
        self.remote.as_ref().map_or(offered, |remote| remote.workers())
    }

    fn overhead(&self) -> Duration {
        if self.remote.is_some() { REMOTE_OVERHEAD } else { Duration::from_micros(200) }
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        self.hello.reward_range
    }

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

    fn store(&self, states: &Found<Self>) -> Result<Vec<u8>> {
        codec::encode(states)
    }

    fn restore(&self, bytes: &[u8]) -> Result<Found<Self>> {
        codec::decode(bytes)
    }

    fn release(&self) {
        self.copies.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}
