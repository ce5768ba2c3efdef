//! Finds a field in the text of a case, which serde does not remember.

/// Byte offsets of an item: of its name if it has one, and of its value.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub item: usize,
    pub value: usize,
}

/// Words, strings and single signs, each with its offset. Comments and white space are left out.
fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        loop {
            let (start, rest) = (offset, &text[offset..]);
            let first = rest.chars().next()?;
            let past = |end: &str, from: usize| {
                rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len())
            };
            let is_word = |c: char| c.is_alphanumeric() || "_.+-".contains(c);
            let (length, wanted) = match first {
                '/' if rest.starts_with("//") => (past("\n", 2), false),
                '/' if rest.starts_with("/*") => (past("*/", 2), false),
                '"' => {
                    let mut escaped = false;
                    let closes = |c: char| {
                        let plain = !escaped;
                        escaped = plain && c == '\\';
                        plain && c == '"'
                    };
                    (rest[1..].find(closes).map_or(rest.len(), |at| at + 2), true)
                }
                _ if is_word(first) => (rest.find(|c| !is_word(c)).unwrap_or(rest.len()), true),
                _ => (first.len_utf8(), !first.is_whitespace()),
            };
            offset += length;
            if wanted {
                return Some((start, &rest[..length]));
            }
        }
    })
}

pub(super) fn outside_comments(text: &str, character: char) -> Option<usize> {
    tokens(text).find_map(|(offset, token)| Some(offset + token.find(character)?))
}

/// Follows `keys` as far as they lead. A key is an item's name, or the index of one without a name.
pub(super) fn find(text: &str, keys: &[&str]) -> Found {
    let tokens: Vec<_> = tokens(text).collect();
    let mut value = tokens.iter().position(|&(_, token)| token == "Case").unwrap_or(0);
    let mut item = value;
    for key in keys {
        let Some(found) = child(&tokens, value, key) else { break };
        (item, value) = found;
    }
    let offset = |index: usize| tokens.get(index).map_or(0, |&(offset, _)| offset);
    Found { item: offset(item), value: offset(value) }
}

fn child(tokens: &[(usize, &str)], parent: usize, key: &str) -> Option<(usize, usize)> {
    let token = |index: usize| tokens.get(index).map_or("", |&(_, token)| token);
    let opening = (parent..parent + 2).find(|&index| matches!(token(index), "(" | "[" | "{"))?;
    let (mut depth, mut count) = (0, 0);
    for index in opening..tokens.len() {
        match token(index) {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" if depth == 1 => break,
            ")" | "]" | "}" => depth -= 1,
            _ => {}
        }
        if index == opening || (depth == 1 && token(index) == ",") {
            let named = token(index + 2) == ":";
            if if named { token(index + 1).trim_matches('"') == key } else { key.parse() == Ok(count) } {
                return Some((index + 1, index + if named { 3 } else { 1 }));
            }
            count += 1;
        }
    }
    None
}
