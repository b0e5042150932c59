//! `force_send` starves no waiting sender.

use cordless::Builder;

use crate::probe::Task;

#[test]
fn a_waiting_send_is_served_by_the_first_receive_whatever_permits_are_out() {
    for (fair, permits) in [true, false]
        .into_iter()
        .flat_map(|f| [0, 1, 7].map(|n| (f, n)))
    {
        for forced in [1, 20] {
            println!("fair: {fair}, {permits} permits, {forced} forced");
            let (tx, rx) = Builder::new().capacity(8).fair(fair).build();
            let _permits: Vec<_> = (0..permits).map(|_| tx.try_reserve().unwrap()).collect();
            let queued = 8 - permits;
            (0..queued).for_each(|message| tx.try_send(message).unwrap());
            let send = Task::pending(tx.send(99));
            for oldest in 0..forced {
                assert_eq!(tx.force_send(oldest + queued), Ok(Some(oldest)));
            }
            assert_eq!((send.probe.wakes(), rx.len()), (0, queued));
            assert_eq!((rx.try_recv(), send.finish()), (Ok(forced), Ok(())));
            assert!(rx.try_iter().eq((forced + 1..forced + queued).chain([99])));
        }
    }
}

#[test]
fn a_loop_of_force_send_and_try_recv_serves_a_waiting_send_in_each_round() {
    let (tx, rx) = cordless::bounded(8);
    let permit = tx.try_reserve().unwrap();
    (0..7).for_each(|_| tx.try_send(0).unwrap());
    let sends: Vec<_> = (0..20).map(|_| Task::pending(tx.send(1))).collect();
    for send in sends {
        tx.force_send(0).unwrap();
        rx.try_recv().unwrap();
        assert_eq!(send.finish(), Ok(()));
    }
    drop(permit);
    assert_eq!(rx.try_iter().count(), 7);
    assert_eq!(tx.try_send_many(&mut vec![0; 9]), Ok(8));
}
