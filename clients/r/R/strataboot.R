strataboot <- function(
    data = NULL, treatment = NULL, post = NULL, outcome = NULL, covariates = NULL, factors = NULL,
    treated = NULL, control = NULL, event = NULL, where = NULL,
    na = NULL, recode = NULL, beyond_limit = NULL, dates = NULL, sheet = NULL, decimal = NULL,
    encoding = NULL,
    sampling_weights = NULL, missing = NULL, imputation = NULL, id = NULL, status = NULL,
    horizon = NULL, summary = NULL,
    copula = NULL, rho = NULL, gamma_scale = NULL, gamma1 = NULL, gamma0 = NULL,
    model = NULL, weight = NULL, link = NULL, model1 = NULL, model0 = NULL, model_tau = NULL,
    weight1 = NULL, weight0 = NULL, weight_tau = NULL, at = NULL, change_bins = NULL, curve = NULL,
    surface = NULL,
    post2 = NULL, rho2 = NULL,
    density = NULL, bandwidth = NULL, learn = NULL, folds = NULL, propensity = NULL, trim = NULL,
    treatment_model = NULL, outcome_model = NULL, density_model = NULL,
    reps = NULL, seed = NULL, resample = NULL, level = NULL, interval = NULL, cluster_by = NULL,
    stratify_by = NULL,
    config = NULL, format = NULL, all = NULL, out = NULL, threads = NULL, addr = NULL, tls_dir = NULL,
    insecure = NULL, timeout = NULL, detach = NULL, name = NULL, priority = NULL,
    progress = interactive(),
    trait = NULL, survivors = NULL, competing = NULL, landmark = NULL, label = NULL) {
  use_plain_numbers()
  options <- mget(setdiff(names(formals()), c("data", "progress")))
  if (is.character(data) && length(data) == 1) {
    options$data <- path.expand(data)
    data <- NULL
  } else if (!is.null(data)) {
    taken <- take_objects(data, options)
    data <- taken$data
    options <- taken$options
  }
  options$covariates <- spell_covariates(covariates, data, options)
  call <- recorded_call(match.call())
  run <- run_program("submit", options, data = data, progress = progress, collect = read_result, call = call)
  if (is.null(run$value)) {
    return(new_job(run$job, options))
  }
  with_call(new_fit(run, options), match.call())
}

# Spells a call for the result's record. That leaves out where it ran, and any data that do.call() put in it.
recorded_call <- function(call) {
  running <- c("out", "threads", "addr", "tls_dir", "insecure", "timeout", "detach", "name", "priority", "progress")
  arguments <- as.list(call)[-1]
  arguments <- arguments[!names(arguments) %in% running]
  is_data <- function(value) is.object(value) && !is.language(value) || utils::object.size(value) > 20000
  held <- vapply(arguments, is_data, TRUE)
  arguments[held] <- lapply(names(arguments)[held], as.name)
  paste(deparse(as.call(c(as.name("strataboot"), arguments)), width.cutoff = 70L), collapse = "\n")
}
