use crate::{Error, Result, text::grouped};

/// How much tare takes on before it refuses. Each limit is far above ordinary use, and can be raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// States held in memory.
    pub states: usize,
    /// State-action pairs held in memory.
    pub pairs: usize,
    /// Distinct transitions of a known model or a log.
    pub transitions: usize,
    /// Samples in a row that each lead to a state never seen before.
    pub new_states: usize,
    /// Bytes in a line of a file, or in a program's reply.
    pub line_bytes: usize,
    /// Levels of nesting in JSON.
    pub json_depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            states: 5_000_000,
            pairs: 50_000_000,
            transitions: 200_000_000,
            new_states: 200_000,
            line_bytes: 16 << 20,
            json_depth: 64,
        }
    }
}

impl Limits {
    /// Indices have 32 bits, and the last few are reserved.
    const CEILING: usize = u32::MAX as usize - 8;

    #[doc(hidden)]
    pub fn admit(&self, states: usize, pairs: usize, transitions: usize) -> Result<()> {
        let sizes = [
            ("states", states, self.states),
            ("pairs", pairs, self.pairs),
            ("transitions", transitions, self.transitions),
        ];
        match sizes.into_iter().find(|&(_, size, limit)| size > limit.min(Self::CEILING)) {
            None => Ok(()),
            Some((name, size, limit)) => Err(Error::too_large(format!(
                "{} {name} is past the limit of {}; --max-{name} raises it, up to {}",
                grouped(size as u64),
                grouped(limit.min(Self::CEILING) as u64),
                grouped(Self::CEILING as u64),
            ))),
        }
    }
}
