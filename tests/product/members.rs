//! Invitations, roles and revocation, as their users meet them.

use muster_agent::TeamFile;
use serde_json::{Value, json};

use crate::{
    clouds::write_sample,
    rogue::Router,
    support::{Home, agree, assert_says, eventually, member, team_file},
    team::{VALUES, sees_survey},
};

pub(crate) const ZONE: &str = "15.60,58.40,15.61,58.41";

/// A running agent that holds a new team's file.
pub(crate) fn commander(flags: &[&str]) -> Home {
    let mut op = member(&team_file(flags));
    op.start("OP", &[]);
    op
}

impl Home {
    /// A home whose agent will be given a new invitation.
    pub(crate) fn invite(&self, name: &str, role: &str) -> Home {
        self.json(&["team", "invite", name, "--role", role, "-o", "invitation"]);
        let text = std::fs::read_to_string(self.path("invitation")).unwrap();
        std::fs::remove_file(self.path("invitation")).unwrap();
        member(&text)
    }

    /// The same, for a simulated drone.
    pub(crate) fn invite_drone(&self, name: &str) -> Home {
        let mut drone = self.invite(name, "member");
        write_sample(&drone.path("survey.laz"), 5_000, 3, Some(32633));
        drone.flags.extend(["--simulate", "survey.laz", "--time-factor", "20"].map(String::from));
        drone
    }

    pub(crate) fn team_file(&self) -> TeamFile {
        TeamFile::read(&self.path("rescue.team")).unwrap()
    }

    /// Each member's name and role, with a star if it is revoked.
    pub(crate) fn roll(&self) -> Vec<String> {
        let line =
            |it: &Value| format!("{} {}{}", it["name"], it["role"], if it["revoked"] == true { "*" } else { "" });
        self.json(&["team", "members"]).as_array().unwrap().iter().map(|it| line(it).replace('"', "")).collect()
    }

    pub(crate) fn zones(&self) -> Vec<Value> {
        self.json(&["keep-out", "list"]).as_array().unwrap().iter().map(|zone| zone["name"].clone()).collect()
    }

    pub(crate) fn write_take_off(&self, drone: &str) {
        self.write("task.json", json!({ "name": "take-off", "common_params": { "execunit": drone } }).to_string());
    }
}

#[test]
fn a_member_edits_fetches_and_flies_and_only_an_operator_commands() {
    for flags in [&[][..], &["--quic"]] {
        let op = commander(flags);
        let (mut drone, mut helper, mut deputy) =
            (op.invite_drone("UAV0"), op.invite("Helper", "member"), op.invite("Deputy", "operator"));
        for home in [&mut drone, &mut helper, &mut deputy] {
            home.launch(&["--no-discovery", "--listen", "127.0.0.1:0", "--connect", &op.address]);
        }
        drone.json(&["import", "survey.laz"]);
        helper.insert("notes", "<urn:s> <urn:p> 'by a member'");
        sees_survey(&helper);
        assert_eq!(helper.json(&["fetch", "survey"])[0]["held"], "whole");
        eventually("all have met", || agree(&[&op, &drone, &helper, &deputy], "team") && deputy.peers() == 3);
        assert_eq!(helper.roll(), ["Deputy operator", "Helper member", "OP operator", "UAV0 member"]);
        let status = helper.json(&["status"]);
        assert_eq!([&status["name"], &status["role"], &status["peers"][0]["role"]], ["Helper", "member", "operator"]);

        [&helper, &deputy].into_iter().for_each(|home| home.write_take_off("UAV0"));
        for command in [&["task", "run", "task.json"][..], &["recall", "--all"], &["keep-out", "add", "Fire", ZONE]] {
            helper.fails(command, &["only an operator", "Helper was invited as a member"]);
        }
        for home in [&helper, &deputy] {
            home.fails(&["team", "invite", "Friend", "-o", "friend"], &["holds the team file"]);
            home.fails(&["team", "revoke", "UAV0"], &["holds the team file"]);
        }
        deputy.json(&["keep-out", "add", "Fire", ZONE]);
        let flown = deputy.json(&["task", "run", "task.json"]);
        assert_eq!(flown["state"], "succeeded");
        eventually("all know of it", || agree(&[&helper, &deputy], "tasks") && helper.zones() == ["Fire"]);
        helper.fails(&["task", "retry", flown["id"].as_str().unwrap()], &["only an operator"]);
        assert_eq!(deputy.json(&["recall", "--all"])["acknowledged"], json!(["UAV0"]));

        let fetch =
            json!({ "name": "receive", "params": { "dataset": "survey" }, "common_params": { "execunit": "OP" } });
        helper.write("task.json", fetch.to_string());
        assert_eq!(helper.json(&["task", "run", "task.json"])["state"], "succeeded");
    }
}

#[test]
fn a_revoked_drone_loses_its_links_and_its_copies_and_can_be_invited_anew() {
    for flags in [&[][..], &["--quic"]] {
        let op = commander(flags);
        let mut drone = op.invite_drone("UAV0");
        drone.start("UAV0", &[&op.address]);
        drone.json(&["import", "survey.laz"]);
        sees_survey(&op);
        op.json(&["fetch", "survey"]);
        op.write_take_off("UAV0");
        op.json(&["task", "run", "task.json"]);
        let eavesdropper =
            Router::open(&drone.team_file().passport().unwrap(), drone.team_file().transport(), &[&op.address]);
        eventually("it is linked", || eavesdropper.links() == 1);

        assert_says(&op.warned(&["team", "revoke", "UAV0"]).1, &["none has heard"]);
        eventually("both are cut off", || eavesdropper.links() == 0 && drone.peers() == 0);
        assert_eq!((op.roll(), op.peers()), (vec!["OP operator".into(), "UAV0 member*".into()], 0));
        assert_eq!(op.json(&["task", "list"])[0]["state"], "succeeded", "what it did stays on record");
        op.fails(&["drop", "survey"], &["last copy"]);
        op.fails(&["recall", "UAV0"], &["revoked"]);
        assert_eq!(op.json(&["recall", "--all"])["unanswered"], json!([]));

        let old_id = drone.json(&["status"])["id"].clone();
        drone.write("rescue.team", std::fs::read(op.invite("UAV0", "member").path("rescue.team")).unwrap());
        drone.start("UAV0", &[&op.address]);
        eventually("it is back", || op.peers() == 1 && agree(&[&op, &drone], "team"));
        assert_ne!(drone.json(&["status"])["id"], old_id, "whoever found it may have its old key");
        assert_eq!(op.json(&["recall", "UAV0"])["acknowledged"], json!(["UAV0"]));
        assert_eq!(drone.json(&["fetch", "survey"])[0]["holders"], json!(["OP", "UAV0"]));
    }
}

#[test]
fn inviting_needs_no_agent_and_mistakes_are_explained() {
    let mut op = Home::new();
    op.json(&["team", "create", "-o", "rescue.team"]);
    op.json(&["keep-out", "add", "Fire", ZONE]);
    op.fails(&["team", "invite", "UAV0", "-o", "uav0"], &["no team", "--team"]);
    op.json(&["team", "invite", "UAV0", "-o", "uav0", "--team", "rescue.team"]);
    op.fails(&["team", "invite", "UAV0", "-o", "again"], &["invited already"]);
    op.fails(&["team", "invite", "UAV1", "-o", "uav0"], &["exists"]);
    op.fails(&["team", "invite", "", "-o", "nameless"], &["name"]);
    op.fails(&["team", "revoke", "UAV9"], &["UAV9", "team members"]);
    assert!(!op.path("again").exists());
    op.start("OP", &[]);
    op.fails(&["team", "revoke", "OP"], &["holds the team file", "new team"]);
    assert_eq!(op.roll(), ["OP operator", "UAV0 member"]);

    let [invitation, team] = ["uav0", "rescue.team"].map(|file| std::fs::read_to_string(op.path(file)).unwrap());
    assert!(!invitation.contains(serde_json::from_str::<Value>(&team).unwrap()["key"].as_str().unwrap()));
    let mut drone = member(&invitation);
    let digit = invitation.find("link_certificate").unwrap() + 300;
    let typo =
        format!("{}{}{}", &invitation[..digit], u8::from(&invitation[digit..=digit] == "0"), &invitation[digit + 1..]);
    for (text, cause) in
        [(&typo[..], "damaged"), (&invitation[..digit], "damaged"), (&invitation.replacen(": 2", ": 3", 1), "newer")]
    {
        drone.write("bad", text);
        drone.fails(&["agent", "--team", "bad"], &["invitation", cause]);
    }
    drone.start("UAV0", &[&op.address]);
    eventually("the zone from before there was a team counts", || drone.zones() == ["Fire"]);
    assert!(drone.select(&[VALUES]).is_empty());
}

#[test]
fn an_agent_of_another_wire_version_is_named() {
    let op = commander(&[]);
    let old = Router::open(&op.team_file().passport().unwrap(), Default::default(), &[&op.address]);
    for (version, advice) in [(1, "upgrade Muster on UAV7"), (3, "upgrade Muster on this agent")] {
        eventually("it says so", || {
            old.put(None, [&[version][..], &[version; 16], &[0, 5, 9, 0, 4], b"UAV7", &[0, 0]].concat());
            op.text(&["status"]).contains(advice)
        });
    }
    assert_says(&op.text(&["status"]), &["UAV7 speaks wire version 1"]);
}
