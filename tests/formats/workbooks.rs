//! xlsx and xls.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use crate::common::{auto, notes, reads, reads_with, refuses, refuses_with, report, utf16, zipped};

/// A workbook of named sheets. A cell is `d` and a serial day, `c` and a clock, a number, XML for the inside
/// of a cell, or text.
fn workbook(sheets: &[(&str, &[&[&str]])]) -> Vec<u8> {
    workbook_with("", sheets)
}

/// The same, with XML for the workbook's properties.
fn workbook_with(properties: &str, sheets: &[(&str, &[&[&str]])]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: String| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let (mut names, mut relations) = (String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        names += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        relations +=
            &format!(r#"<Relationship Id="r{id}" Type="{RELATIONS}/worksheet" Target="worksheets/s{id}.xml"/>"#);
        let rows = rows.iter().zip(1..).map(|(cells, row)| {
            let cells = cells.iter().zip('A'..).map(|(text, column)| cell(&format!("{column}{row}"), text));
            format!(r#"<row r="{row}">{}</row>"#, cells.collect::<String>())
        });
        add(
            &format!("xl/worksheets/s{id}.xml"),
            format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows.collect::<String>()),
        );
    }
    add(
        "_rels/.rels",
        format!(
            r#"<Relationships><Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#
        ),
    );
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{RELATIONS}">{properties}<sheets>{names}</sheets></workbook>"#),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{relations}</Relationships>"));
    add(
        "xl/styles.xml",
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="21"/></cellXfs></styleSheet>"#
            .to_owned(),
    );
    zip.finish().unwrap().into_inner()
}

fn cell(place: &str, text: &str) -> String {
    let styled = [("", 0), ("d", 1), ("c", 2)]
        .into_iter()
        .find_map(|(prefix, style)| Some((text.strip_prefix(prefix)?.parse::<f64>().ok()?, style)));
    match styled {
        _ if text.is_empty() => String::new(),
        _ if text.starts_with('<') => format!(r#"<c r="{place}">{text}</c>"#),
        Some((number, style)) => format!(r#"<c r="{place}" s="{style}"><v>{number}</v></c>"#),
        None => format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#),
    }
}

const READINGS: &[&[&str]] = &[
    &["Well 4, north"],
    &[],
    &["When", "Level", "Count", "Note"],
    &["", "m"],
    &["d45352", "0.1", "3", "dry, \"very\""],
    &["d45352.416666666664", "2"],
    &["d45352.99999999999", "", "4"],
];
const ROWS: [&str; 4] = [
    "When,Level,Count,Note",
    "2024-03-01T00:00:00,0.1,3,\"dry, \"\"very\"\"\"",
    "2024-03-01T10:00:00,2.0,,",
    "2024-03-02T00:00:00,,4,",
];

#[test]
fn a_sheet_with_a_title_units_and_gaps() {
    reads(workbook(&[("Empty", &[]), ("Readings", READINGS)]), &ROWS);
}

#[test]
fn a_date_and_a_clock() {
    reads(
        workbook(&[("S", &[&["Date", "Time", "v"], &["d45352", "c0.5", "1"]])]),
        &["time,v", "2024-03-01T12:00:00,1"],
    );
}

#[test]
fn one_of_several_sheets_must_be_named() {
    let file = workbook(&[("About", &[&["Notes"]]), ("Readings", READINGS)]);
    refuses(&file, &["--sheet About or --sheet Readings"]);
    reads_with(&auto().sheet("Readings"), &file, &ROWS);
    refuses_with(&auto().sheet("Other"), &file, &["\"Other\"", "\"Readings\""]);
}

#[test]
fn errors_name_the_row_of_the_sheet() {
    refuses(workbook(&[("S", &[&[], &["time", "v"], &["d45352", "1"], &["d45353", "dry"]])]), &["line 4", "dry"]);
    refuses(&workbook(&[("S", READINGS)])[..200], &["xlsx"]);
}

#[test]
fn a_number_cell_is_never_taken_for_thousands() {
    let rows: &[&[&str]] = &[&["time", "a", "b"], &["d45352.5", "4.125", "2,5"], &["d45353.5", "1,5", "0.5"]];
    let file = workbook(&[("S", rows)]);
    refuses(&file, &["line 2", "4.125", "--decimal comma"]);
    let comma = auto().decimal("comma".parse().unwrap());
    reads_with(&comma, &file, &["time,a,b", "2024-03-01T12:00:00,4.125,2.5", "2024-03-02T12:00:00,1.5,0.5"]);
    reads_with(&comma, workbook(&[("Readings", READINGS)]), &ROWS);
}

#[test]
fn day_numbers_count_from_the_workbooks_own_start() {
    let excel = auto().time_format("excel");
    let sheet = |day| [["day", "v"], [day, "1"]];
    let cases = [
        ("", "45352.5"),
        (r#"<workbookPr date1904="1"/>"#, "43890.5"),
        (r#"<workbookPr date1904="true"/>"#, "43890.5"),
    ];
    for (properties, day) in cases {
        let [names, row] = sheet(day);
        reads_with(&excel, workbook_with(properties, &[("S", &[&names, &row])]), &["day,v", "2024-03-01T12:00:00,1"]);
    }
}

#[test]
fn a_formula_with_no_stored_result_is_named() {
    let with = |time, value| workbook(&[("S", &[&["time", "v"], &["d45352", "1"], &[time, value]])]);
    for formula in ["<f>B2*2</f>", "<f>B2*2</f><v></v>", r#"<f t="shared" si="0"/>"#] {
        notes(with("d45353", formula), "formulas with no stored result were read as missing: 1, from line 3");
        refuses(with(formula, "2"), &["line 3", "no stored result"]);
    }

    let computed = with("d45353", "<f>B2*2</f><v>2</v>");
    reads(&computed, &["time,v", "2024-03-01T00:00:00,1", "2024-03-02T00:00:00,2"]);
    assert!(report(&computed, &auto()).notes.iter().all(|note| !note.contains("formula")));
}

/// A workbook of Excel 97, with one sheet. A cell is `d` and a serial day, a number, or text.
fn old_workbook(rows: &[&[&str]]) -> Vec<u8> {
    let record = |kind: u16, body: &[u8]| [&kind.to_le_bytes(), &(body.len() as u16).to_le_bytes(), body].concat();
    let begin = |kind: u8| record(0x0809, &[[0, 6, kind, 0], [0; 4], [0; 4], [0; 4]].concat());
    let style = |format: u8| record(0x00e0, &[&[0, 0, format, 0][..], &[0; 16]].concat());
    let globals = |sheet_at: u32| {
        let sheet = record(0x0085, &[&sheet_at.to_le_bytes()[..], &[0, 0, 1, 0, b'S']].concat());
        [begin(5), style(0), style(22), sheet, record(0x000a, &[])].concat()
    };

    let mut stream = [globals(globals(0).len() as u32), begin(16)].concat();
    for (cells, row) in rows.iter().zip(0..) {
        for (text, column) in cells.iter().zip(0..).filter(|(text, _)| !text.is_empty()) {
            let place = [row, 0, column, 0, u8::from(text.starts_with('d')), 0];
            stream.extend(match text.trim_start_matches('d').parse::<f64>() {
                Ok(number) => record(0x0203, &[&place[..], &number.to_le_bytes()].concat()),
                Err(_) => record(0x0204, &[&place[..], &[text.len() as u8, 0, 0], text.as_bytes()].concat()),
            });
        }
    }
    stream.extend(record(0x000a, &[]));
    compound_file(stream)
}

/// A compound file of sectors of 512 bytes: its header, its table of sectors, its directory, and a stream in eight.
fn compound_file(mut stream: Vec<u8>) -> Vec<u8> {
    const FREE: u32 = u32::MAX;
    const END: u32 = u32::MAX - 1;
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let padded = |mut bytes: Vec<u8>, length, byte| {
        bytes.resize(length, byte);
        bytes
    };
    let entry = |name: &str, kind: u8, child: u32, start: u32, size: u32| {
        let links = [&[2 * name.len() as u8 + 2, 0, kind, 1][..], &words(&[FREE, FREE, child])].concat();
        [padded(utf16(name, u16::to_le_bytes), 64, 0), padded(links, 52, 0), words(&[start, size, 0])].concat()
    };

    let magic = padded(vec![0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, 0x1a, 0xe1], 24, 0);
    let versions = padded(vec![0x3e, 0, 3, 0, 0xfe, 0xff, 9, 0, 6, 0], 20, 0);
    let header = [magic, versions, words(&[1, 1, 0, 4096, END, 0, END, 0, 0])].concat();
    let sectors = words(&[u32::MAX - 2, END, 3, 4, 5, 6, 7, 8, 9, END]);
    let directory = [entry("Root Entry", 5, 1, END, 0), entry("Workbook", 2, FREE, 2, 4096)].concat();
    stream.resize(4096, 0);
    [padded(header, 512, 0xff), padded(sectors, 512, 0xff), padded(directory, 512, 0), stream].concat()
}

#[test]
fn an_old_workbook_reads_like_a_new_one() {
    let file = old_workbook(READINGS);
    reads(&file, &ROWS);
    refuses(&file[..700], &["xls"]);
}

#[test]
fn a_workbook_may_be_in_an_archive() {
    reads(zipped(&[("well.xlsx", &workbook(&[("S", READINGS)]))]), &ROWS);
    reads(zipped(&[("well.xls", &old_workbook(READINGS))]), &ROWS);
}
