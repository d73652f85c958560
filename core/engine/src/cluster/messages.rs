//! Requests and replies between ranks, and heartbeats that detect a lost rank.
//!
//! A message is its kind, an id that pairs a reply with its request, and a record in the
//! cache's encoding. One thread receives them all, so a send never waits for a rank's work.

use crate::cache::codec;
use crate::{lock, threads};
use anyhow::{Context, Result, anyhow};
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use tomoflow_sdk::{FaultKind, FromValue, Record, Value, outputs};

const REQUEST: u8 = b'q';
const REPLY: u8 = b'r';
const HEARTBEAT: u8 = b'p';
/// A rank is lost when it has missed this many heartbeats.
const HEARTBEATS_MISSED: usize = 10;
/// How long the receiving thread stays awake after a message, and its longest sleep.
const SPIN: Duration = Duration::from_micros(200);
const LONGEST_SLEEP: Duration = Duration::from_millis(2);
/// How often a thread that waits for a reply looks for Ctrl-C.
const CANCEL_POLL: Duration = Duration::from_millis(50);
const FAULTS: [FaultKind; 4] =
    [FaultKind::Failed, FaultKind::BadInput, FaultKind::Cancelled, FaultKind::Panicked];

/// Carries bytes between the ranks of a job. Messages from one rank to another keep their order.
pub trait Transport: Send + Sync + 'static {
    /// This process's number, from 0.
    fn rank(&self) -> usize;
    /// The number of ranks.
    fn size(&self) -> usize;
    /// May wait until the other rank receives.
    fn send(&self, to: usize, message: &[u8]) -> Result<()>;
    /// A message that has come, and its sender.
    fn try_receive(&self) -> Option<(usize, Vec<u8>)>;
    /// Tells the user why, and ends every rank.
    fn abort(&self, reason: &str);
}

pub(super) struct Request {
    pub from: usize,
    pub id: usize,
    pub action: String,
    pub body: Value,
}

/// A reply that has yet to come.
pub(super) struct Pending(Receiver<Record>);

impl Pending {
    pub fn wait<T: FromValue>(self) -> Result<T> {
        let reply = loop {
            match self.0.recv_timeout(CANCEL_POLL) {
                Ok(reply) => break reply,
                Err(RecvTimeoutError::Disconnected) => return Err(anyhow!("a rank was lost")),
                Err(_) if threads::cancelled() => {
                    return Err(FaultKind::Cancelled.error("cancelled"));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        };
        match reply.get::<Option<usize>>("fault")?.and_then(|kind| FAULTS.get(kind)) {
            Some(kind) => Err(kind.error(reply.get::<String>("error")?)),
            None => reply.get("body"),
        }
    }
}

pub(super) struct Messenger {
    pub transport: Box<dyn Transport>,
    pub bytes_sent: AtomicUsize,
    pub messages_sent: AtomicUsize,
    next_id: AtomicUsize,
    waiting: Mutex<HashMap<usize, Sender<Record>>>,
    /// For each rank, the heartbeats since it was last heard.
    missed_heartbeats: Vec<AtomicUsize>,
    closed: AtomicBool,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Messenger {
    /// Starts to listen. The job is aborted once a rank has been silent for `timeout`.
    pub fn open(
        transport: Box<dyn Transport>,
        timeout: Duration,
    ) -> (Arc<Self>, Receiver<Request>) {
        let messenger = Arc::new(Self {
            missed_heartbeats: (0..transport.size()).map(|_| 0.into()).collect(),
            transport,
            bytes_sent: 0.into(),
            messages_sent: 0.into(),
            next_id: 1.into(),
            waiting: Mutex::default(),
            closed: false.into(),
            threads: Mutex::default(),
        });
        let (requests, inbox) = mpsc::channel();
        let [receiver, sender, monitor] = [(); 3].map(|()| messenger.clone());
        // A send or a receive may block on a dead rank, so the monitor has its own thread.
        *lock(&messenger.threads) = vec![
            thread::spawn(move || receiver.receive(&requests)),
            thread::spawn(move || sender.each_heartbeat(timeout, |rank| sender.heartbeat(rank))),
            thread::spawn(move || {
                monitor.each_heartbeat(timeout, |to| monitor.monitor(to, timeout))
            }),
        ];
        (messenger, inbox)
    }

    /// After this, the transport is no longer used.
    pub fn close(&self) {
        self.closed.store(true, SeqCst);
        for thread in std::mem::take(&mut *lock(&self.threads)) {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }

    /// A number that this rank has not used before.
    pub fn fresh_id(&self) -> usize {
        self.next_id.fetch_add(1, SeqCst)
    }

    pub fn ask(&self, to: usize, action: &str, body: impl Into<Value>) -> Result<Pending> {
        let (id, (sender, receiver)) = (self.fresh_id(), mpsc::channel());
        lock(&self.waiting).insert(id, sender);
        self.send(to, REQUEST, id, &outputs! { "action" => action, "body" => body })?;
        Ok(Pending(receiver))
    }

    /// A request that gets no reply.
    pub fn tell(&self, to: usize, action: &str, body: impl Into<Value>) -> Result<()> {
        self.send(to, REQUEST, 0, &outputs! { "action" => action, "body" => body })
    }

    /// Answers a request. An error keeps its kind, and says where it arose.
    pub fn reply(&self, to: usize, id: usize, result: Result<Value>) {
        let sent = result.and_then(|body| self.send(to, REPLY, id, &outputs! {"body" => body}));
        let Err(error) = sent else { return };
        let fault = FAULTS.iter().position(|kind| *kind == FaultKind::of(&error));
        let mut text = format!("{error:#}");
        if !text.starts_with("on rank ") {
            text = format!("on rank {}: {text}", self.transport.rank());
        }
        if self.send(to, REPLY, id, &outputs! { "fault" => fault, "error" => &*text }).is_err() {
            self.abort(&text);
        }
    }

    fn send(&self, to: usize, kind: u8, id: usize, record: &Record) -> Result<()> {
        anyhow::ensure!(!self.closed.load(SeqCst), "a rank was lost");
        let mut message = [&[kind][..], &(id as u64).to_le_bytes()].concat();
        codec::write_record(&mut message, record)?;
        self.bytes_sent.fetch_add(message.len(), SeqCst);
        self.messages_sent.fetch_add(1, SeqCst);
        self.transport.send(to, &message)?;
        if let Some(receiver) = lock(&self.threads).first() {
            receiver.thread().unpark();
        }
        Ok(())
    }

    /// Polls, as MPI's own wait keeps a core busy. Each sleep is at most 1/16 of the time
    /// since the last message, which bounds the delay that it adds.
    fn receive(&self, requests: &Sender<Request>) {
        let (mut active, mut sent) = (Instant::now(), 0);
        while !self.closed.load(SeqCst) {
            if let Some((from, message)) = self.transport.try_receive() {
                self.missed_heartbeats[from].store(0, SeqCst);
                if message != [HEARTBEAT] {
                    if let Err(error) = self.deliver(from, &message, requests) {
                        self.abort(&format!("cannot read a message from rank {from}: {error}"));
                    }
                    active = Instant::now();
                }
            } else if std::mem::replace(&mut sent, self.messages_sent.load(SeqCst)) != sent {
                active = Instant::now();
            } else if active.elapsed() < SPIN {
                thread::yield_now();
            } else {
                thread::park_timeout(LONGEST_SLEEP.min(active.elapsed() / 16));
            }
        }
    }

    fn deliver(&self, from: usize, message: &[u8], requests: &Sender<Request>) -> Result<()> {
        let (&[kind, ref id @ ..], rest) = message.split_first_chunk::<9>().context("short")?;
        let id = u64::from_le_bytes(*id) as usize;
        let record = codec::Reader(rest).record(0).context("it is damaged")?;
        // Nobody listens after Ctrl-C, or once the job is ending.
        if kind == REQUEST {
            let (action, body) = (record.get("action")?, record.get("body")?);
            let _ = requests.send(Request { from, id, action, body });
        } else if let Some(asker) = lock(&self.waiting).remove(&id) {
            let _ = asker.send(record);
        }
        Ok(())
    }

    /// Rank 0 and each of the others monitor one another. Heartbeats are counted and not timed,
    /// so a job that is suspended as a whole comes to no harm.
    fn each_heartbeat(&self, timeout: Duration, action: impl Fn(usize)) {
        let partners = if self.transport.rank() == 0 { 1..self.transport.size() } else { 0..1 };
        loop {
            thread::park_timeout(timeout / HEARTBEATS_MISSED as u32);
            if self.closed.load(SeqCst) {
                return;
            }
            partners.clone().for_each(&action);
        }
    }

    fn heartbeat(&self, rank: usize) {
        // The other rank's monitor deals with a heartbeat that does not arrive.
        let _ = self.transport.send(rank, &[HEARTBEAT]);
    }

    fn monitor(&self, rank: usize, timeout: Duration) {
        if self.missed_heartbeats[rank].fetch_add(1, SeqCst) == HEARTBEATS_MISSED {
            self.abort(&format!(
                "rank {rank} has been silent for {} s, so it has died or is cut off. Run the same \
                 command again to resume; --rank-timeout allows a longer silence",
                timeout.as_secs_f64()
            ));
        }
    }

    pub fn abort(&self, reason: &str) {
        self.transport.abort(reason);
        self.closed.store(true, SeqCst);
        lock(&self.waiting).clear();
    }
}
