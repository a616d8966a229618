//! Where a policy to be scored comes from.

use std::path::{Path, PathBuf};

use tare_core::Result;
use tare_files::Reading;
use tare_files::policy::PolicyFile;

use crate::solution::Solution;
use crate::solution::policy::Policy;

/// Whatever [`evaluate`](crate::evaluate) can score. It is made by `into`, from a path or a policy.
#[derive(Debug)]
pub struct PolicySource(Source);

#[derive(Debug)]
enum Source {
    File(PathBuf),
    Labelled(PolicyFile),
}

impl PolicySource {
    pub(super) fn read(self, reading: &mut Reading) -> Result<PolicyFile> {
        match self.0 {
            Source::File(path) => PolicyFile::read(&path, reading),
            Source::Labelled(policy) => Ok(policy),
        }
    }
}

impl<P: AsRef<Path>> From<P> for PolicySource {
    fn from(path: P) -> Self {
        Self(Source::File(path.as_ref().to_owned()))
    }
}

impl From<&Solution> for PolicySource {
    fn from(solution: &Solution) -> Self {
        let decisions = solution.decisions().zip(1..);
        let actions = decisions
            .map(|(decision, number)| (decision.state, (decision.action, format!("entry {number}"))));
        Self(Source::Labelled(PolicyFile {
            name: format!("the policy for {}", solution.env),
            actions: actions.collect(),
            gamma: Some(solution.gamma),
            walked: solution.details.episodes.is_some(),
            by_orbits: solution.details.listing.is_some(),
        }))
    }
}

impl<S, A> From<&Policy<S, A>> for PolicySource {
    fn from(policy: &Policy<S, A>) -> Self {
        Self::from(&policy.solution)
    }
}
