# The README's code must be the demo, and the output that it shows must be what that prints.

readme <- readLines("README.md")
fences <- matrix(grep("^```", readme), 2)
blocks <- apply(fences, 2, function(at) readme[(at[[1]] + 1):(at[[2]] - 1)], simplify = FALSE)
code <- match("```r", readme[fences[1, ]])
stopifnot(identical(blocks[[code]], readLines("inst/scripts/demo.R")))

options(width = 80)
in_line <- function(m) {
  writeLines(trimws(conditionMessage(m), "right"))
  invokeRestart("muffleMessage")
}
demo <- function() withCallingHandlers(source("inst/scripts/demo.R"), message = in_line)
printed <- utils::capture.output(invisible(demo()))
stopifnot(identical(trimws(printed, "right"), blocks[[code + 1]]))
cat("The README shows what its code prints\n")
