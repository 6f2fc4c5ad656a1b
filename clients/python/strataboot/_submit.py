from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Literal, ParamSpec, Protocol, cast, overload

from ._arguments import Data, FilePath, Labels, Names, Numbers, Rules, Strata, Value, spell_call, without_iterators
from ._fit import Fit
from ._frame import frame_unless_path
from ._job import Job
from ._run import run_program

_Arguments = ParamSpec("_Arguments")


class _Detachable(Protocol[_Arguments]):
    """Tells a type checker that only `detach` gives a job."""

    @overload
    def __call__(self, *args: object, detach: Literal[True], **kwargs: object) -> Job: ...

    @overload
    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Fit: ...


def detachable(function: Callable[_Arguments, Fit | Job]) -> _Detachable[_Arguments]:
    return cast("_Detachable[_Arguments]", function)


@detachable
def fit(
    data: Data = None,
    treatment: str | None = None,
    post: str | None = None,
    outcome: str | None = None,
    covariates: Names | None = None,
    *,
    factors: Names | None = None,
    treated: Value | None = None,
    control: Value | None = None,
    event: Value | None = None,
    where: str | None = None,
    na: Rules | None = None,
    recode: Names | Mapping[str, Mapping[str, Value]] | None = None,
    beyond_limit: Rules | None = None,
    dates: Rules | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sampling_weights: str | None = None,
    missing: str | None = None,
    imputation: str | None = None,
    id: str | None = None,
    status: str | None = None,
    horizon: float | None = None,
    summary: str | None = None,
    copula: str | None = None,
    rho: Numbers | None = None,
    gamma_scale: str | None = None,
    gamma1: Numbers | None = None,
    gamma0: Numbers | None = None,
    model: str | None = None,
    weight: str | None = None,
    link: str | None = None,
    model1: str | None = None,
    model0: str | None = None,
    model_tau: str | None = None,
    weight1: str | None = None,
    weight0: str | None = None,
    weight_tau: str | None = None,
    at: Strata | None = None,
    change_bins: Numbers | None = None,
    curve: str | None = None,
    surface: int | None = None,
    post2: str | None = None,
    rho2: Numbers | None = None,
    density: str | None = None,
    bandwidth: Rules | None = None,
    learn: str | None = None,
    folds: int | None = None,
    propensity: float | str | None = None,
    trim: float | None = None,
    treatment_model: str | None = None,
    outcome_model: str | None = None,
    density_model: str | None = None,
    reps: int | None = None,
    seed: int | None = None,
    resample: str | None = None,
    level: float | None = None,
    interval: str | None = None,
    cluster_by: str | None = None,
    stratify_by: str | None = None,
    config: FilePath | None = None,
    format: str | None = None,
    all: bool | None = None,
    out: FilePath | None = None,
    threads: int | None = None,
    addr: Names | None = None,
    tls_dir: FilePath | None = None,
    insecure: bool | None = None,
    timeout: float | None = None,
    detach: bool | None = None,
    name: str | None = None,
    priority: int | None = None,
    progress: bool | None = None,
    trait: Numbers | None = None,
    survivors: bool | None = None,
    competing: Value | Iterable[Value] | None = None,
    landmark: float | None = None,
    label: Labels | None = None,
) -> Fit | Job:
    """Estimates how the effect on an outcome varies with s1 and s0.

    Those are the values that a post-treatment variable would take with treatment and without. Nobody
    shows both, so their dependence `rho` is an assumption: give a range. Nor can data tell the trait share: how much
    of that variable's association with the outcome belongs to the person. A finding should hold across rho and across
    the trait share, and the printed fit says whether it survives the latter.

        fit = strataboot.fit(trial, treatment="z", post="s", outcome="y", covariates=["x1", "x2"], rho=[0, 0.5])

    The arguments are the options of the program's `submit` command, and None leaves one at its default, which is
    nothing unless one is given below. Expressions are in R's syntax, with `&`, `|`, `!` and `TRUE`.

    Only the columns that are used go to the program, at full precision. A categorical keeps the order of its
    categories, and the first that is used is the reference. Text is a factor whatever it looks like, and is missing
    where it is empty. A date or a time is the days since 1970, and a duration is in days.

    An interrupt stops the work here, and `out` keeps what was done. A job on a cluster goes on.

    The study:
        data: a pandas data frame, anything that converts to one, or the path of a file that the program reads: CSV,
            Excel, Parquet, Stata, SPSS or SAS transport.
        treatment: the column of the treatment.
        post: the column of the post-treatment variable, which may be continuous, tied or binary; or an expression such
            as `week24 - baseline` or `earn > 0`. Booleans, or categories or text with two values, are taken as 0 and 1,
            and an ordered categorical with more as 1, 2, 3 and so on.
        outcome: the column of the outcome, or an expression such as `log1p(cost)`.
        covariates: columns measured before treatment, or expressions in them. By default there are none.
        rho: values of the dependence between s1 and s0 to assume; by default independence. No data can tell it, so give
            a range. It is a correlation, unless `copula` is changed: for `plackett` it is an odds ratio, and `monotone`
            has none.
        label: words for some columns, in the printed answer, the plots and the report, as in `{'ldl': 'LDL
            cholesterol'}`. The keys may also be `treatment`, `post`, `post2`, `outcome` and `status`. By default a
            column has its file's label, or else its name.

    Coding and rows:
        factors: numeric columns among the covariates to treat as categories.
        treated: the treatment's value for the treated, unless it is 1, true, yes or treat.
        control: its value for the controls; rows with other values are left out.
        event: the value of the outcome, or of `status`, that counts as 1. By default it is 1, true or yes.
        where: a condition that picks the rows to use, such as `age > 60`. By default all are used.

    Reading a file:
        na: further codes for a missing value; in a mapping, by column.
        recode: changes of the form `COLUMN:FROM=TO`, or a mapping such as `{'pain': {'None': 0}}`.
        beyond_limit: for each column with cells such as `<0.5`: `half`, `limit` or a number.
        dates: the order of dates that are text: `dmy` or `mdy`, for all columns or by name.
        sheet: a workbook's sheet, or a transport file's data set.
        decimal: the decimal mark of numbers that are text.
        encoding: the code page of a file that is not Unicode. By default it is UTF-8, or else windows-1252.

    A censored time:
        status: if the outcome is a time: the column that is 1 for an event and 0 for censoring.
        horizon: the time by which to count the events.
        summary: `risk` by the horizon (the default); `rmst` for the restricted mean; or `rmtl` for the mean time lost
            to the event, which takes the place of `rmst` where there are competing events.
        competing: the values of `status` that are competing events, after which the event cannot come. The risk is then
            a cumulative incidence.
        landmark: the time at which `post` is measured, on the clock of `horizon`. Rows that are no longer at risk after
            it are left out.

    Weights and missing values:
        sampling_weights: a column of survey or two-phase weights.
        missing: `drop` (the default) leaves incomplete rows out; `weight` keeps them, as missing at random.
        imputation: the column that numbers a stack of imputations.
        id: the column that numbers the people, in such a stack or in data with a row for each visit.
        survivors: whether `post` is binary and the outcome exists only where it is 1. The effect is then that among
            those who would have an outcome either way, and there is no average effect or trait share. Where `post` is 0
            the outcome is not read, and may be missing. By default it is off.

    Assumptions:
        copula: the family that joins s1 and s0: `gaussian` (the default), `fgm`, `frank`, `clayton`, `gumbel`,
            `plackett` or `independent`; or `monotone`, for a binary variable that the treatment never lowers.
        trait: trait shares at which `Fit.trait` also gives the effect, from 0 (principal ignorability) to 1 (the
            post-treatment variable only marks who the person is); by default 1. `"none"` or False leaves that out.
        gamma_scale: `ratio` (the default) or `additive`: how the gammas act on the mean outcome.
        gamma1: departures from principal ignorability for the treated outcome; by default 0.
        gamma0: the same for the control outcome.

    What to estimate:
        model: the working model: an R formula in s1, s0 and covariates; by default `s1 + s0`.
        curve: `s1`, `s0` or `change`: give the effect as a curve along it.
        change_bins: cuts of s1 - s0; the effect is given in each bin.
        at: strata at which to give the effect: a data frame with the columns s1 and s0, or text such as `s1=2,s0=1`.
        surface: also give the surfaces with no working model, on a grid of this many cells a side.
        weight: an expression in the same that says where it should fit, such as `s1 > s0`. It is not for survey
            weights. By default it is 1.
        link: the link of the two means' models: `identity` (the default), `log` or `logit`.
        model1: a formula for the treated mean alone. By default it is `model`.
        model0: a formula for the control mean alone. By default it is `model`.
        model_tau: a formula for the effect alone. By default it is `model`.
        weight1: a weight for the treated mean alone. By default it is `weight`.
        weight0: a weight for the control mean alone. By default it is `weight`.
        weight_tau: a weight for the effect alone. By default it is `weight`.

    A second post-treatment variable:
        post2: the column of a second post-treatment variable, which comes after the first. Its values are t1 and t0,
            and the default model is then `s1 + s0 + t1 + t0`.
        rho2: values of the parameter of the copula that joins t1 and t0, given s1 and s0; by default independence.

    Nuisance models:
        density: the model of the post-treatment variable: `auto` (the default), `normal`, `location-scale`, `kernel` or
            `ordinal`. The last keeps ties, and `auto` takes it where there are many.
        bandwidth: the kernel's rule: `cv` (the default), `cv-once`, `rule`, or a named value for each column.
        learn: `on`, `each` or `off`: whether the models' shapes are learned once, in each replicate, or not. It is on
            unless a density or bandwidth is named.
        folds: cross-fit with this number of folds; by default 1.
        propensity: a known probability of treatment, or the name of a column of them. By default it is fitted.
        trim: leave out rows whose probability of treatment is within this of 0 or 1. By default it is 0.
        treatment_model: a formula in the covariates; by default it is learned.
        outcome_model: a formula in them and the post-treatment column; by default it is learned.
        density_model: a formula in the covariates for the post-treatment variable. By default it is learned.

    Intervals:
        reps: the number of bootstrap replicates, by default 1000; 0 gives analytic errors for `eif`.
        seed: the number that fixes the random draws, by default 1. The session's own generator is not used.
        level: the confidence level, by default 0.95.
        interval: `hull` (the default, which spans the next two), `percentile`, `bc`, `bca`, `normal` or `basic`.
        resample: `multinomial` (the default), or `bayesian` for exponential weights.
        cluster_by: a column whose groups are resampled whole.
        stratify_by: a column within whose groups to resample.

    Running and output:
        out: a folder for the result, the replicates, the figures and the report. It also keeps the work as it is done,
            so that `resume`, or the same call made again, carries on after an interrupt.
        threads: the cores to use; by default all.
        progress: whether to show a progress bar; by default on a terminal and in a notebook.
        config: a YAML file of further arguments. None is read unless it is named.
        format: what the summary shows: a `table` (the default), `json` or `csv`.
        all: whether the summary shows every table, and not only the effect's. By default it is off.

    A cluster:
        addr: a cluster's coordinators, as `HOST:PORT`; by default `STRATABOOT_ADDR`. Without any the job runs here.
        tls_dir: a folder of certificates: a user's, such as `certs/users/NAME`, which sees only that user's jobs, or
            the administrator's, `certs/client`; by default `STRATABOOT_TLS_DIR`.
        insecure: whether to go beyond loopback without TLS. By default it is off.
        timeout: the seconds for which to keep trying a cluster that does not answer; by default 15.
        detach: whether to return the cluster's job at once, and not wait for its fit. By default it is off.
        name: a name for the job on the cluster.
        priority: on the cluster, the job runs before those of a lower number. By default it is 0.

    Returns:
        A `Fit`; with `detach`, a `Job`.

    Raises:
        InvalidError: the arguments or the data are wrong.
        StratabootError: the job, the cluster or the program failed.
    """
    options = without_iterators({key: value for key, value in locals().items() if key != "progress"})
    frame = frame_unless_path(options["data"])
    run = run_program("submit", options, data=frame, progress=progress, call=spell_call(options))
    if "result.json" not in run.files:
        return Job(run.job, addr, tls_dir, insecure, timeout)
    return Fit(run, {"format": format, "all": all})
