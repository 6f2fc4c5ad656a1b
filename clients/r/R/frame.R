# A data frame goes to the program as a line of JSON and then its columns in binary.

as_frame <- function(data, argument) {
  if (is.data.frame(data)) {
    return(data)
  }
  tryCatch(
    as.data.frame(data, check.names = FALSE),
    error = function(e) fail("`", argument, "` must be a data frame: ", conditionMessage(e))
  )
}

coded_column <- function(type, x, levels) {
  list(about = list(type = type, levels = I(as_utf8(levels))), cells = match(x, levels, incomparables = NA))
}

text_column <- function(x) coded_column("text", x, unique(x[!is.na(x)]))

# haven's labelled vectors keep the codes that a file declares missing.
labelled_column <- function(x) {
  values <- as.vector(unclass(x))
  range <- attr(x, "na_range")
  values[values %in% attr(x, "na_values")] <- NA
  if (!is.null(range)) {
    values[which(values >= range[1] & values <= range[2])] <- NA
  }
  labels <- attr(x, "labels")
  labels <- labels[!is.na(labels)]
  column <- encode_column(values)
  if (is.character(values)) {
    named <- as.character(names(labels))[match(column$about$levels, labels)]
    column$about$labels <- I(ifelse(is.na(named), "", named))
  } else {
    column$about$values <- I(as.numeric(labels))
    column$about$labels <- I(as.character(names(labels)))
  }
  column
}

# A time is the days since 1970 by the clock of its own zone.
time_column <- function(x) {
  x <- as.POSIXlt(x)
  days <- as.numeric(as.Date(x)) + (x$hour * 3600 + x$min * 60 + x$sec) / 86400
  list(about = list(type = "number", date = TRUE), cells = days)
}

number_column <- function(x) {
  if (!inherits(x, "integer64")) {
    return(list(about = list(type = "number", date = inherits(x, "Date")), cells = as.vector(unclass(x), "double")))
  }
  # An id may have more digits than a double holds.
  if (any(abs(x) > 2^53, na.rm = TRUE)) text_column(as.character(x)) else number_column(as.numeric(x))
}

# The classes whose values are what they store, or are read below. Any other may mean something else by them.
known_classes <- c(
  "AsIs", "matrix", "array", "ts", "noquote", "glue", "character", "numeric", "double", "integer", "logical",
  "factor", "ordered", "Date", "IDate", "difftime", "hms", "ITime", "Duration", "units", "integer64",
  "haven_labelled", "haven_labelled_spss", "vctrs_vctr", "labelled", "impute", "avector"
)

# Returns the name by which the program refuses a column, or NULL.
unusable_type <- function(x) {
  unknown <- setdiff(oldClass(x), known_classes)
  if (length(unknown) > 0) {
    unknown[[1]]
  } else if (NCOL(x) != 1 || length(dim(x)) > 2) {
    "matrix"
  } else if (!typeof(x) %in% c("logical", "integer", "double", "character")) {
    typeof(x)
  }
}

factor_column <- function(x) {
  levels <- as_utf8(ifelse(is.na(levels(x)), "NA", levels(x)))
  about <- list(type = "factor", levels = I(as.character(levels)), ordered = is.ordered(x))
  list(about = about, cells = as.integer(x))
}

encode_column <- function(x) {
  if (inherits(x, "POSIXt")) {
    time_column(x)
  } else if (inherits(x, "Period")) {
    number_column(lubridate::period_to_seconds(x)) # what it stores is only its field of seconds
  } else if (!is.null(unusable_type(x))) {
    list(about = list(type = unusable_type(x)))
  } else if (is.factor(x)) {
    factor_column(x)
  } else if (inherits(x, c("haven_labelled", "labelled")) && !inherits(x, "Date")) {
    labelled_column(x)
  } else {
    switch(typeof(x),
      logical = coded_column("logical", as.character(x), c("FALSE", "TRUE")),
      character = text_column(as.vector(unclass(x))),
      number_column(x)
    )
  }
}

# A column's description may say how it is coded.
described_column <- function(x) {
  column <- encode_column(x)
  label <- attr(x, "label", exact = TRUE)
  if (is.character(label) && length(label) == 1 && !is.na(label)) {
    column$about$label <- as_utf8(unname(label))
  }
  column
}

# Only the columns at some places are sent. The others are named, so that the program can ask for them.
write_frame <- function(data, places, path) {
  columns <- lapply(seq_along(data), function(k) if (k %in% places) described_column(data[[k]]))
  names <- as_utf8(ifelse(is.na(names(data)), "NA", names(data)))
  about <- Map(function(column, name) c(list(name = name), column$about), columns, names)
  header <- jsonlite::toJSON(list(rows = nrow(data), columns = about), auto_unbox = TRUE, digits = I(17))
  out <- file(path, "wb")
  on.exit(close(out))
  writeBin(charToRaw(paste0("strataboot frame 1\n", as_utf8(header), "\n")), out)
  for (column in columns) {
    if (is.integer(column$cells)) {
      writeBin(column$cells - 1L, out, size = 4, endian = "little") # NA is negative
    } else if (!is.null(column$cells)) {
      writeBin(column$cells, out, size = 8, endian = "little")
    }
  }
}
