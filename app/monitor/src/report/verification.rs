//! The verdicts on an uploaded file, and what submitting it would do.

use serde::Serialize;
use tenderstake_client::{Assessment, Chain};
use tenderstake_core::evidence::read_any;
use tenderstake_core::text::printable;
use tenderstake_core::{AnyEvidence, ValidatorIndex};

use super::effect::Effect;
use super::message::{MessageView, messages};

#[derive(Serialize)]
pub struct Verification {
    pieces: Vec<Piece>,
    /// What the next block would do, if it held this file's evidence and that convicts anyone.
    effect: Option<Effect>,
    /// One piece against each validator that the file proves guilty and the chain has not convicted.
    #[serde(skip)]
    pub submittable: Vec<(ValidatorIndex, AnyEvidence)>,
}

#[derive(Serialize)]
struct Piece {
    #[serde(flatten)]
    assessment: Assessment,
    #[serde(rename = "exhibits")]
    messages: Vec<MessageView>,
}

impl Verification {
    pub fn of(chain: &Chain, file: &[u8]) -> Result<Self, String> {
        let next = chain.height.saturating_add(1).max(chain.genesis().initial_height());
        let (mut ledger, mut pieces, mut submittable) =
            (chain.ledger.clone(), Vec::new(), Vec::new());
        for evidence in read_any(file).map_err(|fault| fault.to_string())? {
            let mut assessment =
                chain.assess_any(&evidence).map_err(|refusal| refusal.to_string())?;
            let messages = messages(&evidence, &chain.ledger);
            if let Some(offender) = &mut assessment.offender {
                offender.name = printable(&offender.name);
                if ledger.convict(offender.index, assessment.kind, next).is_some() {
                    submittable.push((offender.index, evidence));
                }
            }
            pieces.push(Piece { assessment, messages });
        }
        let effect = (!submittable.is_empty()).then(|| Effect::of_block(&ledger, next));
        Ok(Self { pieces, effect, submittable })
    }

    /// Why nothing in the file can be submitted.
    pub fn why_none(&self) -> String {
        let reasons =
            self.pieces.iter().map(|Piece { assessment, .. }| match &assessment.offender {
                Some(offender) => format!("{} is already convicted", offender.name),
                None => assessment.reason.clone(),
            });
        reasons.take(3).collect::<Vec<_>>().join("; ")
    }
}
