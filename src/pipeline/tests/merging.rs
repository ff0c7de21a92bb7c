//! The order in which a backlog is taken from several partitions.

use super::rig::Rig;
use crate::kafka::memory::INPUT;

fn partitions_in_order(rig: &Rig) -> String {
    rig.output().iter().map(|line| &line[..1]).collect()
}

#[test]
fn a_backlog_is_taken_in_order_of_time_even_from_a_partition_that_is_slow_to_deliver() {
    let rig = Rig::new(3);
    for (partition, stamp_ms) in [(0, 1), (0, 5), (0, 6), (1, 2), (1, 7), (2, 3), (2, 4)] {
        rig.send_text(partition, "old", stamp_ms);
    }
    rig.broker.log(INPUT, 2).stalled = true;
    let mut thread = rig.serve(&[0, 1, 2]);
    assert!(rig.output().is_empty());
    rig.broker.log(INPUT, 2).stalled = false;
    thread.run_for(1);
    assert_eq!(partitions_in_order(&rig), "0122001");
}

#[test]
fn a_silent_partition_holds_up_a_backlog_briefly_and_live_traffic_not_at_all() {
    let rig = Rig::new(2);
    rig.broker.log(INPUT, 1).stalled = true;
    rig.send(0, 1);
    rig.send_text(0, "old", 1);
    let mut thread = rig.serve(&[0, 1]);
    assert_eq!(rig.output().len(), 1);
    thread.run_for(4);
    rig.judge();
}
