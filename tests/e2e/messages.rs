//! What commands say after a typo, or a step out of order.
