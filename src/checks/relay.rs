//! The wait list's relay, woken in ways that a later event-listener might choose.

use std::sync::atomic::AtomicUsize;
use std::thread;

use super::*;

#[derive(Default)]
struct Wakeups(AtomicUsize);

impl Wake for Wakeups {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

fn join(list: &WaitList, wakeups: &Arc<Wakeups>) -> Listener {
    let waker = StoredWaker::new(&Waker::from(Arc::clone(wakeups)));
    list.join(waker)
}

#[test]
fn a_relay_that_is_woken_outside_notify_wakes_its_waiter() {
    for on_another_thread in [false, true] {
        let (list, wakeups) = (WaitList::default(), Arc::default());
        let listener = join(&list, &wakeups);
        let relay = Waker::from(Arc::clone(&listener.relay));
        if on_another_thread {
            thread::spawn(|| relay.wake()).join().unwrap();
        } else {
            relay.wake();
        }
        assert_eq!((wakeups.0.load(SeqCst), listener.is_notified()), (1, true));
        list.leave(listener);
        assert_eq!(list.waiting(), 0);
    }
}

#[test]
fn two_relays_that_are_woken_in_one_notify_both_wake_their_waiters() {
    let (list, wakeups) = (WaitList::default(), Arc::default());
    let listeners = [(); 2].map(|()| join(&list, &wakeups));
    HANDOVER.set(Handover::Open);
    list.event.notify(2);
    let Handover::Holding(relay) = HANDOVER.take() else {
        panic!("no relay was handed over");
    };
    assert!(Arc::ptr_eq(
        &ManuallyDrop::into_inner(relay),
        &listeners[0].relay
    ));
    assert_eq!(wakeups.0.load(SeqCst), 1, "the second did not wake its own");
}
