//! Asking an autopilot for something over a link that loses packets: a mode, and the writing and reading of a mission.

use std::time::Duration;

use mavlink::dialects::common::{
    COMMAND_LONG_DATA, MISSION_ACK_DATA, MISSION_COUNT_DATA, MISSION_REQUEST_INT_DATA, MISSION_SET_CURRENT_DATA,
    MavCmd, MavMessage, MavMissionResult, MavMissionType, MavResult,
};
use tokio::{
    sync::broadcast::{Receiver, error::RecvError},
    time::{Instant, sleep, timeout},
};

use super::{
    Aircraft,
    firmware::{Mode, in_words},
    known::Control,
    mission::Mission,
};

/// With a fifth of the packets lost each way, so many tries all fail once in ten million times.
const TRIES: u8 = 16;
const FIRST_PATIENCE: Duration = Duration::from_millis(400);
const LEAST_PATIENCE: Duration = Duration::from_millis(120);
const MOST_PATIENCE: Duration = Duration::from_secs(2);
/// The reason for a refusal comes as a text of its own, a moment later.
const REASON_PATIENCE: Duration = Duration::from_millis(400);
/// Fences and rally points go by the same messages.
const FLIGHT: MavMissionType = MavMissionType::MAV_MISSION_TYPE_MISSION;

pub(super) enum Fault {
    /// Trying again may help.
    Passing(String),
    Refused(String),
}

impl Fault {
    fn unanswered() -> Self {
        Self::Passing("its autopilot does not answer".into())
    }
}

impl From<Fault> for String {
    fn from(fault: Fault) -> Self {
        let (Fault::Passing(why) | Fault::Refused(why)) = fault;
        why
    }
}

pub(super) fn command(command: MavCmd, [param1, param2, param3]: [f32; 3], confirmation: u8) -> MavMessage {
    MavMessage::COMMAND_LONG(COMMAND_LONG_DATA { command, confirmation, param1, param2, param3, ..Default::default() })
}

fn mission_result(answer: &MavMessage) -> Option<MavMissionResult> {
    if let MavMessage::MISSION_ACK(ack) = answer { (ack.mission_type == FLIGHT).then_some(ack.mavtype) } else { None }
}

impl Aircraft {
    /// Sends once, and waits for an answer that `read` takes. `tries` are those that have gone unanswered before it.
    async fn try_once<T>(
        &self,
        answers: &mut Receiver<MavMessage>,
        message: MavMessage,
        tries: u8,
        read: impl Fn(&MavMessage) -> Option<T>,
    ) -> Option<T> {
        let usual =
            self.work.lock().round_trip.map_or(FIRST_PATIENCE, |round_trip| (3 * round_trip).max(LEAST_PATIENCE));
        let sent = Instant::now();
        self.send(message);
        let answered = async {
            loop {
                match answers.recv().await.map(|answer| read(&answer)) {
                    Ok(Some(answer)) => return Some(answer),
                    Ok(None) | Err(RecvError::Lagged(_)) => {}
                    Err(RecvError::Closed) => return None,
                }
            }
        };
        let answer =
            timeout(usual.mul_f64(1.0 + 0.25 * f64::from(tries)).min(MOST_PATIENCE), answered).await.ok()??;
        // After a repeat, it is not known which copy was answered.
        if tries == 0 {
            let round_trip = &mut self.work.lock().round_trip;
            *round_trip = Some(round_trip.map_or(sent.elapsed(), |before| (3 * before + sent.elapsed()) / 4));
        }
        Some(answer)
    }

    async fn ask<T>(&self, message: MavMessage, read: impl Fn(&MavMessage) -> Option<T>) -> Result<T, Fault> {
        let mut answers = self.answers.subscribe();
        for tries in 0..TRIES {
            if let Some(answer) = self.try_once(&mut answers, message.clone(), tries, &read).await {
                return Ok(answer);
            }
        }
        Err(Fault::unanswered())
    }

    async fn refusal(&self, what: &str, code: String, asked: Instant) -> String {
        sleep(REASON_PATIENCE).await;
        let said = self.known.lock().said_since(asked).map(|words| format!(": {words}")).unwrap_or_default();
        format!("its autopilot refused {what} ({code}){said}")
    }

    /// Done once it is acknowledged, or a heartbeat shows it. Nothing is sent to an aircraft that is not Muster's to command.
    pub(super) async fn set_mode(&self, mode: Mode) -> Result<(), Fault> {
        let (mut answers, asked) = (self.answers.subscribe(), Instant::now());
        let read = |answer: &MavMessage| match answer {
            MavMessage::COMMAND_ACK(ack) if ack.command == MavCmd::MAV_CMD_DO_SET_MODE => {
                Some(ack.result).filter(|result| *result != MavResult::MAV_RESULT_IN_PROGRESS)
            }
            _ => None,
        };
        for tries in 0..TRIES {
            let parameters = {
                let mut known = self.known.lock();
                let is_heard = known.is_heard();
                match &mut known.control {
                    Control::Muster(modes) if modes.present() == mode => return Ok(()),
                    // The pilot may have taken over unheard.
                    Control::Muster(_) if !is_heard => break,
                    Control::Muster(modes) if modes.asked.last() != Some(&mode) => modes.asked.push(mode),
                    Control::Muster(_) => {}
                    _ => return Err(Fault::Refused(known.why_not_ours())),
                }
                known.beat.parameters_for(mode)
            };
            let message = command(MavCmd::MAV_CMD_DO_SET_MODE, parameters, tries);
            let Some(result) = self.try_once(&mut answers, message, tries, read).await else { continue };
            let is_accepted = result == MavResult::MAV_RESULT_ACCEPTED;
            if let Control::Muster(modes) = &mut self.known.lock().control {
                modes.asked.retain(|asked| is_accepted || *asked != mode);
                modes.acknowledged = is_accepted.then(|| (mode, Instant::now()));
            }
            if is_accepted {
                return Ok(());
            }
            let what = match mode {
                Mode::Hold => "to hold",
                Mode::Return => "to return",
                _ => "to fly the mission",
            };
            return Err(Fault::Refused(self.refusal(what, in_words(result, "MAV_RESULT_"), asked).await));
        }
        Err(Fault::unanswered())
    }

    /// The autopilot asks for each item in turn.
    pub(super) async fn write_mission(&self, mission: &Mission) -> Result<(), Fault> {
        use MavMissionResult::*;
        let (mut answers, asked, count) = (self.answers.subscribe(), Instant::now(), mission.count());
        let (mut wanted, mut tries) = (None::<u16>, 0);
        while tries < TRIES {
            let is_last = wanted == Some(count - 1);
            let message = match wanted {
                Some(seq) => MavMessage::MISSION_ITEM_INT(mission.items[usize::from(seq)].clone()),
                None => MavMessage::MISSION_COUNT(MISSION_COUNT_DATA { count, ..Default::default() }),
            };
            let read = |answer: &MavMessage| match (answer, mission_result(answer)) {
                (MavMessage::MISSION_REQUEST_INT(it), _) if it.mission_type == FLIGHT && it.seq < count => {
                    Some(Ok(it.seq))
                }
                (MavMessage::MISSION_REQUEST(it), _) if it.mission_type == FLIGHT && it.seq < count => Some(Ok(it.seq)),
                // So ArduPilot answers an item that it has already, and goes on.
                (_, Some(MAV_MISSION_INVALID_SEQUENCE)) => None,
                (_, Some(MAV_MISSION_ACCEPTED)) if !is_last => None,
                (_, result) => result.map(Err),
            };
            match self.try_once(&mut answers, message, tries, read).await {
                Some(Ok(seq)) => (tries, wanted) = (if Some(seq) > wanted { 0 } else { tries + 1 }, Some(seq)),
                Some(Err(MAV_MISSION_ACCEPTED)) => return Ok(()),
                // The last word may have been lost. Reading the mission back will show.
                Some(Err(MAV_MISSION_ERROR)) if is_last && tries > 0 => return Ok(()),
                None if is_last && tries >= TRIES / 4 => return Ok(()),
                None => tries += 1,
                Some(Err(result)) => {
                    let why = self.refusal("the mission", in_words(result, "MAV_MISSION_"), asked).await;
                    let may_pass = matches!(result, MAV_MISSION_ERROR | MAV_MISSION_OPERATION_CANCELLED);
                    return Err(if may_pass { Fault::Passing(why) } else { Fault::Refused(why) });
                }
            }
        }
        Err(Fault::unanswered())
    }

    /// Reads what the autopilot has, and compares it.
    pub(super) async fn check_mission(&self, mission: &Mission) -> Result<(), Fault> {
        let compared = async {
            let read = |answer: &MavMessage| match answer {
                MavMessage::MISSION_COUNT(it) if it.mission_type == FLIGHT => Some(it.count),
                _ => None,
            };
            let count = self.ask(MavMessage::MISSION_REQUEST_LIST(Default::default()), read).await?;
            if count != mission.count() {
                return Err(Fault::Passing(format!("its autopilot has kept {count} of {} items", mission.count())));
            }
            for sent in &mission.items {
                let request = MISSION_REQUEST_INT_DATA { seq: sent.seq, ..Default::default() };
                let read = |answer: &MavMessage| match answer {
                    MavMessage::MISSION_ITEM_INT(item) if item.mission_type == FLIGHT && item.seq == sent.seq => {
                        Some(sent.seq < mission.first || Mission::is_copy(sent, item))
                    }
                    _ => None,
                };
                if !self.ask(MavMessage::MISSION_REQUEST_INT(request), read).await? {
                    return Err(Fault::Passing(format!("item {} was read back other than it was sent", sent.seq)));
                }
            }
            Ok(())
        };
        let compared = compared.await;
        let done = MISSION_ACK_DATA { mavtype: MavMissionResult::MAV_MISSION_ACCEPTED, ..Default::default() };
        self.send(MavMessage::MISSION_ACK(done));
        compared
    }

    /// ArduPilot would otherwise go on at the number where its last mission stopped.
    pub(super) async fn go_to_item(&self, seq: u16) -> Result<(), Fault> {
        self.known.lock().current = None;
        for tries in 0..TRIES {
            self.send(MavMessage::MISSION_SET_CURRENT(MISSION_SET_CURRENT_DATA { seq, ..Default::default() }));
            let sent = Instant::now();
            while sent.elapsed() < FIRST_PATIENCE {
                sleep(LEAST_PATIENCE / 4).await;
                let mut known = self.known.lock();
                // Items that take no time may be behind it already. And not every autopilot says where it is.
                let is_there = |current: u16| current == seq || known.is_up() && (seq..seq + 4).contains(&current);
                if known.current.map_or(tries >= TRIES / 4 && known.is_heard(), is_there) {
                    known.furthest = known.current.unwrap_or(seq);
                    return Ok(());
                }
            }
        }
        Err(Fault::Passing(format!("its autopilot does not go to item {seq}")))
    }

    pub(super) async fn clear_mission(&self) -> Result<(), Fault> {
        let asked = Instant::now();
        match self.ask(MavMessage::MISSION_CLEAR_ALL(Default::default()), mission_result).await? {
            MavMissionResult::MAV_MISSION_ACCEPTED => Ok(()),
            result => {
                Err(Fault::Refused(self.refusal("to clear the mission", in_words(result, "MAV_MISSION_"), asked).await))
            }
        }
    }
}
