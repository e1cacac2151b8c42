//! Zip archives, of which one file is read.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};

use zip::ZipArchive;
use zip::result::ZipError;

use super::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, Wording, listed, shown, wording};
use super::error::{Error, Result};
use super::input::{Stored, is_compressed};
use super::options::ReadOptions;
use super::read::read_stored;
use super::report::{ReadReport, Sink};
use super::{limits, listing};
use crate::store::interrupt;

/// What an archive starts with. So does an xlsx workbook, which is one.
pub(super) const MAGIC: &[u8] = b"PK\x03\x04";

/// How the names start and end of the papers that come with a download.
const PAPER_STARTS: [&str; 6] = ["readme", "read_me", "license", "licence", "copying", "citation"];
const PAPER_ENDS: [&str; 9] = [".md", ".pdf", ".html", ".htm", ".docx", ".png", ".jpg", ".jpeg", ".svg"];

/// So much is unpacked between two looks at whether to stop.
const STEP_BYTES: u64 = 4 << 20;

type Archive = ZipArchive<BufReader<File>>;

/// Reads the archive's file of data. None if the archive is a workbook.
pub(super) fn read(stored: &Stored, options: &ReadOptions, sink: &mut dyn Sink) -> Result<Option<ReadReport>> {
    let mut archive = open(stored)?;
    if is_workbook(&archive)? {
        return Ok(None);
    }

    let names = file_names(&archive)?;
    let (index, name) = choose(&names, options.member.as_deref())?;
    let mut options = options.clone();
    // A name that is not the file's is meant for a JSON document in it.
    options.member.take_if(|member| member == name);

    let in_member = |error: Error| error.and(format!(" (in its file {})", shown(name)));
    let file = unpack(&mut archive, index, stored).map_err(in_member)?;
    let mut report = read_stored(&file, &options, sink).map_err(in_member)?;

    report.dialect = format!("zip, file {}, {}", shown(name), report.dialect);
    if names.len() > 1 {
        let others = listed(names.iter().map(|(_, other)| other.as_str()).filter(|other| *other != name));
        let note = Note::new(NoteKind::Layout, format!("left out of the archive: {others}"));
        report.diagnostics.insert(0, note.overruled_by(Setting::Member));
    }
    Ok(Some(report))
}

fn open(stored: &Stored) -> Result<Archive> {
    ZipArchive::new(BufReader::new(stored.seekable()?)).map_err(unreadable)
}

fn unreadable(error: ZipError) -> Error {
    let (kind, message) = match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            (ProblemKind::Unsupported, format!("its packing cannot be undone here ({error}); unpack it first"))
        }
        _ => {
            let fault = format!("it is not a sound zip archive or xlsx workbook ({error})");
            (ProblemKind::Damaged, format!("{fault}; it may have been cut short"))
        }
    };
    Problem::new(kind, message).into()
}

fn is_workbook(archive: &Archive) -> Result<bool> {
    let has = |name| archive.index_for_name(name).is_some();
    if has("mimetype") && has("content.xml") {
        let message = "it is an OpenDocument file, which cannot be read; save it as xlsx or CSV";
        return Err(Problem::new(ProblemKind::Unsupported, message).into());
    }
    Ok(has("_rels/.rels") || has("_rels\\.rels") || has("[Content_Types].xml"))
}

/// The entries that are no folders, each with its index.
fn file_names(archive: &Archive) -> Result<Vec<(usize, String)>> {
    if archive.len() > limits::ARCHIVE_ENTRIES {
        return Err(limits::too_many_entries().into());
    }

    let mut names = Vec::new();
    for (index, name) in archive.file_names().enumerate() {
        let name = name.map_err(unreadable)?;
        if !name.ends_with(['/', '\\']) {
            names.push((index, name.into_owned()));
        }
    }
    Ok(names)
}

/// The file that is `wanted`, or else the only one that may hold data.
fn choose<'a>(names: &'a [(usize, String)], wanted: Option<&str>) -> Result<(usize, &'a str)> {
    let all = || names.iter().map(|(index, name)| (*index, name.as_str()));
    if let Some(named) = all().find(|(_, name)| Some(*name) == wanted) {
        return Ok(named);
    }

    let data: Vec<_> = all().filter(|(_, name)| may_hold_data(name)).collect();
    let choices = || Wording::any_of(data.iter().map(|(_, name)| Setting::Member.to(name)));
    let (kind, message) = match (data.as_slice(), wanted) {
        (&[only], None) => return Ok(only),
        (&[only], Some(_)) if only.1.to_lowercase().ends_with(".json") => return Ok(only),
        ([], _) => (ProblemKind::Empty, "it has no file of data; there is nothing to read".into()),
        (_, Some(wanted)) => {
            (ProblemKind::NoSuchName, wording![format!("it has no file {}; pass ", shown(wanted)), choices()])
        }
        (_, None) => {
            let advice = wording!["pass ", choices(), ", or unpack it and ingest the folder"];
            (ProblemKind::Ambiguous, wording![format!("it has {} files; ", data.len()), advice])
        }
    };
    Err(Problem::new(kind, message).into())
}

fn may_hold_data(path: &str) -> bool {
    let parts = || path.split(['/', '\\']).filter(|part| *part != ".");
    let name = parts().next_back().unwrap_or(path).to_lowercase();
    let is_paper =
        PAPER_STARTS.iter().any(|start| name.starts_with(start)) || PAPER_ENDS.iter().any(|end| name.ends_with(end));
    !is_paper && !parts().any(listing::is_private)
}

/// Unpacks a file into the temporary folder. It may be a workbook, but no other archive, which would multiply the
/// limits.
fn unpack(archive: &mut Archive, index: usize, outer: &Stored) -> Result<Stored> {
    let entry = archive.by_index(index).map_err(unreadable)?;
    let size = entry.size();
    // The packed size is only a claim, so it counts for no more than the archive has.
    limits::check_unpacked(size, entry.compressed_size().min(outer.length()))?;

    // One byte more shows a size that was stated falsely, and reaching the end has the checksum tested.
    let mut bytes = entry.take(size + 1);
    let mut file = tempfile::tempfile()?;
    let mut magic = Vec::new();
    let mut length = bytes.by_ref().take(MAGIC.len() as u64).read_to_end(&mut magic)? as u64;
    if is_compressed(&magic) {
        return Err(limits::nested_archive().into());
    }

    file.write_all(&magic)?;
    while let count @ 1.. = io::copy(&mut bytes.by_ref().take(STEP_BYTES), &mut file)? {
        interrupt::check()?;
        length += count;
    }
    if length != size {
        return Err(
            Problem::new(ProblemKind::Damaged, "it is damaged, as a file has not the size that it states").into()
        );
    }

    let stored = Stored::file(file, outer.progress.clone())?;
    if magic == MAGIC && !is_workbook(&open(&stored)?)? {
        return Err(limits::nested_archive().into());
    }
    Ok(stored)
}
