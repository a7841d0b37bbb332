//! The engine's errors name no command or flag, and the command line adds them.

use std::path::Path;

use muster_agent::{Agent, Config, Error, Fetch, TeamFile};
use muster_spatial::cloud::Placement;

use crate::support::{Home, RUNTIME};

#[test]
fn a_program_gets_the_released_variants_in_words_that_name_no_flag() {
    let home = Home::new();
    home.write("bare.xyz", "1 2 3\n4 5 6\n");
    RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(home.path("home"))).await.unwrap();
        let mut clashing = Config::new(home.path("other"));
        clashing.listen = agent.addresses();
        let errors = [
            agent.dataset("none").await.unwrap_err(),
            agent.fetch("none", &Fetch::default()).await.unwrap_err(),
            agent.task("none").await.unwrap_err(),
            agent.update("notes", "LOAD <urn:elsewhere>").await.unwrap_err(),
            agent.import(&home.path("bare.xyz"), Placement::AsDeclared).await.unwrap_err(),
            Agent::start(clashing).await.err().unwrap(),
            Agent::start(Config::new(home.path("home"))).await.err().unwrap(),
            TeamFile::read(&home.path("bare.xyz")).unwrap_err(),
        ];
        use Error::{Cloud, File, HomeInUse, Network, Refused};
        assert!(
            matches!(
                errors,
                [Refused(_), Refused(_), Refused(_), Refused(_), Cloud(_), Network(_), HomeInUse(_), File { .. }]
            ),
            "{errors:?}"
        );
        assert!(errors.iter().all(|error| !names_a_flag_or_command(&error.to_string())), "{errors:?}");
        agent.stop().await;
    });
}

#[test]
fn the_command_line_adds_the_same_hint_with_or_without_a_running_agent() {
    for home in [Home::new(), Home::new().with_agent()] {
        home.write("bare.xyz", "1 2 3\n4 5 6\n");
        home.write("area.kml", "<kml/>");
        home.write("notes.bin", [0, 1, 2, 3, 4, 5, 6, 7]);
        home.fails(&["export", "none", "-o", "out.las"], &["there is no dataset none; `muster datasets` lists them"]);
        home.fails(&["doc", "log", "none"], &["named none; `muster doc list`"]);
        home.fails(&["bundle", "read", "bare.xyz"], &["not a bundle; `muster bundle write` makes one"]);
        home.fails(
            &["import", "bare.xyz", "area.kml", "notes.bin"],
            &[
                "bare.xyz: it has no coordinate system; name one with --crs",
                "area.kml: a region is not imported; give it to --region",
                "notes.bin: it is not a known file",
                "LAZ",
                "ROS 2 bag",
                "JPEG",
                "GeoJSON",
            ],
        );
    }
}

fn names_a_flag_or_command(text: &str) -> bool {
    text.contains("`muster ") || text.split(" --").skip(1).any(|rest| rest.starts_with(char::is_alphabetic))
}

#[test]
fn no_text_in_the_engine_names_a_flag_or_a_command() {
    let mut open = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("../engine")];
    let mut files = 0;
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files += 1;
            for line in std::fs::read_to_string(&path).unwrap().lines() {
                assert!(line.trim_start().starts_with("//") || !names_a_flag_or_command(line), "{path:?}: {line}");
            }
        }
    }
    assert!(files > 100);
}
