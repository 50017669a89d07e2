//! `dog-iu probe`.

use anyhow::anyhow;
use clap::Args;

use crate::exit::{BadInput, print};
use crate::onvif::{self, Client, Credentials};
use crate::rig::{Address, OnvifConfig, check_user};

#[derive(Args)]
pub struct Probe {
    // These two are checked after clap, whose refusal would repeat a password in them.
    /// HOST, HOST:PORT or http://HOST:PORT/PATH
    address: String,
    /// Log in as this user, with the password in DOG_IU_ONVIF_PASSWORD, or in the file that
    /// DOG_IU_ONVIF_PASSWORD_FILE names
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// The media profile [default: the first that can pan]
    #[arg(long, value_name = "TOKEN")]
    profile: Option<String>,
    /// The longest that one request may take
    #[arg(long, value_name = "SECONDS", default_value_t = OnvifConfig::default().timeout)]
    timeout: f64,
}

impl Probe {
    pub fn run(self) -> anyhow::Result<()> {
        let address: Address =
            self.address.parse().map_err(|reason| BadInput(format!("the address: {reason}")))?;
        let user = self.user.as_deref();
        user.map_or(Ok(()), check_user).map_err(|reason| BadInput(format!("--user: {reason}")))?;
        if !OnvifConfig::TIMEOUTS.contains(&self.timeout) {
            let (least, most) = OnvifConfig::TIMEOUTS.into_inner();
            return Err(BadInput(format!("--timeout: must be from {least} to {most}")).into());
        }
        let credentials = Credentials::find(user, None).map_err(BadInput)?;
        let client = Client::new(&address, credentials, self.timeout);
        let mut lines = Vec::new();
        let outcome = onvif::probe(client, self.profile.as_deref(), &mut lines);
        lines.iter().try_for_each(print)?;
        outcome.map_err(|error| {
            let message = format!("the camera at {address} {error}");
            if matches!(error, onvif::Error::Login(_)) {
                BadInput(message).into()
            } else {
                anyhow!(message)
            }
        })
    }
}
