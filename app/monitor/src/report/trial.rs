//! The verdicts on an uploaded file, and what submitting it would do.

use serde::Serialize;
use tenderstake_client::{Assessment, Chain};
use tenderstake_core::evidence::read_file;
use tenderstake_core::text::printable;
use tenderstake_core::{Evidence, ValidatorIndex};

use super::effect::Effect;
use super::exhibit::{Exhibit, exhibits};

#[derive(Serialize)]
pub struct Trial {
    pieces: Vec<Piece>,
    /// What the next block would do, if it held this file's evidence and that convicts anyone.
    effect: Option<Effect>,
    /// One piece against each validator that the file proves guilty and the chain has not convicted.
    #[serde(skip)]
    pub charges: Vec<(ValidatorIndex, Evidence)>,
}

#[derive(Serialize)]
struct Piece {
    #[serde(flatten)]
    assessment: Assessment,
    exhibits: Vec<Exhibit>,
}

impl Trial {
    pub fn hold(chain: &Chain, file: &[u8]) -> Result<Self, String> {
        let next = chain.height.saturating_add(1).max(chain.genesis().initial_height());
        let (mut ledger, mut pieces, mut charges) = (chain.ledger.clone(), Vec::new(), Vec::new());
        for evidence in read_file(file).map_err(|fault| fault.to_string())? {
            let mut assessment = chain.assess(&evidence).map_err(|refusal| refusal.to_string())?;
            let exhibits = exhibits(&evidence, &chain.ledger);
            if let Some(offender) = &mut assessment.offender {
                offender.name = printable(&offender.name);
                if ledger.convict(offender.index, assessment.kind, next).is_some() {
                    charges.push((offender.index, evidence));
                }
            }
            pieces.push(Piece { assessment, exhibits });
        }
        let effect = (!charges.is_empty()).then(|| Effect::of_block(&ledger, next));
        Ok(Self { pieces, effect, charges })
    }

    /// Why the file holds no charge.
    pub fn dismissal(&self) -> String {
        let reasons =
            self.pieces.iter().map(|Piece { assessment, .. }| match &assessment.offender {
                Some(offender) => format!("{} is already convicted", offender.name),
                None => assessment.reason.clone(),
            });
        reasons.take(3).collect::<Vec<_>>().join("; ")
    }
}
