//! Puts a time that is in another language, or in quotes, into words that the grammar knows.

const MAX_BYTES: usize = 200;
/// Each is replaced wherever it stands, in this order.
#[rustfmt::skip]
const MARKS: [(&str, &str); 22] = [
    ("\u{a0}", " "), ("\u{202f}", " "), ("'", ""), ("a. m.", "am"), ("p. m.", "pm"), ("a.m.", "am"),
    ("p.m.", "pm"), ("π.μ.", "am"), ("μ.μ.", "pm"), ("年", "-"), ("년", "-"), ("月", "-"), ("월", "-"),
    ("日", " "), ("일", " "), ("时", ":"), ("時", ":"), ("시", ":"), ("分", ":"), ("분", ":"), ("秒", ""), ("초", ""),
];
/// These come before the time of day, and mean AM and PM by turns.
const HALVES: [&str; 6] = ["오전", "오후", "上午", "下午", "午前", "午後"];
const FILLERS: [&str; 13] =
    ["at", "a", "las", "de", "of", "um", "uhr", "kl", "om", "st", "nd", "rd", "th"];
/// The months start so in English, and then in western Europe's other languages.
#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "jan ene gen", "feb fev", "mar maa mrt", "apr abr avr", "may mai mag mei maj", "jun juin giu",
    "jul juil lug", "aug ago aou", "sep set", "oct okt ott out", "nov", "dec dez dic des",
];

#[cold]
pub(super) fn reworded(given: &[u8]) -> Option<Vec<u8>> {
    let given = str::from_utf8(given).ok().filter(|text| text.contains(char::is_numeric))?;
    // .NET's `/Date(1615734566000-0700)/` is in UTC, whatever its offset.
    if let Some(rest) = given.strip_prefix("/Date(") {
        return rest.split(['+', '-', ')']).next().map(Into::into);
    }
    let lower = Some(given).filter(|text| text.len() <= MAX_BYTES)?.to_lowercase();
    let mut text = MARKS.iter().fold(lower, |text, (from, to)| text.replace(from, to));
    if let Some(half) = HALVES.iter().position(|word| text.contains(word)) {
        text = text.replace(HALVES[half], " ").replace(": ", ":");
        let rest = text[text.find(':')?..].trim_start_matches(|c| "0123456789:.".contains(c));
        text.insert_str(text.len() - rest.len(), [" am", " pm"][half % 2]);
    }
    let letters: Vec<char> = text.chars().collect();
    let word = |letters: &[char]| {
        let word = deunicode::deunicode(&String::from_iter(letters));
        match MONTHS.iter().find(|starts| starts.split(' ').any(|it| word.starts_with(it))) {
            _ if FILLERS.contains(&&*word) => String::new(),
            Some(starts) => starts[..3].into(),
            None if word == "h" => ":".into(),
            None => word.to_uppercase(),
        }
    };
    let text: String =
        letters.chunk_by(|a, b| a.is_alphabetic() == b.is_alphabetic()).map(word).collect();
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let tight = [(". ", "."), ("- ", "-"), (": AM", " AM"), (": PM", " PM"), (": ", ":")];
    let text = tight.iter().fold(text, |text, (from, to)| text.replace(from, to));
    Some(text.trim_end_matches(':').into())
}
