//! Whether a problem is a game, and who moves in it.

use tare_core::{Annotations, Error, Result};
use tare_sampler::Table;

use super::{Origin, Problem};
use crate::options::Options;

impl Problem {
    /// Whether it has two players.
    pub(crate) fn is_game(&self) -> Result<bool> {
        match &self.origin {
            Origin::Log(_) => Ok(false),
            _ => self.source()?.has_two_players(),
        }
    }

    /// Refuses players that it does not have.
    pub(super) fn check_players(&self, options: &Options) -> Result<()> {
        let refuse = |why: String| Err(Error::input(why));
        match (self.is_game()?, options.problem.players) {
            (false, Some(2)) => refuse(format!(
                "--players 2 needs to know who moves, and {} does not say: a simulator that can start from any state \
                 needs `player`, and a table needs --column player=HEADER",
                self.name
            )),
            (true, Some(1)) => {
                refuse(format!("{} has two players, so --players 1 contradicts it", self.name))
            }
            (true, _) => self.features(options)?.admit(),
            (false, _) => Ok(()),
        }
    }

    /// The table with who moves in each state, if it is a game.
    pub(super) fn with_players(&self, mut table: Table) -> Result<Table> {
        if self.is_game()? && !table.model.mdp().is_game() {
            let opposed = table.state_index.opposed(0)?;
            let annotations = Annotations { opposed, ..table.model.mdp().annotations().clone() };
            table.model = table.model.annotated(annotations);
        }
        Ok(table)
    }
}
