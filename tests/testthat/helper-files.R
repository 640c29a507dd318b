file_bytes <- function(path) readBin(path, "raw", file.size(path))

packed <- function(lines, connection = gzfile) {
  path <- withr::local_tempfile()
  output <- connection(path, "wb")
  writeLines(lines, output, useBytes = TRUE)
  close(output)
  file_bytes(path)
}

# A zip archive of one member, from the deflate stream, checksum and size that
# gzip holds; no zip program is needed.
zipped <- function(lines, member) {
  gzip <- packed(lines)
  int <- function(x, size) writeBin(as.integer(x), raw(), size, "little")
  stream <- gzip[11:(length(gzip) - 8)]
  ending <- utils::tail(gzip, 8)
  name <- charToRaw(member)
  common <- c(
    int(c(20, 0, 8, 0, 33), 2), ending[1:4], int(length(stream), 4), ending[5:8],
    int(c(length(name), 0), 2)
  )
  local <- c(int(0x04034b50, 4), common, name, stream)
  central <- c(int(0x02014b50, 4), int(20, 2), common, raw(14), name)
  c(
    local, central, int(0x06054b50, 4), int(c(0, 0, 1, 1), 2),
    int(c(length(central), length(local)), 4), raw(2)
  )
}

# The first `areas` of the simulated replicate file, moved to another state.
replicate_lines <- function(areas = 3, state = "37") {
  sub("US37", paste0("US", state), readLines(example_file(), 3 + 21 * areas), fixed = TRUE)
}
