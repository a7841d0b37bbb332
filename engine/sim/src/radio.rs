//! A radio link: a TCP relay on loopback that can be slowed, cut and restored.

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{
        TcpListener, TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
    sync::{Notify, mpsc, watch},
    task::JoinSet,
    time::{Instant, sleep_until},
};

const PACKET_BYTES: usize = 16 << 10;
/// The relay reads this far ahead of the air, so that coarse timers cost no capacity.
const READ_AHEAD: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    /// Each direction has this rate, which all connections share, and this delay.
    Up { bits_per_sec: f64, delay: Duration },
    /// Connections are closed, and new ones refused.
    Cut,
    /// Nothing passes and nothing says so, as when a drone flies out of range.
    Silent,
}

impl Signal {
    pub const GOOD: Self = Self::Up { bits_per_sec: 12e6, delay: Duration::from_millis(5) };
    pub const WEAK: Self = Self::Up { bits_per_sec: 1e6, delay: Duration::from_millis(120) };
    pub const PERFECT: Self = Self::Up { bits_per_sec: f64::INFINITY, delay: Duration::ZERO };
}

/// Relays until it is dropped.
pub struct Link {
    address: SocketAddr,
    signal: watch::Sender<Signal>,
    resets: Arc<Notify>,
    carried: Arc<AtomicU64>,
    _relay: JoinSet<()>,
}

impl Link {
    /// A link to the agent that listens at `target`. The other agent connects to [`Self::address`].
    pub async fn open(target: &str, signal: Signal) -> std::io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let (signal, carried, mut relay) = (watch::Sender::new(signal), Arc::default(), JoinSet::new());
        let (address, target) = (listener.local_addr()?, target.to_owned());
        let free = Arc::new(Mutex::new([Instant::now(); 2]));
        let air = Air { signal: signal.subscribe(), free, resets: Arc::default(), carried: Arc::clone(&carried) };
        let resets = air.resets.clone();
        relay.spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((caller, _)) = listener.accept().await {
                while connections.try_join_next().is_some() {}
                connections.spawn(air.clone().join(caller, target.clone()));
            }
        });
        Ok(Self { address, signal, resets, carried, _relay: relay })
    }

    pub fn address(&self) -> String {
        self.address.to_string()
    }

    pub fn signal(&self) -> Signal {
        *self.signal.borrow()
    }

    pub fn set_signal(&self, signal: Signal) {
        self.signal.send_replace(signal);
    }

    /// Closes the connections, and takes new ones at once.
    pub fn reset(&self) {
        self.resets.notify_waiters();
    }

    /// In both directions together.
    pub fn bytes_carried(&self) -> u64 {
        self.carried.load(Ordering::Relaxed)
    }
}

#[derive(Clone)]
struct Air {
    signal: watch::Receiver<Signal>,
    /// When each direction has sent all that it has been given.
    free: Arc<Mutex<[Instant; 2]>>,
    resets: Arc<Notify>,
    carried: Arc<AtomicU64>,
}

impl Air {
    async fn join(mut self, caller: TcpStream, target: String) -> Option<()> {
        if *self.signal.borrow() == Signal::Cut {
            return None;
        }
        let callee = TcpStream::connect(target).await.ok()?;
        caller.set_nodelay(true).and(callee.set_nodelay(true)).ok()?;
        let ((caller_out, caller_in), (callee_out, callee_in)) = (caller.into_split(), callee.into_split());
        tokio::select! {
            ended = self.clone().carry(0, caller_out, callee_in) => ended,
            ended = self.clone().carry(1, callee_out, caller_in) => ended,
            _ = self.signal.wait_for(|signal| *signal == Signal::Cut) => None,
            () = self.resets.notified() => None,
        }
    }

    async fn carry(mut self, direction: usize, mut from: OwnedReadHalf, mut to: OwnedWriteHalf) -> Option<()> {
        let (in_flight, mut arriving) = mpsc::channel(1024);
        let transmit = async move {
            loop {
                let mut packet = Vec::with_capacity(PACKET_BYTES);
                let length = from.read_buf(&mut packet).await.ok().filter(|length| *length > 0)?;
                let signal = *self.signal.wait_for(|signal| *signal != Signal::Silent).await.ok()?;
                let Signal::Up { bits_per_sec, delay } = signal else { return None::<()> };
                let air_free = {
                    let free = &mut self.free.lock().unwrap_or_else(PoisonError::into_inner)[direction];
                    *free = Instant::now().max(*free) + Duration::from_secs_f64(8.0 * length as f64 / bits_per_sec);
                    *free
                };
                in_flight.send((air_free + delay, packet)).await.ok()?;
                wait_until(air_free - READ_AHEAD).await;
            }
        };
        let deliver = async {
            while let Some((arrival, packet)) = arriving.recv().await {
                wait_until(arrival).await;
                to.write_all(&packet).await.ok()?;
                self.carried.fetch_add(packet.len() as u64, Ordering::Relaxed);
            }
            None
        };
        tokio::join!(transmit, deliver).1
    }
}

/// A timer takes a millisecond even when it is already due.
async fn wait_until(time: Instant) {
    if time > Instant::now() {
        sleep_until(time).await;
    }
}
