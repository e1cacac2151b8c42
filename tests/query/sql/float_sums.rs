//! The sums and means that the store computes for a `GROUP BY` are those of buckets.

use arrow::array::Float64Array;

use super::Session;
use crate::common::*;

#[test]
fn partial_sums_combine_with_no_loss_and_no_overflow() {
    let rows = |time, values: [Option<f64>; 3]| {
        let values = array(Float64Array::from(values.to_vec()));
        batch([time; 3], [("device", text(["a", "b", "c"])), ("x", values), ("n", integers([i64::MAX, 1, time]))])
    };
    let fixture = Fixture::new(quiet(), &rows(0, [None; 3]), by_device());
    for (time, value) in (0..).zip([1e100, 3.0, -1e100]) {
        fixture.load(&rows(time, [Some(1e308), Some(value), None]));
    }

    for partitions in [1, 3] {
        let session = Session::new(&fixture.store, partitions);
        assert_eq!(
            session.rows("SELECT device, sum(x), avg(x), avg(n) FROM data GROUP BY device ORDER BY device"),
            ["a inf 1e308 9.223372036854776e18", "b 3.0 1.0 1.0", "c - - 1.0"]
        );
    }
}
