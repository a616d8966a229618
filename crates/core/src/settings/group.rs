//! A struct of settings, which can also be read and set by name.

use super::{Flag, Kind, Value};

/// One setting of a group, as it stands.
#[derive(Clone, Debug)]
pub struct Listed {
    /// Its name, with `_` between words.
    pub keyword: &'static str,
    /// Its doc.
    pub doc: &'static str,
    /// The sort of value that it takes.
    pub kind: Kind,
    /// Where it applies.
    pub flag: Flag,
    /// Its value, unless it is unset.
    pub value: Option<Value>,
    /// Its rule in words, if the value breaks it.
    pub broken_rule: Option<&'static str>,
}

impl Listed {
    /// Its name on the command line.
    pub fn name(&self) -> String {
        self.keyword.replace('_', "-")
    }
}

/// A struct that [`settings!`](crate::settings!) has made.
pub trait Group {
    /// Its settings.
    fn list(&self) -> Vec<Listed>;

    /// Sets the setting with this keyword. `None` if the group has no such setting.
    fn set(&mut self, keyword: &str, value: &Value) -> Option<Result<(), String>>;
}

/// Declares a struct of settings. Each entry reads:
///
/// ```text
/// /// The doc, which is the flag's help too.
/// name(arguments of the Rust setter): Type = default => flag(PLACEHOLDER, commands), rule;
/// ```
#[macro_export]
macro_rules! settings {
    ($(#[$about:meta])* $group:ident {$(
        $(#[doc = $doc:literal])+
        $name:ident($($argument:ident: $argument_type:ty),+): $type:ty = $default:expr => $flag:expr $(, $rule:expr)?;
    )*}) => {
        $(#[$about])*
        #[derive(Clone)]
        pub struct $group {
            $($(#[doc = $doc])+ pub $name: $type,)*
        }

        impl Default for $group {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl $crate::settings::Group for $group {
            fn list(&self) -> Vec<$crate::settings::Listed> {
                #[allow(unused_imports)]
                use $crate::settings::*;
                vec![$(Listed {
                    keyword: stringify!($name),
                    doc: concat!($($doc),+).trim(),
                    kind: <$type as Typed>::KIND,
                    flag: $flag,
                    value: self.$name.value(),
                    broken_rule: None $(.or({
                        let Rule::<<$type as Typed>::Given>(words, holds) = $rule;
                        self.$name.given().filter(|given| !holds(given)).map(|_| words)
                    }))?,
                },)*]
            }

            fn set(
                &mut self,
                keyword: &str,
                value: &$crate::settings::Value,
            ) -> Option<::std::result::Result<(), String>> {
                use $crate::settings::Typed;
                match keyword {
                    $(stringify!($name) => {
                        Some(<$type>::read(value).map(|given| self.$name = Typed::from_given(given)))
                    })*
                    _ => None,
                }
            }
        }
    };
}
