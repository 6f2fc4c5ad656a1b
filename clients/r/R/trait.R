# What is left of a fit without principal ignorability.

earlier_release <- paste(
  "This fit was made by an earlier release, and has no analysis of the trait share.",
  "Its findings rest on principal ignorability, an assumption that was not tested; run it again to test them."
)

# The program's empty lists do not name their columns.
trait_columns <- function(fit) {
  usual <- names(fit$estimates)
  like <- function(table, place) {
    own <- names(fit[[table]])
    if (length(own) == 0) {
      own <- append(setdiff(usual, "term"), place, match("gamma0", usual))
    }
    append(own, "trait", match("gamma0", own))
  }
  scenario <- intersect(c("rho", "rho2", "gamma1", "gamma0"), usual)
  list(
    estimates = like("estimates", "term"),
    effects = like("effects", "term"),
    bins = like("bins", c("term", "low", "high")),
    curves = like("curves", c("along", "at")),
    strata = like("strata", c("term", "s1", "s0")),
    tests = c("estimator", "target", "trait", "terms", "statistic", "p_value"),
    tipping_points = c("estimator", "target", scenario, "block", "term", "at", "finding", "trait")
  )
}

no_rows <- function(columns) {
  rows <- data.frame(row.names = integer())
  for (name in columns) {
    rows[[name]] <- vector(if (name %in% names(column_modes)) column_modes[[name]] else "numeric")
  }
  rows
}

read_trait <- function(fit) {
  given <- fit[["trait"]]
  columns <- trait_columns(fit)
  tables <- lapply(stats::setNames(nm = names(columns)), function(name) {
    if (length(given[[name]]) > 0) as_rows(given[[name]]) else no_rows(columns[[name]])
  })
  c(tables, list(headline = trait_headline(fit)))
}

trait_headline <- function(fit) {
  if (is.null(fit[["trait"]])) earlier_release else as.character(fit$trait$headline)
}

# One of a fit's tables: its usual rows, or else those at some of its trait shares.
table_at <- function(fit, table, trait) {
  if (is.null(trait)) {
    return(fit[[table]])
  }
  if (NROW(fit[["trait"]]$estimates) == 0) {
    fail("`trait`: ", paste(trait_headline(fit), collapse = " "))
  }
  rows <- fit$trait[[table]]
  if (NROW(rows) == 0 && NROW(fit[[table]]) > 0) {
    fail("`trait` is not given for the fit's ", table)
  }
  if (NROW(rows) == 0) fit[[table]] else pick_rows(rows, trait = trait)
}
