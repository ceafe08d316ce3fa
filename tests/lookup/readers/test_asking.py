"""All questions come at once, with answers that work. A terminal asks them in turn, and nothing else ever prompts."""

import os
import pickle
import shlex
import subprocess
from pathlib import Path

import pytest
from support import EXACTCRIT

import lookup
from lookup.groups import doubts

STUDIES = Path(__file__).parent / "studies"
pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")
BEES = "Stoff,Menge,Kasten,Tote,Bienen\n" + "".join(
    f"{item},{dose},{box},{dead + box % 2},20\n"
    for item, deaths in (("Prox", (0, 3, 11)), ("Quax", (1, 1, 2)))
    for dose, dead in zip((0, 2.5, 10), deaths, strict=True)
    for box in (1, 2, 3)
)


def question_of(name, data, **options):
    with pytest.raises(lookup.Question) as caught:
        lookup.analyze(name, data, **options)
    return caught.value


def test_unknown_headings_take_one_more_command(data, cli):
    file = data(BEES)
    question = question_of("noec", file, alpha=0.1)
    assert len(question.others) == 3
    assert pickle.loads(pickle.dumps(question)).to_dict() == question.to_dict()
    found = cli(*shlex.split(question.command)[1:], "--json").json()
    assert (found["successes"], found["trials"], found["alpha"]) == ([2, 11, 35], [60] * 3, 0.1)
    assert found["reading"]["where"] == ["Stoff=Prox"]
    assert cli("analyze noec --alpha 0.1 --json", file).err.endswith(" --json\n")
    assert question_of("study", file).command.startswith("exactcrit analyze study")


@pytest.mark.parametrize("name", ["noec", "dunnett", "study"])
def test_no_answer_fails_or_names_an_option(name):
    asked = 0
    for file in sorted(STUDIES.glob("*.csv"))[{"noec": 0, "dunnett": 1, "study": 2}[name] :: 2]:
        try:
            lookup.analyze(name, file)
        except lookup.Question as question:
            for each in (question, *question.others):
                assert "--" not in " ".join([each.problem if each.answers else "", *(a.label for a in each.answers)])
            for answer in question.answers:
                asked += 1
                try:
                    lookup.analyze(name, file, **answer.options)
                except lookup.Question as further:
                    lookup.analyze(name, file, **further.likeliest(answer.options))
        except lookup.InputError:
            continue
    assert asked > 5


def test_an_answer_that_the_method_rules_out_is_not_offered():
    file = STUDIES / "unlabelled_tanks.csv"
    assert [each.options for each in question_of("trend", file).answers] == [{"cluster_rows": True}, {"pool": True}]
    assert [each.options for each in question_of("trend", file, method="e+m").answers] == [{"pool": True}]


def test_no_command_overrules_the_cells():
    question = question_of("ranks", STUDIES / "paired.csv", test="wilcoxon")
    assert question.command is None and question.answers[0].options == {"ignore": ["patient"]}


def test_a_doubt_is_a_question_only_where_someone_can_answer():
    file = STUDIES / "named_controls.csv"
    with pytest.warns(lookup.InputWarning, match="could each be the control"):
        assert lookup.analyze("williams", file, alternative="less").groups[0] == "Control"
    with doubts.asking():
        assert question_of("williams", file).answers[0].options == {"control": "Solvent control"}


def on_a_terminal(arguments, typed):
    import pty

    ours, theirs = pty.openpty()
    with subprocess.Popen([*EXACTCRIT, *map(str, arguments)], stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        os.write(ours, typed.encode())
        shown = b""
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
        except OSError:  # how Linux says that the other side has closed
            pass
    os.close(ours)
    return process.returncode, shown.decode()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_asks_in_turn():
    arguments = ["analyze", "noec", STUDIES / "two_products.csv"]
    status, shown = on_a_terminal(arguments, "what?\n2\n\n")
    assert status == 0 and "NOEC" in shown
    assert shown.strip().endswith("--where product=Q --clusters dose,replicate")
    assert on_a_terminal(arguments, "q\n")[0] == 2
    piped = subprocess.run([*EXACTCRIT, *map(str, arguments)], input="1\n1\n", capture_output=True, text=True)
    assert piped.returncode == 2 and "Which one" not in piped.stderr
