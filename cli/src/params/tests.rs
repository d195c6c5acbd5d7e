//! Files as people save them give the rows of the clean one, or a message with the line and cause.

use std::io::{Cursor, Read, repeat};

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::{Chunk, Flags, read};

const INF: f64 = f64::INFINITY;
const CLEAN: &str = "mean,sd,lower,upper\n-7.5,1,0,inf\n0.25,2.5,-inf,1e3\n";
const ROWS: [[f64; 4]; 2] = [[-7.5, 1.0, 0.0, INF], [0.25, 2.5, -INF, 1000.0]];

fn runner(cases: u32) -> TestRunner {
    let (rng_seed, failure_persistence) = (RngSeed::Fixed(1), None);
    TestRunner::new(Config { cases, rng_seed, failure_persistence, ..Config::default() })
}

fn load(
    stream: impl Read + Send + 'static,
    flags: Flags,
) -> Result<(Vec<[f64; 4]>, Vec<String>), String> {
    let all = || {
        let (mut rows, mut chunk) = (read(stream, None, flags)?, Chunk::default());
        while rows.read(&mut chunk)? {}
        let row = |i| chunk.columns.each_ref().map(|column| column[i]);
        anyhow::Ok(((0..chunk.len()).map(row).collect(), rows.remarks()))
    };
    all().map_err(|error| format!("{error:#}"))
}

fn rows(bytes: impl AsRef<[u8]>) -> Result<Vec<[f64; 4]>, String> {
    load(Cursor::new(bytes.as_ref().to_vec()), [None; 4]).map(|(rows, _)| rows)
}

fn npy(descr: &str, order: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    let start = b"\x93NUMPY\x01\x00".iter().copied().chain((header.len() as u16).to_le_bytes());
    start.chain(header.bytes()).chain(data).collect()
}

#[test]
fn layouts_and_spellings() {
    for text in [
        CLEAN,
        CLEAN.trim_end(),
        &CLEAN.replace('\n', "\r\n"),
        &CLEAN.replace('\n', "\r"),
        &CLEAN.replace('\n', ",\n"),
        &CLEAN.replace(',', "\t"),
        &CLEAN.replace(',', " ,  "),
        &CLEAN.replace(',', ";"),
        &CLEAN.replace(',', ";").replace('.', ","),
        &CLEAN.replace(',', "\t").replace('.', ","),
        &CLEAN.replace('\n', "\n\n,,,\n  \n"),
        &format!("Mean, sd and bounds for run 3\n2026-01-05,,,\n\n{CLEAN}"),
        &format!("sep=,\n{CLEAN}# the end\n\u{1a}"),
        &format!("# {}", CLEAN.replace(',', "  ")),
        "\"mean\",\"sd\",\"lower\",\"upper\"\n\"-7,5\",\"1\",\"0\",\"\"\n\"0,25\",\"2,5\", \"NA\",\"1000\"\n",
        ",mean,sd,lower,upper\n0,-7.5,1.0,0.0,\n1,0.25,2.5,,1000.0\n",
        "\"\",\"mean\",\"sd\",\"lower\",\"upper\"\n\"1\",-7.5,1,0,Inf\n\"2\",0.25,2.5,-Inf,1000\n",
        "\"mean\" \"sd\" \"lower\" \"upper\"\n\"1\" -7.5 1 0 NA\n\"2\" 0.25 2.5 NA 1e+03\n",
        "mean\tsd\tlower\tupper\n1\t-7.5\t1\t0\tInf\n2\t0.25\t2.5\t-Inf\t1000\n",
        " HIGH ,Sigma,note,Mu,Min\n∞,1,\"two\nlines, \"\"quoted\"\"\",\u{2212}7.5,0\n+1000,2.5,5\" pipe,.25,-Infinity\n",
        "loc,scale,low,max\n-7.5,1,0,#N/A\n0.25,2.5,\u{2212}∞,1E3\n",
    ] {
        assert_eq!(rows(text), Ok(ROWS.into()), "{text:?}");
    }
}

#[test]
fn labels_and_row_names_are_not_taken_for_headings_or_values() {
    for text in [
        "dose,mean\nlow,5\nhigh,7\n",
        "mean,dose\n5,max\n7,mid\n",
        "\"mean\"\n\"1\",5\n\"2\",7\n",
        "\"mean\"\n\"1\" 5\n\"2\" 7\n",
        "\"id\" \"mean\" \"age\"\n\"1\" 3 5 40\n\"2\" 4 7 41\n",
        "id mean\n3 5\n4 7\n",
        "The mean\nmean\n5,0\n7\n",
        "mean\nid,mean\na,5\nb,7\n",
    ] {
        assert_eq!(rows(text), Ok(vec![[5.0, 1.0, -INF, INF], [7.0, 1.0, -INF, INF]]), "{text:?}");
    }
}

#[test]
fn encodings() {
    let text = format!("Résumé\n{}", CLEAN.replace("2.5", "\u{a0}2.5"));
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        (mark.to_owned() + &text).encode_utf16().flat_map(bytes).collect()
    };
    for bytes in [
        format!("\u{feff}{CLEAN}").into_bytes(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
    ] {
        assert_eq!(rows(&bytes), Ok(ROWS.into()), "{bytes:?}");
    }
}

#[test]
fn a_missing_column_takes_its_flag_and_what_is_passed_over_is_named() {
    let (rows, remarks) =
        load(Cursor::new(",mean,lowr\n0,3,1\n"), [Some(9.0), None, None, Some(5.0)]).unwrap();
    assert_eq!(rows, [[3.0, 1.0, -INF, 5.0]]);
    assert_eq!(
        remarks,
        [
            "ignoring column \"lowr\"",
            "no column is named sd, so it is 1 in every row",
            "no column is named lower, so it is -inf in every row",
            "--mean is not used, since the file has a column for mean"
        ]
    );
    // With no column ignored, none can be a misspelt parameter.
    assert!(load(Cursor::new("mean\n3\n"), [None; 4]).unwrap().1.is_empty());
}

#[test]
fn what_is_wrong_or_ambiguous_is_refused_with_its_line() {
    for (text, message) in [
        ("", "it is empty"),
        ("0,1,0,2\n", "no header names any of mean, sd, lower, upper; line 1"),
        ("mean,mu\n1,2\n", "line 1: columns \"mean\" and \"mu\" both give mean"),
        ("mean,sd\r\n1,2\r\n\r\n,2\r\n", "line 4: mean is empty or NA"),
        ("title\rmean,sd\r1,NA\r", "line 3: sd is empty or NA"),
        ("mean,sd\n1,x\n", "line 2: sd \"x\" is not a number"),
        ("mean,sd\n1,1e-999\n", "line 2: sd \"1e-999\" is outside the range"),
        ("mean,sd,upper\n1,2,3\n1,2\n", "line 3: 2 fields, where the header on line 1 calls for 3"),
        ("mean,sd\n1,5,2\n3,5,2\n", "line 2: 3 fields"),
        ("mean\tsd\n1,234\t1\n", "line 2: the comma in \"1,234\" may be decimal"),
        (
            "mean;sd\n1.234;1\n2;0,5\n",
            "line 3: sd \"0,5\" and \"1.234\" on line 2 mix points and commas",
        ),
        ("mean;sd\n1.234;1\n987;1\n", "line 2: the point in \"1.234\" may be decimal"),
        ("lower,upper,\n0,1,\n,,\n", "line 3: this may be an empty row"),
        ("mean;sd\n1.234,5;1\n", "line 2: mean \"1.234,5\" has both"),
        ("lower,upper\n0,1\n,\n", "line 3: this may be an empty row or a row with no bounds"),
        ("mean,note\n1,\"open\n2,b\n", "line 2: a quote opens here and does not close"),
        ("id,mean\na,1\nTotal,1\n", "line 3: \"Total\" looks like"),
        ("PK\u{3}\u{4}", "workbook"),
    ] {
        let error = rows(text).unwrap_err();
        assert!(error.contains(message), "{text:?}: {error}");
    }
}

/// A stream that gives this many bytes at a time. With one, no whole line is ever there to read
/// ahead.
struct Trickle(Cursor<String>, u64);

impl Read for Trickle {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        self.0.by_ref().take(self.1).read(bytes)
    }
}

/// Each row with its place, up to any error.
fn transcript(stream: impl Read + Send + 'static) -> (Vec<String>, Result<(), String>) {
    let mut chunk = Chunk::default();
    let end = read(stream, None, [None, Some(3.0), Some(-9.0), None]).and_then(|mut rows| {
        while rows.read(&mut chunk)? {}
        Ok(())
    });
    let row = |i| format!("{}: {:?}", chunk.place(i), chunk.columns.each_ref().map(|it| it[i]));
    ((0..chunk.len()).map(row).collect(), end.map_err(|error| format!("{error:#}")))
}

#[test]
fn rows_that_are_read_ahead_are_read_alike() {
    let usual = vec!["1", "-2.5", "+.5e1", "5.", "0", "-0e3", "inf", "-Infinity", "nan"];
    let odd = vec![
        "",
        " ",
        "NA",
        "\"NA\"",
        "\"7\"",
        " 7",
        "7 ",
        "1e",
        "1e999",
        "1e-999",
        "1,5",
        "1.234",
        "1,234",
        "x",
        "Total",
        "\"total\"",
        "# a",
        "#",
        "\"",
        "\"a,b;c\"",
        "\"a\"\"b\"",
        "\"a\"b",
        "a\"b",
        "∞",
        "\n",
        "\r",
        ",",
        ";",
        "\"\n1,2,3\n1;2;3\n1 2 3\n\"",
        "\"\"",
        "1_0",
        "0x1",
        "infinit",
        "--1",
        "-+1",
        "-",
    ];
    let field = prop_oneof![8 => select(usual), 1 => select(odd)];
    let table = (
        select(vec![
            "mean,lower,upper",
            "id,mean,upper",
            "lower,note,sd",
            "a,b,lower",
            "lower,upper,",
        ]),
        select(vec![(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", ".")]),
        select(vec!["\n", "\r\n", "\r"]),
        select(vec!["1,2,3\n", "1,2.5,3.5\n", "\"r\",1,2.5,3.5\n"]),
        prop::collection::vec(prop::array::uniform3(field), 1..9),
    );
    let property = |(step, table): (u64, (&str, _, _, &str, Vec<[&str; 3]>))| {
        let (header, (delimiter, mark), ending, first, rows) = table;
        let respelt =
            |text: &str| text.replace(',', delimiter).replace('.', mark).replace('\n', ending);
        // The search for the header takes the first 50 lines.
        let mut text = respelt(&format!("{header}\n{}", first.repeat(51)));
        for row in rows {
            text += if first.starts_with('"') { respelt("r,") } else { String::new() }.as_str();
            text += &(row.join(delimiter).replace('.', mark) + ending);
        }
        let in_steps = |step| transcript(Trickle(Cursor::new(text.clone()), step));
        prop_assert_eq!(in_steps(step), in_steps(1));
        Ok(())
    };
    runner(3000).run(&(select(vec![7, 61, u64::MAX, u64::MAX]), table), property).unwrap();
}

#[test]
fn a_long_file_keeps_its_order_and_its_line_numbers() {
    let row = |i| {
        if i % 9973 == 0 { format!("\"a\r\nb,1.5\r\n\",{i}.5\r\n") } else { format!("c,{i}.5\r\n") }
    };
    let text = format!("id,mean\r\n{}d,x\r\n", (0..200_000).map(row).collect::<String>());
    let line = |i: usize| 2 + i + 2 * i.div_ceil(9973);
    for step in [4099, 300_007, u64::MAX] {
        let (rows, end) = transcript(Trickle(Cursor::new(text.clone()), step));
        let expected = (0..200_000).map(|i| format!("line {}: [{i}.5, 3.0, -9.0, inf]", line(i)));
        assert!(rows.into_iter().eq(expected));
        assert_eq!(end, Err(format!("line {}: mean \"x\" is not a number", line(200_000))));
    }
}

/// The length of the chunk after each read that succeeds.
fn stops(text: String) -> Vec<usize> {
    let (mut rows, mut chunk) =
        (read(Cursor::new(text), None, [None; 4]).unwrap(), Chunk::default());
    std::iter::from_fn(|| matches!(rows.read(&mut chunk), Ok(true)).then_some(chunk.len()))
        .collect()
}

#[test]
fn plain_rows_come_in_runs_of_bounded_length_with_any_line_ending() {
    for ending in ["\n", "\r\n", "\r"] {
        let stops = stops(format!("mean\n{}", "0.5\n".repeat(400_000)).replace('\n', ending));
        assert!(stops.len() < 200 && stops.last() == Some(&400_000), "{ending:?}");
        assert!(stops.windows(2).all(|pair| pair[1] - pair[0] < 20_000), "{ending:?}");
    }
}

#[test]
fn no_read_succeeds_past_a_mark_that_is_in_doubt() {
    let file = |last| format!("mean;sd\n{0}1.234;1\n{0}{last};1\n", "1;1\n".repeat(70));
    assert_eq!(stops(file("1")).last(), Some(&70));
    assert!(stops(file("0.5")).ends_with(&[70, 142]));
}

/// These streams never end, so only a refusal does.
#[test]
fn an_endless_line_or_quote_is_refused() {
    for (start, filler, message) in [
        (String::new(), b'1', "line 1: longer than 1 MB"),
        (CLEAN.into(), 0, "line 4: longer than 1 MB"),
        (format!("mean\n{}\"", "1\n".repeat(99)), b'\n', "line 101: a quote opens"),
    ] {
        let error = load(Cursor::new(start).chain(repeat(filler)), [None; 4]).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn npy_in_each_order_and_byte_order() {
    let expected: Vec<_> = (0..20_000).map(|i| [i.into(), 0.5, -INF, f64::from(-i)]).collect();
    let by_column: Vec<_> = (0..4).flat_map(|k| expected.iter().map(move |row| row[k])).collect();
    for (order, values) in [("False", expected.as_flattened()), ("True", &by_column)] {
        let encode = |descr: &str, bytes: fn(f64) -> Vec<u8>| {
            npy(descr, order, "(20000, 4)", values.iter().flat_map(|&x| bytes(x)))
        };
        for file in [
            encode("'<f8'", |x| x.to_le_bytes().into()),
            encode("'>f8'", |x| x.to_be_bytes().into()),
            encode("'<f4'", |x| (x as f32).to_le_bytes().into()),
            encode("'>f4'", |x| (x as f32).to_be_bytes().into()),
        ] {
            assert!(rows(file) == Ok(expected.clone()));
        }
    }
    assert_eq!(rows(npy("'<f4'", "False", "(0, 4)", [])), Ok(Vec::new()));
}

#[test]
fn npy_that_is_not_what_it_should_be() {
    for (descr, shape, message) in [
        (
            "'<f8'",
            "(1000000000000, 4)",
            "promises 1000000000000 rows (32000000000000 bytes), but the file holds 32 bytes",
        ),
        ("'<f8'", "(99999999999999999999, 99999999999)", "promises more"),
        ("'<f8'", "(4,)", "must have shape (n, 4)"),
        ("'<i8'", "(1, 4)", "must be float32 or float64"),
        ("[('mean', '<f8')]", "(4,)", "not records"),
    ] {
        let error = rows(npy(descr, "False", shape, [0; 32])).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
    assert!(
        rows(b"\x93NUMPY\x02\x00\xff\xff\xff\xff{").unwrap_err().contains("cut short, or too long")
    );
}

#[test]
fn arbitrary_bytes_give_rows_or_an_error() {
    let seeds = vec![
        CLEAN.into(),
        b"lower;upper\n\"1,5\";\n".to_vec(),
        vec![0xff, 0xfe, b'm', 0],
        npy("'<f4'", "True", "(2, 4)", [0; 32]),
        Vec::new(),
    ];
    let byte = prop_oneof![any::<u8>(), select(b",;\t \"'\r\n.-0019e()".to_vec())];
    let edits = prop::collection::vec((any::<prop::sample::Index>(), byte, any::<bool>()), 0..12);
    let property = |(mut bytes, edits): (Vec<u8>, Vec<(prop::sample::Index, u8, bool)>)| {
        for (at, byte, replaces) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..(at + usize::from(replaces)).min(bytes.len()), [byte]);
        }
        match rows(&bytes) {
            Ok(rows) => prop_assert!(rows.len() <= bytes.len() / 2),
            Err(message) => prop_assert!(!message.is_empty()),
        }
        Ok(())
    };
    runner(20_000).run(&(select(seeds), edits), property).unwrap();
}
