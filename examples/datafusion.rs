//! A program with a DataFusion session of its own, which joins a store's table with one of its own tables.
//!
//! `cargo run --features sql --example datafusion`

use habstore::Store;
use habstore::formats::{IngestOptions, ReadOptions, ingest};
use habstore::sql::datafusion::prelude::SessionContext;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

async fn report(store: &Store) -> Result<()> {
    let context = SessionContext::new();
    let airports = "('EWR', 'Newark'), ('JFK', 'Kennedy'), ('LGA', 'LaGuardia')";
    context.sql(&format!("CREATE TABLE airports (code TEXT, name TEXT) AS VALUES {airports}")).await?;

    habstore::sql::register(&context, "sensors", store)?;

    let hot_hours = "SELECT name, count(*) AS hours, max(temp) AS hottest
                     FROM sensors.weather JOIN airports ON origin = code
                     WHERE temp > 90 GROUP BY name ORDER BY hours DESC";
    Ok(context.sql(hot_hours).await?.show().await?)
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let store = Store::open(folder.path())?;
    let options = IngestOptions::new(ReadOptions::new().tags(["origin"])).table("weather");
    ingest(&store, concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/weather.csv.zst"), &options)?;
    tokio::runtime::Runtime::new()?.block_on(report(&store))
}
