//! Accepts connections, and bounds what any of them can hold.

use std::net::{self, IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use crate::error::{Error, Result};

/// With a download on each, a job still has half of the usual 1024 open files.
const MOST_CONNECTIONS: usize = 256;

/// For a request's head, and for a connection that is idle.
const HEAD_PATIENCE: Duration = Duration::from_secs(10);

/// In bytes: the largest head, and the most that waits here for a slow client.
const BUFFER: usize = 32 << 10;

/// This computer's address on a request's connection.
#[derive(Clone, Copy)]
pub struct Reached(pub IpAddr);

/// An address to print for one that is listened on.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    address
}

/// Returns only if the listener is of no use.
pub async fn serve(listener: net::TcpListener, router: Router) -> Result<()> {
    listener.set_nonblocking(true).map_err(Error::daemon)?;
    let listener = TcpListener::from_std(listener).map_err(Error::daemon)?;
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    loop {
        let place = Arc::clone(&places).acquire_owned().await;
        match listener.accept().await {
            Ok((stream, _)) => {
                let router = router.clone();
                tokio::spawn(async move {
                    converse(stream, router).await;
                    drop(place);
                });
            }
            Err(why) => {
                tracing::info!("a connection was not accepted: {why}");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

async fn converse(stream: TcpStream, router: Router) {
    let _ = stream.set_nodelay(true);
    // A client that has taken nothing for a minute gives up its place.
    #[cfg(target_os = "linux")]
    let _ = rustix::net::sockopt::set_tcp_user_timeout(&stream, 60_000);

    let reached = stream
        .local_addr()
        .map(|own| Reached(own.ip().to_canonical()))
        .ok();
    let router = TowerToHyperService::new(router);
    let service = service_fn(|mut request| {
        reached.map(|own| request.extensions_mut().insert(own));
        router.call(request)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_PATIENCE)
        .max_buf_size(BUFFER)
        .serve_connection(TokioIo::new(stream), service);
    if let Err(why) = connection.await {
        tracing::debug!("a connection has ended: {why}");
    }
}
