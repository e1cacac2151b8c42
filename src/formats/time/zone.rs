//! From what a local clock showed to UTC, across daylight saving.

use chrono::MappedLocalTime;

use crate::zone::Zone;

/// Why a local time has no instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unplaced {
    /// The clocks jumped over it.
    Skipped,
    /// The clocks showed it twice, and the order of the rows does not say which is meant.
    Repeated,
    OutOfRange,
}

/// Places the local times of one column, in the order of its rows.
///
/// When clocks go back, an hour's times come twice. Rows belong to the first pass until their times turn
/// against the direction of the file, and to the second pass after that. Rows that are an hour apart cannot
/// turn, and show the same time again instead.
pub(crate) struct Localizer {
    zone: Zone,
    ticks_in_second: i64,
    /// The last minute that had one offset throughout, and that offset.
    cached: Option<(i64, i64)>,
    last: Option<i64>,
    /// The last change between rows that was not zero.
    step: i64,
    /// Rows with the last time, and with the one before it. Several devices make both more than one.
    rows_at_last: u64,
    rows_before: u64,
    /// Inside a repeated hour: whether the file runs backwards, and whether the times have turned.
    repeat: Option<(bool, bool)>,
    /// How many rows were placed by their order.
    pub(crate) repeated_rows: u64,
}

impl Localizer {
    /// Rows that arrive a little out of order do not turn.
    const JITTER_SECONDS: i64 = 300;

    pub(crate) fn new(zone: Zone, ticks_in_second: i64) -> Self {
        let (cached, last, repeat) = (None, None, None);
        Self { zone, ticks_in_second, cached, last, step: 0, rows_at_last: 0, rows_before: 1, repeat, repeated_rows: 0 }
    }

    pub(crate) fn place(&mut self, wall: i64) -> Result<i64, Unplaced> {
        let seconds = wall.div_euclid(self.ticks_in_second);
        let found = self.offsets(seconds);
        let change = self.last.replace(wall).map(|last| wall.saturating_sub(last));
        let repeat = self.repeat.take();
        let offset = match found {
            MappedLocalTime::Single(offset) => Ok(offset),
            MappedLocalTime::Ambiguous(first, second) => self.choose(repeat, change, first, second),
            // Where clocks jump at midnight, a bare date still means the start of that day.
            MappedLocalTime::None if seconds % 86_400 == 0 => {
                self.zone.offsets(seconds - 1).latest().ok_or(Unplaced::Skipped)
            }
            MappedLocalTime::None => Err(Unplaced::Skipped),
        };
        match change {
            Some(0) | None => self.rows_at_last += 1,
            Some(step) => (self.step, self.rows_before, self.rows_at_last) = (step, self.rows_at_last, 1),
        }
        wall.checked_sub(offset? * self.ticks_in_second).ok_or(Unplaced::OutOfRange)
    }

    fn offsets(&mut self, seconds: i64) -> MappedLocalTime<i64> {
        let minute = seconds.div_euclid(60);
        if let Some((_, offset)) = self.cached.filter(|&(cached, _)| cached == minute) {
            return MappedLocalTime::Single(offset);
        }

        let found = self.zone.offsets(seconds);
        // A local mean time may end within a minute.
        self.cached = found.single().filter(|offset| offset % 60 == 0).map(|offset| (minute, offset));
        found
    }

    fn choose(
        &mut self,
        repeat: Option<(bool, bool)>,
        change: Option<i64>,
        first: i64,
        second: i64,
    ) -> Result<i64, Unplaced> {
        let (change, jitter) = (change.unwrap_or(0), Self::JITTER_SECONDS * self.ticks_in_second);
        let same_hour = change.saturating_abs() <= (first - second) * self.ticks_in_second;
        let (backwards, mut turned) =
            repeat.filter(|_| same_hour).unwrap_or((change < -jitter || change < 0 && self.step < 0, false));
        self.repeat = Some((backwards, turned));
        if repeat.is_some() && same_hour {
            let against = if backwards { change > jitter } else { change < -jitter };
            let hourly = (self.step.saturating_abs() - (first - second) * self.ticks_in_second).abs() <= jitter;
            if against && turned {
                return Err(Unplaced::Repeated);
            }
            turned |= against || change == 0 && hourly && self.rows_at_last == self.rows_before;
            self.repeat = Some((backwards, turned));
        }
        self.repeated_rows += 1;
        Ok(if turned == backwards { first } else { second })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Places minutes after local midnight on the night that Vienna's clocks went back from 03:00 to 02:00.
    fn placed(minutes: &[i64]) -> Result<Vec<i64>, Unplaced> {
        const MIDNIGHT: i64 = 1_698_537_600;
        let mut localizer = Localizer::new("Europe/Vienna".parse().unwrap(), 1);
        minutes.iter().map(|minute| Ok((localizer.place(MIDNIGHT + minute * 60)? - MIDNIGHT) / 60 + 120)).collect()
    }

    #[test]
    fn the_repeated_hour_follows_the_order_of_rows() {
        assert_eq!(placed(&[90, 120, 150, 120, 150, 180]), Ok(vec![90, 120, 150, 180, 210, 240]));
        assert_eq!(placed(&[180, 150, 120, 150, 120, 90]), Ok(vec![240, 210, 180, 150, 120, 90]));
        assert_eq!(placed(&[60, 120, 120, 180]), Ok(vec![60, 120, 180, 240]));
        assert_eq!(placed(&[180, 120, 120, 60]), Ok(vec![240, 180, 120, 60]));
    }

    #[test]
    fn several_devices_may_alternate_or_follow_each_other() {
        assert_eq!(placed(&[60, 60, 120, 120, 120, 120, 180, 180]), Ok(vec![60, 60, 120, 120, 180, 180, 240, 240]));
        assert_eq!(placed(&[60, 120, 120, 180, 60, 120, 120, 180]), Ok(vec![60, 120, 180, 240, 60, 120, 180, 240]));
    }

    #[test]
    fn a_third_pass_is_refused() {
        assert_eq!(placed(&[90, 150, 120, 150, 120]), Err(Unplaced::Repeated));
    }
}
