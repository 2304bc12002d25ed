//! The commands in the README and the guide run as they are written.

use std::fs;
use std::path::Path;

use crate::fixtures::message;
use crate::support::*;

fn run_commands_of(page: &str) -> Folder {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = Folder::new();
    for entry in walkdir::WalkDir::new(root.join("corpora"))
        .into_iter()
        .flatten()
        .filter(|entry| entry.file_type().is_file())
    {
        folder.write(entry.path().strip_prefix(root).unwrap(), fs::read(entry.path()).unwrap());
    }
    let message = format!(
        "From office@example.org Mon Jan  5 09:00:00 2015\n{}\n\n",
        message("Tides", &format!("\n{PROSE}"))
    );
    folder.write("Mail/inbox.mbox", message.repeat(2));
    let page = fs::read_to_string(root.join(page)).unwrap();
    let commands: Vec<&str> = page
        .lines()
        .filter_map(|line| line.strip_prefix("nearcopy ")?.split(" #").next())
        // A review waits for a person.
        .filter(|command| !command.contains("--review"))
        .collect();
    assert!(commands.len() >= 6);
    for command in commands {
        // Every other piece lies between quotes.
        let pieces = command.trim().split('"').enumerate();
        let arguments: String = pieces
            .map(|(at, piece)| if at % 2 == 1 { piece.replace(' ', "␣") } else { piece.into() })
            .collect();
        let arguments = arguments.replace("~/Documents", "corpora/sample").replace("~/", "");
        let outcome = folder.run(&arguments).expect(0, "");
        assert!(
            !["Found 0", "drops 0", "takes 0"].iter().any(|none| outcome.err.contains(none)),
            "{command}: {outcome:?}"
        );
    }
    folder
}

#[test]
fn the_readme() {
    let folder = run_commands_of("README.md");
    assert!(folder.read("clean/contracts/catering.txt").contains("flood, fire"));
    assert!(!folder.read("clean/contracts/roof-repair.txt").contains("flood, fire"));
}

#[test]
fn the_guide() {
    let folder = run_commands_of("docs/guide.md");
    assert!(
        !folder.read("plan.csv").contains("allotment")
            && folder.path("corpora/sample/contracts/hall-hire (copy).txt").exists()
    );
    assert!(folder.read("final/notices.jsonl").contains("group_size"));
}
