//! The supervisor's rules that random runs are too short for, or cannot tell from others.

use muster_proto::{
    Millis,
    flight::{Activity, Approval, Cause, Command, Dangers, Ending, Hold, Reading, Request, Supervisor},
    task::{Order, Run},
};

const MINUTE: Millis = 60_000;
const SHORT: Dangers = Dangers { battery_is_short: true, way_is_blocked: false };

/// Of a real aircraft, with a flight that it has bid for at time 0.
fn approved() -> (Supervisor, Request) {
    let mut supervisor = Supervisor::new(0, 7, false, 1.0);
    let approval = Approval { task: 1, ticket: supervisor.ticket(0, 1) };
    supervisor.begin_look(&[approval]);
    let run = Run { task: 1, node: 0, attempt: 0 };
    (
        supervisor,
        Request { run, approval, is_scheduled: false, goes_home: false, has_turn: true, awaits_battery: false },
    )
}

fn flying() -> (Supervisor, Request) {
    let (mut supervisor, request) = approved();
    supervisor.begin(request);
    supervisor.take_reading(Reading { measured: 1, is_up: true });
    supervisor.poll(1, Dangers::default());
    (supervisor, request)
}

fn release(supervisor: &mut Supervisor, now: Millis, nonce: u64) -> bool {
    supervisor.command(now, now, Command::Release { task: 1, nonce })
}

#[test]
fn an_approval_lapses_30_minutes_after_it_fell_due_even_if_it_was_long_on_its_way() {
    let (mut supervisor, request) = approved();
    assert_eq!(supervisor.hold(29 * MINUTE, request), None);
    assert_eq!(supervisor.hold(31 * MINUTE, request), Some(Hold::Lapsed));
    let nonce = supervisor.nonce();
    assert!(release(&mut supervisor, 40 * MINUTE, nonce));
    assert_eq!(supervisor.hold(40 * MINUTE, request), None);

    let (mut supervisor, request) = approved();
    supervisor.begin_look(&[request.approval]);
    assert_eq!(supervisor.hold(90 * MINUTE, request), None, "it was behind another node until now");
    assert_eq!(supervisor.hold(121 * MINUTE, request), Some(Hold::Lapsed));
}

#[test]
fn a_ticket_serves_one_task_once() {
    let (mut supervisor, request) = approved();
    let copy = Request { approval: Approval { task: 2, ..request.approval }, ..request };
    supervisor.begin_look(&[copy.approval, request.approval]);
    assert_eq!(supervisor.hold(0, copy), Some(Hold::NotBidFor));
    supervisor.begin_look(&[]);
    supervisor.begin_look(&[request.approval]);
    assert_eq!(supervisor.hold(0, request), Some(Hold::NotBidFor));
}

#[test]
fn after_a_landing_the_battery_comes_first_then_the_operator_and_a_late_release_counts_for_nothing() {
    let (mut supervisor, request) = flying();
    let old = supervisor.nonce();
    supervisor.end(10, Ending::Landed);
    assert_eq!(supervisor.hold(20, Request { awaits_battery: true, ..request }), Some(Hold::Battery));
    let nonce = supervisor.nonce();
    assert!(!release(&mut supervisor, 30, nonce), "or it would take off when the battery goes in");
    assert_eq!(supervisor.hold(40, request), Some(Hold::HasLanded));
    assert!(!release(&mut supervisor, 50, old) && release(&mut supervisor, 60, nonce));
    assert_eq!(supervisor.hold(70, request), None);
}

#[test]
fn it_comes_home_after_three_idle_minutes_and_is_sent_again_if_that_fails() {
    let (mut supervisor, _) = flying();
    supervisor.end(MINUTE, Ending::Hovering);
    assert!(!supervisor.poll(4 * MINUTE - 1, Dangers::default()) && supervisor.poll(4 * MINUTE, Dangers::default()));
    assert_eq!(supervisor.activity(), Activity::ComingHome(Cause::Idle));
    supervisor.end(5 * MINUTE, Ending::Failed);
    assert!(
        !supervisor.poll(5 * MINUTE + 100, Dangers::default())
            && supervisor.poll(5 * MINUTE + 2000, Dangers::default())
    );
}

#[test]
fn a_pause_holds_until_the_battery_is_short() {
    let (mut supervisor, _) = flying();
    supervisor.command(2, 1, Command::Pause);
    supervisor.poll(10 * MINUTE, Dangers::default());
    assert_eq!(supervisor.order(), Order::Pause);
    supervisor.poll(11 * MINUTE, SHORT);
    assert_eq!(supervisor.order(), Order::Abort);
    assert_eq!(supervisor.end(11 * MINUTE, Ending::Failed), Some(Cause::Battery));
    assert!(supervisor.poll(12 * MINUTE, SHORT));
    supervisor.command(12 * MINUTE, 2, Command::Pause);
    supervisor.poll(12 * MINUTE, SHORT);
    assert_eq!(supervisor.order(), Order::Go);
}
