//! A TCP service with back-pressure, a worker pool and a graceful shutdown, and its own clients.
//!
//!     cargo run --release --example service
//!
//! A request is a line with a number, and its reply is the number and its square. At shutdown
//! the server says `closing`, and goes on answering until each client has stopped sending.

use std::collections::HashSet;
use std::io;
use std::net::SocketAddr;

use cordless::mpsc;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

const CLIENTS: usize = 8;
const WORKERS: usize = 3;
/// Shutdown begins, with requests in flight, once every client has had this many replies.
const REPLIES_BEFORE_SHUTDOWN: usize = 500;
/// Requests that a client sends ahead of their replies: more than the server has room for.
const PIPELINE: usize = 64;
const CLOSING: &str = "closing";

struct Job {
    number: u64,
    /// Reserved beforehand, so that a slow client never holds up a worker.
    reply: mpsc::OwnedPermit<String>,
}

/// Never carries a message: closing it tells every holder to shut down.
type Shutdown = cordless::Receiver<()>;

async fn work(jobs: cordless::Receiver<Job>) -> usize {
    let mut served = 0;
    while let Ok(Job { number, reply }) = jobs.recv().await {
        reply.send(format!("{number} {}\n", u128::from(number).pow(2)));
        served += 1;
    }
    served
}

async fn converse(
    socket: TcpStream,
    jobs: cordless::Sender<Job>,
    shutdown: Shutdown,
) -> io::Result<()> {
    socket.set_nodelay(true)?;
    let (reader, mut writer) = socket.into_split();
    let (replies, mut outgoing) = mpsc::channel::<String>(16);
    let read = async move {
        let (mut lines, mut warned) = (BufReader::new(reader).lines(), false);
        loop {
            tokio::select! {
                () = shutdown.closed(), if !warned => {
                    warned = true;
                    replies.send(format!("{CLOSING}\n")).await.map_err(io::Error::other)?;
                }
                line = lines.next_line() => {
                    let Some(line) = line? else { return io::Result::Ok(()) };
                    let number = line.parse().map_err(io::Error::other)?;
                    // While either wait lasts the socket is not read, and so the client slows.
                    let reply = replies.clone().reserve_owned().await.map_err(io::Error::other)?;
                    jobs.send(Job { number, reply }).await.map_err(io::Error::other)?;
                }
            }
        }
    };
    // Ends when the reader and all its jobs have dropped their senders.
    let write = async move {
        let mut batch = Vec::new();
        while outgoing.recv_many(&mut batch, 16).await > 0 {
            writer.write_all(batch.concat().as_bytes()).await?;
            batch.clear();
        }
        writer.shutdown().await
    };
    tokio::try_join!(read, write).map(|_| ())
}

/// Returns the number of requests served.
async fn serve(listener: TcpListener, shutdown: Shutdown) -> io::Result<usize> {
    let (jobs, queued) = cordless::bounded(8);
    let workers: JoinSet<usize> = (0..WORKERS).map(|_| work(queued.clone())).collect();
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            accepted = listener.accept() => {
                connections.spawn(converse(accepted?.0, jobs.clone(), shutdown.clone()));
            }
            () = shutdown.closed() => break,
        }
    }
    // The workers drain the queue, and stop when the last connection has gone.
    drop((listener, jobs));
    connections
        .join_all()
        .await
        .into_iter()
        .collect::<io::Result<()>>()?;
    Ok(workers.join_all().await.into_iter().sum())
}

/// Sends until told to stop, checks that each request gets its reply, and returns their number.
async fn client(server: SocketAddr, warmed_up: mpsc::Sender<()>) -> io::Result<usize> {
    let socket = TcpStream::connect(server).await?;
    socket.set_nodelay(true)?;
    let (reader, mut writer) = socket.into_split();
    let mut lines = BufReader::new(reader).lines();
    let (mut unanswered, mut sent, mut closing) = (HashSet::new(), 0, false);
    let mut warming_up = Some(warmed_up);
    loop {
        while !closing && unanswered.len() < PIPELINE {
            writer.write_all(format!("{sent}\n").as_bytes()).await?;
            unanswered.insert(format!("{sent} {}", sent * sent));
            sent += 1;
        }
        match lines.next_line().await? {
            Some(line) if line == CLOSING => {
                closing = true;
                writer.shutdown().await?;
            }
            Some(reply) => assert!(
                unanswered.remove(&reply),
                "a wrong or second reply: {reply}"
            ),
            None => break,
        }
        warming_up.take_if(|_| sent - unanswered.len() >= REPLIES_BEFORE_SHUTDOWN);
    }
    assert!(
        unanswered.is_empty(),
        "{} requests were lost",
        unanswered.len()
    );
    Ok(sent)
}

#[tokio::main]
async fn main() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let (running, shutdown) = cordless::unbounded();
    let server = tokio::spawn(serve(listener, shutdown));

    let (warmed_up, mut all_warm) = mpsc::channel(1);
    let clients: JoinSet<io::Result<usize>> = (0..CLIENTS)
        .map(|_| client(address, warmed_up.clone()))
        .collect();
    drop(warmed_up);
    all_warm.recv().await;
    running.close();

    let sent = clients
        .join_all()
        .await
        .into_iter()
        .sum::<io::Result<usize>>()?;
    let served = server.await??;
    assert_eq!(sent, served);
    println!("{sent} requests from {CLIENTS} clients, {served} served, none lost");
    Ok(())
}
