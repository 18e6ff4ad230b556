//! For an app that wraps another.

/// Implements the named ABCI methods by calling those of `self.$inner`.
macro_rules! delegate {
    ($inner:ident: $($method:ident($($request:ident: $ask:ty)?) -> $reply:ty;)*) => {$(
        fn $method(&self $(, $request: $ask)?) -> $reply {
            self.$inner.$method($($request)?)
        }
    )*};
}

pub(super) use delegate;
