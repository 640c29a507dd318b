# Progress bars. cli shows one only after two seconds.

show_progress <- function() isTRUE(getOption("dualbootstrap.progress", interactive()))

# A function to call with the amount that is done. The bar ends with `env`.
progress_ticker <- function(total, env = parent.frame(), label = "Bootstrap") {
  if (!show_progress()) {
    return(function(done) NULL)
  }
  bar <- cli::cli_progress_bar(label, total = total, auto_terminate = FALSE, .envir = env)
  function(done) cli::cli_progress_update(set = done, id = bar)
}

# For work of unknown length, until the calling function ends. The C core turns the spinner whenever
# it polls for an interrupt. Only the outermost call has one.
local_spinner <- function(label, env = parent.frame()) {
  if (!show_progress() || !is.null(getOption("dualbootstrap.spinner"))) {
    return(invisible())
  }
  format <- "{cli::pb_spin} {cli::pb_name}{cli::pb_elapsed}"
  bar <- cli::cli_progress_bar(label, format = format, .envir = env)
  turn <- function() cli::cli_progress_update(id = bar)
  withr::local_options(dualbootstrap.spinner = turn, .local_envir = env)
}

spinning <- function(label, code) {
  local_spinner(label)
  code
}
