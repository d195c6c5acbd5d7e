//! The command, run as a user runs it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::tempdir;
use truncnorm_gpu::unstable::{Columns, Workload};
use truncnorm_gpu::{Backend, Float, Law, Method, Options, Sampler, validation};

const PROGRAM: &str = env!("CARGO_BIN_EXE_truncnorm");

struct Run {
    code: Option<i32>,
    out: String,
    err: String,
}

fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { code: output.status.code(), out, err }
}

fn command(folder: &Path, args: &str) -> Command {
    let mut command = Command::new(PROGRAM);
    command.args(args.split(' ')).current_dir(folder);
    command
}

fn run(folder: &Path, args: &str) -> Run {
    finish(&mut command(folder, args))
}

#[track_caller]
fn succeed(folder: &Path, args: &str) -> Run {
    let run = run(folder, args);
    assert_eq!(run.code, Some(0), "{}", run.err);
    run
}

/// Runs a line of shell in which `$0` is the program.
#[cfg(unix)]
fn shell(folder: &Path, script: &str) -> Run {
    finish(Command::new("bash").args(["-c", script, PROGRAM]).current_dir(folder))
}

fn library<T: Float>(law: Law<T>, len: usize, options: Options) -> Vec<T> {
    Sampler::new(Backend::Cpu).sample(law, len, options).unwrap().values
}

fn values<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str) -> Vec<T> {
    text.lines().map(|line| line.parse().unwrap()).collect()
}

fn read_npy<T: npyz::Deserialize>(path: &Path) -> Vec<T> {
    npyz::NpyFile::new(&fs::read(path).unwrap()[..]).unwrap().into_vec().unwrap()
}

fn write_params(path: &Path, len: usize) -> Columns<f32> {
    let columns = Workload::Probit.columns::<f32>(len);
    let lines = (0..len).map(|i| columns.row(i).map(|x| f64::from(x).to_string()).join(",") + "\n");
    fs::write(path, "mean,sd,lower,upper\n".to_owned() + &lines.collect::<String>()).unwrap();
    columns
}

fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn header_prints_the_translated_library() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_truncnorm")).arg("header").output();
    let text = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(text == truncnorm_translate::header().unwrap() && text.contains(" tn_generator("));
}

#[test]
fn the_main_job_on_the_cpu_and_the_gpu() {
    let folder = tempdir().unwrap();
    let law = Law::truncated_normal(-7.5, 1.0, 0.0, f32::INFINITY);
    let expected = library(law, 10_000_000, Options::new(5));
    for backend in ["cpu", "gpu"] {
        let run = succeed(
            folder.path(),
            &format!(
                "sample --mean -7.5 --lower 0 -n 1e7 --seed 5 --backend {backend} --out draws.npy"
            ),
        );
        assert!(
            run.out.is_empty()
                && run.err.contains(&format!("backend {backend}"))
                && run.err.contains("seed 5")
        );
        let draws = read_npy(&folder.path().join("draws.npy"));
        assert!(
            validation::agreement(law, &expected, &draws).unwrap().passed()
                && (backend == "gpu" || draws == expected)
        );
    }
    assert_eq!(names_in(folder.path()), ["draws.npy"]);
}

#[test]
fn a_parameter_file_of_several_chunks_on_the_cpu_and_the_gpu() {
    let folder = tempdir().unwrap();
    let (len, path) = ((1 << 18) + 1, folder.path().join("p.csv"));
    let columns = write_params(&path, len);
    let expected = library(columns.law(), len, Options::new(6).offset(3));
    let piped = finish(
        command(folder.path(), "sample --params - --seed 6 --offset 3")
            .stdin(fs::File::open(&path).unwrap()),
    );
    assert!(values::<f32>(&piped.out) == expected);
    let on_gpu = values(
        &succeed(folder.path(), "sample --params p.csv --seed 6 --offset 3 --backend gpu").out,
    );
    assert!(validation::agreement(columns.law(), &expected, &on_gpu).unwrap().passed());
}

#[test]
fn text_reads_back_exactly_and_every_option_counts() {
    let folder = tempdir().unwrap();
    let args = "sample --mean -1e+20 --sd 3e19 --lower -inf --upper -2e20 -n 500 --seed 18446744073709551615 --stream 9 --offset 4294967295 --method mazet --dtype f64";
    let options = Options::new(u64::MAX).stream(9).offset(u32::MAX.into()).method(Method::Mazet);
    let expected =
        library(Law::truncated_normal(-1e20, 3e19, f64::NEG_INFINITY, -2e20), 500, options);
    assert_eq!(values::<f64>(&succeed(folder.path(), args).out), expected);
    succeed(folder.path(), &format!("{args} --out d.CSV"));
    assert_eq!(values::<f64>(&fs::read_to_string(folder.path().join("d.CSV")).unwrap()), expected);
    assert_eq!(succeed(folder.path(), "sample --mean 0.1 --sd 0 -n 2").out, "0.1\n0.1\n");
    succeed(folder.path(), "sample -n 0 --out none.npy");
    assert!(read_npy::<f32>(&folder.path().join("none.npy")).is_empty());
}

#[test]
fn f32_text_stays_inside_the_given_bounds_and_a_coarse_law_is_warned_of_once() {
    let folder = tempdir().unwrap();
    // The shortest text of the f32 at 1700000128 is 1700000100.
    for (mean, sd, lower, warnings) in [(0.0, 1.0, 100.1, 0), (1.7e9, 3.0, 1_700_000_120.0, 1)] {
        let rows = "mean,sd,lower\n2e9,1e8,1e3\n".to_owned()
            + &format!("{mean},{sd},{lower}\n").repeat(300_000);
        fs::write(folder.path().join("p.csv"), rows).unwrap();
        for (args, place) in [
            (format!("--mean {mean} --sd {sd} --lower {lower} -n 3e5"), ""),
            ("--params p.csv".into(), "p.csv: line 3: "),
        ] {
            let run = succeed(folder.path(), &format!("sample --seed 1 {args}"));
            assert!(values::<f64>(&run.out).iter().all(|&x| x >= lower), "{args}");
            let is_warning = |line: &&str| {
                line.starts_with(&format!("warning: {place}lower = "))
                    && line.ends_with("use --dtype f64")
            };
            assert_eq!(run.err.lines().filter(is_warning).count(), warnings, "{}", run.err);
            assert_eq!(run.err.lines().count(), warnings + 1);
        }
    }
}

#[test]
fn a_seed_that_is_picked_is_printed_and_repeats_the_run() {
    let here = Path::new(".");
    let (first, second) = (succeed(here, "sample -n 5"), succeed(here, "sample -n 5"));
    let seed = first.err.trim_end().rsplit(' ').next().unwrap();
    assert_eq!(succeed(here, &format!("sample -n 5 --seed {seed}")).out, first.out);
    assert_ne!(first.out, second.out);
}

#[test]
fn failures_say_why_and_leave_the_output_as_it_was() {
    let folder = tempdir().unwrap();
    let late = "mean,sd\n".to_owned() + &"0,1\n".repeat(300_000) + "0,-2\n";
    fs::write(folder.path().join("late.csv"), &late).unwrap();
    fs::write(folder.path().join("torn.csv"), late.replace("-2", "x")).unwrap();
    fs::write(folder.path().join("two.csv"), "sd\n-1\nx\n").unwrap();
    fs::write(folder.path().join("old.npy"), "precious").unwrap();
    for (args, code, message) in [
        ("--params late.csv", 1, "late.csv: line 300002: sd = -2.0 is negative"),
        ("--params torn.csv", 1, "torn.csv: line 300002: sd \"x\" is not a number"),
        ("--params absent.csv", 1, "absent.csv: cannot open it"),
        ("--lower 2 --upper 1", 1, "lower = 2.0 is above upper = 1.0"),
        ("--mean nan", 1, "mean = NaN is not a number"),
        ("--mean 1e39", 1, "overflows f32: use --dtype f64"),
        ("--sd 1e-50", 1, "underflows to 0 in f32: use --dtype f64"),
        ("--lower 1 --upper 1.00000001", 1, "merge into one value in f32: use --dtype f64"),
        ("--lower 1.00000005 --upper 1.00000007", 1, "no f32 between them: use --dtype f64"),
        ("--params two.csv", 1, "two.csv: line 2: sd = -1.0 is negative"),
        ("--lower 0 --upper 1 --method mazet", 1, "method mazet refuses"),
        ("--offset 18446744073709551615", 1, "passes the last index"),
        ("--mean x", 2, "is not a number"),
        ("-n 2.5", 2, "whole number"),
        ("--backend tpu", 2, "use one of auto, gpu, cpu, reference"),
        ("--params late.csv -n 3", 2, "cannot be used with"),
    ] {
        let run = run(folder.path(), &format!("sample {args} --out old.npy"));
        assert!(run.code == Some(code) && run.err.contains(message), "{args}: {}", run.err);
    }
    assert_eq!(run(folder.path(), "sample --out draws.txt").code, Some(2));
    assert!(run(folder.path(), "sample --out no/draws.npy").err.contains("there is no folder"));
    assert_eq!(names_in(folder.path()), ["late.csv", "old.npy", "torn.csv", "two.csv"]);
    assert_eq!(fs::read_to_string(folder.path().join("old.npy")).unwrap(), "precious");
}

#[test]
fn with_no_adapter_the_gpu_says_what_to_do_and_auto_goes_on() {
    let without =
        |args| finish(command(Path::new("."), args).env("WGPU_ADAPTER_NAME", "no such adapter"));
    let run = without("sample --backend gpu");
    assert!(run.code == Some(1) && run.err.contains("or use the cpu backend"), "{}", run.err);
    assert!(without("sample").err.contains("backend cpu"));
    assert!(without("devices").out.contains("no adapter found"));
    assert!(succeed(Path::new("."), "devices").out.contains("<- --backend gpu"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child = command(Path::new("."), "sample -n 1e12")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn a_bad_law_ends_the_run_while_the_next_chunk_waits_on_a_pipe() {
    let rows = "exec 2>&-; echo sd; echo -1; yes 1 | head -n 100000; exec sleep 600";
    let script = format!("exec < <({rows}); trap 'kill $!' EXIT; timeout 300 $0 sample --params -");
    let run = shell(Path::new("."), &script);
    assert!(run.code == Some(1) && run.err.contains("line 2: sd = -1.0"), "{}", run.err);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_or_a_signal_is_an_error_and_leaves_nothing_behind() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("old.npy"), "precious").unwrap();
    let until_writing =
        "until compgen -G '.truncnorm-*' >/dev/null; do sleep 0.01; done; sleep 0.05";
    for (script, message) in [
        ("$0 sample -n 1e5 >/dev/full", "No space left"),
        ("trap '' XFSZ; ulimit -f 64; $0 sample -n 1e6 --out old.npy", "cannot write old.npy"),
        ("trap '' XFSZ; ulimit -f 1; $0 sample -n 1000 --out new.csv", "cannot write new.csv"),
        (
            &format!(
                "$0 sample -n 1e9 --backend reference --out old.npy & {until_writing}; kill $!; wait $!"
            ),
            "interrupted",
        ),
    ] {
        let run = shell(folder.path(), script);
        assert!(run.code == Some(1) && run.err.contains(message), "{script}: {}", run.err);
        assert_eq!(names_in(folder.path()), ["old.npy"]);
    }
    assert_eq!(fs::read_to_string(folder.path().join("old.npy")).unwrap(), "precious");
}

/// Either run would need more than the limit to hold its draws or its parameters.
#[cfg(target_os = "linux")]
#[test]
fn memory_stays_under_200_mb() {
    let folder = tempdir().unwrap();
    for job in [
        "$0 sample -n 3e7 --out d.npy",
        "(echo mean; yes 1 | head -n 8000000) | $0 sample --params - --out d.npy",
    ] {
        let job =
            job.replace("$0 sample", "RAYON_NUM_THREADS=2 $0 sample --backend cpu --dtype f64");
        let run = shell(folder.path(), &format!("ulimit -d 195000; {job}"));
        assert_eq!(run.code, Some(0), "{}", run.err);
    }
}

#[test]
fn check_passes_on_the_gpu_and_writes_its_report() {
    let folder = tempdir().unwrap();
    let run = succeed(folder.path(), "check --backend gpu -n 50000 --json --report r.html");
    let summary: serde_json::Value = serde_json::from_str(&run.out).unwrap();
    assert!(summary["passed"] == true && summary["checks"].as_array().unwrap().len() > 100);
    let page = fs::read_to_string(folder.path().join("r.html")).unwrap();
    assert!(page.matches("<svg").count() > 50 && !page.contains("src=") && !page.contains("href="));
}

#[test]
fn check_passes_on_the_other_backends() {
    for args in ["--backend cpu", "--backend cpu --dtype f64", "--backend reference"] {
        assert!(
            succeed(Path::new("."), &format!("check -n 20000 {args}"))
                .out
                .contains("checks passed")
        );
    }
}

#[test]
fn bench_reports_each_workload_on_the_gpu() {
    let rows: Vec<serde_json::Value> =
        serde_json::from_str(&succeed(Path::new("."), "bench --backend gpu -n 20000 --json").out)
            .unwrap();
    let names: Vec<_> = rows.iter().map(|row| row["workload"].as_str().unwrap()).collect();
    assert_eq!(names, ["fixed", "positive", "probit", "interval", "tail"]);
    assert!(rows.iter().all(|row| {
        ["kernel", "floor", "end_to_end", "cpu", "cpu_floor", "gpu"]
            .iter()
            .all(|key| row[key].as_f64().unwrap() > 0.0)
    }));
}

#[test]
fn bench_shows_the_cpu_beside_the_gpu_and_what_auto_would_do() {
    let table = succeed(Path::new("."), "bench -n 20000").out;
    assert!(table.contains("gpu/cpu") && table.contains("with one array: "), "{table}");
    let table = succeed(Path::new("."), "bench -n 20000 --backend cpu").out;
    assert!(table.contains("cpu/cpu_floor") && !table.contains("gpu"), "{table}");
}

#[test]
fn every_command_takes_f64_on_a_gpu_that_has_it_and_names_one_that_has_not() {
    let gpu = truncnorm_gpu::devices().unwrap().remove(1);
    let listed = succeed(Path::new("."), "devices").out;
    assert!(
        listed.contains(if gpu.float64 { "f32 and f64)  <-" } else { "f32 only)  <-" }),
        "{listed}"
    );
    for args in ["sample", "check -n 20000", "bench -n 20000"] {
        let run = run(Path::new("."), &format!("{args} --backend gpu --dtype f64"));
        let refusal = format!("no f64 on {}: use --dtype f32, or --backend cpu", gpu.name);
        assert!(
            if gpu.float64 { run.code == Some(0) } else { run.err.contains(&refusal) },
            "{}{}",
            run.out,
            run.err
        );
    }
}

#[test]
fn wgsl_gives_the_library_and_its_table_with_no_adapter() {
    use truncnorm_gpu::gpu::{Library, Table};
    let folder = tempdir().unwrap();
    let print = |args| finish(command(folder.path(), args).env("WGPU_ADAPTER_NAME", "none"));
    assert_eq!(print("wgsl").out, Library::without_table().wgsl());
    assert_eq!(print("wgsl --table 2,5 --words t.bin").out, Library::with_table(2, 5).wgsl());
    let bytes = fs::read(folder.path().join("t.bin")).unwrap();
    assert!(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).eq(Table::words()));
    assert!(print("wgsl --table 2").err.contains("such as 0,1"));
}
