# Packages are installed under .build, so your own R library is left alone.
LIBRARY := $(CURDIR)/.build/library
export R_LIBS := $(LIBRARY)$(if $(R_LIBS),:$(R_LIBS))

# Real Census files for tests, benchmarks and vignettes; see ARCHITECTURE.md.
ifneq ($(wildcard ../shared/data),)
export DUALBOOTSTRAP_SHARED ?= $(abspath ../shared)
endif

INSTALLED := .build/library/dualbootstrap/DESCRIPTION
SOURCES := DESCRIPTION NAMESPACE \
  $(shell find R src man data inst -type f ! -name '*.o' ! -name '*.so')

.PHONY: demo test install bench vignettes coverage fuzz docs lint sanitize cross parquet versions check clean

demo: install
	Rscript inst/scripts/demo.R

# make test ONLY=fused runs the files that match.
test: install
	Rscript tools/dependencies.R testthat withr callr
	NOT_CRAN=true Rscript tools/test.R "$(ONLY)"

install: $(INSTALLED)

$(INSTALLED): $(SOURCES)
	mkdir -p "$(LIBRARY)"
	Rscript tools/dependencies.R
	MAKEFLAGS=-j2 R CMD INSTALL --preclean --clean --library="$(LIBRARY)" .

# make bench ONLY=bisg runs the benchmarks that match.
bench: install
	Rscript inst/bench/run.R "$(ONLY)"

# Reruns the vignettes at full size, for about an hour; ONLY=table-1 picks one.
vignettes: install
	Rscript tools/dependencies.R knitr ranger
	Rscript tools/vignettes.R "$(ONLY)"
	Rscript tools/check-readme.R update

# The tests with their long simulations, then the studies of these names in inst/scripts, each for up
# to an hour. ONLY picks some, as in ONLY=tests or ONLY="known trust".
STUDIES := $(or $(ONLY),tests coverage rules power within known regression real-people trust defaults subgroups impute)
coverage: install
	$(if $(filter tests,$(STUDIES)),DUALBOOTSTRAP_SIMULATE=true $(MAKE) test ONLY=)
	for study in $(filter-out tests,$(STUDIES)); do Rscript inst/scripts/$$study.R || exit; done

# Reads 30,000 damaged files, in under 2 GB and about 20 minutes.
fuzz: install
	Rscript tools/dependencies.R testthat withr
	ulimit -v 2000000 && TESTTHAT_PARALLEL=false DUALBOOTSTRAP_FUZZ_ROUNDS=30000 NOT_CRAN=true Rscript tools/test.R '^read$$'

docs: install
	Rscript tools/dependencies.R roxygen2
	Rscript -e 'roxygen2::roxygenise(load_code = "installed")'

lint: install
	Rscript tools/dependencies.R lintr
	Rscript tools/lint.R
	bash tools/lint-c.sh

sanitize: install
	bash tools/sanitize.sh

cross:
	bash tools/cross.sh

parquet: install
	bash tools/parquet.sh

versions:
	bash tools/versions.sh

check: install
	bash tools/check.sh

clean:
	rm -rf .build
