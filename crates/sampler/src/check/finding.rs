use serde::Serialize;
use tare_core::Result;

/// How one test went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Nothing was found.
    Passed,
    /// The environment is at fault.
    Failed,
    /// The test does not apply.
    Skipped,
}

/// One test of an environment.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What was tested: `seeds`, `actions`, `rewards`, `outcomes`, `symmetry`, `batch`, `draws` or `branches`.
    pub name: &'static str,
    /// How it went.
    pub verdict: Verdict,
    /// What was seen. For a failure, it names the pair.
    pub detail: String,
}

/// `Ok(None)` is a test that does not apply.
pub(super) type Tested = Result<Option<String>>;
