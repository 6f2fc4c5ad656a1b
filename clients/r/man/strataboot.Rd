\name{strataboot}
\alias{strataboot}
\alias{strataboot-package}
\title{How an Effect Varies with a Variable That the Treatment Changed}
\description{
Estimates how the effect on an outcome varies with s1 and s0: the values that a post-treatment variable
would take with treatment and without. Nobody shows both, so their dependence \code{rho} is an assumption: give a range.
Nor can data tell the trait share: how much of that variable's association with the outcome belongs to the person. A
finding should hold across rho and across the trait share, and the printed fit says whether it survives the latter.

Most analyses need only the first five arguments and \code{rho}.
}
\usage{
strataboot(
  data = NULL, treatment = NULL, post = NULL, outcome = NULL, covariates = NULL,
  factors = NULL, treated = NULL, control = NULL, event = NULL, where = NULL,
  na = NULL, recode = NULL, beyond_limit = NULL, dates = NULL, sheet = NULL,
  decimal = NULL, encoding = NULL,
  sampling_weights = NULL, missing = NULL, imputation = NULL, id = NULL,
  status = NULL, horizon = NULL, summary = NULL,
  copula = NULL, rho = NULL, gamma_scale = NULL, gamma1 = NULL, gamma0 = NULL,
  model = NULL, weight = NULL, link = NULL, model1 = NULL, model0 = NULL,
  model_tau = NULL, weight1 = NULL, weight0 = NULL, weight_tau = NULL, at = NULL,
  change_bins = NULL, curve = NULL, surface = NULL,
  post2 = NULL, rho2 = NULL,
  density = NULL, bandwidth = NULL, learn = NULL, folds = NULL, propensity = NULL,
  trim = NULL, treatment_model = NULL, outcome_model = NULL, density_model = NULL,
  reps = NULL, seed = NULL, resample = NULL, level = NULL, interval = NULL,
  cluster_by = NULL, stratify_by = NULL,
  config = NULL, format = NULL, all = NULL, out = NULL, threads = NULL, addr = NULL,
  tls_dir = NULL, insecure = NULL, timeout = NULL, detach = NULL, name = NULL,
  priority = NULL,
  progress = interactive(),
  trait = NULL, survivors = NULL, competing = NULL, landmark = NULL, label = NULL
)
}
\arguments{
  \item{data, treatment, post, outcome, covariates, rho, label}{\strong{The study}
    \describe{
      \item{\code{data}}{a data frame, or the path of a file that the program reads: CSV, Excel, Parquet, Stata, SPSS or
        SAS transport. It may also be a \code{svydesign} or its \code{subset}, which brings its weights, first-stage
        clusters and strata; or imputations, as a \code{mids}, an \code{imputationList} or a list of frames.}
      \item{\code{treatment}}{the column of the treatment.}
      \item{\code{post}}{the column of the post-treatment variable, which may be continuous, tied or binary; or an
        expression such as \code{week24 - baseline} or \code{earn > 0}. A logical, or a factor or text with two values,
        is taken as 0 and 1, and an ordered factor with more as 1, 2, 3 and so on.}
      \item{\code{outcome}}{the column of the outcome, or an expression such as \code{log1p(cost)}. A censored time may
        be \code{~ Surv(days, died)}, a \code{Surv} object or a column that is one, with \code{horizon}.}
      \item{\code{covariates}}{columns measured before treatment, or expressions in them. By default there are none.}
      \item{\code{rho}}{values of the dependence between s1 and s0 to assume; by default independence. No data can tell
        it, so give a range. It is a correlation, unless \code{copula} is changed: for \code{plackett} it is an odds
        ratio, and \code{monotone} has none.}
      \item{\code{label}}{words for some columns, in the printed answer, the plots and the report, as in \code{c(ldl =
        "LDL cholesterol")}. The names may also be \code{treatment}, \code{post}, \code{post2}, \code{outcome} and
        \code{status}. By default a column has its attribute \code{label}, or else its name.}
    }}
  \item{factors, treated, control, event, where}{\strong{Coding and rows}
    \describe{
      \item{\code{factors}}{numeric columns among the covariates to treat as categories.}
      \item{\code{treated}}{the treatment's value for the treated, unless it is 1, true, yes or treat.}
      \item{\code{control}}{its value for the controls; rows with other values are left out.}
      \item{\code{event}}{the value of the outcome, or of \code{status}, that counts as 1. By default it is 1, true or
        yes.}
      \item{\code{where}}{a condition that picks the rows to use, such as \code{age > 60}. By default all are used.}
    }}
  \item{na, recode, beyond_limit, dates, sheet, decimal, encoding}{\strong{Reading a file}
    \describe{
      \item{\code{na}}{further codes for a missing value; a named one holds only in that column.}
      \item{\code{recode}}{changes of the form \code{COLUMN:FROM=TO}, or a list such as \code{list(pain = c(None =
        0))}.}
      \item{\code{beyond_limit}}{for each column with cells such as \code{<0.5}: \code{half}, \code{limit} or a number.}
      \item{\code{dates}}{the order of dates that are text: \code{dmy} or \code{mdy}, for all columns or by name.}
      \item{\code{sheet}}{a workbook's sheet, or a transport file's data set.}
      \item{\code{decimal}}{the decimal mark of numbers that are text.}
      \item{\code{encoding}}{the code page of a file that is not Unicode. By default it is UTF-8, or else windows-1252.}
    }}
  \item{status, horizon, summary, competing, landmark}{\strong{A censored time}
    \describe{
      \item{\code{status}}{if the outcome is a time: the column that is 1 for an event and 0 for censoring.}
      \item{\code{horizon}}{the time by which to count the events.}
      \item{\code{summary}}{\code{risk} by the horizon (the default); \code{rmst} for the restricted mean; or
        \code{rmtl} for the mean time lost to the event, which takes the place of \code{rmst} where there are competing
        events.}
      \item{\code{competing}}{the values of \code{status} that are competing events, after which the event cannot come.
        The risk is then a cumulative incidence.}
      \item{\code{landmark}}{the time at which \code{post} is measured, on the clock of \code{horizon}. Rows that are no
        longer at risk after it are left out.}
    }}
  \item{sampling_weights, missing, imputation, id, survivors}{\strong{Weights and missing values}
    \describe{
      \item{\code{sampling_weights}}{a column of survey or two-phase weights.}
      \item{\code{missing}}{\code{drop} (the default) leaves incomplete rows out; \code{weight} keeps them, as missing
        at random.}
      \item{\code{imputation}}{the column that numbers a stack of imputations.}
      \item{\code{id}}{the column that numbers the people, in such a stack or in data with a row for each visit.}
      \item{\code{survivors}}{whether \code{post} is binary and the outcome exists only where it is 1. The effect is
        then that among those who would have an outcome either way, and there is no average effect or trait share. Where
        \code{post} is 0 the outcome is not read, and may be \code{NA}. By default it is off.}
    }}
  \item{copula, trait, gamma_scale, gamma1, gamma0}{\strong{Assumptions}
    \describe{
      \item{\code{copula}}{the family that joins s1 and s0: \code{gaussian} (the default), \code{fgm}, \code{frank},
        \code{clayton}, \code{gumbel}, \code{plackett} or \code{independent}; or \code{monotone}, for a binary variable
        that the treatment never lowers.}
      \item{\code{trait}}{trait shares at which to give the effect too, from 0 (principal ignorability) to 1 (the
        post-treatment variable only marks who the person is); by default 1. \code{"none"} or \code{FALSE} leaves that
        out.}
      \item{\code{gamma_scale}}{\code{ratio} (the default) or \code{additive}: how the gammas act on the mean outcome.}
      \item{\code{gamma1}}{departures from principal ignorability for the treated outcome; by default 0.}
      \item{\code{gamma0}}{the same for the control outcome.}
    }}
  \item{model, curve, change_bins, at, surface, weight, link, model1, model0, model_tau, weight1, weight0,
    weight_tau}{\strong{What to estimate}
    \describe{
      \item{\code{model}}{the working model: an R formula in s1, s0 and covariates; by default \code{s1 + s0}.}
      \item{\code{curve}}{\code{s1}, \code{s0} or \code{change}: give the effect as a curve along it.}
      \item{\code{change_bins}}{cuts of s1 - s0; the effect is given in each bin.}
      \item{\code{at}}{strata at which to give the effect: a data frame with the columns s1 and s0, or text such as
        \code{s1=2,s0=1}.}
      \item{\code{surface}}{also give the surfaces with no working model, on a grid of this many cells a side.}
      \item{\code{weight}}{an expression in the same that says where it should fit, such as \code{s1 > s0}. It is not
        for survey weights. By default it is 1.}
      \item{\code{link}}{the link of the two means' models: \code{identity} (the default), \code{log} or \code{logit}.}
      \item{\code{model1}}{a formula for the treated mean alone. By default it is \code{model}.}
      \item{\code{model0}}{a formula for the control mean alone. By default it is \code{model}.}
      \item{\code{model_tau}}{a formula for the effect alone. By default it is \code{model}.}
      \item{\code{weight1}}{a weight for the treated mean alone. By default it is \code{weight}.}
      \item{\code{weight0}}{a weight for the control mean alone. By default it is \code{weight}.}
      \item{\code{weight_tau}}{a weight for the effect alone. By default it is \code{weight}.}
    }}
  \item{post2, rho2}{\strong{A second post-treatment variable}
    \describe{
      \item{\code{post2}}{the column of a second post-treatment variable, which comes after the first. Its values are t1
        and t0, and the default model is then \code{~ s1 + s0 + t1 + t0}.}
      \item{\code{rho2}}{values of the parameter of the copula that joins t1 and t0, given s1 and s0; by default
        independence.}
    }}
  \item{density, bandwidth, learn, folds, propensity, trim, treatment_model, outcome_model,
    density_model}{\strong{Nuisance models}
    \describe{
      \item{\code{density}}{the model of the post-treatment variable: \code{auto} (the default), \code{normal},
        \code{location-scale}, \code{kernel} or \code{ordinal}. The last keeps ties, and \code{auto} takes it where
        there are many.}
      \item{\code{bandwidth}}{the kernel's rule: \code{cv} (the default), \code{cv-once}, \code{rule}, or a named value
        for each column.}
      \item{\code{learn}}{\code{on}, \code{each} or \code{off}: whether the models' shapes are learned once, in each
        replicate, or not. It is on unless a density or bandwidth is named.}
      \item{\code{folds}}{cross-fit with this number of folds; by default 1.}
      \item{\code{propensity}}{a known probability of treatment, or the name of a column of them. By default it is
        fitted.}
      \item{\code{trim}}{leave out rows whose probability of treatment is within this of 0 or 1. By default it is 0.}
      \item{\code{treatment_model}}{a formula in the covariates; by default it is learned.}
      \item{\code{outcome_model}}{a formula in them and the post-treatment column; by default it is learned.}
      \item{\code{density_model}}{a formula in the covariates for the post-treatment variable. By default it is
        learned.}
    }}
  \item{reps, seed, level, interval, resample, cluster_by, stratify_by}{\strong{Intervals}
    \describe{
      \item{\code{reps}}{the number of bootstrap replicates, by default 1000; 0 gives analytic errors for \code{eif}.}
      \item{\code{seed}}{the number that fixes the random draws, by default 1. The session's own generator is not used.}
      \item{\code{level}}{the confidence level, by default 0.95.}
      \item{\code{interval}}{\code{hull} (the default, which spans the next two), \code{percentile}, \code{bc},
        \code{bca}, \code{normal} or \code{basic}.}
      \item{\code{resample}}{\code{multinomial} (the default), or \code{bayesian} for exponential weights.}
      \item{\code{cluster_by}}{a column whose groups are resampled whole.}
      \item{\code{stratify_by}}{a column within whose groups to resample.}
    }}
  \item{out, threads, progress, config, format, all}{\strong{Running and output}
    \describe{
      \item{\code{out}}{a folder for the result, the replicates, the figures and the report. It also keeps the work as
        it is done, so that \link{resume_strataboot}, or the same call made again, carries on after an interrupt.}
      \item{\code{threads}}{the cores to use; by default all.}
      \item{\code{progress}}{whether to show a progress bar. By default it shows in an interactive session.}
      \item{\code{config}}{a YAML file of further arguments. None is read unless it is named.}
      \item{\code{format}}{what the summary shows: a \code{table} (the default), \code{json} or \code{csv}.}
      \item{\code{all}}{whether the summary shows every table, and not only the effect's. By default it is off.}
    }}
  \item{addr, tls_dir, insecure, timeout, detach, name, priority}{\strong{A cluster}
    \describe{
      \item{\code{addr}}{a cluster's coordinators, as \code{HOST:PORT}; by default \code{STRATABOOT_ADDR}. Without any
        the job runs here.}
      \item{\code{tls_dir}}{a folder of certificates: a user's, such as \code{certs/users/NAME}, which sees only that
        user's jobs, or the administrator's, \code{certs/client}; by default \code{STRATABOOT_TLS_DIR}.}
      \item{\code{insecure}}{whether to go beyond loopback without TLS. By default it is off.}
      \item{\code{timeout}}{the seconds for which to keep trying a cluster that does not answer; by default 15.}
      \item{\code{detach}}{whether to return the cluster's job at once, and not wait for its fit. By default it is off.}
      \item{\code{name}}{a name for the job on the cluster.}
      \item{\code{priority}}{on the cluster, the job runs before those of a lower number. By default it is 0.}
    }}
}
\details{
The arguments are the options of the program's \code{submit} command, and \code{NULL} leaves one at its default, which is
nothing unless one is given above. Any column,
expression or model may be given as text or as a one-sided formula, as in \code{covariates = ~ age + log(income)} and
\code{model = ~ s1 * s0}. Its names are those of the data's columns, never of R's variables. A dot in \code{covariates}
stands for every column that has no other role.

Only the columns that are used go to the program, at full precision. A factor keeps the order of its levels, and the
first that is used is the reference, in an ordered factor too. Text is a factor whatever it looks like, and is missing
where it is empty. Labelled values from \pkg{haven} keep their labels and their missing codes. A date or a time is the
days since 1970. A column of a class that is not known is refused.

The program's warnings have the class \code{strataboot_warning}, and its errors \code{strataboot_error}; one that lies in the
arguments or the data is also \code{strataboot_invalid}. An interrupt stops the work here, and \code{out} keeps what
was done. A job on a cluster goes on.
}
\value{
An object of class \code{strataboot}; see \link{strataboot-methods}. It is a list of the program's whole result:
\code{estimates}, \code{effects}, \code{bins}, \code{curves} and \code{surface} as data frames, and \code{spec}, \code{data}, \code{nuisance}, \code{diagnostics},
\code{warnings} and more; \code{answer} has the sentences with which its report opens. It holds the replicates and not the data, and \code{saveRDS()} keeps it whole. With \code{detach}, a
\link{strataboot_job}.

Where \code{post} has few levels, the data frame \code{strata} has each pair \code{s1} and \code{s0}, with the further
target \code{share}. For a binary one, \code{term} names them: compliers, always-survivors and so on.

Those tables assume principal ignorability. The list \code{trait} has what is left without it:
  \item{estimates, effects, bins, curves, strata}{the rows of \code{eif} for \code{tau}, at each share in the column
    \code{trait}.}
  \item{tests}{the test that the effect does not vary, at a share of 1. It serves every rho.}
  \item{tipping_points}{for each finding, the \code{trait} at which it is lost; \code{NA} if it holds at 1.}
  \item{headline}{the same in sentences. If the fit has no such analysis they say so, and the tables have no rows.}
}
\references{
Lu S, Jiang Z, Ding P (2025). Principal stratification with continuous post-treatment variables: nonparametric
identification and semiparametric estimation. \emph{Journal of the Royal Statistical Society, Series B}.
\doi{10.1093/jrsssb/qkaf049}.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
fit
summary(fit)
fit$trait$tipping_points
\dontshow{\})}
}
