"""The API against the command line."""

import io
import json
import re
import shlex
import shutil
import subprocess
import zipfile
from itertools import pairwise

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ROOT, parquet_files, workbook

from lookup.commands.analyses import ANALYSES

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "docs" / "examples"
MICE, WEIGHTS = ({"file": (name, (EXAMPLES / name).read_bytes())} for name in ("mice.csv", "weights.csv"))
DOUBTFUL = {"file": ("lab.csv", "group,value\nb\xe9,1\nb\xe9,2\nc,4\nc,6\n".encode("cp1252"))}


def query(options):
    """The command's words as a request's parameters."""
    words = [*shlex.split(options), "--"]
    pairs = pairwise(words)
    return [(key[2:], "" if text.startswith("--") else text) for key, text in pairs if key.startswith("--")]


def assert_refused(answer, status, *words):
    assert answer.status_code == status, answer.text
    assert all(word in answer.json()["error"] for word in words), answer.text


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("critical", "--n0 12 --n 7 --k 2"),
        ("critical", "--n0 12 --n 7 --k 2 --format csv"),
        ("critical", "--n0 6 --n 5,4 --alternative less --alpha 0.1"),
        ("pvalue", "--t 2.5 --n0 12 --n 8 --k 2"),
        ("pvalue", "--t 1.5 --n 8 --margin -0.1 --alternative greater"),
        ("pvalue", "--t 0.04 --n 6 --k 2 --statistic csm"),
        ("table", "--n0 12 --n 5:9 --k 2 --digits 2"),
        ("table", "--n 6 --k 2 --counts --format latex --title 'R&D 100%'"),
        ("power", "--trials 8,8 --rates 0.1,0.7"),
        ("sample-size", "--rates 0.1,0.9 --max-n 20"),
        ("power", "--trials 20,20 --rates 0.9 --equivalence -0.3,0.3"),
        ("paired-power", "--pairs 20 --control-only-rate 0.1 --treatment-only-rate 0.5"),
        ("paired-sample-size", "--control-only-rate 0.1 --treatment-only-rate 0.7 --method conditional"),
    ],
)
def test_an_answer_is_what_the_command_prints(command, options, server, cli):
    printed = cli(command, *shlex.split(options), "--store", server.store, *["--json"] * ("--format" not in options))
    answer = server.get(f"/api/{command}", params=query(options))
    assert (printed.status, answer.status_code, answer.text) == (0, 200, printed.out)


@pytest.mark.parametrize(
    ("command", "file", "options"),
    [
        ("critical", "queries.csv", "--statistic unpooled"),
        ("analyze many-to-one", "findings.csv", "--where sex=F --where organ=liver --column successes=affected"),
        ("analyze intervals", "cure.csv", "--no-simultaneous"),
        ("analyze equivalence", "cure.csv", "--margins -0.15,0.15"),
        ("analyze paired", "assays.csv", "--success positive --method e+m"),
        ("analyze effects", "watson.csv", "--control A --seed 3 --resamples 200"),
        ("analyze study", "findings.csv", "--by sex,organ --by finding --format markdown"),
    ],
)
def test_an_upload_is_answered_like_the_file(command, file, options, server, cli):
    printed = cli(command, EXAMPLES / file, *shlex.split(options), *["--json"] * ("--format" not in options))
    sent = {"file": (file, (EXAMPLES / file).read_bytes())}
    answer = server.post(f"/api/{command.replace(' ', '/')}", params=query(options), files=sent)
    assert (printed.status, answer.status_code, answer.text) == (0, 200, printed.out)


def test_a_required_option_is_asked_for_by_name(server):
    answer = server.get("/api/paired-power?pairs=20")
    assert answer.status_code == 400 and "control-only-rate is missing" in answer.json()["error"]
    answer = server.post("/api/analyze/equivalence", content=(EXAMPLES / "cure.csv").read_bytes())
    assert answer.status_code == 400 and "margins is missing" in answer.json()["error"]


def test_data_and_options_can_be_sent_in_each_way_that_clients_have(server):
    address, content = "/api/analyze/dunnett", WEIGHTS["file"][1]
    expected = server.post(f"{address}?alpha=0.1", files=WEIGHTS).json()
    assert expected["alpha"] == 0.1
    assert server.post(address, data={"alpha": "0.1"}, files=WEIGHTS).json() == expected
    assert server.post(f"{address}?alpha=0.1", files={"file": (None, content)}).json() == expected
    assert server.post(f"{address}?alpha=0.1&drop_missing=FALSE", content=content).json() == expected


def test_documents_come_with_their_type_and_name(server):
    for kind, start, name in [("word", b"PK", "critical.docx"), ("pdf", b"%PDF", "critical.pdf")]:
        answer = server.get(f"/api/critical?n0=12&n=7&k=2&format={kind}")
        assert answer.content.startswith(start)
        assert kind in answer.headers["content-type"] and name in answer.headers["content-disposition"]


def test_the_description_has_every_option_of_every_command_but_no_path(server, cli):
    paths = server.get("/api/openapi.json").json()["paths"]
    for command in ["critical", "pvalue", "table", "power", "sample-size", *(f"analyze {name}" for name in ANALYSES)]:
        lines = [line.split() for line in cli(f"{command} --help").out.splitlines() if line.startswith("  --")]
        options = {words[0][2:].rstrip(",") for words in lines if words[1] not in ("FILE", "DIR")} - {"json"}
        for operation in paths[f"/api/{command.replace(' ', '/')}"].values():
            assert {each["name"] for each in operation["parameters"]} == options
    assert server.get("/api/health").json()["status"] == "ok"


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("critical", ["--n is missing"]),
        ("critical?n=x", ["n must be a number", "'x'"]),
        ("critical?n=5&alpha=5", ["alpha", "write 0.05"]),
        ("critical?n=5&alfa=0.1", ["'alfa'", "alpha"]),
        ("critical?n=5&n=6", ["more than once"]),
        ("critical?n=5&format=exe", ["'exe'", "csv"]),
        ("critical?n=%ff%00", ["n must be a number"]),
        ("pvalue?n=5&t=1&format=png", ["no plot"]),
        ("table?n=5&counts=perhaps", ["true or false"]),
        ("table?n=1:100000&k=1:50", ["limit"]),
        ("table?n0=2:101&n=2:101&k=1:20&format=pdf", ["120,000 for one PDF"]),
    ],
)
def test_bad_input_is_refused_with_its_cause(address, words, server):
    assert_refused(server.get(f"/api/{address}"), 400, *words)


def test_bad_requests_are_refused_with_their_cause(server):
    assert_refused(server.post("/api/analyze/trend"), 400, "form field file")
    assert_refused(server.post("/api/analyze/trend", files={"data": MICE["file"]}), 400, "'data'", "file")
    assert_refused(server.post("/api/analyze/trends", files=MICE), 400, "'trends'", "trend")
    assert_refused(server.get("/api/analyze/trend"), 405, "POST")
    assert_refused(server.get("/api/sweep?n=5"), 404, "openapi.json")
    cut = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\ngroup,value\na,1'
    for content, kind in [(cut, "; boundary=x"), (b"nonsense", "; boundary=x"), (cut, "")]:
        headers = {"Content-Type": f"multipart/form-data{kind}"}
        assert_refused(server.post("/api/analyze/dunnett", content=content, headers=headers), 400, "form")


def test_a_message_names_the_upload_and_a_question_comes_as_data(server):
    sent = {"file": ("study/my tanks.csv", (EXAMPLES / "tanks.csv").read_bytes())}
    answer = server.post("/api/analyze/noec?where=day=4", files=sent)
    assert answer.status_code == 400 and answer.json()["error"].startswith("my tanks.csv, row 3")
    assert ["--pool"] in [each["arguments"] for each in answer.json()["question"]["answers"]]


def test_a_warning_reaches_its_own_answer_each_time_and_no_other(server):
    for files in (DOUBTFUL, WEIGHTS, DOUBTFUL):
        warnings = json.loads(server.post("/api/analyze/dunnett", files=files).headers.get("Exactcrit-Warnings", "[]"))
        assert any("Windows-1252" in each for each in warnings) if files is DOUBTFUL else warnings == []
        assert "Exactcrit-Warnings" not in server.get("/api/critical?n0=12&n=7&k=2").headers
    assert "1252" not in server.log()


def test_no_request_names_a_path_or_writes_to_the_store(server, tmp_path):
    before, mice = parquet_files(server.store), EXAMPLES / "mice.csv"
    for address in ("critical?n=5&store", "critical?file", "table?job", "table?n=5&output", "power?n=5&store"):
        assert_refused(server.get(f"/api/{address}={tmp_path / 'x'}"), 400, "names a path")
    for option in ("export", "output", "file", "store"):
        assert_refused(server.post(f"/api/analyze/endpoints?{option}={tmp_path / 'x'}", files=MICE), 400, "path")
    assert_refused(server.post("/api/analyze/trend", data={"store": str(tmp_path)}, files=MICE), 400, "path")
    assert_refused(server.post("/api/analyze/trend", files={"file": (None, str(mice))}), 400, "no header")
    assert_refused(server.post("/api/analyze/trend", files={"file": (str(mice), b"")}), 400, "mice.csv: it is empty")
    assert server.get("/api/critical?n=4").json()["source"] == "computed"
    assert parquet_files(server.store) == before and not any(tmp_path.iterdir())


def test_a_foreign_host_or_origin_is_refused(server):
    port = server.address.rpartition(":")[2]
    for headers in (
        {"Host": f"other.example:{port}"},
        {"Host": "127.0.0.1.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
    ):
        assert_refused(server.get("/api/health", headers=headers), 403)
        assert server.post("/analyze", files=MICE, headers=headers).status_code == 403
    for headers in (
        {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
    ):
        answer = server.get("/", headers=headers)
        policy = answer.headers["content-security-policy"]
        assert answer.status_code == 200 and "default-src 'none'" in policy and "unsafe" not in policy


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_uploads_are_bounded_also_once_unpacked(server):
    def send(content):
        return server.post("/api/analyze/dunnett", files={"file": ("big", content)})

    assert_refused(send(bytes(2**20 + 1)), 413, "1 MiB")
    assert_refused(send(bytes(2**21)), 413, "1 MiB")
    assert_refused(server.post("/api/critical", content=iter([bytes(2**19)] * 4)), 413, "1 MiB")
    with pq.ParquetWriter(stream := io.BytesIO(), pa.schema([("value", "int8")])) as writer:
        for _ in range(27):
            writer.write_table(pa.table({"value": pa.nulls(10**6, "int8")}))
    sheet, parquet = zipped(sheet=bytes(201 << 20)), stream.getvalue()
    for content in (sheet, parquet, zipped(a=sheet), zipped(a=parquet), zipped(a=zipped(b=zipped(c=b"")))):
        assert_refused(send(content), 413, "big, once unpacked", "200 MiB")
    book = workbook(data=[["group", "value"], *[[group, x] for group in ("control", "b") for x in (1, 2)]])
    assert send(book).json()["groups"] == ["control", "b"]
    assert_refused(send(book[:100] + bytes(50) + book[150:]), 400, "damaged")


@pytest.mark.parametrize(
    ("address", "field"),
    [
        ("/?k=3", "n"),
        ("/?n=5,6", "n0"),
        ("/?n=5&k=0", "k"),
        ("/?n=5&alpha=5", "alpha"),
        ("/?n=5&method=x", "method"),
        ("/?n=8&t=2&method=conditional", "total"),
        ("/?n=5&t=2&statistic=fisher", "t"),
        ("/?n=5&dataset=red", ""),
        ("/table?n=9:5", "n"),
        ("/table?dataset=williams_constants&n=5", "k"),
    ],
)
def test_an_error_stands_beside_its_field(address, field, server):
    answer = server.get(address)
    assert answer.status_code == 400 and re.findall(r'class="error"(?: id="(.*?)-error")?', answer.text) == [field]


@pytest.mark.parametrize(
    ("language", "program", "check"),
    [("sh", ["sh", "-ec"], "command -v curl"), ("r", ["Rscript", "-e"], "library(curl); library(jsonlite)")],
)
def test_the_manuals_clients_print_what_it_shows(language, program, check, server, tmp_path):
    if not shutil.which(program[0]) or subprocess.run([*program, check], capture_output=True).returncode:
        pytest.skip(f"{check} fails")
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    [block] = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / "service.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "script").write_text(block.replace("http://127.0.0.1:8750", server.address))
    done = subprocess.run([program[0], "script"], cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines() == re.findall(r"^#> (.*)", block, re.MULTILINE)
