//! Parquet that Arrow's writer does not make: checksums, wrong counts of rows, and INT96 times.

use std::sync::Arc;

use bytes::Bytes;
use habstore::arrow::datatypes::TimeUnit;
use parquet::data_type::{Int64Type, Int96, Int96Type};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, ParquetMetaDataWriter};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::common::{auto, notes, reads, reads_with, refuses, report};

const MAGIC: &[u8] = b"PAR1";
/// Julian days.
const IN_1970: u32 = 2_440_589;
const IN_9999: u32 = 5_373_484;

enum Value {
    Count(i64),
    /// A Julian day, and its nanoseconds.
    Time(u32, u32),
}
use Value::{Count, Time};

/// A file of one row, with a plain page for each column and no indexes.
fn file(fields: &str, values: &[Value]) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
    let properties = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true);
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties.build())).unwrap();
    let columns = writer.schema_descr().columns().to_vec();

    let mut group = writer.next_row_group().unwrap();
    for (value, description) in values.iter().zip(columns) {
        let (definitions, repetitions) = (Some(&[description.max_def_level()][..]), Some(&[0][..]));
        let mut column = group.next_column().unwrap().unwrap();
        let written = match *value {
            Count(count) => column.typed::<Int64Type>().write_batch(&[count], definitions, repetitions),
            Time(day, nanos) => {
                column.typed::<Int96Type>().write_batch(&[Int96::from(vec![nanos, 0, day])], definitions, repetitions)
            }
        };
        written.unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

fn one_time() -> Vec<u8> {
    file("required int64 time;", &[Count(1_700_000_000)])
}
const ONE_TIME: [&str; 2] = ["time", "2023-11-14T22:13:20Z"];

/// The only page of a file, with its header, and the file's footer.
fn taken_apart(file: Vec<u8>) -> (Vec<u8>, ParquetMetaData) {
    let footer = ParquetMetaDataReader::new().parse_and_finish(&Bytes::from(file.clone())).unwrap();
    let (start, length) = footer.row_group(0).column(0).byte_range();
    (file[start as usize..][..length as usize].to_vec(), footer)
}

/// A file of one page, whose row group claims `rows`.
fn put_together(page: &[u8], footer: &ParquetMetaData, rows: i64) -> Vec<u8> {
    let group = footer.row_group(0).clone();
    let chunk = group.column(0).clone().into_builder().set_total_compressed_size(page.len() as i64).build().unwrap();
    let group = group.into_builder().set_column_metadata(vec![chunk]).set_num_rows(rows).build().unwrap();

    let mut file = [MAGIC, page].concat();
    let footer = ParquetMetaData::new(footer.file_metadata().clone(), vec![group]);
    ParquetMetaDataWriter::new(&mut file, &footer).finish().unwrap();
    file
}

#[test]
fn a_page_that_fails_its_checksum_is_refused() {
    // In Thrift's compact form, a header starts with three small integers, and each field with its distance in the
    // high four bits. The checksum is the fourth field, so the fifth comes one nearer.
    const FOURTH_FIELD: usize = 6;
    const NEXT_INTEGER: u8 = 0x15;

    let (mut page, footer) = taken_apart(one_time());
    let body = page.len() - size_of::<i64>();
    let checksum = crc32fast::hash(&page[body..]) as i32;
    let zigzag = ((checksum << 1) ^ (checksum >> 31)) as u32;
    let digits = (0..5).map(|at| (zigzag >> (7 * at)) as u8 & 0x7f | if at < 4 { 0x80 } else { 0 });
    page[FOURTH_FIELD] -= 0x10;
    page.splice(FOURTH_FIELD..FOURTH_FIELD, [NEXT_INTEGER].into_iter().chain(digits));
    reads(put_together(&page, &footer, 1), &ONE_TIME);

    let body = page.len() - size_of::<i64>();
    page[body] ^= 1;
    refuses(put_together(&page, &footer, 1), &["checksum", "damaged"]);
}

#[test]
fn the_row_groups_hold_over_a_footer_that_miscounts_them() {
    // In Thrift's compact form: the footer's count of 1, and the start of its list of one row group.
    const COUNT_AND_GROUPS: [u8; 4] = [0x16, 2, 0x19, 0x1c];

    for stated in [0, 7] {
        let mut file = one_time();
        let at = file.windows(COUNT_AND_GROUPS.len()).position(|bytes| bytes == COUNT_AND_GROUPS).unwrap();
        file[at + 1] = 2 * stated;
        reads(&file, &ONE_TIME);
        notes(&file, &format!("its footer counts {stated} rows, but its row groups have 1"));
    }
}

#[test]
fn a_row_group_that_miscounts_its_pages_is_refused() {
    let (page, footer) = taken_apart(one_time());
    for rows in [0, 2] {
        refuses(put_together(&page, &footer, rows), &[&format!("do not hold the {rows} rows")]);
    }
}

#[test]
fn int96_times_never_wrap_around() {
    let with = |day| file("required int96 at;", &[Time(day, 1000)]);
    reads(with(IN_1970), &["at", "1970-01-02T00:00:00.000001"]);
    refuses(with(IN_9999), &["\"at\"", "--time-unit us"]);
    reads_with(&auto().time_unit(TimeUnit::Microsecond), with(IN_9999), &["at", "9999-12-31T00:00:00.000001"]);
}

#[test]
fn an_int96_in_a_struct_is_read_as_one_at_the_top() {
    let fields = "required int96 time; optional group a { optional int64 n; optional group b { optional int96 end; } }";
    let nested = file(fields, &[Time(IN_1970, 1), Count(4), Time(IN_9999, 0)]);

    refuses(&nested, &["\"a.b.end\"", "--time-unit us"]);
    let rows = ["time,a.n,a.b.end", "1970-01-02T00:00:00.000000001,4,9999-12-31T00:00:00"];
    reads_with(&auto().time_unit(TimeUnit::Microsecond), &nested, &rows);
    let skipped = auto().column_type("a.b.end", "skip".parse().unwrap());
    reads_with(&skipped, &nested, &["time,a.n", "1970-01-02T00:00:00.000000001,4"]);
}

#[test]
fn an_int96_in_a_list_does_not_wrap_around_as_text() {
    let fields = "required int96 time; optional group ends (LIST) { repeated group list { optional int96 element; } }";
    let listed = file(fields, &[Time(IN_1970, 0), Time(IN_9999, 0)]);

    let as_text = auto().column_type("ends", "text".parse().unwrap()).time_unit(TimeUnit::Microsecond);
    reads_with(&as_text, &listed, &["time,ends", "1970-01-02T00:00:00,[9999-12-31T00:00:00]"]);
    reads_with(&auto().column_type("ends", "skip".parse().unwrap()), &listed, &["time", "1970-01-02T00:00:00"]);
}

#[test]
fn the_unit_of_the_time_cuts_no_other_int96_column() {
    let in_seconds = auto().time(["time"]).time_unit(TimeUnit::Second);
    let with = |day, nanos| file("required int64 time; required int96 seen;", &[Count(60), Time(day, nanos)]);

    reads_with(&in_seconds, with(IN_1970, 5), &["time,seen", "1970-01-01T00:01:00Z,1970-01-02T00:00:00.000000005"]);
    reads_with(&in_seconds, with(IN_9999, 5000), &["time,seen", "1970-01-01T00:01:00Z,9999-12-31T00:00:00.000005"]);

    let notes = report(with(IN_9999, 5), &in_seconds).notes;
    assert!(notes.iter().any(|note| note.contains("\"seen\" were cut to microseconds")), "{notes:?}");
}
