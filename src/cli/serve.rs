//! `phyflow serve`

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use clap::Args;
use phyflow_web::{Options, Server};
use serde_json::json;

use super::Context;
use super::console::print;
use super::flags::whole;
use crate::{Error, Settings};

#[derive(Args)]
pub struct Serve {
    /// A built-in PHY or a definition to open with
    #[arg(value_name = "FILE", default_value = "tvws-nb-ofdm")]
    definition: String,
    /// 0 takes any that is free
    #[arg(long, default_value = "8642")]
    port: u16,
    /// Any address but loopback needs a token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    bind: IpAddr,
    /// What every request must show; 16 or more letters and digits
    #[arg(long, env = "PHYFLOW_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// A name by which other machines reach this one
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// No file outside it is read or written [default: the current one, or FILE's if that lies outside]
    #[arg(long)]
    folder: Option<PathBuf>,
    /// Lets the browser run `python` blocks, and so any program
    #[arg(long)]
    allow_exec: bool,
    /// Lets the browser transmit on hardware, and use UDP, TUN devices and a shared simulated air
    #[arg(long)]
    allow_transmit: bool,
    /// The most items that a frame may hold [default: 4194304]
    #[arg(long, value_name = "ITEMS", value_parser = whole::<u32>)]
    frame_limit: Option<u32>,
}

impl Serve {
    /// The folder, and the definition's name from there.
    fn place(&self, context: &Context) -> (PathBuf, String) {
        let folder = self.folder.clone().unwrap_or(".".into());
        let is_built_in = context.registry.definitions().any(|name| name == self.definition);
        let Some(file) = Path::new(&self.definition).canonicalize().ok().filter(|_| !is_built_in)
        else {
            return (folder, self.definition.clone());
        };
        let is_inside = folder.canonicalize().is_ok_and(|folder| file.starts_with(folder));
        let folder = file
            .parent()
            .filter(|_| !is_inside && self.folder.is_none())
            .map_or(folder, Path::to_owned);
        let name = folder
            .canonicalize()
            .ok()
            .and_then(|folder| file.strip_prefix(folder).ok())
            .unwrap_or(&file);
        (folder, name.to_string_lossy().into_owned())
    }

    pub fn run(self, context: &Context) -> Result<(), Error> {
        let mut options = Options::default();
        (options.folder, options.definition) = self.place(context);
        (options.address, options.token, options.hosts) =
            ((self.bind, self.port).into(), self.token, self.allow_host);
        let settings =
            Settings::new().allow_exec(self.allow_exec).allow_transmit(self.allow_transmit);
        options.settings = self
            .frame_limit
            .into_iter()
            .fold(settings, |settings, limit| settings.with_frame_limit(limit as usize));
        let query = if options.token.is_some() { "?token=YOUR_TOKEN" } else { "" };
        let server = Server::bind(context.registry.clone(), options)?;
        let url = format!("http://{}/", server.address());
        print(if context.json {
            json!({ "url": url }).to_string()
        } else {
            format!("the control panel is at {url}{query}")
        })?;
        server.run(&context.stopper)
    }
}
