//! InfluxDB line protocol.

use habstore::arrow::datatypes::{DataType, TimeUnit};
use habstore::formats::{Input, read_all};

use crate::common::{auto, batch, csv, notes, reads, reads_with, refuses, report, try_read};

#[test]
fn escapes_and_suffixes_hold() {
    let line = r#"air\ quality\,x,ro\=om=a\ b\,c,id=007 f=1,i=-2i,u=3u,s="say \"hi\", C:\\ \n",n="12",b=t 1700000000000000001"#;
    let row = r#"2023-11-14T22:13:20.000000001Z,"a b,c","007",1.0,-2,3,"say ""hi"", C:\ \n","12",true"#;
    reads(line, &["time,ro=om,id,f,i,u,s,n,b", row]);
    reads("m v=9007199254740993 0", &["time,v", "1970-01-01T00:00:00Z,9007199254740992.0"]);
    let table = &report(line, &auto()).tables[0];
    assert_eq!(
        (table.table.as_deref(), &table.tags[..]),
        (Some("air quality,x"), &["ro=om".to_owned(), "id".to_owned()][..])
    );
    assert_eq!(table.schema.field(5).data_type(), &DataType::UInt64);
}

#[test]
fn measurements_become_tables() {
    let file = "# two kinds\ncpu,host=a load=0.5 1\ndisk free=7i 2\ncpu,host=b,core=1 idle=2 3\n";
    let preview = try_read(file, &auto()).unwrap();
    let names = preview.report.tables.iter().map(|table| table.table.as_deref().unwrap());
    let tables: Vec<_> = names.zip(preview.first_rows.iter().map(csv)).collect();
    let cpu = "time,host,load,core,idle\n1970-01-01T00:00:00.000000001Z,a,0.5,,\n1970-01-01T00:00:00.000000003Z,b,,\"1\",2.0\n";
    assert_eq!(tables, [("cpu", cpu.to_owned()), ("disk", "time,free\n1970-01-01T00:00:00.000000002Z,7\n".to_owned())]);
    let one_table = read_all(Input::bytes("f", file), &auto()).unwrap();
    assert!(
        csv(&one_table[0])
            .starts_with("time,measurement,host,load,free,core,idle\n1970-01-01T00:00:00.000000001Z,cpu,a")
    );
}

#[test]
fn the_unit_is_told_by_size_or_by_flag() {
    reads("birds,id=A lat=8.5 1600000000000000\n", &["time,id,lat", "2020-09-13T12:26:40Z,A,8.5"]);
    reads_with(&auto().time_unit(TimeUnit::Second), "m v=1 60\n", &["time,v", "1970-01-01T00:01:00Z,1.0"]);
}

#[test]
fn times_in_several_units_are_refused_in_any_order() {
    let [s, ms, us, ns] = ["1700000000", "1700000001000", "1700000002000000", "1700000003000000000"];
    let mixes: [&[&str]; 6] = [&[s, ns], &[s, ms, ns], &[ns, ms, s], &[s, ms, us], &[s, ms, us, ns], &["1", "2", s]];
    for times in mixes {
        let file: String = times.iter().map(|time| format!("m v=1 {time}\n")).collect();
        refuses(file, &["in the unit of the others", "--time-unit"]);
    }

    let late = "m v=1 5\n".repeat(200_000) + "m v=1 1700000000\n";
    refuses(late, &["line 200001", "--time-unit"]);
}

#[test]
fn a_point_with_no_time_is_taken_now() {
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_nanos() as i64;
    let (before, span, after) = (now(), report("m v=1\n", &auto()).tables[0].time_range, now());
    assert!((before..=after).contains(&span.0));
}

#[test]
fn a_bad_line_is_named() {
    for bad in
        ["m v=warm 2", "m,t v=1 2", "m v=\"open 2", "m v=1 soon", "m", "m v=1,v=2 2", "m v=9223372036854775808i 2"]
    {
        let file = format!("m v=1 1\n{bad}\nm v=3 3\n");
        refuses(&file, &["line 2"]);
        assert_eq!(batch(&file, &auto().skip_bad_rows(true)).num_rows(), 2);
    }
}

#[test]
fn a_timestamp_is_always_a_count() {
    let rows = batch("m v=1 2001010100\nm v=2 2001010101\nm v=3 2001010102\n", &auto());
    assert_eq!(csv(&rows.slice(0, 1)), "time,v\n2033-05-29T20:08:20Z,1.0\n");
}

#[test]
fn a_log_line_keeps_its_time() {
    let log = "2024-03-05T10:00:00 level=3.5\n2024-03-05T10:00:01 level=3.6\n";
    reads(log, &["time,column_2", "2024-03-05T10:00:00,level=3.5", "2024-03-05T10:00:01,level=3.6"]);
    notes("m v=1\nm v=2\n", "given the present time: 2");
}

#[test]
fn a_string_may_hold_line_breaks_also_across_blocks() {
    let point = "log,at=5\" s=\"one\r\nm v=1\\\"\n\",n=2i 7\n";
    reads(point, &["time,at,s,n", "1970-01-01T00:00:00.000000007Z,\"5\"\"\",\"one\r\nm v=1\"\"\n\",2"]);

    let many = point.repeat(20_000);
    assert_eq!(report(&many, &auto()).tables.iter().map(|table| table.rows).collect::<Vec<_>>(), [20_000]);
    refuses(many + "log s=\"open 8\nlog s=\"x\" 9\n", &["line 60001", "never closed"]);
}

#[test]
fn nanoseconds_may_span_decades() {
    let file = "m v=1 315532800000000000\nm v=2 1672531200000000000\nm v=3 1672531201000000000\n";
    reads(file, &["time,v", "1980-01-01T00:00:00Z,1.0", "2023-01-01T00:00:00Z,2.0", "2023-01-01T00:00:01Z,3.0"]);
    refuses(format!("{file}m v=4 16725312020000\n"), &["line 4"]);
}
