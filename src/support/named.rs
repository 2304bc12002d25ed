//! The names by which the command and Python know the values of an option.

/// Gives an enum `NAMES` and `name`. The compiler refuses a list that lacks one of its values.
macro_rules! name_values {
    ($kind:ty { $($value:ident: $name:literal),+ $(,)? }) => {
        impl $kind {
            /// Every value, with its name.
            pub const NAMES: &'static [(&'static str, Self)] = &[$(($name, Self::$value)),+];

            /// As the command spells it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$value => $name),+
                }
            }
        }
    };
}

pub(crate) use name_values;
