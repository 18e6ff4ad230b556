//! What stops a node, and what its operator does before it starts again.

use super::home::{Home, Wal};
use crate::bound::{Bound, Event};
use crate::message::Block;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Clean,
    Crash,
    PowerCut,
}

/// With the side on which the node is afterwards.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Act {
    LoseLockFile,
    LoseWal,
    Reset(Block),
    Rollback(Block),
    Move(Block),
    BareMove(Block),
    NewMachine(Block),
}

impl Stop {
    pub fn all(bound: &Bound) -> impl Iterator<Item = Self> {
        let power_cut = bound.allows(Event::PowerCut).then_some(Self::PowerCut);
        [Self::Clean, Self::Crash].into_iter().chain(power_cut)
    }
}

impl Act {
    pub fn all(bound: &Bound, sides: &[Block]) -> impl Iterator<Item = Self> {
        let to = |&side| {
            [
                (Event::Reset, Self::Reset(side)),
                (Event::Rollback, Self::Rollback(side)),
                (Event::Move, Self::Move(side)),
                (Event::BareMove, Self::BareMove(side)),
                (Event::NewMachine, Self::NewMachine(side)),
            ]
        };
        let losses = [(Event::LostLockFile, Self::LoseLockFile), (Event::LostWal, Self::LoseWal)];
        let all = losses.into_iter().chain(sides.iter().flat_map(to));
        all.filter(|&(event, _)| bound.allows(event)).map(|(_, act)| act)
    }

    /// `home` is the machine that has the key, and `spare` the operator's other one.
    pub fn apply(self, home: &mut Home, spare: &mut Home) {
        match self {
            Self::LoseLockFile => home.lock_file = None,
            Self::LoseWal => home.wal = Wal::default(),
            Self::Reset(parent) => (home.parent, home.wal) = (parent, Wal::default()),
            Self::Rollback(parent) => home.parent = parent,
            Self::Move(parent) => {
                (spare.lock_file, spare.mark) = (home.lock_file, home.mark);
                Self::BareMove(parent).apply(home, spare);
            }
            Self::BareMove(parent) => {
                // Each move names its side, so that of the spare tells no two runs apart.
                (*home, *spare) = (Home { parent, ..*spare }, Home { parent: Block(0), ..*home });
            }
            Self::NewMachine(parent) => *home = Home::new(parent),
        }
    }
}
