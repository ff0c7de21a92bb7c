//! Holds settings to the ranges that their schemas state, so that each limit is written once.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Serialize;
use serde_json::Value;

/// A setting with a value that it may not have.
#[derive(Debug, thiserror::Error)]
#[error("setting `{key}` is {value}, but must be {allowed}")]
pub struct OutOfRange {
    key: String,
    value: String,
    allowed: String,
}

/// The schema of `T` with nothing by reference, which makes it plain to walk.
pub(crate) fn schema_of<T: JsonSchema>() -> Value {
    let settings =
        SchemaSettings::draft2020_12().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

/// The sections of a schema, or the keys of a section.
pub(crate) fn properties(schema: &Value) -> impl Iterator<Item = (&String, &Value)> {
    schema["properties"].as_object().into_iter().flatten()
}

/// Checks the settings under `key`, which is empty for the whole of them.
pub(crate) fn check<T: JsonSchema + Serialize>(key: &str, settings: &T) -> Result<(), OutOfRange> {
    check_value(key, &serde_json::to_value(settings).unwrap_or_default(), &schema_of::<T>())
}

/// Checks that one setting is no more than another.
pub(crate) fn ordered(low: (&str, u32), high: (&str, u32)) -> Result<(), OutOfRange> {
    if low.1 <= high.1 {
        return Ok(());
    }
    let allowed = format!("at least `{}`, which is {}", low.0, low.1);
    Err(OutOfRange { key: high.0.to_owned(), value: high.1.to_string(), allowed })
}

fn check_value(key: &str, value: &Value, schema: &Value) -> Result<(), OutOfRange> {
    let refuse = |value: String, allowed| Err(OutOfRange { key: key.to_owned(), value, allowed });
    match value {
        Value::Object(fields) => fields.iter().try_for_each(|(name, field)| {
            check_value(
                format!("{key}.{name}").trim_start_matches('.'),
                field,
                &schema["properties"][name],
            )
        }),
        Value::Array(items) => match schema["maxItems"].as_u64() {
            Some(most) if items.len() as u64 > most => {
                refuse(format!("{} long", items.len()), format!("at most {most} long"))
            }
            _ => items.iter().try_for_each(|item| check_value(key, item, &schema["items"])),
        },
        Value::Number(number) => {
            let below =
                schema["minimum"].as_f64().is_some_and(|least| number.as_f64() < Some(least));
            let above = schema["maximum"].as_f64().is_some_and(|most| number.as_f64() > Some(most));
            if below || above {
                refuse(number.to_string(), range_of(schema).unwrap_or_default())
            } else {
                Ok(())
            }
        }
        // JSON has no NaN or infinity.
        Value::Null if schema["type"] == "number" => {
            refuse("not finite".to_owned(), "a number".to_owned())
        }
        _ => Ok(()),
    }
}

/// A schema's range in words.
pub(crate) fn range_of(schema: &Value) -> Option<String> {
    match (schema["minimum"].as_f64(), schema["maximum"].as_f64()) {
        (Some(least), Some(most)) => Some(format!("{least} to {most}")),
        (Some(least), None) => Some(format!("at least {least}")),
        (None, Some(most)) => Some(format!("at most {most}")),
        (None, None) => None,
    }
}
