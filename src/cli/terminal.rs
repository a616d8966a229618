//! Progress, warnings and errors on standard error. The bar shows only on a terminal.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use tare_core::Error;
use tare_core::text::printable;

use crate::observer::{Observer, Progress};

pub(super) struct Terminal(ProgressBar);

impl Default for Terminal {
    fn default() -> Self {
        Self(ProgressBar::no_length())
    }
}

impl Terminal {
    pub fn clear(&self) {
        self.0.finish_and_clear();
    }

    pub fn fail(&self, error: &Error) {
        self.clear();
        self.say("error", &error.to_string());
    }

    fn say(&self, kind: &str, message: &str) {
        // A message's own further lines are indented. Any other line break came from a label.
        let lines: Vec<_> = message.split("\n  ").map(printable).collect();
        let _ = self.0.suspend(|| writeln!(io::stderr(), "{kind}: {}", lines.join("\n  ")));
    }
}

impl Observer for Terminal {
    fn progress(&self, progress: Progress) {
        let Progress { samples, total, .. } = progress;
        let template = match total {
            Some(_) => "{bar:30} {human_pos} of {human_len}, {eta} left {wide_msg}",
            None => "{spinner} {human_pos} samples in {elapsed} {wide_msg}",
        };
        self.0.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
        self.0.update(|bar| {
            bar.set_len(total.unwrap_or(u64::MAX));
            bar.set_pos(samples);
        });
        self.0.set_message(progress.remark(self.0.elapsed()));
    }

    fn warn(&self, warning: &str) {
        self.say("warning", warning);
    }
}
