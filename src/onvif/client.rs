//! Makes one request of a camera, logging in as the camera asks.

use super::credentials::Credentials;
use super::error::Error;
use super::http::{Http, Post, Response, Transport};
use super::login::{Login, Tried};
use super::reply;
use super::request::Request;
use super::xml::Element;
use crate::rig::{Address, PASSWORD_ADVICE};

/// The most attempts at a call: one, and one more for each other way of logging in.
const MAX_ATTEMPTS: usize = 5;

pub struct Client {
    pub(super) address: Address,
    pub(super) transport: Box<dyn Transport>,
    pub(super) credentials: Option<Credentials>,
    pub(super) login: Login,
}

impl Client {
    /// Makes a client, and contacts nothing yet. Each request and its reply may take `timeout`
    /// seconds.
    pub fn new(address: &Address, credentials: Option<Credentials>, timeout: f64) -> Self {
        let transport = Box::new(Http::new(address, timeout));
        Self { address: address.clone(), transport, credentials, login: Login::default() }
    }

    /// Begins afresh by reading the camera's clock, since a token a few seconds off is refused.
    pub(super) fn start_session(&mut self) -> Result<(), Error> {
        self.login = Login::default();
        match self.call_device(&Request::system_date_and_time()) {
            Ok(answer) => reply::time(&answer).into_iter().for_each(|t| self.login.set_clock(t)),
            // Our own clock may be near enough.
            Err(error) if error.is_declined() => {}
            Err(error) => return Err(error),
        }
        if self.credentials.is_some() {
            self.login.begin();
        }
        Ok(())
    }

    /// Sends `request` to the device service, and gives the answer.
    pub(super) fn call_device(&mut self, request: &Request) -> Result<Element, Error> {
        self.call(&self.address.path.clone(), request)
    }

    /// The answer to `request` from the service at `path`.
    pub(super) fn call(&mut self, path: &str, request: &Request) -> Result<Element, Error> {
        let (mut tried, mut attempts) = (Tried::default(), 0);
        loop {
            let response = self.send(path, request)?;
            let reason = match reply::answer(request.name, &response) {
                Err(Error::Login(reason)) => reason,
                outcome => return outcome,
            };
            attempts += 1;
            if self.credentials.is_none() {
                return Err(Error::Login(format!(
                    "wants a login: name an ONVIF user, and {PASSWORD_ADVICE}"
                )));
            }
            if attempts == MAX_ATTEMPTS || !self.login.try_another(&response, &mut tried) {
                return Err(refused_login(request, &response, &reason));
            }
        }
    }

    fn send(&mut self, path: &str, request: &Request) -> Result<Response, Error> {
        let credentials = self.credentials.as_ref();
        let body = request.envelope(
            credentials.and_then(|credentials| self.login.security_header(credentials)).as_deref(),
        );
        let authorization =
            credentials.and_then(|credentials| self.login.authorization(credentials, path, &body));
        self.transport.post(Post { path, action: &request.action(), authorization, body: &body })
    }
}

fn refused_login(request: &Request, response: &Response, reason: &str) -> Error {
    let offers = |scheme| response.challenges.iter().any(|c| c.to_lowercase().contains(scheme));
    let fix = if offers("basic") && !offers("digest") {
        "it offers HTTP Basic, which would show the password to the network, so turn on digest \
         in the camera"
    } else {
        "check the user and the password, that this is an ONVIF user who may move the camera, \
         and the camera's clock"
    };
    Error::Login(format!("refused the login for {} ({reason}): {fix}", request.name))
}
