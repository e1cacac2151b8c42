//! The queries, in SQL and where it has words for them in the store's own API.

use habstore::{Aggregate, Batches, Buckets, Result, Scan};

pub struct Query {
    pub name: &'static str,
    pub sql: String,
    pub direct: Option<fn(Scan) -> Result<Batches>>,
}

/// 2024-03-05T10:00:00, in milliseconds.
const HOUR: i64 = 1_709_632_800_000;

pub fn all(threshold: f64) -> [Query; 5] {
    let query = |name, sql: &str, direct| Query { name, sql: sql.into(), direct };
    [
        query(
            "One device for an hour",
            "SELECT * FROM data WHERE device = 'device-17' AND time >= '2024-03-05T10:00:00' AND time < '2024-03-05T11:00:00'",
            Some(|scan| scan.where_tag("device", "device-17").from(HOUR).to(HOUR + 3_600_000).read()),
        ),
        query(
            "All devices by hour",
            "SELECT date_trunc('hour', time) AS hour, device, avg(a), max(a) FROM data GROUP BY 1, 2",
            Some(|scan| {
                let hourly = Buckets::every("1h".parse()?).aggregates([Aggregate::Mean, Aggregate::Max]);
                scan.columns(["a"]).buckets(&hourly)
            }),
        ),
        query("A threshold", &format!("SELECT time, device, a, b FROM data WHERE a > {threshold:?}"), None),
        query(
            "The last point",
            "SELECT device, max(time), last_value(a ORDER BY time), last_value(b ORDER BY time) FROM data GROUP BY device",
            Some(|scan| scan.columns(["a", "b"]).last()),
        ),
        query(
            "A full aggregate",
            "SELECT device, avg(a), max(a), avg(b), max(b), avg(c), max(c) FROM data GROUP BY device",
            Some(|scan| {
                let whole = Buckets::whole_range().aggregates([Aggregate::Mean, Aggregate::Max]);
                scan.columns(["a", "b", "c"]).buckets(&whole)
            }),
        ),
    ]
}
