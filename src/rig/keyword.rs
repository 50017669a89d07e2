//! Enums that a rig file names by a word, in any letter case and with `-` or `_`.

/// Whether two spellings are the same keyword.
pub(super) fn is_same_keyword(a: &str, b: &str) -> bool {
    let letters = |word: &str| word.to_lowercase().replace(['-', '_', ' '], "");
    letters(a) == letters(b)
}

/// Declares such an enum. The first variant is the default.
macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident {
        $(#[$first_doc:meta])* $first:ident = $first_word:literal,
        $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum $name {
            $(#[$first_doc])* #[default] $first,
            $($(#[$variant_doc])* $variant,)*
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { Self::$first => $first_word, $(Self::$variant => $word,)* })
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                const WORDS: &[&str] = &[$first_word, $($word,)*];
                let text = String::deserialize(input)?;
                WORDS
                    .iter()
                    .zip([Self::$first, $(Self::$variant,)*])
                    .find(|(word, _)| $crate::rig::keyword::is_same_keyword(word, &text))
                    .map(|(_, variant)| variant)
                    .ok_or_else(|| serde::de::Error::unknown_variant(&text, WORDS))
            }
        }
    };
}
pub(super) use keywords;
