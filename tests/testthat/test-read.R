# Each reader with a small file in each of its layouts, as a matrix of cells.
sample_files <- function() {
  cells <- function(lines) {
    unname(
      as.matrix(read.csv(text = lines, header = FALSE, colClasses = "character", na.strings = NULL))
    )
  }
  figures <- function(read) {
    function(file, ...) {
      unclass(read(file, ...))[c("name", "geoid", "counts", "moe", "replicates")]
    }
  }
  download <- c(
    toString(c("GEO_ID", sprintf("B03002_%03d%s", c(3:9, 12), rep(c("E", "M"), each = 8)))),
    toString(c("Geography", rep("Label", 16))), toString(c("0500000US35013", seq(100, 1600, 100)))
  )
  list(
    list(figures(read_name_table), cells(c(
      "name,count,pctwhite,pctblack,pctapi,pctaian,pct2prace,pcthispanic",
      "MU\u00d1OZ,158483,5.2,0.5,1.25,(S),(S),92.5", "NULL,3900,94,1,1,1,1,2",
      "ALL OTHER NAMES,29312001,66.65,8.53,7.97,0.86,2.32,13.67"
    ))),
    list(figures(read_name_table), cells(c("name,a,b", "Pe\u00f1a,12000,0.5", "TRUE,3,4000"))),
    list(
      figures(read_geo_table),
      cells(c("geoid,a,b,moe_a,moe_b", "02138,25000,40,1200,9", "00601,0,7,13,5"))
    ),
    list(figures(read_geo_table), cells(gsub(" ", "", download))),
    list(figures(read_geo_table), cells(sub("Simulated", "Do\u00f1a Ana", replicate_lines(2)))),
    list(read_vre, cells(replicate_lines(2))), list(figures(read_name_table), names_2020()),
    list(figures(read_geo_table), census_layouts()$dp05_factfinder)
  )
}

# Every column but the key, with thousands separated.
punctuate <- function(cells, big, decimal) {
  number <- grepl("^[0-9.]+$", cells) & col(cells) > 1
  cells[number] <- prettyNum(
    chartr(".", decimal, cells[number]), big.mark = big, decimal.mark = decimal,
    input.d.mark = decimal, preserve.width = "none"
  )
  cells
}

saved_forms <- function(cells) {
  text <- as_text(cells)
  encoded <- function(x, encoding = "UTF-8") iconv(x, "UTF-8", encoding, toRaw = TRUE)[[1]]
  recased <- function(f) rbind(f(cells[1, ]), cells[-1, ])
  wrapped <- replace(cells, col(cells) > 1, sub("([A-Za-z]) ", "\\1\n", cells[, -1]))
  lines <- strsplit(text, "\n")[[1]]
  texts <- c(
    bom = paste0("\ufeff", text), semicolons = as_text(cells, ";"), tabs = as_text(cells, "\t"),
    crlf = as_text(cells, end = "\r\n"), cr = as_text(cells, end = "\r"),
    unended = sub("\n$", "", text), blank_rows = as_text(cells, end = "\n\n,,\n"),
    title = as_text(cells, before = c("People by name, place and group, 2021", "")),
    upper = as_text(recased(toupper)), lower = as_text(recased(tolower)),
    thousands = as_text(punctuate(cells, ",", ".")), spaced = as_text(punctuate(cells, " ", ".")),
    german = as_text(punctuate(cells, ".", ","), ";"), trailing = as_text(cells, end = ",\n"),
    wrapped = as_text(wrapped), footer = paste0(text, "\nSource: simulated, for a test\n")
  )
  c(lapply(texts, encoded), list(
    utf16le = encoded(paste0("\ufeff", as_text(cells, "\t", "\r\n")), "UTF-16LE"),
    utf16be = encoded(text, "UTF-16BE"), latin1 = encoded(text, "latin1"), gz = packed(lines),
    members = c(packed(lines[1:2]), packed(lines[-(1:2)])), xz = packed(lines, xzfile),
    zip = zipped(lines, "150/table.csv")
  ))
}

test_that("every reader gives the same table however the file was saved", {
  for (sample in sample_files()) {
    read <- sample[[1]]
    expected <- read(write_temp(charToRaw(enc2utf8(as_text(sample[[2]])))))
    forms <- saved_forms(sample[[2]])
    for (form in names(forms)) {
      encoding <- switch(form, utf16le = "UTF-16", utf16be = "UTF-16BE", latin1 = "latin1", "UTF-8")
      found <- quietly(read(write_temp(forms[[form]]), encoding = encoding))
      expect_identical(found, expected, label = form)
    }
  }
})

test_that("an ambiguous mark is named, and `decimal` settles it", {
  file <- write_temp(c("geoid;a;b", "x;1.234;5000"))
  expect_told(read_geo_table(file), "file")
  expect_equal(read_geo_table(file, decimal = ",")$counts[1, ], c(a = 1234, b = 5000))
  expect_equal(read_geo_table(file, decimal = ".")$counts[1, ], c(a = 1.234, b = 5000))
  expect_told(areas <- read_geo_table(write_temp(c("geoid;a;b", "x;1,234;50"))), "thousands")
  expect_equal(areas$counts[1, ], c(a = 1234, b = 50))
})

test_that("another encoding must be named, unless it is only in columns that are not used", {
  saved <- function(name, encoding) {
    text <- paste0("name,a,b\n", name, ",1,2\n")
    write_temp(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], parent.frame())
  }
  expect_told(read_name_table(saved("Pe\u00f1a", "latin1")), "file", "on line 2.*`encoding`")
  expect_told(read_name_table(saved("Pena", "UTF-16LE")), "file")
  expect_told(
    read_geo_table(write_temp(c("geoid,a,\xf1", "x,1,2"))), "file", "on line 1.*`encoding`"
  )
  named <- write_temp(c("Do\xf1a Ana", "geoid,name,a,b", "x,Do\xf1a Ana,1,2"))
  expect_equal(read_geo_table(named)$counts[1, ], c(a = 1, b = 2))
  russian <- "\u0418\u0412\u0410\u041d\u041e\u0412"
  expect_told(read_name_table(saved(russian, "CP1251")), "file")
  expect_identical(read_name_table(saved(russian, "CP1251"), encoding = "CP1251")$name, russian)
})

test_that("several states' files are combined, unless they overlap or differ", {
  files <- c(write_temp(replicate_lines(3)), write_temp(replicate_lines(2, "06")))
  both <- read_geo_table(files)
  expect_identical(substr(both$geoid, 1, 2), c("06", "06", "37", "37", "37"))
  expect_identical(both$replicates[3:5, , ], read_geo_table(files[1])$replicates)
  expect_identical(vcov(both, both$geoid[2]), vcov(both, both$geoid[4]))
  expect_told(read_geo_table(files[c(1, 1)]), "table")
  expect_told(read_geo_table(c(files[1], write_temp(c("geoid,a,b", "x,1,2")))), "table")
})

test_that("a truncated file is an error that says so", {
  lines <- replicate_lines(3)
  cut <- function(bytes, kept) write_temp(head(bytes, kept * length(bytes)), parent.frame())
  archives <- list(packed(lines), packed(lines, xzfile), zipped(lines, "table.csv"))
  for (bytes in c(archives, list(charToRaw(paste(lines, collapse = "\n"))))) {
    for (kept in c(0.5, 0.8, 0.995)) {
      expect_error(read_geo_table(cut(bytes, kept)), "truncated")
      expect_error(read_vre(cut(bytes, kept)), "truncated")
    }
  }
  expect_told(read_geo_table(write_temp(head(lines, -4))), "table")
  expect_told(read_geo_table(write_temp(lines[1])), "file")
  expect_told(read_geo_table(write_temp(c("geoid,a,b", "x,1,2", "y,3"))), "file")
  expect_told(read_name_table(write_temp(charToRaw("name,a,b\nASH,1,2\nBIR"))), "file")
  census <- c(toString(c("name", "count", percent_columns)), "ASH,100,50,50,0,0,0,0")
  expect_told(read_name_table(write_temp(census)), "no_other_names")
})

test_that("bad cells and the wrong table are errors that say so", {
  plain <- function(...) read_geo_table(write_temp(c("geoid,a,b", "x,1,2", ...)))
  expect_told(plain("x,3,4"), "table")
  expect_told(plain("y,-3,4"), "table")
  expect_told(plain("", "y,3,four"), "file", ".four. in column .b. on line 4")
  expect_told(plain("y,3,4,5"), "file", "more fields on line 3")
  expect_told(plain("\"y,3,4"), "file", "on line 3.*quotation mark")
  expect_told(expect_length(plain("y,3,4", "Total,4,6")$geoid, 2), "total_row")
  lines <- replicate_lines(2)
  expect_told(read_geo_table(write_temp(c(lines, lines[10]))), "table", "line 7 .* duplicated")
  expect_told(read_geo_table(write_temp(sub("^B03002", "B19001", lines))), "table")
  expect_told(read_geo_table(write_temp(c("GEO_ID,B02001_001E,B02001_001M", "x,1,2"))), "table")
  expect_told(read_name_table(example_file()), "table")
  expect_told(read_geo_table(write_temp(c("name,a,b", "ASH,1,2"))), "file")
  expect_told(read_vre(write_temp(c("geoid,a,b", "x,1,2"))), "table")
  expect_told(read_geo_table(write_temp("<html><title>Request Rejected</title>")), "file")
  expect_told(read_geo_table(write_temp(raw())), "file")
  expect_told(read_geo_table(tempfile()), "argument")
  skip_if_not_installed("readxl")
  expect_told(read_geo_table(write_temp(zipped("x", "xl/workbook.xml"))), "file")
})

test_that("a stray quotation mark is named, and does not spoil the next file", {
  plain <- function(...) read_geo_table(write_temp(c("geoid,a,b,name", "x,1,2,", ...)))
  expect_told(plain("y,\"5\"x,1,", "z,1,1,"), "file", "on line 3.*quotation mark")
  expect_identical(plain("y,3,4,\"two", "", "lines\"", "z,5,6,5\" long")$geoid, c("x", "y", "z"))
  expect_told(plain("y,3,4,\"two", "lines\"", "z,5,six,"), "file", "column .b. on line 5")
  expect_told(plain("y,3,4,\"open", "z,5,6,\"closed\""), "file", "on line 3.*quotation mark")
})

test_that("replicates may have decimals, and a cell that is no number is named", {
  lines <- replicate_lines(2)
  lines[6] <- sub("[0-9]+$", "-12.25", lines[6])
  expect_identical(read_vre(write_temp(lines)), read_vre(write_temp(c(lines, ",,"))))
  expect_identical(read_vre(write_temp(lines))$replicates[3, 80], -12.25)
  expect_told(
    read_vre(write_temp(sub("-12.25", "", lines))), "file", "no value in .*rep80. on line 6"
  )
  expect_told(
    read_vre(write_temp(sub("-12.25", "1x", lines))), "file", ".1x. in .*rep80. on line 6"
  )
  expect_error(read_vre(write_temp(sub("-12.25", "1e999", lines))), class = "dualbootstrap_error")
})

test_that("damaged files give a table or a clear error", {
  source(test_path("fuzz-readers.R"), local = TRUE)
  files <- lapply(sample_files(), function(sample) charToRaw(enc2utf8(as_text(sample[[2]]))))
  newer <- c(
    census_layouts()[c("p5", "social_explorer", "nhgis_2010")], census_layouts_with_margins()
  )
  shares <- rbind(
    c("name", "c_whi_first", "c_bla_first"), c("ANA", "1e-4", "0.002"), c("BO", "0.01", 0)
  )
  files <- c(files, lapply(c(newer, list(shares)), function(cells) charToRaw(as_text(cells))))
  if (requireNamespace("haven", quietly = TRUE)) {
    stata <- withr::local_tempfile()
    haven::write_dta(data.frame(geoid = two_tracts, six_groups), stata)
    files <- c(files, list(file_bytes(stata)))
  }
  tracts <- census_layouts()$p9_api
  text <- as_text(tracts)
  files <- c(files, list(charToRaw(as_json(tracts)), zipped(text, "a.csv"), packed(text)))
  if (requireNamespace("readxl", quietly = TRUE)) files <- c(files, list(workbook(names_2020())))
  rounds <- as.numeric(Sys.getenv("DUALBOOTSTRAP_FUZZ_ROUNDS", 300))
  expect_identical(fuzz_readers(files, rounds, seed = 1), character())
})

test_that("far down a file, a ragged row is refused and a long source line is skipped", {
  lines <- c("geoid,a,b", paste0("x", 1:5000, ",1,2"))
  expect_told(read_geo_table(write_temp(replace(lines, 3000, "y,1,2,3"))), "file", "on line 3000")
  expect_told(read_geo_table(write_temp(c(lines, "y,1,2,3"))), "file", "on line 5002")
  expect_told(read_geo_table(write_temp(replace(lines, 3000, "y,1"))), "file", "on line 3000")
  expect_told(read_geo_table(write_temp(replace(lines, 3000, "y,1,\"2"))), "file", "on line 3000")
  sourced <- write_temp(c(lines, "", "Source: one, two, three, four, five", "Note: rounded"))
  expect_length(quietly(read_geo_table(sourced))$geoid, 5000)
})

test_that("spaces and marks around a number go, and those inside it stay", {
  pieces <- c(" ", "\t", "\r", "\n", "6", "\u00f1", "")
  texts <- c(NA, do.call(paste0, expand.grid(rep(list(pieces), 4))))
  expect_identical(trim_spaces(texts), trimws(texts))
  gap <- paste0("6", strrep("\n", 50000), "6")
  expect_identical(bare_number(c(" +/- 12 \t% ", "'  %", "5%", gap)), c("12", "", "5", gap))
})

test_that("a controlled estimate has no margin, and negative replicates are kept", {
  lines <- read_vre(write_temp(c(
    "TBLID,GEOID,ORDER,ESTIMATE,MOE,CME,Var_Rep1,Var_Rep2",
    "B01001,0400000US37,1,900,,*****,900,900",
    "B01001,0400000US37,2,4,12,+/-12,-3,9"
  )))
  expect_equal(lines$moe, c(0, 12))
  expect_equal(lines$replicates[2, ], c(-3, 9))
})

test_that("each limit is refused", {
  wide <- data.frame(geoid = "x", t(1:65))
  expect_told(geo_table(wide), "argument")
  expect_identical(ncol(geo_table(wide[-2])$counts), 64L)
  expect_told(geo_table(wide[1:3], array(1, c(1, 2, 1001))), "table")
  records <- fixed_records(200)
  expect_told(paper_fit(y ~ 1, records, abc(), replicates = 1e6 + 1), "argument")
  expect_told(paper_fit(y ~ factor(w), records, abc(), replicates = 1e6), "limit")
  long <- data.frame(name = c("ASH", strrep("A", 1001)), geoid = "x")
  expect_told(predict(tiny_model(), long), "data", "limit of 1,000 bytes in row 2")
  expect_told(name_table(data.frame(name = "ASH", a = 2e9, b = 1)), "table")
  withr::local_options(dualbootstrap.max_bytes = 5000)
  lines <- replicate_lines(2)
  for (bytes in list(lines, packed(lines), packed(lines, xzfile), zipped(lines, "a.csv"))) {
    expect_told(read_geo_table(write_temp(bytes)), "file")
  }
})

test_that("odd quotation marks and line ends lose no row, and crash nothing", {
  lines <- c("geoid,a,b,label", paste0("x", 1:300, ",1,2,z"))
  read <- function(lines) quietly(read_geo_table(write_temp(lines)))
  for (line in c(2, 152, 301)) {
    expect_told(read(replace(lines, line, "y,1,2,\"Big\" place")), "file", paste("line", line))
  }
  expect_told(read(replace(lines, 3:4, c("v,1,2,\"Big", "y,1,2,End\""))), "file", "line 3")
  forms <- list(
    paste0(lines, "\r\r"), c("Title\r\r", lines), append(lines, "# note", 1),
    c(lines, "Source: Census Bureau, 2020"), sub("z$", "\"a \"\"b\"\", c\"", lines)
  )
  for (form in forms) expect_length(read(form)$geoid, 300)
})
