//! Why a camera did not do what it was asked.

/// A failed request. Each text continues a sentence whose subject is the camera, and ends with what
/// to do.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// There was no whole reply in time.
    #[error("{0}")]
    Unreachable(String),
    /// The camera wants a login, or refused the one that it was given.
    #[error("{0}")]
    Login(String),
    /// The reply is too large, is not ONVIF, or holds what cannot be true.
    #[error("{0}")]
    BadReply(String),
    /// The camera understood the request, and answered with a SOAP fault.
    #[error("{0}")]
    Refused(String),
    /// The camera lacks something that a head needs.
    #[error("{0}")]
    Unsupported(String),
}

impl Error {
    pub(super) fn malformed(detail: impl std::fmt::Display) -> Self {
        Self::BadReply(format!(
            "sent a malformed reply ({}): check that this is the camera's ONVIF port",
            printable(&detail.to_string())
        ))
    }

    /// Whether the camera understood the request and declined it, so that others may still work.
    pub(super) fn is_declined(&self) -> bool {
        matches!(self, Self::Refused(_) | Self::Unsupported(_))
    }

    pub(super) fn fault_name(&self) -> &'static str {
        match self {
            Self::Unreachable(_) => "onvif_unreachable",
            Self::Login(_) => "onvif_login",
            Self::BadReply(_) => "onvif_bad_reply",
            Self::Refused(_) => "onvif_refused",
            Self::Unsupported(_) => "onvif_unsupported",
        }
    }
}

/// A camera's own words, cut to one short line that cannot control a terminal.
pub(super) fn printable(text: &str) -> String {
    let plain = |c: char| if c.is_ascii_graphic() || c.is_alphanumeric() { c } else { ' ' };
    text.trim().chars().take(160).map(plain).collect()
}
