//! A command as text that a shell reads back word for word.

/// For PowerShell on Windows, and for a POSIX shell elsewhere.
pub fn command_line(words: &[String]) -> String {
    if cfg!(windows) { powershell(words) } else { posix(words) }
}

fn is_plain(word: &str, marks: &str) -> bool {
    !word.is_empty()
        && !word.starts_with('=')
        && word.chars().all(|letter| letter.is_ascii_alphanumeric() || marks.contains(letter))
}

fn posix(words: &[String]) -> String {
    let quoted = |word: &String| match is_plain(word, "-_=./:,+") {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    words.iter().map(quoted).collect::<Vec<_>>().join(" ")
}

fn powershell(words: &[String]) -> String {
    let quoted = |word: &String| match is_plain(word, r"-_=./:\") {
        true => word.clone(),
        // Curly quotes end a string too.
        false => {
            let doubled = |word: String, quote| word.replace(quote, &format!("{quote}{quote}"));
            format!("'{}'", ['\'', '‘', '’', '‚', '‛'].into_iter().fold(word.clone(), doubled))
        }
    };
    let line = words.iter().map(quoted).collect::<Vec<_>>().join(" ");
    if line.starts_with('\'') { format!("& {line}") } else { line }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_words_go_unquoted() {
        let words =
            ["my tools/tomoflow", "--set", "band=20,200", "title=it's $HOME", ""].map(String::from);
        assert_eq!(
            posix(&words),
            r"'my tools/tomoflow' --set band=20,200 'title=it'\''s $HOME' ''"
        );
        assert_eq!(
            powershell(&words),
            "& 'my tools/tomoflow' --set 'band=20,200' 'title=it''s $HOME' ''"
        );
    }
}
