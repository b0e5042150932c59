//! `Debug` for public types whose fields would tell a user nothing.

/// Prints the type's name alone, whether or not its messages are `Debug`.
macro_rules! debug_as_name {
    ($($name:ident<$($parameter:tt),*>),* $(,)?) => {$(
        impl<T> std::fmt::Debug for $name<$($parameter),*> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}
pub(crate) use debug_as_name;
