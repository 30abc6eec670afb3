# Benchmarks. Each folder of bench/ but common/ is a program, run by `make bench-FOLDER`.
CORPORA ?= .cache/corpora
BENCHMARKS := $(filter-out common,$(sort $(patsubst bench/%/,%,$(dir $(wildcard bench/*/*.c)))))

$(BUILD)/bench-%: $$(call objects,bench/$$*/*.c) $(call objects,bench/common/*.c) $(LIBRARY_OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lsqlite3 $(LIBS) -o $@

bench-%: $(BUILD)/bench-% $(EXTENSION) ## run one benchmark, with BENCH_ARGS
	$< $(EXTENSION) $(CORPORA) $(BENCH_ARGS)

.PHONY: bench
bench: ## run every benchmark
	@set -e; for name in $(BENCHMARKS); do $(MAKE) bench-$$name; done
