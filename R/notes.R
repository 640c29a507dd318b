# Notes are whatever there is to say short of an error. A fit keeps them in one table, which its
# printout, summary and report show:
#   id             its condition has the class dualbootstrap_<id>
#   severity       one of `severities`
#   rows           the names of the estimates that it is about, if any
#   text, remedy   what is so, and what to do about it

# Most serious first. A fault of an earlier version is a warning whenever results are taken from the
# fit. The console is not told of a caution, or of a detail, which only summaries and reports show.
severities <- c("fault", "warning", "caution", "message", "detail")

new_notes <- function(id = character(), severity = character(), text = character(), remedy = "",
                      rows = NULL) {
  vctrs::data_frame(id = id, severity = severity, rows = list(rows), text = text, remedy = remedy)
}

# A function that makes a note from cli templates, or none if there is no `text`. Of those that
# replicates may repeat, only the first is kept if it is given `once`.
note_of_severity <- function(severity) {
  function(id, text, remedy = NULL, terms = NULL, once = FALSE, env = parent.frame()) {
    if (length(text) > 0) {
      tell(new_notes(id, severity, format_lines(text, env), format_lines(remedy, env), terms), once)
    }
  }
}

warn <- note_of_severity("warning")
caution <- note_of_severity("caution")
inform <- note_of_severity("message")
detail <- note_of_severity("detail")

note_lines <- function(notes) trimws(paste(notes$text, notes$remedy, sep = "\n"))

# A message is wrapped for the console, but its handlers get whole lines.
tell <- function(note, once = FALSE) {
  kind <- switch(note$severity, fault = , warning = "warning", message = "message")
  condition <- structure(
    list(message = note_lines(note), note = note, terms = note$rows[[1]], once = once),
    class = c(paste0("dualbootstrap_", c(note$id, kind, "note")), kind, "condition")
  )
  if (identical(kind, "warning")) {
    return(warning(condition))
  }
  condition$message <- paste0(condition$message, "\n")
  withRestarts(muffleMessage = function() invisible(), {
    signalCondition(condition)
    if (!is.null(kind)) print_wrapped(strsplit(condition$message, "\n")[[1]], stderr())
  })
}

# The `earlier` notes and those that `code` makes. Each new one goes on once, unless `quiet`.
noting <- function(code, earlier = new_notes(), quiet = FALSE) {
  notes <- earlier
  withCallingHandlers(code, dualbootstrap_note = function(condition) {
    note <- condition$note
    is_new <- !any(notes$id == note$id & (condition$once | notes$text == note$text))
    if (is_new) notes <<- vctrs::vec_rbind(notes, note)
    if (quiet || !is_new) {
      invokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
  })
  notes
}

# The value of `code`, which tells nothing twice, or nothing at all if `quiet`.
told_once <- function(code, earlier = new_notes(), quiet = FALSE) {
  noting(code, earlier, quiet)
  code
}

# For work that is done again, and whose notes have been given.
hushed <- function(code) told_once(code, quiet = TRUE)

# One line each, most serious first.
note_sentences <- function(notes, of = severities) {
  notes <- notes[order(match(notes$severity, severities)), ]
  gsub("\n", " ", note_lines(notes[notes$severity %in% of, ]), fixed = TRUE)
}

print_notes <- function(notes, details = FALSE) {
  section <- function(heading, of) {
    sentences <- note_sentences(notes, of)
    if (length(sentences) > 0) print_wrapped(c("", heading, paste("*", sentences)))
  }
  section("Cautions, most serious first", severities[1:3])
  section("Notes", c("message", if (details) "detail"))
}

# For results that are taken out of a fit, and so away from its printout.
warn_about_faults <- function(fit) {
  for (row in which(fit$notes$severity == "fault")) tell(fit$notes[row, ])
}
