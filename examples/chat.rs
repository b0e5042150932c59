//! A TCP chat server that drops a client who falls behind, and its own clients.
//!
//!     cargo run --release --example chat
//!
//! Each connection has a bounded channel of lines to write. The room never waits for one of
//! them, so a guest who stops reading holds up nobody and costs a bounded amount of memory.
//!
//! To run it on tokio's channel, import `tokio::sync::mpsc` instead. Nothing else changes.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use cordless::mpsc;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};

/// How many lines a guest may be behind, besides those in the kernel's socket buffers.
const BACKLOG: usize = 16;
const LONGEST_LINE: u64 = 8192;

enum Event {
    Said { guest: usize, line: String },
    Left { guest: usize },
}

struct Connection {
    outgoing: mpsc::Sender<Arc<str>>,
    task: AbortHandle,
}

#[derive(Default)]
struct Room {
    guests: BTreeMap<usize, Connection>,
}

impl Room {
    fn tell_everyone(&mut self, line: String) {
        let line = Arc::<str>::from(line);
        let mut behind = Vec::new();
        self.guests.retain(|&guest, connection| {
            let sent = connection.outgoing.try_send(Arc::clone(&line));
            let full = matches!(sent, Err(mpsc::error::TrySendError::Full(_)));
            if full {
                // The task may be stuck in a write, where it would not see its channel close.
                connection.task.abort();
                behind.push(guest);
            }
            !full
        });
        for guest in behind {
            self.tell_everyone(format!("* guest {guest} fell behind\n"));
        }
    }
}

async fn converse(
    guest: usize,
    mut socket: TcpStream,
    events: mpsc::Sender<Event>,
    mut outgoing: mpsc::Receiver<Arc<str>>,
) {
    // Only latency depends on it.
    _ = socket.set_nodelay(true);
    let (reader, mut writer) = socket.split();
    let read = async move {
        let mut reader = BufReader::new(reader);
        loop {
            let mut line = String::new();
            let read = (&mut reader).take(LONGEST_LINE).read_line(&mut line).await;
            // A guest who hangs up, or sends a line that is too long or not text, has left.
            if read.is_err() || !line.ends_with('\n') {
                _ = events.send(Event::Left { guest }).await;
                break;
            }
            // While the room is busy the socket is not read, and so the speaker slows.
            if events.send(Event::Said { guest, line }).await.is_err() {
                break;
            }
        }
    };
    let write = async move {
        while let Some(line) = outgoing.recv().await {
            if writer.write_all(line.as_bytes()).await.is_err() {
                break;
            }
        }
    };
    tokio::join!(read, write);
}

/// Runs until the last guest has gone.
async fn serve(listener: TcpListener) -> io::Result<()> {
    let (events, mut incoming) = mpsc::channel(BACKLOG);
    let (mut room, mut tasks, mut arrivals) = (Room::default(), JoinSet::new(), 0);
    while arrivals == 0 || !tasks.is_empty() {
        tokio::select! {
            accepted = listener.accept() => {
                let (outgoing, lines) = mpsc::channel(BACKLOG);
                let task = tasks.spawn(converse(arrivals, accepted?.0, events.clone(), lines));
                room.guests.insert(arrivals, Connection { outgoing, task });
                room.tell_everyone(format!("* guest {arrivals} joined\n"));
                arrivals += 1;
            }
            Some(event) = incoming.recv() => match event {
                Event::Said { guest, line } => room.tell_everyone(format!("{guest}: {line}")),
                // Dropping the sender lets the connection write what is queued, and then end.
                Event::Left { guest } => {
                    if room.guests.remove(&guest).is_some() {
                        room.tell_everyone(format!("* guest {guest} left\n"));
                    }
                }
            },
            Some(_) = tasks.join_next() => {}
        }
    }
    Ok(())
}

// The rest is the clients: guests who talk, and one more who stops reading.

const TALKERS: usize = 4;
const SLEEPER: usize = TALKERS;
/// The talk goes on for this many lines after the sleeper is dropped.
const LINES_AFTER: usize = 100;

// Talkers speak in turn, so none is behind by more than a round and a notice for each guest.
// However the tasks are scheduled, then, only the sleeper can be dropped.
const _: () = assert!(TALKERS + (TALKERS + 1) < BACKLOG);

type Client = BufReader<TcpStream>;

/// Long, so that the sleeper's socket buffers fill soon.
fn remark(number: usize) -> String {
    format!("{number} {}\n", "la".repeat(2000))
}

fn remark_as_heard(number: usize) -> String {
    format!("{}: {}", number % TALKERS, remark(number))
}

/// Returns once the room has let the guest in, so that guests are numbered in order.
async fn join(server: SocketAddr, guest: usize) -> io::Result<Client> {
    let socket = TcpStream::connect(server).await?;
    socket.set_nodelay(true)?;
    let (mut client, mut welcome) = (BufReader::new(socket), String::new());
    client.read_line(&mut welcome).await?;
    assert_eq!(welcome, format!("* guest {guest} joined\n"));
    Ok(client)
}

/// Checks that every remark arrives in order, and returns their number. That varies with the
/// scheduling and the kernel's buffers, because the talk lasts until the sleeper is dropped.
async fn talk(guest: usize, mut client: Client) -> io::Result<usize> {
    let dropped = format!("* guest {SLEEPER} fell behind\n");
    let (mut heard, mut last) = (0, usize::MAX);
    while heard < last {
        if heard % TALKERS == guest {
            client.write_all(remark(heard).as_bytes()).await?;
        }
        loop {
            let mut line = String::new();
            client.read_line(&mut line).await?;
            if line == dropped {
                // Everyone hears this at the same point, and so agrees on when to stop.
                last = heard + LINES_AFTER;
            } else if !line.ends_with(" joined\n") {
                assert!(line == remark_as_heard(heard), "{guest} missed {heard}");
                break;
            }
        }
        heard += 1;
    }
    // Closing a socket with lines unread would reset the connection.
    client.shutdown().await?;
    client.read_to_end(&mut Vec::new()).await?;
    Ok(heard)
}

/// Reads what was written before the server hung up, and returns the number of whole remarks.
async fn wake_up(mut client: Client) -> io::Result<usize> {
    let mut text = String::new();
    client.read_to_string(&mut text).await?;
    for (number, line) in text.split_inclusive('\n').enumerate() {
        assert!(remark_as_heard(number).starts_with(line), "no {number}");
    }
    Ok(text.matches('\n').count())
}

#[tokio::main]
async fn main() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let server = tokio::spawn(serve(listener));

    let mut clients = Vec::new();
    for guest in 0..TALKERS {
        clients.push((guest, join(address, guest).await?));
    }
    let sleeper = join(address, SLEEPER).await?;

    let talkers: JoinSet<io::Result<usize>> = clients
        .into_iter()
        .map(|(guest, client)| talk(guest, client))
        .collect();
    let heard: Vec<usize> = talkers
        .join_all()
        .await
        .into_iter()
        .collect::<io::Result<_>>()?;
    assert!(heard.iter().all(|&lines| lines == heard[0]), "{heard:?}");
    let before_the_drop = wake_up(sleeper).await?;
    server.await??;

    println!("{TALKERS} guests each heard all {} lines", heard[0]);
    println!("the guest who stopped reading was dropped after {before_the_drop} lines");
    Ok(())
}
