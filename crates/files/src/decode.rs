//! From a file's bytes to UTF-8.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use tare_core::{Error, Result};

use crate::Reading;
use crate::lines::Lines;

const BLOCK: usize = 1 << 16;
/// How compressed files begin.
pub(crate) const GZIP: &[u8] = b"\x1F\x8B";
pub(crate) const XZ: &[u8] = b"\xFD7zXZ\0";

enum Bytes {
    File(File),
    Memory(Vec<u8>),
}

/// A text file that can be read from the start any number of times.
pub(crate) struct Text {
    pub name: String,
    pub line_bytes: usize,
    bytes: Bytes,
    is_gzipped: bool,
    encoding: &'static Encoding,
}

/// A reader with a position of its own, so that several can share a file.
struct Cursor<'a>(&'a File, u64);

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.seek(io::SeekFrom::Start(self.1))?;
        self.0.read(buffer).inspect(|&read| self.1 += read as u64)
    }
}

impl Text {
    pub fn open(path: &Path, reading: &mut Reading) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |error: io::Error| Error::input(format!("{name}: cannot be read: {error}"));
        let mut file = File::open(path).map_err(unreadable)?;
        // A pipe can be read only once.
        if !file.metadata().map_err(unreadable)?.is_file() {
            let mut copy = tempfile::tempfile().map_err(unreadable)?;
            io::copy(&mut Lines::untouched(file, reading.limits.line_bytes), &mut copy)
                .map_err(unreadable)?;
            file = copy;
        }
        Self::new(&name, Bytes::File(file), reading)
    }

    pub fn from_bytes(name: &str, bytes: &[u8], reading: &mut Reading) -> Result<Self> {
        Self::new(name, Bytes::Memory(bytes.to_vec()), reading)
    }

    fn new(name: &str, bytes: Bytes, reading: &mut Reading) -> Result<Self> {
        let mut text = Self {
            name: name.to_owned(),
            line_bytes: reading.limits.line_bytes,
            bytes,
            is_gzipped: false,
            encoding: UTF_8,
        };
        text.is_gzipped = text.head().is_ok_and(|head| head.starts_with(GZIP));
        text.encoding = text.detect(reading).map_err(|error| error.at(name))?;
        Ok(text)
    }

    fn bytes(&self) -> BufReader<Box<dyn Read + '_>> {
        let raw: Box<dyn Read> = match &self.bytes {
            Bytes::File(file) => Box::new(Cursor(file, 0)),
            Bytes::Memory(bytes) => Box::new(&bytes[..]),
        };
        BufReader::with_capacity(
            BLOCK,
            if self.is_gzipped { Box::new(MultiGzDecoder::new(raw)) } else { raw },
        )
    }

    fn head(&self) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        self.bytes().take(BLOCK as u64).read_to_end(&mut head).map(|_| head)
    }

    /// The text from its start.
    pub fn reader(&self) -> Lines<impl Read + '_> {
        let mut builder = DecodeReaderBytesBuilder::new();
        builder.encoding(Some(self.encoding)).strip_bom(true).bom_override(true);
        Lines::untouched(builder.build(self.bytes()), self.line_bytes)
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(cause.to_string()).at(&self.name)
    }

    fn detect(&self, reading: &mut Reading) -> Result<&'static Encoding> {
        let failed = |error: io::Error| Error::input(format!("cannot be read: {error}"));
        let head = self.head().map_err(failed)?;
        let foreign: [(&[u8], _); 9] = [
            (b"PK\x03\x04", "a workbook or a zip archive; save the sheet as CSV"),
            (b"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"),
            (GZIP, "compressed twice; unpack it first"),
            (XZ, "compressed by xz; unpack it, or use gzip"),
            (b"BZh91AY", "compressed by bzip2; unpack it, or use gzip"),
            (b"\x28\xB5\x2F\xFD", "compressed by zstd; unpack it, or use gzip"),
            (b"PAR1", "Parquet; read it in Python and pass the DataFrame"),
            (b"\xFF\xFE\0\0", "UTF-32; save it as UTF-8"),
            (b"\0\0\xFE\xFF", "UTF-32; save it as UTF-8"),
        ];
        if let Some((_, what)) = foreign.iter().find(|(mark, _)| head.starts_with(mark)) {
            return Err(Error::input(format!("the file is {what}")));
        }
        let named = reading.encoding.as_ref().map(|label| {
            encoding_named(label, &head).ok_or_else(|| {
                Error::input(format!("unknown encoding `{label}`; try `utf-8` or `windows-1252`"))
            })
        });
        let zeros = |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
        let unmarked_wide =
            [(zeros(1), UTF_16LE), (zeros(0), UTF_16BE)].into_iter().find(|z| z.0 * 4 > head.len());
        let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
        let stated = marked.or(named.transpose()?).or(unmarked_wide.map(|wide| wide.1));
        let Some(line) = self.first_bad_line(stated.unwrap_or(UTF_8)).map_err(failed)? else {
            return Ok(stated.unwrap_or(UTF_8));
        };
        if let Some(encoding) = stated {
            return Err(Error::input(format!("line {line} is not valid {}", encoding.name())));
        }
        let guess = self.guess().map_err(failed)?;
        let guess = guess.ok_or_else(|| {
            Error::input(format!(
                "line {line} is not valid UTF-8, though others are; save it in one encoding"
            ))
        })?;
        reading.warnings.push(format!(
            "{}: line {line} is not UTF-8, so the file was read as {}; if labels look wrong, name its --encoding",
            self.name,
            guess.name()
        ));
        Ok(guess)
    }

    fn first_bad_line(&self, encoding: &'static Encoding) -> io::Result<Option<usize>> {
        // A compressed file may hold one line without end.
        let mut bytes = BufReader::with_capacity(
            BLOCK,
            Lines::untouched(self.bytes(), if self.is_gzipped { self.line_bytes } else { usize::MAX }),
        );
        let mut decoder = encoding.new_decoder();
        let (mut decoded, mut line) = (vec![0; 4 * BLOCK], 1);
        loop {
            let block = bytes.fill_buf()?;
            let last = block.is_empty();
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(block, &mut decoded, last);
            line += decoded[..written].iter().filter(|&&byte| byte == b'\n').count();
            if matches!(result, DecoderResult::Malformed(..)) || last {
                return Ok((result != DecoderResult::InputEmpty).then_some(line));
            }
            bytes.consume(read);
        }
    }

    /// The likeliest code page, or `None` if much of the file is UTF-8, which any of them would garble.
    fn guess(&self) -> io::Result<Option<&'static Encoding>> {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        let (mut valid, mut invalid) = (0, 0);
        let lines = BufReader::new(Lines::untouched(self.bytes(), self.line_bytes)).split(b'\n');
        for line in lines.filter(|line| !line.as_ref().is_ok_and(|line| line.is_ascii())).take(10_000) {
            let line = line?;
            *(if str::from_utf8(&line).is_ok() { &mut valid } else { &mut invalid }) += 1;
            detector.feed(&line, false);
            detector.feed(b"\n", false);
        }
        Ok((valid < invalid).then(|| detector.guess(None, Utf8Detection::Deny)))
    }

    pub fn read_all(&self) -> Result<String> {
        let mut text = String::new();
        self.reader().read_to_string(&mut text).map_err(|error| self.fault(error))?;
        Ok(text)
    }
}

/// An encoding by its name on the web or in Python. `head` is the start of the file.
fn encoding_named(name: &str, head: &[u8]) -> Option<&'static Encoding> {
    let dashed = name.trim().to_lowercase().replace(['_', ' '], "-");
    let joined = dashed.replace('-', "");
    let alias = match joined.as_str() {
        "utf16" if head.first() == Some(&0) => "utf-16be",
        "utf16" | "utf16le" | "u16" => "utf-16le",
        "utf16be" => "utf-16be",
        "utf8sig" | "u8" | "utf" => "utf-8",
        "latin" | "8859" | "ansi" | "mbcs" => "latin1",
        "latin7" => "iso-8859-13",
        "latin8" => "iso-8859-14",
        "latin9" => "iso-8859-15",
        "latin10" | "iso885916" => "iso-8859-16",
        "macroman" => "macintosh",
        "maccyrillic" => "x-mac-cyrillic",
        "cp874" => "windows-874",
        "cp932" | "shiftjis" => "shift_jis",
        "cp936" | "ms936" | "euccn" => "gbk",
        "cp949" | "uhc" | "euckr" => "euc-kr",
        "cp950" => "big5",
        "eucjp" => "euc-jp",
        "iso2022jp" => "iso-2022-jp",
        _ => name,
    };
    [alias, &dashed, &joined]
        .into_iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
}

/// The whole text of a file, in whatever encoding it has.
pub fn read_text(path: &Path, reading: &mut Reading) -> Result<String> {
    Text::open(path, reading)?.read_all()
}
