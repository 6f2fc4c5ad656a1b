# The program is run in a private folder, and answers with a line of JSON for each event.

# collect takes the folder and what was printed. A record stands for the command's argument.
run_program <- function(command, options, argument = NULL, data = NULL, record = NULL, progress = FALSE,
                        collect = function(dir, output) output, known = character(), call = "") {
  use_plain_numbers()
  dir <- tempfile("strataboot")
  if (!dir.create(dir, mode = "0700")) {
    fail("no temporary folder could be made in ", tempdir(), class = NULL)
  }
  on.exit(unlink(dir, recursive = TRUE), add = TRUE)
  dir <- normalizePath(dir)
  if (!is.null(record)) {
    writeBin(record, file.path(dir, "record.pb"))
    argument <- dir
  }
  if (!is.null(data)) {
    options$data <- "-"
  }
  request <- list(
    protocol = jsonlite::unbox(1L), language = jsonlite::unbox("r"), command = jsonlite::unbox(command),
    arguments = as_utf8(as.character(argument)), options = spell_options(options),
    directory = jsonlite::unbox(as_utf8(c(getwd(), "")[[1]])), call = jsonlite::unbox(as_utf8(call))
  )
  writeBin(charToRaw(as_utf8(jsonlite::toJSON(request))), file.path(dir, "request.json"))
  fits <- command %in% c("submit", "resume")
  advice <- if (fits) resume_advice(c(options[["out"]], if (is.null(record)) argument), !is.null(data))
  run <- list(places = integer())
  while (!is.null(run$places)) {
    if (!is.null(data)) {
      write_frame(data, run$places + 1L, file.path(dir, "frame"))
    }
    run <- listen(dir, progress, run[["notes"]], advice)
  }
  conclude(run, fits && file.exists(file.path(dir, "result.json")), known)
  run$value <- collect(dir, run$output)
  run
}

# Returns the file in which a run keeps its work, and what to say if it leaves one. It writes to the first folder.
resume_advice <- function(folders, from_frame) {
  if (length(folders) == 0) {
    return(NULL)
  }
  folder <- as.character(folders[[1]])
  call <- paste0("resume_strataboot(", encodeString(folder, quote = '"'), if (from_frame) ", data = data", ")")
  list(file = file.path(folder, "unfinished.bin"), text = paste("The work so far is kept. To go on:", call))
}

# A fit whose folder could not be written is still returned.
conclude <- function(run, fitted, known) {
  failed <- run$status != 0 && !fitted
  for (text in c(setdiff(run$warnings, known), if (!failed) run$error)) {
    caution(text)
  }
  if (failed) {
    fail(run$error, class = if (run$status == 2) "strataboot_invalid")
  }
}

command_line <- function(dir) {
  if (.Platform$OS.type == "windows") {
    # cmd.exe takes away the outer quotes.
    return(sprintf('""%s" bridge "%s" 2>&1"', strataboot_program(), dir))
  }
  paste("exec", shQuote(strataboot_program()), "bridge", shQuote(dir), "2>&1")
}

# Closing the pipe stops the program, so an interrupt does too.
listen <- function(dir, progress, said, advice) {
  events <- pipe(command_line(dir), "r")
  bar <- progress_bar(progress)
  run <- list(notes = said)
  on.exit({
    close(events)
    bar(NULL)
    if (is.null(run$status) && !is.null(run$job)) {
      message("The job goes on. To pick it up: job_result(strataboot_job(\"", run$job, "\", addr))")
    } else if (is.null(run$status) && !is.null(advice) && file.exists(advice$file)) {
      message(advice$text)
    }
  })
  while (is.null(run$status)) {
    line <- readLines(events, n = 1, encoding = "UTF-8", warn = FALSE)
    if (length(line) == 0) {
      Sys.sleep(0.05) # an interrupt that also ended the program is taken here
      fail(lost_program(run), class = NULL)
    }
    run <- take_event(run, line, bar)
  }
  run
}

# A program that has the bridge sends an event before all else.
lost_program <- function(run) {
  cause <- "the program ended with no answer, perhaps for lack of memory"
  if (is.null(run$answered) && !is.null(run$stray)) {
    cause <- paste(strataboot_program(), "is older than this package, or cannot run here; see ?install_strataboot")
  }
  paste(c(cause, utils::head(run$stray, 20)), collapse = "\n")
}

take_event <- function(run, line, bar) {
  event <- if (startsWith(line, "{")) jsonlite::parse_json(line) else list(kind = "stray")
  if (event$kind != "stray") {
    run$answered <- TRUE
  }
  if (event$kind == "note" && !event$text %in% run[["notes"]]) {
    bar(NULL)
    message(event$text)
  }
  switch(event$kind,
    progress = bar(event),
    note = run[["notes"]] <- c(run[["notes"]], event$text),
    warning = run$warnings <- c(run$warnings, event$text),
    stray = run$stray <- c(run$stray, line),
    need = run$places <- unlist(event$places),
    end = run$status <- event$status,
    run[[event$kind]] <- event$text
  )
  run
}

# Returns a function that shows an event's progress, or for NULL ends the bar's line.
progress_bar <- function(shown) {
  bar <- NULL
  function(event) {
    if (is.null(event) && !is.null(bar)) {
      close(bar)
      bar <<- NULL
    } else if (isTRUE(shown) && isTRUE(event$total > 0)) {
      if (is.null(bar)) {
        bar <<- utils::txtProgressBar(max = event$total, style = 3, file = stderr())
      }
      utils::setTxtProgressBar(bar, event$done)
    }
  }
}
