# Describes what a user's code can rely on, as lines under headings. A line holds all that must not
# change about one thing, so that an addition only ever adds lines.

# An argument before any dots can be given by position, and has its number. A new one that is required
# changes the first line.
describe_arguments <- function(f) {
  defaults <- vapply(formals(f), deparse1, "")
  arguments <- names(defaults)
  dots <- arguments == "..."
  place <- ifelse(cumsum(dots) == 0, seq_along(arguments), "named")
  c(
    sprintf("requires (%s)", toString(arguments[defaults == "" & !dots])),
    paste0(place, " ", arguments, ifelse(defaults == "", "", " = "), defaults)
  )
}

# The exports, the S3 methods and the data set, and the arguments of each function.
describe_names <- function() {
  namespace <- asNamespace("strataboot")
  exports <- sort(getNamespaceExports(namespace), method = "radix")
  registered <- getNamespaceInfo(namespace, "S3methods")
  methods <- sort(paste0(registered[, 1], ".", registered[, 2]), method = "radix")
  own <- Filter(is.function, mget(c(exports, methods), namespace, ifnotfound = list(NULL)))
  listed <- list(exports = exports, methods = methods, trial = describe_shape(strataboot::trial))
  c(listed, lapply(own, describe_arguments))
}

# A list's components, a frame's columns and the names of any other value are in their own order.
describe_shape <- function(value) {
  parts <- if (is.list(value)) {
    # JSON does not tell whole numbers from others, so neither does a component's mode.
    kinds <- vapply(value, function(part) if (is.data.frame(part)) "data.frame" else mode(part), "")
    sprintf("component %s: %s", names(value), kinds)
  } else {
    labels <- if (is.array(value)) dimnames(value) else list(names(value))
    unlist(Map(function(axis, names) sprintf("axis %d: %s", axis, names), seq_along(labels), labels))
  }
  c(paste("class", class(value)), sprintf("attribute %s", sort(names(attributes(value)), method = "radix")), parts)
}

describe_fit <- function(fit, name, stratum) {
  given <- list(
    fit = fit, estimates = fit$estimates, effects = fit$effects, sensitivity = fit$sensitivity,
    covariance = fit$covariance, joint_tests = fit$joint_tests,
    coef = coef(fit), vcov = vcov(fit), confint = confint(fit), predict = predict(fit, stratum),
    replicates = strataboot::replicates(fit), summary = summary(fit), glance = strataboot::glance(fit),
    tidy = strataboot::tidy(fit), `tidy effects` = strataboot::tidy(fit, component = "effects")
  )
  stats::setNames(lapply(given, describe_shape), paste0(name, ": ", names(given)))
}

# The shape of what each call gives, for a fit of one variable, a fit of two, and a job on a cluster.
describe_values <- function(rows, addr) {
  fit <- function(...) {
    suppressWarnings(strataboot::strataboot(rows, "z", "s", "y", "x1", density = "normal", reps = 20, ...))
  }
  one <- fit(rho = 0.5, gamma_scale = "additive", gamma1 = 0:1, change_bins = 0, curve = "change", surface = 2)
  two <- fit(post2 = "x2", rho = c(0, 0.5), rho2 = c(0, 0.5))
  job <- fit(addr = addr, detach = TRUE)
  given <- list(
    bins = one$bins, curves = one$curves, surface = one$surface, positive_share = one$positive_share,
    tipping_points = one$tipping_points, `tidy bins` = strataboot::tidy(one, component = "bins"),
    `tidy curves` = strataboot::tidy(one, component = "curves"),
    `tidy surface` = strataboot::tidy(one, component = "surface"),
    `coef of one scenario` = coef(two, rho = 0, rho2 = 0), `vcov of one scenario` = vcov(two, rho = 0, rho2 = 0),
    job = job, `a job's fit` = suppressWarnings(strataboot::job_result(job)),
    `a job's status` = strataboot::job_status(job)
  )
  c(
    describe_fit(one, "one variable", data.frame(s1 = 1, s0 = 0)),
    describe_fit(two, "two variables", data.frame(s1 = 1, s0 = 0, t1 = 1, t0 = 0)),
    lapply(given, describe_shape)
  )
}
