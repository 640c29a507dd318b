# The README's second code must be the demo, and the output that it shows must be what that prints.
# With the argument "update", this rewrites that output and the picture instead. Its first code
# must run, on simulated files. Its figures on real people, and a report's, must be the stored ones.

readme <- readLines("README.md")
fences <- matrix(grep("^```", readme), 2)
blocks <- apply(fences, 2, function(at) readme[(at[[1]] + 1):(at[[2]] - 1)], simplify = FALSE)
code <- rev(which(readme[fences[1, ]] == "```r"))
stopifnot(identical(blocks[[code[[1]]]], readLines("inst/scripts/demo.R")), length(readme) <= 100)

options(width = 80)
in_line <- function(m) {
  writeLines(trimws(conditionMessage(m), "right"))
  invokeRestart("muffleMessage")
}
demo <- function() withCallingHandlers(source("inst/scripts/demo.R"), message = in_line)
picture <- tempfile(fileext = ".png")
grDevices::png(picture, 640, 260, res = 96)
printed <- trimws(utils::capture.output(invisible(demo())), "right")
invisible(grDevices::dev.off())

output <- fences[, code[[1]] + 1]
if (identical(commandArgs(TRUE), "update")) {
  writeLines(c(head(readme, output[[1]]), printed, tail(readme, 1 - output[[2]])), "README.md")
  system2("pngquant", c("--force --nofs --output vignettes/figures/readme.png 16", picture))
  quit()
}
stopifnot(identical(printed, blocks[[code[[1]] + 1]]))

real <- subset(utils::read.csv("vignettes/results/real-people.csv.xz"), what == "gaps")
real <- subset(real, analysis != "audit")
held <- with(real, tapply((conf.low <= truth & truth <= conf.high) %in% TRUE, method, sum))
record <- list(
  files = length(unique(real$file)), gaps = sum(real$method == "default"),
  default = held[["default"]], weighted = held[["weighted"]]
)
claim <- with(record, sprintf("nine public.* held %d of %d .* held %d[.]", default, gaps, weighted))
stopifnot(
  all.equal(record, asNamespace("dualbootstrap")$real_record),
  grepl(claim, paste(readme, collapse = " "))
)

setwd(tempdir())
parts <- split(blocks[[code[[2]]]], cumsum(startsWith(blocks[[code[[2]]]], "#")))
simulators <- list(simulate_applications, simulate_members, simulate_claims)
for (job in seq_along(simulators)) {
  simulators[[job]]("records.csv", 5000)
  suppressMessages(suppressWarnings(eval(parse(text = c(parts[[1]], parts[[job + 1]])))))
}
stopifnot(file.size(c("review.html", "plan.docx", "audit.html")) > 10000)
cat("The README shows what its code prints, and makes its reports\n")
