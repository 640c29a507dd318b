# Reads a replicate file of California's size, made by repeating the areas of a
# synthetic one under new codes.

archive <- unz(shared_file("synthetic_B03002_37.csv.zip"), "B03002_37.csv")
lines <- readLines(archive)
close(archive)
body <- rep_len(lines[-(1:3)], 21 * 25600)
geoid <- rep(sprintf("06037%06d1", seq_len(25600)), each = 21)
file <- tempfile(fileext = ".csv")
writeLines(c(lines[1:3], paste0(substr(body, 1, 16), geoid, substring(body, 29))), file)
for (reader in c("read_geo_table", "read_vre")) {
  inputs <- list(file = file, reader = reader)
  report_call(paste0(reader, "(), 25,600 block groups"), get(reader)(file), inputs)
}
times <- replicate(5, c(
  in_fresh_process(system.time(read_vre(file))[["elapsed"]], list(file = file)),
  in_fresh_process(system.time(data.table::fread(file))[["elapsed"]], list(file = file))
))
report("Time of read_vre() over that of fread()", median(times[1, ]) / median(times[2, ]), "times")
unlink(file)
