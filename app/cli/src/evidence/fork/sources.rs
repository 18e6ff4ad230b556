//! The nodes and the homes that are compared.

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use tenderstake_client::fork::BlockSource;
use tenderstake_client::{Chain, Client, Error};
use tenderstake_core::Height;
use tenderstake_core::fork::SignedHeader;
use tenderstake_node::Home;
use tokio::time::timeout;

use crate::exit::OrBadInput;
use crate::maintenance::{Layout, engine_db};
use crate::output::note;

/// A lying node could send its ledger without end.
const LEDGER_TIMEOUT: Duration = Duration::from_secs(120);

/// The `--node` of all `evidence` commands, here repeatable. Its default and its variable name no side.
pub struct Nodes(Vec<String>);

impl Nodes {
    const ID: &str = "node";

    pub fn clients(&self) -> Result<Vec<Client>> {
        self.0.iter().map(|url| Client::new(url).or_bad_input()).collect()
    }
}

impl clap::Args for Nodes {
    fn augment_args(command: Command) -> Command {
        let help = "A running node's RPC: a URL, HOST:PORT, or a port on this machine; repeatable";
        let node = Arg::new(Self::ID).long(Self::ID).value_name("URL").help(help);
        command.arg(node.action(ArgAction::Append))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Nodes {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let is_typed = matches.value_source(Self::ID) == Some(ValueSource::CommandLine);
        let urls = matches.get_many::<String>(Self::ID).filter(|_| is_typed);
        Ok(Self(urls.into_iter().flatten().cloned().collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|nodes| *self = nodes)
    }
}

pub struct Source {
    pub name: String,
    /// A home has that of the store that is furthest along.
    pub chain: Option<Chain>,
    blocks: Blocks,
}

enum Blocks {
    Rpc(Client),
    Stored(Box<Layout>, Option<RangeInclusive<Height>>),
}

impl Source {
    pub async fn node(client: Client) -> Self {
        let chain = timeout(LEDGER_TIMEOUT, client.ledger()).await.ok().flatten();
        Self { name: client.url().into(), chain, blocks: Blocks::Rpc(client) }
    }

    /// A home whose blocks cannot be read still has its WAL.
    pub fn home(home: &Home, chain: Option<Chain>) -> Result<Self> {
        let (name, layout) = (home.root.display().to_string(), Layout::of(home).or_bad_input()?);
        let heights = layout.check_backend().and_then(|()| engine_db::heights(&layout));
        let heights = heights.unwrap_or_else(|error| {
            note(format!("warning: the blocks of {name} are left out: {error:#}"));
            None
        });
        Ok(Self { name, chain, blocks: Blocks::Stored(layout.into(), heights) })
    }
}

impl BlockSource for Source {
    async fn heights(&self) -> Result<Option<RangeInclusive<Height>>, Error> {
        match &self.blocks {
            Blocks::Rpc(client) => client.heights().await,
            Blocks::Stored(_, heights) => Ok(heights.clone()),
        }
    }

    async fn signed_header(&self, height: Height) -> Result<SignedHeader, Error> {
        match &self.blocks {
            Blocks::Rpc(client) => client.signed_header(height).await,
            Blocks::Stored(layout, _) => engine_db::signed_header(layout, height)
                .and_then(|header| header.context("it lacks that block"))
                .map_err(|error| Error::Engine(format!("{error:#}"))),
        }
    }

    async fn ledger(&self) -> Option<Chain> {
        self.chain.clone()
    }
}
