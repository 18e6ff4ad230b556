//! The Cosmos SDK's upgrade queries, by which tools learn which modules a chain has.

use cosmrs::proto::cosmos::upgrade::v1beta1 as upgrade;
use tenderstake_core::text::abridged;

use super::QueryContext;
use crate::module::{AbciError, not_found, respond, unknown_path};

/// The SDK's modules whose queries every node answers. Tools ask the upgrade module for plans, of
/// which this chain has none, so it is not among them.
const BUILT_IN: [&str; 6] =
    ["auth", "consensus", "distribution", "evidence", "slashing", "staking"];

pub(super) fn answer(
    context: &QueryContext<'_>,
    path: &str,
    request: &[u8],
) -> Result<Vec<u8>, AbciError> {
    match path.rsplit('/').next().unwrap_or_default() {
        "CurrentPlan" => respond(request, |()| Ok(upgrade::QueryCurrentPlanResponse::default())),
        "ModuleVersions" => respond(request, |request: upgrade::QueryModuleVersionsRequest| {
            let wanted = request.module_name;
            let mut names: Vec<_> = context.node.modules.iter().map(|it| it.name()).collect();
            names.extend(BUILT_IN);
            names.retain(|name| wanted.is_empty() || *name == wanted);
            names.sort_unstable();
            names.dedup();
            if names.is_empty() {
                return Err(not_found(format!("module {}", abridged(&wanted))));
            }
            let version = context.state.genesis().protocol().number().into();
            let versions =
                names.into_iter().map(|name| upgrade::ModuleVersion { name: name.into(), version });
            Ok(upgrade::QueryModuleVersionsResponse { module_versions: versions.collect() })
        }),
        _ => Err(unknown_path(path)),
    }
}
