"""What `dog-iu analyze` prints and writes."""

import csv
import html
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import threading
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from statistics import fmean

import pytest
from rewriting import rewrite, run

# Runs in a copy of the report, and leaves what the browser made of the page in its title.
PROBE = """<script>addEventListener("load", () => document.title = JSON.stringify({
  requests: performance.getEntriesByType("resource").map(entry => entry.name),
  scripts: document.scripts.length,
  ran: window.ran ?? false,
  title: document.querySelector("h1").textContent,
  sections: [...document.querySelectorAll("h2")].map(heading => heading.textContent),
  text: document.body.textContent,
  overflows: document.documentElement.scrollWidth > innerWidth,
}))</script>"""


@pytest.fixture(scope="module")
def bag(dog_iu, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "run"
    settings = ["grid.rows=2", "round.horizon=250", "links.loss=0.1"]
    dog_iu("simulate", "coverage", *(f"--set={s}" for s in settings), "--record", path)
    return path


@pytest.fixture
def browse(cannot_run, tmp_path):
    """Loads a page in headless Chromium, from a local server and with no policy to shield it."""
    if shutil.which("chromium") is None:
        cannot_run("this needs chromium")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()

        def load(page):
            unshielded, policies = re.subn(r'<meta http-equiv="Content-Security[^>]*>', "", page)
            assert policies == 1
            (tmp_path / "page.html").write_text(unshielded + PROBE)
            command = [
                *["chromium", "--headless", "--no-sandbox", "--dump-dom", "--window-size=500,900"],
                *["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
                f"--user-data-dir={tmp_path / 'profile'}",
                f"http://127.0.0.1:{server.server_port}/page.html",
            ]
            dom = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
            return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom.stdout)[1]))

        yield load
        server.shutdown()


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_tables_agree_with_the_json(dog_iu, bag, tmp_path):
    analysis = dog_iu("analyze", bag, "--out", tmp_path)
    rounds = rows(tmp_path / "rounds.csv")
    assert [int(row["round"]) for row in rounds] == list(range(250))
    assert fmean(float(row["reward"]) for row in rounds) == pytest.approx(analysis["mean_reward"])
    clairvoyant = fmean(float(row["clairvoyant_reward"]) for row in rounds)
    assert clairvoyant == pytest.approx(analysis["theory"]["clairvoyant_reward"])

    regrets = {camera["name"]: camera["regret"] for camera in analysis["cameras"]}
    for table in ["cameras.csv", "regret.csv"]:
        assert {row["camera"]: float(row["regret"]) for row in rows(tmp_path / table)} == regrets
    links = [{name: str(value) for name, value in link.items()} for link in analysis["links"]]
    assert rows(tmp_path / "links.csv") == links
    last = [row for row in rows(tmp_path / "headings.csv") if row["rounds"] == "250"]
    assert sum(float(row["probability"]) for row in last) == pytest.approx(len(regrets))


def test_without_ground_truth_regret_is_labelled_as_an_estimate(bin_dir, dog_iu, bag, tmp_path):
    real = rewrite(bag, tmp_path / "real", keep=lambda _, topic: topic != "/ground_truth")
    result = run(bin_dir, "analyze", real, "--out", tmp_path / "out")
    assert re.search(r"^regret +estimate: .*95% interval", result.stdout, re.MULTILINE)
    assert "from detections" in result.stdout
    assert "Estimated regret per camera" in (tmp_path / "out" / "report.html").read_text()
    exact, estimated = dog_iu("analyze", bag), dog_iu("analyze", real)
    assert estimated["mean_reward"] == exact["mean_reward"]
    for row, camera in zip(rows(tmp_path / "out" / "cameras.csv"), exact["cameras"], strict=True):
        assert row["regret"] == ""
        assert float(row["regret_low"]) <= camera["regret"] <= float(row["regret_high"])


def test_the_report_requests_nothing_and_shows_hostile_names_as_text(dog_iu, bag, browse, tmp_path):
    name = "<img src=a.png onerror=window.ran=true>&amp;"
    namespace = "/</title></style><script>window.ran=true</script><img src=b.png>"
    topic = '/"><iframe src=c.html></iframe>'
    hostile = rewrite(bag, tmp_path / name, rename=lambda t: namespace + t, other_topics=[topic])
    (hostile / "metadata.yaml").unlink()
    (hostile / "<img src=d.png>.db3").write_text("not a database")
    dog_iu("analyze", hostile, "--out", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()

    seen = browse(page)
    assert (seen["requests"], seen["scripts"], seen["ran"]) == ([], 1, False)
    assert seen["title"] == name
    assert all(text in seen["text"] for text in [namespace, topic, "<img src=d.png>.db3"])
    assert not seen["overflows"]
    assert seen["sections"][:7] == [
        "Reward over time",
        "The rig",
        "Regret per camera",
        "Heading probabilities over time",
        "Delay and loss per link",
        "Clock skew",
        "Missing and late cameras",
    ]
    assert str(tmp_path) not in page

    # The probe does notice the same name when it is markup.
    seen = browse(page + name)
    assert (len(seen["requests"]), seen["ran"]) == (1, True)


def test_a_bags_text_cannot_drive_the_terminal(bin_dir, bag, tmp_path):
    copy = rewrite(bag, tmp_path / "copy", keep=lambda *_: False, other_topics=["/\x1b[2Jgone"])
    result = run(bin_dir, "analyze", copy)
    assert "[2Jgone" in result.stderr
    assert "\x1b" not in result.stderr


def test_a_refused_bag_leaves_an_earlier_analysis_whole(bin_dir, dog_iu, bag, tmp_path):
    out = tmp_path / "out"
    dog_iu("analyze", bag, "--out", out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    short = rewrite(bag, tmp_path / "short", keep=lambda index, _: index < 8)
    result = run(bin_dir, "analyze", short, "--out", out)
    assert result.returncode == 2
    assert "no round of the bag can be scored" in result.stderr
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_an_analysis_that_is_killed_half_way_leaves_no_draft(bin_dir, bag, tmp_path):
    """The kernel kills it at its first write past the limit, which is one to rounds.csv's draft."""
    out = tmp_path / "out"
    limited = ["prlimit", "--fsize=1000", "--core=0", bin_dir / "dog-iu"]
    killed = subprocess.run([*limited, "analyze", bag, "--out", out], capture_output=True)
    assert killed.returncode == -signal.SIGXFSZ
    assert list(out.iterdir()) == []


def test_an_out_that_is_a_file_is_bad_input(bin_dir, bag):
    result = run(bin_dir, "analyze", bag, "--out", bag / "metadata.yaml")
    assert result.returncode == 2
    assert "cannot write to" in result.stderr


def test_progress_shows_on_a_terminal_and_stays_out_of_the_json(bin_dir, bag, tmp_path):
    ours, theirs = pty.openpty()
    with (tmp_path / "stdout").open("w") as stdout:
        command = [bin_dir / "dog-iu", "analyze", bag, "--json"]
        env = {**os.environ, "TERM": "xterm"}
        process = subprocess.Popen(command, stdout=stdout, stderr=theirs, env=env)
    os.close(theirs)
    shown = b""
    # Reading a terminal that the other side has closed is an error.
    with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
        while block := terminal.read(4096):
            shown += block
    assert process.wait() == 0
    assert re.search(rb"\d+%, .* left", shown)
    assert json.loads((tmp_path / "stdout").read_text())["rounds"] == 250
