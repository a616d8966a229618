//! Shares jobs among threads, in chunks sized by what a draw has been seen to cost.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tare_core::{Context, Error, Result};

use crate::branches::Report;
use crate::{Answer, Inquiry, Question, Simulator, Work};

/// Something that a simulator can be asked of one pair.
pub(crate) trait Asking<S: Simulator>: Sized + Sync {
    type Reply;

    fn pair(&self) -> (&S::State, &S::Action);

    /// The most calls that it takes.
    fn most_calls(&self) -> u64;

    /// The calls that it took.
    fn calls(&self, _reply: &Self::Reply) -> u64 {
        self.most_calls()
    }

    fn put(
        simulator: &S,
        worker: usize,
        asked: &[Self],
        context: &Context,
        replies: &mut Vec<Self::Reply>,
    ) -> Result<()>;
}

impl<S: Simulator> Asking<S> for Question<'_, S> {
    type Reply = Answer<S::State>;

    fn pair(&self) -> (&S::State, &S::Action) {
        (self.state, self.action)
    }

    fn most_calls(&self) -> u64 {
        self.draws.count.into()
    }

    fn put(
        simulator: &S,
        worker: usize,
        asked: &[Self],
        context: &Context,
        replies: &mut Vec<Self::Reply>,
    ) -> Result<()> {
        simulator.sample(worker, asked, context, replies)
    }
}

impl<S: Simulator> Asking<S> for Inquiry<'_, S> {
    type Reply = Report<Option<S::State>>;

    fn pair(&self) -> (&S::State, &S::Action) {
        (self.state, self.action)
    }

    fn most_calls(&self) -> u64 {
        self.probe.most_calls()
    }

    fn calls(&self, report: &Self::Reply) -> u64 {
        report.calls
    }

    fn put(
        simulator: &S,
        _: usize,
        asked: &[Self],
        context: &Context,
        replies: &mut Vec<Self::Reply>,
    ) -> Result<()> {
        simulator.probe(asked, &context.interrupt, replies)
    }
}

/// Cuts `items` into runs, each of which ends as near as it can to the next of some running totals of weight.
pub(crate) fn chunks<T>(
    mut items: &[T],
    mut totals: impl Iterator<Item = f64>,
    weight: impl Fn(&T) -> f64,
) -> Vec<&[T]> {
    let (mut chunks, mut reached) = (Vec::new(), 0.0);
    while !items.is_empty() {
        let total = totals.find(|&total| total > reached).unwrap_or(f64::INFINITY);
        let mut length = 0;
        for weight in items.iter().map(&weight) {
            if length > 0 && reached + weight / 2.0 > total {
                break;
            }
            (length, reached) = (length + 1, reached + weight);
        }
        chunks.extend(items.split_off(..length));
    }
    chunks
}

#[derive(Debug, Default)]
pub(crate) struct Workers {
    seconds_a_draw: Option<f64>,
}

impl Workers {
    /// The running totals at which to cut `draws` into chunks.
    ///
    /// Each wave gives every worker a chunk, and takes half of what is left. Few chunks then pay the overhead,
    /// and the last are short, so the workers finish together. None is so long as to delay a checkpoint.
    fn cuts(&self, draws: f64, workers: usize, overhead: Duration) -> impl Iterator<Item = f64> + use<> {
        let overhead = overhead.as_secs_f64();
        let sizes = |cost: f64| [overhead, 20.0 * overhead, (200.0 * overhead).max(0.1)].map(|x| x / cost);
        let [least, short, most] = self.seconds_a_draw.map_or([1.0, 4.0, 16.0], sizes).map(|x| x.max(1.0));
        let mut left = draws / workers as f64;
        let wave = move || {
            let size = if left < 2.0 * short { left.max(least) } else { most.min(left / 2.0) };
            left -= size;
            std::iter::repeat_n(size, workers)
        };
        std::iter::repeat_with(wave).flatten().scan(0.0, |total, size| {
            *total += size;
            Some(*total)
        })
    }

    /// The answers to the first questions, and the error that stopped them, if one did.
    /// The worker that drew an answer also does the `digest` of it.
    pub fn ask<S: Simulator, Asked: Asking<S>, T: Send>(
        &mut self,
        simulator: &S,
        questions: &[Asked],
        work: &Work<'_>,
        digest: impl Fn(Asked::Reply) -> Result<T> + Sync,
    ) -> (Vec<T>, Option<Error>) {
        let draws = |questions: &[Asked]| questions.iter().map(Asked::most_calls).sum::<u64>();
        let context = work.context.with_workers(simulator.workers(work.context.workers));
        let cuts = self.cuts(draws(questions) as f64, context.workers, simulator.manner().overhead);
        let failed = AtomicBool::new(false);
        let in_time =
            || !failed.load(Ordering::Relaxed) && work.deadline.is_none_or(|end| Instant::now() < end);
        let chunks = chunks(questions, cuts, |question| question.most_calls() as f64).into_iter().enumerate();
        let answer = |worker, chunk: &[Asked], answers: &mut Vec<T>| {
            context.interrupt.check()?;
            let mut drawn = Vec::with_capacity(chunk.len());
            let outcome = Asked::put(simulator, worker, chunk, work.context, &mut drawn);
            (work.progress)(chunk.iter().zip(&drawn).map(|(asked, reply)| asked.calls(reply)).sum());
            drawn
                .into_iter()
                .try_for_each(|drawn| digest(drawn).map(|answer| answers.push(answer)))
                .and(outcome)
        };
        let finished =
            context.map(chunks.take_while(|&(number, _)| number == 0 || in_time()), |worker, (_, chunk)| {
                let (began, mut answers) = (Instant::now(), Vec::with_capacity(chunk.len()));
                let outcome = answer(worker, chunk, &mut answers);
                failed.fetch_or(outcome.is_err(), Ordering::Relaxed);

                let error = outcome.err().map(|error| match chunk.get(answers.len()).map(Asked::pair) {
                    Some((state, action)) => error.at(simulator.place(state, action)),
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
