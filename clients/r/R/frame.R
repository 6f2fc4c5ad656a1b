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
    return(list(about = list(type = "number", date = inherits(x, "Date")), cells = as.numeric(unclass(x))))
  }
  # An id may have more digits than a double holds.
  if (any(abs(x) > 2^53, na.rm = TRUE)) text_column(as.character(x)) else number_column(as.numeric(x))
}

encode_column <- function(x) {
  if (inherits(x, "POSIXt")) {
    time_column(x)
  } else if (NCOL(x) != 1 || !typeof(x) %in% c("logical", "integer", "double", "character")) {
    list(about = list(type = if (NCOL(x) != 1) "matrix" else typeof(x)))
  } else if (inherits(x, c("haven_labelled", "labelled")) && !is.factor(x)) {
    labelled_column(x)
  } else if (is.factor(x)) {
    levels <- as_utf8(ifelse(is.na(levels(x)), "NA", levels(x)))
    about <- list(type = "factor", levels = I(as.character(levels)), ordered = is.ordered(x))
    list(about = about, cells = as.integer(x))
  } else {
    switch(typeof(x),
      logical = coded_column("logical", as.character(x), c("FALSE", "TRUE")),
      character = text_column(as.vector(x)),
      number_column(x)
    )
  }
}

# Only the columns at some places are sent. The others are named, so that the program can ask for them.
write_frame <- function(data, places, path) {
  columns <- lapply(seq_along(data), function(k) if (k %in% places) encode_column(data[[k]]))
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
