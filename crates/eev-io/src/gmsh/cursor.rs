//! Reads numbers from a section, whether it is text or binary.

use std::path::Path;
use std::str::FromStr;

use crate::IoError;
use crate::text::quote;

pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    path: &'a Path,
    pub section: String,
    pub binary: bool,
    pub big_endian: bool,
    /// The bytes in a binary `size_t`.
    pub size_width: usize,
}

pub(super) type Parsed<T> = Result<T, IoError>;

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], path: &'a Path) -> Self {
        Self {
            bytes,
            position: 0,
            path,
            section: String::new(),
            binary: false,
            big_endian: false,
            size_width: 8,
        }
    }

    pub fn fault<T>(&self, message: impl std::fmt::Display) -> Parsed<T> {
        Err(match self.binary {
            true => IoError::in_file(self.path, format!("at byte {}: {message}", self.position)),
            false => {
                let line = self.bytes[..self.position].iter().filter(|&&byte| byte == b'\n').count() + 1;
                IoError::in_line(self.path, line, message)
            }
        })
    }

    fn truncated<T>(&self) -> Parsed<T> {
        self.fault(format!("the file ends inside ${}: it is truncated; save or copy it again", self.section))
    }

    fn take_while(&mut self, accept: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.position..];
        let length = rest.iter().position(|&byte| !accept(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// The rest of the line, trimmed. The cursor stays in front of the line's end.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte != b'\n' && byte != b'\r').trim_ascii()
    }

    /// The next line that is not empty.
    pub fn line(&mut self) -> Option<&'a [u8]> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        Some(self.rest_of_line()).filter(|line| !line.is_empty())
    }

    /// Steps over exactly one line end, since binary data may begin with bytes that look like more.
    pub fn finish_line(&mut self) {
        self.rest_of_line();
        for end in [b'\r', b'\n'] {
            self.position += usize::from(self.bytes.get(self.position) == Some(&end));
        }
    }

    pub fn text<T: FromStr>(&mut self, what: &str) -> Parsed<T> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        let word = self.take_while(|byte| !byte.is_ascii_whitespace());
        match std::str::from_utf8(word).ok().and_then(|word| word.parse().ok()) {
            Some(value) => Ok(value),
            None if word.starts_with(b"$End") => {
                self.fault(format!("${} holds less than its counts say", self.section))
            }
            None if self.position == self.bytes.len() => self.truncated(),
            None => self.fault(format!(
                "expected {what} in ${}, found {}",
                self.section,
                quote(&String::from_utf8_lossy(word))
            )),
        }
    }

    fn raw<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let Some(mut bytes) = self.bytes[self.position..].first_chunk::<N>().copied() else {
            return self.truncated();
        };
        self.position += N;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn int(&mut self) -> Parsed<i64> {
        if self.binary { Ok(i32::from_le_bytes(self.raw()?).into()) } else { self.text("a whole number") }
    }

    pub fn size(&mut self) -> Parsed<i64> {
        let size =
            if self.binary && self.size_width == 8 { i64::from_le_bytes(self.raw()?) } else { self.int()? };
        if size < 0 {
            self.fault(format!("a count or tag in ${} is negative", self.section))
        } else {
            Ok(size)
        }
    }

    pub fn real(&mut self) -> Parsed<f64> {
        if self.binary { Ok(f64::from_le_bytes(self.raw()?)) } else { self.text("a number") }
    }

    /// Grows with the data, since the count may be wrong.
    pub fn list<T>(&mut self, count: i64, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        (0..count).map(|_| item(self)).collect()
    }

    /// A count, and that many whole numbers.
    pub fn counted_ints(&mut self) -> Parsed<Vec<i64>> {
        let count = self.size()?;
        self.list(count, Self::int)
    }

    pub fn end_section(&mut self) -> Parsed<()> {
        match self.line() {
            Some(line) if line == format!("$End{}", self.section).as_bytes() => Ok(()),
            Some(_) if self.position < self.bytes.len() => {
                self.fault(format!("${} holds more than its counts say", self.section))
            }
            _ => self.truncated(),
        }
    }

    pub fn skip_section(&mut self) -> Parsed<()> {
        let end = format!("$End{}", self.section);
        while let Some(line) = self.line() {
            if line.ends_with(end.as_bytes()) {
                return Ok(());
            }
        }
        self.truncated()
    }
}
