//! `habstore sql`.

use crate::common::Scratch;

#[cfg(not(feature = "sql"))]
#[test]
fn a_build_without_sql_says_how_to_get_it() {
    Scratch::new().fails(1, "sql store SELECT", &["--features sql"]);
}

#[cfg(feature = "sql")]
mod with_the_feature {
    use super::*;
    use crate::common::has;

    /// The queries have tabs for spaces, at which the arguments are split.
    fn call(query: &str, flags: &str) -> String {
        format!("sql store {} {flags}", query.replace(' ', "\t"))
    }

    fn store() -> Scratch {
        let scratch = Scratch::new();
        scratch.write("rows.csv", "time,Site,temp\n2024-01-01,a,1.5\n2024-01-02,a,2.5\n2024-01-01,b,7\n");
        scratch.run("ingest store rows.csv --tags Site");
        scratch
    }

    #[test]
    fn a_query_comes_out_in_every_format() {
        let (scratch, query) =
            (store(), "SELECT min(time) AS time, Site, AVG(temp) AS mean FROM data GROUP BY Site ORDER BY 2");
        let csv = "time,Site,mean\n2024-01-01T00:00:00,a,2.0\n2024-01-01T00:00:00,b,7.0\n";
        assert_eq!(scratch.run(&call(query, "--format csv")), csv);
        has(&scratch.run(&call(query, "--format table")), &["Site  mean", "b      7.0"]);
        for file in ["out.jsonl", "out.parquet", "out.arrow"] {
            scratch.run(&call(query, &format!("-o {file}")));
            scratch.run(&format!("ingest {file}.store {file}"));
            assert_eq!(scratch.run(&format!("scan {file}.store --format csv")), csv);
        }
        scratch.write("sites.csv", "id,town\nb,Graz\n");
        let joined = "SELECT town, TEMP FROM data JOIN 'sites.csv' ON \"Site\" = id";
        assert_eq!(scratch.run(&call(joined, "--format csv")), "town,temp\nGraz,7.0\n");
        has(
            &scratch.run(&call("EXPLAIN ANALYZE SELECT temp FROM data", "--format table")),
            &["chunks_read=1", "chunks_skipped=2"],
        );
    }

    #[test]
    fn queries_run_beside_a_writer_and_inserts_wait_for_none() {
        let (scratch, insert) = (store(), call("INSERT INTO data VALUES ('2024-02-01', 'c', 3)", "--format csv"));
        let count = || scratch.run(&call("SELECT count(*) AS n FROM data", "--format csv"));
        let writer = habstore::Store::open(scratch.path("store")).unwrap();
        assert_eq!(count(), "n\n3\n");
        scratch.fails(1, &insert, &["being written"]);
        writer.close().unwrap();
        assert_eq!(scratch.run(&insert), "count\n1\n");
        assert_eq!(count(), "n\n4\n");
    }

    #[test]
    fn instants_are_not_taken_for_local_times() {
        let scratch = Scratch::new();
        let now = habstore::chrono::Utc::now().timestamp();
        scratch.write("rows.csv", &format!("time,v\n1704067200,1\n{},2\n{},3\n", now - 3 * 3600, now - 60));
        scratch.run("ingest store rows.csv --timezone Asia/Tokyo");
        scratch.run(&call("INSERT INTO data VALUES (timestamptz '2024-01-01T00:00:00Z', 4)", "--format csv"));
        for (filter, rows) in [
            ("time BETWEEN now() - INTERVAL '1 hour' AND now()", "3"),
            ("time = timestamptz '2024-01-01T00:00:00Z'", "1\n4"),
            ("time = from_unixtime(1704067200)", "1\n4"),
            ("time = to_timestamp(1704067200)", "1\n4"),
            ("time = '2024-01-01T09:00:00'", "1\n4"),
        ] {
            let query = format!("SELECT v FROM data WHERE {filter} ORDER BY v");
            assert_eq!(scratch.run(&call(&query, "--format csv")), format!("v\n{rows}\n"), "{filter}");
        }
    }

    #[test]
    fn a_float32_takes_the_nearest_of_a_fraction_but_no_other_change() {
        let scratch = Scratch::new();
        scratch.write("rows.csv", "time,v\n2024-01-01,1.5\n");
        scratch.run("ingest store rows.csv --type v=f32");
        let insert = |value| call(&format!("INSERT INTO data VALUES ('2024-01-02', {value})"), "--format csv");
        scratch.fails(1, &insert("1e300"), &["cannot hold"]);
        scratch.fails(1, &insert("16777217"), &["cannot hold"]);
        scratch.run(&insert("0.1"));
        let rows = scratch.run(&call("SELECT v FROM data ORDER BY v", "--format csv"));
        assert_eq!(rows, format!("v\n{}\n1.5\n", f64::from(0.1f32)));
    }

    #[test]
    fn wrong_queries_say_what_is_wrong() {
        let scratch = store();
        let fails = |query, parts| scratch.fails(1, &call(query, "--format csv"), parts);
        fails("SELECT * FROM dta", &["'dta'", "\"data\""]);
        fails("SELECT tmp FROM data", &["tmp", "temp"]);
        fails("SELEC 1", &["SELEC"]);
        fails("SELECT 1 / (count(*) - 3) FROM data WHERE temp > 0", &["Divide by zero"]);
        fails("CREATE TABLE copy AS SELECT * FROM data", &["cannot create"]);
        fails("DROP TABLE IF EXISTS data", &["habstore drop"]);
        fails("DELETE FROM data", &["habstore delete"]);
    }
}
