import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, assert_same, finish, start, sweep, write_config

import gradcode_cli as gc

EXAMPLE = ROOT / "docs" / "examples" / "my_codes.py"
HEAD = "import numpy as np\nimport gradcode_cli as gc\n"


def plugin(kind, signature, body):
    Path("p.py").write_text(f'{HEAD}@gc.register("{kind}")\ndef mine({signature}):\n    {body}\n')
    return "--plugin", "p.py"


def test_the_example_gives_the_same_table_in_worker_processes(cli):
    config = write_config(
        code=["window", {"name": "window", "width": 3.5}], decoder=["best_rho", "one-step"]
    )
    cli("sweep", config, "--plugin", EXAMPLE, "--jobs", 1, "--out", "a")
    finish(start("sweep", config, "--plugin", EXAMPLE, "--jobs", 2, "--out", "b"))
    table = gc.load("a")
    assert_same(table, gc.load("b"))
    errors = table.pivot(index=["code", "delta"], columns="decoder", values="error_mean")
    assert (errors["best_rho"] < errors["one-step"]).all()
    assert set(table.code) == {"window", "window(width=3.5)"}


def test_plugins_work_in_list_attack_and_design(cli):
    assert "width: a parameter (default 2)" in cli("list", "--plugin", EXAMPLE).stdout
    flags = "--code window --k 10 --s 3 --delta 0.3 --decoder best_rho --json"
    found = json.loads(cli("attack", "--plugin", EXAMPLE, *flags.split()).stdout)
    a = np.delete(gc.make_code("window", k=10, s=3).toarray(), found["stragglers"], axis=1)
    assert found["proven"] and found["error"] == pytest.approx(gc.decode(a, "best_rho").error)
    flags = "--code window --k 10 --delta 0.3 --max-error 0.2 --probability 0.8 --json"
    assert 1 < json.loads(cli("design", "--plugin", EXAMPLE, *flags.split()).stdout)[0]["s"] < 10


def test_a_plugin_decoder_sees_the_same_trials_as_a_built_in_one():
    @gc.register("decoder", name="by-hand")
    def decoder(a, s):
        return np.full(a.shape[1], a.shape[0] / (a.shape[1] * s))

    table = sweep(decoder=["by-hand", "one-step"], delta=[0.3, 1], jobs=1)
    assert list(table.error_mean[:2]) == pytest.approx(list(table.error_mean[2:]))


def test_a_script_runs_its_own_code_in_workers_and_continues_after_an_unrelated_edit():
    script = HEAD + (
        'P = 0.3\n@gc.register("code")\ndef mine(k, n, rng):\n    return rng.random((k, n)) < P\n'
        "keys = dict(code='mine', k=10, s=3, delta=0.5, decoder='optimal', trials=20)\n"
        "print(gc.sweep(keys, jobs=2).trials.tolist())\n"
    )

    def run(text):
        Path("script.py").write_text(text)
        return subprocess.check_output([sys.executable, "script.py"], text=True).strip()

    assert run(script) == "[20]"
    assert run(script.replace("=20", "=30")) == "[30]"
    assert run(script.replace("0.3", "0.4")) == "[20, 30]"


def test_a_redefined_function_or_changed_data_starts_new_rows():
    weights = np.ones(20)

    def define(power):
        gc.register("code", name="mine")(lambda k: np.diag(weights**power))

    define(1)
    assert len(sweep(code="mine", jobs=1)) == len(sweep(code="mine", jobs=1, trials=60)) == 2
    weights[0] = 0
    assert len(sweep(code="mine", jobs=1)) == 4
    define(2)
    assert len(sweep(code="mine", jobs=1)) == 6


def test_an_edit_to_the_plugin_or_a_module_beside_it_starts_new_rows():
    def run():
        return finish(start("sweep", write_config(code="mine"), "--plugin", "p.py", "--jobs", 1))

    Path("helper.py").write_text("P = 0.2\n")
    plugin("code", "k, n, rng", "return rng.random((k, n)) < helper.P\nimport helper")
    assert "start again" not in run() + run()
    Path("helper.py").write_text("P = 0.25\n")
    assert "start again" in run()
    plugin("code", "k, n, rng", "return rng.random((k, n)) > helper.P\nimport helper")
    assert "start again" in run()


@pytest.mark.parametrize(
    ("kind", "signature", "body", "words"),
    [
        ("code", "k", "return 1 / 0", "ZeroDivisionError: division by zero (p.py, line 5)"),
        ("code", "k", "raise SystemExit(0)", "SystemExit"),
        ("code", "k", "pass", "returned nothing"),
        ("code", "k", "return np.eye(k + 1)", "21 × 21"),
        ("code", "k", "return np.eye(k) * np.nan", "NaN"),
        ("code", "k", "return np.random.rand(k, k)", "reproduced"),
        ("decoder", "A", "return np.ones(3)", "shape (3,) at r = 10 (δ = 0.5)"),
        ("decoder", "A", "return np.full(A.shape[1], np.inf)", "infinity"),
        ("decoder", "A", "return 'x'", "not real numbers"),
    ],
)
def test_a_failure_names_the_plugin_and_the_point(cli, kind, signature, body, words):
    config = write_config(**{kind: "mine"})
    message = cli("sweep", config, *plugin(kind, signature, body), "--jobs", 1, status=1).stderr
    assert f"plugin {kind} mine" in message and "k = 20, s = 4" in message and words in message


@pytest.mark.parametrize(
    ("body", "words"), [("return 1 / 0", ".py, line 5"), ("import os; os._exit(3)", "died")]
)
def test_a_failure_in_a_worker_process_is_a_message(body, words):
    flags = *plugin("code", "k", body), "--jobs", 2
    assert words in finish(start("sweep", write_config(code="mine"), *flags), 1)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def broken(:", "SyntaxError"),
        ("x = 1", "registers nothing"),
        ('@gc.register("code")\ndef frc(k): ...', "built-in"),
        ("@gc.register\ndef mine(k): ...", "say what the function is"),
    ],
)
def test_a_plugin_that_cannot_load_is_explained(cli, source, words):
    Path("p.py").write_text(HEAD + source)
    message = cli("list", "--plugin", "p.py", status=2).stderr
    assert "p.py" in message and words in message
