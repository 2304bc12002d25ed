//! Why some input gave no text.

/// Elements or groups nested deeper than this are refused.
pub(crate) const MOST_NESTING: usize = 1024;

/// Why some input gave no text. Its name is added by whoever knows it.
#[derive(Debug, PartialEq)]
pub(crate) enum Refusal {
    /// Not text. Carries the kind of file, where that is known.
    Binary(Option<&'static str>),
    /// An image, which only OCR could read.
    Scan,
    /// More than this many bytes.
    TooLarge(u64),
    Broken(String),
}

/// The program that unpacks a kind of file which is never opened.
pub(crate) fn unpacker(kind: &str) -> Option<&'static str> {
    match kind {
        "7z" => Some("7-Zip (7z x FILE)"),
        "RAR" => Some("unrar (unrar x FILE)"),
        "PST" => Some("readpst (readpst -r FILE)"),
        _ => None,
    }
}

impl Refusal {
    pub(crate) fn broken(format: &str, cause: impl std::fmt::Display) -> Self {
        Self::Broken(format!("not a readable {format}: {cause}"))
    }

    pub(crate) fn missing_part(name: &str) -> Self {
        Self::Broken(format!("its part {name} is missing"))
    }

    pub(crate) fn encrypted() -> Self {
        Self::Broken("encrypted; save a copy without a password".into())
    }

    pub(crate) fn cause(&self) -> String {
        match self {
            Self::Binary(None) => "binary data, not text".into(),
            Self::Binary(Some("archive")) => {
                "a format that is not read (archive); --inside reads the members of zip and tar"
                    .into()
            }
            Self::Binary(Some(kind)) => match unpacker(kind) {
                Some(program) => {
                    format!("a format that is not read ({kind}); {program} unpacks it")
                }
                None => format!("a format that is not read ({kind})"),
            },
            Self::Scan => "a format that is not read (image); --ocr reads the text in it".into(),
            Self::TooLarge(limit) => {
                format!(
                    "larger than the limit of {}; raise --max-size",
                    crate::support::size::show(*limit)
                )
            }
            Self::Broken(cause) => cause.clone(),
        }
    }
}

impl From<std::io::Error> for Refusal {
    fn from(error: std::io::Error) -> Self {
        Self::Broken(crate::error::describe(&error))
    }
}

thread_local! {
    static GUARDED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Turns a panic in another crate's parser into a refusal of the one file.
pub(crate) fn guarded<T>(
    format: &str,
    parse: impl FnOnce() -> Result<T, Refusal>,
) -> Result<T, Refusal> {
    let outer = GUARDED.replace(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse));
    GUARDED.set(outer);
    outcome.unwrap_or_else(|_| Err(Refusal::broken(format, "its contents broke the parser")))
}

/// Whether a panic on this thread is about to become a refusal.
#[cfg(feature = "cli")]
pub(crate) fn is_guarded() -> bool {
    GUARDED.get()
}
