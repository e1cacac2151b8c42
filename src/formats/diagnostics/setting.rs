//! The readers' options, as each interface spells them.

/// A value that is longer than this is no use in a message, and is shown as dots.
const LONGEST_VALUE: usize = 320;

/// How a caller reaches the readers, and so how messages spell the options.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interface {
    /// As methods: `.date_order(DateOrder::Dmy)`.
    #[default]
    Rust,
    /// As flags: `--date-order dmy`.
    Command,
    /// As keywords: `date_order="dmy"`.
    Python,
}

/// An option of [`ReadOptions`](crate::formats::ReadOptions) or [`IngestOptions`](crate::formats::IngestOptions).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is documented at the method of its name")]
pub enum Setting {
    Codec,
    ColumnType,
    DateOrder,
    Decimal,
    Delimiter,
    Dictionary,
    Encoding,
    Format,
    Header,
    Member,
    NoDefaultNulls,
    Null,
    OnDuplicate,
    Once,
    Rate,
    Sheet,
    SkipBadRows,
    Table,
    Tags,
    Time,
    TimeFormat,
    TimeOrigin,
    TimeUnit,
    Timezone,
}

impl Setting {
    /// Its name in an interface: `date_order`, or `--date-order`.
    pub fn name(self, interface: Interface) -> String {
        match (interface, self) {
            (Interface::Command, Self::ColumnType) => "--type".to_owned(),
            (Interface::Python, Self::ColumnType) => "types".to_owned(),
            (Interface::Command, _) => format!("--{}", self.method().replace('_', "-")),
            _ => self.method().to_owned(),
        }
    }

    /// Whether it is only turned on, and takes no value.
    pub fn is_switch(self) -> bool {
        matches!(self, Self::NoDefaultNulls | Self::Once | Self::SkipBadRows)
    }

    /// The suggestion to give it `value`.
    pub(crate) fn to(self, value: impl ToString) -> Suggestion {
        self.to_all([value])
    }

    pub(crate) fn to_all(self, values: impl IntoIterator<Item = impl ToString>) -> Suggestion {
        Suggestion { setting: self, values: values.into_iter().map(|value| value.to_string()).collect() }
    }

    fn method(self) -> &'static str {
        match self {
            Self::Codec => "codec",
            Self::ColumnType => "column_type",
            Self::DateOrder => "date_order",
            Self::Decimal => "decimal",
            Self::Delimiter => "delimiter",
            Self::Dictionary => "dictionary",
            Self::Encoding => "encoding",
            Self::Format => "format",
            Self::Header => "header",
            Self::Member => "member",
            Self::NoDefaultNulls => "no_default_nulls",
            Self::Null => "null",
            Self::OnDuplicate => "on_duplicate",
            Self::Once => "once",
            Self::Rate => "rate",
            Self::Sheet => "sheet",
            Self::SkipBadRows => "skip_bad_rows",
            Self::Table => "table",
            Self::Tags => "tags",
            Self::Time => "time",
            Self::TimeFormat => "time_format",
            Self::TimeOrigin => "time_origin",
            Self::TimeUnit => "time_unit",
            Self::Timezone => "timezone",
        }
    }
}

/// An option that would settle a problem, or overrule a guess.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Suggestion {
    /// The option.
    pub setting: Setting,
    /// What to give it, as text that its type parses. [`Setting::Time`] has one for each column, and
    /// [`Setting::ColumnType`] a column and a type. There are none for a switch, or if only the caller can know.
    pub values: Vec<String>,
}

impl Suggestion {
    /// The suggestion as it is typed in an interface.
    pub fn spelled(&self, interface: Interface) -> String {
        let name = self.setting.name(interface);
        match (interface, self.values.is_empty(), self.setting.is_switch()) {
            (Interface::Command, true, _) => name,
            (Interface::Command, false, _) => self.as_flag(&name),
            (Interface::Python, _, _) if self.setting == Setting::Dictionary => "the command's --dictionary".to_owned(),
            (Interface::Python, _, true) => format!("{name}=True"),
            (Interface::Python, true, _) => format!("{name}="),
            (Interface::Python, false, _) => format!("{name}={}", self.in_python()),
            (Interface::Rust, _, true) => format!(".{name}(true)"),
            (Interface::Rust, true, _) => format!(".{name}(..)"),
            (Interface::Rust, false, _) => format!(".{name}({})", self.in_rust()),
        }
    }

    fn as_flag(&self, flag: &str) -> String {
        let value = self.values.join(if self.setting == Setting::ColumnType { "=" } else { "," });
        // Other flags would take such a value for the next flag.
        let takes_hyphens = matches!(self.setting, Setting::Null | Setting::Timezone);
        let between = if value.starts_with('-') && !takes_hyphens { '=' } else { ' ' };
        format!("{flag}{between}{}", in_shell(&value))
    }

    fn in_python(&self) -> String {
        let literals = self.literals();
        match (self.setting, literals.as_slice()) {
            (Setting::ColumnType, [column, name]) => format!("{{{column}: {name}}}"),
            (_, [only]) => only.clone(),
            _ => format!("[{}]", literals.join(", ")),
        }
    }

    fn in_rust(&self) -> String {
        let literals = self.literals().join(", ");
        let value = self.values.concat();
        let mut letters = value.chars();
        let variant: String =
            letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect();

        match (self.setting, value.as_str()) {
            (Setting::Time | Setting::Tags, _) => format!("[{literals}]"),
            (Setting::DateOrder, _) => format!("DateOrder::{variant}"),
            (Setting::Decimal, _) => format!("DecimalMark::{variant}"),
            (Setting::OnDuplicate, _) => format!("OnDuplicate::{variant}"),
            (Setting::TimeUnit, "s") => "TimeUnit::Second".to_owned(),
            (Setting::TimeUnit, "ms") => "TimeUnit::Millisecond".to_owned(),
            (Setting::TimeUnit, "us") => "TimeUnit::Microsecond".to_owned(),
            (Setting::TimeUnit, _) => "TimeUnit::Nanosecond".to_owned(),
            (Setting::ColumnType | Setting::Encoding | Setting::Format | Setting::Timezone, _) => {
                format!("{literals}.parse()?")
            }
            _ => literals,
        }
    }

    /// The values in quotes, which Rust and Python write alike.
    fn literals(&self) -> Vec<String> {
        let literal = |value: &String| if is_typable(value) { format!("{value:?}") } else { "...".to_owned() };
        self.values.iter().map(literal).collect()
    }
}

fn is_typable(value: &str) -> bool {
    value.len() <= LONGEST_VALUE && !value.contains(char::is_control)
}

/// A flag's value as it is typed in a shell.
fn in_shell(value: &str) -> String {
    if !is_typable(value) {
        "...".to_owned()
    } else if !value.is_empty() && value.chars().all(|c| c.is_alphanumeric() || "_.,=:/@+-%".contains(c)) {
        value.to_owned()
    } else {
        format!("'{}'", value.replace('\'', r"'\''"))
    }
}
