use std::time::Duration;

use tare_core::{Error, Interrupt, Limits, Result};

/// How to run a program.
#[derive(Clone, Debug)]
pub struct Command {
    /// The program and its arguments.
    pub words: Vec<String>,
    /// What messages call it.
    pub name: String,
    /// The longest wait for a reply.
    pub timeout: Duration,
    /// The limits on a reply.
    pub limits: Limits,
    /// Ends a wait.
    pub interrupt: Interrupt,
}

impl Command {
    /// The words of a command line, split as a shell would, except that a Windows path keeps its backslashes.
    pub fn split(line: &str) -> Result<Vec<String>> {
        match shlex::split(&with_paths_escaped(line, cfg!(windows))) {
            Some(words) if !words.is_empty() => Ok(words),
            Some(_) => Err(Error::input("`exec:` needs a command, as in `exec:python3 simulator.py`")),
            None => Err(Error::input(format!("the command `{line}` has a quote that is never closed"))),
        }
    }
}

/// Doubles the backslashes that separate folders. On Windows that is all of them; elsewhere, those that a shell
/// would only drop, and all in a word that starts like a Windows path.
fn with_paths_escaped(line: &str, is_windows: bool) -> String {
    let mut escaped = String::new();
    let mut quote = None;
    let mut is_in_path = false;
    let mut characters = line.char_indices();
    while let Some((at, character)) = characters.next() {
        let (before, rest) = line.split_at(at);
        let starts_word = before.is_empty() || before.ends_with([' ', '\t', '"', '=']);
        let is_share =
            quote.is_none() && rest.starts_with(r"\\") && rest[2..].starts_with(char::is_alphanumeric);
        is_in_path |= starts_word && (rest.get(1..3) == Some(r":\") || is_share);
        escaped.push(character);
        match (character, quote) {
            ('\\', Some('\'')) => {}
            ('\\', _) if is_windows || is_in_path => escaped.push('\\'),
            ('\\', _)
                if rest[1..].starts_with(|next: char| next.is_alphanumeric() || "._".contains(next)) =>
            {
                escaped.push('\\');
            }
            ('\\', _) => escaped.extend(characters.next().map(|(_, next)| next)),
            ('"' | '\'', None) => quote = Some(character),
            (_, Some(open)) if character == open => quote = None,
            (' ' | '\t', None) => is_in_path = false,
            _ => {}
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_paths_keep_their_backslashes() {
        let line = r#"C:\Python\python.exe "C:\My Models\(old)\" .\sims\_a.py \\server\share --in=D:\$x"#;
        let words = [
            r"C:\Python\python.exe",
            r"C:\My Models\(old)\",
            r".\sims\_a.py",
            r"\\server\share",
            r"--in=D:\$x",
        ];
        assert_eq!(Command::split(line).unwrap(), words);
    }

    #[test]
    #[cfg(unix)]
    fn a_shells_escapes_still_hold() {
        let words = Command::split(r#"my\ sim "a \"b\" \n" 'c\d' e\\f"#).unwrap();
        assert_eq!(words, ["my sim", r#"a "b" \n"#, r"c\d", r"e\f"]);
    }
}
