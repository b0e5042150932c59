//! The sizes of handles and futures, and the stack that dropping a handle takes.

use cordless::mpsc;

#[test]
fn a_receiver_takes_at_most_48_bytes() {
    let sizes = [
        size_of::<mpsc::Receiver<u64>>(),
        size_of::<mpsc::UnboundedReceiver<u64>>(),
        size_of::<mpsc::Receiver<[u8; 256]>>(),
    ];
    assert!(sizes.iter().all(|&size| size <= 48), "{sizes:?}");
}

#[test]
fn an_owned_permit_takes_at_most_16_bytes() {
    let sizes = [
        size_of::<mpsc::OwnedPermit<[u8; 256]>>(),
        size_of::<cordless::OwnedPermit<[u8; 256]>>(),
    ];
    assert!(sizes.iter().all(|&size| size <= 16), "{sizes:?}");
}

#[test]
fn a_reserve_future_is_no_larger_than_tokios() {
    let tokios = size_of_val(&tokio::sync::mpsc::channel::<u64>(1).0.reserve());
    let sizes = [
        size_of_val(&mpsc::channel::<u64>(1).0.reserve()),
        size_of_val(&cordless::bounded::<u64>(1).0.reserve()),
    ];
    assert!(
        sizes.iter().all(|&size| size <= tokios),
        "{sizes:?} against {tokios}"
    );
}

/// An unoptimised build gives every temporary a place on the stack, so its figures say nothing.
#[test]
#[cfg_attr(debug_assertions, ignore = "it needs `--release`")]
fn a_chain_of_receivers_is_dropped_with_about_as_little_stack_as_tokios() {
    use std::cell::Cell;
    use std::hint::black_box;

    thread_local!(static DEEPEST: Cell<usize> = const { Cell::new(0) });

    /// The end of a chain. It notes where on the stack it is dropped.
    struct Marker;

    impl Drop for Marker {
        #[inline(never)]
        fn drop(&mut self) {
            let local = 0_u8;
            DEEPEST.set(black_box(&raw const local).addr());
        }
    }

    macro_rules! stack_for_each_link {
        ($($module:ident)::+) => {{
            #[allow(dead_code, reason = "the fields are only dropped")]
            enum Link {
                Next($($module)::+::Receiver<Link>),
                End(Marker),
            }
            let [short, long] = [100, 200].map(|links| {
                drop((0..links).fold(Link::End(Marker), |rest, _| {
                    let (tx, rx) = $($module)::+::channel(1);
                    assert!(tx.try_send(rest).is_ok());
                    Link::Next(rx)
                }));
                DEEPEST.get()
            });
            short.abs_diff(long) / 100
        }};
    }
    let tokios = stack_for_each_link!(tokio::sync::mpsc);
    let ours = stack_for_each_link!(cordless::mpsc);
    assert!(
        ours > 0 && 4 * ours <= 5 * tokios,
        "{ours} against {tokios}"
    );
}
