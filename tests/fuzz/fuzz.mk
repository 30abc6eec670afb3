# Fuzzing: see docs/fuzzing.md. Each fuzz_NAME.c is a target, and starts from inputs/NAME.
FUZZ_TARGETS ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_SECONDS ?= 600
FUZZ_CC ?= clang
FUZZED = $(BUILD)/tests/fuzz/fuzz_%.o $(BUILD)/tests/fuzz/support/harness.o \
	$(call objects,tests/unit/support/*.c ext/options.c ext/tokens.c) $(LIBRARY_OBJECTS)

$(BUILD)/fuzz-%: $(FUZZED)
	$(CC) $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) $^ -lcmocka -lsqlite3 $(LIBS) -o $@

$(BUILD)/replay-%: $(FUZZED) $(BUILD)/tests/fuzz/support/replay.o
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka -lsqlite3 $(LIBS) -o $@

# The input of `blocks` is a script, so the values that the index compares say nothing about it.
$(call objects,$(addsuffix /*.c,src/base src/tree src/sa src/index tests/unit/support)): \
	PROJECT_FLAGS += $(UNTRACED)

.PHONY: fuzz run-fuzzers test-fuzz
fuzz: ## run each of FUZZ_TARGETS under libFuzzer, for FUZZ_SECONDS
	@CMOCKA_TEST_ABORT=1 $(MAKE) BUILD=$(BUILD)/fuzz CC=$(FUZZ_CC) CPPFLAGS=-DDYNSA_NO_THREADS \
		CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link' \
		UNTRACED=-fno-sanitize-coverage=trace-cmp run-fuzzers

# A run of `blocks` makes thousands of allocations and features. Recording whole stacks, touching a
# large quarantine and weighing rare features would cost more than the run.
FUZZ_ENV_blocks = ASAN_OPTIONS=quarantine_size_mb=32:malloc_context_size=2
FUZZ_ARGS_blocks = -entropic=0

run-fuzzers: $(FUZZ_TARGETS:%=run-fuzzer-%)

run-fuzzer-%: $(BUILD)/fuzz-%
	@mkdir -p $(BUILD)/corpus/$*
	@$(FUZZ_ENV_$*) $< -max_total_time=$(FUZZ_SECONDS) -max_len=512 -timeout=60 \
		-print_final_stats=1 -artifact_prefix=$(BUILD)/$*- $(FUZZ_ARGS_$*) $(FUZZ_ARGS) \
		$(BUILD)/corpus/$* tests/fuzz/inputs/$*

test: test-fuzz
test-fuzz: $(FUZZ_TARGETS:%=$(BUILD)/replay-%)
	@set -e; for name in $(FUZZ_TARGETS); do \
		$(RUN) $(BUILD)/replay-$$name tests/fuzz/inputs/$$name/*; \
	done
