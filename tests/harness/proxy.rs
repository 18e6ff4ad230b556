//! Stands between an engine and its app, to delay or to change the app's replies.

use std::io::{self, BufReader};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

pub use tendermint_proto::v0_38::abci::request::Value as Ask;
pub use tendermint_proto::v0_38::abci::response::Value as Reply;
use tendermint_proto::v0_38::abci::{Request, Response};
use tenderstake_core::watch::Message;
use tenderstake_node::transport::frame;

use crate::Network;

/// A listener that hands each connection to a thread, until it is dropped.
pub struct Server {
    port: u16,
    stopped: Arc<AtomicBool>,
}

impl Server {
    pub fn start(
        port: u16,
        serve: impl Fn(TcpStream) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
        let (stopped, serve) = (Arc::new(AtomicBool::new(false)), Arc::new(serve));
        let flag = stopped.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !flag.load(Ordering::SeqCst))
            {
                let serve = serve.clone();
                thread::spawn(move || stream.set_nodelay(true).and_then(|()| serve(stream)));
            }
        });
        Self { port, stopped }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        TcpStream::connect(("127.0.0.1", self.port)).ok();
    }
}

impl Network {
    /// From its next start, the node's engine gets each reply only after `tamper` has had it.
    pub fn intercept(
        &mut self,
        node: usize,
        tamper: impl Fn(&Ask, &mut Reply) + Send + Sync + 'static,
    ) -> Server {
        let (port, app_port) = (self.ports.of(node, 7), self.ports.of(node, 2));
        self.engine_flags.insert(node, format!("--proxy_app tcp://127.0.0.1:{port}"));
        Server::start(port, move |engine| {
            let app = TcpStream::connect(("127.0.0.1", app_port))?;
            app.set_nodelay(true)?;
            let (mut asks, mut replies) = (BufReader::new(&engine), BufReader::new(&app));
            while let Some(request) = frame::read::<Request>(&mut asks)? {
                frame::write(&mut &app, &request)?;
                let Some(mut response) = frame::read::<Response>(&mut replies)? else { break };
                tamper(request.value.as_ref().unwrap(), response.value.as_mut().unwrap());
                frame::write(&mut &engine, &response)?;
            }
            Ok(())
        })
    }

    /// For a hook that must know what the nodes have signed.
    pub fn logs(&self) -> Logs {
        Logs((0..self.size).map(|node| self.open_home(node).log).collect())
    }
}

#[derive(Clone)]
pub struct Logs(Vec<PathBuf>);

impl Logs {
    /// What a node itself signed at a height. The engine syncs that to its log before sending it.
    pub fn signed(&self, node: usize, height: u64) -> Vec<Message> {
        let logged = crate::site::logged(&self.0[node]).into_iter();
        logged
            .filter(|(message, own)| *own && message.height() == height)
            .map(|(message, _)| message)
            .collect()
    }
}
