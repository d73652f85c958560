//! The manual's links and pictures.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own == extension)
}

/// README.md, and every page under docs/.
fn pages() -> Vec<PathBuf> {
    let (mut pages, mut waiting) = (vec![root().join("README.md")], vec![root().join("docs")]);
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(entries(&path));
        } else if has_extension(&path, "md") {
            pages.push(path);
        }
    }
    pages
}

/// A page without its blocks of code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// The file and the anchor of each relative link or picture. The anchor may be empty.
fn links(page: &Path) -> Vec<(PathBuf, String)> {
    let text: String = prose(page).split('`').step_by(2).collect();
    let addresses = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
    let place = |address: &str| {
        let (file, anchor) = address.split_once('#').unwrap_or((address, ""));
        let file = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
        (file, anchor.to_owned())
    };
    addresses.filter(|address| !address.contains("://")).map(place).collect()
}

/// The anchors of a page's headings, as GitHub makes them.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |line: &str| {
        let mut words = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.retain(|letter| letter.is_alphanumeric() || matches!(letter, '-' | '_'));
        words
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

fn is_linked(file: &Path, from: &[PathBuf]) -> bool {
    let mut linked = from.iter().flat_map(|page| links(page));
    file.canonicalize()
        .is_ok_and(|file| linked.any(|(to, _)| to.canonicalize().is_ok_and(|to| to == file)))
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let (mut broken, mut count) = (Vec::new(), 0);
    for page in pages() {
        for (file, anchor) in links(&page) {
            count += 1;
            if !file.exists() || !(anchor.is_empty() || anchors(&file).contains(&anchor)) {
                broken.push(format!("{}: {}#{anchor}", page.display(), file.display()));
            }
        }
    }
    assert!(count > 100, "only {count} links were found");
    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
}

#[test]
fn the_index_lists_every_page() {
    let index = [root().join("docs/README.md")];
    for page in pages().iter().filter(|page| !page.ends_with("README.md")) {
        assert!(is_linked(page, &index), "docs/README.md does not list {}", page.display());
    }
}

#[test]
fn a_guide_shows_a_picture_of_each_shipped_flow() {
    let guides = entries(&root().join("docs/guides"));
    let mut flows = entries(&root().join("pipelines"));
    flows.retain(|path| has_extension(path, "yaml"));
    assert!(!flows.is_empty());
    for flow in flows {
        let picture = root().join("docs/images").join(flow.file_name().unwrap());
        assert!(
            is_linked(&picture.with_extension("png"), &guides),
            "no guide has a picture of {}; see scripts/pictures.py",
            flow.display()
        );
    }
}
