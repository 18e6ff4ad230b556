//! Who is signing now.

use std::collections::BTreeSet;
use std::time::Duration;

use tenderstake_core::ValidatorIndex;

use super::round::{LiveRound, Step};
use super::view::View;

/// A vote that a step has awaited for this long is not on its way.
pub const OVERDUE: Duration = Duration::from_secs(2);

/// Fewer absences in a row are most often late precommits.
const ABSENCES: usize = 3;

impl View {
    /// The active node's round, and whose vote stands at each place in it.
    pub fn live_round(&self) -> Option<(&LiveRound, Vec<ValidatorIndex>)> {
        let live = self.nodes[self.active?].consensus.as_ref()?.round.as_ref()?;
        let set = self.followed.as_ref()?.chain.ledger.engine_set(live.height);
        let members: Vec<_> = set.members().collect();
        (members.len() == live.prevotes.len()).then_some((live, members))
    }

    /// The members of the set that are not signing. The live round says so where it can, since a
    /// chain that has halted has no commit that does.
    pub fn missing(&self) -> BTreeSet<ValidatorIndex> {
        let Some(followed) = &self.followed else { return BTreeSet::new() };
        let absent =
            |&validator: &ValidatorIndex| followed.uptime.missed(validator, ABSENCES) == ABSENCES;
        let node =
            self.active.map(|active| &self.nodes[active]).filter(|node| node.fault.is_none());
        let live = self.live_round().filter(|(live, _)| live.height > followed.chain.height);
        let Some(((live, members), consensus)) =
            live.zip(node.and_then(|it| it.consensus.as_ref()))
        else {
            let set = followed.chain.ledger.engine_set(followed.chain.height + 1);
            return set.members().filter(absent).collect();
        };
        let overdue = consensus.since.elapsed() >= OVERDUE;
        let is_missing = |place: usize, validator: &ValidatorIndex| {
            let precommitted = live.precommits[place].is_some();
            let voted = precommitted || live.prevotes[place].is_some();
            match (live.step, live.voted_before.get(place)) {
                (Step::Prevote, _) if overdue => !voted,
                (Step::Precommit, _) if overdue => !precommitted,
                (_, Some(before)) => !voted && !before,
                (_, None) => !voted && absent(validator),
            }
        };
        let places = members.into_iter().enumerate();
        places.filter(|(place, validator)| is_missing(*place, validator)).map(|it| it.1).collect()
    }
}
