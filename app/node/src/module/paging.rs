use cosmrs::proto::cosmos::base::query::v1beta1::{PageRequest, PageResponse};

use super::{AbciError, invalid_argument};

const DEFAULT_LIMIT: usize = 100;

/// One page of `entries`, which are in the order of their keys, by the Cosmos SDK's rules.
pub fn paginate<T>(
    mut entries: Vec<(Vec<u8>, T)>,
    request: Option<PageRequest>,
) -> Result<(Vec<T>, Option<PageResponse>), AbciError> {
    let PageRequest { key, offset, limit, count_total, reverse } = request.unwrap_or_default();
    if offset > 0 && !key.is_empty() {
        return Err(invalid_argument("either offset or key is expected, got both"));
    }
    let counted = key.is_empty() && (count_total || limit == 0);
    let total = if counted { entries.len() as u64 } else { 0 };
    if reverse {
        entries.reverse();
    }
    let before =
        |other: &Vec<u8>| !key.is_empty() && if reverse { *other > key } else { *other < key };
    let mut rest = entries.into_iter().skip_while(|(key, _)| before(key)).skip(offset as usize);
    let limit = if limit == 0 { DEFAULT_LIMIT } else { limit as usize };
    let page = rest.by_ref().take(limit).map(|(_, item)| item).collect();
    let next_key = rest.next().map(|(key, _)| key).unwrap_or_default();
    Ok((page, Some(PageResponse { next_key, total })))
}
