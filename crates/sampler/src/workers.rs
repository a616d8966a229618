//! Shares jobs among threads, in chunks sized by what a draw has been seen to cost.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tare_core::{Context, Error};

use crate::{Drawn, Question, Simulator, Work};

/// Cuts `items` into runs that weigh about `target`.
pub(crate) fn chunks<T>(mut items: &[T], target: f64, weight: impl Fn(&T) -> f64) -> Vec<&[T]> {
    let mut chunks = Vec::new();
    while !items.is_empty() {
        let mut total = 0.0;
        let full = items.iter().position(|item| {
            total += weight(item);
            total >= target
        });
        let chunk;
        (chunk, items) = items.split_at(full.map_or(items.len(), |last| last + 1));
        chunks.push(chunk);
    }
    chunks
}

#[derive(Debug, Default)]
pub(crate) struct Workers {
    seconds_a_draw: Option<f64>,
}

impl Workers {
    /// The draws of a chunk, given a worker's `share`. Many chunks even out the load and keep a checkpoint
    /// on time, but each costs the overhead.
    fn chunk_draws(&self, share: f64, overhead: Duration) -> f64 {
        let Some(cost) = self.seconds_a_draw else { return (share / 4.0).min(16.0) };
        let (seconds, overhead) = (share * cost, overhead.as_secs_f64());
        let chunks = (seconds / (50.0 * overhead)).floor().clamp(1.0, 16.0);
        (seconds / chunks).clamp(2.0 * overhead, (200.0 * overhead).max(0.1)) / cost
    }

    /// The answers to the first questions, and the error that stopped them, if one did.
    pub fn ask<S: Simulator>(
        &mut self,
        simulator: &S,
        questions: &[Question<'_, S>],
        work: &Work<'_>,
    ) -> (Vec<Drawn<S::State>>, Option<Error>) {
        let draws = |questions: &[Question<'_, S>]| questions.iter().map(|q| u64::from(q.count)).sum::<u64>();
        let context = Context { workers: simulator.workers(work.context.workers), ..work.context.clone() };
        let target = self.chunk_draws(draws(questions) as f64 / context.workers as f64, simulator.overhead());
        let failed = AtomicBool::new(false);
        let in_time =
            || !failed.load(Ordering::Relaxed) && work.deadline.is_none_or(|end| Instant::now() < end);
        let chunks = chunks(questions, target, |question| question.count.into()).into_iter().enumerate();
        let finished =
            context.map(chunks.take_while(|&(number, _)| number == 0 || in_time()), |worker, (_, chunk)| {
                let (began, mut answers) = (Instant::now(), Vec::with_capacity(chunk.len()));
                let outcome = context.interrupt.check();
                let outcome =
                    outcome.and_then(|()| simulator.sample(worker, chunk, &context.interrupt, &mut answers));
                failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
                (work.progress)(draws(&chunk[..answers.len()]));
                let error = outcome.err().map(|error| match chunk.get(answers.len()) {
                    Some(asked) => error.at(simulator.place(asked.state, asked.action)),
                    None => error,
                });
                (answers, error, began.elapsed().as_secs_f64())
            });

        let (mut answers, mut seconds) = (Vec::with_capacity(questions.len()), 0.0);
        for (more, error, elapsed) in finished {
            answers.extend(more);
            seconds += elapsed;
            if error.is_some() {
                return (answers, error);
            }
        }
        self.seconds_a_draw = Some((seconds / draws(&questions[..answers.len()]) as f64).max(1e-9));
        (answers, None)
    }
}
