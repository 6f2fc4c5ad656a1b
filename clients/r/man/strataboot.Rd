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
  trait = NULL, survivors = NULL, competing = NULL, landmark = NULL
)
}
\arguments{
  \item{data}{a data frame, or the path of a file that the program reads: CSV, Excel, Parquet, Stata, SPSS or SAS
    transport. It may also be a \code{svydesign} or its \code{subset}, which brings its weights, first-stage clusters
    and strata; or imputations, as a \code{mids}, an \code{imputationList} or a list of frames.}
  \item{treatment}{the column of the treatment.}
  \item{post}{the column of the post-treatment variable, which may be continuous, tied or binary; or an expression such
    as \code{week24 - baseline} or \code{earn > 0}. A logical, or a factor or text with two values, is taken as 0 and 1,
    and an ordered factor with more as 1, 2, 3 and so on.}
  \item{outcome}{the column of the outcome, or an expression such as \code{log1p(cost)}. A censored time may be
    \code{~ Surv(days, died)}, a \code{Surv} object or a column that is one, with \code{horizon}.}
  \item{covariates}{columns measured before treatment, or expressions in them.}
  \item{factors}{numeric columns among the covariates to treat as categories.}
  \item{treated}{the treatment's value for the treated, unless it is 1, true, yes or treat.}
  \item{control}{its value for the controls; rows with other values are left out.}
  \item{event}{the value of the outcome, or of \code{status}, that counts as 1.}
  \item{where}{a condition that picks the rows to use, such as \code{age > 60}.}
  \item{na}{further codes for a missing value; a named one holds only in that column.}
  \item{recode}{changes of the form \code{COLUMN:FROM=TO}, or a list such as \code{list(pain = c(None = 0))}.}
  \item{beyond_limit}{for each column with cells such as \code{<0.5}: \code{half}, \code{limit} or a number.}
  \item{dates}{the order of dates that are text: \code{dmy} or \code{mdy}, for all columns or by name.}
  \item{sheet}{a workbook's sheet, or a transport file's data set.}
  \item{decimal}{the decimal mark of numbers that are text.}
  \item{encoding}{the code page of a file that is not Unicode.}
  \item{sampling_weights}{a column of survey or two-phase weights.}
  \item{missing}{\code{drop} (the default) leaves incomplete rows out; \code{weight} keeps them, as missing at
    random.}
  \item{imputation}{the column that numbers a stack of imputations.}
  \item{id}{the column that numbers the people, in such a stack or in data with a row for each visit.}
  \item{status}{if the outcome is a time: the column that is 1 for an event and 0 for censoring.}
  \item{horizon}{the time by which to count the events.}
  \item{summary}{\code{risk} by the horizon (the default); \code{rmst} for the restricted mean; or \code{rmtl} for
    the mean time lost to the event, which takes the place of \code{rmst} where there are competing events.}
  \item{copula}{the family that joins s1 and s0: \code{gaussian} (the default), \code{fgm}, \code{frank},
    \code{clayton}, \code{gumbel}, \code{plackett} or \code{independent}; or \code{monotone}, for a binary variable that
    the treatment never lowers.}
  \item{rho}{values of its parameter; by default independence. No data can tell it, so give a range. For
    \code{plackett} it is an odds ratio, and \code{monotone} has none.}
  \item{gamma_scale}{\code{ratio} (the default) or \code{additive}: how the gammas act on the mean outcome.}
  \item{gamma1}{departures from principal ignorability for the treated outcome; by default 0.}
  \item{gamma0}{the same for the control outcome.}
  \item{model}{the working model: an R formula in s1, s0 and covariates; by default \code{s1 + s0}.}
  \item{weight}{an expression in the same that says where it should fit, such as \code{s1 > s0}. It is not for
    survey weights.}
  \item{link}{the link of the two means' models: \code{identity} (the default), \code{log} or \code{logit}.}
  \item{model1}{a formula for the treated mean alone.}
  \item{model0}{a formula for the control mean alone.}
  \item{model_tau}{a formula for the effect alone.}
  \item{weight1}{a weight for the treated mean alone.}
  \item{weight0}{a weight for the control mean alone.}
  \item{weight_tau}{a weight for the effect alone.}
  \item{at}{strata at which to give the effect: a data frame with the columns s1 and s0, or text such as
    \code{s1=2,s0=1}.}
  \item{change_bins}{cuts of s1 - s0; the effect is given in each bin.}
  \item{curve}{\code{s1}, \code{s0} or \code{change}: give the effect as a curve along it.}
  \item{surface}{also give the surfaces with no working model, on a grid of this many cells a side.}
  \item{post2}{the column of a second post-treatment variable, which comes after the first. Its values are t1 and t0,
    and the default model is then \code{~ s1 + s0 + t1 + t0}.}
  \item{rho2}{values of the parameter of the copula that joins t1 and t0, given s1 and s0; by default independence.}
  \item{density}{the model of the post-treatment variable: \code{auto} (the default), \code{normal},
    \code{location-scale}, \code{kernel} or \code{ordinal}. The last keeps ties, and \code{auto} takes it where there are
    many.}
  \item{bandwidth}{the kernel's rule: \code{cv} (the default), \code{cv-once}, \code{rule}, or a named value for
    each column.}
  \item{learn}{\code{on}, \code{each} or \code{off}: whether the models' shapes are learned once, in each replicate,
    or not. It is on unless a density or bandwidth is named.}
  \item{folds}{cross-fit with this number of folds; by default 1.}
  \item{propensity}{a known probability of treatment, or the name of a column of them.}
  \item{trim}{leave out rows whose probability of treatment is within this of 0 or 1.}
  \item{treatment_model}{a formula in the covariates; by default it is learned.}
  \item{outcome_model}{a formula in them and the post-treatment column; by default it is learned.}
  \item{density_model}{a formula in the covariates for the post-treatment variable.}
  \item{reps}{the number of bootstrap replicates, by default 1000; 0 gives analytic errors for \code{eif}.}
  \item{seed}{the number that fixes the random draws, by default 1. The session's own generator is not used.}
  \item{resample}{\code{multinomial} (the default), or \code{bayesian} for exponential weights.}
  \item{level}{the confidence level, by default 0.95.}
  \item{interval}{\code{hull} (the default, which spans the next two), \code{percentile}, \code{bc}, \code{bca},
    \code{normal} or \code{basic}.}
  \item{cluster_by}{a column whose groups are resampled whole.}
  \item{stratify_by}{a column within whose groups to resample.}
  \item{config}{a YAML file of further arguments. None is read unless it is named.}
  \item{format}{what the summary shows: a \code{table} (the default), \code{json} or \code{csv}.}
  \item{all}{whether the summary shows every table, and not only the effect's.}
  \item{out}{a folder for the result, the replicates, the figures and the report. It also keeps the work as it
    is done, so that \link{resume_strataboot}, or the same call made again, carries on after an interrupt.}
  \item{threads}{the cores to use; by default all.}
  \item{addr}{a cluster's coordinators, as \code{HOST:PORT}; by default \code{STRATABOOT_ADDR}. Without any the job
    runs here.}
  \item{tls_dir}{a folder of certificates: a user's, such as \code{certs/users/NAME}, which sees only that user's jobs, or
    the administrator's, \code{certs/client}; by default \code{STRATABOOT_TLS_DIR}.}
  \item{insecure}{whether to go beyond loopback without TLS.}
  \item{timeout}{the seconds for which to keep trying a cluster that does not answer; by default 15.}
  \item{detach}{whether to return the cluster's job at once, and not wait for its fit.}
  \item{name}{a name for the job on the cluster.}
  \item{priority}{on the cluster, the job runs before those of a lower number.}
  \item{progress}{whether to show a progress bar.}
  \item{trait}{trait shares at which to give the effect too, from 0 (principal ignorability) to 1 (the post-treatment
    variable only marks who the person is); by default 1. \code{"none"} or \code{FALSE} leaves that out.}
  \item{competing}{the values of \code{status} that are competing events, after which the event cannot come. The risk is
    then a cumulative incidence.}
  \item{landmark}{the time at which \code{post} is measured, on the clock of \code{horizon}. Rows that are no longer at
    risk after it are left out.}
  \item{survivors}{whether \code{post} is binary and the outcome exists only where it is 1. The effect is then that
    among those who would have an outcome either way, and there is no average effect or trait share. Where \code{post}
    is 0 the outcome is not read, and may be \code{NA}.}
}
\details{
The arguments are the options of the program's \code{submit} command, and \code{NULL} leaves one at its default. Any column,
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
\code{warnings} and more. It holds the replicates and not the data, and \code{saveRDS()} keeps it whole. With \code{detach}, a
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
Lu, Jiang and Ding, \emph{Principal Stratification with Continuous Post-Treatment Variables}.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
fit
summary(fit)
fit$trait$tipping_points
\dontshow{\})}
}
