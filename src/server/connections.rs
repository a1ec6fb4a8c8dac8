//! Accepts connections, and limits their number and the time and memory that each can take.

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

/// Even with a download on every connection, a job still has half of the usual 1024 open files.
const MAX_CONNECTIONS: usize = 256;

/// The head of a request must arrive within this time. An idle connection is closed after it too.
const HEAD_TIMEOUT: Duration = Duration::from_secs(10);

/// The largest head of a request, and the most data that is buffered for a slow client.
const BUFFER_BYTES: usize = 32 << 10;

/// The wait after a connection could not be accepted, for instance for lack of file descriptors.
const ACCEPT_RETRY_INTERVAL: Duration = Duration::from_millis(100);

/// A connection is closed when its client has taken no data for this long.
#[cfg(target_os = "linux")]
const SEND_TIMEOUT_MS: u32 = 60_000;

/// This computer's address on a request's connection.
#[derive(Clone, Copy)]
pub struct LocalAddress(pub IpAddr);

/// An address at which a client can reach a daemon that listens on `address`. An address that
/// stands for all interfaces, such as 0.0.0.0, becomes the loopback address.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    address
}

/// Serves HTTP for ever. It returns only if the socket cannot be used.
pub async fn serve(socket: net::TcpListener, router: Router) -> Result<()> {
    socket.set_nonblocking(true).map_err(Error::daemon)?;
    let socket = TcpListener::from_std(socket).map_err(Error::daemon)?;
    let free_slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    loop {
        let slot = Arc::clone(&free_slots).acquire_owned().await;
        match socket.accept().await {
            Ok((stream, _)) => {
                let router = router.clone();
                tokio::spawn(async move {
                    serve_connection(stream, router).await;
                    drop(slot);
                });
            }
            Err(why) => {
                tracing::info!("a connection was not accepted: {why}");
                tokio::time::sleep(ACCEPT_RETRY_INTERVAL).await;
            }
        }
    }
}

async fn serve_connection(stream: TcpStream, router: Router) {
    let _ = stream.set_nodelay(true);
    #[cfg(target_os = "linux")]
    let _ = rustix::net::sockopt::set_tcp_user_timeout(&stream, SEND_TIMEOUT_MS);

    let local_address = stream
        .local_addr()
        .map(|address| LocalAddress(address.ip().to_canonical()))
        .ok();
    let router = TowerToHyperService::new(router);
    let service = service_fn(|mut request| {
        if let Some(address) = local_address {
            request.extensions_mut().insert(address);
        }
        router.call(request)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_TIMEOUT)
        .max_buf_size(BUFFER_BYTES)
        .serve_connection(TokioIo::new(stream), service);
    if let Err(why) = connection.await {
        tracing::debug!("a connection has ended: {why}");
    }
}
