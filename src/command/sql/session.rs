//! Planning and running one statement.

use std::path::Path;

use arrow::array::RecordBatchIterator;
use arrow::error::ArrowError;
use datafusion::common::plan_err;
use datafusion::dataframe::DataFrame;
use datafusion::error::DataFusionError;
use datafusion::logical_expr::{DmlStatement, LogicalPlan, WriteOp};
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::StreamExt;

use crate::command::failure::Failure;
use crate::command::output::Output;
use crate::command::select::Moment;
use crate::error::choices;
use crate::{Store, StoreOptions};

const SCHEMA: &str = "store";

pub(super) fn run(path: &Path, moment: &Moment, query: &str, output: &Output) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_multi_thread().build()?;
    let mut store = moment.open(path)?;
    let mut frame = runtime.block_on(plan(&store, query))?;
    // Only a statement that writes takes the writer's place, so that queries run beside a live writer.
    let inserts = |plan: &LogicalPlan| matches!(plan, LogicalPlan::Dml(DmlStatement { op: WriteOp::Insert(_), .. }));
    if inserts(frame.logical_plan()) || frame.logical_plan().inputs().into_iter().any(inserts) {
        if moment.is_a_snapshot() {
            return Err(Failure::Usage("a snapshot cannot be changed; leave out --at".to_owned()));
        }
        // With its usual upkeep, which holds a table to its cap.
        store = StoreOptions::new().create(false).open(path)?;
        frame = runtime.block_on(plan(&store, query))?;
    }
    let mut stream = runtime.block_on(frame.execute_stream()).map_err(failure)?;
    let schema = stream.schema();
    let mut batches = std::iter::from_fn(|| runtime.block_on(stream.next())).peekable();
    // Most errors come before the first rows, and should not follow a header.
    if let Some(Err(error)) = batches.next_if(Result::is_err) {
        return Err(failure(error));
    }
    let batches = batches.map(|batch| batch.map_err(|error| ArrowError::ExternalError(message(&error).into())));
    output.write(RecordBatchIterator::new(batches, schema))?;
    crate::command::upkeep::close(store);
    Ok(())
}

/// SQL folds names to lower case, but files often have columns such as `Temp`. So if a query makes no sense that way,
/// its names are taken as they are written.
async fn plan(store: &Store, query: &str) -> Result<DataFrame, Failure> {
    let error = match plan_with(store, query, true).await {
        Ok(frame) => return Ok(frame),
        Err(error) => error,
    };
    plan_with(store, query, false).await.map_err(|_| {
        let text = message(&error);
        match store.tables() {
            Ok(tables) if text.contains("table '") && text.ends_with("not found") => {
                let text = text.replace(&format!("datafusion.{SCHEMA}."), "");
                Failure::Error(format!("{text}; {}", choices("the store has", "tables", &tables)))
            }
            _ => Failure::Error(text),
        }
    })
}

async fn plan_with(store: &Store, query: &str, folds_case: bool) -> Result<DataFrame, DataFusionError> {
    let mut config =
        SessionConfig::new().with_default_catalog_and_schema("datafusion", SCHEMA).with_information_schema(true);
    // With no zone, `now()` would be the clock in UTC, which a zoned column then takes for its local time.
    config = config.set_str("datafusion.execution.time_zone", "+00:00");
    config.options_mut().sql_parser.enable_ident_normalization = folds_case;
    let context = SessionContext::new_with_config(config);
    crate::sql::register(&context, SCHEMA, store)?;
    let context = context.enable_url_table();
    match context.state().create_logical_plan(query).await? {
        LogicalPlan::Ddl(_) => {
            plan_err!("SQL cannot create or drop tables here; use `habstore ingest` and `habstore drop`")
        }
        LogicalPlan::Dml(DmlStatement { op: WriteOp::Delete | WriteOp::Update | WriteOp::Truncate, .. }) => {
            plan_err!("SQL cannot change stored rows; use `habstore delete`, and INSERT the new ones")
        }
        plan => context.execute_logical_plan(plan).await,
    }
}

fn failure(error: DataFusionError) -> Failure {
    Failure::Error(message(&error))
}

fn message(error: &DataFusionError) -> String {
    match error.find_root() {
        DataFusionError::External(cause) => cause.to_string(),
        DataFusionError::SQL(cause, _) => cause.to_string(),
        DataFusionError::Plan(text) | DataFusionError::Execution(text) => text.clone(),
        other => other.strip_backtrace(),
    }
}
