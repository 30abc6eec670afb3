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

run-fuzzers: $(FUZZ_TARGETS:%=$(BUILD)/fuzz-%)
	@set -e; for name in $(FUZZ_TARGETS); do \
		mkdir -p $(BUILD)/corpus/$$name; \
		$(BUILD)/fuzz-$$name -max_total_time=$(FUZZ_SECONDS) -max_len=512 -timeout=60 \
			-print_final_stats=1 -artifact_prefix=$(BUILD)/$$name- $(FUZZ_ARGS) \
			$(BUILD)/corpus/$$name tests/fuzz/inputs/$$name; \
	done

test: test-fuzz
test-fuzz: $(FUZZ_TARGETS:%=$(BUILD)/replay-%)
	@set -e; for name in $(FUZZ_TARGETS); do \
		$(RUN) $(BUILD)/replay-$$name tests/fuzz/inputs/$$name/*; \
	done
