//! The two ways of logging in, and which to try when a camera refuses one.
//!
//! Neither sends the password itself. HTTP Basic would, so it is never used.

use std::time::{Duration, Instant};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use http_auth::{ChallengeParser, DigestClient, PasswordParams};
use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimeParser;
use quick_xml::escape::escape;
use sha1::{Digest, Sha1};

use super::credentials::Credentials;
use super::http::Response;

const WSS: &str = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss";
/// Two readings of a camera's clock, which gives whole seconds, agree within this many.
const CLOCK_TOLERANCE: f64 = 2.0;

/// A camera's clock, carried forward by our monotonic one.
#[derive(Clone, Copy)]
struct ClockReading {
    reading: Timestamp,
    read_at: Instant,
}

/// What has been refused in the course of one call. Cameras lock an account after a few failures,
/// so nothing is tried twice.
#[derive(Default)]
pub(super) struct Tried {
    /// HTTP digest has been tried with a challenge from this call.
    fresh_nonce: bool,
    /// A token has been tried without HTTP digest.
    token_alone: bool,
    /// A token has been tried with the time from a refusal's `Date` header.
    date_header: bool,
}

/// How requests are signed at present. At first they are not.
#[derive(Default)]
pub(super) struct Login {
    digest: Option<DigestClient>,
    sends_token: bool,
    clock: Option<ClockReading>,
}

impl Login {
    pub fn set_clock(&mut self, reading: Timestamp) {
        self.clock = Some(ClockReading { reading, read_at: Instant::now() });
    }

    /// Signs with a token from now on, unless the camera has asked for digest. Not every camera
    /// says why it refuses a request that has neither.
    pub fn begin(&mut self) {
        self.sends_token |= self.digest.is_none();
    }

    /// How many seconds the camera's clock is ahead of ours, if it has been read.
    pub fn clock_offset(&self) -> Option<f64> {
        self.clock.map(|_| self.camera_time().duration_since(Timestamp::now()).as_secs_f64())
    }

    pub fn method(&self) -> &'static str {
        match (self.digest.is_some(), self.sends_token) {
            (true, true) => "HTTP digest and WS-UsernameToken",
            (true, false) => "HTTP digest",
            (false, true) => "WS-UsernameToken",
            (false, false) => "none",
        }
    }

    /// Changes to the next way that `refusal` leaves open, and returns whether there was one.
    pub fn try_another(&mut self, refusal: &Response, tried: &mut Tried) -> bool {
        let challenge = digest_challenge(refusal);
        let date = refusal.date.as_ref().and_then(|date| {
            DateTimeParser::new().relaxed_weekday(true).parse_timestamp(date).ok()
        });
        tried.token_alone |= self.sends_token && self.digest.is_none();
        if challenge.is_some() && !tried.fresh_nonce {
            self.sends_token &= self.digest.is_some();
            (self.digest, tried.fresh_nonce) = (challenge, true);
            return true;
        }
        // A camera that wants a login even to tell the time still dates its refusal.
        let other_time = date.filter(|date| {
            !tried.date_header
                && date.duration_since(self.camera_time()).as_secs_f64().abs() > CLOCK_TOLERANCE
        });
        if !self.sends_token && (challenge.is_none() || !tried.token_alone) {
            // With no new challenge the digest was good, and the token is wanted as well.
            self.digest.take_if(|_| challenge.is_some());
            self.sends_token = true;
            if let Some(date) = date.filter(|_| self.clock.is_none()) {
                self.set_clock(date);
            }
            return true;
        }
        let Some(date) = other_time else { return false };
        self.set_clock(date);
        self.digest.take_if(|_| challenge.is_some());
        (self.sends_token, tried.date_header) = (true, true);
        true
    }

    /// The value of the `Authorization` header.
    pub fn authorization(
        &mut self,
        credentials: &Credentials,
        path: &str,
        body: &str,
    ) -> Option<String> {
        let parameters = PasswordParams {
            username: &credentials.user,
            password: &credentials.password,
            uri: path,
            method: "POST",
            // With a body the library prefers `auth-int` to the far more widely used `auth`.
            body: None,
        };
        let digest = self.digest.as_mut()?;
        let with_body = PasswordParams { body: Some(body.as_bytes()), ..parameters };
        digest.respond(&parameters).or_else(|_| digest.respond(&with_body)).ok()
    }

    /// The WS-Security header, if requests are signed with a token.
    pub fn security_header(&self, credentials: &Credentials) -> Option<String> {
        self.sends_token.then(|| username_token(credentials, &rand::random(), self.camera_time()))
    }

    fn camera_time(&self) -> Timestamp {
        // A reading is cut to the second, so on average it is half a second old.
        let carried = self.clock.and_then(|ClockReading { reading, read_at }| {
            reading.checked_add(read_at.elapsed() + Duration::from_millis(500)).ok()
        });
        carried.unwrap_or_else(Timestamp::now)
    }
}

fn digest_challenge(response: &Response) -> Option<DigestClient> {
    let challenges = response.challenges.iter().flat_map(|header| ChallengeParser::new(header));
    challenges.flatten().find_map(|challenge| DigestClient::try_from(&challenge).ok())
}

fn username_token(credentials: &Credentials, nonce: &[u8; 16], created: Timestamp) -> String {
    let created = format!("{created:.0}");
    let hash =
        Sha1::new().chain_update(nonce).chain_update(&created).chain_update(&credentials.password);
    format!(
        "<wsse:Security xmlns:wsse=\"{WSS}-wssecurity-secext-1.0.xsd\" \
         xmlns:wsu=\"{WSS}-wssecurity-utility-1.0.xsd\"><wsse:UsernameToken>\
         <wsse:Username>{}</wsse:Username>\
         <wsse:Password Type=\"{WSS}-username-token-profile-1.0#PasswordDigest\">{}</wsse:Password>\
         <wsse:Nonce EncodingType=\"{WSS}-soap-message-security-1.0#Base64Binary\">{}</wsse:Nonce>\
         <wsu:Created>{created}</wsu:Created></wsse:UsernameToken></wsse:Security>",
        escape(&credentials.user),
        BASE64.encode(hash.finalize()),
        BASE64.encode(nonce),
    )
}
