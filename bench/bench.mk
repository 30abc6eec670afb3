# Benchmarks. Each folder of bench/ but common/ is a program, run by `make bench-FOLDER`.
CORPORA ?= .cache/corpora
BENCHMARKS := $(filter-out common,$(sort $(patsubst bench/%/,%,$(dir $(wildcard bench/*/*.c)))))

# A benchmark gets the plain files of bench/corpora.py, unless CORPORA_OF_folder names others.
TABLES = words prose cjk code dna
CORPORA_OF_search = $(addsuffix .rows,$(if $(filter --large,$(BENCH_ARGS)),code large) \
	$(if $(filter --corpus,$(BENCH_ARGS)),$(filter $(TABLES) large,$(BENCH_ARGS)),$(TABLES)))
CORPORA_OF_forms = prose.rows
CORPORA_OF_scaling = english.txt
CORPORA_OF_whole = prose.rows dna.rows
corpora_of = $(strip $(if $(value CORPORA_OF_$(1)),$(CORPORA_OF_$(1)),english.txt dna.txt source.txt))
fetch = $(if $(1),$(PYTHON) bench/corpora.py $(CORPORA) $(1))

$(BUILD)/bench-%: $$(call objects,bench/$$*/*.c) $(call objects,bench/common/*.c) $(LIBRARY_OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lsqlite3 $(LIBS) -o $@

bench-%: $(BUILD)/bench-% $(EXTENSION) ## run one benchmark, with BENCH_ARGS
	@$(call fetch,$(call corpora_of,$*))
	$< $(EXTENSION) $(CORPORA) $(BENCH_ARGS)

# The counter is in the benchmark, which exports it to the extension.
$(BUILD)/bench-scaling: LIBS += -rdynamic

.PHONY: scaling-steps
scaling-steps: $(BUILD)/bench-scaling ## bench-scaling on a build that counts its steps
	@$(call fetch,$(CORPORA_OF_scaling))
	@$(MAKE) BUILD=$(BUILD)/counted CFLAGS='-O2 -fsanitize-coverage=trace-pc'
	$< $(BUILD)/counted/dynsa.so $(CORPORA) $(BENCH_ARGS)

.PHONY: bench
bench: ## run every benchmark
	@set -e; for name in $(BENCHMARKS); do $(MAKE) bench-$$name; done

.PHONY: chart
chart: ## draw docs/performance.svg from the last run of bench-search
	$(PYTHON) bench/chart.py $(BUILD)/bench-search.tsv docs/performance.svg
