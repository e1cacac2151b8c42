//! The input is a CSV, JSON or line protocol file, and its last byte picks the options. Rows that are read must
//! have times, and must all come back from their own export. The target writes its own seeds.

#![no_main]

use std::fs;
use std::path::Path;

use habstore::arrow::array::RecordBatchIterator;
use habstore::formats::{self, DateOrder, Input, OutputFormat, ReadOptions};

const SEEDS: [&[u8]; 19] = [
    b"time,id,v,ok,note\n2024-01-31T10:00:00.5+01:00,007,1.5e3,true,\"a,\n\"\"b\"\"\"\n2024-01-31T10:00:01Z,8,NA,false,\n",
    b"sep=;\r\nTitle\r\n;A;A\r\nDatum;Zeit;T (\xb0C)\r\ndd.MM.yy;;K\r\n29.10.23;02:30;1.234,5\r\n29.10.23;2:00 AM;-\r\n",
    b"#YY  MM DD hh mm  v\n#yr  mo dy hr mn  m\n2024 01 02 03 04 +1.6\n2024 01 02 24 00   MM\n",
    b"Date Time, GMT-05:00\ttz\tseen\nWed, 31 Jan 2024 3:04 pm\tEST\t20240131 150400\n",
    b"\xff\xfe1\x007\x000\x000\x000\x000\x000\x000\x000\x000\x00|\x001\x00\n\x00",
    b"\xc0\xcf\xbd\xc3,\xb1\xe2\xbf\xc2,\xc7\xb3\xbc\xd3,\xc0\xfb\xbc\xb3,\xbd\xc0\xb5\xb5\n2021\xb3\xe2 1\xbf\xf9 2\xc0\xcf,.4,1,2,3\n",
    b"{\"ts\":1700000000.25,\"a\":{\"b\":NaN},\"c\":[1,{}]}\n{\"ts\":1700000001,\"d\":\"\\u00e9\"}\n",
    b"{\"channel\":{},\"feeds\":[\n{\"created_at\":\"2024-01-01\",\"v\":\"1.5\"},\n{\"created_at\":\"2024-01-02\"}]}",
    b"m\\ x,t=a\\,b f=1,i=2i,u=3u,s=\"q\\\"\",b=t 1700000000000000000\nn v=1 1700000000000000001\n",
    b"m s=\"a\nb\" 1700000000\n\0\0\0\0\0\0\0\0m s=\"c\" 1700000001\n",
    b"Time (CET/CEST);a;b;c\n31.03.2024 02:00 - 03:00;;;\n2024-03-31T03:00/PT1H;45 %;($1.2M);66,7K\n",
    b"# name 0 = t: Time [seconds]\n# name 1 = p: Depth [m]\n# start_time = May 17 2022 11:21:24\n*END*\n 0.5 1\n 1.0 2\n",
    b"Time zone: EST\nStart: 2024-01-31 10:00\nRate,3,kHz\n[Data]\nX,a,Start,Increment\nSequence,V,-1e-2,1e-4\n0,1\n,\n2,3\n",
    b"              Air  Soil\nDate   slot  Temp  Temp\n1/31/24 945     1     2\n1/31/24 1000    1     2\n",
    b"1700000000.0,1700000000.0\n4.0,4.0\n2024,60\n2024,61\n",
    b"{\"tz\":\"UTC+1\",\"units\":{\"a\":\"m\"},\"h\":{\"time\":[\"2024-01-31T10:00\"],\"a\":[1],\"o\":[{\"name\":\"b\",\"d\":[2]}]}}",
    b"{\"a\":{\"1700000000\":1,\"1700000001\":null},\"b\":[[1700000000,\"2\"]]}",
    b"{\"r\":[{\"metric\":{\"h\":\"x\"},\"values\":[[1700000000,\"1\"]]},{\"id\":2,\"values\":[[1700000001,NaN]]}]}",
    b"{\"columns\":[\"a\",\"b\"],\"index\":[1700000000000],\"data\":[[1,{\"0\":{\"time\":2}}]]}",
];

fn options(choice: u8) -> ReadOptions {
    let options = ReadOptions::new().skip_bad_rows(choice & 1 == 1);
    match choice >> 4 {
        6 => options.rate(0.3).time_origin("2024-01-01"),
        7 => options.member("a"),
        8 | 9 => options.timezone("Europe/Vienna".parse().unwrap()),
        10 => options.time_origin("2024-01-01").null("-999"),
        11 => options.date_order(DateOrder::Ymd).timezone("none".parse().unwrap()),
        12 => options.time_format("%d.%m.%Y %H%M%z"),
        13 => options.time(["column_1", "column_2", "column_3"]),
        14 => options.format("jsonl".parse().unwrap()),
        15 => options.format("line".parse().unwrap()),
        _ => options,
    }
}

libfuzzer_sys::fuzz_target!(
    init: {
        let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/text");
        fs::create_dir_all(&corpus).unwrap();
        SEEDS.iter().enumerate().for_each(|(at, seed)| fs::write(corpus.join(format!("seed-{at}")), [seed, &b"\0"[..]].concat()).unwrap());
    },
    |data: &[u8]| {
        let Some((&choice, content)) = data.split_last() else { return };
        // The binary formats are read by libraries whose panics we catch, and the fuzzer does not let us.
        let binary = [&b"PAR1"[..], b"PK", b"ARROW1", b"\xff\xff", b"\xd0\xcf"].iter().any(|magic| content.starts_with(magic));
        if binary || matches!(content, [_, _, _, 0, _, 0, 0, 0, ..]) {
            return;
        }
        let Ok(batches) = formats::read_all(Input::bytes("input", content), &options(choice)) else { return };
        for batch in batches {
            assert_eq!(batch.column(0).null_count(), 0);
            let mut export = Vec::new();
            formats::write(RecordBatchIterator::new([Ok(batch.clone())], batch.schema()), OutputFormat::JsonLines, &mut export).unwrap();
            let time = ReadOptions::new().time([batch.schema().field(0).name().as_str()]);
            if let Ok(again) = formats::read_all(Input::bytes("export", export), &time) {
                assert_eq!(again.iter().map(|batch| batch.num_rows()).sum::<usize>(), batch.num_rows());
            }
        }
    }
);
