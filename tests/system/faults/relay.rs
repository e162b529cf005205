//! A stretch of network between one node and the broker, which a test can hold up or cut.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;

pub struct Relay {
    port: u16,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    gate: Mutex<Gate>,
    opened: Condvar,
}

#[derive(Default)]
struct Gate {
    is_held: bool,
    /// Text that shuts the gate, and how many of its occurrences are let through first.
    trap: Option<(&'static str, usize)>,
    sockets: Vec<TcpStream>,
    is_dropped: bool,
}

impl Relay {
    /// Listens on a free loopback port.
    pub fn to(broker_port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self {
            port: listener.local_addr().unwrap().port(),
            shared: Arc::default(),
        };
        let shared = relay.shared.clone();
        thread::spawn(move || {
            for node in listener.incoming().flatten() {
                if shared.gate.lock().unwrap().is_dropped {
                    return;
                }
                if let Ok(broker) = TcpStream::connect(("127.0.0.1", broker_port)) {
                    join(&node, &broker, &shared);
                    join(&broker, &node, &shared);
                }
            }
        });
        relay
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// Lets nothing through either way, and tells neither end, as a partition does.
    pub fn hold(&self) {
        self.gate().is_held = true;
    }

    /// Holds from the first packet that contains `text` once `passes` such have gone through.
    pub fn hold_at(&self, text: &'static str, passes: usize) {
        self.gate().trap = Some((text, passes));
    }

    pub fn is_held(&self) -> bool {
        self.gate().is_held
    }

    /// What was held up arrives late.
    pub fn release(&self) {
        self.gate().is_held = false;
        self.shared.opened.notify_all();
    }

    /// What was held up is lost with its connections.
    pub fn reset(&self) {
        for socket in self.gate().sockets.drain(..) {
            socket.shutdown(Shutdown::Both).ok();
        }
        self.release();
    }

    fn gate(&self) -> MutexGuard<'_, Gate> {
        self.shared.gate.lock().unwrap()
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.gate().is_dropped = true;
        self.reset();
        // Wakes the listening thread, so that it ends.
        TcpStream::connect(("127.0.0.1", self.port)).ok();
    }
}

fn join(from: &TcpStream, to: &TcpStream, shared: &Arc<Shared>) {
    to.set_nodelay(true).ok();
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    let shared = shared.clone();
    let mut gate = shared.gate.lock().unwrap();
    gate.sockets.retain(|socket| socket.peer_addr().is_ok());
    gate.sockets.push(to.try_clone().unwrap());
    drop(gate);
    thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        loop {
            let length = from.read(&mut buffer).unwrap_or(0);
            shared.await_passage(&buffer[..length]);
            if length == 0 || to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        to.shutdown(Shutdown::Both).ok();
    });
}

impl Shared {
    fn await_passage(&self, bytes: &[u8]) {
        let mut gate = self.gate.lock().unwrap();
        if let Some((text, passes)) = gate.trap {
            let found = String::from_utf8_lossy(bytes).matches(text).count();
            gate.trap = passes.checked_sub(found).map(|left| (text, left));
            gate.is_held |= gate.trap.is_none();
        }
        drop(self.opened.wait_while(gate, |gate| gate.is_held).unwrap());
    }
}
