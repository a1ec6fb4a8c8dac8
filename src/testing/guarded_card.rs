//! A card whose thread may neither allocate nor make system calls.
//!
//! Waiting for a lock, and waking a thread that waits for one, are both the system call `futex`.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar};
use std::time::Duration;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W};

use crate::audio::{Block, Capabilities, Card, ChannelMap, Processor, Stream};
use crate::error::Result;

thread_local! {
    static SYSTEM_CALLS: Cell<usize> = const { Cell::new(0) };
}

extern "C" fn count(_: libc::c_int) {
    SYSTEM_CALLS.set(SYSTEM_CALLS.get() + 1);
}

/// From here on, this thread's system calls are counted and not made. It may only read the
/// clock, and end.
fn forbid_system_calls() {
    let step = |code: u32, k: u32, jf: u8| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let mut program = vec![step(BPF_LD | BPF_W | BPF_ABS, 0, 0)];
    for allowed in [
        libc::SYS_clock_gettime,
        libc::SYS_rt_sigreturn,
        libc::SYS_exit,
    ] {
        program.push(step(BPF_JMP | BPF_JEQ | BPF_K, allowed as u32, 1));
        program.push(step(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0));
    }
    program.push(step(BPF_RET | BPF_K, libc::SECCOMP_RET_TRAP, 0));
    let program = program.leak();
    let filter = libc::sock_fprog {
        len: program.len() as u16,
        filter: program.as_mut_ptr(),
    };
    // SAFETY: the handler only counts, and the filter is whole and binds this thread alone.
    unsafe {
        libc::signal(libc::SIGSYS, count as *const () as libc::sighandler_t);
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        assert_eq!(
            libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &filter),
            0
        );
    }
}

/// The card processes as many blocks as its stream has granted. They have various lengths, and
/// their times are those of a card at 48 kHz.
#[derive(Default)]
pub struct GuardedCard {
    granted: AtomicUsize,
    done: AtomicUsize,
    closing: AtomicBool,
    closed: AtomicBool,
    /// The thread stores its count here when it ends. The count includes one call of its own.
    system_calls: AtomicUsize,
}

impl GuardedCard {
    /// The number of blocks that have been processed.
    pub fn blocks(&self) -> usize {
        self.done.load(SeqCst)
    }

    /// Whether blocks have been granted that are not yet processed.
    pub fn is_busy(&self) -> bool {
        self.blocks() < self.granted.load(SeqCst)
    }

    pub fn close_and_assert_no_system_call(&self) {
        self.closing.store(true, SeqCst);
        while !self.closed.load(SeqCst) {
            std::thread::yield_now();
        }
        assert_eq!(self.system_calls.load(SeqCst), 1);
    }
}

impl Card for Arc<GuardedCard> {
    fn offer(&self) -> Capabilities {
        unimplemented!()
    }

    fn period(&self) -> usize {
        128
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        mut processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let card = Arc::clone(&self);
        let mut block = Block::new(channel_map);
        std::thread::spawn(move || {
            forbid_system_calls();
            while !card.closing.load(SeqCst) {
                let done = card.done.load(SeqCst);
                if done < card.granted.load(SeqCst) {
                    assert_no_alloc::assert_no_alloc(|| {
                        block.clear([128, 1, 4096, 333][done % 4]);
                        processor.process(&mut block);
                        block.time += Duration::from_secs_f64(block.frames as f64 / 48000.0);
                    });
                    card.done.fetch_add(1, SeqCst);
                }
            }
            // This one system call shows that the guard does count them.
            Condvar::new().notify_all();
            card.system_calls.store(SYSTEM_CALLS.get(), SeqCst);
            card.closed.store(true, SeqCst);
            // SAFETY: the thread holds no lock, and its usual way out needs system calls.
            unsafe { libc::syscall(libc::SYS_exit, 0) };
        });
        Ok(self)
    }
}

impl Stream for Arc<GuardedCard> {
    fn wait(&mut self) -> Result<()> {
        self.granted.store(self.done.load(SeqCst) + 8, SeqCst);
        std::thread::yield_now();
        Ok(())
    }

    fn dropouts(&self) -> u64 {
        0
    }
}
