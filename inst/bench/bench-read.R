# Reads a replicate file of California's size, made by repeating the areas of a
# synthetic one under new codes.

archive <- unz(shared_file("synthetic_B03002_37.csv.zip"), "B03002_37.csv")
lines <- readLines(archive)
close(archive)
body <- rep_len(lines[-(1:3)], 21 * 25600)
geoid <- rep(sprintf("06037%06d1", seq_len(25600)), each = 21)
file <- tempfile(fileext = ".csv.gz")
connection <- gzfile(file, "w", compression = 1)
writeLines(c(lines[1:3], paste0(substr(body, 1, 16), geoid, substring(body, 29))), connection)
close(connection)
for (reader in c("read_geo_table", "read_vre")) {
  used <- in_fresh_process(
    c(system.time(get(reader)(file))[["elapsed"]], megabytes("VmHWM")),
    list(file = file, reader = reader)
  )
  report(
    paste0(reader, "(), 25,600 block groups: peak"), used[[2]], "MB", sprintf("(%.0f s)", used[[1]])
  )
}
unlink(file)
