//! The commands that the manual shows.

use std::path::Path;
use std::process::Command;

use crate::common::Scratch;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The blocks of a page that are shell, and start with our command. Each has its output, if a block of CSV follows it.
fn scripts(page: &Path) -> Vec<(String, Option<String>)> {
    let text = std::fs::read_to_string(page).unwrap();
    let blocks = text.split("```sh\n").skip(1).filter_map(|after| after.split_once("```"));
    let can_run = |(block, _): &(&str, &str)| {
        block.starts_with("habstore ") && (cfg!(feature = "sql") || !block.contains("habstore sql"))
    };
    let output = |after: &str| Some(after.strip_prefix("\n\n```csv\n")?.split_once("```")?.0.to_owned());
    blocks.filter(can_run).map(|(block, after)| (block.to_owned(), output(after))).collect()
}

/// The blocks of one page run in one folder, which has the fixtures.
#[test]
fn the_commands_in_the_manual_run() {
    let pages = std::fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|ending| ending == "md"));
    let bin = Path::new(env!("CARGO_BIN_EXE_habstore")).parent().unwrap().display();
    let mut count = 0;
    let mut outputs = 0;
    for page in pages.chain([Path::new(ROOT).join("README.md")]) {
        let scratch = Scratch::new();
        std::os::unix::fs::symlink(Path::new(ROOT).join("fixtures"), scratch.path("fixtures")).unwrap();
        for (script, shown) in scripts(&page) {
            let mut shell = Command::new("sh");
            shell.args(["-ec", &script]).current_dir(scratch.path("")).env("PATH", format!("{bin}:/usr/bin:/bin"));
            let output = shell.output().unwrap();
            assert!(output.status.success(), "{}: {script}{}", page.display(), String::from_utf8_lossy(&output.stderr));
            count += 1;

            if let Some(shown) = shown {
                assert_eq!(String::from_utf8_lossy(&output.stdout), shown, "{}: {script}", page.display());
                outputs += 1;
            }
        }
    }
    assert!(count >= 8 && outputs >= 4, "only {count} blocks and {outputs} outputs were found");
}
