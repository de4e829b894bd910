import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import afeg
from afeg.experiments.estimates import crossed_mean
from afeg.experiments.networks import SHAPES, random_survey, stand_in
from tests.shared_data import shared

SMALL = {"policies": ["random", "greedy", "replan"], "sizes": [40], "discounts": [0.9], "instances": 16, "runs": 100}
FLAGS = [
    "--policies",
    "random,greedy,replan",
    "--sizes",
    "40",
    "--discounts",
    "0.9",
    "--instances",
    "16",
    "--runs",
    "100",
]


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    return afeg.reproduce("trees", tmp_path_factory.mktemp("local"), **SMALL)


def assert_same(first, second):
    assert_frame_equal(first.rows, second.rows, check_exact=True)
    assert_frame_equal(first.curves, second.curves, check_exact=True)


def wait_for_tasks(folder, count, running):
    deadline = time.monotonic() + 300
    while len(list(folder.glob("tasks/*.json"))) < count:
        assert running()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_gittins_equals_optimal_on_small_trees_and_everything_is_written(command, tmp_path):
    arguments = ("--sizes", 7, "--instances", 2, "--policies", "greedy,gittins,optimal", "--workers", 1)
    answer = command.json("reproduce", "trees", "-o", tmp_path, *arguments)
    table = pd.DataFrame(answer["rows"]).pivot(index="discount", columns="policy", values="discounted")
    assert table.gittins.tolist() == pytest.approx(table.optimal.tolist(), abs=1e-10)
    assert list(table.index) == [0.5, 0.7, 0.9]
    assert all((tmp_path / name).stat().st_size for name in answer["files"])
    assert pd.read_csv(tmp_path / "trees.csv").discounted.tolist() == pytest.approx(
        [r["discounted"] for r in answer["rows"]]
    )


def test_a_finished_task_is_kept_and_a_changed_setting_is_not(tmp_path):
    settings = {"policies": ["greedy"], "sizes": [15], "extra_edges": [0, 2], "instances": 2, "runs": 5}
    first = afeg.reproduce("loops", tmp_path, **settings)
    assert_same(first, afeg.Experiment.load(tmp_path / "loops.json"))
    next(tmp_path.glob("tasks/*.json")).write_text("{")
    again = afeg.reproduce("loops", tmp_path, **settings)
    assert again.record["tasks_reused"] == 3
    assert_same(first, again)
    for change in ({"runs": 6}, {"seed": 1}, {"discounts": [0.8]}, {"backend": "enumeration"}):
        assert afeg.reproduce("loops", tmp_path, **settings | change).record["tasks_reused"] == 0


@pytest.mark.parametrize("name", SHAPES)
def test_stand_ins_have_the_published_sizes(name):
    shape, survey = SHAPES[name], stand_in(SHAPES[name])
    assert (len(survey), len(survey.contacts)) == shape[:2]
    assert survey.counts["positive"] == pytest.approx(shape.positive, abs=2)
    assert afeg.JunctionTree(afeg.Model.from_prevalence(0.1, 2).mrf(survey)).width == shape.width


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
def test_stand_ins_are_labelled_on_every_figure_and_noise_costs_reward(tmp_path):
    noise = afeg.reproduce("noise", tmp_path, policies=["gittins"], eps=[0, 1], instances=4, runs=30)
    assert noise.rows.discounted[0] > noise.rows.discounted[1]
    true, noisy = noise.rows.itertuples()
    assert (true.loss, noisy.loss) == (0, pytest.approx(true.discounted - noisy.discounted))
    assert noisy.standard_error > 0.7 * true.standard_error > 0
    assert noise.curves.query("eps == 1").discounted_error.iloc[-1] >= noisy.standard_error
    figures = afeg.experiment_figures(noise)
    assert len(figures) == 3
    assert all("Simulated stand-ins" in figure.get_suptitle() for figure in figures.values())


@pytest.mark.parametrize(("models", "worlds", "rest"), [(0.03, 1, 0.1), (1, 0.1, 1), (0, 0, 1), (1, 3, 2)])
def test_bands_over_shared_worlds_hold_the_truth_95_times_in_100(models, worlds, rest):
    rng = np.random.default_rng(0)
    draws = [
        rng.normal(0, models, (6, 1)) + rng.normal(0, worlds, 30) + rng.normal(0, rest, (6, 30)) for _ in range(600)
    ]
    bands = pd.DataFrame(crossed_mean(values).columns("x") for values in draws)
    assert (bands.x_error**2).mean() == pytest.approx(models**2 / 6 + worlds**2 / 30 + rest**2 / 180, rel=0.15)
    assert 0.92 < ((bands.x_low < 0) & (bands.x_high > 0)).mean() < 0.98


def test_the_loss_to_noise_is_that_of_the_model_that_was_asked_for(command, tmp_path, campaign):
    spec, design = afeg.Formula("age"), {"policies": ["greedy"], "sizes": [0], "instances": 1, "runs": 4}
    found = afeg.reproduce("noise", tmp_path, surveys={"a": campaign}, spec=spec, eps=[1], **design)
    seeds = (int(np.random.SeedSequence(path).generate_state(1)[0]) for path in ([0, 4, 0], [0, 5]))
    model = afeg.fit(campaign, spec)
    models, seed, world = (model, afeg.perturb(model, 1, next(seeds))), next(seeds), afeg.Auto(model.mrf(campaign))
    true, noisy = (afeg.simulate(afeg.Greedy(afeg.Problem(afeg.Auto(m.mrf(campaign)))), 4, seed, world) for m in models)
    assert found.rows[["loss", "loss_error"]].to_numpy().tolist() == [pytest.approx(list(true.difference(noisy)))]
    flags = ("--formula", "1", "--policies", "greedy", "--eps", 1, "--instances", 1, "--runs", 2, "--workers", 1)
    answer = command.json("reproduce", "noise", "--quick", "-o", tmp_path, *flags)
    assert answer["settings"]["spec"] == {"formula": "1", "contact_formula": None}
    assert [note["code"] for note in answer["note_details"]] == ["study-one-instance", "noise-depends-on-coding"]


def test_refitting_plays_each_world_once_unless_it_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("afeg.experiments.reproduce.POLICIES", ("replan",))
    traced = afeg.demo_tracing(cases=30, tested=1, generations=2)
    design = {"surveys": {"a": traced}, "sizes": [25], "eps": [0, 1], "instances": 2, "runs": 4}
    shared_out = afeg.reproduce("noise", tmp_path, **design)
    named = afeg.reproduce("noise", tmp_path, policies=["replan", "Refitting"], **design)
    assert shared_out.timings.query("policy == 'refitting'").runs.tolist() == [4, 2, 2]
    assert set(named.timings.runs) == {4}
    assert named.record["tasks_reused"] == 4
    by_policy = named.rows.pivot(index="eps", columns="policy", values="discounted")
    assert named.rows.refitting_gain.dropna().tolist() == pytest.approx(list(by_policy.refitting - by_policy.replan))
    assert shared_out.rows.refitting_gain.dropna().iloc[0] == named.rows.refitting_gain.dropna().iloc[0]


def test_a_random_instance_is_its_surveys_model():
    (survey, model), mrf = random_survey(9, 3, 2), afeg.random_instance(9, 3, 2)
    assert afeg.Auto(model.mrf(survey)).marginals() == pytest.approx(afeg.Auto(mrf).marginals())


@pytest.mark.parametrize("seed", range(8))
def test_a_subsample_is_near_its_size_and_cuts_at_most_one_component(seed):
    sizes = np.random.default_rng(seed).choice([2, 5, 9, 70, 900], 40)
    edges = [start + afeg.random_tree(size) for start, size in zip(sizes.cumsum() - sizes, sizes, strict=True)]
    survey = afeg.Survey.from_arrays(np.concatenate(edges), [-1] * sizes.sum())
    part = afeg.subsample(survey, 150, seed)
    taken = np.bincount(survey.components[np.isin(survey.ids, part.ids)], minlength=40)
    cut = ((taken > 0) & (taken < np.bincount(survey.components))).sum()
    assert (cut, len(part)) == (1, 150) or (cut == 0 and 150 <= len(part) <= 200)
    assert len(set(part.components)) == np.count_nonzero(taken)


def test_a_subsample_of_one_giant_component_has_the_size_asked_for():
    survey = afeg.read_survey(shared("data/delhi-hiv/people.csv"), shared("data/delhi-hiv/contacts.csv"))
    assert {len(afeg.subsample(survey, 150, seed)) for seed in range(5)} == {150}


def test_a_survey_runs_whole_or_subsampled(tmp_path, campaign):
    found = afeg.reproduce(
        "surveys", tmp_path, surveys={"$x^$": campaign}, policies=["gittins"], sizes=[0, 60], runs=3, penalty=1
    )
    assert found.rows["size"][0] == 240 > found.rows["size"][1] >= 60
    assert not found.record["stand_ins"]


def test_an_interrupted_run_resumes_and_loses_nothing(local, tmp_path):
    # A process started in the background inherits an ignored Ctrl-C.
    program = "import signal as s; s.signal(s.SIGINT, s.default_int_handler); from afeg.cli.main import main; main()"
    arguments = [
        sys.executable,
        "-c",
        program,
        "reproduce",
        "trees",
        "-o",
        tmp_path,
        *FLAGS,
        "--workers",
        "2",
        "--json",
    ]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as run:
        wait_for_tasks(tmp_path, 3, lambda: run.poll() is None)
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=120)[1]
    finished = len(list(tmp_path.glob("tasks/*.json")))
    assert (run.returncode, finished < 48) == (130, True)
    assert json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)["tasks_reused"] == finished
    assert_same(local, afeg.Experiment.load(tmp_path / "trees.json"))


def test_a_dask_cluster_gives_the_local_numbers_even_if_a_worker_is_killed(local, tmp_path, campaign):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=0, **options) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        start += ["--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1", "--local-directory", tmp_path]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            with afeg.executor_for(scheduler=cluster.scheduler_address) as executor, ThreadPoolExecutor() as thread:
                remote = thread.submit(afeg.reproduce, "trees", tmp_path, executor=executor, **SMALL)
                wait_for_tasks(tmp_path, 3, lambda: not remote.done())
                workers[0].kill()
                assert len(list(tmp_path.glob("tasks/*.json"))) < 48
                assert_same(local, remote.result(timeout=300))
                there, here = (
                    afeg.evaluate(campaign, splits=1, penalty=1, executor=e).to_dict() for e in (executor, None)
                )
                assert there == here
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_policies_backend_does_not_change_the_world(tmp_path):
    design = {"policies": ["random"], "sizes": [6], "extra_edges": [8], "instances": 2}
    exact, loopy = (afeg.reproduce("loops", tmp_path, backend=name, **design) for name in ("auto", "loopy-bp"))
    assert loopy.rows.discounted.tolist() == pytest.approx(exact.rows.discounted.tolist())


@pytest.mark.parametrize(
    ("name", "design", "message"),
    [
        ("loops", {"sizes": [6], "extra_edges": [40]}, "room for 10 extra edges"),
        ("trees", {"eps": [0, 1]}, "`eps=` does not apply"),
        ("surveys", {"extra_edges": [5]}, "`extra_edges=` does not apply"),
    ],
)
def test_a_setting_that_cannot_be_applied_is_refused(tmp_path, name, design, message):
    with pytest.raises(afeg.AfegError, match=message):
        afeg.reproduce(name, tmp_path, **design)
