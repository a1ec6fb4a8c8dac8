//! Opens aurig's clients on the default JACK server.

use jack::{Client, ClientOptions};

use crate::error::{Error, Result};

const NAME: &str = "aurig";
const PROBE_NAME: &str = "aurig-probe";

/// jackd numbers clients of one name up to this.
const HIGHEST_NUMBER: usize = 99;

/// A client that only looks at the server. It leaves the name `aurig` free.
pub fn connect() -> Result<Client> {
    open(PROBE_NAME)
}

/// A client that can have ports. It is called `aurig`, or else `aurig-01` and so on.
///
/// jackd would choose such a name by itself. PipeWire lets a second client keep the name, and then
/// takes the names of that client's ports for those of the first.
pub fn connect_with_free_name() -> Result<Client> {
    let probe = connect()?;
    let numbered = (1..=HIGHEST_NUMBER).map(|number| format!("{NAME}-{number:02}"));
    let mut names = std::iter::once(NAME.to_owned()).chain(numbered);
    let free_name = names.find(|name| probe.uuid_of_client_by_name(name).is_none());
    drop(probe);
    match free_name {
        Some(name) => open(&name),
        None => Err(Error::audio("JACK has too many clients of aurig")),
    }
}

fn open(name: &str) -> Result<Client> {
    let fail = |why: &str| Error::audio(format!("cannot reach JACK: {why}"));
    jack::jack_sys::library().map_err(|_| fail("its library is not installed"))?;
    jack::set_logger(jack::LoggerType::None);
    let (client, _) = Client::new(name, ClientOptions::NO_START_SERVER)
        .map_err(|_| fail("no server answers").help("start jackd, or set JACK_DEFAULT_SERVER"))?;
    Ok(client)
}
